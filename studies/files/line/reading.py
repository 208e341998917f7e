"""From a file of any supported kind to a line."""

import statistics
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from evaluator import InputError, Line
from studies.files.formats.cells import Sheet
from studies.files.formats.documents import document_format, parse_document
from studies.files.formats.text import FilePath, encoding_doubts, faults_in, placed, read_bytes, within_limits
from studies.files.formats.workbook import is_workbook, read_workbook
from studies.files.line.assembly import read_book
from studies.files.line.roles import role_of
from studies.files.line.station_columns import STATION_TABLE
from studies.files.table.locating import locate
from studies.files.table.rows import ColumnReading

_LOW_AVAILABILITY = 0.3
_ODD_CYCLE_RATIO = 50
_ODD_ERROR = 5


@dataclass(frozen=True)
class Reading:
    """A line, and how its file was understood. `columns`, `ignored` (headers) and `sheet` apply to tables only."""

    line: Line
    warnings: tuple[str, ...] = ()
    columns: tuple[ColumnReading, ...] = ()
    ignored: tuple[str, ...] = ()
    sheet: str | None = None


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
            reading = read_sheets(sheets, sheet=sheet if is_workbook(data) else None, columns=columns, mttr=mttr)
    doubts = (*([] if is_workbook(data) else encoding_doubts(data)), *reading.warnings)
    return replace(reading, warnings=tuple(placed(name, doubt) for doubt in doubts))


def sheets_in(data: bytes, *, sheet: str | None = None, columns: Mapping[str, str] | None = None) -> list[Sheet]:
    """The cells of a workbook, or of a text file split at its delimiter."""
    if is_workbook(data):
        return read_workbook(data, sheet, also=role_of)
    return [locate(data, STATION_TABLE.choosing(columns)).sheet]


def read_sheets(
    sheets: list[Sheet],
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    mttr: str | float | None = None,
) -> Reading:
    """The line in these cells."""
    line, table, doubts = read_book(sheets, STATION_TABLE.choosing(columns), sheet, mttr)
    return Reading(line, (*doubts, *_doubts(line)), table.readings(), tuple(table.ignored.values()), table.sheet.name)


def refuse_table_options(columns: Mapping[str, str] | None, mttr: str | float | None) -> None:
    """For a line that comes from no table."""
    if columns or mttr is not None:
        raise InputError("--column and --mttr are for station tables, and this is a line file; leave them out.")


def read_line(
    path: FilePath,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    mttr: str | float | None = None,
) -> Line:
    """The line in a line file or a station table. Doubts about it are issued as warnings.

    `sheet` chooses among a workbook's station tables. `columns` gives headers by key, as in {"mtbf": "Lauf [min]"}.
    `mttr`, such as "5 min", is the repair time of stations that have only an availability, an OEE or an MTBF.
    """
    reading = load(path, sheet=sheet, columns=columns, mttr=mttr)
    for message in reading.warnings:
        warnings.warn(message, stacklevel=2)
    return reading.line


def _doubts(line: Line) -> Iterator[str]:
    """Values that are valid, but more often come from a wrong unit than from a plant."""
    times = [machine.cycle_time / (machine.batch * machine.count) for machine in line.machines]
    for position, (machine, time) in enumerate(zip(line.machines, times)):
        if machine.availability < _LOW_AVAILABILITY:
            yield f"{machine.name} has an availability of {machine.availability:.1%}; check the units of mtbf and mttr."
        if (error := max(machine.mtbf_error, machine.mttr_error)) >= _ODD_ERROR:
            yield f"a figure of {machine.name} is uncertain by {error:.0%}; {error:g}% is written {error / 100:g}."
        ratio = time / statistics.median(times[:position] + times[position + 1 :] or times)
        if max(ratio, 1 / ratio) >= _ODD_CYCLE_RATIO:
            size = f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"
            yield f"the cycle time of {machine.name} is {size} that of the others, per part; check its unit."
