"""Fit the weights of evaluator/decomposition/fluid/levels.py, whose network this repeats in PyTorch."""

import json
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from evaluator import Floats, Ints
from evaluator.decomposition.fluid.constants import Constants
from evaluator.decomposition.fluid.equivalent import equivalent
from evaluator.decomposition.fluid.figures import HELD, MEAN_LEVEL, RESIDUAL, TOTALS, USABLE
from evaluator.decomposition.fluid.graph import graph_of
from evaluator.decomposition.fluid.levels import LEAST_WAITING, MEMORY, STATE, VERDICT, WEIGHTS_FILE, order_of_ends
from evaluator.decomposition.fluid.sweeps import CONVERGED, run_sweeps
from evaluator.decomposition.fluid.traits import INPUTS, NEARNESS, SURGE, WAITING, describe
from tools.cases import LEAST_ROOM, Case

# A fit goes on from the weights that there are. From none, it takes about five fits to settle.
_EPOCHS, _BATCH, _RATE, _DECAY, _LARGEST_STEP = 30, 256, 0.006, 0.02, 10.0
# For errors in percent of the WIP, of a level beside the WIP, and of a level beside its capacity: what each weighs, and
# up to where it counts by its square.
_PENALTIES = (1.0, 10.0), (0.5, 5.0), (0.15, 8.0)
# A run that holds so much less than the blocks say was too short to fill the buffers between nearly equal bottlenecks.
_UNFILLED_SHARE, _UNFILLED_PARTS = 0.3, 100


class Example(NamedTuple):
    """One line. The first two have a row an end, the next two a row a link between ends, and three a row a buffer."""

    traits: Floats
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
    if (order := order_of_ends(case.line)) is None:
        return None
    graph, fluid, count = graph_of(case.line), equivalent(case.line, constants), len(case.levels)
    (figures,), notes = run_sweeps(graph, fluid.plant, fluid.stops, case.design, constants)
    if not figures[TOTALS, RESIDUAL] < CONVERGED:
        return None
    depths, senders = np.zeros(len(order), np.int64), graph.others ^ 1
    for end in order:
        depths[end] = 1 + depths[senders[graph.first_other[end] : graph.first_other[end + 1]]].max(initial=-1)
    receivers, levels = np.repeat(np.arange(len(order)), np.diff(graph.first_other)), figures[MEAN_LEVEL, :count]
    if (levels - case.levels).sum() > max(_UNFILLED_SHARE * case.levels.sum(), _UNFILLED_PARTS):
        return None
    by_buffer = levels - case.levels, figures[USABLE, :count].copy(), np.maximum(case.design[0], LEAST_ROOM)
    wip = case.levels.sum(keepdims=True) + max(figures[TOTALS, HELD], 1)
    traits = describe(case.line, notes)[0, ..., 0].astype(np.float32)
    return Example(traits, depths, receivers, senders, *by_buffer, wip)


class Batch:
    """Several lines as one graph. The network takes all ends of one depth at a time."""

    def __init__(self, examples: Sequence[Example]) -> None:
        ends = np.array([len(each.depths) for each in examples])
        starts = np.repeat(ends.cumsum() - ends, [len(each.senders) for each in examples])
        traits, depths, receivers, senders, errors, usable, room, wip = map(np.concatenate, zip(*examples))
        receivers, senders = receivers + starts, senders + starts
        shares = traits[senders ^ 1, WAITING] + LEAST_WAITING
        shares /= np.bincount(receivers, shares)[receivers]
        order = np.argsort(depths, kind="stable")
        ranks, self.sizes = np.argsort(order), np.bincount(depths).tolist()
        self.links = []
        for depth, first in enumerate(np.cumsum([0, *self.sizes[:-1]])):
            here = depths[receivers] == depth
            self.links.append(_tensors(ranks[receivers[here]] - first, ranks[senders[here]], shares[here, None]))
        inputs, lines = np.hstack([traits[order, :INPUTS], traits[order ^ 1, :INPUTS]]), np.arange(len(examples))
        self.inputs, self.ranks, self.lines, self.wip = _tensors(inputs, ranks, lines.repeat(ends // 2), wip)
        self.nearness, self.surge = _tensors(traits[:, NEARNESS].reshape(-1, 2), traits[:, SURGE].reshape(-1, 2))
        self.errors, self.usable, self.room = _tensors(errors, usable, room)


def _tensors(*arrays: np.ndarray) -> list[Tensor]:
    return [torch.tensor(array, dtype=torch.float32 if array.dtype.kind == "f" else torch.int64) for array in arrays]


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.own, self.arriving = nn.Linear(2 * INPUTS, STATE), nn.Linear(MEMORY, STATE, bias=False)
        self.memory, self.verdict = nn.Linear(STATE, 2 * MEMORY), nn.Linear(2 * STATE, VERDICT)
        # Without weights to load, it starts from hardly any correction.
        self.pull = nn.Linear(VERDICT, 2)
        self.pull.weight.data *= 0.01
        self.pull.bias.data = torch.tensor([-1.0, -4.0])

    def forward(self, batch: Batch) -> Tensor:
        """The shift of each buffer's fill."""
        states, memories = [], torch.zeros(0, MEMORY)
        for own, (receivers, senders, shares) in zip(self.own(batch.inputs).split(batch.sizes), batch.links):
            arriving = torch.zeros(len(own), MEMORY).index_add(0, receivers, memories.index_select(0, senders) * shares)
            states.append(silu(own + self.arriving(arriving)))
            fresh, kept = self.memory(states[-1]).chunk(2, dim=1)
            memories = torch.cat([memories, torch.lerp(fresh.tanh(), arriving, kept.sigmoid())])
        pairs = torch.cat(states).index_select(0, batch.ranks).view(-1, 2, STATE)
        pull, surge = self.pull(silu(self.verdict(torch.cat([pairs, pairs.flip(1)], dim=2)))).sigmoid().unbind(dim=2)
        odds = pull * (batch.nearness + batch.surge * surge)
        return odds[:, 0] / odds.sum(dim=1) - batch.nearness[:, 0]

    def loss(self, batch: Batch) -> Tensor:
        errors = 100 * (batch.errors + batch.usable * self(batch))
        of_wip = torch.zeros(len(batch.wip)).index_add(0, batch.lines, errors) / batch.wip
        kinds = zip((of_wip, errors / batch.wip[batch.lines], errors / batch.room), _PENALTIES)
        total = sum(2 * weight * bend * ((x * x + bend**2).sqrt() - bend).sum() for x, (weight, bend) in kinds)
        return total / len(batch.wip)

    def load(self) -> None:
        layers = {name: torch.tensor(rows) for name, rows in json.loads(WEIGHTS_FILE.read_text("utf-8")).items()}
        self.arriving.weight.data = layers["state"][2 * INPUTS : -1].T.contiguous()
        for name, rows in layers.items():
            layer = self.own if name == "state" else getattr(self, name)
            layer.weight.data, layer.bias.data = rows[: layer.in_features].T.contiguous(), rows[-1].clone()

    def save(self) -> None:
        layers = {"state": torch.cat([self.own.weight.T, self.arriving.weight.T, self.own.bias[None]])}
        for name in ("memory", "verdict", "pull"):
            layers[name] = torch.cat([getattr(self, name).weight.T, getattr(self, name).bias[None]])
        rounded = {name: layer.detach().double().numpy().round(4).tolist() for name, layer in layers.items()}
        WEIGHTS_FILE.write_text(json.dumps(rounded).replace("], ", "],\n") + "\n", "utf-8")


def fit(examples: Iterable[Example | None], epochs: int = _EPOCHS) -> Network:
    random, sample = np.random.default_rng(0), [each for each in examples if each is not None]
    torch.manual_seed(0)
    torch.set_num_threads(1)
    chunks = np.array_split(random.permutation(len(sample)), max(len(sample) // _BATCH, 1))
    batches, network = [Batch([sample[i] for i in chunk]) for chunk in chunks], Network()
    if WEIGHTS_FILE.exists():
        network.load()
    matrices = [layer.weight for layer in (network.own, network.arriving, network.memory, network.verdict)]
    rest = [each for each in network.parameters() if all(each is not matrix for matrix in matrices)]
    optimisers = (
        torch.optim.Muon(matrices, _RATE, weight_decay=_DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(rest, _RATE, betas=(0.9, 0.99), weight_decay=_DECAY),
    )
    shape = {"total_steps": epochs * len(batches), "pct_start": 0.05, "anneal_strategy": "linear"}
    rates = [torch.optim.lr_scheduler.OneCycleLR(each, _RATE, cycle_momentum=False, **shape) for each in optimisers]
    for epoch in range(epochs):
        total = 0.0
        for i in random.permutation(len(batches)):
            network.zero_grad()
            (loss := network.loss(batches[i])).backward()
            nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_STEP)
            for stepper in (*optimisers, *rates):
                stepper.step()
            total += loss.item()
        print(f"Pass {epoch + 1} of {epochs}: loss {total / len(batches):.3f}", flush=True)
    return network
