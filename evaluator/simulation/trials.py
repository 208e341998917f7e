"""Runs of a set length, by which a search compares designs. They never grow, so equal seeds give equal luck."""

import threading

import numpy as np

from evaluator.kernels.lanes import WIDTH
from evaluator.line.description import Line
from evaluator.simulation.engines import quickest, steps_per_part
from evaluator.simulation.run import FEWEST_SEGMENTS, STAGE_SECONDS, STEP_SECONDS, Run
from evaluator.simulation.workload import workload

# A full trial is planned for this half-width; a difference between two similar designs is about ten times sharper.
_PRECISION = 0.005
# It is longer where that takes less work than this, and shorter where it takes more.
_LEAST_SECONDS, _MOST_SECONDS = 0.015, 0.3
# With fewer parts than this, a share of a trial hardly shows the worth of a place. Only rare stops need more than that.
_FEWEST_PARTS, _AMPLE_PARTS = 150_000, 300_000
# Both runs of a pair meet the same rare stops, so beyond that they need fewer of them than a run by itself.
_SHORTER_IN_PAIRS = 4
# It waits for the stops, and warms up, as for this precision.
_ROUGHLY = 0.02
# Where a replication costs as much as any other, there are no more of them than keep the warm-up to this share.
_WARM_UP_SHARE = 0.1


class Trials:
    """The lengths suit `line`, and serve for every line that differs from it in a few numbers."""

    def __init__(self, line: Line) -> None:
        load, a_part = workload(line), steps_per_part(line) * STEP_SECONDS
        self._in_lanes = quickest(line) in ("recursion", "cycles")
        self._least = max(load.warm_up(_ROUGHLY) / _WARM_UP_SHARE, FEWEST_SEGMENTS * load.period)
        needed = load.shortest(_ROUGHLY, WIDTH) * WIDTH
        wanted = max(
            min(max(load.variance * (2 / _PRECISION) ** 2, needed, _FEWEST_PARTS), _AMPLE_PARTS),
            needed / _SHORTER_IN_PAIRS,
        )
        self._parts = float(np.clip(wanted, _LEAST_SECONDS / a_part, _MOST_SECONDS / a_part))
        # Only the event engine can trace, which may be far slower.
        self._traced_parts = min(wanted, _MOST_SECONDS / (steps_per_part(line, "events") * STEP_SECONDS))
        #: The work in a full trial.
        self.seconds = max(self._parts * a_part, min(self._least * a_part, _MOST_SECONDS)) + WIDTH * STAGE_SECONDS

    def run(self, line: Line, effort: float, seed: int, halt: threading.Event, *, tracing: bool = False) -> Run:
        """`effort` is the share of a full trial's parts."""
        parts = effort * (self._traced_parts if tracing else self._parts)
        count = WIDTH if self._in_lanes and not tracing else int(np.clip(parts / self._least, 1, WIDTH))
        run = Run(line, seed=seed, replications=count, tracing=tracing, halt=halt)
        return run.fix(max(round(parts / count), 1), _ROUGHLY, _MOST_SECONDS)
