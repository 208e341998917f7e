"""A problem as linear functions of a design's figures, so that searches need not know what they are optimising."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaluator import Bools, Floats, Performance, Performances
from optimizer.problem.choices import Choices
from optimizer.problem.loops import Loop
from optimizer.problem.statement import Problem

# A row of figures holds the design, whether each buffer exists, each buffer's mean level, and then these.
INVESTMENT, CHANGES, THROUGHPUT, WIP, LEAD_TIME, UNCONVERGED, UNUSABLE = range(-7, 0)
_SINGLE_FIGURES = {
    "investment": INVESTMENT,
    "changes": CHANGES,
    "throughput": THROUGHPUT,
    "wip": WIP,
    "lead_time": LEAD_TIME,
}
#: The kinds of measure that follow from the design alone, and never fall when a buffer grows.
CAPS = ("space", "buffers", "investment")
#: The names of the limits that only an evaluation can check.
EVALUATED_LIMITS = ("max_level", "max_wip", "max_lead_time", "min_throughput")
_ROUNDING = 1e-10


def figure_count(choices: Choices) -> int:
    return 3 * len(choices) - INVESTMENT


def design_figures(choices: Choices, designs: Floats) -> Floats:
    """Figures with only those filled in that need no evaluation."""
    n = len(choices)
    figures = np.zeros((*designs.shape[:-1], figure_count(choices)))
    figures[..., :n], figures[..., n : 2 * n] = designs, designs > choices.bare
    figures[..., CHANGES] = choices.changed(designs).sum(axis=-1)
    figures[..., INVESTMENT] = choices.investment(designs) if choices.is_priced else choices.spent
    return figures


def evaluated_figures(choices: Choices, designs: Floats, result: Performance | Performances) -> Floats:
    """A design that deadlocks is unusable. What a user's own black box does not report is left at 0."""
    figures, first = design_figures(choices, designs), 2 * len(choices)
    levels = np.asarray(result.levels)
    figures[..., first : first + levels.shape[-1]] = levels
    figures[..., THROUGHPUT], figures[..., WIP], figures[..., LEAD_TIME] = (
        result.throughput,
        result.wip,
        result.lead_time,
    )
    figures[..., UNCONVERGED] = np.logical_not(result.converged)
    figures[..., UNUSABLE] = ~np.isfinite(result.throughput)
    figures[~np.isfinite(figures)] = 0
    return figures


class Measure(NamedTuple):
    """A weighted sum of a design's figures. `kind` gives its unit, and `sign` is 1 if more of it is better, else -1."""

    kind: str
    weights: Floats
    sign: int = -1

    @property
    def known(self) -> bool:
        """Whether it follows from the design alone."""
        return self.kind in (*CAPS, "room", "changes")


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
class Goal:
    """An objective under limits."""

    choices: Choices
    objective: Measure
    limits: tuple[Limit, ...]

    def aiming_at(self, objective: Measure, *more: Limit) -> "Goal":
        return replace(self, objective=objective, limits=(*self.limits, *more))

    def limited_by(self, *more: Limit) -> "Goal":
        return replace(self, limits=(*self.limits, *more))

    def charging(self, cost: Measure, price: float) -> "Goal":
        """The objective less a price on each unit of `cost`. A search cannot stall at that, as at a limit."""
        weights = self.objective.sign * self.objective.weights + cost.sign * price * cost.weights
        return self.aiming_at(Measure("priced", weights, 1))

    def under(self, limits: Sequence[Limit]) -> "Goal":
        return replace(self, limits=tuple(limits))

    @cached_property
    def known(self) -> Bools:
        """For each limit, whether it can be checked without an evaluation."""
        return np.array([limit.measure.known for limit in self.limits], dtype=bool)

    @cached_property
    def uses(self) -> Bools:
        """For each figure, whether the objective or a limit depends on it."""
        return np.abs([self.objective.weights, *(limit.measure.weights for limit in self.limits)]).sum(axis=0) > 0

    @property
    def minds_inventory(self) -> bool:
        return bool(self.uses[[WIP, LEAD_TIME]].any()) or self.minds_levels

    @property
    def minds_levels(self) -> bool:
        return bool(self.uses[2 * len(self.choices) : 3 * len(self.choices)].any())

    @property
    def prices_space(self) -> bool:
        """Whether the objective itself charges for every place, so that none is idle in the best design."""
        kind, choices = self.objective.kind, self.choices
        return kind == "space" or (kind == "investment" and bool(choices.prices[: choices.buffers].all()))

    @cached_property
    def is_smooth(self) -> bool:
        """Whether places are all alike, and throughput is traded against their number alone."""
        choices, n = self.choices, len(self.choices)
        alike = not choices.listed and len(set(zip(choices.step, choices.footprint))) == 1
        if self.uses[INVESTMENT] and choices.is_priced:
            alike = alike and not np.ptp(choices.prices) and bool((choices.low >= choices.owned).all())
        counts_buffers = self.uses[n : 2 * n].any() or self.uses[CHANGES]
        return choices.buffers < 2 or (alike and not counts_buffers and not self.minds_inventory)

    @cached_property
    def max_changes(self) -> int | None:
        return min((int(limit.bound) for limit in self.limits if limit.measure.kind == "changes"), default=None)

    def movable(self, design: Floats) -> Bools:
        """The columns that may move. Once all the changes that are allowed are made, the other buffers must stay."""
        movable = np.ones(len(design), dtype=bool)
        if self.max_changes is not None and (changed := self.choices.changed(design)).sum() >= self.max_changes:
            movable[: self.choices.buffers] = changed
        return movable

    @cached_property
    def _rows(self) -> tuple[Floats, Floats]:
        scales = np.array([-limit.measure.sign / (abs(limit.bound) or 1) for limit in self.limits])
        weights = np.reshape([limit.measure.weights for limit in self.limits], (-1, len(self.objective.weights)))
        return weights.T * scales, np.array([limit.bound for limit in self.limits]) * scales + _ROUNDING

    def merit(self, figures: Floats) -> Floats:
        """The objective, as a value to maximise."""
        return figures @ (self.objective.sign * self.objective.weights)

    def scale(self, figures: Floats) -> float:
        """What a share of the objective is a share of. For profit, which may be near 0, that is the revenue."""
        weights = self.objective.weights
        return float(max(abs(figures @ weights), abs(figures[THROUGHPUT] * weights[THROUGHPUT])))

    def excess(self, figures: Floats) -> Floats:
        """By what fraction each limit is exceeded, a column a limit; at most 0 where it holds."""
        weights, bounds = self._rows
        return figures @ weights - bounds

    def holds(self, figures: Floats) -> Bools:
        return np.asarray((self.excess(figures) <= 0).all(axis=-1) & (figures[..., UNUSABLE] == 0))

    def fits(self, designs: Floats) -> Bools:
        """Whether designs keep the limits that need no evaluation."""
        return np.asarray((self.excess(design_figures(self.choices, designs))[..., self.known] <= 0).all(axis=-1))

    def best(self, figures: Floats) -> int:
        """The best row, and the first among equals. Limits come before convergence, and that before the objective.

        Equal objectives go to the design with more room under its limits, from which a search can go further; then
        to the least space, and then to the fewest pallets.
        """
        rows = np.arange(len(figures))
        for rank in self._ranks(figures):
            ranks = rank[rows]
            rows = rows[ranks == ranks.min()]
            if len(rows) == 1:
                break
        return int(rows[0])

    def _ranks(self, figures: Floats) -> Iterator[Floats]:
        excess = self.excess(figures)
        over = np.maximum(excess, 0)
        yield figures[:, UNUSABLE]
        yield over @ self.known
        yield _coarse(over @ ~self.known)
        yield figures[:, UNCONVERGED]
        yield -_coarse(self.merit(figures))
        yield _coarse(1 + excess[:, ~self.known].max(axis=1, initial=-1))
        yield figures[:, : len(self.choices)] @ self.choices.footprint
        yield figures[:, self.choices.buffers : len(self.choices)].sum(axis=1)


def _coarse(values: Floats) -> Floats:
    """Round to about eight digits, so that an evaluator's last digits do not pass for a gain."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**27), exponent - 27)


def measure_of(choices: Choices, kind: str, among: Sequence[bool] | None = None) -> Measure:
    """A single figure; or the space, number or level of the buffers, or of those marked in `among`."""
    n, count = len(choices), choices.buffers
    weights = np.zeros(figure_count(choices))
    if kind in ("space", "buffers", "level"):
        first = n * ("space", "buffers", "level").index(kind)
        each = choices.footprint[:count] if kind == "space" else 1
        weights[first : first + count] = each * (np.ones(count) if among is None else np.array(among))
    else:
        weights[_SINGLE_FIGURES[kind]] = 1
    return Measure(kind, weights, 1 if kind == "throughput" else -1)


def goal_of(choices: Choices, problem: Problem) -> Goal:
    """The goal of a resolved problem."""
    kind = str(problem.objective)
    if kind == "investment" and not choices.is_priced:
        # The upgrades are settled and places are free, so all designs cost the same.
        kind = "space"
    objective = _profit(choices, problem) if kind == "profit" else measure_of(choices, kind)
    return Goal(choices, objective, tuple(_limits(choices, problem)))


def _profit(choices: Choices, problem: Problem) -> Measure:
    n, holding = len(choices), float(problem.holding_cost or 0)
    weights = -float(problem.space_cost or 0) * measure_of(choices, "space").weights
    weights[THROUGHPUT], weights[WIP] = problem.revenue or 0, -holding
    for b, buffer in enumerate(choices.line.buffers):
        weights[n + b] = -buffer.fixed_cost
        if buffer.holding_cost is not None:
            weights[2 * n + b] = holding - buffer.holding_cost
    return Measure("profit", weights, 1)


def _limits(choices: Choices, problem: Problem) -> Iterator[Limit]:
    """In the order in which they are blamed: each is in the way if it cannot be met under those before it."""
    line = choices.line
    if problem.max_buffers is not None:
        yield Limit("max_buffers", measure_of(choices, "buffers"), problem.max_buffers)
    for group, bound in (problem.max_group_space or {}).items():
        yield Limit(
            "max_group_space", measure_of(choices, "space", [b.group == group for b in line.buffers]), bound, group
        )
    if problem.max_space is not None:
        yield Limit("max_space", measure_of(choices, "space"), problem.max_space)
    if problem.budget is not None:
        yield Limit("budget", measure_of(choices, "investment"), problem.budget)
    for loop in choices.loops:
        yield _room(choices, loop)
    if problem.max_changes is not None:
        yield Limit("max_changes", measure_of(choices, "changes"), problem.max_changes)
    for buffer in line.buffers:
        if buffer.max_level is not None:
            level = measure_of(choices, "level", [other is buffer for other in line.buffers])
            yield Limit("max_level", level, buffer.max_level, buffer.name)
    for name in ("max_wip", "max_lead_time", "min_throughput"):
        if (value := getattr(problem, name)) is not None:
            yield Limit(name, measure_of(choices, name[4:]), value)


def _room(choices: Choices, loop: Loop) -> Limit:
    """The loop's places, less its pallets, must leave one free."""
    weights, needed = np.zeros(figure_count(choices)), loop.free_place - loop.on_machines
    weights[: choices.buffers] = loop.per_place
    if loop.column is None:
        needed += loop.today
    else:
        weights[loop.column] = -1
    return Limit(loop.key, Measure("room", weights, 1), needed, loop.track)
