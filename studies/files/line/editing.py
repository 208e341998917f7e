"""For showing sheets to a user who edits them."""

import csv
import io
import re
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from evaluator import InputError
from evaluator.line import Fault
from studies.files.formats import delimited
from studies.files.formats.cells import Cell, Sheet, as_text, decimal_marks, is_numeric, parse_number, tidy
from studies.files.formats.text import decode
from studies.files.formats.workbook import is_workbook
from studies.files.limits import MAX_TITLE_ROWS
from studies.files.line.excel import write_workbook
from studies.files.line.reading import sheets_in
from studies.files.line.station_columns import STATION_TABLE

# Not 007, nor more digits than a spreadsheet keeps: those are names.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d+)?")


def sheets_to_edit(data: bytes, sheet: str | None = None, columns: Mapping[str, str] | None = None) -> list[Sheet]:
    """As `sheets_in`, but also a text file's table of which no header is understood, so that they can be retyped."""
    try:
        return sheets_in(data, sheet=sheet, columns=columns)
    except InputError:
        if is_workbook(data):
            raise
        text = decode(data)
        widths = {mark: _header_width(delimited.preview(text, mark)) for mark in delimited.DELIMITERS}
        if widths[delimiter := max(widths, key=widths.__getitem__)] < 2:
            raise
        return [delimited.split(text, delimiter, STATION_TABLE.most_rows)]


def _header_width(sheet: Sheet) -> int:
    """That of the widest row of words, if the row below it is as wide."""
    pairs = zip(sheet.rows[:MAX_TITLE_ROWS], sheet.rows[1:])
    return max(
        (len(row) for row, below in pairs if len(below) >= len(row) and not any(map(is_numeric, row))), default=0
    )


def workbook_bytes(sheets: Sequence[Sheet]) -> bytes:
    """The cells as they stand, faults and all. Text that is a plain number becomes one, as it would in Excel."""
    from xlsxwriter.exceptions import XlsxWriterException

    with tempfile.TemporaryDirectory() as folder:
        try:
            write_workbook(list(map(_for_excel, sheets)), path := Path(folder, "cells.xlsx"))
        except XlsxWriterException as error:
            raise InputError(
                Fault(f"Excel would refuse these sheets ({error})", "rename the sheet in your file")
            ) from None
        return path.read_bytes()


def _for_excel(sheet: Sheet) -> Sheet:
    marks = decimal_marks(cell for row in sheet.rows for cell in row) or ({"."} if sheet.delimiter == "," else set())
    decimal = marks.pop() if len(marks) == 1 else None

    def written(cell: Cell) -> Cell:
        if type(cell) is float:
            return cell
        if _PLAIN_NUMBER.fullmatch(text := cell if isinstance(cell, str) else as_text(cell)):
            with suppress(InputError):
                return parse_number(text, decimal)
        return text

    width = max([1, *map(len, sheet.rows)])
    rows = [[*map(written, row), *[""] * (width - len(row))] for row in sheet.rows or [[]]]
    return Sheet([list(map(as_text, rows[0])), *rows[1:]], sheet.name)


def pasted(text: str) -> list[list[Cell]]:
    """The cells that a spreadsheet has put on the clipboard."""
    try:
        return [[tidy(cell) for cell in row] for row in csv.reader(io.StringIO(text, newline=None), delimiter="\t")]
    except csv.Error as error:
        raise InputError(Fault(f"the pasted text is no table ({error})", "copy the cells again")) from None
