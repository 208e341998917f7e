"""Numbers, units and users' names as they are shown."""

import math
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from evaluator import Buffer, Line, Performance
from evaluator.line import SECONDS, TIME_UNITS

#: How a station spends its time. Only plants have the last two.
STATES = ("working", "down", "starved", "blocked", "setup", "awaiting_operator")
# Controls, lone surrogates, line breaks, and the marks that reverse the direction of what follows.
_UNSAFE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
_DIRECTION_MARKS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


def harmless(text: str) -> str:
    """Text with its control characters spelled out."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in _UNSAFE_CATEGORIES or c in _DIRECTION_MARKS else c for c in text
    )


def number(value: float | None, digits: int = 4) -> str:
    """A result to `digits` significant digits; a dash where there is none."""
    if value is None or not math.isfinite(value):
        return "-"
    if not 1e-8 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:.{max(digits - 1 - magnitude, 0)}f}"


def given(value: float | None, digits: int = 6) -> str:
    """A number that the user gave or could give, such as a capacity: without trailing zeros."""
    text = number(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def percent(share: float, decimals: int | None = None) -> str:
    """By default with one decimal, or two where the first would be the only digit."""
    decimals = decimals or (2 if 5e-5 <= abs(share) < 0.00995 else 1)
    return f"{share:z.{decimals}%}"


def change(share: float) -> str:
    return "+" * (share >= 5e-5) + percent(share)


def counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


class Unit(NamedTuple):
    """A unit for people, and how many of it make one of the line's own."""

    name: str
    factor: float = 1.0

    def number(self, value: float | None, digits: int = 4) -> str:
        return number(None if value is None else value * self.factor, digits)

    def amount(self, value: float) -> str:
        return f"{self.number(value)} {self.name}"

    def name_for(self, count: float) -> str:
        """One place, but two places."""
        singulars = {"places": "place", "parts": "part", "units of space": "unit of space"}
        return singulars.get(self.name, self.name) if count == 1 else self.name

    def counted(self, count: float) -> str:
        """A number that the user gave or could give, with this unit."""
        return f"{given(count * self.factor)} {self.name_for(count * self.factor)}"

    def title(self, label: str) -> str:
        """The heading of a column or an axis. Money has the user's currency, and so no unit."""
        return f"{label} [{self.name}]" if self.name else label


def _tick(line: Line) -> str:
    return "cycle" if line.model == "synchronous" and line.machines[0].cycle_time == 1 else "time unit"


def part_unit(line: Line) -> Unit:
    return Unit("units" if line.model == "continuous" else "parts")


def space_unit(line: Line) -> Unit:
    if "pitch" in line.units.of_keys:
        return Unit("m of buffer")
    plain = line.model != "continuous" and all(buffer.footprint == 1 for buffer in line.buffers)
    return Unit("places" if plain else "units of space")


def space_of(line: Line, capacities: Sequence[float]) -> float:
    return round(sum(size * buffer.footprint for size, buffer in zip(capacities, line.buffers)), 9)


def rate_unit(line: Line) -> Unit:
    """Per hour where the line's time unit is known."""
    parts, seconds = part_unit(line).name, line.seconds_per_unit
    return Unit(f"{parts}/h", SECONDS["h"] / seconds) if seconds else Unit(f"{parts} per {_tick(line)}")


def speed_unit(line: Line) -> Unit:
    """That of the stations' speeds, as the user wrote them."""
    per, seconds = line.units.of_keys.get("rate"), line.seconds_per_unit
    return Unit(f"{part_unit(line).name}/{per}", SECONDS[per] / seconds) if per and seconds else rate_unit(line)


def pace_of(line: Line, position: int) -> str:
    """A station's cycle time, or its speed on a line that was written in speeds."""
    if "rate" not in line.units.of_keys:
        return duration(line, line.cycle_times[position], 3)
    speed = line.machines[position].batch / line.cycle_times[position] * speed_unit(line).factor
    return f"{given(speed, 4)}/{line.units.of_keys['rate']}"


def time_unit(line: Line, typical: float, preferred: str = "") -> Unit:
    """The `preferred` unit if that is one, else the unit in which a duration of about `typical` is easiest to read."""
    if (seconds := line.seconds_per_unit) is None:
        return Unit(f"{_tick(line)}s")
    easiest = next((name for name in TIME_UNITS if typical * seconds < 180 * SECONDS[name]), "h")
    name = preferred if preferred in TIME_UNITS else easiest
    return Unit(name, seconds / SECONDS[name])


def duration(line: Line, time: float, digits: int = 4) -> str:
    """A time that the user gave, in the unit in which it is easiest to read."""
    unit = time_unit(line, time)
    return f"{given(time * unit.factor, digits)} {unit.name}" if line.time_unit else given(time, digits)


def travel_time(buffer: Buffer, capacity: float) -> float:
    return buffer.travel_time + buffer.travel_per_place * capacity


def states_of(performance: Performance) -> list[tuple[str, Sequence[float]]]:
    """The name of each state that is worth showing, with every station's share of its time on shift in it."""
    shares = [(state.replace("_", " "), on_shift(performance, getattr(performance, state))) for state in STATES]
    return shares[:4] + [each for each in shares[4:] if any(each[1])] if performance.working else []


def on_shift(performance: Performance, shares: Sequence[float]) -> Sequence[float]:
    """The stations' shares of the whole week, as shares of their own time on shift."""
    return [share / schedule.share for share, schedule in zip(shares, performance.line.schedules)]


def title_of(line: Line) -> str:
    return line.name or f"Line of {counted(len(line.machines), 'station')}"


def money_unit(line: Line, currency: str | None = None) -> Unit:
    """Money flows like parts."""
    per = "per hour" if line.time_unit else f"per {_tick(line)}"
    return Unit(f"{currency} {per}" if currency else per, rate_unit(line).factor)
