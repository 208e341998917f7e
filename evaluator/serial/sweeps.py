"""The decomposition of a serial line: one two-machine block a buffer, solved forwards and backwards until they agree.

Each block's upstream pseudo-machine is the real machine plus the starvation that the block before passes on to it, and
its downstream one is the real machine plus the blocking that the block after passes back. Both are `Stops`, per part.
"""

import numpy as np

from evaluator import lanes
from evaluator.compiled import kernel
from evaluator.lanes import LaneArray, Lanes, anywhere, spread, view, where
from evaluator.packing import Floats
from evaluator.serial import acceleration
from evaluator.serial.acceleration import accelerate
from evaluator.serial.classic_blocks import continuous_block, synchronous_block
from evaluator.serial.fluid_block import FAILURE, MODE_ROWS, PASSED, REPAIR, fluid_block, start_roots
from evaluator.serial.stops import Stops, two_modes

#: The kinds of block: the closed forms, then the fluid block with stops lumped into one mode or kept as two.
SYNCHRONOUS, CONTINUOUS, ONE_MODE, TWO_MODES = range(4)
#: The rows of a result, which has a column a buffer.
THROUGHPUT, LEVEL, STARVING, BLOCKING = range(4)
MAX_SWEEPS = 3000
# A search compares designs whose throughputs differ in the sixth digit.
_TOLERANCE = 1e-9


@kernel(forceinline=True)
def _pseudo_machine(own: Floats, passed: LaneArray, machine: int, side: int) -> Stops:
    mine, theirs = own[machine], passed[side, machine]
    return mine[0] + theirs[0], mine[1] + theirs[1], mine[2] + theirs[2], mine[3] + theirs[3], mine[4] + theirs[4]


@kernel(forceinline=True)
def _classic(kind: int, up: Stops, down: Stops, capacity: Lanes, starving: LaneArray, blocking: LaneArray) -> tuple[Lanes, Lanes]:
    p1, p2 = up[1], down[1]
    if kind == SYNCHRONOUS:
        p1, p2 = min(p1, 1 - 1e-9), min(p2, 1 - 1e-9)
    r1, r2 = p1 / up[2], p2 / down[2]
    if kind == SYNCHRONOUS:
        throughput, level, starved, blocked = synchronous_block(p1, r1, p2, r2, capacity)
    else:
        throughput, level, starved, blocked = continuous_block(p1, r1, p2, r2, capacity)
    per_part = 1.0 / throughput
    starving[1], starving[2] = starved * per_part * r1, starved * per_part
    blocking[1], blocking[2] = blocked * per_part * r2, blocked * per_part
    return throughput, level


@kernel(forceinline=True)
def _set_modes(kind: int, stops: Stops, modes: LaneArray, short: int, long: int) -> None:
    if kind == ONE_MODE:
        stops = (stops[0], stops[1], stops[2], spread(0.0), spread(0.0))
    short_count, short_time, long_count, long_time = two_modes(stops)
    modes[FAILURE, short], modes[REPAIR, short] = short_count / stops[0], 1.0 / short_time
    modes[FAILURE, long], modes[REPAIR, long] = long_count / stops[0], 1.0 / long_time


@kernel(forceinline=True)
def _pass_on(modes: LaneArray, short: int, long: int, slowed: Lanes, near: Stops, far: Stops, nown, fown, c: Floats, passed: LaneArray) -> None:
    short_time, long_time = 1.0 / modes[REPAIR, short], 1.0 / modes[REPAIR, long]
    short_share, long_share = modes[PASSED, short] * short_time, modes[PASSED, long] * long_time
    time = short_share + long_share
    g = max(1.0 - time / near[2], 0.0)
    u = near[2] / (near[2] + far[2])
    v = near[1] / (near[1] + far[1])
    w = 1.0 - nown / near[2]
    wf = 1.0 - fown / far[2]
    d = max(far[0] - near[0], 0.0) / (near[2] + far[2])
    gs = max(1.0 - modes[PASSED, short] / (modes[FAILURE, short] * near[0]), 0.0)
    gl = max(1.0 - modes[PASSED, long] / (modes[FAILURE, long] * near[0]), 0.0)
    f = max(c[0] + c[1] * u + c[2] * v + c[3] * w + c[4] * wf + c[5] * g + c[10] * w * wf + c[11] * u * (1.0 - u), 0.0) / (1.0 + c[6] * d)
    short_time *= 1.0 + f * c[7] * (g + c[8] * (gs - g))
    long_time *= 1.0 + f * (g + c[9] * (gl - g))
    passed[0], passed[1], passed[2] = slowed, short_share / short_time + long_share / long_time, time
    passed[3] = short_share * short_time + long_share * long_time
    passed[4] = short_share * short_time * short_time + long_share * long_time * long_time


@kernel()
def _sweep_groups(
    kind: int, own: Floats, scale_: Floats, tuning: Floats, designs_: Floats, results_: Floats, residuals_: Floats, count: Floats,
    passed_: Floats, x_: Floats, roots_: Floats, modes_: Floats, work_: Floats, history_: Floats, small_: Floats,
) -> None:
    designs, results, residuals, passed = view(designs_), view(results_), view(residuals_), view(passed_)
    roots, modes, work, history, small = view(roots_), view(modes_), view(work_), view(history_), view(small_)
    x, scale = view(x_), view(scale_)
    blocks = len(own) - 1
    first, last = (0, 5) if kind == TWO_MODES else (0, 3) if kind == ONE_MODE else (1, 3)
    for group in range(len(designs)):
        result, residual = results[group], spread(1.0)
        for i in range(blocks + 1):
            for k in range(5):
                passed[0, i, k] = passed[1, i, k] = spread(0.0)
            start_roots(roots[i])
        for sweep in range(MAX_SWEEPS):
            done = residual < _TOLERANCE
            for step in range(max(2 * blocks - 2, 1)):
                b = step if step < blocks else 2 * blocks - 2 - step
                up, down = _pseudo_machine(own, passed, b, 0), _pseudo_machine(own, passed, b + 1, 1)
                starving, blocking = passed[0, b + 1], passed[1, b]
                if kind < ONE_MODE:
                    throughput, level = _classic(kind, up, down, designs[group, b], starving, blocking)
                else:
                    _set_modes(kind, up, modes, 0, 1)
                    _set_modes(kind, down, modes, 3, 2)
                    throughput, level, down_slowed, up_slowed = fluid_block(
                        2, 1.0 / up[0], 1.0 / down[0], designs[group, b], modes, roots[b], work
                    )
                    _pass_on(modes, 0, 1, down_slowed, up, down, own[b, 2], own[b + 1, 2], tuning, starving)
                    _pass_on(modes, 3, 2, up_slowed, down, up, own[b + 1, 2], own[b, 2], tuning, blocking)
                result[THROUGHPUT, b] = where(done, result[THROUGHPUT, b], throughput)
                result[LEVEL, b] = where(done, result[LEVEL, b], level)
                result[STARVING, b] = where(done, result[STARVING, b], starving[0] + starving[2])
                result[BLOCKING, b] = where(done, result[BLOCKING, b], blocking[0] + blocking[2])
            n = 0
            for i in range(1, blocks):
                for k in range(first, last):
                    x[n] = passed[1, i, k]
                    n += 1
            residual = where(done, residual, accelerate(sweep, x, scale, history, small))
            n = 0
            for i in range(1, blocks):
                for k in range(first, last):
                    passed[1, i, k] = x[n]
                    n += 1
            count[0] += 1
            if not anywhere(residual > _TOLERANCE):
                break
        residuals[group] = residual

COUNT = np.zeros(1)
TUNING = np.zeros(12)

def run_sweeps(kind: int, own: Floats, designs: Floats) -> tuple[Floats, Floats]:
    groups = lanes.from_rows(designs)
    blocks = len(own) - 1
    first, last = (0, 5) if kind == TWO_MODES else (0, 3) if kind == ONE_MODE else (1, 3)
    scale = np.repeat((own + 0.01 * own.mean(axis=0))[1:-1, first:last].reshape(-1, 1), lanes.WIDTH, axis=1)
    results, residuals = lanes.zeros(len(groups), 4, blocks), lanes.zeros(len(groups))
    _sweep_groups(
        kind, own, scale, TUNING if kind == TWO_MODES else TUNING * 0, groups, results, residuals, COUNT,
        lanes.zeros(2, blocks + 1, 5), lanes.zeros(len(scale)), lanes.zeros(blocks + 1, 4), lanes.zeros(MODE_ROWS, 4), lanes.zeros(2, 4, 5),
        *acceleration.storage(len(scale)),
    )
    return lanes.to_rows(results, len(designs)), lanes.to_rows(residuals, len(designs))
