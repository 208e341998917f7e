"""Sheets as an XLSX file, with notes on the headers and dropdowns in the cells."""

from pathlib import Path
from typing import Any

from evaluator.line import LINE_KEYS
from studies.files.formats.cells import Sheet, as_text
from studies.files.formats.export import new_sheet, new_workbook
from studies.files.line.guide import offered_columns
from studies.files.line.settings import problem_keys
from studies.files.line.station_columns import COLUMN_KEYS

#: Dropdowns reach this far below the rows that are filled.
_SPARE_ROWS = 100
_WIDEST = 100
_OFTEN_CHANGED = ["cycle_time", "mtbf", "mttr", "count", "scrap_rate", "changeover"]


class _Exact(float):
    """XlsxWriter writes 16 digits, and some numbers need 17."""

    def __format__(self, _spec: str) -> str:
        return repr(float(self)).removesuffix(".0").upper()


def write_workbook(sheets: list[Sheet], path: Path) -> None:
    guide = offered_columns(None)
    listed = sheets[0].name == "Stations" and sheets[0].rows[0][0] == "station"
    stations = f"=Stations!$A$2:$A${len(sheets[0].rows) + _SPARE_ROWS}" if listed else None
    with new_workbook(path) as book:
        for sheet in sheets:
            header = list(map(str, sheet.rows[0]))
            page = new_sheet(book, sheet.name or "Stations", header)
            notes = {title.split(" [")[0]: meaning for title, meaning in guide.get(sheet.name or "", ())}
            for column, title in enumerate(header):
                texts = [row[column] for row in sheet.rows if column < len(row) and isinstance(row[column], str)]
                page.set_column(column, column, min(max(10, *(len(str(text)) for text in texts)) + 2, _WIDEST))
                if note := notes.get(name := title.split(" [")[0]):
                    page.data_validation(0, column, 0, column, {"validate": "any", "input_message": note})
                if choices := _choices(sheet.name, name, stations):
                    _offer(page, 1, len(sheet.rows) + _SPARE_ROWS, column, choices)
            for number, row in enumerate(sheet.rows[1:], 1):
                for column, cell in enumerate(row):
                    if isinstance(cell, float):
                        page.write_number(number, column, _Exact(cell))
                    elif cell != "":
                        page.write_string(number, column, str(cell))
                label = as_text(row[0])
                if (
                    sheet.name == "Settings"
                    and (key := LINE_KEYS.get(label) or problem_keys().get(label))
                    and key.choices
                ):
                    _offer(page, number, number, 1, list(key.choices))


def _choices(sheet: str | None, column: str, stations: str | None) -> str | list[str] | None:
    if column in ("from", "to", "next_station") or (sheet, column) == ("Upgrades", "station"):
        return stations
    if column in COLUMN_KEYS and COLUMN_KEYS[column].kind == "flag":
        return ["yes", "no"]
    return _OFTEN_CHANGED if column == "what" else None


def _offer(page: Any, first: int, last: int, column: int, choices: str | list[str]) -> None:
    """A dropdown that also lets the user type something else."""
    page.data_validation(first, column, last, column, {"validate": "list", "source": choices, "show_error": False})
