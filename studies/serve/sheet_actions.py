"""The edits that the page can ask for in a sheet. Rows and columns count from 0."""

from collections.abc import Callable, Sequence

from evaluator import InputError
from evaluator.line import Fault
from studies.files import Sheet, pasted
from studies.files.formats.cells import Cell, as_text, tidy
from studies.files.line.sheets import STATIONS
from studies.files.line.station_columns import STATION_TABLE
from studies.files.table.locating import holds_table
from studies.serve.limits import MAX_COLUMNS, MAX_ROWS
from studies.serve.requests import Arguments
from studies.serve.scenarios.work import Work
from studies.serve.tables.columns import as_entered
from studies.serve.tables.draft import Draft, has_headers
from studies.serve.tables.grid import Grid, too_large
from studies.serve.tables.rewriting import OFFER_SHEETS

#: The reader's options that the page asks for when a fault calls for them.
OPTIONS = {"sheet": "Read the sheet", "mttr": "Assume a repair time of"}

Edit = Callable[[Work, Arguments], Work]


def _in_a_sheet(edit: Callable[[Draft, Grid, Arguments], Grid]) -> Edit:
    def edited(work: Work, given: Arguments) -> Work:
        draft = work.draft
        grid = draft.grids[given.whole("sheet", len(draft.grids))]
        changed = edit(draft, grid, given)
        _check_not_overridden(work, grid, changed)
        # Offers are open to all scenarios, and a header says how today's figures are to be read.
        is_header = work.scenario is None and _differs_only_in_headers(draft, grid, changed)
        shared = is_header or draft.role(grid) in OFFER_SHEETS
        return (work.shared if shared else work.edited)(draft.with_grid(changed))

    return edited


def _differs_only_in_headers(draft: Draft, grid: Grid, changed: Grid) -> bool:
    first = draft.columns(grid).first
    return (
        draft.role(grid) != "Settings" and changed.rows[first:] == grid.rows[first:] and changed.row_ids == grid.row_ids
    )


def _check_not_overridden(work: Work, grid: Grid, changed: Grid) -> None:
    """An entry under a figure that an upgrade sets would have no effect."""
    if changed.row_ids != grid.row_ids or changed.column_ids[: grid.width] != grid.column_ids:
        return
    if any(sheet == grid.name and changed.cell(*at) != grid.cell(*at) for sheet, *at in work.overridden_cells):
        problem = "an upgrade or a decision of this scenario sets that figure"
        remedy = "change it on the sheet Upgrades or Decisions, or take it out of the changes"
        raise InputError(Fault(problem, remedy, code="conflict"))


def _rows(given: Arguments) -> range:
    first = given.whole("row", MAX_ROWS)
    return range(first, first + given.whole("rows", MAX_ROWS - first + 1, default=1))


def _columns(given: Arguments) -> range:
    first = given.whole("column", MAX_COLUMNS)
    return range(first, first + given.whole("columns", MAX_COLUMNS - first + 1, default=1))


def _entered(draft: Draft, grid: Grid, top: int, left: int, block: Sequence[Sequence[Cell]]) -> Grid:
    columns = draft.columns(grid)
    if top + len(block) > MAX_ROWS or left + max(map(len, block), default=0) > MAX_COLUMNS:
        raise too_large()
    texts = {
        (row, column): str(text) for row, cells in enumerate(block, top) for column, text in enumerate(cells, left)
    }
    # A cell that gets the text which it shows keeps its value, be that a date or a number with more digits.
    return grid.with_cells(
        {at: as_entered(text, grid, *at, columns) for at, text in texts.items() if text != as_text(grid.cell(*at))}
    )


def _type(draft: Draft, grid: Grid, given: Arguments) -> Grid:
    """The text goes into each of the cells."""
    rows, columns = _rows(given), _columns(given)
    return _entered(draft, grid, rows.start, columns.start, [[tidy(given.text("text"))] * len(columns)] * len(rows))


def _paste(draft: Draft, grid: Grid, given: Arguments) -> Grid:
    """A single cell fills the whole selection. A table with headers replaces those of a line that is still empty."""
    block, rows, columns = pasted(given.text("text")), _rows(given), _columns(given)
    is_empty = draft.role(grid) == STATIONS and not any(map(any, grid.rows[draft.columns(grid).first :]))
    if is_empty and has_headers(block) and holds_table(Sheet(block), STATION_TABLE):
        return Grid.of(Sheet(block, grid.name))
    if [len(row) for row in block] == [1]:
        block = [block[0] * len(columns)] * len(rows)
    return _entered(draft, grid, rows.start, columns.start, block)


def _copy_rows(draft: Draft, grid: Grid, given: Arguments) -> Grid:
    """A copy of a station gets a name of its own, or it would be taken for a further failure mode."""
    rows = range(min((chosen := _rows(given)).start, grid.height), min(chosen.stop, grid.height))
    grid = grid.with_rows(rows.stop, grid.rows[rows.start : rows.stop])
    column = draft.columns(grid).read.get("upgrade" if draft.role(grid) == "Upgrades" else "station")
    if column is None or draft.role(grid) not in (STATIONS, "Upgrades"):
        return grid
    taken = {as_text(grid.cell(row, column.position)) for row in range(grid.height)}

    def unused(name: str) -> str:
        return name and next(f"{name} {n}" for n in range(2, MAX_ROWS + 2) if f"{name} {n}" not in taken)

    cells = ((row + len(rows), column.position) for row in rows)
    return grid.with_cells({at: unused(as_text(grid.cell(*at))) for at in cells})


def _add(draft: Draft, grid: Grid, given: Arguments) -> Grid:
    """One more setting or column, whichever the sheet holds."""
    if draft.role(grid) == "Settings":
        return grid.with_setting(given.text("name"), "")
    return grid.with_column(draft.columns(grid).header, given.text("name"))


def _choose(work: Work, given: Arguments) -> Work:
    chosen: dict = {given.choice("key", OPTIONS): given.text("text").strip() or None}
    draft = work.draft.with_options(work.draft.options._replace(**chosen))
    # Which sheet is read, and how, is a fact about today's tables.
    return work.corrected(draft) if work.scenario is None else work.edited(draft)


EDITS: dict[str, Edit] = {
    "cell": _in_a_sheet(_type),
    "paste": _in_a_sheet(_paste),
    "insert-rows": _in_a_sheet(lambda _, grid, given: grid.with_rows(_rows(given).start, [()] * len(_rows(given)))),
    "delete-rows": _in_a_sheet(lambda _, grid, given: grid.without_rows(_rows(given))),
    "move-rows": _in_a_sheet(lambda _, grid, given: grid.with_rows_moved(_rows(given), given.whole("to", MAX_ROWS))),
    "copy-rows": _in_a_sheet(_copy_rows),
    "delete-columns": _in_a_sheet(lambda _, grid, given: grid.without_columns(_columns(given))),
    "add": _in_a_sheet(_add),
    "choose": _choose,
}
