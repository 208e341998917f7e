"""From a table to the entries of a log: stops, or states of a machine. Each of their figures is an array."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evaluator import Bools, Faults, Floats, InputError, Ints
from studies.files.table.columns import Column
from studies.files.table.long_table import LongTable
from studies.files.table.rows import Table
from studies.fitting import causes, totals
from studies.fitting.marks import MarkColumn, read_marks
from studies.fitting.stations import machine_names, select_rows
from studies.fitting.times import Times, settle_moment_columns

#: A log is still read if at most this share of its rows cannot be.
_TOLERATED = 0.01
NO_END = "no column gives the end or the duration of a stop; name one with --column end=HEADER or duration=HEADER."


class Entries(NamedTuple):
    """An entry is a row, or one of its causes. Times are in seconds since 1970, and an end is NaN if there is none."""

    row: Ints
    #: Positions in the log's names of stations and of machines. The first name of each is "", for none.
    station: Ints
    machine: Ints
    start: Floats
    end: Floats
    #: The number of stops that the row sums up; NaN if the log does not count them.
    stops: Floats

    @property
    def length(self) -> Floats:
        return np.nan_to_num(self.end - self.start)

    def taken(self, positions: Ints) -> "Entries":
        columns: list[Any] = [column[positions] for column in self]
        return Entries(*columns)


@dataclass
class Log:
    """If the rows only mark `changes`, each lasts until the next one."""

    entries: Entries
    stations: list[str]
    #: The cells outside the columns of station and time.
    marks: list[MarkColumn]
    changes: bool
    #: Whether the entries have dates, and whether each is one stretch of time with a true time of day.
    dated: bool
    timed: bool
    #: What a row of totals covers, from its time of day on. None if the rows are timed, or have only dates.
    period: float | None
    #: How much later than its timestamp an entry may have begun.
    slack: float
    assumptions: list[str]

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.marks]

    @property
    def counts_stops(self) -> bool:
        return bool(np.isfinite(self.entries.stops[0]))

    @cached_property
    def tracks(self) -> list[Ints]:
        """For each machine, the positions of its entries in the order of time."""
        station, machine, start = self.entries.station, self.entries.machine, self.entries.start
        steps = np.diff(start)[np.diff(station) == 0]
        newest_first = (steps < 0).sum() > (steps > 0).sum()
        order = np.lexsort((np.arange(len(start)) * (-1 if newest_first else 1), start, machine, station))
        return np.split(order, np.flatnonzero(np.diff(station[order]) | np.diff(machine[order])) + 1)


def read_log(
    table: LongTable,
    order: str | None,
    station: str | None = None,
    only: Sequence[str] = (),
    sought: Sequence[str] = (),
) -> Log:
    """`order` is that of day, month and year, if known. `station` names the log's one station, or picks one.

    `only` picks rows by COLUMN=VALUE. `sought` are the rules by which the user will sort the rows.
    """
    head, chosen = table.head, table.head.layout.chosen
    # What the head says of single rows, the whole table finds again.
    head.warnings = []
    stations = select_rows(table, station, only)
    _settle_repeats(head)
    settle_moment_columns(head)
    by_cause = causes.Causes(table)
    changes = table.columns.keys().isdisjoint(("end", "end_date", "duration")) and not by_cause.marks
    _check_columns(table, station, changes=changes)
    times = Times(table, order, stations.codes, trusts_durations="duration" in chosen)
    _check_times(table, timed=times.timed)
    stops = totals.read_counts(table, stations.codes, timed=times.timed)
    counted = bool(np.isfinite(stops).any())
    if not counted and not changes:
        totals.doubt_single_stops(table, stations.codes, times)
    shares = by_cause.shares(times.end - times.start) if by_cause.marks else None
    readable = table.readable.copy()
    table.settle(_TOLERATED, least=0)
    table.warnings += head.warnings

    period = times.period or (totals.period_of(times.start[readable]) if counted and times.timed else None)
    entries = Entries(table.numbers, stations.codes, machine_names(table).codes, times.start, times.end, stops)
    marks = [read_marks(table, position, header, sought) for position, header in head.ignored.items()]
    timed, assumptions = times.timed and period is None, times.assumptions + by_cause.assumptions
    log = Log(entries, stations.names, marks, changes, times.dated, timed, period, times.slack, assumptions)
    log = _taken(log, np.flatnonzero(readable)) if shares is None else _by_cause(log, shares, by_cause, readable)
    if changes:
        log.assumptions.append("Each row marks a change of state that lasts until the machine's next row, if any.")
        for track in (track for track in log.tracks if log.entries.station[track[0]]):
            log.entries.end[track[:-1]] = log.entries.start[track[1:]]
    return log


def _taken(log: Log, positions: Ints) -> Log:
    return replace(log, entries=log.entries.taken(positions), marks=[each.taken(positions) for each in log.marks])


def _by_cause(log: Log, shares: Floats, by_cause: causes.Causes, readable: Bools) -> Log:
    """An entry for each cause in a row. In a timed log they follow one another."""
    rows, kinds = np.nonzero(np.isfinite(shares) & readable[:, None])
    log, lengths = _taken(log, rows), shares[rows, kinds]
    start = log.entries.start + (np.nancumsum(shares, axis=1)[rows, kinds] - lengths if log.timed else 0)
    marks = [*log.marks, MarkColumn(causes.HEADER, [*by_cause.marks.values(), causes.REST], kinds)]
    return replace(log, entries=log.entries._replace(start=start, end=start + lengths), marks=marks)


def _settle_repeats(table: Table) -> None:
    """Of two columns for one thing, read the first, the local time, or the duration in the finer unit.

    Name those that nearly match.
    """
    settled = {"duration"}
    for other in table.outranked:
        key = other.meaning.field.key
        held = table.columns.get(key)
        if held and other.meaning.field.kind == "moment" and _is_utc(held) != _is_utc(other):
            settled.add(key)
            if _is_utc(held) and other.meaning.rank == held.meaning.rank:
                table.read_as(key, other)
    durations = [c for c in (*table.columns.values(), *table.outranked) if c.meaning.field.key == "duration"]
    if equals := [c for c in durations if c.meaning.rank == durations[0].meaning.rank and c.meaning.unit.time]:
        table.read_as("duration", min(equals, key=_unit_size))
    for key, header, kind, _ in table.doubted:
        if kind == "twice" and key not in settled:
            table.warnings.append(f"{header!r} may also be the {key}, but was not read; --column chooses.")
        elif kind != "twice" and key in ("end", "end_date", "duration") and key not in table.columns:
            table.warnings.append(f"{header!r} was not read; if it is the {key}, add --column '{key}={header}'.")


def _is_utc(column: Column) -> bool:
    return "utc" in column.meaning.unit.label.split()


def _unit_size(column: Column) -> int:
    return ("ms", "s", "min", "h", "d").index(column.meaning.unit.time or "d")


def _check_columns(table: LongTable, station: str | None, *, changes: bool) -> None:
    head, has = table.head, {key.split()[0] for key in table.columns}
    with Faults() as faults:
        if "station" not in has and station is None:
            remedy = "add one or, if the log is of one machine, give its name with --station"
            faults.add(head.lacks("station", "no column gives the station of a stop", remedy))
        if has.isdisjoint(("start", "date", "duration")):
            faults.add(head.lacks("start", "no column gives the start of a stop", "add one"))
        if changes and not head.ignored:
            faults.add(NO_END)
        if not len(table):
            faults.add("the log has no stops", "add a row for each below the header", code="missing")


def _check_times(table: LongTable, *, timed: bool) -> None:
    if not timed and not any(key.startswith("duration") for key in table.columns):
        raise InputError(table.head.lacks("duration", "no stop has a time of day or a duration", "add either"))
