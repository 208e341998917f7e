"""Customers, who call for finished parts, and suppliers, who deliver raw ones. Both are "callers"."""

from collections.abc import Collection
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from evaluator.line.entries import ListEntry
from evaluator.line.errors import Faults, shown
from evaluator.line.keys import declares_keys, key
from evaluator.line.limits import MAX_CALL_QUANTITY, MAX_CV, MAX_QUANTITIES_OF_A_CALLER
from evaluator.line.schedule import WEEK, Schedule, times_of_week


def _read_quantity(faults: Faults, name: str, value: Any) -> int | tuple[int, ...]:
    if isinstance(value, str) or not isinstance(value, Collection):
        return faults.whole(name, value, least=1, most=MAX_CALL_QUANTITY)
    before = len(faults.found)
    listed = faults.items(name, value, most=MAX_QUANTITIES_OF_A_CALLER)
    quantities = tuple(faults.whole(name, each, least=0, most=MAX_CALL_QUANTITY) for each in listed)
    if not any(quantities) and len(faults.found) == before:
        faults.refuse(name, listed, "list at least one quantity above 0", "out_of_range")
    return quantities[0] if len(quantities) == 1 else quantities


@dataclass(frozen=True)
class Caller(ListEntry):
    """What customers and suppliers have in common: when they call, and for how many parts."""

    _REQUIRED = 1

    name: str = key("text", "Its name, by which its buffer refers to it.")
    quantity: int | tuple[int, ...] = key(
        "whole", "The parts of one call; or a list, from which each call draws one.", 1, least=1, read=_read_quantity
    )
    every: float | None = key("number", "The mean time between calls, in the line's scheduled time.", unit="time")
    every_cv: float = key(
        "number",
        "Standard deviation of the time between calls over its mean: 0 is clockwork, 1 is at random.",
        0.0,
        unit="share",
        least=0,
        most=MAX_CV,
    )
    at: str | None = key("text", "In place of every: the times of day of the calls, such as 10:00,18:00.")

    def __post_init__(self) -> None:
        super().__post_init__()
        with Faults() as faults:
            if not self.name.strip():
                faults.refuse("name", self.name, "give it a name", "missing")
            if self.at is None and self.every is None:
                remedy = 'give the time between calls as every, or times of day as at = "10:00,18:00"'
                faults.add("it never calls", remedy, code="missing", key="every")
            elif self.at is not None and self.every is not None:
                problem = f"at is {shown(self.at)} and every is {self.every:g}"
                faults.add(problem, "give only one of them", code="conflict", key="at", value=self.at)
            elif self.at is not None:
                times_of_week(self.at, None)
                if self.every_cv:
                    remedy = "calls at times of day are punctual, so remove it, or give every in place of at"
                    faults.refuse("every_cv", self.every_cv, remedy, "conflict")

    @property
    def quantities(self) -> tuple[int, ...]:
        """The equally likely quantities of a call."""
        return self.quantity if isinstance(self.quantity, tuple) else (self.quantity,)

    @property
    def mean_quantity(self) -> float:
        return fmean(self.quantities)

    def interval(self, days: str | None, schedule: Schedule, seconds_per_unit: float | None) -> float:
        """The mean scheduled time between calls, on a line with these days, this schedule and this time unit."""
        if self.every is not None:
            return self.every
        assert self.at and seconds_per_unit, "check_callers refuses such a line"
        return WEEK * schedule.share / seconds_per_unit / len(times_of_week(self.at, days))


@declares_keys
@dataclass(frozen=True)
class Supplier(Caller):
    """It fills its buffer at each call. What does not fit is turned away."""


@declares_keys
@dataclass(frozen=True)
class Customer(Caller):
    """It takes parts from its buffer at each call."""

    backlog: bool = key("flag", "Whether missing parts are delivered later. If not, their sale is lost.", True)
