"""A design with its figures, and the designs that stand beside an answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evaluator import Line, Performance, ThroughputRange
from evaluator.line import FrozenTable


class Purchase(NamedTuple):
    """An upgrade that is bought. `gain` is the throughput that an answer would lose without it; else None."""

    name: str
    cost: float
    gain: float | None = None


@dataclass(frozen=True, kw_only=True)
class Design:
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
    #: What the purchases and the added places cost.
    investment: float = 0.0
    #: Where the line has uncertain figures. If its evaluation is slow, a design beside the answer may have none.
    throughput_range: ThroughputRange | None = field(default=None, repr=False)
    #: The share of the plausible lines on which it keeps the limits, if any limit depends on them.
    chance: float | None = None

    @property
    def upgrades(self) -> tuple[str, ...]:
        """The names of the purchases."""
        return tuple(purchase.name for purchase in self.purchases)

    @property
    def line(self) -> Line:
        """The line with this design. If upgrades were weighed, it has those that are bought and offers no more."""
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
            "upgrades": list(self.upgrades),
            "purchases": [purchase._asdict() for purchase in self.purchases],
            "throughput_range": self.throughput_range and self.throughput_range.to_dict(),
            "performance": performance,
            "verified": self.verified and self.verified.to_dict(),
        }


@dataclass(frozen=True, kw_only=True)
class Baseline(Design):
    """What an answer is compared with, simulated on the same random numbers. `kind` is "today" or "even_split"."""

    kind: str


@dataclass(frozen=True, kw_only=True)
class Alternative(Design):
    """A design that keeps the limits and asks for less than the answer does.

    `kind` is "leaner" if it takes far less space for nearly the same throughput, and "few_changes" if it is the best
    that alters only one or two of today's buffers. It is "no_upgrades" if it is the best with buffers alone, and
    "no_margin" if it is the answer without the problem's confidence: that one keeps the limits only on the given line.
    """

    kind: str
