"""A run that measures the output of each period and the lead time of each part, and can be extended."""

import math
import threading
from typing import Self

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.periods import period_length
from evaluator.line.schedule import WEEK
from evaluator.simulation.engine import Records
from evaluator.simulation.lead_times import LeadTimes
from evaluator.simulation.params import VARIATION
from evaluator.simulation.recorder import Recorder
from evaluator.simulation.run import STEP_SECONDS
from evaluator.simulation.workload import workload

# A part that is finished within this share of the end of a period still belongs to it.
_JUST_AFTER = 1 + 1e-11
# Its multiples have fractions that never repeat, so gaps that follow them keep step with no rhythm of the line.
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class VariationRun:
    """Runs with the same `seed` and `replications` share their random numbers, station by station.

    `period` is as for `variation`. Without `lead_times` no part is followed, which takes half the time. The warm-up is
    at least `warm_up` parts. `halt` stops the run from another thread. A deadlock raises `DeadlockError`.
    """

    def __init__(
        self,
        line: Line,
        period: float | str,
        *,
        seed: int = 0,
        replications: int = VARIATION.replications,
        lead_times: bool = True,
        warm_up: float = 0,
        halt: threading.Event | None = None,
    ) -> None:
        self.line, self.period = line, period_length(line, period)
        recorder = Recorder(line, "exits" if lead_times else "nothing", seed=seed, replications=replications, halt=halt)
        self._recorder, self._outputs = recorder, list[Floats]()
        #: Those of the good parts that have left since the warm-up.
        self.lead_times = LeadTimes(replications, recorder.pace)
        # Periods of a few parts are measured only now and then, so that some thousands of them make a long run.
        self._stride = max(VARIATION.fewest_parts * recorder.pace / self.period, 1)
        places = min(VARIATION.warm_up_places * sum(line.capacities or ()), VARIATION.longest_warm_up)
        parts = max(workload(line).warm_up(VARIATION.precision) + places, warm_up)
        # A power of two is the same for similar designs, which then measure the same periods.
        self._first = 2 ** max(math.ceil(math.log2(parts * recorder.pace / self.period)), 0)

    @property
    def outputs(self) -> Floats:
        """The good parts that were finished in each period (columns) of each replication (rows)."""
        return np.array(self._outputs).T

    @property
    def seconds_per_period(self) -> float:
        """The work for one more period in every replication, as the time on one core of a typical computer."""
        parts = self._stride * self.period / self._recorder.pace
        return parts * self._recorder.steps_per_part * STEP_SECONDS + VARIATION.period_seconds

    @property
    def seconds(self) -> float:
        """The work so far, with the warm-up."""
        return (self._first / self._stride + len(self._outputs)) * self.seconds_per_period

    def extend(self, periods: float) -> Self:
        """Measure at least so many periods in each replication; whole weeks, if the periods of a week differ."""
        recorder, count = self._recorder, math.ceil(periods)
        recorder.skip_to(self._end_of(self._first))
        if recorder.weekly and self._stride == 1:
            in_a_week = max(round(WEEK * self.line.schedule.share / (self.line.seconds_per_unit or 1) / self.period), 1)
            count = math.ceil(count / in_a_week) * in_a_week
        for n in range(len(self._outputs), count):
            skipped = math.floor(n * self._stride + (n * _GOLDEN_RATIO % 1) * max(self._stride - 2, 0))
            self._run_to(self._first + skipped)
            before = recorder.finished
            self._run_to(self._first + skipped + 1)
            self._outputs.append(recorder.finished - before)
        recorder.check_for_deadlock()
        return self

    def _run_to(self, periods: int) -> None:
        for replication, records in self._recorder.run_to(self._end_of(periods)):
            self.lead_times.add(replication, self._scheduled(records["leaving"]) - self._scheduled(records["entered"]))

    def _end_of(self, periods: int) -> float:
        """On the recorder's clock. What is finished between two shifts belongs to the earlier period."""
        scheduled, seconds = periods * self.period * _JUST_AFTER, self.line.seconds_per_unit or 1
        return self.line.schedule.moment_after(scheduled * seconds) / seconds if self._recorder.weekly else scheduled

    def _scheduled(self, times: Records) -> Floats:
        seconds = self.line.seconds_per_unit or 1
        return self.line.schedule.time_on_shift(times * seconds) / seconds if self._recorder.weekly else times
