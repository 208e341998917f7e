"""The searches. Each evaluates designs through the black box, which keeps the best, and says if it proved that one."""

from collections.abc import Callable
from functools import partial
from typing import Any

from evaluator import Faults
from optimizer.blackbox import BlackBox
from optimizer.goal import Goal
from optimizer.searches.exchange import exchange
from optimizer.searches.exhaustive import exhaustive, is_small

Search = Callable[[BlackBox, Goal, int], bool]


def _auto(box: BlackBox, goal: Goal, seed: int) -> bool:
    return (exhaustive if is_small(box, goal) else exchange)(box, goal, seed)


_SEARCHES: dict[str, Any] = {"auto": _auto, "exchange": exchange, "exhaustive": exhaustive}


def search_named(name: str, constraints: Callable[[Any], object] | None = None) -> Search:
    with Faults() as faults:
        if faults.choice("search", name, _SEARCHES) and constraints is not None and name not in ("auto", "milp"):
            faults.add(f"search is {name!r}, which cannot keep your own constraints; use 'milp'.")
    search: Search = _SEARCHES[name] if constraints is None else partial(_SEARCHES["milp"], constraints=constraints)
    return search
