"""`bufopt fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from evaluator import Faults
from evaluator.line import SECONDS
from studies.cli.console import deliver, say
from studies.cli.options import Json, Report, flag
from studies.cli.paths import check_outputs, load
from studies.files import LINE_SUFFIXES
from studies.report.summary import Summary, Table
from studies.report.wording import counted, number, percent

if TYPE_CHECKING:
    from studies.fitting import Fit

_COLUMN = "The header of the station, start, end, date, end_date or duration, as in station=Asset. Repeat it for more."
_COLUMNS = ("station", "stops", "MTBF [min]", "±", "MTTR [min]", "±", "availability", "spread", "repairs modelled as")


def fit(
    log: Annotated[Path, Argument(metavar="LOG", help="Stops: station, start, and end or duration (CSV, TSV, XLSX).")],
    line: Annotated[Path | None, flag("--line", "FILE", "A line file or station table with the cycle times.")] = None,
    out: Annotated[Path | None, flag("--out", "FILE", "The line file, or station table, to write.")] = None,
    shifts: Annotated[str | None, flag("--shifts", "TIMES", "When the line runs: 06:00-14:00,14:00-22:00.")] = None,
    days: Annotated[str | None, flag("--days", "DAYS", "On which days it runs: mon-fri.")] = None,
    hours: Annotated[float | None, flag("--hours", "H", "The scheduled hours that the log covers.")] = None,
    parts: Annotated[float | None, flag("--parts", "N", "The parts made in that time; needs --line.")] = None,
    exclude: Annotated[list[str] | None, flag("--exclude", "WORDS", "Stops with these words are no failures.")] = None,
    dates: Annotated[str | None, flag("--dates", "ORDER", "dmy, mdy or ymd, for dates such as 01/02/2024.")] = None,
    column: Annotated[list[str] | None, flag("--column", "KEY=HEADER", _COLUMN)] = None,
    sheet: Annotated[str | None, flag("--sheet", "NAME", "Which sheet, if a workbook has several logs.")] = None,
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
        None if line is None else load(line).line,
        shifts=shifts,
        days=days,
        hours=hours,
        parts=parts,
        exclude=exclude or (),
        dates=dates,
        columns=_read_columns(column or []),
        sheet=sheet,
    )
    deliver(_summarize(result), result.to_dict(), as_json, report)
    if out is None:
        say("To put these figures into a line file, add --line FILE --out FILE.toml.")
        return
    result.write(out, inputs=inputs)
    say(f"Wrote {out}." + " Put its stations in the order of flow, and add cycle times and buffers." * (line is None))


def _read_columns(flags: list[str]) -> dict[str, str]:
    pairs = [text.partition("=") for text in flags]
    with Faults() as faults:
        for text, (_, _, header) in zip(flags, pairs):
            if not header.strip():
                faults.add(f"--column is {text!r}; write KEY=HEADER, as in station=Asset.")
    return {key.strip(): header for key, _, header in pairs}


def _summarize(result: "Fit") -> Summary:
    def minutes(time: float) -> str:
        return number(time * SECONDS[result.time_unit] / 60, 3)

    rows = [
        (
            station.name,
            f"{station.stops:,}",
            minutes(station.mtbf),
            f"{station.mtbf_error:.0%}",
            minutes(station.mttr),
            f"{station.mttr_error:.0%}",
            percent(station.mtbf / (station.mtbf + station.mttr)),
            f"{station.spread:.2f}",
            ", ".join(f"{percent(station.mtbf / mode.mtbf)} of {minutes(mode.mttr)} min" for mode in station.failures)
            if len(station.failures) > 1
            else f"one mode, repair_cv {station.repair_cv:.2f}",
        )
        for station in result.stations
    ]
    worst = max(result.stations, key=lambda station: station.mttr / station.mtbf)
    headline = (
        f"{counted(sum(station.stops for station in result.stations), 'stop')} at {counted(len(rows), 'station')}. "
        f"{worst.name} is down the most: {minutes(worst.mttr)} min after every {minutes(worst.mtbf)} min of work."
    )
    remark = "±: rough 95% limits. Spread: the standard deviation of repair times over their mean."
    read = ", ".join(f'"{header}" as {meaning}' + (unit and f" in {unit}") for header, meaning, unit in result.columns)
    notes = [
        *result.assumptions,
        f"Read: {read}.",
        *[f"Ignored columns: {', '.join(result.ignored)}."] * bool(result.ignored),
    ]
    table = Table("Stations", _COLUMNS, rows, [remark])
    return Summary("Failures from a stop log", headline, warnings=list(result.warnings), tables=[table], notes=notes)
