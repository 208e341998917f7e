"""Fit the constants of the serial decomposition to simulations: `python -m tools.calibrate`.

The lines are generated from seeds that the accuracy benchmark does not use. Half are fitted, and half check the fit.
"""

import itertools

import numpy as np
from scipy.optimize import least_squares

from evaluator import Line, simulate
from evaluator.decomposition.fluid.serial.method import CORRECTIONS, solve
from evaluator.decomposition.fluid.serial.stops import Corrections
from studies.benchmark.lines import random_line

Case = tuple[Line, float]
_FAMILIES, _LENGTHS = ("deterministic", "deterministic", "synchronous"), (4, 7, 10, 15, 20, 30, 60)


def cases(first_seed: int) -> list[Case]:
    kinds = itertools.product(range(6), _FAMILIES, _LENGTHS)
    lines = [random_line(family, length, seed) for seed, (_, family, length) in enumerate(kinds, first_seed)]
    return [(line, simulate(line, precision=0.002).throughput) for line in lines]


def errors(corrections: Corrections, sample: list[Case]) -> np.ndarray:
    return np.array(
        [
            solve(line, np.array([line.capacities], float), corrections).throughput[0] / truth - 1
            for line, truth in sample
        ]
    )


def main() -> None:
    fitted_on, checked_on = cases(1000), cases(2000)

    # The damping matters only for repair times far more spread than these, so it is held.
    def with_constants(values: np.ndarray) -> Corrections:
        return CORRECTIONS._replace(clustering=float(values[0]), fading=float(values[1]), slack=float(values[2]))

    best = least_squares(
        lambda x: errors(with_constants(x), fitted_on), CORRECTIONS[:3], bounds=(0, 30), diff_step=1e-3
    )
    for name, corrections in (("none", Corrections()), ("shipped", CORRECTIONS), ("fitted", with_constants(best.x))):
        found = errors(corrections, checked_on)
        print(f"{name}: {corrections}")
        print(f"  mean error {abs(found).mean():.2%}, worst {abs(found).max():.2%}, bias {found.mean():+.2%}")


if __name__ == "__main__":
    main()
