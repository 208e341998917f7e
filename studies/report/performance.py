"""The summary of one design, alone or beside an earlier one."""

from collections.abc import Sequence
from functools import partial

from evaluator import (
    Improvement,
    Performance,
    ThroughputRange,
    choose_method,
    throughput_ceiling,
    throughput_without_buffers,
)
from evaluator.analysis import other_counter_offsets
from evaluator.line import SECONDS, WEEK
from studies.files import Reading
from studies.report import assumptions, bars, drawing, ranges, ranking, service, speeds, tables, wording
from studies.report.measured import add_measured
from studies.report.people import people_charts
from studies.report.plant_tables import plant_tables
from studies.report.summary import Chart, Measure, Summary
from studies.report.wording import Unit, change, given, percent, rate_unit


def summarize_performance(
    performance: Performance,
    improvements: Sequence[Improvement] = (),
    reading: Reading | None = None,
    spread: ThroughputRange | None = None,
) -> Summary:
    """What a line makes, how far buffers could move that and, where they are given, its improvements and its range."""
    line, basis = performance.line, assumptions.basis(performance)
    throughput = rate_unit(line).amount(performance.throughput)
    summary = describe(performance, reading)
    bottleneck = f"crew {performance.bottleneck_crew}" if performance.bottleneck_crew else performance.bottleneck
    summary.headline = f"The line makes {throughput} ({basis}); its bottleneck is {bottleneck}."
    if performance.on_time is not None:
        summary.headline = service.service_headline(performance)
    space = wording.space_of(line, performance.capacities)
    summary.measures[0] = summary.measures[0]._replace(context=f"with {given(space)} {wording.space_unit(line).name}")
    summary.details += list(service.load_details(performance)) or [_reach(performance)]
    summary.warnings += _on_tool_counters(performance)
    # With only one design to show, the terminal has room for these too.
    summary.tables += plant_tables(performance)
    summary.appendix = [table for table in summary.appendix if table not in summary.tables]
    ranking.add_ranking(summary, performance, improvements)
    if spread:
        ranges.add_range(summary, line, spread, summary.tables)
    return summary


def describe(
    after: Performance, reading: Reading | None, before: Performance | None = None, before_name: str = ""
) -> Summary:
    """The figures, tables, notes and charts of one design, beside an earlier one if given. It has no headline yet."""
    line = after.line
    charts = [Chart("line", "The line", drawing.CAPTION, partial(drawing.draw_line, after, before, before_name))]
    if speeds.has_v_graph(line):
        charts.append(
            Chart("speeds", "Speeds and buffers: the V-graph", speeds.CAPTION, partial(speeds.draw_v_graph, after))
        )
    if after.working:
        caption = "A starved station waits for parts, a blocked one for room. Buffers reduce both."
        charts.append(Chart("times", "How each station spends its time", caption, partial(bars.draw_times, after)))
    charts += people_charts(after)
    summary = Summary(
        title=wording.title_of(line),
        headline="",
        measures=measures_of(after, before),
        warnings=[*assumptions.doubts(after), *service.overload_warnings(after)],
        tables=[
            tables.station_table(after),
            tables.buffer_table(after, before, before_name),
            *speeds.cover_table(after, before, before_name),
            *service.service_tables(after),
        ],
        notes=[assumptions.model_note(line), assumptions.method_note(after), *after.notes],
        charts=charts,
        appendix=[*plant_tables(after), tables.failure_table(line)],
        assumptions=assumptions.assumptions(line),
    )
    add_measured(summary, before if before and before.measured else after)
    return summary


def measures_of(after: Performance, before: Performance | None) -> list[Measure]:
    line = after.line

    def measure(label: str, key: str, unit: Unit, digits: int, remark: str = "") -> Measure:
        old = "" if before is None else unit.number(getattr(before, key), digits)
        return Measure(label, unit.number(getattr(after, key), digits), unit.name, old, remark)

    gain = "" if before is None else f"{change(after.throughput / before.throughput - 1)}; "
    measures = [
        measure("Throughput", "throughput", rate_unit(line), 4, gain + assumptions.basis(after)),
        measure("WIP", "wip", wording.part_unit(line), 3),
        measure("Lead time", "lead_time", wording.time_unit(line, after.lead_time), 3),
    ]
    if any(machine.assembly or machine.disassembly for machine in line.machines):
        measures[1] = measures[1]._replace(remark="every component counts")
        measures[2] = measures[2]._replace(remark="WIP over outflow")
    if line.shifts or line.days:
        hours = f"in {given(line.schedule.share * WEEK / SECONDS['h'], 4)} h on shift"
        measures.insert(1, measure("Per week", "throughput_per_week", wording.part_unit(line), 4, hours))
    if any(m.scrap or m.scrap_rate for m in line.machines) or (line.shape == "network" and not line.callers):
        measures.append(Measure("Yield", percent(after.yield_fraction), remark="the share that leaves as good parts"))
    return [measures[0], *service.service_measures(after, before), *measures[1:]]


def _on_tool_counters(performance: Performance) -> list[str]:
    if not (other := other_counter_offsets(performance.line)):
        return []
    return [
        "The throughput depends on how the tool counters are set against each other. Staggering them would change it "
        f"by {change(other.share)} ({other.change}). If they are staggered in your plant, "
        "give each planned stop its 'first'."
    ]


def _reach(performance: Performance) -> str:
    """How far buffers alone can move the throughput."""
    line, rate = performance.line, rate_unit(performance.line)
    ceiling = throughput_ceiling(line)
    limit = "the number of pallets" if ceiling.bottleneck == "population" and line.population else ceiling.bottleneck
    # A conveyor of unlimited length would not be the best one.
    lead = "No sizes of the buffers would give more than" if line.plant_keys else "Unlimited buffers would give at most"
    sentence = f"{lead} {rate.amount(ceiling.throughput)} (set by {limit})"
    # This side remark is not worth a simulation.
    if line.shape == "serial" and line.buffers and choose_method(line, [line.least_capacities]) != "simulation":
        least = "the smallest buffers" if any(line.least_capacities) else "no buffers"
        sentence += f"; {least}, about {rate.number(throughput_without_buffers(line))}"
    return sentence + "."
