"""The line's measured throughput, from a column such as "Actual JPH" of the station table."""

from dataclasses import replace

from evaluator import Line
from studies.files.line.station_columns import is_pace
from studies.files.table.rows import Table

THROUGHPUT = "measured_throughput"
#: The counters of one flow agree to this share.
_ALIKE = 0.05


def settle_throughput(table: Table) -> None:
    """In a table with no other pace, such a column has to serve as the machines' speed."""
    column = table.columns.get(THROUGHPUT)
    if column is None or THROUGHPUT in table.layout.chosen or any(map(is_pace, table.columns)):
        return
    table.set_aside(THROUGHPUT)
    table.read_as("rate", column)
    table.warn(
        f"{column.header!r} was read as each machine's speed while it runs, since no column gives a cycle time",
        "if the counters show it after stops and waits, the throughput comes out too low, so add the cycle times",
    )


def with_throughput(line: Line, table: Table, values: list[float | None]) -> Line:
    """The line's throughput is the one value in the column, or else that of the stations where good parts leave.

    `values` has one for each station.
    """
    counts = {i: value for i, value in enumerate(values) if value}
    if not counts:
        return line
    header = table.columns[THROUGHPUT].header
    if line.measured_throughput is not None:
        table.warn(f"{header!r} is not used, since the sheet Settings gives the {THROUGHPUT}.", code="unread")
        return line
    exits = [i for i, machine in enumerate(line.machines) if not line.outputs[i] and not machine.scrap]
    taken = exits if exits and set(exits) <= counts.keys() and len(set(counts.values())) > 1 else [max(counts)]
    lowest = min(counts, key=counts.__getitem__)
    if line.shape != "network" and counts[taken[0]] > counts[lowest] * (1 + _ALIKE):
        # No station can pass on more than one before it, so these are what each makes alone.
        taken = [lowest]
    if max(counts.values()) > counts[lowest] * (1 + _ALIKE):
        names = " and ".join(line.machines[i].name for i in taken)
        table.warn(
            f"the stations differ in {header!r}, and that of {names} was taken as the line's measured throughput",
            "if the line makes another number of good parts, give that alone in the column",
        )
    return replace(line, measured_throughput=sum(counts[i] for i in taken))
