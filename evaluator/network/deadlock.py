"""Finds the machines that wait for one another for good."""

from evaluator.errors import DeadlockError
from evaluator.line import Line
from evaluator.routing import reachable
from evaluator.simulation.engine import Waits


def check_for_deadlock(line: Line, waits: Waits) -> None:
    """Raise `DeadlockError` if in any replication some machines, not necessarily all, can never move again."""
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
            raise _error(line, stuck)


def _error(line: Line, stuck: set[int]) -> DeadlockError:
    names = [line.machines[i].name for i in sorted(stuck)]
    if line.shape == "loop":
        remedy = "none has both a whole batch and room for it; change the population or enlarge the buffers"
    elif any(line.machines[i].batch > 1 for i in stuck):
        remedy = (
            "none has both a whole batch and room for it; enlarge the buffers between them, or change their priorities"
        )
    else:
        remedy = (
            "the buffers between them are full; where parts return to a machine, "
            "give their buffer a higher priority (1 is first) than that of new parts, and more places"
        )
    return DeadlockError(f"the line deadlocks: {', '.join(names)} wait for one another for good, as {remedy}.", names)
