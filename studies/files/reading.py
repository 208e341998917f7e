"""From a file of any supported kind to a line."""

import statistics
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from evaluator import Line
from studies.files.documents import document_format, parse_document
from studies.files.station_columns import STATION_TABLE
from studies.files.stations import read_stations
from studies.files.table import ColumnReading, open_table
from studies.files.text import FilePath, encoding_doubts, faults_in, placed, read_bytes

_LOW_AVAILABILITY = 0.3
_ODD_CYCLE_RATIO = 50


@dataclass(frozen=True)
class Reading:
    """A line, and how its file was understood. `columns`, `ignored` (headers) and `sheet` apply to tables only."""

    line: Line
    warnings: tuple[str, ...] = ()
    columns: tuple[ColumnReading, ...] = ()
    ignored: tuple[str, ...] = ()
    sheet: str | None = None


def load(path: FilePath, *, sheet: str | None = None) -> Reading:
    """Read a line file (TOML, JSON) or a station table. `sheet` chooses among a workbook's station tables."""
    with faults_in(path):
        data = read_bytes(path)
        if kind := document_format(Path(path), data):
            line = Line.from_dict(parse_document(data, kind))
            return Reading(line, tuple(placed(path, doubt) for doubt in (*encoding_doubts(data), *_doubts(line))))
    with open_table(path, data, STATION_TABLE, sheet) as table:
        line = read_stations(table)
        table.warnings += _doubts(line)
    return Reading(line, tuple(table.warnings), table.readings(), tuple(table.ignored.values()), table.sheet.name)


def read_line(path: FilePath, *, sheet: str | None = None) -> Line:
    """The line in a line file or a station table. Doubts about it are issued as warnings."""
    reading = load(path, sheet=sheet)
    for message in reading.warnings:
        warnings.warn(message, stacklevel=2)
    return reading.line


def _doubts(line: Line) -> Iterator[str]:
    """Values that are valid, but more often come from a wrong unit than from a plant."""
    times = [machine.cycle_time / (machine.batch * machine.count) for machine in line.machines]
    for position, (machine, time) in enumerate(zip(line.machines, times)):
        if machine.availability < _LOW_AVAILABILITY:
            yield f"{machine.name} has an availability of {machine.availability:.1%}; check the units of mtbf and mttr."
        ratio = time / statistics.median(times[:position] + times[position + 1 :] or times)
        if max(ratio, 1 / ratio) >= _ODD_CYCLE_RATIO:
            size = f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"
            yield f"the cycle time of {machine.name} is {size} that of the others, per part; check its unit."
