"""From the totals of a run to means, a confidence interval, and a test of whether the warm-up is over."""

from collections.abc import Sequence

import numpy as np

from evaluator.packing import Floats
from evaluator.simulation.engine import Tally

_ENOUGH_REPLICATIONS = 8


class Sample:
    """The stretch between the first and the last of some equally spaced tallies."""

    def __init__(self, tallies: Sequence[Tally]) -> None:
        legs = Tally(*(np.diff(column, axis=0) for column in zip(*tallies)))
        self._legs = legs
        self._time = max(float(legs.time.sum()), 1e-300)
        #: Each total, per time unit.
        self.means = Tally(*(column.sum(axis=(0, 1)) / self._time for column in legs))

    def half_width(self) -> float:
        """Of the throughput at 95%, as a ratio of two means. With few replications, each leg counts as one."""
        from scipy.special import stdtrit

        surplus = self._legs.good - self.means.good * self._legs.time
        surplus = surplus.sum(axis=0) if surplus.shape[1] >= _ENOUGH_REPLICATIONS else surplus.ravel()
        count = len(surplus)
        return float(stdtrit(count - 1, 0.975) * surplus.std(ddof=1) * count**0.5 / self._time)

    def settled(self, design: Floats) -> bool:
        """False if a level, or their sum, differs between the two halves by more than chance and enough to matter."""
        areas = np.concatenate([self._legs.levels, self._legs.levels.sum(axis=2, keepdims=True)], axis=2)
        time, room = self._legs.time[..., None], np.append(design, design.sum())
        if time.shape[1] < _ENOUGH_REPLICATIONS:
            early, late = (half.reshape(-1, len(room)) for half in np.split(areas / np.maximum(time, 1e-300), 2))
        else:
            halves = zip(np.split(areas, 2), np.split(time, 2))
            early, late = (area.sum(axis=0) / np.maximum(span.sum(axis=0), 1e-300) for area, span in halves)
        change, level = late - early, late.mean(axis=0)
        chance = 4.5 * change.std(axis=0, ddof=1) / len(change) ** 0.5
        # Measured from the nearer end, since a large buffer that starts full drains by a tiny share of its level.
        matters = 0.01 * (np.minimum(level, room - level) + 1)
        return not (abs(change.mean(axis=0)) > np.maximum(chance, matters)).any()
