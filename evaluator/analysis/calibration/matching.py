"""Finding a correction with which the simulated line gives the measured figures.

A station that waits for the shares s and b of its time has an own rate of throughput / (1 - s - b). Where both were
measured, that locates the station's loss. Its cause is then fitted by regularised least squares, because the same loss
costs more throughput, and spreads other waits, as long stops than as slow cycles. All other stations move together
until the throughput is met.

Trials are short simulations on common random numbers. Long simulations remove their error.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evaluator.analysis.calibration.corrections import PATH_END, Cause, Corrections
from evaluator.kernels.arrays import Bools, Floats
from evaluator.line.description import Line
from evaluator.line.measured import THROUGHPUT_TOLERANCE, WAIT_TOLERANCE, compare
from evaluator.performance import Performance
from evaluator.simulation.run import Run
from evaluator.simulation.threads import in_threads


@dataclass(frozen=True)
class MatchingParams:
    """The tuning numbers. Precisions and noises are shares of the throughput, or of the time."""

    replications: int = 16
    #: The half-width that a trial aims at, and the most work for it; and the same for a long simulation.
    trial_precision: float = 0.006
    trial_seconds: float = 0.15
    precision: float = 0.0015
    seconds: float = 4.0
    #: An explanation by one cause only shows what else is possible, so it may be this many times as rough.
    rougher: float = 2.0
    #: A station's loss that is smaller is taken for noise.
    least_loss: float = 0.006
    #: The standard deviations that the fit of causes gives to the throughput and to a wait.
    throughput_noise: float = 0.001
    wait_noise: float = 0.004
    #: The most trials in that fit, which go to the largest losses, and the least share of a loss that a cause gets.
    most_probes: int = 48
    least_share: float = 0.12
    #: Stations that are busy for less than the first share of the busiest one's time stay as they are. From the
    #: second share on, they move in full.
    busy_range: tuple[float, float] = (0.5, 0.75)


PARAMS = MatchingParams()
_ROUNDS = 3
#: A step along a path that is long enough to stand out from the noise of a trial.
_STEP = 0.15
#: A smaller entry of a correction is not worth a change.
_NEGLIGIBLE = 5e-4


class Match(NamedTuple):
    correction: Floats
    performance: Performance


class Matcher:
    """`progress` hears of each simulation."""

    def __init__(self, line: Line, seed: int, n_jobs: int, progress: Callable[[], object]) -> None:
        self.line, self.corrections = line, Corrections(line)
        self._seed, self._n_jobs, self._progress, self._halt = seed, n_jobs, progress, threading.Event()
        self._trial_parts = self._run(line, n_jobs).refine(PARAMS.trial_precision, seconds=PARAMS.trial_seconds).parts
        self.stated = self.simulated(self.corrections.none())
        idle = _measured_idle(line)
        #: The stations whose waits are all measured, and the loss of each; 0 at the others.
        self.located: Bools = np.isfinite(idle)
        self._measured_busy = 1 - idle
        self.losses = self._missing_losses(self.stated.performance)
        busy = _busy(self.stated.performance) * np.exp(self.losses)
        self._influence = np.interp(busy / busy.max(), PARAMS.busy_range, (0, 1))
        #: The share of each station's time that its loss takes.
        self.lost_time: Floats = busy * -np.expm1(-self.losses)
        # At a station that mostly waits, a small error of the counters would pass for a large one of its own rate.
        unclear = (self._influence == 0) & (abs(self.lost_time) < WAIT_TOLERANCE)
        self.losses[unclear | (abs(self.losses) < PARAMS.least_loss)] = 0

    def simulated(self, correction: Floats, cause: Cause | None = None) -> Match:
        correction = np.where(abs(correction) < _NEGLIGIBLE, 0, correction)
        run = self._run(self.corrections.applied(correction), self._n_jobs)
        return Match(correction, run.refine(_precision(cause), seconds=PARAMS.seconds).performance())

    def by_one_cause(self, cause: Cause) -> Match | None:
        """The nearest that this cause comes, where it can explain a station's loss; None if it explains none."""
        own = self.corrections.for_loss(self.losses, cause)
        if self.losses.any() and not np.nan_to_num(own).any():
            return None
        start = np.where(np.isnan(own), self.start(), own)
        match = self.simulated(start, cause) if start.any() else self.stated
        match = self._meet_throughput(match, ~self.located, cause)
        # Counters are not exact, so own rates that are a little off do not rule a cause out.
        near = self.located.any() and abs(self.gap(match.performance)) <= THROUGHPUT_TOLERANCE
        return self.spread_rest(match, cause) if near else match

    def start(self) -> Floats:
        """The located losses, by all causes together or else by any one; a row of NaN where none is plausible."""
        found = self.corrections.for_loss(self.losses)
        for cause in Cause:
            found = np.where(np.isnan(found), self.corrections.for_loss(self.losses, cause), found)
        return found

    def by_all_causes(self) -> Match:
        """The most plausible correction. It leaves the located stations their measured own rates."""
        match = self.simulated(self.start()) if self.losses.any() else self.stated
        match = self._meet_throughput(match, ~self.located)
        comparison = match.performance.measured
        if comparison and comparison.waits and np.abs(self._residuals(match.performance)).max() > 2:
            match = self._meet_throughput(self._fit_causes(match), ~self.located)
        return match

    def spread_rest(self, match: Match, cause: Cause | None = None) -> Match:
        """Meet the throughput by a little more or less loss at all stations, even against their measured waits."""
        return self._meet_throughput(match, np.ones(len(self.located), dtype=bool), cause)

    def gap(self, performance: Performance) -> float:
        """The logarithm of the throughput over the measured one; 0 where there is none to meet."""
        target = self.line.measured_throughput
        return math.log(performance.throughput / target) if target and not follows_demand(self.line) else 0.0

    def _run(self, line: Line, n_jobs: int) -> Run:
        self._progress()
        return Run(line, seed=self._seed, replications=PARAMS.replications, n_jobs=n_jobs, halt=self._halt)

    def _trial(self, correction: Floats, n_jobs: int | None = None) -> Performance:
        run = self._run(self.corrections.applied(correction), n_jobs or self._n_jobs)
        return run.fix(self._trial_parts, PARAMS.trial_precision, PARAMS.trial_seconds).performance()

    def _missing_losses(self, performance: Performance) -> Floats:
        """For each located station, the logarithm of its measured own time for a part over that in `performance`."""
        losses = np.log(self._measured_busy / _busy(performance)) + self.gap(performance)
        if self.line.measured_throughput is None and not follows_demand(self.line) and self.located.sum() > 2:
            # Waits alone give only the ratios of the own rates. The least change leaves the middle station as it is.
            losses -= np.nanmedian(losses)
        return np.asarray(np.nan_to_num(losses))

    def _meet_throughput(self, start: Match, movable: Bools, cause: Cause | None = None) -> Match:
        """Move these stations along their path until the throughput is the measured one, or to the path's end."""
        from scipy.optimize import brentq

        weights = movable * self._influence
        if abs(self.gap(start.performance)) <= 1.5 * _precision(cause):
            return start

        def at(position: float) -> Floats:
            return np.asarray(start.correction + self.corrections.path(position * weights, cause))

        end = math.copysign(PATH_END, self.gap(start.performance))
        if np.array_equal(at(end), start.correction):
            return start
        trials: dict[float, float] = {}

        def trial_gap(position: float, bias: float = 0.0) -> float:
            if position not in trials:
                trials[position] = self.gap(self._trial(at(position)))
            return trials[position] + bias

        position, match = 0.0, start
        for _ in range(_ROUNDS):
            bias = self.gap(match.performance) - trial_gap(position)
            low, high = _bracket(lambda x, bias=bias: trial_gap(x, bias), position, end)  # type: ignore[misc]
            previous, position = position, high if low == high else brentq(trial_gap, low, high, (bias,), xtol=0.003)
            if position != previous:
                match = self.simulated(at(position), cause)
            if position == previous or abs(self.gap(match.performance)) <= _precision(cause):
                break
        return match

    def _residuals(self, performance: Performance) -> Floats:
        """How far each figure is from its measurement, in standard deviations."""
        figures = compare(self.line, performance.throughput, performance.starved, performance.blocked).figures
        return np.array([f.difference / (PARAMS.wait_noise if f.station else PARAMS.throughput_noise) for f in figures])

    def _probes(self, correction: Floats) -> list[tuple[int, Floats]]:
        """Other rows for single stations: a located loss by one cause alone, or else a little more loss."""
        alone = [self.corrections.for_loss(self.losses, cause) for cause in Cause]
        step = self.corrections.path(_STEP)
        probes = []
        for i in np.argsort(-np.where(self.located, abs(self.losses), 0.02 * self._influence), kind="stable").tolist():
            if self.losses[i]:
                probes += [(i, rows[i]) for rows in alone if np.isfinite(rows[i]).all()]
            elif not self.located[i] and self._influence[i] and step[i].any():
                probes.append((i, correction[i] + step[i]))
        return probes[: PARAMS.most_probes]

    def _fit_causes(self, match: Match) -> Match:
        """Gauss-Newton steps on the weights of the probes, with the slopes that one trial of each shows."""
        base, probes = match.correction, self._probes(match.correction)
        if not probes:
            return match
        moves = np.zeros((len(probes), *base.shape))
        for move, (i, row) in zip(moves, probes):
            move[i] = row - base[i]
        trials = in_threads(lambda move: self._trial(base + move, 1), [0 * base, *moves], self._n_jobs, self._halt)
        residuals = np.array([self._residuals(trial) for trial in trials])
        fit = _CauseFit(self, base, moves, np.array([i for i, _ in probes]), (residuals[1:] - residuals[0]).T)
        best, weights, losses = match, np.zeros(len(probes)), self.losses
        for _ in range(_ROUNDS):
            weights = fit.step(weights, self._residuals(match.performance))
            losses = np.where(losses, self.corrections.loss(match.correction), 0)
            losses += np.where(losses, self._missing_losses(match.performance), 0)
            match = self.simulated(self.corrections.scaled_to(fit.correction(weights), losses))
            misfit, least = (np.sum(self._residuals(each.performance) ** 2) for each in (match, best))
            best = match if misfit < least else best
            if misfit < len(residuals[0]):
                break
        return best


class _CauseFit:
    """The correction is `base` plus the weighted `moves`, each of one of the `stations`.

    At a located station the weights share out its loss, so they lie from 0 to 1 and add up to at most 1.
    """

    def __init__(self, matcher: Matcher, base: Floats, moves: Floats, stations: Floats, slopes: Floats) -> None:
        self._corrections, self._base, self._moves, self._slopes = matcher.corrections, base, moves, slopes
        self._located = matcher.located
        self._shared = np.array([stations == i for i in np.unique(stations) if self._located[i]], dtype=float)
        reach = 1 / _STEP
        self._bounds = [(0, 1) if self._located[i] else (-reach, reach) for i in stations]
        # A loss far beyond the errors shows that they do not hold at that station, so they count for less there.
        sizes = np.linalg.norm(base / self._corrections.limits, axis=1, keepdims=True)
        self._deviations = self._corrections.limits / 1.96 * np.maximum(sizes, 1)

    def step(self, weights: Floats, residuals: Floats) -> Floats:
        """The best weights, if the residuals at the present ones are these."""
        from scipy.optimize import minimize

        matrix = np.vstack([self._slopes, (self._moves / self._deviations).reshape(len(weights), -1).T])
        offset = np.concatenate([residuals - self._slopes @ weights, (self._base / self._deviations).ravel()])
        square, linear, scale = matrix.T @ matrix, matrix.T @ offset, max(offset @ offset, 1)
        sums = {"type": "ineq", "fun": lambda w: 1 - self._shared @ w, "jac": lambda _: -self._shared}
        found = minimize(
            lambda w: ((w @ square @ w / 2 + linear @ w) / scale, (square @ w + linear) / scale),
            weights,
            jac=True,
            method="SLSQP",
            bounds=self._bounds,
            constraints=[sums] if len(self._shared) else [],
            options={"ftol": 1e-10, "maxiter": 300},
        )
        return np.asarray(found.x)

    def correction(self, weights: Floats) -> Floats:
        """Without the causes that have only a small share of a located loss."""
        correction = self._base + np.tensordot(weights, self._moves, 1)
        correction[:, Cause.SHORT_STOPS] = correction[:, Cause.SHORT_STOPS].clip(0)
        parts = np.abs([self._corrections.loss(correction * mask) for mask in np.eye(len(Cause))]).T
        small = parts < PARAMS.least_share * parts.sum(axis=1, keepdims=True)
        return np.where(small & self._located[:, None], 0, correction)


def follows_demand(line: Line) -> bool:
    """Customers who wait for what is missing set the throughput, whatever the stations' figures are."""
    return bool(line.customers) and all(customer.backlog for customer in line.customers)


def _precision(cause: Cause | None) -> float:
    return PARAMS.precision * (1 if cause is None else PARAMS.rougher)


def _bracket(gap: Callable[[float], float], position: float, end: float) -> tuple[float, float]:
    """Two positions between 0 and `end` with a root of a falling function between them; the same twice if none."""
    step = math.copysign(_STEP, gap(position))
    while (following := float(np.clip(position + step, min(end, 0), max(end, 0)))) != position:
        if gap(following) * gap(position) <= 0:
            return position, following
        position, step = following, 2 * step
    return position, position


def _busy(performance: Performance) -> Floats:
    """Each station's share of its scheduled time in which it does not wait for another."""
    idle = np.add(performance.starved, performance.blocked) / (1 - np.array(performance.off_shift))
    return np.asarray(np.maximum(1 - idle, 1e-9))


def _measured_idle(line: Line) -> Floats:
    """NaN where a wait is not known. A station without an input is never starved, and without an output not blocked."""
    sources, targets = ({link[end] for link in line.links} for end in (0, 1))
    idle = np.full(len(line.machines), np.nan)
    for i, machine in enumerate(line.machines):
        shares = (machine.measured_starved, i in targets), (machine.measured_blocked, i in sources)
        if any(share is not None for share, _ in shares):
            idle[i] = sum((math.nan if can_wait else 0) if share is None else share for share, can_wait in shares)
    return idle
