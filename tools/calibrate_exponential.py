"""Fit the exponential decomposition's correction for bunching: `python -m tools.calibrate_exponential`.

The lines are generated from seeds that the accuracy benchmark does not use. Some are fitted, and others check the fit
and the rule for the accuracy warning.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from evaluator import Line, simulate
from evaluator.decomposition.exponential.bunching import BUNCHING, Bunching
from evaluator.decomposition.exponential.method import accuracy_warning, block_metrics, throughputs
from studies.benchmark.lines import random_line

_LENGTHS = (5, 8, 12, 16, 22, 30, 45, 70, 110)
_FAMILIES = ("batch", *["exponential"] * 4)
# The least and the greatest factor on the benchmark's repair times, on its downtime and on its spare places.
_FACTORS = (0.3, 0.2, 0.4), (8, 2, 3)


class Case(NamedTuple):
    line: Line
    design: np.ndarray
    metrics: np.ndarray
    simulated: float


def generated(seed: int) -> Line:
    line = random_line(_FAMILIES[seed % len(_FAMILIES)], _LENGTHS[seed % len(_LENGTHS)], seed)
    repair, downtime, room = np.exp(np.random.default_rng(seed).uniform(*np.log(_FACTORS))).tolist()
    machines = [
        replace(m, failures=[{"mtbf": f.mtbf * repair / downtime, "mttr": f.mttr * repair} for f in m.failures])
        for m in line.machines
    ]
    least = np.array([up.batch + down.batch for up, down in pairwise(machines)])
    return replace(line, machines=machines).with_capacities(least + (room * (line.capacities - least)).astype(int))


def case(seed: int) -> Case:
    line = generated(seed)
    design = np.array([line.capacities], float)
    return Case(line, design, block_metrics(line, design)[0], simulate(line, precision=0.006).throughput)


def errors(bunching: Bunching, cases: list[Case]) -> np.ndarray:
    return np.array([throughputs(c.line, c.design, c.metrics, bunching)[0] / c.simulated - 1 for c in cases])


def main() -> None:
    fitted_on, checked_on = list(map(case, range(3000, 3090))), list(map(case, range(4000, 4045)))
    best = least_squares(lambda x: errors(Bunching(*x), fitted_on), BUNCHING, bounds=(0, np.inf), x_scale=BUNCHING)
    trusted = np.array([accuracy_warning(c.line, c.design) is None for c in checked_on])
    fitted = Bunching(*best.x.tolist())
    for name, bunching in (("none", BUNCHING._replace(strength=0)), ("shipped", BUNCHING), ("fitted", fitted)):
        print(f"{name}: {bunching}")
        found = errors(bunching, checked_on)
        for label, part in (("lines", found), ("no warning", found[trusted])):
            sizes = f"mean error {abs(part).mean():.2%}, worst {abs(part).max():.2%}, bias {part.mean():+.2%}"
            print(f"  {len(part)} {label}: {sizes}")


if __name__ == "__main__":
    main()
