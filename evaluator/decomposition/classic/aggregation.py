"""The method "aggregation": Schick & Gershwin 1978, section 6.2.

Two machines and their buffer are lumped into one machine with the same efficiency, again and again, until two are left.
The paper fits that machine's repair rate to the slope of the pair's down-time distribution; here it has the same mean
down time. That makes lumping the first pass of the classic decomposition, in which nothing is yet blocked from afar.
"""

import numpy as np

from evaluator.decomposition.classic.ddx import classic_block, unsupported_reason
from evaluator.decomposition.classic.sweeps import (
    BLOCKING,
    GROUP,
    LEVEL,
    STARVING,
    THROUGHPUT,
    estimate,
    plain_machines,
    run_sweeps,
)
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.performance import Estimate

__all__ = ["GROUP", "solve", "unsupported_reason"]


def solve(line: Line, designs: Floats) -> Estimate:
    # As the paper advises, lumping starts from the end of the line when that is the more productive one.
    backwards = line.machines[-1].isolated_rate > line.machines[0].isolated_rate
    order = slice(None, None, -1 if backwards else 1)
    own = plain_machines(line)[order].copy()
    results, _ = run_sweeps(classic_block(line), own, designs[:, order], most_sweeps=1)
    results[:, THROUGHPUT] = results[:, THROUGHPUT, -1:]
    if backwards:
        results = results[:, [THROUGHPUT, LEVEL, BLOCKING, STARVING], ::-1]
        results[:, LEVEL] = designs - results[:, LEVEL]
    return estimate(line, results, np.ones(len(designs), dtype=bool))
