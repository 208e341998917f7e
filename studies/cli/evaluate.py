"""`bufopt evaluate`."""

from typing import Annotated

from typer import Option

import evaluator
from studies.cli.console import deliver, working
from studies.cli.options import Columns, File, Jobs, Json, Method, Mttr, Report, Sheet
from studies.cli.paths import check_outputs, load
from studies.report.performance import summarize_performance
from studies.report.ranking import quick_to_rank

_RANK = "Rank what to improve first. By default this is done where it is quick."


def evaluate(
    file: File,
    method: Method = "auto",
    rank: Annotated[bool | None, Option("--improvements/--no-improvements", help=_RANK, show_default=False)] = None,
    sheet: Sheet = None,
    columns: Columns = None,
    mttr: Mttr = None,
    jobs: Jobs = -1,
    as_json: Json = False,
    report: Report = None,
) -> None:
    """What the line makes today, and what to improve first."""
    check_outputs(file, None, report)
    reading = load(file, sheet, columns, mttr)
    with working("Evaluating") as show:
        performance = evaluator.evaluate(reading.line, method)
        ranked = quick_to_rank(performance) if rank is None else rank
        show(None, "Ranking improvements")
        improvements = evaluator.improvements(reading.line, method, jobs) if ranked else ()
        summary = summarize_performance(performance, improvements, reading)
    if rank is None and not ranked:
        summary.notes.append("Ranking what to improve first takes a while on this line; ask with --improvements.")
    listed = [step.to_dict() for step in improvements] if ranked else None
    deliver(summary, performance.to_dict() | {"improvements": listed}, as_json, report, reading)
