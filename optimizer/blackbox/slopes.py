"""The cheap evaluator that the figures and slopes of a few nearby designs add up to.

The mean of slopes that were taken at several designs is about the slope at their mean. So blending averages the noise
of short runs away, and an assumed curvature only sets the length of a step. Inventory is taken to be linear. The
logarithm of throughput is a sum of one curve for each column, since a buffer may be worth nothing at one size and a
great deal at the next: a curve's slope leans on the surveys that had about that size.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaluator import Floats, Performance
from optimizer.problem.choices import Choices
from optimizer.problem.goal import LEAD_TIME, THROUGHPUT, UNUSABLE, WIP, design_figures

# Returns diminish as if each buffer had so many more places, and this share of the mean buffer.
_HEAD_START, _HEAD_START_SHARE = 2, 0.1
# A curve bends by as much as its own slope, and at least by this. Beyond a cut of about a third, and for any growth, it
# bends as if it had this share of the mean slope: that keeps a step within the range in which a slope says anything.
_LEAST_SLOPE, _FREE_CUT, _LEAST_OF_MEAN = 2e-4, 0.4, 0.3
# No column may outgrow the surveys, and today's design, by more than this factor.
_MOST_GROWTH = 3
# A place lowers the parts in the line only by keeping them moving: by at most this share for each share of throughput.
_MOST_DRAINED = 10
# A survey counts for a quarter at this distance in the logarithm of a size. Less follows a cliff better, and noise too.
_REACH = 0.3
# The logarithm of throughput falls by no more than this, so that lead time stays finite.
_WORST_LOSS = 30
# The logarithms of a size, over that at the centre, at which the curves are tabulated.
_SPACING = 0.05
_GRID = _SPACING * np.arange(-100, 61)


class Survey(NamedTuple):
    design: Floats
    figures: Floats
    #: What one more in each column (rows) adds to each figure.
    rates: Floats


class Ramp(NamedTuple):
    """From size `low` to size `high`, a column gains this share of throughput more than its slopes say."""

    column: int
    low: float
    high: float
    gain: float


@dataclass(frozen=True)
class Slopes:
    choices: Choices
    surveys: tuple[Survey, ...]
    #: They add up to 1.
    weights: tuple[float, ...] = (1.0,)
    #: A factor on the bend: more of it keeps a search closer to the surveys.
    caution: float = 1
    #: The true figures of one design, which it is shifted to give.
    anchor: Floats | None = None
    #: What paired runs have shown beyond the surveys.
    ramps: tuple[Ramp, ...] = ()

    name, seconds, monotone, resolution = "slopes", 2e-5, False, 1e-5

    def blended(self, survey: Survey, weight: float) -> "Slopes":
        weights = (*(each * (1 - weight) for each in self.weights), weight)
        return replace(self, surveys=(*self.surveys, survey), weights=weights)

    @cached_property
    def mean(self) -> Survey:
        return Survey(*(np.average(each, axis=0, weights=self.weights) for each in zip(*self.surveys)))

    @cached_property
    def sizes(self) -> Floats:
        return sizes_of(self.choices, self.mean.design)

    @property
    def elasticities(self) -> Floats:
        """The share of throughput that each column gains for each share by which it grows from the centre."""
        centre = int(np.searchsorted(_GRID, 0))
        return (self._curves[:, centre + 1] - self._curves[:, centre - 1]) / (2 * _SPACING)

    def figures(self, designs: Floats) -> Floats:
        figures, (known, gain, stock) = design_figures(self.choices, designs), self._base
        gains, stocks = self._changes(designs)
        figures[:, THROUGHPUT] = known[THROUGHPUT] * np.exp(np.maximum(gains - gain, -_WORST_LOSS))
        figures[:, self._inventory] = np.maximum(known[self._inventory] + stocks - stock, 0)
        figures[:, LEAD_TIME] = known[LEAD_TIME] * _stay(figures) / _stay(known)
        figures[:, UNUSABLE] = (designs > self._largest).any(axis=1)
        return figures

    def performances(self, designs: Floats) -> list[Performance | None]:
        return [None] * len(designs)

    @cached_property
    def _inventory(self) -> list[int]:
        first = 2 * len(self.choices)
        return [*range(first, first + self.choices.buffers), WIP]

    @cached_property
    def _largest(self) -> Floats:
        known = (self.choices.today, self.anchor, self.surveys[-1].design, self.choices.ceil(self.mean.design + 1))
        sizes = [each[: len(self.choices)] for each in known if each is not None]
        return np.asarray(np.max([_MOST_GROWTH * self.sizes, *sizes], axis=0))

    @cached_property
    def _inventory_rates(self) -> Floats:
        """Here too, each column leans on the surveys that had about its size."""
        designs, _, rates = map(np.array, zip(*self.surveys))
        weights = np.array(self.weights)[:, None] * _nearness(np.log1p((designs - self.mean.design) / self.sizes))
        mean = np.einsum("sc,scf->cf", weights / weights.sum(axis=0), rates)
        gains = np.abs(mean[:, THROUGHPUT]) / self.mean.figures[THROUGHPUT]
        mean[:, WIP] = np.maximum(mean[:, WIP], -_MOST_DRAINED * gains * self.mean.figures[WIP])
        return np.asarray(mean[:, self._inventory])

    @cached_property
    def _base(self) -> tuple[Floats, Floats, Floats]:
        """Figures that are known, and the changes from the centre to their design."""
        known = self.mean.figures if self.anchor is None else self.anchor
        return known, *self._changes(known[None, : len(self.choices)])

    def _changes(self, designs: Floats) -> tuple[Floats, Floats]:
        """From the centre, in the logarithm of throughput and in each figure of inventory."""
        moved, rates = designs - self.mean.design, self._inventory_rates
        growth = np.log1p(moved / self.sizes)
        position = (growth - _GRID[0]) / _SPACING
        cell, columns = np.clip(position, 0, len(_GRID) - 2).astype(int), np.arange(len(self.choices))
        left, right = self._curves[columns, cell], self._curves[columns, cell + 1]
        # Places can go on filling up, but cannot go on draining others.
        fading = (growth - growth**2 / 2) * self.sizes
        stocks = moved @ np.maximum(rates, 0) + fading @ np.minimum(rates, 0)
        gains = (left + (position - cell) * (right - left)).sum(axis=1)
        for column, low, high, gain in self.ramps:
            gains += gain * np.clip((designs[:, column] - low) / (high - low), 0, 1)
        return gains, stocks

    @cached_property
    def _curves(self) -> Floats:
        """By column and point of the grid."""
        designs, figures, rates = map(np.array, zip(*self.surveys))
        sizes = self.sizes + designs - self.mean.design
        slopes = rates[..., THROUGHPUT] * sizes / figures[:, THROUGHPUT, None]
        apart = _GRID - _SPACING / 2 - np.log(sizes / self.sizes)[..., None]
        weights = np.array(self.weights)[:, None, None] * _nearness(apart)
        own, more = (each[..., None] for each in self._bends(np.abs(slopes)))
        expected = slopes[..., None] - self.caution * (own * apart + more * (apart - np.clip(apart, -_FREE_CUT, 0)))
        return np.asarray(_SPACING * np.cumsum((weights * expected).sum(axis=0) / weights.sum(axis=0), axis=1))

    def _bends(self, slopes: Floats) -> tuple[Floats, Floats]:
        """By survey and column: the bend of its own, and what is added beyond the free cut."""
        places, own = slopes[:, : self.choices.buffers], np.maximum(slopes, _LEAST_SLOPE)
        for loop in self.choices.decided_loops:
            # A pallet takes a free place from all the buffers of its loop at once.
            own[:, loop.column] += places[:, loop.per_place > 0].sum(axis=1)
        return own, np.maximum(_LEAST_OF_MEAN * places.mean(axis=1, keepdims=True) - own, 0)


def _nearness(apart: Floats) -> Floats:
    return 1 / (1 + (apart / _REACH) ** 2) ** 2


def sizes_of(choices: Choices, design: Floats) -> Floats:
    """What a change in each column is to be measured against."""
    return design + _HEAD_START + _HEAD_START_SHARE * design[: choices.buffers].mean()


def _stay(figures: Floats) -> Floats:
    """Lead time is in proportion to this, by Little's law."""
    return np.asarray(np.maximum(figures[..., WIP], 1e-9) / np.maximum(figures[..., THROUGHPUT], 1e-300))
