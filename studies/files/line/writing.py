"""Saving a line: as a line file, a workbook or a single table."""

import json
import tempfile
import textwrap
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from evaluator import InputError, Line
from evaluator.line import (
    LINE_KEYS,
    MACHINE_KEYS,
    Fault,
    Place,
    WrittenUnits,
    as_written,
    needs_own_units,
    with_plainer_units,
)
from studies.files.formats.cells import Cell, Sheet
from studies.files.formats.export import write_table
from studies.files.formats.output import atomic_write, check_output
from studies.files.formats.text import FilePath
from studies.files.line.excel import write_workbook
from studies.files.line.grids import sheets_of, station_sheet
from studies.files.line.reading import load

#: The format of line files that brought figures with their own units.
_FORMAT_OF_UNITS = 3
LINE_SUFFIXES = (".toml", ".json", ".csv", ".tsv", ".xlsx")
#: The keys of a line that a single table keeps, or may lose.
_IN_A_TABLE = ("name", "model", "time_unit", "measured_throughput")


def write_line(line: Line, path: FilePath, *, inputs: Iterable[FilePath] = (), comments: Iterable[str] = ()) -> None:
    """Save a line, so that `read_line` gives it back. It keeps the units in which it was written, where it can.

    Parameters
    ----------
    line
        The line to save.
    path
        Its suffix chooses the format: .toml, .json, .xlsx, .csv or .tsv. The last two do not keep the line's name.
    inputs
        Files that must not be overwritten.
    comments
        Text for the top of a TOML file.

    Raises
    ------
    InputError
        If the file cannot be written, is among the `inputs`, or has a format that cannot hold all of the line.

    Examples
    --------
    >>> import bufopt, pathlib, tempfile
    >>> line = bufopt.example("gearbox")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bufopt.write_line(line, path := pathlib.Path(folder, "gearbox.xlsx"))
    ...     bufopt.read_line(path) == line
    True
    """
    check_line_format(line, path)
    with atomic_write(path, inputs=inputs) as draft:
        comments, single = list(comments), is_station_table(path)
        line = _as_in_a_table(line) if single else line
        for form in with_plainer_units(line):
            if _is_line_file(path):
                _write(_document(form), draft, comments)
                if form.units == WrittenUnits():
                    return
            else:
                _write_sheets(sheets_of(form, single=single, own_units=True), draft)
            if (fault := _on_reading(draft, line)) is None:
                return
        assert fault
        remedy = f"save it as .toml or .json. On trial: {_in_file(fault, None).removesuffix('.')}"
        raise InputError(Fault("this format cannot hold the line", remedy, code="unsupported", place=Place(str(path))))


def _document(line: Line) -> dict[str, Any]:
    data = as_written(line, line.to_dict())
    return data | {"format": max(data["format"], _FORMAT_OF_UNITS)} if needs_own_units(data) else data


def _on_reading(path: Path, line: Line) -> Fault | None:
    """Why the file does not give `line` back; None if it does."""
    try:
        return None if load(path).line == line else Fault("it would come back changed.")
    except InputError as error:
        return error.faults[0]


def _in_file(fault: Fault, file: str | None) -> Fault:
    return fault.but(place=fault.place._replace(file=file))


def line_bytes(line: Line, suffix: str) -> bytes:
    """What `write_line` would put into a file with this suffix."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"line{suffix}")
        try:
            write_line(line, path)
        except InputError as error:
            raise InputError(*(_in_file(fault, path.name) for fault in error.faults)) from None
        return path.read_bytes()


def is_station_table(path: FilePath) -> bool:
    """Whether the format has room for one table only, and so none for settings such as the problem."""
    return Path(path).suffix.lower() in (".csv", ".tsv")


def check_line_format(line: Line, path: FilePath) -> None:
    """Refuse a format that cannot hold `line`."""
    check_output(path, suffixes=LINE_SUFFIXES)
    if not is_station_table(path):
        return
    given = line.to_dict()
    lost = [f"{line.model} model"] if line.model != "deterministic" else []
    # A table names operators with the size of their pool, and single setters.
    staff = {machine.setup_crew for machine in line.machines if line.crews.get(machine.setup_crew or "") == 1}
    staff |= {machine.operator for machine in line.machines}
    kept = (*_IN_A_TABLE, *(["crews"] if line.crews.keys() <= staff else []))
    lost += [key for key in (*LINE_KEYS, "problem") if key in given and key not in kept]
    if len({source for source, _ in line.links}) < len(line.links):
        lost.append("routing")
    if line.tracks:
        lost.append("pallets")
    if lost:
        problem = f"a single table cannot hold this line's {', '.join(lost)}"
        raise InputError(Fault(problem, "save it as .xlsx, .toml or .json", code="unsupported", place=Place(str(path))))


def write_draft(
    machines: list[dict[str, Any]], time_unit: str, path: FilePath, *, inputs: Iterable[FilePath], comments: list[str]
) -> None:
    """Save machines that are not yet a valid line, for the user to complete."""
    check_output(path, suffixes=LINE_SUFFIXES)
    with atomic_write(path, inputs=inputs) as draft:
        if _is_line_file(path):
            version = max(MACHINE_KEYS[key].format for machine in machines for key in machine)
            _write({"format": version, "time_unit": time_unit, "machines": machines}, draft, comments)
        else:
            _write_sheets([station_sheet(machines, {}, time_unit)], draft)


def _is_line_file(path: FilePath) -> bool:
    return Path(path).suffix.lower() in (".toml", ".json")


def _as_in_a_table(line: Line) -> Line:
    """A table's name is that of its file, and the order of its rows says all about a chain."""
    if line.shape != "serial":
        return replace(line, name="")
    return replace(line, name="", buffers=tuple(replace(buffer, source=None, target=None) for buffer in line.buffers))


def _write(data: dict[str, Any], path: Path, comments: Iterable[str]) -> None:
    import tomli_w

    data = _with_whole_numbers(data)
    if path.suffix.lower() == ".toml":
        printable = ("".join(filter(str.isprintable, comment)) for comment in comments)
        top = "".join(f"# {part}\n" for comment in printable for part in textwrap.wrap(comment, 118))
        path.write_text(top + tomli_w.dumps(data), encoding="utf-8", errors="replace")
    else:
        path.write_text(json.dumps(data, indent=2) + "\n", encoding="utf-8")


def _with_whole_numbers(value: Any) -> Any:
    """58.0 as 58, as a person would write it."""
    if isinstance(value, dict):
        return {key: _with_whole_numbers(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_with_whole_numbers(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _write_sheets(sheets: list[Sheet], path: Path) -> None:
    if is_station_table(path):
        header, *rows = sheets[0].rows
        write_table(path, list(map(str, header)), ([_text_cell(cell, path) for cell in row] for row in rows))
    else:
        write_workbook(sheets, path)


def _text_cell(cell: Cell, path: Path) -> Any:
    # Between tabs, 1.234 could be taken for 1234; 1.2340 cannot.
    if isinstance(cell, float) and path.suffix.lower() == ".tsv" and len(str(cell).partition(".")[2]) == 3:
        return f"{cell}0"
    return _with_whole_numbers(cell)
