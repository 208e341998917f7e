"""The true metrics of designs: simulated on random numbers that the search has not seen, unless its own are exact."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from evaluator import Floats, Line, Performance, simulation
from optimizer.evaluators import Correction
from optimizer.problem import METRICS, USUAL_SERVICE_LEVEL, Formulation, Measure, Metrics
from optimizer.study import Study


class Params:
    #: The half-width, as a share of throughput, of a result that is only reported; and the work that one may take.
    precision = 0.0025
    seconds = 1.5
    #: The half-width that decides a limit on a buffer's level, as a share of it. `METRICS` has those of other limits.
    level_precision = 0.005
    #: Quantiles are measured on so many periods in each of 8 replications; on fewer if that takes more work than this.
    periods = (25, 600)
    quantile_seconds = 1.0
    #: Without a period of the problem's, one is the time for so many parts.
    parts_a_period = 500


class Reference:
    """A design is given as its row of metrics. All are simulated on common random numbers, those of one `stream`.

    Without `verify`, and for an exact evaluator, the search's own results stand for the true ones.
    """

    def __init__(self, study: Study, verify: bool, *, stream: int = 1, replications: int = 32) -> None:
        # No evaluator gives a quantile, so a limit on one is always checked.
        self.study, self.verify, self._seed = study, verify or bool(study.columns.quantiles), study.seed + stream
        self.simulates = bool(study.columns.quantiles) or (verify and not study.today.cache.evaluator.exact)
        curves, self._runs = bool(study.columns.services), None
        if self.simulates:
            self._runs = simulation.PairedRuns(self._seed, replications, study.n_jobs, service_curves=curves)
        self._quantiles: dict[bytes, dict[str, float]] = {}
        self._lines: dict[bytes, Line] = {}
        self._unsimulated: dict[bytes, Performance | None] = {}

    def result(self, design: Metrics) -> Performance | None:
        """None if the design has not been checked, or deadlocks."""
        return self._runs.performance(self._line(design)) if self._runs else self._unsimulated.get(design.key)

    def verified(self, design: Metrics) -> Performance | None:
        return self.result(design) if self.verify else None

    def deadlocks(self, design: Metrics) -> bool:
        return self._runs.deadlocks(self._line(design)) if self._runs else self._unsimulated.get(design.key, 0) is None

    def metrics(self, design: Metrics) -> Metrics:
        result = self.result(design)
        assert result is not None
        metrics = self.study.of(design).judged(design.sizes, result)
        for name, value in self.quantiles(design).items():
            metrics[name] = value
        return metrics

    def quantiles(self, design: Metrics) -> dict[str, float]:
        """Those that the problem limits, of a design that has been checked: by name, at the problem's service level."""
        names, problem = self.study.columns.quantiles, self.study.problem
        if not names or self.result(design) is None:
            return {}
        if design.key not in self._quantiles:
            level, line = float(problem.service_level or USUAL_SERVICE_LEVEL), self._line(design)
            period = problem.period or Params.parts_a_period / self.study.today.line_ceiling
            run = simulation.VariationRun(line, period, seed=self._seed, lead_times="lead_time_quantile" in names)
            run.extend(np.clip(Params.quantile_seconds / run.seconds_per_period, *Params.periods))
            found = {"output_quantile": float(np.quantile(run.outputs, 1 - level, method="lower"))}
            if "lead_time_quantile" in names:
                found["lead_time_quantile"] = float(run.lead_times.quantiles(level).mean())
            self._quantiles[design.key] = {name: found[name] for name in names}
        return self._quantiles[design.key]

    def with_least_stock(self, design: Metrics) -> Floats | None:
        """Its sizes with the least finished stock that keeps the limits on service, if its one run shows that."""
        goal, run, stocks = self.study.of(design).goal, self._run(design), self.study.of(design).domain.stocks
        targets = {x.measure.kind: x.bound for x in goal.limits if x.measure.kind in goal.domain.columns.services}
        if not (run and targets and len(stocks) == 1 and run.keeps_up and (curve := run.service_curve())):
            return None
        return goal.domain.ceil(
            np.where(np.arange(len(goal.domain)) == stocks[0], curve.least_stock(**targets), design.sizes)
        )

    def holds(self, design: Metrics) -> bool:
        """Whether a design has been checked, and keeps the user's limits."""
        return self.result(design) is not None and bool(self.study.goal.holds(self.metrics(design)))

    def beats(self, design: Metrics, other: Metrics) -> bool:
        """Whether both are simulated, `design` holds, and `other` does not or is worse beyond noise and tolerance."""
        if not (self.simulates and self.holds(design) and self.result(other)):
            return False
        goal = self.study.of(other).goal
        lead = goal.merit(self.metrics(design)) - goal.merit(self.metrics(other))
        doubt = self.noise(design, goal.objective, other) + self.study.tolerance * goal.scale(other)
        return bool(lead > doubt) or not self.holds(other)

    def seconds(self, design: Metrics) -> float:
        """The work that a design has taken."""
        return run.seconds if (run := self._run(design)) else 0

    def check(self, designs: Iterable[Metrics], seconds: float = Params.seconds, like: Metrics | None = None) -> None:
        """Precise enough for a report, unless that takes over `seconds` a design; and for as long as `like` has run."""
        designs = [design for design in designs if not self.deadlocks(design)]
        if not self._runs:
            for design in designs:
                (self._unsimulated[design.key],) = self.study.of(design).cache.evaluator.performances(
                    design.sizes[None]
                )
        elif lines := list(map(self._line, designs)):
            # Very rare stops are waited for only where a limit hangs on them.
            self._runs.refine(lines, Params.precision, seconds, rare_stops=not self.study.goal.known.all())
            if like is not None and (run := self._run(like)):
                self._runs.extend(lines, run.parts)

    def extend_until(self, design: Metrics, decided: Callable[[], bool], precision: float, seconds: float) -> None:
        if self._runs:
            self._runs.extend_until(self._line(design), decided, precision, seconds)

    def equalize(self, designs: Iterable[Metrics], seconds: float = math.inf) -> None:
        if self._runs:
            self._runs.equalize([self._line(design) for design in designs if self._run(design)], seconds)

    def noise(self, design: Metrics, measure: Measure, other: Metrics | None = None) -> float:
        """The 95% half-width of a measure of a design, or of its difference from that of `other`."""
        checked = [(each, run) for each in (design, other) if each is not None and (run := self._run(each))]
        values = [measure.of(self.observations(each)) for each, _ in checked]
        if len(checked) == 2 and checked[0][1].parts == checked[1][1].parts:
            return float(simulation.half_width(values[0] - values[1]))
        return math.hypot(*(float(simulation.half_width(each)) for each in values))

    def observations(self, design: Metrics) -> Metrics:
        """A row for each replication of a simulated design."""
        run = self._run(design)
        assert run
        seen = run.observations
        return self.study.of(design).domain.metrics(np.tile(design.sizes, (len(seen.throughput), 1)), seen)

    def limit_noise(self, design: Metrics) -> tuple[Floats, Floats]:
        """For each limit: the half-width of its metric, and the half-width that is fine enough to decide it."""
        limits, shares = self.study.goal.limits, {metric.name: metric.precision for metric in METRICS}
        noise = [0 if limit.measure.known else self.noise(design, limit.measure) for limit in limits]
        fine = [abs(limit.bound) * shares.get(limit.measure.kind, Params.level_precision) for limit in limits]
        # The run behind a quantile has a set length, so it counts as fine enough.
        is_quantile = [limit.measure.kind in self.study.columns.quantiles for limit in limits]
        return np.where(is_quantile, fine, noise), np.array(fine)

    def corrected_goal(self, estimated: Metrics, push: float = 1) -> Formulation:
        """The goal for the search's evaluator, by its error at a design that has been checked."""
        configuration, margins = self.study.of(estimated), np.minimum(*self.limit_noise(estimated))
        correction = Correction(estimated, self.metrics(estimated))
        return correction.aim(configuration.goal, configuration.line_ceiling, margins, push)

    def _run(self, design: Metrics) -> "simulation.Run | None":
        return self._runs.run(self._line(design)) if self._runs else None

    def _line(self, design: Metrics) -> Line:
        if design.key not in self._lines:
            self._lines[design.key] = self.study.of(design).domain.line_with(design.sizes)
        return self._lines[design.key]
