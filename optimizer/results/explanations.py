"""What an answer is worth under each explanation of the line's measured figures."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from evaluator import InputError, Line, OverloadError, Performance, calibrate, evaluate, simulation
from evaluator.analysis import is_calibrated, simulate_variation
from evaluator.line import decided, is_measured, upgraded, without_measurements, without_options
from optimizer.problem.metrics import METRICS
from optimizer.problem.statement import USUAL_SERVICE_LEVEL, Problem, bound_on
from optimizer.results.designs import Design

#: The half-width of each simulated throughput, and the most work for it.
_PRECISION, _SECONDS = 0.002, 2.0
#: An output or a service that is this share below a limit, or below that of another design, counts as equal. WIP and
#: lead time get a multiple of it, as they are known less well.
_SLACK, _OTHER_SLACKS = 0.005, 4
#: Where only lead times matter, a period is the time of so many parts.
_PARTS = 1000


class Outcome(NamedTuple):
    """The throughput of `today`'s design and of the `proposed` one, if the named explanation is the true one."""

    explanation: str
    today: float
    proposed: float
    #: That of the best design for this explanation; None unless throughput is the objective and a search is quick.
    best: float | None
    #: The limits that the proposal then misses. With "profit", it earns less than today's design.
    unmet: tuple[str, ...]

    @property
    def gain(self) -> float:
        return self.proposed / self.today - 1

    @property
    def holds(self) -> bool:
        """Whether the advice stays the same: it keeps the limits, and no other design is clearly better."""
        return not self.unmet and self.proposed >= (self.best or 0) * (1 - _SLACK)


def needs_explaining(line: Line) -> bool:
    """Whether the line was calibrated, or disagrees with its measured figures."""
    if not is_measured(line) or line.capacities is None:
        return False
    return is_calibrated(line) or not getattr(evaluate(line).measured, "agrees", True)


def outcomes(
    line: Line,
    problem: Problem,
    answer: Design,
    today: Design,
    search: Callable[[Line], Design] | None,
    seed: int,
    n_jobs: int,
    progress: Callable[[object], None],
) -> Iterator[Outcome]:
    """`search` finds the best design of another line. It raises `InputError` if nothing explains the measurements."""
    for explanation in calibrate(line, seed=seed, n_jobs=n_jobs, progress=progress).explanations:
        progress(explanation)
        other = without_measurements(explanation.line)
        lines = [without_options(other), _built(other, answer)]
        if search and problem.objective == "throughput":
            # Where the limits cannot be kept, the proposal's own miss says so.
            with suppress(InputError):
                lines.append(search(other).line)
        runs = simulation.PairedRuns(seed, n_jobs=n_jobs)
        runs.refine(lines, _PRECISION, _SECONDS)
        runs.equalize(lines, _SECONDS)
        before, after, *best = map(runs.performance, lines)
        if before and after:
            unmet = [*_unmet(problem, after, seed), *_unprofitable(problem, answer, today, after, before)]
            most = best[0].throughput if best and best[0] else None
            yield Outcome(explanation.name, before.throughput, after.throughput, most, tuple(unmet))


def _built(line: Line, design: Design) -> Line:
    changed = without_options(decided(upgraded(line, design.upgrades), design.decisions))
    return changed.with_capacities(design.capacities, design.population, pallets=design.pallets)


def _unmet(problem: Problem, result: Performance, seed: int) -> Iterator[str]:
    for metric in METRICS:
        if (limit := bound_on(problem, metric)) is None:
            continue
        value = _quantile(problem, result, metric.name, seed) if metric.follows else getattr(result, metric.name)
        slack = _SLACK * (1 if metric.sign > 0 else _OTHER_SLACKS)
        if not metric.sign * (limit - value) <= slack * limit:
            yield metric.limit


def _quantile(problem: Problem, result: Performance, name: str, seed: int) -> float:
    """Of a period's output or of the lead time, at the problem's service level; NaN if the line cannot keep up."""
    level, period = float(problem.service_level or USUAL_SERVICE_LEVEL), problem.period or _PARTS / result.throughput
    try:
        found = simulate_variation(result.line, period, seed=seed, seconds=_SECONDS / 2)
    except OverloadError:
        return math.nan
    return found.output_quantile(1 - level) if name == "output_quantile" else found.lead_time_quantile(level)


def _unprofitable(
    problem: Problem, answer: Design, today: Design, after: Performance, before: Performance
) -> list[str]:
    """The costs are taken to stay, while the revenue follows the throughput."""
    if problem.objective != "profit":
        return []
    promised = answer.figures.throughput - today.figures.throughput
    lost = (problem.revenue or 0) * (promised - (after.throughput - before.throughput))
    noise = (problem.revenue or 0) * before.throughput * _PRECISION
    return ["profit"] if lost > max(answer.value - today.value, 0) + noise else []
