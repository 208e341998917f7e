"""The search beside proved optima, on lines with log-normal cycle times.

The lines, the optima and the times of their proofs are from the repository myrazhang/BAP_Int. Each proof holds for one
sample of cycle times, so a design that meets the target in the long run may need a place more or less.
"""

import math

from evaluator import Line, simulate
from optimizer import Problem, optimize
from studies.benchmark.measure import Figures

_TARGET = 0.66 / 31.34
# The mean and the standard deviation of the logarithm of a cycle time.
_ORDINARY, _BOTTLENECK = (1.5, 1.275), (2, 1.7)
# By the number of stations: the least space, and the seconds that its proof took.
_PROVED = {8: (16, 222), 14: (24, 11_624)}


def two_bottlenecks(stations: int) -> Line:
    """Reliable stations, of which the middle two are slow."""
    shapes = [_BOTTLENECK if i in (stations // 2 - 1, stations // 2) else _ORDINARY for i in range(stations)]
    machines = [
        {
            "cycle_time": math.exp(mean + deviation**2 / 2),
            "cycle_cv": math.sqrt(math.expm1(deviation**2)),
            "cycle_distribution": "lognormal",
        }
        for mean, deviation in shapes
    ]
    return Line(machines, [{"capacity": 1, "min": 1, "max": 20}] * (stations - 1))


def beside_proved_optima(quick: bool) -> Figures:
    problem, rows = Problem(min_throughput=_TARGET), list[list[str | float]]()
    for stations, (least, proof_seconds) in list(_PROVED.items())[: 1 if quick else None]:
        line = two_bottlenecks(stations)
        # The first call loads the kernels.
        found = optimize(line, problem, n_jobs=1, time_limit=0.2, verify=not quick)
        found = found if quick else optimize(line, problem, n_jobs=1)
        share = simulate(found.line, precision=0.02 if quick else 0.002, seed=99).throughput / _TARGET
        rows.append([stations, least, f"{proof_seconds:,}", found.space, found.seconds, f"{share:.1%}"])
    return Figures(
        "Beside proved optima",
        "The least space for a target, on reliable lines with log-normal cycles and two bottlenecks. The repository "
        "myrazhang/BAP_Int proves an optimum for one sample of times, on its own computer. `optimize` runs on one core "
        "with default settings, and proves nothing. Its design is simulated again on other random numbers.",
        ["Stations", "Proved places", "Seconds of the proof", "Our places", "Our seconds", "Share of the target"],
        rows,
    )
