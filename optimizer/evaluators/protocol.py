"""What an evaluator provides and declares. No code branches on which evaluator it has; it asks for a capability."""

from typing import Protocol

from evaluator import Floats, Ints, Line, Performance
from optimizer.problem import Metrics


class Gradients(Protocol):
    """What a costly evaluator may offer beside its metrics. It only proposes designs; no answer rests on it.

    `effort` is a share of the work of a full evaluation. Runs of equal effort on one `stream` share random numbers.
    """

    #: Whether `gradient` can be used at all. If not, a search takes finite differences of `short_runs`.
    has_gradient: bool
    #: The sizes whose gradient is unreliable, so that long paired runs should check it.
    unreliable: Ints

    def short_runs(self, designs: Floats, effort: float, stream: int) -> Metrics: ...

    def gradient(self, design: Floats, effort: float, stream: int) -> tuple[Metrics, Floats]:
        """Rough metrics, and the share of throughput that one more unit of each size gains; NaN where unknown."""

    def surrogate_line(self, design: Floats) -> Line | None:
        """A simpler line with the same buffers, if a decomposition covers it near this design."""


class Evaluator:
    """Gives the metrics of the designs of one configuration. A subclass overrides the capabilities that it has."""

    #: The rough cost of one design. It sizes a search's effort. It is not measured, so that results repeat.
    seconds: float
    #: Gains below this share of the objective are not worth waiting for.
    resolution = 0.0
    #: Its metrics are the true ones, and need no check by simulation.
    exact = False
    #: Its metrics come from random numbers.
    noisy = False
    #: An approximation that aims to match the simulation, so that a search by simulation may polish its answer.
    calibrated = False
    #: Throughput never falls when a capacity grows.
    monotone = False
    #: Throughput never exceeds the line's ceiling, except by noise.
    keeps_ceiling = True
    #: It finds out itself whether a design can deadlock.
    finds_deadlocks = False
    gradients: Gradients | None = None

    def metrics(self, designs: Floats) -> Metrics:
        raise NotImplementedError

    def performances(self, designs: Floats) -> list[Performance | None]:
        """The full results, for a report; None for a design that deadlocks. A surrogate has none."""
        return [None] * len(designs)
