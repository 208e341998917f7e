"""Where the table in a sheet stands and what its columns mean. This is known even while its cells have faults."""

import re
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

from evaluator import InputError
from studies.files.formats.cells import NUMBER, Cell, Labelled, as_text, decimal_marks, is_numeric
from studies.files.limits import MAX_TITLE_ROWS
from studies.files.line.buffers import BUFFER_TABLE
from studies.files.line.callers import CALLER_TABLES
from studies.files.line.changes import DECISION_TABLE, UPGRADE_TABLE
from studies.files.line.sheets import STATIONS
from studies.files.line.station_columns import STATION_TABLE, product_meaning
from studies.files.table.columns import Column
from studies.files.table.locating import locate_among
from studies.files.table.rows import Table
from studies.serve.tables.grid import Grid

LAYOUTS = {
    "Customers": CALLER_TABLES["customer"],
    "Suppliers": CALLER_TABLES["supplier"],
    STATIONS: STATION_TABLE,
    "Buffers": BUFFER_TABLE,
    "Upgrades": UPGRADE_TABLE,
    "Decisions": DECISION_TABLE,
}
_MONEY = ("cost", "place_cost")


class Columns(NamedTuple):
    """`header` is the row of headers, and `first` the first row below them and their units."""

    header: int
    first: int
    #: The columns that are read, by the key of their field.
    read: dict[str, Column]

    def key_at(self, position: int) -> str | None:
        return next((key for key, column in self.read.items() if column.position == position), None)


@lru_cache(maxsize=64)
def columns_of(
    grid: Grid, role: str | None, chosen: tuple[tuple[str, str], ...] = (), products: tuple[str, ...] = ()
) -> Columns:
    """`chosen` are the headers that the user has named for keys of a station table."""
    if layout := LAYOUTS.get(role or ""):
        if role == STATIONS:
            layout = replace(layout, chosen=dict(chosen), further=partial(product_meaning, list(products)))
        try:
            table = Table(locate_among([grid.sheet], layout), layout)
            return Columns(table.header_row - 1, table.first_row - 1, dict(table.columns))
        except InputError:
            pass
    header = _likely_header(grid)
    return Columns(header, header + 1, {})


def _likely_header(grid: Grid) -> int:
    """The first of the rows with the most words, since a title may stand above it."""
    words = [sum(cell != "" and not is_numeric(cell) for cell in row) for row in grid.rows[:MAX_TITLE_ROWS]]
    return words.index(max(words)) if words else 0


def as_entered(text: str, grid: Grid, row: int, column: int, columns: Columns) -> Cell:
    """The cell that typed text makes. As in a spreadsheet, a bare number takes the format of its column.

    So 3 among percentages is 3%, and 5 among cells that show "7 min" is 5 min.
    """
    if row < columns.first or not re.fullmatch(NUMBER, text):
        return text
    others = [cell for at in (row, *range(columns.first, grid.height)) if (cell := grid.cell(at, column)) != ""]
    key = columns.key_at(column)
    if key in _MONEY and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text) and "," not in decimal_marks(others):
        return float(text.replace(",", ""))
    model = next(filter(is_numeric, others), "")
    if isinstance(model, Labelled):
        return f"{model.before}{text}{model.after}"
    return f"{text}%" if as_text(model).endswith("%") else text
