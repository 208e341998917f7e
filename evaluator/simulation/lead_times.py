"""The distribution of very many lead times, in a histogram of fixed size."""

import numpy as np

from evaluator.kernels.arrays import Floats

# A bin is a number's exponent with the first 10 bits of its mantissa, so it is under 0.1% wide. The bins reach from
# 2^-10 to 2^30 times the time for a part.
_SHIFT, _LEAST, _BINS = 42, 2.0**-10, 40 * 1024
_ROUNDING = 1 + 1e-9


class LeadTimes:
    """A bin stands for the mean of the times in it, so a time that many parts have in common comes out exactly."""

    def __init__(self, replications: int, pace: float) -> None:
        self._first = np.float64(pace * _LEAST).view(np.int64) >> _SHIFT
        self._counts, self._sums = np.zeros((replications, _BINS)), np.zeros(_BINS)

    def add(self, replication: int, times: Floats) -> None:
        bins = np.clip((np.ascontiguousarray(times).view(np.int64) >> _SHIFT) - self._first, 0, _BINS - 1)
        np.add.at(self._counts[replication], bins, 1.0)
        np.add.at(self._sums, bins, times)

    def distribution(self) -> tuple[Floats, Floats]:
        """The times that occurred, in rising order; and how many parts had each, in each replication (rows)."""
        used = np.flatnonzero(self._counts.any(axis=0))
        counts = self._counts[:, used]
        return self._sums[used] / counts.sum(axis=0), counts

    def quantiles(self, share: float) -> Floats:
        """In each replication, the least time within which this share of the parts left."""
        times, counts = self.distribution()
        return np.array([quantile(times, own, share) for own in counts])

    def shares_above(self, time: float) -> Floats:
        """In each replication, the share of the parts that took longer."""
        times, counts = self.distribution()
        return share_above(times, counts, time)


def quantile(values: Floats, counts: Floats, share: float) -> float:
    """The least of the rising `values` up to which `counts` has this share of its total; NaN if that is 0."""
    if not counts.any():
        return np.nan
    totals = np.cumsum(counts)
    return float(values[np.searchsorted(totals, max(share * totals[-1] / _ROUNDING, 1e-9))])


def share_above(values: Floats, counts: Floats, limit: float) -> Floats:
    """Along the last axis of `counts`."""
    return np.asarray(counts[..., values > limit * _ROUNDING].sum(axis=-1) / np.maximum(counts.sum(axis=-1), 1))
