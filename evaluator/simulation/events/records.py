"""Writes a record for each cycle and each stop of the stations that are recorded."""

from evaluator.simulation.draws import inner_kernel
from evaluator.simulation.engine import Record, Records, record_type

#: The `kind` of a record. A caller's "cycle" takes no time.
CYCLE, FAILURE, SETUP_STOP = range(3)
#: In place of the `buffer` into which the part went.
LEFT_AS_GOOD, LEFT_AS_SCRAP = -1, -2
#: A cycle lasts from `start` to `end`, with its setup and repairs, and its part is blocked until `leaving`. `entered`
#: is when the part came into the line. A stop has only `start` and `end`, and includes any wait for a crew.
RECORD = record_type("start end leaving entered", "part buffer", "kind station machine product")


@inner_kernel
def record_cycle(run: Record, records: Records, machines: Records, part: Record, buffer: int) -> None:
    """A part is leaving its machine."""
    if part.number:
        machine = machines[part.machine]
        record = _new_record(run, records, machine, CYCLE)
        record.start, record.end, record.entered = machine.started, machine.ended, part.entered
        record.part, record.product, record.buffer = part.number, part.product, buffer


@inner_kernel
def record_stop(run: Record, records: Records, machine: Record, kind: int) -> None:
    """A stop is ending."""
    record = _new_record(run, records, machine, kind)
    record.start, record.end, record.entered = machine.stopped, run.now, 0.0
    record.part, record.product, record.buffer = 0, 0, 0


@inner_kernel
def _new_record(run: Record, records: Records, machine: Record, kind: int) -> Record:
    # There is room for all records of one instant beyond `most_records`. Should it run out, the caller sees the count.
    record = records[min(run.recorded, len(records) - 1)]
    record.kind, record.station, record.machine, record.leaving = kind, machine.station, machine.rank, run.now
    run.recorded += 1
    if run.recorded > run.most_records:
        # The loop looks at the count only where it assigns members, which spares every other instant a test.
        run.release = 0.0
    return record
