"""A table as people keep it, reduced to the columns that have a meaning. Station tables and stop logs share this."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from evaluator import Faults, InputError
from evaluator.line import Fault, Place
from studies.files.formats.cells import Cell, UnreadableCell, as_text, decimal_marks, is_blank, quoted
from studies.files.formats.delimited import misalignments
from studies.files.formats.text import FilePath, abridged, encoding_doubts, faults_in, listed
from studies.files.formats.units import Unit, parse_quantity, words
from studies.files.limits import MAX_WARNINGS
from studies.files.table.columns import Column, assign_columns, is_marked
from studies.files.table.locating import Layout, Located, locate

_SUMMARIES = {
    *("total", "totals", "subtotal", "sum", "summe", "gesamt", "overall", "average", "avg", "mean", "median"),
    *("max", "maximum", "min", "minimum", "bottleneck", "takt", "target"),
}
_BESIDE_SUMMARY = {"grand", "line", "sub", "all", "stations", "per", "time", "cycle"}
_SAMPLED_ROWS = 1000


class ColumnReading(NamedTuple):
    """How a column was understood. `unit` is empty for names, counts and tables without units."""

    header: str
    meaning: str
    unit: str


class Row(NamedTuple):
    """The cells of a row that are not blank, by the key of their field. `number` is as a spreadsheet shows it."""

    number: int
    cells: dict[str, Cell]

    @property
    def station(self) -> str:
        return as_text(self.cells.get("station", ""))

    @property
    def place(self) -> Place:
        name = as_text(self.cells.get("upgrade") or self.cells.get("name", "")) or self.station
        return Place(row=self.number, row_name=name or None)


class Table:
    """Rows and columns, and the `faults` and `warnings` that reading them has given so far."""

    def __init__(self, located: Located, layout: Layout) -> None:
        self.sheet, self.layout = located.sheet, layout
        self.faults = Faults()
        self.warnings: list[str] = []
        if located.filters:
            self.warnings.append(f"the filters beside the table were not read: {listed(located.filters)}.")
        #: For each key, the labels of the units in which its cells were read.
        self.units: dict[str, dict[str, None]] = {}
        self.headers = located.headers
        #: The headers of ignored columns that have had their warning.
        self.explained: set[str] = set()
        #: The number of the row with the headers, and of the first row below them and their units.
        self.header_row, self.first_row = located.top + 1, located.first + 1
        self._row_doubts: dict[Fault, dict[Place, None]] = {}
        self._body = self._below_header(located)
        samples = [
            [cells[at] for _, cells in self._body[:_SAMPLED_ROWS] if at < len(cells) and not is_blank(cells[at])]
            for at in range(len(located.headers))
        ]
        assigned = assign_columns(located.headers, samples, layout, self.header_row)
        self.columns, self.outranked, self.ignored, faults, self.doubted = assigned
        self.faults.found += faults
        self.rows = list(self._data_rows())
        if self.sheet.delimiter:
            kept = {row.number for row in self.rows if len(row.cells) > 1}
            body = [(number, cells) for number, cells in self._body if number in kept]
            self.faults.found += misalignments(body, len(located.headers), self.sheet.delimiter)
        figures = [key for key, column in self.columns.items() if column.meaning.field.kind not in ("text", "moment")]
        self._marks = decimal_marks(row.cells[key] for row in self.rows for key in figures if key in row.cells)

    def cell_at(self, row: Row, position: int) -> Cell:
        cells = self.sheet.rows[row.number - 1]
        return cells[position] if position < len(cells) else ""

    def place(self, row: Row, key: str) -> Place:
        """The cell from which `key` is read in this row."""
        return row.place._replace(sheet=self.sheet.name, column=self.columns[key].position, key=key)

    def header_place(self, position: int) -> Place:
        return Place(sheet=self.sheet.name, row=self.header_row, column=position)

    def label(self, key: str) -> str:
        """How a message names the column of a key."""
        header = self.columns[key].header
        return key if "".join(words(key)) in "".join(words(header)) else f"{key} ({header!r})"

    def fault(self, row: Row, key: str, remedy: str, code: str = "invalid") -> None:
        """Refuse a cell. The fault quotes it as it was typed."""
        cell = self.cell_at(row, self.columns[key].position)
        problem = f"{self.label(key)} is {'missing' if cell == '' else quoted(cell)}"
        code = "missing" if cell == "" and code == "invalid" else code
        self.faults.add(problem, remedy.rstrip("."), code=code, place=self.place(row, key), value=as_text(cell))

    def warn(self, problem: str, remedy: str = "", code: str = "assumed", **facts: Any) -> None:
        """Add a warning. The arguments are those of `Fault`."""
        self.warnings.append(Fault(problem, remedy, code=code, **facts))

    def doubt(self, row: Row, problem: str, remedy: str = "") -> None:
        """Warn about a row. All rows with the same message share one warning."""
        self._row_doubts.setdefault(Fault(problem, remedy, code="assumed"), {})[row.place] = None

    def row_warnings(self) -> Iterator[Fault]:
        for doubt, (first, *others) in self._row_doubts.items():
            yield (doubt.followed_by(f"The same holds for {listed(others)}") if others else doubt).at(first)

    def set_aside(self, key: str) -> None:
        """Treat the column of `key`, if there is one, as any other that is not read."""
        if column := self.columns.pop(key, None):
            self.ignored = dict(sorted((self.ignored | {column.position: column.header}).items()))
            for row in self.rows:
                row.cells.pop(key, None)

    def read_as(self, key: str, column: Column) -> None:
        """Read `key` from this column, in place of any other."""
        self.set_aside(key)
        self.ignored.pop(column.position, None)
        self.columns[key] = column
        for row in self.rows:
            if not is_blank(cell := self.cell_at(row, column.position)):
                row.cells[key] = cell

    def quantity(self, row: Row, key: str) -> tuple[float, Unit] | None:
        """The amount and unit in a cell; None if it is blank, or unreadable, which is a fault."""
        if key not in row.cells:
            return None
        try:
            return self.parsed(row, key)
        except UnreadableCell as error:
            self.fault(row, key, error.remedy, "unreadable")
            return None

    def parsed(self, row: Row, key: str) -> tuple[float, Unit]:
        """The amount and unit in a cell that is not blank, or `UnreadableCell`."""
        cell, meaning = row.cells[key], self.columns[key].meaning
        amount, unit = parse_quantity(cell, meaning.field.kind, meaning.unit, self._decimal(cell))
        self.units.setdefault(key, {})[unit.label] = None
        return amount, unit

    def readings(self) -> tuple[ColumnReading, ...]:
        return tuple(
            ColumnReading(column.header, key, ", ".join(filter(None, self.units.get(key, ()))))
            for key, column in sorted(self.columns.items(), key=lambda item: item[1].position)
        )

    def lacks(self, key: str, problem: str, remedy: str, code: str = "missing_column") -> Fault:
        """The fault of a column that is missing. It lists those that were not understood, as one may be meant."""
        if headers := listed((quoted(header) for header in self.ignored.values() if not is_marked(header)), 20):
            problem += f", and these were not understood: {headers}"
            remedy += f". If one of them gives it, name it with --column {key}=HEADER"
        return Fault(problem, remedy, code=code, key=key)

    def not_understood(self) -> str:
        """A sentence to follow the fault of a missing column."""
        headers = listed(map(quoted, self.ignored.values()), 20)
        return headers and f" These columns were not understood: {headers}; name one with --column KEY=HEADER."

    def _decimal(self, cell: Cell) -> str | None:
        """The mark that the table's other numbers prove. In a file split at commas, a point is never a grouping."""
        if self.sheet.delimiter == "," and "," not in str(cell):
            return None if "," in self._marks else "."
        return next(iter(self._marks)) if len(self._marks) == 1 else None

    def _below_header(self, located: Located) -> list[tuple[int, list[Cell]]]:
        body = []
        for number, cells in islice(enumerate(self.sheet.rows, 1), located.first, None):
            if cells == located.header_row:
                self.warn("the header stands here again; the table was read as going on.", place=Place(row=number))
            elif not all(map(is_blank, cells)):
                body.append((number, cells))
        return body

    def _data_rows(self) -> Iterator[Row]:
        for number, cells in self._body:
            given = {key: cells[c.position] for key, c in self.columns.items() if c.position < len(cells)}
            row = Row(number, {key: cell for key, cell in given.items() if not is_blank(cell)})
            label = row.cells.get("upgrade") or row.station or next((cell for cell in cells if cell != ""), "")
            if is_summary(label):
                problem = f"{quoted(label)} was taken for a summary and left out."
                self.warn(problem, code="unread", place=Place(row=number))
            elif row.cells:
                yield row


def is_summary(label: Cell) -> bool:
    if not isinstance(label, str) or len(label) > 30:
        return False
    given = set(label.casefold().strip(":").replace("-", " ").replace("/", " ").split())
    return bool(given & _SUMMARIES) and given <= _SUMMARIES | _BESIDE_SUMMARY


@contextmanager
def open_table(path: FilePath, data: bytes, layout: Layout, sheet: str | None = None) -> Iterator[Table]:
    """The table in a file's `data`. When the block ends its faults are raised, and its warnings name the file."""
    with faults_in(path), checked_table(locate(data, layout, sheet), layout) as table:
        table.warnings += encoding_doubts(data) if table.sheet.delimiter else []
        yield table
    table.warnings = [Fault.of(warning).at(Place(file=str(path))) for warning in table.warnings]


@contextmanager
def checked_table(located: Located, layout: Layout) -> Iterator[Table]:
    """A table whose faults are raised when the block ends, with the name of its sheet and in the order of its rows."""
    sheet = Place(sheet=located.sheet.name)
    with faults_in(sheet):
        table = Table(located, layout)
        try:
            yield table
        except InputError as error:
            table.faults.found += error.faults
        if faults := [_in_its_column(Fault.of(fault), table) for fault in dict.fromkeys(table.faults.found)]:
            raise InputError(*sorted(faults, key=lambda fault: fault.place.row or 0))
    warnings = abridged([*table.warnings, *table.row_warnings()], MAX_WARNINGS, "warnings")
    table.warnings = [warning.at(sheet) if warning.place.row else warning for warning in warnings]


def _in_its_column(fault: Fault, table: Table) -> Fault:
    """A fault that knows its row and its key, such as one of a machine, is in that key's cell."""
    column = table.columns.get(fault.place.key or "")
    return fault.at(Place(column=column.position)) if column and fault.place.row else fault
