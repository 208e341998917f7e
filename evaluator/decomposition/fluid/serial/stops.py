"""A pseudo-machine's stops as moments: how they become failure modes, and how a block passes them on.

Moment k is the sum over modes of (stops per part) × (mean duration)^k: moment 0 counts stops, and moment 1 is the time
that they take. In moment 3 alone each mode is divided by 1 + damping × duration, so that a rare, very long stop cannot
take both of the two modes for itself. Moments of independent stops add up, which is how blocks are linked.
"""

from typing import NamedTuple

from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import LaneArray, Lanes, sqrt, where

#: The time per part while running, then the moments 0 to 3.
Stops = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]
PACE, COUNT, LOST, SECOND, THIRD = range(5)
#: The count per part and the duration of the short stops, then of the long ones.
Modes = tuple[Lanes, Lanes, Lanes, Lanes]


class Corrections(NamedTuple):
    """Departures from the textbook links, which the defaults give; docs/methods.md has the reasoning."""

    #: How much the stops that follow a passed-on stop lengthen it, and how that fades as more of them get through.
    clustering: float = 0.0
    fading: float = 0.0
    #: The places that whole parts gain over a fluid, per share of time lost to remote stops.
    slack: float = 0.0
    #: One over the duration beyond which a stop counts as very long for this line.
    damping: float = 0.0


@kernel(forceinline=True)
def two_modes(stops: Stops, damping: float) -> Modes:
    """The two modes that keep all four moments: a Gauss rule, on counts divided by 1 + damping × duration.

    Stops of a single duration are spread a little, because the fluid block needs distinct repair rates.
    """
    second = max(stops[SECOND] - damping * stops[THIRD], 1e-9 * stops[SECOND])
    lost = max(stops[LOST] - damping * second, 1e-9 * stops[LOST])
    count = max(stops[COUNT] - damping * lost, 1e-9 * stops[COUNT])
    mean = lost / count
    excess = max(second - lost * mean, 1e-8 * lost * mean)
    second, variance = lost * mean + excess, excess / count
    product = max(lost * stops[THIRD] - second * second, 1e-8 * second * second) / (count * excess)
    # The durations are the roots of x² - (2 mean + skew) x + product. They lie `above` and `below` the mean.
    skew = (variance + product) / mean - mean
    gap = sqrt(skew * skew + 4.0 * variance)
    larger = 0.5 * (gap + abs(skew))
    smaller = variance / larger
    above, below = where(skew > 0.0, larger, smaller), where(skew > 0.0, smaller, larger)
    short, long, count = product / (mean + above), mean + above, count / gap
    return count * above * (1.0 + damping * short), short, count * below * (1.0 + damping * long), long


@kernel(forceinline=True)
def pass_on(modes: Modes, near: Stops, far: Stops, corrections: Corrections, passed: LaneArray) -> None:
    """Fill in the moments of `modes`, the stops of `near` that get through the buffer to `far`.

    When such a stop ends the buffer is still empty (or full), so the stops that follow get through as well, until `far`
    stops and refills it. They come in clusters. Each is lengthened by the time that its followers add, and they are
    made rarer in proportion, so that the time lost stays the same.
    """
    short_count, short, long_count, long = modes
    short_lost, long_lost, damping = short_count * short, long_count * long, corrections.damping
    lost = short_lost + long_lost
    # Damped, or clusters of clusters would grow without bound along a very long line.
    typical = near[SECOND] / (near[LOST] + damping * near[SECOND])
    absorbed = max(near[LOST] - lost, 0.0) / (near[LOST] + corrections.fading * lost)
    followers = corrections.clustering * typical * absorbed * near[LOST] / (near[LOST] + far[LOST])
    short, long = short + followers, long + followers
    short_second, long_second = short_lost * short, long_lost * long
    passed[COUNT], passed[LOST], passed[SECOND] = (
        short_lost / short + long_lost / long,
        lost,
        short_second + long_second,
    )
    passed[THIRD] = short_second * short / (1.0 + damping * short) + long_second * long / (1.0 + damping * long)
