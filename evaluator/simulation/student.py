"""Student's t distribution. SciPy has it too, but importing that would take a tenth of a whole `bufopt evaluate`."""

import math
from functools import cache

import numpy as np

_CONFIDENCE = 0.95
_HALVINGS = 55


@cache
def t_quantile(freedom: int) -> float:
    """The t for which ±t holds 95% of the distribution; NaN without a degree of freedom."""
    if freedom < 1:
        return math.nan
    low, high = 0.0, math.pi / 2
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if _share_within(middle, freedom) < _CONFIDENCE else (low, middle)
    return math.sqrt(freedom) * math.tan(low)


def _share_within(angle: float, freedom: int) -> float:
    """The share within ±t, where tan(angle) = t / √freedom. For whole degrees of freedom it is a finite series."""
    sine, cosine, odd = math.sin(angle), math.cos(angle), freedom % 2
    k = np.arange(2 + odd, freedom, 2)
    series = 1 + float(np.cumprod(cosine**2 * (k - 1) / k).sum())
    if not odd:
        return sine * series
    return 2 / math.pi * (angle + (sine * cosine * series if freedom > 1 else 0))
