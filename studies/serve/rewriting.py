"""Carrying a changed line into the user's own table, so that its headers, units and notes stay."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from evaluator import Line
from evaluator.line import SECONDS, Entry
from studies.files import Reading, Sheet, sheets_of
from studies.files.formats.cells import Cell, as_text, is_numeric, name_key, unquoted
from studies.files.line.sheets import role_of
from studies.files.line.station_columns import COLUMN_KEYS
from studies.files.table.rows import ColumnReading
from studies.serve import grid

#: The column of each key of a line file.
_COLUMNS = {key.name: column for column, key in COLUMN_KEYS.items()}


def resized(sheets: Sequence[Sheet], reading: Reading, line: Line) -> tuple[Sheet, ...] | None:
    """The sheets with the capacities of `line`; None if one that has changed has no number of its own in them."""
    changed = {sheet.name: sheet for sheet in sheets}
    for old, new in zip(reading.line.buffers, line.buffers):
        if old.capacity == new.capacity:
            continue
        places = reading.cells_of("buffer", old.name, "capacity")
        if not places or new.capacity is None:
            return None
        for place in places:
            assert place.row is not None and place.column is not None
            sheet = changed[place.sheet]
            # A word such as "unlimited" says more than a size.
            if not is_numeric(sheet.rows[place.row - 1][place.column]):
                return None
            changed[place.sheet] = grid.with_cells(sheet, place.row - 1, place.column, [[float(new.capacity)]])
    return tuple(changed.values())


def rewritten(sheets: Sequence[Sheet], reading: Reading, line: Line) -> list[Sheet]:
    """The sheets with the stations' figures and the offers of `line`. Only reading them shows whether that was all."""
    columns = {column.meaning: column for column in reading.columns}
    sheets, position = list(sheets), next((n for n, sheet in enumerate(sheets) if sheet.name == reading.sheet), 0)
    sheet, header = sheets[position], reading.header_rows[reading.sheet] - 1
    places = (place for cells in reading.cells.values() for place in cells if place.sheet == reading.sheet)
    positions = {_COLUMNS.get(place.key or "", place.key): place.column for place in places}
    for station, nth, title, value in _differences(reading.line, line):
        key, _, unit = title.removesuffix("]").partition(" [")
        titles = list(map(as_text, sheet.rows[header]))
        own = columns.setdefault(key, ColumnReading(title, key, unit))
        cells = reading.cells.get(Entry("machine", station), ())
        rows = sorted({place.row - 1 for place in cells if place.row and place.sheet == reading.sheet})
        if nth < len(rows):
            if (column := positions.get(key)) is None:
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
                nth = sum(above[0] == row[0] for above in rows[:n])
                yield unquoted(str(row[0])), nth, str(title), after.get(title, "")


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
