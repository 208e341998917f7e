"""The way from a log to a fit: `log` reads it, `sorting` finds the failures, `downtime` times them, `fitter` fits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from evaluator import Faults, Line, Machine
from evaluator.line import Schedule
from studies.files.formats.cells import name_key
from studies.files.formats.text import FilePath, faults_in
from studies.files.table.long_table import open_long_table
from studies.files.table.moments import ORDERS
from studies.fitting.downtime import Downtime
from studies.fitting.fitter import Fitter
from studies.fitting.log import read_log
from studies.fitting.log_columns import log_layout
from studies.fitting.marks import rule_texts
from studies.fitting.result import Fit, StationFit
from studies.fitting.sorting import STATE_FLAGS, Sorting

#: Fitted failures replace any that were calibrated.
_UNCALIBRATED = {"calibrated_mtbf": 1.0, "calibrated_mttr": 1.0, "calibrated_stops": False}


def fit(
    log: FilePath,
    line: Line | None = None,
    *,
    shifts: str | None = None,
    days: str | None = None,
    hours: float | None = None,
    parts: float | None = None,
    exclude: Sequence[str] = (),
    failure: Sequence[str] = (),
    running: Sequence[str] = (),
    only: Sequence[str] = (),
    station: str | None = None,
    dates: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | None = None,
    shapes: bool = True,
) -> Fit:
    """Fit each station's failure modes to a log of stops, and put them into `line` if one is given.

    Parameters
    ----------
    log
        A CSV, TSV or XLSX file with a row for each stop, for each state of a machine, or for each period's total.
    line
        The line with its cycle times and buffers. Stations without a failure in the log keep their own figures.
    shifts, days
        When the line runs, as in "06:00-14:00,14:00-22:00" and "mon-fri". By default the line's own, or else always.
    hours
        The scheduled hours that the log covers. By default those from its first stop to its last.
    parts
        The number of parts made in that time, which gives the working time exactly. It needs `line`.
    exclude
        Rows that are no failures and no working time. Each entry has some words, or "COLUMN=VALUE".
    failure, running
        The only rows that are failures, and the rows that are working time, written in the same ways.
    only
        The rows to read at all, as "COLUMN=VALUE". It picks one line from a log of several.
    station
        The name of the machine in a log that has no such column, or the one machine to read.
    dates
        "dmy", "mdy" or "ymd", where the dates themselves leave the order open.
    columns
        The header of the "station", "start", "end", "date", "end_date", "duration" or "stops". A list for "duration"
        names a column for each cause.
    sheet
        The sheet, if a workbook has several logs.
    shapes
        Whether repair times that are clearly log-normal or Weibull keep that shape. Only simulation covers it.

    Returns
    -------
    Fit
        Each station's figures, the fitted line, and all that was assumed or is in doubt.

    Raises
    ------
    InputError
        If the log cannot be read, has no failure, or does not agree with the line or the options.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     log = pathlib.Path(folder, "stops.csv")
    ...     _ = log.write_text("machine,start,minutes\\nMill,2024-03-04 07:10,4\\nMill,2024-03-04 11:02,8\\n")
    ...     (mill,) = fit(log, hours=8).stations
    >>> mill.stops, mill.mttr / 60, mill.mtbf / 60
    (2, 6.0, 234.0)
    """
    schedule = _schedule(shifts, days, line)
    _check_options(line, hours, parts, dates, station)
    with open_long_table(log, log_layout(columns), sheet) as table:
        entries = read_log(
            table, dates, station, only, [*rule_texts(exclude), *rule_texts(failure), *rule_texts(running)]
        )
    machines = {name_key(machine.name): machine for machine in line.machines} if line else {}
    schedules = {key: _schedule(shifts, days, machine, line) for key, machine in machines.items()}
    with faults_in(log):
        sorting = Sorting(entries, exclude, failure, running)
        parallel = {key: machine.count for key, machine in machines.items() if machine.count > 1}
        downtime = Downtime(sorting, lambda key: schedules.get(key, schedule), parallel)
        advice = f"If the rows are states of a machine, say which is which with {STATE_FLAGS}.{sorting.codes_seen()}"
        fitter = Fitter(downtime, schedule, line, hours, parts, advice, shapes)
        stations = fitter.stations()
    return Fit(
        stations,
        time_unit=(line and line.time_unit) or "s",
        line=line and _with_failures(line, stations),
        assumptions=(*fitter.assumptions(), *entries.assumptions),
        warnings=(*table.warnings, *downtime.warnings(), *sorting.warnings, *fitter.warnings),
        columns=table.head.readings(),
        ignored=tuple(table.head.ignored.values()),
        counted=downtime.counts(),
    )


def _schedule(shifts: str | None, days: str | None, *owners: Machine | Line | None) -> Schedule:
    """What is not given comes from the first of the `owners` that has it."""
    for owner in filter(None, owners):
        shifts, days = shifts or owner.shifts, days or owner.days
    return Schedule.parse(shifts, days)


def _check_options(
    line: Line | None, hours: float | None, parts: float | None, dates: str | None, station: str | None
) -> None:
    with Faults() as faults:
        for key, value in (("hours", hours), ("parts", parts)):
            if value is not None:
                faults.number(key, value, most=1e15)
        if dates is not None:
            faults.choice("dates", dates, ORDERS)
        if station is not None and not (isinstance(station, str) and station.strip()):
            faults.add(f"station is {station!r}; give the machine's name.")
        if line is not None and line.time_unit is None:
            faults.add("the line has no time unit, but a log is in real time; give the unit of its cycle times.")
        if parts is not None and (line is None or not _works_by_parts(line)):
            faults.add(
                f"parts is {parts}, which needs a line (--line) that fails on working time and in which every part "
                "passes every station; give such a line, or give hours instead."
            )


def _works_by_parts(line: Line) -> bool:
    loses_parts = any(machine.scrap_rate for machine in line.machines)
    return line.shape != "network" and line.failure_clock == "working" and not loses_parts


def _with_failures(line: Line, stations: tuple[StationFit, ...]) -> Line:
    keys = ("failures", "repair_cv", "repair_distribution")
    fitted: dict[str, dict[str, Any]] = {
        each.name: {key: getattr(each, key) for key in keys} | each.error_keys() | _UNCALIBRATED for each in stations
    }
    machines = [replace(machine, **fitted.get(machine.name, {})) for machine in line.machines]
    return replace(line, machines=tuple(machines))
