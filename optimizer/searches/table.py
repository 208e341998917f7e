"""The searches for one design, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from evaluator import Faults
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import Goal
from optimizer.searches.descent import descend
from optimizer.searches.exchange import exchange, exchange_from
from optimizer.searches.exhaustive import exhaustive, is_small, narrowed, prove
from optimizer.searches.starts import start
from optimizer.searches.steering import steer, steered_start

Search = Callable[[BlackBox, Goal, int], bool]


def _auto(box: BlackBox, goal: Goal, seed: int) -> bool:
    """Steering by hints, or else the exchange search; but a proof where few enough designs could be the best."""
    if box.hints and not is_small(box, goal):
        steer(box, goal, steered_start(box, goal, seed))
        return False
    here = descend(box, goal, start(box, goal), thorough=False)
    rivals = narrowed(box, goal)
    return prove(box, rivals) if is_small(box, rivals) else exchange_from(box, goal, here, seed)


# Pyomo and Optuna take about a second to import, so each waits until it is asked for.
def _milp(box: BlackBox, goal: Goal, seed: int, constraints: Callable[[Any], object] | None = None) -> bool:
    from optimizer.searches.milp import milp

    return milp(box, goal, constraints)


def _optuna(box: BlackBox, goal: Goal, seed: int) -> bool:
    from optimizer.searches.trials import tpe

    return tpe(box, goal, seed)


SEARCHES: dict[str, Search] = {
    "auto": _auto,
    "exchange": exchange,
    "exhaustive": exhaustive,
    "milp": _milp,
    "optuna": _optuna,
}


def search_named(name: str, constraints: Callable[[Any], object] | None = None) -> Search:
    with Faults() as faults:
        if faults.choice("search", name, SEARCHES) and constraints is not None and name not in ("auto", "milp"):
            faults.add(f"search is {name!r}, which cannot keep your own constraints; use 'milp'.")
    return SEARCHES[name] if constraints is None else partial(_milp, constraints=constraints)
