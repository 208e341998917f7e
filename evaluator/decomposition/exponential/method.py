"""The method "decomposition" for serial exponential lines."""

import math

import numpy as np

from evaluator.decomposition.exponential.block import BLOCKED, CONTENT, LEVEL, METRICS, NO_ROOM, STARVED, THROUGHPUT
from evaluator.decomposition.exponential.bunching import BUNCHING, Bunching, excess, involvement
from evaluator.decomposition.exponential.stations import levels_in_batch, prepare
from evaluator.decomposition.exponential.sweeps import converge
from evaluator.kernels.arrays import Bools, Floats
from evaluator.kernels.lanes import WIDTH
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.performance import Estimate

GROUP = WIDTH

# The error left by the correction for bunching can pass 3% where that correction could be larger than this.
_MOST_EXCESS = 0.05


def unsupported_reason(line: Line) -> str | None:
    return None if (line.model, line.shape) == ("exponential", "serial") else "covers only serial exponential lines"


def accuracy_warning(line: Line, designs: Floats) -> str | None:
    largest = designs.max(axis=0) if len(designs) else np.full(len(line.buffers), np.inf)
    for buffer, capacity, up, down in zip(line.buffers, largest, line.machines, line.machines[1:]):
        pair = f"the batches of {up.batch} and {down.batch} at {buffer.name}"
        if levels_in_batch(up.batch, down.batch) * math.gcd(up.batch, down.batch) < max(up.batch, down.batch):
            return f"it has to round {pair}"
        # The machines then take turns in a fixed rhythm, of which the blocks on either side know nothing.
        in_turns = line.blocking == "before_service" and up.batch + down.batch > max(capacity, 2)
        if in_turns and len(line.machines) > 2:
            return f"{pair} do not fit into it together"
    if line.buffers and (excess(line, designs, np.ones_like(designs[:, 1:])) > _MOST_EXCESS).any():
        return "stops cross so many buffers of this long line that its throughput can be several percent off"
    return None


def block_metrics(line: Line, designs: Floats) -> tuple[Floats, Bools]:
    """The metrics by design and buffer, before any correction, and whether each design's blocks came to agree."""
    metrics, converged = np.zeros((*designs.shape, len(METRICS))), np.ones(len(designs), bool)
    for start in range(0, len(designs) if line.buffers else 0, GROUP):
        rows = slice(start, start + GROUP)
        metrics[rows], converged[rows] = converge(prepare(line), designs[rows])
    return metrics, converged


def throughputs(line: Line, designs: Floats, metrics: Floats, bunching: Bunching = BUNCHING) -> Floats:
    """The blocks' mean flow, corrected for bunching, and never above the slowest machine's own rate."""
    ceiling = np.full(len(designs), min(machine.isolated_rate for machine in line.machines))
    if not line.buffers:
        return ceiling
    involved = involvement(metrics[:, :-1, STARVED], metrics[:, 1:, NO_ROOM])
    flow = metrics[..., THROUGHPUT].mean(axis=1) / pack(line).unit
    return np.minimum(ceiling, flow / (1 + excess(line, designs, involved, bunching)))


def solve(line: Line, designs: Floats) -> Estimate:
    count, first = len(designs), line.machines[0]
    metrics, converged = block_metrics(line, designs)
    throughput = throughputs(line, designs, metrics)
    never = np.zeros((count, 1))
    starved, blocked = np.hstack([never, metrics[..., STARVED]]), np.hstack([metrics[..., BLOCKED], never])
    held = (metrics[..., CONTENT] - metrics[..., LEVEL]).sum(axis=1) + first.batch * (1 - blocked[:, 0])
    return Estimate(
        throughput, metrics[..., LEVEL], starved, blocked, converged, held=held * (line.blocking == "after_service")
    )
