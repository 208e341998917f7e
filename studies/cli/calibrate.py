"""`bufopt calibrate`."""

from pathlib import Path
from typing import Annotated

import evaluator
from studies.cli.console import deliver, say, working
from studies.cli.options import Columns, File, Jobs, Json, Measured, Mttr, Report, Seed, Sheet, flag
from studies.cli.paths import check_outputs, load
from studies.files.line.writing import LINE_SUFFIXES, check_line_format, write_line


def calibrate(
    file: File,
    measured: Measured = None,
    out: Annotated[Path | None, flag("--out", "FILE", "Save the calibrated line: TOML, JSON, CSV or XLSX.")] = None,
    seed: Seed = 0,
    sheet: Sheet = None,
    columns: Columns = None,
    mttr: Mttr = None,
    jobs: Jobs = -1,
    as_json: Json = False,
    report: Report = None,
) -> None:
    """Make the line match the plant's counters.

    The line's figures are changed as little as possible, and each change is listed.
    """
    from studies.report.calibration import summarize_calibration

    check_outputs(file, out, report, LINE_SUFFIXES)
    reading = load(file, sheet, columns, mttr, measured)
    if out is not None:
        check_line_format(reading.line, out)
    with working("Calibrating") as show:
        result = evaluator.calibrate(
            reading.line, seed=seed, n_jobs=jobs, progress=lambda count: show(None, f"{count} simulations")
        )
    deliver(summarize_calibration(result), result.to_dict(), as_json, report, reading)
    if out is not None:
        write_line(result.line, out, inputs=[file])
        say(f"Wrote {out}.")
    elif result.changes:
        say("To save the calibrated line, add --out FILE.")
