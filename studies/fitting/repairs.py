"""Failure modes whose repair times, taken together, have the mean and the spread of a sample."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evaluator import Failure
from evaluator.line import MACHINE_KEYS
from studies.fitting.shapes import choose_shape

#: With fewer values in a sample, its spread is not used.
ENOUGH_FOR_SPREAD = 5


class RepairModel(NamedTuple):
    """`modes` has each mode's share of the stops and its mean repair time. The `cv` and the shape hold for each."""

    modes: list[tuple[float, float]]
    cv: float = 1.0
    distribution: str | None = None

    def failures(self, mtbf: float) -> tuple[Failure, ...]:
        """The modes of a machine with this MTBF over all of them."""
        return tuple(Failure(_rounded(mtbf / share), _rounded(mean)) for share, mean in self.modes)

    def machine_keys(self, mtbf: float) -> dict[str, Any]:
        shape = {"repair_distribution": self.distribution} if self.distribution else {}
        return {"failures": self.failures(mtbf), "repair_cv": self.cv, **shape}


class RepairTimes:
    """A sample in which each of the `totals` is the sum of `counts` repair times.

    A sum of n independent times has n times their mean, variance and third central moment. So the totals of an hour or
    a shift still show how much the single times vary.
    """

    def __init__(self, totals: ArrayLike, counts: ArrayLike | None = None) -> None:
        sums = np.asarray(totals, dtype=float)
        sizes = np.ones(len(sums)) if counts is None else np.asarray(counts)
        self.count = int(sizes.sum())
        self.mean = float(sums.sum() / self.count)
        deviations = sums / self.mean - sizes
        self._variance, self._skew = (float(np.mean(deviations**power / sizes)) for power in (2, 3))
        self._shortest = float(np.min(sums / sizes))
        self._singles = sums if self.count == len(sums) else sums[:0]
        self.knows_spread = len(sums) >= ENOUGH_FOR_SPREAD

    @property
    def spread(self) -> float:
        """The coefficient of variation."""
        return math.sqrt(self._variance)

    def model(self, *, only_exponential: bool = False, shapes: bool = True) -> RepairModel:
        """One gamma mode for a spread up to 1, and two exponential ones above; or a shape that fits clearly better."""
        one_mode = [(1.0, self.mean)]
        if not self.knows_spread or (only_exponential and self.spread <= 1.001):
            return RepairModel(one_mode)
        usual, cdf = RepairModel(one_mode, round(self.spread, 4)), None
        if self.spread > 1.001:
            usual = RepairModel(self.two_modes())
            shares, means = np.array(usual.modes).T
            cdf = lambda times: 1 - np.exp(-np.outer(times, self.mean / means)) @ shares  # noqa: E731
        allowed = shapes and not only_exponential and self.spread <= MACHINE_KEYS["repair_cv"].most
        if allowed and (shape := choose_shape(self._singles, cdf)):
            return RepairModel(one_mode, round(self.spread, 4), shape)
        return usual

    def two_modes(self) -> list[tuple[float, float]]:
        """For a spread above 1, the share of the stops and the mean of two exponential repair times.

        The mix keeps the mean and the variance. It keeps the third moment too, which says how rare the long stops are,
        unless that needs a mode shorter than any stop; then each mode has half of the downtime.
        """
        # The k-th moment of a mix of exponentials is k! times that of their means. These are in units of the mean.
        second, third = (1 + self._variance) / 2, (1 + 3 * self._variance + self._skew) / 6
        # Two means with the moments 1, second and third are the roots of x² - total x + (total - second).
        for total in ((third - second) / (second - 1), 2 * second):
            long = (total + math.sqrt((total - 2) ** 2 + 4 * (second - 1))) / 2
            short = (total - second) / long
            if short * self.mean >= self._shortest:
                break
        long_share = (1 - short) / (long - short)
        return [(1 - long_share, short * self.mean), (long_share, long * self.mean)]


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
