"""A design with its figures, and the designs that stand beside an answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evaluator import Line, Performance, ThroughputRange
from evaluator.line import FrozenTable
from optimizer.problem import option_in_words


class Purchase(NamedTuple):
    """An upgrade that is bought. `gain` is the throughput that an answer would lose without it; else None."""

    name: str
    cost: float
    gain: float | None = None


class Setting(NamedTuple):
    """The chosen entry of a decision. `kind` is "value" or "factor". `cost` and `gain` are as in `Purchase`."""

    vary: str
    kind: str
    entry: float
    #: Whether it differs from today's.
    changed: bool
    cost: float
    gain: float | None = None

    @property
    def name(self) -> str:
        return option_in_words(self.vary, self.kind, self.entry)


@dataclass(frozen=True, kw_only=True)
class Design:
    """Buffer sizes, pallets, upgrades and decisions, with what they achieve."""

    capacities: tuple[float, ...]
    #: None unless the line is a closed loop.
    population: int | None
    #: The pallets of each return track, by the name of its buffer.
    pallets: Mapping[str, int] = field(default_factory=FrozenTable)
    space: float
    #: The objective by the search's evaluator: throughput, space, WIP, investment, or profit per time unit.
    objective_value: float
    #: The objective by `verified`.
    verified_value: float | None
    #: By the search's evaluator.
    performance: Performance = field(repr=False)
    #: By simulation, or exact; None if it was not checked.
    verified: Performance | None = field(repr=False)
    purchases: tuple[Purchase, ...] = ()
    #: One for each decision that was weighed.
    settings: tuple[Setting, ...] = ()
    #: What the purchases, the settings and the added places cost.
    investment: float = 0.0
    #: That of the problem, if it has one.
    currency: str = ""
    #: Where the line has uncertain figures. If its evaluation is slow, a design beside the answer may have none.
    throughput_range: ThroughputRange | None = field(default=None, repr=False)
    #: The share of the plausible lines on which it keeps the limits, if any limit depends on them.
    chance: float | None = None
    #: The "output_quantile" and "lead_time_quantile" at the problem's service level, where it limits them.
    quantiles: Mapping[str, float] = field(default_factory=FrozenTable)

    @property
    def upgrades(self) -> tuple[str, ...]:
        """The names of the purchases."""
        return tuple(purchase.name for purchase in self.purchases)

    @property
    def decisions(self) -> dict[str, float]:
        """The chosen value or factor of each decision that was weighed, by its `vary`."""
        return {setting.vary: setting.entry for setting in self.settings}

    @property
    def changes(self) -> tuple[str, ...]:
        """In words, the upgrades and the settings in which it differs from today's line."""
        return (*self.upgrades, *(setting.name for setting in self.settings if setting.changed))

    @property
    def finished_stock(self) -> float:
        """The places in the buffers of the line's customers."""
        return sum(self.capacities[self.line.caller_buffers[customer.name]] for customer in self.line.customers)

    @property
    def places_cost(self) -> float:
        """The part of the investment that goes into added places."""
        return round(self.investment - sum(x.cost for x in self.purchases) - sum(x.cost for x in self.settings), 6)

    @property
    def line(self) -> Line:
        """The line with this design. It no longer lists the upgrades and decisions that were weighed."""
        return self.performance.line

    @property
    def figures(self) -> Performance:
        """The best that are known: `verified`, or else `performance`."""
        return self.verified or self.performance

    @property
    def value(self) -> float:
        """The objective by `figures`."""
        return self.objective_value if self.verified_value is None else self.verified_value

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON values. The figures at the top level are those of `performance`."""
        performance = self.performance.to_dict()
        headline = ("throughput", "throughput_per_hour", "wip", "lead_time")
        return {
            **{key: list(value) if isinstance(value, tuple) else value for key, value in vars(self).items()},
            **{key: performance[key] for key in headline if key in performance},
            "pallets": dict(self.pallets),
            "quantiles": dict(self.quantiles),
            "finished_stock": self.finished_stock,
            "upgrades": list(self.upgrades),
            "purchases": [purchase._asdict() for purchase in self.purchases],
            "decisions": self.decisions,
            "settings": [setting._asdict() for setting in self.settings],
            "throughput_range": self.throughput_range and self.throughput_range.to_dict(),
            "performance": performance,
            "verified": self.verified and self.verified.to_dict(),
        }


@dataclass(frozen=True, kw_only=True)
class Baseline(Design):
    """The design that an answer is compared with. It is simulated on the same random numbers as the answer.

    Attributes
    ----------
    kind
        "today" for the line as it is, or "even_split" if the line has no capacities of its own.
    capacities, space, line, performance, verified
        As in `Solution`.

    Examples
    --------
    >>> from bufopt import Problem, optimize
    >>> line = Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10}] * 3, [8, 0])
    >>> baseline = optimize(line, Problem(max_space=8), evaluation="ddx", verify=False).baseline
    >>> baseline.kind, baseline.capacities
    ('today', (8, 0))
    """

    kind: str


@dataclass(frozen=True, kw_only=True)
class Alternative(Design):
    """A design that keeps the limits and asks for less than the answer does.

    `kind` is "leaner" if it takes far less space for nearly the same throughput, and "few_changes" if it is the best
    that alters only one or two of today's buffers. It is "no_upgrades" if it is the best with buffers alone, and
    "no_margin" if it is the answer without the problem's confidence: that one keeps the limits only on the given line.
    """

    kind: str
