"""The steps that size one configuration on the search's evaluator: search, find the obstacle if need be, and trim.

Each step returns the best design so far if the budget stops it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optimizer.evaluators import Cache, Stop
from optimizer.problem import Formulation, Metrics
from optimizer.search import gradient
from optimizer.search.branch_and_bound import narrowed, prove
from optimizer.search.local import descend
from optimizer.search.table import Search
from optimizer.search.trimming import as_good_as, leanest, trimmed

# Even without a tolerance, places that together add less than this share to the objective gain nothing.
_NOTHING = 1e-7
# Nobody would tear out places for this share of the objective.
_UNNOTICED = 1e-5
# A corrected limit mostly asks for the same design, scaled by about one of these factors.
_SCALES = np.geomspace(0.8, 1.25, 25)
# Going on from there is thorough only while the whole search has done less work than this.
_THOROUGH_SECONDS = 0.5


class Answer(NamedTuple):
    """If no design meets the limits, `obstacle` is the position of the one in the way, and `design` comes nearest."""

    design: Metrics
    proved: bool = False
    obstacle: int | None = None


def solve(cache: Cache, goal: Formulation, search: Search) -> Answer:
    with cache.budget.until_stopped():
        if cache.budget.running or not len(cache.answers()):
            cache.budget.announce("Searching")
            return _concluded(cache, goal, search, search.run(cache, goal, search.seed))
    if not len(cache.answers()):
        raise Stop(cache.budget.stopped)
    return Answer(cache.best(goal))


def solve_nearby(cache: Cache, goal: Formulation, search: Search, previous: Answer) -> Answer:
    """For a goal that differs a little from that of a `previous` answer."""
    if not previous.proved and search.refinable and cache.budget.running:
        with cache.budget.until_stopped():
            cache.budget.announce("Searching")
            if search.uses_gradients(cache):
                gradient.resume_gradient_search(cache, goal, previous.design)
                return _concluded(cache, goal, search, proved=False)
            scaled = goal.domain.floor(
                goal.domain.low + np.outer(_SCALES, previous.design.sizes - goal.domain.low) + 0.5
            )
            cache.evaluate(scaled[goal.fits(scaled)])
            thorough = goal.objective.known and cache.evaluations < cache.designs_in(_THOROUGH_SECONDS)
            if goal.holds(found := descend(cache, goal, cache.best(goal), block=1, thorough=thorough)):
                return Answer(found)
    return solve(cache, goal, search)


def trim(cache: Cache, goal: Formulation, search: Search, answer: Answer, tolerance: float) -> Answer:
    """The least space among the designs that come within the share `tolerance` of the best objective.

    Places that are there today and cost nothing are then put back, unless they lower the objective or break a limit.
    """
    if answer.obstacle is not None:
        return answer
    answer = _with_least_space(cache, goal, search, answer, tolerance)
    with cache.budget.optional():
        for b in np.flatnonzero(answer.design.sizes < goal.free_sizes) if search.refinable else ():
            old = answer.design
            new = cache.evaluate(np.where(np.arange(len(old.sizes)) == b, goal.free_sizes, old.sizes))
            if goal.holds(new) and goal.merit(new) >= goal.merit(old) - _UNNOTICED * goal.scale(old):
                answer = answer._replace(design=new)
    return answer


def _with_least_space(cache: Cache, goal: Formulation, search: Search, answer: Answer, tolerance: float) -> Answer:
    best = frugal = cache.best(goal)
    with cache.budget.until_stopped():
        if search.uses_gradients(cache) and not answer.proved and tolerance < gradient.Params.space_charge:
            return Answer(gradient.best_with_space_charged(cache, goal))
        if goal.prices_space or not goal.holds(best) or not goal.domain.buffers:
            return Answer(best, answer.proved)
        least_space = as_good_as(goal, best, max(tolerance, _NOTHING))
        frugal = cache.best(least_space)
        if not cache.budget.running:
            return Answer(frugal)
        if search.constraints is not None:
            search.run(cache, least_space, search.seed)
            return Answer(cache.best(least_space))
        if answer.proved and tolerance:
            prove(cache, narrowed(cache, least_space))
            return Answer(cache.best(least_space), proved=True)
        if tolerance and search.refinable:
            return Answer(leanest(cache, goal, best, tolerance))
        return Answer(trimmed(cache, least_space, frugal, tolerance), answer.proved)
    return Answer(frugal)


def obstacle(cache: Cache, goal: Formulation, run: Callable[[Formulation], object]) -> Answer | None:
    """The first limit that cannot be met under those before it, with the design that comes nearest by `run`.

    None means that, taken one at a time, the limits led to a design that meets them all.
    """
    cache.budget.announce("Looking for the limit in the way")
    if goal.max_changes is not None:
        cache.evaluate(goal.domain.near_today)
    for i, limit in enumerate(goal.limits):
        so_far, aim = goal.under(goal.limits[: i + 1]), goal.under(goal.limits[:i]).aiming_at(limit.measure)
        if (limit.measure.known and limit.name != "max_changes") or so_far.holds(cache.answers()).any():
            continue
        # Corrections seldom alter the limits before the one in the way, and a gradient search is too slow to repeat.
        key = limit.label, *((each.label, each.bound) for each in aim.limits)
        if not (cache.gradients and key in cache.solved):
            run(aim)
            cache.solved.add(key)
        if not so_far.holds(nearest := cache.best(aim)):
            return Answer(nearest, obstacle=i)
    return None


def _concluded(cache: Cache, goal: Formulation, search: Search, proved: bool) -> Answer:
    """A user's own search that finds no design within the limits has not shown that there is none."""
    if not goal.holds(cache.best(goal)) and search.own is None:
        if found := obstacle(cache, goal, lambda aim: search.run(cache, aim, search.seed)):
            return found
        proved = search.run(cache, goal, search.seed)
    return Answer(cache.best(goal), proved)
