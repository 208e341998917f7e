"""Limits under uncertain figures: a design's chance of keeping them, and the margin that a confidence asks for."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from evaluator import Floats, Line, Performance, ThroughputRange, evaluate_scaled, throughput_ceiling
from evaluator.analysis import FULL, Sample, factors, filled, in_lanes, plausible_lines, range_of, sample_of
from optimizer.evaluators.analytic import Analytic
from optimizer.problem import Formulation, Metrics


class Params:
    """A scenario is one set of MTBFs and MTTRs, drawn from those that their errors leave plausible."""

    #: The scenarios on which a search tries every design. Fewer are quicker, and give a rougher margin.
    for_the_search = 64
    #: Those on which the many designs of a front are judged, and those that give a ceiling.
    for_a_front = 512
    for_the_ceiling = 128
    #: Designs that differ in this share of their places may share a slow sample. More saves time, and blurs a chance.
    similar = 0.2


class Scenarios:
    """Judges the designs of one configuration on a sample of scenarios, by the search's method."""

    def __init__(
        self, goal: Formulation, method: str | Callable[[Line], Performance], seed: int, n_jobs: int, *, front: bool
    ) -> None:
        self.domain, self._method, self._seed, self._n_jobs = goal.domain, method, seed, n_jobs
        self._most = Params.for_a_front if front else FULL
        # A sample has only long-run means, so it gives no chance of keeping other limits.
        sampled = not (goal.domain.columns.services or goal.domain.columns.quantiles)
        self._limits = [limit for limit in goal.limits if sampled and not limit.measure.known]
        self._in_lanes = in_lanes(goal.domain.line, method)
        self._samples: dict[bytes, Sample] = {}
        self._results: dict[bytes, Performance] = {}

    def is_at_hand(self, design: Floats) -> bool:
        """Whether nobody would wait for this design's sample."""
        return self._in_lanes or design.tobytes() in self._samples or self._similar(design) is not None

    def range(self, design: Floats, result: Performance) -> ThroughputRange:
        return range_of(self._sample(design, result), result)

    def chance(self, design: Floats, result: Performance) -> float | None:
        """The share of the scenarios in which all limits hold; None if no limit depends on the line's figures."""
        if not self._limits:
            return None
        return float((filled(self._misses(design, result)[0].max(axis=1)) <= 0).mean())

    def safe_metrics(self, design: Floats, result: Performance, confidence: float) -> Metrics:
        """Metrics that keep the limits exactly if the design keeps them all together in this share of the scenarios.

        Each limited metric is put at its own quantile. All then move by as many of their standard deviations as the
        quantile of the worst miss lies beyond those.
        """
        metrics, (misses, spreads) = self.domain.metrics(design, result), self._misses(design, result)
        *each, together = (np.quantile(filled(x), confidence, method="higher") for x in (*misses.T, misses.max(axis=1)))
        for limit, miss, spread in zip(self._limits, each, spreads):
            safe = limit.bound - limit.measure.sign * spread * (miss + together - max(each))
            metrics.values[limit.measure.weights != 0] = max(safe, 0)
        return metrics

    def ceiling(self, confidence: float, line: Line) -> float:
        """What unlimited buffers give in this share of the scenarios."""
        ceilings = [throughput_ceiling(each)[0] for each in plausible_lines(line, Params.for_the_ceiling, self._seed)]
        return float(np.quantile(filled(np.array(ceilings)), 1 - confidence))

    def _sample(self, design: Floats, result: Performance) -> Sample:
        key = self._similar(design) or design.tobytes()
        if key not in self._samples:
            line = self.domain.line_with(design)
            self._samples[key] = sample_of(line, self._method, self._seed, self._n_jobs, self._most)
        if key != design.tobytes():
            return self._samples[key].anchored(self._results[key])
        if not (self._in_lanes or self._samples[key].exact):
            self._results[key] = result
        return self._samples[key]

    def _similar(self, design: Floats) -> bytes | None:
        """Where a sample takes seconds: a design that has one, and is so similar that its metrics spread alike."""
        most = Params.similar * design.sum()
        near = (key for key in self._results if np.abs(np.frombuffer(key) - design).sum() <= most)
        return None if design.tobytes() in self._samples else next(near, None)

    def _misses(self, design: Floats, result: Performance) -> tuple[Floats, Floats]:
        """By how many standard deviations each scenario misses each limit; and those deviations."""
        sample = self._sample(design, result).about(result)
        metrics = self.domain.metrics(np.tile(design, (len(sample.throughput), 1)), sample)
        values = np.transpose([limit.measure.of(metrics) for limit in self._limits])
        bounds, signs = np.transpose([(limit.bound, limit.measure.sign) for limit in self._limits])
        spreads = np.maximum(values.std(axis=0), 1e-9 * np.maximum(bounds, 1e-9))
        return signs * (bounds - values) / spreads, spreads


class ChanceConstrained(Analytic):
    """Evaluates each design on a few scenarios, so that stations with uncertain data get more buffer.

    Each limited metric gets a margin: a multiple of its standard deviation, which changes smoothly with the design.
    `Scenarios` has the last word. A metric that is also part of the objective gets no margin here.
    """

    def __init__(self, goal: Formulation, method: str, confidence: float, seed: int, n_jobs: int) -> None:
        super().__init__(goal, method, n_jobs)
        self.seconds *= Params.for_the_search
        self._factors = factors(self.line, Params.for_the_search, seed)
        worse = -sum(limit.measure.sign * limit.measure.weights for limit in goal.limits if not limit.measure.known)
        worse = np.where(goal.objective.weights, 0, worse)
        self._limited = np.flatnonzero(worse)
        self._margins = NormalDist().inv_cdf(confidence) * np.sign(worse[self._limited])

    def metrics(self, designs: Floats) -> Metrics:
        metrics, count = super().metrics(designs), Params.for_the_search
        for rows, line in self.lines_of(designs) if len(self._limited) else ():
            repeated = np.repeat(designs[rows], count, axis=0)
            mtbf, mttr = np.tile(self._factors, (1, len(rows), 1))
            capacities = repeated[:, : self.domain.buffers]
            found = evaluate_scaled(
                line, capacities, mtbf, mttr, self.method, self.n_jobs, rough_levels=self.rough_levels
            )
            values = self.domain.metrics(repeated, found).values[:, self._limited].reshape(len(rows), count, -1)
            metrics.values[np.ix_(rows, self._limited)] = values.mean(axis=1) + self._margins * values.std(axis=1)
        return metrics
