"""The search on an evaluator with hints: survey the slopes, step to the best design by them, and again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox, Stop
from optimizer.blackbox.rough import glancing, standing_in
from optimizer.blackbox.slopes import Slopes
from optimizer.problem.goal import THROUGHPUT, UNUSABLE, Goal, measure_of
from optimizer.problem.spreading import is_open_ended, spread
from optimizer.searches.descent import gained
from optimizer.searches.exchange import exchange
from optimizer.searches.heats import CAREFUL, proposals, settled
from optimizer.searches.starts import start
from optimizer.searches.survey import audit, cliffs, surveyed

#: All the space together must earn this share of the objective at the margin. That loses about a fifth as much, which
#: no simulation resolves, and keeps idle places out of an answer.
THRIFT = 0.001
# The surveys that are blended once the steps have become small: in a thorough search, where each decision gets at least
# one, and in a quick search. Large steps may add so many.
_SURVEYS, _QUICK_SURVEYS, _SPARE_SURVEYS = 11, 5, 15
# So many more follow an audit that has corrected the slopes.
_AFTER_AN_AUDIT = 5
# So many surveys tell whether a design is worth steering from. It lies on a limit that is within this share of it.
_LOOKS, _NEAR_A_LIMIT = 4, 0.1
# A step is large if it moves this share of all places. What was learnt before it then counts for little.
_LARGE_STEP = 0.25
# The newest survey has at least this weight in the blend.
_LEAST_WEIGHT = 0.15
# So many surveys in a row that propose no step at all are enough.
_STILL = 3
# A survey's own figures are too rough to aim at a limit, so one in so many small steps gets a full evaluation.
_STEPS_AN_ANCHOR = 3


def steered_start(box: BlackBox, goal: Goal, seed: int) -> Floats:
    """The design to steer from. Slopes cannot tell which buffers should exist, so a rough search settles that first."""
    choices, n = goal.choices, len(goal.choices)
    counts_buffers = goal.uses[n : 2 * n].any()
    fills_the_space = goal.objective.kind == "throughput" and goal.known.all() and not is_open_ended(goal)
    if fills_the_space and not (counts_buffers or choices.decided_loops or choices.places_can_harm):
        even = spread(goal)
        if box.can_run(even[None])[0]:
            return even
    rough = glancing(box)
    with _keeping(box, lambda: rough.best(goal) if len(rough.seen()) else None):
        first = start(rough, goal)
        if not counts_buffers or first[UNUSABLE]:
            return first[:n]
        searched, aim = standing_in(box, first) or rough, _thrifty(goal, first)
        exchange(searched, aim, seed)
        return searched.best(aim)[:n]


def steer(box: BlackBox, goal: Goal, design: Floats, slopes: Slopes | None = None, *, thorough: bool = True) -> Floats:
    """The figures of the best design that is found from `design` on, where `slopes` may have been taken already."""
    if not box.can_run(design[None])[0]:
        return box.evaluate(design[None])[0]
    path, surveys = [design], max(_SURVEYS, len(design)) if thorough else _QUICK_SURVEYS
    with _keeping(box, lambda: path[-1]):
        slopes = _walk(box, goal, path, slopes, len(slopes.surveys) - 1 if slopes else 0, surveys)
        if slopes is None:
            return box.evaluate(design[None])[0]
        here = _arrive(box, goal, slopes, path[-1])
        if thorough and (ramps := audit(box, slopes, here[: len(design)])):
            audited = replace(slopes, ramps=(*slopes.ramps, *ramps))
            audited = _walk(box, goal, path, audited, surveys - _AFTER_AN_AUDIT, surveys) or audited
            found = _arrive(box, goal, audited, path[-1])
            if not goal.known.all() or gained(goal, here, found):
                slopes, here = audited, found
    box.slopes = slopes
    # Whatever the slopes have come to, the design that did best in its own survey gets its chance.
    luckiest = slopes.surveys[goal.best(np.array([survey.figures for survey in slopes.surveys]))].design
    rivals = np.array([luckiest, design, *path[::-1]]) if thorough else None
    settled(box, _thrifty(goal, here), slopes, here, rivals)
    return leanest_best(box, goal)


def _walk(
    box: BlackBox, goal: Goal, path: list[Floats], slopes: Slopes | None, small_steps: int, enough: int
) -> Slopes | None:
    """Add steps to `path` until `enough` in a row have been small. None if its first design turns out not to run."""
    first = len(path) - 1
    while small_steps < enough and not _has_ended(path[first:], enough):
        if (survey := surveyed(box, goal, path[-1], upwards=len(path) % 2 == 1)) is None:
            break
        if slopes and (ramps := cliffs(box, slopes, survey)):
            # Below a cliff, the other slopes say nothing about the designs above it.
            slopes = replace(slopes, ramps=(*slopes.ramps, *ramps))
            path.append(proposals(slopes, _thrifty(goal, slopes.mean.figures), path[-1])[0])
            continue
        weight = max(2 / (small_steps + 3), _LEAST_WEIGHT)
        slopes = slopes.blended(survey, weight) if slopes else Slopes(goal.choices, (survey,))
        if not goal.known.all() and (slopes.anchor is None or small_steps % _STEPS_AN_ANCHOR == 0):
            (anchor,) = box.evaluate(path[-1][None])
            slopes = replace(slopes, anchor=anchor if anchor[THROUGHPUT] > 0 else None)
        path.append(proposals(slopes, _thrifty(goal, slopes.mean.figures), path[-1])[0])
        small_steps = 0 if _is_far(slopes, path[-1]) else small_steps + 1
    return slopes


def _arrive(box: BlackBox, goal: Goal, slopes: Slopes, design: Floats) -> Floats:
    """The figures of the final proposal."""
    return box.evaluate(proposals(replace(slopes, caution=CAREFUL), _thrifty(goal, slopes.mean.figures), design))[0]


def steer_on(box: BlackBox, goal: Goal, here: Floats) -> Floats:
    """For a goal that differs a little from that of the figures `here`. The last slopes serve while they are near."""
    if box.slopes:
        settled(box, _thrifty(goal, here), box.slopes, here)
        here = leanest_best(box, goal)
        if not _is_far(box.slopes, here[: len(goal.choices)]):
            return here
    return steer(box, goal, here[: len(goal.choices)])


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
    own = [limit._replace(bound=float(here @ limit.measure.weights)) for limit in goal.limits]
    aim = goal.under([moved if on else limit for limit, moved, on in zip(goal.limits, own, near)])
    (found,) = slopes.figures(proposals(slopes, aim, design))
    return bool(goal.merit(found) - goal.merit(here) > share * goal.scale(here))


def leanest_best(box: BlackBox, goal: Goal) -> Floats:
    """The figures of the best design so far, counting its space."""
    return box.best(_thrifty(goal, box.best(goal)))


def _thrifty(goal: Goal, figures: Floats) -> Goal:
    space = measure_of(goal.choices, "space")
    if goal.prices_space or not (taken := float(figures @ space.weights)):
        return goal
    return goal.charging(space, THRIFT * goal.scale(figures) / taken)


def _has_ended(path: list[Floats], enough: int) -> bool:
    return len(path) > enough + _SPARE_SURVEYS or (len(path) > _STILL and bool((path[-1] == path[-1 - _STILL :]).all()))


def _is_far(slopes: Slopes, design: Floats) -> bool:
    return bool(np.abs(design - slopes.mean.design).sum() > _LARGE_STEP * slopes.sizes.sum())


@contextmanager
def _keeping(box: BlackBox, guess: Callable[[], Floats | None]) -> Iterator[None]:
    """Short runs are no answers, so a search that is stopped has its best guess evaluated."""
    try:
        yield
    except (Stop, KeyboardInterrupt):
        if (design := guess()) is not None:
            box.evaluate_last(design[: len(box.choices)])
        raise
