"""When the line is meant to run."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.errors import Faults
from evaluator.line.limits import MAX_CALLS_A_DAY, MAX_SHIFTS_A_DAY

_DAY = 86_400
WEEK = 7 * _DAY
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_A_MONDAY = datetime(1970, 1, 5)
_TIME_OF_DAY = re.compile(r"(\d\d?)(?::([0-5]\d))?(?::([0-5]\d))?")
_SHIFT = re.compile(r"(\d\d?)(?::([0-5]\d))?-(\d\d?)(?::([0-5]\d))?")


@dataclass(frozen=True)
class Schedule:
    """The stretches of a week in which the line runs, in seconds from the start of Monday; no two overlap."""

    stretches: tuple[tuple[int, int], ...]
    description: str

    @classmethod
    def parse(cls, shifts: str | None, days: str | None) -> "Schedule":
        """From "06:00-14:00,14:00-22:00" and "mon-fri". A night shift belongs to the day on which it starts."""
        with Faults() as faults:
            listed = faults.items("shifts", _items(shifts or "0-24"), most=MAX_SHIFTS_A_DAY)
            daily = [_shift(faults, text) for text in listed]
            weekdays = _working_days(faults, days)
        pieces = [(day * _DAY + start, day * _DAY + end) for day in weekdays for start, end in daily]
        pieces += [(0, end - WEEK) for _, end in pieces if end > WEEK]
        return cls(_without_overlaps(pieces), f"{shifts or 'round the clock'}, {days or 'every day'}")

    @classmethod
    def union(cls, schedules: Iterable["Schedule"]) -> "Schedule":
        """When any of them runs."""
        distinct = dict.fromkeys(schedules)
        pieces = [stretch for each in distinct for stretch in each.stretches]
        return cls(_without_overlaps(pieces), "; ".join(each.description for each in distinct))

    @property
    def share(self) -> float:
        """The share of the week that is on shift."""
        return sum(end - start for start, end in self.stretches) / WEEK

    def time_on_shift(self, seconds: Floats) -> Floats:
        """The scheduled seconds up to each of these moments, which count from the start of a Monday."""
        edges = np.ravel(self.stretches)
        on_shift = np.concatenate([[0], np.diff(edges) * (np.arange(len(edges) - 1) % 2 == 0)]).cumsum()
        weeks = np.floor(seconds / WEEK)
        return np.asarray(weeks * on_shift[-1] + np.interp(seconds - weeks * WEEK, edges, on_shift))

    def moment_after(self, scheduled: float) -> float:
        """The last moment, from the start of a Monday, up to which there were only so many scheduled seconds."""
        weeks, rest = divmod(scheduled, self.share * WEEK)
        for start, end in self.stretches:
            if rest < end - start:
                return weeks * WEEK + start + rest
            rest -= end - start
        return (weeks + 1) * WEEK + self.stretches[0][0]

    def elapsed(self, moment: datetime) -> float:
        """The scheduled seconds up to `moment`, from a fixed origin: a clock that stands still between shifts."""
        weeks, rest = divmod((moment - _A_MONDAY).total_seconds(), WEEK)
        return sum(weeks * (end - start) + min(max(rest, start), end) - start for start, end in self.stretches)


def times_of_week(at: str, days: str | None) -> list[int]:
    """The seconds from the start of Monday of times such as "10:00,18:00" on each of the days, in rising order."""
    with Faults() as faults:
        daily = [_time_of_day(faults, text) for text in faults.items("at", _items(at), most=MAX_CALLS_A_DAY)]
        weekdays = _working_days(faults, days)
    return sorted((day * _DAY + time) % WEEK for day in weekdays for time in daily)


def days_in_a_week(days: str | None) -> int:
    with Faults() as faults:
        return len(_working_days(faults, days))


def shift_lengths(shifts: str | None) -> list[int]:
    """In seconds, for each shift of a day."""
    with Faults() as faults:
        return [end - start for start, end in dict.fromkeys(_shift(faults, text) for text in _items(shifts or "0-24"))]


def _working_days(faults: Faults, days: str | None) -> set[int]:
    spans = faults.items("days", dict.fromkeys(_items(days or "mon-sun")).keys(), most=len(_WEEKDAYS) ** 2)
    return {day for text in spans for day in _weekdays(faults, text)}


def _time_of_day(faults: Faults, text: str) -> int:
    found = _TIME_OF_DAY.fullmatch(text)
    time = int(found[1]) * 3600 + int(found[2] or 0) * 60 + int(found[3] or 0) if found else WEEK
    if time > _DAY:
        faults.add(f"at has {text[:60]!r}", "write times of day, as in 10:00,18:00", key="at", value=text)
    return time


def _without_overlaps(pieces: list[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    stretches: list[tuple[int, int]] = []
    for start, end in sorted(pieces):
        start, end = max(start, stretches[-1][1] if stretches else 0), min(end, WEEK)
        if start < end:
            stretches.append((start, end))
    return tuple(stretches)


def _items(text: str) -> list[str]:
    return str(text).lower().replace(" ", "").replace("–", "-").split(",")


def _shift(faults: Faults, text: str) -> tuple[int, int]:
    found = _SHIFT.fullmatch(text)
    start, end = (int(found[i]) * 3600 + int(found[i + 1] or 0) * 60 for i in (1, 3)) if found else (_DAY, _DAY)
    if start >= _DAY or end > _DAY:
        faults.add(f"shifts has {text[:60]!r}", "write times of day, as in 06:00-14:00,14:00-22:00")
    return start, end if end > start else end + _DAY


def _weekdays(faults: Faults, text: str) -> list[int]:
    ends = [name[:3] for name in text.split("-")]
    if len(ends) > 2 or not set(ends) <= set(_WEEKDAYS):
        faults.add(f"days has {text[:60]!r}", "write days of the week, as in mon-fri or mon-thu,sat")
        return []
    first, last = _WEEKDAYS.index(ends[0]), _WEEKDAYS.index(ends[-1])
    return [(first + step) % 7 for step in range((last - first) % 7 + 1)]
