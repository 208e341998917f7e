"""Anderson acceleration of a fixed-point iteration on positive numbers."""

import numpy as np

from evaluator.packing import Floats


class Anderson:
    """Proposes the mixture of the last `memory` results whose changes most nearly cancel."""

    def __init__(self, size: int, memory: int) -> None:
        self._results, self._changes = np.zeros((2, memory, size))
        self._products = np.zeros((memory, memory))
        self._steps = 0

    def forget(self) -> None:
        self._steps = 0

    def propose(self, result: Floats, change: Floats) -> Floats:
        """The next point to try, given the last result and how it differed from its starting point."""
        row, self._steps = self._steps % len(self._results), self._steps + 1
        self._results[row], self._changes[row] = result, change
        self._products[row] = self._products[:, row] = self._changes @ change
        products = self._products[: self._steps, : self._steps]
        scale = (products.diagonal() + 1e-200) ** -0.5
        weights = scale * np.linalg.solve(products * scale * scale[:, None] + 1e-12 * np.eye(len(scale)), scale)
        # Staying near the result keeps every number positive, and every zero a zero.
        return np.minimum(np.maximum(weights / weights.sum() @ self._results[: self._steps], result / 10), result * 10)
