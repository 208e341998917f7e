"""From slopes to an answer: they propose, short paired runs sift, and full evaluations decide."""

from dataclasses import replace

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.blackbox.rough import SHORT, glancing
from optimizer.blackbox.slopes import Slopes
from optimizer.problem.goal import THROUGHPUT, UNUSABLE, Goal
from optimizer.searches.descent import best_of, descend, gained
from optimizer.searches.exchange import by_price
from optimizer.searches.few_changes import few_changes

#: The last survey's noise is still in the slopes, so a final proposal has this caution. Its rivals have the others.
CAREFUL = 2.0
_CAUTIONS = (CAREFUL, 0.5, 1.0, 5.0)
# A heat has as many rivals as take this long, within these bounds; so many of them may get a full evaluation.
_HEAT_SECONDS, _FEWEST_RIVALS, _MOST_RIVALS, _FINALISTS = 0.15, 5, 24, 2
# A rival must stand to gain this share to get a short run, and must gain that one there to get a full evaluation.
_WORTH_A_RUN, _WORTH_A_FINAL = 0.0015, 0.0002
# Another heat follows one that gains this share, or that one on the way to a limit; up to so many.
_WORTH_A_HEAT, _WORTH_A_LANDING, _MOST_HEATS = 0.001, 0.0001, 6


def proposals(slopes: Slopes, goal: Goal, design: Floats, count: int = 1) -> Floats:
    """The designs that are best by the slopes, in order, as a descent from `design` finds them."""
    sketch = BlackBox(goal.choices, slopes)
    here = sketch.evaluate(design[None])[0]
    if goal.max_changes is not None:
        few_changes(sketch, goal, rivals=2)
    else:
        here = descend(sketch, goal, here, thorough=False)
        if goal.minds_inventory:
            by_price(sketch, goal, here)
    return _leaders(goal, sketch.seen(), count)[:, : len(design)]


def settled(box: BlackBox, goal: Goal, slopes: Slopes, here: Floats, rivals: Floats | None = None) -> None:
    """Go on from `here` by the slopes, shifted to agree with each full evaluation. This lands on the limits.

    With `rivals`, a proposal must first race them and its own neighbours.
    """
    n = len(goal.choices)
    for _ in range(_MOST_HEATS):
        if here[UNUSABLE] or here[THROUGHPUT] <= 0:
            return
        slopes = replace(slopes, anchor=here)
        if rivals is None:
            finalists = proposals(replace(slopes, caution=CAREFUL), goal, here[:n])
        else:
            finalists, rivals = _heat(box, goal, here, _field(box, goal, slopes, here[:n], rivals)), rivals[:0]
        before, found = here, box.evaluate(finalists)
        if len(found) and goal.holds(here) and not goal.holds(found).any():
            # They overshot a limit, and so show better where that lies.
            here = best_of(goal, found)
            continue
        here = best_of(goal, here, found)
        if not gained(goal, before, here, _WORTH_A_HEAT if goal.known.all() else _WORTH_A_LANDING):
            return


def _leaders(goal: Goal, figures: Floats, count: int) -> Floats:
    leaders = []
    for _ in range(min(count, len(figures))):
        leaders.append(figures[row := goal.best(figures)])
        figures = np.delete(figures, row, axis=0)
    return np.array(leaders)


def _field(box: BlackBox, goal: Goal, slopes: Slopes, design: Floats, rivals: Floats) -> Floats:
    """Distinct designs for a heat: rivals, and the best for each degree of caution, by turns."""
    size = int(np.clip(_HEAT_SECONDS / (SHORT * box.evaluator.seconds), _FEWEST_RIVALS, _MOST_RIVALS))
    ranked = [proposals(replace(slopes, caution=caution), goal, design, size) for caution in _CAUTIONS]
    lists, worth = [rivals[goal.fits(rivals)], *ranked], np.abs(slopes.elasticities) / slopes.sizes
    field = design[None]
    for rival in (each[place] for place in range(size) for each in lists if place < len(each)):
        # What two designs could differ by if the slopes were all wrong. Any step may be the one that keeps a limit.
        stakes = np.abs(field - rival) @ worth
        if (field != rival).any(axis=1).all() and (stakes.min() >= _WORTH_A_RUN or not goal.known.all()):
            field = np.vstack([field, rival])
    return field[1 : size + 1]


def _heat(box: BlackBox, goal: Goal, here: Floats, field: Floats) -> Floats:
    """The best few of `field` among those that beat the figures `here` on short runs."""
    leaders = _leaders(goal, glancing(box, here).evaluate(field), _FINALISTS) if len(field) else field
    ahead = [figures[: len(goal.choices)] for figures in leaders if gained(goal, here, figures, _WORTH_A_FINAL)]
    return np.reshape(ahead, (-1, len(goal.choices)))
