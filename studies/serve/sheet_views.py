"""The tables on show and their faults as the browser gets them. Rows and columns count from 0."""

from collections.abc import Mapping
from typing import Any

from evaluator.line import Fault, Place
from studies.files import offered_columns
from studies.files.formats.cells import Cell, as_text, is_numeric
from studies.files.line.sheets import STATIONS
from studies.files.line.station_columns import BUFFER_COLUMNS, STATION_TABLE
from studies.files.table.locating import holds_table
from studies.report.wording import harmless
from studies.serve.messages import options_for, worded
from studies.serve.scenarios.work import Work
from studies.serve.sheet_actions import OPTIONS
from studies.serve.tables.draft import Draft
from studies.serve.tables.grid import Grid

View = dict[str, Any]
_ABOUT = {
    None: "This sheet is not read. It stays in the workbook that you download.",
    STATIONS: "A row is a station, in the order of flow. Type in a cell, or paste rows from Excel.",
    "Buffers": "A row is a buffer, with the stations that it connects.",
    "Customers": "A row is a customer: how many parts it takes at a time, and when.",
    "Suppliers": "A row is a supplier: how many parts it brings at a time, and when.",
    "Settings": "What holds for the whole line, such as its shifts, and limits that the questions start from.",
    "Upgrades": "A row is something that you could buy, such as: Second mill | 180000 | (blank) | Mill | count | 2.",
    "Decisions": "A row is a value that an answer may choose, such as: Mill | cycle_time | 50 s.",
}
_UNREAD = "This column is not read. If it should be, type a header from the list “Add column” over its own."
# As in a spreadsheet, a cell shows fewer digits than it holds.
_DIGITS = 8


def tables_of(work: Work) -> View:
    draft = work.draft
    offered = offered_columns(draft.line.time_unit if draft.line else "s")
    if draft.line and draft.line.shape == "network" and draft.grid_for("Buffers"):
        offered[STATIONS] = [each for each in offered[STATIONS] if _bare(each[0]) not in BUFFER_COLUMNS]
    asked_for = options_for((*draft.faults, *draft.warnings))
    stations = draft.grid_for(STATIONS) or draft.grids[0]
    is_empty = draft.line is None and not any(map(any, stations.rows[draft.columns(stations).first :]))
    return {
        "sheets": [_sheet(grid, work, dict(offered.get(draft.role(grid) or "", ()))) for grid in draft.grids],
        "first": draft.grids.index(stations),
        "empty": is_empty,
        "faults": [] if is_empty else [_fault(fault, draft) for fault in draft.faults],
        "warnings": [_fault(warning, draft, whole=True) for warning in draft.warnings],
        "options": [_option(key, draft) for key in OPTIONS if key in asked_for or _is_chosen(key, draft)],
        "stations": _station_cells(draft),
    }


def _bare(header: str) -> str:
    return header.partition(" [")[0]


def _sheet(grid: Grid, work: Work, offered: Mapping[str, str]) -> View:
    draft = work.draft
    role, columns = draft.role(grid), draft.columns(grid)
    rows = [[_shown(grid.cell(row, column)) for column in range(grid.width)] for row in range(grid.height)]
    overridden = [(row, column) for sheet, row, column in work.overridden_cells if sheet == grid.name]
    for row, column in overridden:
        rows[row][column] = _shown(work.overridden_cells[grid.name, row, column])
    headers = rows[columns.header] if rows else []
    meanings = {_bare(name): meaning for name, meaning in offered.items()}
    if by_row := role == "Settings":
        keys = [_bare(row[0]) if row else "" for row in rows]
    else:
        keys = [columns.key_at(position) or _bare(text) for position, text in enumerate(headers)]
        keys = [BUFFER_COLUMNS.get(key, key) for key in keys] if role == "Buffers" else keys
    unread = [n for n, text in enumerate(headers) if text and columns.read and columns.key_at(n) is None]
    explained = [meanings.get(key, "") for key in keys]
    return {
        "name": harmless(grid.name),
        "role": role,
        "about": _ABOUT.get(role, ""),
        "rows": rows,
        "width": grid.width,
        "header": columns.header,
        "first": columns.first,
        "numeric": [_is_numeric(grid, columns.first, column) for column in range(grid.width)],
        "unread": unread,
        "changed": _changed_cells(grid, work),
        "overridden": overridden,
        "meanings": [] if by_row else [_UNREAD if n in unread else text for n, text in enumerate(explained)],
        "row_meanings": explained if by_row else [],
        "spare": [_spare(name, meaning) for name, meaning in offered.items() if _bare(name) not in keys],
    }


def _spare(name: str, meaning: str) -> View:
    header = name.replace("[fraction]", "[%]")
    label = _bare(header).replace("_", " ")
    return {"name": header, "label": label[0].upper() + label[1:], "meaning": meaning}


def _is_numeric(grid: Grid, first: int, column: int) -> bool:
    cells = [cell for row in range(first, grid.height) if (cell := grid.cell(row, column)) != ""]
    return 2 * sum(map(is_numeric, cells)) > len(cells) if cells else column > 0


def _changed_cells(grid: Grid, work: Work) -> list[tuple[int, int, str]]:
    """The row and column of each cell that differs from today's, with today's text."""
    today = next((own for own in work.today.grids if own.name == grid.name), grid)
    if today is grid or today == grid:
        return []
    return [
        (row, column, _shown(old))
        for row, row_id in enumerate(grid.row_ids)
        for column, column_id in enumerate(grid.column_ids)
        if as_text(old := today.filled.get((row_id, column_id), "")) != as_text(grid.cell(row, column))
    ]


def _shown(cell: Cell) -> str:
    if type(cell) is float and not cell.is_integer():
        return f"{cell:.{_DIGITS}g}"
    return harmless(as_text(cell))


def _position_of(place: Place, draft: Draft) -> int | None:
    return next((n for n, grid in enumerate(draft.grids) if grid.name == place.sheet), None)


def _fault(fault: Fault, draft: Draft, *, whole: bool = False) -> View:
    """`text` stands beside its cell, and so needs no place. `full` stands in a list."""
    place = fault.place
    sheet = _position_of(place, draft)
    row = None if sheet is None or place.row is None else place.row - 1
    only_sheet = sheet is not None and draft.role(draft.grids[sheet]) == STATIONS
    full = worded(fault.but(place=place._replace(file=None, sheet=None if only_sheet else place.sheet)))
    text = full if whole or row is None else worded(fault.but(place=Place(within=place.within)))
    return {"sheet": sheet, "row": row, "column": place.column, "text": text, "full": full}


def _station_sheets(draft: Draft) -> list[str]:
    return [
        grid.name for grid in draft.grids if not grid.name.startswith("#") and holds_table(grid.sheet, STATION_TABLE)
    ]


def _is_chosen(key: str, draft: Draft) -> bool:
    return bool(getattr(draft.options, key)) and (key != "sheet" or len(_station_sheets(draft)) > 1)


def _option(key: str, draft: Draft) -> View:
    choices = _station_sheets(draft) if key == "sheet" else None
    return {"key": key, "label": OPTIONS[key], "value": getattr(draft.options, key) or "", "choices": choices}


def _station_cells(draft: Draft) -> dict[str, tuple[int | None, int, int]]:
    """By the name of each station: the sheet, row and column of its first cell."""
    cells = draft.reading.cells if draft.reading and not draft.faults else {}
    firsts = {
        entry.name or "": places[0] for entry, places in cells.items() if entry and entry.kind == "machine" and places
    }
    return {name: (_position_of(at, draft), (at.row or 1) - 1, at.column or 0) for name, at in firsts.items()}
