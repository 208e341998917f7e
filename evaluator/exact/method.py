"""The method "exact". SciPy and the kernels are imported only when a chain is really built."""

import numpy as np

from evaluator.decomposition.table import decomposes
from evaluator.exact.size import excess
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError, InputError
from evaluator.performance import Estimate

# The states of a chain that takes about as long as a decomposition, and as a simulation.
_QUICK_STATES = 300
_WORTHWHILE_STATES = 20_000
# A chain costs a millisecond however small it is, and a decomposition far less than that for each design of a batch.
_QUICK_DESIGNS = 16


def unsupported_reason(line: Line) -> str | None:
    return None if line.model in ("synchronous", "exponential") else "covers only synchronous and exponential lines"


def accuracy_warning(line: Line, designs: Floats) -> str | None:
    largest = designs.max(axis=0, initial=0) if len(designs) else np.array(line.least_capacities, dtype=float)
    if excess(line, largest, _WORTHWHILE_STATES):
        return "a simulation is quicker"
    quick = len(designs) <= _QUICK_DESIGNS and not excess(line, largest, _QUICK_STATES)
    return "a decomposition is quicker" if not quick and decomposes(line, designs) else None


def solve(line: Line, designs: Floats) -> Estimate:
    for design in designs:
        if size := excess(line, design):
            other = "decomposition" if decomposes(line, designs) else "simulation"
            raise InputError(f"the exact chain of this line would have {size}; use method {other!r}.")
    if not len(designs):
        by_machine = np.empty((0, len(line.machines)))
        return Estimate(np.empty(0), designs, by_machine, by_machine, np.empty(0, bool), designs)

    from evaluator.exact.measures import measure

    return Estimate.join([measure(line, design) for design in designs])


def explain_deadlock(line: Line, design: Floats) -> DeadlockError:
    from evaluator.exact.chain import build
    from evaluator.exact.measures import deadlock
    from evaluator.exact.stationary import closed_classes

    chain = build(line, design)
    if error := deadlock(line, design, chain, closed_classes(chain.rates)):
        return error
    raise ArithmeticError("the exact chain gave no finite answer for this line; use 'simulation'.")
