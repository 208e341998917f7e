"""From a file of any supported kind to a line."""

import statistics
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from evaluator import InputError, Line
from evaluator.line import Entry, Fault, Place, is_measured
from studies.files.formats.cells import Sheet
from studies.files.formats.documents import document_format, parse_document
from studies.files.formats.text import FilePath, encoding_doubts, faults_in, read_bytes, within_limits
from studies.files.formats.workbook import is_workbook, other_sheets, read_workbook
from studies.files.line.assembly import read_book
from studies.files.line.sheets import role_of
from studies.files.line.station_columns import STATION_TABLE
from studies.files.table.locating import locate
from studies.files.table.rows import ColumnReading

_LOW_AVAILABILITY = 0.3
_ODD_CYCLE_RATIO = 50
_ODD_ERROR = 5


@dataclass(frozen=True)
class Reading:
    """A line, and how its file was understood. All but `line` and `warnings` apply to tables only."""

    line: Line
    warnings: tuple[Fault, ...] = ()
    #: Of the station table: how its columns were read, the headers of the others, and its sheet.
    columns: tuple[ColumnReading, ...] = ()
    ignored: tuple[str, ...] = ()
    sheet: str | None = None
    #: For each machine, buffer, upgrade and decision, the cells that its values came from, each with its key. The
    #: line's own settings are under None.
    cells: Mapping[Entry | None, tuple[Place, ...]] = field(default_factory=dict, compare=False)
    #: All from which no value was taken. Each place is a whole sheet, or one column or one row of a sheet.
    unread: tuple[Place, ...] = ()
    #: The number of the row of headers in each sheet that was read as a table.
    header_rows: Mapping[str | None, int] = field(default_factory=dict, compare=False)

    def cells_of(self, kind: str, name: str, key: str) -> list[Place]:
        """Where one value stands, such as the "capacity" of the "buffer" "B2". Several rows may repeat it."""
        return [place for place in self.cells.get(Entry(kind, name), ()) if place.key == key]


def load(
    path: FilePath,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    mttr: str | float | None = None,
) -> Reading:
    """Read a line file (TOML, JSON), a station table or a workbook. The options are those of `read_line`."""
    with faults_in(path):
        data = read_bytes(path)
    return load_bytes(data, path, sheet=sheet, columns=columns, mttr=mttr)


def load_bytes(
    data: bytes,
    name: FilePath,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    mttr: str | float | None = None,
) -> Reading:
    """Read what a file of this `name` holds."""
    STATION_TABLE.choosing(columns)
    with faults_in(name):
        if kind := document_format(Path(name), within_limits(data)):
            refuse_table_options(columns, mttr)
            line = Line.from_dict(parse_document(data, kind))
            reading = Reading(line, tuple(_doubts(line)))
        else:
            sheets = sheets_in(data, sheet=sheet, columns=columns)
            chosen = sheet if is_workbook(data) else None
            reading = read_sheets(sheets, sheet=chosen, columns=columns, mttr=mttr, unopened=unopened_in(data, sheets))
    doubts = (*([] if is_workbook(data) else encoding_doubts(data)), *reading.warnings)
    return replace(reading, warnings=tuple(doubt.at(Place(file=str(name))) for doubt in doubts))


def sheets_in(data: bytes, *, sheet: str | None = None, columns: Mapping[str, str] | None = None) -> list[Sheet]:
    """The cells of a workbook, or of a text file split at its delimiter."""
    if is_workbook(data):
        return read_workbook(data, sheet, also=role_of)
    return [locate(data, STATION_TABLE.choosing(columns)).sheet]


def unopened_in(data: bytes, sheets: list[Sheet]) -> tuple[str, ...]:
    """The names of a workbook's sheets with values that are not among `sheets`: hidden ones, and those not chosen."""
    return tuple(other_sheets(data, [sheet.name for sheet in sheets])) if is_workbook(data) else ()


def read_sheets(
    sheets: list[Sheet],
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    mttr: str | float | None = None,
    unopened: tuple[str, ...] = (),
) -> Reading:
    """The line in these cells. `unopened` names the file's other sheets, of which the user is warned."""
    book = read_book(sheets, STATION_TABLE.choosing(columns), sheet, mttr, unopened)
    stations = book.tables[0]
    return Reading(
        book.line,
        (*book.warnings, *_doubts(book.line)),
        stations.readings(),
        tuple(stations.ignored.values()),
        stations.sheet.name,
        book.cells,
        tuple(book.unread),
        {table.sheet.name: table.header_row for table in book.tables},
    )


def refuse_table_options(columns: Mapping[str, str] | None, mttr: str | float | None) -> None:
    """For a line that comes from no table."""
    if columns or mttr is not None:
        raise InputError(Fault("--column and --mttr are for station tables, and this is a line file", "leave them out"))


def read_line(
    path: FilePath,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    mttr: str | float | None = None,
) -> Line:
    """Read a line from a line file, a station table or a workbook.

    Doubtful values, and data that was not read, are issued as warnings.

    Parameters
    ----------
    path
        A TOML, JSON, CSV, TSV or XLSX file.
    sheet
        The sheet with the stations, if a workbook has several such tables.
    columns
        Headers by key, for columns that are not recognised, as in {"mtbf": "Lauf [min]"}.
    mttr
        A repair time, such as "5 min", for the stations that have only an availability, an OEE or an MTBF.

    Returns
    -------
    Line
        For a table, its time unit is that of the cycle times.

    Raises
    ------
    InputError
        With all the faults of the file, each with its place, value and remedy.

    Examples
    --------
    >>> import bufopt, pathlib, tempfile
    >>> table = "station,cycle_time [s],mtbf [min],mttr [min],buffer\\nSaw,42,150,4,14\\nMill,56,80,4,\\n"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "line.csv")).write_text(table)
    ...     line = bufopt.read_line(path)
    >>> line.capacities, line.machines[1].mttr
    ((14,), 240.0)
    """
    reading = load(path, sheet=sheet, columns=columns, mttr=mttr)
    for message in reading.warnings:
        warnings.warn(message, stacklevel=2)
    return reading.line


def _doubts(line: Line) -> Iterator[Fault]:
    """Values that are valid, but more often come from a wrong unit than from a plant."""
    if is_measured(line) and line.capacities is None:
        problem = "the measured figures cannot be compared with the model without today's buffers"
        yield Fault(problem, "give each buffer its capacity", code="missing")
    times = [machine.cycle_time / (machine.batch * machine.count) for machine in line.machines]
    for position, (machine, time) in enumerate(zip(line.machines, times)):
        if machine.availability < _LOW_AVAILABILITY:
            problem = f"{machine.name} has an availability of {machine.availability:.1%}"
            yield Fault(problem, "check the units of mtbf and mttr", code="unlikely")
        if (error := max(machine.mtbf_error, machine.mttr_error)) >= _ODD_ERROR:
            problem = f"a figure of {machine.name} is uncertain by {error:.0%}"
            yield Fault(problem, f"{error:g}% is written {error / 100:g}", code="unlikely")
        ratio = time / statistics.median(times[:position] + times[position + 1 :] or times)
        if max(ratio, 1 / ratio) >= _ODD_CYCLE_RATIO:
            size = f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"
            problem = f"the cycle time of {machine.name} is {size} that of the others, per part"
            yield Fault(problem, "check its unit", code="unlikely")
