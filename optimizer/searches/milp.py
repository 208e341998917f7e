"""Cutting planes in a trust region (after Kelley 1960): solve a Pyomo model, evaluate its design, refine it there."""

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import THROUGHPUT, UNUSABLE, Goal
from optimizer.problem.infeasible import InfeasibleError
from optimizer.problem.spreading import is_open_ended, reach
from optimizer.searches.exchange import descend
from optimizer.searches.moves import Moves
from optimizer.searches.pyomo_model import Constraints, Master
from optimizer.searches.starts import start

_ROUNDS = 80
# The region shrinks after so many proposals that bring no gain.
_PATIENCE = 4


def milp(box: BlackBox, goal: Goal, constraints: Constraints | None) -> bool:
    """Throughput is not always concave, so this proves nothing.

    The exchange search then polishes the answer, unless there are constraints that only the model knows.
    """
    choices, n = goal.choices, len(goal.choices)
    if constraints is not None and box.shortlist is None:
        box.shortlist = []
    here = start(box, goal)
    if not n:
        return False
    high = reach(goal)
    if is_open_ended(goal):
        high = np.minimum(high, choices.ceil(np.full(n, 10 * here[:n].max() + 1000)))
    master = Master(goal, high, here, constraints)
    _refine(box, master, here)
    radius, idle, seen = float((high - choices.low).max()), 0, set()
    for _ in range(_ROUNDS):
        # Until one design is known to keep the user's constraints, the region must hold every design.
        centre, span = (box.best(goal)[:n], radius) if len(box.answers()) else (choices.low, np.inf)
        design = master.propose(
            choices.floor(centre - span), np.minimum(choices.ceil(centre + span), high), box.seconds_left
        )
        if design is None:
            box.check_time()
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
    if not len(box.answers()):
        raise InfeasibleError("No design keeps your own constraints together with the limits on sizes.", "constraints")
    if constraints is None:
        descend(box, goal, box.best(goal), block=1)
    return False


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
