"""`bufopt optimize`."""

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
    Search,
    Seed,
    Sheet,
    Uncertainty,
    flag,
)
from studies.cli.paths import check_outputs, destination, doubted, load
from studies.files.line.writing import LINE_SUFFIXES, check_line_format, is_station_table, write_line

_OBJECTIVE = "throughput, space, wip, profit, investment, fill_rate or on_time. By default it follows from the limits."


@with_delivery_flags
def optimize(
    context: Context,
    file: File,
    objective: Annotated[str | None, flag("--objective", "NAME", _OBJECTIVE)] = None,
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
    revenue: Annotated[str | None, flag("--revenue", "X", "What a good part earns: its margin.")] = None,
    space_cost: Annotated[str | None, flag("--space-cost", "RATE", "What a place costs, such as 0.2/h.")] = None,
    holding_cost: Annotated[
        str | None, flag("--holding-cost", "RATE", "What a part in the line costs: 40/year.")
    ] = None,
    currency: Annotated[str | None, flag("--currency", "NAME", "The name or sign of money, such as EUR.")] = None,
    hours_per_year: Annotated[str | None, flag("--hours-per-year", "N", "By default, 52 weeks of the shifts.")] = None,
    payback: Annotated[str | None, flag("--payback", "YEARS", "Buy what pays back in this time.")] = None,
    search: Search = "auto",
    evaluation: Evaluation = "auto",
    verify: problems.Verify = True,
    seed: Seed = 0,
    max_evaluations: problems.MaxEvaluations = None,
    time_limit: problems.TimeLimit = None,
    out: Annotated[Path | None, flag("--out", "FILE", "Save the optimised line: TOML, JSON, CSV or XLSX.")] = None,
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
    """Find the best buffer sizes, and which upgrades to buy.

    A flag replaces the same entry of the file's [problem], and the value none removes it. With no limit at all,
    today's places are rearranged.
    """
    import optimizer
    from studies.report.solutions import summarize_solution

    check_outputs(file, out, report, LINE_SUFFIXES)
    reading = with_decisions(doubted(load(file, sheet, columns, mttr, measured, delivery), uncertainty), decide)
    asked = problems.problem_table(reading.line, context.params)
    # A station table has no place for the problem.
    saved = {} if out is None or is_station_table(out) else problems.once_bought(reading.line, asked)
    if out is not None:
        check_line_format(replace(reading.line, problem=saved), out)
    line, notes = problems.bounded(replace(reading.line, problem=asked), context.params)
    with problems.explaining(reading.line, context.params), working("Optimising") as show:
        solution = optimizer.optimize(
            line,
            evaluation=evaluation,
            search=search,
            verify=verify,
            seed=seed,
            n_jobs=jobs,
            max_evaluations=max_evaluations,
            time_limit=time_limit,
            progress=partial(show, None),
        )
    solution = replace(solution, notes=(*solution.notes, *notes))
    interrupted = solution.stopped == "interrupted"
    report = destination(report, interrupted=interrupted)
    deliver(summarize_solution(solution, reading), solution.to_dict(), as_json, report, reading)
    if out is not None and solution.unmet:
        say(f"{out} is not written, because this design misses a limit.")
    elif out := destination(out, interrupted=interrupted):
        write_line(replace(solution.line, problem=saved), out, inputs=[file])
        say(f"Wrote {out}.")
    raise Exit(130 if interrupted else 3 if solution.unmet else 0)
