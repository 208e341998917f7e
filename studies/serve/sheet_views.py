"""A draft's sheets and their faults as the browser gets them. Rows and columns count from 0."""

from collections.abc import Mapping
from typing import Any

from evaluator.line import Fault, Place
from studies.files import Sheet, offered_columns
from studies.files.formats.cells import Cell, as_text, is_numeric
from studies.files.line.sheets import STATIONS, role_of
from studies.files.line.station_columns import BUFFER_COLUMNS
from studies.report.wording import harmless
from studies.serve import grid
from studies.serve.draft import CHOICES, Draft
from studies.serve.messages import options_for, worded

View = dict[str, Any]
_ABOUT = {
    "Settings": "What holds for the whole line, such as its shifts, and limits that every answer keeps.",
    "Upgrades": "A row is something that you could buy, such as: Second mill | 180000 | (blank) | Mill | count | 2.",
    "Decisions": "A row is a value that an answer may choose for a number, such as: Mill | cycle_time | 50 s.",
}
_UNREAD = "This column is not read. If it should be, type a header from the list above over its own."
# As in a spreadsheet, a cell shows fewer digits than it holds.
_DIGITS = 8


def tables_of(draft: Draft) -> View:
    offered = offered_columns(draft.line.time_unit if draft.line else None)
    if any(role_of(sheet.name) == "Buffers" for sheet in draft.sheets):
        offered["Stations"] = [each for each in offered["Stations"] if _bare(each[0]) not in BUFFER_COLUMNS]
    return {
        "sheets": [_sheet(sheet, draft, dict(offered.get(_role(sheet), ()))) for sheet in draft.sheets],
        "faults": [_fault(fault, draft) for fault in draft.faults],
        "choices": [_choice(key, draft) for key in CHOICES if _is_asked_for(key, draft)],
    }


def _role(sheet: Sheet) -> str:
    return role_of(sheet.name) or STATIONS


def _bare(header: str) -> str:
    return header.partition(" [")[0]


def _sheet(sheet: Sheet, draft: Draft, offered: Mapping[str, str]) -> View:
    width, header = max(grid.width(sheet), 1), grid.header(sheet)
    cells = [[*row[:width], *[""] * (width - len(row))] for row in sheet.rows or [[]]]
    rows = [list(map(_shown, row)) for row in cells]
    reading = draft.reading if draft.reading and draft.reading.sheet == sheet.name else None
    read_as = {column.header: column.meaning for column in reading.columns} if reading else {}
    unread = [n for n, text in enumerate(rows[header]) if reading and text in reading.ignored]
    meanings = {_bare(name): meaning for name, meaning in offered.items()}
    by_row = _role(sheet) == "Settings"
    keys = [_bare(row[0]) for row in rows] if by_row else [read_as.get(text, _bare(text)) for text in rows[header]]
    explained = [meanings.get(key, "") for key in keys]
    figures = [[is_numeric(cell) for cell in column if cell != ""] for column in list(zip(*cells[header + 1 :]))]
    return {
        "name": harmless(sheet.name or "Stations"),
        "about": _ABOUT.get(_role(sheet), ""),
        "rows": rows,
        "header": header,
        "numeric": [2 * sum(column) > len(column) for column in figures] or [False] * width,
        "unread": unread,
        "meanings": [] if by_row else [_UNREAD if n in unread else text for n, text in enumerate(explained)],
        "row_meanings": explained if by_row else [],
        "spare": [{"name": name, "meaning": meaning} for name, meaning in offered.items() if _bare(name) not in keys],
    }


def _shown(cell: Cell) -> str:
    if type(cell) is float and not cell.is_integer():
        return f"{cell:.{_DIGITS}g}"
    return harmless(as_text(cell))


def _fault(fault: Fault, draft: Draft) -> View:
    """A fault in a row is shown at that row, so its text need not say where it is."""
    place = fault.place
    position = next((n for n, sheet in enumerate(draft.sheets) if sheet.name == place.sheet), None)
    if position is None or place.row is None:
        return {"sheet": position, "row": None, "column": place.column, "text": worded(fault)}
    text = worded(fault.but(place=Place(key=place.key, within=place.within)))
    return {"sheet": position, "row": place.row - 1, "column": place.column, "text": text}


def _is_asked_for(key: str, draft: Draft) -> bool:
    return bool(getattr(draft.options, key)) or key in options_for((*draft.faults, *draft.warnings))


def _choice(key: str, draft: Draft) -> View:
    names = [sheet.name for sheet in draft.sheets if sheet.name and not role_of(sheet.name)]
    options = names if key == "sheet" else None
    return {"key": key, "label": CHOICES[key], "value": getattr(draft.options, key) or "", "options": options}
