"""Failure modes whose repair times, taken together, have the mean and the spread of a sample."""

import math
from collections.abc import Sequence

import numpy as np


class RepairTimes:
    """A sample in which each of the `totals` is the sum of `counts` repair times.

    A sum of n independent times has n times their mean, variance and third central moment. So the totals of an hour or
    a shift still show how much the single times vary.
    """

    def __init__(self, totals: Sequence[float], counts: Sequence[int] | None = None) -> None:
        sums = np.asarray(totals, dtype=float)
        sizes = np.ones(len(sums)) if counts is None else np.asarray(counts)
        self.count = int(sizes.sum())
        self.mean = float(sums.sum() / self.count)
        deviations = sums / self.mean - sizes
        self._variance, self._skew = (float(np.mean(deviations**power / sizes)) for power in (2, 3))
        self._shortest = float(np.min(sums / sizes))

    @property
    def spread(self) -> float:
        """The coefficient of variation."""
        return math.sqrt(self._variance)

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
