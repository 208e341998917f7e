"""What uncertain MTBFs and MTTRs leave open about the throughput, and which of them are most worth measuring."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from evaluator.analysis.plausible import Sample, filled, sample_of, uncertain_figures
from evaluator.evaluation import evaluate
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.errors import Fault, Faults, InputError
from evaluator.performance import Performance

# With so many lines for each figure, the curvature of its effect is fitted too.
_LINES_FOR_CURVATURE = 8
# An effect is listed if it is so many standard errors, and this share of the variance.
_CLEAR, _LEAST_SHARE = 2.5, 0.005


class UncertainFigure(NamedTuple):
    """A station's "mtbf" or "mttr" with its `error`, and the `share` of the throughput's variance that it causes."""

    station: str
    figure: str
    error: float
    share: float


@dataclass(frozen=True)
class ThroughputRange:
    """The result of `throughput_range`.

    Attributes
    ----------
    low, median, high
        In parts per time unit. 95% of the plausible lines make between `low` and `high`.
    lines, converged
        How many plausible lines were evaluated, and whether all of those evaluations converged.
    worth_measuring
        The MTBFs and MTTRs that widen the range, the one that does so most first.

    Examples
    --------
    >>> spread = throughput_range(Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10, "mtbf_error": 0.3}]))
    >>> round(spread.low, 2), round(spread.median, 2), round(spread.high, 2)
    (0.88, 0.91, 0.93)
    """

    low: float
    median: float
    high: float
    lines: int
    converged: bool
    worth_measuring: tuple[UncertainFigure, ...]

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "worth_measuring": [figure._asdict() for figure in self.worth_measuring]}


def throughput_range(line: Line, method: str = "auto", *, seed: int = 0, n_jobs: int = -1) -> ThroughputRange:
    """The range of a line's throughput, given that its MTBFs and MTTRs are not known exactly.

    Parameters
    ----------
    line
        With its own capacities. Some stations must have an `mtbf_error` or an `mttr_error`.
    method
        As for `evaluate`.
    seed
        Chooses the sample of plausible lines.
    n_jobs
        The number of cores to use; -1 for all. The result does not depend on it.

    Returns
    -------
    ThroughputRange

    Raises
    ------
    InputError
        If no figure is uncertain, or an option is not valid.

    Examples
    --------
    >>> machine = {"cycle_time": 1, "mtbf": 100, "mttr": 10, "mttr_error": 0.3}
    >>> spread = throughput_range(Line([machine] * 2, [10]), "ddx")
    >>> round(spread.low, 2), round(spread.high, 2), spread.worth_measuring[0].figure
    (0.83, 0.88, 'mttr')
    """
    if not uncertain_figures(line):
        remedy = "give stations that fail an mtbf_error or mttr_error"
        raise InputError(Fault("no figure of the line is uncertain", remedy, code="missing"))
    return range_about(evaluate(line, method), seed, n_jobs)


def range_about(result: Performance, seed: int, n_jobs: int) -> ThroughputRange:
    """The range of a design that has been evaluated, by the same method."""
    with Faults() as faults:
        faults.jobs(n_jobs)
        seed = faults.whole("seed", seed, most=2**32 - 1)
    return range_of(sample_of(result.line.with_capacities(result.capacities), result.method, seed, n_jobs), result)


def range_of(sample: Sample, result: Performance) -> ThroughputRange:
    line, throughputs = result.line, sample.about(result).throughput
    low, median, high = np.quantile(filled(throughputs), [0.025, 0.5, 0.975]).clip(0).tolist()
    figures = [
        UncertainFigure(line.machines[i].name, name, error, share)
        for (i, name, error), share in zip(uncertain_figures(line), _shares(sample.scores, throughputs).tolist())
        if share >= _LEAST_SHARE
    ]
    ranked = tuple(sorted(figures, key=lambda figure: -figure.share))
    return ThroughputRange(low, median, high, len(throughputs), sample.converged, ranked)


def _shares(scores: Floats, values: Floats) -> Floats:
    """The share of the variance that each column explains by itself, by regression; 0 where chance could explain it."""
    count, figures = scores.shape
    if not (spread := values.std()) > 1e-12 * abs(values.mean()):
        return np.zeros(figures)
    values = (values - values.mean()) / spread
    # These Hermite polynomials have a variance of 1, so that the square of a coefficient is its share.
    terms = np.hstack([scores, (scores**2 - 1) / np.sqrt(2)]) if count >= _LINES_FOR_CURVATURE * figures else scores
    if count >= 2 * figures:
        effects = np.linalg.lstsq(terms, values)[0]
        chance = ((values - terms @ effects) ** 2).sum() / (count - terms.shape[1]) / count
    else:
        effects, chance = values @ terms / count, 1 / count
    shares = np.where(effects**2 > _CLEAR**2 * chance, effects**2, 0).reshape(-1, figures).sum(axis=0)
    return np.asarray(shares / max(shares.sum(), 1))
