"""`bufopt fit`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from studies.cli.console import deliver, say
from studies.cli.options import Json, Report, flag
from studies.cli.paths import check_outputs, load, read_columns
from studies.files import LINE_SUFFIXES
from studies.report.fits import summarize_fit

_COLUMN = (
    "The header of the station, start, end, date, end_date, duration or stops, as in station=Asset. Repeat it for "
    "more, and repeat duration for a column for each cause."
)
_ONLY = "Read only these rows, as in line=North. Repeatable."
_EXCLUDE = "Rows with these words, or with COLUMN=VALUE, are no failures. Repeatable."
_FAILURE = "Only these rows are failures, as in status=3. Repeatable."
_RUNNING = "These rows are working time, as in status=2. Repeatable."
_SHAPES = "Keep a log-normal or Weibull shape that repair times clearly have. Only simulation covers it."


def fit(
    log: Annotated[Path, Argument(metavar="LOG", help="A log of stops, or of machine states (CSV, TSV, XLSX).")],
    line: Annotated[Path | None, flag("--line", "FILE", "A line file or station table with the cycle times.")] = None,
    out: Annotated[Path | None, flag("--out", "FILE", "The line file, or station table, to write.")] = None,
    shifts: Annotated[str | None, flag("--shifts", "TIMES", "When the line runs: 06:00-14:00,14:00-22:00.")] = None,
    days: Annotated[str | None, flag("--days", "DAYS", "On which days it runs: mon-fri.")] = None,
    hours: Annotated[float | None, flag("--hours", "H", "The scheduled hours that the log covers.")] = None,
    parts: Annotated[float | None, flag("--parts", "N", "The parts made in that time; needs --line.")] = None,
    exclude: Annotated[list[str] | None, flag("--exclude", "WORDS", _EXCLUDE)] = None,
    failure: Annotated[list[str] | None, flag("--failure", "COLUMN=VALUE", _FAILURE)] = None,
    running: Annotated[list[str] | None, flag("--running", "COLUMN=VALUE", _RUNNING)] = None,
    only: Annotated[list[str] | None, flag("--only", "COLUMN=VALUE", _ONLY)] = None,
    station: Annotated[str | None, flag("--station", "NAME", "The machine, if no column of the log names it.")] = None,
    dates: Annotated[str | None, flag("--dates", "ORDER", "dmy, mdy or ymd, for dates such as 01/02/2024.")] = None,
    column: Annotated[list[str] | None, flag("--column", "KEY=HEADER", _COLUMN)] = None,
    sheet: Annotated[str | None, flag("--sheet", "NAME", "Which sheet, if a workbook has several logs.")] = None,
    shapes: Annotated[bool, Option("--shapes/--no-shapes", help=_SHAPES)] = True,
    as_json: Json = False,
    report: Report = None,
) -> None:
    """Fit each station's failures and repairs to a log of stops."""
    from studies import fitting

    inputs = [log] if line is None else [log, line]
    for source in inputs:
        check_outputs(source, out, report, LINE_SUFFIXES)
    result = fitting.fit(
        log,
        None if line is None else load(line, expected=("no_failures",)).line,
        shifts=shifts,
        days=days,
        hours=hours,
        parts=parts,
        exclude=exclude or (),
        failure=failure or (),
        running=running or (),
        only=only or (),
        station=station,
        dates=dates,
        columns=_columns(column or []),
        sheet=sheet,
        shapes=shapes,
    )
    deliver(summarize_fit(result), result.to_dict(), as_json, report)
    if out is None:
        say("To put these figures into a line file, add --line FILE --out FILE.toml.")
        return
    result.write(out, inputs=inputs)
    to_do = "" if line else " Put its stations in the order of flow, and add cycle times and buffers."
    say(f"Wrote {out}.{to_do}")


def _columns(flags: list[str]) -> dict[str, str | list[str]]:
    """The headers by key. Only the duration can have several."""
    durations = [header for text in flags if (header := read_columns([text]).get("duration"))]
    return {**read_columns(flags), **({"duration": durations} if durations else {})}
