"""Customers and suppliers as stations with one machine that is always idle.

Such a station is called like any other when its buffer changes, and its machine is woken for each call. A customer
then takes its parts one by one in the same way as a machine, and its cycles take no time.
"""

from evaluator.simulation.calls import count_call, pass_time, plan_call
from evaluator.simulation.draws import inner_kernel
from evaluator.simulation.engine import Record
from evaluator.simulation.events.moves import leave_line, new_part, store
from evaluator.simulation.events.queue import schedule
from evaluator.simulation.events.state import STARVED, State, call


@inner_kernel
def attend_caller(state: State, station: Record, m: int) -> bool:
    """Handle the calls that are due, and a change in its buffer. True if it is a customer to whom a part is owed."""
    run, machine, caller = state.run, state.machines[m], state.callers[station.caller]
    buffer, histogram = state.buffers[caller.buffer], state.histograms[station.caller]
    if not caller.is_customer and caller.since < run.now:
        # What did not fit at the last call was turned away.
        caller.owed = 0.0
    pass_time(caller, run.now, histogram)
    caller.shortfall = buffer.capacity - buffer.content + caller.owed
    while caller.next_call <= run.soon:
        wanted = caller.quantity
        if caller.is_customer:
            served = count_call(caller, _arrived(state, buffer, caller.owed + wanted) - caller.owed, histogram)
            wanted = wanted if caller.backlog else served
        caller.owed, caller.shortfall = caller.owed + wanted, caller.shortfall + wanted
        plan_call(caller, state.lists, state.breaks)
    if caller.next_call < machine.due:
        machine.due = caller.next_call
        schedule(run, state.event_queue, machine, m)
    machine.started = machine.ended = run.now
    if not caller.is_customer:
        _fill(state, station, machine, caller)
    return bool(caller.is_customer and caller.owed > 0)


@inner_kernel
def hand_over(state: State, station: Record, machine: Record) -> None:
    """A customer has taken a part."""
    state.callers[station.caller].owed -= 1
    machine.status = STARVED
    leave_line(state, station, machine, 1.0)


@inner_kernel
def _arrived(state: State, buffer: Record, most: float) -> float:
    """The parts that a customer can take now. On a conveyor they are counted, up to `most`."""
    if buffer.travel <= 0:
        return float(buffer.content)
    count, most = 0, min(most, min(buffer.content, buffer.capacity))
    while count < most:
        if state.stored_parts[buffer.ring + (buffer.taken + count & buffer.mask)].arrives > state.run.soon:
            break
        count += 1
    return float(count)


@inner_kernel
def _fill(state: State, station: Record, machine: Record, supplier: Record) -> None:
    """Put in what fits. If a machine takes a part at this same instant, the supplier is called again."""
    run, buffer = state.run, state.buffers[supplier.buffer]
    parts = min(supplier.owed, buffer.capacity - buffer.content)
    if parts <= 0:
        return
    supplier.owed -= parts
    buffer.content, buffer.area = buffer.content + parts, buffer.area - parts * run.now
    for _ in range(int(parts) if buffer.tracks_parts else 0):
        if run.follows_parts:
            new_part(state, station, state.loads[machine.load])
        store(state, supplier.buffer, machine.load, 1.0, machine.path)
    call(run, state.stations, buffer.target, machine.path)
