"""What operators and setters do with their time, as a table and as a chart against the takt."""

from functools import partial

from evaluator import Performance
from studies.report import bars, style
from studies.report.summary import Chart, Table
from studies.report.tables import from_columns
from studies.report.wording import percent, time_unit

#: The kinds of work in the order of the bars, with their headings and colours.
_WORK = {
    "manual": ("manual work", style.GREEN),
    "walk": ("walking", style.PALE_BLUE),
    "setup": ("setups", style.VIOLET),
    "repair": ("repairs", style.RED),
}


def has_people(performance: Performance) -> bool:
    """Whether a crew does more than repairs."""
    return any(machine.operator or machine.setup_crew for machine in performance.line.machines)


def people_table(performance: Performance) -> Table:
    line, loads = performance.line, performance.crew_load
    takt, name = _takt(performance)
    unit = time_unit(line, takt)
    columns = {
        "crew": [crew + " *" * (crew == performance.bottleneck_crew) for crew in loads],
        "size": [str(line.crews[crew]) for crew in loads],
        "load": [percent(load, 1) for load in loads.values()],
    }
    for kind, (heading, _) in _WORK.items():
        shares = [own[kind] for own in performance.crew_load_by_work.values()]
        columns[heading] = [percent(share, 1) if any(shares) else "" for share in shares]
    columns[f"work a part [{unit.name}]"] = [unit.number(load / performance.throughput, 3) for load in loads.values()]
    served = ([m.name for m in line.machines if crew in (m.operator, m.setup_crew, m.crew)] for crew in loads)
    columns["stations"] = [", ".join(names) for names in served]
    remarks = [f"Loads are shares of the time on shift, for each person. {name} is {unit.amount(takt)}."]
    if performance.bottleneck_crew:
        remarks.append(f"* Bottleneck: {performance.bottleneck_crew} is busier than any station.")
    marked = [n for n, crew in enumerate(loads) if crew == performance.bottleneck_crew]
    return from_columns("People", columns, *remarks, marked=marked)


def people_charts(performance: Performance) -> list[Chart]:
    if not has_people(performance):
        return []
    caption = "The time that each person spends on one good part. Whoever comes close to the line holds the others up."
    return [Chart("people", "Each person's work against the takt", caption, partial(_draw_work, performance))]


def _takt(performance: Performance) -> tuple[float, str]:
    """The time for a part, and what it is called."""
    if demand := sum(service.demand for service in performance.service_by_customer.values()):
        return 1 / demand, "The customers' takt"
    return 1 / performance.throughput, "The line's takt"


def _draw_work(performance: Performance) -> style.Plot:
    line, work = performance.line, performance.crew_load_by_work
    takt, name = _takt(performance)
    unit, traces = time_unit(line, takt), []
    for kind, (heading, colour) in _WORK.items():
        times = [own[kind] / performance.throughput for own in work.values()]
        texts = [style.hover(crew, f"{heading} {unit.amount(time)}") for crew, time in zip(work, times)]
        bar = {"type": "bar", "orientation": "h", "name": heading.capitalize(), "marker": {"color": colour}}
        if any(times):
            traces.append(bar | {"x": [time * unit.factor for time in times], "hovertext": texts, "hoverinfo": "text"})
    mark = {"type": "scatter", "mode": "lines", "name": f"{name}, {unit.amount(takt)}", "hoverinfo": "skip"}
    traces.append(mark | {"x": [takt * unit.factor] * 2, "y": [-0.5, len(work) - 0.5], "line": {"color": style.INK}})
    labels = [style.label(crew, 28) + (f" (each of {size})" if size > 1 else "") for crew, size in line.crews.items()]
    axis = {"title": f"Time for a part [{unit.name}]", "rangemode": "tozero", "fixedrange": True}
    return style.figure(traces, barmode="stack", xaxis=axis, showlegend=True, **bars.rows_layout(labels))
