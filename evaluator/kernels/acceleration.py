"""Guarded Anderson mixing of a fixed-point iteration x -> g(x), on lanes."""

from evaluator.kernels.arrays import Floats
from evaluator.kernels.lanes import LaneArray, Lanes, eliminate, inlined, many_zeros, spread, where

DEPTH = 5
# The rows of `history`, each as long as x. Two rings of DEPTH rows hold the latest changes of the residual and of g.
_INPUT, _RESIDUAL, _OUTPUT, _RESIDUAL_STEPS = range(4)
_OUTPUT_STEPS = _RESIDUAL_STEPS + DEPTH
# The planes of `small`: the steps' inner products, the least-squares system, and what the guard remembers.
_PRODUCTS, _SYSTEM, _GUARD = range(3)


def storage(size: int) -> tuple[Floats, Floats]:
    """`history` and `small` for an x of `size` entries."""
    history, small = many_zeros((_OUTPUT_STEPS + DEPTH, size), (3, DEPTH, DEPTH + 1))
    return history, small


@inlined
def damp(sweep: int, step: float, x: LaneArray, history: LaneArray) -> None:
    """Before `accelerate`: keep only the share `step` of the way from x to g(x). The residual shrinks likewise."""
    for i in range(len(x) if sweep and step < 1 else 0):
        x[i] = history[_INPUT, i] + step * (x[i] - history[_INPUT, i])


@inlined
def accelerate(sweep: int, x: LaneArray, scale: LaneArray, history: LaneArray, small: LaneArray) -> Lanes:
    """Given g(x) in `x`, replace it with the next x. Returns the largest residual, relative to g(x) + `scale`.

    The first sweep starts from x = 0, and x is never negative. There are two guards. A lane whose residual has
    grown much forgets its history. And a step that opposes the plain iteration is reversed: between two nearly equal
    bottlenecks the residual has a minimum that is no solution, and the way out is onwards.
    """
    newest, known = (sweep - 1) % DEPTH, min(sweep, DEPTH)
    products, system, usable = small[_PRODUCTS], small[_SYSTEM], small[_GUARD, 0]
    largest, norm = spread(0.0), spread(0.0)
    for i in range(len(x)):
        residual = (x[i] - history[_INPUT, i] if sweep else x[i]) / (x[i] + scale[i])
        history[_RESIDUAL_STEPS + newest, i] = residual - history[_RESIDUAL, i]
        history[_OUTPUT_STEPS + newest, i] = x[i] - history[_OUTPUT, i]
        history[_RESIDUAL, i], history[_OUTPUT, i], history[_INPUT, i] = residual, x[i], x[i]
        largest = max(largest, abs(residual))
        norm += residual * residual
    grown, usable[DEPTH] = norm > 2.5 * usable[DEPTH], norm
    if sweep < 2:
        for h in range(DEPTH):
            usable[h] = spread(0.0)
        return largest

    usable[newest] = spread(1.0)
    for h in range(known):
        usable[h] = where(grown, 0.0, usable[h])
        with_newest, with_residual = spread(0.0), spread(0.0)
        for i in range(len(x)):
            with_newest += history[_RESIDUAL_STEPS + h, i] * history[_RESIDUAL_STEPS + newest, i]
            with_residual += history[_RESIDUAL_STEPS + h, i] * history[_RESIDUAL, i]
        products[h, newest] = products[newest, h] = with_newest
        system[h, known] = with_residual * usable[h]
    for h in range(known):
        for other in range(known):
            system[h, other] = products[h, other] * usable[h] * usable[other]
        system[h, h] = products[h, h] * (1 + 1e-10) + 1e-40
    eliminate(system, known)
    progress = norm
    for i in range(len(x)):
        step = spread(0.0)
        for h in range(known):
            step -= system[h, known] * history[_OUTPUT_STEPS + h, i]
        history[_INPUT, i] = step
        progress += step * history[_RESIDUAL, i] / (x[i] + scale[i])
    for i in range(len(x)):
        mixed = x[i] + where(progress < 0.0, -history[_INPUT, i], history[_INPUT, i])
        x[i] = history[_INPUT, i] = min(max(mixed, 0.25 * x[i]), 4.0 * x[i])
    return largest
