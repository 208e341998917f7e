"""`bufopt sweep`."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Context, Exit, Option

from evaluator import Faults
from studies.cli import problems
from studies.cli.console import deliver, say, working
from studies.cli.decisions import Decide, with_decisions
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
    Search,
    Seed,
    Sheet,
    Uncertainty,
    flag,
)
from studies.cli.paths import check_outputs, doubted, load
from studies.files import Reading

_VARY = "A number and its values: Mill.mttr=5min:9min, B2.capacity=0:40:5, all.mttr=0.5x,2x (factors). Repeatable."


@with_delivery_flags
def sweep(
    context: Context,
    file: File,
    vary: Annotated[list[str], flag("--vary", "NAME=VALUES", _VARY)],
    out: Annotated[Path | None, flag("--out", "FILE", "Save the table: CSV, XLSX or JSON.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace whatever else is at --out.")] = False,
    samples: Annotated[int | None, flag("--samples", "N", "A Latin hypercube of N points, not the grid.")] = None,
    method: Method = "auto",
    optimize: Annotated[bool, Option("--optimize", help="Optimise each point; a limit implies it.")] = False,
    objective: Annotated[
        str | None, flag("--objective", "NAME", "throughput, space, wip, profit or investment.")
    ] = None,
    max_space: problems.MaxSpace = None,
    max_wip: problems.MaxWip = None,
    min_throughput: problems.MinThroughput = None,
    max_lead_time: problems.MaxLeadTime = None,
    min_fill_rate: problems.MinFillRate = None,
    min_on_time: problems.MinOnTime = None,
    min_output: problems.MinOutput = None,
    period: problems.Period = None,
    service_level: problems.ServiceLevel = None,
    max_changes: problems.MaxChanges = None,
    tolerance: problems.Tolerance = None,
    budget: problems.Budget = None,
    place_cost: problems.PlaceCost = None,
    confidence: problems.Confidence = None,
    decide: Decide = None,
    search: Search = "auto",
    verify: problems.Verify = True,
    seed: Seed = 0,
    uncertainty: Uncertainty = None,
    delivery: Delivery | None = None,
    sheet: Sheet = None,
    columns: Columns = None,
    mttr: Mttr = None,
    measured: Measured = None,
    jobs: Jobs = -1,
    scheduler: Annotated[str | None, flag("--scheduler", "ADDRESS", "Run on a Dask cluster that you trust.")] = None,
    as_json: Json = False,
    report: Report = None,
) -> None:
    """Evaluate or optimise over ranges of a line's numbers.

    Ranges include both ends. With --out, the same command goes on from where a broken run stopped.
    """
    from evaluator.line import read_targets
    from optimizer import PROBLEM_KEYS
    from studies import sweeps
    from studies.report.sweeps import summarize_sweep
    from studies.sweeps.caveats import SweepWarning

    ranges = _read_ranges(vary)
    check_outputs(file, out, report)
    reading = with_decisions(doubted(load(file, sheet, columns, mttr, measured, delivery), uncertainty), decide)
    line, notes, targets = reading.line, list[str](), read_targets(reading.line, list(ranges), PROBLEM_KEYS)
    _doubt_units(reading, ranges)
    optimize |= any(
        (
            objective,
            max_space,
            max_wip,
            min_throughput,
            max_lead_time,
            max_changes,
            tolerance,
            budget,
            confidence,
            min_fill_rate,
            min_on_time,
            min_output,
        )
    )
    optimize |= search != "auto" or bool(decide)
    if optimize or any(target.needs_optimizing for target in targets):
        line = replace(line, problem=problems.problem_table(line, context.params))
        line, notes = problems.bounded(line, context.params, (target.field for target in targets))
    try:
        # The summary shows the sweep's own warnings.
        with working("Sweeping") as show, warnings.catch_warnings(action="ignore", category=SweepWarning):
            result = sweeps.sweep(
                line,
                ranges,
                method=method,
                optimize=optimize,
                search=search,
                verify=verify,
                samples=samples,
                seed=seed,
                out=out,
                overwrite=overwrite,
                n_jobs=jobs,
                scheduler=scheduler,
                progress=show,
            )
    except KeyboardInterrupt:
        if out is not None:
            say("The finished points are kept; the same command goes on from there.")
        raise
    summary = summarize_sweep(result)
    summary.notes += notes
    deliver(summary, result.to_dict(rows=as_json and out is None), as_json, report, reading)
    if out is not None:
        say(f"The table is in {out}.")
    raise Exit(2 if result.failed == len(result) else 0)


def _doubt_units(reading: Reading, ranges: dict[str, str]) -> None:
    """Whoever keeps repair times in minutes beside cycles in seconds may well mean minutes here too."""
    own = reading.line.time_unit
    units = {column.meaning: column.unit for column in reading.columns if column.unit in {"s", "min", "h"} - {own}}
    for name, values in ranges.items():
        if (unit := units.get(name.rpartition(".")[2])) and values[-1].isdigit():
            say(f"Warning: {name} is taken in {own}, the line's time unit; for {unit}, write it after each number.")


def _read_ranges(flags: list[str]) -> dict[str, str]:
    ranges: dict[str, str] = {}
    with Faults() as faults:
        for text in flags:
            # Only the last "=" divides, since a station's name may hold one.
            name, _, values = (part.strip() for part in text.rpartition("="))
            if not name or not values:
                faults.add(f"--vary is {text!r}; write NAME=VALUES, as in Mill.mttr=300:600:50.")
            elif name in ranges:
                faults.add(f"--vary names {name} twice; give it once, with all its values.")
            ranges[name] = values
    return ranges
