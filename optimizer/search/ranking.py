"""One goal put to many configurations: sizing each quickly, how well each has done, and which cannot win."""

import math
from typing import NamedTuple

import numpy as np

from evaluator import Floats, OverloadError
from optimizer.evaluators import TYPICAL_PLACES
from optimizer.problem import (
    USUAL_TOLERANCE,
    Formulation,
    InfeasibleError,
    Metrics,
    check_service,
    check_sizes,
    is_open_ended,
    spread,
)
from optimizer.search.fronts import quick_search
from optimizer.search.starts import start
from optimizer.search.table import Search
from optimizer.study import Configuration, Study

# Objectives that differ by less than this share are equal.
_SAME = 1e-9


class Standing(NamedTuple):
    """Less is better, in this order."""

    #: By what share the limits are exceeded, and the merit with a minus sign.
    miss: float
    loss: float
    #: What the options cost, and how many of them differ from today's.
    cost: float
    changes: int
    space: float


class Ranking:
    def __init__(self, study: Study, search: Search, goal: Formulation) -> None:
        self.study, self.search, self.goal = study, search, goal
        given, self._by_cost = study.problem.tolerance, goal.objective.kind == "investment"
        #: A dearer configuration must be better by this share. Even where places are fixed, it costs money.
        self.tolerance = float(USUAL_TOLERANCE if given is None else given) if goal.objective.sign > 0 else 0
        #: Of the configurations that have been sized. None stands for one that has no allowed design.
        self.standings: dict[Configuration, Standing | None] = {}

    def aim(self, configuration: Configuration) -> Formulation:
        """The goal for its evaluator that should put the true metrics on the limits."""
        goal, correction = self.goal.on(configuration.domain), configuration.correction or self.study.correction
        return correction.aim(goal) if correction else goal

    def expected(self, configuration: Configuration, designs: Floats) -> Metrics:
        """The true metrics of these designs, as far as they can be told."""
        metrics, correction = configuration.cache.evaluate(designs), configuration.correction or self.study.correction
        return correction.expected(metrics) if correction else metrics

    def best(self, configuration: Configuration) -> Metrics:
        return configuration.cache.best(self.aim(configuration))

    def size(self, configuration: Configuration) -> bool:
        """Size its buffers, from the best design that it has, and rate it. False if it can have no design."""
        cache, aim, search = configuration.cache, self.aim(configuration), self.search
        cache.budget.check_time()
        try:
            check_sizes(aim)
            check_service(aim)
            if self._shortfall(configuration):
                self._give_one_design(configuration, aim)
            elif search.constraints is not None:
                search.run(cache, aim, search.seed)
            else:
                here = cache.best(aim) if len(cache.seen()) else None
                quick_search(
                    cache, aim, here if here is not None and here.usable and aim.fits(here.sizes) else start(cache, aim)
                )
        except (InfeasibleError, OverloadError):
            self.standings[configuration] = None
            return False
        self.rate(configuration)
        return True

    def rate(self, configuration: Configuration, true: Metrics | None = None) -> None:
        """Enter a configuration by its best design so far, or by the `true` metrics of its answer."""
        design = self.expected(configuration, self.best(configuration).sizes) if true is None else true
        miss = float(np.maximum(self.goal.excess(design), 0).sum()) if design.usable else math.inf
        miss = (true is None and self._shortfall(configuration)) or miss
        # Among those that miss, the objective must not make one with needless upgrades the nearest.
        loss, domain = 0 if miss else -float(self.goal.merit(design)), configuration.domain
        changes = sum(pick != variable.today for pick, variable in zip(domain.picks, domain.choices))
        self.standings[configuration] = Standing(miss, loss, domain.spent, changes, float(design["space"]))

    def ranked(self) -> list[Configuration]:
        """The best first. That is the cheapest which comes within the tolerance of all others."""
        standings = {configuration: standing for configuration, standing in self.standings.items() if standing}
        if not (order := sorted(standings, key=standings.__getitem__)):
            return []
        top = standings[order[0]]
        margin = 0 if top.miss else max(self.tolerance, _SAME) * self.goal.scale(self.best(order[0]))
        equals = [
            each for each in order if standings[each].miss <= top.miss and standings[each].loss <= top.loss + margin
        ]
        leader = min(equals, key=lambda each: standings[each][3 if self._by_cost else 2 :])
        return [leader, *(each for each in order if each is not leader)]

    @property
    def leader(self) -> Configuration | None:
        return next(iter(self.ranked()), None)

    @property
    def top(self) -> Standing | None:
        return min(filter(None, self.standings.values()), default=None)

    @property
    def most_cost(self) -> float:
        """Dearer options break the budget, or cannot win."""
        bounds = [limit.bound for limit in self.goal.limits if limit.measure.kind == "investment"]
        if self._by_cost and (top := self.top) and not top.miss:
            bounds.append(top.loss)
        return min(bounds, default=math.inf) * (1 + _SAME)

    def may_win(self, configuration: Configuration) -> bool:
        """Whether neither its cost nor its throughput with unlimited buffers rules it out."""
        if configuration.domain.spent > self.most_cost:
            return False
        if (top := self.top) is None or top.miss:
            return True
        to_beat = -top.loss * (1 - self.tolerance) if self.goal.objective.kind == "throughput" else 0
        return self._ceiling(configuration) >= max(self._target, to_beat) * (1 - _SAME)

    @property
    def _target(self) -> float:
        return max((limit.bound for limit in self.goal.limits if limit.measure.kind == "throughput"), default=0)

    def _ceiling(self, configuration: Configuration) -> float:
        correction = configuration.correction or self.study.correction
        return configuration.ceiling * (min(correction.factor("throughput"), 1) if correction else 1)

    def _shortfall(self, configuration: Configuration) -> float:
        """By what share even unlimited buffers miss the target, where nothing would end a search for them."""
        short = 1 - self._ceiling(configuration) / self._target if self._target else 0
        return short if short > _SAME and is_open_ended(self.goal.on(configuration.domain)) else 0

    def _give_one_design(self, configuration: Configuration, aim: Formulation) -> None:
        if self.search.constraints is None:
            configuration.cache.evaluate(spread(aim, space=aim.domain.footprint @ (aim.domain.low + TYPICAL_PLACES)))
        else:
            from optimizer.search.cutting_planes import accept_first_design

            accept_first_design(configuration.cache, aim, self.search.constraints)
