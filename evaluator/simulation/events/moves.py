"""How parts and pallets pass between machines and buffers."""

from evaluator.kernels.hints import rarely
from evaluator.simulation.draws import inner_kernel, route
from evaluator.simulation.engine import NONE, Record
from evaluator.simulation.events.records import LEFT_AS_GOOD, LEFT_AS_SCRAP, record_cycle
from evaluator.simulation.events.state import BLOCKED, STARVED, State, become, call, crossed, stand_by


@inner_kernel
def deliver_one(state: State, b: int, machine: Record) -> None:
    """To a simple buffer."""
    buffer = state.buffers[b]
    buffer.content = content = buffer.content + 1
    if content > buffer.capacity:
        machine.owes += 1
    else:
        buffer.area -= state.run.now
        machine.parts -= 1
        if buffer.tracks_parts:
            store(state, b, machine.load, 1.0, machine.path)
    # A part behind others cannot start the target. One with an identity still passes on its path, as in `deliver`.
    if state.stations[buffer.target].first_idle != NONE and (content < 2 or buffer.gives_part):
        call(state.run, state.stations, buffer.target, machine.path)


@inner_kernel
def take_one(state: State, b: int, taker: Record) -> None:
    """From a simple buffer."""
    buffer = state.buffers[b]
    buffer.content = content = buffer.content - 1
    if content < buffer.capacity:
        buffer.area += state.run.now
    else:
        _unblock_feeder(state, b, taker)
    if buffer.gives_part:
        copy_part(state.stored_parts[buffer.ring + (buffer.taken & buffer.mask)], state.loads[taker.load])
    buffer.taken += 1


@inner_kernel
def _unblock_feeder(state: State, b: int, taker: Record) -> None:
    """The part that it holds moves into the place that has come free."""
    run, buffer = state.run, state.buffers[b]
    now, m = run.now, buffer.feeder
    machine, path = state.machines[m], crossed(run, state.buffers, state.crossings, taker.path, b)
    if buffer.tracks_parts:
        store(state, b, machine.load, 1.0, path)
    span = now - machine.since
    machine.blocked, machine.held = machine.blocked + span * machine.able, machine.held + span
    machine.since, machine.parts, machine.owes = now, machine.parts - 1, machine.owes - 1
    if span > 0:
        machine.path = path
    rest(state, m)


@inner_kernel
def rest(state: State, m: int) -> None:
    """A machine that has passed on what it can is blocked, or else idle."""
    machine = state.machines[m]
    machine.status = BLOCKED if machine.owes else STARVED
    if not machine.owes and not machine.is_down:
        stand_by(state.run, state.stations, machine, m)


@inner_kernel
def deliver(state: State, b: int, m: int, load: int, parts: float) -> None:
    """Put in what fits of a machine's parts, from place `load` on. The rest blocks the machine."""
    buffer, machine = state.buffers[b], state.machines[m]
    if buffer.simple:
        if parts > 0:
            deliver_one(state, b, machine)
        return
    placed = min(parts, max(buffer.capacity - buffer.content, 0.0))
    buffer.content, buffer.area = buffer.content + parts, buffer.area - placed * state.run.now
    buffer.filled_at = state.run.now
    path = machine.path
    if buffer.tracks_parts or buffer.counts_pallets:
        path = store(state, b, load, placed, path)
    if not buffer.is_track:
        machine.parts -= placed
    call(state.run, state.stations, buffer.target, path)
    if placed < parts:
        number = buffer.blocked_parts + machine.rank
        waiting = state.blocked_parts[number]
        waiting.machine, waiting.parts, waiting.load, waiting.next = m, parts - placed, load + int(placed), NONE
        if buffer.first_blocked == NONE:
            buffer.first_blocked = number
        else:
            state.blocked_parts[buffer.last_blocked].next = number
        buffer.last_blocked = number
        machine.owes += 1


@inner_kernel
def unload(state: State, m: int) -> None:
    """Send a split's parts on their ways one by one, until the machine is blocked, or empty and idle."""
    machine = state.machines[m]
    while machine.unrouted and not machine.owes:
        machine.unrouted, machine.routed = machine.unrouted - 1, machine.routed + 1
        b = route(state.stations[machine.station], machine, state.buffers)
        deliver(state, b, m, machine.load + machine.routed - 1, 1.0)
    rest(state, m)


@inner_kernel
def take(state: State, b: int, taker: Record) -> None:
    """Take what a cycle needs. The places that come free go to the blocked machines, longest waiting first."""
    run, buffer = state.run, state.buffers[b]
    if buffer.simple:
        take_one(state, b, taker)
        return
    freed = min(buffer.need, max(buffer.content - buffer.capacity, 0.0))
    buffer.content, buffer.area = buffer.content - buffer.need, buffer.area + (buffer.need - freed) * run.now
    while freed > 0:
        waiting = state.blocked_parts[buffer.first_blocked]
        m, moved = waiting.machine, min(freed, waiting.parts)
        path = crossed(run, state.buffers, state.crossings, taker.path, b)
        if buffer.tracks_parts:
            store(state, b, waiting.load, moved, path)
        freed, waiting.parts, waiting.load = freed - moved, waiting.parts - moved, waiting.load + int(moved)
        if waiting.parts < 1:
            buffer.first_blocked = waiting.next
        if m == NONE:
            continue
        machine = state.machines[m]
        # One that has only just finished lost no time, and would gain none from another place.
        if machine.since < run.now:
            machine.path = path
        become(run, state.stations[machine.station], machine, BLOCKED)
        if not buffer.is_track:
            machine.parts -= moved
        if waiting.parts < 1:
            machine.owes -= 1
            unload(state, m)
    if rarely(buffer.from_supplier > 0):
        call(run, state.stations, buffer.source, taker.path)
    load_parts(state, buffer, taker)


@inner_kernel
def load_parts(state: State, buffer: Record, taker: Record) -> None:
    """The parts for a cycle count as taken, and the machine's load gets their identities."""
    for k in range(state.stations[buffer.target].batch if buffer.gives_part else 0):
        stored = state.stored_parts[buffer.ring + (buffer.taken + k * int(buffer.quantity) & buffer.mask)]
        copy_part(stored, state.loads[taker.load + k])
    buffer.taken += int(buffer.need)


@inner_kernel
def copy_part(part: Record, copy: Record) -> None:
    copy.product, copy.number, copy.entered = part.product, part.number, part.entered


@inner_kernel
def new_part(state: State, station: Record, part: Record) -> None:
    """A part comes into the line. It gets the next number, and the product whose lot the station is making."""
    run, lots = state.run, state.lots
    if len(lots) and station.in_lot == lots[station.product]:
        station.product, station.in_lot = (station.product + 1) % len(lots), 0
    run.numbered, station.in_lot = run.numbered + 1, station.in_lot + 1
    part.product, part.number, part.entered = station.product, run.numbered, run.now


@inner_kernel
def leave_line(state: State, station: Record, machine: Record, parts: float) -> None:
    """The first so many parts of a machine's load leave the line at an exit."""
    run = state.run
    run.made, run.good, run.last_path = run.made + parts, run.good + parts * station.is_good, machine.path
    for k in range(int(parts) if run.follows_parts else 0):
        part = state.loads[machine.load + k]
        if len(state.lots):
            state.made[part.product] += station.is_good
        if rarely(station.is_recorded > 0):
            record_cycle(run, state.records, state.machines, part, LEFT_AS_GOOD if station.is_good else LEFT_AS_SCRAP)


@inner_kernel
def store(state: State, b: int, load: int, parts: float, path: int) -> int:
    """Keep the parts that enter a buffer from place `load` on, if it tracks them.

    Returns the critical path onwards. That notes a buffer in which a longer way, or one more pallet, would change when
    they arrive.
    """
    run, buffer = state.run, state.buffers[b]
    if buffer.travel > 0 or buffer.counts_pallets:
        path = crossed(run, state.buffers, state.crossings, path, -1 - b)
    for k in range(int(parts) if buffer.tracks_parts else 0):
        part = state.stored_parts[buffer.ring + (buffer.entered & buffer.mask)]
        part.arrives, part.path = run.now + buffer.travel, path
        if buffer.gives_part:
            copy_part(state.loads[load + k], part)
        if rarely(buffer.is_recorded > 0):
            record_cycle(run, state.records, state.machines, state.loads[load + k], b)
        buffer.entered += 1
    return path
