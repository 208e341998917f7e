"""From a file of any supported kind to a line."""

import statistics
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from evaluator import InputError, Line
from studies.files.documents import document_format, parse_document
from studies.files.station_columns import STATION_TABLE
from studies.files.stations import read_stations
from studies.files.table import ColumnReading, open_table
from studies.files.text import FilePath, encoding_doubts, faults_in, placed, read_bytes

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
    """Read a line file (TOML, JSON) or a station table. The options are those of `read_line`."""
    layout = STATION_TABLE.choosing(columns)
    with faults_in(path):
        data = read_bytes(path)
        if kind := document_format(Path(path), data):
            refuse_table_options(columns, mttr)
            line = Line.from_dict(parse_document(data, kind))
            return Reading(line, tuple(placed(path, doubt) for doubt in (*encoding_doubts(data), *_doubts(line))))
    with open_table(path, data, layout, sheet) as table:
        line = read_stations(table, mttr)
        table.warnings += _doubts(line)
    return Reading(line, tuple(table.warnings), table.readings(), tuple(table.ignored.values()), table.sheet.name)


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
