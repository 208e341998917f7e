"""The exchange search: a descent, and more of them from large random exchanges."""

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import Goal
from optimizer.searches.descent import descend, gained
from optimizer.searches.few_changes import few_changes
from optimizer.searches.starts import start

# Fresh starts end after so many in a row that gain nothing, or once the whole search has taken this long and has had
# so many designs for each decision.
_IDLE_RESTARTS, _SECONDS, _DESIGNS_EACH = 12, 0.5, 100


def exchange(box: BlackBox, goal: Goal, seed: int) -> bool:
    return exchange_from(box, goal, descend(box, goal, start(box, goal), thorough=False), seed)


def exchange_from(box: BlackBox, goal: Goal, here: Floats, seed: int) -> bool:
    """Go on from where a quick descent has ended. Limits and fixed costs make local optima, hence the fresh starts."""
    if goal.max_changes is not None:
        few_changes(box, goal)
        return False
    best = descend(box, goal, here, block=1)
    if goal.is_smooth:
        return False
    rng, idle, least = np.random.default_rng(seed), 0, box.evaluator.resolution
    while box.evaluations < box.designs_in(_SECONDS) + _DESIGNS_EACH * len(goal.choices) and idle < _IDLE_RESTARTS:
        found = descend(box, goal, box.evaluate(_shaken(goal, best, rng))[0], thorough=False)
        if gained(goal, best, found, least):
            best, idle = descend(box, goal, found, block=1), 0
        else:
            idle += 1
    return False


def _shaken(goal: Goal, figures: Floats, rng: np.random.Generator) -> Floats:
    """Move all or half of one buffer's space to another, most often to one nearby."""
    choices = goal.choices
    design = figures[: len(choices)].copy()
    spare = (design - choices.low)[: choices.buffers]
    giver = rng.choice(np.flatnonzero(spare) if spare.any() else choices.buffers)
    nearness = 1 / np.maximum(np.abs(np.arange(choices.buffers) - giver), 1)
    nearness[giver] = 0
    taker = rng.choice(choices.buffers, p=nearness / nearness.sum())
    moved = (spare[giver] or choices.high[taker] ** 0.3) * rng.choice([0.5, 1])
    design[giver] -= moved
    design[taker] += moved * choices.footprint[giver] / choices.footprint[taker]
    return choices.floor(design)[None]
