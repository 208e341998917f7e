"""Simulation as a row of the method table, and the batches of designs behind it."""

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError
from evaluator.performance import Estimate
from evaluator.simulation.engines import CALL_STEPS, ENGINE_KEYS, engine_refusal, steps_per_part
from evaluator.simulation.experiment import Experiment
from evaluator.simulation.workload import workload

#: Those that any engine lists. `unsupported_reason` asks the engine for the line's model.
PLANT_KEYS = frozenset().union(*ENGINE_KEYS.values())
_PRECISION = 0.003
_SECONDS = 30.0


def unsupported_reason(line: Line) -> str | None:
    """A kernel call makes at least one part, or one batch, and must stay short."""
    if reason := engine_refusal(line):
        return reason
    load = workload(line)
    # On the calendar, the other machines go on failing during the longest repair.
    idle = load.repair.max(initial=0) * load.failures.sum() if line.failure_clock == "calendar" else 0
    if max(steps_per_part(line), idle) <= CALL_STEPS:
        return None
    return "cannot follow millions of failures or rework passes for one part (check the time units and the shares)"


def solve(line: Line, designs: Floats) -> Estimate:
    return Experiment(line, _PRECISION, _SECONDS).run_all(designs)


def explain_deadlock(line: Line, design: Floats) -> DeadlockError:
    try:
        Experiment(line, _PRECISION, _SECONDS).run(design)
    except DeadlockError as error:
        return error
    raise ArithmeticError("the simulation of this design does not deadlock.")
