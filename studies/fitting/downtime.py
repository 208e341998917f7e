"""From the sorted entries of a log to each station's repairs and working time, in scheduled time."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from evaluator import Bools, Floats, InputError, Ints
from evaluator.line import Schedule
from studies.files.formats.cells import name_key
from studies.files.formats.text import listed
from studies.files.table.timestamps import DAY
from studies.fitting.log import Entries, Log
from studies.fitting.result import RowCount
from studies.fitting.sorting import Sorting
from studies.fitting.spans import APART, Spans, scheduled_seconds
from studies.fitting.states import Counted
from studies.fitting.times import HOUR, MINUTE

_SHORTEST_SILENCE = 4 * HOUR
_ENOUGH_GAPS = 20


@dataclass
class History:
    """A station's spans by their kind, and by machine where the log tells its machines apart."""

    name: str
    schedule: Schedule
    spans: dict[tuple[int, Counted], list[Spans]] = field(default_factory=dict)

    @property
    def machines(self) -> list[int]:
        return list(dict.fromkeys(machine for machine, _ in self.spans))

    def of_machine(self, machine: int, *kinds: Counted) -> Spans:
        return Spans.together(spans for kind in kinds for spans in self.spans.get((machine, kind), ()))

    def of(self, *kinds: Counted, joined: bool = False) -> Spans:
        """If `joined`, a machine's spans that overlap or touch become one."""
        groups = (self.of_machine(machine, *kinds) for machine in self.machines)
        return Spans.together(group.joined() if joined else group for group in groups)


class Downtime:
    """The `stations` of a log by their name_key, each on the clock of its own schedule."""

    def __init__(self, sorting: Sorting, schedule_of: Callable[[str], Schedule], parallel: Mapping[str, int]) -> None:
        """`parallel` has the number of machines of each station that has several. Their stops may overlap."""
        self.log = log = sorting.log
        self.stations: dict[str, History] = {}
        self._sorting, self._parallel = sorting, parallel
        self._left_out: dict[str, list[int]] = {}
        self._paused_rows: list[int] = []
        #: The scheduled seconds that count of each entry.
        self._lengths = np.zeros(len(log.entries.row))
        # The rows without a station come last, since they may hold for all.
        for track in sorted(log.tracks, key=lambda track: not log.entries.station[track[0]]):
            if name := log.stations[log.entries.station[track[0]]]:
                key = name_key(name)
                self._add(self.stations.setdefault(key, History(name, schedule_of(key))), track)
            else:
                self._add_unassigned(track, schedule_of(""))
        #: Each station's stops, without those that are no failures.
        self.repairs = {key: self._repairs(key) for key in self.stations}
        if not any(self.repairs.values()):
            why = "".join(f" {len(rows):,} rows {reason}." for reason, rows in self._left_out.items())
            why += "".join(f" Counted as {each.counted}: {each.cell} ({each.rows:,})." for each in self.counts()[:10])
            raise InputError(
                f"no stop is left to fit; check the log, the shifts and what is excluded.{why}", *sorting.warnings
            )
        #: The time that the log covers, in seconds since 1970.
        self.first, self.last = _extent(log)

    def scheduled(self, schedule: Schedule) -> float:
        return float(scheduled_seconds(schedule, self.last) - scheduled_seconds(schedule, self.first))

    def overlaps_are_one(self, key: str) -> bool:
        """Parallel machines fail each on its own, so unless the log names them, each row is one machine's."""
        return self.log.timed and (key not in self._parallel or any(self.stations[key].machines))

    def counts(self) -> tuple[RowCount, ...]:
        """How the rows were counted, by the cell that decided it; nothing if all are plain failures."""
        sorting, counted = self._sorting, self._lengths > 0
        verdicts, which = np.unique(sorting.verdicts[counted], return_inverse=True)
        counts = [
            RowCount(str(mark or "any other row"), kind.label, rows, seconds / HOUR)
            for (kind, mark), rows, seconds in zip(
                map(sorting.meaning, verdicts.tolist()),
                np.bincount(which).tolist(),
                np.bincount(which, self._lengths[counted]).tolist(),
            )
        ]
        plain = all(sorting.meaning(verdict) == (Counted.FAILURE, None) for verdict in verdicts.tolist())
        return () if plain else tuple(sorted(counts, key=lambda count: -count.hours))

    def warnings(self) -> Iterator[str]:
        total = len(np.unique(self.log.entries.row))
        for reason, rows in self._left_out.items():
            yield f"Rows that {reason} were left out: {listed(sorted(rows), 5)} ({len(rows):,} of {total:,})."
        if rows := sorted(self._paused_rows):
            yield (
                "Failures count only for the time outside an excluded or unscheduled stop of their station. "
                f"That shortens or removes those in these rows: {listed(rows, 5)}."
            )

    def silence(self, schedule: Schedule) -> float:
        """The stretches without any stop that are too long to be chance, and so were probably not scheduled."""
        starts = self.log.entries.start
        if period := self.log.period:
            starts = np.unique(starts)
            gaps = scheduled_seconds(schedule, starts[1:]) - scheduled_seconds(schedule, starts[:-1] + period)
            return float(gaps[gaps > _SHORTEST_SILENCE].sum())
        if not self.log.timed and period is None:
            days = np.arange(self.first, self.last, DAY)
            silent = days[~np.isin(days // DAY % 7, starts // DAY % 7)]
            return float(_scheduled_on(schedule, silent).sum()) if len(starts) >= _ENOUGH_GAPS else 0
        on_schedule = (history for history in self.stations.values() if history.schedule == schedule)
        spans = Spans.together(history.of(*Counted) for history in on_schedule).joined()
        if len(gaps := spans.start[1:] - spans.end[:-1]) < _ENOUGH_GAPS:
            return 0
        # The longest of n exponential gaps exceeds ln n + 7 means about once in a thousand logs.
        limit = np.median(gaps) / math.log(2) * (math.log(len(gaps)) + 7)
        return float(gaps[gaps > max(limit, _SHORTEST_SILENCE)].sum())

    def _repairs(self, key: str) -> Spans:
        """A failure does not count while its machine is paused."""
        history = self.stations[key]
        if not self.overlaps_are_one(key):
            return history.of(Counted.FAILURE)
        repairs = []
        for machine in history.machines:
            failures = history.of_machine(machine, Counted.FAILURE).joined()
            paused = history.of_machine(machine, Counted.PAUSED).joined().time_within(failures)
            self._paused_rows += failures.row[paused > APART / 2].tolist()
            shortened = Spans(failures.start, failures.end - paused, failures.row, failures.stops)
            repairs.append(shortened.taken(shortened.length > APART / 2))
        return Spans.together(repairs)

    def _spans(self, schedule: Schedule, entries: Entries) -> Spans:
        start, log = scheduled_seconds(schedule, entries.start), self.log
        if log.timed:
            end = scheduled_seconds(schedule, entries.start + entries.length)
        elif log.period:
            end = start + entries.length * (scheduled_seconds(schedule, entries.start + log.period) > start)
        else:
            end = start + entries.length * (_scheduled_on(schedule, entries.start) > 0 if log.dated else 1)
        return Spans(start, end, entries.row, np.nan_to_num(entries.stops, nan=1))

    def _leave_out(self, reason: str, rows: Ints) -> None:
        if len(rows):
            self._left_out.setdefault(reason, []).extend(rows.tolist())

    def _add(self, history: History, track: Ints) -> None:
        log, entries = self.log, self.log.entries.taken(track)
        if log.timed and not log.changes:
            if log.slack and not self._sorting.has_states:
                # Of the stops that begin in one minute, only the last can be long.
                track = track[np.lexsort((entries.length, entries.start))]
            entries = _in_sequence(log.entries.taken(track), log.slack, has_states=self._sorting.has_states)
        spans, kinds = self._spans(history.schedule, entries), self._sorting.kinds[track]
        # Machines that the line has as one station stop together, unless it gives their number.
        machine = int(entries.machine[0]) if name_key(history.name) in self._parallel else 0
        for kind in Counted:
            if (rows := (kinds == kind) & (spans.length > 0)).any():
                self._lengths[track[rows]] = spans.length[rows]
                own = spans.taken(rows)
                history.spans.setdefault((machine, kind), []).append(own.summed() if log.counts_stops else own)
        self._leave_out("say that the station was running", entries.row[kinds == Sorting.LEFT_OUT])
        lost: Bools = (kinds == Counted.FAILURE) & (spans.length == 0)
        self._leave_out("have no end or duration", entries.row[lost & np.isnan(entries.end) & (entries.stops != 0)])
        self._leave_out("have no length", entries.row[lost & (entries.end == entries.start) & (entries.stops != 0)])
        self._leave_out("lie outside the shifts", entries.row[lost & (entries.length > 0)])

    def _add_unassigned(self, track: Ints, schedule: Schedule) -> None:
        """A pause without a station, such as a holiday, is one of all stations. A failure cannot be given to any."""
        paused = self._sorting.kinds[track] == Counted.PAUSED
        self._leave_out("name no station", self.log.entries.row[track[~paused]])
        entries = self.log.entries.taken(track[paused])
        self._lengths[track[paused]] = self._spans(schedule, entries).length
        for key, history in self.stations.items() if paused.any() else ():
            for machine in list(filter(None, history.machines)) or [0] * self._parallel.get(key, 1):
                history.spans.setdefault((machine, Counted.PAUSED), []).append(self._spans(history.schedule, entries))


def _extent(log: Log) -> tuple[float, float]:
    first, last = float(log.entries.start.min()), float(log.entries.start.max())
    if log.period:
        return first, last + log.period
    if log.timed or log.period is not None:
        return first, float((log.entries.start + log.entries.length).max())
    return first // DAY * DAY, (last // DAY + 1) * DAY


def _in_sequence(entries: Entries, slack: float, *, has_states: bool) -> Entries:
    """A machine's entries, each moved within the `slack` of its timestamp so that it follows the one before."""
    starts, ends = entries.start.tolist(), entries.end.tolist()
    midnights, free = set(entries.start[entries.start % DAY == 0].tolist()), -math.inf
    for i, (start, end) in enumerate(zip(starts, ends)):
        if not end > start:
            continue
        if has_states and abs(free - start) <= max(slack, 1):
            start, end = free, free + (end - start)
        elif 0 <= free - start < slack and not (free == start and start in midnights):
            start, end = free + APART, free + APART + (end - start)
        # Systems that cut a stop at midnight often end its first part at 23:59.
        if end % DAY >= DAY - MINUTE and (end // DAY + 1) * DAY in midnights:
            end = (end // DAY + 1) * DAY
        starts[i], ends[i], free = start, end, max(free, end)
    return entries._replace(start=np.array(starts), end=np.array(ends))


def _scheduled_on(schedule: Schedule, moments: Floats) -> Floats:
    """The scheduled seconds of the day of each."""
    midnights = moments // DAY * DAY
    return scheduled_seconds(schedule, midnights + DAY) - scheduled_seconds(schedule, midnights)
