"""A block's stationary distribution by Gauss-Seidel passes, for a buffer that is only a few batches long.

Elimination is dear there, since its cost grows with the product of the two jumps; but the chain soon forgets its past.
Either jump adds `up` to the level modulo `up + down`. A pass takes the levels in that order, and so follows the chain
through `up + down` jumps for the price of one.
"""

import math

import numpy as np

from evaluator.decomposition.exponential.chain import ORIGIN, SHIFT, TARGET, Chain
from evaluator.kernels.arrays import Floats
from evaluator.kernels.banded import TRICKLE
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import LaneArray, Lanes, Mask, anywhere, spread, where

# Each visit to a block makes this many passes, and as many again as the level takes to forget its start, times this.
# With fewer, the blocks need more sweeps to agree.
_LEAST_PASSES, _PASSES_PER_MIXING_TIME = 4, 3.0


def passes_needed(levels: Floats, up: Floats, down: Floats, events_per_jump: Floats) -> Floats:
    """A walk of variance `up * down` a jump forgets its start in 2 (levels / pi)² / variance jumps.

    An event that leaves the level as it is can take a pass by itself, so the count grows with `events_per_jump`.
    """
    mixing_time = 2 * (levels / math.pi) ** 2 / (up * down * (up + down))
    return np.ceil(events_per_jump * (_LEAST_PASSES + _PASSES_PER_MIXING_TIME * mixing_time))


@kernel()
def relax(chain: Chain, levels: int, passes: Lanes, rates: LaneArray, stays: LaneArray, shares: LaneArray) -> None:
    """Improve `shares`, by as many passes as each lane asks for. `stays` is scratch."""
    if not anywhere(passes > 0.0):
        return
    edges, (pairs, count, up, down) = chain.edges, chain.sizes
    for state in range(levels * pairs):
        stays[state] = spread(TRICKLE)
    for e in range(count):
        for level in range(levels):
            stays[np.uint64(level * pairs + edges[e, ORIGIN])] += rates[np.uint64(level), np.uint64(e)]
    for state in range(levels * pairs):
        stays[state] = 1.0 / stays[state]
    period, common, done = up + down, math.gcd(up, down), 0
    while anywhere(passes > done):
        active = passes > done
        for turn in range(period):
            for level in range((turn * up + turn * common // period) % period, levels, period):
                _balance(chain, level, levels, active, rates, stays, shares)
        done += 1


@kernel(forceinline=True)
def _balance(
    chain: Chain, level: int, levels: int, active: Mask, rates: LaneArray, stays: LaneArray, shares: LaneArray
) -> None:
    """Give each state of the level the time that its inflow spends there."""
    edges, pairs, e = chain.edges, chain.sizes[0], np.uint64(0)
    for pair in range(pairs - 1, -1, -1):
        inflow, state = spread(0.0), np.uint64(level * pairs + pair)
        while e < len(edges) and edges[e, TARGET] == pair:
            start = np.uint64(level - edges[e, SHIFT])  # Below 0, that is huge.
            if start < np.uint64(levels):
                inflow += shares[start * np.uint64(pairs) + np.uint64(edges[e, ORIGIN])] * rates[start, e]
            e += np.uint64(1)
        shares[state] = where(active, inflow * stays[state], shares[state])
