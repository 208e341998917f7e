"""`bufopt simulate`."""

from pathlib import Path
from typing import Annotated

import evaluator
from studies.cli.console import deliver, say, working
from studies.cli.delivery import Delivery, with_delivery_flags
from studies.cli.options import Columns, File, Jobs, Json, Measured, Mttr, Report, Seed, Sheet, flag
from studies.cli.paths import check_outputs, load
from studies.files.formats.export import LOG_SUFFIXES
from studies.report.performance import summarize_performance

_PRECISION = "Run until the 95% half-width is this share of the throughput."
_LOG = "Also write a log of every part at every station (CSV, TSV, XLSX): of --parts parts, or else 10,000."


@with_delivery_flags
def simulate(
    file: File,
    precision: Annotated[float, flag("--precision", "X", _PRECISION)] = 0.0025,
    parts: Annotated[int | None, flag("--parts", "N", "Parts in each replication, in place of a precision.")] = None,
    replications: Annotated[int | None, flag("--replications", "N", "How many independent runs.")] = None,
    seed: Seed = 0,
    delivery: Delivery | None = None,
    sheet: Sheet = None,
    columns: Columns = None,
    mttr: Mttr = None,
    measured: Measured = None,
    jobs: Jobs = -1,
    as_json: Json = False,
    report: Report = None,
    log: Annotated[Path | None, flag("--log", "FILE", _LOG)] = None,
) -> None:
    """Simulate the line with today's buffers."""
    check_outputs(file, log, report, LOG_SUFFIXES)
    reading = load(file, sheet, columns, mttr, measured, delivery)
    with working("Simulating") as show:
        performance = evaluator.simulate(
            reading.line,
            precision=precision,
            parts=parts,
            replications=replications,
            seed=seed,
            n_jobs=jobs,
            progress=show,
        )
        summary = summarize_performance(performance, reading=reading)
    deliver(summary, performance.to_dict() | {"seed": seed}, as_json, report, reading)
    if log is not None:
        from studies.discovery import write_log

        with working("Writing the log"):
            write_log(reading.line, log, seed=seed, inputs=[file], **({"parts": parts} if parts else {}))
        say(f"Wrote {log}.")
