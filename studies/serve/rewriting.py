"""Carrying a changed line into the user's own table, so that its headers, units and notes stay."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from evaluator import Line
from evaluator.line import SECONDS
from studies.files import Reading, Sheet, sheets_of
from studies.files.formats.cells import Cell, as_text, name_key
from studies.files.line.roles import role_of
from studies.files.table.rows import ColumnReading
from studies.serve import grid


def rewritten(sheets: Sequence[Sheet], reading: Reading, line: Line) -> list[Sheet]:
    """The sheets with the stations' figures and the offers of `line`. Only reading them shows whether that was all."""
    columns = {column.meaning: column for column in reading.columns}
    sheets, position = list(sheets), next((n for n, sheet in enumerate(sheets) if sheet.name == reading.sheet), 0)
    header = grid.header(sheet := sheets[position])
    for station, nth, title, value in _differences(reading.line, line):
        key, _, unit = title.removesuffix("]").partition(" [")
        titles = list(map(as_text, sheet.rows[header]))
        own = columns.setdefault(key, ColumnReading(title, key, unit))
        rows = [n for n, row in enumerate(sheet.rows) if n > header and station in map(_name, row)]
        if nth < len(rows):
            column = titles.index(own.header) if own.header in titles else grid.width(sheet)
            sheet = grid.with_cells(sheet, header, column, [[own.header]])
            sheet = grid.with_cells(sheet, rows[nth], column, [[_in_unit(value, unit, own.unit)]])
    sheets[position] = sheet
    return [_with_offers(each, reading.line, line) if role_of(each.name) == "Upgrades" else each for each in sheets]


def _with_offers(sheet: Sheet, old: Line, new: Line) -> Sheet:
    """Without the rows of offers that the line no longer lists. A row without a name goes with the one above it."""
    listed = {name_key(offer.name): offer in new.upgrades for offer in old.upgrades}
    rows, stays = [], True
    for row in sheet.rows:
        stays = next((listed[name] for name in map(_name, row) if name in listed), stays)
        if stays:
            rows.append(row)
    return sheet if rows == sheet.rows else replace(sheet, rows=rows, hidden_rows=set())


def _name(cell: Cell) -> str:
    return name_key(as_text(cell))


def _differences(old: Line, new: Line) -> Iterator[tuple[str, int, str, Cell]]:
    """The station, which of its rows, the header and the new value, in the table that bufopt itself would write."""
    (old_header, *old_rows), (header, *rows) = (sheets_of(line)[0].rows for line in (old, new))
    for n, (old_row, row) in enumerate(zip(old_rows, rows)):
        before, after = dict(zip(old_header, old_row)), dict(zip(header, row))
        for title in after | before:
            if before.get(title, "") != after.get(title, ""):
                yield _name(row[0]), sum(above[0] == row[0] for above in rows[:n]), str(title), after.get(title, "")


def _in_unit(value: Cell, unit: str, wanted: str) -> Cell:
    """In the column's unit if that loses no digit, and else with its own."""
    if not isinstance(value, float) or not unit or unit == wanted:
        return value
    if unit == "fraction":
        return f"{100 * value:.15g}%"
    if unit in SECONDS and wanted in SECONDS:
        converted = value * SECONDS[unit] / SECONDS[wanted]
        if round(converted, 6) * SECONDS[wanted] / SECONDS[unit] == value:
            return round(converted, 6)
    return f"{value:.17g} {unit}"
