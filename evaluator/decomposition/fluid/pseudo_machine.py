"""A pseudo-machine, or `side`, is a machine as one block sees it: a pace, and stops of any origin, in two modes.

A stop is given by the time that it costs per part, `lost`, and its mean duration d. The moments of d under the weights
lost / ((d + shortest) (1 + d / longest)) add up over independent stops. The two modes that keep the first four also
keep the time lost and its variance, and act like the whole mix on buffers worth between `shortest` and `longest`.
"""

from evaluator.kernels.lanes import LaneArray, Lanes, inlined, sqrt, where

# The rows of a `side`. It starts from a copy of those up to PACE, which do not change during the sweeps.
SHORTEST, PER_LONGEST = range(2)
MOMENTS = 2
#: Three parts of the stops, each as the time lost and as the sum of lost / (d + shortest): the machine's own; those
#: that it has while coupled to this buffer; and the short and then the long ones that reach it along a ring.
OWN, COUPLED, RING = 6, 8, 10
#: The time lost to all stops; the time per part, and that while coupled if nothing slowed it; how much of the first
#: comes along a ring; and what both have been multiplied by.
LOST, PACE, COUPLED_PACE, RING_PACE, PACE_FACTOR = range(14, 19)
#: The odds that the machine is coupled to another buffer, while it is not to this one.
ELSEWHERE = 19
#: At a merge: the time lost to its stops that is left out, since they come round through this buffer.
LEFT_OUT = 20
#: How much of the randomness of routes counts.
ROUTE_VARIANCE = 21
SIDE_ROWS = 22


@inlined
def add_stop(side: LaneArray, lost: Lanes, coupled_lost: Lanes, duration: Lanes) -> Lanes:
    """Add a kind of stop, which costs `coupled_lost` while the machine is coupled. Returns 1 / (d + shortest)."""
    long = 1.0 + duration * side[PER_LONGEST]
    weight = 1.0 / ((duration + side[SHORTEST]) * long)
    side[LOST] += lost
    side[COUPLED] += coupled_lost
    side[COUPLED + 1] += coupled_lost * weight * long
    for k in range(4):
        side[MOMENTS + k] += lost * weight
        lost = lost * duration
    return weight * long


@inlined
def add_pauses(side: LaneArray, share: Lanes, duration: Lanes) -> None:
    """Turn a share of the time in which the machine runs into pauses, as when it works for another buffer."""
    add_stop(side, share * side[PACE], share * side[COUPLED_PACE], duration)
    for row in range(PACE, PACE_FACTOR + 1):
        side[row] *= 1.0 - share


@inlined
def two_modes(side: LaneArray, blur: float) -> tuple[Lanes, Lanes, Lanes]:
    """The short and the long duration, and the share of the time lost that the short one takes: a Gauss quadrature.

    Every duration is first spread by the relative variance `blur`, so that the two stay apart.
    """
    count, first = side[MOMENTS], side[MOMENTS + 1]
    second, third = side[MOMENTS + 2] * (1 + blur), side[MOMENTS + 3] * (1 + 3 * blur)
    mean = first / count
    excess = max(second - first * mean, 0.5 * blur * second)
    variance = excess / count
    product = max(first * third - second * second, 0.5 * blur * second * second) / (count * excess)
    # The durations are the roots of x² - (2 mean + skew) x + product. They lie `above` and `below` the mean.
    skew = (variance + product) / mean - mean
    larger = 0.5 * (sqrt(skew * skew + 4.0 * variance) + abs(skew))
    smaller = variance / larger
    above, below = where(skew > 0.0, larger, smaller), where(skew > 0.0, smaller, larger)
    short, long = product / (mean + above), mean + above
    short_lost = above * (short + side[SHORTEST]) * (1.0 + short * side[PER_LONGEST])
    long_lost = below * (long + side[SHORTEST]) * (1.0 + long * side[PER_LONGEST])
    share = short_lost / (short_lost + long_lost)
    # Both are shortened by what the blur has added to the variance.
    second = side[MOMENTS + 2] + side[MOMENTS + 3] * side[PER_LONGEST]
    second += side[SHORTEST] * (first + side[MOMENTS + 2] * side[PER_LONGEST])
    factor = second / (side[LOST] * (long + share * (short - long)))
    return short * factor, long * factor, share


@inlined
def short_part(side: LaneArray, part: int, short: Lanes, long: Lanes) -> Lanes:
    """How much of the time lost in COUPLED or RING falls to the short mode."""
    share = (side[part + 1] * (long + side[SHORTEST]) - side[part]) * (short + side[SHORTEST]) / (long - short)
    return min(max(share, 0.0), side[part])
