"""For showing sheets to a user who edits them."""

import csv
import io
import re
from typing import NamedTuple

from evaluator import InputError
from studies.files.cells import Cell, Sheet, tidy
from studies.files.text import CellMessage

_ROW = re.compile(r"(?:^|, )row (\d+)(?: \(.*?\))?: ")


class CellFault(NamedTuple):
    """`row` counts from 1 and `column` from 0. What a fault does not name is None; `text` is without the place."""

    sheet: str | None
    row: int | None
    column: int | None
    text: str


def cell_faults(error: InputError, sheets: list[Sheet]) -> list[CellFault]:
    found = []
    for fault in error.faults:
        sheet = next(
            (each.name for each in sheets if re.search(rf"(^|, )sheet {re.escape(repr(each.name))}[,:]", fault)), None
        )
        text = fault.partition(f"sheet {sheet!r}")[2].lstrip(",: ") if sheet else str(fault)
        row = _ROW.search(text)
        column = fault.column if isinstance(fault, CellMessage) else None
        found.append(CellFault(sheet, int(row[1]) if row else None, column, text[row.end() :] if row else text))
    return found


def pasted(text: str) -> list[list[Cell]]:
    """The cells that a spreadsheet has put on the clipboard."""
    try:
        return [[tidy(cell) for cell in row] for row in csv.reader(io.StringIO(text, newline=None), delimiter="\t")]
    except csv.Error as error:
        raise InputError(f"the pasted text is no table ({error}); copy the cells again.") from None
