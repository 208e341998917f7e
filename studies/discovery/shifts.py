"""When a line or a station was scheduled to work, from the silences that return every day or every week."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from evaluator import Bools, Floats, Ints

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
#: The weekday of 1 January 1970.
_THURSDAY = 3
#: Shifts begin and end on multiples of this many minutes.
_GRID = 5
_SHORTEST_SILENCE = 5 * _MINUTE
#: A silence of this length is taken for time off, even if the log shows it only twice.
_NIGHT = 2 * _HOUR
#: A time of day is off shift if it is silent on this share of the working days, and chance explains that this rarely.
_MOST_DAYS, _BY_CHANCE = 0.8, 1e-5


@dataclass(frozen=True)
class Clock:
    """A clock that stands still from each of `stops` to the matching one of `restarts`."""

    stops: Floats
    restarts: Floats

    @classmethod
    def running(cls) -> "Clock":
        return cls(np.empty(0), np.empty(0))

    @cached_property
    def _lost(self) -> Floats:
        """The time lost before each pause, and after the last."""
        return np.append(0, np.cumsum(self.restarts - self.stops))

    def read(self, times: Floats) -> Floats:
        """What it shows at these times."""
        if not len(self.stops):
            return times
        over = np.searchsorted(self.restarts, times, "right")
        return np.minimum(times, np.append(self.stops, np.inf)[over]) - self._lost[over]

    def real(self, readings: Floats) -> Floats:
        """The times at which it shows these readings."""
        return readings + self._lost[np.searchsorted(self.stops - self._lost[:-1], readings, "left")]

    def with_pauses(self, stops: Floats, restarts: Floats) -> "Clock":
        """With more pauses, in real time, which may overlap those that it has."""
        stops, restarts = np.sort(np.append(self.stops, stops)), np.sort(np.append(self.restarts, restarts))
        apart = stops[1:] > restarts[:-1]
        return Clock(stops[np.append(True, apart)], restarts[np.append(apart, True)]) if len(stops) else self


class Calendar(NamedTuple):
    """`shifts` and `days` are as in a line file; None is always. `clock` stands still when nobody worked off shift."""

    shifts: str | None
    days: str | None
    clock: Clock
    #: The days of the usual working week on which nothing was made.
    holidays: int = 0


def silences(stamps: Floats, least: float) -> tuple[Floats, Floats]:
    """The starts and the ends of the gaps between sorted stamps that are longer than `least`, and than some minutes."""
    long = np.diff(stamps) > max(least, _SHORTEST_SILENCE)
    return stamps[:-1][long], stamps[1:][long]


def find_calendar(stamps: Floats) -> Calendar:
    """From sorted stamps, in seconds since 1970."""
    begins, ends = silences(stamps, 3 * np.quantile(np.diff(stamps), 0.75))
    if not len(begins):
        return Calendar(None, None, Clock.running())
    origin = _start_of_day(begins, ends)
    days = np.unique((stamps - origin) // _DAY).astype(np.int64)
    minutes = (origin + days[:, None] * _DAY) + (np.arange(_DAY // _MINUTE) + 0.5) * _MINUTE
    seen = (minutes > stamps[0]) & (minutes < stamps[-1])
    silent = np.searchsorted(begins, minutes) > np.searchsorted(ends, minutes)
    active = (seen & ~silent).sum(axis=1)
    # The log may hold only a few minutes of its first and last day.
    working = (active >= np.quantile(active, 0.75) / 4) | ~seen.all(axis=1)
    on_shift = ~_daily_silence(silent[working], seen[working])
    weekdays, holidays = _working_week(days[working])
    edges = np.flatnonzero(np.diff(on_shift, prepend=False, append=False)).reshape(-1, 2) * _MINUTE + origin
    hours = None if on_shift.all() and (weekdays.all() or not origin) else ",".join(map(_hours, edges.tolist()))
    scheduled = (days[working, None, None] * _DAY + edges).reshape(-1, 2)
    return Calendar(hours, _days(weekdays), _clock(begins, ends, scheduled), holidays)


def _start_of_day(begins: Floats, ends: Floats) -> int:
    """The time of day at which work most often starts again after a long silence. Night shifts then stay whole."""
    long = ends - begins >= _NIGHT
    if not long.any():
        return 0
    restarts, lengths = (ends[long] + _MINUTE) % _DAY, (ends - begins)[long]
    soon_after = (restarts[None, :200] - restarts[:200, None]) % _DAY < _HOUR / 2
    best = np.argmax(soon_after @ np.sqrt(lengths[:200]))
    return int(restarts[best] // (_GRID * _MINUTE)) * _GRID * _MINUTE


def _daily_silence(silent: Bools, seen: Bools) -> Bools:
    """The minutes of the day that are off shift. The arguments have a row for each working day."""
    from scipy.special import bdtrc

    times, out_of = (silent & seen).sum(axis=0), seen.sum(axis=0)
    off = (times >= _MOST_DAYS * out_of) & (times >= 2)
    if off.all():
        return ~off
    usual = max((silent & seen)[:, ~off].sum() / max(seen[:, ~off].sum(), 1), 0.001)
    unlikely = bdtrc(np.maximum(times - 1, 0), np.maximum(out_of, 1), usual) < _BY_CHANCE
    found = np.zeros_like(off)
    for first, last in np.flatnonzero(np.diff(off, prepend=False, append=False)).reshape(-1, 2):
        if unlikely[first:last].any() or (last - first) * _MINUTE >= _NIGHT:
            # The last stamp of a shift comes a little before its end, and the first a little after its start.
            found[-(-first // _GRID) * _GRID : last // _GRID * _GRID] = True
    return found


def _working_week(days: Ints) -> tuple[Bools, int]:
    """Which weekdays were worked at least every second time, and how often one of them was not."""
    # A stray row with a wrong year must not make a holiday of every day since.
    stretches = np.split(days, np.flatnonzero(np.diff(days) > 30) + 1)
    covered = np.concatenate([np.arange(each[0], each[-1] + 1) for each in stretches])
    worked, came = (np.bincount((each + _THURSDAY) % 7, minlength=7) for each in (days, covered))
    weekdays = 2 * worked >= came
    return weekdays, int((came - worked)[weekdays].sum())


def _clock(begins: Floats, ends: Floats, scheduled: Ints) -> Clock:
    """It stands still wherever a silence lies outside the scheduled spans, so that overtime counts as time."""
    off = Clock(np.append(-np.inf, scheduled[:, 1]), np.append(scheduled[:, 0], np.inf))
    stops, restarts = np.sort(np.append(begins, off.stops)), np.sort(np.append(ends, off.restarts))
    # Two sets of spans overlap wherever one span begins before the one before it has ended.
    both = stops[1:] < restarts[:-1]
    return Clock(stops[1:][both], restarts[:-1][both])


def _hours(span: list[int]) -> str:
    return "-".join(f"{edge % _DAY // _HOUR:02}:{edge % _HOUR // _MINUTE:02}" for edge in span)


def _days(weekdays: Bools) -> str | None:
    if weekdays.all():
        return None
    runs = [list(run) for works, run in groupby(_WEEKDAYS, lambda day: weekdays[_WEEKDAYS.index(day)]) if works]
    return ",".join(run[0] if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
