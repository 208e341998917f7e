"""The sizes that one configuration of a line may have, and the metrics that follow from them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from evaluator import Bools, Floats, Line
from optimizer.problem.metrics import METRICS, Columns, Measure, Metrics
from optimizer.problem.statement import Problem, bound_on
from optimizer.problem.variables import Picks, Variable, capacities_of, loops_of, picked


def columns_of(problem: Problem, lines: Sequence[Line], choices: Sequence[Variable]) -> Columns:
    """The columns that a problem needs. `lines` are the line itself, and then that line with single options."""
    line, loops = lines[0], loops_of(lines[0], problem)
    buffers = [(b, buffer) for each in reversed(lines) for b, buffer in enumerate(each.buffers)]
    level_limits = dict(sorted({b: each.max_level for b, each in buffers if each.max_level is not None}.items()))
    known = ["space", "buffers", "changes", "investment", "fixed_costs"]
    known += [f"space of {group}" for group in problem.max_group_space or ()]
    known += [f"room for {loop.variable.name}" for loop in loops]
    known += [variable.name for variable in choices if variable.kind != "upgrade"]
    evaluated = [x.name for x in METRICS if x.always or x.name == problem.objective or bound_on(problem, x) is not None]
    evaluated += [f"level of {line.buffers[b].name}" for b in level_limits]
    if problem.objective == "profit" and any(each.holding_cost is not None for _, each in buffers):
        evaluated.append("holding_costs")
    return Columns(len(line.buffers) + len(loops), len(choices), known, evaluated, level_limits)


class DesignSpace:
    """The designs of one configuration. `line` already has the options that `picks` selects among the `choices`.

    Here a design is an array of sizes: each buffer's capacity, and then the pallets of each loop. The attributes `low`,
    `high`, `step`, `footprint` and `prices` have an entry for each size. With `keeps_places`, no buffer gets smaller
    than it is today, unless its places can do harm.
    """

    def __init__(
        self,
        line: Line,
        problem: Problem,
        columns: Columns,
        choices: Sequence[Variable] = (),
        picks: Picks = (),
        *,
        keeps_places: bool = False,
    ) -> None:
        self.line, self.problem, self.columns, self.choices, self.picks = line, problem, columns, choices, picks
        self.buffers, self.loops = len(line.buffers), loops_of(line, problem)
        self.decided_loops = [loop for loop in self.loops if loop.variable.low < loop.variable.high]
        self.variables = [*capacities_of(line, problem), *(loop.variable for loop in self.loops)]
        table = [(each.low, each.high, each.step, each.footprint, each.price) for each in self.variables]
        self.low, self.high, self.step, self.footprint, self.prices = np.array(table, dtype=float).reshape(-1, 5).T
        self.listed = {j: np.array(each.listed, dtype=float) for j, each in enumerate(self.variables) if each.listed}
        #: The size at which a buffer does not exist, and the places that need not be paid for.
        self.bare = self._padded(line.least_capacities)
        self.owned = self._padded([buffer.capacity or 0 for buffer in line.buffers])
        #: The positions of the customers' buffers, which hold finished stock.
        self.stocks = [line.caller_buffers[customer.name] for customer in line.customers]
        #: What the picked options cost.
        self.spent = float(sum(option.cost for _, option in picked(choices, picks)))
        self.is_priced = bool(self.prices.any())
        #: Whether a place can cost throughput, as it does on a conveyor that it makes longer.
        self.places_can_harm = any(buffer.travel_per_place for buffer in line.buffers)
        self.high = self.floor(self.high)
        self.high = self.ceil(self.useful(self.high))
        if keeps_places:
            self.low = self.floor(self.owned * self._padded([not buffer.travel_per_place for buffer in line.buffers]))
            self.listed = {j: sizes[sizes >= self.low[j]] for j, sizes in self.listed.items()}

    def __len__(self) -> int:
        return len(self.low)

    def floor(self, designs: Floats) -> Floats:
        """The largest allowed values that do not exceed these; the lowest where there is none."""
        snapped = np.maximum(np.floor(np.minimum(designs, self.high) / self.step) * self.step, self.low)
        for j, sizes in self.listed.items():
            snapped[..., j] = sizes[np.maximum(np.searchsorted(sizes, designs[..., j], side="right") - 1, 0)]
        return snapped

    def ceil(self, designs: Floats) -> Floats:
        """The smallest allowed values that are not below these; the highest where there is none."""
        snapped = np.minimum(np.ceil(designs / self.step) * self.step, self.high)
        snapped = np.where(designs <= self.low, self.low, snapped)
        for j, sizes in self.listed.items():
            snapped[..., j] = sizes[np.minimum(np.searchsorted(sizes, designs[..., j]), len(sizes) - 1)]
        return snapped

    def allows(self, designs: Floats) -> Bools:
        return np.asarray((self.floor(designs) == designs).all(axis=-1))

    def useful(self, design: Floats) -> Floats:
        """The largest values worth trying beside `design`: no buffer of a loop needs more room than its pallets."""
        most = self.high.copy()
        for loop in self.loops:
            on = np.flatnonzero(loop.per_place)
            most[on] = np.minimum(most[on], self.bare[on] + 1 + np.ceil(design[loop.column] / loop.per_place[on]))
        return most

    def has_room(self, designs: Floats) -> Bools:
        """Whether the pallets of every loop can move."""
        room = np.ones(designs.shape[:-1], dtype=bool)
        for loop in self.loops:
            room &= designs[..., loop.column] <= loop.holds(designs)
        return room

    def changed(self, designs: Floats) -> Bools:
        """For each buffer, whether it would have to be rebuilt. Adding or removing pallets rebuilds none."""
        today = np.nan if self.today is None else self.today[: self.buffers]
        return np.asarray(designs[..., : self.buffers] != today)

    def investment(self, designs: Floats) -> Floats:
        """Taking a place away refunds nothing."""
        return self.spent + np.maximum(designs - self.owned, 0) @ self.prices

    @cached_property
    def today(self) -> Floats | None:
        """The line's own design, which need not be an allowed one."""
        return None if self.line.capacities is None else np.array([each.today for each in self.variables], dtype=float)

    @property
    def near_today(self) -> Floats:
        """The allowed designs just below and just above today's. The one below may be too small to run."""
        if self.today is None:
            return np.empty((0, len(self)))
        return np.array([self.floor(self.today), self.ceil(self.today)])

    def line_with(self, design: Floats, line: Line | None = None) -> Line:
        """The configuration's line, or another `line` with the same buffers, with these sizes."""
        counts = {loop.track: int(design[loop.column]) for loop in self.loops}
        pallets = {track: count for track, count in counts.items() if track is not None}
        return (line or self.line).with_capacities(design[: self.buffers].tolist(), counts.get(None), pallets=pallets)

    def metrics(self, designs: Floats, result: Any = None) -> Metrics:
        """The rows of these designs. The evaluated metrics come from the attributes of `result`, or else are 0.

        A design whose throughput is not finite is unusable. What a user's own function does not report is 0.
        """
        columns, (per_unit, per_buffer, constant) = self.columns, self._linear
        metrics = Metrics(columns, np.zeros((*designs.shape[:-1], columns.width)))
        metrics.values[..., columns.sizes], metrics.values[..., columns.picks] = designs, self.picks
        metrics.values[..., columns.known] = designs @ per_unit + (designs > self.bare) @ per_buffer + constant
        metrics["changes"] = self.changed(designs).sum(axis=-1)
        metrics["investment"] = self.investment(designs) if self.is_priced else self.spent
        if result is not None:
            for name, values in self._evaluated(result).items():
                metrics[name] = values
            metrics["unconverged"] = np.logical_not(getattr(result, "converged", True))
            metrics["unusable"] = ~np.isfinite(result.throughput)
            metrics.values[~np.isfinite(metrics.values)] = 0
        return metrics

    def coefficients(self, measure: Measure) -> tuple[Floats, Floats, float]:
        """What a measure gains from one unit of each size and from each buffer that exists, and its constant part.

        The number of changes and the investment are not linear in the sizes, and are left out.
        """
        per_unit, per_buffer, constant = (each @ measure.weights[self.columns.known] for each in self._linear)
        return per_unit, per_buffer, float(constant)

    @cached_property
    def _linear(self) -> tuple[Floats, Floats, Floats]:
        """The coefficients of the known metrics, a column a metric."""
        n, buffers = len(self), self.line.buffers
        table = Metrics(self.columns, np.zeros((2 * n + 1, self.columns.width)))
        per_unit, per_buffer, constant = table[:n], table[n : 2 * n], table[2 * n]
        per_unit["space"] = self.footprint
        for group in self.problem.max_group_space or ():
            per_unit[f"space of {group}"] = self.footprint * self._padded([each.group == group for each in buffers])
        for loop in self.loops:
            per_unit[f"room for {loop.variable.name}"] = self._padded(loop.per_place) - (np.arange(n) == loop.column)
            constant[f"room for {loop.variable.name}"] = loop.spare
        for variable, option in picked(self.choices, self.picks):
            if variable.kind != "upgrade":
                constant[variable.name] = option.entry
        per_buffer["buffers"] = self._padded([1] * self.buffers)
        per_buffer["fixed_costs"] = self._padded([buffer.fixed_cost for buffer in buffers])
        known = table.values[:, self.columns.known].copy()
        return known[:n], known[n : 2 * n], known[2 * n]

    def _evaluated(self, result: Any) -> dict[str, Any]:
        index, buffers, levels = self.columns.index, self.line.buffers, np.asarray(result.levels)
        values = {each.name: getattr(result, each.follows or each.name) for each in METRICS if each.name in index}
        if "output_quantile" in values:
            values["output_quantile"] = values["output_quantile"] * self.problem.period
        if not levels.size:
            return values
        for b, bound in self.columns.level_limits.items():
            # An option may set another max_level. The level is scaled so that the problem's one limit still applies.
            own = buffers[b].max_level
            values[f"level of {buffers[b].name}"] = 0 if own is None else levels[..., b] * (bound / own if own else 1)
        if "holding_costs" in index:
            usual = float(self.problem.holding_cost or 0)
            extra = [0 if buffer.holding_cost is None else buffer.holding_cost - usual for buffer in buffers]
            values["holding_costs"] = usual * np.nan_to_num(result.wip) + levels @ extra
        return values

    def _padded(self, by_buffer: Any) -> Floats:
        """With 0 for the pallets of each loop."""
        return np.array([*by_buffer, *[0] * len(self.loops)], dtype=float)
