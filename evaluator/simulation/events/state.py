"""The state of one replication, and the small steps that every kind of event takes."""

from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Floats, Ints
from evaluator.simulation import layout
from evaluator.simulation.draws import RANDOM_STATE, inner_kernel, shared_kernel
from evaluator.simulation.engine import NONE, Record, Records, record_type

BUSY, STARVED, BLOCKED = range(3)
UP, AWAITING_CREW, IN_REPAIR = range(3)

# A busy machine is `due` when it finishes, and an idle one when a part arrives by conveyor. `health_change` is when
# it next fails or is repaired, if that needs an event; meanwhile `left` keeps the rest of its cycle. It holds `parts`,
# of which `unrouted` have yet to draw their way, and it is blocked while it `owes` any buffer a part. Idle time counts
# only while it is `able`: up and on shift. `next` links a station's idle machines, and `behind` a crew's queue.
MACHINE = record_type(
    "due health_change wakes since parts able starved blocked held left worked set_up awaited awaits_since",
    "status health owes unrouted load routed begun next_stop product path",
    "station rank next behind",
    RANDOM_STATE,
)
# A station is `called` when it may be able to start; the called ones form a linked list. One that is `attended` has an
# event for each failure. It next comes on or goes off shift at `turn`; while off, it `resumes` then. A
# `sole_input` or `sole_output` is its only one, if that is a simple buffer and nothing else happens on that side.
STATION = record_type(
    "copies turn resumes monday",
    "called attended on_shift product in_lot path",
    "first_idle next_called first_machine next_break sole_input sole_output",
    layout.STATION,
)
# `content` includes what blocked machines offer, so a buffer without places needs no special case. Only one that
# `tracks_parts` keeps its parts one by one, in a ring, for their times of arrival or their products. Its `area` is the
# sum of the times at which parts left it, less those at which they came. Most buffers are `simple`: parts without a
# product come one at a time from one machine, and go one at a time. Their moves skip the blocked_parts, for speed.
BUFFER = record_type(
    "filled_at need backward forward old_backward old_forward",
    "simple tracks_parts ring mask entered taken",
    "blocked_parts first_blocked last_blocked feeder",
    layout.BUFFER,
)
#: What a machine has yet to put into a full buffer. Pallets that did not fit at the start are an offer of no machine.
BLOCKED_PARTS = record_type("parts", "load", "machine next")
STORED_PART = record_type("arrives", "product path")
CREW = record_type("", "free", "first last")
# A `path` is the chain of causes of an event, named by the last buffer that it crossed, each crossing naming the one
# before. Those before number `traced` are forgotten, but for the `old` counts of each buffer.
CROSSING = record_type("", "before buffer")
# Events up to `soon` count as happening `now`. `turn` is the next change of shift anywhere, and `first` the
# earliest entry of the event_queue.
RUN = record_type(
    "now soon turn week made good",
    "before_service tracing crossings traced last_path machine_bits first",
    "first_called",
)


class State(NamedTuple):
    run: Record
    stations: Records
    buffers: Records
    machines: Records
    #: A tournament tree: node j holds the earlier of nodes 2j and 2j + 1. An entry is the bits of a time, with the
    #: lowest replaced by the number of its machine, so that one comparison of integers finds both.
    event_queue: Ints
    modes: Records
    blocked_parts: Records
    stored_parts: Records
    #: The product of each part on each machine.
    loads: Ints
    #: The good parts of each product.
    made: Floats
    crews: Records
    crossings: Records
    stops: Records
    breaks: Records
    lots: Ints
    cycle_times: Floats
    changeovers: Floats


@inner_kernel
def schedule(run: Record, event_queue: Ints, machine: Record, m: int) -> None:
    machine.wakes, bits = min(machine.due, machine.health_change), run.machine_bits
    earliest = entry = np.float64(machine.wakes).view(np.int64) & ~bits | m
    node = np.uint64(m + bits + 1)
    while node > np.uint64(1):
        event_queue[node] = earliest
        earliest = min(earliest, event_queue[node ^ np.uint64(1)])
        node >>= np.uint64(1)
    # A new entry is seldom the first. Behind this branch, the processor need not wait for the tree to go on.
    if entry < run.first or run.first & bits == m:
        run.first = earliest


@inner_kernel
def become(run: Record, station: Record, machine: Record, status: int) -> None:
    """Book the time since its last change."""
    span = run.now - machine.since
    if machine.status == STARVED:
        machine.starved += span * machine.able
    elif machine.status == BLOCKED:
        machine.blocked += span * machine.able
    machine.held += span * min(machine.parts, station.batch)
    machine.since, machine.status = run.now, status


@inner_kernel
def call(run: Record, stations: Records, i: int, path: int) -> None:
    station = stations[i]
    if not station.called and station.first_idle != NONE:
        station.called, station.path, station.next_called, run.first_called = True, path, run.first_called, i


@inner_kernel
def stand_by(run: Record, stations: Records, machine: Record, m: int) -> None:
    station = stations[machine.station]
    machine.next, station.first_idle = station.first_idle, m
    call(run, stations, machine.station, machine.path)


@inner_kernel
def crossed(run: Record, buffers: Records, crossings: Records, path: int, code: int) -> int:
    """The path that goes on through a buffer: backwards if `code` is its number, and forwards if it is -1 less that."""
    if not run.tracing:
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
