"""Finds the fixed point of a decomposition's sweeps, whose unknowns all lie between 0 and about 1."""

import math
from collections.abc import Callable

import numpy as np

from evaluator.kernels.anderson import Anderson
from evaluator.kernels.arrays import Floats

_TOLERANCE, _STAGE_TOLERANCE = 1e-9, 1e-6
# For each attempt, the factor by which the capacities grow from stage to stage, the share of each step that is
# held back, and the most sweeps.
_ATTEMPTS = ((math.inf, 0.0, 100), (3.0, 0.0, 200), (3.0, 0.5, 300), (1.5, 0.8, 500))
_MEMORY = 17

#: Takes the capacities and the state, and updates the state in place.
Sweep = Callable[[Floats, Floats], None]


def settle(sweep: Sweep, start: Floats, capacities: Floats) -> bool:
    """Repeat `sweep` from `start` until the state stays as it is, and say whether it came to.

    Where buffers hold very many repairs' worth, a block switches abruptly between empty and full, and sweeps creep.
    So if the direct attempt fails, the solution is followed from small capacities up to the real ones. Where
    entries compete for several merges, sweeps can overshoot, so the last attempts are damped too.
    """
    patience = min(max(len(capacities) // 20, 1), 10)
    for growth, damping, sweeps in _ATTEMPTS:
        state, largest = start.copy(), growth
        while largest < capacities.max():
            _repeat(sweep, capacities * (largest / capacities.max()), state, damping, _STAGE_TOLERANCE, sweeps // 4)
            largest *= growth
        if _repeat(sweep, capacities, state, damping, _TOLERANCE, sweeps * patience):
            return True
    return False


def _repeat(sweep: Sweep, capacities: Floats, state: Floats, damping: float, tolerance: float, most: int) -> bool:
    flat, mixer, last = state.reshape(-1), Anderson(state.size, _MEMORY), 0.0
    for _ in range(most):
        before = flat.copy()
        sweep(capacities, state)
        change = flat - before
        if (size := math.sqrt(change @ change)) < tolerance:
            return True
        # Mixing is a linear model of the sweep: start afresh when that has misled it, or has led far away.
        if not size < 5 * last < 2.5:
            mixer.forget()
        damped, last = flat - damping * change, size
        flat[:] = np.minimum(np.maximum(damped + mixer.step(damped, change), flat / 4), (3 + flat) / 4)
    return False
