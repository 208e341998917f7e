"""A machine that splits or merges, as the block of one of its buffers sees it.

The cycles that it spends on other buffers slow it down, or are pauses. A merge serves its inputs by priority: each has
the time that those ahead leave, and the machine waits only when the last is empty too. The equations say that its time
adds up to 1, so flows balance, and nothing is divided by a probability that can vanish, as in Helber (1997).
"""

from evaluator.decomposition.fluid.block import COUNT, COUPLED_COUNT, DURATION
from evaluator.decomposition.fluid.constants import Constants
from evaluator.decomposition.fluid.equivalent import Plant
from evaluator.decomposition.fluid.graph import NONE, SOURCE, TARGET, Graph, Origin
from evaluator.decomposition.fluid.links import column
from evaluator.decomposition.fluid.pseudo_machine import (
    COUPLED_PACE,
    LEFT_OUT,
    LOST,
    MOMENTS,
    PACE,
    PACE_FACTOR,
    PER_LONGEST,
    ROUTE_VARIANCE,
    add_pauses,
)
from evaluator.decomposition.fluid.waits import (
    FLOW,
    LEFT,
    LONG,
    PASSING,
    RETURNED,
    SECOND,
    SHORT,
    SLOWED,
    SPARE,
    TINY,
    WHEN_COUPLED,
    WHEN_FREE,
    duration_of,
    mean_wait,
)
from evaluator.kernels.arrays import Ints
from evaluator.kernels.lanes import LaneArray, Lanes, inlined, spread, where

# An input that is crowded out entirely still gets this share of the merge, which keeps its block finite.
_LEAST_TURN = 5e-9
# However busy the merge is, this share of the time in which an input is empty goes to those behind it.
_LEAST_GAPS = 0.01
# In typical stops. Where entries compete at several merges, turns would otherwise lengthen one another without bound.
_LONGEST_TURN = 20.0
# The blocks divide by durations and by rates of stops. So a turn lasts this many cycles, and this share of stops stays.
_SHORTEST_TURN, _LEAST_KEPT = 1e-3, 1e-6


@inlined
def _add_draws(side: LaneArray, share: float, variance: Lanes, pauses: Lanes) -> None:
    """The machine works for this buffer in a `share` of its cycles. `variance` is that of the others, per part.

    The share `pauses` of those other cycles counts as pauses, and the rest slows the machine evenly.
    """
    time, paused = side[PACE] + side[LOST], pauses * (1 - share)
    add_pauses(side, paused, side[ROUTE_VARIANCE] * variance * time * time / (side[PACE] * (2 * paused)))


@inlined
def send_share(graph: Graph, waits: LaneArray, b: int, handover: Lanes, side: LaneArray, constants: Constants) -> None:
    """Turn the machine in `side`, which scraps or splits by chance, into what output `b` gets of it.

    What one output gets too much, the others get too little. The blocks take these deviations as independent, so
    where the others can hold the machine up, this one is given the difference.
    """
    end, share, held_up = 2 * b + SOURCE, graph.sent[b], spread(0.0)
    for n in range(graph.first_other[end], graph.first_other[end + 1]):
        other = graph.others[n]
        if other % 2 == SOURCE and graph.sent[other // 2] < 1:
            held_up += _total_wait(waits, other)
    interference = constants.split_interference * held_up / (held_up + side[PACE])
    # Without a place to even them out, all the cycles for others are pauses.
    pauses = constants.split_pauses + (1 - constants.split_pauses) * handover
    _add_draws(side, share, (1 / share - 1 + interference) * (1 / graph.load[graph.machine[end]]), pauses)


@inlined
def _flow_from(graph: Graph, waits: LaneArray, b: int) -> Lanes:
    """The merge's flow from input `b` and from all that it serves before that."""
    flow = spread(0.0)
    while b != NONE:
        flow += graph.taken[b] * waits[2 * b + TARGET, FLOW]
        b = graph.ahead[b]
    return flow


@inlined
def _cycles_ahead(graph: Graph, waits: LaneArray, b: int) -> Lanes:
    """The merge's cycles for the inputs ahead of `b`, for each cycle for `b`, while `b` has parts."""
    end, ahead, away = 2 * b + TARGET, graph.ahead[b], spread(0.0)
    if graph.origin[b] == Origin.ELSEWHERE:
        return _flow_from(graph, waits, ahead) / (waits[2 * ahead + TARGET, LEFT] + _LEAST_TURN)
    other = ahead
    while other != NONE:
        away += graph.taken[other] / graph.taken[b]
        other = graph.ahead[other]
    if not graph.in_proportion[b]:
        mine = graph.taken[b] * waits[end, FLOW]
        away = where(mine > 0.0, _flow_from(graph, waits, ahead) / mine, away)
    return away / (1.0 + waits[end, SPARE])


@inlined
def _drop_returning_stops(graph: Graph, waits: LaneArray, b: int, side: LaneArray, constants: Constants) -> None:
    """A stop of the merge that gets round to the split through another branch also stops what arrives in `b`."""
    returned, other = spread(0.0), graph.ahead[b]
    while other != NONE:
        returned, other = returned + waits[2 * other + TARGET, RETURNED], graph.ahead[other]
    kept = max(side[LOST] - returned, _LEAST_KEPT * side[LOST]) / (side[LOST] + constants.branch_return * returned)
    side[LEFT_OUT] = (1.0 - kept) * side[LOST]
    for row in range(MOMENTS, LOST + 1):
        side[row] *= kept


@inlined
def _serve_in_gaps(
    waits: LaneArray, gaps: int, away: Lanes, cycle: Lanes, side: LaneArray, constants: Constants
) -> None:
    """The machine comes to an input of its own origin only while the end `gaps` is empty, and is away in between."""
    per_gap, remaining = 1.0 / (_total_wait(waits, gaps) + TINY), spread(1.0)
    burst = constants.turn_length * away * away / (away + mean_wait(waits, gaps, SLOWED) * per_gap + TINY)
    for kind in range(SHORT, LONG + 1):
        share = away / (1.0 + away) * mean_wait(waits, gaps, kind) * per_gap
        turn = duration_of(waits, gaps, kind) * burst
        turn /= 1.0 + turn * side[PER_LONGEST] / _LONGEST_TURN
        add_pauses(side, share / remaining, turn + _SHORTEST_TURN * cycle)
        remaining -= share


@inlined
def take_turns(graph: Graph, plant: Plant, waits: LaneArray, b: int, side: LaneArray, constants: Constants) -> Lanes:
    """Turn the merge in `side` into what input `b` gets of it. Returns the cycles for those ahead per cycle for `b`."""
    ahead, origin, taken = graph.ahead[b], graph.origin[b], graph.taken[b]
    load = graph.load[graph.machine[2 * b + TARGET]]
    cycle = (side[PACE] + side[LOST]) * (1 / load)
    away = spread(0.0) if ahead == NONE else _cycles_ahead(graph, waits, b)
    for row in range(MOMENTS, PACE_FACTOR + 1):
        side[row] *= taken * (1.0 + away)
    if ahead == NONE:
        if graph.origin[graph.last[b]] == Origin.BRANCH and not plant.synchronous:
            # Priority does not interrupt a part in work.
            for row in range(PACE, COUPLED_PACE + 1):
                side[row] *= 1 + constants.merge_wait * (1 - taken)
    elif origin == Origin.REWORK:
        _add_draws(side, taken, spread((1 / taken - 1) / load), spread(constants.split_pauses))
    elif origin == Origin.BRANCH:
        if graph.last[b] == b:
            _drop_returning_stops(graph, waits, b, side, constants)
        add_pauses(
            side, constants.merge_pauses * away / (1.0 + away), side[ROUTE_VARIANCE] * constants.merge_pause * cycle
        )
    else:
        _serve_in_gaps(waits, 2 * ahead + TARGET, away, cycle, side, constants)
    return away


@inlined
def wait_for_backlog(away: Lanes, modes: LaneArray) -> None:
    """After a stop, a merge first clears the branches ahead. As with a queue's busy period, that lengthens the stop."""
    for kind in range(SHORT, LONG + 1):
        at = column(TARGET, kind)
        modes[DURATION, at] *= 1.0 + away
        modes[COUNT, at] /= 1.0 + away
        modes[COUPLED_COUNT, at] /= 1.0 + away


@inlined
def _total_wait(waits: LaneArray, end: int) -> Lanes:
    return mean_wait(waits, end, SLOWED) + mean_wait(waits, end, SHORT) + mean_wait(waits, end, LONG)


@inlined
def add_stops_while_away(graph: Graph, waits: LaneArray, b: int, side: LaneArray, modes: LaneArray) -> None:
    """The merge also stops while it works for the inputs behind `b`.

    A stop that reaches the split before `b` along another route leaves nothing to wait for, and counts only there.
    """
    end, detour = 2 * b + TARGET, graph.detour[graph.first_detour[b] : graph.first_detour[b + 1]]
    branch = graph.branch[graph.first_branch[b] : graph.first_branch[b + 1]]
    behind = _flow_from(graph, waits, graph.last[b]) - _flow_from(graph, waits, b)
    waits[end, RETURNED] = spread(0.0)
    busy = min(behind / (waits[end, LEFT] + _LEAST_TURN), 1.0)
    for kind in range(SHORT, LONG + 1):
        at, at_risk = column(TARGET, kind), mean_wait(waits, end, SLOWED) / side[PACE]
        for gap in range(SHORT, LONG + 1):
            outlasts = modes[DURATION, at] / (modes[DURATION, at] + duration_of(waits, end, gap))
            at_risk += mean_wait(waits, end, gap) * outlasts / (side[PACE] + side[LOST])
        around = _through(waits, detour, kind, 0) * _through(waits, branch, kind, 0)
        modes[COUNT, at] *= (1.0 + busy * at_risk) * max(1.0 - around, _LEAST_KEPT)
        back = _through(waits, branch, kind, 1) * _through(waits, detour, LONG, 1)
        waits[end, RETURNED] += modes[COUNT, at] * modes[DURATION, at] * back


@inlined
def _through(waits: LaneArray, ends: Ints, kind: int, backwards: int) -> Lanes:
    """The share of the stops that gets to each of the `ends` in turn, or `backwards` through the same buffers."""
    share = spread(1.0)
    for end in ends:
        share *= spread(0.0) if end == NONE else waits[end ^ backwards, PASSING + kind]
    return share


@inlined
def record_turns(
    graph: Graph, waits: LaneArray, b: int, side: LaneArray, away: Lanes, time: Lanes, constants: Constants
) -> None:
    """Record what input `b` takes of its merge, and turn the last input's waits into the machine's."""
    end, origin, used = 2 * b + TARGET, graph.origin[b], side[PACE] + side[LOST]
    if graph.last[b] == b:
        used = time - _total_wait(waits, end) + side[LEFT_OUT]
    waits[end, FLOW] = 1.0 / time
    left = graph.taken[b] * max(time - used, _LEAST_GAPS * _total_wait(waits, end)) / (time * used)
    if origin != Origin.ELSEWHERE:
        # Those ahead come with this input, so its gaps are theirs too.
        left = max(graph.taken[b] * (1.0 + away) / used - _flow_from(graph, waits, b), left)
    waits[end, LEFT] = left
    share = spread(1.0) if graph.in_proportion[b] else waits[end, FLOW] / _flow_from(graph, waits, graph.last[b])
    spare = spread(0.0)
    for kind in range(LONG + 1):
        # The share of such a wait in which the other inputs still bring parts. Rework stops when this input does.
        goes_on = 1.0 if origin == Origin.ELSEWHERE else 0.0
        if origin == Origin.BRANCH and kind != LONG:
            goes_on = constants.branch_cover
        spare += goes_on * mean_wait(waits, end, kind)
        if graph.last[b] == b:
            _scale_wait(waits, end, kind, share * (1.0 + (1.0 - goes_on) * away) / (1.0 + away))
    if graph.last[b] == b and origin == Origin.BRANCH:
        # The machine's own stops, which came back as waits, must not count twice.
        stopped = mean_wait(waits, end, SHORT) + mean_wait(waits, end, LONG)
        for kind in range(SHORT, LONG + 1):
            _scale_wait(waits, end, kind, max(1.0 - side[LEFT_OUT] / stopped, _LEAST_KEPT))
    waits[end, SPARE] = spread(0.0) if origin == Origin.ELSEWHERE else spare / used


@inlined
def _scale_wait(waits: LaneArray, end: int, kind: int, factor: Lanes) -> None:
    waits[end, WHEN_FREE + kind] *= factor
    waits[end, WHEN_COUPLED + kind] *= factor
    if kind != SLOWED:
        waits[end, SECOND + kind] *= factor
