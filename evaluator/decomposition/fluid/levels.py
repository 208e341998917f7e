"""The fitted correction of the blocks' levels: a small recurrent network that runs along the line's graph.

A block sees each machine as one pace and two kinds of stops. That is enough for throughput, but it hides what else
moves a level: above all the burst in which a backlog several buffers away is cleared. So each end sums up its traits
and the `memory` that arrives from its machine's other buffers in a `state`, and passes a memory on through its buffer.
The states of a buffer's two ends then shift the odds of a place being taken. Both directions share all weights, so free
places flow backwards as parts flow forwards, and a level stays within its buffer whatever the weights are.

`python -m tools.calibrate levels` refits the weights, as any change to the blocks or their constants requires.
Delete their file first if the traits or the sizes of the layers have changed.
"""

import json
from functools import cache, lru_cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from evaluator.decomposition.fluid.graph import graph_of
from evaluator.decomposition.fluid.traits import INPUTS, NEARNESS, SURGE, WAITING
from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import LaneArray, Lanes, decay, inlined, many_zeros, spread, to_rows, view, where
from evaluator.line.description import Line

WEIGHTS_FILE = Path(__file__).with_name("level_weights.json")
#: The widths of the layers, in multiples of four.
STATE, MEMORY, VERDICT = 32, 12, 16
#: Memories are averaged by how long the machine waits for each buffer, plus this share of the time.
LEAST_WAITING = 1e-4


class Weights(NamedTuple):
    """Each layer has a row for each of its inputs, and a last one of constants."""

    #: From the traits of this end and of the other, and the arriving memory.
    state: Floats
    #: From the state: a fresh memory, and the share of the arriving one that is passed on in its place.
    memory: Floats
    #: From the states of this end and of the other.
    verdict: Floats
    #: From the verdict: how strongly the level is drawn to this end, and the share of its SURGE that comes about.
    pull: Floats


@cache
def fitted_weights() -> Weights:
    return Weights(**{name: np.array(rows) for name, rows in json.loads(WEIGHTS_FILE.read_text("utf-8")).items()})


@lru_cache(maxsize=256)
def order_of_ends(line: Line) -> Ints | None:
    """Each end after those whose memories reach it. None if levels need no correction, or memories would go round.

    One block has nothing hidden from it, and the levels of a ring are held to its pallets.
    """
    graph = graph_of(line)
    if len(line.buffers) < 2 or len(graph.tracks):
        return None
    senders, first = (graph.others ^ 1).tolist(), graph.first_other.tolist()
    sorter = TopologicalSorter({end: senders[first[end] : first[end + 1]] for end in range(len(graph.machine))})
    try:
        return np.array(list(sorter.static_order()), dtype=np.int64)
    except CycleError:
        return None


def fill_shifts(line: Line, order: Ints, traits: Floats, count: int) -> Floats:
    """By design and buffer: the change of the share of the usable places that are taken."""
    graph, (groups, ends) = graph_of(line), traits.shape[:2]
    widest = 2 * max(INPUTS + MEMORY, STATE)
    shifts, states, memories, rows = many_zeros((groups, ends // 2), (ends, STATE), (ends, MEMORY), (2, widest))
    _shift_groups(order, graph.first_other, graph.others, *fitted_weights(), traits, (states, memories, rows), shifts)
    return to_rows(shifts, count)


@kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
def _layer(weights: Floats, inputs: LaneArray, outputs: LaneArray) -> None:
    count = len(weights) - 1
    # Four sums at a time, since each must wait for its last term. Every layer's width is a multiple of four.
    for j in range(0, weights.shape[1], 4):
        a, b, c, d = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
        for i in range(count):
            x, row = inputs[np.uint64(i)], weights[np.uint64(i), j:]
            a, b, c, d = a + x * row[0], b + x * row[1], c + x * row[2], d + x * row[3]
        row = weights[count, j:]
        outputs[j], outputs[j + 1], outputs[j + 2], outputs[j + 3] = a + row[0], b + row[1], c + row[2], d + row[3]


@inlined
def _logistic(x: Lanes) -> Lanes:
    small = decay(abs(x))[0]
    return where(x > 0.0, 1.0, small) / (1.0 + small)


@kernel(no_cfunc_wrapper=True)
def _shift_groups(
    order: Ints,
    first_other: Ints,
    others: Ints,
    to_state: Floats,
    to_memory: Floats,
    to_verdict: Floats,
    to_pull: Floats,
    all_traits: Floats,
    scratch: tuple[Floats, Floats, Floats],
    all_shifts: Floats,
) -> None:
    states, memories, shifts = view(scratch[0]), view(scratch[1]), view(all_shifts)
    inputs, outputs = view(scratch[2])[0], view(scratch[2])[1]
    for group in range(len(shifts)):
        traits = view(all_traits)[group]
        for end in order:
            for i in range(INPUTS):
                inputs[i], inputs[INPUTS + i] = traits[end, i], traits[end ^ 1, i]
            arriving = inputs[2 * INPUTS :]
            _average(others[first_other[end] : first_other[end + 1]], traits, memories, arriving)
            _layer(to_state, inputs, outputs)
            for i in range(STATE):
                states[end, i] = outputs[i] * _logistic(outputs[i])
            _layer(to_memory, states[end], outputs)
            for i in range(MEMORY):
                fresh = 2.0 * _logistic(2.0 * outputs[i]) - 1.0
                memories[end, i] = fresh + _logistic(outputs[MEMORY + i]) * (arriving[i] - fresh)
        for b in range(shifts.shape[1]):
            taken = free = spread(0.0)
            for end in range(2 * b, 2 * b + 2):
                taken, free = free, _odds(end, traits[end], states, (to_verdict, to_pull), inputs, outputs)
            shifts[group, b] = taken / (taken + free) - traits[2 * b, NEARNESS]


@inlined
def _average(other_ends: Ints, traits: LaneArray, memories: LaneArray, arriving: LaneArray) -> None:
    total = spread(0.0)
    for other in other_ends:
        total += traits[other, WAITING] + LEAST_WAITING
    for i in range(MEMORY):
        arriving[i] = spread(0.0)
    for other in other_ends:
        share = (traits[other, WAITING] + LEAST_WAITING) / total
        for i in range(MEMORY):
            arriving[i] += share * memories[other ^ 1, i]


@inlined
def _odds(
    end: int, traits: LaneArray, states: LaneArray, layers: tuple[Floats, Floats], inputs: LaneArray, outputs: LaneArray
) -> Lanes:
    """The level divides the buffer in the ratio of these numbers for its two ends."""
    for i in range(STATE):
        inputs[i], inputs[STATE + i] = states[end, i], states[end ^ 1, i]
    _layer(layers[0], inputs, outputs)
    pull, surge = spread(layers[1][VERDICT, 0]), spread(layers[1][VERDICT, 1])
    for i in range(VERDICT):
        verdict = outputs[i] * _logistic(outputs[i])
        pull, surge = pull + verdict * layers[1][i, 0], surge + verdict * layers[1][i, 1]
    return _logistic(pull) * (traits[NEARNESS] + traits[SURGE] * _logistic(surge))
