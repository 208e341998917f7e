"""Failure modes whose repair times, taken together, have the mean and the spread of a sample."""

import math
from collections.abc import Sequence
from statistics import fmean


def spread(durations: Sequence[float]) -> float:
    """The coefficient of variation."""
    mean = fmean(durations)
    return math.sqrt(fmean((duration / mean - 1) ** 2 for duration in durations))


def two_modes(durations: Sequence[float]) -> list[tuple[float, float]]:
    """For a sample whose spread is above 1, the share of the stops and the mean of two exponential repair times.

    The mix keeps the mean and the variance. It keeps the third moment too, which says how rare the long stops are,
    unless that needs a mode shorter than any stop; then each mode has half of the downtime.
    """
    mean = fmean(durations)
    # The k-th moment of a mix of exponentials is k! times that of their means. These are in units of `mean`.
    second, third = (fmean((duration / mean) ** k for duration in durations) / math.factorial(k) for k in (2, 3))
    # Two means with the moments 1, second and third are the roots of x² - total x + (total - second).
    for total in ((third - second) / (second - 1), 2 * second):
        long = (total + math.sqrt((total - 2) ** 2 + 4 * (second - 1))) / 2
        short = (total - second) / long
        if short * mean >= min(durations):
            break
    long_share = (1 - short) / (long - short)
    return [(1 - long_share, short * mean), (long_share, long * mean)]
