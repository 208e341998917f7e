"""The lines that uncertain figures leave plausible, as one seeded quasi-random sample, and a design's figures on each.

An MTBF or MTTR with the error e is log-normal about the given one, with sigma = ln(1 + e) / 1.96. All failure modes of
a machine move together, and the figures are independent of one another.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from evaluator.evaluation import evaluate, evaluate_scaled, scaled
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.designs import own_design
from evaluator.line.errors import DeadlockError
from evaluator.line.machine import Machine
from evaluator.methods import METHOD_INFO
from evaluator.performance import Performance
from evaluator.simulation.threads import in_threads

#: The name of a method, or a function of a line.
Evaluation = str | Callable[[Line], Performance]
_FIGURES = ("mtbf", "mttr")
#: A sample of so many lines speaks for itself. A smaller one is `filled` up to that.
FULL = 2048
# The lines for a method that takes about a millisecond for each, and the fewest for any other.
_FOR_QUICK_METHODS, _FEWEST = 256, 64
# A slow method gets so many lines for each uncertain figure, or their effects could not be told apart.
_LINES_A_FIGURE = 2
# All simulations of a sample take about this much work, in so many replications each, with a warm-up for this
# precision. They are shorter where that already gives the finest precision that is of use.
_SECONDS, _REPLICATIONS, _ROUGH, _FINEST = 2.5, 4, 0.02, 0.003


def uncertain_figures(line: Line) -> list[tuple[int, str, float]]:
    """The machine's position, "mtbf" or "mttr", and the error of each figure that has one."""
    errors = ((i, name, getattr(m, f"{name}_error")) for i, m in enumerate(line.machines) for name in _FIGURES)
    return [(i, name, error) for i, name, error in errors if error and line.machines[i].failures]


def with_uncertainty(line: Line, error: float) -> Line:
    """The line with this error on the MTBF and the MTTR of every station that fails and has no errors of its own."""

    def doubted(machine: Machine) -> Machine:
        certain = machine.failures and not (machine.mtbf_error or machine.mttr_error)
        return replace(machine, mtbf_error=error, mttr_error=error) if certain else machine

    return replace(line, machines=tuple(map(doubted, line.machines)))


def in_lanes(line: Line, method: Evaluation) -> bool:
    """Whether a plausible line costs no more than one more design does."""
    return not callable(method) and METHOD_INFO[method].calibrated and line.model != "exponential"


@lru_cache(maxsize=8)
def normal_scores(figures: int, count: int, seed: int) -> Floats:
    """A row a line: scrambled Sobol points, made normal. Where they are enough, they are made uncorrelated exactly."""
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    scores = ndtri(Sobol(figures, seed=seed).random(count).clip(1e-9, 1 - 1e-9))
    scores -= scores.mean(axis=0)
    if count < 2 * figures:
        return np.asarray(scores / scores.std(axis=0))
    variances, axes = np.linalg.eigh(scores.T @ scores / count)
    return np.asarray(scores @ (axes / np.sqrt(variances)) @ axes.T)


def factors(line: Line, count: int, seed: int) -> Floats:
    """What each machine's MTBF, and its MTTR, is multiplied by on each plausible line: (2, lines, machines)."""
    figures, table = uncertain_figures(line), np.ones((2, count, len(line.machines)))
    for (i, name, error), scores in zip(figures, normal_scores(len(figures), count, seed).T):
        table[_FIGURES.index(name), :, i] = np.exp(math.log1p(error) / 1.96 * scores)
    return table


def plausible_lines(line: Line, count: int, seed: int) -> list[Line]:
    return [scaled(line, *pair) for pair in zip(*factors(line, count, seed))]


class SampledMetrics(NamedTuple):
    """Arrays with a row a plausible line; 0 for one that deadlocks."""

    throughput: Floats
    wip: Floats
    lead_time: Floats
    levels: Floats


class Sample(NamedTuple):
    """`figures` has a row a plausible line, with the fields of `SampledMetrics` side by side; NaN if it deadlocks."""

    scores: Floats
    figures: Floats
    converged: bool
    #: The same on the line as it is given. A simulation errs only by chance, so it needs none.
    given: Floats | None
    exact: bool = False

    def anchored(self, result: Performance) -> "Sample":
        """To stand in for the sample of a similar design. `result` is that of its own."""
        return self if self.given is not None else self._replace(given=_row(result))

    def about(self, result: Performance) -> SampledMetrics:
        """The metrics without the method's own error, as far as a better `result` for the given line shows it."""
        given = _row(result) if self.given is None else self.given
        rows = np.nan_to_num(self.figures * np.divide(_row(result), given, out=np.ones(len(given)), where=given > 0))
        return SampledMetrics(rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3:])


def sample_of(line: Line, method: Evaluation, seed: int, n_jobs: int, most: int = FULL) -> Sample:
    """The line's own design on at most so many plausible lines; on far fewer where the method is slow."""
    figures = len(uncertain_figures(line))
    if in_lanes(line, method):
        table = np.concatenate([np.ones((2, 1, len(line.machines))), factors(line, most, seed)], axis=1)
        found = evaluate_scaled(line, own_design(line), table[0], table[1], str(method), n_jobs)
        rows = np.column_stack([found.throughput, found.wip, found.lead_time, found.levels])
        return Sample(normal_scores(figures, most, seed), rows[1:], bool(found.converged.all()), rows[0])
    enough = 1 << math.ceil(math.log2(_LINES_A_FIGURE * figures + 1))
    info = None if callable(method) else METHOD_INFO[method]
    quick = info and not (info.noisy or info.calibrated)
    count = _FOR_QUICK_METHODS if quick else min(max(enough, _FEWEST), _FOR_QUICK_METHODS)
    scores, lines = normal_scores(figures, count, seed), plausible_lines(line, count, seed)
    if info and info.noisy:
        return Sample(scores, _simulated(line, lines, seed, n_jobs), converged=True, given=None)

    def result_of(each: Line) -> Performance:
        return method(each) if callable(method) else evaluate(each, method)

    results = in_threads(result_of, [line, *lines], n_jobs, threading.Event())
    rows = np.array([_row(result) for result in results])
    return Sample(scores, rows[1:], all(result.converged for result in results), rows[0], bool(info and info.exact))


def _row(result: Performance) -> Floats:
    levels = result.levels or [math.nan] * len(result.line.buffers)
    return np.array([result.throughput, result.wip, result.lead_time, *levels])


def _simulated(line: Line, lines: list[Line], seed: int, n_jobs: int) -> Floats:
    """Short runs, each on its own random numbers. That widens the spread by a known amount, which is taken out."""
    from evaluator.simulation.engines import steps_per_part
    from evaluator.simulation.run import STEP_SECONDS, Run
    from evaluator.simulation.workload import workload

    seconds, halt = _SECONDS / len(lines), threading.Event()
    affordable = seconds / STEP_SECONDS / steps_per_part(line) / _REPLICATIONS
    parts = math.ceil(min(affordable, workload(line).planned(_FINEST, _REPLICATIONS)))

    def observe(number: int) -> Floats:
        try:
            run = Run(lines[number], seed=seed * FULL + number, replications=_REPLICATIONS, halt=halt)
            seen = run.fix(parts, _ROUGH, seconds).observations
            return np.column_stack([getattr(seen, name) for name in SampledMetrics._fields])
        except DeadlockError:
            return np.full((_REPLICATIONS, 3 + len(line.buffers)), np.nan)

    observations = np.nan_to_num(in_threads(observe, range(len(lines)), n_jobs, halt))
    means, noise = observations.mean(axis=1), observations.var(axis=1, ddof=1).mean(axis=0) / _REPLICATIONS
    centre, variance = means.mean(axis=0), means.var(axis=0, ddof=1)
    return np.asarray(centre + (means - centre) * np.sqrt(np.maximum(1 - noise / np.maximum(variance, 1e-300), 0)))


def filled(values: Floats) -> Floats:
    """The values in order. Of a small sample, `FULL` values on a parabola through its normal probability plot."""
    if len(values) > _FOR_QUICK_METHODS or not np.ptp(values):
        return np.sort(values)
    return np.sort(np.polynomial.Polynomial.fit(_ranks(len(values)), np.sort(values), 2)(_ranks(FULL)))


@lru_cache
def _ranks(count: int) -> Floats:
    return np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)])
