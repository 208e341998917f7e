"""Where searches begin: even splits of more and more space, and today's design."""

import numpy as np

from optimizer.arrays import Floats
from optimizer.blackbox import BlackBox
from optimizer.goal import UNUSABLE, Goal
from optimizer.spreading import is_open_ended, spread


def start(box: BlackBox, goal: Goal) -> Floats:
    """Evaluate the first designs, and return the figures of the best so far."""
    choices = goal.choices
    fullest = spread(goal)
    first = [] if is_open_ended(goal) else [fullest]
    if choices.today is not None and goal.fits(today := choices.floor(choices.today)):
        first.append(today)
    box.evaluate(
        np.array([*first, choices.low] if goal.fits(choices.low) else first).reshape(
            -1 if len(choices) else 1, len(choices)
        )
    )

    # Doubling stops once it no longer helps, because huge buffers can be slow to evaluate.
    least, extra = choices.low @ choices.footprint, choices.footprint.sum()
    best, idle = None, 0
    while idle < 3 and least + extra < 2 * fullest @ choices.footprint:
        loads = (0.15, 0.3, 0.5) if choices.decides_population else (0.5,)
        rung = box.evaluate(np.array([spread(goal, space=least + extra, load=load) for load in loads]))
        ranked = rung if best is None else np.vstack([best, rung])
        winner = goal.best(ranked)
        best, extra = ranked[winner], 2 * extra
        idle = 0 if winner or best[UNUSABLE] else idle + 1
    return box.seen()[goal.best(box.seen())]
