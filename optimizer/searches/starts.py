"""Where searches begin: even splits of more and more space, and today's design."""

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import UNUSABLE, Goal
from optimizer.problem.spreading import is_open_ended, roomiest, spread

# The shares of a loop that its pallets fill, where they are a decision.
_LOADS = (0.15, 0.3, 0.5)
# With an evaluator this quick, so many doublings of the space may fail before it ends; otherwise the first does.
_QUICK_PACE, _IDLE_DOUBLINGS = 2000, 3


def start(box: BlackBox, goal: Goal) -> Floats:
    """Evaluate the first designs, and return the figures of the best so far.

    Large buffers can be slow to evaluate, so unless they are the aim, space is doubled only for as long as that helps.
    """
    choices, fullest = goal.choices, spread(goal)
    first = [fullest] if goal.objective.kind == "throughput" and not is_open_ended(goal) else []
    first += [choices.low] if choices.today is None else [choices.floor(choices.today), choices.low]
    box.evaluate(np.array(first)[goal.fits(np.array(first))])

    least, extra = choices.low @ choices.footprint, choices.footprint.sum()
    loads = _LOADS if choices.decided_loops else _LOADS[-1:]
    best, idle, patience = None, 0, _IDLE_DOUBLINGS if box.pace > _QUICK_PACE else 1
    while idle < patience and extra / 2 < fullest @ choices.footprint - least:
        designs = np.array([spread(goal, space=least + extra, load=load) for load in loads])
        rung = box.evaluate(designs)
        ranked = rung if best is None else np.vstack([best, rung])
        winner = goal.best(ranked)
        idle = 0 if winner or best is None or best[UNUSABLE] else idle + 1
        best, extra = ranked[winner], 2 * extra
    if box.seen()[:, UNUSABLE].all():
        box.evaluate(np.array([fullest, *(roomiest(goal, loop) for loop in choices.loops)]))
    return box.seen()[goal.best(box.seen())]
