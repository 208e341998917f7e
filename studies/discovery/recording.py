"""The other way round: a log of parts from a simulated line."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from evaluator import Floats, Line
from studies.files import check_output, write_table
from studies.files.formats.export import LOG_SUFFIXES
from studies.files.formats.text import FilePath

#: A Monday.
_ORIGIN = np.datetime64("2026-01-05T00:00:00.000")
#: A line with a shorter cycle, in seconds, gets its times to the millisecond.
_SHORT_CYCLE = 20
_SCRAPPED = -2


def write_log(
    line: Line, path: FilePath, *, parts: int = 10_000, seed: int = 0, inputs: Iterable[FilePath] = ()
) -> None:
    """Simulate a line, and save a row for each part at each station, as a plant's scanners would.

    The columns are part, station, start and end; and machine, product and result where the line has parallel machines,
    products or scrap. The end is that of the cycle, before any blocking. The log begins on Monday, 5 January 2026.
    A line without a time unit is taken to be in seconds.

    Parameters
    ----------
    line
        Any line of separate parts, with all its capacities.
    path
        The CSV, TSV or XLSX file to write.
    parts
        The good parts after which the log ends.
    seed
        The same seed gives the same log.
    inputs
        Files that must not be overwritten.

    Raises
    ------
    InputError
        If the line cannot be simulated part by part, or the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> line = Line([{"name": "Saw", "cycle_time": 50}, {"name": "Mill", "cycle_time": 60}], [2], time_unit="s")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_log(line, log := pathlib.Path(folder, "parts.csv"), parts=100)
    ...     print(log.read_text(encoding="utf-8-sig").splitlines()[0])
    part,station,start,end
    """
    from evaluator.simulation import part_log

    check_output(path, inputs=inputs, suffixes=LOG_SUFFIXES)
    has = {
        "machine": any(machine.count > 1 for machine in line.machines),
        "product": bool(line.products),
        "result": any(machine.scrap or machine.scrap_rate for machine in line.machines),
    }
    header = [key for key in ("part", "station", "machine", "product", "start", "end", "result") if has.get(key, True)]
    chunks = part_log(line, parts, seed)
    write_table(path, header, (row for chunk in chunks for row in _rows(line, chunk.cycles, header)), inputs=inputs)


def _rows(line: Line, cycles: Any, header: list[str]) -> Iterator[tuple[Any, ...]]:
    # Suppliers and customers are no stations, and a disassembly has one cycle for all its outputs.
    first_outputs = [outputs[0] if m.disassembly and outputs else -1 for m, outputs in zip(line.machines, line.outputs)]
    cycles = cycles[cycles["station"] < len(line.machines)]
    only = np.array(first_outputs)[cycles["station"]]
    cycles = cycles[(only < 0) | (cycles["buffer"] < 0) | (cycles["buffer"] == only)]
    cycles = cycles[np.argsort(cycles["end"], kind="stable")]
    columns = {
        "part": cycles["part"],
        "station": np.array([machine.name for machine in line.machines], dtype=object)[cycles["station"]],
        "machine": cycles["machine"] + 1,
        "product": np.array([product.name for product in line.products] or [""], dtype=object)[cycles["product"]],
        "start": _stamps(line, cycles["start"]),
        "end": _stamps(line, cycles["end"]),
        "result": np.where(cycles["buffer"] == _SCRAPPED, "NOK", "OK"),
    }
    return zip(*(columns[key].tolist() for key in header))


def _stamps(line: Line, times: Floats) -> Any:
    unit = line.seconds_per_unit or 1
    step, name = (1000, "s") if min(line.cycle_times) * unit >= _SHORT_CYCLE else (1, "ms")
    moments = _ORIGIN + (np.round(times * unit * 1000 / step) * step).astype("timedelta64[ms]")
    return np.strings.replace(moments.astype(f"datetime64[{name}]").astype(str), "T", " ") if len(times) else times
