"""How parts and pallets pass between machines and buffers."""

from evaluator.simulation.draws import inner_kernel, route
from evaluator.simulation.engine import NONE, Record
from evaluator.simulation.events.floor import BLOCKED, STARVED, UP, Floor, become, call, crossed, stand_by


@inner_kernel
def deliver_one(floor: Floor, b: int, machine: Record) -> None:
    """To a simple buffer."""
    buffer = floor.buffers[b]
    buffer.content += 1
    if buffer.content > buffer.capacity:
        machine.owes += 1
    else:
        buffer.area -= floor.run.now
        machine.parts -= 1
        if buffer.has_riders:
            _board(floor, b, 0, 1.0, machine.path)
    # A part behind others changes nothing for the target.
    if buffer.content == 1:
        call(floor.run, floor.stations, buffer.target, machine.path)


@inner_kernel
def take_one(floor: Floor, b: int, taker: Record) -> None:
    """From a simple buffer."""
    run, buffer = floor.run, floor.buffers[b]
    buffer.content, buffer.taken = buffer.content - 1, buffer.taken + 1
    if buffer.content < buffer.capacity:
        buffer.area += run.now
        return
    machine, path = floor.machines[buffer.feeder], crossed(run, floor.buffers, floor.crossings, taker.path, b)
    if buffer.has_riders:
        _board(floor, b, 0, 1.0, path)
    span = run.now - machine.since
    machine.blocked, machine.held = machine.blocked + span * machine.able, machine.held + span
    machine.since, machine.parts, machine.owes = run.now, machine.parts - 1, machine.owes - 1
    if span > 0:
        machine.path = path
    rest(floor, buffer.feeder)


@inner_kernel
def rest(floor: Floor, m: int) -> None:
    """A machine that has passed on what it can is blocked, or else idle."""
    machine = floor.machines[m]
    machine.status = BLOCKED if machine.owes else STARVED
    if not machine.owes and machine.health == UP:
        stand_by(floor.run, floor.stations, machine, m)


@inner_kernel
def deliver(floor: Floor, b: int, m: int, tray: int, parts: float) -> None:
    """Put in what fits of a machine's parts, from place `tray` on. It is left offering the rest."""
    buffer, machine = floor.buffers[b], floor.machines[m]
    if buffer.simple:
        if parts > 0:
            deliver_one(floor, b, machine)
        return
    placed = min(parts, max(buffer.capacity - buffer.content, 0.0))
    buffer.content, buffer.area = buffer.content + parts, buffer.area - placed * floor.run.now
    buffer.filled_at = floor.run.now
    path = machine.path
    if buffer.has_riders or buffer.counts_pallets:
        path = _board(floor, b, tray, placed, path)
    if not buffer.is_track:
        machine.parts -= placed
    call(floor.run, floor.stations, buffer.target, path)
    if placed < parts:
        number = buffer.offers + machine.rank
        offer = floor.offers[number]
        offer.machine, offer.parts, offer.tray, offer.next = m, parts - placed, tray + int(placed), NONE
        if buffer.first_offer == NONE:
            buffer.first_offer = number
        else:
            floor.offers[buffer.last_offer].next = number
        buffer.last_offer = number
        machine.owes += 1


@inner_kernel
def unload(floor: Floor, m: int) -> None:
    """Send a split's parts on their ways one by one, until the machine is blocked, or empty and idle."""
    machine = floor.machines[m]
    while machine.unrouted and not machine.owes:
        machine.unrouted, machine.routed = machine.unrouted - 1, machine.routed + 1
        b = route(floor.stations[machine.station], machine, floor.buffers)
        deliver(floor, b, m, machine.tray + machine.routed - 1, 1.0)
    rest(floor, m)


@inner_kernel
def take(floor: Floor, b: int, taker: Record) -> None:
    """Take what a cycle needs. The places that come free go to the blocked machines, longest waiting first."""
    run, buffer = floor.run, floor.buffers[b]
    if buffer.simple:
        take_one(floor, b, taker)
        return
    freed = min(buffer.need, max(buffer.content - buffer.capacity, 0.0))
    buffer.content, buffer.area = buffer.content - buffer.need, buffer.area + (buffer.need - freed) * run.now
    while freed > 0:
        offer = floor.offers[buffer.first_offer]
        m, moved = offer.machine, min(freed, offer.parts)
        path = crossed(run, floor.buffers, floor.crossings, taker.path, b)
        if buffer.has_riders:
            _board(floor, b, offer.tray, moved, path)
        freed, offer.parts, offer.tray = freed - moved, offer.parts - moved, offer.tray + int(moved)
        if offer.parts < 1:
            buffer.first_offer = offer.next
        if m == NONE:
            continue
        machine = floor.machines[m]
        # One that has only just finished lost no time, and would gain none from another place.
        if machine.since < run.now:
            machine.path = path
        become(run, floor.stations[machine.station], machine, BLOCKED)
        if not buffer.is_track:
            machine.parts -= moved
        if offer.parts < 1:
            machine.owes -= 1
            unload(floor, m)
    if buffer.gives_product:
        for k in range(floor.stations[buffer.target].batch):
            rider = floor.riders[buffer.ring + (buffer.taken + k * int(buffer.quantity) & buffer.mask)]
            floor.trays[taker.tray + k] = rider.product
    buffer.taken += int(buffer.need)


@inner_kernel
def _board(floor: Floor, b: int, tray: int, parts: float, path: int) -> int:
    """The path onwards. It notes a buffer in which a longer way, or one more pallet, would change when they arrive."""
    run, buffer = floor.run, floor.buffers[b]
    if buffer.travel > 0 or buffer.counts_pallets:
        path = crossed(run, floor.buffers, floor.crossings, path, -1 - b)
    for k in range(int(parts) if buffer.has_riders else 0):
        rider = floor.riders[buffer.ring + (buffer.boarded & buffer.mask)]
        rider.arrives, rider.path = run.now + buffer.travel, path
        if buffer.gives_product:
            rider.product = floor.trays[tray + k]
        buffer.boarded += 1
    return path
