"""`sweep`: check the request, run the points that are still missing, and write the table."""

import os
import tempfile
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from evaluator import METHODS, Faults, InputError, Line
from evaluator.line import Target, changed, read_targets
from optimizer import PROBLEM_KEYS, SEARCHES, Problem
from studies.sweeps.checkpoint import Checkpoint
from studies.sweeps.identity import identity
from studies.sweeps.output import Output
from studies.sweeps.plan import Plan
from studies.sweeps.points import Points, read_axis
from studies.sweeps.result import Sweep
from studies.sweeps.workers import backend, complete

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
    """Evaluate or optimise `line` at every combination of the values in `vary`, or at `samples` of them.

    `vary` maps names such as "Mill.mttr", "all.capacity" or "max_space" to numbers, or to text such as "300:600:50".
    Points are optimised if `optimize` is set, a `problem` replaces the line's own, or a limit or cost is varied;
    `method` is then the search's evaluation. With `out` (.csv, .xlsx or .json), finished points are kept in a
    checkpoint beside it, and the same call goes on from there, also in a later release.
    `scheduler` is the address of a Dask cluster. `progress` gets the fraction done.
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
    targets = read_targets(line, list(vary), PROBLEM_KEYS)
    points = _points(line, vary, targets, samples, seed)
    optimize = optimize or problem is not None or any(target.needs_optimizing for target in targets)
    if optimize:
        line = _with_problem(line, problem, targets)
    else:
        _check_capacities(line, targets)
    plan = Plan(line, tuple(vary), tuple(targets), method, search if optimize else None, verify or not optimize, seed)

    output = None if out is None else Output(Path(out), overwrite=overwrite)
    with (
        backend(plan, n_jobs, scheduler),
        output.claim(identity(plan, points, samples)) if output else nullcontext(_scratch()) as checkpoint,
    ):
        complete(plan, points, checkpoint, progress, remote=scheduler is not None)
        result = Sweep(plan, checkpoint, None if samples else tuple(axis.count for axis in points.axes))
        if output:
            output.publish(checkpoint, result.columns, result.rows())
    return result


def _points(line: Line, vary: Mapping[str, Any], targets: list[Target], samples: int | None, seed: int) -> Points:
    axes, factors = [], []
    with Faults() as faults:
        for (name, values), target in zip(vary.items(), targets):
            with faults.at(f"vary {name}"):
                numbers, factor = target.in_line_units(values, line)
                factors.append(factor)
                axes.append(read_axis(numbers, whole=target.is_whole(line), samples=samples))
    return Points(axes, factors, samples, seed)


def _with_problem(line: Line, problem: Problem | None, targets: list[Target]) -> Line:
    """The line with the checked problem, and one objective for all points, which may follow from what is varied."""
    line = replace(line, problem=(problem or Problem.from_dict(line.problem)).to_dict())
    telling = ("revenue", "min_throughput", "max_group_space", "place_cost")
    varied = [target for target in targets if target.field in telling]
    typical = Problem.from_dict(changed(line, varied, [1.0] * len(varied)).problem).resolved(line)
    return replace(line, problem={**line.problem, "objective": typical.objective})


def _check_capacities(line: Line, targets: list[Target]) -> None:
    varied = {b for target in targets if target.field == "capacity" for b in target.positions}
    if names := [buffer.name for b, buffer in enumerate(line.buffers) if buffer.capacity is None and b not in varied]:
        raise InputError(f"no capacity is given for {', '.join(names)}; give or vary one, or optimise the points.")


def _scratch() -> Checkpoint:
    return Checkpoint(tempfile.TemporaryFile(buffering=0))
