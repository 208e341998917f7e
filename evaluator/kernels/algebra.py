"""Small linear algebra for kernels: NumPy's own takes seconds to compile."""

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel


@kernel()
def total(values: Floats) -> float:
    result = 0.0
    for value in values:
        result += value
    return result


@kernel(fastmath={"reassoc"})
def dot(first: Floats, second: Floats) -> float:
    result = 0.0
    for i in range(len(first)):
        result += first[i] * second[i]
    return result


@kernel()
def solve_linear(system: Floats) -> Floats:
    """Gaussian elimination with partial pivoting. The last column is the right-hand side; `system` is overwritten."""
    size = len(system)
    for i in range(size):
        best = i
        for row in range(i + 1, size):
            if abs(system[row, i]) > abs(system[best, i]):
                best = row
        for column in range(i, size + 1):
            system[i, column], system[best, column] = system[best, column], system[i, column]
        pivot = system[i, i:]
        for row in range(i + 1, size):
            target = system[row, i:]
            ratio = target[0] / pivot[0]
            for column in range(len(pivot)):
                target[column] -= ratio * pivot[column]
    solution = np.empty(size)
    for i in range(size - 1, -1, -1):
        value = system[i, size]
        for column in range(i + 1, size):
            value -= system[i, column] * solution[column]
        solution[i] = value / system[i, i]
    return solution
