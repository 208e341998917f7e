"""The parameters with which the kernels draw times of a given shape, as factors with a mean of 1."""

import math
from statistics import fmean

from evaluator.line.distributions import Distribution
from evaluator.simulation.draws import GAMMA, LOGNORMAL, RECORDED, WEIBULL

_BISECTIONS = 60


def shape_record(
    distribution: Distribution | None, cv: float, lists: list[float]
) -> tuple[float, float, int, int, int]:
    """A `SHAPE` record. Recorded times are appended to `lists`."""
    if isinstance(distribution, tuple):
        mean, first = fmean(distribution), len(lists)
        lists += [time / mean for time in distribution]
        return 0, 0, RECORDED, first, len(distribution)
    if distribution == "lognormal" and cv:
        return 1 / math.sqrt(1 + cv**2), math.sqrt(math.log1p(cv**2)), LOGNORMAL, 0, 0
    if distribution == "weibull" and cv:
        power = _weibull_power(cv)
        return 1 / math.gamma(1 + power), power, WEIBULL, 0, 0
    return 0, 0, GAMMA, 0, 0


def _weibull_power(cv: float) -> float:
    """The power p to which an exponential variate is raised: 1 + cv² = Γ(1 + 2p) / Γ(1 + p)²."""
    low, high = 0.0, 20.0
    for _ in range(_BISECTIONS):
        power = (low + high) / 2
        if math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power) < math.log1p(cv**2):
            low = power
        else:
            high = power
    return high
