"""Fit the weights of the correction of levels with PyTorch, on the forward pass of `level_network.py`."""

from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor, nn

from evaluator.decomposition.fluid.features import INPUTS
from evaluator.decomposition.fluid.level_correction import (
    ENCODING,
    HIDDEN,
    READOUT,
    WEIGHTS_FILE,
    Weights,
    fitted_weights,
)
from tools.level_network import Batch, Example, Layer, batch_of, forward

# A fit goes on from the weights that there are. From none, it takes about five fits to settle.
_EPOCHS, _BATCH, _RATE, _DECAY, _LARGEST_STEP = 30, 256, 0.006, 0.02, 10.0
# For errors in percent of the WIP, of a level beside the WIP, and of a level beside its capacity: what each weighs, and
# up to where it counts by its square.
_PENALTIES = (1.0, 10.0), (0.5, 5.0), (0.15, 8.0)


def _starting_weights(random: np.random.Generator) -> Weights:
    """The fitted ones. Without any, random ones that give hardly any correction."""
    if WEIGHTS_FILE.exists():
        return fitted_weights()[0]
    shapes = (2 * INPUTS + HIDDEN, ENCODING), (ENCODING, 2 * HIDDEN), (2 * ENCODING, READOUT), (READOUT, 2)
    weights = Weights(*(random.uniform(-1, 1, (inputs + 1, outputs)) / inputs**0.5 for inputs, outputs in shapes))
    weights.output[:-1] *= 0.01
    weights.output[-1] = -1, -4
    return weights


def _tensor(array: np.ndarray) -> Tensor:
    return torch.tensor(array, dtype=torch.float32 if array.dtype.kind == "f" else torch.int64)


def _loss(layers: list[Layer], batch: Batch) -> Tensor:
    errors = 100 * (batch.errors + batch.usable * forward(torch, layers, batch))
    of_wip = torch.zeros(len(batch.wip)).index_add(0, batch.lines, errors) / batch.wip
    kinds = zip((of_wip, errors / batch.wip[batch.lines], errors / batch.room), _PENALTIES)
    total = sum(2 * weight * bend * ((x * x + bend**2).sqrt() - bend).sum() for x, (weight, bend) in kinds)
    return total / len(batch.wip)


def fit(examples: Iterable[Example | None], epochs: int = _EPOCHS) -> Weights:
    random, sample = np.random.default_rng(0), [each for each in examples if each is not None]
    torch.set_num_threads(1)
    chunks = np.array_split(random.permutation(len(sample)), max(len(sample) // _BATCH, 1))
    batches = [batch_of([sample[i] for i in chunk], _tensor) for chunk in chunks]
    start = _starting_weights(random)
    layers = [Layer(nn.Parameter(_tensor(rows[:-1])), nn.Parameter(_tensor(rows[-1]))) for rows in start]
    matrices, rest = [layer.matrix for layer in layers[:-1]], [layers[-1].matrix, *(layer.bias for layer in layers)]
    optimisers = (
        torch.optim.Muon(matrices, _RATE, weight_decay=_DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(rest, _RATE, betas=(0.9, 0.99), weight_decay=_DECAY),
    )
    shape = {"total_steps": epochs * len(batches), "pct_start": 0.05, "anneal_strategy": "linear"}
    rates = [torch.optim.lr_scheduler.OneCycleLR(each, _RATE, cycle_momentum=False, **shape) for each in optimisers]
    for epoch in range(epochs):
        total = 0.0
        for i in random.permutation(len(batches)):
            for optimiser in optimisers:
                optimiser.zero_grad()
            (loss := _loss(layers, batches[i])).backward()
            nn.utils.clip_grad_norm_([*matrices, *rest], _LARGEST_STEP)
            for stepper in (*optimisers, *rates):
                stepper.step()
            total += loss.item()
        print(f"Pass {epoch + 1} of {epochs}: loss {total / len(batches):.3f}", flush=True)
    return Weights(*(torch.vstack(layer).detach().double().numpy() for layer in layers))
