"""From the sorted entries of a log to each station's repairs and working time, in scheduled time."""

import math
import statistics
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from evaluator import InputError
from evaluator.line import Schedule
from studies.files.formats.cells import name_key
from studies.files.formats.text import listed
from studies.fitting.log import Entry, Log
from studies.fitting.result import RowCount
from studies.fitting.sorting import Sorting, Verdict
from studies.fitting.states import Counted

_DAY = timedelta(days=1)
_SHORTEST_SILENCE = 4 * 3600
#: Keeps two stops of one minute from touching, which would make them one.
_APART = timedelta(milliseconds=1)


class Span(NamedTuple):
    """In scheduled seconds, with the row that it comes from and the number of stops that it sums up."""

    start: float
    end: float
    row: int
    stops: int = 1

    @property
    def length(self) -> float:
        return self.end - self.start


@dataclass
class History:
    """A station's spans, by machine where the log tells its machines apart."""

    name: str
    schedule: Schedule
    spans: dict[tuple[str, Counted], list[Span]] = field(default_factory=dict)

    def of(self, *kinds: Counted, joined: bool = False) -> list[Span]:
        """If `joined`, a machine's spans that overlap or touch become one."""
        machines = dict.fromkeys(machine for machine, _ in self.spans)
        groups = ([span for kind in kinds for span in self.spans.get((machine, kind), ())] for machine in machines)
        return [span for group in groups for span in (merged(group) if joined else group)]

    def repairs(self) -> tuple[list[Span], list[int]]:
        """The joined failures without the time in which their machine was paused, and the rows that this changes."""
        repairs, changed = [], []
        for machine in dict.fromkeys(machine for machine, _ in self.spans):
            pauses = merged(self.spans.get((machine, Counted.PAUSED), ()))
            ends = [pause.end for pause in pauses]
            for span in merged(self.spans.get((machine, Counted.FAILURE), ())):
                length, position = span.length, bisect_right(ends, span.start)
                while position < len(pauses) and pauses[position].start < span.end:
                    length -= min(span.end, ends[position]) - max(span.start, pauses[position].start)
                    position += 1
                if length < span.length:
                    changed.append(span.row)
                if length >= _APART.total_seconds() or length == span.length:
                    repairs.append(span._replace(end=span.start + length))
        return repairs, changed


class Downtime:
    """The `stations` of a log by their name_key, each on the clock of its own schedule."""

    def __init__(self, sorting: Sorting, schedule_of: Callable[[str], Schedule], parallel: Mapping[str, int]) -> None:
        """`parallel` has the number of machines of each station that has several. Their stops may overlap."""
        self.log = log = sorting.log
        self.stations: dict[str, History] = {}
        self._left_out: dict[str, list[int]] = {}
        self._lengths: dict[Verdict, list[float]] = {}
        self._parallel = parallel
        self._paused_rows: list[int] = []
        unassigned = []
        for track in log.tracks():
            entries = [log.entries[position] for position in track]
            rows = list(zip(entries, (sorting.verdicts[position] for position in track)))
            if not (key := name_key(entries[0].station)):
                unassigned += rows
                continue
            history = self.stations.setdefault(key, History(entries[0].station, schedule_of(key)))
            # Machines that the line has as one station stop together, unless it gives their number.
            machine = entries[0].machine if key in self._parallel else ""
            if log.timed and not log.changes:
                rows = list(_in_sequence(rows, log.slack, has_states=sorting.has_states))
            for entry, verdict in rows:
                self._add(history, machine, entry, verdict)
        for entry, verdict in unassigned:
            self._add_unassigned(entry, verdict, schedule_of(""))
        #: Each station's stops, without those that are no failures.
        self.repairs = {key: self._repairs(key) for key in self.stations}
        if not any(self.repairs.values()):
            why = "".join(f" {len(rows):,} rows {reason}." for reason, rows in self._left_out.items())
            why += "".join(f" Counted as {each.counted}: {each.cell} ({each.rows:,})." for each in self.counts()[:10])
            raise InputError(
                f"no stop is left to fit; check the log, the shifts and what is excluded.{why}", *sorting.warnings
            )
        self.first, self.last = _extent(log)

    def scheduled(self, schedule: Schedule) -> float:
        return schedule.elapsed(self.last) - schedule.elapsed(self.first)

    def overlaps_are_one(self, key: str) -> bool:
        """Parallel machines fail each on its own, so unless the log names them, each row is one machine's."""
        named = any(machine for machine, _ in self.stations[key].spans)
        return self.log.timed and (key not in self._parallel or named)

    def counts(self) -> tuple[RowCount, ...]:
        """How the rows were counted, by the cell that decided it; nothing if all are plain failures."""
        if all(mark is None and counted is Counted.FAILURE for counted, mark in self._lengths):
            return ()
        counts = (
            RowCount(str(mark or "any other row"), counted.label, len(lengths), sum(lengths) / 3600)
            for (counted, mark), lengths in self._lengths.items()
            if counted
        )
        return tuple(sorted(counts, key=lambda count: -count.hours))

    def warnings(self) -> Iterator[str]:
        total = len({entry.row for entry in self.log.entries})
        for reason, rows in self._left_out.items():
            yield f"Rows that {reason} were left out: {listed(sorted(rows), 5)} ({len(rows):,} of {total:,})."
        if rows := sorted(self._paused_rows):
            yield (
                "Failures count only for the time outside an excluded or unscheduled stop of their station. "
                f"That shortens or removes those in these rows: {listed(rows, 5)}."
            )

    def silences(self, schedule: Schedule) -> list[float]:
        """The stretches without any stop that are too long to be chance, and so were probably not scheduled."""
        if period := self.log.period:
            starts = sorted({entry.start for entry in self.log.entries})
            between = (schedule.elapsed(later) - schedule.elapsed(start + period) for start, later in pairwise(starts))
            return [gap for gap in between if gap > _SHORTEST_SILENCE]
        if not self.log.timed and period is None:
            return self._silent_weekdays(schedule)
        on_schedule = (history for history in self.stations.values() if history.schedule == schedule)
        spans = merged(span for history in on_schedule for span in history.of(*Counted))
        gaps = [following.start - span.end for span, following in pairwise(spans)]
        if len(gaps) < 20:
            return []
        # The longest of n exponential gaps exceeds ln n + 7 means about once in a thousand logs.
        limit = statistics.median(gaps) / math.log(2) * (math.log(len(gaps)) + 7)
        return [gap for gap in gaps if gap > max(limit, _SHORTEST_SILENCE)]

    def _silent_weekdays(self, schedule: Schedule) -> list[float]:
        days = [self.first + number * _DAY for number in range((self.last - self.first).days)]
        logged = {entry.start.weekday() for entry in self.log.entries}
        silent = [_scheduled_on(schedule, day) for day in days if day.weekday() not in logged]
        return list(filter(None, silent)) if len(self.log.entries) >= 20 else []

    def _repairs(self, key: str) -> list[Span]:
        if not self.overlaps_are_one(key):
            return self.stations[key].of(Counted.FAILURE)
        repairs, changed = self.stations[key].repairs()
        self._paused_rows += changed
        return repairs

    def _span(self, schedule: Schedule, entry: Entry) -> Span:
        start = schedule.elapsed(entry.start)
        if self.log.timed:
            return Span(start, schedule.elapsed(entry.end or entry.start), entry.row)
        if self.log.period:
            on_shift = schedule.elapsed(entry.start + self.log.period) > start
        else:
            on_shift = not self.log.dated or _scheduled_on(schedule, entry.start) > 0
        return Span(start, start + on_shift * entry.length.total_seconds(), entry.row)

    def _add(self, history: History, machine: str, entry: Entry, verdict: Verdict) -> None:
        span = self._span(history.schedule, entry)
        if verdict.counted is None:
            self._left_out.setdefault("say that the station was running", []).append(entry.row)
        elif span.length:
            self._lengths.setdefault(verdict, []).append(span.length)
            spans = history.spans.setdefault((machine, verdict.counted), [])
            # The count of a row holds for all its causes together, and with 0 the stop before goes on.
            if entry.stops is not None and spans and (entry.stops == 0 or spans[-1].row == entry.row):
                spans[-1] = spans[-1]._replace(end=spans[-1].end + span.length)
            else:
                spans.append(span._replace(stops=entry.stops) if entry.stops else span)
        elif verdict.counted is Counted.FAILURE and (entry.stops != 0 or entry.length):
            reason = {None: "have no end or duration", entry.start: "have no length"}.get(
                entry.end, "lie outside the shifts"
            )
            self._left_out.setdefault(reason, []).append(entry.row)

    def _add_unassigned(self, entry: Entry, verdict: Verdict, schedule: Schedule) -> None:
        """A pause without a station, such as a holiday, is one of all stations. A failure cannot be given to any."""
        if verdict.counted is not Counted.PAUSED:
            self._left_out.setdefault("name no station", []).append(entry.row)
            return
        self._lengths.setdefault(verdict, []).append(self._span(schedule, entry).length)
        for key, history in self.stations.items():
            named = {machine for machine, _ in history.spans if machine}
            for machine in named or [""] * self._parallel.get(key, 1):
                history.spans.setdefault((machine, Counted.PAUSED), []).append(self._span(history.schedule, entry))


def _extent(log: Log) -> tuple[datetime, datetime]:
    """The time that a log covers."""
    first, last = min(entry.start for entry in log.entries), max(entry.start for entry in log.entries)
    if log.period:
        return first, last + log.period
    if log.timed or log.period is not None:
        return first, max(entry.end or entry.start for entry in log.entries)
    return _midnight(first), _midnight(last) + _DAY


def _in_sequence(
    rows: list[tuple[Entry, Verdict]], slack: timedelta, *, has_states: bool
) -> Iterator[tuple[Entry, Verdict]]:
    """A machine's entries, each moved within the `slack` of its timestamp so that it follows the one before."""
    if slack and not has_states:
        # Of the stops that begin in one minute, only the last can be long.
        rows = sorted(rows, key=lambda row: (row[0].start, row[0].length))
    starts = {entry.start for entry, _ in rows}
    free = datetime.min
    for entry, verdict in rows:
        if entry.end and entry.length:
            start, end = entry.start, entry.end
            if has_states and abs(free - start) <= max(slack, timedelta(seconds=1)):
                start, end = free, free + entry.length
            elif timedelta(0) <= free - start < slack and not free == start == _midnight(start):
                start, end = free + _APART, free + _APART + entry.length
            # Systems that cut a stop at midnight often end its first part at 23:59.
            if end.time() >= time(23, 59) and _midnight(end) + _DAY in starts:
                end = _midnight(end) + _DAY
            entry, free = entry._replace(start=start, end=end), max(free, end)
        yield entry, verdict


def _midnight(moment: datetime) -> datetime:
    return datetime.combine(moment.date(), time())


def _scheduled_on(schedule: Schedule, day: datetime) -> float:
    return schedule.elapsed(_midnight(day) + _DAY) - schedule.elapsed(_midnight(day))


def merged(spans: Iterable[Span]) -> list[Span]:
    """The spans in order, with those that overlap or touch joined into one, under the row of the longer."""
    joined: list[Span] = []
    for span in sorted(spans):
        if joined and span.start <= joined[-1].end:
            last = joined[-1]
            joined[-1] = Span(last.start, max(last.end, span.end), span.row if span.length > last.length else last.row)
        else:
            joined.append(span)
    return joined
