"""`bufopt evaluate`."""

from typing import Annotated

from typer import Option

import evaluator
from evaluator.analysis import range_about, uncertain_figures
from studies.cli.console import deliver, working
from studies.cli.options import Columns, File, Jobs, Json, Method, Mttr, Report, Seed, Sheet, Uncertainty
from studies.cli.paths import check_outputs, doubted, load
from studies.report.performance import summarize_performance
from studies.report.ranking import quick_to_rank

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
    jobs: Jobs = -1,
    as_json: Json = False,
    report: Report = None,
) -> None:
    """What the line makes today, and what to improve first."""
    check_outputs(file, None, report)
    reading = doubted(load(file, sheet, columns, mttr), uncertainty)
    with working("Evaluating") as show:
        performance = evaluator.evaluate(reading.line, method)
        ranked = quick_to_rank(performance) if rank is None else rank
        show(None, "Ranking improvements")
        by = evaluator.comparison_method(performance)
        improvements = evaluator.improvements(reading.line, by, jobs) if ranked else ()
        spread = None
        if uncertain_figures(reading.line):
            show(None, "Trying plausible lines")
            spread = range_about(performance, seed, jobs)
        summary = summarize_performance(performance, improvements, reading, spread)
    if rank is None and not ranked:
        summary.notes.append("Ranking what to improve first takes a while on this line; ask with --improvements.")
    listed = [step.to_dict() for step in improvements] if ranked else None
    more = {"improvements": listed, "throughput_range": spread and spread.to_dict()}
    deliver(summary, performance.to_dict() | more, as_json, report, reading)
