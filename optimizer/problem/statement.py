"""What is asked of a design: an objective, limits and costs."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import Any

from evaluator import Faults, InputError, Line
from evaluator.analysis import uncertain_figures
from evaluator.line import (
    FrozenTable,
    as_table,
    checked_fields,
    in_line_units,
    key,
    keys_of,
    period_length,
    read_quantity,
)
from optimizer.problem.metrics import METRICS, SERVICES, Metric
from optimizer.problem.years import MOST_HOURS, needed_year, read_payback, yearly_amount

OBJECTIVES = ("throughput", "space", "wip", "profit", "investment", *SERVICES)
USUAL_SERVICE_LEVEL = 0.95
#: Where space is free, this much throughput is given up rather than ask for places that stay nearly empty.
USUAL_TOLERANCE = 0.0005
#: A smaller share is no gain that anybody would rebuild a buffer for, or could see afterwards.
WORTH_REBUILDING = 0.002
# The sample of plausible lines cannot show a rarer miss.
_MOST_CONFIDENCE = 0.999


def _amount(faults: Faults, name: str, value: Any) -> float:
    number = float(faults.number(name, value, least=0))
    return int(number) if number.is_integer() and number < 1e15 else number


def _rate(faults: Faults, name: str, value: Any) -> float | str:
    """A number, or text with a unit, which is kept until the line is known."""
    if not isinstance(value, str):
        return _amount(faults, name, value)
    _amount(faults, name, _number_in(faults, name, value, rate=True))
    return value


def _cost(faults: Faults, name: str, value: Any) -> float | str:
    """As a rate, or for a year."""
    return _rate(faults, name, value) if yearly_amount(value) is None else str(value)


def _currency(faults: Faults, name: str, value: Any) -> str:
    if not isinstance(value, str) or not 0 < len(value.strip()) <= 10 or any(map(str.isdigit, value)):
        faults.refuse(name, value, "give a short name or a sign, such as EUR or $", "wrong_type")
    return str(value).strip()


def _duration(faults: Faults, name: str, value: Any) -> float | str:
    if not isinstance(value, str):
        return faults.number(name, value)
    faults.number(name, _number_in(faults, name, value, rate=False))
    return value


def _number_in(faults: Faults, name: str, text: str, *, rate: bool) -> float:
    try:
        return read_quantity(name, text, rate=rate).number
    except InputError as error:
        faults.found += error.faults
        return 1


def read_share(value: Any) -> float:
    """A share, or a percentage as text; NaN for anything else."""
    share = value
    if isinstance(value, str) and value.strip().endswith("%"):
        with suppress(ValueError):
            share = float(f"{float(value.strip()[:-1]) / 100:.12g}")
    return float(share) if isinstance(share, Real) and not isinstance(share, bool) else math.nan


def _confidence(faults: Faults, name: str, value: Any) -> float:
    if not 0 < (share := read_share(value)) <= _MOST_CONFIDENCE:
        faults.add(f"{name} is {value!r}; it must be a share above 0 and up to {_MOST_CONFIDENCE}, such as 0.9 or 90%.")
    return share


def _service(faults: Faults, name: str, value: Any) -> float:
    if not 0 < (share := read_share(value)) < 1:
        faults.refuse(name, value, "it must be a share above 0 and below 1, such as 0.98 or 98%", "out_of_range")
    return share


def _period(faults: Faults, name: str, value: Any) -> float | str:
    return value if isinstance(value, str) else faults.number(name, value)


def _tolerance(faults: Faults, name: str, value: Any) -> float:
    if 0 <= (share := read_share(value)) < 1:
        return share
    faults.add(f"{name} is {value!r}; it must be a share from 0 to below 1, such as 0.0005 or 0.05%.")
    return 0.0


def _group_limits(faults: Faults, name: str, value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        faults.add(f"{name} must be a table of group names and their limits, such as {{cell = 20}}.")
        return {}
    return FrozenTable(
        {faults.text("a group", group): _amount(faults, f"{name}.{group}", x) for group, x in value.items()}
    )


@dataclass(frozen=True)
class Problem:
    """An objective and any combination of limits. These are also the keys of a line file's `[problem]`.

    Rates, costs and times are in the line's time unit, unless written with their own, as in "55/h" or "20 min".

    Parameters
    ----------
    objective
        "throughput" or "profit" (the most); "space", "wip" or "investment" (the least). By default it is profit if
        there is a `revenue`. With a target, such as `min_throughput`, it is the investment if anything has a cost, and
        else the space. Without one it is the throughput, or the fill rate of a customer with a backlog.
    max_space, max_group_space
        Limits on the sum of each capacity times its buffer's `footprint`: of all buffers, and of each named group.
    min_throughput, max_wip, max_lead_time
        Limits on the good parts per time unit, on the mean number of parts in the line, and on their mean time in it.
    min_fill_rate, min_on_time
        For a line with customers: the share of the parts asked for that leave at once, and the share of the calls that
        are filled in full at once. "fill_rate" and "on_time" are objectives too.
    min_output, period, service_level
        At least so many parts in that share of periods; by default in 95% of shifts. A period is "shift", "day",
        "week" or a time. With a `service_level`, `max_lead_time` holds for that share of parts, not for their mean.
    max_buffers, max_changes
        How many buffers may be larger than the least size at which the line runs, and how many may be altered.
    min_population, max_population
        Either one makes a closed loop's population a variable.
    revenue, space_cost, holding_cost
        Profit per time unit is the revenue of each good part, less the cost of each unit of space, the cost of each
        part in the line, and the `fixed_cost` of each buffer that exists.
    budget, place_cost
        The investment is paid once: for upgrades, for the entries of decisions, and for each place that a buffer
        gains. Upgrades, and decisions with costs, are weighed only with a budget, a `payback` or the objective
        "investment".
    currency, hours_per_year, payback
        With a `revenue` and the hours, which are by default 52 weeks of the line's shifts, an answer has a
        `business_case`. Profit counts an investment as a cost that is spread over `payback`: years, or text such as
        "18 months". The two running costs may be given for a year too, as in "40/year".
    tolerance
        Throughput within this share of the best counts as equal, and the least space then wins. By default it is
        0.05% on fronts against WIP or lead time and wherever total space has no limit or cost, and otherwise 0.
    confidence
        How sure it must be that the long-run means keep their limits, given the `mtbf_error` and `mttr_error` of the
        data. It is no share of shifts or deliveries; those are `service_level` and `min_on_time`.

    Raises
    ------
    InputError
        If a value is not valid.

    Examples
    --------
    >>> Problem(min_throughput="55/h", max_wip=40).to_dict()
    {'max_wip': 40, 'min_throughput': '55/h'}
    """

    objective: str | None = key("text", "What to make best.", choices=OBJECTIVES)
    _: KW_ONLY
    max_space: float | None = key("size", "The most space that all buffers may take.", least=0)
    max_wip: float | None = key("number", "The most parts in the line, on average.", read=_amount)
    min_throughput: float | str | None = key("number", "The least throughput.", unit="rate", read=_rate)
    max_lead_time: float | str | None = key("number", "The longest mean lead time.", unit="time", read=_duration)
    revenue: float | None = key("number", "What a good part earns: its margin.", read=_amount)
    space_cost: float | str | None = key("number", "The cost of a unit of space.", unit="cost", read=_cost)
    holding_cost: float | str | None = key("number", "The cost of a part in the line.", unit="cost", read=_cost)
    max_buffers: int | None = key("whole", "The most buffers that may exist.")
    max_group_space: Mapping[str, float] | None = key("other", "The most space of each group.", read=_group_limits)
    min_population: int | None = key("whole", "The fewest pallets of a closed loop.", least=1, most=1e8)
    max_population: int | None = key("whole", "The most pallets of a closed loop.", least=1, most=1e8)
    max_changes: int | None = key("whole", "The most of today's buffers that may be altered.", format=2)
    tolerance: float | str | None = key(
        "number", "Throughput within this share of the best counts as equal.", unit="share", read=_tolerance, format=2
    )
    budget: float | None = key("number", "The most that upgrades and added places may cost.", read=_amount, format=2)
    place_cost: float | None = key("number", "What a place added to a buffer costs, once.", read=_amount, format=2)
    confidence: float | str | None = key(
        "number",
        "How sure the long-run means must be to keep the limits, given uncertain data.",
        unit="share",
        read=_confidence,
        format=2,
    )
    currency: str | None = key("text", "The name or sign of money, such as EUR or $.", read=_currency)
    hours_per_year: float | None = key("number", "The line's working hours in a year.", most=MOST_HOURS)
    payback: float | str | None = key("number", "The years in which an investment must pay back.", read=read_payback)
    min_fill_rate: float | str | None = key(
        "number", "The least share of the parts asked for that leave at once.", unit="share", read=_service
    )
    min_on_time: float | str | None = key(
        "number", "The least share of the calls that are filled in full at once.", unit="share", read=_service
    )
    min_output: float | None = key("number", "The fewest good parts in a period.", read=_amount)
    period: float | str | None = key("number", "A shift, a day, a week or a time.", unit="time", read=_period)
    service_level: float | str | None = key(
        "number", "The share of periods, or of parts, for which the limit must hold.", unit="share", read=_service
    )

    def __post_init__(self) -> None:
        with Faults() as faults:
            self.__dict__.update(checked_fields(faults, Problem, vars(self)))
        if self.min_population and self.max_population and self.min_population > self.max_population:
            raise InputError(
                f"min_population is {self.min_population} but max_population is {self.max_population}; "
                "lower the first or raise the second."
            )

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Problem":
        """A problem from a line file's `[problem]` table."""
        with Faults() as faults, faults.at("problem"):
            return cls(**faults.table(data, PROBLEM_KEYS))

    def to_dict(self) -> dict[str, Any]:
        """The fields that are set; `from_dict` gives an equal problem back."""
        return as_table(self)

    def resolved(self, line: Line) -> "Problem":
        """The same problem checked against `line`, with its objective named and plain numbers in the line's unit."""
        changes: dict[str, Any] = {}
        with Faults() as faults:
            for name, declared in PROBLEM_KEYS.items():
                if (amount := yearly_amount(getattr(self, name))) is not None:
                    changes[name] = amount / needed_year(faults, name, line, self.hours_per_year)
                elif declared.unit and name != "period" and isinstance(text := getattr(self, name), str):
                    changes[name] = in_line_units(faults, name, text, line, rate=declared.unit != "time")
            changes |= self._resolved_promises(faults, line)
            groups = {buffer.group: None for buffer in line.buffers if buffer.group}
            for group in self.max_group_space or ():
                if groups:
                    faults.choice("group in max_group_space", group, groups)
                else:
                    faults.add(f"max_group_space limits {group!r}, but no buffer has a group; give its buffers one.")
            if (self.min_population or self.max_population) and line.population is None:
                faults.add(
                    "the problem bounds the population, but the line is not a closed loop; give it a population."
                )
            if self.max_changes is not None and line.capacities is None:
                faults.add("max_changes counts changes to today's buffers, but some have no capacity; give each one.")
            if self.objective == "profit" and self.revenue is None:
                faults.add("the objective is profit, but revenue is missing; give the revenue for each good part.")
            if self.confidence is not None and not uncertain_figures(line):
                faults.add(
                    f"confidence is {self.confidence}, but no figure is uncertain",
                    "give stations that fail an mtbf_error or mttr_error, as `bufopt fit` or --uncertainty 20% does",
                    code="no_uncertainty",
                )
            if self.payback is not None and self.revenue is None:
                remedy = "give the margin of a good part as revenue"
                faults.add("payback is given, but nothing earns money", remedy, code="missing", key="revenue")
            elif self.payback is not None or self.hours_per_year is not None:
                needed_year(faults, "payback" if self.payback else "hours_per_year", line, self.hours_per_year)
            if (self.budget is not None or self.objective == "investment") and not self.has_prices(line):
                asked = "the objective is investment" if self.budget is None else f"budget is {self.budget:,.10g}"
                remedy = "list upgrades in the line, or give a place_cost"
                faults.add(f"{asked}, but nothing has a cost", remedy, code="no_costs")
        return replace(self, objective=self.objective or self._usual_objective(line), **changes)

    def _resolved_promises(self, faults: Faults, line: Line) -> dict[str, Any]:
        """Check the limits on service and on quantiles, and give the period in the line's unit."""
        asked = [f"min_{name}" for name in SERVICES if getattr(self, f"min_{name}") is not None]
        asked += ["objective"] * (self.objective in SERVICES)
        for name in asked if not line.customers else ():
            problem = f"{name} is {getattr(self, name)}, but the line has no customer"
            faults.add(problem, "add one, with its demand", code="no_customer", key=name)
        if self.period is not None and self.min_output is None:
            faults.refuse("period", self.period, "it is that of min_output, so give that too", "missing")
        if self.service_level is not None and self.min_output is None and self.max_lead_time is None:
            remedy = "it belongs to min_output or max_lead_time; for deliveries, give min_on_time or min_fill_rate"
            faults.refuse("service_level", self.service_level, remedy, "missing")
        if self.confidence is not None and (asked or self.min_output is not None or self.service_level is not None):
            remedy = "it goes only with limits on throughput, WIP, levels and the mean lead time, so leave it out"
            faults.refuse("confidence", self.confidence, remedy, "conflict")
        if self.min_output is not None:
            try:
                return {"period": period_length(line, self.period or "shift")}
            except InputError as error:
                faults.found += error.faults
        return {}

    def _usual_objective(self, line: Line) -> str:
        if self.revenue is not None:
            return "profit"
        if all(getattr(self, metric.limit) is None for metric in METRICS if metric.sign > 0):
            # A customer with a backlog gets all that it asks for sooner or later, so throughput would tell nothing.
            return "fill_rate" if any(customer.backlog for customer in line.customers) else "throughput"
        return "investment" if self.has_prices(line) else "space"

    @property
    def spends(self) -> bool:
        """Whether the investment is limited, made least, or counted against the profit."""
        in_profit = self.payback is not None and self.objective in (None, "profit")
        return self.budget is not None or self.objective == "investment" or in_profit

    def has_prices(self, line: Line) -> bool:
        """Whether there is anything to pay for. A `place_cost` of 0 says that places are free."""
        costs = [self.place_cost, *(buffer.place_cost for buffer in line.buffers)]
        return (
            bool(line.upgrades) or any(each.costs for each in line.decisions) or any(cost is not None for cost in costs)
        )

    def tolerance_in_use(self, against: str | None = None) -> float:
        """That of a resolved problem, for one design or for a front `against` a cost."""
        if self.tolerance is not None:
            return float(self.tolerance)
        if against is not None:
            return 0.0 if against == "space" else USUAL_TOLERANCE
        places_cost = self.space_cost or (self.payback and self.place_cost)
        priced = self.objective in ("space", "investment") or (self.objective == "profit" and places_cost)
        return 0.0 if priced or self.max_space is not None else USUAL_TOLERANCE


PROBLEM_KEYS = keys_of(Problem)


def bound_on(problem: Problem, metric: Metric) -> Any:
    """The limit on a metric, or None. `max_lead_time` limits the mean, or with a `service_level` the quantile."""
    if metric.limit == "max_lead_time" and bool(metric.follows) != (problem.service_level is not None):
        return None
    return getattr(problem, metric.limit)


def problem_for(line: Line, problem: Problem | None) -> Problem:
    """The resolved problem of a call: the one given, or else the line's own."""
    if not isinstance(line, Line):
        raise InputError(f"line is a {type(line).__name__}; give a Line, from read_line or Line.from_dict.")
    if not isinstance(problem, Problem):
        problem = Problem.from_dict(line.problem if problem is None else problem)
    return problem.resolved(line)
