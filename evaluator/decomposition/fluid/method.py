"""The method "decomposition" for deterministic, continuous and synchronous lines of any shape."""

from functools import lru_cache

import numpy as np

from evaluator.decomposition.fluid.accuracy import accuracy_warning
from evaluator.decomposition.fluid.estimates import estimate
from evaluator.decomposition.fluid.graph import uncovered
from evaluator.decomposition.fluid.pair import solve_fluid_pair, solve_synchronous_pair
from evaluator.decomposition.fluid.rework import find_deadlock_cycle
from evaluator.decomposition.fluid.sweeps import GROUP
from evaluator.kernels.arrays import Floats
from evaluator.line.deadlock import deadlock_error
from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError
from evaluator.line.packing import pack
from evaluator.performance import Estimate

__all__ = [
    "CORRECTS_LEVELS",
    "GROUP",
    "PLANT_KEYS",
    "accuracy_warning",
    "explain_deadlock",
    "solve",
    "solve_scaled",
    "unsupported_reason",
]

CORRECTS_LEVELS = True
PLANT_KEYS = (
    "assembly",
    "disassembly",
    "quantity",
    "pallets",
    "travel_time",
    "travel_per_place",
    "scrap_rate",
    "planned_stops",
    "shifts",
    "days",
    # It takes the mean and the spread of a named shape, and warns that it takes no more.
    "repair_distribution",
    # These change nothing without crews, which it refuses.
    "manual_time",
    "walk_time",
    "priority",
)


@lru_cache(maxsize=256)
def unsupported_reason(line: Line) -> str | None:
    if line.model == "exponential":
        return "covers only deterministic, continuous and synchronous lines"
    if line.failure_clock == "calendar" and any(m.cycle_cv or m.planned_stops for m in line.machines):
        return "cannot combine cycle_cv or planned stops with the calendar failure clock"
    if any(isinstance(machine.repair_distribution, tuple) for machine in line.machines):
        return "does not support recorded times as a repair_distribution"
    # If all stations stop and start together, the time in between does not count.
    if any(schedule != line.schedule for schedule in line.schedules):
        return "does not support stations with shifts of their own"
    return (what := uncovered(line)) and f"does not support {what}"


def solve(line: Line, designs: Floats, *, corrected: bool = True) -> Estimate:
    is_pair = len(line.machines) == 2 and len(line.buffers) == 1 and not any(m.scrap for m in line.machines)
    if is_pair and line.failure_clock == "working" and not line.plant_keys:
        # Two machines have exact solutions, which the sweeps reach only with up to two fluid modes.
        most_modes = np.diff(pack(line).first_mode).max()
        if line.model == "synchronous" and most_modes <= 1:
            return solve_synchronous_pair(line, designs)
        if line.model == "continuous" and most_modes > 2:
            return solve_fluid_pair(line, designs)
    return estimate(line, designs, corrected=corrected)


def solve_scaled(
    line: Line, designs: Floats, mtbf_factors: Floats, mttr_factors: Floats, *, corrected: bool = True
) -> Estimate:
    return estimate(line, designs, (mtbf_factors, mttr_factors), corrected=corrected)


def explain_deadlock(line: Line, design: Floats) -> DeadlockError:
    cycle = find_deadlock_cycle(line)
    if cycle is None or not cycle.certain:
        raise ArithmeticError("the decomposition found no finite answer for this line; use 'simulation'.")
    return deadlock_error(line, set(cycle.machines))
