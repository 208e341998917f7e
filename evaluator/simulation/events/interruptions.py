"""Failures that need events of their own, because of a crew or the calendar clock; and changes of shift."""

import numpy as np

from evaluator.kernels.arrays import Ints
from evaluator.simulation.draws import inner_kernel, lifetime, repair_time, shared_kernel
from evaluator.simulation.engine import NONE, Record, Records
from evaluator.simulation.events.state import (
    AWAITING_CREW,
    BUSY,
    IN_REPAIR,
    STARVED,
    UP,
    become,
    call,
    schedule,
    stand_by,
)


@inner_kernel
def expose(machine: Record, begins: float, work: float) -> None:
    """Spend the life of a machine that fails only while it works."""
    if machine.life < work:
        machine.health_change, machine.life = begins + machine.life, 0.0
    else:
        machine.life -= work


@shared_kernel
def fail_or_recover(
    run: Record, stations: Records, machines: Records, event_queue: Ints, modes: Records, crews: Records, m: int
) -> None:
    machine = machines[m]
    station = stations[machine.station]
    become(run, station, machine, machine.status)
    if machine.health == UP:
        _fail(run, stations, machines, m)
        served = _ask_crew(station, machines, crews, m)
    else:
        _recover(run, stations, machine, m)
        served = _release_crew(station, machines, crews)
    if served != NONE:
        patient = machines[served]
        own = stations[patient.station]
        patient.awaited += (run.now - patient.awaits_since) * own.on_shift
        patient.health, patient.health_change = IN_REPAIR, max(run.now, own.resumes) + repair_time(own, patient, modes)
        schedule(run, event_queue, patient, served)
    schedule(run, event_queue, machine, m)


@inner_kernel
def _fail(run: Record, stations: Records, machines: Records, m: int) -> None:
    machine = machines[m]
    station = stations[machine.station]
    machine.health, machine.able, machine.awaits_since = AWAITING_CREW, 0.0, run.now
    machine.left, machine.due, machine.health_change = machine.due - run.now, np.inf, np.inf
    if machine.status != STARVED:
        return
    if station.first_idle == m:
        station.first_idle = machine.next
    else:
        before = machines[station.first_idle]
        while before.next != m:
            before = machines[before.next]
        before.next = machine.next
    # It may have been the one that watched a conveyor.
    call(run, stations, machine.station, machine.path)


@inner_kernel
def _recover(run: Record, stations: Records, machine: Record, m: int) -> None:
    station = stations[machine.station]
    machine.health, machine.able, machine.life = UP, 1.0, lifetime(station, machine)
    machine.health_change = run.now + machine.life if station.calendar else np.inf
    if machine.status == BUSY:
        machine.due = run.now + machine.left
        if not station.calendar:
            expose(machine, run.now, machine.left)
    elif machine.status == STARVED:
        stand_by(run, stations, machine, m)


@inner_kernel
def _ask_crew(station: Record, machines: Records, crews: Records, m: int) -> int:
    """The machine itself if its repair can begin; else it joins the queue."""
    if station.crew == NONE:
        return m
    crew = crews[station.crew]
    if crew.free:
        crew.free -= 1
        return m
    if crew.first == NONE:
        crew.first = m
    else:
        machines[crew.last].behind = m
    crew.last, machines[m].behind = m, NONE
    return NONE


@inner_kernel
def _release_crew(station: Record, machines: Records, crews: Records) -> int:
    """The machine that has waited longest, if any. It keeps its own critical path; `perturbation.py` says why."""
    if station.crew == NONE:
        return NONE
    crew = crews[station.crew]
    m = crew.first
    if m == NONE:
        crew.free += 1
    else:
        crew.first = machines[m].behind
    return int(m)


@shared_kernel
def change_shifts(run: Record, stations: Records, machines: Records, event_queue: Ints, breaks: Records) -> None:
    """When a station goes off shift, all that is under way on it is put off by the length of the break."""
    run.turn = np.inf
    for i in range(len(stations)):
        station = stations[i]
        while station.turn <= run.soon:
            was_on_shift, station.on_shift = station.on_shift, not station.on_shift
            if was_on_shift:
                station.turn = station.resumes = station.monday + breaks[station.next_break].ends
            else:
                station.next_break += 1
                if station.next_break == station.end_break:
                    station.next_break, station.monday = station.first_break, station.monday + run.week
                station.turn = station.monday + breaks[station.next_break].begins
                call(run, stations, i, station.path)
            for m in range(station.first_machine, station.first_machine + station.machines):
                machine = machines[m]
                become(run, station, machine, machine.status)
                machine.able = station.on_shift and machine.health == UP
                if machine.health == AWAITING_CREW:
                    machine.awaited += (run.now - machine.awaits_since) * was_on_shift
                    machine.awaits_since = run.now
                if was_on_shift:
                    machine.due += station.resumes - run.now
                    machine.health_change += station.resumes - run.now
                    schedule(run, event_queue, machine, m)
        run.turn = min(run.turn, station.turn)
