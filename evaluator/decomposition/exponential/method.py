"""The method "decomposition" for serial exponential lines."""

import math

import numpy as np

from evaluator.decomposition.exponential.block import BLOCKED, CONTENT, LEVEL, STARVED, THROUGHPUT
from evaluator.decomposition.exponential.stations import levels_in_batch, mean_repair, prepare
from evaluator.decomposition.exponential.sweeps import converge
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.performance import Estimate

# Against simulations of generated lines, the error passes 3% from about this many machines if repairs last this many
# cycles, and on very long lines in any case; but not where a buffer holds this many repairs' worth.
_LONG, _LONG_REPAIR, _VERY_LONG, _AMPLE_REPAIRS = 15, 15, 25, 5


def refusal(line: Line) -> str | None:
    return None if (line.model, line.shape) == ("exponential", "serial") else "covers only serial exponential lines"


def doubt(line: Line, designs: Floats) -> str | None:
    largest = designs.max(axis=0) if len(designs) else np.full(len(line.buffers), np.inf)
    for buffer, capacity, up, down in zip(line.buffers, largest, line.machines, line.machines[1:]):
        pair = f"the batches of {up.batch} and {down.batch} at {buffer.name}"
        if levels_in_batch(up.batch, down.batch) * math.gcd(up.batch, down.batch) < max(up.batch, down.batch):
            return f"it has to round {pair}"
        # The machines then take turns in a fixed rhythm, of which the blocks on either side know nothing.
        in_turns = line.blocking == "before_service" and up.batch + down.batch > max(capacity, 2)
        if in_turns and len(line.machines) > 2:
            return f"{pair} do not fit into it together"
    # The bias is much the same for every design. So it spoils a single figure, but not a comparison or a search.
    if len(designs) == 1 and _is_optimistic(line, designs[0]):
        return "on so long a line its throughput can be several percent too high"
    return None


def _is_optimistic(line: Line, design: Floats) -> bool:
    """Whether stops cross so many buffers that the blocks miss how they bunch."""
    if len(line.machines) < _LONG:
        return False
    packed = pack(line)
    repair = mean_repair(packed.failure_rate, packed.repair_rate) if len(packed.repair_rate) else 0
    absorbed = np.median(design) >= _AMPLE_REPAIRS * (1 + repair) * packed.batch.max()
    return not absorbed and (len(line.machines) > _VERY_LONG or repair >= _LONG_REPAIR)


def solve(line: Line, designs: Floats) -> Estimate:
    count, first = len(designs), line.machines[0]
    figures, converged = np.zeros((*designs.shape, 5)), np.ones(count, bool)
    throughput = np.full(count, min(machine.isolated_rate for machine in line.machines))
    if line.buffers:
        for row, design in enumerate(designs):
            converged[row] = converge(*prepare(line), design, figures[row])
        throughput = np.minimum(throughput, figures[..., THROUGHPUT].mean(axis=1) / pack(line).unit)
    never = np.zeros((count, 1))
    starved, blocked = np.hstack([never, figures[..., STARVED]]), np.hstack([figures[..., BLOCKED], never])
    held = (figures[..., CONTENT] - figures[..., LEVEL]).sum(axis=1) + first.batch * (1 - blocked[:, 0])
    return Estimate(
        throughput, figures[..., LEVEL], starved, blocked, converged, held=held * (line.blocking == "after_service")
    )
