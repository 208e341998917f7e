"""The summary of a line that was found in a log of parts, with the model beside that log."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from evaluator import Machine
from studies.report import assumptions, discovery_charts, drawing, wording
from studies.report.summary import Chart, Measure, Summary, Table
from studies.report.tables import from_columns
from studies.report.wording import change, counted, duration, given, number, percent, rate_unit

if TYPE_CHECKING:
    from studies.discovery import Discovery
    from studies.discovery.check import Comparison, LogCheck

_MOST_DIFFERENCES = 6
_VERDICTS = {
    "matches": "The model matches the log",
    "matches in throughput": "The model matches the log's throughput, but not all of its other figures",
    "does not match": "The model does not match the log",
}
_ADVICE = {
    "matches": "Throughput, lead time, every level and every station's waits agree with the log.",
    "matches in throughput": "Trust its throughput, and be careful with advice on these places: {}.",
    "does not match": "Do not use it as it is. The line has a rule or a loss that this log does not show: {}.",
}


def summarize_discovery(found: "Discovery") -> Summary:
    line, check = found.line, found.check
    size = f"{counted(found.parts, 'part')} in {number(found.hours, 3)} h"
    summary = Summary(
        title=f"A line from the log {line.name}",
        headline=f"{counted(len(found.stations), 'station')} were found in a log of {size}. The model is not checked.",
        warnings=list(found.warnings),
        tables=[_station_table(found), _buffer_table(found), _waits_table(found)],
        notes=[*_reading_notes(found), *found.assumptions],
        assumptions=assumptions.assumptions(line),
    )
    summary.notes.append(assumptions.model_note(line))
    if check:
        rate, (throughput, lead_time) = rate_unit(line), (check.throughput, check.lead_time)
        time = wording.time_unit(line, lead_time.log)
        summary.headline = (
            f"{_VERDICTS[check.verdict]}: it makes {rate.amount(throughput.model)}, "
            f"and the log shows {rate.number(throughput.log)}."
        )
        summary.measures = [
            Measure("Check", f"The model {check.verdict}", remark=size),
            _measure("Throughput", throughput, rate, 4),
            _measure("Lead time", lead_time, time, 3),
            _bottleneck(found),
        ]
        summary.details.append(_ADVICE[check.verdict].format(_differences(found, check)))
        summary.notes.append(
            "The model's figures are simulated. A figure agrees within 2% of the throughput, 10% of the lead time or "
            "of a capacity, or 3 points of a station's time; or else within the log's own 95% limits."
        )
        summary.charts += [
            Chart("line", "The line", drawing.CAPTION, partial(drawing.draw_line, check.performance, None, "")),
            Chart("waits", "Each station's waits", discovery_charts.WAITS, partial(discovery_charts.draw_waits, check)),
            Chart(
                "levels", "Mean levels", discovery_charts.LEVELS, partial(discovery_charts.draw_levels, found, check)
            ),
        ]
    summary.details += found.unknowns
    draw = partial(discovery_charts.draw_bottlenecks, found)
    summary.charts.append(Chart("bottlenecks", "The bottleneck over time", discovery_charts.BOTTLENECKS, draw))
    return summary


def _measure(label: str, figure: "Comparison", unit: wording.Unit, digits: int) -> Measure:
    remark = f"{change(figure.model / figure.log - 1)} against the log's {unit.number(figure.log, digits)}"
    return Measure(label, unit.number(figure.model, digits), unit.name, remark=remark)


def _bottleneck(found: "Discovery") -> Measure:
    shares = {station.name: station.sole_bottleneck + station.shifting_bottleneck for station in found.stations}
    first, second, *_ = sorted(shares, key=shares.__getitem__, reverse=True)
    return Measure(
        "Bottleneck",
        first,
        remark=f"{shares[first]:.0%} of the time, alone or not; then {second}, {shares[second]:.0%}",
    )


def _differences(found: "Discovery", check: "LogCheck") -> str:
    """The figures that do not agree, from the worst."""
    buffers = {buffer.name: f"between {buffer.source} and {buffer.target}" for buffer in found.buffers}

    def worded(figure: "Comparison") -> str:
        if figure.figure == "level":
            return f"the level {buffers[figure.of]} is {figure.model:.1f} (log: {figure.log:.1f})"
        if figure.of:
            return f"{figure.of} is {figure.figure} {figure.model:.0%} of the time (log: {figure.log:.0%})"
        return f"the {figure.figure.replace('_', ' ')} is {change(figure.model / figure.log - 1)} off"

    apart = [figure for figure in check.comparisons if not figure.agrees]
    apart.sort(key=lambda figure: (bool(figure.of), -abs(figure.model - figure.log) / figure.allowed))
    more = f"; and {len(apart) - _MOST_DIFFERENCES} more" if len(apart) > _MOST_DIFFERENCES else ""
    return "; ".join(map(worded, apart[:_MOST_DIFFERENCES])) + more


def _station_table(found: "Discovery") -> Table:
    line, stations = found.line, found.stations
    machines = [next(machine for machine in line.machines if machine.name == each.name) for each in stations]

    def minutes(time: float | None) -> str:
        return number(time / 60, 3) if time else ""

    def error(share: float) -> str:
        return f"{share:.0%}" if share else ""

    def shapes(machine: Machine) -> str:
        named = {"cycles": machine.cycle_distribution, "repairs": machine.repair_distribution}
        return ", ".join(f"{shape} {what}" for what, shape in named.items() if shape)

    columns = {
        "station": [machine.name for machine in machines],
        "machines": [str(m.count) for m in machines] if any(m.count > 1 for m in machines) else [],
        "batch": [str(m.batch) if m.batch > 1 else "" for m in machines],
        "cycle [s]": [number(m.cycle_time, 3) for m in machines],
        "limit": ["at most" * each.at_most for each in stations],
        "spread": [f"{m.cycle_cv:.2f}" for m in machines],
        "stops": [f"{each.stops:,}" for each in stations],
        "in stop log": ["" if each.logged_stops is None else f"{each.logged_stops:,}" for each in stations],
        "their downtime": [f"{each.logged_share:.0%}" if each.logged_stops else "" for each in stations],
        "MTBF [min]": [minutes(m.mtbf) for m in machines],
        "MTBF ±": [error(m.mtbf_error) for m in machines],
        "MTTR [min]": [minutes(m.mttr) for m in machines],
        "MTTR ±": [error(m.mttr_error) for m in machines],
        "scrap": [percent(m.scrap_rate) if m.scrap_rate else "" for m in machines],
        "regular stops": [
            ", ".join(f"{duration(line, stop.duration, 3)} every {stop.every}" for stop in m.planned_stops)
            for m in machines
        ],
        "shape": [shapes(machine) for machine in machines],
    }
    remark = "Spread: the standard deviation of cycle times over their mean. ±: rough 95% limits."
    return from_columns("Stations", columns, remark)


def _figures(found: "Discovery", figure: str, names: list[str]) -> list["Comparison | None"]:
    known = {each.of: each for each in found.check.comparisons if each.figure == figure} if found.check else {}
    return [known.get(name) for name in names]


def _buffer_table(found: "Discovery") -> Table:
    line, listed = found.line, found.buffers
    buffers = [next(buffer for buffer in line.buffers if buffer.name == each.name) for each in listed]
    levels = _figures(found, "level", [each.name for each in listed])
    columns = {
        "buffer": [each.name for each in listed],
        "from": [each.source for each in listed],
        "to": [each.target for each in listed],
        "capacity": [given(each.capacity) for each in listed],
        "limit": ["at least" * each.at_least for each in listed],
        "share": [percent(buffer.share) if buffer.share else "" for buffer in buffers],
        "priority": [str(buffer.priority or "") for buffer in buffers],
        "quantity": [str(buffer.quantity) if buffer.quantity > 1 else "" for buffer in buffers],
        "pallets": [str(buffer.pallets or "") for buffer in buffers],
        "travel [s]": [given(buffer.travel_time, 3) if buffer.travel_time else "" for buffer in buffers],
        "level: log": [f"{level.log:.1f}" if level else "" for level in levels],
        "level: model": [f"{level.model:.1f}" if level else "" for level in levels],
        "check": ["differs" if level and not level.agrees else "" for level in levels],
    }
    return from_columns("Buffers", columns, marked=[row for row, cell in enumerate(columns["check"]) if cell])


def _waits_table(found: "Discovery") -> Table:
    names = [station.name for station in found.stations]
    columns, waits = {"station": names}, [_figures(found, figure, names) for figure in ("starved", "blocked")]
    for figure, shares in zip(("starved", "blocked"), waits):
        columns[f"{figure}: log"] = [percent(share.log, 1) if share else "" for share in shares]
        columns[f"{figure}: model"] = [percent(share.model, 1) if share else "" for share in shares]
    columns["sole bottleneck"] = [percent(station.sole_bottleneck, 1) for station in found.stations]
    columns["shifting bottleneck"] = [percent(station.shifting_bottleneck, 1) for station in found.stations]
    columns["check"] = ["differs" if any(each and not each.agrees for each in both) else "" for both in zip(*waits)]
    remark = (
        "Shares of the time on shift. The bottleneck at a moment is the station that has gone longest without a wait "
        "(the active-period method). It is shifting while another takes over."
    )
    marked = [row for row, cell in enumerate(columns["check"]) if cell]
    return from_columns("Waits and bottlenecks", columns, remark, marked=marked)


def _reading_notes(found: "Discovery") -> Iterator[str]:
    read = ", ".join(f'"{header}" as {meaning}' for header, meaning, _ in found.columns)
    others = f" Other columns: {', '.join(found.ignored)}." if found.ignored else ""
    yield f"Read {found.rows:,} rows: {read}.{others}"
    if flaws := [f"{kind}: {count:,}" for kind, count in found.flaws.items() if count]:
        yield f"Allowed for in the log: {'; '.join(flaws)}."
