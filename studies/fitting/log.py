"""From a table to the entries of a log: stops, or states of a machine."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from evaluator import Faults
from evaluator.line import Fault
from studies.files.formats.cells import as_text, name_key, quoted
from studies.files.formats.text import listed
from studies.files.line.parallel_rows import machine_name
from studies.files.table.columns import Column
from studies.files.table.rows import Row, Table
from studies.fitting import causes, totals
from studies.fitting.marks import Mark, marks_of
from studies.fitting.stations import select_rows
from studies.fitting.times import Times

#: A log is still read if at most this share of its rows cannot be.
_TOLERATED = 0.01
NO_END = "no column gives the end or the duration of a stop; name one with --column end=HEADER or duration=HEADER."


class Entry(NamedTuple):
    """A row, or one of its causes. `end` is None if it was still going on.

    `station` is empty if the row names none. `machine` tells parallel machines apart, if the log does. `stops` is the
    number of stops that the row sums up; None if the log does not count them.
    """

    row: int
    station: str
    machine: str
    start: datetime
    end: datetime | None
    marks: tuple[Mark, ...]
    stops: int | None = None

    @property
    def length(self) -> timedelta:
        return (self.end or self.start) - self.start


@dataclass
class Log:
    """`headers` are those of each entry's marks. If the rows only mark `changes`, each lasts until the next one."""

    entries: list[Entry]
    headers: list[str]
    changes: bool
    #: Whether the entries have dates, and whether each is one stretch of time with a true time of day.
    dated: bool
    timed: bool
    #: What a row of totals covers, from its time of day on. None if the rows are timed, or have only dates.
    period: timedelta | None
    #: How much later than its timestamp an entry may have begun.
    slack: timedelta
    assumptions: list[str]

    def tracks(self) -> list[list[int]]:
        """For each machine, the positions of its entries in the order of time."""
        positions = range(len(self.entries))
        steps = Counter(
            b.start < a.start for a, b in pairwise(self.entries) if a.start != b.start and a.station == b.station
        )
        newest_first = steps[True] > steps[False]
        keys = {station: name_key(station) for station in {entry.station for entry in self.entries}}
        tracks: dict[tuple[str, str], list[int]] = {}
        for position in sorted(positions[::-1] if newest_first else positions, key=lambda at: self.entries[at].start):
            entry = self.entries[position]
            tracks.setdefault((keys[entry.station], entry.machine), []).append(position)
        return list(tracks.values())


def read_log(table: Table, order: str | None, station: str | None, only: Sequence[str], chosen: Collection[str]) -> Log:
    """`order` is that of day, month and year, if known. `station` names the log's one station, or picks one.

    `only` picks rows by COLUMN=VALUE, and `chosen` has the keys of the columns that the user named.
    """
    earlier_faults = len(table.faults.found)
    select_rows(table, station, only)
    _settle_repeats(table)
    by_cause = causes.Causes(table)
    times = Times(table, order, trusts_durations="duration" in chosen)
    changes = table.columns.keys().isdisjoint(("end", "end_date", "duration")) and not by_cause.marks
    _check_columns(table, station, timed=times.timed, changes=changes)
    counted = totals.counts_stops(table, chosen, timed=times.timed)
    spans = [(row, span) for row in _without_note(table) if (span := times.span(row))]
    if not counted and not changes:
        totals.doubt_single_stops(table, [(row, span[0]) for row, span in spans], surely_totals=bool(times.period))
    entries = list(_entries(table, spans, station, counted=counted))
    period = times.period or (totals.period_of([e.start for e in entries]) if counted and times.timed else None)
    timed = times.timed and period is None
    if by_cause.marks:
        rows = zip(entries, (row for row, _ in spans))
        entries = [part for entry, row in rows for part in _parts(entry, row, by_cause, timed=timed)]
    entries = _without_faulty(table, entries, earlier_faults)
    log = Log(
        entries,
        headers=[*table.ignored.values(), *([causes.HEADER] if by_cause.marks else [])],
        changes=changes,
        dated=times.dated,
        timed=timed,
        period=period,
        slack=times.slack,
        assumptions=times.assumptions + by_cause.assumptions,
    )
    if changes:
        log.assumptions.append("Each row marks a change of state that lasts until the machine's next row, if any.")
        for track in log.tracks():
            for earlier, later in pairwise(track if entries[track[0]].station else ()):
                entries[earlier] = entries[earlier]._replace(end=entries[later].start)
    return log


def _without_note(table: Table) -> list[Row]:
    last = table.rows[-1]
    if len(last.cells) == 1 and last.station:
        table.warnings.append(f"row {last.number}: {quoted(last.station)} was taken for a note and left out.")
        return table.rows[:-1]
    return table.rows


def _entries(
    table: Table, spans: list[tuple[Row, tuple[datetime, datetime | None]]], station: str | None, *, counted: bool
) -> Iterator[Entry]:
    columns = []
    for position, header in table.ignored.items():
        texts = [as_text(table.cell_at(row, position)) for row, _ in spans]
        columns.append(list(map(marks_of(header, set(texts)).__getitem__, texts)))
    for number, (row, span) in enumerate(spans):
        name = row.station if "station" in table.columns else str(station)
        marks = tuple(column[number] for column in columns)
        stops = totals.stops_in(table, row) if counted else None
        yield Entry(row.number, name, machine_name(table, row), *span, marks, stops)


def _parts(entry: Entry, row: Row, by_cause: causes.Causes, *, timed: bool) -> Iterator[Entry]:
    """An entry for each cause in a row. If the row is `timed`, they follow one another."""
    start = entry.start
    total = None if entry.end is None else entry.length.total_seconds()
    for mark, seconds in by_cause.shares(row, total):
        end = start + timedelta(seconds=seconds)
        yield entry._replace(start=start, end=end, marks=(*entry.marks, mark))
        start = end if timed else start


def _without_faulty(table: Table, entries: list[Entry], first: int) -> list[Entry]:
    """Every long export has a few rows that make no sense. Their faults, from the `first` on, become one warning."""
    faults = table.faults.found[first:]
    rows = {Fault.of(fault).place.row for fault in faults}
    if not faults or None in rows or len(rows) > _TOLERATED * len(table.rows):
        return entries
    del table.faults.found[first:]
    table.warnings.append(
        f"rows that cannot be read were left out: {listed(sorted(filter(None, rows)), 5)} "
        f"({len(rows):,} of {len(table.rows):,}). The first fault is in {faults[0]}"
    )
    return [entry for entry in entries if entry.row not in rows]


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


def _check_columns(table: Table, station: str | None, *, timed: bool, changes: bool) -> None:
    has = {key.split()[0] for key in table.columns}
    with Faults() as faults:
        if "station" not in has and station is None:
            faults.add(
                "no column gives the station of a stop; name it with --column station=HEADER or, if the log is of one "
                f"machine, give its name with --station.{table.not_understood()}"
            )
        if has.isdisjoint(("start", "date")) and "duration" not in has:
            faults.add(
                f"no column gives the start of a stop; name it with --column start=HEADER.{table.not_understood()}"
            )
        if changes and not table.ignored:
            faults.add(NO_END)
        elif not timed and "duration" not in has and not has.isdisjoint(("start", "date")) and table.rows:
            faults.add(
                "no stop has a time of day or a duration; add either, or name its column with --column start=HEADER "
                f"or --column duration=HEADER.{table.not_understood()}"
            )
        if not table.rows:
            faults.add("the log has no stops; add a row for each below the header.")
