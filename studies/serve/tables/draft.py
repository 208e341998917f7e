"""The tables of a line as they stand on the page, and what the reader makes of them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from evaluator import InputError, Line
from evaluator.line import Fault, Place
from studies.files import Reading, Sheet, load_bytes, read_sheets, sheets_of, sheets_to_edit
from studies.files.formats.cells import Cell, is_numeric
from studies.files.formats.documents import document_format
from studies.files.formats.text import faults_in
from studies.files.formats.workbook import is_workbook, read_workbook
from studies.files.line.grids import DECISIONS_HEADER, SETTINGS_HEADER, UPGRADES_HEADER
from studies.files.line.reading import unopened_in
from studies.files.line.sheets import STATIONS, by_role, role_of
from studies.files.line.station_columns import STATION_TABLE
from studies.files.table.locating import holds_table
from studies.serve.tables.columns import Columns, columns_of
from studies.serve.tables.grid import Grid, fits, merged, too_large

#: The headers of an empty line, and of pasted rows that have none.
USUAL_HEADERS = ("Station", "Cycle time [s]", "MTBF [min]", "MTTR [min]", "Buffer")
#: Every draft has these sheets, ready to be filled in.
_SPARE_SHEETS = {"Settings": SETTINGS_HEADER, "Upgrades": UPGRADES_HEADER, "Decisions": DECISIONS_HEADER}


class Options(NamedTuple):
    """Those of `read_line`. `columns` are pairs of a key and a header."""

    sheet: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    mttr: str | None = None


@dataclass(frozen=True)
class Draft:
    """Make one with `read`, or with a function below."""

    grids: tuple[Grid, ...]
    options: Options = field(default_factory=Options)
    #: The names of the file's sheets that are too large for the page.
    left_out: tuple[str, ...] = ()
    #: The problems of which a table would be warned, but not the line file from which these tables were made.
    expected: tuple[str, ...] = ()
    faults: tuple[Fault, ...] = field(default=(), compare=False)
    #: While there are faults, these two are of the last tables that had none.
    reading: Reading | None = field(default=None, compare=False)
    read_grids: tuple[Grid, ...] = field(default=(), compare=False)

    def read(self) -> "Draft":
        if not fits(self.grids):
            raise too_large()
        sheet, columns, mttr = self.options
        unopened = (*self.left_out, *(grid.name for grid in self.grids if not self._is_open(grid)))
        try:
            reading = read_sheets(self._sheets, sheet=sheet, columns=dict(columns), mttr=mttr, unopened=unopened)
        except InputError as error:
            return replace(self, faults=error.faults)
        return replace(self, faults=(), reading=reading, read_grids=self.grids)

    @property
    def line(self) -> Line | None:
        """The last that the tables described."""
        return self.reading.line if self.reading else None

    @property
    def warnings(self) -> tuple[Fault, ...]:
        given = self.reading.warnings if self.reading and not self.faults else ()
        return tuple(warning for warning in given if warning.problem not in self.expected)

    @property
    def last_good(self) -> "Draft":
        return replace(self, grids=self.read_grids, faults=()) if self.faults else self

    def grid(self, name: str | None) -> Grid:
        return next(grid for grid in self.grids if grid.name == name)

    def role(self, grid: Grid) -> str | None:
        """What the sheet holds, such as "Stations" or "Settings"; None if it is not read."""
        return self._roles.get(grid.name)

    def grid_for(self, role: str) -> Grid | None:
        return next((grid for grid in self.grids if self.role(grid) == role), None)

    def columns(self, grid: Grid) -> Columns:
        products = tuple(product.name for product in self.line.products) if self.line else ()
        return columns_of(grid, self.role(grid), self.options.columns, products)

    def with_grids(self, grids: Sequence[Grid]) -> "Draft":
        return self if tuple(grids) == self.grids else replace(self, grids=tuple(grids)).read()

    def with_grid(self, grid: Grid) -> "Draft":
        """With this sheet in place of the one of its name."""
        return self.with_grids([grid if own.name == grid.name else own for own in self.grids])

    def with_options(self, options: Options) -> "Draft":
        return replace(self, options=options).read()

    def following(self, base: "Draft", corrected: "Draft") -> "Draft":
        """These tables were made from `base`. The result has their edits, and also those that led to `corrected`."""
        if self == base or corrected == base:
            return corrected if self == base else self
        options = corrected.options if self.options == base.options else self.options
        return replace(self, grids=merged(base.grids, self.grids, corrected.grids), options=options).read()

    def _is_open(self, grid: Grid) -> bool:
        return not grid.hidden or role_of(grid.name) is not None or grid.name == self.options.sheet

    @property
    def _sheets(self) -> list[Sheet]:
        return [grid.sheet for grid in self.grids if self._is_open(grid)]

    @cached_property
    def _roles(self) -> dict[str | None, str]:
        by_name = by_role(self._sheets, STATION_TABLE, self.options.sheet)
        candidates = by_name.pop(STATIONS)
        if self.reading and not self.faults:
            stations = [sheet for sheet in candidates if sheet.name == self.reading.sheet]
        else:
            stations = [sheet for sheet in candidates if holds_table(sheet, STATION_TABLE)] or candidates[:1]
        return {sheet.name: role for role, sheets in (by_name | {STATIONS: stations}).items() for sheet in sheets}


def empty_draft(rows: Sequence[Sequence[Cell]] = ()) -> Draft:
    """The usual headers, above these rows."""
    return _draft_of([Grid.of(Sheet([list(USUAL_HEADERS), *map(list, rows)]))])


def has_headers(rows: Sequence[Sequence[Cell]]) -> bool:
    """Whether pasted rows begin with headers or a title, rather than with a station's figures."""
    return not any(map(is_numeric, next(filter(any, rows), [""])[1:]))


def draft_of_line(line: Line, warnings: Sequence[Fault] = ()) -> Draft:
    """`warnings` are those that the line's own file has given."""
    draft = _draft_of(grids_of(line))
    own = {warning.problem for warning in warnings}
    return replace(draft, expected=tuple(each.problem for each in draft.warnings if each.problem not in own))


def draft_of_file(file: str, data: bytes, options: Options) -> Draft:
    """A table keeps its own cells, faults and all. A file that has no cells to mend raises `InputError`."""
    if data.strip() and not document_format(Path(file), data):
        with faults_in(file):
            grids, left_out = _grids_in(data, options)
        if not is_workbook(data):
            options = options._replace(sheet=None)
        draft = _draft_of(grids, options, left_out)
        if not (left_out and draft.faults):
            return draft
    reading = load_bytes(data, file, sheet=options.sheet, columns=dict(options.columns), mttr=options.mttr)
    return draft_of_line(reading.line, [each.but(place=Place()) for each in reading.warnings])


def _grids_in(data: bytes, options: Options) -> tuple[list[Grid], tuple[str, ...]]:
    """All sheets of a file that the page can hold, and the names of the others."""
    sheets = sheets_to_edit(data, options.sheet, dict(options.columns))
    grids = [Grid.of(sheet) for sheet in sheets]
    left_out = unopened_in(data, sheets)
    if left_out:
        try:
            visible = {sheet.name for sheet in read_workbook(data)}
            grids = [Grid.of(each, hidden=each.name not in visible) for each in read_workbook(data, also=bool)]
            left_out = ()
        except InputError:
            pass
    while not fits(grids):
        grids.remove(largest := max(grids, key=lambda grid: grid.height * grid.width))
        left_out += (largest.name,)
    return grids, left_out


def _draft_of(grids: list[Grid], options: Options | None = None, left_out: tuple[str, ...] = ()) -> Draft:
    roles = {role_of(grid.name) for grid in grids}
    spare = [Grid.of(Sheet([list(header)], name)) for name, header in _SPARE_SHEETS.items() if name not in roles]
    return Draft((*grids, *spare), options or Options(), left_out).read()


def grids_of(line: Line) -> list[Grid]:
    """The line in bufopt's own layout, in the units in which it was written, or else in those that people use."""
    if line.units.of_keys or line.units.packs:
        with suppress(InputError):
            if read_sheets(own := sheets_of(line, own_units=True)).line == line:
                return list(map(Grid.of, own))
    return [_in_usual_units(Grid.of(sheet)) for sheet in sheets_of(line)]


def _in_usual_units(grid: Grid) -> Grid:
    """With shares as percentages, and with MTBF and MTTR in minutes where that gives round figures."""
    for column, title in enumerate(map(str, grid.rows[0])):
        numbers = {row: cell for row in range(grid.height) if isinstance(cell := grid.cell(row, column), float)}
        if title in ("mtbf [s]", "mttr [s]") and all(time % 15 == 0 for time in numbers.values()):
            title, numbers = title.replace("[s]", "[min]"), {row: time / 60 for row, time in numbers.items()}
        elif title == "share" or title.endswith("[fraction]"):
            percentages = {row: round(100 * share, 10) for row, share in numbers.items()}
            if all(percentages[row] / 100 == share for row, share in numbers.items()):
                title, numbers = f"{title.removesuffix(' [fraction]')} [%]", percentages
        grid = grid.with_cells({(0, column): title} | {(row, column): number for row, number in numbers.items()})
    return grid
