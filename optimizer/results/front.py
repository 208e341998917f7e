"""The designs that trade throughput against inventory, space, lead time or money."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evaluator.analysis import uncertain_figures
from optimizer.problem.statement import WORTH_REBUILDING
from optimizer.problem.wording import article, listed, spoken
from optimizer.results.designs import Baseline, Design
from optimizer.results.solution import RESULT_FORMAT, Solution, html_page

#: What a front can be against, each with its name in a sentence.
COSTS = {"wip": "WIP", "space": "space", "lead_time": "lead time", "investment": "investment"}
_SERVICE_UNITS = {"fill_rate": "of parts at once", "on_time": "of calls on time"}


@dataclass(frozen=True, kw_only=True)
class Front:
    """The result of `pareto_front`, which has an example. `print` shows it in a few sentences.

    Attributes
    ----------
    solutions
        In order of rising throughput. None has both less throughput and more of `against` than another.
    of, against
        What is gained, which is the throughput or a service; and the cost.
    knee
        The solution after which more of the cost buys least.
    today
        The line's own design, if it has one.
    stopped, notes, tolerance, evaluations, seconds
        As in `Solution`.

    Examples
    --------
    >>> from bufopt import Line, Problem, pareto_front
    >>> line = Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10}] * 2)
    >>> front = pareto_front(line, Problem(max_space=3), against="space", evaluation="ddx", verify=False)
    >>> [row["space"] for row in front.rows()]
    [0, 1, 2, 3]
    """

    solutions: tuple[Solution, ...] = field(repr=False)
    against: str
    knee: Solution
    today: Baseline | None
    stopped: str
    notes: tuple[str, ...]
    evaluations: int
    seconds: float = field(compare=False)
    tolerance: float = 0.0
    of: str = "throughput"

    @property
    def at_todays_cost(self) -> Solution | None:
        """The design that makes most with no more of `against` than today's has; None if today's makes more."""
        return next(reversed(self._as_good_as_today()), None)

    @property
    def at_todays_throughput(self) -> Solution | None:
        """The design that makes today's throughput with the least of `against`; None if today's has less."""
        return next(iter(self._as_good_as_today()), None)

    def cost(self, design: Design) -> float:
        """A design's amount of `against`."""
        return cost_of(design, self.against)

    @property
    def advice(self) -> tuple[str, ...]:
        """Sentences that compare like with like: today's cost, today's throughput, and then the knee."""
        return self.advice_beside("today's")

    def advice_beside(self, whose: str) -> tuple[str, ...]:
        """The `advice`, with other words for the line's own design, such as "the changed line's"."""
        name, sentences = COSTS.get(self.against, self.against), []
        if self.today and (design := self.at_todays_cost):
            gain = design.value / (self.today.value or 1e-9) - 1
            if gain >= WORTH_REBUILDING and self.against == "investment":
                sentences.append(
                    f"At no cost the line could {self._verb} {self._rate(design)} instead of {self._rate(self.today)} "
                    f"({gain:+.1%}){self._space(design)}."
                )
            elif gain >= WORTH_REBUILDING:
                sentences.append(
                    f"With {whose} {name} of {self._cost(self.today)} the line could {self._verb} "
                    f"{self._rate(design)} instead of {self._rate(self.today)} ({gain:+.1%}){self._space(design)}."
                )
        if self.today and (design := self.at_todays_throughput):
            saving = 1 - self.cost(design) / (self.cost(self.today) or 1)
            if self.cost(self.today) and saving >= WORTH_REBUILDING:
                sentences.append(
                    f"{whose.capitalize()} {self._rate(self.today)} need {self._a_cost_of}only {self._cost(design)} "
                    f"instead of {self._cost(self.today)} ({-saving:+.0%}){self._space(design)}."
                )
        if self.today and not sentences and len(self.solutions) > 1 and self.against != "investment":
            sentences.append(f"No design of this front beats {whose} {self._point(self.today)} on both counts.")
        if len(self.solutions) == 1:
            return (*sentences, f"One design beats all others: {self._point(self.knee)}{self._space(self.knee)}.")
        knee = f"The knee is {self._point(self.knee)}{self._space(self.knee)}; beyond it, more {name} gains less."
        return (*sentences, knee)

    def overview(self, count: int = 12) -> list[int]:
        """The positions of about `count` designs: both ends, those that the advice names, and others in the gaps."""
        named = (self.solutions[0], self.solutions[-1], self.knee, self.at_todays_cost, self.at_todays_throughput)
        shown = [i for i, design in enumerate(self.solutions) if any(design is each for each in named)]
        points = np.array([(self.cost(design), design.value) for design in self.solutions])
        points /= np.maximum(np.ptp(points, axis=0), 1e-300)
        while len(shown) < min(count, len(points)):
            to_nearest = np.linalg.norm(points[:, None] - points[shown], axis=2).min(axis=1)
            shown.append(int(to_nearest.argmax()))
        return sorted(set(shown))

    def rows(self) -> list[dict[str, Any]]:
        """A tidy table for CSV or pandas: a row a solution, and a last one for today's design.

        `point` is "front", "knee" or "today". Each buffer has a column "NAME.capacity", and each return track
        one "NAME.pallets". Each decision has a column, named as its `vary`.
        """
        points: list[tuple[str, Design]] = [("knee" if each is self.knee else "front", each) for each in self.solutions]
        if self.today:
            points.append(("today", self.today))
        spends = self.against == "investment" or any(design.investment or design.upgrades for _, design in points)
        decisions = list(self.knee.decisions)
        return [_row(point, design, decisions, spends=spends) for point, design in points]

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON values; `knee` and the two designs that match today's are positions in `solutions`."""
        return {
            "format": RESULT_FORMAT,
            **vars(self),
            "solutions": [solution.to_dict() for solution in self.solutions],
            "knee": self.solutions.index(self.knee),
            "today": self.today and self.today.to_dict(),
            "at_todays_cost": self.at_todays_cost and self.solutions.index(self.at_todays_cost),
            "at_todays_throughput": self.at_todays_throughput and self.solutions.index(self.at_todays_throughput),
            "advice": list(self.advice),
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        return "\n".join([*self.advice, *self._small_print()])

    def _repr_html_(self) -> str:
        rows = self.rows()
        return html_page(
            self.advice, [rows[i] for i in self.overview()] + rows[len(self.solutions) :], self._small_print()
        )

    def _as_good_as_today(self) -> list[Solution]:
        if self.today is None:
            return []
        least, most = self.today.value, self.cost(self.today)
        return [design for design in self.solutions if design.value >= least and self.cost(design) <= most]

    def _small_print(self) -> list[str]:
        if len(self.solutions) == 1:
            return list(self.notes)
        first, last = self._point(self.solutions[0]), self._point(self.solutions[-1])
        return [f"The front has {len(self.solutions)} designs, from {first} to {last}.", *self.notes]

    @property
    def _a_cost_of(self) -> str:
        """The words before an amount of the cost. Space is plain from its unit."""
        return "" if self.against == "space" else f"{article(COSTS.get(self.against, self.against))} of "

    @property
    def _verb(self) -> str:
        return "make" if self.of == "throughput" else "deliver"

    def _rate(self, design: Design) -> str:
        amount = spoken(design.line, self.of, design.value)
        return f"{amount} {_SERVICE_UNITS[self.of]}" if self.of in _SERVICE_UNITS else amount

    def _cost(self, design: Design) -> str:
        amount = self.cost(design)
        return spoken(design.line, self.against, amount) if self.against in COSTS else f"{amount:,.10g}"

    def _space(self, design: Design) -> str:
        """What a design takes, beside its cost."""
        places = [] if self.against == "space" else [spoken(design.line, "space", design.space)]
        others = [*design.upgrades, *(x.name for x in design.settings if x.changed and x.vary != self.against)]
        return f", with {takes}" if (takes := listed([*others, *places])) else ""

    def _point(self, design: Design) -> str:
        return f"{self._rate(design)} at {self._a_cost_of}{self._cost(design)}"


def cost_of(design: Design, against: str) -> float:
    if against not in COSTS:
        return design.decisions[against]
    return getattr(design if against in ("space", "investment") else design.figures, against)


def _row(point: str, design: Design, decisions: list[str], *, spends: bool) -> dict[str, Any]:
    line, spread = design.line, design.throughput_range
    uncertain = uncertain_figures(line)
    rates = ["throughput", "throughput_per_hour"] if line.time_unit else ["throughput"]
    keys = [*rates, "wip", "lead_time", *(_SERVICE_UNITS if line.customers else ())]
    return {
        "point": point,
        **{key: getattr(design.performance, key) for key in keys},
        "space": design.space,
        **({"investment": design.investment, "upgrades": "; ".join(design.upgrades)} if spends else {}),
        **({"throughput_low": spread and spread.low, "throughput_high": spread and spread.high} if uncertain else {}),
        **{vary: design.decisions.get(vary) for vary in decisions},
        **({"chance": design.chance} if uncertain else {}),
        **({} if design.population is None else {"population": design.population}),
        **{f"verified_{key}": getattr(design.verified, key) for key in [*keys, "half_width"] if design.verified},
        **{f"{buffer.name}.capacity": buffer.capacity for buffer in line.buffers},
        **{f"{track}.pallets": count for track, count in design.pallets.items()},
    }
