"""Discrete parts on any line: an event each time a machine finishes. Repairs are drawn as part of the service time."""

import numpy as np

from evaluator.line.deadlock import Waits
from evaluator.simulation.draws import (
    DICE,
    inner_kernel,
    lean_kernel,
    lifetime,
    luck,
    repair_time,
    route,
    seeded,
    service_time,
)
from evaluator.simulation.engine import (
    BUFFER,
    MODE,
    NONE,
    STATION,
    Layout,
    Record,
    Records,
    Tally,
    record_type,
    replicated,
)

_BUSY, _STARVED, _BLOCKED = range(3)
# `next` links a machine into its station's idle list, or into the queue at a full buffer. `parts` are those on it.
_MACHINE = record_type("due since starved blocked held repaired", "status parts", "station next", DICE)
# A station is `called` when it may be able to start; the called ones form a linked list.
_STATION = record_type("", "called", "first_idle next_called", STATION)
# `content` includes the part that each blocked machine offers. So a buffer without places needs no special case.
_BUFFER = record_type("since", "", "first_blocked last_blocked", BUFFER)
_RUN = record_type("now", "made good before_service", "first_called")
# Events closer than this share of the clock differ only by rounding.
_SAME_TIME = 1e-13


class Events:
    def __init__(self, layout: Layout, seed: int, replications: range) -> None:
        copies, counts = len(replications), layout.stations["machines"]
        owner = np.repeat(np.arange(len(counts)), counts)
        self._layout, self._modes = layout, replicated(layout.modes, MODE, copies)
        self._first = counts.cumsum() - counts
        self._runs = np.zeros(copies, _RUN)
        self._runs["first_called"], self._runs["before_service"] = NONE, layout.before_service
        self._stations = replicated(layout.stations, _STATION, copies)
        self._stations["first_idle"] = NONE
        self._buffers = replicated(layout.buffers, _BUFFER, copies)
        self._buffers["first_blocked"] = NONE
        # Every machine is due at time 0, with the pallets for which the buffer after it has no room.
        self._machines = seeded(_MACHINE, layout.stations, seed, replications)
        self._machines["station"] = owner
        self._buffers["content"] = np.minimum(layout.buffers["content"], layout.buffers["capacity"])
        extra = np.zeros(len(counts))
        np.add.at(extra, layout.buffers["source"], layout.buffers["content"] - self._buffers["content"][0])
        batch, rank = layout.stations["batch"][owner], np.arange(len(owner)) - self._first[owner]
        self._machines["parts"] = np.clip(extra[owner] - rank * batch, 0, batch)
        # A tournament tree: node j names the earlier machine of nodes 2j and 2j + 1, and the leaves name them all.
        agenda = np.tile(np.arange(len(owner), dtype=np.uint32), 2)
        for node in range(len(owner) - 1, 0, -1):
            agenda[node] = agenda[2 * node]
        self._agendas = np.tile(agenda, (copies, 1))
        self.state = self._runs, self._buffers, self._machines, self._modes

    def advance(self, parts: int) -> bool:
        _run(parts, self._runs, self._stations, self._buffers, self._machines, self._agendas, self._modes)
        return bool((self._runs["made"] >= parts).all())

    def tally(self, *states: Records) -> Tally:
        runs, buffers, machines, modes = states
        now = runs["now"][..., None]
        life = machines["life"]
        if self._layout.stations["calendar"][0]:
            life = np.maximum(
                life
                - np.maximum(
                    np.where(machines["due"] < np.inf, machines["due"], 0), np.maximum(now, machines["repaired"])
                ),
                0,
            )
        span = now - machines["since"]
        return Tally(
            time=runs["now"],
            good=runs["good"].astype(float),
            held=(machines["held"] + span * machines["parts"]).sum(axis=-1) * (1 - runs["before_service"]),
            levels=buffers["area"] + (now - buffers["since"]) * np.minimum(buffers["content"], buffers["capacity"]),
            flows=buffers["passed"].copy(),
            starved=self._by_station(machines["starved"] + span * (machines["status"] == _STARVED)),
            blocked=self._by_station(machines["blocked"] + span * (machines["status"] == _BLOCKED)),
            luck=luck(self._layout.stations, machines, modes, life),
        )

    def waits(self) -> Waits:
        buffers, status = self._buffers, self._machines["status"]
        source, target = buffers["source"][0], buffers["target"][0]
        still = self._by_station(status == _BUSY) == 0
        needed = self._stations["batch"][:, source] * self._runs["before_service"][:, None]
        full = buffers["content"] + needed > buffers["capacity"]
        return Waits(full & still[:, source], (still & (self._by_station(status == _STARVED) > 0))[:, target])

    def _by_station(self, values: Records) -> Records:
        return np.add.reduceat(values, self._first, axis=-1, dtype=float)


@lean_kernel
def _run(
    parts: int,
    runs: Records,
    all_stations: Records,
    all_buffers: Records,
    all_machines: Records,
    agendas: Records,
    modes: Records,
) -> None:
    for r in range(len(runs)):
        run, stations, buffers, machines, agenda = runs[r], all_stations[r], all_buffers[r], all_machines[r], agendas[r]
        while run.made < parts and machines[agenda[1]].due < np.inf:
            run.now = machines[agenda[1]].due
            # All that finish at this instant do so before any starts, so that a merge sees every part that arrives.
            while machines[agenda[1]].due <= run.now * (1 + _SAME_TIME):
                m = agenda[1]
                _schedule(machines, agenda, m, np.inf)
                _finish(run, stations, buffers, machines, m)
            while run.first_called != NONE:
                station = stations[run.first_called]
                run.first_called, station.called = station.next_called, False
                _start(run, station, stations, buffers, machines, agenda, modes[r])


@inner_kernel
def _finish(run: Record, stations: Records, buffers: Records, machines: Records, m: int) -> None:
    machine = machines[m]
    station = stations[machine.station]
    if station.is_exit:
        run.made += machine.parts
        run.good += machine.parts * station.is_good
    if run.before_service and machine.parts and station.first_input != NONE:
        # Until now the batch counted as being in its buffer. A synchronous cycle cannot use a part just arrived.
        buffer = buffers[_input(station, buffers, run.now if station.synchronous else -1.0)]
        _change(run, buffer, -station.batch)
        _call(run, stations, buffer.source)
    _unload(run, stations, buffers, machines, m)


@inner_kernel
def _unload(run: Record, stations: Records, buffers: Records, machines: Records, m: int) -> None:
    """Pass on a machine's finished parts, until it is empty and idle, or blocked."""
    machine = machines[m]
    station = stations[machine.station]
    _become(run, machine, _STARVED)
    while machine.parts and station.first_output != NONE:
        buffer, lot = buffers[station.first_output], machine.parts
        if buffer.next_output != NONE:
            buffer, lot = buffers[route(station, machine, buffers)], 1
        placed = min(lot, max(int(buffer.capacity - buffer.content), 0))
        machine.parts -= placed
        _change(run, buffer, placed + (placed < lot))
        _call(run, stations, buffer.target)
        if placed < lot:
            if buffer.first_blocked == NONE:
                buffer.first_blocked = m
            else:
                machines[buffer.last_blocked].next = m
            buffer.last_blocked, machine.next, machine.status = m, NONE, _BLOCKED
            return
    machine.parts, machine.next, station.first_idle = 0, station.first_idle, m
    _call(run, stations, machine.station)


@inner_kernel
def _start(
    run: Record,
    station: Record,
    stations: Records,
    buffers: Records,
    machines: Records,
    agenda: Records,
    modes: Records,
) -> None:
    """Start as many of a station's idle machines as can work."""
    while station.first_idle != NONE:
        m, b = station.first_idle, _input(station, buffers, -1.0)
        machine = machines[m]
        if b == NONE and station.first_input != NONE:
            return
        if run.before_service and not _has_room(station, buffers):
            _become(run, machine, _BLOCKED)
            return
        station.first_idle = machine.next
        _become(run, machine, _BUSY)
        if station.calendar and _is_down(run, station, machine, modes):
            _schedule(machines, agenda, m, machine.repaired)
            continue
        machine.parts = station.batch
        _schedule(machines, agenda, m, _finish_time(run, station, machine, modes))
        if b != NONE and not run.before_service:
            _take(run, buffers[b], station.batch, stations, buffers, machines)


@inner_kernel
def _take(run: Record, buffer: Record, batch: int, stations: Records, buffers: Records, machines: Records) -> None:
    """Take a batch from a buffer. The places that come free go to the blocked machines, longest waiting first."""
    freed = min(batch, int(buffer.content - buffer.capacity))
    _change(run, buffer, -batch)
    for _ in range(freed):
        m = buffer.first_blocked
        buffer.first_blocked = machines[m].next
        _become(run, machines[m], _BUSY)
        machines[m].parts -= 1
        _unload(run, stations, buffers, machines, m)


@inner_kernel
def _input(station: Record, buffers: Records, too_late: float) -> int:
    """The first buffer in order of priority that holds a batch, not counting a part that came at time `too_late`."""
    b = station.first_input
    while b != NONE and buffers[b].content - (buffers[b].since == too_late) < station.batch:
        b = buffers[b].next_input
    return b


@inner_kernel
def _has_room(station: Record, buffers: Records) -> bool:
    b = station.first_output
    while b != NONE and buffers[b].content + station.batch <= buffers[b].capacity:
        b = buffers[b].next_output
    return b == NONE


@inner_kernel
def _is_down(run: Record, station: Record, machine: Record, modes: Records) -> bool:
    """Catch up on the failures that struck an idle machine. On the calendar, `life` is the time of the next one."""
    while machine.life <= run.now:
        machine.repaired = machine.life + repair_time(station, machine, modes)
        machine.life = machine.repaired + lifetime(station, machine)
    return machine.repaired > run.now * (1 + _SAME_TIME)


@inner_kernel
def _finish_time(run: Record, station: Record, machine: Record, modes: Records) -> float:
    machine.life -= run.now * station.calendar
    finish = run.now + service_time(station, machine, modes)
    machine.life += finish * station.calendar
    return finish


@inner_kernel
def _become(run: Record, machine: Record, status: int) -> None:
    span = run.now - machine.since
    machine.starved += span * (machine.status == _STARVED)
    machine.blocked += span * (machine.status == _BLOCKED)
    machine.held += span * machine.parts
    machine.since, machine.status = run.now, status


@inner_kernel
def _change(run: Record, buffer: Record, parts: int) -> None:
    buffer.area += (run.now - buffer.since) * min(buffer.content, buffer.capacity)
    buffer.passed += max(-parts, 0)
    buffer.content += parts
    buffer.since = run.now


@inner_kernel
def _call(run: Record, stations: Records, i: int) -> None:
    station = stations[i]
    if not station.called and station.first_idle != NONE:
        station.called, station.next_called, run.first_called = True, run.first_called, i


@inner_kernel
def _schedule(machines: Records, agenda: Records, m: int, due: float) -> None:
    machines[m].due = due
    node = np.uint32(m + len(machines))
    while node > 1:
        rival = agenda[node ^ 1]
        rival_due = machines[rival].due
        m, due = (rival, rival_due) if rival_due < due else (m, due)
        node >>= 1
        agenda[node] = m
