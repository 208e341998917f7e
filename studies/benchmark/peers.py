"""What one would do without bufopt's searches: pymoo's genetic algorithm and NSGA-II on the same evaluator.

A genome is a weight for each buffer, and for fronts also the share of the space to use. It decodes to a design within
the space limit, which serves pymoo far better than a constraint would, and each generation is evaluated as one batch.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

from evaluator import Line, Performances, evaluate_many

Floats = NDArray[np.float64]


def _evaluated(line: Line, weights: Floats, used: Floats | float, method: str) -> Performances:
    least = np.array([buffer.min or size for buffer, size in zip(line.buffers, line.least_capacities)])
    running = np.cumsum(weights + 1e-9, axis=1)
    edges = np.rint(running / running[:, -1:] * used * (line.problem["max_space"] - least.sum()))
    return evaluate_many(line, least + np.diff(edges, axis=1, prepend=0), method, n_jobs=1)


def _minimize(algorithm: Any, costs: Callable[[Floats], Floats], genes: int, objectives: int, seconds: float) -> Any:
    class Allocation(Problem):
        def _evaluate(self, genomes: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = costs(genomes)

    problem = Allocation(n_var=genes, n_obj=objectives, xl=0.0, xu=1.0)
    return minimize(problem, algorithm, TimeBasedTermination(seconds), seed=1)


def genetic_algorithm(line: Line, method: str, seconds: float) -> tuple[float, int]:
    """The most throughput that it finds under the line's `max_space`, and the evaluations spent."""

    def costs(genomes: Floats) -> Floats:
        return -_evaluated(line, genomes, 1.0, method).throughput

    result = _minimize(GA(pop_size=50), costs, len(line.buffers), 1, seconds)
    return -float(result.F[0]), result.algorithm.evaluator.n_eval


def nsga2(line: Line, method: str, seconds: float, population: int) -> Floats:
    """(-throughput, WIP) of the front that it finds under the line's `max_space`."""

    def costs(genomes: Floats) -> Floats:
        results = _evaluated(line, genomes[:, 1:], genomes[:, :1], method)
        return np.column_stack([-results.throughput, results.wip])

    return _minimize(NSGA2(pop_size=population), costs, len(line.buffers) + 1, 2, seconds).F
