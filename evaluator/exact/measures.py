"""The long-run figures of one design, from its chain."""

import numpy as np

from evaluator.exact.chain import Chain, build
from evaluator.exact.moves import BLOCKED, FREE, STARVED
from evaluator.exact.stationary import closed_classes, long_run
from evaluator.kernels.arrays import Floats, Ints
from evaluator.line.deadlock import Waits, find_deadlock
from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError
from evaluator.line.packing import pack
from evaluator.performance import Estimate

# Where a line's rates lie further apart than this, the slow ones drown in rounding and no residual shows it.
_MAX_STIFFNESS = 1e13


def measure(line: Line, design: Floats) -> Estimate:
    """An estimate of one row, which is NaN if the line can reach a deadlock."""
    packed, chain = pack(line), build(line, design)
    classes = closed_classes(chain.rates)
    if deadlock(line, design, chain, classes):
        shares, converged = np.full(len(chain.levels), np.nan), False
    else:
        shares, converged = long_run(chain.rates, classes, np.hstack([chain.levels, chain.finished, chain.modes]))
    paces = np.concatenate([1 / packed.cycle, packed.repair_rate])
    stiff = packed.failure_rate.max(initial=paces.max()) > _MAX_STIFFNESS * paces.min()
    made = np.array([shares @ chain.output(line, i) for i in range(len(line.machines))]) / packed.unit
    free, starved, blocked = (shares @ (chain.hindrances == kind) for kind in (FREE, STARVED, BLOCKED))
    held = free @ packed.batch + shares @ chain.finished.sum(axis=1) if line.blocking == "after_service" else 0.0
    return Estimate(
        throughput=np.array([made[counted_machines(line)].sum()]),
        levels=(shares @ chain.levels)[None],
        starved=starved[None],
        blocked=blocked[None],
        converged=np.array([converged and not stiff]),
        flows=(made[packed.source] * packed.share)[None],
        held=np.array([held]),
    )


def counted_machines(line: Line) -> Ints:
    """The machines whose output is the line's: its good exits, or the last machine of a loop."""
    return np.flatnonzero(pack(line).good_exit) if line.population is None else np.array([len(line.machines) - 1])


def deadlock(line: Line, design: Floats, chain: Chain, classes: list[Ints]) -> DeadlockError | None:
    """A deadlock lasts, so it shows in any one state of a class that the chain never leaves."""
    packed, states = pack(line), [members[0] for members in classes]
    hindrances = chain.hindrances[states]
    if line.blocking == "after_service":
        full = chain.routes[states][:, packed.source] == np.arange(len(design))
    else:
        full = chain.levels[states] + packed.batch[packed.source] > design
    return find_deadlock(line, Waits(full, hindrances[:, packed.target] == STARVED))
