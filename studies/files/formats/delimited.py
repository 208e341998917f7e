"""The cells of a CSV or TSV file."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise

from evaluator import InputError
from evaluator.line import Fault, Place
from studies.files.formats.cells import Cell, Sheet, is_numeric, tidy
from studies.files.limits import MAX_CELLS, MAX_ROWS

DELIMITERS = ",;\t|"
_PREVIEW_CHARACTERS = 100_000


def preview(text: str, delimiter: str) -> Sheet:
    """The first rows as they are if `delimiter` is the right one, which only a header can show."""
    rows: list[list[Cell]] = []
    with suppress(csv.Error):
        rows += _records(text[:_PREVIEW_CHARACTERS], delimiter)
    return Sheet(rows, delimiter=delimiter)


def split(text: str, delimiter: str, most_rows: int) -> Sheet:
    """All rows, or just enough of them to show that more than `most_rows` are filled."""
    # Excel may export a million empty rows after the table.
    end = text.find("\n", len(text.rstrip(f"{delimiter}\n ")))
    text = text if end < 0 else text[:end]
    if (lines := text.count("\n") + 1) > MAX_ROWS:
        raise InputError(
            Fault(
                f"it has {lines:,} rows",
                f"the limit is {MAX_ROWS:,}, so keep only the data that is needed",
                code="too_large",
            )
        )
    if (cells := lines + text.count(delimiter)) > MAX_CELLS:
        raise InputError(
            Fault(
                f"it has {cells:,} cells",
                f"the limit is {MAX_CELLS:,}, so keep only the data that is needed",
                code="too_large",
            )
        )
    rows: list[list[Cell]] = []
    filled = 0
    try:
        for row in _records(text, delimiter):
            rows.append(row)
            if (filled := filled + any(row)) > most_rows:
                break
    except csv.Error as error:
        remedy = 'look for a quote (") that is not closed'
        raise InputError(Fault(str(error), remedy, code="syntax", place=Place(row=len(rows) + 1))) from None
    return Sheet(rows, delimiter=delimiter)


def misalignments(rows: list[tuple[int, list[Cell]]], width: int, delimiter: str) -> Iterator[Fault]:
    """A fault for each row whose cells may not stand under their headers, of which there are `width`."""
    usual = max(width, min((len(cells) for _, cells in rows), default=0))
    for number, cells in rows:
        later_lines = (line for cell in cells if "\n" in str(cell) for line in islice(str(cell).split("\n"), 1, None))
        if any(line.count(delimiter) >= max(width - 2, 2) for line in later_lines):
            problem = 'a quote (") opens here and swallows the rows below'
            yield Fault(problem, "close it or remove it", code="syntax", place=Place(row=number))
        elif any(map(is_numeric, cells[width:])) or (
            len(cells) > usual and delimiter == "," and _has_cut_number(cells)
        ):
            yield Fault(
                f"it has {len(cells)} cells, but the header has {width}",
                f"remove the extra {delimiter!r}, or put the value that contains one in quotes",
                code="syntax",
                place=Place(row=number, row_name=str(cells[0])[:40]),
            )


def _has_cut_number(cells: list[Cell]) -> bool:
    return any(str(left).isdigit() and str(right)[:1].isdigit() for left, right in pairwise(cells))


def _records(text: str, delimiter: str) -> Iterator[list[Cell]]:
    for record in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True):
        yield [tidy(cell) for cell in record]
