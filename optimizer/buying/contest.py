"""One question put to all variants: how well each has done at it, and which cannot win."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.buying.market import BIASED, Market, Variant
from optimizer.problem.goal import INVESTMENT, UNUSABLE, Goal, Limit, measure_of
from optimizer.problem.infeasible import InfeasibleError, check_sizes
from optimizer.problem.spreading import is_open_ended, spread
from optimizer.problem.statement import USUAL_TOLERANCE
from optimizer.searches.fronts import descend_to
from optimizer.searches.starts import start
from optimizer.searches.table import search_named

# Objectives that differ by less than this share are equal.
_SAME = 1e-9
# A variant that is not worth a search is shown with so many more places in each buffer.
_TYPICAL_PLACES = 20


class Cap(NamedTuple):
    """A further limit, on a kind of measure that every variant has."""

    name: str
    kind: str
    bound: float


class Standing(NamedTuple):
    """Less is better, in this order. `miss` is by what share the limits are exceeded, and `loss` minus the merit."""

    miss: float
    loss: float
    cost: float
    purchases: int
    space: float


class Contest:
    """The request's problem, if need be with another `objective` and further `caps`."""

    def __init__(self, market: Market, caps: Sequence[Cap] = (), objective: str | None = None) -> None:
        request = market.request
        self.market, self.caps, self._other_objective = market, tuple(caps), objective
        self.objective = objective or str(request.problem.objective)
        usual = USUAL_TOLERANCE if self.objective in ("throughput", "profit") else 0
        #: A dearer basket must be better by this share. Even where places are fixed, it costs money.
        self.tolerance = usual if request.problem.tolerance is None or not usual else float(request.problem.tolerance)
        #: Descents know no constraints of a user's.
        self.descends = request.constraints is None
        #: The variants that have been searched. None stands for one that has no allowed design.
        self.standings: dict[Variant, Standing | None] = {}
        self._goals: dict[Variant, Goal] = {}
        self._full_search = search_named(request.search, request.constraints)

    def goal(self, variant: Variant) -> Goal:
        if variant not in self._goals:
            goal, kind = variant.scout.goal, self._other_objective
            if kind:
                free = kind == "investment" and not goal.choices.is_priced
                goal = goal.aiming_at(measure_of(goal.choices, "space" if free else kind))
            caps = [Limit(name, measure_of(goal.choices, kind), bound) for name, kind, bound in self.caps]
            self._goals[variant] = goal.limited_by(*caps) if caps else goal
        return self._goals[variant]

    def aim(self, variant: Variant) -> Goal:
        """The goal for the scout's figures that should put the true ones on the limits."""
        goal, bias = self.goal(variant), self._bias(variant)
        if (bias == 1).all():
            return goal
        factors = [1 + float(limit.measure.weights[BIASED] @ (bias - 1)) for limit in goal.limits]
        return goal.under([limit._replace(bound=limit.bound / x) for limit, x in zip(goal.limits, factors)])

    def expected(self, variant: Variant, figures: Floats) -> Floats:
        """The true figures, as far as they can be told from the scout's."""
        figures = figures.copy()
        figures[..., BIASED] *= self._bias(variant)
        return figures

    def merit(self, variant: Variant, figures: Floats) -> Floats:
        return -figures[..., INVESTMENT] if self.objective == "investment" else self.goal(variant).merit(figures)

    def best(self, variant: Variant) -> Floats:
        """The scout's figures of a variant's best design so far."""
        return variant.scout.box.best(self.aim(variant))

    def search(self, variant: Variant, *, thorough: bool = False) -> bool:
        """Size a variant's buffers, from the best design that it has. False if it can have none."""
        market, aim = self.market, self.aim(variant)
        market.carry_on()
        try:
            check_sizes(aim)
            with market.spending(variant.scout) as box:
                if self._shortfall(variant):
                    self._show(box, aim)
                elif thorough or not self.descends:
                    self._full_search(box, aim, variant.scout.seed)
                else:
                    here = box.best(aim) if len(box.seen()) else None
                    usable = here is not None and not here[UNUSABLE] and aim.fits(variant.scout.design(here))
                    descend_to(box, aim, box.best(aim) if usable else start(box, aim))
                if market.gauge(variant, self.best(variant)) and self.descends and not self._shortfall(variant):
                    descend_to(box, self.aim(variant), self.best(variant), block=2)
        except InfeasibleError:
            self.standings[variant] = None
            return False
        self.rate(variant)
        return True

    def _show(self, box: BlackBox, aim: Goal) -> None:
        """Give one design to a variant that falls short even with unlimited buffers."""
        if (constraints := self.market.request.constraints) is None:
            box.evaluate(spread(aim, space=aim.choices.footprint @ (aim.choices.low + _TYPICAL_PLACES))[None])
        elif not box.shortlist:
            from optimizer.searches.milp import begin_shortlist

            begin_shortlist(box, aim, constraints)

    def rate(self, variant: Variant, true: Floats | None = None) -> None:
        """Enter a variant by its best design so far, or by `true` figures."""
        figures = self.expected(variant, self.best(variant)) if true is None else true
        goal, purchases = self.goal(variant), len(variant.scout.goal.choices.bought)
        miss = float(np.maximum(goal.excess(figures), 0).sum()) + (math.inf if figures[UNUSABLE] else 0)
        if true is None and (shortfall := self._shortfall(variant)):
            miss = shortfall
        space = float(variant.scout.design(figures) @ goal.choices.footprint)
        # Among variants that miss, the objective must not make one with needless upgrades the nearest.
        loss = 0 if miss else -float(self.merit(variant, figures))
        self.standings[variant] = Standing(miss, loss, variant.cost, purchases, space)

    def ranked(self) -> list[Variant]:
        """The best first. That is the cheapest basket which comes within the tolerance of all others."""
        standings = {variant: standing for variant, standing in self.standings.items() if standing}
        order = sorted(standings, key=standings.__getitem__)
        if not order:
            return []
        top = standings[order[0]]
        margin = 0 if top.miss else max(self.tolerance, _SAME) * self.scale(order[0])
        equals = [v for v in order if standings[v].miss <= top.miss and standings[v].loss <= top.loss + margin]
        leader = min(equals, key=lambda v: standings[v][2:] if self.objective != "investment" else standings[v][3:])
        return [leader, *(variant for variant in order if variant is not leader)]

    @property
    def leader(self) -> Variant | None:
        return next(iter(self.ranked()), None)

    @property
    def top(self) -> Standing | None:
        return min(filter(None, self.standings.values()), default=None)

    def scale(self, variant: Variant) -> float:
        """What a share of the objective is a share of."""
        best = self.best(variant)
        return float(best[INVESTMENT]) if self.objective == "investment" else self.goal(variant).scale(best)

    @property
    def most_cost(self) -> float:
        """A dearer basket breaks the budget, or cannot win."""
        limits = self.goal(self.market.bare).limits
        bounds = [limit.bound for limit in limits if limit.measure.kind == "investment"]
        if self.objective == "investment" and (top := self.top) and not top.miss:
            bounds.append(top.loss)
        return min(bounds, default=math.inf) * (1 + _SAME)

    def may_win(self, variant: Variant) -> bool:
        """Whether neither its cost nor its throughput with unlimited buffers rules it out."""
        if variant.cost > self.most_cost:
            return False
        if (top := self.top) is None or top.miss:
            return True
        needed = max(self._target(variant), -top.loss * (1 - self.tolerance) if self.objective == "throughput" else 0)
        return bool(variant.ceiling * self._bias(variant)[0] >= needed * (1 - _SAME))

    def _bias(self, variant: Variant) -> Floats:
        return variant.margin * (self.market.bias if variant.bias is None else variant.bias)

    def _target(self, variant: Variant) -> float:
        return max((x.bound for x in self.goal(variant).limits if x.measure.kind == "throughput"), default=0)

    def _shortfall(self, variant: Variant) -> float:
        """By what share even unlimited buffers miss the target, where nothing would end a search for them."""
        target = self._target(variant)
        short = 1 - variant.ceiling * self._bias(variant)[0] / target if target else 0
        return float(short) if short > _SAME and is_open_ended(self.goal(variant)) else 0
