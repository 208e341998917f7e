"""The summary of one design, alone or beside an earlier one."""

from collections.abc import Sequence
from functools import partial
from math import prod

from evaluator import Improvement, Performance, choose_method, throughput_ceiling, throughput_without_buffers
from studies.files import Reading
from studies.report import assumptions, bars, drawing, tables, wording
from studies.report.summary import Chart, Measure, Summary, Table
from studies.report.wording import Unit, change, counted, given, percent, rate_unit

_TOP_PRINTED, _TOP_DRAWN = 5, 10
# Each keeps the ranking to about two seconds. They are sizes, not timings, so that every computer prints the same.
_MOST_STATIONS, _MOST_EXACT_STATES, _MOST_EXPONENTIAL_WORK = 30, 10_000, 2_000


def quick_to_rank(performance: Performance) -> bool:
    """Whether the four evaluations a station that rank the improvements are cheap enough to make unasked."""
    line, sizes = performance.line, performance.capacities
    if performance.method == "simulation" or len(line.machines) > _MOST_STATIONS:
        return False
    if performance.method == "exact":
        return prod(2 * size + 4 for size in sizes) <= _MOST_EXACT_STATES
    return line.model != "exponential" or len(line.machines) * sum(sizes) <= _MOST_EXPONENTIAL_WORK


def summarize_performance(
    performance: Performance, improvements: Sequence[Improvement] = (), reading: Reading | None = None
) -> Summary:
    line, basis = performance.line, assumptions.basis(performance)
    throughput = rate_unit(line).amount(performance.throughput)
    summary = describe(performance, reading)
    summary.headline = f"The line makes {throughput} ({basis}); its bottleneck is {performance.bottleneck}."
    space = wording.space_of(line, performance.capacities)
    summary.measures[0] = summary.measures[0]._replace(context=f"with {given(space)} {wording.space_unit(line).name}")
    summary.details.append(_reach(performance))
    if improvements:
        if unsettled := sum(not step.converged for step in improvements):
            summary.warnings.append(f"The evaluation of {counted(unsettled, 'improvement')} did not converge.")
        summary.tables.append(_improvement_table(performance, improvements))
        caption = "What each single change would add to throughput. The full list follows below."
        draw = partial(bars.draw_improvements, performance, improvements[:_TOP_DRAWN])
        summary.charts.append(Chart("improvements", "What to improve first", caption, draw))
    return summary


def describe(
    after: Performance, reading: Reading | None, before: Performance | None = None, before_name: str = ""
) -> Summary:
    """All but the headline."""
    line = after.line
    charts = [Chart("line", "The line", drawing.CAPTION, partial(drawing.draw_line, after, before, before_name))]
    if after.working:
        caption = "A starved station waits for parts, a blocked one for room. Buffers reduce both."
        charts.append(Chart("times", "How each station spends its time", caption, partial(bars.draw_times, after)))
    return Summary(
        title=wording.title_of(line),
        headline="",
        measures=_measures(after, before),
        warnings=assumptions.doubts(after),
        tables=[tables.station_table(after, reading), tables.buffer_table(after, before, before_name)],
        notes=[assumptions.model_note(line), assumptions.method_note(after), *after.notes],
        charts=charts,
        appendix=[tables.failure_table(line, reading)],
        assumptions=assumptions.assumptions(line),
    )


def _measures(after: Performance, before: Performance | None) -> list[Measure]:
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
    if line.shape == "network":
        measures.append(Measure("Yield", percent(after.yield_fraction), remark="the share that leaves as good parts"))
    return measures


def _reach(performance: Performance) -> str:
    """How far buffers alone can move the throughput."""
    line, rate = performance.line, rate_unit(performance.line)
    ceiling = throughput_ceiling(line)
    limit = "the number of pallets" if ceiling.bottleneck == "population" and line.population else ceiling.bottleneck
    sentence = f"Unlimited buffers would give at most {rate.amount(ceiling.throughput)} (set by {limit})"
    # This side remark is not worth a simulation.
    if line.shape == "serial" and line.buffers and choose_method(line, [line.least_capacities]) != "simulation":
        least = "the smallest buffers" if any(line.least_capacities) else "no buffers"
        sentence += f"; {least}, about {rate.number(throughput_without_buffers(line))}"
    return sentence + "."


def _improvement_table(performance: Performance, improvements: Sequence[Improvement]) -> Table:
    rate = rate_unit(performance.line)
    # One number of decimals for the column, so that its largest entry has three digits.
    decimals = len(rate.number(improvements[0].gain, 3).partition(".")[2])
    rows = [
        (
            step.place,
            step.change + " (not converged)" * (not step.converged),
            f"{step.gain * rate.factor:+z.{decimals}f}",
            change(step.gain / performance.throughput),
        )
        for step in improvements
    ]
    noise = ["These gains are simulated; the smallest may be noise."] * (performance.method == "simulation")
    columns = ("where", "change", f"gain [{rate.name}]", "gain")
    return Table("Improvements, best first", columns, rows, noise, top=_TOP_PRINTED)
