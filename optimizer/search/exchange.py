"""The exchange search: iterated local search, with a Lagrangian step for the tightest limit."""

import numpy as np

from evaluator import Floats
from optimizer.evaluators import Cache
from optimizer.problem import DesignSpace, Formulation, Metrics
from optimizer.search.few_changes import few_changes
from optimizer.search.local import descend, gained, probe, steps
from optimizer.search.starts import start


class Params:
    #: Restarts end after so many in a row that gain nothing.
    idle_restarts = 12
    #: They also end once the whole search has done this much work, and has had so many more designs for each size.
    seconds = 0.5
    designs_each = 100
    #: So many prices are tried on a limit, at first this factor apart, unless the limit has the share `slack` to spare.
    prices = 5
    price_factor = 1.5
    slack = 0.1


def exchange(cache: Cache, goal: Formulation, seed: int, here: Metrics | None = None) -> bool:
    """Go on from `here`, where a quick descent has ended. Limits and fixed costs make local optima, hence restarts."""
    if here is None:
        here = descend(cache, goal, start(cache, goal), thorough=False)
    if goal.max_changes is not None:
        few_changes(cache, goal)
        return False
    best = descend(cache, goal, here if goal.is_smooth else lagrangian_search(cache, goal, here), block=1)
    rng, idle = np.random.default_rng(seed), 0
    enough = 0 if goal.is_smooth else cache.designs_in(Params.seconds) + Params.designs_each * len(goal.domain)
    while cache.evaluations < enough and idle < Params.idle_restarts:
        found = descend(cache, goal, cache.evaluate(_perturbed(goal.domain, best.sizes, rng)), thorough=False)
        if gained(goal, best, found, cache.evaluator.resolution):
            best, idle = descend(cache, goal, found, block=1), 0
        else:
            idle += 1
    return False


def lagrangian_search(cache: Cache, goal: Formulation, here: Metrics) -> Metrics:
    """A descent stalls where every small step crosses the tightest limit, so put a price on that limit instead.

    The price is adjusted until the design that it leads to lies about on the limit.
    """
    if goal.known.all() or not goal.holds(here):
        return here
    i = int(np.where(goal.known, -np.inf, goal.excess(here)).argmax())
    measure, others = goal.limits[i].measure, goal.under(goal.limits[:i] + goal.limits[i + 1 :])
    probes, _ = probe(cache, goal, here, *steps(goal, here.sizes, np.array([1])))
    changes = Metrics(here.columns, probes.values[probes.usable] - here.values)
    worth, used = np.abs(goal.merit(changes)).sum(), np.abs(measure.of(changes)).sum()
    if not (worth and used) or goal.excess(here)[i] < -Params.slack:
        return here
    price, factor, was_over = worth / used, Params.price_factor, None
    for _ in range(Params.prices):
        priced = others.charging(measure, price)
        over = goal.excess(descend(cache, priced, cache.best(priced), block=2, thorough=False))[i] > 0
        if was_over is not None and over != was_over:
            factor **= 0.5
        price, was_over = price * factor if over else price / factor, over
    return descend(cache, goal, cache.best(goal), block=2, thorough=False)


def _perturbed(domain: DesignSpace, design: Floats, rng: np.random.Generator) -> Floats:
    """Move all or half of one buffer's space to another, most often to one nearby."""
    design, spare = design.copy(), (design - domain.low)[: domain.buffers]
    giver = rng.choice(np.flatnonzero(spare) if spare.any() else domain.buffers)
    nearness = 1 / np.maximum(np.abs(np.arange(domain.buffers) - giver), 1)
    nearness[giver] = 0
    taker = rng.choice(domain.buffers, p=nearness / nearness.sum())
    moved = (spare[giver] or domain.high[taker] ** 0.3) * rng.choice([0.5, 1])
    design[giver] -= moved
    design[taker] += moved * domain.footprint[giver] / domain.footprint[taker]
    return domain.floor(design)
