"""The fitted correction of the blocks' levels: a small recurrent neural network that runs along the line's graph.

A block sees each machine as one pace and two kinds of stops. That is enough for throughput, but it hides what else
moves a level: above all the burst in which a backlog several buffers away is cleared. So each end encodes its features
together with the hidden state that arrives from its machine's other buffers, and passes a new hidden state on through
its buffer. A readout of the two ends' encodings then shifts the odds of a place being taken. Both directions share all
weights, so free places flow backwards as parts flow forwards, and a level stays within its buffer whatever they are.

It is used only within the range that it was fitted on, and only with the constants that it was fitted with.
`python -m tools.calibrate levels` refits the weights, as any change to the blocks or their constants requires.
Delete their file first if the features or the sizes of the layers have changed.
"""

import hashlib
import json
from functools import cache, lru_cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from evaluator.decomposition.fluid.constants import Constants
from evaluator.decomposition.fluid.features import BURST, IN_RANGE, INPUTS, NEARNESS, WAITING
from evaluator.decomposition.fluid.graph import graph_of
from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import LaneArray, Lanes, decay, inlined, many_zeros, spread, to_rows, view, where
from evaluator.line.description import Line
from evaluator.line.packing import pack

WEIGHTS_FILE = Path(__file__).with_name("level_weights.json")
#: The widths of the layers, in multiples of four.
ENCODING, HIDDEN, READOUT = 32, 12, 16
#: Hidden states are averaged by how long the machine waits for each buffer, plus this share of the time.
LEAST_WAITING = 1e-4


# The fitted lines have up to this many machines, and no plant keys but these. Shifts do not reach the blocks.
_MOST_MACHINES = 24
_FITTED_KEYS = frozenset(
    ("assembly", "quantity", "travel_time", "travel_per_place", "scrap_rate", "planned_stops", "shifts", "days")
)
# Constants that leave the blocks of a fitted line as they are. Planned stops only change which plain line these solve.
_UNRELATED_CONSTANTS = ("ring_", "handover_", "planned_")


class Weights(NamedTuple):
    """Each layer has a row for each of its inputs, and a last row of biases."""

    #: From the features of this end and of the other, and the arriving hidden state.
    encoder: Floats
    #: From the encoding: a fresh hidden state, and the share of the arriving one that is passed on in its place.
    update: Floats
    #: From the encodings of this end and of the other.
    readout: Floats
    #: From the readout: how strongly the level is drawn to this end, and the share of its BURST that comes about.
    output: Floats


@cache
def fitted_weights() -> tuple[Weights, str]:
    """The weights, and the `hash_of` the constants that they were fitted with."""
    stored = json.loads(WEIGHTS_FILE.read_text("utf-8"))
    return Weights(*(np.array(stored[name]) for name in Weights._fields)), stored["constants"]


@lru_cache(maxsize=8)
def hash_of(constants: Constants) -> str:
    used = {name: float(x) for name, x in constants._asdict().items() if not name.startswith(_UNRELATED_CONSTANTS)}
    return hashlib.sha256(json.dumps(used, sort_keys=True).encode()).hexdigest()[:16]


def is_corrected(line: Line, constants: Constants) -> bool:
    return order_of_ends(line) is not None and hash_of(constants) == fitted_weights()[1]


@lru_cache(maxsize=256)
def order_of_ends(line: Line) -> Ints | None:
    """Each end after those whose hidden states reach it. None for a kind of line that gets no correction.

    One block has nothing hidden from it. The fit saw no pallets, batches or calendar clock, and no key added since.
    """
    fitted = len(line.machines) <= _MOST_MACHINES and _FITTED_KEYS.issuperset(line.plant_keys) and not line.population
    if not fitted or len(line.buffers) < 2 or line.failure_clock != "working" or pack(line).batch.max() > 1:
        return None
    graph = graph_of(line)
    senders, first = (graph.others ^ 1).tolist(), graph.first_other.tolist()
    sorter = TopologicalSorter({end: senders[first[end] : first[end + 1]] for end in range(len(graph.machine))})
    try:
        return np.array(list(sorter.static_order()), dtype=np.int64)
    except CycleError:
        return None


def fill_shifts(line: Line, features: Floats, count: int, weights: Weights | None = None) -> Floats:
    """By design and buffer: the change of the share of the usable places that are taken. The line `is_corrected`."""
    graph, (groups, ends), order = graph_of(line), features.shape[:2], order_of_ends(line)
    assert order is not None
    widest = 2 * max(INPUTS + HIDDEN, ENCODING)
    shifts, encodings, hidden, rows = many_zeros((groups, ends // 2), (ends, ENCODING), (ends, HIDDEN), (2, widest))
    layers = weights or fitted_weights()[0]
    _shift_groups(order, graph.first_other, graph.others, *layers, features, (encodings, hidden, rows), shifts)
    return to_rows(shifts * features[:, :, IN_RANGE].min(axis=1, keepdims=True), count)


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
    encoder: Floats,
    update: Floats,
    readout: Floats,
    output: Floats,
    all_features: Floats,
    scratch: tuple[Floats, Floats, Floats],
    all_shifts: Floats,
) -> None:
    encodings, hidden, shifts = view(scratch[0]), view(scratch[1]), view(all_shifts)
    inputs, outputs = view(scratch[2])[0], view(scratch[2])[1]
    for group in range(len(shifts)):
        features = view(all_features)[group]
        for end in order:
            for i in range(INPUTS):
                inputs[i], inputs[INPUTS + i] = features[end, i], features[end ^ 1, i]
            arriving = inputs[2 * INPUTS :]
            _average(others[first_other[end] : first_other[end + 1]], features, hidden, arriving)
            _layer(encoder, inputs, outputs)
            for i in range(ENCODING):
                encodings[end, i] = outputs[i] * _logistic(outputs[i])
            _layer(update, encodings[end], outputs)
            for i in range(HIDDEN):
                fresh = 2.0 * _logistic(2.0 * outputs[i]) - 1.0
                hidden[end, i] = fresh + _logistic(outputs[HIDDEN + i]) * (arriving[i] - fresh)
        for b in range(shifts.shape[1]):
            taken = free = spread(0.0)
            for end in range(2 * b, 2 * b + 2):
                taken, free = free, _odds(end, features[end], encodings, (readout, output), inputs, outputs)
            shifts[group, b] = taken / (taken + free) - features[2 * b, NEARNESS]


@inlined
def _average(other_ends: Ints, features: LaneArray, hidden: LaneArray, arriving: LaneArray) -> None:
    """The hidden state that arrives through a machine's other buffers."""
    total = spread(0.0)
    for other in other_ends:
        total += features[other, WAITING] + LEAST_WAITING
    for i in range(HIDDEN):
        arriving[i] = spread(0.0)
    for other in other_ends:
        share = (features[other, WAITING] + LEAST_WAITING) / total
        for i in range(HIDDEN):
            arriving[i] += share * hidden[other ^ 1, i]


@inlined
def _odds(
    end: int,
    features: LaneArray,
    encodings: LaneArray,
    layers: tuple[Floats, Floats],
    inputs: LaneArray,
    outputs: LaneArray,
) -> Lanes:
    """The level divides the buffer in the ratio of these numbers for its two ends."""
    for i in range(ENCODING):
        inputs[i], inputs[ENCODING + i] = encodings[end, i], encodings[end ^ 1, i]
    _layer(layers[0], inputs, outputs)
    pull, burst = spread(layers[1][READOUT, 0]), spread(layers[1][READOUT, 1])
    for i in range(READOUT):
        value = outputs[i] * _logistic(outputs[i])
        pull, burst = pull + value * layers[1][i, 0], burst + value * layers[1][i, 1]
    return _logistic(pull) * (features[NEARNESS] + features[BURST] * _logistic(burst))
