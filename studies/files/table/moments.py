"""Dates and times of day in a log."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from evaluator import InputError
from studies.files.formats.cells import Cell, as_text, plain

ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}

_MONTH_NAMES = (
    "jan|jän|ene feb|fev|fév mar|mär|mrz apr|abr|avr may|mai jun|juin jul|juil aug|ago|aoû|aou sep|set oct|okt|out nov "
    "dec|dez|dic|déc"
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES.split(), 1) for name in names.split("|")}
# Databases mark an unknown time with a year such as 1900 or 9999.
_YEARS = range(1971, 2200)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b[.,]? ?")
_CLOCK = re.compile(
    r"(?:^|[ t_,]+| at )(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"(?: ?(?P<half>[ap])\.?m\.?| uhr)? ?(?P<zone>z|utc|gmt)? ?(?P<offset>[+-][01]\d(?::?[0-5]\d)?)?$"
)
# 07h10, and 07.10 where it follows a date and so cannot be one.
_OTHER_CLOCK = re.compile(r"(?:\b\d\d?h\d\d|(?<=\d )\d\d?(?:\.\d\d){1,2})(?=(?: ?[ap]m| uhr)?$)")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t ]?(\d\d)(\d\d)(\d\d)?(z)?)?")
_EXPECTED = "write a date and a time such as 2024-03-05 14:30"
# Excel's day numbers and Unix's seconds and milliseconds, from about 1980 to 2100: lowest, highest, origin, step.
COUNTERS = (
    (29e3, 73e3, datetime(1899, 12, 30), timedelta(days=1)),
    (3e8, 4.1e9, datetime(1970, 1, 1), timedelta(seconds=1)),
    (3e11, 4.1e12, datetime(1970, 1, 1), timedelta(milliseconds=1)),
)


class Moment(NamedTuple):
    """What a cell says. `day` is a date, or three numbers as written, whose order only the whole log can settle."""

    day: date | tuple[int, int, int] | None
    clock: timedelta | None = None
    offset: timedelta | None = None


def parse_moment(cell: Cell) -> Moment:
    if isinstance(cell, datetime):
        return Moment(cell.date(), cell - datetime.combine(cell.date(), datetime.min.time()))
    if isinstance(cell, date):
        # A workbook gives a date and time as a date when the time is midnight.
        return Moment(cell)
    if isinstance(cell, timedelta):
        return Moment(None, cell)
    text = plain(as_text(cell)).lower()[:100]
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups()
        text = f"{year}-{month}-{day}" + (f" {hour}:{minute}:{second or '00'}{zone or ''}" if hour else "")
    elif re.fullmatch(r"\d+([.,]\d+)?", text):
        return _from_counter(float(text.replace(",", ".")))
    text = _OTHER_CLOCK.sub(lambda found: re.sub("[.h]", ":", found[0]), text)
    if (clock := _CLOCK.search(text)) is None:
        return Moment(_parse_day(text))
    day_text = text[: clock.start()]
    return Moment(_parse_day(day_text) if day_text else None, _time_of_day(clock), _offset(clock))


def to_date(day: date | tuple[int, int, int], order: str) -> date | None:
    """None if the numbers are no date in this order."""
    if isinstance(day, date):
        return day if day.year in _YEARS else None
    year, month, number = (day[order.index(part)] for part in "ymd")
    try:
        return date(year + 2000 if year < 100 else year, month, number) if year < 100 or year in _YEARS else None
    except ValueError:
        return None


def possible_orders(days: Iterable[tuple[int, int, int]]) -> list[str]:
    """The orders that make dates of most of `days`; of those that give the same dates, only the first."""
    written = sorted(set(days))
    readings = {order: tuple(to_date(day, order) for day in written) for order in ORDERS}
    fewest = min(dates.count(None) for dates in readings.values())
    best = {order: dates for order, dates in readings.items() if dates.count(None) == fewest}
    # Days mistaken for two-digit years scatter a log over decades.
    brief = {order: dates for order, dates in best.items() if len({each.year for each in dates if each}) <= 3}
    distinct: dict[tuple[date | None, ...], str] = {}
    for order, dates in (brief or best).items():
        distinct.setdefault(dates, order)
    return list(distinct.values())


def _from_counter(number: float) -> Moment:
    for lowest, highest, origin, step in COUNTERS:
        if lowest <= number <= highest:
            return parse_moment(origin + timedelta(seconds=round(number * step.total_seconds(), 1)))
    raise InputError(_EXPECTED)


@lru_cache(maxsize=4096)
def _parse_day(text: str) -> date | tuple[int, int, int]:
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bde\b|[年月日]", " ", _WEEKDAY.sub("", text)))
    named = [position for position, part in enumerate(parts) if not part.isdecimal()]
    if len(parts) != 3 or named not in ([], [0], [1]) or any(len(part) > 4 for part in parts if part.isdecimal()):
        raise InputError(_EXPECTED)
    first, second, third = (int(part) if part.isdecimal() else _month(part) for part in parts)
    if not named and len(parts[0]) < 4:
        return first, second, third
    day = to_date((first, second, third), "mdy" if named == [0] else "ymd" if len(parts[0]) == 4 else "dmy")
    if day is None:
        raise InputError("there is no such date")
    return day


def _month(name: str) -> int:
    return _MONTHS.get(name[:4]) or _MONTHS.get(name[:3], 0)


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, seconds = int(clock["hour"]), float((clock["second"] or "0").replace(",", "."))
    time = timedelta(hours=hour, minutes=int(clock["minute"]), seconds=seconds)
    if time > timedelta(hours=24) or (clock["half"] and hour > 12):
        raise InputError("there is no such time of day")
    return time + timedelta(hours=hour % 12 - hour + 12 * (clock["half"] == "p")) if clock["half"] else time


def _offset(clock: re.Match[str]) -> timedelta | None:
    if not clock["offset"]:
        return timedelta(0) if clock["zone"] else None
    digits = clock["offset"].replace(":", "")
    return int(digits[0] + "1") * timedelta(hours=int(digits[1:3]), minutes=int(digits[3:] or 0))
