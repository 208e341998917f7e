"""What to improve first: the throughput that one small change to the line gains."""

import math
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from evaluator.analysis.proposals import Kind, Proposal, proposals
from evaluator.analysis.staggering import other_counter_offsets
from evaluator.checking import comparison_method
from evaluator.evaluation import choose_method, evaluate, evaluate_many
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.designs import own_design
from evaluator.line.errors import DeadlockError, Faults
from evaluator.line.limits import MAX_CAPACITY
from evaluator.line.variants import saturated
from evaluator.methods import METHOD_INFO, choose
from evaluator.simulation.api import simulation_seconds
from evaluator.simulation.threads import in_threads

# Of dozens of changes that gain nothing, one would often exceed its 95% half-width by chance; this many, hardly any.
_CLEAR = 1.5
# The precision of a change's first run, and about how many changes there are.
_ROUGHEST, _CHANGES_A_STATION = 0.05, 5


class _Fields(NamedTuple):
    place: str
    kind: Kind
    change: str
    gain: float
    converged: bool = True


class Improvement(_Fields):
    """One small change to a line, and the throughput that it gains.

    Attributes
    ----------
    place
        The station, buffer or crew that is changed.
    kind, change
        What is changed, as a key such as "mttr", and in words.
    gain, half_width
        In parts per time unit. Only a simulated gain has a 95% half-width, which is no item of the tuple.
    converged
        Whether the evaluation behind the gain converged.

    Examples
    --------
    >>> Improvement("Mill", "mttr", "10% shorter repairs", 0.002, half_width=0.004).significant
    False
    """

    half_width: float | None = None

    def __new__(
        cls,
        place: str,
        kind: Kind,
        change: str,
        gain: float,
        converged: bool = True,
        *,
        half_width: float | None = None,
    ) -> Self:
        self = super().__new__(cls, place, kind, change, gain, converged)
        self.half_width = half_width
        return self

    @property
    def significant(self) -> bool:
        """Whether the gain, or the loss, stands out from the noise of the simulation."""
        return self.half_width is None or abs(self.gain) > _CLEAR * self.half_width

    def to_dict(self) -> dict[str, Any]:
        simulated = {} if self.half_width is None else {"half_width": self.half_width, "significant": self.significant}
        return self._asdict() | simulated


def improvements(line: Line, method: str = "auto", n_jobs: int = -1) -> tuple[Improvement, ...]:
    """What to improve first: small changes to a line, each by itself, ranked by the throughput that they gain.

    A change takes a tenth off a cycle, manual time, a walk, repairs, failures, changeovers, planned stops, scrap,
    rework or travel; adds a place or a person; adds or removes a pallet; or staggers the tool counters. One that the
    line's rules do not allow is left out. If a customer with a backlog fixes the throughput, the gain is in what the
    line can make.

    Parameters
    ----------
    line
        Every buffer needs a capacity.
    method
        As for `evaluate`. Each change costs one evaluation, or a share of a few seconds of paired simulations.
    n_jobs
        The number of threads; -1 is all cores.

    Returns
    -------
    tuple of Improvement
        The largest gain comes first.

    Raises
    ------
    InputError
        If a capacity is missing, or the method does not cover the line.

    Examples
    --------
    >>> line = Line([{"cycle_time": 1}, {"name": "Mill", "cycle_time": 2}], [3])
    >>> improvements(line, "decomposition")[0][:3]
    ('Mill', 'cycle_time', '10% shorter cycle')
    """
    with Faults() as faults:
        faults.jobs(n_jobs)
    if backlogs := [customer.name for customer in line.customers if customer.backlog]:
        # The deliveries are fixed by the demand, so what counts is how much the line can make.
        unchanged = {*backlogs, *(line.buffers[line.caller_buffers[name]].name for name in backlogs)}
        ranked = improvements(saturated(line, backlogs), method, n_jobs)
        return tuple(step for step in ranked if step.place not in unchanged or step.kind == "share")
    design, steps = own_design(line), line.level_steps
    # No other method sees how the tool counters are set against each other.
    if other := other_counter_offsets(line) if method in ("auto", "simulation") else None:
        method = "simulation"
    method = choose(line, design, method).name if method != "auto" else _checked_method(line)
    larger = np.minimum(design + np.diag(steps), MAX_CAPACITY)[: len(steps)]
    found = _simulated(line, larger, n_jobs) if method == "simulation" else _evaluated(line, larger, method, n_jobs)
    if other and other.gain > 0:
        found = [
            *found,
            Improvement("tool counters", "staggering", other.change, other.gain, half_width=other.half_width),
        ]
    return tuple(sorted((step for step in found if not math.isnan(step.gain)), key=lambda step: -step.gain))


def _checked_method(line: Line) -> str:
    """The method that "auto" stands for: a decomposition only if the check finds its throughput right."""
    method = choose_method(line)
    return comparison_method(evaluate(line)) if METHOD_INFO[method].approximate else method


def ranking_seconds(line: Line) -> float:
    """Roughly how long one core takes for a rough simulation of each change. It is the same on every computer."""
    return _CHANGES_A_STATION * len(line.machines) * simulation_seconds(line, _ROUGHEST)


def _more_places(line: Line) -> list[tuple[str, Kind, str]]:
    return [
        (buffer.name, "capacity", "one more place" if step == 1 else f"{step} more places")
        for buffer, step in zip(line.buffers, line.level_steps)
    ]


def _evaluated(line: Line, designs: Floats, method: str, n_jobs: int) -> Sequence[Improvement]:
    today = evaluate(line, method).throughput

    def judge(proposal: Proposal) -> Improvement:
        try:
            result = evaluate(proposal.line, method)
        except DeadlockError:
            return Improvement(*proposal[:3], math.nan)
        return Improvement(*proposal[:3], result.throughput - today, result.converged)

    # A decomposition is over before a thread has started.
    found = in_threads(judge, proposals(line), n_jobs if method == "exact" else 1, threading.Event())
    larger = evaluate_many(line, designs, method, n_jobs)
    return found + [
        Improvement(*what, float(throughput) - today, bool(converged))
        for what, throughput, converged in zip(_more_places(line), larger.throughput, larger.converged)
    ]


def _simulated(line: Line, designs: Floats, n_jobs: int) -> Sequence[Improvement]:
    from evaluator.analysis.paired import paired_gains

    changes = proposals(line)
    changes += [Proposal(*what, line.with_capacities(design)) for what, design in zip(_more_places(line), designs)]
    gains = paired_gains(line, [change.line for change in changes], _ROUGHEST, n_jobs)
    return [
        Improvement(*change[:3], gain.mean, gain.converged, half_width=gain.half_width)
        for change, gain in zip(changes, gains)
    ]
