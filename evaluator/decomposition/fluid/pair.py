"""Two machines need no links, so their one block can be solved exactly."""

import numpy as np

from evaluator.decomposition.fluid.block import COUNT, COUPLED_COUNT, DURATION, MODE_ROWS, solve_block, start_roots
from evaluator.decomposition.fluid.closed_forms import synchronous_block
from evaluator.decomposition.fluid.equivalent import equivalent
from evaluator.kernels import lanes
from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import spread, view
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.performance import Estimate

# The closed form divides by p, so these p and r stand for a machine without failures.
_NEVER_FAILS = 1e-15, 0.5


@kernel()
def _solve_groups(up: float, down: float, sizes: Floats, results: Floats, scratch: tuple[Floats, ...]) -> None:
    modes, roots, work, result, never = view(scratch[0]), view(scratch[1]), view(scratch[2]), view(results), spread(0.0)
    m = len(roots) // 2
    for group in range(len(sizes)):
        start_roots(roots)
        result[group, 0], result[group, 1], _, _, _, _ = solve_block(
            m, (spread(up), never, never), (spread(down), never, never), view(sizes)[group, 0], modes, roots, work
        )


def solve_fluid_pair(line: Line, designs: Floats) -> Estimate:
    """For any number of failure modes."""
    fluid = equivalent(line)
    plant, m = fluid.plant, int(np.diff(fluid.plant.first_stop).max())
    groups = lanes.from_rows(designs)
    results, *scratch = lanes.many_zeros((len(groups), 2), (MODE_ROWS, 2 * m), (2 * m,), (2, 2 * m, 2 * m + 1))
    for machine, columns in zip(line.links[0], (np.arange(m), m + np.arange(m)[::-1])):
        lost, durations = fluid.stops[0, :, plant.first_stop[machine] : plant.first_stop[machine + 1]]
        # The block wants m distinct durations a side, in order: pad with modes that never occur, and nudge ties.
        counts = np.append(lost / durations, np.full(m - len(lost), 1e-18))
        durations = np.append(durations, 1.0 + np.arange(m - len(lost)))
        order = np.argsort(durations)
        scratch[0][COUNT, columns] = scratch[0][COUPLED_COUNT, columns] = counts[order, None]
        scratch[0][DURATION, columns] = (durations[order] * (1 + 1e-11 * np.arange(m)))[:, None]
    source, target = line.links[0]
    _solve_groups(plant.pace[source], plant.pace[target], groups, results, tuple(scratch))
    time, fill = lanes.to_rows(results, len(designs)).T
    return _estimate(line, 1 / time, fill.clip(0, 1) * designs[:, 0])


@kernel()
def _solve_chains(rates: tuple[float, float, float, float], sizes: Floats, results: Floats) -> None:
    p1, r1, p2, r2 = spread(rates[0]), spread(rates[1]), spread(rates[2]), spread(rates[3])
    for group in range(len(sizes)):
        result = view(results)[group]
        result[0], result[1], _, _ = synchronous_block(p1, r1, p2, r2, view(sizes)[group, 0])


def solve_synchronous_pair(line: Line, designs: Floats) -> Estimate:
    """For up to one failure mode a machine."""
    packed, groups = pack(line), lanes.from_rows(designs)
    rates, results = np.tile(_NEVER_FAILS, (2, 1)), lanes.zeros(len(groups), 2)
    rates[packed.owner] = np.column_stack([np.minimum(packed.failure_rate, 1 - 1e-9), packed.repair_rate])
    (p1, r1), (p2, r2) = rates[list(line.links[0])]
    _solve_chains((p1, r1, p2, r2), groups, results)
    return _estimate(line, *lanes.to_rows(results, len(designs)).T)


def _estimate(line: Line, throughput: Floats, level: Floats) -> Estimate:
    throughput = np.minimum(throughput / pack(line).unit, min(line.isolated_rates))
    starved = np.tile(np.arange(2) == line.links[0][1], (len(level), 1)).astype(float)
    return Estimate(throughput, level[:, None], starved, 1 - starved, np.ones(len(level), dtype=bool))
