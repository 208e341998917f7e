"""From a file to the visits of its parts."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluator import Bools, Faults, Floats, InputError, Ints
from evaluator.line import SECONDS, Fault
from studies.discovery.log_columns import PART_LOG, direction, means_scrap, names_a_line
from studies.discovery.visits import (
    Findings,
    Visits,
    paired,
    resolution_of,
    rows_out_of_order,
    with_both_stamps,
    without_repeats,
)
from studies.files.formats.cells import Cell, as_text, decimal_marks, name_key, quoted
from studies.files.formats.text import FilePath, listed
from studies.files.formats.units import parse_quantity
from studies.files.limits import MAX_LOGGED_STATIONS
from studies.files.table.long_table import LongTable, open_long_table
from studies.files.table.rows import ColumnReading
from studies.files.table.timestamps import Timestamps

_STAMPS = ("time", "start", "end")
#: A station with fewer visits than this has no cycle time to speak of, and is more likely a mistyped name.
_FEWEST_VISITS = 5
FEWEST_PARTS = 30


class PartLog(NamedTuple):
    """`scanned` says which end of a cycle a single scan marks, "start" or "end"; None if its header does not tell."""

    visits: Visits
    rows: int
    #: Whether the times are dates and times of day.
    dated: bool
    scanned: str | None
    columns: tuple[ColumnReading, ...]
    ignored: tuple[str, ...]


def read_part_log(
    path: FilePath, findings: Findings, *, sheet: str | None, columns: Mapping[str, str] | None, dates: str | None
) -> PartLog:
    with open_long_table(path, PART_LOG.choosing(columns), sheet) as table:
        _settle_columns(table)
        stamps = Timestamps(table, (*_STAMPS, "date"), dates)
        start, end = _read_times(table, stamps)
        _reject_far_times(table, np.fmax(start, end))
        part, _ = _numbered(table, "part")
        station, names = _numbered(table, "station")
        machine = _numbered(table, "machine", needed=False)[0] if "machine" in table.columns else np.zeros_like(part)
        nothing = np.zeros(len(table), dtype=bool)
        rejected = table.cells("result").mapped(means_scrap, bool) if "result" in table.columns else nothing
        table.settle()
        kept = table.readable & ~(np.isnan(start) & np.isnan(end))
        resolution = resolution_of(np.fmax(start, end))
        rows = Visits(names, part, station, machine, start, end, rejected, nothing, resolution)[kept]
        findings.flaws["unreadable rows"] += int((~table.readable).sum())
        findings.flaws["rows out of order"] += rows_out_of_order(rows) if len(rows) > 1 else 0
        visits, scanned = _as_visits(_known_stations(rows, table), table, findings)
    findings.assumptions += stamps.assumptions
    findings.warnings += table.warnings
    head = table.head
    return PartLog(visits, len(table), stamps.dated, scanned, head.readings(), tuple(head.ignored.values()))


def _settle_columns(table: LongTable) -> None:
    """Give a column whose header is vague the meaning that its cells have, and check that none is missing."""
    head, has = table.head, table.columns

    def move(old: str, new: str) -> None:
        column = has.pop(old)
        head.read_as(new, column)

    if "event" in has and table.cells("event").mapped(direction).astype(bool).mean() < 0.2:
        if "station" in has:
            head.set_aside("event")
        else:
            move("event", "station")
    if "station" not in has and "machine" in has:
        move("machine", "station")
    if "result" in has and "event" not in has and {1, -1} <= set(map(direction, table.cells("result").values)):
        move("result", "event")
    if has.keys().isdisjoint(_STAMPS) and "date" in has:
        move("date", "time")
    if "start" in has and "end" in has:
        for key in ("time", "event", "duration"):
            head.set_aside(key)
    elif "time" in has and ("start" in has or "end" in has):
        move("time", "end" if "start" in has else "start")
    if "duration" in has and "event" in has:
        head.set_aside("duration")
    with Faults() as faults:
        for key, what in (("part", "the part's number"), ("station", "the station"), ("time", "the time")):
            if has.keys().isdisjoint(_STAMPS if key == "time" else (key,)):
                faults.found.append(head.lacks(key, f"no column gives {what}", f"add one with the header {key!r}"))
        if not len(table):
            faults.add("the log has no rows", "add one for each part at each station", code="missing")
    for position, header in head.ignored.items():
        if names_a_line(header) and len(values := [cell for cell in table.cells(position).values if cell != ""]) > 1:
            table.warnings.append(
                f"the rows differ in {header!r} ({listed(values, 5)}), but were read as one line's; stations of one "
                "name in several lines pass for parallel machines, so keep the rows of one line."
            )
    for doubt in head.doubted:
        if doubt.kind == "twice" and doubt.key in has and doubt.header != has[doubt.key].header:
            table.warnings.append(f"{doubt.header!r} may also be the {doubt.key}, but was not read; --column chooses.")


def _read_times(table: LongTable, stamps: Timestamps) -> tuple[Floats, Floats]:
    """Each row's start and end. A single scan is given as an end."""
    has, unknown = table.columns, np.full(len(table), np.nan)
    key = next(key for key in _STAMPS if key in has)
    first = stamps.seconds(key, "date")
    if "start" in has and "end" in has:
        end = stamps.seconds("end", "date" if np.isnan(first).all() else "", after=first)
        table.reject(np.isnan(first) & np.isnan(end), "start", "a row needs a start or an end")
        table.reject(end < first, "end", "that is before its start, so correct one of them")
        return first, end
    table.reject(np.isnan(first), key, "each row needs its time")
    if "event" in has:
        events = table.cells("event")
        way = events.mapped(direction)
        if others := [quoted(cell) for cell in events.values if not direction(cell)]:
            table.warnings.append(
                f"{int((way == 0).sum()):,} rows were left out, because their event is neither an entry nor an exit: "
                f"{listed(others, 5)}."
            )
        return np.where(way > 0, first, np.nan), np.where(way < 0, first, np.nan)
    if "duration" in has and (lengths := _durations(table)) is not None:
        return (first, first + lengths) if key == "start" else (first - lengths, first)
    return (first, unknown) if key == "start" else (unknown, first)


def _reject_far_times(table: LongTable, times: Floats) -> None:
    """A scanner that has lost its date stamps rows with another year."""
    if np.isfinite(times).any():
        first, last = np.nanquantile(times, (0.01, 0.99))
        is_far = np.abs(times - (first + last) / 2) > 2 * (last - first) + 7 * SECONDS["d"]
        table.reject(is_far, next(key for key in _STAMPS if key in table.columns), "that is far from all other times")


def _durations(table: LongTable) -> Floats | None:
    """In seconds; None if the column has no unit."""
    column, cells = table.columns["duration"], table.cells("duration")
    marks = decimal_marks(cells.values[:1000])
    decimal = marks.pop() if len(marks) == 1 else "." if table.head.sheet.delimiter == "," else None

    def seconds(cell: Cell) -> float:
        try:
            amount, unit = parse_quantity(cell, "time", column.meaning.unit, decimal)
        except InputError:
            return np.nan
        return amount * SECONDS[unit.time] if unit.time and amount >= 0 else np.nan

    lengths = cells.mapped(seconds)
    if np.isnan(lengths).mean() < 0.5:
        return lengths
    table.head.set_aside("duration")
    table.warnings.append(f"{column.header!r} was not used; give it a unit, as in '{column.header} [s]'.")
    return None


def _numbered(table: LongTable, key: str, *, needed: bool = True) -> tuple[Ints, list[str]]:
    """A number for each row's name, and the names. Spellings that differ only in case or spaces are one name."""
    cells = table.cells(key)
    texts = [unicodedata.normalize("NFC", as_text(cell)) for cell in cells.values]
    if needed:
        table.reject(cells.mapped(lambda cell: cell == "", bool), key, f"each row needs its {key}")
    # The serial numbers a1 and A1 may well be two parts.
    keys = texts if key == "part" else [name_key(text) for text in texts]
    numbers: dict[str, int] = {}
    codes = np.array([numbers.setdefault(each, len(numbers)) for each in keys], dtype=np.int64)
    rows = np.bincount(cells.codes, minlength=len(texts))
    spelling = {int(codes[at]): texts[at] for at in np.argsort(rows, kind="stable").tolist()}
    return codes[cells.codes], [spelling[number] for number in range(len(numbers))]


def _known_stations(rows: Visits, table: LongTable) -> Visits:
    """Without the stations that hardly occur, and with the others in the natural order of their names."""
    counts = np.bincount(rows.station, minlength=len(rows.names))
    if (parts := int(np.count_nonzero(np.bincount(rows.part)))) < FEWEST_PARTS and len(rows) < 20 * FEWEST_PARTS:
        problem = f"the log has {parts} part{'s' * (parts != 1)} in {quoted(table.columns['part'].header)}"
        raise InputError(Fault(problem, f"a line can be found from {FEWEST_PARTS}, and well from some thousands"))
    kept = sorted(np.flatnonzero(counts >= _FEWEST_VISITS), key=lambda at: _natural(rows.names[at]))
    if not 2 <= len(kept) <= MAX_LOGGED_STATIONS:
        raise InputError(
            Fault(
                f"{quoted(table.columns['station'].header)} names {len(kept):,} station{'s' * (len(kept) != 1)} with "
                f"{_FEWEST_VISITS} rows or more, and a line needs from 2 to {MAX_LOGGED_STATIONS}",
                "name the right column with --column station=HEADER, or keep the rows of one line",
                code="out_of_range",
            )
        )
    if rare := [quoted(name) for name, count in zip(rows.names, counts) if 0 < count < _FEWEST_VISITS]:
        table.warnings.append(f"these stations have under {_FEWEST_VISITS} rows, and were left out: {listed(rare)}.")
    numbers = np.full(len(rows.names), -1)
    numbers[kept] = np.arange(len(kept))
    return rows.renamed([rows.names[at] for at in kept], numbers)


def _natural(name: str) -> str:
    """Sorts OP20 before OP100."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())


def _as_visits(rows: Visits, table: LongTable, findings: Findings) -> tuple[Visits, str | None]:
    if "event" in table.columns:
        rows = paired(rows)
    complete: Bools = np.isfinite(rows.end - rows.start)
    scanned = None
    if lacking := [name for name, own in zip(rows.names, rows.at) if complete[own].mean() < 0.5]:
        scanned = "start" if np.isnan(rows.end).mean() > 0.5 else None if "time" in table.columns else "end"
        if len(lacking) < len(rows.names):
            findings.warnings.append(
                f"Most rows of {listed(lacking)} lack their start or their end, so only one time of each row was used."
            )
        scans = rows.time if scanned == "start" else np.fmax(rows.start, rows.end)
        rows = replace(rows, start=np.full(len(rows), np.nan), end=scans)
    visits = without_repeats(rows.by_part(), findings)
    # A pallet's number comes again too, but not twice in a row at one station.
    if visits.reuses_numbers and np.mean(np.diff(visits.part[np.concatenate(visits.at)]) == 0) > 0.03:
        raise InputError(
            Fault(
                f"{quoted(table.columns['part'].header)} has the same number for many parts, as a type or an order has",
                "name a column that tells single parts apart with --column part=HEADER",
                code="conflict",
            )
        )
    return _with_fine_clock(with_both_stamps(visits)), scanned


def _with_fine_clock(visits: Visits) -> Visits:
    """Refuse a clock whose steps are as long as the time between two parts."""
    step, lengths = visits.resolution, visits.end - visits.start
    # Only a simulation has cycles of exactly one step, and then its times are exact.
    if step <= 1 and np.mean(np.abs(lengths - step) < step / 100) > 0.8 and lengths.min() > 0:
        return replace(visits, resolution=step / 100)
    ends = np.sort(visits.end[max(visits.at, key=len)])
    lag = min(20, len(ends) - 1)
    if (takt := np.median(ends[lag:] - ends[:-lag]) / lag) < 1.5 * step:
        problem = f"the log's clock has steps of {step:g} s, and a part comes about every {takt:.3g} s"
        raise InputError(Fault(problem, "export finer times", code="out_of_range"))
    return visits
