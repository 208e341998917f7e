"""The method "decomposition" for serial deterministic, continuous and synchronous lines: two modes, moment-matched."""

import numpy as np

from evaluator.decomposition.fluid.serial.equivalent import as_written, equivalent, estimate, guessed_places, own_stops
from evaluator.decomposition.fluid.serial.pair import solve_pair
from evaluator.decomposition.fluid.serial.stops import Corrections
from evaluator.decomposition.fluid.serial.sweeps import BLOCKING, GROUP, LEVEL, STARVING, THROUGHPUT, Block, run_sweeps
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.performance import Estimate

__all__ = ["GROUP", "doubt", "refusal", "solve"]

#: Fitted to simulations of generated lines by `python -m tools.calibrate`. Here `damping` is
#: relative to the line's typical stop.
CORRECTIONS = Corrections(clustering=7.5, fading=4.7, slack=1.8, damping=0.5)
# The places that stations add to their buffers are rough. Throughput may depend on them by no more than this.
_MOST_GUESSED = 0.025
# On the calendar clock, errors pass 3% when even the bottleneck is idle for more than this share of the time.
_MOST_IDLE = 0.3


def refusal(line: Line) -> str | None:
    if line.failure_clock == "calendar" and pack(line).cycle_cv.any():
        return "cannot combine cycle_cv with the calendar failure clock"
    covered = line.shape == "serial" and line.model != "exponential"
    return None if covered else "covers only serial deterministic, continuous and synchronous lines"


def doubt(line: Line, designs: Floats) -> str | None:
    guessed, calendar = guessed_places(line), line.failure_clock == "calendar"
    if calendar and (guessed.any() or any(machine.repair_cv > 1 for machine in line.machines)):
        return "the calendar failure clock meets parallel machines, batches or very uneven repairs"
    if not (calendar or guessed.any()) or not len(designs):
        return None
    leanest = designs.min(axis=0)
    throughput, with_more = solve(line, np.array([leanest, leanest + guessed])).throughput
    if with_more > throughput * (1 + _MOST_GUESSED):
        return "the buffers are small beside the stations' batches, parallel machines or random cycles"
    if calendar and throughput < (1 - _MOST_IDLE) * min(machine.isolated_rate for machine in line.machines):
        return "the buffers are so small that many failures strike idle machines"
    return None


def solve(line: Line, designs: Floats, corrections: Corrections = CORRECTIONS) -> Estimate:
    pair, most_modes = len(line.machines) == 2, np.diff(pack(line).first_mode).max()
    if pair and line.model == "synchronous" and most_modes <= 1:
        return estimate(line, *run_sweeps(Block.SYNCHRONOUS, own_stops(line, as_written(line)), designs, Corrections()))
    fluid = equivalent(line)
    sizes, damping = fluid.sizes(designs), corrections.damping / fluid.typical_duration
    corrections = corrections._replace(damping=damping, slack=corrections.slack * (line.model != "continuous"))
    if pair and most_modes > 2 and line.failure_clock == "working":
        results, converged = solve_pair(fluid, sizes), np.ones(len(designs), dtype=bool)
    else:
        results, converged = run_sweeps(Block.TWO_MODES, own_stops(line, fluid, damping), sizes, corrections)
    results[:, LEVEL] = _levels(designs, np.minimum(fluid.unusable, designs), sizes, results)
    return estimate(line, results, converged)


def _levels(designs: Floats, unusable: Floats, sizes: Floats, results: Floats) -> Floats:
    """The usable places fill as the fluid's do. The others are half full, except while starving or blocking."""
    fill = results[:, LEVEL] / np.maximum(sizes, 1e-300)
    tilt = (results[:, BLOCKING] - results[:, STARVING]) * results[:, THROUGHPUT]
    return fill * (designs - unusable) + unusable * (1 + tilt) / 2
