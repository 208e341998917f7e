"""The check of a sweep by simulation.

Simulating every point would often take hours, so a sample of the points is checked before the sweep starts. If the
decomposition fails there, the whole sweep is simulated where that is affordable, and otherwise it carries a warning.
The best point is checked at the end. The checkpoint keeps all of this, so that a resumed sweep gives the same rows.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from evaluator import (
    METHOD_INFO,
    Check,
    DeadlockError,
    Line,
    check_by_simulation,
    choose_method,
    evaluate,
    simulation,
    simulation_seconds,
)
from studies.sweeps.checkpoint import Checkpoint
from studies.sweeps.plan import Plan
from studies.sweeps.points import Points


@dataclass(frozen=True)
class SweepCheckParams:
    """How much a sweep spends on simulation. Seconds are estimated work on one core, the same on every computer."""

    #: The sample has so many points, or fewer where their full simulations would take longer than `sample_seconds`.
    most_points: int = 16
    fewest_points: int = 4
    sample_seconds: float = 20.0
    #: A sweep whose check fails is simulated if that takes no longer than this.
    simulation_seconds: float = 60.0
    #: A point costs about so many times its planned first stage, with later stages and the work around them.
    overhead: float = 4.0


PARAMS = SweepCheckParams()
# The keys of the notes in the checkpoint.
_SAMPLE, _BEST = "checked sample", "checked best"


def after_sample_check(plan: Plan, points: Points, checkpoint: Checkpoint, n_jobs: int, *, wanted: bool) -> Plan:
    """Check the sample, unless that was done before or no point is left. The plan follows what the check found."""
    if wanted and plan.can_check and _SAMPLE not in checkpoint.notes and checkpoint.done < points.count:
        seconds = _seconds_a_point(plan, points)
        size = min(max(int(PARAMS.sample_seconds / seconds), PARAMS.fewest_points), PARAMS.most_points)
        checks = _check_rows(plan, points, _sample(points.count, size, plan.seed), n_jobs)
        failed = any(check.outcome == "replaced" for check in checks.values())
        affordable = points.count * seconds <= PARAMS.simulation_seconds
        fallback = None if not failed else "simulate" if affordable else "warn"
        checkpoint.note(_SAMPLE, {"checks": _stored(checks), "fallback": fallback})
    return replace(plan, fallback=checkpoint.notes.get(_SAMPLE, {}).get("fallback"))


def best_is_unchecked(checkpoint: Checkpoint) -> bool:
    """Whether the sample was checked, and the best point not yet."""
    return _SAMPLE in checkpoint.notes and _BEST not in checkpoint.notes


def check_best(plan: Plan, points: Points, checkpoint: Checkpoint, row: int | None) -> None:
    """`row` is None where the best point is not an approximation, or no point has figures."""
    rows = [] if row is None or row in stored_checks(checkpoint) else [row]
    checkpoint.note(_BEST, {"checks": _stored(_check_rows(plan, points, rows, 1))})


def stored_checks(checkpoint: Checkpoint) -> dict[int, Check]:
    """What the check found, by row."""
    entries = [entry for key in (_SAMPLE, _BEST) for entry in checkpoint.notes.get(key, {}).get("checks", ())]
    return {row: Check(**fields) for row, fields in sorted(entries, key=lambda entry: entry[0])}


def _stored(checks: dict[int, Check]) -> list[tuple[int, dict[str, object]]]:
    return [(row, vars(check)) for row, check in checks.items()]


def _sample(count: int, size: int, seed: int) -> list[int]:
    """The first and last rows, which are corners of a grid, and one at random from each equal slice between them."""
    if count <= size:
        return list(range(count))
    edges = np.linspace(1, count - 1, size - 1).astype(int)
    return [0, *np.random.default_rng(seed).integers(edges[:-1], edges[1:]).tolist(), count - 1]


def _line_at(plan: Plan, points: Points, row: int) -> Line:
    return plan.line_at(points.values(row, row + 1)[0])


def _seconds_a_point(plan: Plan, points: Points) -> float:
    """The work of a full simulation, as a mean over a few points. A point that is refused costs nothing."""
    seconds = []
    for row in _sample(points.count, PARAMS.fewest_points, plan.seed):
        try:
            seconds.append(simulation_seconds(_line_at(plan, points, row)))
        except ValueError:
            continue
    return PARAMS.overhead * float(np.mean(seconds)) if seconds else 1.0


def _check_rows(plan: Plan, points: Points, rows: Sequence[int], n_jobs: int) -> dict[int, Check]:
    """Rows that fail, or that are not approximations, are left out."""
    halt = threading.Event()

    def check(row: int) -> Check | None:
        try:
            line = _line_at(plan, points, row)
            if not METHOD_INFO[choose_method(line)].approximate:
                return None
            result = evaluate(line, check=False)
        except (ValueError, ArithmeticError):
            return None
        try:
            return check_by_simulation(result, seed=plan.seed, halt=halt).check
        except DeadlockError:
            return Check("replaced", result.throughput, result.wip, 0.0, math.nan, 0.0, math.nan)

    found = simulation.in_threads(check, rows, n_jobs, halt)
    return {row: each for row, each in zip(rows, found) if each}
