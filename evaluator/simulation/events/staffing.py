"""Crews: machines queue for a member, who then repairs, sets up or does the manual work.

The length of each task is known when it begins, so a member only needs the time at which it is free again. That takes
an event only while a machine waits. A machine never holds one member while it waits for another, so crews cannot
deadlock.
"""

import numpy as np

from evaluator.kernels.arrays import Floats, Ints
from evaluator.simulation.draws import inner_kernel, repair_time, shared_kernel
from evaluator.simulation.engine import NONE, Record, Records
from evaluator.simulation.events.queue import schedule
from evaluator.simulation.events.state import MANUAL_WORK, NO_TASK, REPAIR, SETTING_UP, SETUP


@inner_kernel
def begin_setup(run: Record, stations: Records, machines: Records, crews: Records, m: int, setup: float) -> None:
    machine = machines[m]
    station = stations[machine.station]
    machine.status, machine.setup_left, machine.stopped, machine.due = SETTING_UP, setup, run.now, np.inf
    if station.calendar:
        # Nothing fails during a setup, so the rest of its life is put aside.
        machine.life, machine.health_change = machine.health_change - run.now, np.inf
    if station.setup_crew == NONE:
        machine.due = run.now + setup
    else:
        join_queue(run, stations, machines, crews[station.setup_crew], m, SETUP)


@inner_kernel
def resume_work(run: Record, stations: Records, machines: Records, crews: Records, m: int) -> None:
    """Go on with the cycle: at once, or after a wait for the operator if manual work is left."""
    machine = machines[m]
    station = stations[machine.station]
    if machine.manual_left > 0:
        machine.due = np.inf
        join_queue(run, stations, machines, crews[station.operator], m, MANUAL_WORK)
    else:
        begin_work(station, machine, run.now)


@inner_kernel
def begin_work(station: Record, machine: Record, begins: float) -> None:
    """Set the end of the cycle, and the time of a failure within it."""
    machine.due = begins + machine.work_left
    if station.calendar:
        return
    if machine.life < machine.work_left:
        machine.health_change, machine.life = begins + machine.life, 0.0
    else:
        machine.life -= machine.work_left


@inner_kernel
def begin_repair(station: Record, machine: Record, modes: Records, lists: Floats, begins: float) -> None:
    machine.health_change = begins + repair_time(station, machine, modes, lists)


@inner_kernel
def join_queue(run: Record, stations: Records, machines: Records, crew: Record, m: int, task: int) -> None:
    """The queue is in order of priority, then of the time of asking, then of the machines' numbers."""
    machine = machines[m]
    machine.task, machine.asked_at, machine.awaits_since = task, run.now, run.now
    priority, before, after = stations[machine.station].priority, np.uint32(NONE), crew.first_waiting
    while after != NONE:
        other = machines[after]
        rival = stations[other.station].priority
        if rival > priority or (rival == priority and other.asked_at == run.now and after > m):
            break
        before, after = after, other.behind
    machine.behind = after
    if before == NONE:
        crew.first_waiting = m
    else:
        machines[before].behind = m
    run.release = 0.0


@inner_kernel
def leave_queue(run: Record, station: Record, machines: Records, crew: Record, m: int) -> None:
    machine = machines[m]
    book_wait(run, machine, station.on_shift)
    machine.task = NO_TASK
    if crew.first_waiting == m:
        crew.first_waiting = machine.behind
        return
    before = machines[crew.first_waiting]
    while before.behind != m:
        before = machines[before.behind]
    before.behind = machine.behind


@inner_kernel
def book_wait(run: Record, machine: Record, on_shift: bool) -> None:
    span = (run.now - machine.awaits_since) * on_shift
    machine.awaits_since = run.now
    if machine.task == MANUAL_WORK:
        machine.awaited_operator += span
    elif machine.task == REPAIR:
        machine.awaited_repair += span
    elif machine.task == SETUP:
        machine.awaited_setup += span


@shared_kernel
def assign_members(
    run: Record,
    stations: Records,
    machines: Records,
    event_queue: Ints,
    modes: Records,
    crews: Records,
    members: Records,
    lists: Floats,
) -> None:
    """Give each free member to the first machine in its crew's queue, and note when the next one is free."""
    run.release = np.inf
    for crew in crews:
        while crew.first_waiting != NONE:
            member = _first_free(run, crew, members)
            if member.free_at > run.soon:
                run.release = min(run.release, member.free_at)
                break
            m = crew.first_waiting
            machine = machines[m]
            station, task = stations[machine.station], machine.task
            # After a wait for a repair, a machine keeps its own critical path; `perturbation.py` says why.
            if task != REPAIR and machine.asked_at < run.now:
                machine.path = member.path
            leave_queue(run, station, machines, crew, m)
            member.free_at = _begin_task(station, machine, modes, lists, task, max(run.now, station.resumes))
            member.station, member.path = machine.station, machine.path
            schedule(run, event_queue, machine, m)


@inner_kernel
def _first_free(run: Record, crew: Record, members: Records) -> Record:
    """A member who is free now, or else the one who will be first."""
    first = crew.first_member
    for k in range(crew.first_member + 1, crew.end_member):
        if members[first].free_at <= run.soon:
            break
        if members[k].free_at < members[first].free_at:
            first = np.uint32(k)
    return members[first]


@inner_kernel
def _begin_task(station: Record, machine: Record, modes: Records, lists: Floats, task: int, begins: float) -> float:
    """Returns when the member is free again."""
    if task == REPAIR:
        begin_repair(station, machine, modes, lists, begins)
        return float(machine.health_change)
    if task == SETUP:
        machine.due = begins + machine.setup_left
        return float(machine.due)
    begin_work(station, machine, begins)
    ends = begins + machine.manual_left
    if machine.health_change < ends:
        # A failure frees the operator at once.
        machine.manual_left = ends - machine.health_change
        return float(machine.health_change)
    machine.manual_left = 0.0
    return float(ends + station.walk)
