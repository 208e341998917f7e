"""From a table to the entries of a log: stops, or states of a machine."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from evaluator import Faults, InputError
from studies.files.formats.cells import as_text, name_key, quoted
from studies.files.formats.text import listed
from studies.files.formats.units import words
from studies.files.line.parallel_rows import machine_name
from studies.files.table.columns import Column
from studies.files.table.rows import Row, Table
from studies.fitting.marks import Mark, marks_of
from studies.fitting.times import Times

#: Headers that name the station where nothing else does, but may as well name the stop.
_LABELS = (("id",), ("name",), ("description",))
_COUNTS = (("count",), ("qty",), ("number",), ("anzahl",), ("cantidad",), ("quantidade",))
_LINES = (("line",), ("linie",), ("linea",), ("linha",), ("ligne",), ("plant",), ("werk",))
_MOST_STOPS_IN_A_ROW = 10_000
NO_END = "no column gives the end or the duration of a stop; name one with --column end=HEADER or duration=HEADER."


class Entry(NamedTuple):
    """A row. `end` is None if it was still going on. `machine` tells parallel machines apart, if the log does."""

    row: int
    station: str
    machine: str
    start: datetime
    end: datetime | None
    marks: tuple[Mark, ...]
    stops: int = 1

    @property
    def length(self) -> timedelta:
        return (self.end or self.start) - self.start


@dataclass
class Log:
    """`headers` are those of each entry's marks. If the rows only mark `changes`, each lasts until the next one."""

    entries: list[Entry]
    headers: list[str]
    changes: bool
    #: Whether the entries have dates, and whether they have true times of day.
    dated: bool
    timed: bool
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


def read_log(table: Table, order: str | None, station: str | None) -> Log:
    """`order` is that of day, month and year, if known. `station` names the log's one station, or picks one."""
    _settle_station(table, station)
    _settle_repeats(table)
    times = Times(table, order)
    changes = table.columns.keys().isdisjoint(("end", "end_date", "duration"))
    _check_columns(table, station, timed=times.timed, changes=changes)
    _doubt_counts(table, timed=times.timed)
    _doubt_lines(table)
    texts = [[as_text(table.cell_at(row, position)) for row in table.rows] for position in table.ignored]
    headers = list(table.ignored.values())
    marks = [marks_of(header, set(column)) for header, column in zip(headers, texts)]
    entries = []
    for number, row in enumerate(table.rows):
        if len(row.cells) == 1 and row is table.rows[-1] and row.station:
            table.warnings.append(f"row {row.number}: {quoted(row.station)} was taken for a note and left out.")
        elif not row.station and "station" in table.columns:
            table.fault(row, "station", "each stop needs its station")
        elif span := times.span(row):
            own = tuple(known[column[number]] for known, column in zip(marks, texts))
            name = row.station or str(station)
            entries.append(Entry(row.number, name, machine_name(table, row), *span, own, _stops(table, row)))
    log = Log(entries, headers, changes, times.dated, times.timed, times.slack, times.assumptions)
    if changes:
        log.assumptions.append("Each row marks a change of state that lasts until the machine's next row, if any.")
        for track in log.tracks():
            for earlier, later in pairwise(track):
                entries[earlier] = entries[earlier]._replace(end=entries[later].start)
    return log


def _settle_station(table: Table, station: str | None) -> None:
    column = table.columns.get("station")
    if column is None:
        return
    doubtful = column.meaning.rank and words(column.header) in _LABELS
    names = {name_key(row.station): row.station for row in table.rows if row.station}
    if station is None:
        if doubtful:
            table.warnings.append(
                f"{column.header!r} was read as the station; if it is none, use --column station=HEADER or --station."
            )
    elif name_key(station) in names:
        if len(names) > 1:
            table.warnings.append(f"only the rows of {station} were read, as --station says.")
        table.rows = [row for row in table.rows if name_key(row.station) in (name_key(station), "")]
    elif doubtful or len(names) <= 1:
        table.set_aside("station")
    else:
        raise InputError(
            f"--station is {quoted(station)}, but the column {column.header!r} has {listed(names.values())}; "
            "give one of those, or leave --station out."
        )


def _settle_repeats(table: Table) -> None:
    """Of two columns for one thing, read the first, or the duration in the finer unit. Name those that nearly match."""
    durations = [c for c in (*table.columns.values(), *table.outranked) if c.meaning.field.key == "duration"]
    if equals := [c for c in durations if c.meaning.rank == durations[0].meaning.rank and c.meaning.unit.time]:
        table.read_as("duration", min(equals, key=_unit_size))
    for key, header, kind, _ in table.doubted:
        if kind == "twice" and key != "duration":
            table.warnings.append(f"{header!r} may also be the {key}, but was not read; --column chooses.")
        elif kind != "twice" and key in ("end", "end_date", "duration") and key not in table.columns:
            table.warnings.append(f"{header!r} was not read; if it is the {key}, add --column '{key}={header}'.")


def _unit_size(column: Column) -> int:
    return ("ms", "s", "min", "h", "d").index(column.meaning.unit.time or "d")


def _check_columns(table: Table, station: str | None, *, timed: bool, changes: bool) -> None:
    has = table.columns.keys()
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


def _doubt_counts(table: Table, *, timed: bool) -> None:
    """A row with a time of day is one stop, and a count beside it is usually a running total."""
    if any(as_text(row.cells.get("stops", "")) not in ("", "0", "1") for row in table.rows):
        table.warnings.append(
            f"{table.columns['stops'].header!r} was not used: a row with a time of day counts as one stop."
            if timed
            else "rows that sum up several stops hide how their lengths vary, so buffers may come out too small."
        )
    if timed:
        table.set_aside("stops")
    elif "stops" not in table.columns:
        for header in (header for header in table.ignored.values() if words(header) in _COUNTS):
            table.warnings.append(f"each row is one stop; if {header!r} counts stops, add --column 'stops={header}'.")


def _doubt_lines(table: Table) -> None:
    """Two lines that each have a "Filler" would pass for one machine that fails twice as often."""
    for position, header in table.ignored.items():
        if words(header)[:1] not in _LINES or len(words(header)) > 2:
            continue
        pairs = {(row.station, table.cell_at(row, position)) for row in table.rows}
        lines = Counter(station for station, line in pairs if line != "")
        if shared := sorted(station or "the station" for station, count in lines.items() if count > 1):
            table.warnings.append(
                f"the rows of {listed(shared)} differ in {header!r}, but were read as one machine's; if they are of "
                "several lines, keep only those of one."
            )


def _stops(table: Table, row: Row) -> int:
    if (quantity := table.quantity(row, "stops")) is None:
        return 1
    if not quantity[0].is_integer() or not 0 <= quantity[0] <= _MOST_STOPS_IN_A_ROW:
        table.fault(row, "stops", f"it must be a whole number from 0 to {_MOST_STOPS_IN_A_ROW:,}")
    return max(int(quantity[0]), 1)
