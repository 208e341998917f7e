"""A block's stationary distribution by sparse elimination, for several designs side by side.

States are eliminated from the top level down, without subtraction (Grassmann, Taksar & Heyman 1985). Few pairs can
change the level, so most rates stay zero, and which ones do is the same at every level. That is worked out once, as a
plan: each level has a *record* with a slot for every rate into or out of one of its states at the time of elimination.

A jump down can land in many phases. It is led through a *port*, one more state at the lower level for each pair that
it can start from, so that the eliminations above carry one rate where they would carry several.
"""

from typing import NamedTuple

import numpy as np

from evaluator.decomposition.exponential.chain import ORIGIN, SHIFT, TARGET, Chain
from evaluator.kernels.arrays import Bools, Floats, Ints
from evaluator.kernels.banded import TRICKLE
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import LaneArray, anywhere, spread, view, where

_HUGE = 1e50


class Plan(NamedTuple):
    """Slots count from the start of a level's record, so those of lower levels are negative. Slot 0 is never read."""

    #: The pairs and ports of a level, and the slots of its record.
    sizes: Ints
    #: In order of elimination: the pair or port, its first slot of rates in, its first of rates out, and their end.
    pivots: Ints
    #: By slot of a rate in: the state that it comes from, counted from the level's first.
    sources: Ints
    #: For each pivot, each rate in and each rate out in turn: the slot of the rate that replaces the two.
    updates: Ints
    #: What a record holds at first, in rows of a slot, an edge, and how far above the record's level that starts.
    feeds: Ints


NO_PLAN = Plan(*(np.zeros(shape, np.int64) for shape in (2, (0, 4), 0, 0, (0, 3))))


def plan(chain: Chain) -> Plan:
    """It looks at a window of levels: state `depth * size + pair` lies `depth` levels below the one eliminated."""
    links, height = _links(chain), chain.sizes[2:].max()
    size, shifts = links[:, TARGET].max() + 1, links[:, SHIFT]
    origins = links[:, ORIGIN] + size * np.maximum(shifts, 0)
    targets = links[:, TARGET] + size * np.maximum(-shifts, 0)
    linked = np.zeros((size * (height + 1),) * 2, bool)
    linked[origins, targets] = True
    steps = _cheapest_first(_with_fill(linked, size), size)

    slots, pivots, sources = np.zeros(linked.shape, np.int64), [], [0]
    for pivot, ins, outs in steps:
        first, middle, end = np.cumsum([len(sources), len(ins), len(outs)])
        slots[ins, pivot], slots[pivot, outs] = np.arange(first, middle), np.arange(middle, end)
        pivots.append((pivot, first, middle, end))
        sources += [*(ins % size - ins // size * size), *[0] * len(outs)]
    for start in range(0, height * size, size):
        slots[start + size :, start + size :] = slots[start:-size, start:-size] - len(sources)
    updates = np.concatenate([slots[ins[:, None], outs].ravel() for _, ins, outs in steps])
    feeds = np.column_stack([slots[origins, targets], links[:, 3:]])
    return Plan(np.array([size, len(sources)]), np.array(pivots), np.array(sources), updates, feeds)


def _links(chain: Chain) -> Ints:
    """Rows of origin, target, shift, the edge that gives the rate, and where that starts, from the higher level."""
    links: list[tuple[int, ...]] = []
    ports: dict[tuple[int, int], int] = {}
    for edge, (origin, target, shift) in enumerate(chain.edges[:, [ORIGIN, TARGET, SHIFT]].tolist()):
        if shift < 0:
            port = ports.setdefault((origin, shift), chain.sizes[0] + len(ports))
            links += [(origin, port, shift, edge, 0), (port, target, 0, edge, -shift)]
        else:
            links.append((origin, target, shift, edge, -shift))
    return np.array(links)


def _with_fill(linked: Bools, size: int) -> Bools:
    """Add the links that the elimination of any number of higher levels leaves."""
    while True:
        after = linked.copy()
        for pivot in range(size):
            after[after[:, pivot]] |= after[pivot]
        left = after[size:, size:]
        if not (left & ~linked[:-size, :-size]).any():
            return linked
        linked[:-size, :-size] |= left


def _cheapest_first(linked: Bools, size: int) -> list[tuple[int, Ints, Ints]]:
    """Eliminate the top level by Markowitz's rule. Returns each pivot with the states that lead to it, and it to."""
    steps, delays = [], np.zeros(size)
    # All times are found relative to the last state, so that must not be a port, which may lead nowhere.
    delays[0] = linked.size
    for _ in range(size):
        np.fill_diagonal(linked, False)
        pivot = int(np.argmin(linked[:, :size].sum(axis=0) * linked[:size].sum(axis=1) + delays))
        ins, outs = np.flatnonzero(linked[:, pivot]), np.flatnonzero(linked[pivot])
        steps.append((pivot, ins, outs))
        linked[ins] |= linked[pivot]
        linked[pivot], linked[:, pivot], delays[pivot] = False, False, np.inf
    return steps


@kernel()
def eliminate(
    chain: Chain, plan: Plan, lengths: Floats, rates: LaneArray, slots: LaneArray, times: LaneArray, shares: LaneArray
) -> None:
    """Fill in `shares`, up to a factor, in the lanes whose `lengths` are not 0. `slots` and `times` are scratch."""
    pairs, _, up, down = chain.sizes
    levels = 0
    for length in lengths:
        levels = max(levels, int(length))
    if levels:
        _fill_records(plan, max(up, down), levels, rates, slots)
        _substitute(plan, max(up, down), levels, slots, times)
    chosen = view(lengths.reshape(1, -1))[0] > 0.0
    for level, pair in np.ndindex(levels, pairs):
        state = level * pairs + pair
        shares[state] = where(chosen, times[level * plan.sizes[0] + pair], shares[state])


@kernel()
def _fill_records(plan: Plan, height: int, levels: int, rates: LaneArray, slots: LaneArray) -> None:
    """Fill the records, which start with those of `height` levels below 0, from `rates[level, edge]`."""
    width, feeds = plan.sizes[1], plan.feeds
    # A record is opened only when it is first needed, so that those in use stay in the processor's cache.
    for level in range(levels - 1 + height, -1, -1):
        opened = level * width
        for slot in range(np.uint64(opened), np.uint64(opened + width)):
            slots[slot] = spread(0.0)
        for f in range(len(feeds) if level >= height else 0):
            start = level - height + feeds[f, 2]
            if feeds[f, 1] >= 0 and 0 <= start < levels:
                slots[np.uint64(opened + feeds[f, 0])] += rates[np.uint64(start), np.uint64(feeds[f, 1])]
        if level < levels:
            _eliminate_level(plan, opened + height * width, slots)


@kernel(inline="always")
def _eliminate_level(plan: Plan, record: int, slots: LaneArray) -> None:
    # Unsigned indices spare the inner loops the test for negative ones.
    update = np.uint64(0)
    for p in range(plan.sizes[0]):
        first = np.uint64(record + plan.pivots[p, 1])
        middle, end = np.uint64(record + plan.pivots[p, 2]), np.uint64(record + plan.pivots[p, 3])
        leaving = spread(TRICKLE)
        for out in range(middle, end):
            leaving += slots[out]
        stay = 1.0 / leaving
        for entry in range(first, middle):
            slots[entry] = visits = slots[entry] * stay
            for out in range(middle, end):
                slots[np.uint64(record + plan.updates[update])] += visits * slots[out]
                update += np.uint64(1)


@kernel()
def _substitute(plan: Plan, height: int, levels: int, slots: LaneArray, times: LaneArray) -> None:
    """From the records, fill in `times[level * size + pair]`: the time in each state, up to a factor."""
    size, width = plan.sizes
    for level in range(levels):
        record, base, total = np.uint64((level + height) * width), level * size, spread(0.0)
        for p in range(size - 1, -1, -1):
            time = spread(1.0 if level == 0 and p == size - 1 else 0.0)
            for entry in range(np.uint64(plan.pivots[p, 1]), np.uint64(plan.pivots[p, 2])):
                source = base + plan.sources[entry]
                if source >= 0:
                    time += times[np.uint64(source)] * slots[record + entry]
            times[base + plan.pivots[p, 0]] = time
            total += time
        if anywhere(total > _HUGE):
            factor = where(total > _HUGE, 1.0 / total, 1.0)
            for state in range(base + size):
                times[state] *= factor
