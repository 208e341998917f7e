"""Finds the machines that wait for one another for good, and says what to do about it."""

from collections.abc import Set
from itertools import combinations
from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Bools
from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError
from evaluator.line.packing import pack
from evaluator.line.routing import reachable


class Waits(NamedTuple):
    """A row a state and a column a buffer: whether its source stands still for room, and its target for parts."""

    for_room: Bools
    for_parts: Bools


def find_deadlock(line: Line, waits: Waits) -> DeadlockError | None:
    """The error to raise if in any of the states some machines, not necessarily all, can never move again."""
    for for_room, for_parts in zip(waits.for_room, waits.for_parts):
        full, empty = np.flatnonzero(for_room).tolist(), np.flatnonzero(for_parts).tolist()
        if stuck := _stuck(line, full, empty):
            within = {b for b, link in enumerate(line.links) if stuck.issuperset(link)}
            return deadlock_error(line, stuck, within.intersection(full), within.intersection(empty))
    return None


def _stuck(line: Line, full: list[int], empty: list[int]) -> set[int]:
    """A machine needs each of its waits to end, and a wait ends if any of the machines that could end it moves."""
    waits: dict[tuple[int, int | None], set[int]] = {}
    for b, (waiter, other) in [*((b, line.links[b]) for b in full), *((b, line.links[b][::-1]) for b in empty)]:
        machine = line.nodes[waiter]
        merges = b in line.inputs[waiter] and not machine.assembly
        # Of parallel machines, each may be waiting for something else.
        waits.setdefault((waiter, None if merges or machine.count > 1 else b), set()).add(other)
    stuck = {waiter for waiter, _ in waits}
    while (still := {waiter for (waiter, _), others in waits.items() if others <= stuck}) != stuck:
        stuck = still
    # Those that merely queue behind the deadlock are left out: nobody in it waits for them.
    lasting = [(waiter, others) for (waiter, _), others in waits.items() if others <= stuck]
    while (awaited := {other for waiter, others in lasting if waiter in stuck for other in others}) != stuck:
        stuck = awaited
    return stuck


def deadlock_error(
    line: Line, stuck: set[int], full: Set[int] = frozenset(), empty: Set[int] = frozenset()
) -> DeadlockError:
    """`full` and `empty` are the buffers at which they wait for room, and for parts, where that is known."""
    names = [line.nodes[i].name for i in sorted(stuck)]
    cause = (
        _priority(line, stuck)
        or _assembly(line, stuck, full, empty)
        or _pallets(line, full, empty)
        or _room(line, stuck)
    )
    return DeadlockError(f"the line deadlocks: {', '.join(names)} wait for one another for good, as {cause}.", names)


def _priority(line: Line, stuck: set[int]) -> str | None:
    """Like the other causes: why they wait and the remedy, if this is why."""
    merging = {b for i in stuck if not line.nodes[i].assembly for b in line.inputs[i]}
    for first, later in combinations([b for b in pack(line).by_priority.tolist() if b in merging], 2):
        (outside, merge), (inside, target) = line.links[first], line.links[later]
        returns = inside in reachable([merge], [link for b, link in enumerate(line.links) if b not in line.tracks])
        if merge == target and outside not in stuck and inside in stuck and returns:
            new, returning = line.buffers[first].name, line.buffers[later].name
            return (
                f"{line.nodes[merge].name} serves {new} before {returning}, so that their loop fills up; "
                f"give {returning} priority 1 and {new} a higher number"
            )
    return None


def _assembly(line: Line, stuck: set[int], full: Set[int], empty: Set[int]) -> str | None:
    for i in sorted(stuck):
        ahead, behind = ([line.buffers[b].name for b in line.inputs[i] if b in kind] for kind in (full, empty))
        if line.nodes[i].assembly and ahead and behind:
            return (
                f"{line.nodes[i].name} lacks parts from {behind[0]} while {ahead[0]} is full; enlarge {ahead[0]} to "
                "hold as many parts as the other route needs for its batches and quantities"
            )
    return None


def _pallets(line: Line, full: Set[int], empty: Set[int]) -> str | None:
    for b in line.tracks:
        track = line.buffers[b]
        if b in full:
            return f"the {track.pallets} pallets of {track.name} fill a route; lower them or enlarge its buffers"
        if b in empty:
            return f"the {track.pallets} pallets of {track.name} are all held up before it; add pallets"
    return None


def _room(line: Line, stuck: set[int]) -> str:
    if line.shape == "loop":
        return "none has both a whole batch and room for it; change the population or enlarge the buffers"
    if any(line.nodes[i].batch > 1 for i in stuck):
        return "none has both a whole batch and room for it; enlarge the buffers between them"
    return "the buffers between them are full; enlarge them, and give priority 1 to those that return parts"
