"""A step towards equal flows in all blocks at once, which keeps the sweeps of a long line few.

A sweep moves a mismatch of flows along the line only as diffusion would. So each block is reduced to one linear
equation: its time per part grows by a share of any further wait of its upstream machine, and by a share of any of its
downstream one. The shares follow from its blocking and starving, as for a Brownian level between two walls. Those
equations are solved for the whole line, and each machine is then made to wait for room about that much more or less.
Once the flows agree the step is zero, so it changes no answer.
"""

from evaluator.decomposition.exponential.block import BLOCKED, STARVED, THROUGHPUT
from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import LaneArray, Lanes, inlined, log, spread, view, where

# The columns of the scratch space, which has a row a block: its time per part; its two shares; and the further wait of
# its downstream machine, as a constant and a multiple of the further wait of its upstream one.
_TIME, _UP, _DOWN, _CONSTANT, _SLOPE = range(5)
COLUMNS = 5
# Waiting longer also adds variance: it doubles when the waits grow by this share of the machines' busy time.
_DOUBLING = 0.3
# The share of the step that is taken, since it overshoots; and the most by which it can raise a rate.
_GAIN, _MOST = 0.35, 0.75
# Below this share of the time, a wait is rounding. And of a further wait, this share is lost at each block, which keeps
# the equations regular between two equal bottlenecks.
_LEAST_WAIT, _LEAK = 1e-9, 1e-4


@inlined
def _shares(blocked: Lanes, starved: Lanes) -> tuple[Lanes, Lanes]:
    """Of a further wait of the upstream machine, and of the downstream one: how much the block's time grows."""
    ratio = (blocked + _LEAST_WAIT) / (starved + _LEAST_WAIT)
    near_one = abs(ratio - 1.0) < 1e-4
    slope = where(near_one, 1.0, log(ratio) / (ratio - 1.0))
    by_drift = where(near_one, 0.5, (slope * ratio - 1.0) / (ratio - 1.0))
    by_variance = blocked * slope / (_DOUBLING * (2.0 - blocked - starved))
    return min(by_drift + by_variance, 1.0), min(1.0 - by_drift + by_variance, 1.0)


@inlined
def _scale_waiting(blocking_signs: Floats, wanted: Lanes, table: LaneArray) -> None:
    """Make a machine wait more by about the share `wanted`, through the rates of its `table`."""
    size = _GAIN * abs(wanted)
    factor = 1.0 + size / (1.0 + size / _MOST)
    more = where(wanted > 0.0, factor, 1.0 / factor)
    for move in range(table.shape[1]):
        for context in range(len(table) if blocking_signs[move] else 0):
            table[context, move] *= more if blocking_signs[move] > 0 else 1.0 / more


@kernel()
def balance(blocking_signs: Floats, all_metrics: Floats, scratch: Floats, downstream_tables: Floats) -> None:
    """Solve the blocks' linear equations, by a pass up the line and one down, and rescale the tables' rates."""
    metrics, blocks, tables = view(all_metrics), view(scratch), view(downstream_tables)
    constant, slope, last = spread(0.0), spread(0.0), len(metrics) - 1
    for b in range(last, -1, -1):
        block = blocks[b]
        block[_TIME] = 1.0 / metrics[b, THROUGHPUT]
        block[_UP], block[_DOWN] = _shares(metrics[b, BLOCKED], metrics[b, STARVED])
        per_feedback = 1.0 / (1.0 + slope * (1.0 - block[_DOWN]) * (1 - _LEAK))
        block[_CONSTANT] = (constant + slope * (block[_TIME] - blocks[min(b + 1, last), _TIME])) * per_feedback
        block[_SLOPE] = slope * block[_UP] * per_feedback
        constant, slope = (
            block[_DOWN] * block[_CONSTANT],
            block[_DOWN] * block[_SLOPE] - (1.0 - block[_UP]) * (1 - _LEAK),
        )
    for_parts = spread(0.0)
    for b in range(last):
        block, following = blocks[b], blocks[b + 1]
        for_room = block[_CONSTANT] + block[_SLOPE] * for_parts
        for_parts = block[_UP] * for_parts - (1.0 - block[_DOWN]) * (1 - _LEAK) * for_room
        for_parts += block[_TIME] - following[_TIME]
        _scale_waiting(
            blocking_signs[b + 1],
            for_room / (following[_TIME] * (metrics[b + 1, BLOCKED] + _LEAST_WAIT)),
            tables[b + 1],
        )
