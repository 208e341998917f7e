"""Tracing a front: find both ends, and then a design in the largest gap, again and again."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optimizer.evaluators import Cache
from optimizer.problem import Formulation, Limit, Measure, Metrics
from optimizer.search.few_changes import few_changes
from optimizer.search.gradient import gradient_search
from optimizer.search.local import block_for, descend
from optimizer.search.starts import start


class Params:
    #: So many gaps get a descent at least, and at most. In between, descents go on for this much work, plus so many
    #: designs for each size.
    fewest_gaps = 8
    most_gaps = 60
    seconds = 0.4
    designs_each = 130
    #: A front of service gets only so many, since each search on it takes seconds.
    service_gaps = 4
    #: The designs on the straight way between two neighbours: as many as take this much work, within these bounds.
    blend_seconds = 0.01
    simulated_blends = 3
    most_blends = 15
    #: A descent in a gap starts with blocks of this share of what its ends differ by.
    first_block = 0.25
    #: It ends when it gains less than this share of the throughput across the whole front.
    enough = 2e-4
    #: A design splits a gap if it lies within this share of its width from the middle.
    near_the_middle = 0.4


class Gap(NamedTuple):
    """A stretch between two limits on the cost, with the best design under each."""

    low: float
    left: Metrics
    high: float
    right: Metrics

    def area(self, goal: Formulation) -> float:
        return float((self.high - self.low) * (goal.merit(self.right) - goal.merit(self.left)))


def split_gaps(
    goal: Formulation,
    first: Metrics,
    last: Metrics,
    cost: Measure,
    split: Callable[[Gap], tuple[float, Metrics]],
    most: Callable[[], int],
) -> list[Gap]:
    """Split the largest gap, up to `most()` times. `split` gives a limit on the cost, and the best design under it."""
    gaps = [Gap(float(cost.of(first)), first, float(cost.of(last)), last)]
    while len(gaps) <= most():
        gap = gaps.pop(int(np.argmax([each.area(goal) for each in gaps])))
        bound, middle = split(gap)
        gaps += [Gap(gap.low, gap.left, bound, middle), Gap(bound, middle, gap.high, gap.right)]
    return gaps


def quick_search(cache: Cache, goal: Formulation, here: Metrics, block: int = 0, enough: float = 0) -> Metrics:
    """A search from `here` for one of many goals, such as the points of a front."""
    if cache.gradients:
        return gradient_search(cache, goal, here.sizes, thorough=False)
    if goal.max_changes is not None:
        return few_changes(cache, goal, rivals=1)
    return descend(cache, goal, here, block=block, thorough=False, enough=enough)


def exchange_front(cache: Cache, goal: Formulation, cost: Measure, seed: int) -> bool:
    """A price on inventory at a gap's own slope finds a design in it most surely (a weighted sum).

    Where that finds none, a limit on the cost does (an epsilon constraint), which also reaches the hollows of a front.
    The designs between two good ones are nearly as good, so they start each descent, and fill the gaps that get none.
    """
    n, resolution = len(goal.domain), cache.evaluator.resolution
    first, last = (
        quick_search(cache, aim, start(cache, aim), enough=resolution) for aim in (goal.aiming_at(cost), goal)
    )
    enough = Params.enough * (1 - goal.merit(first) / (goal.merit(last) or 1))
    allowed = 0 if cache.gradients else cache.evaluations + cache.designs_in(Params.seconds) + Params.designs_each * n

    def split(gap: Gap) -> tuple[float, Metrics]:
        _blend(cache, goal, gap)
        width, block = (
            gap.high - gap.low,
            block_for(Params.first_block * np.abs(gap.right.sizes - gap.left.sizes).mean()),
        )
        if not cost.known and gap.area(goal) > 0:
            priced = goal.charging(cost, gap.area(goal) / width**2)
            found = quick_search(cache, priced, cache.best(priced), block, enough)
            if abs((cost.of(found) - gap.low) / width - 0.5) < Params.near_the_middle:
                return float(cost.of(found)), found
        aim = goal.limited_by(Limit("cost", cost, gap.low + width / 2))
        return gap.low + width / 2, quick_search(cache, aim, cache.best(aim), block, enough)

    def most() -> int:
        if goal.main_metric != "throughput":
            return Params.service_gaps
        return Params.most_gaps if cache.evaluations < allowed else Params.fewest_gaps

    for gap in split_gaps(goal, first, last, cost, split, most) if n else ():
        _blend(cache, goal, gap)
    return False


def _blend(cache: Cache, goal: Formulation, gap: Gap) -> None:
    count = int(np.clip(cache.designs_in(Params.blend_seconds), 1, Params.most_blends))
    count = Params.simulated_blends if cache.gradients else count
    between = np.linspace(gap.left.sizes, gap.right.sizes, count + 2)[1:-1]
    designs = goal.domain.floor(np.vstack([between + 0.5, between[count // 2]]))
    cache.evaluate(designs[goal.fits(designs)])
