"""One sheet's cells, and the edits that a spreadsheet makes to them. Rows and columns count from 0.

Each row and column has an id that it keeps when others are inserted or moved. So the edits of a scenario can be
carried over to a corrected version of today's sheet, by a three-way merge.
"""

import secrets
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from evaluator import InputError
from evaluator.line import Fault
from studies.files.formats.cells import Cell, Sheet, as_text
from studies.serve.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS

Row = tuple[Cell, ...]


@dataclass(frozen=True)
class Grid:
    """A row may be shorter than the grid is wide. Each edit returns a new grid."""

    name: str
    rows: tuple[Row, ...]
    row_ids: tuple[str, ...]
    column_ids: tuple[str, ...]
    #: That of the text file from which it came.
    delimiter: str | None = None
    #: Whether the workbook hides the sheet, and the ids of the rows that it hides.
    hidden: bool = False
    hidden_rows: frozenset[str] = frozenset()

    @classmethod
    def of(cls, sheet: Sheet, *, hidden: bool = False) -> "Grid":
        """Without the blank rows and columns at the sheet's end, of which Excel may keep very many."""
        widths = [max((n for n, cell in enumerate(row, 1) if cell != ""), default=0) for row in sheet.rows]
        height, width = max((n for n, filled in enumerate(widths, 1) if filled), default=0), max(widths, default=0)
        rows, row_ids = tuple(tuple(row[:width]) for row in sheet.rows[:height]), _new_ids(height)
        hidden_rows = frozenset(row_ids[number - 1] for number in sheet.hidden_rows if number <= height)
        return cls(sheet.name or "Stations", rows, row_ids, _new_ids(width), sheet.delimiter, hidden, hidden_rows)

    @cached_property
    def sheet(self) -> Sheet:
        """As the reader takes it."""
        hidden = {number for number, own in enumerate(self.row_ids, 1) if own in self.hidden_rows}
        return Sheet([list(row) for row in self.rows], self.name, self.delimiter, hidden)

    @property
    def height(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return len(self.column_ids)

    def cell(self, row: int, column: int) -> Cell:
        return self.rows[row][column] if row < self.height and column < len(self.rows[row]) else ""

    def with_cells(self, cells: Mapping[tuple[int, int], Cell]) -> "Grid":
        """The cells are given by row and column. The grid grows as needed."""
        cells = {at: cell for at, cell in cells.items() if cell != self.cell(*at)}
        height = max([self.height, *(row + 1 for row, _ in cells)])
        width = max([self.width, *(column + 1 for _, column in cells)])
        if height > MAX_ROWS or width > MAX_COLUMNS:
            raise too_large()
        rows = [*self.rows, *[()] * (height - self.height)]
        for (row, column), cell in cells.items():
            blanks = ("",) * (column - len(rows[row]))
            rows[row] = (*rows[row][:column], *blanks, cell, *rows[row][column + 1 :])
        return replace(
            self,
            rows=tuple(rows),
            row_ids=self.row_ids + _new_ids(height - self.height),
            column_ids=self.column_ids + _new_ids(width - self.width),
        )

    def with_rows(self, position: int, rows: Sequence[Row]) -> "Grid":
        """With these rows inserted before the row at `position`."""
        rows = [*[()] * (position - self.height), *rows]
        width = max([self.width, *map(len, rows)])
        return replace(
            self,
            rows=(*self.rows[:position], *rows, *self.rows[position:]),
            row_ids=(*self.row_ids[:position], *_new_ids(len(rows)), *self.row_ids[position:]),
            column_ids=self.column_ids + _new_ids(width - self.width),
        )

    def without_rows(self, positions: Collection[int]) -> "Grid":
        return self._in_order(row for row in range(self.height) if row not in positions)

    def with_rows_moved(self, moved: range, position: int) -> "Grid":
        """The first of the `moved` rows ends up at `position`."""
        others = [row for row in range(self.height) if row not in moved]
        return self._in_order([*others[:position], *(row for row in moved if row < self.height), *others[position:]])

    def with_column(self, header_row: int, header: str) -> "Grid":
        """With one more column at the right. Its id is its header, so that a merge sees the same one added twice."""
        grown = self.with_cells({(header_row, self.width): header})
        return grown if header in self.column_ids else replace(grown, column_ids=(*self.column_ids, header))

    def with_setting(self, label: str, value: Cell) -> "Grid":
        """With one more row at the end. Its id is its label, as for `with_column`."""
        grown = self.with_rows(self.height, [(label, value)])
        return grown if label in self.row_ids else replace(grown, row_ids=(*self.row_ids, label))

    def without_columns(self, positions: Collection[int]) -> "Grid":
        return replace(
            self,
            rows=tuple(tuple(cell for n, cell in enumerate(row) if n not in positions) for row in self.rows),
            column_ids=tuple(own for n, own in enumerate(self.column_ids) if n not in positions),
        )

    def _in_order(self, positions: Iterable[int]) -> "Grid":
        order = list(positions)
        return replace(self, rows=tuple(self.rows[n] for n in order), row_ids=tuple(self.row_ids[n] for n in order))

    @cached_property
    def filled(self) -> dict[tuple[str, str], Cell]:
        """The cells that are not blank, by the ids of their row and column."""
        rows = zip(self.row_ids, self.rows)
        return {(own, column): cell for own, row in rows for column, cell in zip(self.column_ids, row) if cell != ""}


def _new_ids(count: int) -> tuple[str, ...]:
    start = secrets.token_urlsafe(6)
    return tuple(f"{start}{n}" for n in range(count))


def fits(grids: Sequence[Grid]) -> bool:
    """Whether the page can show so many cells."""
    each_fits = all(grid.height <= MAX_ROWS and grid.width <= MAX_COLUMNS for grid in grids)
    return each_fits and sum(grid.height * grid.width for grid in grids) <= MAX_CELLS


def too_large() -> InputError:
    problem = f"the page holds {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns a sheet, and {MAX_CELLS:,} cells in all"
    return InputError(Fault(problem, "keep only the line's own tables", code="too_large"))


def merged(base: Sequence[Grid], ours: Sequence[Grid], theirs: Sequence[Grid]) -> tuple[Grid, ...]:
    """The sheets with the edits that `ours` and `theirs` have each made to `base`. Where they clash, ours hold."""
    old, our, their = ({grid.name: grid for grid in grids} for grids in (base, ours, theirs))
    return tuple(
        _merged_grid(old.get(name, Grid(name, (), (), ())), our[name], their[name])
        if name in our and name in their
        else our.get(name) or their[name]
        for name in _merged_order(list(old), list(our), list(their))
    )


def _merged_grid(base: Grid, ours: Grid, theirs: Grid) -> Grid:
    if ours == base or theirs == base:
        return theirs if ours == base else ours
    if {*ours.column_ids}.isdisjoint(theirs.column_ids):
        # One side has made the sheet anew, so no cell of it corresponds to one of the other.
        return ours

    def cell(address: tuple[str, str]) -> Cell:
        own = ours.filled.get(address, "")
        return theirs.filled.get(address, "") if as_text(own) == as_text(base.filled.get(address, "")) else own

    row_ids = _merged_order(base.row_ids, ours.row_ids, theirs.row_ids)
    column_ids = _merged_order(base.column_ids, ours.column_ids, theirs.column_ids)
    rows = tuple(tuple(cell((row, column)) for column in column_ids) for row in row_ids)
    return replace(theirs, rows=rows, row_ids=row_ids, column_ids=column_ids)


def _merged_order(base: Sequence[str], ours: Sequence[str], theirs: Sequence[str]) -> tuple[str, ...]:
    """What either side has deleted is gone, and what it has inserted follows its neighbour. One side may reorder."""
    known, kept = set(base), set(ours) & set(theirs)
    we_reordered = [own for own in ours if own in known and own in kept] != [own for own in base if own in kept]
    leading, other = (ours, theirs) if we_reordered else (theirs, ours)
    order, position = [own for own in leading if own in kept or own not in known], 0
    for own in other:
        if own in kept:
            position = order.index(own) + 1
        elif own not in known:
            order.insert(position, own)
            position += 1
    return tuple(order)
