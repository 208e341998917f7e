"""A front on which every point may have its own upgrades."""

import heapq
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from evaluator import Floats
from optimizer.buying.bias import Biases
from optimizer.buying.choice import choose, prove_all
from optimizer.buying.contest import Cap, Contest
from optimizer.buying.market import Market, Variant
from optimizer.problem.goal import THROUGHPUT, UNCONVERGED, Measure, measure_of
from optimizer.searches.dominance import undominated
from optimizer.searches.fronts import FRONT_SEARCHES

# So many gaps get a contest, where a design takes less than this long and where it takes longer.
_GAPS, _QUICK_SECONDS, _FEW_GAPS = 14, 0.01, 4
# A gap's contest starts from good neighbours, so it gets so many rounds and this share of the usual effort.
_ROUNDS, _EFFORT = 2, 0.3


class Point(NamedTuple):
    variant: Variant
    figures: Floats


class Ladder:
    """`trace` searches; the `envelope` is read off all designs that any variant has been given."""

    def __init__(self, market: Market, caps: Sequence[Cap]) -> None:
        self.market, self.caps, self.whole = market, tuple(caps), Contest(market, caps)
        self.against, self.proved = str(market.request.against), False

    def trace(self) -> None:
        market, whole = self.market, self.whole
        choose(whole, [market.bare, market.richest], _ROUNDS, _EFFORT)
        if (last := whole.leader) is None:
            return
        limited = not whole.goal(last).known.all()
        if limited and (biases := Biases(market)).matter:
            biases.measure(last, whole.best(last))
        if prove_all(whole, front=True):
            self.proved = bool((market.bias == 1).all())
            return
        cheapest = Contest(market, self.caps, self.against)
        choose(cheapest, [market.bare, last], _ROUNDS if limited else 0)
        first = cheapest.leader or last
        self._fill(Point(first, cheapest.best(first)), Point(last, whole.best(last)))
        if market.request.search == "optuna":
            for variant in dict.fromkeys(point.variant for point in self.envelope()):
                with market.spending(variant.scout) as box:
                    FRONT_SEARCHES["optuna"](box, whole.aim(variant), self.cost(variant), variant.scout.seed)

    def _fill(self, first: Point, last: Point) -> None:
        """Find the best point in the middle of the largest gap, again and again."""
        gaps: list[tuple[float, int, float, Point, float, Point]] = []
        turns = count()

        def add(low: float, left: Point, high: float, right: Point) -> None:
            area = (high - low) * (right.figures[THROUGHPUT] - left.figures[THROUGHPUT])
            heapq.heappush(gaps, (-area, next(turns), low, left, high, right))

        add(self.amount(first), first, self.amount(last), last)
        for _ in range(_GAPS if first.variant.scout.box.evaluator.seconds < _QUICK_SECONDS else _FEW_GAPS):
            rank, _, low, left, high, right = heapq.heappop(gaps)
            if rank >= 0:
                return
            bound = (low + high) / 2
            contest = Contest(self.market, [*self.caps, Cap("cost", self.against, bound)])
            choose(contest, dict.fromkeys([left.variant, right.variant]), _ROUNDS, _EFFORT)
            middle = Point(leader, contest.best(leader)) if (leader := contest.leader) else left
            add(low, left, bound, middle)
            add(bound, middle, high, right)

    def cost(self, variant: Variant) -> Measure:
        return measure_of(variant.scout.goal.choices, self.against)

    def amount(self, point: Point) -> float:
        return float(point.figures @ self.cost(point.variant).weights)

    def undominated(self, points: Sequence[Point]) -> list[Point]:
        throughputs = np.array([point.figures[THROUGHPUT] for point in points])
        return [points[i] for i in undominated(np.array([self.amount(point) for point in points]), throughputs)]

    def envelope(self) -> list[Point]:
        """Unconverged designs are a last resort."""
        points = []
        for variant in sorted(self.market.variants, key=lambda variant: variant.cost):
            seen = variant.scout.box.answers()
            seen = seen[self.whole.aim(variant).holds(seen)]
            rows = undominated(seen @ self.cost(variant).weights, seen[:, THROUGHPUT])
            points += [Point(variant, figures) for figures in seen[rows]]
        return self.undominated([point for point in points if not point.figures[UNCONVERGED]] or points)
