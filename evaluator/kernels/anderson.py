"""Anderson acceleration of a fixed-point iteration."""

import math

import numpy as np

from evaluator.kernels.algebra import dot, solve_linear
from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel

_TINY = 1e-300
# In logarithms, no number is moved further from its last result than by this factor.
_TRUST = math.log(10)
_RESULTS, _CHANGES = range(2)


class Anderson:
    """Finds the mixture of the last `memory` results whose changes most nearly cancel."""

    def __init__(self, size: int, memory: int) -> None:
        # For results and for changes: a ring of the differences between successive ones, and then the latest.
        self._history = np.zeros((2, memory, size))
        self._products = np.zeros((memory - 1, memory - 1))
        self._steps = 0

    def forget(self) -> None:
        self._steps = 0

    def step(self, result: Floats, change: Floats) -> Floats:
        """From `result` to the next point to try. `change` is how that result differed from its starting point."""
        step = np.zeros(len(result))
        _extrapolate(self._steps, result, change, self._history, self._products, step)
        self._steps += 1
        return step

    def propose(self, result: Floats, change: Floats) -> Floats:
        """The next point to try, mixed in logarithms: the chances of rare events converge by factors, not by steps."""
        return result * np.exp(self.step(np.log(result + _TINY), change).clip(-_TRUST, _TRUST))


@kernel()
def _extrapolate(steps: int, result: Floats, change: Floats, history: Floats, products: Floats, step: Floats) -> None:
    """Least squares by the normal equations, whose matrix `products` gains a row and a column a step."""
    count, newest = min(steps, len(products)), (steps - 1) % len(products)
    for kind, values in ((_RESULTS, result), (_CHANGES, change)):
        difference, latest = history[kind, newest], history[kind, -1]
        for i in range(len(values)):
            difference[i], latest[i] = values[i] - latest[i], values[i]
    results, changes, system = history[_RESULTS], history[_CHANGES], np.empty((count, count + 1))
    for j in range(count):
        products[j, newest] = products[newest, j] = dot(changes[j], changes[newest])
    for j in range(count):
        for k in range(count):
            system[j, k] = products[j, k]
        system[j, j] = system[j, j] * (1 + 1e-13) + _TINY
        system[j, count] = dot(changes[j], change)
    for j, weight in enumerate(solve_linear(system)):
        for i in range(len(step)):
            step[i] -= weight * results[j, i]
