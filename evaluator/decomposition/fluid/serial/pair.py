"""A two-machine line needs no links, so its one block keeps every failure mode."""

import numpy as np

from evaluator.decomposition.fluid.serial.equivalent import Equivalent
from evaluator.decomposition.fluid.serial.fluid_block import (
    FAILURE,
    MODE_ROWS,
    PASSED,
    REPAIR,
    fluid_block,
    start_roots,
)
from evaluator.decomposition.fluid.serial.sweeps import BLOCKING, LEVEL, STARVING, THROUGHPUT
from evaluator.kernels import lanes
from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import view


@kernel()
def _solve_groups(
    up: float, down: float, sizes: Floats, results: Floats, scratch: tuple[Floats, Floats, Floats]
) -> None:
    modes, roots, work, result = view(scratch[0]), view(scratch[1]), view(scratch[2]), view(results)
    m = len(roots) // 2
    for group in range(len(sizes)):
        start_roots(roots)
        result[group, THROUGHPUT, 0], result[group, LEVEL, 0], starving, blocking = fluid_block(
            m, lanes.spread(up), lanes.spread(down), view(sizes)[group, 0], modes, roots, work
        )
        for j in range(m):
            starving += modes[PASSED, j] / modes[REPAIR, j]
            blocking += modes[PASSED, m + j] / modes[REPAIR, m + j]
        result[group, STARVING, 0], result[group, BLOCKING, 0] = starving, blocking


def solve_pair(fluid: Equivalent, sizes: Floats) -> Floats:
    """A result for each design, as from `run_sweeps`."""
    m = int(np.bincount(fluid.owner).max())
    groups, modes = lanes.from_rows(sizes), lanes.zeros(MODE_ROWS, 2 * m)
    for machine, columns in enumerate((np.arange(m)[::-1], m + np.arange(m))):
        mine = fluid.owner == machine
        # The block wants m distinct repair rates a side, in order: pad with modes that never occur, and nudge ties.
        failure = np.append(fluid.counts[mine] / fluid.pace[machine], np.full(m - mine.sum(), 1e-18))
        repair = np.append(1 / fluid.durations[mine], 1.0 + np.arange(m - mine.sum()))
        order = np.argsort(repair)
        modes[FAILURE, columns] = failure[order, None]
        modes[REPAIR, columns] = (repair[order] * (1 + 1e-11 * np.arange(m)))[:, None]
    results, scratch = lanes.zeros(len(groups), 4, 1), (modes, lanes.zeros(2 * m), lanes.zeros(2, 2 * m, 2 * m + 1))
    _solve_groups(1 / fluid.pace[0], 1 / fluid.pace[1], groups, results, scratch)
    return lanes.to_rows(results, len(sizes))
