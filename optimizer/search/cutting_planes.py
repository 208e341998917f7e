"""Cutting planes in a trust region (after Kelley 1960): solve a Pyomo model, evaluate its design, refine it there."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from evaluator import Floats, Ints
from optimizer.evaluators import Cache
from optimizer.problem import Formulation, InfeasibleError, Metrics, is_open_ended, reach, spread
from optimizer.search.effects import ByOption
from optimizer.search.local import descend
from optimizer.search.moves import Moves
from optimizer.search.own_constraints import Constraints
from optimizer.search.pyomo_model import BUILDING, DesignModel, MasterProblem
from optimizer.search.starts import start

# The most rounds. The trust region shrinks after so many proposals that bring no gain.
_ROUNDS, _PATIENCE = 80, 4
# Where nothing bounds a buffer, the model lets it grow to this multiple of the largest so far, and these places more.
_GROWTH, _LEEWAY = 10, 1000
# Options are chosen for so many sums of money, and so many times for each.
_SUMS, _PICKS_EACH = 6, 2


def cutting_planes(cache: Cache, goal: Formulation, constraints: Constraints | None) -> bool:
    """Throughput is not always concave, so this proves nothing.

    A local search then polishes the answer, unless there are constraints that only the model knows.
    """
    domain = goal.domain
    if constraints is not None:
        accept_first_design(cache, goal, constraints)
    here = start(cache, goal)
    if not len(domain):
        return False
    high = bounds_around(goal, np.maximum(here.sizes, cache.best(goal).sizes))
    master = MasterProblem(goal, DesignModel(goal, high, constraints), here)
    _refine(cache, master, here)
    radius, idle, seen = float((high - domain.low).max()), 0, set()
    for _ in range(_ROUNDS):
        centre = cache.best(goal).sizes
        cache.budget.check_time()
        region = domain.floor(centre - radius), np.minimum(domain.ceil(centre + radius), high)
        if (design := master.propose(*region, cache.budget.seconds_left)) is None:
            break
        found, repeated = cache.accept(design), design.tobytes() in seen
        seen.add(design.tobytes())
        idle = 0 if cache.best(goal).key == found.key and not repeated else idle + 1
        if repeated or idle >= _PATIENCE:
            radius, idle = min(radius, np.abs(design - centre).max()) // 2, 0
            if radius < 1:
                break
        _refine(cache, master, found, cut=not repeated)
    if constraints is None:
        descend(cache, goal, cache.best(goal), block=1)
    return False


def bounds_around(goal: Formulation, design: Floats) -> Floats:
    """The highest values to consider. An open end is brought closer, which keeps the solver's numbers precise."""
    if not is_open_ended(goal):
        return reach(goal)
    return np.minimum(reach(goal), goal.domain.ceil(np.full(len(design), _GROWTH * design.max() + _LEEWAY)))


def accept_first_design(cache: Cache, goal: Formulation, constraints: Constraints) -> None:
    """Evaluate a design that keeps the user's constraints before any other, so that every stop leaves an answer."""
    if cache.accepted:
        return
    domain, cache.accepted = goal.domain, []
    target = domain.low if domain.today is None else domain.floor(domain.today)
    if goal.aims_at_output and not is_open_ended(goal):
        target = spread(goal)
    high = bounds_around(goal, target)
    while (design := DesignModel(goal, high, constraints).nearest(target)) is None:
        if np.array_equal(high, reach(goal)):
            message = "No design keeps your own constraints together with the limits on sizes."
            raise InfeasibleError(message, "constraints")
        high = bounds_around(goal, high)
    cache.accept(design)


def _refine(cache: Cache, master: MasterProblem, here: Metrics, *, cut: bool = True) -> None:
    """Tell the model the slopes at a design, measured between the allowed sizes on either side."""
    if not here.usable:
        return
    domain, design = cache.domain, here.sizes
    ends = domain.floor(design - 1), domain.ceil(design + 1)
    below, above = (cache.evaluate(Moves(np.arange(len(design)), end).applied(design)) for end in ends)
    for side in (below, above):
        side.values[~side.usable] = here.values
    rises = above.values - below.values
    slopes = Metrics(here.columns, rises / np.maximum(np.diag(rises), 1)[:, None])
    master.linearize(here, slopes)
    if cut:
        master.add_cut(design, here["throughput"], slopes["throughput"])


def allowed_picks(
    cache: Cache, goal: Formulation, constraints: Constraints, costs: ByOption, gains: ByOption, most_cost: float
) -> Ints:
    """Configurations that keep a user's constraints and gain most for various sums, if the gains add up."""
    domain, dearest = goal.domain, max(each.max() for each in costs) or 1
    # Whether the options leave enough money for places shows when the buffers are sized.
    sizes = goal.under([limit for limit in goal.limits if limit.measure.kind != "investment"])
    designs = DesignModel(sizes, bounds_around(sizes, domain.floor(domain.owned)), constraints, choosing=True)

    def total(table: ByOption) -> Any:
        scale = max(np.abs(entries).max() for entries in table) or 1
        return sum(
            float(x / scale) * y for entries, binaries in zip(table, designs.options) for x, y in zip(entries, binaries)
        )

    with BUILDING:
        model = pyo.ConcreteModel()
        model.cost, model.rules = pyo.Var(), pyo.ConstraintList()
    model.rules.add(total(costs) <= model.cost)
    found = []
    for money in np.repeat(np.linspace(0, min(most_cost, sum(each.max() for each in costs)), _SUMS + 1), _PICKS_EACH):
        cache.budget.check_time()
        model.cost.setub(float(money / dearest))
        if designs.best(model, total(gains), domain.low, designs.high, cache.budget.seconds_left) is not None:
            found.append([int(np.argmax([each.value for each in binaries])) for binaries in designs.options])
            model.rules.add(sum(binaries[pick] for binaries, pick in zip(designs.options, found[-1])) <= len(costs) - 1)
    return np.array(found, dtype=int).reshape(-1, len(costs))
