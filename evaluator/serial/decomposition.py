"""The method "decomposition" for serial deterministic, continuous and synchronous lines: two modes, moment-matched."""

import numpy as np

from evaluator.line import Line
from evaluator.packing import Floats, pack
from evaluator.performance import Estimate
from evaluator.serial import ddx
from evaluator.serial.equivalent import equivalent, estimate, own_stops
from evaluator.serial.pair import solve_pair
from evaluator.serial.stops import Corrections
from evaluator.serial.sweeps import BLOCKING, LEVEL, STARVING, THROUGHPUT, Block, run_sweeps

#: Fitted to simulations of generated lines by `python -m studies.benchmark.calibration`.
CORRECTIONS = Corrections(clustering=3.4, fading=3.3, stop_slack=1.7, pace_slack=0.5)


def refusal(line: Line) -> str | None:
    covered = line.shape == "serial" and line.model != "exponential"
    return None if covered else "covers only serial deterministic, continuous and synchronous lines"


def solve(line: Line, designs: Floats, corrections: Corrections = CORRECTIONS) -> Estimate:
    pair, most_modes = len(line.machines) == 2, np.diff(pack(line).first_mode).max()
    if pair and line.model == "synchronous" and most_modes <= 1:
        return ddx.solve(line, designs)
    if line.model == "continuous":
        corrections = corrections._replace(stop_slack=0.0, pace_slack=0.0)
    fluid = equivalent(line)
    sizes = fluid.sizes(designs)
    if pair and most_modes > 2 and line.failure_clock == "working":
        results, converged = solve_pair(fluid, sizes), np.ones(len(designs), dtype=bool)
    else:
        results, converged = run_sweeps(Block.TWO_MODES, own_stops(line, fluid), sizes, corrections)
    results[:, LEVEL] = _levels(designs, np.minimum(fluid.unusable, designs), sizes, results)
    return estimate(line, results, converged)


def _levels(designs: Floats, unusable: Floats, sizes: Floats, results: Floats) -> Floats:
    """The usable places fill as the fluid's do. The others are half full, except while starving or blocking."""
    fill = results[:, LEVEL] / np.maximum(sizes, 1e-300)
    tilt = (results[:, BLOCKING] - results[:, STARVING]) * results[:, THROUGHPUT]
    return fill * (designs - unusable) + unusable * (1 + tilt) / 2
