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


@dataclass(frozen=True, kw_only=True)
class Front:
    """The result of `pareto_front`, which has an example. `print` shows it in a few sentences.

    Attributes
    ----------
    solutions
        In order of rising throughput. None has both less throughput and more of `against` than another.
    against
        The cost: "wip", "space", "lead_time" or "investment".
    knee
        The solution after which more of the cost buys least.
    today
        The line's own design, if it has one.
    stopped, notes, tolerance, evaluations, seconds
        As in `Solution`.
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
        name, sentences = COSTS[self.against], []
        if self.today and (design := self.at_todays_cost):
            gain = design.figures.throughput / self.today.figures.throughput - 1
            if gain >= WORTH_REBUILDING and self.against == "investment":
                sentences.append(
                    f"At no cost the line could make {self._rate(design)} instead of {self._rate(self.today)} "
                    f"({gain:+.1%}){self._space(design)}."
                )
            elif gain >= WORTH_REBUILDING:
                sentences.append(
                    f"With {whose} {name} of {self._cost(self.today)} the line could make {self._rate(design)} instead "
                    f"of {self._rate(self.today)} ({gain:+.1%}){self._space(design)}."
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
        points = np.array([(self.cost(design), design.figures.throughput) for design in self.solutions])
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
        least, most = self.today.figures.throughput, self.cost(self.today)
        return [design for design in self.solutions if design.figures.throughput >= least and self.cost(design) <= most]

    def _small_print(self) -> list[str]:
        if len(self.solutions) == 1:
            return list(self.notes)
        first, last = self._point(self.solutions[0]), self._point(self.solutions[-1])
        return [f"The front has {len(self.solutions)} designs, from {first} to {last}.", *self.notes]

    @property
    def _a_cost_of(self) -> str:
        """The words before an amount of the cost. Space is plain from its unit."""
        return "" if self.against == "space" else f"{article(COSTS[self.against])} of "

    def _rate(self, design: Design) -> str:
        return spoken(design.line, "throughput", design.figures.throughput)

    def _cost(self, design: Design) -> str:
        return spoken(design.line, self.against, self.cost(design))

    def _space(self, design: Design) -> str:
        """What a design takes, beside its cost."""
        places = [] if self.against == "space" else [spoken(design.line, "space", design.space)]
        return f", with {takes}" if (takes := listed([*design.changes, *places])) else ""

    def _point(self, design: Design) -> str:
        return f"{self._rate(design)} at {self._a_cost_of}{self._cost(design)}"


def cost_of(design: Design, against: str) -> float:
    return getattr(design if against in ("space", "investment") else design.figures, against)


def _row(point: str, design: Design, decisions: list[str], *, spends: bool) -> dict[str, Any]:
    line, spread = design.line, design.throughput_range
    uncertain = uncertain_figures(line)
    rates = ["throughput", "throughput_per_hour"] if line.time_unit else ["throughput"]
    keys = [*rates, "wip", "lead_time"]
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
