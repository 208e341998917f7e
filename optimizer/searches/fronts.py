"""The searches for a front. As for one design, the answer is read off all that the black box has seen."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import THROUGHPUT, UNCONVERGED, Goal, Limit, Measure
from optimizer.searches.descent import block_for, descend
from optimizer.searches.dominance import undominated
from optimizer.searches.exhaustive import is_small, visit_all
from optimizer.searches.few_changes import few_changes
from optimizer.searches.starts import start
from optimizer.searches.steering import steer

# So many gaps get a descent at least, and at most. In between, descents go on for so long and so many designs for each
# decision.
_FEWEST_GAPS, _MOST_GAPS, _SECONDS, _DESIGNS_EACH = 8, 60, 0.4, 130
# The designs on the straight way between two neighbours: as many as take this long, up to this number.
_BLEND_SECONDS, _MOST_BLENDS = 0.01, 15
# Steering costs far more than a design, so fewer gaps get it, and each has so many designs on the straight way.
_STEERED_BLENDS = 3
# A descent in a gap starts with blocks of this share of what its ends differ by.
_FIRST_BLOCK = 0.25
# A descent ends when it gains less than this share of the throughput across the whole front.
_ENOUGH = 2e-4
# A design splits a gap if it lies within this share of its width from the middle.
_NEAR_THE_MIDDLE = 0.4


def front_of(box: BlackBox, goal: Goal, cost: Measure) -> Floats:
    """The figures of the undominated designs so far, by rising cost. Unconverged ones are a last resort."""
    figures = box.answers()
    figures = figures[goal.holds(figures)]
    if not figures[:, UNCONVERGED].all():
        figures = figures[figures[:, UNCONVERGED] == 0]
    return figures[undominated(figures @ cost.weights, figures[:, THROUGHPUT])]


def descend_to(box: BlackBox, goal: Goal, here: Floats, block: int | None = None, enough: float = 0) -> Floats:
    """A quick search for one point of a front."""
    if box.hints:
        return steer(box, goal, here[: len(goal.choices)], thorough=False)
    if goal.max_changes is not None:
        return few_changes(box, goal, rivals=1)
    return descend(box, goal, here, block=block, thorough=False, enough=enough)


@dataclass(order=True)
class _Gap:
    """A stretch between two limits on the cost, with the best design under each. The largest comes first."""

    rank: float = field(init=False)
    low: float = field(compare=False)
    left: Floats = field(compare=False)
    high: float = field(compare=False)
    right: Floats = field(compare=False)

    def __post_init__(self) -> None:
        self.rank = -(self.high - self.low) * (self.right[THROUGHPUT] - self.left[THROUGHPUT])


def _exchange(box: BlackBox, goal: Goal, cost: Measure, seed: int) -> bool:
    """Find both ends, and then a design in the largest gap, again and again.

    A price on inventory at the gap's own slope finds one most surely. Where it finds none, a limit on the cost does,
    which also reaches the hollows of a front. The designs between two good ones are nearly as good, so they start each
    descent, and fill the gaps that get none.
    """
    n, cheapest = len(goal.choices), goal.aiming_at(cost)
    first, last = (descend_to(box, aim, start(box, aim), enough=box.evaluator.resolution) for aim in (cheapest, goal))
    enough = _ENOUGH * (1 - first[THROUGHPUT] / (last[THROUGHPUT] or 1))
    gaps = [_Gap(float(first @ cost.weights), first, float(last @ cost.weights), last)]
    budget = 0 if box.hints else box.evaluations + box.designs_in(_SECONDS) + _DESIGNS_EACH * n
    while n and len(gaps) <= (_MOST_GAPS if box.evaluations < budget else _FEWEST_GAPS):
        gap = heapq.heappop(gaps)
        bound = (gap.low + gap.high) / 2
        aim = goal.limited_by(Limit("cost", cost, bound))
        _blend(box, goal, gap.left, gap.right)
        block = block_for(_FIRST_BLOCK * np.abs(gap.right - gap.left)[:n].mean())
        middle = _by_price(box, goal, cost, gap, block, enough)
        if middle is None:
            middle = descend_to(box, aim, box.best(aim), block, enough)
        else:
            bound = float(middle @ cost.weights)
        heapq.heappush(gaps, _Gap(gap.low, gap.left, bound, middle))
        heapq.heappush(gaps, _Gap(bound, middle, gap.high, gap.right))
    for gap in gaps:
        _blend(box, goal, gap.left, gap.right)
    return False


def _by_price(box: BlackBox, goal: Goal, cost: Measure, gap: _Gap, block: int, enough: float) -> Floats | None:
    """The design that gains most over the straight line across a gap, if it splits the gap."""
    if cost.known or gap.rank >= 0:
        return None
    width = gap.high - gap.low
    priced = goal.charging(cost, (gap.right - gap.left)[THROUGHPUT] / width)
    found = descend_to(box, priced, box.best(priced), block, enough)
    return found if abs((found @ cost.weights - gap.low) / width - 0.5) < _NEAR_THE_MIDDLE else None


def _blend(box: BlackBox, goal: Goal, left: Floats, right: Floats) -> None:
    n, count = len(goal.choices), int(np.clip(box.designs_in(_BLEND_SECONDS), 1, _MOST_BLENDS))
    if box.hints:
        count = _STEERED_BLENDS
    between = np.linspace(left[:n], right[:n], count + 2)[1:-1]
    designs = goal.choices.floor(np.vstack([between + 0.5, between[count // 2]]))
    box.evaluate(designs[goal.fits(designs)])


def _exhaustive(box: BlackBox, goal: Goal, cost: Measure, seed: int) -> bool:
    visit_all(box, goal)
    return True


def _optuna(box: BlackBox, goal: Goal, cost: Measure, seed: int) -> bool:
    from optimizer.searches.trials import nsga

    return nsga(box, goal, cost, seed)


def _auto(box: BlackBox, goal: Goal, cost: Measure, seed: int) -> bool:
    return (_exhaustive if is_small(box, goal) else _exchange)(box, goal, cost, seed)


FRONT_SEARCHES: dict[str, Callable[[BlackBox, Goal, Measure, int], bool]] = {
    "auto": _auto,
    "exchange": _exchange,
    "exhaustive": _exhaustive,
    "optuna": _optuna,
}
