"""Taking back the places that buy next to nothing."""

from typing import NamedTuple

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.blackbox.rough import glancing
from optimizer.problem.goal import THROUGHPUT, Goal, Limit, Measure, measure_of
from optimizer.searches.descent import best_of, descend
from optimizer.searches.moves import Moves
from optimizer.searches.steering import THRIFT, steer

# Each buffer is tried at ever smaller sizes: so many rungs halve it, and a ladder has so many.
_RUNGS_TO_HALVE, _RUNGS = 4, 16
# The rungs are evaluated in stages that begin at these.
_STAGES = (1, 2, 4, 8)
# Half of a large buffer is idle if it adds less than this share of the tolerance. Nobody would build that half, so it
# goes first, even where the same throughput would free more places elsewhere.
_IDLE, _LARGE = 0.25, 12
# Forecasts add up the cuts. Of those that need at most this multiple of what may be lost, so many are evaluated.
_MOST_FORECAST, _CUTS_TRIED = 1.5, 8
# The cuts are worked out afresh for as long as they save more than this share of the space, or any idle places.
_WORTH_A_PASS = 0.02
# Priced searches charge the whole tolerance for so many places.
_PLACES_FOR_TOLERANCE = (10, 40, 160)
# With hints, so much of the cuts that short runs allow is tried in turn. Beyond this tolerance, more than cuts pay.
_SHARES_OF_A_CUT, _WORTH_STEERING = (1, 0.7, 0.4), 0.002
# The slope of a front is taken over so many points on either side.
_SLOPE_POINTS = 3
# A cut may add this share to a point's WIP or lead time for free: less than any approximation knows them to.
_COST_UNSEEN = 0.01


class Cut(NamedTuple):
    """One rung down for one buffer. `use` is the share that it takes of all the room under the limits."""

    rank: float
    column: int
    size: float
    use: float


def as_good_as(goal: Goal, best: Floats, tolerance: float) -> Goal:
    """The least space that keeps the limits, and the objective of `best` to within the share `tolerance`."""
    bound = float(best @ goal.objective.weights) - goal.objective.sign * tolerance * goal.scale(best)
    return goal.aiming_at(measure_of(goal.choices, "space"), Limit("objective", goal.objective, bound))


def leanest(box: BlackBox, goal: Goal, best: Floats, tolerance: float) -> Floats:
    """Search for the least space among the designs that are as good as `best`.

    Between the objective and a tight limit there is hardly room to move, so the way there is a price on space.
    """
    frugal, space = as_good_as(goal, best, tolerance), measure_of(goal.choices, "space")
    here = trimmed(box, frugal, best, tolerance)
    if box.hints:
        return steer(box, frugal, here[: len(goal.choices)]) if tolerance > _WORTH_STEERING else here
    if not goal.known.all():
        for places in _PLACES_FOR_TOLERANCE:
            price = tolerance * goal.scale(best) / places / goal.choices.footprint[: goal.choices.buffers].mean()
            priced = goal.charging(space, price)
            if frugal.holds(descend(box, priced, box.best(priced))):
                break
        here = box.best(frugal)
    return trimmed(box, frugal, descend(box, frugal, here, thorough=False), tolerance)


def trimmed(box: BlackBox, frugal: Goal, here: Floats, tolerance: float) -> Floats:
    """Only take places away from the design `here`, those first that are missed least, while `frugal` holds."""
    n = len(frugal.choices)
    if box.hints:
        return _trimmed_by_glances(box, frugal, here, tolerance) if tolerance >= THRIFT else here
    while cuts := _cuts(box, frugal, here, tolerance):
        designs: list[Floats] = []
        design, used = here[:n].copy(), 0.0
        # Cutting idle places can leave others idle, so no room goes to other cuts until none are left.
        idle = [cut for cut in cuts if cut.rank < 0 and tolerance]
        for cut in sorted(idle or cuts, key=lambda cut: cut.rank):
            if used + cut.use > _MOST_FORECAST and designs:
                break
            design[cut.column], used = cut.size, used + cut.use
            designs.append(design.copy())
        # Ever closer together towards the end, where the room runs out. The first cut alone is known to hold.
        tried = len(designs) - np.unique(np.geomspace(1, len(designs), _CUTS_TRIED).round().astype(int))
        found = best_of(frugal, here, box.evaluate(np.array(designs)[tried]))
        before, here = frugal.merit(here), found
        if frugal.merit(here) - before <= (0 if idle else _WORTH_A_PASS * abs(before)):
            break
    return here


def _trimmed_by_glances(box: BlackBox, frugal: Goal, here: Floats, tolerance: float) -> Floats:
    """Short runs propose the cuts. They flatter those that they chose, so a full evaluation may allow only a part."""
    rough, design = glancing(box, here), here[: len(frugal.choices)]
    cut = design - trimmed(rough, frugal, here, tolerance)[: len(design)]
    for share in _SHARES_OF_A_CUT:
        (found,) = box.evaluate(frugal.choices.ceil(design - share * cut)[None])
        if frugal.holds(found):
            return found
    return here


def _cuts(box: BlackBox, frugal: Goal, here: Floats, tolerance: float) -> list[Cut]:
    choices = frugal.choices
    design = here[: len(choices)]
    kept = 0.5 ** (np.arange(1, _RUNGS + 1) / _RUNGS_TO_HALVE)
    ladders = choices.floor(choices.low + np.floor(kept[:, None] * (design - choices.low)))
    columns = np.flatnonzero((ladders[0] < design) & (choices.footprint > 0) & frugal.movable(design))
    rungs = dict.fromkeys(columns.tolist(), here[None])
    # Most buffers cannot spare even one rung, so each ladder is climbed down only for as long as it holds.
    for sizes in np.split(ladders, _STAGES):
        moves = Moves(np.repeat(columns, len(sizes)), sizes[:, columns].T.ravel())
        figures = box.evaluate(moves.applied(design)).reshape(len(columns), len(sizes), len(here))
        rungs |= {column: np.vstack([rungs[column], rows]) for column, rows in zip(columns.tolist(), figures)}
        columns = columns[frugal.holds(figures[:, -1])]
    return [cut for column, figures in rungs.items() for cut in _ladder(frugal, column, figures, tolerance)]


def _ladder(frugal: Goal, column: int, rungs: Floats, tolerance: float) -> list[Cut]:
    """The cuts of one buffer, from the figures at its present size and at each smaller one."""
    excess, sizes, throughput = frugal.excess(rungs)[:, ~frugal.known], rungs[:, column], rungs[:, THROUGHPUT]
    use = ((excess - excess[0]) / np.maximum(-excess[0], 1e-12)).max(axis=1)
    holds = frugal.holds(rungs)
    cuts, rank = [], -np.inf
    for i in range(len(rungs) - 1):
        if not holds[i + 1]:
            break
        if (saved := (sizes[i] - sizes[i + 1]) * frugal.choices.footprint[column]) > 0:
            half = min(i + _RUNGS_TO_HALVE, len(rungs) - 1)
            idle = sizes[i] >= _LARGE and throughput[half] >= throughput[i] * (1 - _IDLE * tolerance)
            step = use[i + 1] - use[i]
            # Idle halves rank below 0, those first that take least room. A buffer's cuts must stay in their order.
            rank = max(rank, min(step / saved, -1 / (1 + max(use[half] - use[i], 0))) if idle else step / saved)
            cuts.append(Cut(rank, column, sizes[i + 1], step))
    return cuts


def lean_point(box: BlackBox, goal: Goal, cost: Measure, front: Floats, i: int, tolerance: float) -> Floats:
    """Point `i` of a front without its idle places. What that adds to the cost counts at the front's own slope."""
    point, left, right = front[i], front[max(i - _SLOPE_POINTS, 0)], front[min(i + _SLOPE_POINTS, len(front) - 1)]
    frugal = as_good_as(goal, point, tolerance)
    if (dearer := (right - left) @ cost.weights) > 0:
        slope = (right - left)[THROUGHPUT] / dearer
        net = goal.charging(cost, slope).objective
        room = tolerance * point[THROUGHPUT] + slope * _COST_UNSEEN * (point @ cost.weights)
        frugal = frugal.limited_by(Limit("net", net, float(point @ net.weights - room)))
    else:
        frugal = frugal.limited_by(Limit("cost", cost, float(point @ cost.weights) * (1 + tolerance)))
    return trimmed(box, frugal, point, tolerance)
