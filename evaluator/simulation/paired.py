"""Paired runs: several lines simulated on common random numbers, so that their differences have little noise."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError
from evaluator.performance import Performance
from evaluator.simulation.api import simulation_seconds
from evaluator.simulation.run import REPLICATIONS, Run
from evaluator.simulation.threads import in_threads


@dataclass(frozen=True)
class PairedParams:
    #: A precision is eased by at most this factor for the sake of time.
    most_eased: float = 4
    #: A run grows by at most this factor before it is looked at again, and not at all for less than `least_growth`.
    most_growth: float = 4
    least_growth: float = 1.3
    #: A first stage is too short for the control variates to do their best, and so overstates the length needed.
    first_growth: float = 2.5
    #: Up to so many lines, the cores share the replications of each. More lines get a core each.
    few_lines: int = 2
    #: A run that need not wait for very rare stops waits only for those that matter at a rough precision. That is the
    #: finest, up to `roughest`, which takes no more than the first of `waiting_seconds` that any can meet.
    roughest: float = 0.05
    waiting_seconds: tuple[float, ...] = (0.2, 0.7)
    #: The stops that it does not wait for cost at most this share of that precision, so no interval is narrower.
    overlooked: float = 0.1


PARAMS = PairedParams()


class PairedRuns:
    """Keeps the run of each line, so that asking for more precision never repeats work.

    Two runs of the same length differ by little but their lines. The differences between their `observations` then
    give a sharp confidence interval.
    """

    def __init__(
        self, seed: int = 0, replications: int = REPLICATIONS, n_jobs: int = 1, *, service_curves: bool = False
    ) -> None:
        self._seed, self._replications, self._n_jobs, self._halt = seed, replications, n_jobs, threading.Event()
        self._service_curves = service_curves
        self._runs: dict[Line, Run] = {}
        #: None for a line that deadlocks.
        self._results: dict[Line, Performance | None] = {}
        self._least_share = 0.0

    def run(self, line: Line) -> Run | None:
        """None if the line has not been simulated, or deadlocks."""
        return self._runs.get(line)

    def performance(self, line: Line) -> Performance | None:
        return self._results.get(line)

    def deadlocks(self, line: Line) -> bool:
        return line in self._results and self._results[line] is None

    def advance(self, lines: Sequence[Line], step: Callable[[Run], object]) -> None:
        """Start or continue the run of each line, by calling `step` on it."""
        distinct = [line for line in dict.fromkeys(lines) if not self.deadlocks(line)]
        jobs_each = self._n_jobs if len(distinct) <= PARAMS.few_lines else 1

        def advance(line: Line) -> None:
            try:
                # A run that Ctrl-C leaves half-way through a stage is not used again, but its last result is.
                run = self._runs.pop(line, None) or Run(
                    line,
                    seed=self._seed,
                    replications=self._replications,
                    n_jobs=jobs_each,
                    service_curves=self._service_curves,
                    halt=self._halt,
                )
                step(run)
            except DeadlockError:
                self._results[line] = None
                return
            result = run.performance()
            half_width = max(result.half_width or 0, self._least_share * result.throughput)
            self._runs[line], self._results[line] = run, replace(result, half_width=half_width)

        in_threads(advance, distinct, self._n_jobs if jobs_each == 1 else 1, self._halt)

    def refine(self, lines: Sequence[Line], precision: float, seconds: float, *, rare_stops: bool = True) -> None:
        """Simulate to a half-width of `precision` times the throughput, or less well if one line takes over `seconds`.

        Without `rare_stops` a run does not wait for very rare stops, and its interval is wider by all they could cost.
        """
        eased = math.sqrt(simulation_seconds(lines[0], precision) / seconds)
        precision *= float(np.clip(eased, 1, PARAMS.most_eased))
        if rare_stops or (rough := _rough_precision(lines[0], precision)) == precision:
            self.advance(lines, lambda run: run.refine(precision, most_growth=PARAMS.first_growth))
            return
        self._least_share = max(self._least_share, PARAMS.overlooked * rough)
        self.advance(lines, lambda run: run.refine(rough))
        self.advance(lines, lambda run: _grow(run, precision, seconds))

    def extend(self, lines: Sequence[Line], parts: float) -> None:
        self.advance(lines, lambda run: run.extend(parts))

    def extend_until(self, line: Line, decided: Callable[[], bool], precision: float, seconds: float) -> None:
        """Go on with a line's run until a question is `decided`, up to this precision (0 for any) and this work."""
        while (run := self.run(line)) and not decided():
            if (growth := _growth(run, precision, seconds)) < PARAMS.least_growth:
                return
            self.extend([line], growth * run.parts)

    def equalize(self, lines: Sequence[Line], seconds: float = math.inf) -> None:
        """Bring runs to one length: that of the longest which has taken at most `seconds`, or else the median."""
        if runs := sorted(filter(None, map(self.run, lines)), key=lambda run: run.parts):
            affordable = [run.parts for run in runs if run.seconds <= seconds]
            self.extend(lines, max([runs[len(runs) // 2].parts, *affordable]))


def _growth(run: Run, precision: float, seconds: float) -> float:
    """The factor on a run's length that should bring it to this precision, within so much work."""
    shortfall = run.half_width.throughput / max(precision * run.mean.throughput, 1e-300) if precision else math.inf
    return float(min(shortfall**2, seconds / run.seconds, PARAMS.most_growth))


def _grow(run: Run, precision: float, seconds: float) -> None:
    while (growth := _growth(run, precision, seconds)) >= PARAMS.least_growth:
        run.extend(growth * run.parts)


def _rough_precision(line: Line, finest: float) -> float:
    """The finest precision that spares a run the wait for very rare stops; `finest` if there is no need, or none."""
    precisions = [finest, *np.geomspace(finest, PARAMS.roughest, 9)[1:].tolist()]
    quick = (each for most in PARAMS.waiting_seconds for each in precisions if simulation_seconds(line, each) <= most)
    return next(quick, finest)
