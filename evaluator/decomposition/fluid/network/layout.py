"""A network as the arrays that its sweeps need, none of which depends on the capacities."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator.decomposition.fluid.blocks.stops import ladder, own_stops, stop_durations
from evaluator.kernels.arrays import Bools, Floats, Ints
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.line.routing import reachable

NONE = -1
# Where inputs have the same sources, a gap of many more cycles than this in one of them is a gap in all.
_SHORT_GAP = 4


class Layout(NamedTuple):
    rungs: Floats
    # By machine.
    own: Floats
    #: Its input of the lowest priority, and one of its outputs.
    last_input: Ints
    last_output: Ints
    # By buffer.
    source: Ints
    target: Ints
    share: Floats
    #: The input that its target serves just before it, and the next of its source's outputs.
    ahead: Ints
    sibling: Ints
    #: Whether every entry that feeds the inputs ahead of it feeds it too, so that they cannot crowd it out.
    tied: Bools
    #: Whether it ends a branch that parted from those inputs further upstream; rework does not count.
    rejoins: Bools
    #: On each rung, the share of the stops of the inputs ahead that are independent of its own.
    apart: Floats
    #: On each rung, the share of its own stops during which its target goes on with the other inputs.
    exposed: Floats
    #: The buffers, from the entries onwards.
    order: Ints


@lru_cache(maxsize=64)
def lay_out(line: Line) -> Layout:
    packed, count = pack(line), len(line.machines)
    # Splits and merges add pauses both shorter and longer than the machines' own stops.
    rungs = ladder(0.25, 8 * stop_durations(packed).max(initial=0.5 / packed.share.min()))
    own = own_stops(packed, rungs)
    last_input, ahead = _chain(packed.target, packed.by_priority, count)
    last_output, sibling = _chain(packed.source, packed.by_priority, count)
    tied, rejoins = np.zeros((2, len(ahead)), dtype=bool)
    apart, exposed = np.ones((2, len(ahead), len(rungs)))
    for b in np.flatnonzero(ahead != NONE).tolist():
        mine, theirs = _feeders(line, [b]), _feeders(line, inputs_ahead(ahead, b))
        tied[b] = not packed.entry[sorted(theirs - mine)].any()
        reworked = packed.target[b] in theirs
        if theirs & mine:
            rejoins[b] = not reworked
            apart[b] = own[sorted(theirs - mine)].sum(axis=0) / (own[sorted(theirs)].sum(axis=0) + 1e-100)
        if tied[b] and last_input[packed.target[b]] == b:
            exposed[b] = 1 / (1 + rungs / _SHORT_GAP)
        if tied[b] and ahead[ahead[b]] == NONE and reworked:
            # Rework dries up when the merge stops, so a stop that begins while none is waiting hardly holds any up.
            exposed[ahead[b]] = 0
    order = packed.by_priority[np.argsort(_depths(line)[packed.source[packed.by_priority]], kind="stable")]
    links = packed.source, packed.target, packed.share, ahead, sibling
    return Layout(rungs, own, last_input, last_output, *links, tied, rejoins, apart, exposed, order)


def inputs_ahead(ahead: Ints, b: int) -> list[int]:
    """All the inputs that a merge serves before buffer `b`."""
    found = []
    while (b := ahead[b]) != NONE:
        found.append(b)
    return found


def _chain(machine_of: Ints, buffers: Ints, count: int) -> tuple[Ints, Ints]:
    """Link the buffers of each machine: its last one, and for each buffer the one before."""
    last, before = np.full(count, NONE), np.full(len(buffers), NONE)
    for b in buffers:
        before[b], last[machine_of[b]] = last[machine_of[b]], b
    return last, before


def _feeders(line: Line, buffers: list[int]) -> set[int]:
    """The machines from which parts can reach these buffers."""
    return reachable([line.links[b][0] for b in buffers], [(target, source) for source, target in line.links])


def _depths(line: Line) -> Floats:
    """For each machine, the fewest buffers between an entry and it."""
    packed = pack(line)
    depths = np.where(packed.entry, 0, np.inf)
    while np.isinf(depths).any():
        np.minimum.at(depths, packed.target, depths[packed.source] + 1)
    return depths
