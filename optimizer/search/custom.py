"""A user's own search: `optimize(search=function)`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evaluator import Bools, Floats, InputError
from evaluator.line import Fault
from optimizer.evaluators import Cache
from optimizer.problem import Formulation, Metrics, Picks, reach

# A search that asks so many times in a row only for designs that it has had before is taken to have ended.
_MOST_REPEATS = 1000


class Scores(NamedTuple):
    """The result of `SearchTask.evaluate`. Each array has an entry a design."""

    #: The objective as a value to maximise, so the space or the cost with a minus sign where that is to be least.
    merit: Floats
    #: The sum of the shares by which limits are exceeded: 0 if all hold, and infinite for a design that cannot run.
    violation: Floats
    #: By name, as in `metrics["throughput"]`; also "wip", "lead_time", "space" and "investment".
    metrics: Metrics


class _Exhausted(Exception):
    pass


class SearchTask:
    """What `optimize` hands to a search function of your own.

    A design is a row of numbers, one for each of `variables`. The function calls `evaluate` as often as it likes, and
    returns nothing: the answer is the best design that it has evaluated. When the budget or the time runs out,
    `evaluate` raises an exception that ends the function, so do not catch it.

    Attributes
    ----------
    variables
        Each has a `name` and a `kind`. The capacities and pallets come first. The value of a group of upgrades or of a
        decision is a position in its `options`.
    low, high
        The bounds of each variable, as arrays. `high` is 10,000,000 where nothing bounds a buffer.
    start
        An allowed design: today's, or the nearest to it.
    random
        A NumPy generator, seeded by the `seed` of `optimize`.

    Examples
    --------
    >>> from optimizer import Problem, optimize
    >>> from evaluator import Line
    >>> def random_search(task):
    ...     designs = task.random.integers(task.low, task.high + 1, size=(500, len(task.variables)))
    ...     task.evaluate(designs[task.fits(designs)])
    >>> line = Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10}] * 3)
    >>> optimize(line, Problem(max_space=8), search=random_search, evaluation="ddx", verify=False).capacities
    (4, 4)
    """

    def __init__(self, goal: Formulation, cache_of: Callable[[Picks], Cache | None], seed: int, *, fixed: bool) -> None:
        domain, self._goal, self._cache_of, self._repeats = goal.domain, goal, cache_of, 0
        ends = [(pick, pick) if fixed else (0, each.high) for each, pick in zip(domain.choices, domain.picks)]
        self.low = np.array([*domain.low, *(low for low, _ in ends)], dtype=int)
        self.high = np.array([*reach(goal), *(high for _, high in ends)], dtype=int)
        variables = zip([*domain.variables, *domain.choices], self.low.tolist(), self.high.tolist())
        self.variables = tuple(replace(variable, low=low, high=high) for variable, low, high in variables)
        sizes = domain.low if domain.today is None else domain.ceil(domain.today)
        self.start, self.random = np.array([*sizes, *domain.picks], dtype=int), np.random.default_rng(seed)

    def fits(self, designs: ArrayLike) -> Bools:
        """Whether each design keeps the limits that need no evaluation, such as space and money. It costs nothing."""
        metrics = self._rows(designs, lambda cache, sizes: cache.domain.metrics(sizes))
        return np.asarray((self._goal.excess(metrics)[:, self._goal.known] <= 0).all(axis=1) & metrics.usable)

    def evaluate(self, designs: ArrayLike) -> Scores:
        """Evaluate one design or many, in parallel. Each value is first rounded to an allowed one.

        A design that was evaluated before comes from the cache, and does not count against the budget.
        """
        self._repeats += 1
        if self._repeats > _MOST_REPEATS:
            raise _Exhausted

        def evaluated(cache: Cache, sizes: Floats) -> Metrics:
            cache.budget.check_time()
            before, metrics = len(cache.seen()), cache.evaluate(sizes)
            self._repeats *= len(cache.seen()) == before
            return metrics

        metrics = self._rows(designs, evaluated)
        violation = np.where(metrics.usable, np.maximum(self._goal.excess(metrics), 0).sum(axis=1), np.inf)
        return Scores(self._goal.merit(metrics), violation, metrics)

    def _rows(self, designs: ArrayLike, metrics_of: Callable[[Cache, Floats], Metrics]) -> Metrics:
        rows, columns = np.array(designs, dtype=float, ndmin=2), self._goal.domain.columns
        if rows.shape[1:] != self.low.shape or not np.isfinite(rows).all():
            remedy = f"give rows of {len(self.low)} finite numbers, one for each of the variables"
            raise InputError(Fault(f"the search gave designs of shape {rows.shape}", remedy, key="search"))
        rows, found = rows.round(), Metrics(columns, np.zeros((len(rows), columns.width)))
        picks = np.clip(rows, self.low, self.high)[:, columns.picks].astype(int)
        found["unusable"] = 1
        for each in dict.fromkeys(map(tuple, picks.tolist())):
            if cache := self._cache_of(each):
                chosen = (picks == each).all(axis=1)
                found.values[chosen] = metrics_of(cache, cache.domain.floor(rows[chosen, columns.sizes])).values
        return found


def run_search(function: Callable[[SearchTask], object], task: SearchTask, evaluated: Callable[[], bool]) -> None:
    with suppress(_Exhausted):
        function(task)
    if not evaluated():
        raise InputError(Fault("the search evaluated no design", "call task.evaluate in it", key="search"))


def run_on_one_configuration(
    function: Callable[[SearchTask], object], cache: Cache, goal: Formulation, seed: int
) -> bool:
    run_search(function, SearchTask(goal, lambda _: cache, seed, fixed=True), lambda: len(cache.seen()) > 0)
    return False
