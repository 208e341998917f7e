"""A block as a band, for one design. It skips the middle of a long buffer exactly, at a cost in log(length).

Far from both ends all levels behave alike. Group them into tiers as high as the longest jump. A span is a run of tiers
watched only at its first and last; two spans that share a tier join into one when that tier is eliminated, so a span
of any length is built by doubling.
"""

import numpy as np

from evaluator.decomposition.exponential.chain import ORIGIN, SHIFT, TARGET, Chain
from evaluator.kernels.algebra import total
from evaluator.kernels.arrays import Floats
from evaluator.kernels.banded import TRICKLE, Band, eliminate, empty_band, stationary
from evaluator.kernels.compiled import kernel

#: The rates among the states of a span's two end tiers; and, for a unit of time in each of these, the time then spent
#: out of sight in each phase, with in one more column that time multiplied by the height above the first tier's floor.
Span = tuple[Floats, Floats]


@kernel()
def solve_bands(
    chain: Chain, lengths: Floats, floor: int, spans: Floats, rates: Floats, shares: Floats, lifts: Floats
) -> None:
    """Fill in `shares` in the lanes whose `lengths` are not 0, and in `lifts` what their mean levels lack."""
    for lane, length in enumerate(lengths):
        if length:
            lifts[lane] = _solve_band(chain, int(length), floor, int(spans[lane]), lane, rates, shares)


@kernel(inline="always")
def _solve_band(chain: Chain, levels: int, floor: int, span: int, lane: int, rates: Floats, shares: Floats) -> float:
    """With `span` tiers bridged from level `floor`."""
    pairs, count, up, down = chain.sizes
    height = max(up, down)
    band = empty_band(levels, pairs, 2 * height if span else up, 2 * height if span else down)
    for e in range(count):
        origin, target = chain.edges[e, ORIGIN], chain.edges[e, TARGET] + chain.edges[e, SHIFT] * pairs
        for level in range(levels):
            if rates[level, e, lane] > 0:
                band.rates[(level * pairs + origin) * band.stride + level * pairs + target] += rates[level, e, lane]
    unseen = _bridge(band, floor, height, span) if span else np.empty((0, 0))
    found = stationary(band)
    lift = _fold(found, unseen, floor, (span - 1) * height) if span else 0.0
    for state in range(len(found)):
        shares[state, lane] = found[state]
    return lift


@kernel()
def _fold(shares: Floats, unseen: Floats, floor: int, skipped: int) -> float:
    """Add the time out of sight to level `floor`, which behaves alike. Returns what the mean level then lacks."""
    phases = unseen.shape[1] - 1
    first, hidden = floor * phases, np.zeros(phases + 1)
    for i in range(len(unseen)):
        for column in range(phases + 1):
            hidden[column] += shares[first + i] * unseen[i, column]
    lift = hidden[phases] + skipped * total(shares[first + len(unseen) // 2 :])
    for phase in range(phases):
        shares[first + phase] += hidden[phase]
    return lift / total(shares)


@kernel()
def _bridge(band: Band, floor: int, height: int, length: int) -> Floats:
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
