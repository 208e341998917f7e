"""The searches for a front. As for one design, the answer is read off all that the black box has seen."""

import heapq
from collections.abc import Callable

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import THROUGHPUT, UNCONVERGED, Goal, Limit, Measure
from optimizer.searches.dominance import undominated
from optimizer.searches.exchange import descend
from optimizer.searches.exhaustive import is_small, visit_all
from optimizer.searches.starts import start


def front_of(box: BlackBox, goal: Goal, cost: Measure) -> Floats:
    """The figures of the undominated designs so far, by rising cost. Unconverged ones are a last resort."""
    figures = box.answers()
    figures = figures[goal.holds(figures)]
    if not figures[:, UNCONVERGED].all():
        figures = figures[figures[:, UNCONVERGED] == 0]
    return figures[undominated(figures @ cost.weights, figures[:, THROUGHPUT])]


def _exchange(box: BlackBox, goal: Goal, cost: Measure, seed: int) -> bool:
    """Find both ends, and then the most throughput under a limit on the cost in the middle of the largest gap.

    Limits, unlike weighted sums, also reach the points in the hollows of a front. Each search starts from the best
    design that its neighbours have seen.
    """

    def point(aim: Goal, figures: Floats) -> tuple[float, float]:
        found = descend(box, aim, figures, thorough=False)
        return float(found @ cost.weights), float(found[THROUGHPUT])

    def gap(
        left: tuple[float, float], right: tuple[float, float]
    ) -> tuple[float, tuple[float, float], tuple[float, float]]:
        return -(right[0] - left[0]) * (right[1] - left[1]), left, right

    cheapest = goal.aiming_at(cost)
    gaps = [gap(point(cheapest, start(box, cheapest)), point(goal, start(box, goal)))]
    for _ in range(min(60, max(8, box.pace // max(len(goal.choices), 1)))):
        _, left, right = heapq.heappop(gaps)
        bound = (left[0] + right[0]) / 2
        aim = goal.under([*goal.limits, Limit("cost", cost, bound)])
        middle = bound, point(aim, box.best(aim))[1]
        heapq.heappush(gaps, gap(left, middle))
        heapq.heappush(gaps, gap(middle, right))
    return False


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
