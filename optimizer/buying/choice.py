"""The search among baskets: forecast thousands, try a hundred on a few designs, and size the buffers of a dozen."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest
from typing import TypeVar

import numpy as np

from evaluator import Floats, InputError, Ints
from optimizer.buying.baskets import Basket, totals
from optimizer.buying.contest import Contest
from optimizer.buying.market import Variant
from optimizer.buying.ray import Ray
from optimizer.problem.goal import Goal, Limit, measure_of
from optimizer.problem.infeasible import InfeasibleError, check_sizes
from optimizer.problem.spreading import count_designs
from optimizer.searches.exhaustive import prove, visit_all
from optimizer.searches.starts import start

Item = TypeVar("Item")
_MOST_ROUNDS = 8
# The baskets that are sized are picked by each of these in turn: the first finds near rivals, the last distant ones.
_OPTIMISM = (0.0, 0.3, 0.8)
# A round spends about so many seconds on trying baskets and on sizing buffers, for between so many baskets.
_TRYING, _FEWEST_TRIED, _MOST_TRIED = 0.7, 6, 120
_SIZING, _FEWEST_SIZED, _MOST_SIZED = 1.2, 3, 12
# What it takes to build a variant, for each station; and a descent, in designs for each decision and in seconds.
_BUILDING_SECONDS, _DESCENT_DESIGNS, _DESCENT_SECONDS = 3e-4, 40, 0.02
# Up to so many baskets are all forecast, or all tried against a user's own constraints.
_MOST_LISTED, _MOST_REFUSED = 4096, 64
# Of more, the neighbours of so many that promise most are forecast too.
_NEIGHBOURHOODS = 3
#: So many variants get the full search at the end.
FINALISTS = 3
# A proof is made unasked if it takes no longer than this, for at most so many baskets.
_PROOF_SECONDS, _MOST_PROVED = 3, 128


def choose(contest: Contest, starts: Iterable[Variant], rounds: int = _MOST_ROUNDS, effort: float = 1) -> None:
    """Search from these variants for as long as the leader changes."""
    market = contest.market
    for variant in starts:
        if variant.cost <= contest.most_cost:
            contest.search(variant)
    for _ in range(rounds):
        if (centre := contest.leader) is None:
            with market.spending((centre := market.bare).scout) as box:
                box.evaluate(centre.scout.goal.choices.low[None])
        ray = Ray(contest, centre)
        evaluator, choices = centre.scout.box.evaluator, centre.scout.goal.choices
        a_try = _BUILDING_SECONDS * len(choices.line.machines) + ray.designs_each * evaluator.seconds
        a_descent = _DESCENT_SECONDS + _DESCENT_DESIGNS * len(choices) * evaluator.seconds
        tried = list(islice(_promising(ray), int(np.clip(effort * _TRYING / a_try, _FEWEST_TRIED, _MOST_TRIED))))
        sized = int(np.clip(effort * _SIZING / a_descent, _FEWEST_SIZED, _MOST_SIZED * effort))
        _size_the_best(ray, tried, sized if contest.descends else _FEWEST_SIZED)
        if contest.leader in (centre, None):
            return


def _size_the_best(ray: Ray, variants: list[Variant], count: int) -> None:
    contest, curves = ray.contest, np.array([ray.curve(variant) for variant in variants])
    for i in _by_turns(ray.order(curves, optimism).tolist() for optimism in _OPTIMISM) if variants else ():
        if count and contest.may_win(variants[i]) and contest.search(variants[i]):
            count -= 1


def _by_turns(orders: Iterable[list[Item]]) -> list[Item]:
    """The first of each order, then the second of each and so on, without repeats."""
    return list(dict.fromkeys(item for items in zip_longest(*orders) for item in items if item is not None))


def _promising(ray: Ray) -> Iterator[Variant]:
    """Variants that have not been searched, the likeliest first.

    Mending one of two bottlenecks gains little, and yet both may be worth it. So an offer's effect is measured twice:
    beside the leader's upgrades, and beside all others. The forecasts by each, and by their mean, take turns.
    """
    contest, market = ray.contest, ray.contest.market
    near, far = ray.effects(ray.centre), ray.effects(market.richest)
    tables = near, [(one + other) / 2 for one, other in zip(near, far)], far
    for basket in _by_turns(_by_forecast(ray, effects) for effects in tables):
        variant = market.variant(basket)
        if variant and variant not in contest.standings and contest.may_win(variant):
            yield variant
        market.carry_on()


def _by_forecast(ray: Ray, effects: list[Floats]) -> list[Basket]:
    contest, request, baskets = ray.contest, ray.contest.market.request, ray.contest.market.baskets

    def ordered(rows: Ints) -> Ints:
        rows = np.unique(rows[totals(baskets.costs, rows) <= contest.most_cost], axis=0)
        return rows[ray.order(ray.forecast(effects, rows))]

    if baskets.count <= (_MOST_LISTED if request.constraints is None else _MOST_REFUSED):
        rows = np.array(list(baskets))
    elif request.constraints is not None:
        from optimizer.buying.knapsack import allowed_baskets

        rows = allowed_baskets(contest, ray.gains(effects))
    else:
        rows = ordered(baskets.efficient(ray.gains(effects)))
        rows = np.vstack([rows, *(baskets.near(tuple(row)) for row in (ray.centre.basket, *rows[:_NEIGHBOURHOODS]))])
    return list(map(tuple, ordered(rows)[: 4 * _MOST_TRIED].tolist()))


def settle(contest: Contest) -> None:
    """Give the best few the full search, and the leader a chance to do as well with fewer upgrades."""
    market = contest.market
    slow = market.request.search == "optuna" or market.bare.scout.box.evaluator.name == "simulation"
    if contest.descends and not slow:
        for variant in contest.ranked()[:FINALISTS]:
            contest.search(variant, thorough=True)
    leader = None
    while (contest.tolerance or contest.objective != "investment") and leader is not (leader := contest.leader):
        assert leader is not None
        ray = Ray(contest, leader)
        fewer = (market.variant(market.baskets.picks(leader.basket, g)[0]) for g, x in enumerate(leader.basket) if x)
        _size_the_best(ray, [v for v in fewer if v and v not in contest.standings], 1)


def prove_all(contest: Contest, *, front: bool = False) -> bool:
    """Evaluate every design that could win, of every basket, if that is asked for or quick."""
    market = contest.market
    asked = market.request.search == "exhaustive"
    if asked and market.baskets.count > _MOST_LISTED:
        raise InputError(
            f"search 'exhaustive' tries at most {_MOST_LISTED:,} choices of upgrades, and these make "
            f"{market.baskets.count:,}; list fewer, or use search 'auto'."
        )
    if not (asked or (market.request.search == "auto" and contest.descends and market.baskets.count <= _MOST_PROVED)):
        return False
    variants = [v for v in map(market.variant, market.baskets) if v and (front or contest.may_win(v))]
    goals = {variant: goal for variant in variants if (goal := _rivals(contest, variant))}
    affordable = min(market.bare.scout.box.designs_in(_PROOF_SECONDS), (market.request.max_evaluations or math.inf) / 2)
    if not asked and sum(map(count_designs, goals.values())) > affordable:
        return False
    for variant, goal in goals.items():
        market.carry_on()
        with market.spending(variant.scout) as box:
            start(box, goal)
            visit_all(box, goal) if front else prove(box, goal)
        contest.rate(variant)
    return True


def _rivals(contest: Contest, variant: Variant) -> Goal | None:
    """A variant's goal without the designs that cost too much to win; None if that leaves none."""
    goal, top = contest.goal(variant), contest.top
    if contest.objective in ("investment", "space") and top and not top.miss:
        name = "budget" if contest.objective == "investment" else "max_space"
        goal = goal.limited_by(Limit(name, measure_of(goal.choices, contest.objective), top.loss))
    try:
        check_sizes(goal)
    except InfeasibleError:
        return None
    return goal
