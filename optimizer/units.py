"""Rates and durations as a user writes and reads them."""

import re
from typing import NamedTuple

from evaluator import Faults, InputError, Line

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
}
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_RATE = re.compile(_NUMBER + r"(?: ?(?:(?:parts?|pieces|pcs|jobs|units) ?)?(?:/|per ) ?([a-z]+))?")
_DURATION = re.compile(_NUMBER + r"(?: ?([a-z]+))?")


class Quantity(NamedTuple):
    """A number, and the seconds in the unit that it was written in; None if it has no unit."""

    number: float
    seconds: float | None


def read_quantity(key: str, text: str, *, rate: bool) -> Quantity:
    """Read a rate such as "55/h", or a duration such as "20 min"."""
    words = re.sub(r" ?[jpu]ph$", "/h", " ".join(text[:100].lower().split()))
    match = (_RATE if rate else _DURATION).fullmatch(words)
    if match is None or len(text) > 100 or (match[2] and match[2] not in _SECONDS):
        example = "55/h" if rate else "20 min"
        raise InputError(f"{key} is {text[:60]!r}; give a number, or one with s, min or h, such as {example!r}.")
    return Quantity(float(match[1]), _SECONDS.get(match[2]))


def in_line_units(faults: Faults, key: str, text: str, line: Line, *, rate: bool) -> float:
    number, seconds = read_quantity(key, text, rate=rate)
    if seconds is None:
        return number
    if line.seconds_per_unit is None:
        faults.add(f"{key} is {text!r}, but the line has no time unit; give it one, or leave the unit out here.")
        return number
    return number * line.seconds_per_unit / seconds if rate else number * seconds / line.seconds_per_unit


def spoken(line: Line, measure: str, value: float, digits: int = 4) -> str:
    """A value of one of the measures in `optimizer.goal`, with its unit."""
    seconds = line.seconds_per_unit
    if measure in ("throughput", "profit"):
        parts = " parts" * (measure == "throughput")
        value, unit = (value * 3600 / seconds, f"{parts}/h") if seconds else (value, f"{parts} per time unit")
    elif measure == "lead_time":
        unit = f" {line.time_unit or 'time units'}"
    elif measure == "space":
        unit = " places" if all(buffer.footprint == 1 for buffer in line.buffers) else " units of space"
    else:
        unit = " buffers" if measure == "buffers" else " parts"
    return (f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}") + unit
