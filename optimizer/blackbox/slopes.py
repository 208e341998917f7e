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
from optimizer.problem.goal import LEAD_TIME, THROUGHPUT, WIP, design_figures

# Returns diminish as if each buffer had so many more places, and this share of the mean buffer.
_HEAD_START, _HEAD_START_SHARE = 2, 0.1
# A curve bends by as much as its own slope. One with hardly a slope bends as if it had this share of the mean slope,
# and at least this slope: that keeps a step within the range in which a slope says anything.
_LEAST_OF_MEAN, _LEAST_SLOPE = 0.3, 2e-4
# A survey counts for a quarter at this distance in the logarithm of a size. Less follows a cliff better, and noise too.
_REACH = 0.3
# The logarithms of a size, over that at the centre, at which the curves are tabulated.
_SPACING = 0.05
_GRID = _SPACING * np.arange(-100, 61)


class Survey(NamedTuple):
    design: Floats
    figures: Floats
    #: What one more in each column (rows) adds to each figure.
    rates: Floats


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
        figures[:, THROUGHPUT] = known[THROUGHPUT] * np.exp(gains - gain)
        figures[:, self._inventory] = np.maximum(known[self._inventory] + stocks - stock, 0)
        figures[:, LEAD_TIME] = known[LEAD_TIME] * _stay(figures) / _stay(known)
        return figures

    def performances(self, designs: Floats) -> list[Performance | None]:
        return [None] * len(designs)

    @cached_property
    def _inventory(self) -> list[int]:
        first = 2 * len(self.choices)
        return [*range(first, first + self.choices.buffers), WIP]

    @cached_property
    def _base(self) -> tuple[Floats, Floats, Floats]:
        """Figures that are known, and the changes from the centre to their design."""
        known = self.mean.figures if self.anchor is None else self.anchor
        return known, *self._changes(known[None, : len(self.choices)])

    def _changes(self, designs: Floats) -> tuple[Floats, Floats]:
        """From the centre, in the logarithm of throughput and in each figure of inventory."""
        moved, rates = designs - self.mean.design, self.mean.rates[:, self._inventory]
        growth = np.log1p(moved / self.sizes)
        position = (growth - _GRID[0]) / _SPACING
        cell, columns = np.clip(position, 0, len(_GRID) - 2).astype(int), np.arange(len(self.choices))
        left, right = self._curves[columns, cell], self._curves[columns, cell + 1]
        # Places can go on filling up, but cannot go on draining others.
        fading = (growth - growth**2 / 2) * self.sizes
        stocks = moved @ np.maximum(rates, 0) + fading @ np.minimum(rates, 0)
        return (left + (position - cell) * (right - left)).sum(axis=1), stocks

    @cached_property
    def _curves(self) -> Floats:
        """By column and point of the grid."""
        designs, figures, rates = map(np.array, zip(*self.surveys))
        sizes = self.sizes + designs - self.mean.design
        slopes = rates[..., THROUGHPUT] * sizes / figures[:, THROUGHPUT, None]
        apart = _GRID - _SPACING / 2 - np.log(sizes / self.sizes)[..., None]
        weights = np.array(self.weights)[:, None, None] / (1 + (apart / _REACH) ** 2) ** 2
        expected = slopes[..., None] - self.caution * self._bends(np.abs(slopes))[..., None] * apart
        return np.asarray(_SPACING * np.cumsum((weights * expected).sum(axis=0) / weights.sum(axis=0), axis=1))

    def _bends(self, slopes: Floats) -> Floats:
        places = slopes[:, : self.choices.buffers]
        bends = np.maximum(slopes, np.maximum(_LEAST_OF_MEAN * places.mean(axis=1, keepdims=True), _LEAST_SLOPE))
        for loop in self.choices.decided_loops:
            # A pallet takes a free place from all the buffers of its loop at once.
            bends[:, loop.column] += places[:, loop.per_place > 0].sum(axis=1)
        return np.asarray(bends)


def sizes_of(choices: Choices, design: Floats) -> Floats:
    """What a change in each column is to be measured against."""
    return design + _HEAD_START + _HEAD_START_SHARE * design[: choices.buffers].mean()


def _stay(figures: Floats) -> Floats:
    """Lead time is in proportion to this, by Little's law."""
    return np.asarray(np.maximum(figures[..., WIP], 1e-9) / np.maximum(figures[..., THROUGHPUT], 1e-300))
