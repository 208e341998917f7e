"""`evaluate` and `evaluate_many`: choose a method, and run it over designs and cores."""

import math
import time

from numpy.typing import ArrayLike

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.designs import checked_designs, own_design
from evaluator.line.errors import Faults
from evaluator.methods import choose
from evaluator.performance import Estimate, Performance, Performances
from evaluator.solver import Solver

# Ctrl-C waits for a kernel, so no call is planned to be longer than this. A joblib call costs about 10 ms, so work
# shorter than this stays inline.
_CALL_SECONDS = 0.05


def evaluate(line: Line, method: str = "auto") -> Performance:
    """The long-run performance of a line with its own capacities.

    `method` is "decomposition", "ddx", "exact", "aggregation", "simulation", or "auto": exact where that is as quick,
    else decomposition, else simulation.
    """
    design = own_design(line)
    name, solver, notes = choose(line, design, method)
    estimate = solver.solve(line, design)
    if math.isnan(estimate.throughput[0]):
        if hasattr(solver, "explain_deadlock"):
            raise solver.explain_deadlock(line, design[0])
        raise ArithmeticError(f"method {name!r} found no finite answer for this line; use 'simulation'.")
    return Performances(line, design, estimate, name, notes)[0]


def evaluate_many(line: Line, capacities: ArrayLike, method: str = "auto", n_jobs: int = -1) -> Performances:
    """Evaluate a batch of designs, a row of `capacities` each, by one method. Results do not depend on `n_jobs`."""
    with Faults() as faults:
        faults.jobs(n_jobs)
    designs = checked_designs(line, capacities)
    name, solver, notes = choose(line, designs, method)
    return Performances(line, designs, _in_short_calls(solver, line, designs, n_jobs), name, notes)


def choose_method(line: Line, capacities: ArrayLike | None = None) -> str:
    """The method that "auto" stands for on these designs, or on the line's own. A search fixes its method with this."""
    return choose(line, own_design(line) if capacities is None else checked_designs(line, capacities), "auto").name


def _in_short_calls(solver: Solver, line: Line, designs: Floats, n_jobs: int) -> Estimate:
    """Solve in calls of bounded length, on threads if that pays. The first calls show what a design costs."""
    group: int = getattr(solver, "GROUP", 1)
    parts: list[Estimate] = []
    done, size = 0, group
    while True:
        start = time.perf_counter()
        parts.append(solver.solve(line, designs[done : done + size]))
        done += size
        if done >= len(designs):
            return Estimate.join(parts)
        size = group * max(1, int(_CALL_SECONDS / max(time.perf_counter() - start, 1e-6) * size / group))
        if n_jobs != 1 and len(designs) - done > size:
            if len(parts) > 1:
                break
            # The very first call may have been mostly compilation or overhead, so time one more.
            size = group * max(1, size // group // 16)

    from joblib import Parallel, delayed, effective_n_jobs

    size = min(size, group * math.ceil((len(designs) - done) / group / effective_n_jobs(n_jobs) / 2))
    calls = (delayed(solver.solve)(line, designs[i : i + size]) for i in range(done, len(designs), size))
    return Estimate.join(parts + Parallel(n_jobs=n_jobs, prefer="threads")(calls))
