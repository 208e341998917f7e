"""Improving one design: move blocks of places between buffers, and halve the blocks down to one place."""

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import UNUSABLE, Goal
from optimizer.searches.moves import Forecast, Moves, distances

# So many gains in a row show that the blocks are too small.
_WINS_TO_DOUBLE = 4
# For so long any gain is followed up; afterwards only those that the evaluator can resolve.
_UNHURRIED_SECONDS = 0.3
# A quick round has a beam of this width. Up to so many moves it tries a few combinations of each length, and then one.
_NARROW_BEAM, _SHORT_COMBINATION, _FEW = 8, 6, 3
# An evaluator slower than this many designs a second gets only the one most promising combination of each length.
_SLOW_PACE = 200
# A wide round spends about this long on probes, on exchanges between two buffers, and on each length of combination.
_WIDE_SECONDS = 0.25, 0.2, 0.025
# The most designs for each of these. Where the goal is smooth, large and distant exchanges hold no surprises.
_MOST_DESIGNS, _MOST_WHERE_SMOOTH = (2000, 2000, 300), (120, 200, 80)
_WIDE_BEAM, _WIDE_MOVES = 100, 4


def descend(
    box: BlackBox,
    goal: Goal,
    here: Floats,
    *,
    block: int | None = None,
    thorough: bool = True,
    enough: float = 0,
) -> Floats:
    """Improve on the design with the figures `here` until no exchange helps, and return the figures reached.

    Each round probes every column one block up and down, and then tries several of those moves at once. A `thorough`
    descent ends with blocks of every size together. A gain below the share `enough` is taken, but not followed up.
    """
    n = len(goal.choices)
    if not n or here[UNUSABLE]:
        return here
    block, wins = block or block_for(np.mean(here[:n] - goal.choices.low) / 2), 0
    while True:
        hurried = box.evaluations > box.designs_in(_UNHURRIED_SECONDS)
        least = max(enough, box.evaluator.resolution) if hurried else enough
        before, here = here, _quick_round(box, goal, here, block)
        if block == 1 and thorough and not gained(goal, before, here, least):
            here = _neighbours_round(box, goal, here)
            if not gained(goal, before, here, least):
                here = _wide_round(box, goal, here)
        if gained(goal, before, here, least):
            wins += 1
            if wins == _WINS_TO_DOUBLE:
                block, wins = 2 * block, 0
        elif block > 1:
            block, wins = block // 2, 0
        else:
            return here


def block_for(places: float) -> int:
    """The largest power of two within so many places."""
    return 1 << int(np.log2(max(places, 1)))


def gained(goal: Goal, before: Floats, after: Floats, least: float = 0) -> bool:
    """Whether `after` is better, by more than the share `least`. Any step towards keeping the limits is."""
    both = np.array([before, after])
    if not goal.best(both):
        return False
    if not least or not goal.holds(before):
        return True
    merit, tightest = goal.merit(both), goal.excess(both)[:, ~goal.known].max(axis=1, initial=-1)
    # Space falls in whole places, so room under the limits is the only sign of progress in between.
    return bool(merit[1] - merit[0] > least * goal.scale(before) or (goal.objective.known and np.ptp(tightest) > least))


def best_of(goal: Goal, *figures: Floats) -> Floats:
    rows = np.vstack(figures)
    return rows[goal.best(rows)]


def steps(goal: Goal, design: Floats, blocks: Floats) -> tuple[Floats, Floats]:
    """A row a block: each column's value with that block less, and with it more.

    A block is the same space in every buffer, and at least one step to the next allowed size.
    """
    choices = goal.choices
    unit = choices.footprint[: choices.buffers].min()
    places = np.maximum(np.round(blocks[:, None] * unit / np.maximum(choices.footprint, unit)), 1)
    less = choices.floor(design - places)
    more = choices.ceil(np.clip(choices.useful(design), design, design + places))
    movable = goal.movable(design)
    return np.where(movable, less, design), np.where(movable, more, design)


def probe(box: BlackBox, goal: Goal, here: Floats, *targets: Floats) -> tuple[Floats, Forecast]:
    """Set each column, alone, to its value in each row of `targets`."""
    design = here[: len(goal.choices)]
    moves = Moves.towards(design, np.vstack(targets))
    probes = box.evaluate(moves.applied(design))
    usable = probes[:, UNUSABLE] == 0
    return probes, Forecast(goal, here, moves.only(usable), probes[usable])


def _quick_round(box: BlackBox, goal: Goal, here: Floats, block: int) -> Floats:
    """Try the best few combinations of each number of moves: a line search, in effect."""
    design = here[: len(goal.choices)]
    probes, forecast = probe(box, goal, here, *steps(goal, design, np.array([block])))
    few = _FEW if box.pace > _SLOW_PACE else 1
    keep = [few if made <= _SHORT_COMBINATION else int(_is_tried(made)) for made in range(2, len(design) + 1)]
    return best_of(goal, here, probes, box.evaluate(forecast.combinations(_NARROW_BEAM, keep)))


def _is_tried(moves: int) -> bool:
    """Among long combinations one more move changes little, so ever fewer lengths are tried, both odd and even."""
    return moves % (1 + moves // _NARROW_BEAM) < 2


def _neighbours_round(box: BlackBox, goal: Goal, here: Floats) -> Floats:
    """Buffers that lie side by side stand in for one another, which forecasts miss."""
    design = here[: len(goal.choices)]
    (less,), (more,) = steps(goal, design, np.array([1]))
    tried = _pairs(design, less, more, distance=1)
    return best_of(goal, here, box.evaluate(tried[goal.fits(tried)]))


def _wide_round(box: BlackBox, goal: Goal, here: Floats) -> Floats:
    """Try many combinations of a few moves, because close to the optimum forecasts no longer tell them apart."""
    n = len(goal.choices)
    design = here[:n]
    blocks = np.array([1, 2, 3, *4 << np.arange(int(np.log2(design.max() + 4)))])
    most = _MOST_WHERE_SMOOTH if goal.is_smooth else _MOST_DESIGNS
    probing, pairing, keep = (min(box.designs_in(seconds), cap) for seconds, cap in zip(_WIDE_SECONDS, most))
    less, more = steps(goal, design, blocks[: max(2, probing // (2 * n))])
    probes, forecast = probe(box, goal, here, less, more)
    keep = max(keep, n)
    tried = np.vstack(
        [
            _pairs(design, less[0], more[0], distance=max(1, pairing // (2 * n))),
            *(_pairs(design, *block, distance=1) for block in zip(less[1:], more[1:])),
            forecast.combinations(min(keep, _WIDE_BEAM), [keep] * (_WIDE_MOVES - 1)),
        ]
    )
    return best_of(goal, here, probes, box.evaluate(tried[goal.fits(tried)]))


def _pairs(design: Floats, less: Floats, more: Floats, *, distance: int) -> Floats:
    """Every design in which one column gives a block to another that is at most `distance` away."""
    apart = distances(len(design))
    giver, taker = np.nonzero((apart > 0) & (apart <= distance) & np.outer(less < design, more > design))
    return Moves(taker, more[taker]).applied(Moves(giver, less[giver]).applied(design))
