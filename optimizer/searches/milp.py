"""Cutting planes in a trust region (after Kelley 1960): solve a Pyomo model, evaluate its design, refine it there."""

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox, Stop
from optimizer.problem.goal import THROUGHPUT, UNUSABLE, Goal
from optimizer.problem.infeasible import InfeasibleError
from optimizer.problem.spreading import is_open_ended, reach, spread
from optimizer.searches.descent import descend
from optimizer.searches.highs import OutOfTimeError
from optimizer.searches.moves import Moves
from optimizer.searches.own_constraints import Constraints
from optimizer.searches.pyomo_model import Designs, Master
from optimizer.searches.starts import start

_ROUNDS = 80
# The region shrinks after so many proposals that bring no gain.
_PATIENCE = 4
# Where nothing bounds a buffer, the model lets it grow to this multiple of the largest so far, and these places more.
_GROWTH, _LEEWAY = 10, 1000


def milp(box: BlackBox, goal: Goal, constraints: Constraints | None) -> bool:
    """Throughput is not always concave, so this proves nothing.

    The exchange search then polishes the answer, unless there are constraints that only the model knows.
    """
    choices, n = goal.choices, len(goal.choices)
    if constraints is not None and not box.shortlist:
        begin_shortlist(box, goal, constraints)
    here = start(box, goal)
    if not n:
        return False
    high = bounds_around(goal, np.maximum(here[:n], box.best(goal)[:n]))
    master = Master(goal, Designs(goal, high, constraints), here)
    _refine(box, master, here)
    radius, idle, seen = float((high - choices.low).max()), 0, set()
    for _ in range(_ROUNDS):
        centre = box.best(goal)[:n]
        box.check_time()
        try:
            design = master.propose(
                choices.floor(centre - radius), np.minimum(choices.ceil(centre + radius), high), box.seconds_left
            )
        except OutOfTimeError:
            raise Stop("time_limit") from None
        if design is None:
            break
        figures = box.evaluate(design[None])[0]
        if box.shortlist is not None:
            box.shortlist.append(figures)
        repeated = design.tobytes() in seen
        seen.add(design.tobytes())
        idle = 0 if np.array_equal(box.best(goal), figures) and not repeated else idle + 1
        if repeated or idle >= _PATIENCE:
            radius, idle = min(radius, np.abs(design - centre).max()) // 2, 0
            if radius < 1:
                break
        _refine(box, master, figures, cut=not repeated)
    if constraints is None:
        descend(box, goal, box.best(goal), block=1)
    return False


def bounds_around(goal: Goal, design: Floats) -> Floats:
    """The highest values to consider. An open end is brought closer, which keeps the solver's numbers precise."""
    if not is_open_ended(goal):
        return reach(goal)
    return np.minimum(reach(goal), goal.choices.ceil(np.full(len(design), _GROWTH * design.max() + _LEEWAY)))


def begin_shortlist(box: BlackBox, goal: Goal, constraints: Constraints) -> None:
    """Evaluate a design that keeps the user's constraints before any other, so that every stop leaves an answer."""
    choices, box.shortlist = goal.choices, []
    target = choices.low if choices.today is None else choices.floor(choices.today)
    if goal.objective.kind == "throughput" and not is_open_ended(goal):
        target = spread(goal)
    high = bounds_around(goal, target)
    while (design := Designs(goal, high, constraints).nearest(target)) is None:
        if np.array_equal(high, reach(goal)):
            raise InfeasibleError(
                "No design keeps your own constraints together with the limits on sizes.", "constraints"
            )
        high = bounds_around(goal, high)
    box.shortlist.append(box.evaluate(design[None])[0])


def _refine(box: BlackBox, master: Master, here: Floats, *, cut: bool = True) -> None:
    """Tell the model the slopes at a design, measured between the allowed sizes on either side."""
    if here[UNUSABLE]:
        return
    choices, n = box.choices, len(box.choices)
    design = here[:n]
    below, above = (
        box.evaluate(Moves(np.arange(n), values).applied(design))
        for values in (choices.floor(design - 1), choices.ceil(design + 1))
    )
    for side in (below, above):
        side[side[:, UNUSABLE] > 0] = here
    slopes = (above - below) / np.maximum(np.diag(above - below), 1)[:, None]
    master.set_inventory(here, slopes)
    if cut:
        master.add_cut(design, here[THROUGHPUT], slopes[:, THROUGHPUT])
