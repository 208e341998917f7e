"""`sweep`: check the request, run the points that are still missing, and write the table."""

import os
import tempfile
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from evaluator import METHODS, Faults, InputError, Line
from evaluator.line import Target, changed, read_targets
from optimizer import PROBLEM_KEYS, SEARCHES, Problem
from studies.sweeps.caveats import SweepWarning
from studies.sweeps.check import after_sample_check, best_is_unchecked, check_best
from studies.sweeps.checkpoint import Checkpoint
from studies.sweeps.cluster import cluster
from studies.sweeps.identity import identity
from studies.sweeps.output import Output
from studies.sweeps.plan import Plan
from studies.sweeps.points import Points, read_axis
from studies.sweeps.result import Sweep, best_approximate_row
from studies.sweeps.workers import complete, local_workers

_MOST_VARIED = 32


def sweep(
    line: Line,
    vary: Mapping[str, Any],
    *,
    method: str = "auto",
    optimize: bool = False,
    problem: Problem | None = None,
    search: str = "auto",
    verify: bool = True,
    samples: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    n_jobs: int = -1,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Sweep:
    """Evaluate or optimise a line at every combination of some values, or at a sample of them.

    By default a sample of the evaluated points, and the best one, are checked by simulation. If the decomposition fails
    that check, every point is simulated; or, where that would take too long, the sweep gives a warning.

    Parameters
    ----------
    line
        The line whose numbers are varied.
    vary
        Maps names such as "Mill.mttr", "all.capacity" or "max_space" to numbers, or to text such as "300:600:50".
        Text with an x after each number, such as "0.5x,1x,2x", gives factors of today's value.
    method
        As in `evaluate`. For optimised points, the search's evaluation.
    optimize
        Optimise each point. That also happens if a `problem` is given, or if a limit or a cost is varied.
    problem
        Replaces the line's own problem.
    search
        As in `optimize`.
    verify
        False leaves out the check by simulation.
    samples
        The size of a Latin hypercube, which then replaces the grid.
    seed
        Chooses the hypercube, and the random numbers of searches and simulations.
    out
        A .csv, .tsv, .xlsx or .json file for the table. Finished points are kept in a checkpoint beside it, and the
        same call goes on from there, also in a later release.
    overwrite
        Replace whatever else is at `out`.
    n_jobs
        The most cores to use, or -1 for all. The rows do not depend on it.
    scheduler
        The address of a Dask cluster that you trust.
    progress
        Is called with the fraction done.

    Returns
    -------
    Sweep
        A table with a row for each point. A point that fails has the reason in the column "error".

    Raises
    ------
    InputError
        If a name or its values are wrong, or if `out` holds something else or cannot be written.

    Warns
    -----
    UserWarning
        For each of `Sweep.warnings`, and if the checkpoint cannot be locked.

    Examples
    --------
    >>> import bufopt
    >>> result = bufopt.sweep(bufopt.example("gearbox"), {"all.mttr": "0.5x,1x,2x"})
    >>> result["all.mttr.factor"].tolist(), result["throughput_per_hour"].round().tolist()
    ([0.5, 1.0, 2.0], [57.0, 50.0, 39.0])
    """
    with Faults() as faults:
        if not isinstance(line, Line):
            faults.add(f"line is a {type(line).__name__}; give a Line, from read_line or Line.from_dict.")
        if not isinstance(problem, Problem | None):
            faults.add(f"problem is a {type(problem).__name__}; give a Problem, or None for the line's own.")
        faults.choice("method", method, METHODS)
        faults.choice("search", search, SEARCHES)
        seed = faults.whole("seed", seed)
        samples = None if samples is None else faults.whole("samples", samples, least=1)
        n_jobs = faults.jobs(n_jobs)
        if not isinstance(vary, Mapping) or not 0 < len(vary) <= _MOST_VARIED:
            faults.add(
                f"vary must name from 1 to {_MOST_VARIED} numbers, each with its values, as in B1.capacity=0:40."
            )
    targets, given = read_vary(line, vary)
    points = _points(line, given, targets, samples, seed)
    optimize = optimize or problem is not None or any(target.needs_optimizing for target in targets)
    if optimize:
        line = _with_problem(line, problem, targets)
    else:
        _check_capacities(line, targets)
    _check_factors(line, list(vary), targets)
    varied = tuple(f"{name}.factor" if target.scales else name for name, target in zip(vary, targets))
    plan = Plan(line, varied, tuple(targets), method, search if optimize else None, verify or not optimize, seed)
    shape = None if samples else tuple(axis.count for axis in points.axes)

    output = None if out is None else Output(Path(out), overwrite=overwrite)
    with (
        nullcontext() if scheduler is None else cluster(scheduler),
        output.claim(identity(plan, points, samples)) if output else nullcontext(_scratch()) as checkpoint,
    ):
        plan = after_sample_check(plan, points, checkpoint, n_jobs, wanted=verify)
        with local_workers(plan, n_jobs) if scheduler is None else nullcontext():
            complete(plan, points, checkpoint, progress, remote=scheduler is not None)
        result = Sweep(plan, checkpoint, shape)
        if best_is_unchecked(checkpoint):
            check_best(plan, points, checkpoint, best_approximate_row(result))
        if output:
            output.publish(checkpoint, result.columns, result.rows())
    for warning in result.warnings:
        warnings.warn(warning, SweepWarning, stacklevel=2)
    return result


def read_vary(line: Line, vary: Mapping[str, Any]) -> tuple[list[Target], dict[str, Any]]:
    """What each name varies, and its values. Factors lose their x, and their target scales."""
    targets, given = [], {}
    named = read_targets(line, list(vary), PROBLEM_KEYS)
    with Faults() as faults:
        for (name, values), target in zip(vary.items(), named):
            with faults.at(f"vary {name}"):
                target, given[name] = target.with_factors(values)
                targets.append(target)
    return targets, given


def _points(line: Line, vary: Mapping[str, Any], targets: list[Target], samples: int | None, seed: int) -> Points:
    axes, factors = [], []
    with Faults() as faults:
        for (name, values), target in zip(vary.items(), targets):
            with faults.at(f"vary {name}"):
                numbers, factor = target.in_line_units(values, line)
                factors.append(factor)
                axes.append(read_axis(numbers, whole=target.is_whole(line), samples=samples))
                if target.scales and (least := axes[-1].least) < 0:
                    faults.refuse("a factor", least, "it must be 0 or more", "out_of_range")
    return Points(axes, factors, samples, seed)


def _check_factors(line: Line, names: list[str], targets: list[Target]) -> None:
    """A factor needs a number to multiply. Without one, every point would fail for the same reason."""
    with Faults() as faults:
        for name, target in zip(names, targets):
            if target.scales:
                with faults.at(f"vary {name}"):
                    changed(line, [target], [1.0])


def _with_problem(line: Line, problem: Problem | None, targets: list[Target]) -> Line:
    """The line with the checked problem, and one objective for all points, which may follow from what is varied."""
    line = replace(line, problem=(problem or Problem.from_dict(line.problem)).to_dict())
    telling = (
        "revenue",
        "min_throughput",
        "min_fill_rate",
        "min_on_time",
        "min_output",
        "max_group_space",
        "place_cost",
    )
    varied = [target for target in targets if target.field in telling]
    typical = Problem.from_dict(changed(line, varied, [0.5] * len(varied)).problem).resolved(line)
    return replace(line, problem={**line.problem, "objective": typical.objective})


def _check_capacities(line: Line, targets: list[Target]) -> None:
    varied = {b for target in targets if target.field == "capacity" and not target.scales for b in target.positions}
    if names := [buffer.name for b, buffer in enumerate(line.buffers) if buffer.capacity is None and b not in varied]:
        raise InputError(f"no capacity is given for {', '.join(names)}; give or vary one, or optimise the points.")


def _scratch() -> Checkpoint:
    return Checkpoint(tempfile.TemporaryFile(buffering=0))
