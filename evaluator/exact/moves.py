"""What can happen next in one state of a line.

A state is a row of integers: each buffer's level, then each machine's mode, then each machine's count of finished parts
that it has not unloaded, then the buffer to which the first of those must go.
"""

import numpy as np
from numpy.typing import NDArray

from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.compiled import kernel
from evaluator.line.packing import Packed

States = NDArray[np.int32]

SYNCHRONOUS, BEFORE_SERVICE, AFTER_SERVICE = range(3)
# A mode above UP is the failure mode under repair, from 1. Only after service can a machine be EMPTY of work.
EMPTY, UP = -1, 0
FREE, STARVED, BLOCKED = range(3)
NONE = -1


@kernel()
def _supplier(line: Packed, capacity: Ints, state: States, i: int) -> int:
    """The first buffer by priority that offers machine i a batch. One of size 0 offers the part that waits for it."""
    buffers, machines = len(capacity), len(line.batch)
    for b in line.by_priority:
        if line.target[b] == i:
            handed_over = capacity[b] == 0 and state[buffers + 2 * machines + line.source[b]] == b
            if state[b] + handed_over >= line.batch[i]:
                return b
    return NONE


@kernel()
def hindrance(line: Packed, capacity: Ints, rule: int, state: States, i: int) -> int:
    """Whether machine i is FREE, STARVED or BLOCKED."""
    buffers = len(capacity)
    if rule == AFTER_SERVICE:
        if state[buffers + i] != EMPTY:
            return FREE
        return BLOCKED if state[buffers + len(line.batch) + i] else STARVED
    if not line.entry[i] and _supplier(line, capacity, state, i) == NONE:
        return STARVED
    for b in range(buffers):
        if line.source[b] == i and state[b] + line.batch[i] > capacity[b]:
            return BLOCKED
    return FREE


@kernel()
def _branch(states: States, weights: Floats, parent: int, child: int, factor: float) -> None:
    for column in range(states.shape[1]):
        states[child, column] = states[parent, column]
    weights[child] = weights[parent] * factor


@kernel()
def _unload(line: Packed, capacity: Ints, state: States, i: int) -> bool:
    """Put down machine i's finished parts as far as there is room. False where a split must first draw a route."""
    finished = len(capacity) + len(line.batch) + i
    route = finished + len(line.batch)
    while state[finished]:
        b, parts = state[route], 1
        if b == NONE:
            for output in range(len(capacity)):
                if line.source[output] == i:
                    if b != NONE:
                        return False
                    b = output
            parts = state[finished]
        if b != NONE:
            parts = min(parts, capacity[b] - state[b])
            state[b] += parts
        state[finished] -= parts
        state[route] = NONE if parts else b
        if not parts:
            break
    return True


@kernel()
def _move_parts(line: Packed, capacity: Ints, state: States) -> int:
    """Unload and load machines until all rest. Returns NONE, or a split that must first draw a route."""
    buffers, machines = len(capacity), len(line.batch)
    moved = True
    while moved:
        moved = False
        for i in range(machines):
            if state[buffers + machines + i] and not _unload(line, capacity, state, i):
                return i
        for i in range(machines):
            if state[buffers + i] == EMPTY and not state[buffers + machines + i]:
                b = _supplier(line, capacity, state, i)
                if b != NONE:
                    state[b] -= line.batch[i]
                if b != NONE or line.entry[i]:
                    state[buffers + i], moved = UP, True
    return NONE


@kernel()
def settle(line: Packed, capacity: Ints, states: States, weights: Floats, count: int) -> int:
    """Make the moves that take no time in the first `count` states. Each route drawn adds states; returns the count."""
    routes = len(capacity) + 2 * len(line.batch)
    j = 0
    while j < count:
        split = _move_parts(line, capacity, states[j])
        if split == NONE:
            j += 1
            continue
        outputs = [b for b in range(len(capacity)) if line.source[b] == split]
        for b in outputs[1:]:
            _branch(states, weights, j, count, line.share[b])
            states[count, routes + split] = b
            count += 1
        states[j, routes + split] = outputs[0]
        weights[j] *= line.share[outputs[0]]
    return count


@kernel()
def _finish(line: Packed, capacity: Ints, rule: int, before: States, after: States, i: int) -> None:
    buffers = len(capacity)
    after[buffers + len(line.batch) + i] = line.batch[i]
    after[buffers + i] = EMPTY if rule == AFTER_SERVICE else UP
    if rule != AFTER_SERVICE and not line.entry[i]:
        after[_supplier(line, capacity, before, i)] -= line.batch[i]


@kernel()
def successors(line: Packed, capacity: Ints, rule: int, state: States, states: States, weights: Floats) -> int:
    """Fill `states` with all that can follow `state`, and `weights` with their rates or chances; returns the count.

    Exponential machines act one at a time, so each event branches off `state`, which waits in the spare last row.
    Synchronous machines act at once, so each machine's events branch off every outcome of the machines before it.
    """
    together = rule == SYNCHRONOUS
    root, count = (0, 1) if together else (len(states) - 1, 0)
    for column in range(len(state)):
        states[root, column] = state[column]
    weights[root] = 1.0
    for i in range(len(line.batch)):
        if hindrance(line, capacity, rule, state, i) != FREE:
            continue
        column, first = len(capacity) + i, line.first_mode[i]
        for j in range(root, count if together else root + 1):
            works = 1.0
            if state[column] == UP:
                for mode in range(first, line.first_mode[i + 1]):
                    _branch(states, weights, j, count, line.failure_rate[mode])
                    states[count, column] = mode - first + 1
                    works -= line.failure_rate[mode]
                    count += 1
            else:
                works = line.repair_rate[first + state[column] - 1]
                if not together or works < 1:
                    _branch(states, weights, j, count, 1 - works if together else works)
                    states[count, column] = state[column] if together else UP
                    count += 1
            if together:
                weights[j] *= works
                _finish(line, capacity, rule, state, states[j], i)
            elif state[column] == UP:
                _branch(states, weights, j, count, 1 / line.cycle[i])
                _finish(line, capacity, rule, state, states[count], i)
                count += 1
    return settle(line, capacity, states, weights, count)
