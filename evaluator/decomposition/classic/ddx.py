"""The method "ddx": the classic decomposition of Dallery, David & Xie, with one failure mode a pseudo-machine.

It is there to reproduce published benchmarks. Where repair times differ it is much too optimistic.
"""

from functools import lru_cache

import numpy as np

from evaluator.decomposition.classic.sweeps import (
    ANY_SPEEDS,
    CONTINUOUS,
    GROUP,
    SYNCHRONOUS,
    estimate,
    plain_machines,
    run_sweeps,
)
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.performance import Estimate

__all__ = ["GROUP", "solve", "unsupported_reason"]


@lru_cache(maxsize=64)
def unsupported_reason(line: Line) -> str | None:
    if line.shape != "serial" or line.model == "exponential":
        return "covers only serial deterministic, continuous and synchronous lines"
    if line.failure_clock == "calendar":
        return "does not support the calendar failure clock"
    if any((m.batch, m.count, m.repair_cv, m.cycle_cv) != (1, 1, 1, 0) for m in line.machines):
        return "does not support batch, count, repair_cv or cycle_cv"
    return None


@lru_cache(maxsize=64)
def classic_block(line: Line) -> int:
    if line.model == "synchronous":
        return SYNCHRONOUS
    # Speeds that differ by no more than rounding are equal, and the closed form is several times quicker.
    return ANY_SPEEDS if np.ptp(pack(line).cycle) > 1e-8 else CONTINUOUS


def solve(line: Line, designs: Floats) -> Estimate:
    return estimate(line, *run_sweeps(classic_block(line), plain_machines(line), designs))
