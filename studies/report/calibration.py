"""The summary of a calibration."""

from collections.abc import Sequence
from functools import partial

from evaluator import Calibration, Line
from evaluator.analysis import Change, Explanation
from studies.files.formats.text import listed
from studies.report import assumptions, bars, wording
from studies.report.measured import waits_table
from studies.report.summary import Chart, Measure, Summary, Table
from studies.report.wording import change, counted, duration, percent, rate_unit

_FIGURES = {"cycle_time": "cycle time", "mtbf": "MTBF", "mttr": "MTTR", "short_stops": "short stops"}


def summarize_calibration(result: Calibration) -> Summary:
    line, rate, before, after = result.line, rate_unit(result.line), result.before, result.after
    stations = counted(len({each.station for each in result.changes}), "station")
    headline = (
        f"With {counted(len(result.changes), 'change')} at {stations}, the model makes {rate.amount(after.throughput)} "
        f"in place of {rate.number(before.throughput)}."
        if result.changes
        else "The model already reproduces the measured figures, so nothing was changed."
    )
    old = rate.number(before.throughput) if result.changes else ""
    measures = [Measure("Throughput", rate.number(after.throughput), rate.name, old, assumptions.basis(after))]
    if line.measured_throughput:
        measures.append(Measure("Measured", rate.number(line.measured_throughput), rate.name))
    tables = [_changes_table(line, result.changes), _explanations_table(result.explanations)]
    if before.measured and after.measured and after.measured.waits:
        tables.append(waits_table({"before": before.measured, "after": after.measured}))
    caption = "The calibrated line. A starved station waits for parts, a blocked one for room."
    return Summary(
        wording.title_of(line),
        headline,
        measures,
        details=_details(result) if result.changes else [headline],
        warnings=[*result.warnings, *_several(result)],
        tables=[table for table in tables if table.rows],
        notes=[assumptions.model_note(line), assumptions.method_note(after)],
        charts=[Chart("times", "How each station spends its time", caption, partial(bars.draw_times, after))],
        assumptions=assumptions.assumptions(line),
    )


def _details(result: Calibration) -> list[str]:
    beyond = sum(not each.within_error for each in result.changes)
    sizes = f"{beyond} of them beyond the figure's error" if beyond else "all within the figures' errors"
    details = [f"{counted(len(result.changes), 'figure')} changed, {sizes}."]
    slower = [f"{loss.station} ({percent(loss.share, 1)})" for loss in result.hidden_losses if loss.share > 0]
    faster = [f"{loss.station} ({percent(-loss.share, 1)})" for loss in result.hidden_losses if loss.share < 0]
    if slower:
        details.append(f"A loss is hidden at {listed(slower)}: by the measured waits, the own rate is that much lower.")
    if faster:
        details.append(f"The own rate is higher than the figures say at {listed(faster)}.")
    if not result.hidden_losses and not (result.after.measured and result.after.measured.waits):
        details.append(
            "A throughput alone does not show at which station the difference is, so all busy stations share it. "
            "To locate it, give the stations' measured starved and blocked shares."
        )
    return details


def _several(result: Calibration) -> list[str]:
    if len(result.explanations) < 2:
        return []
    others = ", ".join(explanation.name for explanation in result.explanations[1:])
    return [
        f"Other explanations fit the measured figures too: {others}. Buffers help against stops and not against slow "
        "cycles, so optimize shows the gain under each."
    ]


def _changes_table(line: Line, changes: Sequence[Change]) -> Table:
    machines = {machine.name: machine for machine in line.machines}

    def row(each: Change) -> tuple[str, ...]:
        if each.figure == "short_stops":
            mode = machines[each.station].failures[-1]
            old, new = "none", f"{duration(line, mode.mttr, 2)} every {duration(line, mode.mtbf, 3)}"
        else:
            unit = wording.time_unit(line, each.old)
            name = f" {unit.name}" if line.time_unit else ""
            old, new = (wording.given(time * unit.factor, 4) + name for time in (each.old, each.new))
        own = getattr(machines[each.station], f"{each.figure}_error", None)
        error = f"±{each.error:.0%}{'' if own else ', assumed'}{'' if each.within_error else ': exceeded'}"
        return each.station, _FIGURES[each.figure], old, new, change(_size(each)), error

    marked = [position for position, each in enumerate(changes) if not each.within_error]
    stops = any(each.figure == "short_stops" for each in changes)
    remarks = ["The change for short stops is their share of the working time."] if stops else []
    columns = ("station", "figure", "given", "calibrated", "change", "error")
    return Table("Changes", columns, list(map(row, changes)), remarks, marked=marked)


def _size(each: Change) -> float:
    return each.new / each.old - 1 if each.old else each.new


def _explanations_table(explanations: Sequence[Explanation]) -> Table:
    rate = rate_unit(explanations[0].line)
    rows = [(each.name, rate.number(each.performance.throughput), outline(each.changes)) for each in explanations]
    columns = ("explanation", rate.title("throughput"), "changes")
    return Table("Explanations that fit", columns, rows if len(rows) > 1 else [])


def outline(changes: Sequence[Change]) -> str:
    """The range of the changes to each figure, such as "cycle time +2.0% to +3.1%"."""
    parts = []
    for figure, label in _FIGURES.items():
        if sizes := [_size(each) for each in changes if each.figure == figure]:
            parts.append(f"{label} {' to '.join(dict.fromkeys(map(change, (min(sizes), max(sizes)))))}")
    return ", ".join(parts)
