"""Logs in which a row is no single stop, but the total of an hour, a shift or a day."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from studies.files.formats.cells import as_text
from studies.files.formats.units import words
from studies.files.table.rows import Row, Table
from studies.fitting.log_columns import counts_something

_MOST_STOPS_IN_A_ROW = 10_000
_QUARTER = timedelta(minutes=15)
#: Headers of columns that divide a day into periods.
_PERIODS = frozenset(words("shift schicht turno équipe hour stunde period interval week month"))
#: Fewer rows can stand on the hour, or on every day, by chance.
_ENOUGH_ROWS = 4
#: Single stops seldom come exactly once in this share of all periods.
_FILLED = 0.75


def counts_stops(table: Table, chosen: Collection[str], *, timed: bool) -> bool:
    """Whether the rows sum up stops, as a column says. Beside times of day, it may also be a running total."""
    if (column := table.columns.get("stops")) is None:
        return False
    if timed and all(as_text(row.cells.get("stops", "")) in ("", "0", "1") for row in table.rows):
        table.set_aside("stops")
    elif timed and "stops" not in chosen and (column.meaning.rank or _is_running_total(table)):
        table.warnings.append(
            f"{column.header!r} was not used, and each row counts as one stop; if it gives the stops of each row, add "
            f"--column 'stops={column.header}'."
        )
        table.set_aside("stops")
    return "stops" in table.columns


def _is_running_total(table: Table) -> bool:
    """A counter goes up by one from row to row, in the whole log or at each station, and may start again."""
    texts = ((row.station, as_text(row.cells.get("stops", ""))) for row in table.rows)
    counts = [(station, float(text)) for station, text in texts if text.isdecimal()]
    for order in (counts, sorted(counts, key=lambda count: count[0])):
        steps = [later - earlier for (_, earlier), (_, later) in pairwise(order)]
        if len(steps) > 1 and max(steps.count(1), steps.count(-1)) >= 0.7 * len(steps):
            return True
    return False


def stops_in(table: Table, row: Row) -> int:
    """With 0, the row's lost time belongs to a stop that began in an earlier row."""
    if (quantity := table.quantity(row, "stops")) is None:
        return 1
    if not quantity[0].is_integer() or not 0 <= quantity[0] <= _MOST_STOPS_IN_A_ROW:
        table.fault(row, "stops", f"it must be a whole number from 0 to {_MOST_STOPS_IN_A_ROW:,}")
    return int(quantity[0])


def period_of(starts: Collection[datetime]) -> timedelta:
    """The time from one total to the next; nothing if the rows stand at any time."""
    gaps = [later - earlier for earlier, later in pairwise(sorted(set(starts)))]
    return timedelta(0) if any(gap % _QUARTER for gap in gaps) else min(gaps, default=timedelta(0))


def doubt_single_stops(table: Table, starts: Sequence[tuple[Row, datetime]], *, surely_totals: bool) -> None:
    """Warn if rows that count as one stop each look like totals. The availability is then right, but not the MTTR."""
    counter = next(filter(counts_something, table.ignored.values()), None)
    periodic = surely_totals or _are_periodic(table, starts)
    if periodic:
        remedy = f"if {counter!r} counts the stops, add --column 'stops={counter}'" if counter else ""
        table.warnings.append(
            "the rows look like totals of an hour, a shift or a day, but each counts as one stop, so MTTR and MTBF "
            f"may be too long, and buffers too large; {remedy or 'add a column with the number of stops'}."
        )
    elif counter and not any(start.minute or start.second for _, start in starts):
        table.warnings.append(f"each row is one stop; if {counter!r} counts stops, add --column 'stops={counter}'.")


def _are_periodic(table: Table, starts: Sequence[tuple[Row, datetime]]) -> bool:
    """Whether each station has one row in a period, and has it in most periods or even where it lost no time."""
    if len(starts) < _ENOUGH_ROWS or len({(start.minute, start.second) for _, start in starts}) > 1:
        return False
    if "end" in table.columns or not any(key.startswith("duration") for key in table.columns):
        return False
    positions = [position for position, header in table.ignored.items() if not _PERIODS.isdisjoint(words(header))]
    periods = [(start, *(table.cell_at(row, position) for position in positions)) for row, start in starts]
    rows = {(row.station, period) for (row, _), period in zip(starts, periods)}
    if len(rows) < len(starts):
        return False
    moments = sorted({start for _, start in starts})
    step = period_of(moments)
    # Nights and weekends make a few long gaps.
    regular = not step or sum(b - a == step for a, b in pairwise(moments)) >= (len(moments) - 1) / 2
    stations = {row.station for row, _ in starts}
    filled = len(set(periods)) > 1 and regular and len(rows) >= _FILLED * len(stations) * len(set(periods))
    return filled or any(as_text(row.cells.get("duration", "")) == "0" for row, _ in starts)
