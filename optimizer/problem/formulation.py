"""A problem as linear functions of the metrics, so that a search need not know what it optimises."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evaluator import Bools, Floats
from optimizer.problem.design_space import DesignSpace
from optimizer.problem.metrics import METRICS, Measure, Metrics
from optimizer.problem.statement import bound_on
from optimizer.problem.years import year_of

#: The kinds of measure that follow from the design alone, and never fall when a buffer grows.
CAPS = ("space", "buffers", "investment")
_ROUNDING = 1e-10


class Limit(NamedTuple):
    """`measure` may be no worse than `bound`. `name` is the field that sets it, of the buffer or group `place`."""

    name: str
    measure: Measure
    bound: float
    place: str | None = None

    @property
    def label(self) -> str:
        return f"{self.name} of {self.place}" if self.place else self.name


@dataclass(frozen=True, eq=False)
class Formulation:
    """An objective under limits. It judges the rows of any configuration; a search sizes the one of `domain`."""

    domain: DesignSpace
    objective: Measure
    limits: tuple[Limit, ...]

    def on(self, domain: DesignSpace) -> "Formulation":
        """For sizing one configuration. Where places are free, all its designs cost the same; the least space wins."""
        free = self.objective.kind == "investment" and not domain.is_priced
        return replace(self, domain=domain, objective=self.measure("space") if free else self.objective)

    def aiming_at(self, objective: Measure, *more: Limit) -> "Formulation":
        return replace(self, objective=objective, limits=(*self.limits, *more))

    def limited_by(self, *more: Limit) -> "Formulation":
        return replace(self, limits=(*self.limits, *more))

    def under(self, limits: Sequence[Limit]) -> "Formulation":
        return replace(self, limits=tuple(limits))

    def charging(self, cost: Measure, price: float) -> "Formulation":
        """The Lagrangian: the objective less a price on each unit of `cost`."""
        weights = self.objective.sign * self.objective.weights + cost.sign * price * cost.weights
        return self.aiming_at(Measure("priced", weights, 1, known=False))

    def measure(self, name: str) -> Measure:
        return self.domain.columns.measure(name)

    def weight(self, name: str) -> float:
        """What one unit of a metric adds to the merit."""
        return float(self.objective.sign * self.objective.weights[self.domain.columns.index[name]])

    @cached_property
    def known(self) -> Bools:
        """For each limit, whether it can be checked without an evaluation."""
        return np.array([limit.measure.known for limit in self.limits], dtype=bool)

    @cached_property
    def uses(self) -> set[str]:
        """The metrics on which the objective or a limit depends."""
        total = np.abs([self.objective.weights, *(limit.measure.weights for limit in self.limits)]).sum(axis=0)
        return {name for name, j in self.domain.columns.index.items() if total[j]}

    @cached_property
    def only_throughput(self) -> bool:
        """Whether no other evaluated metric counts, such as WIP or lead time."""
        columns = self.domain.columns
        return all(
            columns.index[name] < columns.evaluated.start for name in self.uses - {"throughput", "output_quantile"}
        )

    @cached_property
    def minds_inventory(self) -> bool:
        """Whether an evaluated metric counts that gets worse as buffers grow."""
        good = {metric.name for metric in METRICS if metric.sign > 0}
        return any(self.domain.columns.index[name] >= self.domain.columns.evaluated.start for name in self.uses - good)

    @property
    def aims_at_output(self) -> bool:
        """Whether the objective is the throughput or the service alone, so that it gains from every place."""
        return self.objective.kind in ("throughput", *self.domain.columns.services)

    @cached_property
    def main_metric(self) -> str:
        """What buffers are there for: the service if that counts, and else the throughput."""
        return next((name for name in self.domain.columns.services if name in self.uses), "throughput")

    @cached_property
    def counts_buffers(self) -> bool:
        """Whether it matters which buffers exist."""
        measures = (self.objective, *(limit.measure for limit in self.limits))
        return any(self.domain.coefficients(measure)[1].any() for measure in measures)

    @property
    def prices_space(self) -> bool:
        """Whether the objective itself charges for every place, so that none is idle in the best design."""
        kind, domain = self.objective.kind, self.domain
        return kind == "space" or (kind == "investment" and bool(domain.prices[: domain.buffers].all()))

    @cached_property
    def free_sizes(self) -> Floats:
        """Where money counts and space does not, today's places cost nothing. Trimming stays above these sizes."""
        money = "investment" in self.uses or self.objective.kind == "profit"
        space = self.counts_buffers or self.weight("space") or any(x.measure.kind == "space" for x in self.limits)
        return self.domain.floor(self.domain.owned) if money and not space else self.domain.low

    @cached_property
    def is_smooth(self) -> bool:
        """Whether places are all alike, and throughput is traded against their number alone."""
        domain, b = self.domain, self.domain.buffers
        alike = not (domain.listed or domain.decided_loops) and len(set(zip(domain.step[:b], domain.footprint))) == 1
        if "investment" in self.uses and domain.is_priced:
            alike = alike and not np.ptp(domain.prices[:b]) and bool((domain.low >= domain.owned).all())
        return b < 2 or (alike and self.only_throughput and not self.counts_buffers and "changes" not in self.uses)

    @cached_property
    def max_changes(self) -> int | None:
        return min((int(limit.bound) for limit in self.limits if limit.measure.kind == "changes"), default=None)

    def movable(self, design: Floats) -> Bools:
        """The sizes that may move. Once all the changes that are allowed are made, the other buffers must stay."""
        movable = np.ones(len(design), dtype=bool)
        if self.max_changes is not None and (changed := self.domain.changed(design)).sum() >= self.max_changes:
            movable[: self.domain.buffers] = changed
        return movable

    def merit(self, metrics: Metrics) -> Any:
        """The objective, as a value to maximise."""
        return self.objective.sign * self.objective.of(metrics)

    def scale(self, metrics: Metrics) -> float:
        """What a share of the objective is a share of. For profit, which may be near 0, that is the revenue."""
        return float(max(abs(self.merit(metrics)), abs(metrics["throughput"] * self.weight("throughput"))))

    def excess(self, metrics: Metrics) -> Floats:
        """By what fraction each limit is exceeded, a column a limit; at most 0 where it holds."""
        weights, bounds = self._rows
        return metrics.values @ weights - bounds

    def holds(self, metrics: Metrics) -> Bools:
        return np.asarray((self.excess(metrics) <= 0).all(axis=-1) & metrics.usable)

    def fits(self, designs: Floats) -> Bools:
        """Whether designs keep the limits that need no evaluation."""
        return np.asarray((self.excess(self.domain.metrics(designs))[..., self.known] <= 0).all(axis=-1))

    def best(self, *candidates: Metrics) -> Metrics:
        """The best of all these rows."""
        rows = Metrics.stack(*candidates)
        return rows[self.argbest(rows)].copy()

    def argbest(self, metrics: Metrics) -> int:
        """The best row, and the first among equals. Limits come before convergence, and that before the objective.

        Equal objectives go to the design with more room under its limits, from which a search can go further; then
        to the least space, and then to the fewest pallets.
        """
        rows = np.arange(len(metrics))
        for rank in self._ranks(metrics):
            ranks = rank[rows]
            rows = rows[ranks == ranks.min()]
            if len(rows) == 1:
                break
        return int(rows[0])

    def _ranks(self, metrics: Metrics) -> Iterator[Floats]:
        excess = self.excess(metrics)
        over = np.maximum(excess, 0)
        yield metrics["unusable"]
        yield over @ self.known
        yield _coarse(over @ ~self.known)
        yield metrics["unconverged"]
        yield -_coarse(self.merit(metrics))
        yield _coarse(1 + excess[:, ~self.known].max(axis=1, initial=-1))
        yield metrics["space"]
        yield metrics.sizes[:, self.domain.buffers :].sum(axis=1)

    @cached_property
    def _rows(self) -> tuple[Floats, Floats]:
        scales = np.array([-limit.measure.sign / (abs(limit.bound) or 1) for limit in self.limits])
        weights = np.reshape([limit.measure.weights for limit in self.limits], (-1, self.domain.columns.width))
        return weights.T * scales, np.array([limit.bound for limit in self.limits]) * scales + _ROUNDING


def _coarse(values: Floats) -> Floats:
    """Round to about eight digits, so that an evaluator's last digits do not pass for a gain."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**27), exponent - 27)


def formulation_of(domain: DesignSpace) -> Formulation:
    problem, columns = domain.problem, domain.columns
    if problem.objective != "profit":
        return Formulation(domain, columns.measure(str(problem.objective)), tuple(_limits(domain)))
    holding = {"holding_costs": -1} if "holding_costs" in columns.index else {"wip": -float(problem.holding_cost or 0)}
    terms = {"throughput": problem.revenue or 0, "space": -float(problem.space_cost or 0), "fixed_costs": -1, **holding}
    if problem.payback is not None and (year := year_of(domain.line, problem.hours_per_year)):
        terms["investment"] = -1 / (float(problem.payback) * year)
    return Formulation(domain, columns.measure("profit", terms, sign=1), tuple(_limits(domain)))


def _limits(domain: DesignSpace) -> Iterator[Limit]:
    """In the order in which they are blamed: each is in the way if it cannot be met under those before it."""
    problem, measure = domain.problem, domain.columns.measure

    def given(*pairs: tuple[str, str]) -> Iterator[Limit]:
        bounds = ((field, metric, getattr(problem, field)) for field, metric in pairs)
        return (Limit(field, measure(metric), bound) for field, metric, bound in bounds if bound is not None)

    yield from given(("max_buffers", "buffers"))
    for group, bound in (problem.max_group_space or {}).items():
        yield Limit("max_group_space", measure("space", {f"space of {group}": 1}), bound, group)
    yield from given(("max_space", "space"), ("budget", "investment"))
    for loop in domain.loops:
        yield Limit(loop.key, measure("room", {f"room for {loop.variable.name}": 1}, sign=1), 0, loop.track)
    yield from given(("max_changes", "changes"))
    for b, bound in domain.columns.level_limits.items():
        name = domain.line.buffers[b].name
        yield Limit("max_level", measure("level", {f"level of {name}": 1}), bound, name)
    yield from given(*((metric.limit, metric.name) for metric in METRICS if bound_on(problem, metric) is not None))
