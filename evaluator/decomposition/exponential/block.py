"""A block's rates from its machines' tables, and from its solution the table for a neighbour; all in lanes.

`tables[side, machine, context, move]` is the rate at which a machine's phase towards `side` makes that move, and
`masses[side, machine, context, move]` the share of time in which it can. `shares[level * pairs + pair]` is the share of
time in a state. Levels beyond a design's own top have no rates and no time.
"""

import numpy as np

from evaluator.decomposition.exponential.chain import MOVE, ORIGIN, SHIFT, SIDE, TARGET, ZONES, Chain
from evaluator.decomposition.exponential.phases import DOWNSTREAM, UPSTREAM
from evaluator.decomposition.exponential.zones import LEAST, MOST
from evaluator.kernels.arrays import Ints
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import LaneArray, Lanes, spread, where

#: A block's metrics. NO_ROOM also counts the time in which its upstream machine is blocked and starved at once.
THROUGHPUT, LEVEL, CONTENT, STARVED, BLOCKED, NO_ROOM = METRICS = range(6)
# A row of a table that applies for less than this share of the time is left as it was.
_UNSEEN = 1e-80


@kernel()
def enter_rates(chain: Chain, b: int, levels: int, cuts: LaneArray, tables: LaneArray, rates: LaneArray) -> None:
    """Fill in `rates[level, edge]`, by the level at which the edge starts."""
    for e in range(chain.sizes[1]):
        side, pair, move, chance = chain.edges[e, SIDE], chain.edges[e, ORIGIN], chain.edges[e, MOVE], chain.chances[e]
        low = tables[side, b + side, chain.contexts[side, pair, 0], move] * chance
        middle = tables[side, b + side, chain.contexts[side, pair, 1], move] * chance
        high = tables[side, b + side, chain.contexts[side, pair, 2], move] * chance
        first, second, end = cuts[side, pair, 1], cuts[side, pair, 2], cuts[side, pair, 3]
        for level in range(np.uint64(levels)):
            at = spread(np.int64(level))
            rates[level, np.uint64(e)] = where(at < first, low, where(at < second, middle, where(at < end, high, 0.0)))


@kernel()
def normalise(shares: LaneArray, states: int) -> None:
    total = spread(0.0)
    for state in range(states):
        total += shares[state]
    factor = 1.0 / total
    for state in range(states):
        shares[state] *= factor


@kernel()
def measure_time(chain: Chain, side: int, cuts: LaneArray, extents: Ints, shares: LaneArray, time: LaneArray) -> None:
    """Fill in `time[phase, context]` for the machine on that side."""
    pairs = chain.sizes[0]
    for phase, context in np.ndindex(time.shape):
        time[phase, context] = spread(0.0)
    for pair in range(pairs):
        for zone in range(ZONES):
            low, high, total = cuts[side, pair, zone] - 1.0, cuts[side, pair, zone + 1], spread(0.0)
            for level in range(extents[side, pair, zone, LEAST], extents[side, pair, zone + 1, MOST]):
                total += _between(low, level, high, shares[np.uint64(level * pairs + pair)])
            time[chain.phases[side, pair], chain.contexts[side, pair, zone]] += total


@kernel(forceinline=True)
def _between(low: Lanes, level: int, high: Lanes, value: Lanes) -> Lanes:
    return where(low < level, where(high > level, value, 0.0), 0.0)


@kernel()
def measure_flows(
    chain: Chain, side: int, cuts: LaneArray, extents: Ints, rates: LaneArray, shares: LaneArray, flows: LaneArray
) -> Lanes:
    """Fill in `flows[phase, move]`, for the moves of that machine's context. Returns its rate of batches."""
    pairs, tallies, batches = chain.sizes[0], chain.tallies, spread(0.0)
    for phase, move in np.ndindex(flows.shape):
        flows[phase, move] = spread(0.0)
    for t in range(tallies.shape[1]):
        if tallies[side, t, 0] < 0:
            break
        e, start, end = np.uint64(tallies[side, t, 0]), tallies[side, t, 1], tallies[side, t, 2]
        origin, target, shift = chain.edges[e, ORIGIN], chain.edges[e, TARGET], chain.edges[e, SHIFT]
        first = max(extents[side, origin, start, LEAST], extents[side, target, end, LEAST] - shift)
        last = min(extents[side, origin, start + 1, MOST], extents[side, target, end + 1, MOST] - shift)
        if first >= last:
            continue
        low = max(cuts[side, origin, start], cuts[side, target, end] - shift) - 1.0
        high, flow = min(cuts[side, origin, start + 1], cuts[side, target, end + 1] - shift), spread(0.0)
        for level in range(first, last):
            flow += _between(low, level, high, shares[np.uint64(level * pairs + origin)] * rates[np.uint64(level), e])
        flows[chain.phases[side, origin], tallies[side, t, 3]] += flow
        if tallies[side, t, 4]:
            batches += flow
    return batches


@kernel()
def tabulate(starts: Ints, time: LaneArray, flows: LaneArray, table: LaneArray, mass: LaneArray) -> None:
    """Turn flows into rates, for moves that start in the phases `starts`. Next door, phase and context swap roles."""
    for context, move in np.ndindex(table.shape):
        if starts[move] >= 0:
            mass[context, move] = share = time[context, starts[move]]
            table[context, move] = where(share > _UNSEEN, flows[context, move] / share, table[context, move])


@kernel()
def summarise(
    chain: Chain, after_service: bool, levels: int, places: Lanes, cuts: LaneArray, shares: LaneArray, out: LaneArray
) -> None:
    """Fill in a block's metrics but for its throughput, in levels. `out[LEVEL]` holds what a bridge has skipped."""
    pairs, _, _, down = chain.sizes
    waiting = content = out[LEVEL]
    starving = blocking = cramped = spread(0.0)
    for pair in range(pairs):
        starved, next_blocked = chain.stopped[UPSTREAM, pair], chain.stopped[DOWNSTREAM, pair]
        # After service a blocked machine holds finished parts, and so is not starved.
        holds_finished, full = after_service and next_blocked, cuts[UPSTREAM, pair, 2] - 1.0
        for level in range(levels):
            share = shares[np.uint64(level * pairs + pair)]
            taken = down if after_service and level >= down and not next_blocked else 0
            waiting += share * min(places, level - taken)
            content += share * level
            if level < down and not holds_finished:
                starving += share
            cramped += where(full < level, share, 0.0)
            if after_service or not starved:
                blocking += where(full < level, share, 0.0)
    out[LEVEL], out[CONTENT], out[STARVED], out[BLOCKED], out[NO_ROOM] = waiting, content, starving, blocking, cramped
