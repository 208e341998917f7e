"""A pseudo-machine's stops as moments, and back to failure modes.

Moment k is the sum over modes of (stops per part) × (mean duration)^k: moment 0 counts stops, moment 1 is the time that
they take. Moments of independent stops add up, which is how blocks are linked.
"""

from evaluator.compiled import kernel
from evaluator.lanes import Lanes, sqrt, where

#: Time per part while running, and the moments 0 to 3.
Stops = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]


@kernel(forceinline=True)
def two_modes(stops: Stops) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The two-point Gauss rule, which keeps all four moments: frequency and duration of the short mode, then the long.

    Stops of a single duration are spread a little, because the fluid block needs distinct repair rates.
    """
    _, count, time, second, third = stops
    mean = time / count
    spread_ = max(second - time * mean, 1e-8 * time * mean)
    second = time * mean + spread_
    product = max(time * third - second * second, 1e-8 * second * second) / (count * spread_)
    # The durations are the roots of x² - (mean + (variance + product) / mean) x + product.
    variance = spread_ / count
    skew = (variance + product) / mean - mean
    gap = sqrt(skew * skew + 4.0 * variance)
    larger = 0.5 * (gap + abs(skew))
    smaller = variance / larger
    above, below = where(skew > 0.0, larger, smaller), where(skew > 0.0, smaller, larger)
    return count * above / gap, product / (mean + above), count * below / gap, mean + above
