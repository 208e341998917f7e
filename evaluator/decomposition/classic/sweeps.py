"""The classic sweeps along a serial line: a pseudo-machine has a pace and one failure mode.

A block's upstream pseudo-machine is the real machine plus the starvation that the block before passes on to it, and its
downstream one is the real machine plus the blocking that the block after passes back.
"""

from functools import lru_cache

import numpy as np

from evaluator.decomposition.fluid.block import COUNT as STOPS
from evaluator.decomposition.fluid.block import COUPLED_COUNT, DURATION, MODE_ROWS, PASSED, solve_block, start_roots
from evaluator.decomposition.fluid.closed_forms import continuous_block, synchronous_block
from evaluator.kernels import acceleration, lanes
from evaluator.kernels.acceleration import accelerate
from evaluator.kernels.arrays import Bools, Floats
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import LaneArray, Lanes, anywhere, inlined, spread, view, where
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.performance import Estimate

#: The blocks: the two closed forms for equal speeds, and the fluid block for any.
SYNCHRONOUS, CONTINUOUS, ANY_SPEEDS = range(3)
#: Per part, of a machine or of what it is passed: the time while running, the stops, and the time that they take.
PACE, COUNT, LOST = range(3)
#: The rows of a design's result, which has a column a buffer. The last two are times per part.
THROUGHPUT, LEVEL, STARVING, BLOCKING = range(4)
#: So few designs cost little more than the call itself.
GROUP = 2 * lanes.WIDTH
_MOST_SWEEPS = 3000
# A search compares designs whose throughputs differ in the sixth digit, so sweeps go on well past `_CONVERGED`.
_TOLERANCE, _CONVERGED = 1e-9, 1e-6
_UPSTREAM, _DOWNSTREAM = 0, 1
# The blocks divide by failure rates, so every machine also has these stops, which cost it nothing measurable.
_NEGLIGIBLE_COUNT, _NEGLIGIBLE_LOST = 1e-15, 2e-15

_Machine = tuple[Lanes, Lanes, Lanes]


@inlined
def _pseudo_machine(own: Floats, passed: LaneArray, side: int, i: int) -> _Machine:
    return (
        own[i, PACE] + passed[side, PACE, i],
        own[i, COUNT] + passed[side, COUNT, i],
        own[i, LOST] + passed[side, LOST, i],
    )


@inlined
def _equal_speeds(
    block: int, up: _Machine, down: _Machine, size: Lanes, passed: LaneArray, b: int
) -> tuple[Lanes, Lanes]:
    p1, p2 = up[COUNT], down[COUNT]
    if block == SYNCHRONOUS:
        p1, p2 = min(p1, 1 - 1e-9), min(p2, 1 - 1e-9)
    r1, r2 = p1 / up[LOST], p2 / down[LOST]
    if block == SYNCHRONOUS:
        throughput, level, starved, blocked = synchronous_block(p1, r1, p2, r2, size)
    else:
        throughput, level, starved, blocked = continuous_block(p1, r1, p2, r2, size)
    passed[_UPSTREAM, COUNT, b + 1], passed[_UPSTREAM, LOST, b + 1] = starved * r1, starved
    passed[_DOWNSTREAM, COUNT, b], passed[_DOWNSTREAM, LOST, b] = blocked * r2, blocked
    return throughput, level


@inlined
def _any_speeds(
    up: _Machine, down: _Machine, size: Lanes, passed: LaneArray, b: int, scratch: tuple[LaneArray, ...]
) -> tuple[Lanes, Lanes]:
    modes, roots, work = scratch
    for side, machine in enumerate((up, down)):
        modes[STOPS, side] = modes[COUPLED_COUNT, side] = machine[COUNT]
        modes[DURATION, side] = machine[LOST] / machine[COUNT]
    never = spread(0.0)
    time, fill, _, _, touching, _ = solve_block(
        1, (up[PACE], never, never), (down[PACE], never, never), size, modes, roots, work
    )
    for side, i, slower_by in ((_UPSTREAM, b + 1, up[PACE] - down[PACE]), (_DOWNSTREAM, b, down[PACE] - up[PACE])):
        passed[side, PACE, i], passed[side, COUNT, i] = touching * max(slower_by, 0.0), modes[PASSED, side]
        passed[side, LOST, i] = modes[PASSED, side] * modes[DURATION, side]
    return 1.0 / time, min(max(fill, 0.0), 1.0) * size


@kernel()
def _sweep_groups(block: int, own: Floats, most_sweeps: int, arrays: tuple[Floats, ...]) -> None:
    designs, results, residuals, passed = view(arrays[0]), view(arrays[1]), view(arrays[2]), view(arrays[3])
    unknowns, scale, history, small = view(arrays[4]), view(arrays[5]), view(arrays[6]), view(arrays[7])
    modes, roots, work = view(arrays[8]), view(arrays[9]), view(arrays[10])
    last = len(own) - 2
    for group in range(len(designs)):
        result, residual = results[group], spread(1.0)
        for i in range(len(own)):
            start_roots(roots[i])
            for k in range(LOST + 1):
                passed[_UPSTREAM, k, i] = passed[_DOWNSTREAM, k, i] = spread(0.0)
        for sweep in range(most_sweeps):
            # A lane that has converged keeps its result, however long the others take.
            done = residual < _TOLERANCE
            for step in range(max(2 * last, 1)):
                b = min(step, 2 * last - step)
                up, down = _pseudo_machine(own, passed, _UPSTREAM, b), _pseudo_machine(own, passed, _DOWNSTREAM, b + 1)
                if block == ANY_SPEEDS:
                    throughput, level = _any_speeds(up, down, designs[group, b], passed, b, (modes, roots[b], work))
                else:
                    throughput, level = _equal_speeds(block, up, down, designs[group, b], passed, b)
                if step == 0 or step >= last:
                    starving = passed[_UPSTREAM, PACE, b + 1] + passed[_UPSTREAM, LOST, b + 1]
                    blocking = passed[_DOWNSTREAM, PACE, b] + passed[_DOWNSTREAM, LOST, b]
                    for row, value in enumerate((throughput, level, starving, blocking)):
                        result[row, b] = where(done, result[row, b], value)
            residual = where(done, residual, accelerate(sweep, unknowns, scale, history, small))
            if not anywhere(residual > _TOLERANCE):
                break
        residuals[group] = residual


@lru_cache(maxsize=64)
def plain_machines(line: Line) -> Floats:
    """A row a machine, with its failure modes lumped into one."""
    packed, count = pack(line), len(line.machines)
    stops = packed.failure_rate * packed.cycle[packed.owner]
    lost = np.bincount(packed.owner, stops / packed.repair_rate, count)
    return np.column_stack(
        [packed.cycle, np.bincount(packed.owner, stops, count) + _NEGLIGIBLE_COUNT, lost + _NEGLIGIBLE_LOST]
    )


def run_sweeps(block: int, own: Floats, designs: Floats, most_sweeps: int = _MOST_SWEEPS) -> tuple[Floats, Bools]:
    """Each design's result (THROUGHPUT to BLOCKING, by buffer) and whether it converged. `own` has a row a machine."""
    groups, count = lanes.from_rows(designs), len(own)
    if count == 1:
        return np.empty((len(designs), 4, 0)), np.ones(len(designs), dtype=bool)
    # A sweep maps the blocking that is passed back to its next value. With equal speeds, the paces stay as they are.
    first = PACE if block == ANY_SPEEDS else COUNT
    size = (LOST + 1 - first) * count
    shapes = (len(groups), 4, count - 1), (len(groups),), (2, LOST + 1, count), (size,)
    results, residuals, passed, scale, *scratch = lanes.many_zeros(*shapes, (MODE_ROWS, 2), (count, 2), (2, 2, 3))
    scale[:] = (own + own.sum(axis=0) * (0.01 / count))[:, first:].T.reshape(-1, 1)
    mixing = passed[_DOWNSTREAM, first:].reshape(size, lanes.WIDTH), scale, *acceleration.storage(size)
    _sweep_groups(block, own, most_sweeps, (groups, results, residuals, passed, *mixing, *scratch))
    return lanes.to_rows(results, len(designs)), residuals.ravel()[: len(designs)] < _CONVERGED


def estimate(line: Line, results: Floats, converged: Bools) -> Estimate:
    """The line's figures from those of its blocks."""
    starved, blocked = np.zeros((2, len(results), len(line.machines)))
    starved[:, 1:], blocked[:, :-1] = results[:, STARVING], results[:, BLOCKING]
    throughput = results[:, THROUGHPUT].min(axis=1, initial=np.inf) / pack(line).unit
    return Estimate(np.minimum(throughput, min(line.isolated_rates)), results[:, LEVEL], starved, blocked, converged)
