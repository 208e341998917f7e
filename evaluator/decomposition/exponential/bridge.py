"""Skips the middle of a long buffer exactly, in time that grows with the logarithm of its length.

Far from both ends all levels behave alike. Group them into tiers as high as the longest jump. A span is a run of tiers
watched only at its first and last; two spans that share a tier join into one when that tier is eliminated, so a span
of any length is built by doubling.
"""

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.kernels.banded import TRICKLE, Band, eliminate, empty_band
from evaluator.kernels.compiled import kernel

#: The rates among the states of a span's two end tiers; and, for a unit of time in each of these, the time then spent
#: out of sight in each phase, with in one more column that time multiplied by the height above the first tier's floor.
Span = tuple[Floats, Floats]


@kernel()
def bridge(band: Band, floor: int, height: int, length: int) -> Floats:
    """Put `length - 1` unseen tiers between the one that starts at level `floor` and the next; returns their times."""
    size, first = height * band.phases, floor * band.phases
    within, across = np.zeros((size, size)), np.zeros((2 * size, 2 * size))
    for i in range(2 * size):
        for j in range(2 * size):
            place = (first + i) * band.stride + first + j
            if i // size != j // size:
                across[i, j], band.rates[place] = band.rates[place], 0
            elif i < size:
                within[i, j] = band.rates[place]
    span = step = across, np.zeros((2 * size, band.phases + 1))
    for bit in range(int(np.log2(length)) - 1, -1, -1):
        span = _join(span, span, within, (length >> (bit + 1)) * height)
        if length >> bit & 1:
            span = _join(span, step, within, ((length >> bit) - 1) * height)
    for i in range(2 * size):
        for j in range(2 * size):
            band.rates[(first + i) * band.stride + first + j] += span[0][i, j]
    return span[1]


@kernel()
def _join(lower: Span, upper: Span, within: Floats, rise: int) -> Span:
    """The tier that they share has the rates `within`, and starts `rise` levels above the lower span's floor."""
    size, phases = len(within), lower[1].shape[1] - 1
    band, times = empty_band(1, 3 * size, 0, 0), np.zeros((3 * size, phases + 1))
    # The states are those of the first tier, the last, and then the shared one.
    for part, (rates, unseen) in enumerate((lower, upper)):
        tiers, lift = (2 * part, 2 - part), part * rise
        for i in range(2 * size):
            row = tiers[i // size] * size + i % size
            for end in range(2):
                for j in range(size):
                    band.rates[row * band.stride + tiers[end] * size + j] += rates[i, end * size + j]
            for phase in range(phases):
                times[row, phase] += unseen[i, phase]
                times[row, phases] += unseen[i, phase] * lift
            times[row, phases] += unseen[i, phases]
    for i in range(size):
        for j in range(size):
            band.rates[(2 * size + i) * band.stride + 2 * size + j] += within[i, j]
        times[2 * size + i, i % phases] += 1
        times[2 * size + i, phases] += rise + i // phases
    eliminate(band, 2 * size)
    for s in range(3 * size - 1, 2 * size - 1, -1):
        for i in range(s):
            visits = band.visits[s, s - 1 - i]
            if visits > 0:
                for column in range(phases + 1):
                    times[i, column] += visits * times[s, column]
    joined = np.empty((2 * size, 2 * size))
    for i in range(2 * size):
        for j in range(2 * size):
            rate = band.rates[i * band.stride + j]
            joined[i, j] = max(rate, TRICKLE) if rate > 0 else 0
    return joined, times[: 2 * size]
