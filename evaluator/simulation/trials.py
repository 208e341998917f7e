"""Runs of a set length, by which a search compares designs. They never grow, so equal seeds give paired runs."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evaluator.kernels.lanes import WIDTH
from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError
from evaluator.performance import Performance
from evaluator.simulation.engines import quickest, steps_per_part
from evaluator.simulation.paired import PairedRuns
from evaluator.simulation.run import FEWEST_SEGMENTS, STAGE_SECONDS, STEP_SECONDS, Run
from evaluator.simulation.threads import in_threads
from evaluator.simulation.workload import workload


@dataclass(frozen=True)
class TrialParams:
    #: A full trial is planned for this half-width. A difference between two similar designs is about ten times sharper.
    precision: float = 0.005
    #: It is longer where that takes less work than `least_seconds`, and shorter where it takes over `most_seconds`.
    least_seconds: float = 0.015
    most_seconds: float = 0.3
    #: With fewer parts, a short run hardly shows the worth of a place. Only rare stops need more than `ample_parts`.
    fewest_parts: int = 150_000
    ample_parts: int = 300_000
    #: Both runs of a pair meet the same rare stops, so they may be so many times shorter than a run by itself.
    shorter_in_pairs: float = 4
    #: A trial waits for the stops, and warms up, as for this precision.
    rough_precision: float = 0.02
    #: Outside vector lanes, there are no more replications than keep the warm-up to this share of the work.
    warm_up_share: float = 0.1


PARAMS = TrialParams()


class Trials:
    """The lengths suit `line`, and serve for every line that differs from it in a few numbers."""

    def __init__(self, line: Line) -> None:
        load, a_part = workload(line), steps_per_part(line) * STEP_SECONDS
        self._in_lanes = quickest(line) in ("recursion", "cycles")
        self._least = max(load.warm_up(PARAMS.rough_precision) / PARAMS.warm_up_share, FEWEST_SEGMENTS * load.period)
        needed = load.shortest(PARAMS.rough_precision, WIDTH) * WIDTH
        wanted = max(
            min(max(load.variance * (2 / PARAMS.precision) ** 2, needed, PARAMS.fewest_parts), PARAMS.ample_parts),
            needed / PARAMS.shorter_in_pairs,
        )
        self._parts = float(np.clip(wanted, PARAMS.least_seconds / a_part, PARAMS.most_seconds / a_part))
        # Only the event engine can trace, which may be far slower.
        self._traced_parts = min(wanted, PARAMS.most_seconds / (steps_per_part(line, "events") * STEP_SECONDS))
        #: The work in a full trial.
        self.seconds = max(self._parts * a_part, min(self._least * a_part, PARAMS.most_seconds)) + WIDTH * STAGE_SECONDS

    def paired(self, lines: Sequence[Line], effort: float, seed: int, n_jobs: int) -> list[Performance | None]:
        """On common random numbers; None for a line that deadlocks. `effort` is the share of a full trial's parts."""
        count, parts = self._split(effort * self._parts, in_lanes=self._in_lanes)
        runs = PairedRuns(seed, count, n_jobs)
        runs.advance(lines, lambda run: run.fix(parts, PARAMS.rough_precision, PARAMS.most_seconds))
        return list(map(runs.performance, lines))

    def traced(self, line: Line, effort: float, seeds: Sequence[int], n_jobs: int) -> list[Run]:
        """An independent run for each seed, each with its `gradient`. There are none if the line deadlocks."""
        (count, parts), halt = self._split(effort * self._traced_parts, in_lanes=False), threading.Event()

        def run(seed: int) -> Run:
            started = Run(line, seed=seed, replications=count, tracing=True, halt=halt)
            return started.fix(parts, PARAMS.rough_precision, PARAMS.most_seconds)

        try:
            return in_threads(run, seeds, n_jobs, halt)
        except DeadlockError:
            return []

    def _split(self, parts: float, *, in_lanes: bool) -> tuple[int, int]:
        """The number of replications, and the parts in each."""
        count = WIDTH if in_lanes else int(np.clip(parts / self._least, 1, WIDTH))
        return count, max(round(parts / count), 1)
