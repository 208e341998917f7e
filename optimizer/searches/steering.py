"""The search on an evaluator with hints. Slopes propose, short paired runs sift, and full evaluations decide."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox, Stop
from optimizer.blackbox.slopes import Slopes
from optimizer.problem.goal import THROUGHPUT, UNUSABLE, Goal
from optimizer.problem.spreading import is_open_ended, spread
from optimizer.searches.descent import best_of, descend, gained
from optimizer.searches.few_changes import few_changes
from optimizer.searches.starts import start
from optimizer.searches.survey import SHORT, glancing, surveyed

# The surveys that are blended once the steps have become small, in a thorough search and in a quick one.
_SURVEYS, _QUICK_SURVEYS, _MOST_SURVEYS = 11, 5, 30
# So many surveys tell whether a design is worth steering from. It lies on a limit that is within this share of it.
_LOOKS, _NEAR_A_LIMIT = 4, 0.1
# A step is large if it moves this share of all places. What was learnt before it then counts for little.
_LARGE_STEP = 0.25
# The newest survey has at least this weight in the blend.
_LEAST_WEIGHT = 0.2
# So many surveys in a row that propose no step at all are enough.
_STILL = 3
# The last survey's noise is still in the blend, so the final proposal is more cautious than a step. Its rivals are
# bolder, and more cautious still.
_CAUTIONS = (2.0, 0.5, 1.0, 5.0)
# A heat has as many rivals as take this long, within these bounds; so many of them may get a full evaluation.
_HEAT_SECONDS, _FEWEST_RIVALS, _MOST_RIVALS, _FINALISTS = 0.15, 5, 24, 2
# A rival must stand to gain this share to get a short run, and must gain that one there to get a full evaluation.
_WORTH_A_RUN, _WORTH_A_FINAL = 0.0015, 0.0002
# Another heat follows one that gains this share, up to so many.
_WORTH_A_HEAT, _MOST_HEATS = 0.001, 6


def steered_start(box: BlackBox, goal: Goal) -> Floats:
    """The design to steer from."""
    if goal.objective.kind == "throughput" and goal.known.all() and not is_open_ended(goal):
        even = spread(goal)
        if not (goal.choices.decided_loops or goal.choices.places_can_harm) and box.can_run(even[None])[0]:
            return even
    rough = glancing(box)
    with _keeping(box, lambda: rough.best(goal) if len(rough.seen()) else None):
        return start(rough, goal)[: len(goal.choices)]


def steer(box: BlackBox, goal: Goal, design: Floats, slopes: Slopes | None = None, *, thorough: bool = True) -> Floats:
    """The figures of the best design that is found from `design` on, where `slopes` may have been taken already."""
    if not box.can_run(design[None])[0]:
        return box.evaluate(design[None])[0]
    path, settled = [design], 0
    if slopes:
        path, settled = [design, *_proposals(slopes, goal, design)], len(slopes.surveys) - 1
    with _keeping(box, lambda: path[-1]):
        while settled < (_SURVEYS if thorough else _QUICK_SURVEYS):
            survey = surveyed(box, goal, path[-1], upwards=len(path) % 2 == 1)
            if survey is None:
                break
            weight = max(2 / (settled + 3), _LEAST_WEIGHT)
            slopes = slopes.blended(survey, weight) if slopes else Slopes(goal.choices, (survey,))
            path.append(_proposals(slopes, goal, path[-1])[0])
            settled = 0 if _is_far(slopes, path[-1]) else settled + 1
            if len(path) > _MOST_SURVEYS or (len(path) > _STILL and (path[-1] == path[-1 - _STILL :]).all()):
                break
        if slopes is None:
            return box.evaluate(design[None])[0]
        box.slopes = slopes
        (here,) = box.evaluate(_proposals(replace(slopes, caution=_CAUTIONS[0]), goal, path[-1]))
    return _settle(box, goal, here, np.array([design, *path[::-1]]) if thorough else None)


def could_gain(box: BlackBox, goal: Goal, design: Floats, share: float) -> bool:
    """Whether a few surveys at `design` promise this share of the objective, without using more of any limit."""
    slopes = None
    for count in range(1, _LOOKS + 1):
        if (survey := surveyed(box, goal, design, upwards=count % 2 == 1)) is None:
            return False
        box.slopes = slopes = slopes.blended(survey, 1 / count) if slopes else Slopes(goal.choices, (survey,))
    assert slopes
    (here,) = slopes.figures(design[None])
    # It may miss a limit by a little, or have room to spare; the check sees to that.
    near = (goal.excess(here) > -_NEAR_A_LIMIT) & ~goal.known
    aim = goal.under(
        [x._replace(bound=float(here @ x.measure.weights)) if on else x for x, on in zip(goal.limits, near)]
    )
    (found,) = slopes.figures(_proposals(slopes, aim, design))
    return bool(goal.merit(found) - goal.merit(here) > share * goal.scale(here))


def steer_on(box: BlackBox, goal: Goal, here: Floats) -> Floats:
    """For a goal that differs a little from that of the figures `here`. The last slopes serve while they are near."""
    if box.slopes:
        here = _settle(box, goal, here)
        if goal.holds(here) and not _is_far(box.slopes, here[: len(goal.choices)]):
            return here
    return steer(box, goal, here[: len(goal.choices)])


def _is_far(slopes: Slopes, design: Floats) -> bool:
    return bool(np.abs(design - slopes.mean.design).sum() > _LARGE_STEP * slopes.sizes.sum())


def _settle(box: BlackBox, goal: Goal, here: Floats, rivals: Floats | None = None) -> Floats:
    """Go on from `here` by the last slopes, shifted to agree with each full evaluation. This lands on the limits.

    With `rivals`, a proposal must first race them and its own neighbours.
    """
    assert box.slopes
    n = len(goal.choices)
    for _ in range(_MOST_HEATS):
        if here[UNUSABLE] or here[THROUGHPUT] <= 0:
            break
        slopes = replace(box.slopes, anchor=here)
        if rivals is None:
            finalists = _proposals(replace(slopes, caution=_CAUTIONS[0]), goal, here[:n])
        else:
            finalists, rivals = _heat(box, goal, here, _field(box, goal, slopes, here[:n], rivals)), rivals[:0]
        before, found = here, box.evaluate(finalists)
        here = best_of(goal, here, found)
        if len(found) and goal.holds(here) and not goal.holds(found).any():
            # It overshot a limit, and so shows better where that lies.
            here = best_of(goal, found)
        elif not gained(goal, before, here, _WORTH_A_HEAT if goal.known.all() else _WORTH_A_HEAT / 10):
            break
    return box.best(goal)


@contextmanager
def _keeping(box: BlackBox, guess: Callable[[], Floats | None]) -> Iterator[None]:
    """Short runs are no answers, so a search that is stopped has its best guess evaluated."""
    try:
        yield
    except (Stop, KeyboardInterrupt):
        if (design := guess()) is not None:
            box.evaluate_last(design[: len(box.choices)])
        raise


def _proposals(slopes: Slopes, goal: Goal, design: Floats, count: int = 1) -> Floats:
    """The designs that are best by the slopes, in order."""
    sketch = BlackBox(goal.choices, slopes)
    here = sketch.evaluate(design[None])[0]
    if goal.max_changes is not None:
        few_changes(sketch, goal, rivals=2)
    else:
        descend(sketch, goal, here, thorough=False)
    return _leaders(goal, sketch.seen(), count)[:, : len(design)]


def _leaders(goal: Goal, figures: Floats, count: int) -> Floats:
    leaders = []
    for _ in range(min(count, len(figures))):
        leaders.append(figures[row := goal.best(figures)])
        figures = np.delete(figures, row, axis=0)
    return np.array(leaders)


def _field(box: BlackBox, goal: Goal, slopes: Slopes, design: Floats, rivals: Floats) -> Floats:
    """Distinct designs for a heat: the best for each degree of caution, then rivals and runners-up by turns."""
    size = int(np.clip(_HEAT_SECONDS / (SHORT * box.evaluator.seconds), _FEWEST_RIVALS, _MOST_RIVALS))
    ranked = [_proposals(replace(slopes, caution=caution), goal, design, size) for caution in _CAUTIONS]
    lists = [*ranked, rivals[goal.fits(rivals)]]
    field = design[None]
    for rival in (each[place] for place in range(size) for each in lists if place < len(each)):
        # What the two could differ by if the slopes were all wrong. Any step may be the one that keeps a limit.
        stakes = np.abs(field - rival) @ (np.abs(slopes.elasticities) / slopes.sizes)
        if (field != rival).any(axis=1).all() and (stakes.min() >= _WORTH_A_RUN or not goal.known.all()):
            field = np.vstack([field, rival])
    return field[1 : size + 1]


def _heat(box: BlackBox, goal: Goal, here: Floats, field: Floats) -> Floats:
    """The best few of `field` among those that beat the figures `here` on short runs."""
    leaders = _leaders(goal, glancing(box, here).evaluate(field), _FINALISTS) if len(field) else field
    ahead = [figures[: len(goal.choices)] for figures in leaders if gained(goal, here, figures, _WORTH_A_FINAL)]
    return np.reshape(ahead, (-1, len(goal.choices)))
