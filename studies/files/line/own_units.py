"""The plant's own units in a table: which ones it uses, and the line in single parts that they stand for."""

import math
import statistics

from evaluator import Faults, Line, Machine
from evaluator.line import (
    SECONDS,
    TIME_UNITS,
    Entry,
    Fault,
    WrittenUnits,
    check_pitches,
    drain_rates,
    in_parts,
    speeds,
)
from studies.files.formats.text import listed
from studies.files.line.buffers import Link
from studies.files.line.stations import Station
from studies.files.table.rows import Table

#: The key of a line file for each column that has another name.
_KEYS = {"machine_time": "cycle_time", "planned_stop": "duration", "buffer_cover": "cover"}


def written_units(tables: list[Table], stations: list[Station], machines: list[Machine]) -> WrittenUnits:
    """The first unit in each column of times and rates. The first of the `tables` is that of the stations."""
    units: dict[str, str] = {}
    for table in tables:
        for key, labels in table.units.items():
            field = table.columns[key].meaning.field if key in table.columns else None
            unit = next(iter(labels), "").rpartition("/")[2]
            if key == "pitch" and field:
                units[key] = "m"
            elif field and field.kind == "time" and unit in TIME_UNITS:
                units.setdefault(_KEYS.get(key, key), unit)
            elif field and field.key in ("rate", "stops") and unit:
                units.setdefault(field.key, unit if unit in TIME_UNITS else "h")
    if all("cycle_time" in station.values for station in stations):
        units.pop("rate", None)
    sizes = [station.values.get("pack_size") for station in stations]
    return WrittenUnits(units, {machine.name: int(size) for machine, size in zip(machines, sizes) if size})


def converted(line: Line, stations: list[Station], links: list[Link], warnings: list[Fault]) -> Line:
    """The line in single parts and places. The `warnings` say what packs and times of cover have become."""
    with Faults() as faults:
        pitches = [b for b, link in enumerate(links) if any(cell.key == "pitch" for cell in link.cells)]
        check_pitches(faults, pitches, [Entry("buffer", buffer.name) for buffer in line.buffers])
    already = [
        Entry("machine", machine.name)
        for machine, station in zip(line.machines, stations)
        if station.says_parts("rate", "cycle_time")
    ]
    for b, (source, _) in enumerate(line.links):
        if source < len(stations) and stations[source].says_parts("buffer"):
            already.append(Entry("buffer", line.buffers[b].name))
    covers = {b: link.cover for b, link in enumerate(links) if link.cover is not None}
    written, line = line, in_parts(line, covers, already)
    warnings += _unlikely_packs(written, line)
    if covers and line.seconds_per_unit:
        per_hour = [rate * SECONDS["h"] / line.seconds_per_unit for rate in drain_rates(line)]
        sizes = listed(f"{line.buffers[b].name} {line.buffers[b].capacity:,}" for b in covers)
        rates = listed(dict.fromkeys(f"{per_hour[b]:,.6g}" for b in covers))
        warnings.append(
            Fault(f"the times of cover were read at {rates} parts/h, as these places: {sizes}.", code="assumed")
        )
    return line


def _unlikely_packs(written: Line, line: Line) -> list[Fault]:
    """A speed that fits the other stations better before it is multiplied was probably in single parts already."""
    usual = statistics.median(speeds(line))
    return [
        Fault(
            f"the speed of {machine.name} was read as packs of {line.units.packs[machine.name]}, and is then "
            f"{after / usual:.3g} times that of the others",
            "if it counts single parts, write [parts/h] in its header or its cell",
            code="unlikely",
        )
        for machine, before, after in zip(line.machines, speeds(written), speeds(line))
        if abs(math.log(before / usual)) < abs(math.log(after / usual))
    ]
