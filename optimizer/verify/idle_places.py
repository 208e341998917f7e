"""Cutting the places that simulation shows to be idle, whatever the search's evaluator made of them."""

from bisect import bisect_left
from functools import partial

import numpy as np

from optimizer.evaluators import Cache, Correction
from optimizer.problem import Formulation, Metrics
from optimizer.verify.reference import Reference


class Params:
    #: Buffers with at least so many places above their least size are looked at.
    large = 24
    #: Without a tolerance, or among the many points of a front, only those with a mean level below this share are.
    nearly_empty = 0.03
    #: The cut of one buffer may lose this share of the tolerance, and at least `nothing` of the objective.
    share_of_tolerance = 0.5
    nothing = 1e-6


def without_idle_places(
    runs: Cache, goal: Formulation, reference: Reference, design: Metrics, tolerance: float, *, thorough: bool = True
) -> Metrics:
    """Halve each large buffer of a checked design in a paired run of `runs`. If that loses nothing, bisect its size."""
    domain, result = goal.domain, reference.result(design)
    assert result
    spare = (design.sizes - goal.free_sizes)[: domain.buffers]
    nearly_empty = np.array(result.levels) < Params.nearly_empty * design.sizes[: domain.buffers]
    suspects = np.flatnonzero((spare >= Params.large) & (nearly_empty | bool(tolerance and thorough)))
    if not len(suspects) or not (here := runs.evaluate(design.sizes)).usable:
        return design
    runs.budget.announce("Taking back idle places")
    correction = Correction(here, reference.metrics(design))
    loss = max(Params.share_of_tolerance * tolerance, Params.nothing) * goal.scale(here)

    def resized(b: int, size: float) -> Metrics:
        return runs.evaluate(domain.ceil(np.where(np.arange(len(domain)) == b, size, here.sizes)))

    def is_harmless(b: int, size: float) -> bool:
        other = resized(b, size)
        return bool(goal.holds(correction.expected(other)) and goal.merit(other) >= goal.merit(here) - loss)

    for b in suspects[np.argsort(-spare[suspects])].tolist():
        sizes = goal.free_sizes[b] + np.unique(np.r_[0, np.floor(spare[b] * 0.5 ** np.arange(1, 24, 0.5))])
        if is_harmless(b, sizes[-1]):
            here = resized(b, sizes[bisect_left(sizes[:-1].tolist(), True, key=partial(is_harmless, b))])
    return domain.metrics(here.sizes)
