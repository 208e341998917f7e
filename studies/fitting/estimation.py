"""Each station's working time, and from it its failure modes."""

import difflib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from evaluator import Failure, Faults, InputError, Line, Machine
from evaluator.line import Schedule
from studies.files.cells import name_key, quoted
from studies.files.table import open_table
from studies.files.text import FilePath, faults_in, read_bytes
from studies.fitting.downtime import Downtime, merged
from studies.fitting.log import read_stops, stop_log
from studies.fitting.moments import ORDERS
from studies.fitting.repairs import spread, two_modes
from studies.fitting.result import Fit, StationFit

_ENOUGH_STOPS = 30
_ENOUGH_FOR_SPREAD = 5


def fit(
    log: FilePath,
    line: Line | None = None,
    *,
    shifts: str | None = None,
    days: str | None = None,
    hours: float | None = None,
    parts: float | None = None,
    exclude: Sequence[str] = (),
    dates: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
) -> Fit:
    """Fit each station's failure modes to a log of stops, and put them into `line` if one is given.

    The line runs in the `shifts` ("06:00-14:00,14:00-22:00") of the `days` ("mon-fri"), by default always, from the
    log's first stop to its last, or for `hours` in all. The number of `parts` that it made gives the working time
    exactly. Stops whose rows have any of the words in `exclude` are no failures. `dates` is "dmy", "mdy" or "ymd", and
    `columns` gives the header of the "station", "start", "end", "date", "end_date" or "duration".
    """
    schedule = Schedule.parse(shifts, days)
    _check_options(line, hours, parts, dates)
    layout = stop_log(columns or {})
    with faults_in(log):
        data = read_bytes(log)
    with open_table(log, data, layout, sheet) as table:
        stops, assumptions = read_stops(table, dates)
    with faults_in(log):
        downtime = Downtime(stops, schedule, [exclude] if isinstance(exclude, str) else exclude)
        fitter = _Fitter(downtime, line, hours, parts)
        stations = fitter.stations()
    return Fit(
        stations,
        time_unit=(line and line.time_unit) or "s",
        line=line and _with_failures(line, stations),
        assumptions=(*fitter.working_time(schedule), *downtime.assumptions, *fitter.assumptions, *assumptions),
        warnings=(*table.warnings, *downtime.warnings, *fitter.warnings),
        columns=table.readings(),
        ignored=tuple(table.ignored.values()),
    )


def _check_options(line: Line | None, hours: float | None, parts: float | None, dates: str | None) -> None:
    with Faults() as faults:
        for key, value in (("hours", hours), ("parts", parts)):
            if value is not None:
                faults.number(key, value, most=1e15)
        if dates is not None:
            faults.choice("dates", dates, ORDERS)
        if line is not None and line.time_unit is None:
            faults.add("the line has no time unit, but a log is in real time; give the unit of its cycle times.")
        if parts is not None and (line is None or line.shape == "network" or line.failure_clock == "calendar"):
            faults.add(
                f"parts is {parts}, which needs a line (--line) that fails on working time and in which every part "
                "passes every station; give such a line, or give hours instead."
            )


def _with_failures(line: Line, stations: tuple[StationFit, ...]) -> Line:
    fitted = {station.name: {"failures": station.failures, "repair_cv": station.repair_cv} for station in stations}
    machines = [replace(machine, **fitted.get(machine.name, {})) for machine in line.machines]  # type: ignore[arg-type]
    return replace(line, machines=tuple(machines))


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


@dataclass
class _Fitter:
    downtime: Downtime
    line: Line | None
    hours: float | None
    parts: float | None

    def __post_init__(self) -> None:
        self.assumptions: list[str] = []
        self.warnings: list[str] = []
        self.scheduled = self.hours * 3600 if self.hours else self.downtime.scheduled
        self.seconds_per_unit = (self.line and self.line.seconds_per_unit) or 1.0

    def stations(self) -> tuple[StationFit, ...]:
        with Faults() as faults:
            fits = []
            for key, machine in self._machines().items():
                with faults.at(machine.name):
                    fits.append(self._station(key, machine))
        if not (self.hours or self.parts) and (silences := self.downtime.silences()):
            self.warnings.append(
                f"{sum(silences) / self.scheduled:.0%} of the scheduled time lies in long stretches without any "
                "stop. If the line stood still then, each MTBF is too high: give --shifts, --days or --hours."
            )
        return tuple(fits)

    def working_time(self, schedule: Schedule) -> list[str]:
        """The assumptions behind each MTBF."""
        period = f"{self.downtime.first:%Y-%m-%d %H:%M} to {self.downtime.last:%Y-%m-%d %H:%M}"
        source = "as given" if self.hours else f"from the first stop to the last, {period}"
        if self.parts:
            basis = f"A station's working time is what its cycle time gives for {self.parts:,.0f} parts."
        elif self.line and self.line.failure_clock == "calendar":
            basis = "A station could fail at any scheduled time at which it was not stopped."
        else:
            basis = (
                "A station's working time is the scheduled time less its logged stops. Starving and blocking that the "
                "log lacks make each MTBF too high by their share; --parts with --line corrects that."
            )
        return [
            f"The line was scheduled {schedule.description}: {self.scheduled / 3600:,.1f} h, {source}.",
            basis,
            "A repair time is the scheduled time from the start of a stop to its end.",
        ]

    def _machines(self) -> dict[str, Machine]:
        """The machine of each station that failed, by its name_key, in the order of the line."""
        logged = self.downtime.failures.keys()
        if self.line is None:
            names = sorted(logged, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(12), name))
            return {key: Machine(self.downtime.names[key], cycle_time=1) for key in names}
        known = {name_key(machine.name): machine for machine in self.line.machines}
        silent = [key for key in known if key not in logged]
        strangers = {key: self.downtime.names[key] for key in logged if key not in known}
        with Faults() as faults:
            for key, name in list(strangers.items())[:100]:
                if near := difflib.get_close_matches(key, silent, n=1, cutoff=0.8):
                    faults.add(f"the line has no station {quoted(name)}; did you mean {known[near[0]].name!r}?")
                elif len(silent) == len(known):
                    faults.choice("station", name, [machine.name for machine in self.line.machines])
        if strangers:
            self.warnings.append(f"Not in the line, and left out: {', '.join(list(strangers.values())[:20])}.")
        if silent:
            kept = ", ".join(known[key].name for key in silent)
            self.warnings.append(f"No failure in the log, so the line's own figures are kept: {kept}.")
        return {key: machine for key, machine in known.items() if key in logged}

    def _station(self, key: str, machine: Machine) -> StationFit:
        logged = self.downtime.failures[key]
        # Parallel machines fail each on its own, so their stops may overlap.
        spans = merged(logged) if machine.count == 1 else logged
        if len(spans) < len(logged):
            self.assumptions.append(
                f"{machine.name}: stops that overlap or touch count as one, so its {len(logged):,} rows are "
                f"{len(spans):,} stops."
            )
        durations = [(end - start) / self.seconds_per_unit for start, end in spans]
        count, cv = len(durations), spread(durations)
        mtbf, mttr = self._working_time(key, machine) / count, fmean(durations)
        modes, repair_cv = self._repairs(machine.name, durations, cv)
        errors = 1.96 / math.sqrt(count), 1.96 * (cv if count >= _ENOUGH_FOR_SPREAD else 1) / math.sqrt(count)
        if count < _ENOUGH_STOPS or errors[1] > 0.5:
            self.warnings.append(
                f"{machine.name} has too few stops to trust ({count}): its MTBF is uncertain by {errors[0]:.0%} and "
                f"its MTTR by {errors[1]:.0%}"
                + ("." if count >= _ENOUGH_FOR_SPREAD else ", and its spread of repair times was taken as 1.")
            )
        failures = tuple(Failure(_rounded(mtbf / share), _rounded(mean)) for share, mean in modes)
        return StationFit(machine.name, count, mtbf, mttr, cv, *errors, failures, repair_cv)

    def _repairs(self, name: str, durations: list[float], cv: float) -> tuple[list[tuple[float, float]], float]:
        """Each mode's share of the stops and mean repair time, and the repair_cv of all."""
        one_mode = [(1.0, fmean(durations))]
        if len(durations) < _ENOUGH_FOR_SPREAD:
            return one_mode, 1.0
        if cv > 1.001:
            return two_modes(durations), 1.0
        if self.line and self.line.model not in ("deterministic", "continuous"):
            self.warnings.append(f"{name}: the {self.line.model} model cannot hold a spread of {cv:.2f}; it has 1.")
            return one_mode, 1.0
        return one_mode, round(cv, 4)

    def _working_time(self, key: str, machine: Machine) -> float:
        """In the line's time unit, summed over the station's machines."""
        failures = self.downtime.failures[key]
        idle = [] if self.line and self.line.failure_clock == "calendar" else self.downtime.pauses.get(key, [])
        stopped = merged(failures + idle) if machine.count == 1 else failures + idle
        free = machine.count * self.scheduled - sum(end - start for start, end in stopped)
        if free <= 0:
            raise InputError("its stops fill all the scheduled time; give the hours that the log covers (--hours).")
        if self.parts is None:
            return free / self.seconds_per_unit
        working = self.parts / machine.batch * machine.cycle_time
        if working * self.seconds_per_unit > 1.05 * free:
            raise InputError(
                f"{self.parts:,.0f} parts take it {working * self.seconds_per_unit / 3600:,.1f} h, but it was "
                f"scheduled and not stopped for {free / 3600:,.1f} h; check the parts, the hours and its cycle time."
            )
        return working
