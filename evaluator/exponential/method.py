"""The method "decomposition" for serial exponential lines."""

import numpy as np

from evaluator.exponential.block import BLOCKED, CONTENT, LEVEL, STARVED, THROUGHPUT
from evaluator.exponential.stations import prepare
from evaluator.exponential.sweeps import converge
from evaluator.line import Line
from evaluator.packing import Floats, pack
from evaluator.performance import Estimate


def refusal(line: Line) -> str | None:
    return None if (line.model, line.shape) == ("exponential", "serial") else "covers only serial exponential lines"


def solve(line: Line, designs: Floats) -> Estimate:
    count, first = len(designs), line.machines[0]
    figures, converged = np.zeros((*designs.shape, 5)), np.ones(count, bool)
    throughput = np.full(count, first.isolated_rate)
    if line.buffers:
        for row, design in enumerate(designs):
            converged[row] = converge(*prepare(line), design, figures[row])
        throughput = figures[..., THROUGHPUT].mean(axis=1) / pack(line).unit
    never = np.zeros((count, 1))
    starved, blocked = np.hstack([never, figures[..., STARVED]]), np.hstack([figures[..., BLOCKED], never])
    held = (figures[..., CONTENT] - figures[..., LEVEL]).sum(axis=1) + first.batch * (1 - blocked[:, 0])
    return Estimate(
        throughput, figures[..., LEVEL], starved, blocked, converged, held=held * (line.blocking == "after_service")
    )
