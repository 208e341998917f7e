"""Units of time, and rates and durations as a user writes them."""

import re
from typing import NamedTuple, Protocol

from evaluator.line.errors import Faults, InputError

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
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_RATE = re.compile(_NUMBER + r"(?: ?(?:(?:parts?|pieces|pcs|jobs|units) ?)?(?:/|per ) ?([a-z]+))?")
_DURATION = re.compile(_NUMBER + r"(?: ?([a-z]+))?")


class _Timed(Protocol):
    @property
    def seconds_per_unit(self) -> float | None: ...


class Quantity(NamedTuple):
    """A number, and the seconds in the unit that it was written in; None if it has no unit."""

    number: float
    seconds: float | None


def read_quantity(key: str, text: str, *, rate: bool) -> Quantity:
    """Read a rate such as "55/h", or a duration such as "20 min"."""
    words = re.sub(r" ?[jpu]ph$", "/h", " ".join(text[:100].lower().split()))
    match = (_RATE if rate else _DURATION).fullmatch(words)
    if match is None or len(text) > 100 or (match[2] and TIME_WORDS.get(match[2]) not in TIME_UNITS):
        example = "55/h" if rate else "20 min"
        raise InputError(f"{key} is {text[:60]!r}; give a number, or one with s, min or h, such as {example!r}.")
    return Quantity(float(match[1]), SECONDS[TIME_WORDS[match[2]]] if match[2] else None)


def in_line_units(faults: Faults, key: str, text: str, line: _Timed, *, rate: bool) -> float:
    number, seconds = read_quantity(key, text, rate=rate)
    if seconds is None:
        return number
    if line.seconds_per_unit is None:
        faults.add(f"{key} is {text!r}, but the line has no time unit; give it one, or leave the unit out here.")
        return number
    return number * line.seconds_per_unit / seconds if rate else number * seconds / line.seconds_per_unit


def rate_in_words(line: _Timed, rate: float) -> str:
    """A rate of parts for a message: per hour, if the line has a time unit."""
    if line.seconds_per_unit is None:
        return f"{rate:.4g} parts per time unit"
    return f"{rate * SECONDS['h'] / line.seconds_per_unit:.4g} parts/h"
