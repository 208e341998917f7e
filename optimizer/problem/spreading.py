"""Designs that keep the limits on space, money and the number of buffers, made without any evaluation."""

import math

import numpy as np

from evaluator import Floats
from optimizer.problem.choices import OPEN_ENDED
from optimizer.problem.goal import CAPS, Goal, Limit, measure_of
from optimizer.problem.loops import Loop

# The largest scale that fits is narrowed down so many times, each time to one of so many intervals.
_NARROWINGS, _INTERVALS = 6, 64


def _caps(goal: Goal) -> list[Limit]:
    return [limit for limit in goal.limits if limit.measure.kind in CAPS]


def reach(goal: Goal, low: Floats | None = None) -> Floats:
    """The highest value that each column can take while the others stay at `low`, which is a design or rows of them."""
    choices = goal.choices
    low = choices.low if low is None else low
    high, n = np.broadcast_to(choices.high, low.shape), len(choices)
    for limit in _caps(goal):
        if limit.measure.kind == "space":
            each = limit.measure.weights[:n]
            spare = limit.bound * (1 + 1e-11) - (low @ each)[..., None]
            high = np.minimum(high, np.where(each > 0, low + spare / np.where(each > 0, each, 1), np.inf))
        elif limit.measure.kind == "investment" and choices.is_priced:
            spare, each = limit.bound * (1 + 1e-11) - choices.investment(low)[..., None], choices.prices
            paid_for = np.maximum(low, choices.owned)
            high = np.minimum(high, np.where(each > 0, paid_for + spare / np.where(each > 0, each, 1), np.inf))
    high = high.copy()
    for loop in choices.decided_loops:
        high[..., loop.column] = np.minimum(loop.pallets(high), loop.holds(high))
    return choices.floor(high)


def is_open_ended(goal: Goal) -> bool:
    """Whether some buffer has neither a largest size nor a limit on its space."""
    return bool((reach(goal)[: goal.choices.buffers] > OPEN_ENDED / 2).any())


def count_designs(goal: Goal) -> float:
    """At least as many as there are designs within the space limits."""
    choices = goal.choices
    counts = choices.counts(reach(goal))
    total = math.prod(counts.tolist())
    free = np.flatnonzero(counts[: choices.buffers] > 1)
    for limit in goal.limits:
        if limit.name in ("max_space", "budget") and len(free):
            each, spare = choices.footprint, limit.bound - choices.low @ choices.footprint
            if limit.name == "budget":
                each = choices.prices
                spare = limit.bound - choices.investment(choices.low) + (choices.owned - choices.low).clip(0) @ each
            smallest = (each * (choices.ceil(choices.low + 1) - choices.low))[free].min()
            steps = min(spare // smallest if smallest else math.inf, counts[free].sum())
            ways = math.comb(int(max(steps, 0)) + len(free), len(free))
            total = min(total, ways * math.prod(map(int, counts[choices.buffers :])))
    return total


def spread(goal: Goal, shares: Floats | None = None, space: float = math.inf, load: float = 0.5) -> Floats:
    """Share out as much as the limits and `space` allow, in proportion to `shares`, or evenly.

    All buffers grow together, and each stops when it can take no more. Pallets that are a decision fill the
    fraction `load` of their loop.
    """
    choices, n = goal.choices, len(goal.choices)
    total = [Limit("space", measure_of(choices, "space"), space)] if space < math.inf else []
    capped = goal.under(_caps(goal) + total)
    # Slightly unequal shares make the buffers grow one at a time.
    shares = (np.ones(n) if shares is None else shares) * (1 + 1e-7 * np.sin(np.arange(n) + 1))
    design, growing = choices.low.copy(), (shares > 0) & (choices.footprint > 0)
    while growing.any():
        below, above = math.log(0.5 / shares.max()), math.log(2 * OPEN_ENDED / shares[growing].min())
        for _ in range(_NARROWINGS):
            scales = np.linspace(below, above, _INTERVALS + 1)
            grown = np.where(growing, np.maximum(choices.floor(np.exp(scales)[:, None] * shares), design), design)
            last = int(np.clip(capped.fits(grown).sum() - 1, 0, _INTERVALS - 1))
            below, above = scales[last : last + 2]
        if capped.fits(grown[-1]):
            design = grown[-1]
            break
        design = grown[last]
        one_more = np.where(np.eye(n, dtype=bool), choices.ceil(design + 1), design)
        growing &= capped.fits(one_more) & (grown[last + 1] == design) & (grown[last + 1] != design).any()
    for loop in choices.decided_loops:
        design[loop.column] = load * (loop.holds(design) + 1)
    return choices.floor(design)


def roomiest(goal: Goal, loop: Loop) -> Floats:
    """The design that gives one loop all the space that the limits allow."""
    shares = np.zeros(len(goal.choices))
    shares[: goal.choices.buffers] = loop.per_place
    return spread(goal, shares)
