"""`variation`: how much the output of a shift, a day or a week differs, and the lead times of single parts."""

import math
import threading
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.designs import own_design
from evaluator.line.errors import Faults
from evaluator.line.periods import period_length
from evaluator.performance import RESULT_FORMAT
from evaluator.simulation.lead_times import quantile, share_above
from evaluator.simulation.params import VARIATION

if TYPE_CHECKING:
    from evaluator.simulation.variation_run import VariationRun

_LISTED_SHARES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)


@dataclass(frozen=True, eq=False)
class Variation:
    """What the long-run means of a line hide, as `variation` simulated it.

    Attributes
    ----------
    period
        The length of a period, in the line's scheduled time.
    outputs
        The good parts that were finished in each period, with a row for each independent run.
    lead_times, lead_time_counts
        The lead times that occurred, to within 0.1% and in rising order; and how many parts had each, by run.
    notes
        What a reader must know to trust the figures.

    Examples
    --------
    >>> found = variation(Line([{"cycle_time": 2}, {"cycle_time": 1}], [5]), 100)
    >>> found.output_quantile(0.05), found.chance_below(50), round(found.lead_time_quantile(0.95), 6)
    (50.0, 0.0, 3.0)
    """

    line: Line = field(repr=False)
    period: float
    outputs: Floats = field(repr=False)
    lead_times: Floats = field(repr=False)
    lead_time_counts: Floats = field(repr=False)
    notes: tuple[str, ...] = ()

    @property
    def mean_output(self) -> float:
        """The mean number of good parts in a period."""
        return float(self.outputs.mean())

    def output_quantile(self, q: float) -> float:
        """The output that a share `q` of the periods fall short of, or just reach. A bad period has q = 0.05."""
        return float(np.quantile(self.outputs, _share(q), method="inverted_cdf"))

    def chance_below(self, parts: float) -> float:
        """The share of the periods with fewer good parts than this."""
        return float(self._below(parts).mean())

    def chance_below_half_width(self, parts: float) -> float:
        """The 95% confidence half-width of `chance_below`."""
        from evaluator.simulation.sample import half_width

        # Where no period fell short, the rule of three says how many still may.
        unseen = 3 / self.outputs.size if self.outputs.min() < self.outputs.max() else 0
        return max(float(half_width(self._below(parts).mean(axis=1))), unseen)

    def lead_time_quantile(self, q: float) -> float:
        """The time within which a share `q` of the good parts pass through the line."""
        return quantile(self.lead_times, self.lead_time_counts.sum(axis=0), _share(q))

    def chance_longer(self, time: float) -> float:
        """The share of the good parts whose lead time is longer than this."""
        with Faults() as faults:
            time = faults.number("time", time, least=0)
        return float(share_above(self.lead_times, self.lead_time_counts.sum(axis=0), time))

    def to_dict(self) -> dict[str, Any]:
        """The usual quantiles as JSON values, by their shares."""
        followed = self.lead_time_counts.any()
        return {
            "format": RESULT_FORMAT,
            "period": self.period,
            "periods": self.outputs.size,
            "time_unit": self.line.time_unit,
            "mean_output": self.mean_output,
            "output_quantiles": {str(q): self.output_quantile(q) for q in _LISTED_SHARES},
            "lead_time_quantiles": {str(q): self.lead_time_quantile(q) if followed else None for q in _LISTED_SHARES},
            "notes": list(self.notes),
        }

    def _below(self, parts: float) -> Floats:
        with Faults() as faults:
            parts = faults.number("parts", parts, least=0)
        return (self.outputs < parts).astype(float)


def variation(line: Line, period: float | str = "shift", *, seed: int = 0, periods: int | None = None) -> Variation:
    """Simulate how the output of a period varies, and the lead time of a part.

    The line runs on from one period into the next. A part's lead time lasts from its start on the first station, or its
    delivery, until it leaves the line or a customer takes it. An assembly follows its first listed input.

    Parameters
    ----------
    line
        A line of separate parts. Every buffer needs a capacity.
    period
        A span of the line's scheduled time: a number in its time unit, a text such as "8 h", or "shift", "day" or
        "week".
    seed
        The result depends on it alone.
    periods
        How many to simulate. By default it is 4,000, or as many as a few seconds allow.

    Returns
    -------
    Variation

    Raises
    ------
    InputError
        If the period is not understood, "shift" is asked of a line without shifts, or the model is continuous.
    DeadlockError, OverloadError
        If the line comes to a stop, or cannot keep up with a customer.

    Examples
    --------
    >>> line = Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10}], time_unit="min")
    >>> found = variation(line, "8 h")
    >>> round(found.mean_output, -1), found.output_quantile(0.05) < 400 < found.output_quantile(0.5)
    (440.0, True)
    """
    with Faults() as faults:
        faults.whole("seed", seed, most=2**64)
        wanted = None if periods is None else faults.whole("periods", periods, least=1, most=1e7)
    return simulate_variation(line, period, seed=int(seed), periods=wanted)


def simulate_variation(
    line: Line,
    period: float | str,
    *,
    seed: int = 0,
    periods: int | None = None,
    seconds: float = VARIATION.seconds,
    halt: threading.Event | None = None,
) -> Variation:
    """`variation` within so many `seconds` of counted work. `halt` stops it from another thread."""
    from evaluator.simulation.demand import demand_loads
    from evaluator.simulation.run import Run
    from evaluator.simulation.variation_run import VariationRun

    length = period_length(line, period)
    # This refuses a line without single parts before anything is simulated.
    _check_length(VariationRun(line, length, lead_times=False), periods, seconds)
    demand_loads(line, own_design(line)[0], seed, halt)
    # An ordinary run finds how long the levels take to forget the start.
    pilot = Run(line, seed=seed, replications=VARIATION.replications, halt=halt)
    pilot.refine(VARIATION.precision, seconds=seconds)
    run = VariationRun(line, length, seed=seed, warm_up=min(pilot.warm_up, VARIATION.longest_warm_up), halt=halt)
    affordable = max(seconds / run.seconds_per_period, VARIATION.fewest_periods)
    run.extend(
        periods / VARIATION.replications if periods else min(VARIATION.periods / VARIATION.replications, affordable)
    )
    notes = []
    if not pilot.steady:
        notes.append("The buffer levels were still drifting, so the lead times are not long-run figures.")
    if run.outputs.size < VARIATION.periods / 10:
        notes.append(f"Only {run.outputs.size} periods were simulated, so the rarest of them are not known.")
    return Variation(line, length, run.outputs, *run.lead_times.distribution(), tuple(notes))


def _check_length(run: "VariationRun", periods: int | None, seconds: float) -> None:
    """Unless the number of periods is given, the fewest must not take far longer than the limit."""
    needed = run.seconds + VARIATION.fewest_periods * run.seconds_per_period
    if periods is None and needed > VARIATION.longest_overrun * max(seconds, VARIATION.seconds):
        with Faults() as faults:
            remedy = f"so many parts would take about {math.ceil(needed):,} s to simulate, so choose a shorter period"
            faults.refuse("period", run.period, f"{remedy}, or give the number of periods", "too_large")


def _share(q: float) -> float:
    with Faults() as faults:
        return faults.number("q", q, least=0, most=1)
