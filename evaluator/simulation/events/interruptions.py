"""Failures that need events of their own, because of a crew, the calendar clock or a record; and changes of shift."""

import numpy as np

from evaluator.kernels.arrays import Floats, Ints
from evaluator.simulation.draws import inner_kernel, lifetime, shared_kernel
from evaluator.simulation.engine import NONE, Record, Records
from evaluator.simulation.events.queue import schedule
from evaluator.simulation.events.records import FAILURE, SETUP_STOP, record_stop
from evaluator.simulation.events.staffing import begin_repair, book_wait, join_queue, leave_queue, resume_work
from evaluator.simulation.events.state import BUSY, MANUAL_WORK, REPAIR, STARVED, become, call, stand_by


@shared_kernel
def fail_or_recover(
    run: Record,
    stations: Records,
    machines: Records,
    event_queue: Ints,
    modes: Records,
    crews: Records,
    lists: Floats,
    records: Records,
    m: int,
) -> None:
    machine = machines[m]
    station = stations[machine.station]
    become(run, station, machine, machine.status)
    if machine.is_down:
        if run.records_all:
            record_stop(run, records, machine, FAILURE)
        _recover(run, stations, machines, crews, m)
    else:
        _fail(run, stations, machines, crews, m)
        if station.crew == NONE:
            begin_repair(station, machine, modes, lists, max(run.now, station.resumes))
        else:
            join_queue(run, stations, machines, crews[station.crew], m, REPAIR)
    schedule(run, event_queue, machine, m)


@inner_kernel
def _fail(run: Record, stations: Records, machines: Records, crews: Records, m: int) -> None:
    machine = machines[m]
    station = stations[machine.station]
    if machine.task == MANUAL_WORK:
        # On the calendar clock, it can fail while it waits for its operator.
        leave_queue(run, station, machines, crews[station.operator], m)
    else:
        machine.work_left = machine.due - run.now
    machine.is_down, machine.able, machine.stopped = True, 0.0, run.now
    machine.due, machine.health_change = np.inf, np.inf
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
def _recover(run: Record, stations: Records, machines: Records, crews: Records, m: int) -> None:
    machine = machines[m]
    station = stations[machine.station]
    machine.is_down, machine.able, machine.life = False, 1.0, lifetime(station, machine)
    machine.health_change = run.now + machine.life if station.calendar else np.inf
    if machine.status == STARVED:
        stand_by(run, stations, machine, m)
    elif machine.status == BUSY and station.synchronous:
        # It fails at most once in a cycle.
        machine.due = run.now + machine.work_left
    elif machine.status == BUSY:
        resume_work(run, stations, machines, crews, m)


@shared_kernel
def end_setup(
    run: Record, stations: Records, machines: Records, event_queue: Ints, crews: Records, records: Records, m: int
) -> None:
    machine = machines[m]
    station = stations[machine.station]
    machine.status = BUSY
    if run.records_all:
        record_stop(run, records, machine, SETUP_STOP)
    if station.calendar:
        machine.health_change = run.now + machine.life
    resume_work(run, stations, machines, crews, m)
    schedule(run, event_queue, machine, m)


@shared_kernel
def change_shifts(
    run: Record, stations: Records, machines: Records, event_queue: Ints, members: Records, breaks: Records
) -> None:
    """When a station goes off shift, all that is under way on it is put off by the length of the break."""
    run.turn, run.release = np.inf, 0.0
    for i in range(len(stations)):
        station = stations[i]
        while station.turn <= run.soon:
            was_on_shift, station.on_shift = station.on_shift, not station.on_shift
            if was_on_shift:
                station.turn = station.resumes = station.monday + breaks[station.next_break].ends
                for member in members:
                    if member.station == i and member.free_at > run.soon:
                        member.free_at += station.resumes - run.now
            else:
                station.next_break += 1
                if station.next_break == station.end_break:
                    station.next_break, station.monday = station.first_break, station.monday + run.week
                station.turn = station.monday + breaks[station.next_break].begins
                call(run, stations, i, station.path)
            for m in range(station.first_machine, station.first_machine + station.machines):
                machine = machines[m]
                become(run, station, machine, machine.status)
                book_wait(run, machine, was_on_shift)
                machine.able = station.on_shift and not machine.is_down
                if was_on_shift:
                    machine.due += station.resumes - run.now
                    machine.health_change += station.resumes - run.now
                    schedule(run, event_queue, machine, m)
        run.turn = min(run.turn, station.turn)
