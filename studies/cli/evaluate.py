"""`bufopt evaluate`."""

import evaluator
from studies.cli.console import deliver, working
from studies.cli.options import File, Json, Method, Report
from studies.cli.paths import check_outputs, load
from studies.report.summary import Summary


def evaluate(file: File, method: Method = "auto", as_json: Json = False, report: Report = None) -> None:
    """What the line makes with today's buffers, and what to improve first."""
    check_outputs(file, report)
    line = load(file).line
    with working("Evaluating"):
        performance = evaluator.evaluate(line, method)
    deliver(Summary(line.name, f"Throughput  {performance.throughput:.4g}"), performance.to_dict(), as_json, report)
