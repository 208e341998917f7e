"""Limits under uncertain figures: a design's chance of keeping them, and the margin that a confidence asks for."""

from statistics import NormalDist

import numpy as np

from evaluator import Floats, Performance, ThroughputRange, evaluate_scaled, throughput_ceiling
from evaluator.analysis import FULL, Sample, factors, filled, in_lanes, plausible_lines, range_of, sample_of
from optimizer.blackbox.evaluators import Evaluator, Function, Method
from optimizer.problem.goal import LEAD_TIME, THROUGHPUT, WIP, Goal, evaluated_figures
from optimizer.problem.infeasible import line_at_its_ceiling

# The lines on which a search tries every design, on which a front's many designs are judged, and that give a ceiling.
_FOR_THE_SEARCH, _FOR_A_FRONT, _FOR_THE_CEILING = 64, 512, 128
# Designs that differ in this share of their places are similar. More saves samples, and blurs a chance.
_SIMILAR = 0.2


def _columns(goal: Goal) -> list[int]:
    """Where a row of figures has those of a sample."""
    first = 2 * len(goal.choices)
    return [THROUGHPUT, WIP, LEAD_TIME, *range(first, first + goal.choices.buffers)]


class Plausible:
    """Judges designs on one sample of the plausible lines, by the search's method."""

    def __init__(self, goal: Goal, evaluator: Evaluator, seed: int, n_jobs: int, *, front: bool) -> None:
        self.goal, self._seed, self._n_jobs = goal, seed, n_jobs
        self._method = evaluator.result if isinstance(evaluator, Function) else evaluator.name
        self._most = _FOR_A_FRONT if front else FULL
        self._limits = [limit for limit in goal.limits if not limit.measure.known]
        self._in_lanes = in_lanes(goal.choices.line, self._method)
        self._samples: dict[bytes, Sample] = {}
        self._results: dict[bytes, Performance] = {}

    def is_at_hand(self, design: Floats) -> bool:
        """Whether nobody would wait for this design's sample."""
        return self._in_lanes or design.tobytes() in self._samples or self._stand_in(design) is not None

    def range(self, design: Floats, result: Performance) -> ThroughputRange:
        return range_of(self._sample(design, result), result)

    def chance(self, design: Floats, result: Performance) -> float | None:
        """The share of the lines on which all limits hold; None if no limit depends on the line's figures."""
        if not self._limits:
            return None
        return float((filled(self._misses(design, result)[0].max(axis=1)) <= 0).mean())

    def safe_figures(self, design: Floats, result: Performance, confidence: float) -> Floats:
        """Figures that keep the limits exactly if the design keeps them all together on this share of the lines.

        Each limited figure is put at its own quantile. All then move by as many of their standard deviations as the
        quantile of the worst miss lies beyond those.
        """
        figures, (misses, spreads) = evaluated_figures(self.goal.choices, design, result), self._misses(design, result)
        *each, together = (np.quantile(filled(x), confidence, method="higher") for x in (*misses.T, misses.max(axis=1)))
        for limit, miss, spread in zip(self._limits, each, spreads):
            safe = limit.bound - limit.measure.sign * spread * (miss + together - max(each))
            figures[limit.measure.weights != 0] = max(safe, 0)
        return figures

    def ceiling(self, confidence: float) -> float:
        """What unlimited buffers give on this share of the lines."""
        lines = plausible_lines(line_at_its_ceiling(self.goal), _FOR_THE_CEILING, self._seed)
        return float(np.quantile(filled(np.array([throughput_ceiling(line)[0] for line in lines])), 1 - confidence))

    def _sample(self, design: Floats, result: Performance) -> Sample:
        key = self._stand_in(design) or design.tobytes()
        if key not in self._samples:
            line = self.goal.choices.line_with(design)
            self._samples[key] = sample_of(line, self._method, self._seed, self._n_jobs, self._most)
        if key != design.tobytes():
            return self._samples[key].anchored(self._results[key])
        self._results[key] = result
        return self._samples[key]

    def _stand_in(self, design: Floats) -> bytes | None:
        """Where a sample takes seconds, a design that has one and is so similar that its figures spread alike."""
        if design.tobytes() in self._samples or self._in_lanes or self._method == "exact":
            return None
        near = (key for key in self._results if np.abs(np.frombuffer(key) - design).sum() <= _SIMILAR * design.sum())
        return next(near, None)

    def _misses(self, design: Floats, result: Performance) -> tuple[Floats, Floats]:
        """By how many standard deviations each line misses each limit; and those deviations."""
        weights = np.array([limit.measure.weights[_columns(self.goal)] for limit in self._limits])
        bounds, signs = np.transpose([(limit.bound, limit.measure.sign) for limit in self._limits])
        values = self._sample(design, result).about(result) @ weights.T
        spreads = np.maximum(values.std(axis=0), 1e-9 * np.maximum(bounds, 1e-9))
        return signs * (bounds - values) / spreads, spreads


class Cautious(Method):
    """A method in lanes, whose limited figures have a margin, so that the search guards where the doubt is.

    The margin is a multiple of the standard deviation on a small sample, which changes smoothly with the design.
    `Plausible` has the last word. A figure that is also part of the objective is left to that alone.
    """

    def __init__(self, goal: Goal, name: str, confidence: float, seed: int, n_jobs: int) -> None:
        super().__init__(goal.choices, name, n_jobs)
        self.seconds *= _FOR_THE_SEARCH
        self._factors, self._columns = factors(goal.choices.line, _FOR_THE_SEARCH, seed), np.array(_columns(goal))
        worse = -sum(limit.measure.sign * limit.measure.weights for limit in goal.limits if not limit.measure.known)
        worse = np.where(goal.objective.weights, 0, worse)[self._columns]
        self._limited, self._margins = worse != 0, NormalDist().inv_cdf(confidence) * np.sign(worse)

    def figures(self, designs: Floats) -> Floats:
        figures = super().figures(designs)
        for rows, line in self.lines_of(designs) if self._limited.any() else ():
            capacities = np.repeat(designs[rows, : self.choices.buffers], _FOR_THE_SEARCH, axis=0)
            mtbf, mttr = np.tile(self._factors, (1, len(rows), 1))
            found = evaluate_scaled(line, capacities, mtbf, mttr, self.name, self.n_jobs)
            values = np.nan_to_num(np.column_stack([found.throughput, found.wip, found.lead_time, found.levels]))
            values = values.reshape(len(rows), _FOR_THE_SEARCH, -1)
            safe = values.mean(axis=1) + self._margins * values.std(axis=1)
            figures[np.ix_(rows, self._columns[self._limited])] = safe[:, self._limited]
        return figures
