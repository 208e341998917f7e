"""Which rows of a log are read, and which station each of them belongs to."""

import re
from collections import Counter
from collections.abc import Sequence

from evaluator import InputError
from evaluator.line import Fault
from studies.files.formats.cells import as_text, is_blank, name_key, quoted
from studies.files.formats.text import listed
from studies.files.formats.units import words
from studies.files.table.rows import Table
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


def select_rows(table: Table, station: str | None, only: Sequence[str]) -> None:
    """Keep the rows that `only` and `station` pick. A row that names no station is left without that cell."""
    for row in table.rows:
        if _NO_STATION.fullmatch(row.station.casefold()):
            del row.cells["station"]
    _fill_groups(table)
    _keep_only(table, only)
    _settle_station(table, station)
    _doubt_lines(table)


def _fill_groups(table: Table) -> None:
    """A report that is grouped by machine gives each name once, beside the first of its rows."""
    names = [row.station for row in table.rows if row.station]
    if not names or not table.rows[0].station or len(set(names)) < len(names) or 2 * len(names) > len(table.rows):
        return
    for above, row in zip(table.rows, table.rows[1:]):
        row.cells.setdefault("station", above.cells["station"])
    table.warnings.append("each station is named only once, so a row without a name was read as of the one above it.")


def _keep_only(table: Table, only: Sequence[str]) -> None:
    """Rules on one column are alternatives; those on different columns must all hold."""
    positions = {header: position for position, header in table.ignored.items()}
    if column := table.columns.get("station"):
        positions[column.header] = column.position
    rules = read_rules("--only", only, positions)
    for rule in rules:
        if rule.header is None:
            remedy = f"write COLUMN=VALUE with one of the columns {listed(map(quoted, positions), 20)}"
            raise InputError(Fault(f"--only is {quoted(rule.text)}", remedy, key="only", value=rule.text))
    for header in dict.fromkeys(str(rule.header) for rule in rules):
        texts = [as_text(table.cell_at(row, positions[header])) for row in table.rows]
        marks, kept = marks_of(header, dict.fromkeys(texts)), set()
        for rule in (rule for rule in rules if rule.header == header):
            if not (matching := {text for text, mark in marks.items() if rule.matches(mark)}):
                remedy = f"the column {header!r} has {listed(map(quoted, marks), 20)}"
                raise InputError(Fault(f"no row matches {rule}", remedy, code="unknown_name", value=rule.text))
            kept |= matching
        table.rows = [row for row, text in zip(table.rows, texts) if text in kept]


def _settle_station(table: Table, station: str | None) -> None:
    column = table.columns.get("station")
    if column is None:
        return
    doubtful = column.meaning.rank and words(column.header) in _LABELS
    names = {name_key(name): name for name in dict.fromkeys(row.station for row in table.rows) if name}
    if station is None:
        if table.rows and not names:
            table.fault(table.rows[0], "station", "no row names its station, so fill the column or give --station")
        elif doubtful:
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
            Fault(
                f"--station is {quoted(station)}, but the column {column.header!r} has {listed(names.values())}",
                "give one of those, or leave --station out",
                code="unknown_name",
                value=station,
            )
        )


def _doubt_lines(table: Table) -> None:
    """Two lines that each have a "Filler" would pass for one machine that fails twice as often."""
    for position, header in table.ignored.items():
        if not _LINE.fullmatch(" ".join(words(header))) or not _OF_THE_FAULT.isdisjoint(words(header)):
            continue
        pairs = {(row.station, table.cell_at(row, position)): None for row in table.rows}
        unnamed = "station" not in table.columns
        placed = [(name, line) for name, line in pairs if not is_blank(line) and (name or unnamed)]
        lines = dict.fromkeys(as_text(line) for _, line in placed)
        numbers_the_rows = len(lines) == len(table.rows) > 5
        shared = [name or "the station" for name, count in Counter(name for name, _ in placed).items() if count > 1]
        if shared and not numbers_the_rows:
            table.warnings.append(
                f"the rows of {listed(sorted(shared))} differ in {header!r} ({listed(lines, 5)}), but were read as one "
                f'machine\'s; if they are of several lines, choose one, as in --only "{header}={next(iter(lines))}".'
            )
