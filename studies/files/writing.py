"""Saving a line: as a line file, as a station table, or as a template to fill in."""

import json
import textwrap
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from evaluator import InputError, Line
from evaluator.line import MACHINE_KEYS
from studies.files.export import new_sheet, new_workbook, write_table
from studies.files.output import atomic_write, check_output
from studies.files.reading import load
from studies.files.station_columns import BUFFER_COLUMNS, COLUMN_KEYS, MACHINE_COLUMNS
from studies.files.text import FilePath

LINE_SUFFIXES = (".toml", ".json", ".csv", ".tsv", ".xlsx")

_PLAIN_HEADER = ("station", "cycle_time [s]", "mtbf [min]", "mttr [min]", "buffer")
_TEMPLATE_HEADER = (*_PLAIN_HEADER, "buffer_min", "buffer_max", "count", "batch", "repair_cv", "cycle_cv", "notes")
_TEMPLATE_ROWS = (
    ("Saw", 42, 150, 4, 14, *[None] * 6, "Replace these illustrative rows with your stations, in the order of flow"),
    ("Turn", 51, 90, 7, 6),
    ("Mill", 56, 80, 4, 4, 2, 30),
    ("Mill", None, 240, 24, *[None] * 7, "A second row for a station is a second failure mode"),
    ("Drill", 110, 70, 10, 6, None, None, 2, *[None] * 3, "Two machines in parallel"),
    ("Gauge", 47, 120, 3, *[None] * 7, "No buffer follows the last station"),
)
_TEMPLATE_GUIDE = tuple(
    (name, COLUMN_KEYS[name].meaning) for name in (title.split()[0] for title in _TEMPLATE_HEADER[:-1])
)


def write_line(line: Line, path: FilePath, *, inputs: Iterable[FilePath] = (), comments: Iterable[str] = ()) -> None:
    """Save `line` in the format that the suffix names. None of the files in `inputs` is overwritten.

    TOML gets the `comments` at its top. A station table keeps everything but the line's name, or is refused.
    """
    check_line_format(line, path)
    with atomic_write(path, inputs=inputs) as draft:
        _write(line.to_dict(), draft, comments)
        if is_station_table(path) and not _keeps_names(line, draft):
            raise _beyond_a_table(path, "station names")


def is_station_table(path: FilePath) -> bool:
    return Path(path).suffix.lower() not in (".toml", ".json")


def check_line_format(line: Line, path: FilePath) -> None:
    """Refuse a format that cannot hold `line`."""
    check_output(path, suffixes=LINE_SUFFIXES)
    for lost, what in (
        (line.model != "deterministic", f"{line.model} model"),
        (line.shape != "serial", "population" if line.shape == "loop" else "routing"),
        (line.failure_clock != "working", "failure_clock"),
        (line.problem, "[problem]"),
        (line.plant_keys, ", ".join(sorted(line.plant_keys))),
    ):
        if lost and is_station_table(path):
            raise _beyond_a_table(path, what)


def write_draft(
    machines: list[dict[str, Any]], time_unit: str, path: FilePath, *, inputs: Iterable[FilePath], comments: list[str]
) -> None:
    """Save machines that are not yet a valid line, for the user to complete."""
    check_output(path, suffixes=LINE_SUFFIXES)
    with atomic_write(path, inputs=inputs) as draft:
        version = max(MACHINE_KEYS[key].format for machine in machines for key in machine)
        _write({"format": version, "time_unit": time_unit, "machines": machines}, draft, comments)


def write_template(path: FilePath) -> None:
    """Write an Excel station table to fill in, with a sheet that explains its columns."""
    check_output(path, suffixes=(".xlsx",))
    with atomic_write(path, overwrite=False) as draft, new_workbook(draft) as book:
        for name, header, rows, width in (
            ("Stations", _TEMPLATE_HEADER, _TEMPLATE_ROWS, 70),
            ("Guide", ("column", "meaning"), _TEMPLATE_GUIDE, 90),
        ):
            sheet = new_sheet(book, name, header)
            sheet.set_column(0, 0, 22)
            sheet.set_column(len(header) - 1, len(header) - 1, width)
            for number, row in enumerate(rows, 1):
                sheet.write_row(number, 0, row)


def _write(data: dict[str, Any], path: Path, comments: Iterable[str]) -> None:
    import tomli_w

    data = _with_whole_numbers(data)
    if path.suffix.lower() == ".toml":
        printable = ("".join(filter(str.isprintable, comment)) for comment in comments)
        top = "".join(f"# {part}\n" for comment in printable for part in textwrap.wrap(comment, 118))
        path.write_text(top + tomli_w.dumps(data), encoding="utf-8", errors="replace")
    elif path.suffix.lower() == ".json":
        path.write_text(json.dumps(data, indent=2) + "\n", encoding="utf-8")
    else:
        _write_stations(data, path)


def _with_whole_numbers(value: Any) -> Any:
    """58.0 as 58, as a person would write it."""
    if isinstance(value, dict):
        return {key: _with_whole_numbers(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_with_whole_numbers(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _beyond_a_table(path: FilePath, what: str) -> InputError:
    return InputError(f"{path}: a station table cannot hold this line's {what}; save it as .toml or .json.")


def _keeps_names(line: Line, table: Path) -> bool:
    """A name such as "Total" or "n/a" would not come back as a station."""
    with suppress(InputError):
        return [machine.name for machine in load(table).line.machines] == [machine.name for machine in line.machines]
    return False


def _write_stations(data: dict[str, Any], path: Path) -> None:
    rows = []
    buffers: dict[int, dict[str, Any]] = dict(enumerate(data.get("buffers", ()), 1))
    for number, machine in enumerate(data["machines"], 1):
        buffer = buffers.get(number, {})
        after = {
            column: buffer[key]
            for column, key in BUFFER_COLUMNS.items()
            if buffer.get(key, f"B{number}") != f"B{number}"
        }
        first, *others = (
            _as_times(mode) | {"station": machine.get("name")} for mode in machine.get("failures", [machine])
        )
        rows += [machine | after | first, *others]
    optional = [key for key in (*BUFFER_COLUMNS, *MACHINE_COLUMNS) if any(key in row for row in rows)]
    keys = list(dict.fromkeys(("station", "cycle_time", "mtbf", "mttr", "buffer", *optional)))
    unit = data.get("time_unit")
    units = {"time": unit, "cost": f"per {unit}"}
    kinds = {key: COLUMN_KEYS[key].unit for key in keys}
    header = [f"{key} [{units[kind]}]" if unit and kind in ("time", "cost") else key for key, kind in kinds.items()]
    write_table(path, header, ([_table_cell(row.get(key), path) for key in keys] for row in rows))


def _as_times(mode: dict[str, Any]) -> dict[str, Any]:
    return {"mtbf": 1 / mode["p"], "mttr": 1 / mode["r"]} if "p" in mode else mode


def _table_cell(value: Any, path: Path) -> Any:
    if isinstance(value, list):
        return " ".join(map(str, value))
    # Between tabs, 1.234 could be taken for 1234; 1.2340 cannot.
    if isinstance(value, float) and path.suffix.lower() == ".tsv" and len(str(value).partition(".")[2]) == 3:
        return f"{value}0"
    return value
