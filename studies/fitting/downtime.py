"""From the sorted entries of a log to each station's repairs and working time, in scheduled time."""

import math
import statistics
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from evaluator import InputError
from evaluator.line import Schedule
from studies.files.formats.cells import name_key
from studies.files.formats.text import listed
from studies.fitting.log import Entry
from studies.fitting.result import RowCount
from studies.fitting.sorting import Sorting, Verdict
from studies.fitting.states import Counted

_DAY = timedelta(days=1)
_SHORTEST_SILENCE = 4 * 3600
#: Keeps two stops of one minute from touching, which would make them one.
_APART = timedelta(milliseconds=1)


class Span(NamedTuple):
    """In scheduled seconds, with the row that it comes from."""

    start: float
    end: float
    row: int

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


class Downtime:
    """The `stations` of a log by their name_key, each on the clock of its own schedule."""

    def __init__(self, sorting: Sorting, schedule_of: Callable[[str], Schedule], *, parallel: Iterable[str]) -> None:
        """The stations in `parallel` have several machines, whose stops may overlap."""
        self.log = log = sorting.log
        self.stations: dict[str, History] = {}
        self._left_out: dict[str, list[int]] = {}
        self._lengths: dict[Verdict, list[float]] = {}
        self._parallel = set(parallel)
        for track in log.tracks():
            entries = [log.entries[position] for position in track]
            key = name_key(entries[0].station)
            history = self.stations.setdefault(key, History(entries[0].station, schedule_of(key)))
            # Machines that the line has as one station stop together, unless it gives their number.
            machine = entries[0].machine if key in self._parallel else ""
            rows = list(zip(entries, (sorting.verdicts[position] for position in track)))
            if log.timed and not log.changes:
                rows = list(_in_sequence(rows, log.slack, has_states=sorting.has_states))
            for entry, verdict in rows:
                self._add(history, machine, entry, verdict)
        if not any(history.of(Counted.FAILURE) for history in self.stations.values()):
            why = "".join(f" {len(rows):,} rows {reason}." for reason, rows in self._left_out.items())
            why += "".join(f" Counted as {each.counted}: {each.cell} ({each.rows:,})." for each in self.counts()[:10])
            raise InputError(
                f"no stop is left to fit; check the log, the shifts and what is excluded.{why}", *sorting.warnings
            )
        self.first = min(entry.start for entry in log.entries)
        self.last = max(entry.end or entry.start for entry in log.entries)
        if not log.timed:
            self.first, self.last = _midnight(self.first), _midnight(max(entry.start for entry in log.entries)) + _DAY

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
            RowCount(str(mark or "any other row"), counted.value, len(lengths), sum(lengths) / 3600)
            for (counted, mark), lengths in self._lengths.items()
            if counted
        )
        return tuple(sorted(counts, key=lambda count: -count.hours))

    def warnings(self) -> Iterator[str]:
        total = len(self.log.entries)
        for reason, rows in self._left_out.items():
            yield f"Rows that {reason} were left out: {listed(sorted(rows), 5)} ({len(rows):,} of {total:,})."

    def silences(self, schedule: Schedule) -> list[float]:
        """The stretches without any stop that are too long to be chance, and so were probably not scheduled."""
        if not self.log.timed:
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

    def _add(self, history: History, machine: str, entry: Entry, verdict: Verdict) -> None:
        start = history.schedule.elapsed(entry.start)
        if self.log.timed:
            length = history.schedule.elapsed(entry.end or entry.start) - start
        else:
            on_shift = not self.log.dated or _scheduled_on(history.schedule, entry.start)
            length = entry.length.total_seconds() if on_shift else 0
        if verdict.counted is None:
            self._left_out.setdefault("say that the station was running", []).append(entry.row)
        elif length:
            self._lengths.setdefault(verdict, []).append(length)
            stops = entry.stops if verdict.counted is Counted.FAILURE else 1
            spans = history.spans.setdefault((machine, verdict.counted), [])
            spans += [Span(start, start + length / stops, entry.row)] * stops
        elif verdict.counted is Counted.FAILURE:
            reason = {None: "have no end or duration", entry.start: "have no length"}.get(
                entry.end, "lie outside the shifts"
            )
            self._left_out.setdefault(reason, []).append(entry.row)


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
