"""A customer's service with every size of its finished stock, from one run.

With a backlog, the line before the stock sees only the shortfall Y = capacity - content + owed: its last machine is
blocked when Y reaches 0. So Y takes the same course whatever the capacity S, and a call for q parts that finds Y
misses min(q, max(Y + q - S, 0)) of them. The distribution of Y at the calls gives the fill rate and the share on time
for every S, and its distribution over time gives the backlog and the mean level.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evaluator.kernels.arrays import Floats
from evaluator.simulation.calls import AT_CALLS, OVER_TIME, bin_edges


class StockFigures(NamedTuple):
    """Each has a row for each replication, and a column for each size of the stock."""

    fill_rate: Floats
    on_time: Floats
    backlog: Floats
    #: The mean number of parts in the stock. The rest of the line's WIP does not depend on its size.
    level: Floats


class ServiceCurve:
    """`histograms` are by replication, row and bin, as `calls.py` counts them. `quantities` are those of a call."""

    def __init__(self, histograms: Floats, offset: float, quantities: ArrayLike) -> None:
        used = int(np.flatnonzero(histograms.any(axis=(0, 1))).max(initial=0)) + 1
        counts = histograms[..., :used]
        #: The whole numbers at which the curves are known: one below the first value of each bin.
        self._edges = bin_edges()[: used + 1] - offset - 1
        shares = counts / np.maximum(counts.sum(axis=2, keepdims=True), 1e-300)
        # P(Y > edge), and E[max(Y - edge, 0)]. Within a bin, all values are taken as equally likely.
        self._above = _sums_from_the_end(shares)
        widths = np.diff(self._edges)
        self._excess = _sums_from_the_end(self._above[..., 1:] * widths + shares * (widths + 1) / 2)
        self._quantities, repeats = np.unique(np.asarray(quantities, dtype=float), return_counts=True)
        self._chances = repeats / repeats.sum()

    @property
    def largest_useful(self) -> int:
        """The least stock with which no call of this run would have missed a part."""
        return int(max(self._edges[-1] + self._quantities[-1], 0))

    def at(self, stocks: ArrayLike) -> StockFigures:
        """The figures with these capacities of the customer's buffer."""
        sizes = np.atleast_1d(np.asarray(stocks, dtype=float))
        left = sizes[:, None] - self._quantities
        late = self._interpolated(self._above[:, AT_CALLS], left) @ (self._chances * (self._quantities > 0))
        missed = self._mean_excess(AT_CALLS, left) @ self._chances - self._mean_excess(AT_CALLS, sizes)
        backlog = self._mean_excess(OVER_TIME, sizes)
        level = sizes - self._mean_excess(OVER_TIME, np.zeros(1)) + backlog
        return StockFigures(1 - missed / (self._quantities @ self._chances), 1 - late, backlog, np.maximum(level, 0))

    def least_stock(self, fill_rate: float = 0, on_time: float = 0) -> int:
        """The least capacity whose mean figures reach both."""
        low, high = 0, self.largest_useful
        while low < high:
            figures = self.at(middle := (low + high) // 2)
            enough = figures.fill_rate.mean() >= fill_rate and figures.on_time.mean() >= on_time
            low, high = (low, middle) if enough else (middle + 1, high)
        return low

    def _mean_excess(self, row: int, points: Floats) -> Floats:
        return self._interpolated(self._excess[:, row], points) + np.maximum(self._edges[0] - points, 0)

    def _interpolated(self, values: Floats, points: Floats) -> Floats:
        """By replication, for each of the points."""
        place = np.interp(points, self._edges, np.arange(len(self._edges)))
        below = np.minimum(place.astype(int), len(self._edges) - 2)
        return np.asarray(values[:, below] + (place - below) * (values[:, below + 1] - values[:, below]))


def _sums_from_the_end(values: Floats) -> Floats:
    """Along the last axis, which gets a 0 at its end."""
    padded = np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1)
    return np.cumsum(padded[..., ::-1], axis=-1)[..., ::-1]
