"""Years in a problem: the working time of one, a payback time, and costs that are given for a year."""

import re
from typing import Any

from evaluator import Faults, Line
from evaluator.line import SECONDS, WEEK

WEEKS_PER_YEAR = 52
MOST_HOURS = 366 * 24
_MOST_YEARS = 100
_NUMBER = r"(\d+\.?\d*|\.\d+)"
_YEARS = {"": 1, "y": 1, "yr": 1, "year": 1, "month": 1 / 12, "week": 1 / WEEKS_PER_YEAR}
_PAYBACK = re.compile(rf"{_NUMBER} ?(?:({'|'.join(filter(None, _YEARS))})s?)?")
_PER_YEAR = re.compile(rf"{_NUMBER} ?(?:/ ?|per |a )(?:year|yr|y)")


def read_payback(faults: Faults, name: str, value: Any) -> float:
    """In years, from a number of them or from text such as "18 months"."""
    if not isinstance(value, str):
        return faults.number(name, value, most=_MOST_YEARS)
    if (match := _PAYBACK.fullmatch(_words(value))) and (years := float(match[1]) * _YEARS[match[2] or ""]) > 0:
        return faults.number(name, years, most=_MOST_YEARS)
    faults.refuse(name, value, "give a time above 0 in years or months, such as 2 or '18 months'", "wrong_type")
    return 1.0


def yearly_amount(value: Any) -> float | None:
    """The number in text such as "40/year"; None for anything else."""
    match = _PER_YEAR.fullmatch(_words(value)) if isinstance(value, str) else None
    return float(match[1]) if match else None


def working_hours(line: Line, given: float | None) -> float | None:
    """The hours a year that the line is scheduled to run: those `given`, or else those of its shifts."""
    if given is not None or not (line.shifts or line.days):
        return given
    return round(WEEKS_PER_YEAR * line.schedule.share * WEEK / SECONDS["h"], 6)


def year_of(line: Line, hours: float | None) -> float | None:
    """The working time of a year in the line's time unit; None if that is not known."""
    hours, seconds = working_hours(line, hours), line.seconds_per_unit
    return hours * SECONDS["h"] / seconds if hours and seconds else None


def needed_year(faults: Faults, key: str, line: Line, hours: float | None) -> float:
    """The same, where `key` cannot do without it."""
    if line.time_unit is None:
        faults.add(f"{key} counts in years, but the line has no time unit", "give it one", code="missing", key=key)
    elif working_hours(line, hours) is None:
        problem = f"{key} counts in years, but the line has no shifts that say how long it works in one"
        faults.add(problem, "give hours_per_year, such as 4000", code="missing", key="hours_per_year")
    return year_of(line, hours) or 1.0


def years_in_words(years: float) -> str:
    if years < 1 / 12:
        return "under a month"
    count, unit = (round(12 * years), "month") if years < 1.96 else (round(years, 1), "year")
    return f"{count:g} {unit}{'s' * (count != 1)}"


def _words(text: str) -> str:
    return " ".join(text[:100].lower().split())
