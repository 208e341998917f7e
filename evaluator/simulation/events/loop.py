"""The event loop: machines finish, and start again. Where it can, a cycle includes its repairs from the outset."""

import numpy as np

from evaluator.kernels.arrays import Floats, Ints
from evaluator.simulation.draws import inner_kernel, is_scrap, lean_kernel, with_repairs, work_time
from evaluator.simulation.engine import NONE, Record, Records, index
from evaluator.simulation.events.floor import BLOCKED, BUSY, Floor, become, call, count_crossings, crossed, schedule
from evaluator.simulation.events.interruptions import change_shifts, expose, fail_or_recover
from evaluator.simulation.events.moves import change_level, deliver, take, unload
from evaluator.simulation.setups import planned_stops

# Events closer than this share of the clock differ only by rounding.
_SAME_TIME = 1e-13
# On the calendar, failures go on when nothing else does. After so many in a row, the caller looks for a deadlock.
_MOST_IDLE_FAILURES = 100_000


@lean_kernel
def run_replications(
    parts: float,
    until: float,
    runs: Records,
    stations: Records,
    buffers: Records,
    machines: Records,
    agendas: Ints,
    modes: Records,
    offers: Records,
    riders: Records,
    trays: Ints,
    made: Floats,
    crews: Records,
    crossings: Records,
    stops: Records,
    breaks: Records,
    lots: Ints,
    cycle_times: Floats,
    changeovers: Floats,
) -> None:
    """Each runs until it has made `parts`, or to the time `until`."""
    for r in range(len(runs)):
        own = runs[r], stations[r], buffers[r], machines[r], agendas[r], modes[r], offers[r], riders[r], trays[r]
        _run(Floor(*own, made[r], crews[r], crossings, stops, breaks, lots, cycle_times, changeovers), parts, until)
        count_crossings(runs[r], buffers[r], crossings)


@inner_kernel
def _run(floor: Floor, parts: float, until: float) -> None:
    run, stations, machines, agenda = floor.run, floor.stations, floor.machines, floor.agenda
    idle_failures = 0
    while run.made < parts and idle_failures < _MOST_IDLE_FAILURES:
        first = machines[np.uint64(agenda[1] & run.machine_bits)]
        now = min(min(first.due, first.trouble), run.turn)
        if now >= until:
            if until < np.inf:
                run.now = until
            return
        last_entry = np.float64(now * (1 + _SAME_TIME)).view(np.int64) | run.machine_bits
        run.now, run.soon = now, np.int64(last_entry).view(np.float64)
        # All that finish at this instant do so before any starts, so that a merge sees every part that arrives.
        while agenda[1] <= last_entry:
            m = index(agenda[1] & run.machine_bits)
            machine = machines[m]
            if machine.trouble < machine.due:
                fail_or_recover(run, stations, machines, agenda, floor.modes, floor.crews, m)
                idle_failures += 1
                continue
            machine.due, idle_failures = np.inf, 0
            schedule(run, agenda, machine, m)
            if machine.status == BUSY:
                _finish(floor, m)
            else:
                call(run, stations, machine.station, machine.path)
        if run.turn <= run.soon:
            change_shifts(run, stations, machines, agenda, floor.breaks)
        while run.first_called != NONE:
            i = run.first_called
            run.first_called, stations[i].called = stations[i].next_called, False
            _start(floor, i)


@inner_kernel
def _finish(floor: Floor, m: int) -> None:
    run, buffers, machine = floor.run, floor.buffers, floor.machines[m]
    station = floor.stations[machine.station]
    machine.held += (run.now - machine.since) * machine.parts
    machine.since = run.now
    parts = kept = machine.parts
    if station.scrap_rate:
        kept = _scrap(floor, station, machine)
        run.made += parts - kept
    if station.is_exit:
        run.made, run.good, run.last_path = run.made + kept, run.good + kept * station.is_good, machine.path
        for k in range(int(kept) if len(floor.lots) and station.is_good else 0):
            floor.made[floor.trays[machine.tray + k]] += 1
        # In a closed loop, the pallets go on.
        kept = parts
    if run.before_service and parts and station.first_input != NONE:
        _vacate(floor, station, machine)
    machine.parts = kept * station.copies
    b, following = station.first_output, station.first_fill
    if b == NONE or buffers[b].next_output != NONE:
        machine.unrouted, machine.routed = 0 if b == NONE else int(kept), 0
        b, following = following, NONE if following == NONE else buffers[following].next_output
    while b != NONE:
        deliver(floor, index(b), m, machine.tray, parts if buffers[b].is_track else kept)
        b, following = following, NONE if following == NONE else buffers[following].next_output
    unload(floor, m)


@inner_kernel
def _scrap(floor: Floor, station: Record, machine: Record) -> float:
    """How many of its parts are good. They close ranks on the tray."""
    kept = 0
    for k in range(int(machine.parts)):
        if not is_scrap(station, machine):
            if len(floor.lots):
                floor.trays[machine.tray + kept] = floor.trays[machine.tray + k]
            kept += 1
    return float(kept)


@inner_kernel
def _vacate(floor: Floor, station: Record, machine: Record) -> None:
    """Before service, a batch counts as being in its buffer until it is finished."""
    run, buffers, b = floor.run, floor.buffers, station.first_input
    # A synchronous cycle cannot have used a part that has only just arrived.
    while buffers[b].content - (station.synchronous and buffers[b].since == run.now) < station.batch:
        b = buffers[b].next_input
    change_level(run, buffers[b], -buffers[b].need)
    buffers[b].passed += buffers[b].need
    if not _has_room(floor.stations[buffers[b].source], buffers, b):
        call(run, floor.stations, buffers[b].source, crossed(run, buffers, floor.crossings, machine.path, b))


@inner_kernel
def _start(floor: Floor, i: int) -> None:
    """Start as many of a station's idle machines as can work."""
    run, buffers, station = floor.run, floor.buffers, floor.stations[i]
    while station.first_idle != NONE and station.on_shift:
        m = station.first_idle
        machine = floor.machines[m]
        b, ready, path = _supply(floor, station)
        if ready > run.soon:
            if ready < np.inf:
                machine.due, machine.path = ready, path
                schedule(run, floor.agenda, machine, m)
            return
        if run.before_service and not _has_room(station, buffers, NONE):
            become(run, station, machine, BLOCKED)
            return
        become(run, station, machine, BUSY)
        station.first_idle, machine.parts, machine.path = machine.next, station.batch, station.path
        following = station.first_need
        if b == NONE:
            b, following = following, NONE if following == NONE else buffers[following].next_input
        while b != NONE and not run.before_service:
            take(floor, index(b), machine)
            b, following = following, NONE if following == NONE else buffers[following].next_input
        _time_cycle(floor, i, machine)
        schedule(run, floor.agenda, machine, m)


@inner_kernel
def _supply(floor: Floor, station: Record) -> tuple[int, float, int]:
    """The input to take from; when all that a cycle needs will have arrived; and the path of the last to arrive."""
    chosen, ready, path = index(NONE), 0.0 if station.first_input == NONE else np.inf, -1
    b = station.first_input
    while b != NONE:
        buffer = floor.buffers[b]
        arrives, cause = _arrival(buffer, floor.riders)
        if arrives < ready:
            chosen, ready, path = b, arrives, cause
        # A merge waits for a full conveyor, or a rework loop could fill up.
        if ready <= floor.run.soon or (buffer.travel and buffer.content >= buffer.capacity):
            break
        b = buffer.next_input
    b = station.first_need
    while b != NONE:
        arrives, cause = _arrival(floor.buffers[b], floor.riders)
        if arrives > ready:
            ready, path = arrives, cause
        b = floor.buffers[b].next_input
    return chosen, ready, path


@inner_kernel
def _arrival(buffer: Record, riders: Records) -> tuple[float, int]:
    if buffer.content < buffer.need:
        return np.inf, -1
    if not buffer.travel:
        return 0.0, -1
    rider = riders[buffer.ring + (buffer.alighted + int(buffer.need) - 1 & buffer.mask)]
    return rider.arrives, rider.path


@inner_kernel
def _has_room(station: Record, buffers: Records, vacated: int) -> bool:
    """Whether all its outputs take a batch; or did so before one was taken from the buffer `vacated`."""
    b = station.first_output
    while b != NONE and buffers[b].content + buffers[b].need * (b == vacated) + station.batch <= buffers[b].capacity:
        b = buffers[b].next_output
    return bool(b == NONE)


@inner_kernel
def _time_cycle(floor: Floor, i: int, machine: Record) -> None:
    station = floor.stations[i]
    cycle, setup = _by_product(floor, i, machine) if len(floor.lots) else (station.cycle, 0.0)
    if machine.begun == machine.next_stop:
        pause, machine.next_stop = planned_stops(floor.stops, station.first_stop, station.end_stop, machine.begun)
        setup += pause
    machine.begun, machine.worked, machine.set_up = machine.begun + 1, machine.worked + cycle, machine.set_up + setup
    begins, work = floor.run.now + setup, work_time(station, machine, cycle)
    if not station.attended:
        work = with_repairs(station, machine, floor.modes, work)
    elif station.calendar:
        machine.trouble += setup
    else:
        expose(machine, begins, work)
    machine.due = begins + work


@inner_kernel
def _by_product(floor: Floor, i: int, machine: Record) -> tuple[float, float]:
    """The cycle time and the changeovers. A mixed batch takes its longest cycle, and every changeover within it."""
    station, cycle, setup = floor.stations[i], 0.0, 0.0
    for k in range(machine.tray, machine.tray + station.batch):
        if station.is_entry:
            if station.in_lot == floor.lots[station.product]:
                station.product, station.in_lot = (station.product + 1) % len(floor.lots), 0
            floor.trays[k], station.in_lot = station.product, station.in_lot + 1
        product = floor.trays[k]
        if product != machine.product and machine.product >= 0:
            setup += floor.changeovers[i, machine.product, product]
        cycle, machine.product = max(cycle, floor.cycle_times[i, product]), product
    return cycle, setup
