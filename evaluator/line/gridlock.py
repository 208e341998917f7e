"""Pallets that fit into their loop and yet stop the line for certain, in nested loops or on a short branch.

Where every part takes the same way, a machine's n-th cycle must wait for a certain cycle of each neighbour: for the one
that brings its part or pallet, and for the one that makes room. Each such wait has a lead, the cycles by which the
machine may be ahead. A circle of waits whose leads add up to 0 or less can never move (a marked graph without a token).
"""

from typing import NamedTuple

from evaluator.kernels.arrays import Floats
from evaluator.line.errors import DeadlockError
from evaluator.line.structure import Structure


class _Wait(NamedTuple):
    machine: int
    awaited: int
    lead: float
    buffer: int
    for_room: bool


def gridlock(line: Structure, design: Floats) -> DeadlockError | None:
    """The error for capacities with which the line is sure to stop. Splits and rework may stop it with others too."""
    circle = _circle_without_lead(len(line.nodes), _waits(line, design)) if line.tracks else []
    tracks = [(line.buffers[wait.buffer], wait.for_room) for wait in circle if wait.buffer in line.tracks]
    if not tracks:
        return None
    names = [line.nodes[i].name for i in sorted(wait.machine for wait in circle)]
    crowded = " and ".join(f"{track.name} has {track.pallets}" for track, for_room in tracks if for_room)
    full = ", ".join(line.buffers[wait.buffer].name for wait in circle if wait.for_room)
    scarce = "".join(f", or give {track.name} more than {track.pallets}" for track, for_room in tracks if not for_room)
    return DeadlockError(
        f"the pallets do not fit: {crowded}, with which {', '.join(names)} wait for one another for good; "
        f"take out at least {1 - sum(wait.lead for wait in circle):g}, or enlarge {full}{scarce}.",
        names,
    )


def _waits(line: Structure, design: Floats) -> list[_Wait]:
    waits = []
    for b, (buffer, (source, target)) in enumerate(zip(line.buffers, line.links)):
        up, down = line.nodes[source], line.nodes[target]
        gives_all = (up.disassembly or len(line.outputs[source]) == 1) and not up.scrap_rate
        takes_all = down.assembly or len(line.inputs[target]) == 1
        if (buffer.pallets or (gives_all and takes_all)) and up.batch == down.batch == buffer.quantity == 1:
            pallets = buffer.pallets or 0
            waits.append(_Wait(target, source, pallets, b, for_room=False))
            waits.append(_Wait(source, target, design[b] + up.count - pallets, b, for_room=True))
    return waits


def _circle_without_lead(machines: int, waits: list[_Wait]) -> list[_Wait]:
    """Bellman and Ford's search. Leads are whole, so taking a little off each makes a sum of 0 negative."""
    little = 0.5 / machines
    distance = [0.0] * machines
    reached_by: dict[int, _Wait] = {}
    for _ in range(machines):
        last = None
        for wait in (*waits, *reversed(waits)):
            if (shorter := distance[wait.machine] + wait.lead - little) < distance[wait.awaited]:
                distance[wait.awaited], reached_by[wait.awaited], last = shorter, wait, wait
        if last is None:
            return []
    assert last is not None
    for _ in range(machines):
        last = reached_by[last.machine]
    circle = [last]
    while (earlier := reached_by[circle[-1].machine]) is not last:
        circle.append(earlier)
    return circle
