"""What a buffer makes a machine wait, and how the blocks of the machine's other buffers take that into account.

After a buffer has stopped a machine it is still empty (or full), so the machine is *coupled*: it runs at its
neighbour's pace and shares all its stops. It cannot be coupled to two buffers at once, since waiting for one refills
the others. So a block sees the waits that come with another buffer's coupling only while its own buffer does not couple
the machine, and all the more then. That is what lets two buffers around a fast machine act as one.
"""

from evaluator.decomposition.fluid.constants import Constants
from evaluator.decomposition.fluid.graph import NONE, Graph
from evaluator.decomposition.fluid.pseudo_machine import (
    COUPLED_PACE,
    ELSEWHERE,
    OWN,
    PACE,
    PACE_FACTOR,
    PER_LONGEST,
    RING,
    RING_PACE,
    add_stop,
)
from evaluator.decomposition.fluid.tanks import SIZE
from evaluator.kernels.lanes import LaneArray, Lanes, inlined, spread

#: The kinds of waiting: running at another's pace, and short and long stops.
SLOWED, SHORT, LONG = range(3)
# The columns of `waits`, which has a row an end. The sweeps start from zeros, and nothing in it is negative.
#: The share of its parts that the machine makes coupled; and the odds of that against being coupled to no buffer.
SHARE, ODDS = range(2)
#: By kind, the time that it waits per part while it is not coupled, and while it is.
WHEN_FREE, WHEN_COUPLED = 2, 5
#: For SHORT and LONG: the time while coupled, times the duration. Unlike a duration, it fades with the stop.
SECOND = 7
#: How often the level drifts to this end, per free part and unit of drift; and the time per free part that a machine
#: owes for having run coupled to a faster one.
ARRIVALS, OWED = 10, 11
PLAIN_COLUMNS = 12
#: Only on lines with merges or rings. By kind, the share of the other side's time lost that gets through.
PASSING = 12
#: In a ring, by kind: the share of the waits that goes on to the next buffer.
KEPT = 15
#: In a ring, by kind: the waits that begin at the buffer's other machine. For SHORT and LONG: the share that acts on
#: the next buffer from both sides. Then the share of all waits that goes on, and the buffer's fill.
BEGUN, DIVIDED, ALL_KEPT, FILL = 18, 20, 23, 24
#: In a ring, for SHORT and LONG: the share of such waits at the buffer's other machine that count as short stops there.
AS_SHORT = 27
#: At a merge's input: its flow; the merge's flow that it leaves to the inputs behind it; and the time in which it is
#: empty while the merge goes on, relative to the time that it takes of the merge.
FLOW, LEFT, SPARE = 25, 26, 27
#: At an input but the last: the time lost to stops of the merge that get round to its last input.
RETURNED = 30
ALL_COLUMNS = 31

TINY = 1e-200
_SMALL_WAIT = 0.1
# As the odds of being coupled elsewhere near this, couplings are cut short: their shares must not add up to 1.
# Higher odds are more exact around fast machines, and take more sweeps.
_HIGHEST_ODDS, _HIGH_ODDS = 1000.0, 100.0
# The bounds of a spell, which keep the modes apart and finite: in cycles, and in `Constants.longest`.
_SHORTEST_SPELL, _LONGEST_SPELL = 1e-3, 20.0
# How large the other buffer must be, beside this one, for its spells to show. A lower value fits a little better, but
# then one more place lowers the estimate more often.
_SPELL_REACH = 0.9
# A coupling ends at least this often for each stop, so that the share of free parts keeps its digits.
_LEAST_UNCOUPLING = 1e-4
# A slower machine stays coupled for no longer than it takes to move the level by about this share of the buffer.
_UNCOUPLING_DEPTH = 0.5
#: Coupling fades in a tank that holds less than this share of a typical stop, or sweeps would flip between its ends.
LEAST_DEPTH = 0.01


@inlined
def mean_wait(waits: LaneArray, end: int, kind: int) -> Lanes:
    free = waits[end, WHEN_FREE + kind]
    return free + waits[end, SHARE] * (waits[end, WHEN_COUPLED + kind] - free)


@inlined
def duration_of(waits: LaneArray, end: int, kind: int) -> Lanes:
    return (waits[end, SECOND + kind] + TINY) / (waits[end, WHEN_COUPLED + kind] + TINY)


@inlined
def weight_of(graph: Graph, waits: LaneArray, end: int, viewer: int, kind: int) -> Lanes:
    """How much of a wait counts at the end `viewer`. What a ring does not pass on, its other buffer reports as well."""
    if graph.along_ring[end] == NONE:
        return spread(1.0)
    return waits[end, KEPT + kind] if graph.along_ring[end] == viewer else 0.5 + 0.5 * waits[end, KEPT + kind]


@inlined
def _add_slowing(side: LaneArray, lost: Lanes, share: Lanes, worth: Lanes, size: Lanes, constants: Constants) -> None:
    """Add the time `lost` to a slower neighbour, in the block of a buffer that is worth `size`.

    The machine is slowed for a `share` of its parts, and runs freely in between, in spells that last about as long as
    the buffer to that neighbour is `worth`. A constant pace would hide that unevenness, so a part counts as stops.
    """
    uneven = max(1.0 - share, 0.0)
    beside = _SPELL_REACH * size + LEAST_DEPTH / side[PER_LONGEST]
    uneven *= worth / ((uneven + constants.spell_fading * share) * (worth + beside))
    duration = constants.spell_length * worth
    duration = duration / (1.0 + duration * side[PER_LONGEST] / _LONGEST_SPELL) + _SHORTEST_SPELL * side[PACE]
    add_stop(side, lost * uneven, spread(0.0), duration)
    side[PACE] += lost * (1.0 - uneven)


@inlined
def gather(graph: Graph, waits: LaneArray, tanks: LaneArray, end: int, side: LaneArray, constants: Constants) -> None:
    """Add to `side`, which holds the machine at `end` alone, the waits that its other buffers cause."""
    first, beyond, own_pace = graph.first_other[end], graph.first_other[end + 1], side[PACE]
    for n in range(first, beyond):
        side[ELSEWHERE] += waits[graph.others[n], ODDS]
    per_odds = 1.0 / (1.0 + side[ELSEWHERE])
    for n in range(first, beyond):
        other = graph.others[n]
        share = waits[other, ODDS] * per_odds if graph.binding[end] else waits[other, SHARE]
        for kind in range(LONG + 1):
            weight = weight_of(graph, waits, other, end, kind)
            free = weight * waits[other, WHEN_FREE + kind]
            lost = free + share * (weight * waits[other, WHEN_COUPLED + kind] - free)
            if kind != SLOWED:
                brevity = add_stop(side, lost, free, duration_of(waits, other, kind))
                if graph.along_ring[end] == other:
                    row = RING + 2 * (kind - SHORT)
                    side[row], side[row + 1] = lost + TINY, (lost + TINY) * brevity
                continue
            # Where couplings are only cut short to keep the odds finite, what follows is no slowing of a free machine.
            side[COUPLED_PACE] += free / (1.0 + waits[end, ODDS] * (1 / _HIGH_ODDS))
            if graph.along_ring[end] == other:
                side[PACE], side[RING_PACE] = side[PACE] + lost, lost
            else:
                pace = own_pace + waits[other, WHEN_COUPLED]
                _add_slowing(side, lost, share, tanks[other // 2, SIZE] * pace, tanks[end // 2, SIZE] * pace, constants)


@inlined
def calendar_exposure(graph: Graph, waits: LaneArray, end: int, own: LaneArray, correlation_time: Lanes) -> Lanes:
    """On the calendar clock a machine also fails while it waits. That costs time only if the repair outlasts the wait.

    `correlation_time` is how long its being up or down stays correlated. Returns its failures per part, relative to
    those at work.
    """
    at_risk, availability = spread(0.0), own[PACE] / (own[PACE] + own[OWN])
    for n in range(graph.first_other[end] - 1, graph.first_other[end + 1]):
        other = end if n < graph.first_other[end] else graph.others[n]
        at_risk += weight_of(graph, waits, other, NONE, SLOWED) * mean_wait(waits, other, SLOWED)
        for kind in range(SHORT, LONG + 1):
            lost = weight_of(graph, waits, other, NONE, kind) * mean_wait(waits, other, kind)
            at_risk += lost * availability * correlation_time / (correlation_time + duration_of(waits, other, kind))
    return 1.0 + at_risk / own[PACE]


@inlined
def uncoupling(
    graph: Graph,
    waits: LaneArray,
    end: int,
    side: LaneArray,
    pace: Lanes,
    size: Lanes,
    stops: Lanes,
    constants: Constants,
) -> Lanes:
    """The rate per part at which a coupling to a machine of this `pace` ends although neither stops."""
    per_typical = side[PER_LONGEST] * constants.longest
    # A slower machine falls behind. That sets in gently, or sweeps would flip to and fro where two paces nearly tie.
    slower_by = max(side[COUPLED_PACE] - pace, 0.0)
    rate = slower_by * (
        constants.uncoupling * per_typical * slower_by / pace
        + 1.0 / (_UNCOUPLING_DEPTH * size * pace + LEAST_DEPTH / per_typical)
    )
    for n in range(graph.first_other[end], graph.first_other[end + 1]):
        # A still slower neighbour takes the machine over once the buffer between them has run empty or full.
        other = graph.others[n]
        slowing = waits[other, WHEN_COUPLED] - waits[other, WHEN_FREE]
        its_pace = side[COUPLED_PACE] + max(slowing, 0.0) * side[PACE_FACTOR] * weight_of(
            graph, waits, other, end, SLOWED
        )
        rate += constants.takeover * waits[other, ARRIVALS] * max(1.0 - pace / its_pace, 0.0)
    crowding = side[ELSEWHERE] * (1 / _HIGHEST_ODDS)
    return rate + (crowding * crowding + _LEAST_UNCOUPLING) * stops


@inlined
def scale_of(column: int, takt: Lanes, typical: Lanes) -> Lanes:
    """Changes of a column are measured against its value plus this."""
    if SECOND < column <= SECOND + LONG:
        return _SMALL_WAIT * takt * typical
    if WHEN_FREE <= column <= WHEN_COUPLED + LONG or column == OWED or BEGUN <= column <= BEGUN + LONG:
        return _SMALL_WAIT * takt
    return spread(1.0)
