"""A table of up to millions of rows, read column by column.

The ordinary `Table` reads its first rows, and so finds the header, the delimiter and the meaning of each column.
Polars splits the rest. A column is then given as its distinct cells and a code for each row, so that the functions
which understand a cell run once for each distinct one.
"""

import csv
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluator import Bools, InputError, Ints
from evaluator.line import Fault, Place
from studies.files.formats.cells import Cell, as_text, is_blank, quoted, tidy
from studies.files.formats.delimited import misalignments
from studies.files.formats.text import FilePath, decode, encoding_doubts, faults_in, listed, read_bytes, within_limits
from studies.files.formats.workbook import is_workbook
from studies.files.limits import MAX_FAULTS, MAX_LOG_BYTES
from studies.files.table.locating import Layout, Located, locate
from studies.files.table.rows import Table

if TYPE_CHECKING:
    import polars as pl

_HEAD_CHARACTERS = 200_000
_HEAD_ROWS = 2000
_GZIP = b"\x1f\x8b"
#: Unreadable rows are left out, with a warning, up to this share of all rows. More of them are faults.
_TOLERATED = 0.02


class Coded(NamedTuple):
    """A column in which row i holds `values[codes[i]]`. A blank cell is ""."""

    values: list[Cell]
    codes: Ints

    def mapped(self, function: Callable[[Cell], Any], dtype: type = float) -> NDArray[Any]:
        """The function's value for each row."""
        return np.array([function(cell) for cell in self.values], dtype=dtype)[self.codes]

    @classmethod
    def of(cls, cells: "pl.Series | list[Cell]") -> "Coded":
        if isinstance(cells, list):
            known: dict[Cell, int] = {}
            codes = np.array([known.setdefault(cell, len(known)) for cell in cells], dtype=np.int64)
            return cls([_emptied(cell) for cell in known], codes)
        import polars as pl

        distinct = cells.unique(maintain_order=True)
        codes = cells.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int64)
        return cls([_emptied(tidy(text)) for text in distinct.to_list()], codes)


def _emptied(cell: Cell) -> Cell:
    return "" if is_blank(cell) else cell


class LongTable:
    """The rows below a header, without blank rows and repeated headers. A row is known by its index in `numbers`.

    `head` is the ordinary table of the first rows, with the `columns` by key and the headers that are `ignored`.
    """

    def __init__(self, located: Located, layout: Layout, text: bytes | None) -> None:
        """`text` is a whole text file in UTF-8, of which `located` has the first rows; None for a workbook."""
        first_rows = replace(located.sheet, rows=located.sheet.rows[: located.first + _HEAD_ROWS])
        self.head = Table(located._replace(sheet=first_rows), layout)
        self.columns = self.head.columns
        self.warnings: list[str] = []
        if located.filters:
            self.warnings.append(f"the filters beside the table were not read: {listed(located.filters)}.")
        self._rejected: list[tuple[Ints, Callable[[int], Fault]]] = []
        #: For each row, its number as a spreadsheet shows it.
        self.numbers: Ints
        self._columns: list[Any]
        if text is None:
            self._take_rows(located)
        else:
            self._take_text(located, text)
        if len(self) > layout.most_rows:
            raise InputError(
                Fault(
                    f"it has {len(self):,} rows, and the limit is {layout.most_rows:,} for a {layout.name}",
                    "shorten it",
                    code="too_large",
                )
            )
        #: Which rows have not been rejected.
        self.readable: Bools = np.ones(len(self), dtype=bool)
        if text is not None and not located.filters:
            self._reject_long_rows()

    def __len__(self) -> int:
        return len(self.numbers)

    def raw(self, key: str | int) -> "pl.Series | list[Cell]":
        """The column of a key or at a position: a text file's as a series of strings, a workbook's as a list."""
        return self._columns[self._position(key)]

    def cells(self, key: str | int) -> Coded:
        return Coded.of(self.raw(key))

    def fault(self, index: int, key: str, remedy: str) -> Fault:
        """What is wrong with one cell."""
        column, cell = self.columns[key], self.raw(key)[int(index)]
        return Fault(
            f"{self.head.label(key)} is {'missing' if cell == '' else quoted(cell)}",
            remedy,
            code="missing" if cell == "" else "unreadable",
            value=as_text(cell),
            place=self._place(index)._replace(column=column.position, key=key),
        )

    def doubt(self, rows: Bools, problem: str, remedy: str = "") -> None:
        """One warning about all these rows, unless they are rejected."""
        if len(indices := np.flatnonzero(rows & self.readable)):
            warning = Fault(problem, remedy, code="assumed", place=self._place(indices[0]))
            others = listed((f"row {number}" for number in self.numbers[indices[1:]].tolist()), 5)
            self.warnings.append(warning.followed_by(f"The same holds for {others}") if others else warning)

    def keep(self, rows: Bools) -> None:
        """Drop all other rows. Rejected ones that are dropped no longer count as faults."""
        if rows.all():
            return
        position, indices = np.cumsum(rows) - 1, np.flatnonzero(rows)
        kept = [(position[faulty[rows[faulty]]], describe) for faulty, describe in self._rejected]
        self._rejected = [each for each in kept if len(each[0])]
        self.numbers, self.readable = self.numbers[rows], self.readable[rows]
        self._columns = [[c[i] for i in indices] if isinstance(c, list) else c.gather(indices) for c in self._columns]

    def reject(self, rows: Bools, key: str, remedy: str) -> None:
        """Mark rows as unreadable because of their cell for `key`. Only a row's first fault is kept."""
        self._reject(rows, lambda index: self.fault(index, key, remedy))

    def settle(self, share: float = _TOLERATED, least: int = 1) -> None:
        """Warn that the rejected rows are left out or, if over this share and this number, raise their faults."""
        count = len(self) - int(self.readable.sum())
        if count > max(share * len(self), least) or count == len(self):
            faults = [describe(index) for indices, describe in self._rejected for index in indices[:MAX_FAULTS]]
            shown = sorted(faults, key=lambda fault: fault.place.row or 0)[:5]
            more = [f"{count - len(shown):,} more rows cannot be read."] if count > len(shown) else []
            raise InputError(*shown, *more)
        for indices, describe in self._rejected:
            fault = describe(indices[0])
            others = f", like {len(indices) - 1:,} more" if len(indices) > 1 else ""
            self.warnings.append(fault.but(problem=f"{fault.problem}, so the row was left out{others}"))
        self._rejected = []

    def _place(self, index: int) -> Place:
        name = as_text(self.raw("station")[int(index)]) if "station" in self.columns else ""
        return Place(sheet=self.head.sheet.name, row=int(self.numbers[index]), row_name=name or None)

    def _position(self, key: str | int) -> int:
        return self.columns[key].position if isinstance(key, str) else key

    def _reject(self, rows: Bools, describe: Callable[[int], Fault]) -> None:
        if len(indices := np.flatnonzero(rows & self.readable)):
            self._rejected.append((indices, describe))
            self.readable[indices] = False

    def _take_rows(self, located: Located) -> None:
        rows = list(enumerate(located.sheet.rows, 1))[located.first :]
        read = [column.position for column in self.columns.values()]
        rows = [(number, cells) for number, cells in rows if cells != located.header_row]
        rows = [(number, cells) for number, cells in rows if any(at < len(cells) and cells[at] != "" for at in read)]
        self.numbers = np.array([number for number, _ in rows], dtype=np.int64)
        positions = range(len(located.headers))
        self._columns = [[cells[at] if at < len(cells) else "" for _, cells in rows] for at in positions]

    def _take_text(self, located: Located, text: bytes) -> None:
        """One more column than the header has is kept, to find the rows that have too many cells."""
        import polars as pl

        delimiter, width = located.sheet.delimiter or ",", len(located.headers)
        names = [str(position) for position in range(width + 1)]
        body = _with_regular_quotes(text, delimiter, width) if b'"' in text else text
        header = delimiter.join(names).encode() + b"\n"
        frame = pl.read_csv(header + body, separator=delimiter, infer_schema=False, truncate_ragged_lines=True)
        frame = frame.select(pl.all().fill_null("").str.strip_chars()).with_row_index("number", 1)[located.first :]
        read = [column.position for column in self.columns.values()]
        is_header = [pl.col(names[at]) == str(located.header_row[at]) for at in read]
        is_blank_row = [pl.col(names[at]) == "" for at in read]
        frame = frame.filter(~pl.all_horizontal(True, *is_blank_row), ~pl.all_horizontal(True, *is_header))
        self.numbers = frame["number"].to_numpy().astype(np.int64)
        self._columns = [frame[name] for name in names]

    def _reject_long_rows(self) -> None:
        """A number after the last header shows that a cell was cut in two, so the others may have moved."""
        width = len(self._columns) - 1
        problem = f"it has more cells than the header, which has {width}"
        remedy = f"remove the extra {self.head.sheet.delimiter!r}, or put the value that contains one in quotes"
        self._reject(
            self._columns[width].str.contains(r"^\W{0,3}\d").to_numpy(),
            lambda index: Fault(problem, remedy, code="syntax", place=Place(row=int(self.numbers[index]))),
        )


def _with_regular_quotes(text: bytes, delimiter: str, width: int) -> bytes:
    """The text as Python's csv module reads it. Polars would misread a quote inside a cell, or after a space."""
    written = io.StringIO()
    writer = csv.writer(written, delimiter=delimiter, lineterminator="\n")
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = lines_read = 0
    try:
        for number, cells in enumerate(reader, 1):
            if reader.line_num > lines_read + 1:
                for fault in misalignments([(number, list(cells))], width, delimiter):
                    raise InputError(fault)
            lines_read = reader.line_num
            writer.writerow(cells)
    except csv.Error as error:
        remedy = 'look for a quote (") that is not closed'
        raise InputError(Fault(str(error), remedy, place=Place(row=number + 1))) from None
    return written.getvalue().encode()


def _unpacked(data: bytes) -> bytes:
    """The content of a gzip file, or else the data as it is."""
    pieces, room = [], MAX_LOG_BYTES + 1
    while data.startswith(_GZIP) and room:
        stream = zlib.decompressobj(wbits=31)
        try:
            pieces.append(stream.decompress(data, room))
        except zlib.error:
            break
        room -= len(pieces[-1])
        if room and not stream.eof:
            break
        data = stream.unused_data
    if data.startswith(_GZIP):
        raise InputError(Fault("it is a damaged gzip file", "pack it again, or give the plain file"))
    return within_limits(b"".join(pieces), MAX_LOG_BYTES) if pieces else data


def _read(path: FilePath, layout: Layout, sheet: str | None) -> LongTable:
    data = _unpacked(read_bytes(path, MAX_LOG_BYTES))
    if is_workbook(data):
        return LongTable(locate(within_limits(data), layout, sheet), layout, None)
    doubts = encoding_doubts(data[:_HEAD_CHARACTERS].rpartition(b"\n")[0])
    text = decode(data)
    head = text if len(text) <= _HEAD_CHARACTERS else text[:_HEAD_CHARACTERS].rpartition("\n")[0]
    data = text.encode(errors="replace")
    del text
    table = LongTable(locate(head.encode(errors="replace"), layout), layout, data)
    table.warnings += doubts
    return table


@contextmanager
def open_long_table(path: FilePath, layout: Layout, sheet: str | None = None) -> Iterator[LongTable]:
    """The table in a text file, which may be packed with gzip, or in a workbook.

    Faults that the block raises, and the table's `warnings`, get the name of the file.
    """
    with faults_in(path):
        table = _read(path, layout, sheet)
        if faults := [fault for fault in table.head.faults.found if Fault.of(fault).code != "syntax"]:
            raise InputError(*faults)
        yield table
    place = Place(file=str(path))
    table.warnings = [Fault.of(warning).at(place) for warning in table.warnings]
