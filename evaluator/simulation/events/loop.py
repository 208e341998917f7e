"""The event loop: machines finish, and start again. Where it can, a cycle includes its repairs from the outset."""

import numpy as np

from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.hints import rarely
from evaluator.kernels.references import by_reference
from evaluator.simulation.draws import inner_kernel, is_scrap, lean_kernel, with_repairs, work_time
from evaluator.simulation.engine import NONE, Record, Records, index
from evaluator.simulation.events.callers import attend_caller, hand_over
from evaluator.simulation.events.interruptions import change_shifts, end_setup, fail_or_recover
from evaluator.simulation.events.moves import (
    copy_part,
    deliver,
    deliver_one,
    leave_line,
    load_parts,
    new_part,
    rest,
    take,
    take_one,
    unload,
)
from evaluator.simulation.events.queue import drop_first, schedule
from evaluator.simulation.events.records import LEFT_AS_SCRAP, record_cycle
from evaluator.simulation.events.staffing import assign_members, begin_setup, begin_work, resume_work
from evaluator.simulation.events.state import (
    BLOCKED,
    BUSY,
    SETTING_UP,
    STARVED,
    State,
    become,
    call,
    count_crossings,
    crossed,
)
from evaluator.simulation.setups import planned_stops

# Times that differ by no more than this in their last bits, about a part in 10^13, differ only by rounding.
_SAME_TIME = 512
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
    event_queues: Ints,
    modes: Records,
    blocked_parts: Records,
    stored_parts: Records,
    loads: Records,
    made: Floats,
    crews: Records,
    members: Records,
    callers: Records,
    histograms: Floats,
    crossings: Records,
    records: Records,
    stops: Records,
    breaks: Records,
    lots: Ints,
    cycle_times: Floats,
    changeovers: Floats,
    lists: Floats,
) -> None:
    """Each runs until it has made `parts`, or to the time `until`, or until its records must be taken."""
    shared = stops, breaks, lots, cycle_times, changeovers, lists
    for r in range(len(runs)):
        core = runs[r], stations[r], buffers[r], machines[r], event_queues[r], modes[r]
        parts_held = blocked_parts[r], stored_parts[r], loads[r], made[r]
        extras = crews[r], members[r], callers[r], histograms[r], crossings[r], records[r]
        state = State(*core, *parts_held, *extras, *shared)  # type: ignore[arg-type]
        _run(by_reference(state), parts, until)
        count_crossings(runs[r], buffers[r], crossings[r], False)


@inner_kernel
def _run(state: State, parts: float, until: float) -> None:
    run, stations, machines, queue = state.run, state.stations, state.machines, state.event_queue
    # Changes of shift and members who come free are not in the event queue. `alarm` is the first of those.
    idle_failures, alarm = 0, min(run.turn, run.release)
    limit = min(alarm, until)
    while run.made < parts and idle_failures < _MOST_IDLE_FAILURES:
        now, entry = machines[index(run.first & run.machine_bits)].wakes, run.first
        if rarely(now >= limit):
            if min(now, alarm) >= until:
                run.now = until if until < np.inf else run.now
                return
            now, entry = alarm, np.float64(alarm).view(np.int64)
        last_entry = entry + _SAME_TIME | run.machine_bits
        run.now, run.soon = now, np.int64(last_entry).view(np.float64)
        # All that finish at this instant do so before any starts, so that a merge sees every part that arrives.
        while run.first <= last_entry:
            m = index(run.first & run.machine_bits)
            machine = machines[m]
            if rarely(machine.health_change < machine.due):
                fail_or_recover(run, stations, machines, queue, state.modes, state.crews, state.lists, state.records, m)
                idle_failures += 1
                continue
            idle_failures = 0
            drop_first(run, queue, machine, m)
            if machine.status == BUSY:
                is_last = run.first > last_entry and not rarely(run.turn <= run.soon)
                if machine.in_series and is_last and not rarely(machine.parts < 1):
                    _finish_and_start(state, m)
                    break
                _finish(state, m)
            elif rarely(machine.status == SETTING_UP):
                end_setup(run, stations, machines, queue, state.crews, state.records, m)
            else:
                call(run, stations, machine.station, machine.path)
        if rarely(run.turn <= run.soon):
            change_shifts(run, stations, machines, queue, state.members, state.breaks)
        while run.first_called != NONE:
            i = run.first_called
            run.first_called, stations[i].called = stations[i].next_called, False
            _start(state, i)
        # Members are assigned last, so that every machine which asks at this instant has its chance.
        if rarely(run.release <= run.soon):
            assign_members(run, stations, machines, queue, state.modes, state.crews, state.members, state.lists)
            alarm = min(run.turn, run.release)
            limit = min(alarm, until)
            if run.recorded > run.most_records:
                return


@inner_kernel
def _finish_and_start(state: State, m: int) -> None:
    """A shortcut for a machine `in_series` whose event is the last of its instant, as most are.

    It would be the first to start. So it gets the result of `_finish` and `_start` without joining their lists.
    """
    run, machine = state.run, state.machines[m]
    now, station, inlet, outlet = run.now, state.stations[machine.station], machine.inlet, machine.outlet
    machine.held += now - machine.since
    machine.since = machine.ended = now
    kept = 1.0
    if station.scrap_rate > 0 and rarely(_scrap(state, station, machine, 1) < 1):
        run.made, machine.parts, kept = run.made + 1, 0.0, 0.0
    if outlet == NONE:
        leave_line(state, station, machine, kept)
        machine.parts = 0.0
    elif kept > 0:
        deliver_one(state, outlet, machine)
    if machine.owes:
        machine.status = BLOCKED
        return
    station.path = machine.path
    if inlet != NONE:
        buffer = state.buffers[inlet]
        if buffer.content < 1:
            machine.status, machine.next, station.first_idle = STARVED, NONE, m
            return
        if buffer.tracks_parts and _arrival(buffer, state.stored_parts)[0] > run.soon:
            rest(state, m)
            return
        take_one(state, inlet, machine)
    machine.parts = 1.0
    _time_cycle(state, station, m)
    schedule(run, state.event_queue, machine, m)


@inner_kernel
def _finish(state: State, m: int) -> None:
    """A cycle ends: scrap is removed, and the other parts and the pallets leave as far as there is room."""
    run, buffers, machine = state.run, state.buffers, state.machines[m]
    station = state.stations[machine.station]
    machine.held += (run.now - machine.since) * machine.parts
    machine.since = run.now
    parts = kept = machine.parts
    if station.sole_output != NONE and parts > 0:
        deliver_one(state, station.sole_output, machine)
        rest(state, m)
        return
    machine.ended = run.now
    if rarely(run.before_service > 0) and parts > 0 and station.first_input != NONE:
        _vacate(state, station, machine)
    if station.scrap_rate > 0:
        kept = _scrap(state, station, machine, int(parts))
        run.made += parts - kept
    if station.is_exit:
        leave_line(state, station, machine, kept)
        # In a closed loop, the pallets go on.
        kept = parts
    machine.parts = kept * station.copies
    b, following = station.first_output, station.first_fill
    if b == NONE or buffers[b].next_output != NONE:
        machine.unrouted, machine.routed = 0 if b == NONE else int(kept), 0
        b, following = following, NONE if following == NONE else buffers[following].next_output
    while b != NONE:
        deliver(state, index(b), m, machine.load, parts if buffers[b].is_track else kept)
        b, following = following, NONE if following == NONE else buffers[following].next_output
    unload(state, m)


@inner_kernel
def _scrap(state: State, station: Record, machine: Record, parts: int) -> float:
    """How many of its parts are good. They move to the front of its load."""
    kept = 0
    for k in range(parts):
        if not is_scrap(station, machine):
            if state.run.follows_parts:
                copy_part(state.loads[machine.load + k], state.loads[machine.load + kept])
            kept += 1
        elif rarely(state.run.records_all > 0):
            record_cycle(state.run, state.records, state.machines, state.loads[machine.load + k], LEFT_AS_SCRAP)
    return float(kept)


@inner_kernel
def _vacate(state: State, station: Record, machine: Record) -> None:
    """Before service, a batch counts as being in its buffer until it is finished."""
    run, buffers, b = state.run, state.buffers, station.first_input
    # A synchronous cycle cannot have used a part that has only just arrived.
    while buffers[b].content - (station.synchronous and buffers[b].filled_at == run.now) < station.batch:
        b = buffers[b].next_input
    buffer = buffers[b]
    buffer.content, buffer.area = buffer.content - buffer.need, buffer.area + buffer.need * run.now
    load_parts(state, buffer, machine)
    if not _has_room(state.stations[buffer.source], buffers, b):
        call(run, state.stations, buffer.source, crossed(run, buffers, state.crossings, machine.path, b))


@inner_kernel
def _start(state: State, i: int) -> None:
    """Start as many of a station's idle machines as can work."""
    run, buffers, station = state.run, state.buffers, state.stations[i]
    while station.first_idle != NONE and station.on_shift:
        m = station.first_idle
        machine = state.machines[m]
        if station.sole_input != NONE:
            if buffers[station.sole_input].content < 1:
                return
            if buffers[station.sole_input].tracks_parts and _must_wait(
                state, m, *_arrival(buffers[station.sole_input], state.stored_parts)
            ):
                return
            machine.starved += run.now - machine.since
            machine.since, machine.status, machine.path = run.now, BUSY, station.path
            take_one(state, station.sole_input, machine)
        else:
            if rarely(station.caller != NONE) and not attend_caller(state, station, m):
                return
            b, ready, path = _supply(state, station)
            if _must_wait(state, m, ready, path) or not _load(state, station, machine, b):
                return
            if rarely(station.caller != NONE):
                hand_over(state, station, machine)
                continue
        station.first_idle, machine.parts = machine.next, station.batch
        _time_cycle(state, station, m)
        schedule(run, state.event_queue, machine, m)


@inner_kernel
def _must_wait(state: State, m: int, ready: float, path: int) -> bool:
    """If only a conveyor is in the way, the machine is woken when its part arrives."""
    machine = state.machines[m]
    if ready <= state.run.soon:
        return False
    if ready < machine.due:
        machine.due, machine.path = ready, path
        schedule(state.run, state.event_queue, machine, m)
    return True


@inner_kernel
def _load(state: State, station: Record, machine: Record, b: int) -> bool:
    """Take from input `b`, if any, and from all its needs. False if it is blocked before service."""
    run, buffers, following = state.run, state.buffers, station.first_need
    blocked = rarely(run.before_service > 0) and not _has_room(station, buffers, NONE)
    become(run, station, machine, BLOCKED if blocked else BUSY)
    machine.path = station.path
    if b == NONE and following != NONE:
        b, following = following, buffers[following].next_input
    while b != NONE and not run.before_service:
        take(state, b, machine)
        b, following = following, index(NONE) if following == NONE else buffers[following].next_input
    return not blocked


@inner_kernel
def _supply(state: State, station: Record) -> tuple[int, float, int]:
    """The input to take from; when all that a cycle needs will have arrived; and the path of the last to arrive."""
    chosen, ready, path = index(NONE), 0.0 if station.first_input == NONE else np.inf, -1
    b = station.first_input
    while b != NONE:
        buffer = state.buffers[b]
        arrives, cause = _arrival(buffer, state.stored_parts)
        if arrives < ready:
            chosen, ready, path = b, arrives, cause
        # A merge waits for a full conveyor, or a rework loop could fill up.
        if ready <= state.run.soon or (buffer.travel > 0 and buffer.content >= buffer.capacity):
            break
        b = buffer.next_input
    b = station.first_need
    while b != NONE:
        arrives, cause = _arrival(state.buffers[b], state.stored_parts)
        if arrives > ready:
            ready, path = arrives, cause
        b = state.buffers[b].next_input
    return chosen, ready, path


@inner_kernel
def _arrival(buffer: Record, stored_parts: Records) -> tuple[float, int]:
    """When the last part that a cycle needs from this buffer is at its end, and that part's critical path."""
    if buffer.content < buffer.need:
        return np.inf, -1
    if buffer.travel <= 0:
        return 0.0, -1
    part = stored_parts[buffer.ring + (buffer.taken + int(buffer.need) - 1 & buffer.mask)]
    return part.arrives, part.path


@inner_kernel
def _has_room(station: Record, buffers: Records, vacated: int) -> bool:
    """Whether all its outputs take a batch; or did so before one was taken from the buffer `vacated`."""
    b = station.first_output
    while b != NONE and buffers[b].content + buffers[b].need * (b == vacated) + station.batch <= buffers[b].capacity:
        b = buffers[b].next_output
    return bool(b == NONE)


@inner_kernel
def _time_cycle(state: State, station: Record, m: int) -> None:
    """Draw the cycle that machine `m` begins now, and set when it is due."""
    run, machine = state.run, state.machines[m]
    cycle, setup = _identify_parts(state, machine) if run.follows_parts else (station.cycle, 0.0)
    if rarely(machine.begun == machine.next_stop):
        pause, machine.next_stop = planned_stops(state.stops, station.first_stop, station.end_stop, machine.begun)
        setup, machine.set_up = setup + pause, machine.set_up + pause
    machine.begun += 1
    work = work_time(station, machine, state.lists, cycle)
    if not station.interrupted:
        machine.due = run.now + setup + with_repairs(station, machine, state.modes, state.lists, work)
        return
    machine.work_left = work
    if not rarely(station.staffed > 0):
        machine.health_change += setup
        begin_work(station, machine, run.now + setup)
        return
    machine.manual_left = 0.0 if station.operator == NONE else min(station.manual / cycle, 1.0) * work
    if setup > 0:
        begin_setup(run, state.stations, state.machines, state.crews, m, setup)
    else:
        resume_work(run, state.stations, state.machines, state.crews, m)


@inner_kernel
def _identify_parts(state: State, machine: Record) -> tuple[float, float]:
    """Number the parts at an entry. Returns the cycle time and the changeovers that the parts' products need.

    A mixed batch takes its longest cycle, and every changeover within it.
    """
    i = machine.station
    station, setup = state.stations[i], 0.0
    machine.started, cycle = state.run.now, 0.0 if len(state.lots) else station.cycle
    for k in range(machine.load, machine.load + station.batch):
        if station.is_entry:
            new_part(state, station, state.loads[k])
        if len(state.lots):
            product = state.loads[k].product
            if product != machine.product and machine.product >= 0:
                setup += state.changeovers[i, machine.product, product]
            cycle, machine.product = max(cycle, state.cycle_times[i, product]), product
    machine.worked, machine.set_up = machine.worked + cycle, machine.set_up + setup
    return cycle, setup
