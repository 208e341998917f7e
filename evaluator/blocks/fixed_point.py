"""Finds the fixed point of a decomposition's sweeps, whose unknowns all lie between 0 and 1.

`settle` decides which problems to solve, and `mix` speeds up each of them. A cached kernel cannot take another as an
argument, so each decomposition keeps the loop around `mix`:

    history = start_mixing(state)
    for _ in range(sweeps):
        update(state)
        if mix(state, history) < tolerance:
            return True
"""

import math
from collections.abc import Callable

import numpy as np

from evaluator.blocks.algebra import dot, solve_linear
from evaluator.compiled import kernel
from evaluator.packing import Floats

_TOLERANCE, _STAGE_TOLERANCE = 1e-9, 1e-6
# For each attempt, the factor by which the capacities grow from stage to stage, and the most sweeps in a stage.
_ATTEMPTS = ((math.inf, 100), (3.0, 200), (1.5, 1000))

_DEPTH = 16
# Rows of the history: the point last handed out, its predecessor's image and residual, then differences of both.
_POINT, _IMAGE, _RESIDUAL, _IMAGES, _RESIDUALS = 0, 1, 2, 3, 3 + _DEPTH

#: The rows above; the products of the residuals' differences; and how many are stored, with the last residual's size.
History = tuple[Floats, Floats, Floats]


def settle(iterate: Callable[[Floats, Floats, float, int], bool], start: Floats, capacities: Floats) -> bool:
    """Run `iterate(capacities, state, tolerance, sweeps)` to convergence from `start`, and say whether that was reached.

    Where buffers hold very many repairs' worth, a block switches abruptly between empty and full, and sweeps creep.
    So if the direct attempt fails, the solution is followed from small capacities up to the real ones.
    """
    for growth, sweeps in _ATTEMPTS:
        state, largest = start.copy(), growth
        while largest < capacities.max():
            iterate(capacities * (largest / capacities.max()), state, _STAGE_TOLERANCE, sweeps // 4)
            largest *= growth
        if iterate(capacities, state, _TOLERANCE, sweeps):
            return True
    return False


@kernel()
def start_mixing(state: Floats) -> History:
    rows = np.zeros((_RESIDUALS + _DEPTH, len(state)))
    for i in range(len(state)):
        rows[_POINT, i] = state[i]
    return rows, np.zeros((_DEPTH, _DEPTH)), np.zeros(2)


@kernel()
def mix(state: Floats, history: History) -> float:
    """How far the last update moved `state`, which then goes on to the next point to try (Anderson mixing)."""
    rows, products, progress = history
    stored, size = int(progress[0]), 0.0
    newest = stored % _DEPTH
    for i in range(len(state)):
        residual = state[i] - rows[_POINT, i]
        rows[_IMAGES + newest, i] = state[i] - rows[_IMAGE, i]
        rows[_RESIDUALS + newest, i] = residual - rows[_RESIDUAL, i]
        rows[_IMAGE, i], rows[_RESIDUAL, i] = state[i], residual
        size += residual**2
    size = math.sqrt(size)
    # Mixing is a linear model of the update: start afresh when that has misled it, or has led far away.
    stored = stored + 1 if size < 5 * progress[1] and progress[1] < 0.5 else 0
    progress[0], progress[1] = stored, size
    weights = _least_squares(rows, products, min(stored, _DEPTH), newest)
    for i in range(len(state)):
        step = 0.0
        for j in range(len(weights)):
            step -= weights[j] * rows[_IMAGES + j, i]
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
