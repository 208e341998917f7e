"""The tables by station and by buffer."""

from collections.abc import Mapping, Sequence
from statistics import median

from evaluator import Failure, Line, Machine, Performance
from evaluator.line import SECONDS
from studies.files import Reading
from studies.report.summary import Table
from studies.report.wording import (
    duration,
    given,
    number,
    on_shift,
    percent,
    rate_unit,
    speed_unit,
    states_of,
    time_unit,
    travel_time,
)

_FEATURES = {
    "count": ("machines", 1),
    "batch": ("batch", 1),
    "cycle_cv": ("cycle CV", 0),
    "repair_cv": ("repair CV", 1),
}
_TIMES = {"cycle_time": "cycle", "mtbf": "MTBF", "mttr": "MTTR"}
Columns = dict[str, list[str]]


def from_columns(title: str, columns: Mapping[str, Sequence[str]], *remarks: str, marked: Sequence[int] = ()) -> Table:
    """Empty columns are left out; a user's own black box, for one, may report nothing but throughput."""
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    return Table(title, list(columns), list(zip(*columns.values())), remarks, marked=marked)


def _times(line: Line, key: str, values: Sequence[float | None]) -> Columns:
    """One column of durations, in the unit in which the user gave them."""
    known = [value for value in values if value is not None]
    if not known:
        return {}
    unit = time_unit(line, median(known), line.units.of_keys.get(key, ""))
    heading = f"{_TIMES[key]} [{unit.name}]" if line.time_unit else _TIMES[key]
    return {heading: [given(value and value * unit.factor, 4) for value in values]}


def _paces(line: Line) -> Columns:
    """Each machine's cycle time or speed, as the user gave it. A station with a pack size counts packs."""
    packs = [line.units.packs.get(machine.name, 1) for machine in line.machines]
    times = [time * pack for time, pack in zip(line.cycle_times, packs)]
    sizes = {"pack": [str(pack) if pack > 1 else "" for pack in packs]}
    if "rate" not in line.units.of_keys:
        return _times(line, "cycle_time", times) | sizes
    unit = speed_unit(line)
    heading = f"speed [{'1/' + line.units.of_keys['rate'] if max(packs) > 1 else unit.name}]"
    return {heading: [given(m.batch / time * unit.factor, 4) for m, time in zip(line.machines, times)]} | sizes


def _failures(line: Line, owners: Sequence[Machine | Failure]) -> Columns:
    mtbfs, per = [owner.mtbf for owner in owners], line.units.of_keys.get("stops")
    columns = _times(line, "mtbf", mtbfs)
    if per and line.seconds_per_unit:
        columns = {f"stops/{per}": [given(mtbf and SECONDS[per] / line.seconds_per_unit / mtbf, 4) for mtbf in mtbfs]}
    return columns | _times(line, "mttr", [owner.mttr for owner in owners])


def station_table(performance: Performance) -> Table:
    line, machines = performance.line, performance.line.machines
    worst = [machine.name for machine in machines].index(performance.bottleneck)
    columns = {"station": [machine.name + " *" * (i == worst) for i, machine in enumerate(machines)]}
    why = "waits least for other stations" if performance.working else "is the slowest on its own"
    remarks = [f"* Bottleneck: {performance.bottleneck} {why}."]
    columns |= _paces(line) | _failures(line, machines)
    if performance.bottleneck_crew:
        remarks = [f"* {performance.bottleneck} is the busiest station, but {performance.bottleneck_crew} is busier."]
    if any(machine.operator for machine in machines):
        columns["operator"] = [machine.operator or "" for machine in machines]
    if any(machine.cycle_times for machine in machines):
        remarks.append("A cycle is the mean over the products.")
    if any(len(machine.failures) > 1 for machine in machines):
        columns["modes"] = [str(len(machine.failures)) for machine in machines]
        remarks.append("MTBF and MTTR are over all of a station's failure modes together.")
    for key, (heading, usual) in _FEATURES.items():
        if any(getattr(machine, key) != usual for machine in machines):
            columns[heading] = [given(getattr(machine, key), 3) for machine in machines]
    columns |= {state: [percent(share, 1) for share in shares] for state, shares in states_of(performance)}
    if any(performance.awaiting_crew):
        columns["crew wait"] = [percent(share, 1) for share in on_shift(performance, performance.awaiting_crew)]
        remarks.append("The wait for a crew is part of the time down.")
    if any(performance.awaiting_setup_crew):
        columns["setter wait"] = [percent(share, 1) for share in on_shift(performance, performance.awaiting_setup_crew)]
        remarks.append("The wait for a setter is part of the time in setup.")
    if any(performance.off_shift):
        remarks.append("The shares are of each station's time on shift.")
    if scrap := [machine.name for machine in machines if machine.scrap]:
        remarks.append(f"Parts that leave at {', '.join(scrap)} are scrap.")
    return from_columns("Stations", columns, *remarks, marked=[worst])


def failure_table(line: Line) -> Table:
    """The single failure modes of the stations that have several."""
    modes = [(machine, mode) for machine in line.machines if len(machine.failures) > 1 for mode in machine.failures]
    columns = {"station": [machine.name for machine, _ in modes]}
    return from_columns("Failure modes", columns | _failures(line, [mode for _, mode in modes]))


def buffer_table(after: Performance, before: Performance | None, before_name: str) -> Table:
    line = after.line
    columns = {
        "buffer": [buffer.name for buffer in line.buffers],
        "from": [line.nodes[source].name for source, _ in line.links],
        "to": [line.nodes[target].name for _, target in line.links],
    }
    if before is None:
        columns["capacity"] = list(map(given, after.capacities))
    else:
        changes = [new - old for old, new in zip(before.capacities, after.capacities)]
        columns[before_name] = list(map(given, before.capacities))
        columns["proposed"] = list(map(given, after.capacities))
        columns["change"] = ["+" * (change > 0) + given(change) for change in changes]
    columns["mean level"] = [f"{level:.2f}" for level in after.levels]
    if line.shape == "network":
        rate = rate_unit(line)
        columns["share"] = [percent(buffer.share) if buffer.share else "" for buffer in line.buffers]
        columns["priority"] = [str(buffer.priority or "") for buffer in line.buffers]
        columns[f"flow [{rate.name}]"] = [number(flow * rate.factor) for flow in after.flows]
    columns["quantity"] = [str(buffer.quantity) if buffer.quantity > 1 else "" for buffer in line.buffers]
    travels = map(travel_time, line.buffers, after.capacities)
    columns["travel"] = [duration(line, time) if time else "" for time in travels]
    if before is not None and any(old.pallets != new.pallets for old, new in zip(before.line.buffers, line.buffers)):
        columns[f"pallets {before_name}"] = [str(buffer.pallets or "") for buffer in before.line.buffers]
    columns["pallets"] = [str(buffer.pallets or "") for buffer in line.buffers]
    return from_columns("Buffers", columns)


def reading_notes(reading: Reading) -> list[str]:
    """How a station table was understood."""
    if not reading.columns:
        return []
    meanings = [
        f'"{header}"' + f" as {meaning}" * (not header.lower().startswith(meaning)) + (unit and f" in {unit}")
        for header, meaning, unit in reading.columns
    ]
    sheet = f' from sheet "{reading.sheet}"' if reading.sheet else ""
    notes = [f"Columns read{sheet}: {', '.join(meanings)}."]
    if reading.line.time_unit is None:
        notes.append("No column has a unit, so all times are taken to share one.")
    if reading.ignored:
        notes.append("Ignored columns: " + ", ".join(f'"{header}"' for header in reading.ignored) + ".")
    return notes
