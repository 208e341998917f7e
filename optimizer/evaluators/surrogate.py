"""A local surrogate model: the cheap evaluator that the gradient estimates at a few nearby designs add up to.

The mean of gradients that were estimated at several designs is about the gradient at their mean. So blending them
averages the noise of short runs away, and an assumed curvature only sets the length of a step.

The logarithm of throughput is a sum of one curve for each size, since a place may be worth nothing at one capacity and
a great deal at the next. A curve's slope leans on the estimates that had about that capacity. Lead time follows from
Little's law, and every other metric is taken to be linear.

Where a customer's service counts, the curves are those of the service instead. A service s is modelled as -log(1 - s).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaluator import Floats
from optimizer.evaluators.protocol import Evaluator
from optimizer.problem import DesignSpace, Metrics


class Params:
    #: Returns diminish as if each buffer had so many more places, plus this share of the mean buffer.
    head_start = 2
    head_start_share = 0.1
    #: A curve bends by as much as its own slope, and at least by this.
    least_bend = 2e-4
    #: Where no call is missed, slopes say nothing. A curve of service then bends by this, which limits the step.
    saturated_bend = 0.3
    #: For any growth, and beyond a cut of this much in the logarithm of a size, it bends at least by `bend_of_mean`
    #: times the mean slope. That keeps a step within the range in which a slope says anything.
    free_cut = 0.4
    bend_of_mean = 0.3
    #: No size may outgrow the estimates, and today's design, by more than this factor.
    most_growth = 3
    #: A place lowers WIP only by keeping parts moving: by at most this share for each share of throughput it gains.
    most_drained = 10
    #: An estimate counts for a quarter at this distance in the logarithm of a size. Less follows jumps, and noise too.
    reach = 0.3


# The logarithm of throughput falls by no more than this, so that lead time stays finite.
_WORST_LOSS = 30
# No run tells a service above 99.99% from a perfect one.
_SATURATED = -np.log(1e-4)
# The logarithms of a size, relative to the centre, at which the curves are tabulated.
_SPACING = 0.05
_GRID = _SPACING * np.arange(-100, 61)


class GradientEstimate(NamedTuple):
    #: Both are `on_model_scale`.
    metrics: Metrics
    #: A row for each size: what one more unit of it adds to each metric.
    rates: Metrics


class Ramp(NamedTuple):
    """From `low` to `high`, the size in this `column` gains a share of throughput more than its gradient says."""

    column: int
    low: float
    high: float
    gain: float


@dataclass(frozen=True)
class Surrogate(Evaluator):
    domain: DesignSpace
    estimates: tuple[GradientEstimate, ...]
    #: The metric that has the curves.
    main: str
    #: They add up to 1.
    weights: tuple[float, ...] = (1.0,)
    #: A factor on the bend: more of it keeps a search closer to the estimates.
    caution: float = 1
    #: The true metrics of one design, through which the curves are laid.
    anchor: Metrics | None = None
    #: What paired runs have shown beyond the gradients.
    ramps: tuple[Ramp, ...] = ()

    seconds, resolution = 2e-5, 1e-5

    def blended(self, estimate: GradientEstimate, weight: float) -> "Surrogate":
        weights = (*(each * (1 - weight) for each in self.weights), weight)
        return replace(self, estimates=(*self.estimates, estimate), weights=weights)

    @cached_property
    def points(self) -> Metrics:
        """The designs at which the gradients were estimated."""
        return Metrics.stack(*(estimate.metrics for estimate in self.estimates))

    @cached_property
    def centre(self) -> Metrics:
        return Metrics(self.domain.columns, np.average(self.points.values, axis=0, weights=self.weights))

    @cached_property
    def scales(self) -> Floats:
        return scales_of(self.domain, self.centre.sizes)

    @property
    def elasticities(self) -> Floats:
        """The share of throughput that each size gains for each share by which it grows from the centre."""
        centre = int(np.searchsorted(_GRID, 0))
        return (self._curves[:, centre + 1] - self._curves[:, centre - 1]) / (2 * _SPACING)

    def metrics(self, designs: Floats) -> Metrics:
        metrics, (known, own_gain, own_change) = self.domain.metrics(designs), self._base
        gains, changes = self._changes(designs)
        metrics.evaluated[:] = np.maximum(known.evaluated + changes - own_change, 0)
        metrics[self.main] = known[self.main] * np.exp(np.maximum(gains - own_gain, -_WORST_LOSS))
        metrics["lead_time"] = known["lead_time"] * _wip_per_throughput(metrics) / _wip_per_throughput(known)
        for quantile, mean in metrics.columns.quantiles.items():
            metrics[quantile] = metrics[mean] * known[quantile] / max(known[mean], 1e-300)
        for name in metrics.columns.services:
            metrics[name] = -np.expm1(-metrics[name])
        metrics["unusable"] = (designs > self._largest).any(axis=1)
        return metrics

    @cached_property
    def _largest(self) -> Floats:
        known = [self.points.sizes[-1], self.domain.ceil(self.centre.sizes + 1), self._base[0].sizes, self.domain.today]
        return np.asarray(np.max([Params.most_growth * self.scales, *(x for x in known if x is not None)], axis=0))

    @cached_property
    def _linear_rates(self) -> Floats:
        """Of the evaluated metrics. Here too, each size leans on the estimates that had about its value."""
        apart = np.log1p((self.points.sizes - self.centre.sizes) / self.scales)
        weights, rates = np.array(self.weights)[:, None] * _nearness(apart), [x.rates.values for x in self.estimates]
        mean = Metrics(self.domain.columns, np.einsum("sc,scf->cf", weights / weights.sum(axis=0), rates))
        gains = np.abs(mean["throughput"]) / self.centre["throughput"]
        mean["wip"] = np.maximum(mean["wip"], -Params.most_drained * gains * self.centre["wip"])
        return mean.evaluated

    @cached_property
    def _base(self) -> tuple[Metrics, Floats, Floats]:
        """Metrics that are known, and the changes from the centre to their design."""
        known = self.centre if self.anchor is None else on_model_scale(self.anchor)
        return known, *self._changes(known.sizes[None])

    def _changes(self, designs: Floats) -> tuple[Floats, Floats]:
        """From the centre: in the logarithm of throughput, and in each linear metric."""
        moved, rates = designs - self.centre.sizes, self._linear_rates
        growth = np.log1p(moved / self.scales)
        position = (growth - _GRID[0]) / _SPACING
        cell, columns = np.clip(position, 0, len(_GRID) - 2).astype(int), np.arange(len(self.domain))
        left, right = self._curves[columns, cell], self._curves[columns, cell + 1]
        gains = (left + (position - cell) * (right - left)).sum(axis=1)
        for column, low, high, gain in self.ramps:
            gains += gain * np.clip((designs[:, column] - low) / (high - low), 0, 1)
        # Places can go on filling up, but cannot go on draining others.
        fading = (growth - growth**2 / 2) * self.scales
        return gains, moved @ np.maximum(rates, 0) + fading @ np.minimum(rates, 0)

    @cached_property
    def _curves(self) -> Floats:
        """By size and point of the grid."""
        scales = self.scales + self.points.sizes - self.centre.sizes
        slopes = np.array([x.rates[self.main] / x.metrics[self.main] for x in self.estimates]) * scales
        apart = _GRID - _SPACING / 2 - np.log(scales / self.scales)[..., None]
        weights = np.array(self.weights)[:, None, None] * _nearness(apart)
        own, more = (each[..., None] for each in self._bends(np.abs(slopes)))
        bend = own * apart + more * (apart - np.clip(apart, -Params.free_cut, 0))
        expected = (weights * (slopes[..., None] - self.caution * bend)).sum(axis=0) / weights.sum(axis=0)
        return np.asarray(_SPACING * np.cumsum(expected, axis=1))

    def _bends(self, slopes: Floats) -> tuple[Floats, Floats]:
        """By estimate and size: the bend of its own, and what is added beyond the free cut."""
        places, own = slopes[:, : self.domain.buffers], np.maximum(slopes, Params.least_bend)
        if self.main != "throughput":
            own += Params.saturated_bend * np.clip(self.points[self.main][:, None] / _SATURATED * 2 - 1, 0, 1)
        for loop in self.domain.decided_loops:
            # A pallet takes a free place from all the buffers of its loop at once.
            own[:, loop.column] += places[:, loop.per_place > 0].sum(axis=1)
        return own, np.maximum(Params.bend_of_mean * places.mean(axis=1, keepdims=True) - own, 0)


def on_model_scale(metrics: Metrics) -> Metrics:
    """With each service s as -log(1 - s), kept away from 0 and from infinity."""
    metrics = metrics.copy()
    for name in metrics.columns.services:
        metrics[name] = -np.log1p(-np.clip(metrics[name], 0.01, -np.expm1(-_SATURATED)))
    return metrics


def scales_of(domain: DesignSpace, design: Floats) -> Floats:
    """What a change in each size is to be measured against."""
    return design + Params.head_start + Params.head_start_share * design[: domain.buffers].mean()


def _nearness(apart: Floats) -> Floats:
    return 1 / (1 + (apart / Params.reach) ** 2) ** 2


def _wip_per_throughput(metrics: Metrics) -> Floats:
    return np.asarray(np.maximum(metrics["wip"], 1e-9) / np.maximum(metrics["throughput"], 1e-300))
