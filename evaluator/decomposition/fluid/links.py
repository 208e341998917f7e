"""The decomposition equations: from a pseudo-machine to its two failure modes, and from a solved block to waits."""

from evaluator.decomposition.fluid.block import COUNT, COUPLED_COUNT, DURATION, PASSED
from evaluator.decomposition.fluid.constants import Constants
from evaluator.decomposition.fluid.pseudo_machine import (
    COUPLED,
    COUPLED_PACE,
    ELSEWHERE,
    LOST,
    OWN,
    PACE,
    PER_LONGEST,
    short_part,
    two_modes,
)
from evaluator.decomposition.fluid.waits import (
    ARRIVALS,
    LONG,
    ODDS,
    OWED,
    SECOND,
    SHARE,
    SHORT,
    WHEN_COUPLED,
    WHEN_FREE,
)
from evaluator.kernels.lanes import LaneArray, Lanes, inlined, spread

# Below this relative difference of two paces, the arrivals of a drifting level fade out.
_LEAST_DRIFT = 0.01


@inlined
def column(which: int, kind: int) -> int:
    """Where the block has the SHORT or LONG mode of its SOURCE or TARGET."""
    return kind - SHORT if which == 0 else 3 + SHORT - kind


@inlined
def set_modes(side: LaneArray, which: int, blur: float, modes: LaneArray) -> None:
    short, long, share = two_modes(side, blur)
    first, second, coupled = column(which, SHORT), column(which, LONG), short_part(side, COUPLED, short, long)
    per_short, per_long = 1.0 / short, 1.0 / long
    modes[DURATION, first], modes[DURATION, second] = short, long
    modes[COUNT, first] = side[LOST] * (share + 1e-20) * per_short
    modes[COUNT, second] = side[LOST] * (1.0 - share + 1e-20) * per_long
    modes[COUPLED_COUNT, first], modes[COUPLED_COUNT, second] = (
        coupled * per_short,
        (side[COUPLED] - coupled) * per_long,
    )


@inlined
def overlap(modes: LaneArray, paces: tuple[Lanes, Lanes], size: Lanes, constants: Constants) -> Lanes:
    """Whole parts move a cycle at a time, so stops in the same cycle overlap. That acts like this share of a place.

    A place saves a cycle whenever the level crosses the buffer and comes back. The faster machine brings it back
    without a stop of the other, so then less of a place saves as much.
    """
    both, pace = spread(0.0), max(paces[0], paces[1])
    for j in range(2):
        for k in range(2, 4):
            shorter = modes[DURATION, j] * modes[DURATION, k] / (modes[DURATION, j] + modes[DURATION, k])
            both += modes[COUNT, j] * modes[COUNT, k] * shorter
    drift = constants.overlap_drift * (paces[1] - paces[0]) / (pace * size)
    up = modes[COUNT, 0] + modes[COUNT, 1] + max(-drift, 0.0)
    down = modes[COUNT, 2] + modes[COUNT, 3] + max(drift, 0.0)
    return both * (up + down) / (both * (up + down) + up * down * pace)


@inlined
def pass_on(
    end: int,
    sides: LaneArray,
    modes: LaneArray,
    shares: tuple[Lanes, Lanes, Lanes, Lanes],
    size: Lanes,
    openness: Lanes,
    constants: Constants,
    waits: LaneArray,
) -> None:
    """Write the waits at `end`. `shares` has its machine's coupled share, the other's, and the rest of the `Solution`.

    The stops that follow a passed-on stop get through more often than others, so they come in clusters. Each is
    lengthened by the time that its followers add, and made rarer in proportion.
    """
    which, wait = end % 2, waits[end]
    mine, other = sides[which], sides[1 - which]
    coupled, other_coupled, touching, arrivals = shares
    per_free, slower_by = 1.0 / (1.0 - coupled), max(other[PACE] - mine[PACE], 0.0)
    wait[SHARE], wait[ODDS] = coupled, coupled * per_free * (1.0 + mine[ELSEWHERE])
    wait[WHEN_FREE] = touching * slower_by * per_free
    wait[WHEN_COUPLED] = max(other[PACE] - mine[COUPLED_PACE], 0.0)
    wait[OWED] = max(mine[COUPLED_PACE] - other[PACE], 0.0) * coupled * per_free
    least = slower_by + _LEAST_DRIFT * other[PACE]
    wait[ARRIVALS] = arrivals * per_free * other[PACE] * slower_by / (least * (slower_by + 1e-200))

    lost, absorbed, second = spread(0.0), spread(0.0), spread(0.0)
    for kind in range(SHORT, LONG + 1):
        at = column(1 - which, kind)
        wait[WHEN_FREE + kind] = modes[PASSED, at] * modes[DURATION, at] * per_free
        wait[WHEN_COUPLED + kind] = modes[COUNT, at] * modes[DURATION, at]
        lost += wait[WHEN_COUPLED + kind]
        absorbed += (wait[WHEN_COUPLED + kind] - wait[WHEN_FREE + kind]) * (1.0 - coupled)
        second += wait[WHEN_COUPLED + kind] * modes[DURATION, at]
    # Damped, or clusters of clusters would grow without bound along a very long line.
    typical, held = second / (lost + second * mine[PER_LONGEST]), size * other[PACE]
    roomy = held / (held + constants.cluster_room * typical)
    # They matter only as far as the machine also waits for other buffers, and is not already coupled to those.
    elsewhere = max(mine[LOST] - mine[OWN], 0.0)
    two_sided = elsewhere / (elsewhere + constants.cluster_balance * max(lost - absorbed, 0.0) + 1e-12 * mine[PACE])
    relief = two_sided * (1.0 + mine[ELSEWHERE]) / (1.0 + mine[ELSEWHERE] * (1.0 + constants.cluster_relief))
    clustering = constants.clustering * openness
    followers = clustering * typical * roomy * roomy * relief * max(absorbed, 0.0) / (lost + mine[LOST])
    # While the other machine is coupled, the level is back at the far end, and absorbs what follows.
    followers *= 1.0 - other_coupled
    for kind in range(SHORT, LONG + 1):
        added = followers * constants.cluster_short if kind == SHORT else followers
        wait[SECOND + kind] = wait[WHEN_COUPLED + kind] * (modes[DURATION, column(1 - which, kind)] + added)
