"""From a file of any supported kind to a line."""

import csv
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from evaluator import Faults, Line
from studies.files.documents import parse_document
from studies.files.text import FilePath, decode, read_bytes


class ColumnReading(NamedTuple):
    """How a column of a table was understood. `unit` is empty for names, counts and tables without units."""

    header: str
    meaning: str
    unit: str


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
    suffix = Path(path).suffix.lower()
    with Faults() as faults, faults.at(str(path)):
        text = decode(read_bytes(path))
        if suffix in (".toml", ".json"):
            return Reading(Line.from_dict(parse_document(text, suffix)))
        header, *rows = csv.reader(text.splitlines())
        if header != ["station", "cycle_time [s]", "mtbf [min]", "mttr [min]", "buffer"]:
            faults.add("the header must be: station,cycle_time [s],mtbf [min],mttr [min],buffer")
        else:
            machines = [
                {"name": r[0], "cycle_time": float(r[1]), "mtbf": 60 * float(r[2]), "mttr": 60 * float(r[3])}
                for r in rows
            ]
            meanings = ("station", "cycle_time", "mtbf", "mttr", "buffer")
            columns = tuple(map(ColumnReading, header, meanings, ("", "s", "min", "min", "")))
            return Reading(Line(machines, [int(r[4]) for r in rows[:-1]], time_unit="s"), columns=columns)
    raise AssertionError


def read_line(path: FilePath, *, sheet: str | None = None) -> Line:
    """The line in a line file or a station table. Doubts about it are issued as warnings."""
    reading = load(path, sheet=sheet)
    for message in reading.warnings:
        warnings.warn(message, stacklevel=2)
    return reading.line
