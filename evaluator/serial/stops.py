"""A pseudo-machine's stops as moments: how they become failure modes, and how a block passes them on.

Moment k is the sum over modes of (stops per part) × (mean duration)^k: moment 0 counts stops, moment 1 is the time that
they take. Moments of independent stops add up, which is how blocks are linked.
"""

from typing import NamedTuple

from evaluator.compiled import kernel
from evaluator.lanes import LaneArray, Lanes, sqrt, where

#: The time per part while running, then the moments 0 to 3.
Stops = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]
PACE, COUNT, LOST, SECOND, THIRD = range(5)


class Corrections(NamedTuple):
    """The constants of the two corrections to the textbook links; docs/methods.md gives the reasoning."""

    #: How much longer a passed-on stop effectively lasts because more follow it at once, and how fast that fades
    #: when the buffer absorbs little (see `pass_on`).
    clustering: float = 0.0
    fading: float = 0.0
    #: Places that whole parts gain over a fluid, per unit of the time lost to remote stops and to a slower neighbour.
    stop_slack: float = 0.0
    pace_slack: float = 0.0


@kernel(forceinline=True)
def two_modes(stops: Stops) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The two-point Gauss rule, which keeps all four moments: count and duration of the short mode, then of the long.

    Stops of a single duration are spread a little, because the fluid block needs distinct repair rates.
    """
    count, lost = stops[COUNT], stops[LOST]
    mean = lost / count
    excess = max(stops[SECOND] - lost * mean, 1e-8 * lost * mean)
    second, variance = lost * mean + excess, excess / count
    product = max(lost * stops[THIRD] - second * second, 1e-8 * second * second) / (count * excess)
    # The durations are the roots of x² - (2 mean + skew) x + product. They lie `above` and `below` the mean.
    skew = (variance + product) / mean - mean
    gap = sqrt(skew * skew + 4.0 * variance)
    larger = 0.5 * (gap + abs(skew))
    smaller = variance / larger
    above, below = where(skew > 0.0, larger, smaller), where(skew > 0.0, smaller, larger)
    return count * above / gap, product / (mean + above), count * below / gap, mean + above


@kernel(forceinline=True)
def pass_on(
    modes: tuple[Lanes, Lanes, Lanes, Lanes], near: Stops, far: Stops, corrections: Corrections, passed: LaneArray
) -> None:
    """Fill in the moments of the stops of `near` that get through the buffer; `modes` is as from `two_modes`.

    When such a stop ends the buffer is still empty (or full), so the stops that follow get through as well, until `far`
    stops and refills it. They come in clusters. Each is lengthened by the time that its followers add, and they are
    made rarer in proportion, so that the time lost stays the same.
    """
    short_count, short_time, long_count, long_time = modes
    short_lost, long_lost = short_count * short_time, long_count * long_time
    lost = short_lost + long_lost
    absorbed = max(near[LOST] - lost, 0.0)
    followers = near[SECOND] / (near[LOST] + far[LOST]) * absorbed / (near[LOST] + corrections.fading * lost)
    short_time += corrections.clustering * followers
    long_time += corrections.clustering * followers
    passed[COUNT], passed[LOST] = short_lost / short_time + long_lost / long_time, lost
    passed[SECOND] = short_lost * short_time + long_lost * long_time
    passed[THIRD] = short_lost * short_time * short_time + long_lost * long_time * long_time
