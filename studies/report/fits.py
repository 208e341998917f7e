"""The summary of the failures that were fitted to a stop log."""

from typing import TYPE_CHECKING

from evaluator.line import SECONDS
from studies.report.summary import Summary, Table
from studies.report.wording import counted, number, percent

if TYPE_CHECKING:
    from studies.fitting import Fit

_MOST_COUNTS = 50
_COLUMNS = ("station", "stops", "MTBF [min]", "±", "MTTR [min]", "±", "availability", "spread", "repairs modelled as")


def summarize_fit(result: "Fit") -> Summary:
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
            else f"{station.repair_distribution or 'one mode'}, repair_cv {station.repair_cv:.2f}",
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
    notes = [*result.assumptions, f"Read: {read}."]
    if result.ignored:
        notes.append(f"Other columns: {', '.join(result.ignored)}.")
    tables = [Table("Stations", _COLUMNS, rows, [remark])]
    if result.counted:
        tables.append(_counts_table(result))
    return Summary("Failures from a stop log", headline, warnings=list(result.warnings), tables=tables, notes=notes)


def _counts_table(result: "Fit") -> Table:
    shown, others = result.counted[:_MOST_COUNTS], result.counted[_MOST_COUNTS:]
    rows = [(count.cell, count.counted, f"{count.rows:,}", f"{count.hours:,.2f}") for count in shown]
    remarks = ["--failure, --running and --exclude, each with COLUMN=VALUE, change this."]
    if others:
        remarks.append(f"--json lists {len(others):,} more.")
    return Table("How the rows were counted", ("cell", "counted as", "rows", "hours"), rows, remarks)
