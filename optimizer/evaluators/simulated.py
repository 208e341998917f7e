"""Simulation as a search's evaluator: one run of a set length for each design, all on common random numbers."""

from collections.abc import Sequence

import numpy as np

from evaluator import METHOD_INFO, Bools, Floats, Line, Performance, choose_method, simulation
from optimizer.evaluators.protocol import Evaluator
from optimizer.problem import DesignSpace, Loop, Metrics

#: The share of a full evaluation that a short run takes.
SHORT = 0.2
# Seeds of users lie below this, and the check takes the next ones. So no stream of a search meets that of the check.
_STREAMS_APART = 2**33
# A gradient is the mean of so many runs, whatever the number of cores.
_GRADIENT_RUNS = 2


class Simulated(Evaluator):
    """It offers its own `Gradients`. Stream 0 is that of the full evaluations."""

    # The resolution is a hundredth of what a run errs by.
    noisy, resolution = True, 3e-5

    def __init__(self, domain: DesignSpace, seed: int, n_jobs: int) -> None:
        self.domain, self.seed, self.n_jobs, self.gradients = domain, seed, n_jobs, self
        self._trials = simulation.Trials(domain.line)
        self.seconds = self._trials.seconds
        # A place changes the order in which an operator serves, which perturbation analysis takes as given.
        self.has_gradient = not any(machine.operator for machine in domain.line.machines)
        self.unreliable = np.flatnonzero(simulation.unreliable_gradients(domain.line))
        self._results: dict[bytes, Performance | None] = {}

    def metrics(self, designs: Floats) -> Metrics:
        return self._rows(designs, self.performances(designs))

    def performances(self, designs: Floats) -> list[Performance | None]:
        runnable = designs[self.domain.has_room(designs)]
        fresh = {design.tobytes(): design for design in runnable if design.tobytes() not in self._results}
        self._results.update(zip(fresh, self._run(list(fresh.values()), 1, 0)))
        return [self._results.get(design.tobytes()) for design in designs]

    def short_runs(self, designs: Floats, effort: float, stream: int) -> Metrics:
        return self._rows(designs, self._run(list(designs), effort, stream))

    def gradient(self, design: Floats, effort: float, stream: int) -> tuple[Metrics, Floats]:
        domain, gradient = self.domain, np.full(len(design), np.nan)
        seeds = [self._seed(stream * _GRADIENT_RUNS + k) for k in range(_GRADIENT_RUNS)]
        runs = self._trials.traced(domain.line_with(design), effort / _GRADIENT_RUNS, seeds, self.n_jobs)
        # Where calls turn parts or sales away, the critical path runs through the calls and misses what places gain.
        if not domain.line.callers and (found := [each for run in runs if (each := run.gradient)]):
            gradient[: domain.buffers], pallets = np.mean(found, axis=0)
            for loop in domain.decided_loops:
                gradient[loop.column] = pallets[_track_of(domain.line, loop)]
        rows = self._rows([design] * _GRADIENT_RUNS, [run.performance() for run in runs] or [None])
        return Metrics(rows.columns, rows.values.mean(axis=0)), gradient

    def surrogate_line(self, design: Floats) -> Line | None:
        line = simulation.surrogate_line(self.domain.line)
        return line if METHOD_INFO[choose_method(line, design[None, : self.domain.buffers])].calibrated else None

    def _seed(self, stream: int) -> int:
        return self.seed + stream * _STREAMS_APART

    def _run(self, designs: Sequence[Floats], effort: float, stream: int) -> list[Performance | None]:
        lines = [self.domain.line_with(design) for design in designs]
        return self._trials.paired(lines, effort, self._seed(stream), self.n_jobs)

    def _rows(self, designs: Floats | Sequence[Floats], results: Sequence[Performance | None]) -> Metrics:
        metrics = Metrics.stack(*map(self.domain.metrics, designs, results))
        # Whether so short a run looks steady is largely chance, which must not rank designs. The check judges that.
        metrics["unconverged"], metrics["unusable"] = 0, [result is None for result in results]
        return metrics


def may_deadlock(domain: DesignSpace, designs: Floats) -> Bools:
    """Whether designs could deadlock, even if no run would show it. Their loops must have room for the pallets."""
    if domain.line.shape == "serial":
        return np.zeros(len(designs), dtype=bool)
    pallets = np.zeros((len(designs), domain.buffers))
    for loop in domain.loops:
        pallets[:, _track_of(domain.line, loop)] = designs[:, loop.column]
    return simulation.can_deadlock(domain.line, designs[:, : domain.buffers], pallets)


def _track_of(line: Line, loop: Loop) -> int:
    """The buffer that a loop's pallets are counted on: its return track, or the last of a closed line."""
    return -1 if loop.track is None else [buffer.name for buffer in line.buffers].index(loop.track)
