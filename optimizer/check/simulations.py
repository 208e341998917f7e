"""The true figures of designs: exact if the search was, else simulated on random numbers that it has not seen."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from evaluator import DeadlockError, Floats, Line, Performance, simulation, simulation_seconds
from optimizer.blackbox.evaluators import affordable_precision
from optimizer.job import Job
from optimizer.problem.goal import LEAD_TIME, THROUGHPUT, WIP, Measure, design_figures

if TYPE_CHECKING:
    from evaluator.simulation import Run

# The half-width, as a share of throughput, of a figure that is only reported, and the work that one may take.
_REPORT_PRECISION, _REPORT_SECONDS = 0.0025, 1.5
# A run grows by at most this factor before it is looked at again, and not at all for less than this one.
_MOST_GROWTH, _LEAST_GROWTH = 4, 1.3
# A first stage has too few legs for the control variates to do their best, and so overstates the length needed.
_FIRST_GROWTH = 2.5
# Up to so many designs, the cores share each one's replications; more designs get a core each.
_FEW_DESIGNS = 2
# A very rare stop must strike often for a fine interval to be trusted. Where no limit hangs on it, the check waits only
# for the stops of a rough precision, up to this one, so that they take no more work than the first of these they can.
_ROUGHEST, _WAITING_SECONDS = 0.05, (0.2, 0.7)
# The stops that a run does not wait for cost at most this share of its precision, so no interval may be narrower.
_OVERLOOKED = 0.1


def _rough_precision(line: Line) -> float:
    """The finest precision that spares a run the wait for very rare stops; 0 if there is no need, or none."""
    finest = affordable_precision(line, _REPORT_PRECISION, _REPORT_SECONDS)
    precisions = [finest, *np.geomspace(finest, _ROUGHEST, 9)[1:].tolist()]
    quick = (each for seconds in _WAITING_SECONDS for each in precisions if simulation_seconds(line, each) <= seconds)
    rough = next(quick, finest)
    return 0.0 if rough == finest else rough


def _growth(run: "Run", precision: float, seconds: float) -> float:
    """The factor on a run's length that should bring it to this precision, within so much work."""
    shortfall = run.half_width.throughput / max(precision * run.mean.throughput, 1e-300)
    return float(min(shortfall**2, seconds / run.seconds, _MOST_GROWTH))


class Simulations:
    """Keeps each design's run, so that asking for more precision never repeats work. All share their random numbers."""

    def __init__(self, job: Job, replications: int = 32) -> None:
        self._replications = replications
        self.job, self.choices, self.exact = job, job.goal.choices, job.box.evaluator.name == "exact"
        self._runs: dict[bytes, Run] = {}
        #: None for a design that deadlocks.
        self._results: dict[bytes, Performance | None] = {}
        self._halt = threading.Event()
        self._rough = 0.0 if self.exact or not job.goal.known.all() else _rough_precision(self.choices.line)

    def result(self, design: Floats) -> Performance | None:
        """None if the design has not been checked, or deadlocks."""
        return self._results.get(design.tobytes())

    def deadlocks(self, design: Floats) -> bool:
        return design.tobytes() in self._results and self.result(design) is None

    def figures(self, design: Floats) -> Floats:
        result = self.result(design)
        assert result is not None
        return self.job.figures(design, result)

    def holds(self, design: Floats) -> bool:
        """Whether a design has been checked, and keeps the user's limits."""
        return self.result(design) is not None and bool(self.job.goal.holds(self.figures(design)))

    def seconds(self, design: Floats) -> float:
        """The work that a design has taken."""
        run = self._runs.get(design.tobytes())
        return run.seconds if run else 0

    def check(self, designs: Sequence[Floats], seconds: float = _REPORT_SECONDS) -> None:
        """Precise enough for a report, or less so where that would take over `seconds` for each design."""
        if self.exact:
            results = self.job.box.evaluator.performances(np.array(designs))
            self._results.update(zip(map(np.ndarray.tobytes, designs), results))
            return
        precision = affordable_precision(self.choices.line, _REPORT_PRECISION, seconds)
        if not self._rough:
            self._advance(designs, lambda run: run.refine(precision, most_growth=_FIRST_GROWTH))
            return

        def without_waiting(run: "Run") -> None:
            run.refine(self._rough)
            while (growth := _growth(run, precision, seconds)) >= _LEAST_GROWTH:
                run.extend(growth * run.parts)

        self._advance(designs, without_waiting)

    def sharpen(self, design: Floats, precision: float, seconds: float, settled: Callable[[], bool]) -> None:
        """Go on with a checked design until its question is `settled`, up to this precision and this much work."""
        while (run := self._runs.get(design.tobytes())) and not settled():
            if (growth := _growth(run, precision, seconds)) < _LEAST_GROWTH:
                return
            self._extend([design], growth * run.parts)

    def pair(self, designs: Sequence[Floats], seconds: float = math.inf) -> None:
        """Bring checked designs to one length, so that they differ by little but themselves.

        It is that of the longest run which has taken no more than `seconds`, or else that of the median run.
        """
        runs = sorted((run for x in designs if (run := self._runs.get(x.tobytes()))), key=lambda run: run.parts)
        if runs:
            affordable = [run.parts for run in runs if run.seconds <= seconds]
            self._extend(designs, max([runs[len(runs) // 2].parts, *affordable]))

    def check_like(self, designs: Sequence[Floats], other: Floats) -> None:
        """Check designs for as long as `other` has been."""
        self.check(designs)
        if run := self._runs.get(other.tobytes()):
            self._extend(designs, run.parts)

    def noise(self, design: Floats, measure: Measure, other: Floats | None = None) -> float:
        """The 95% half-width of a measure of a design, or of its difference from that of `other`."""
        runs = [self._runs.get(each.tobytes()) for each in (design, other) if each is not None]
        values = [self._observations(run) @ measure.weights for run in runs if run]
        if len(values) == 2 and len({run.parts for run in runs if run}) == 1:
            return float(simulation.half_width(values[0] - values[1]))
        return math.hypot(*(float(simulation.half_width(each)) for each in values))

    def _observations(self, run: "Run") -> Floats:
        """The figures that need an evaluation, a row a replication."""
        seen, first = run.observations, 2 * len(self.choices)
        figures = design_figures(self.choices, np.zeros((len(seen.throughput), len(self.choices))))
        figures[:, first : first + self.choices.buffers] = seen.levels
        figures[:, THROUGHPUT], figures[:, WIP], figures[:, LEAD_TIME] = seen.throughput, seen.wip, seen.lead_time
        return figures

    def _extend(self, designs: Sequence[Floats], parts: float) -> None:
        self._advance(designs, lambda run: run.extend(parts))

    def _advance(self, designs: Sequence[Floats], step: Callable[["Run"], object]) -> None:
        distinct = {design.tobytes(): design for design in designs if not self.deadlocks(design)}
        jobs_each = self.job.n_jobs if len(distinct) <= _FEW_DESIGNS else 1

        def advance(key: bytes) -> None:
            try:
                run = self._runs.pop(key, None) or self._start(distinct[key], jobs_each)
                step(run)
            except DeadlockError:
                self._results[key] = None
            else:
                self._runs[key], self._results[key] = run, self._performance(run)

        simulation.in_threads(advance, list(distinct), self.job.n_jobs if jobs_each == 1 else 1, self._halt)

    def _performance(self, run: "Run") -> Performance:
        result = run.performance()
        return replace(result, half_width=max(result.half_width or 0, _OVERLOOKED * self._rough * result.throughput))

    def _start(self, design: Floats, n_jobs: int) -> "Run":
        line, seed = self.choices.line_with(design), self.job.seed + 1
        return simulation.Run(line, seed=seed, replications=self._replications, n_jobs=n_jobs, halt=self._halt)
