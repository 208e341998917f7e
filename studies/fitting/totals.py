"""Logs in which a row is no single stop, but the total of an hour, a shift or a day."""

import numpy as np

from evaluator import Floats, Ints
from studies.files.formats.units import words
from studies.files.table.long_table import LongTable
from studies.fitting.amounts import checked_amounts, read_amounts
from studies.fitting.log_columns import counts_something
from studies.fitting.times import HOUR, QUARTER, Times

_MOST_STOPS_IN_A_ROW = 10_000
#: Headers of columns that divide a day into periods.
_PERIODS = frozenset(words("shift schicht turno équipe hour stunde period interval week month"))
#: Fewer rows can stand on the hour, or on every day, by chance.
_ENOUGH_ROWS = 4
#: Single stops seldom come exactly once in this share of all periods.
_FILLED = 0.75
#: A running total goes up by one in at least this share of its steps.
_COUNTING_UP = 0.7


def read_counts(table: LongTable, stations: Ints, *, timed: bool) -> Floats:
    """The stops that each row sums up; NaN if no column says so. With 0, a stop of an earlier row goes on.

    Beside times of day, such a column may also be a running total.
    """
    if timed and (column := table.columns.get("stops")):
        counts = read_amounts(table, "stops").numbers
        if not (counts > 1).any():
            table.head.set_aside("stops")
        elif "stops" not in table.head.layout.chosen and (column.meaning.rank or _counts_up(counts, stations)):
            table.warnings.append(
                f"{column.header!r} was not used, and each row counts as one stop; if it gives the stops of each row, "
                f"add --column 'stops={column.header}'."
            )
            table.head.set_aside("stops")
    if "stops" not in table.columns:
        return np.full(len(table), np.nan)
    counts = np.nan_to_num(checked_amounts(table, "stops").numbers, nan=1)
    odd = (counts % 1 > 0) | (counts < 0) | (counts > _MOST_STOPS_IN_A_ROW)
    table.reject(odd, "stops", f"it must be a whole number from 0 to {_MOST_STOPS_IN_A_ROW:,}")
    return counts


def _counts_up(counts: Floats, stations: Ints) -> bool:
    """A counter goes up by one from row to row, in the whole log or at each station, and may start again."""
    orders = np.diff(counts), np.diff(counts[np.argsort(stations, kind="stable")])
    return len(counts) > 2 and any((steps == step).mean() >= _COUNTING_UP for steps in orders for step in (1, -1))


def period_of(starts: Floats) -> float:
    """The time from one total to the next; 0 if the rows stand at any time."""
    gaps = np.diff(np.unique(starts))
    return float(gaps.min()) if len(gaps) and not (gaps % QUARTER).any() else 0.0


def doubt_single_stops(table: LongTable, stations: Ints, times: Times) -> None:
    """Warn if rows that count as one stop each look like totals. The availability is then right, but not the MTTR."""
    counter = next(filter(counts_something, table.head.ignored.values()), None)
    minutes = np.unique(times.start[table.readable] % HOUR)
    if times.period or (len(minutes) == 1 and _are_periodic(table, stations, times.start)):
        remedy = f"if {counter!r} counts the stops, add --column 'stops={counter}'" if counter else ""
        table.warnings.append(
            "the rows look like totals of an hour, a shift or a day, but each counts as one stop, so MTTR and MTBF "
            f"may be too long, and buffers too large; {remedy or 'add a column with the number of stops'}."
        )
    elif counter and not minutes.any():
        table.warnings.append(f"each row is one stop; if {counter!r} counts stops, add --column 'stops={counter}'.")


def _are_periodic(table: LongTable, stations: Ints, starts: Floats) -> bool:
    """Whether each station has one row in a period, and has it in most periods or even where it lost no time."""
    if table.readable.sum() < _ENOUGH_ROWS or not table.columns.keys().isdisjoint(("end", "end_date")):
        return False
    positions = [position for position, header in table.head.ignored.items() if not _PERIODS.isdisjoint(words(header))]
    rows = np.column_stack([stations, starts, *(table.cells(position).codes for position in positions)])[table.readable]
    if len(np.unique(rows, axis=0)) < len(rows):
        return False
    periods, step = len(np.unique(rows[:, 1:], axis=0)), period_of(rows[:, 1])
    # Nights and weekends make a few long gaps.
    regular = not step or (np.diff(np.unique(rows[:, 1])) == step).mean() >= 0.5
    filled = periods > 1 and regular and len(rows) >= _FILLED * len(np.unique(stations)) * periods
    return bool(filled or ("duration" in table.columns and (read_amounts(table, "duration").numbers == 0).any()))
