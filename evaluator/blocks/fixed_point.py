"""Finds the fixed point of a decomposition's sweeps, whose unknowns all lie between 0 and about 1."""

import math
from collections.abc import Callable

import numpy as np

from evaluator.blocks.algebra import dot, solve_linear
from evaluator.compiled import kernel
from evaluator.packing import Floats

_TOLERANCE, _STAGE_TOLERANCE = 1e-9, 1e-6
# For each attempt, the factor by which the capacities grow from stage to stage, the share of each step that is
# held back, and the most sweeps.
_ATTEMPTS = ((math.inf, 0.0, 100), (3.0, 0.0, 200), (3.0, 0.5, 300), (1.5, 0.8, 500))

_DEPTH = 16
# Rows of the history: the point last handed out, its predecessor's image and residual, then differences of both.
_POINT, _IMAGE, _RESIDUAL, _IMAGES, _RESIDUALS = 0, 1, 2, 3, 3 + _DEPTH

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
    flat, rows = state.reshape(-1), np.zeros((_RESIDUALS + _DEPTH, state.size))
    products, progress = np.zeros((_DEPTH, _DEPTH)), np.zeros(2)
    rows[_POINT] = flat
    for _ in range(most):
        sweep(capacities, state)
        if _mix(flat, damping, rows, products, progress) < tolerance:
            return True
    return False


@kernel()
def _mix(state: Floats, damping: float, rows: Floats, products: Floats, progress: Floats) -> float:
    """How far the last sweep moved `state`, which then goes on to the next point to try (Anderson mixing).

    `products` keeps those of the residuals' differences; `progress` how many are stored, and the last residual's size.
    """
    stored, size = int(progress[0]), 0.0
    newest = stored % _DEPTH
    for i in range(len(state)):
        residual = state[i] - rows[_POINT, i]
        rows[_IMAGES + newest, i] = state[i] - rows[_IMAGE, i]
        rows[_RESIDUALS + newest, i] = residual - rows[_RESIDUAL, i]
        rows[_IMAGE, i], rows[_RESIDUAL, i] = state[i], residual
        size += residual**2
    size = math.sqrt(size)
    # Mixing is a linear model of the sweep: start afresh when that has misled it, or has led far away.
    stored = stored + 1 if size < 5 * progress[1] and progress[1] < 0.5 else 0
    progress[0], progress[1] = stored, size
    weights = _least_squares(rows, products, min(stored, _DEPTH), newest)
    for i in range(len(state)):
        step = -damping * rows[_RESIDUAL, i]
        for j in range(len(weights)):
            step -= weights[j] * (rows[_IMAGES + j, i] - damping * rows[_RESIDUALS + j, i])
        state[i] = rows[_POINT, i] = min(max(state[i] + step, state[i] / 4), (3 + state[i]) / 4)
    return size


@kernel()
def _least_squares(rows: Floats, products: Floats, count: int, newest: int) -> Floats:
    """The combination of the stored differences that comes nearest to the residual."""
    system = np.empty((count, count + 1))
    for i in range(count):
        products[i, newest] = products[newest, i] = dot(rows[_RESIDUALS + i], rows[_RESIDUALS + newest])
    for i in range(count):
        for j in range(count):
            system[i, j] = products[i, j]
        system[i, i] = system[i, i] * (1 + 1e-13) + 1e-300
        system[i, count] = dot(rows[_RESIDUALS + i], rows[_RESIDUAL])
    return solve_linear(system)
