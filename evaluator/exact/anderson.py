"""Anderson acceleration of a fixed-point iteration on numbers that are positive, or stay zero."""

import math

import numpy as np

from evaluator.packing import Floats

_TINY = 1e-300
# No number is moved further from its last result than by this factor.
_TRUST = math.log(10)


class Anderson:
    """Proposes the mixture of the last `memory` results whose changes most nearly cancel.

    It mixes logarithms, because the chances of rare events converge by factors rather than by steps.
    """

    def __init__(self, size: int, memory: int) -> None:
        self._logarithms, self._changes = np.zeros((2, memory, size))
        self._products = np.zeros((memory, memory))
        self._steps = 0

    def forget(self) -> None:
        self._steps = 0

    def propose(self, result: Floats, change: Floats) -> Floats:
        """The next point to try, given the last result and how it differed from its starting point."""
        row, self._steps = self._steps % len(self._changes), self._steps + 1
        self._logarithms[row], self._changes[row] = np.log(result + _TINY), change
        self._products[row] = self._products[:, row] = self._changes @ change
        products = self._products[: self._steps, : self._steps]
        scale = (products.diagonal() + 1e-200) ** -0.5
        weights = scale * np.linalg.solve(products * scale * scale[:, None] + 1e-12 * np.eye(len(scale)), scale)
        step = weights / weights.sum() @ self._logarithms[: self._steps] - self._logarithms[row]
        return result * np.exp(step.clip(-_TRUST, _TRUST))
