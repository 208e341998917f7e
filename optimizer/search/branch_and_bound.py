"""Branch and bound over boxes of designs, which proves the optimum."""

import math
from collections.abc import Callable

import numpy as np

from evaluator import Bools, Floats, InputError
from evaluator.line import Fault
from optimizer.evaluators import Cache
from optimizer.problem import Formulation, Limit, Metrics, caps, ceiling_of, is_open_ended, reach, spread
from optimizer.search.local import descend
from optimizer.search.starts import start

_BOXES_AT_ONCE = 8192
# A proof that is not asked for keeps no more designs than this.
_MOST_DESIGNS = 200_000
# A corner with more than this multiple of the allowed space prunes little, and is far slower to evaluate than a design.
_FURTHEST_CORNER = 1.3


def is_small(cache: Cache, designs: float, seconds: float = 2) -> bool:
    """Whether so many designs take no more than these seconds of work, and fit the budget."""
    affordable = (cache.budget.max_evaluations or math.inf) / 2
    return designs <= min(cache.designs_in(seconds), affordable, _MOST_DESIGNS)


def exhaustive(cache: Cache, goal: Formulation, seed: int) -> bool:
    # A good design first, so that there is much to prune and something to return if time runs out.
    descend(cache, goal, start(cache, goal), thorough=False)
    return prove(cache, narrowed(cache, goal))


def narrowed(cache: Cache, goal: Formulation) -> Formulation:
    """Add the limit on space or money that the best design so far implies: beyond it, nothing pays for the space."""
    best, price, revenue = cache.best(goal), -goal.weight("space"), goal.weight("throughput")
    if goal.objective.kind == "investment" and goal.holds(best):
        return goal.limited_by(Limit("budget", goal.objective, float(best["investment"])))
    bounded = cache.evaluator.keeps_ceiling and not cache.evaluator.noisy
    if price <= 0 or not goal.holds(best) or (revenue and not bounded):
        return goal
    most = (revenue * ceiling_of(goal.domain) - goal.merit(best)) / price
    return goal.limited_by(Limit("max_space", goal.measure("space"), float(most)))


def prove(cache: Cache, goal: Formulation) -> bool:
    """Evaluate every design that could be the best. Only a monotone evaluator lets any box be pruned."""
    if not cache.evaluator.monotone:
        return visit_all(cache, goal)
    best, footprint = cache.best(goal), goal.domain.footprint
    affordable = _FURTHEST_CORNER * spread(goal) @ footprint

    def promising(low: Floats, high: Floats) -> Bools:
        nonlocal best
        near, may = high @ footprint <= affordable, np.ones(len(low), dtype=bool)
        corners = cache.evaluate(high[near])
        best = goal.best(best, corners)
        may[near] = _may_beat(goal, best, low[near], corners)
        return may

    return visit_all(cache, goal, promising)


def _may_beat(goal: Formulation, best: Metrics, low: Floats, corners: Metrics) -> Bools:
    """No design in a box has less space than its low corner, or more throughput than its high corner."""
    bounds = goal.domain.metrics(low)
    bounds["throughput"], bounds["changes"] = corners["throughput"], 0
    # Inventory is left at 0. That flatters profit too, since no holding cost is below 0.
    may = goal.holds(bounds)
    if goal.holds(best) and best.converged:
        lead = goal.merit(bounds) - goal.merit(best)
        may &= lead >= 0 if goal.objective.known else lead > 0
    return np.asarray(may | ~(corners.converged & corners.usable))


def visit_all(cache: Cache, goal: Formulation, promising: Callable[[Floats, Floats], Bools] | None = None) -> bool:
    """Evaluate every design that fits, but for those in boxes that `promising` turns down."""
    if is_open_ended(goal):
        problem, remedy = "search 'exhaustive' needs an end to the sizes", "give max_space, or a max for every buffer"
        raise InputError(Fault(problem, remedy, code="missing", key="max_space"))
    capped, stack = goal.under(caps(goal)), [(goal.domain.low[None], goal.domain.high[None])]
    while stack:
        cache.budget.check_time()
        low, high = stack.pop()
        fitting = capped.fits(low) & _few_enough_changes(goal, low, high)
        low = low[fitting]
        high = np.maximum(np.minimum(high[fitting], reach(goal, low)), low)
        single = (low == high).all(axis=1)
        keep = ~single & promising(low, high) if promising else ~single
        cache.evaluate(low[single & _few_enough_changes(goal, low, high)])
        low, high = _halves(goal, low[keep], high[keep]) if keep.any() else (low[keep], high[keep])
        stack += [
            (low[i : i + _BOXES_AT_ONCE], high[i : i + _BOXES_AT_ONCE]) for i in range(0, len(low), _BOXES_AT_ONCE)
        ]
    return True


def _few_enough_changes(goal: Formulation, low: Floats, high: Floats) -> Bools:
    """Whether the design in each box that is nearest to today's keeps the limit on changes."""
    domain = goal.domain
    if goal.max_changes is None or domain.today is None:
        return np.ones(len(low), dtype=bool)
    return np.asarray(domain.changed(np.clip(domain.today, low, high)).sum(axis=1) <= goal.max_changes)


def _halves(goal: Formulation, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Cut each box across its widest side."""
    cut = np.arange(low.shape[1]) == (high - low).argmax(axis=1)[:, None]
    middle = goal.domain.floor((low + high) / 2)
    above, below = np.where(cut, goal.domain.ceil(middle + 1), low), np.where(cut, middle, high)
    return np.vstack([low, above]), np.vstack([below, high])
