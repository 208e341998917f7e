"""How often a default `evaluate` is wrong, on lines that mix all features with extreme figures."""

import itertools
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evaluator import DeadlockError, Line, Performance, evaluate, simulation
from studies.benchmark.extreme_lines import extreme_line
from studies.benchmark.measure import Figures

#: The largest relative errors that count as right, in throughput and in WIP.
LIMITS = np.array([0.015, 0.05])
# The check was developed on seeds below this one.
_FIRST_SEED, _LINES = 100_000, 1000
# The reference has few and long replications, so that it shows a start that `evaluate` had not yet forgotten.
_REPLICATIONS, _SEED, _PRECISION = 8, 1, 0.01
# It gets so many times the processor time that `evaluate` took; and up to so many seconds of work while in doubt.
_LONGER, _MOST_SECONDS = 1.25, 8.0


class Trial(NamedTuple):
    """A default evaluation beside its reference. `errors` are relative, in throughput and in WIP."""

    result: Performance
    seconds: float
    errors: np.ndarray
    half_widths: np.ndarray
    reference_converged: bool

    @property
    def off(self) -> bool:
        return not (abs(self.errors) <= LIMITS).all()

    @property
    def decided(self) -> bool:
        """Whether chance cannot explain the verdict."""
        within, beyond = abs(self.errors) + self.half_widths <= LIMITS, abs(self.errors) - self.half_widths > LIMITS
        return self.reference_converged and bool(within.all() or beyond.any())

    @property
    def kind(self) -> str:
        """What the result says about itself."""
        result = self.result
        outcome = result.check.outcome if result.check else None
        if not result.converged or outcome == "inconclusive":
            return "With a warning"
        return {"confirmed": "Decomposed and confirmed", "replaced": "Simulated after the check"}.get(
            outcome or "", "Exact, or simulated from the start"
        )


def trial(line: Line, longer: float = _LONGER) -> Trial | None:
    """None if `evaluate` says that the line deadlocks. A deadlock that only the reference finds is an infinite error.

    With `longer` at 0, the outcome does not depend on the clock.
    """
    start = time.process_time()
    try:
        result = evaluate(line)
    except DeadlockError:
        return None
    seconds = time.process_time() - start

    def compared(run: "simulation.Run") -> Trial:
        truth = np.maximum([run.mean.throughput, run.mean.wip], 1e-9)
        errors = np.array([result.throughput - run.mean.throughput, result.wip - run.mean.wip]) / truth
        return Trial(
            result, seconds, errors, np.array([run.half_width.throughput, run.half_width.wip]) / truth, not run.notes
        )

    try:
        run = simulation.Run(line, seed=_SEED, replications=_REPLICATIONS)
        run.refine(_PRECISION, until=lambda _: True, seconds=_MOST_SECONDS)
        while (spent := time.process_time() - start - seconds) < longer * seconds:
            run.extend(min(max(longer * seconds / max(spent, 1e-3), 1.2), 8) * run.parts)
        while not compared(run).decided and 2 * run.seconds <= _MOST_SECONDS:
            run.extend(2 * run.parts)
    except DeadlockError:
        return Trial(result, seconds, np.full(2, math.inf), np.zeros(2), reference_converged=True)
    return compared(run)


def trials(first_seed: int) -> Iterator[Trial]:
    return filter(None, map(trial, map(extreme_line, itertools.count(first_seed))))


def count(quick: bool) -> Figures:
    return table_of(list(itertools.islice(trials(0 if quick else _FIRST_SEED), 2 if quick else _LINES)))


def table_of(found: list[Trial]) -> Figures:
    groups = {kind: [each for each in found if each.kind == kind] for kind in sorted({each.kind for each in found})}
    rows: list[list[str | float]] = []
    for kind, group in (groups | {"All": found}).items():
        worst = np.max([abs(each.errors) for each in group], axis=0)
        seconds = [each.seconds for each in group]
        counts = len(group), sum(each.off for each in group), sum(not each.decided for each in group)
        rows.append([kind, *counts, *(f"{x:.1%}" for x in worst), f"{np.median(seconds):.2f} ({max(seconds):.1f})"])
    return Figures(
        "Errors of a default evaluation",
        f"{len(found):,} random lines of all models and shapes, which mix all features with extreme figures: cycles "
        "of about 0.1 to 600 s, repairs from 0.1 to 1,000 cycles, and buffers of up to 3,000 places. Lines that "
        "deadlock are left out. The reference is bufopt's simulator on other random numbers. It gets more processor "
        "time than `evaluate` took, and goes on while the verdict is in doubt. A result is off if it differs from the "
        f"reference by over {LIMITS[0]:.1%} in throughput or {LIMITS[1]:.0%} in WIP. A verdict is unsure if the "
        "reference did not converge, or if its 95% interval includes that limit. The seconds are those of `evaluate` "
        "on one core: the median (and the longest).",
        ["The result is", "Lines", "Off", "Unsure", "Worst throughput", "Worst WIP", "Seconds"],
        rows,
    )
