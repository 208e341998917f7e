"""The tables as a workbook. Numbers, percentages, durations and dates stay what they are, and text stays text."""

import re
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from evaluator import InputError
from evaluator.line import Fault
from studies.files.formats.cells import Cell, Labelled, as_text, decimal_marks, parse_number
from studies.files.formats.export import new_workbook
from studies.files.line.excel import ExactNumber
from studies.serve.tables.draft import Draft
from studies.serve.tables.grid import Grid

# Not 007, nor more digits than a spreadsheet keeps: those are names.
_NUMBER = re.compile(r"(-?(?:0|[1-9]\d{0,14})(?:[.,]\d+)?)( ?%)?")
_NARROWEST, _WIDEST = 10, 50


def workbook_bytes(draft: Draft) -> bytes:
    """The cells as they stand, faults and all."""
    from xlsxwriter.exceptions import XlsxWriterException

    with tempfile.TemporaryDirectory() as folder:
        try:
            with new_workbook(path := Path(folder, "tables.xlsx")) as book:
                style = cache(lambda **settings: book.add_format(settings))
                for grid in sorted(draft.grids, key=lambda grid: grid.hidden):
                    _write_sheet(book.add_worksheet(grid.name), grid, draft.columns(grid).header, style)
        except XlsxWriterException as error:
            problem = f"Excel would refuse these sheets ({error})"
            raise InputError(Fault(problem, "rename the sheet in your file")) from None
        return path.read_bytes()


def _write_sheet(page: Any, grid: Grid, header: int, style: Any) -> None:
    marks = decimal_marks(grid.filled.values()) or ({"."} if grid.delimiter == "," else set())
    decimal = marks.pop() if len(marks) == 1 else None
    page.freeze_panes(header + 1, 0)
    if grid.hidden:
        page.hide()
    for column in range(grid.width):
        longest = max((len(as_text(grid.cell(row, column))) for row in range(header, grid.height)), default=0)
        page.set_column(column, column, min(max(longest + 2, _NARROWEST), _WIDEST))
    for row, (row_id, cells) in enumerate(zip(grid.row_ids, grid.rows)):
        if row_id in grid.hidden_rows:
            page.set_row(row, None, None, {"hidden": True})
        for column, cell in enumerate(cells):
            value = cell if row == header else _as_excel_takes_it(cell, decimal)
            if isinstance(value, date | timedelta):
                page.write_datetime(row, column, value, style(num_format=_time_format(value)))
            elif isinstance(value, float):
                number, code = _number_and_format(value)
                page.write_number(row, column, ExactNumber(number), style(num_format=code))
            elif value:
                page.write_string(row, column, value, style(bold=row == header))


def _as_excel_takes_it(cell: Cell, decimal: str | None) -> Cell:
    """Text that is a plain number or a percentage becomes one, as it would if it were typed into Excel."""
    if isinstance(cell, str) and (found := _NUMBER.fullmatch(cell)):
        with suppress(InputError):
            number = parse_number(found[1], decimal)
            return Labelled(number, "", "%") if found[2] else number
    return cell


def _time_format(value: date | timedelta) -> str:
    if isinstance(value, timedelta):
        return "[h]:mm:ss.000" if value.microseconds else "[h]:mm:ss"
    return "yyyy-mm-dd hh:mm:ss" if isinstance(value, datetime) else "yyyy-mm-dd"


def _number_and_format(number: float) -> tuple[float, str]:
    if not isinstance(number, Labelled):
        return number, "General"
    if number.after == "%":
        decimals = len(f"{number:.4f}".rstrip("0").partition(".")[2])
        return number / 100, f"0.{'0' * decimals}%" if decimals else "0%"
    return float(number), "General".join(_quoted([number.before, number.after]))


def _quoted(texts: Sequence[str]) -> list[str]:
    return ['"' + text.replace('"', "") + '"' if text else "" for text in texts]
