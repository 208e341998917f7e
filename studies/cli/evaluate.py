"""`bufopt evaluate`."""

from typing import Annotated

from typer import Option

import evaluator
from evaluator import Faults, Line
from evaluator.analysis import range_about, uncertain_figures
from evaluator.line import period_length
from studies.cli.console import deliver, show_early, working
from studies.cli.delivery import Delivery, with_delivery_flags
from studies.cli.options import (
    Columns,
    File,
    Jobs,
    Json,
    Measured,
    Method,
    Mttr,
    Report,
    Seed,
    Sheet,
    Uncertainty,
    flag,
)
from studies.cli.paths import check_outputs, destination, doubted, load
from studies.report.performance import summarize_performance
from studies.report.ranking import add_ranking, quick_to_rank
from studies.report.variation import add_variation, quick_variation, target_of, usual_period, variation_data

_RANK = "Rank what to improve first. By default this is done where it is quick."
_PERIOD = "Show how the output varies by shift, day, week or a time such as 8h; none leaves that out."
_MIN_OUTPUT = "Show the share of periods that make fewer parts than this."


@with_delivery_flags
def evaluate(
    file: File,
    method: Method = "auto",
    rank: Annotated[bool | None, Option("--improvements/--no-improvements", help=_RANK, show_default=False)] = None,
    period: Annotated[str | None, flag("--period", "TIME", _PERIOD)] = None,
    min_output: Annotated[str | None, flag("--min-output", "N", _MIN_OUTPUT)] = None,
    uncertainty: Uncertainty = None,
    seed: Seed = 0,
    delivery: Delivery | None = None,
    sheet: Sheet = None,
    columns: Columns = None,
    mttr: Mttr = None,
    measured: Measured = None,
    jobs: Jobs = -1,
    as_json: Json = False,
    report: Report = None,
) -> None:
    """What the line makes today, and what to improve first."""
    check_outputs(file, None, report)
    reading = doubted(load(file, sheet, columns, mttr, measured, delivery), uncertainty)
    span = _period_of(reading.line, period, min_output)
    target = None if span is None else target_of(reading.line, span, min_output)
    with working("Evaluating") as show:
        performance, spread = evaluator.evaluate(reading.line, method), None
        if uncertain_figures(reading.line):
            show(None, "Trying plausible lines")
            spread = range_about(performance, seed, jobs)
        summary = summarize_performance(performance, (), reading, spread)
        varied = None
        if span is not None:
            show(None, "Simulating single shifts")
            if (period, min_output) == (None, None):
                varied = quick_variation(reading.line, seed)
            else:
                varied = evaluator.variation(reading.line, span, seed=seed)
            if varied:
                add_variation(summary, varied, target)
            else:
                summary.notes.append("To see how much the output of a shift varies, ask with --period shift or 8h.")
        ranked = quick_to_rank(performance) if rank is None else rank
    data = performance.to_dict() | {"improvements": None, "throughput_range": spread and spread.to_dict()}
    data["variation"] = varied and variation_data(varied, target)
    shown = show_early(summary) if ranked and not as_json else None
    if ranked:
        try:
            with working("Ranking improvements"):
                improvements = evaluator.improvements(reading.line, evaluator.comparison_method(performance), jobs)
        except KeyboardInterrupt:
            deliver(summary, data, as_json, destination(report, interrupted=True), reading, shown=shown)
            raise
        add_ranking(summary, performance, improvements)
        data["improvements"] = [step.to_dict() for step in improvements]
    elif rank is None:
        summary.notes.append("Ranking what to improve first takes a while on this line; ask with --improvements.")
    deliver(summary, data, as_json, report, reading, shown=shown)


def _period_of(line: Line, period: str | None, min_output: str | None) -> float | str | None:
    """The period whose variation is shown; None if there is none."""
    span = None if period == "none" else period or usual_period(line)
    with Faults() as faults:
        if min_output is not None and span is None:
            faults.refuse("--min-output", min_output, "say in what time, as in --period 480", "missing")
        elif span is not None:
            period_length(line, span, "--period")
    return span
