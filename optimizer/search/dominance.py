"""The geometry of a front: points with a cost to keep low and a throughput to keep high."""

import numpy as np

from evaluator import Floats, Ints

# Throughputs closer than this fraction are the same, so the cheaper design dominates.
_SAME = 1e-7
# Thinning may lose this share of the area under a front, and leaves a front of so many points alone.
_AREA_LOST = 0.003
USUAL_POINTS = 50


def undominated(cost: Floats, throughput: Floats) -> Ints:
    """The points that no other beats, in order of rising cost."""
    order = np.lexsort((-throughput, cost.round(9)))
    before = np.maximum.accumulate(np.r_[-np.inf, throughput[order]])[:-1]
    return order[throughput[order] - _SAME * np.abs(throughput[order]) > before]


def distinct(throughput: Floats, tolerance: float) -> Ints:
    """Of undominated points in order, those that make more than the one before by over the share `tolerance`."""
    kept = [0]
    for i in range(1, len(throughput)):
        if throughput[kept[-1]] < throughput[i] * (1 - tolerance):
            kept.append(i)
    return np.array(kept)


def thinned(cost: Floats, throughput: Floats, most: int | None) -> Ints:
    """Of undominated points in order, drop one by one the point that adds least to the area under the front.

    It keeps both ends, and stops at `most` points or, without that, before a noticeable share of the area is gone.
    """
    kept = np.arange(len(cost))
    spare = _AREA_LOST * np.sum((throughput[:-1] - throughput[0]) * np.diff(cost))
    while len(kept) > (most or USUAL_POINTS):
        adds = np.diff(throughput[kept])[:-1] * np.diff(cost[kept])[1:]
        least = int(adds.argmin())
        spare -= adds[least]
        if most is None and spare < 0:
            break
        kept = np.delete(kept, least + 1)
    return kept


def knee(cost: Floats, throughput: Floats) -> int:
    """Of undominated points in order, the one furthest above the straight line between the two ends."""
    return int(np.argmax((throughput - throughput[0]) * np.ptp(cost) - (cost - cost[0]) * np.ptp(throughput)))
