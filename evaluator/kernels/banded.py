"""The stationary distribution of a chain whose states come in levels, and which jumps only a few levels at a time.

States are eliminated from the last down (Grassmann, Taksar & Heyman 1985). Nothing is subtracted, so even the rarest
state keeps its relative precision, which the decomposition needs because it conditions on rare states.
"""

from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import WIDTH, view

#: A rate that changes no answer, but keeps a chain in one piece where its true rates underflow.
TRICKLE = 1e-100


class Band(NamedTuple):
    """The rate from state i to state j is `rates[i * stride + j]`: rows overlap where both are outside the band."""

    rates: Floats
    stride: int
    #: States in each level, and the longest jumps up and down, in levels.
    phases: int
    up: int
    down: int
    #: After elimination, `visits[j, j - 1 - i]` is the time spent in j for each unit of time in an earlier state i.
    visits: Floats


@kernel()
def empty_band(levels: int, phases: int, up: int, down: int) -> Band:
    count = levels * phases
    stride = (min(count, (up + down + 2) * phases) // WIDTH + 2) * WIDTH
    size, reach = count * stride + (count // WIDTH + 1) * WIDTH, (up + 1) * phases
    # In one large piece, the memory stays with the process between calls; in two, it is paged in afresh each time.
    memory = np.empty(size + WIDTH + count * reach)
    start = -np.int64(memory.ctypes.data) % (8 * WIDTH) // 8  # Vector loads are quickest at the start of a cache line.
    rates = memory[start : start + size]
    rates[:] = 0
    return Band(rates, stride, phases, up, down, memory[size + WIDTH :].reshape(count, reach))


@kernel(fastmath={"reassoc", "contract"})
def eliminate(band: Band, kept: int) -> None:
    """Leave the chain as it looks when it is watched only in its first `kept` states."""
    # Unsigned indices spare the inner loops the test for negative ones.
    rates, visits, stride, width = band.rates, band.visits, np.uint64(band.stride), np.uint64(WIDTH)
    vectors = view(rates.reshape(-1, WIDTH))
    for s in range(len(visits) - 1, kept - 1, -1):
        state, row = np.uint64(s), np.uint64(s) * stride
        first = np.uint64(max(s // band.phases - band.down, 0) * band.phases) // width
        last = np.uint64(s + WIDTH - 1) // width
        leaving = 1e-300
        for column in range(first * width, state):
            leaving += rates[row + column]
        stay, origin = 1 / leaving, row
        for back in range(np.uint64(_origins(band, s))):
            origin -= stride
            visits[state, back] = factor = rates[origin + state] * stay
            # Whoever led here now goes straight on. The last vector spills into columns that are never read again.
            if factor > 0:
                for column in range(first, last):
                    vectors[origin // width + column] += factor * vectors[row // width + column]


@kernel(inline="always")
def _origins(band: Band, s: int) -> int:
    """How many of the states before s can lead to it."""
    return min(s, band.up * band.phases + s % band.phases)


@kernel(fastmath={"reassoc", "contract"})
def stationary(band: Band) -> Floats:
    """The share of time in each state. This uses up the band."""
    for s in range(band.phases):
        band.rates[s * band.stride] += TRICKLE
    eliminate(band, min(1, band.phases))  # A literal 1 would have it compiled a second time.
    visits, count = band.visits, len(band.visits)
    # Held in reverse, so that the sum runs forwards through both arrays.
    shares = np.zeros(count)
    shares[-1] = 1
    for s in range(1, count):
        share, before = 0.0, np.uint64(count - s)
        for back in range(np.uint64(_origins(band, s))):
            share += shares[before + back] * visits[s, back]
        shares[count - 1 - s] = share
        if share > 1e50:
            for later in range(count - 1 - s, count):
                shares[later] /= share
    total, ordered = shares.sum(), np.empty(count)
    for s in range(count):
        ordered[s] = shares[count - 1 - s] / total
    return ordered
