"""The search under `max_changes`: which buffers to alter matters most, and no small step leads to another choice."""

import numpy as np

from evaluator import Floats
from optimizer.evaluators import Cache
from optimizer.problem import DesignSpace, Formulation, Metrics
from optimizer.search.local import descend, gained, probe, steps
from optimizer.search.moves import Moves

# How many combinations of each length are evaluated: as many as take this long, within these bounds.
_SECONDS, _FEWEST, _MOST = 0.02, 20, 200


def few_changes(cache: Cache, goal: Formulation, rivals: int = 8) -> Metrics:
    """Forecast from today's design which changes do most, descend from the best, and then try others in their place.

    In each round, so many `rivals` among the choices of buffers get a descent of their own.
    """
    domain = goal.domain
    assert goal.max_changes is not None
    near = cache.evaluate(domain.near_today)
    today = near[int(near.usable.argmax())]
    if not domain.buffers or not today.usable:
        return cache.best(goal)
    probes, forecast = probe(cache, goal, today, *steps(goal, today.sizes, _blocks(domain, today, cache.best(goal))))
    keep = int(np.clip(cache.designs_in(_SECONDS), _FEWEST, _MOST))
    lengths = min(goal.max_changes, domain.buffers) + len(domain.decided_loops) - 1
    tried = cache.evaluate(forecast.combinations(keep, [keep] * lengths))
    best = _descend_from_best(cache, goal, Metrics.stack(cache.best(goal), probes, tried), rivals)
    while True:
        found = goal.best(best, _descend_from_best(cache, goal, cache.evaluate(_swaps(domain, best.sizes)), rivals))
        if not gained(goal, best, found, cache.evaluator.resolution):
            return descend(cache, goal, found, block=1, thorough=rivals > 1)
        best = found


def _blocks(domain: DesignSpace, today: Metrics, best: Metrics) -> Floats:
    """Few changes are large ones: up to all that a buffer has today, or twice the best size so far."""
    spare = (today.sizes - domain.low).clip(1)
    series = np.round(1.5 ** np.arange(np.log(2 * max(spare.sum(), best.sizes.max())) / np.log(1.5) + 1))
    return np.unique([*series, *np.sort(spare)[-len(series) :]])


def _descend_from_best(cache: Cache, goal: Formulation, designs: Metrics, count: int) -> Metrics:
    """One descent for each of the `count` best choices of buffers."""
    found: list[Metrics] = []
    while len(designs) and len(found) < count:
        leader = goal.best(designs)
        found.append(descend(cache, goal, leader, thorough=False))
        others = (goal.domain.changed(designs.sizes) != goal.domain.changed(leader.sizes)).any(axis=1)
        designs = designs[np.flatnonzero(others)]
    return goal.best(*found)


def _swaps(domain: DesignSpace, design: Floats) -> Floats:
    """The design, and all in which one altered buffer stays as it is today and another takes over its change."""
    assert domain.today is not None
    spared, taker = np.nonzero(domain.changed(design)[:, None] & ~np.eye(domain.buffers, dtype=bool))
    space = ((design - domain.today) * domain.footprint)[spared]
    restored = Moves(spared, domain.today[spared]).applied(design)
    swapped = Moves(taker, design[taker] + space / domain.footprint[taker]).applied(restored)
    return np.vstack([design, domain.floor(swapped), domain.floor(restored)])
