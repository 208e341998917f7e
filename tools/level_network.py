"""The network of evaluator/decomposition/fluid/level_correction.py in array operations, and its training data.

The forward pass runs on NumPy and on PyTorch alike. So the fit differentiates the same code that a test, without
PyTorch, compares with the compiled kernel.
"""

import json
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from evaluator import Floats, Ints
from evaluator.decomposition.fluid import sweeps
from evaluator.decomposition.fluid.constants import Constants
from evaluator.decomposition.fluid.equivalent import equivalent
from evaluator.decomposition.fluid.features import BURST, INPUTS, NEARNESS, WAITING, features_of
from evaluator.decomposition.fluid.graph import graph_of
from evaluator.decomposition.fluid.level_correction import (
    HIDDEN,
    LEAST_WAITING,
    WEIGHTS_FILE,
    Weights,
    fitted_weights,
    hash_of,
    order_of_ends,
)
from evaluator.decomposition.fluid.metrics import HELD, MEAN_LEVEL, RESIDUAL, TOTALS, USABLE
from tools.cases import LEAST_ROOM, Case

#: An array of NumPy, or a tensor of PyTorch.
Array = Any
# A run that holds so much less than the blocks say was too short to fill the buffers between nearly equal bottlenecks.
_UNFILLED_SHARE, _UNFILLED_PARTS = 0.3, 100


class Example(NamedTuple):
    """One line. The first two have a row an end, the next two a row a link between ends, and three a row a buffer."""

    features: Floats
    #: How many ends lie beyond it, in a row.
    depths: Ints
    receivers: Ints
    senders: Ints
    errors: Floats
    usable: Floats
    room: Floats
    #: One number.
    wip: Floats


def example(case: Case, constants: Constants) -> Example | None:
    """None if the line teaches nothing: it gets no correction, or more than the network moves its levels."""
    graph, fluid, count = graph_of(case.line), equivalent(case.line, constants), len(case.levels)
    handovers = fluid.plant.irregular * (case.design[0] < 1)
    if (order := order_of_ends(case.line)) is None or fluid.plant.setup.any() or handovers.any():
        return None
    batch = sweeps.Batch(case.design, fluid.stops)
    (metrics,), summaries = sweeps.run_sweeps(graph, fluid.plant, batch, constants, with_summaries=True)
    if not metrics[TOTALS, RESIDUAL] < sweeps.CONVERGED:
        return None
    depths, senders = np.zeros(len(order), np.int64), graph.others ^ 1
    for end in order:
        depths[end] = 1 + depths[senders[graph.first_other[end] : graph.first_other[end + 1]]].max(initial=-1)
    receivers, levels = np.repeat(np.arange(len(order)), np.diff(graph.first_other)), metrics[MEAN_LEVEL, :count]
    if (levels - case.levels).sum() > max(_UNFILLED_SHARE * case.levels.sum(), _UNFILLED_PARTS):
        return None
    by_buffer = levels - case.levels, metrics[USABLE, :count].copy(), np.maximum(case.design[0], LEAST_ROOM)
    wip = case.levels.sum(keepdims=True) + max(metrics[TOTALS, HELD], 1)
    features = features_of(case.line, summaries)[0, ..., 0].astype(np.float32)
    return Example(features, depths, receivers, senders, *by_buffer, wip)


class Stage(NamedTuple):
    """The ends of one depth, a row each. Their hidden states come from earlier stages."""

    features: Array
    #: The rows of the arriving hidden states, and their shares. Row 0, which has no state, pads the table.
    senders: Array
    shares: Array


class Batch(NamedTuple):
    """Several lines as one graph."""

    stages: list[Stage]
    # By buffer. The first three have a column for each end; `rows` says where it stands among all the stages' rows.
    rows: Array
    nearness: Array
    burst: Array
    errors: Array
    usable: Array
    room: Array
    lines: Array
    #: By line.
    wip: Array


class Layer(NamedTuple):
    matrix: Array
    bias: Array

    def __call__(self, inputs: Array) -> Array:
        return inputs @ self.matrix + self.bias


def batch_of(examples: Sequence[Example], convert: Callable[[np.ndarray], Array] = np.asarray) -> Batch:
    ends = np.array([len(each.depths) for each in examples])
    starts = np.repeat(ends.cumsum() - ends, [len(each.senders) for each in examples])
    features, depths, receivers, senders, errors, usable, room, wip = map(np.concatenate, zip(*examples))
    receivers, senders = receivers + starts, senders + starts
    order = np.argsort(depths, kind="stable")
    rows, columns = np.argsort(order), np.arange(len(receivers)) - np.searchsorted(receivers, receivers)
    table = np.zeros((len(order), columns.max() + 1), np.int64)
    shares, waiting = np.zeros(table.shape), features[senders ^ 1, WAITING] + LEAST_WAITING
    table[receivers, columns] = 1 + rows[senders]
    shares[receivers, columns] = waiting / np.bincount(receivers, waiting)[receivers]
    inputs = np.hstack([features[:, :INPUTS], features[np.arange(len(order)) ^ 1, :INPUTS]])
    by_depth = np.split(order, np.bincount(depths).cumsum()[:-1])
    stages = [Stage(*(convert(each[here]) for each in (inputs, table, shares))) for here in by_depth]
    by_end = (each.reshape(-1, 2) for each in (rows, features[:, NEARNESS], features[:, BURST]))
    lines = np.arange(len(examples)).repeat(ends // 2)
    return Batch(stages, *map(convert, (*by_end, errors, usable, room, lines, wip)))


def forward(xp: ModuleType, layers: Sequence[Layer], batch: Batch) -> Array:
    """The shift of each buffer's fill. `xp` is numpy or torch, and `layers` are in the order of `Weights`."""

    def logistic(x: Array) -> Array:
        return 0.5 + 0.5 * xp.tanh(0.5 * x)

    def silu(x: Array) -> Array:
        return x * logistic(x)

    (encoder, update, readout, output), encodings, hidden = layers, [], xp.zeros((1, HIDDEN))
    for features, senders, shares in batch.stages:
        arriving = (hidden[senders] * shares[:, :, None]).sum(1)
        encodings.append(silu(encoder(xp.hstack([features, arriving]))))
        gates = update(encodings[-1])
        fresh, kept = xp.tanh(gates[:, :HIDDEN]), logistic(gates[:, HIDDEN:])
        hidden = xp.vstack([hidden, fresh + kept * (arriving - fresh)])
    pairs = xp.vstack(encodings)[batch.rows]
    outputs = logistic(output(silu(readout(xp.concatenate([pairs, pairs[:, [1, 0]]], 2)))))
    odds = outputs[:, :, 0] * (batch.nearness + batch.burst * outputs[:, :, 1])
    return odds[:, 0] / odds.sum(1) - batch.nearness[:, 0]


def save_weights(weights: Weights, constants: Constants) -> None:
    rounded = {name: layer.round(4).tolist() for name, layer in weights._asdict().items()}
    text = json.dumps({"constants": hash_of(constants), **rounded})
    WEIGHTS_FILE.write_text(text.replace("], ", "],\n") + "\n", "utf-8")
    fitted_weights.cache_clear()
