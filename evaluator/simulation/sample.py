"""From the totals of a run to means, confidence intervals, and a test of whether the levels are steady."""

from functools import cached_property

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.simulation.control_variates import controlled_totals
from evaluator.simulation.engine import Tally
from evaluator.simulation.params import STEADY_STATE
from evaluator.simulation.student import t_quantile

_ENOUGH_REPLICATIONS = 8
_INSTANT = 1e-300


def half_width(observations: Floats) -> Floats:
    """The 95% confidence half-width of the mean of independent observations, which are the rows."""
    count = len(observations)
    return np.asarray(t_quantile(count - 1) * np.std(observations, axis=0, ddof=1) / count**0.5)


class Sample:
    """A run between equally spaced tallies. With few replications, each segment counts as an observation."""

    def __init__(self, tallies: Tally, design: Floats) -> None:
        self._tallies, self._design = tallies, design
        self._many = tallies.time.shape[1] >= _ENOUGH_REPLICATIONS

    @cached_property
    def observations(self) -> Tally:
        """Each total per time unit, corrected by control variates, with a row for each observation."""
        *totals, controls = (np.atleast_3d(column) for column in self._tallies[:-1])
        segments, controls = (
            self._by_observation(np.diff(x, axis=0)) for x in (np.concatenate(totals, axis=2), controls)
        )
        time = max(float(segments[..., 0].sum()), _INSTANT)
        rates = segments.sum(axis=(0, 1)) / time
        surplus = segments - rates * segments[..., :1]
        noise = float(surplus[..., 1].var() / rates[1] ** 2) if rates[1] > 0 else 0.0
        rows = rates + controlled_totals(surplus, controls, noise) * (len(segments) / time)
        unit, good, held, *others = np.split(rows, np.cumsum([column.shape[2] for column in totals]), axis=1)
        return Tally(unit[:, 0], good[:, 0], held[:, 0], *others, shortfalls=rows[:, :0])  # type: ignore[misc]

    @property
    def shortfalls(self) -> Floats:
        """Each replication's histograms, without the warm-up."""
        return np.asarray(self._tallies.shortfalls[-1] - self._tallies.shortfalls[0])

    @property
    def caught_up(self) -> Floats:
        """For each customer, the share of the replications in which a call found a full buffer."""
        return np.asarray((self._tallies.caught_up[-1] > self._tallies.caught_up[0]).mean(axis=0))

    @property
    def calls(self) -> Floats:
        """Each customer's calls in all replications."""
        return np.asarray((self._tallies.calls[-1] - self._tallies.calls[0]).sum(axis=0))

    def _by_observation(self, segments: Floats) -> Floats:
        count, replications, columns = segments.shape
        segments = segments.swapaxes(0, 1)
        return segments if self._many else segments.reshape(count * replications, 1, columns)

    @cached_property
    def _levels(self) -> Floats:
        """By stretch and replication: each backlog, each buffer, and the buffers' sum, which shows a thin drift."""
        segments = len(self._tallies.time) - 1
        ends = np.linspace(0, segments, min(STEADY_STATE.stretches, segments // 2 * 2) + 1).round().astype(int)
        levels = self._tallies.levels[ends]
        areas = np.concatenate([self._tallies.owed[ends], levels, levels.sum(axis=2, keepdims=True)], axis=2)
        return np.asarray(
            np.diff(areas, axis=0) / np.maximum(np.diff(self._tallies.time[ends], axis=0), _INSTANT)[..., None]
        )

    @cached_property
    def _changes(self) -> Floats:
        early, late = np.split(self._levels, 2)
        return (late - early).mean(axis=0) if self._many else np.concatenate(late - early)

    @cached_property
    def _matters(self) -> Floats:
        """The least change of each level that counts. It is a share of the way to the nearer end, empty or full."""
        level, unlimited = self._levels.mean(axis=(0, 1)), np.full(self._tallies.owed.shape[2], np.inf)
        room = np.concatenate([unlimited, self._design, [self._design.sum()]])
        return STEADY_STATE.least_change * (np.minimum(level, room - level) + 1)

    @property
    def stock_drift(self) -> float:
        """How many parts the buffers gained, or lost, from one half of a replication to the other."""
        return abs(float(self._changes[:, -1].mean()))

    @cached_property
    def trending(self) -> bool:
        changes = self._changes
        chance = (
            STEADY_STATE.trend_errors * changes.std(axis=0, ddof=1) / len(changes) ** 0.5 if len(changes) > 1 else 0
        )
        return bool((abs(changes.mean(axis=0)) > np.maximum(chance, self._matters)).any())

    @cached_property
    def wandering(self) -> bool:
        """Whether a level is so slow that its mean over one stretch is still correlated with that over the next."""
        deviations = self._levels - self._levels.mean(axis=(0, 1))
        variance, products = (deviations**2).mean(axis=(0, 1)), np.concatenate(deviations[1:] * deviations[:-1])
        correlated = products.mean(axis=0) > max(STEADY_STATE.most_correlation, 4 / len(products) ** 0.5) * variance
        return bool((correlated & (variance > self._matters**2)).any())

    @property
    def steady(self) -> bool:
        """False if a level still has a trend, or wanders so slowly that it cannot have forgotten the start."""
        return not (self.trending or self.wandering)
