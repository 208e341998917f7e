"""What is asked of a design: an objective, limits and costs."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any

from evaluator import Faults, InputError, Line
from optimizer.units import in_line_units, read_quantity

OBJECTIVES = ("throughput", "space", "wip", "profit")
# The fields that may be written with a unit, and whether each is a rate or a duration.
_IS_RATE = {"min_throughput": True, "space_cost": True, "holding_cost": True, "max_lead_time": False}


@dataclass(frozen=True)
class Problem:
    """An objective and any combination of limits. These are also the keys of a line file's `[problem]`.

    Space is the sum of each capacity times its buffer's `footprint`. Profit per time unit is `revenue` for each good
    part, less `space_cost` for each unit of space, `holding_cost` for each part in the line, and the `fixed_cost` of
    each buffer that exists. A buffer exists if it is larger than the least size that its model and batches allow.

    Rates, costs and times are in the line's time unit, unless written with their own, as in "55/h" or "20 min".
    Without an `objective` it is "profit" if there is a `revenue`, "space" if there is a `min_throughput`, and otherwise
    "throughput". `max_group_space` limits the space of each named group of buffers. Giving `min_population` or
    `max_population` makes a closed loop's population a decision.
    """

    objective: str | None = None
    _: KW_ONLY
    max_space: float | None = None
    max_wip: float | None = None
    min_throughput: float | str | None = None
    max_lead_time: float | str | None = None
    revenue: float | None = None
    space_cost: float | str | None = None
    holding_cost: float | str | None = None
    max_buffers: int | None = None
    max_group_space: Mapping[str, float] | None = field(default=None, hash=False)
    min_population: int | None = None
    max_population: int | None = None

    def __post_init__(self) -> None:
        with Faults() as faults:
            for key, value in vars(self).items():
                if value is not None:
                    self.__dict__[key] = _checked(faults, key, value)
        if self.min_population and self.max_population and self.min_population > self.max_population:
            raise InputError(
                f"min_population is {self.min_population} but max_population is {self.max_population}; "
                "lower the first or raise the second."
            )

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Problem":
        """A problem from a line file's `[problem]` table."""
        with Faults() as faults, faults.at("problem"):
            return cls(**faults.table(data, [f.name for f in fields(cls)]))

    def to_dict(self) -> dict[str, Any]:
        """The fields that are set; `from_dict` gives an equal problem back."""
        return {key: dict(x) if isinstance(x, Mapping) else x for key, x in vars(self).items() if x is not None}

    def resolved(self, line: Line) -> "Problem":
        """The same problem checked against `line`, with its objective named and plain numbers in the line's unit."""
        changes: dict[str, Any] = {}
        with Faults() as faults:
            for key, rate in _IS_RATE.items():
                if isinstance(text := getattr(self, key), str):
                    changes[key] = in_line_units(faults, key, text, line, rate=rate)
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
            if self.objective == "profit" and self.revenue is None:
                faults.add("the objective is profit, but revenue is missing; give the revenue for each good part.")
        inferred = "profit" if self.revenue is not None else "throughput" if self.min_throughput is None else "space"
        return replace(self, objective=self.objective or inferred, **changes)


def problem_for(line: Line, problem: Problem | None) -> Problem:
    """The resolved problem of a call: the one given, or else the line's own."""
    if not isinstance(line, Line):
        raise InputError(f"line is a {type(line).__name__}; give a Line, from read_line or Line.from_dict.")
    if not isinstance(problem, Problem):
        problem = Problem.from_dict(line.problem if problem is None else problem)
    return problem.resolved(line)


def _checked(faults: Faults, key: str, value: Any) -> Any:
    if isinstance(value, str) and key in _IS_RATE:
        try:
            _checked(faults, key, read_quantity(key, value, rate=_IS_RATE[key]).number)
        except InputError as error:
            faults.found += error.faults
        return value
    match key:
        case "objective":
            faults.choice(key, value, OBJECTIVES)
            return value
        case "max_buffers":
            return faults.whole(key, value)
        case "min_population" | "max_population":
            return faults.whole(key, value, least=1, most=1e8)
        case "max_group_space":
            if not isinstance(value, Mapping):
                return faults.add(f"{key} must be a table of group names and their limits, such as {{cell = 20}}.")
            return {faults.text("a group", name): _amount(faults, f"{key}.{name}", x) for name, x in value.items()}
        case "max_lead_time":
            return faults.number(key, value)
        case _:
            return _amount(faults, key, value)


def _amount(faults: Faults, key: str, value: Any) -> float:
    number = float(faults.number(key, value, least=0))
    return int(number) if number.is_integer() and number < 1e15 else number
