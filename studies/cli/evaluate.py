"""`bufopt evaluate`."""

from typing import Annotated

from typer import Option

import evaluator
from evaluator.analysis import range_about, uncertain_figures
from studies.cli.console import deliver, show_early, working
from studies.cli.options import Columns, File, Jobs, Json, Measured, Method, Mttr, Report, Seed, Sheet, Uncertainty
from studies.cli.paths import check_outputs, destination, doubted, load
from studies.report.performance import summarize_performance
from studies.report.ranking import add_ranking, quick_to_rank

_RANK = "Rank what to improve first. By default this is done where it is quick."


def evaluate(
    file: File,
    method: Method = "auto",
    rank: Annotated[bool | None, Option("--improvements/--no-improvements", help=_RANK, show_default=False)] = None,
    uncertainty: Uncertainty = None,
    seed: Seed = 0,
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
    reading = doubted(load(file, sheet, columns, mttr, measured), uncertainty)
    with working("Evaluating") as show:
        performance, spread = evaluator.evaluate(reading.line, method), None
        if uncertain_figures(reading.line):
            show(None, "Trying plausible lines")
            spread = range_about(performance, seed, jobs)
        summary = summarize_performance(performance, (), reading, spread)
        ranked = quick_to_rank(performance) if rank is None else rank
    data = performance.to_dict() | {"improvements": None, "throughput_range": spread and spread.to_dict()}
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
