"""`bufopt pareto`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Context, Exit

from studies.cli import problems
from studies.cli.console import deliver, say, working
from studies.cli.decisions import Decide, with_decisions
from studies.cli.delivery import Delivery, with_delivery_flags
from studies.cli.options import (
    Columns,
    Evaluation,
    File,
    Jobs,
    Json,
    Measured,
    Mttr,
    Report,
    Seed,
    Sheet,
    Uncertainty,
    flag,
)
from studies.cli.paths import check_outputs, destination, doubted, load
from studies.files import TABLE_SUFFIXES, write_table


@with_delivery_flags
def pareto(
    context: Context,
    file: File,
    against: Annotated[str, flag("--against", "NAME", "wip, space, lead_time, investment or a decision.")] = "wip",
    of: Annotated[str | None, flag("--of", "NAME", "What is gained: throughput, fill_rate or on_time.")] = None,
    points: Annotated[int | None, flag("--points", "N", "At most this many designs.")] = None,
    max_space: problems.MaxSpace = None,
    max_wip: problems.MaxWip = None,
    min_throughput: problems.MinThroughput = None,
    max_lead_time: problems.MaxLeadTime = None,
    min_fill_rate: problems.MinFillRate = None,
    min_on_time: problems.MinOnTime = None,
    min_output: problems.MinOutput = None,
    period: problems.Period = None,
    service_level: problems.ServiceLevel = None,
    max_buffers: problems.MaxBuffers = None,
    max_group_space: problems.MaxGroupSpace = None,
    min_population: problems.MinPopulation = None,
    max_population: problems.MaxPopulation = None,
    max_changes: problems.MaxChanges = None,
    tolerance: problems.Tolerance = None,
    budget: problems.Budget = None,
    place_cost: problems.PlaceCost = None,
    confidence: problems.Confidence = None,
    decide: Decide = None,
    search: Annotated[str, flag("--search", "NAME", "auto, exchange, exhaustive or optuna.")] = "auto",
    evaluation: Evaluation = "auto",
    verify: problems.Verify = True,
    seed: Seed = 0,
    max_evaluations: problems.MaxEvaluations = None,
    time_limit: problems.TimeLimit = None,
    out: Annotated[Path | None, flag("--out", "FILE", "Save the designs as CSV, TSV, XLSX or JSON.")] = None,
    uncertainty: Uncertainty = None,
    delivery: Delivery | None = None,
    sheet: Sheet = None,
    columns: Columns = None,
    mttr: Mttr = None,
    measured: Measured = None,
    jobs: Jobs = -1,
    as_json: Json = False,
    report: Report = None,
) -> None:
    """Draw a trade-off curve (a Pareto front).

    It shows the most throughput for each amount of inventory, space, lead time or money.

    A flag replaces the same limit of the file's [problem], and the value none removes it.
    """
    from optimizer import pareto_front
    from studies.report.fronts import summarize_front

    check_outputs(file, out, report, TABLE_SUFFIXES)
    reading = with_decisions(doubted(load(file, sheet, columns, mttr, measured, delivery), uncertainty), decide)
    line = replace(reading.line, problem=problems.problem_table(reading.line, context.params))
    with problems.explaining(reading.line, context.params), working("Searching") as show:
        front = pareto_front(
            line,
            against=against if "." in against else against.replace("-", "_"),
            of=of and of.replace("-", "_"),
            points=points,
            evaluation=evaluation,
            search=search,
            verify=verify,
            seed=seed,
            n_jobs=jobs,
            max_evaluations=max_evaluations,
            time_limit=time_limit,
            progress=partial(show, None),
        )
    interrupted = front.stopped == "interrupted"
    report = destination(report, interrupted=interrupted)
    deliver(summarize_front(front), front.to_dict(), as_json, report, reading)
    if out := destination(out, interrupted=interrupted):
        rows = front.rows()
        write_table(out, list(rows[0]), ([row.get(key) for key in rows[0]] for row in rows), inputs=[file])
        say(f"Wrote {out}.")
    raise Exit(130 if interrupted else 0)
