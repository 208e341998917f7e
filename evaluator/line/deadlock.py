"""Finds the machines that wait for one another for good, and says what to do about it."""

from itertools import combinations
from typing import NamedTuple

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
    everyone = set(range(len(line.machines)))
    for for_room, for_parts in zip(waits.for_room.tolist(), waits.for_parts.tolist()):
        blocked = [link for link, waiting in zip(line.links, for_room) if waiting]
        starved = [link[::-1] for link, waiting in zip(line.links, for_parts) if waiting]
        edges = blocked + starved
        moving = everyone - {waiter for waiter, _ in edges}
        if stuck := everyone - reachable(moving, [edge[::-1] for edge in edges]):
            # Those that merely queue behind the deadlock are left out: nobody in it waits for them.
            while (awaited := {other for waiter, other in edges if waiter in stuck}) != stuck:
                stuck = awaited
            return deadlock_error(line, stuck)
    return None


def deadlock_error(line: Line, stuck: set[int]) -> DeadlockError:
    names = [line.machines[i].name for i in sorted(stuck)]
    return DeadlockError(
        f"the line deadlocks: {', '.join(names)} wait for one another for good, as {_cause(line, stuck)}.", names
    )


def _cause(line: Line, stuck: set[int]) -> str:
    """Why they wait, and the remedy."""
    if line.shape == "loop":
        return "none has both a whole batch and room for it; change the population or enlarge the buffers"
    inputs = [b for b in pack(line).by_priority.tolist() if line.links[b][1] in stuck]
    for first, later in combinations(inputs, 2):
        (outside, merge), (inside, target) = line.links[first], line.links[later]
        if merge == target and outside not in stuck and inside in stuck:
            new, returning = line.buffers[first].name, line.buffers[later].name
            return (
                f"{line.machines[merge].name} serves {new} before {returning}, so that their loop fills up; "
                f"give {returning} priority 1 and {new} a higher number"
            )
    if any(line.machines[i].batch > 1 for i in stuck):
        return "none has both a whole batch and room for it; enlarge the buffers between them"
    return "the buffers between them are full; enlarge them, and give priority 1 to those that return parts"
