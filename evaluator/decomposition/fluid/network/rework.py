"""What a network's rework loops can do: fill up for good, or carry too much for the decomposition.

A machine waits while any of its outputs is full, so a ring of full buffers never moves again. The last place of a ring
can be filled only by a merge that serves a part from outside the ring before the one that is waiting within it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator.decomposition.fluid.network.layout import inputs_ahead, lay_out
from evaluator.line.description import Line
from evaluator.line.flows import flows_per_entry
from evaluator.line.packing import pack
from evaluator.line.routing import reachable, shortest_route


class Trap(NamedTuple):
    """A ring of machines, whose first serves the buffer `outside` before `returning`, which closes the ring."""

    machines: list[int]
    returning: int
    outside: int
    #: Whether new parts reach `outside` without passing the ring. If not, the capacities decide whether it can fill.
    certain: bool


@lru_cache(maxsize=64)
def find_trap(line: Line) -> Trap | None:
    """A ring that can fill up: one that is certain to, if there is any."""
    ahead, entries, traps = lay_out(line).ahead, np.flatnonzero(pack(line).entry).tolist(), []
    for b, (source, target) in enumerate(line.links):
        if (served_first := inputs_ahead(ahead, b)) and (ring := shortest_route(target, source, line.links)):
            inside = set(ring)
            supplied = reachable(entries, [link for link in line.links if link[1] not in inside])
            traps += [Trap(ring, b, other, line.links[other][0] in supplied) for other in served_first]
    return max(traps, key=lambda trap: trap.certain, default=None)


@lru_cache(maxsize=64)
def heaviest_rework(line: Line) -> tuple[float, int]:
    """The largest share of any machine's parts that have been there before, and that machine."""
    packed, flows = pack(line), flows_per_entry(line).sum(axis=1)
    merges = np.flatnonzero(np.bincount(packed.target) > 1).tolist()
    shares = [(0.0, 0)]
    for merge in merges:
        inputs = packed.target == merge
        returning = inputs & np.isin(packed.source, list(reachable([merge], line.links)))
        shares.append((flows[returning].sum() / flows[inputs].sum(), merge))
    return max(shares)
