"""For showing sheets to a user who edits them."""

import csv
import io
from collections.abc import Mapping

from evaluator import InputError
from evaluator.line import Fault
from studies.files.formats import delimited
from studies.files.formats.cells import Cell, Sheet, is_numeric, tidy
from studies.files.formats.text import decode
from studies.files.formats.workbook import is_workbook
from studies.files.limits import MAX_TITLE_ROWS
from studies.files.line.reading import sheets_in
from studies.files.line.station_columns import STATION_TABLE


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


def pasted(text: str) -> list[list[Cell]]:
    """The cells that a spreadsheet has put on the clipboard."""
    try:
        return [[tidy(cell) for cell in row] for row in csv.reader(io.StringIO(text, newline=None), delimiter="\t")]
    except csv.Error as error:
        raise InputError(Fault(f"the pasted text is no table ({error})", "copy the cells again")) from None
