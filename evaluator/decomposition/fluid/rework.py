"""What a network's rework loops can do: fill up for good, or carry too much for the decomposition.

A machine waits while any of its outputs is full, so a ring of full buffers never moves again. The last place of a ring
can be filled only by a merge that serves a part from outside the ring before the one that is waiting within it.
"""

from functools import lru_cache
from typing import NamedTuple

from evaluator.decomposition.fluid.graph import graph_of, merges_of, returns, routes_of
from evaluator.line.description import Line
from evaluator.line.routing import reachable, shortest_route


class DeadlockCycle(NamedTuple):
    """A ring of machines, whose first serves the buffer `outside` before `returning`, which closes the ring."""

    machines: list[int]
    returning: int
    outside: int
    #: Whether new parts reach `outside` without passing the ring. If not, the capacities decide whether it can fill.
    certain: bool


@lru_cache(maxsize=64)
def find_deadlock_cycle(line: Line) -> DeadlockCycle | None:
    """A ring that can fill up: one that is certain to, if there is any."""
    routes, cycles = routes_of(line), []
    for inputs in merges_of(line):
        for n, b in enumerate(inputs[1:], 1):
            source, target = line.links[b]
            if ring := shortest_route(target, source, routes):
                supplied = reachable(line.entries, [route for route in routes if route[1] not in ring])
                cycles += [DeadlockCycle(ring, b, other, line.links[other][0] in supplied) for other in inputs[:n]]
    return max(cycles, key=lambda cycle: cycle.certain, default=None)


@lru_cache(maxsize=64)
def heaviest_rework(line: Line) -> tuple[float, int]:
    """The largest share of any machine's parts that have been there before, and that machine."""
    taken = graph_of(line).taken
    shares = [
        (sum(taken[b] for b in inputs if returns(line, b)), line.links[inputs[0]][1]) for inputs in merges_of(line)
    ]
    return max(shares, default=(0.0, 0))
