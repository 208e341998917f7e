"""The searches by name, each with what it declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from evaluator import Faults
from optimizer.evaluators import Cache
from optimizer.problem import Formulation, Measure, count_designs
from optimizer.search.branch_and_bound import exhaustive, is_small, narrowed, prove, visit_all
from optimizer.search.custom import SearchTask, run_on_one_configuration
from optimizer.search.exchange import exchange
from optimizer.search.fronts import exchange_front
from optimizer.search.gradient import first_design, gradient_search
from optimizer.search.local import descend
from optimizer.search.starts import start

Constraints = Callable[[Any], object]


@dataclass(frozen=True)
class Search:
    """`run` sizes one configuration, and `front` traces its front. Both take a seed, and return True for a proof."""

    run: Callable[[Cache, Formulation, int], bool]
    front: Callable[[Cache, Formulation, Measure, int], bool] | None = None
    #: Whether a local search may go on from its answer. That knows no constraints of a user's, and is not frugal.
    refinable: bool = True
    #: The user has left the method to us, so gradients, a polish and a quick proof may be used.
    automatic: bool = False
    #: It proves its answer, however long that takes.
    exhaustive: bool = False
    #: A user's own Pyomo constraints, or a user's own search.
    constraints: Constraints | None = None
    own: Callable[[SearchTask], object] | None = None
    seed: int = 0

    def uses_gradients(self, cache: Cache) -> bool:
        return self.automatic and cache.gradients is not None


def _auto(cache: Cache, goal: Formulation, seed: int) -> bool:
    """The gradient search or else the exchange search; but a proof where few enough designs could be the best."""
    if cache.gradients and not is_small(cache, count_designs(goal)):
        gradient_search(cache, goal, first_design(cache, goal, seed))
        return False
    here = descend(cache, goal, start(cache, goal), thorough=False)
    rivals = narrowed(cache, goal)
    return prove(cache, rivals) if is_small(cache, count_designs(rivals)) else exchange(cache, goal, seed, here)


def _auto_front(cache: Cache, goal: Formulation, cost: Measure, seed: int) -> bool:
    return visit_all(cache, goal) if is_small(cache, count_designs(goal)) else exchange_front(cache, goal, cost, seed)


# Pyomo and Optuna take about a second to import, so each waits until it is asked for.
def _milp(cache: Cache, goal: Formulation, seed: int, constraints: Constraints | None = None) -> bool:
    from optimizer.search.cutting_planes import cutting_planes

    return cutting_planes(cache, goal, constraints)


def _tpe(cache: Cache, goal: Formulation, seed: int) -> bool:
    from optimizer.search.samplers import tpe

    return tpe(cache, goal, seed)


def _nsga(cache: Cache, goal: Formulation, cost: Measure, seed: int) -> bool:
    from optimizer.search.samplers import nsga

    return nsga(cache, goal, cost, seed)


SEARCHES = {
    "auto": Search(_auto, _auto_front, automatic=True),
    "exchange": Search(exchange, exchange_front),
    "exhaustive": Search(exhaustive, lambda cache, goal, *_: visit_all(cache, goal), exhaustive=True),
    "milp": Search(_milp),
    "optuna": Search(_tpe, _nsga, refinable=False),
}


def search_for(given: Any, seed: int, constraints: Constraints | None = None, *, front: bool = False) -> Search:
    """The search that a user has asked for: by its name, or as a function."""
    with Faults() as faults:
        if front or not callable(given):
            names = [name for name, search in SEARCHES.items() if search.front or not front]
            faults.choice("search for a front" if front else "search", given, names)
        if constraints is not None and given not in ("auto", "milp") and not faults.found:
            problem = f"search is {getattr(given, '__name__', given)!r}, which cannot keep your own constraints"
            faults.add(problem, "use 'milp'", code="conflict", key="search", value=given)
    if constraints is not None:
        return Search(partial(_milp, constraints=constraints), refinable=False, constraints=constraints, seed=seed)
    if callable(given):
        return Search(partial(run_on_one_configuration, given), refinable=False, own=given, seed=seed)
    return replace(SEARCHES[given], seed=seed)
