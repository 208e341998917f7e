"""Shifts, days and weeks as spans of a line's scheduled time."""

from evaluator.line.errors import Faults, InputError
from evaluator.line.structure import Structure
from evaluator.line.units import PERIODS, in_line_units, seconds_in


def period_length(line: Structure, period: float | str, key: str = "period") -> float:
    """A period in the line's time unit. It may be a number, a text such as "8 h", or one of `PERIODS`.

    A day and a week count only their time on shift, and a shift is the mean of the listed ones. `key` names the value
    in an `InputError`.
    """
    with Faults() as faults:
        if not isinstance(period, str):
            return faults.number(key, period)
        if (word := period.strip().lower()) not in PERIODS:
            try:
                return faults.number(key, in_line_units(faults, key, period, line, rate=False))
            except InputError:
                faults.refuse(key, period, 'give "shift", "day", "week", or a time such as "8 h"', "wrong_type")
        elif word == "shift" and not line.shifts:
            remedy = 'how long is a shift? Give the line shifts, such as "06:00-14:00,14:00-22:00", or write "8 h"'
            faults.refuse(key, period, remedy, "no_calendar")
        elif line.seconds_per_unit is None:
            faults.refuse(key, period, "the line has no time_unit, so give it one, or give a number here", "missing")
        else:
            return seconds_in(word, line.shifts, line.days) / line.seconds_per_unit
    raise AssertionError("every other way has noted a fault")
