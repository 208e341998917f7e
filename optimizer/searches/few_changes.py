"""The search under `max_changes`: which buffers to alter matters most, and no small step leads to another choice."""

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import UNUSABLE, Goal
from optimizer.searches.descent import best_of, descend, gained, probe, steps
from optimizer.searches.moves import Moves

# How many combinations of each length are evaluated: as many as take this long, within these bounds.
_SECONDS, _FEWEST, _MOST = 0.02, 20, 200
#: So many choices of buffers get a descent of their own in each round.
RIVALS = 8


def few_changes(box: BlackBox, goal: Goal, rivals: int = RIVALS) -> Floats:
    """Forecast from today's design which changes do most, descend from the best, and then try others in their place."""
    choices = goal.choices
    assert choices.today is not None and goal.max_changes is not None
    today = box.evaluate(choices.floor(choices.today)[None])[0]
    if not choices.buffers or today[UNUSABLE]:
        return box.best(goal)
    probes, forecast = probe(box, goal, today, *steps(goal, today[: len(choices)], _blocks(box, goal)))
    keep = int(np.clip(box.designs_in(_SECONDS), _FEWEST, _MOST))
    lengths = min(goal.max_changes, choices.buffers) + len(choices.decided_loops) - 1
    tried = box.evaluate(forecast.combinations(keep, [keep] * lengths))
    best = _descend_from_best(box, goal, np.vstack([box.best(goal), probes, tried]), rivals)
    while True:
        others = box.evaluate(_swaps(goal, best[: len(choices)]))
        found = best_of(goal, best, _descend_from_best(box, goal, others, rivals))
        if not gained(goal, best, found, box.evaluator.resolution):
            return descend(box, goal, found, block=1, thorough=rivals > 1)
        best = found


def _blocks(box: BlackBox, goal: Goal) -> Floats:
    """Few changes are large ones: up to all that a buffer has today, or twice the best size so far."""
    choices = goal.choices
    assert choices.today is not None
    spare = (choices.today - choices.low).clip(1)
    most = 2 * max(spare.sum(), box.best(goal)[: len(choices)].max())
    ladder = np.round(1.5 ** np.arange(np.log(most) / np.log(1.5) + 1))
    return np.unique([*ladder, *np.sort(spare)[-len(ladder) :]])


def _descend_from_best(box: BlackBox, goal: Goal, figures: Floats, count: int) -> Floats:
    """One descent for each of the `count` best choices of buffers."""
    found: list[Floats] = []
    while len(figures) and len(found) < count:
        leader = figures[goal.best(figures)]
        found.append(descend(box, goal, leader, thorough=False))
        figures = figures[(goal.choices.changed(figures) != goal.choices.changed(leader)).any(axis=1)]
    return best_of(goal, *found)


def _swaps(goal: Goal, design: Floats) -> Floats:
    """The design, and all in which one altered buffer stays as it is today and another takes over its change."""
    choices = goal.choices
    assert choices.today is not None
    others = ~np.eye(choices.buffers, dtype=bool)
    spared, taker = np.nonzero(choices.changed(design)[:, None] & others)
    space = ((design - choices.today) * choices.footprint)[spared]
    restored = Moves(spared, choices.today[spared]).applied(design)
    swapped = Moves(taker, design[taker] + space / choices.footprint[taker]).applied(restored)
    return np.vstack([design, choices.floor(swapped), choices.floor(restored)])
