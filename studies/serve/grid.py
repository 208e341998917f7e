"""Edits to a sheet's cells, as a spreadsheet makes them. Each returns a new sheet. Rows and columns count from 0."""

from collections.abc import Sequence
from dataclasses import replace

from evaluator import InputError
from evaluator.line import Fault
from studies.files.formats.cells import Cell, Sheet, is_numeric
from studies.serve.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS

_TITLE_ROWS = 20


def width(sheet: Sheet) -> int:
    return max((len(_filled(row)) for row in sheet.rows), default=0)


def _filled(row: list[Cell]) -> list[Cell]:
    """Up to its last cell that is not blank."""
    end = len(row)
    while end and row[end - 1] == "":
        end -= 1
    return row[:end]


def header(sheet: Sheet) -> int:
    """The row that stays in view: the first of those with the most words, since a title may stand above it."""
    words = [sum(cell != "" and not is_numeric(cell) for cell in row) for row in sheet.rows[:_TITLE_ROWS]]
    return words.index(max(words)) if words else 0


def fits(sheets: Sequence[Sheet]) -> bool:
    """Whether the page can show so many cells."""
    shapes = [(len(sheet.rows), width(sheet)) for sheet in sheets]
    return (
        all(_within_limits(*shape) for shape in shapes) and sum(rows * columns for rows, columns in shapes) <= MAX_CELLS
    )


def _within_limits(rows: int, columns: int) -> bool:
    return rows <= MAX_ROWS and columns <= MAX_COLUMNS


def too_large() -> InputError:
    return InputError(
        Fault(
            f"the page holds {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns a sheet, and {MAX_CELLS:,} cells in all",
            "keep only the line's own tables",
        )
    )


def trimmed(sheet: Sheet) -> Sheet:
    """Without the blank rows at its end, of which Excel may keep very many."""
    return replace(sheet, rows=sheet.rows[: max((n for n, row in enumerate(sheet.rows, 1) if _filled(row)), default=0)])


def in_minutes(sheet: Sheet) -> Sheet:
    """With a line's MTBF and MTTR in minutes in place of seconds, where that gives round figures."""
    for column, title in enumerate(sheet.rows[0]):
        times = [row[column] if column < len(row) else "" for row in sheet.rows[1:]]
        if title in ("mtbf [s]", "mttr [s]") and all(time % 15 == 0 for time in times if isinstance(time, float)):
            minutes = [[time / 60 if isinstance(time, float) else time] for time in times]
            sheet = with_cells(sheet, 0, column, [[str(title).replace("[s]", "[min]")], *minutes])
    return sheet


def with_cells(sheet: Sheet, row: int, column: int, block: Sequence[Sequence[Cell]]) -> Sheet:
    """The block's first cell goes to that row and column. The sheet grows as needed."""
    if not _within_limits(row + len(block), column + max(map(len, block), default=0)):
        raise too_large()
    rows = sheet.rows + [[] for _ in range(len(sheet.rows), row + len(block))]
    for n, cells in enumerate(block, row):
        blanks: list[Cell] = [""] * (column - len(rows[n]))
        rows[n] = _filled([*rows[n][:column], *blanks, *cells, *rows[n][column + len(cells) :]])
    return replace(sheet, rows=rows)


def with_row(sheet: Sheet, row: int) -> Sheet:
    """With a blank row in that place."""
    hidden = {number + (number > row) for number in sheet.hidden_rows}
    return replace(sheet, rows=[*sheet.rows[:row], [], *sheet.rows[row:]], hidden_rows=hidden)


def without_row(sheet: Sheet, row: int) -> Sheet:
    hidden = {number - (number > row) for number in sheet.hidden_rows if number != row + 1}
    return replace(sheet, rows=sheet.rows[:row] + sheet.rows[row + 1 :], hidden_rows=hidden)
