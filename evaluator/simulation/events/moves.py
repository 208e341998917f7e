"""How parts and pallets pass between machines and buffers."""

from evaluator.simulation.draws import inner_kernel, route
from evaluator.simulation.engine import NONE, Record
from evaluator.simulation.events.floor import BLOCKED, STARVED, UP, Floor, become, call, crossed, stand_by


@inner_kernel
def change_level(run: Record, buffer: Record, parts: float) -> None:
    buffer.area += (run.now - buffer.since) * min(buffer.content, buffer.capacity)
    buffer.content += parts
    buffer.since = run.now


@inner_kernel
def deliver(floor: Floor, b: int, m: int, tray: int, parts: float) -> None:
    """Put in what fits of a machine's parts, from place `tray` on. It is left offering the rest."""
    buffer, machine = floor.buffers[b], floor.machines[m]
    placed = min(parts, max(buffer.capacity - buffer.content, 0.0))
    change_level(floor.run, buffer, parts)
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
    machine.status = BLOCKED if machine.owes else STARVED
    if not machine.owes and machine.health == UP:
        stand_by(floor.run, floor.stations, machine, m, machine.path)


@inner_kernel
def take(floor: Floor, b: int, taker: Record) -> None:
    """Take what a cycle needs. The places that come free go to the blocked machines, longest waiting first."""
    run, buffer = floor.run, floor.buffers[b]
    freed = min(buffer.need, buffer.content - buffer.capacity)
    change_level(run, buffer, -buffer.need)
    buffer.passed += buffer.need
    while freed > 0:
        offer = floor.offers[buffer.first_offer]
        m, moved = offer.machine, min(freed, offer.parts)
        path = crossed(run, floor.buffers, floor.crossings, taker.path, b)
        if buffer.has_riders:
            _board(floor, b, offer.tray, moved, path)
        freed, offer.parts, offer.tray = freed - moved, offer.parts - moved, offer.tray + int(moved)
        if not offer.parts:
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
        if not offer.parts:
            machine.owes -= 1
            unload(floor, m)
    if buffer.gives_product:
        for k in range(floor.stations[buffer.target].batch):
            rider = floor.riders[buffer.ring + (buffer.alighted + k * int(buffer.quantity) & buffer.mask)]
            floor.trays[taker.tray + k] = rider.product
    buffer.alighted += int(buffer.need)


@inner_kernel
def _board(floor: Floor, b: int, tray: int, parts: float, path: int) -> int:
    """The path onwards. It notes a buffer in which a longer way, or one more pallet, would change when they arrive."""
    run, buffer = floor.run, floor.buffers[b]
    if buffer.travel or buffer.counts_pallets:
        path = crossed(run, floor.buffers, floor.crossings, path, ~int(b))
    for k in range(int(parts) if buffer.has_riders else 0):
        rider = floor.riders[buffer.ring + (buffer.boarded & buffer.mask)]
        rider.arrives, rider.path = run.now + buffer.travel, path
        if buffer.gives_product:
            rider.product = floor.trays[tray + k]
        buffer.boarded += 1
    return path
