"""The exchange search: a descent, and more of them from large random exchanges."""

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import UNUSABLE, Goal
from optimizer.searches.descent import descend, gained, probe, steps
from optimizer.searches.few_changes import few_changes
from optimizer.searches.starts import start

# Fresh starts end after so many in a row that gain nothing, or once the whole search has taken this long and has had
# so many designs for each decision.
_IDLE_RESTARTS, _SECONDS, _DESIGNS_EACH = 12, 0.5, 100
# So many prices are tried on a limit, at first this factor apart, unless it has this share to spare.
_PRICES, _PRICE_FACTOR, _SLACK = 5, 1.5, 0.1


def exchange(box: BlackBox, goal: Goal, seed: int) -> bool:
    return exchange_from(box, goal, descend(box, goal, start(box, goal), thorough=False), seed)


def exchange_from(box: BlackBox, goal: Goal, here: Floats, seed: int) -> bool:
    """Go on from where a quick descent has ended. Limits and fixed costs make local optima, hence the fresh starts."""
    if goal.max_changes is not None:
        few_changes(box, goal)
        return False
    if not goal.is_smooth:
        here = by_price(box, goal, here)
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


def by_price(box: BlackBox, goal: Goal, here: Floats) -> Floats:
    """A descent stalls where every small step crosses the tightest limit, so put a price on that limit instead.

    The price is adjusted until the design that it leads to lies about on the limit.
    """
    if goal.known.all() or not goal.holds(here):
        return here
    i = int(np.where(goal.known, -np.inf, goal.excess(here)).argmax())
    limit, others = goal.limits[i], goal.under(goal.limits[:i] + goal.limits[i + 1 :])
    probes, _ = probe(box, goal, here, *steps(goal, here[: len(goal.choices)], np.array([1])))
    changes = probes[probes[:, UNUSABLE] == 0] - here
    worth, used = np.abs(goal.merit(changes)).sum(), np.abs(changes @ limit.measure.weights).sum()
    if not (worth and used) or goal.excess(here)[i] < -_SLACK:
        return here
    price, factor, was_over = worth / used, _PRICE_FACTOR, None
    for _ in range(_PRICES):
        priced = others.charging(limit.measure, price)
        over = goal.excess(descend(box, priced, box.best(priced), block=2, thorough=False))[i] > 0
        if was_over is not None and over != was_over:
            factor **= 0.5
        price, was_over = price * factor if over else price / factor, over
    return descend(box, goal, box.best(goal), block=2, thorough=False)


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
