"""Designs that keep the limits on space, money and the number of buffers, made without any evaluation."""

import math

import numpy as np

from evaluator import Floats
from optimizer.problem.formulation import CAPS, Formulation, Limit
from optimizer.problem.variables import OPEN_ENDED, Loop

# The largest scale that fits is narrowed down so many times, each time to one of so many intervals.
_NARROWINGS, _INTERVALS = 6, 64


def caps(goal: Formulation) -> list[Limit]:
    return [limit for limit in goal.limits if limit.measure.kind in CAPS]


def reach(goal: Formulation, low: Floats | None = None) -> Floats:
    """The highest value that each size can take while the others stay at `low`, which is a design or rows of them."""
    domain = goal.domain
    low = domain.low if low is None else low
    high = np.broadcast_to(domain.high, low.shape).copy()
    for limit in caps(goal):
        if limit.measure.kind == "investment":
            each, used, free_up_to = domain.prices, domain.investment(low), np.maximum(low, domain.owned)
        else:
            each = domain.coefficients(limit.measure)[0]
            used, free_up_to = low @ each, low
        spare = limit.bound * (1 + 1e-11) - used[..., None]
        high = np.minimum(high, np.where(each > 0, free_up_to + spare / np.where(each > 0, each, 1), np.inf))
    for loop in domain.decided_loops:
        high[..., loop.column] = np.minimum(high[..., loop.column], loop.holds(high))
    return domain.floor(high)


def is_open_ended(goal: Formulation) -> bool:
    """Whether some buffer has neither a largest size nor a limit on its space."""
    return bool((reach(goal)[: goal.domain.buffers] > OPEN_ENDED / 2).any())


def count_designs(goal: Formulation) -> float:
    """An upper bound on the number of designs within the limits on space and money."""
    domain, high = goal.domain, reach(goal)
    counts = np.ceil((high - domain.low) / domain.step) + 1
    for j, sizes in domain.listed.items():
        counts[j] = np.searchsorted(sizes, high[j], side="right")
    total, free = math.prod(counts.tolist()), np.flatnonzero(counts[: domain.buffers] > 1)
    for limit in goal.limits:
        if limit.name in ("max_space", "budget") and len(free):
            each, spare = domain.footprint, limit.bound - domain.low @ domain.footprint
            if limit.name == "budget":
                each = domain.prices
                spare = limit.bound - domain.investment(domain.low) + (domain.owned - domain.low).clip(0) @ each
            smallest = (each * (domain.ceil(domain.low + 1) - domain.low))[free].min()
            steps = min(spare // smallest if smallest else math.inf, counts[free].sum())
            ways = math.comb(int(max(steps, 0)) + len(free), len(free))
            total = min(total, ways * math.prod(map(int, counts[domain.buffers :])))
    return total


def spread(goal: Formulation, shares: Floats | None = None, space: float = math.inf, load: float = 0.5) -> Floats:
    """Share out as much as the limits and `space` allow, in proportion to `shares`, or evenly.

    All buffers grow together, and each stops when it can take no more. Pallets that are a decision fill the
    fraction `load` of their loop.
    """
    domain, n = goal.domain, len(goal.domain)
    capped = goal.under(caps(goal) + ([Limit("space", goal.measure("space"), space)] if space < math.inf else []))
    # Slightly unequal shares make the buffers grow one at a time.
    shares = (np.ones(n) if shares is None else shares) * (1 + 1e-7 * np.sin(np.arange(n) + 1))
    design, growing = domain.low.copy(), (shares > 0) & (domain.footprint > 0)
    while growing.any():
        below, above = math.log(0.5 / shares.max()), math.log(2 * OPEN_ENDED / shares[growing].min())
        for _ in range(_NARROWINGS):
            scales = np.linspace(below, above, _INTERVALS + 1)
            grown = np.where(growing, np.maximum(domain.floor(np.exp(scales)[:, None] * shares), design), design)
            last = int(np.clip(capped.fits(grown).sum() - 1, 0, _INTERVALS - 1))
            below, above = scales[last : last + 2]
        if capped.fits(grown[-1]):
            design = grown[-1]
            break
        design = grown[last]
        one_more = np.where(np.eye(n, dtype=bool), domain.ceil(design + 1), design)
        growing &= capped.fits(one_more) & (grown[last + 1] == design) & (grown[last + 1] != design).any()
    for loop in domain.decided_loops:
        design[loop.column] = load * (loop.holds(design) + 1)
    return domain.floor(design)


def roomiest(goal: Formulation, loop: Loop) -> Floats:
    """The design that gives one loop all the space that the limits allow."""
    return spread(goal, np.pad(loop.per_place, (0, len(goal.domain.loops))))
