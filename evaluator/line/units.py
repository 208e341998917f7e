"""Units of time, and rates and durations as a user writes them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from evaluator.line.errors import Fault, Faults, InputError
from evaluator.line.schedule import WEEK, Schedule, days_in_a_week, shift_lengths

SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
#: The units in which a line may be written.
TIME_UNITS = ("s", "min", "h")
TIME_WORDS = {
    word: unit
    for unit, spellings in {
        "ms": "ms msec millisecond milliseconds",
        "s": "s sec secs second seconds sek sekunden secondes seg segundos",
        "min": "m mn min mins minute minutes minuten minutos",
        "h": "h hr hrs hour hours stunde stunden std heure heures hora horas",
        "d": "d day days tag tage jours dias",
    }.items()
    for word in spellings.split()
}
#: The spans that a rate may also be per. How long they are depends on the line's calendar.
PERIODS = ("shift", "day", "week")
PERIOD_WORDS = {
    word: period
    for period, spellings in {
        "shift": "shift schicht turno",
        "day": "d day workday tag jour dia",
        "week": "week wk woche semaine semana",
    }.items()
    for word in spellings.split()
}
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
# What is counted may be named, as in "800 parts a day". A span may have a length, as in "800/7.5 h".
_RATE = re.compile(_NUMBER + r"(?: ?(?:[a-z]+ ?)??(?:/|\bper |\ban? ) ?(\d+\.?\d*)? ?([a-z]+))?")
_DURATION = re.compile(_NUMBER + r"(?: ?()([a-z]+))?")


class _Timed(Protocol):
    @property
    def seconds_per_unit(self) -> float | None: ...


class _Scheduled(_Timed, Protocol):
    @property
    def shifts(self) -> str | None: ...

    @property
    def days(self) -> str | None: ...


@dataclass(frozen=True)
class WrittenUnits:
    """The units in which a line was written. They change no result, but reports and saved files keep them."""

    #: By key: "s", "min" or "h". For `rate` and `stops` it is the unit that they are per, and for `pitch` it is "m".
    of_keys: Mapping[str, str] = field(default_factory=dict)
    #: The pack size of each station that has one.
    packs: Mapping[str, int] = field(default_factory=dict)


class Quantity(NamedTuple):
    """A number and its unit: one of `TIME_UNITS`, for a rate also one of `PERIODS`, or None."""

    number: float
    unit: str | None


def read_quantity(key: str, text: str, *, rate: bool) -> Quantity:
    """Read a rate such as "55/h", "800/day" or "800/16 h", or a duration such as "20 min"."""
    words = re.sub(r" ?[bjpu]p([hm])$", r"/\1", " ".join(text[:100].lower().split()))
    if len(text) <= 100 and (match := (_RATE if rate else _DURATION).fullmatch(words)):
        number, length, word = match.groups()
        unit = (rate and PERIOD_WORDS.get(word)) or TIME_WORDS.get(word)
        if (word is None or unit in (*TIME_UNITS, *PERIODS)) and float(length or 1) > 0:
            return Quantity(float(number) / float(length or 1), unit)
    units, example = ("per s, min, h, shift, day or week", "55/h") if rate else ("with s, min or h", "20 min")
    remedy = f"give a number, or one {units}, such as {example!r}"
    raise InputError(Fault(f"{key} is {text[:60]!r}", remedy, code="unreadable", key=key, value=text))


def read_rate(faults: Faults, key: str, value: object) -> object:
    """Check a rate above 0, which is a number or text such as "55/h". Text stays text."""
    if not isinstance(value, str):
        return faults.number(key, value)
    try:
        if not 1e-30 < read_quantity(key, value, rate=True).number < 1e30:
            faults.refuse(key, value, "it must lie above 0, and below 1e30", "out_of_range")
    except InputError as error:
        faults.found += error.faults
    return value


def seconds_in(unit: str, shifts: str | None = None, days: str | None = None) -> float:
    """The seconds in a unit of time. A shift, a day and a week count only their time on shift.

    Without `shifts` they count round the clock. A shift is the mean of the listed ones.
    """
    if unit not in PERIODS:
        return SECONDS[unit]
    week = WEEK * Schedule.parse(shifts, days).share
    if unit == "week":
        return week
    return week / days_in_a_week(days) / (len(shift_lengths(shifts)) if unit == "shift" else 1)


def calendar_question(period: str) -> str:
    """The remedy for a rate per shift, day or week on a line without shifts."""
    hours = {"shift": 8, "day": 16, "week": 80}[period]
    return (
        f"how many working hours has a {period}? Write them in its place, as in /{hours}h, or give the line its shifts "
        "and days, such as 06:00-14:00,14:00-22:00 and mon-fri"
    )


def in_line_units(faults: Faults, key: str, text: str, line: _Scheduled, *, rate: bool) -> float:
    """A rate or a duration as a number in the line's time unit."""
    number, unit = read_quantity(key, text, rate=rate)
    if unit is None:
        return number
    if line.seconds_per_unit is None:
        problem = f"{key} is {text!r}, but the line has no time unit"
        faults.add(problem, "give it one, or leave the unit out here", code="no_unit", key=key, value=text)
    elif unit in PERIODS and not line.shifts:
        faults.refuse(key, text, calendar_question(unit), "no_calendar")
    else:
        seconds = seconds_in(unit, line.shifts, line.days)
        return number * line.seconds_per_unit / seconds if rate else number * seconds / line.seconds_per_unit
    return number


def rate_in_words(line: _Timed, rate: float) -> str:
    """A rate of parts for a message: per hour, if the line has a time unit."""
    if line.seconds_per_unit is None:
        return f"{rate:.4g} parts per time unit"
    return f"{rate * SECONDS['h'] / line.seconds_per_unit:.4g} parts/h"
