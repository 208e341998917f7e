"""The state of one replication, and the small steps that every kind of event takes."""

from typing import NamedTuple

from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.hints import rarely
from evaluator.simulation import layout
from evaluator.simulation.draws import RANDOM_STATE, inner_kernel, shared_kernel
from evaluator.simulation.engine import NONE, Record, Records, record_type

#: A machine's `status`. It is busy from taking its parts until they are finished, also while it is down or waits for a
#: crew. Only a station that is `staffed` tells its setups apart.
BUSY, STARVED, BLOCKED, SETTING_UP = range(4)
#: The `task` for which a machine waits in a crew's queue.
NO_TASK, REPAIR, SETUP, MANUAL_WORK = range(4)

MACHINE = record_type(
    # It is `due` when its cycle or setup ends or, if idle, when a part arrives by conveyor. `health_change` is when it
    # next fails or is repaired, if that needs an event. It `wakes` at the earlier of the two.
    "due health_change wakes "
    # It has had its status `since` then, and holds `parts`. Idle time counts only while it is `able`: up and on shift.
    "since parts able starved blocked held worked set_up "
    # What is still to do of an interrupted or waiting cycle: all the work, the manual part of it, and the setup.
    "work_left manual_left setup_left "
    # When it joined a crew's queue; up to when its wait is booked; and its total waits.
    "asked_at awaits_since awaited_repair awaited_setup awaited_operator "
    # For the records: when its cycle started and ended, and when its stop began.
    "started ended stopped",
    # It is blocked while it `owes` any buffer a part. Its parts lie in `State.loads` from `load` on; after a split,
    # `routed` of them have drawn their way, and `unrouted` have not. It has `begun` so many cycles.
    "status is_down task owes unrouted load routed begun next_stop product path",
    # `next` links a station's idle machines, and `behind` a crew's queue. A machine is `in_series` if it is the only
    # one there, and makes single parts between an `inlet` and an `outlet`, each a simple buffer or an end of the line.
    "station rank next behind in_series inlet outlet",
    RANDOM_STATE,
)
STATION = record_type(
    # A cycle makes `copies` of each part. The station's shift next begins or ends at `turn`; work `resumes` after the
    # latest break; and `monday` is the start of its current week.
    "copies turn resumes monday",
    # It is `called` when it may be able to start. It is `interrupted` if each failure needs an event, and `staffed` if
    # setups and manual work do too. An entry has made `in_lot` parts of its lot of `product`.
    "called interrupted staffed on_shift product in_lot path is_recorded",
    # A `sole_input` or `sole_output` is its only one, if that is a simple buffer and nothing else happens on that side.
    "first_idle next_called first_machine next_break sole_input sole_output",
    layout.STATION,
)
# A buffer's `content` includes the parts that blocked machines hold for it, so one without places needs no special
# case. Its `area` is the sum of the times at which parts left it, less those at which they came.
BUFFER = record_type(
    # Its target takes `need` parts at once. The other counts are crossings of the critical path.
    "filled_at need backward forward old_backward old_forward",
    # Most buffers are `simple`: parts come one at a time from one machine, the `feeder`, and go one at a time. Only a
    # buffer that `tracks_parts` keeps each in `State.stored_parts`, in a ring that starts at `ring`.
    "simple tracks_parts ring mask entered taken from_supplier is_recorded",
    # The entries of its source's machines in `State.blocked_parts`, and the queue of those that wait.
    "blocked_parts first_blocked last_blocked feeder",
    layout.BUFFER,
)
#: What a machine has yet to put into a full buffer. Pallets that did not fit at the start belong to no machine.
BLOCKED_PARTS = record_type("parts", "load", "machine next")
#: A part's identity: when it `entered` the line, its product, and its number. Those there from the start have number 0.
_PART = record_type("entered", "product number")
LOADED_PART = record_type(indices="machine", base=_PART)
STORED_PART = record_type("arrives", "path", base=_PART)
CREW = record_type(indices="first_member end_member first_waiting")
#: A member of a crew is busy for `station` until `free_at`.
MEMBER = record_type("free_at", "path", "station")
# A `path` is the chain of causes of an event, named by the last buffer that it crossed, each crossing naming the one
# before. Those before number `traced` are forgotten, but for the `old` counts of each buffer.
CROSSING = record_type("", "before buffer")
RUN = record_type(
    # Events up to `soon` count as happening `now`. `turn` is the next change of shift anywhere, and `release` the next
    # moment at which a member of a crew may be free for a waiting machine.
    "now soon turn release week made good",
    # `first` is the earliest entry of the event queue. The run pauses once it has `recorded` more than `most_records`.
    "before_service tracing crossings traced last_path machine_bits first "
    "follows_parts numbered records_all recorded most_records",
    "first_called",
)


class State(NamedTuple):
    run: Record
    stations: Records
    buffers: Records
    machines: Records
    event_queue: Ints
    modes: Records
    blocked_parts: Records
    stored_parts: Records
    #: The parts on each machine, if the run `follows_parts`.
    loads: Records
    #: The good parts of each product.
    made: Floats
    crews: Records
    members: Records
    callers: Records
    histograms: Floats
    crossings: Records
    records: Records
    # The rest is the same for all replications, and is described in `Layout`.
    stops: Records
    breaks: Records
    lots: Ints
    cycle_times: Floats
    changeovers: Floats
    lists: Floats


@inner_kernel
def become(run: Record, station: Record, machine: Record, status: int) -> None:
    """Give the machine a status, and book the time that it spent in the last one."""
    span = run.now - machine.since
    if machine.status == STARVED:
        machine.starved += span * machine.able
    elif machine.status == BLOCKED:
        machine.blocked += span * machine.able
    machine.held += span * min(machine.parts, station.batch)
    machine.since, machine.status = run.now, status


@inner_kernel
def call(run: Record, stations: Records, i: int, path: int) -> None:
    """Note that station `i` may be able to start. It is tried once all that finish at this instant have done so."""
    station = stations[i]
    if not station.called and station.first_idle != NONE:
        station.called, station.path, station.next_called, run.first_called = True, path, run.first_called, i


@inner_kernel
def stand_by(run: Record, stations: Records, machine: Record, m: int) -> None:
    """Add the machine to the idle ones of its station."""
    station = stations[machine.station]
    machine.next, station.first_idle = station.first_idle, m
    call(run, stations, machine.station, machine.path)


@inner_kernel
def crossed(run: Record, buffers: Records, crossings: Records, path: int, code: int) -> int:
    """The path that goes on through a buffer: backwards if `code` is its number, and forwards if it is -1 less that."""
    if not rarely(run.tracing > 0):
        return path
    if run.crossings - run.traced == len(crossings):
        count_crossings(run, buffers, crossings, True)
    crossing = crossings[run.crossings - run.traced]
    crossing.before, crossing.buffer = path, code
    run.crossings += 1
    return int(run.crossings - 1)


@shared_kernel
def count_crossings(run: Record, buffers: Records, crossings: Records, forget: bool) -> None:
    """Follow the causes back from the last part that left the line, as far as they are remembered.

    For hundreds of parts a path stays near the exit at which it ends. So each count starts afresh, and that cancels in
    the difference between two counts.
    """
    for buffer in buffers:
        buffer.backward, buffer.forward = buffer.old_backward, buffer.old_forward
    path = run.last_path
    while path >= run.traced:
        crossing = crossings[path - run.traced]
        if crossing.buffer >= 0:
            buffers[crossing.buffer].backward += 1
        else:
            buffers[-1 - crossing.buffer].forward += 1
        path = crossing.before
    if forget:
        run.traced = run.crossings
        for buffer in buffers:
            buffer.old_backward, buffer.old_forward = buffer.backward, buffer.forward
