"""Metrics and options in words."""

from collections.abc import Sequence

from evaluator import Line
from evaluator.line import SECONDS, TIME_UNITS
from optimizer.problem.metrics import SERVICES

#: The name of each measure of service in a sentence.
SERVICE_NAMES = {"fill_rate": "fill rate", "on_time": "share of calls on time"}


def spoken(line: Line, measure: str, value: float, digits: int = 4) -> str:
    """A value of one kind of `Measure`, with its unit."""
    if measure == "investment":
        return money(value)
    if measure in SERVICES:
        return f"{100 * value:.{max(digits - 1, 3)}g}%"
    measure = measure.replace("lead_time_quantile", "lead_time")
    seconds, parts = line.seconds_per_unit, " units" if line.model == "continuous" else " parts"
    tick = "cycle" if line.model == "synchronous" and line.machines[0].cycle_time == 1 else "time unit"
    if measure in ("throughput", "profit"):
        what = parts if measure == "throughput" else ""
        value, unit = (value * SECONDS["h"] / seconds, f"{what}/h") if seconds else (value, f"{what} per {tick}")
    elif measure == "lead_time" and seconds:
        # As in the reports: the unit in which it is easiest to read.
        easiest = next((name for name in TIME_UNITS if value * seconds < 180 * SECONDS[name]), "h")
        value, unit = value * seconds / SECONDS[easiest], f" {easiest}"
    elif measure == "lead_time":
        unit = f" {tick}s"
    elif measure == "space":
        plain = line.model != "continuous" and all(buffer.footprint == 1 for buffer in line.buffers)
        unit = " m of buffer" if "pitch" in line.units.of_keys else " places" if plain else " units of space"
    else:
        unit = " buffers" if measure in ("buffers", "changes") else parts
    if value == 1 and unit in (" places", " buffers", " parts"):
        unit = unit.removesuffix("s")
    return (f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}") + unit


def option_in_words(name: str, kind: str, entry: str | float) -> str:
    """An upgrade by its name, or the entry of a decision, as in "crews.Cell = 3" and "all.lot × 0.5"."""
    return str(entry) if kind == "upgrade" else f"{name} {'×' if kind == 'factor' else '='} {entry:,.10g}"


def money(value: float, currency: str = "") -> str:
    """A sum, with cents only where it is small. A currency's sign stands before it, and a name after."""
    sign, amount = "-" * (value < 0), f"{abs(value):,.0f}" if abs(value) >= 1000 else f"{abs(value):.6g}"
    if len(currency) == 1 and not currency.isalpha():
        return sign + currency + amount
    return f"{sign}{amount} {currency}".rstrip()


def article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def chance_in_words(chance: float) -> str:
    """A sample shows neither certainty nor the lack of any chance."""
    if not 0.001 <= chance <= 0.999:
        return "over 99.9%" if chance > 0.5 else "under 0.1%"
    return f"{chance:.{0 if 0.01 <= chance <= 0.985 else 1}%}"


def share(value: float) -> str:
    """A tolerance, without trailing zeros."""
    return f"{100 * value:.6g}%"
