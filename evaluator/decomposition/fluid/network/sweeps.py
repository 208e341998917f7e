"""The fixed point of a network's blocks, one for each buffer.

A machine that splits or merges spends part of its cycles on other buffers; to a block these are pauses, which add to
the machine's stops. The equations say that a machine's time adds up to 1, so flows balance at the fixed point, and no
step divides by a probability that can vanish, as those of Helber (1997) do.
"""

from functools import partial

import numpy as np

from evaluator.decomposition.fluid.blocks.fixed_point import settle
from evaluator.decomposition.fluid.blocks.stops import MOST_BUNCHING, add_stop, bunching, shrinkage
from evaluator.decomposition.fluid.blocks.two_machines import DOWN, EXPOSED, IDLE, UP, solve_block
from evaluator.decomposition.fluid.network.layout import NONE, Layout
from evaluator.kernels.algebra import dot, total
from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.compiled import kernel

# Both constants are calibrated against simulation of generated networks.
_BUNCHING_WEIGHT = 0.9
# A stop takes a cycle to cross a buffer, so those on either side overlap even where nothing is stored.
_EXTRA_ROOM = 1.3
# An input that is crowded out entirely still gets this share of the merge's time, which keeps its block finite.
_LEAST_TURN = 1e-10

#: Rows of `figures`, which has a column a buffer: parts per cycle, the share of time in which the buffer is empty while
#: its target is up, the share in which it is full, and its mean level.
FLOW, STARVED, BLOCKED, LEVEL = range(4)
# Rows of a buffer's state: shares of time on each rung, and the same weighted by bunching. The flow has a row too.
_STARVED, _BLOCKED, _STARVED_BUNCHED, _BLOCKED_BUNCHED, _FLOW = range(5)


def balance(net: Layout, capacities: Floats, figures: Floats) -> bool:
    """Solve the blocks until they agree, fill `figures`, and say whether they came to."""
    start = np.zeros((len(capacities), 5, len(net.rungs)))
    start[:, [_FLOW, _STARVED], 0] = 1e-3
    return settle(partial(_sweep, net, figures), start, capacities - 2)


@kernel()
def _sweep(net: Layout, figures: Floats, places: Floats, blocks: Floats) -> None:
    """Solve each block in turn, forwards and then backwards."""
    for step in range(2 * len(places) - 1):
        b = net.order[min(step, 2 * len(places) - 2 - step)]
        _solve_buffer(net, b, places[b], blocks, figures)


@kernel()
def _solve_buffer(net: Layout, b: int, places: float, blocks: Floats, figures: Floats) -> None:
    rungs = net.rungs
    stops, passed = np.zeros((4, len(rungs))), np.empty((3, len(rungs)))
    source, source_bunched = _machine_stops(net, net.source[b], b, blocks)
    target, target_bunched = _machine_stops(net, net.target[b], b, blocks)
    for j in range(len(rungs)):
        stops[UP, j], stops[DOWN, j] = source[j], target[j]
    # Parts sent elsewhere, each by a draw of its own, make pauses of this mean and variance.
    _add_pauses(rungs, source, 0.5 / net.share[b], 1 / net.share[b] - 1, stops[UP])
    _add_other_inputs(net, b, target, blocks, stops)

    shrink = shrinkage(rungs, source, target, _BUNCHING_WEIGHT * (source_bunched + target_bunched))
    room = (places + _EXTRA_ROOM * _overlap(rungs, stops[UP], stops[DOWN])) / shrink
    fill = solve_block(rungs, stops, room, passed) / (room + 1e-100)

    flow = 1 / (1 + total(stops[UP]) + dot(stops[DOWN], passed[DOWN]))
    block = blocks[b]
    block[_FLOW, 0] = flow
    for j in range(len(rungs)):
        block[_STARVED, j] = flow * stops[UP, j] * passed[IDLE, j]
        block[_BLOCKED, j] = flow * stops[DOWN, j] * passed[DOWN, j]
        block[_STARVED_BUNCHED, j] = block[_STARVED, j] * bunching(passed[UP, j]) / MOST_BUNCHING
        block[_BLOCKED_BUNCHED, j] = block[_BLOCKED, j] * bunching(passed[DOWN, j]) / MOST_BUNCHING
    figures[FLOW, b], figures[STARVED, b], figures[BLOCKED, b] = flow, total(block[_STARVED]), total(block[_BLOCKED])
    figures[LEVEL, b] = 1 + fill * places + figures[BLOCKED, b] - flow * dot(stops[UP], passed[UP])


@kernel()
def _machine_stops(net: Layout, machine: int, b: int, blocks: Floats) -> tuple[Floats, float]:
    """The time that a machine loses for each of its parts, but for what buffer `b` causes; and its bunching."""
    stops, bunched = net.own[machine].copy(), 0.0
    last = net.last_input[machine]
    if last != NONE and machine != net.target[b]:
        per_part = 1 / _flow_from(net.ahead, last, blocks)
        bunched += per_part * dot(blocks[last, _STARVED_BUNCHED], net.rungs)
        for j in range(len(stops)):
            stops[j] += per_part * blocks[last, _STARVED, j]
    output = net.last_output[machine]
    while output != NONE:
        if output != b:
            per_part = net.share[output] / blocks[output, _FLOW, 0]
            bunched += per_part * dot(blocks[output, _BLOCKED_BUNCHED], net.rungs)
            for j in range(len(stops)):
                stops[j] += per_part * blocks[output, _BLOCKED, j]
        output = net.sibling[output]
    return stops, MOST_BUNCHING * bunched


@kernel()
def _flow_from(ahead: Ints, b: int, blocks: Floats) -> float:
    """The flow of buffer `b` and of all the inputs that are served before it."""
    flow = 0.0
    while b != NONE:
        flow += blocks[b, _FLOW, 0]
        b = ahead[b]
    return flow


@kernel()
def _add_other_inputs(net: Layout, b: int, machine: Floats, blocks: Floats, stops: Floats) -> None:
    """A merge leaves a buffer for the inputs ahead of it, and fails on those behind it while the buffer is empty."""
    ahead, last = net.ahead[b], net.last_input[net.target[b]]
    if ahead != NONE:
        gaps = blocks[ahead, _STARVED]
        # The time left to this input is known from both blocks. Each version settles quickly where it is used here.
        left = blocks[b, _FLOW, 0] + dot(blocks[b, _STARVED], net.exposed[b]) if net.tied[b] else total(gaps)
        away, common = _flow_from(net.ahead, ahead, blocks) / (left + _LEAST_TURN), 0.0
        for j in range(len(gaps)):
            lost = away * (gaps[j] + _LEAST_TURN / len(gaps)) / (total(gaps) + _LEAST_TURN)
            _add_pauses(net.rungs, machine, net.rungs[j] * away, lost * net.apart[b, j], stops[DOWN])
            common += lost * (1 - net.apart[b, j])
        # The rest comes and goes with this input itself, in single cycles.
        _add_pauses(net.rungs, machine, 0.5, common, stops[DOWN])
    behind = _flow_from(net.ahead, last, blocks) - _flow_from(net.ahead, b, blocks)
    busy = behind / (behind + total(blocks[last, _STARVED]) + _LEAST_TURN)
    for j in range(len(machine)):
        stops[IDLE, j], stops[EXPOSED, j] = stops[DOWN, j] - (1 - busy) * machine[j], net.exposed[b, j]


@kernel()
def _add_pauses(rungs: Floats, machine: Floats, cycles: float, lost: float, stops: Floats) -> None:
    """Add pauses of `cycles` in which a machine works elsewhere, drawn out by its own stops; `lost` is per part."""
    if lost > 0:
        duration = cycles * (1 + total(machine))
        add_stop(rungs, stops, duration, lost)
        for j in range(len(rungs)):
            add_stop(rungs, stops, duration + rungs[j], lost * machine[j])


@kernel()
def _overlap(rungs: Floats, upstream: Floats, downstream: Floats) -> float:
    """The share of time that each side is stopped, weighted by the mean duration of the other side's stops."""
    up_lost, down_lost, up_rate, down_rate = total(upstream), total(downstream), 1e-100, 1e-100
    for j in range(len(rungs)):
        up_rate += upstream[j] / rungs[j]
        down_rate += downstream[j] / rungs[j]
    up, down = up_lost / up_rate, down_lost / down_rate
    return (down * up_lost / (1 + up_lost) + up * down_lost / (1 + down_lost)) / (up + down + 1e-100)
