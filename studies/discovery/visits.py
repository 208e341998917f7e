"""The rows of a log as visits: one part's stay at one station."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from evaluator import Bools, Floats, Ints

_ARRAYS = ("part", "station", "machine", "start", "end", "rejected", "guessed")


@dataclass
class Findings:
    """What the steps of a discovery have to tell. `flaws` counts what was wrong with the log, by kind."""

    flaws: Counter[str] = field(default_factory=Counter)
    assumptions: list[str] = field(default_factory=list)
    unknowns: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Visits:
    """Arrays with an entry for each visit. Times are in seconds.

    A log with one scan a station has it in `end`, and NaN in `start`.
    """

    #: The names of the stations, by their number.
    names: list[str]
    part: Ints
    station: Ints
    #: Tells the parallel machines of a station apart; 0 if the log does not.
    machine: Ints
    start: Floats
    end: Floats
    #: Whether the log marks the part as bad here.
    rejected: Bools
    #: Whether a time is not from the log, because a scan was missed.
    guessed: Bools
    #: The step of the log's clock.
    resolution: float

    def __len__(self) -> int:
        return len(self.part)

    def __getitem__(self, chosen: Ints | Bools) -> "Visits":
        return replace(self, **{name: getattr(self, name)[chosen] for name in _ARRAYS})

    def __add__(self, other: "Visits") -> "Visits":
        joined: dict[str, Any] = {name: np.append(getattr(self, name), getattr(other, name)) for name in _ARRAYS}
        return replace(self, **joined)

    @cached_property
    def has_starts(self) -> bool:
        return not np.isnan(self.start).all()

    @cached_property
    def time(self) -> Floats:
        """The first stamp of each visit."""
        return np.fmin(self.start, self.end)

    @cached_property
    def at(self) -> list[Ints]:
        """For each station, the positions of its visits in the order of time."""
        order = np.lexsort((self.end, self.time, self.station))
        return np.split(order, np.searchsorted(self.station[order], np.arange(1, len(self.names))))

    @cached_property
    def goes_on(self) -> Bools:
        """Whether the next visit is of the same part. This needs the order that `by_part` gives."""
        return np.append(self.part[1:] == self.part[:-1], False)

    @property
    def is_first(self) -> Bools:
        return ~np.roll(self.goes_on, 1)

    @cached_property
    def reuses_numbers(self) -> bool:
        """Whether a number visits a station about twice or more, on average."""
        pairs = np.sort(self.part * len(self.names) + self.station)
        return len(self) >= 1.9 * (1 + int(np.count_nonzero(np.diff(pairs))))

    def by_part(self) -> "Visits":
        return self[np.lexsort((self.end, self.time, self.part))]

    def stamps(self, chosen: Ints | slice = slice(None)) -> Floats:
        """All logged times of these visits, in order."""
        logged = ~self.guessed[chosen]
        times = np.append(self.start[chosen][logged], self.end[chosen][logged])
        return np.sort(times[np.isfinite(times)])

    def renamed(self, names: list[str], numbers: Ints) -> "Visits":
        """With station `numbers[i]` in place of station i. The visits of a station with number -1 are left out."""
        return replace(self, names=names, station=numbers[self.station])[numbers[self.station] >= 0]

    def pooled(self, names: list[str], numbers: Ints) -> "Visits":
        """As `renamed`, where stations that get the same number become the machines of one."""
        return replace(self, machine=self.station * (self.machine.max() + 1) + self.machine).renamed(names, numbers)


def paired(events: Visits) -> Visits:
    """Join each entry (a start alone) with the exit (an end alone) that follows it at the same station."""
    is_exit = np.isnan(events.start)
    events = events[np.lexsort((is_exit, events.time, events.station, events.part))]
    is_exit = np.isnan(events.start)
    opens = events.goes_on & (events.station == np.roll(events.station, -1)) & ~is_exit & np.roll(is_exit, -1)
    end = np.where(opens, np.roll(events.end, -1), events.end)
    rejected = events.rejected | (opens & np.roll(events.rejected, -1))
    return replace(events, end=end, rejected=rejected)[~np.roll(opens, 1)]


def without_repeats(visits: Visits, findings: Findings) -> Visits:
    """Make one visit of a part's rows that follow each other at one station.

    A second cycle straight after the first, as in a repeated test, lengthens the visit. Any other repeat is dropped.
    """
    again = ~visits.is_first & (visits.station == np.roll(visits.station, 1))
    findings.flaws["repeated scans"] += int(again.sum())
    pause = visits.start - np.roll(visits.end, 1)
    second_cycle = (pause >= 0) & (pause < (visits.end - visits.start) / 2)
    counts = ~again | second_cycle | np.isnan(np.roll(visits.end, 1))
    firsts = np.flatnonzero(~again)
    lasts = np.append(firsts[1:], len(visits)) - 1
    end = np.fmax.reduceat(np.where(counts, visits.end, np.nan), firsts)
    return replace(visits[firsts], end=end, rejected=visits.rejected[lasts])


def with_both_stamps(visits: Visits) -> Visits:
    """Guess the start or the end that a visit lacks, from the usual length of a visit at its station."""
    if not visits.has_starts:
        return visits
    lengths = visits.end - visits.start
    known = [lengths[own][np.isfinite(lengths[own])] for own in visits.at]
    usual = np.array([np.median(each) if len(each) else np.nan for each in known])[visits.station]
    start, end = (
        np.where(np.isnan(a), b, a) for a, b in [(visits.start, visits.end - usual), (visits.end, visits.start + usual)]
    )
    return replace(visits, start=start, end=end, guessed=visits.guessed | np.isnan(lengths))


def rows_out_of_order(rows: Visits) -> int:
    """How many rows step back in time, in the order that suits the file best: by time, by part or by station."""
    groupings = [np.ones(len(rows) - 1, dtype=bool)]
    groupings += [same for key in (rows.part, rows.station) if (same := key[1:] == key[:-1]).mean() > 0.45]
    steps = [np.diff(times) for times in (rows.time, np.fmax(rows.start, rows.end))]
    return min(int((same & (sign * step < 0)).sum()) for same in groupings for step in steps for sign in (1, -1))


def resolution_of(times: Floats) -> float:
    """The coarsest step on which nearly all of the times lie."""
    sample = times[np.isfinite(times)][:10_000]
    for step in (60, 6, 1, 0.6, 0.1, 0.01):
        if np.mean(np.abs((sample + step / 2) % step - step / 2) < 1e-4) > 0.98:
            return step
    return 0.001
