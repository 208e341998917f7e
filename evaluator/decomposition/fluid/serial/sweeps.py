"""The decomposition of a serial line: one two-machine block a buffer, solved forwards and backwards until they agree.

A block's upstream pseudo-machine is the real machine plus the starvation that the block before passes on to it, and its
downstream one is the real machine plus the blocking that the block after passes back. Both are `Stops`.
"""

from enum import IntEnum

import numpy as np

from evaluator.decomposition.fluid.serial.classic_blocks import continuous_block, synchronous_block
from evaluator.decomposition.fluid.serial.fluid_block import (
    FAILURE,
    MODE_ROWS,
    PASSED,
    REPAIR,
    fluid_block,
    start_roots,
)
from evaluator.decomposition.fluid.serial.stops import (
    COUNT,
    LOST,
    PACE,
    SECOND,
    THIRD,
    Corrections,
    Modes,
    Stops,
    pass_on,
    two_modes,
)
from evaluator.kernels import acceleration, lanes
from evaluator.kernels.acceleration import accelerate
from evaluator.kernels.arrays import Bools, Floats
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import LaneArray, Lanes, anywhere, spread, view, where


class Block(IntEnum):
    """The closed forms for equal speeds; and the fluid block, with stops lumped into one mode or kept as two."""

    SYNCHRONOUS = 0
    CONTINUOUS = 1
    ONE_MODE = 2
    TWO_MODES = 3


#: After its `Stops`, a machine's row holds what the calendar clock needs: how long its up-or-down state is remembered
#: (0 if it fails only while working), and its availability.
MEMORY, AVAILABILITY = 5, 6
#: The rows of a design's result, which has a column a buffer. The last two are times per part.
THROUGHPUT, LEVEL, STARVING, BLOCKING = range(4)
MAX_SWEEPS = 3000
#: So few designs cost little more than the call itself.
GROUP = 2 * lanes.WIDTH
# A search compares designs whose throughputs differ in the sixth digit, so sweeps go on well past `_CONVERGED`.
_TOLERANCE, _CONVERGED = 1e-9, 1e-6
_UPSTREAM, _DOWNSTREAM = 0, 1


@kernel(forceinline=True)
def _pseudo_machine(own: Floats, passed: LaneArray, side: int, i: int) -> Stops:
    """Machine i together with what reaches it from `side`."""
    exposure = spread(1.0)
    if own[i, MEMORY] > 0:
        # On the calendar clock it also fails while idle. That costs time only if the repair outlasts the idle spell.
        for source in (_UPSTREAM, _DOWNSTREAM):
            lost = passed[source, LOST, i]
            outlasts = own[i, MEMORY] * lost / (own[i, MEMORY] * lost + passed[source, SECOND, i] + 1e-300)
            exposure += (passed[source, PACE, i] + lost * own[i, AVAILABILITY] * outlasts) / own[i, PACE]
    return (
        own[i, PACE] + passed[side, PACE, i],
        own[i, COUNT] * exposure + passed[side, COUNT, i],
        own[i, LOST] * exposure + passed[side, LOST, i],
        own[i, SECOND] * exposure + passed[side, SECOND, i],
        own[i, THIRD] * exposure + passed[side, THIRD, i],
    )


@kernel(forceinline=True)
def _solve_classic(block: Block, up: Stops, down: Stops, size: Lanes, passed: LaneArray, b: int) -> tuple[Lanes, Lanes]:
    p1, p2 = up[COUNT], down[COUNT]
    if block == Block.SYNCHRONOUS:
        p1, p2 = min(p1, 1 - 1e-9), min(p2, 1 - 1e-9)
    r1, r2 = p1 / up[LOST], p2 / down[LOST]
    if block == Block.SYNCHRONOUS:
        throughput, level, starved, blocked = synchronous_block(p1, r1, p2, r2, size)
    else:
        throughput, level, starved, blocked = continuous_block(p1, r1, p2, r2, size)
    passed[_UPSTREAM, COUNT, b + 1], passed[_UPSTREAM, LOST, b + 1] = starved * r1, starved
    passed[_DOWNSTREAM, COUNT, b], passed[_DOWNSTREAM, LOST, b] = blocked * r2, blocked
    return throughput, level


@kernel(forceinline=True)
def _set_modes(block: Block, stops: Stops, damping: float, modes: LaneArray, short: int, long: int) -> None:
    if block == Block.ONE_MODE:
        stops = (stops[PACE], stops[COUNT], stops[LOST], spread(0.0), spread(0.0))
    short_count, short_time, long_count, long_time = two_modes(stops, damping)
    modes[FAILURE, short], modes[REPAIR, short] = short_count / stops[PACE], 1.0 / short_time
    modes[FAILURE, long], modes[REPAIR, long] = long_count / stops[PACE], 1.0 / long_time


@kernel(forceinline=True)
def _passed_modes(modes: LaneArray, short: int, long: int) -> Modes:
    return modes[PASSED, short], 1.0 / modes[REPAIR, short], modes[PASSED, long], 1.0 / modes[REPAIR, long]


@kernel(forceinline=True)
def _slack(passed: LaneArray, b: int, up: Stops, down: Stops, corrections: Corrections) -> Lanes:
    """Whole parts move a cycle at a time, so stops in the same cycle overlap. That acts like a little more buffer."""
    stopped = passed[_UPSTREAM, LOST, b] + passed[_DOWNSTREAM, LOST, b + 1]
    return corrections.slack * stopped / (up[PACE] + up[LOST] + down[PACE] + down[LOST])


@kernel()
def _sweep_groups(
    block: Block,
    own: Floats,
    corrections: Corrections,
    most_sweeps: int,
    batch: tuple[Floats, Floats, Floats],
    state: tuple[Floats, Floats, Floats, Floats],
    scratch: tuple[Floats, Floats, Floats, Floats],
) -> None:
    designs, results, residuals = view(batch[0]), view(batch[1]), view(batch[2])
    passed, unknowns, scale, roots = view(state[0]), view(state[1]), view(state[2]), view(state[3])
    modes, work, history, small = view(scratch[0]), view(scratch[1]), view(scratch[2]), view(scratch[3])
    last = len(own) - 2
    for group in range(len(designs)):
        result, residual = results[group], spread(1.0)
        for i in range(len(own)):
            start_roots(roots[i])
            for k in range(THIRD + 1):
                passed[_UPSTREAM, k, i] = passed[_DOWNSTREAM, k, i] = spread(0.0)
        for sweep in range(most_sweeps):
            # A lane that has converged keeps its result, however long the others take.
            done = residual < _TOLERANCE
            for step in range(max(2 * last, 1)):
                b = min(step, 2 * last - step)
                up, down = _pseudo_machine(own, passed, _UPSTREAM, b), _pseudo_machine(own, passed, _DOWNSTREAM, b + 1)
                size = designs[group, b]
                if block in (Block.SYNCHRONOUS, Block.CONTINUOUS):
                    throughput, level = _solve_classic(block, up, down, size, passed, b)
                else:
                    _set_modes(block, up, corrections.damping, modes, 0, 1)
                    _set_modes(block, down, corrections.damping, modes, 3, 2)
                    size += _slack(passed, b, up, down, corrections)
                    throughput, level, passed[_UPSTREAM, PACE, b + 1], passed[_DOWNSTREAM, PACE, b] = fluid_block(
                        2, 1.0 / up[PACE], 1.0 / down[PACE], size, modes, roots[b], work
                    )
                    level *= designs[group, b] / max(size, 1e-300)
                    pass_on(_passed_modes(modes, 0, 1), up, down, corrections, passed[_UPSTREAM, :, b + 1])
                    pass_on(_passed_modes(modes, 3, 2), down, up, corrections, passed[_DOWNSTREAM, :, b])
                if step == 0 or step >= last:
                    starving = passed[_UPSTREAM, PACE, b + 1] + passed[_UPSTREAM, LOST, b + 1]
                    blocking = passed[_DOWNSTREAM, PACE, b] + passed[_DOWNSTREAM, LOST, b]
                    for row, value in enumerate((throughput, level, starving, blocking)):
                        result[row, b] = where(done, result[row, b], value)
            residual = where(done, residual, accelerate(sweep, unknowns, scale, history, small))
            if not anywhere(residual > _TOLERANCE):
                break
        residuals[group] = residual


def run_sweeps(
    block: Block, own: Floats, designs: Floats, corrections: Corrections, most_sweeps: int = MAX_SWEEPS
) -> tuple[Floats, Bools]:
    """Each design's result (THROUGHPUT to BLOCKING, by buffer) and whether it converged. `own` has a row a machine."""
    groups, machines = lanes.from_rows(designs), len(own)
    if machines == 1:
        return np.empty((len(designs), 4, 0)), np.ones(len(designs), dtype=bool)
    results, residuals = lanes.zeros(len(groups), 4, machines - 1), lanes.zeros(len(groups))
    # A sweep maps the blocking that is passed back to its next value. The simpler blocks use only part of `Stops`.
    used = slice(PACE if block >= Block.ONE_MODE else COUNT, (THIRD if block == Block.TWO_MODES else LOST) + 1)
    passed = lanes.zeros(2, THIRD + 1, machines)
    unknowns = passed[_DOWNSTREAM, used].reshape(-1, lanes.WIDTH)
    scale = np.repeat((own + 0.01 * own.mean(axis=0))[:, used].T.reshape(-1, 1), lanes.WIDTH, axis=1)
    state = passed, unknowns, scale, lanes.zeros(machines, 4)
    scratch = lanes.zeros(MODE_ROWS, 4), lanes.zeros(2, 4, 5), *acceleration.storage(len(unknowns))
    _sweep_groups(block, own, corrections, most_sweeps, (groups, results, residuals), state, scratch)
    return lanes.to_rows(results, len(designs)), lanes.to_rows(residuals, len(designs)) < _CONVERGED
