"""Anderson mixing, for a fixed point whose unknowns all lie between 0 and 1.

A cached kernel cannot take another as an argument, so the caller keeps the loop:

    history = start_mixing(state)
    for sweep in range(MAX_SWEEPS):
        update(state)
        if mix(state, history, sweep):
            break
"""

import numpy as np

from evaluator.blocks.algebra import dot, solve_linear
from evaluator.compiled import kernel
from evaluator.packing import Floats

MAX_SWEEPS = 3000
_TOLERANCE = 1e-10
_DEPTH = 8
_PLAIN_SWEEPS = 3
# Rows of the history: the point last handed out, its predecessor's image and residual, then differences of both.
_POINT, _IMAGE, _RESIDUAL, _IMAGES, _RESIDUALS = 0, 1, 2, 3, 3 + _DEPTH

#: The rows above; and the count of differences stored, the size of the last residual, and the least so far.
History = tuple[Floats, Floats]


@kernel()
def start_mixing(state: Floats) -> History:
    rows = np.zeros((_RESIDUALS + _DEPTH, len(state)))
    for i in range(len(state)):
        rows[_POINT, i] = state[i]
    return rows, np.zeros(3)


@kernel()
def mix(state: Floats, history: History, sweep: int) -> bool:
    """Whether the last update left `state` as it was. If not, move it to the next point to try."""
    rows, progress = history
    stored, size = int(progress[0]), 0.0
    for i in range(len(state)):
        residual = state[i] - rows[_POINT, i]
        rows[_IMAGES + stored % _DEPTH, i] = state[i] - rows[_IMAGE, i]
        rows[_RESIDUALS + stored % _DEPTH, i] = residual - rows[_RESIDUAL, i]
        rows[_IMAGE, i], rows[_RESIDUAL, i] = state[i], residual
        size += residual**2
    if size < _TOLERANCE**2:
        return True
    # Mixing is a linear model of the update: start afresh when that has misled it.
    stored = 0 if sweep < _PLAIN_SWEEPS or size > 4 * progress[1] else stored + 1
    progress[0], progress[1] = stored, size
    weights = _least_squares(rows, min(stored, _DEPTH))
    for i in range(len(state)):
        step = 0.0
        for j in range(len(weights)):
            step -= weights[j] * rows[_IMAGES + j, i]
        state[i] = rows[_POINT, i] = min(max(state[i] + step, state[i] / 4), (3 + state[i]) / 4)
    return False


@kernel()
def _least_squares(rows: Floats, count: int) -> Floats:
    """The combination of the stored differences that comes nearest to the residual."""
    system = np.empty((count, count + 1))
    for i in range(count):
        for j in range(i + 1):
            system[i, j] = system[j, i] = dot(rows[_RESIDUALS + i], rows[_RESIDUALS + j])
        system[i, i] = system[i, i] * (1 + 1e-10) + 1e-300
        system[i, count] = dot(rows[_RESIDUALS + i], rows[_RESIDUAL])
    return solve_linear(system)
