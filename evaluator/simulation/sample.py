"""From the totals of a run to means, a confidence interval, and a test of whether the levels have settled."""

from collections.abc import Sequence

import numpy as np

from evaluator.kernels.arrays import Bools, Floats
from evaluator.simulation.engine import Tally

_ENOUGH_REPLICATIONS = 8
_INSTANT = 1e-300


class Sample:
    """The legs between some equally spaced tallies. With few replications, each leg counts as an observation."""

    def __init__(self, tallies: Sequence[Tally]) -> None:
        self._legs = legs = Tally(*(np.diff(column, axis=0) for column in zip(*tallies)))
        self._time = max(float(legs.time.sum()), _INSTANT)
        self._many = legs.time.shape[1] >= _ENOUGH_REPLICATIONS
        levels = legs.levels / np.maximum(legs.time, _INSTANT)[..., None]
        # By leg, replication and buffer. The sum of all levels comes last, as it shows a drift that is thinly spread.
        self._levels = np.concatenate([levels, levels.sum(axis=2, keepdims=True)], axis=2)
        early, late = np.split(self._levels, 2)
        self._changes = (late - early).mean(axis=0) if self._many else np.concatenate(late - early)
        #: Each total, per time unit.
        self.means = Tally(*(column.sum(axis=(0, 1)) / self._time for column in legs))

    def half_width(self) -> float:
        """Of the throughput at 95%, as a ratio of two means."""
        from scipy.special import stdtrit

        surplus = self._legs.good - self.means.good * self._legs.time
        surplus = surplus.sum(axis=0) if self._many else surplus.ravel()
        return float(stdtrit(len(surplus) - 1, 0.975) * surplus.std(ddof=1) * len(surplus) ** 0.5 / self._time)

    def stock_drift(self) -> float:
        """How many parts the buffers gained, or lost, from one half of a replication to the other."""
        return abs(float(self._changes[:, -1].mean()))

    def settled(self, design: Floats) -> bool:
        """False if a level still has a trend, or wanders so slowly that it cannot have forgotten the start."""
        level, room = self._levels.mean(axis=(0, 1)), np.append(design, design.sum())
        # Measured from the nearer end, since a large buffer that starts full drains by a tiny share of its level.
        matters = 0.01 * (np.minimum(level, room - level) + 1)
        return not (self._trending(matters) | self._wandering(self._levels - level, matters)).any()

    def _trending(self, matters: Floats) -> Bools:
        chance = 4.5 * self._changes.std(axis=0, ddof=1) / len(self._changes) ** 0.5
        return abs(self._changes.mean(axis=0)) > np.maximum(chance, matters)

    @staticmethod
    def _wandering(deviations: Floats, matters: Floats) -> Bools:
        """Whether a leg's level still tells the next one's. At a correlation of 0.3, a leg is 2.5 relaxation times."""
        variance, products = (deviations**2).mean(axis=(0, 1)), np.concatenate(deviations[1:] * deviations[:-1])
        correlated = products.mean(axis=0) > max(0.3, 4 / len(products) ** 0.5) * variance
        return correlated & (variance > matters**2)
