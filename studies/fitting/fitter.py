"""Each station's working time, and from it its failure modes."""

import difflib
import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from evaluator import Faults, InputError, Line, Machine
from evaluator.line import MACHINE_KEYS, Schedule
from studies.files.formats.cells import name_key, quoted
from studies.files.formats.text import listed
from studies.fitting.downtime import Downtime
from studies.fitting.repairs import ENOUGH_FOR_SPREAD, RepairModel, RepairTimes
from studies.fitting.result import StationFit
from studies.fitting.spans import Spans
from studies.fitting.states import Counted

_ENOUGH_STOPS = 30
_LOOSE_MTTR = 0.5
#: Stretches without stops get a warning from this share of the scheduled time on.
_NOTABLE_SILENCE = 0.02
#: A stop is huge if it has this share of its station's downtime, and is this many times the mean of the others.
_HUGE_SHARE, _HUGE_RATIO = 0.25, 10
#: Remarks that may hold for many stations, which then share one.
_JOINED = "Stops that overlap or touch count as one: {}."
_SHAPED = (
    "The repair times clearly have a shape of their own at {}. Only simulation takes that into account; "
    "--no-shapes keeps just their mean and spread, which is quicker to evaluate."
)
_CREW = "Logged repairs include any wait for the crew, which the line adds again: {}."
_FEW = "There are too few stops to trust at {}."
_LOOSE = "Repair times vary so much that the MTTR is uncertain at {}; a longer log would help."
_NO_SPREAD = f"Under {ENOUGH_FOR_SPREAD} rows the spread of repair times is taken as 1: {{}}."
_HUGE = "One stop decides the MTTR at {}. Correct or exclude it if it is no repair, as when it spans a weekend."
_MODEL = "The line's model cannot hold the spread of repair times, and has 1: {}."
_FILLED = "Stops fill most of the time at {}. {}"


@dataclass
class Fitter:
    """`state_advice` tells the user what to do if the log is one of states that were not recognised."""

    downtime: Downtime
    schedule: Schedule
    line: Line | None
    hours: float | None
    parts: float | None
    state_advice: str
    shapes: bool = True

    def __post_init__(self) -> None:
        self.warnings: list[str] = []
        self._remarks: dict[str, list[str]] = {}
        self._seconds_per_unit = (self.line and self.line.seconds_per_unit) or 1.0
        self._on_calendar = bool(self.line and self.line.failure_clock == "calendar")
        self._machines = self._find_machines()
        self._logged_running = [key for key in self._machines if self.downtime.stations[key].of(Counted.RUNNING)]
        self._needs_schedule = len(self._logged_running) < len(self._machines)

    def stations(self) -> tuple[StationFit, ...]:
        if self._needs_schedule and not self.downtime.log.dated and not self.hours:
            raise InputError(
                "no column gives the start or the date of a stop; name it with --column start=HEADER, or give the "
                "hours that the log covers (--hours)."
            )
        with Faults() as faults:
            fits = []
            for key, machine in self._machines.items():
                with faults.at(machine.name):
                    fits.append(self._station(key, machine))
        for remark in (_FILLED, _HUGE, _FEW, _LOOSE, _NO_SPREAD, _MODEL, _CREW):
            if remark in self._remarks:
                self.warnings.append(remark.format(listed(self._remarks[remark]), self.state_advice))
        if self._needs_schedule and not (self.hours or self.parts):
            self._doubt_schedule()
        return tuple(fits)

    def _doubt_schedule(self) -> None:
        silent = self.downtime.silence(self.schedule) / (self._scheduled(self.schedule) or math.inf)
        log = self.downtime.log
        if silent >= _NOTABLE_SILENCE:
            self.warnings.append(
                f"{silent:.0%} of the scheduled time lies in long stretches without any stop. If the line stood still "
                "then, each MTBF is too high: give --shifts, --days or --hours."
            )
        elif not log.timed and log.period is None and self.schedule.share == 1:
            self.warnings.append(
                "The log has no times of day, so the line was taken to run round the clock. If it did not, each MTBF "
                "is too high: give --shifts, --days or --hours."
            )

    def assumptions(self) -> list[str]:
        """What lies behind each MTBF and MTTR."""
        first, last = (datetime(1970, 1, 1) + timedelta(seconds=at) for at in (self.downtime.first, self.downtime.last))
        timed = self.downtime.log.timed
        if self.hours:
            source = "as given"
        elif timed or self.downtime.log.period is not None:
            source = f"from the first stop to the last, {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
        else:
            source = f"over the {(last - first).days:,} whole days from the first stop to the last"
        found = []
        if self._needs_schedule or self.schedule.share < 1:
            hours = self._scheduled(self.schedule) / 3600
            found.append(f"The line was scheduled {self.schedule.description}: {hours:,.1f} h, {source}.")
        if own := [
            m.name for key, m in self._machines.items() if self.downtime.stations[key].schedule != self.schedule
        ]:
            found.append(f"These stations were taken to work their own shifts: {listed(own)}.")
        found += self._working_time_basis()
        if self.downtime.log.counts_stops:
            found.append("Each row sums up stops. How much single repairs vary was estimated from how the sums vary.")
        elif not timed:
            found.append("With no times of single stops, each row is one stop, and its duration is its repair time.")
        else:
            found.append("A repair time is the scheduled time from the start of a stop to its end.")
        return found + [
            each.format(listed(self._remarks[each])) for each in (_JOINED, _SHAPED) if each in self._remarks
        ]

    def _working_time_basis(self) -> list[str]:
        if self.parts:
            return [f"A station's working time is what its cycle time gives for {self.parts:,.0f} parts."]
        if self._on_calendar:
            return ["A station could fail at any scheduled time outside its repairs and its excluded stops."]
        scheduled = (
            "working time is the scheduled time less its logged stops. Starving and blocking that the log lacks make "
            "each MTBF too high by their share; --parts with --line corrects that."
        )
        if not self._logged_running:
            return [f"A station's {scheduled}"]
        if not self._needs_schedule:
            unused = " --hours was not needed." if self.hours else ""
            return [f"A station's working time is the time logged as running.{unused}"]
        names = listed(self._machines[key].name for key in self._logged_running)
        return [f"Working time is the time logged as running at {names}.", f"Any other station's {scheduled}"]

    def _remark(self, remark: str, station: str) -> None:
        self._remarks.setdefault(remark, []).append(station)

    def _scheduled(self, schedule: Schedule) -> float:
        """In seconds. The given hours are the line's, of which a station with its own shifts has more or fewer."""
        return (
            self.hours * 3600 * schedule.share / self.schedule.share
            if self.hours
            else self.downtime.scheduled(schedule)
        )

    def _find_machines(self) -> dict[str, Machine]:
        """The machine of each station that failed, by its name_key, in the order of the line."""
        logged = {key: each.name for key, each in self.downtime.stations.items() if self.downtime.repairs[key]}
        if self.line is None:
            if never := [each.name for key, each in self.downtime.stations.items() if key not in logged]:
                self.warnings.append(
                    f"No row counts as a failure, so these stations are left out: {listed(never, 50)}."
                )
            keys = sorted(logged, key=lambda key: re.sub(r"\d+", lambda digits: digits[0].zfill(12), key))
            return {key: Machine(logged[key], cycle_time=1) for key in keys}
        known = {name_key(machine.name): machine for machine in self.line.machines}
        silent = [key for key in known if key not in logged]
        unseen = [key for key in known if key not in self.downtime.stations]
        strangers = {key: name for key, name in logged.items() if key not in known}
        with Faults() as faults:
            for key, name in list(strangers.items())[:100]:
                if near := difflib.get_close_matches(key, unseen, n=1, cutoff=0.8):
                    faults.add(f"the line has no station {quoted(name)}; did you mean {known[near[0]].name!r}?")
                elif len(silent) == len(known):
                    faults.choice("station", name, [machine.name for machine in self.line.machines])
        if strangers:
            self.warnings.append(f"Not in the line, and left out: {listed(strangers.values(), 20)}.")
        if silent:
            kept = ", ".join(known[key].name for key in silent)
            self.warnings.append(f"No failure in the log, so the line's own figures are kept: {kept}.")
        return {key: machine for key, machine in known.items() if key in logged}

    def _station(self, key: str, machine: Machine) -> StationFit:
        history = self.downtime.stations[key]
        logged = len(history.of(Counted.FAILURE))
        if (joined := len(history.of(Counted.FAILURE, joined=self.downtime.overlaps_are_one(key)))) < logged:
            self._remark(_JOINED, f"{machine.name} ({logged:,} rows are {joined:,} stops)")
        if machine.crew:
            self._remark(_CREW, machine.name)
        spans = self.downtime.repairs[key]
        times = RepairTimes(spans.length / self._seconds_per_unit, spans.stops)
        count, cv, model = times.count, times.spread, self._repairs(machine.name, times)
        mtbf = self._working_time(key, machine) / count
        errors = 1.96 / math.sqrt(count), 1.96 * (cv if times.knows_spread else 1) / math.sqrt(count)
        station = StationFit(machine.name, count, mtbf, times.mean, cv, *errors, model.failures(mtbf), *model[1:])
        if model.distribution:
            self._remark(_SHAPED, f"{machine.name} ({model.distribution})")
        self._doubt(station, spans)
        return station

    def _doubt(self, station: StationFit, spans: Spans) -> None:
        if station.mttr > station.mtbf:
            self._remark(_FILLED, f"{station.name} ({station.mttr / (station.mttr + station.mtbf):.0%})")
        at, total = (spans.length / spans.stops).argmax(), spans.length.sum()
        longest, stops, row = spans.length[at], spans.stops[at], spans.row[at]
        others = (total - longest) / (station.stops - stops) if len(spans) > 2 else math.inf
        huge = longest >= max(_HUGE_SHARE * total, _HUGE_RATIO * others * stops)
        if huge:
            self._remark(
                _HUGE,
                f"{station.name} (row {row}, {longest / 60:,.0f} min: the MTTR is "
                f"{total / station.stops / 60:.3g} min with it and {others / 60:.3g} min without)",
            )
        if station.stops < _ENOUGH_STOPS:
            self._remark(_FEW, f"{station.name} ({station.stops}: MTBF ±{station.mtbf_error:.0%})")
        elif station.mttr_error > _LOOSE_MTTR and not huge:
            self._remark(_LOOSE, f"{station.name} (±{station.mttr_error:.0%}; the longest is row {row})")

    def _repairs(self, name: str, times: RepairTimes) -> RepairModel:
        only_exponential = bool(self.line and self.line.model not in MACHINE_KEYS["repair_cv"].models)
        if not times.knows_spread:
            self._remark(_NO_SPREAD, name)
        elif only_exponential and times.spread < 0.999:
            self._remark(_MODEL, f"{name} ({times.spread:.2f})")
        return times.model(only_exponential=only_exponential, shapes=self.shapes)

    def _working_time(self, key: str, machine: Machine) -> float:
        """In the line's time unit, summed over the station's machines."""
        history = self.downtime.stations[key]

        def time_in(*kinds: Counted) -> float:
            return float(history.of(*kinds, joined=self.downtime.overlaps_are_one(key)).length.sum())

        covered = (
            time_in(*Counted) if key in self._logged_running else machine.count * self._scheduled(history.schedule)
        )
        free = covered - time_in(Counted.FAILURE, Counted.PAUSED, *([] if self._on_calendar else [Counted.WAITING]))
        if free <= covered * 1e-9:
            raise InputError(
                f"its stops fill all the scheduled time; give the hours that the log covers (--hours). "
                f"{self.state_advice}"
            )
        if self.parts is None or self.line is None:
            return free / self._seconds_per_unit
        working = self.parts / machine.batch * self.line.cycle_times[self.line.machines.index(machine)]
        if working * self._seconds_per_unit > 1.05 * free:
            raise InputError(
                f"{self.parts:,.0f} parts take it {working * self._seconds_per_unit / 3600:,.1f} h, but it was "
                f"scheduled and not stopped for {free / 3600:,.1f} h; check the parts, the hours and its cycle time."
            )
        return working
