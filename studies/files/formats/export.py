"""Tables of results as CSV, TSV, XLSX or JSON, written a row at a time."""

import csv
import json
import math
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from studies.files.formats.cells import FORMULA
from studies.files.formats.output import atomic_write, check_output
from studies.files.formats.text import FilePath
from studies.files.limits import MAX_ROWS

FORMAT = 1
#: The formats of a table that can be read again as a log.
LOG_SUFFIXES = (".csv", ".tsv", ".xlsx")

Value = str | float | bool | None
Rows = Iterator[list[Value]]


def write_table(
    path: FilePath, header: Sequence[str], rows: Iterable[Sequence[Any]], *, inputs: Iterable[FilePath] = ()
) -> None:
    """Write `rows` in the format that the suffix names, in bounded memory. None, NaN and infinities are left blank.

    JSON follows the Table Schema layout, which `pandas.read_json(path, orient="table")` reads.
    """
    check_output(path, suffixes=TABLE_SUFFIXES)
    with atomic_write(path, inputs=inputs) as draft:
        _WRITERS[Path(path).suffix.lower()](draft, list(header), ([_plain(value) for value in row] for row in rows))


@contextmanager
def new_workbook(path: Path) -> Iterator[Any]:
    """An XlsxWriter workbook that keeps one row in memory, and in which text never becomes a formula or a link."""
    import xlsxwriter

    # After an error the sheets' own files are still open, and Windows cannot delete those.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        yield book
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None


def new_sheet(book: Any, name: str, header: Sequence[str]) -> Any:
    sheet = book.add_worksheet(name)
    sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
    sheet.freeze_panes(1, 0)
    for column, title in enumerate(header):
        sheet.set_column(column, column, min(max(len(title) + 2, 12), 40))
    sheet.write_row(0, 0, header, book.add_format({"bold": True}))
    return sheet


def _plain(value: Any) -> Value:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | None) else str(value)


def _write_delimited(path: Path, header: list[str], rows: Rows, delimiter: str) -> None:
    first: list[Sequence[Value]] = [header, *islice(rows, 1000)]
    # Excel takes UTF-8 for the local code page unless a byte-order mark says otherwise.
    with path.open("w", encoding="utf-8" if str(first).isascii() else "utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            ["'" + cell if isinstance(cell, str) and FORMULA.match(cell) else cell for cell in row]
            for row in chain(first, rows)
        )


def _write_workbook(path: Path, header: list[str], rows: Rows) -> None:
    with new_workbook(path) as book:
        sheet = new_sheet(book, "Table", header)
        for number, row in enumerate(rows):
            page, position = divmod(number, MAX_ROWS - 1)
            if page and not position:
                sheet = new_sheet(book, f"Table {page + 1}", header)
                warnings.warn(f"An Excel sheet is full; the rows go on in sheet {sheet.name!r}.", stacklevel=3)
            sheet.write_row(position + 1, 0, row)


def _write_json(path: Path, header: list[str], rows: Rows) -> None:
    kinds: list[set[type]] = [set() for _ in header]
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{{"format": {FORMAT}, "data": [')
        for number, row in enumerate(rows):
            file.write((",\n" if number else "\n") + json.dumps(dict(zip(header, row))))
            for seen, cell in zip(kinds, row):
                seen.add(type(cell))
        fields = [{"name": name, "type": _schema_type(seen)} for name, seen in zip(header, kinds)]
        file.write(f'\n], "schema": {json.dumps({"fields": fields})}}}\n')


def _schema_type(kinds: set[type]) -> str:
    if kinds in ({int}, {bool}):
        return "integer" if int in kinds else "boolean"
    if kinds <= {int, float, type(None)}:
        return "number"
    return "string" if kinds <= {str, type(None)} else "any"


_WRITERS: dict[str, Callable[[Path, list[str], Rows], None]] = {
    ".csv": partial(_write_delimited, delimiter=","),
    ".tsv": partial(_write_delimited, delimiter="\t"),
    ".xlsx": _write_workbook,
    ".json": _write_json,
}
TABLE_SUFFIXES = tuple(_WRITERS)
