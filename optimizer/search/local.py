"""Local search: move blocks of places between buffers, and halve the blocks down to one place."""

import numpy as np

from evaluator import Floats
from optimizer.evaluators import Cache
from optimizer.problem import Formulation, Metrics
from optimizer.search.moves import Forecast, Moves


class Params:
    #: After so many gains in a row the blocks are doubled.
    wins_to_double = 4
    #: For this much work every gain is followed up; afterwards only those that the evaluator can resolve.
    unhurried_seconds = 0.3
    #: A quick round has a beam of this width. It evaluates `few` combinations of each length up to `short` moves, and
    #: one of greater lengths. An evaluator slower than `slow_pace` designs a second gets one of each length.
    narrow_beam = 8
    few = 3
    short = 6
    slow_pace = 200
    #: A wide round has a beam of this width, for up to `wide_moves` moves.
    wide_beam = 100
    wide_moves = 4
    #: Its work and its most designs: for probes, for exchanges between two buffers, and for each number of moves.
    #: Where the goal is smooth, large and distant exchanges hold no surprises.
    wide_seconds = (0.25, 0.2, 0.025)
    most_designs = (2000, 2000, 300)
    most_where_smooth = (120, 200, 80)


def descend(
    cache: Cache, goal: Formulation, here: Metrics, *, block: int = 0, thorough: bool = True, enough: float = 0
) -> Metrics:
    """Improve on the design `here` until no exchange helps, and return the design reached.

    Each round probes every size one block up and down, and then tries several of those moves at once. A `thorough`
    descent ends with blocks of every size together. A gain below the share `enough` is taken, but not followed up.
    """
    if not len(goal.domain) or not here.usable:
        return here
    block, wins = block or block_for(np.mean(here.sizes - goal.domain.low) / 2), 0
    while True:
        hurried = cache.evaluations > cache.designs_in(Params.unhurried_seconds)
        least = max(enough, cache.evaluator.resolution) if hurried else enough
        before, here = here, _quick_round(cache, goal, here, block)
        if block == 1 and thorough and not gained(goal, before, here, least):
            here = _wide_round(cache, goal, here)
        if gained(goal, before, here, least):
            wins += 1
            if wins == Params.wins_to_double:
                block, wins = 2 * block, 0
        elif block > 1:
            block, wins = block // 2, 0
        else:
            return here


def block_for(places: float) -> int:
    """The largest power of two within so many places."""
    return 1 << int(np.log2(max(places, 1)))


def gained(goal: Formulation, before: Metrics, after: Metrics, least: float = 0) -> bool:
    """Whether `after` is better, by more than the share `least`. Any step towards keeping the limits is."""
    both = Metrics.stack(before, after)
    if not goal.argbest(both):
        return False
    if not least or not goal.holds(before):
        return True
    merit, tightest = goal.merit(both), goal.excess(both)[:, ~goal.known].max(axis=1, initial=-1)
    # Space falls in whole places, so room under the limits is the only sign of progress in between.
    return bool(merit[1] - merit[0] > least * goal.scale(before) or (goal.objective.known and np.ptp(tightest) > least))


def steps(goal: Formulation, design: Floats, blocks: Floats) -> tuple[Floats, Floats]:
    """A row a block: each size with that block less, and with it more.

    A block is the same space in every buffer, and at least one step to the next allowed size.
    """
    domain = goal.domain
    unit = domain.footprint[: domain.buffers].min()
    places = np.maximum(np.round(blocks[:, None] * unit / np.maximum(domain.footprint, unit)), 1)
    less = domain.floor(design - places)
    more = domain.ceil(np.clip(domain.useful(design), design, design + places))
    movable = goal.movable(design)
    return np.where(movable, less, design), np.where(movable, more, design)


def probe(cache: Cache, goal: Formulation, here: Metrics, *targets: Floats) -> tuple[Metrics, Forecast]:
    """Set each size, alone, to its value in each row of `targets`."""
    moves = Moves.towards(here.sizes, np.vstack(targets))
    probes = cache.evaluate(moves.applied(here.sizes))
    return probes, Forecast(goal, here, moves.only(probes.usable), probes[np.asarray(probes.usable)])


def _quick_round(cache: Cache, goal: Formulation, here: Metrics, block: int) -> Metrics:
    """Try the best few combinations of each number of moves: a line search, in effect."""
    probes, forecast = probe(cache, goal, here, *steps(goal, here.sizes, np.array([block])))
    few, beam = Params.few if cache.pace > Params.slow_pace else 1, Params.narrow_beam
    # Among long combinations one more move changes little, so ever fewer lengths are tried, both odd and even.
    keep = [few if n <= Params.short else int(n % (1 + n // beam) < 2) for n in range(2, len(goal.domain) + 1)]
    return goal.best(here, probes, cache.evaluate(forecast.combinations(beam, keep)))


def _wide_round(cache: Cache, goal: Formulation, here: Metrics) -> Metrics:
    """Try many combinations of a few moves, because close to the optimum forecasts no longer tell them apart."""
    design, n = here.sizes, len(goal.domain)
    blocks = np.array([1, 2, 3, *4 << np.arange(int(np.log2(design.max() + 4)))])
    most = Params.most_where_smooth if goal.is_smooth else Params.most_designs
    probing, pairing, keep = (min(cache.designs_in(seconds), cap) for seconds, cap in zip(Params.wide_seconds, most))
    less, more = steps(goal, design, blocks[: max(2, probing // (2 * n))])
    probes, forecast = probe(cache, goal, here, less, more)
    keep = max(keep, n)
    tried = np.vstack(
        [
            _pairs(design, less[0], more[0], distance=max(1, pairing // (2 * n))),
            *(_pairs(design, *block, distance=1) for block in zip(less[1:], more[1:])),
            forecast.combinations(min(keep, Params.wide_beam), [keep] * (Params.wide_moves - 1)),
        ]
    )
    return goal.best(here, probes, cache.evaluate(tried[goal.fits(tried)]))


def _pairs(design: Floats, less: Floats, more: Floats, *, distance: int) -> Floats:
    """Every design in which one size gives a block to another that is at most `distance` away."""
    apart = np.abs(np.subtract.outer(np.arange(len(design)), np.arange(len(design))))
    giver, taker = np.nonzero((apart > 0) & (apart <= distance) & np.outer(less < design, more > design))
    return Moves(taker, more[taker]).applied(Moves(giver, less[giver]).applied(design))
