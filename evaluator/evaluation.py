"""`evaluate` and `evaluate_many`: choose a method, and run it over designs and cores."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evaluator.checking import can_simulate, check_by_simulation, simulate_fully
from evaluator.kernels.arrays import Bools, Floats
from evaluator.line.description import Line
from evaluator.line.designs import checked_designs, own_design
from evaluator.line.errors import Faults, InputError
from evaluator.line.failures import Failure
from evaluator.methods import METHOD_INFO, choose
from evaluator.performance import Estimate, Performance, Performances
from evaluator.solver import Solver

# Ctrl-C waits for a kernel, so no call is planned to be longer than this. A joblib call costs about 10 ms, so work
# shorter than this stays inline.
_CALL_SECONDS = 0.05
_FIRST_GROUPS = 4


def evaluate(line: Line, method: str = "auto", *, check: bool = True) -> Performance:
    """The long-run performance of a line with its own capacities.

    By default, a decomposition is checked by a short simulation. If the two differ by over 1% in throughput or 4% in
    WIP, the result is a full simulation. `Performance.check` says what the check found.

    Parameters
    ----------
    line
        Every buffer needs a capacity.
    method
        "exact", "decomposition", "simulation", "ddx", "aggregation", or "auto": the exact chain where that is as
        quick, else the decomposition, else simulation. A method that is named is never checked or replaced.
    check
        False leaves out the check of "auto", which takes most of the time. Use it inside your own loops.

    Returns
    -------
    Performance
        Its `method` says where the figures come from, and its `notes` what a reader must know to trust them.

    Raises
    ------
    InputError
        If a capacity is missing, or the method does not cover the line.
    DeadlockError
        If the line comes to a stop for ever.
    ArithmeticError
        If an unchecked method finds no finite answer.

    Examples
    --------
    >>> import bufopt
    >>> result = bufopt.evaluate(bufopt.example("gearbox"))
    >>> result.method, result.check.outcome, round(result.throughput_per_hour)
    ('decomposition', 'confirmed', 50)
    >>> print(bufopt.evaluate(bufopt.example("gearbox"), check=False).check)
    None
    """
    design = own_design(line)
    name, solver, notes = choose(line, design, method)
    checked = check and method == "auto"
    if checked and METHOD_INFO[name].noisy:
        return simulate_fully(line, notes)
    if METHOD_INFO[name].noisy and line.customers:
        # Unlike a batch, this refuses a demand that the line cannot meet, and says how well the service is known.
        return simulate_fully(line, notes)
    estimate = solver.solve(line, design)
    if math.isnan(estimate.throughput[0]):
        if checked and METHOD_INFO[name].approximate and can_simulate(line):
            return simulate_fully(line, (f"Simulated, because the {name} found no answer.",))
        if hasattr(solver, "explain_deadlock"):
            raise solver.explain_deadlock(line, design[0])
        raise ArithmeticError(f"method {name!r} found no finite answer for this line; use 'simulation'.")
    result = Performances(line, design, estimate, name, notes)[0]
    return check_by_simulation(result) if checked else result


def evaluate_many(
    line: Line, capacities: ArrayLike, method: str = "auto", n_jobs: int = -1, *, rough_levels: bool = False
) -> Performances:
    """Evaluate many designs of one line, all by the same method and without a check by simulation.

    Parameters
    ----------
    line
        Its own capacities are not used.
    capacities
        A row for each design, and a column for each buffer.
    method
        As in `evaluate`. "auto" chooses one method that suits all the designs.
    n_jobs
        The most cores to use, or -1 for all. The results do not depend on it.
    rough_levels
        True saves a quarter of the time where only the throughput matters. The decomposition then does not correct its
        levels, so these, the WIP and the lead time have about twice the error. All else stays the same.

    Returns
    -------
    Performances
        Arrays with a row for each design. A design that deadlocks has throughput NaN.

    Raises
    ------
    InputError
        If a capacity is not allowed, or the method does not cover the line.

    Examples
    --------
    >>> import bufopt
    >>> line = bufopt.example("gearbox")
    >>> small, large = bufopt.evaluate_many(line, [[size] * len(line.buffers) for size in (2, 20)]).throughput
    >>> bool(small < large)
    True
    """
    with Faults() as faults:
        faults.jobs(n_jobs)
    designs = checked_designs(line, capacities)
    name, solver, notes = choose(line, designs, method)
    solve = _for_line(solver, solver.solve, line, rough_levels)
    estimate = _in_short_calls(solve, [designs], _group_of(solver), n_jobs)
    return Performances(line, designs, estimate, name, notes)


class Scaled(NamedTuple):
    """The figures of each row of `evaluate_scaled`. A row that deadlocks has throughput NaN."""

    throughput: Floats
    wip: Floats
    lead_time: Floats
    levels: Floats
    converged: Bools
    method: str


def evaluate_scaled(
    line: Line,
    capacities: ArrayLike,
    mtbf_factors: ArrayLike,
    mttr_factors: ArrayLike,
    method: str = "auto",
    n_jobs: int = -1,
    *,
    rough_levels: bool = False,
) -> Scaled:
    """Evaluate designs on variants of a line, in which each machine's MTBF and MTTR are multiplied by factors.

    Each of the three has a row for each evaluation, or one row for all. The method is chosen on the line as it is.
    """
    designs = checked_designs(line, capacities)
    name, solver, _ = choose(line, designs, method)
    rows = _common_rows(line, designs, mtbf_factors, mttr_factors)
    if hasattr(solver, "solve_scaled"):
        solve = _for_line(solver, solver.solve_scaled, line, rough_levels)
        estimate = _in_short_calls(solve, rows, _group_of(solver), n_jobs)
        results = Performances(line, rows[0], estimate, name)
        return Scaled(results.throughput, results.wip, results.lead_time, results.levels, results.converged, name)

    figures, levels = np.empty((4, len(rows[0]))), np.empty(rows[0].shape)
    variants, variant_of = np.unique(np.hstack(rows[1:]), axis=0, return_inverse=True)
    for n, factors in enumerate(variants):
        chosen = variant_of.ravel() == n
        results = evaluate_many(scaled(line, *factors.reshape(2, -1)), rows[0][chosen], name, n_jobs)
        figures[:, chosen] = results.throughput, results.wip, results.lead_time, results.converged
        levels[chosen] = results.levels
    return Scaled(figures[0], figures[1], figures[2], levels, figures[3] > 0, name)


def _common_rows(line: Line, designs: Floats, *factors: ArrayLike) -> list[Floats]:
    arrays = [designs, *(np.array(each, dtype=float, ndmin=2) for each in factors)]
    counts = {len(array) for array in arrays} - {1}
    if len(counts) > 1 or any(array.shape[1:] != (len(line.machines),) for array in arrays[1:]):
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise InputError(
            f"the capacities and factors have the shapes {shapes}; give each one row or the same number of rows, and "
            f"a factor for each of {len(line.machines)} machines."
        )
    if not all(np.isfinite(array).all() and (array > 0).all() for array in arrays[1:]):
        raise InputError("a factor of MTBF or MTTR is not a number above 0; use 1 for a figure that stays as it is.")
    return [np.broadcast_to(array, (max(counts, default=1), array.shape[1])) for array in arrays]


def scaled(line: Line, mtbf_factors: Floats, mttr_factors: Floats) -> Line:
    """The line with each machine's MTBF and MTTR multiplied by its factors, and without its offers."""
    machines = []
    for machine, between, repair in zip(line.machines, mtbf_factors.tolist(), mttr_factors.tolist()):
        # In the synchronous model no repair is shorter than a cycle.
        least = machine.cycle_time if line.model == "synchronous" else 0
        modes = [Failure(mode.mtbf * between, max(mode.mttr * repair, least)) for mode in machine.failures]
        machines.append(replace(machine, failures=tuple(modes)))
    return replace(line, machines=tuple(machines), upgrades=(), decisions=())


def choose_method(line: Line, capacities: ArrayLike | None = None) -> str:
    """The method that "auto" stands for. In `evaluate`, the check may then replace a decomposition by a simulation.

    Parameters
    ----------
    line
        The line to evaluate.
    capacities
        Designs, as for `evaluate_many` or a search. By default, the line's own capacities.

    Returns
    -------
    str
        "exact", "decomposition" or "simulation".

    Raises
    ------
    InputError
        If a capacity is missing or not allowed, or no method covers the line.

    Examples
    --------
    >>> import bufopt
    >>> bufopt.choose_method(bufopt.example("gearbox"))
    'decomposition'
    """
    return choose(line, own_design(line) if capacities is None else checked_designs(line, capacities), "auto").name


def _for_line(
    solver: Solver, solve: Callable[..., Estimate], line: Line, rough_levels: bool
) -> Callable[..., Estimate]:
    """A solver that sets `CORRECTS_LEVELS` takes `corrected=False`, and is then quicker."""
    if rough_levels and getattr(solver, "CORRECTS_LEVELS", False):
        return partial(solve, line, corrected=False)
    return partial(solve, line)


def _group_of(solver: Solver) -> int:
    return getattr(solver, "GROUP", 1)


def _in_short_calls(solve: Callable[..., Estimate], rows: list[Floats], group: int, n_jobs: int) -> Estimate:
    """Solve in calls of bounded length, on threads if that pays. The first calls show what a design costs."""
    parts: list[Estimate] = []
    # A call has a cost of its own, so a solver that works in groups starts with several.
    count, done, size = len(rows[0]), 0, group * min(group, _FIRST_GROUPS)
    while True:
        start = time.perf_counter()
        parts.append(solve(*(array[done : done + size] for array in rows)))
        done += size
        if done >= count:
            return Estimate.join(parts)
        size = group * max(1, int(_CALL_SECONDS / max(time.perf_counter() - start, 1e-6) * size / group))
        if n_jobs != 1 and count - done > size:
            if len(parts) > 1:
                break
            # The very first call may have been mostly compilation or overhead, so time one more.
            size = group * max(1, size // group // 16)

    from joblib import Parallel, delayed, effective_n_jobs

    size = min(size, group * math.ceil((count - done) / group / effective_n_jobs(n_jobs) / 2))
    calls = (delayed(solve)(*(array[i : i + size] for array in rows)) for i in range(done, count, size))
    # Kernels release the interpreter lock, so threads serve best, unless a user's `parallel_config` says otherwise.
    parallel = Parallel(n_jobs=n_jobs, prefer="threads")
    return Estimate.join(parts + parallel(calls))
