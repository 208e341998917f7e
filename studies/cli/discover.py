"""`bufopt discover`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from studies.cli.console import deliver, say, working
from studies.cli.options import Jobs, Json, Report, Seed, flag
from studies.cli.paths import check_outputs, read_columns
from studies.files import LINE_SUFFIXES

_LOG = "A log with the part, the station and the time (CSV, TSV, XLSX)."
_COLUMN = (
    "The header of the part, station, machine, time, start, end, date, duration, event or result, as in part=DMC; "
    "stops.station and the like for the log of stops. Repeatable."
)


def discover(
    log: Annotated[Path, Argument(metavar="LOG", help=_LOG)],
    out: Annotated[Path | None, flag("--out", "FILE", "The line file, or workbook, to write.")] = None,
    stops: Annotated[Path | None, flag("--stops", "FILE", "A log of stops over the same time.")] = None,
    dates: Annotated[str | None, flag("--dates", "ORDER", "dmy, mdy or ymd, for dates such as 01/02/2024.")] = None,
    column: Annotated[list[str] | None, flag("--column", "KEY=HEADER", _COLUMN)] = None,
    sheet: Annotated[str | None, flag("--sheet", "NAME", "Which sheet, if a workbook has several logs.")] = None,
    no_check: Annotated[
        bool, Option("--no-check", help="Do not simulate the line to compare it with the log.")
    ] = False,
    seed: Seed = 0,
    jobs: Jobs = -1,
    as_json: Json = False,
    report: Report = None,
) -> None:
    """Build a line from a log of parts, and check it."""
    from studies import discovery
    from studies.report.discoveries import summarize_discovery

    inputs = [log] if stops is None else [log, stops]
    for source in inputs:
        check_outputs(source, out, report, LINE_SUFFIXES)
    columns = read_columns(column)
    with working("Following the parts") as show:
        found = discovery.discover(
            log,
            stops=stops,
            dates=dates,
            columns=columns,
            sheet=sheet,
            check=not no_check,
            seed=seed,
            n_jobs=jobs,
            progress=lambda done: show(done, "checking the model"),
        )
    deliver(summarize_discovery(found), found.to_dict(), as_json, report)
    if out is None:
        say("To save this line, add --out line.xlsx or --out line.toml.")
        return
    found.write(out, inputs=inputs)
    say(f"Wrote {out}. Next: bufopt optimize {out}")
