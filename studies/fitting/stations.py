"""Which rows of a log are read, and which station each of them belongs to."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaluator import Bools, InputError, Ints
from evaluator.line import Fault
from studies.files.formats.cells import as_text, name_key, quoted
from studies.files.formats.text import listed
from studies.files.formats.units import words
from studies.files.line.parallel_rows import names_machines
from studies.files.table.long_table import Coded, LongTable
from studies.files.table.rows import is_summary
from studies.fitting.marks import marks_of, read_rules

#: Headers that name the station where nothing else does, but may as well name the stop.
_LABELS = (("id",), ("name",), ("description",))
_NO_STATION = re.compile(r"\(?(blank|empty|unassigned|not assigned|unknown|no machine|leer|unbekannt|\?+)\)?")
#: The header of a column that tells lines apart, such as "Packing line", "Plant code" or "Línea de producción".
_LINE = re.compile(
    r"(\w+ ){0,2}(\w*line|\w*linie|plant|werk|site|factory|area|bereich|hall|halle|building|location|cell|zelle)"
    r"( ?(id|no|nr|num|number|nummer|name|code|key|desc|description))?"
    r"|(\w+ ){0,2}(linea|linha|ligne|planta|usine)( \w+){0,2}"
)
#: These say where on a machine the fault was.
_OF_THE_FAULT = frozenset(("fault", "failure", "error", "alarm", "problem", "jam", "offline", "online", "deadline"))


class Names(NamedTuple):
    """Row i has `names[codes[i]]`. All spellings of a name share a code, and the code 0 stands for no name."""

    names: list[str]
    codes: Ints

    @classmethod
    def of(cls, cells: Coded) -> "Names":
        known = {"": (0, "")}
        texts = ("" if _NO_STATION.fullmatch(text.casefold()) else text for text in map(as_text, cells.values))
        codes = [known.setdefault(name_key(text), (len(known), text))[0] for text in texts]
        return cls([name for _, name in known.values()], np.array(codes, dtype=np.int64)[cells.codes])

    @property
    def used(self) -> list[str]:
        return [self.names[code] for code in np.unique(self.codes) if code]


def select_rows(table: LongTable, station: str | None, only: Sequence[str]) -> Names:
    """Keep the rows that `only` and `station` pick, and give the station of each."""
    table.keep(~_summaries(table))
    if "station" in table.columns:
        stations = _with_groups_filled(table, Names.of(table.cells("station")))
    else:
        stations = Names([""], np.zeros(len(table), dtype=np.int64))
    kept = _picked_by_only(table, only, stations)
    stations = _settle_station(table, _kept(table, stations, kept), station)
    _doubt_lines(table, stations)
    return stations


def machine_names(table: LongTable) -> Names:
    """Of the parallel machines of a station, where the log has a column for them."""
    position = next((position for position, header in table.head.ignored.items() if names_machines(header)), None)
    return Names([""], np.zeros(len(table), dtype=np.int64)) if position is None else Names.of(table.cells(position))


def _kept(table: LongTable, stations: Names, rows: Bools) -> Names:
    table.keep(rows)
    return stations._replace(codes=stations.codes[rows])


def _summaries(table: LongTable) -> Bools:
    """The rows of totals, and a last row with nothing but a note in the place of the station."""
    if "station" in table.columns:
        labels = table.cells("station")
        found, unnamed = labels.mapped(is_summary, bool), labels.mapped(lambda cell: cell == "", bool)
    else:
        found, unnamed = np.zeros(len(table), dtype=bool), np.ones(len(table), dtype=bool)
    if unnamed.any():
        first, rows = table.raw(0), np.flatnonzero(unnamed)
        found[rows] = Coded.of([first[row] for row in rows] if isinstance(first, list) else first[rows]).mapped(
            is_summary
        )
    table.doubt(found, "it was taken for a summary and left out.")
    if len(table) and not found[-1] and [key for key in table.columns if table.raw(key)[-1] != ""] == ["station"]:
        found[-1] = True
        table.doubt(np.arange(len(table)) == len(table) - 1, "it was taken for a note and left out.")
    return found


def _with_groups_filled(table: LongTable, stations: Names) -> Names:
    """A report that is grouped by machine gives each name once, beside the first of its rows."""
    named = np.flatnonzero(stations.codes)
    if not len(named) or named[0] or len(stations.used) < len(named) or 2 * len(named) > len(table):
        return stations
    table.warnings.append("each station is named only once, so a row without a name was read as of the one above it.")
    return stations._replace(codes=np.repeat(stations.codes[named], np.diff(named, append=len(table))))


def _picked_by_only(table: LongTable, only: Sequence[str], stations: Names) -> Bools:
    """Rules on one column are alternatives; those on different columns must all hold."""
    positions: dict[str, int | None] = {header: position for position, header in table.head.ignored.items()}
    if column := table.columns.get("station"):
        positions[column.header] = None
    rules, kept = read_rules("--only", only, positions), np.ones(len(table), dtype=bool)
    for rule in rules:
        if rule.header is None:
            remedy = f"write COLUMN=VALUE with one of the columns {listed(map(quoted, positions), 20)}"
            raise InputError(Fault(f"--only is {quoted(rule.text)}", remedy, key="only", value=rule.text))
    for header in dict.fromkeys(str(rule.header) for rule in rules):
        position = positions[header]
        values, codes = stations if position is None else table.cells(position)
        texts, matching = list(map(as_text, values)), np.zeros(len(values), dtype=bool)
        marks = marks_of(header, texts)
        for rule in (rule for rule in rules if rule.header == header):
            if not any(matches := [rule.matches(marks[text]) for text in texts]):
                remedy = f"the column {header!r} has {listed(map(quoted, filter(None, marks)), 20)}"
                raise InputError(Fault(f"no row matches {rule}", remedy, code="unknown_name", value=rule.text))
            matching |= matches
        kept &= matching[codes]
    return kept


def _settle_station(table: LongTable, stations: Names, station: str | None) -> Names:
    column, used = table.columns.get("station"), stations.used
    doubtful = column and column.meaning.rank and words(column.header) in _LABELS
    if station is None:
        if column and len(table) and not used:
            remedy = "no row names its station, so fill the column or give --station"
            raise InputError(table.fault(0, "station", remedy))
        if column and doubtful:
            table.warnings.append(
                f"{column.header!r} was read as the station; if it is none, use --column station=HEADER or --station."
            )
        return stations
    if name := next((name for name in used if name_key(name) == name_key(station)), None):
        if len(used) > 1:
            table.warnings.append(f"only the rows of {station} were read, as --station says.")
        return _kept(table, stations, np.isin(stations.codes, (0, stations.names.index(name))))
    if column and len(used) > 1 and not doubtful:
        problem = f"--station is {quoted(station)}, but the column {column.header!r} has {listed(used)}"
        remedy = "give one of those, or leave --station out"
        raise InputError(Fault(problem, remedy, code="unknown_name", value=station))
    table.head.set_aside("station")
    return Names(["", station], np.ones(len(table), dtype=np.int64))


def _doubt_lines(table: LongTable, stations: Names) -> None:
    """Two lines that each have a "Filler" would pass for one machine that fails twice as often."""
    for position, header in table.head.ignored.items():
        if not _LINE.fullmatch(" ".join(words(header))) or not _OF_THE_FAULT.isdisjoint(words(header)):
            continue
        lines = Names.of(table.cells(position))
        pairs = np.unique((stations.codes * len(lines.names) + lines.codes)[(stations.codes > 0) & (lines.codes > 0)])
        shared = [stations.names[code] for code in np.flatnonzero(np.bincount(pairs // len(lines.names)) > 1)]
        numbers_the_rows = len(names := lines.used) == len(table) > 5
        if shared and not numbers_the_rows:
            table.warnings.append(
                f"the rows of {listed(sorted(shared))} differ in {header!r} ({listed(names, 5)}), but were read as one "
                f'machine\'s; if they are of several lines, choose one, as in --only "{header}={names[0]}".'
            )
