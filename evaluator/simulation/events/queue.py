"""The event queue, which holds the next event of each machine.

It is a tournament tree: node j holds the earliest of nodes 4j to 4j + 3, and the machines' own entries fill the second
half of the array. The root is `run.first`, the earliest of nodes 4 to 7. With four children to a node, an update takes
fewer steps that wait for one another than with two.

An entry is the bits of a time, with the lowest replaced by the number of its machine, so that one comparison of
integers finds both.
"""

import numpy as np

from evaluator.kernels.arrays import Ints
from evaluator.kernels.hints import rarely
from evaluator.simulation.draws import inner_kernel
from evaluator.simulation.engine import Record

_NEVER = int(np.float64(np.inf).view(np.int64))
_FEWEST_LEAVES = 16


def first_event_queue(machines: int) -> Ints:
    """Every machine is due at time 0."""
    nodes = _FEWEST_LEAVES
    while nodes < machines:
        nodes *= 4
    queue = np.full(2 * nodes, _NEVER)
    queue[nodes : nodes + machines] = np.arange(machines)
    while nodes > 4:
        queue[nodes // 4 : nodes // 2] = queue[nodes : 2 * nodes : 4]
        nodes //= 4
    return queue


@inner_kernel
def schedule(run: Record, queue: Ints, machine: Record, m: int) -> None:
    """Enter the next event of machine number `m`, in place of any that it had."""
    machine.wakes = min(machine.due, machine.health_change)
    entry = _entry(run, machine, m)
    node, earliest = _enter(queue, m, entry)
    # The root seldom changes. Behind this branch, the processor need not wait for the tree to go on.
    if rarely(entry < run.first) or rarely(run.first & run.machine_bits == m):
        run.first = _with_siblings(queue, node, earliest)


@inner_kernel
def drop_first(run: Record, queue: Ints, machine: Record, m: int) -> None:
    """Machine number `m`, whose entry is the first, is no longer due."""
    machine.due, machine.wakes = np.inf, machine.health_change
    node, earliest = _enter(queue, m, _entry(run, machine, m))
    run.first = _with_siblings(queue, node, earliest)


@inner_kernel
def _entry(run: Record, machine: Record, m: int) -> int:
    return int(np.float64(machine.wakes).view(np.int64) & ~run.machine_bits | m)


@inner_kernel
def _enter(queue: Ints, m: int, entry: int) -> tuple[np.uint64, int]:
    """Update the tree from a machine's leaf up to a child of the root. Returns that node and its entry."""
    node, earliest = np.uint64((len(queue) >> 1) + m), entry
    queue[node] = entry
    while True:
        node, earliest = node >> np.uint64(2), _with_siblings(queue, node, earliest)
        queue[node] = earliest
        if node < np.uint64(_FEWEST_LEAVES):
            return node, earliest


@inner_kernel
def _with_siblings(queue: Ints, node: np.uint64, entry: int) -> int:
    """The earliest of a node's `entry` and those of its three siblings."""
    siblings = min(queue[node ^ np.uint64(1)], queue[node ^ np.uint64(2)], queue[node ^ np.uint64(3)])
    return int(min(entry, siblings))
