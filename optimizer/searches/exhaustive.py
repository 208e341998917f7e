"""Branch and bound over boxes of designs, which proves the optimum."""

from collections.abc import Callable

import numpy as np

from evaluator import Bools, Floats, InputError
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import (
    CAPS,
    CHANGES,
    INVESTMENT,
    THROUGHPUT,
    UNCONVERGED,
    UNUSABLE,
    Goal,
    Limit,
    design_figures,
    measure_of,
)
from optimizer.problem.infeasible import ceiling_of
from optimizer.problem.spreading import count_designs, is_open_ended, reach, spread
from optimizer.searches.descent import descend
from optimizer.searches.starts import start

_BOXES_AT_ONCE = 8192
# A proof is made unasked if it takes no longer than this, and has no more designs to keep.
_PROOF_SECONDS, _MOST_DESIGNS = 2, 200_000
# A corner with more than this multiple of the allowed space would prune little, and its chain is far larger than any
# design's.
_FURTHEST_CORNER = 1.3


def is_small(box: BlackBox, goal: Goal) -> bool:
    """Whether every design can be evaluated in about two seconds, and within the budget."""
    return count_designs(goal) <= min(box.designs_in(_PROOF_SECONDS), box.max_evaluations / 2, _MOST_DESIGNS)


def exhaustive(box: BlackBox, goal: Goal, seed: int) -> bool:
    # A good design first, so that there is much to prune and something to return if time runs out.
    descend(box, goal, start(box, goal), thorough=False)
    return prove(box, narrowed(box, goal))


def narrowed(box: BlackBox, goal: Goal) -> Goal:
    """Add the limit on space or money that the best design so far implies: beyond it, nothing pays for the space."""
    best, space = box.best(goal), measure_of(goal.choices, "space")
    if goal.objective.kind == "investment" and goal.holds(best):
        return goal.limited_by(Limit("budget", goal.objective, float(best[INVESTMENT])))
    price = -goal.objective.sign * goal.objective.weights[0] / space.weights[0] if goal.choices.buffers else 0
    revenue = goal.objective.weights[THROUGHPUT]
    bounded = box.evaluator.name not in ("custom", "simulation")
    if price <= 0 or not goal.holds(best) or (revenue and not bounded):
        return goal
    most = (revenue * ceiling_of(goal)[0] - goal.merit(best)) / price
    return goal.limited_by(Limit("max_space", space, float(most)))


def prove(box: BlackBox, goal: Goal) -> bool:
    if not box.evaluator.monotone:
        visit_all(box, goal)
        return True
    best, footprint = box.best(goal), goal.choices.footprint
    affordable = _FURTHEST_CORNER * spread(goal) @ footprint

    def promising(low: Floats, high: Floats) -> Bools:
        nonlocal best
        near, may = high @ footprint <= affordable, np.ones(len(low), dtype=bool)
        corners = box.evaluate(high[near])
        ranked = np.vstack([best, corners])
        best = ranked[goal.best(ranked)]
        may[near] = _may_beat(goal, best, low[near], corners)
        return may

    visit_all(box, goal, promising)
    return True


def _may_beat(goal: Goal, best: Floats, low: Floats, corners: Floats) -> Bools:
    """No design in a box has less space than its low corner, or more throughput than its high corner."""
    hopes = design_figures(goal.choices, low)
    hopes[:, THROUGHPUT], hopes[:, CHANGES] = corners[:, THROUGHPUT], 0
    # Inventory is left at 0. That flatters profit too, since no holding cost is below 0.
    may = goal.holds(hopes)
    if goal.holds(best) and not best[UNCONVERGED]:
        may &= goal.merit(hopes) >= goal.merit(best) if goal.objective.known else goal.merit(hopes) > goal.merit(best)
    return may | (corners[:, UNCONVERGED] + corners[:, UNUSABLE] > 0)


def visit_all(box: BlackBox, goal: Goal, promising: Callable[[Floats, Floats], Bools] | None = None) -> None:
    """Evaluate every design that fits, but for those in boxes that `promising` turns down."""
    choices = goal.choices
    if is_open_ended(goal):
        raise InputError("search 'exhaustive' needs an end to the sizes; give max_space, or a max for every buffer.")
    caps = goal.under([limit for limit in goal.limits if limit.measure.kind in CAPS])
    stack = [(choices.low[None], choices.high[None])]
    while stack:
        box.check_time()
        low, high = stack.pop()
        fitting = caps.fits(low) & _few_enough_changes(goal, low, high)
        low = low[fitting]
        high = np.maximum(np.minimum(high[fitting], reach(goal, low)), low)
        single = (low == high).all(axis=1)
        keep = ~single & promising(low, high) if promising else ~single
        box.evaluate(low[single & _few_enough_changes(goal, low, high)])
        if keep.any():
            low, high = _halves(goal, low[keep], high[keep])
            stack += [
                (low[i : i + _BOXES_AT_ONCE], high[i : i + _BOXES_AT_ONCE]) for i in range(0, len(low), _BOXES_AT_ONCE)
            ]


def _few_enough_changes(goal: Goal, low: Floats, high: Floats) -> Bools:
    """Whether the design in each box that is nearest to today's keeps the limit on changes."""
    choices = goal.choices
    if goal.max_changes is None or choices.today is None:
        return np.ones(len(low), dtype=bool)
    return np.asarray(choices.changed(np.clip(choices.today, low, high)).sum(axis=1) <= goal.max_changes)


def _halves(goal: Goal, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Cut each box across its widest side."""
    cut = np.arange(low.shape[1]) == (high - low).argmax(axis=1)[:, None]
    middle = goal.choices.floor((low + high) / 2)
    return np.vstack([low, np.where(cut, goal.choices.ceil(middle + 1), low)]), np.vstack(
        [np.where(cut, middle, high), high]
    )
