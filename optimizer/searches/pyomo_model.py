"""A goal as a mixed-integer programme. Sizes and costs are exact; what needs an evaluation is known through cuts."""

import threading
from typing import Any

import numpy as np
import pyomo.environ as pyo

from evaluator import Floats
from optimizer.problem.choices import Choices
from optimizer.problem.goal import CHANGES, INVESTMENT, THROUGHPUT, Goal, Limit
from optimizer.searches.highs import Row, maximize, rows_of
from optimizer.searches.own_constraints import Constraints, OwnConstraints

# A limit that needs an evaluation may be exceeded at this price, so that rough cuts never leave the model without a
# solution. The objective is scaled to about 1.
_PRICE = 1e4
# Pyomo keeps some state for the whole process while it builds and transforms a model.
BUILDING = threading.RLock()


def decisions(choices: Choices, high: Floats) -> tuple[Any, list[Any]]:
    """The model that a user's constraints see, and its variable for each column of a design.

    It has `capacity[NAME]` and `exists[NAME]` for each buffer, and `population` and each return track's `pallets[NAME]`
    where they are decisions. `upgrade[NAME]` is 1 for each of the line's offers that is bought.
    """
    model, names = pyo.ConcreteModel(), [buffer.name for buffer in choices.line.buffers]
    model.capacity = pyo.Var(names, domain=pyo.NonNegativeIntegers)
    model.exists = pyo.Var(names, domain=pyo.Binary)
    if choices.offers:
        model.upgrade = pyo.Var([offer.name for offer in choices.offers], domain=pyo.Binary)
    columns = list(model.capacity.values())
    if choices.decides_population:
        model.population = pyo.Var(domain=pyo.NonNegativeIntegers)
        columns.append(model.population)
    if choices.decided_tracks:
        model.pallets = pyo.Var(choices.decided_tracks, domain=pyo.NonNegativeIntegers)
        columns += model.pallets.values()
    for column, least, most in zip(columns, choices.low.tolist(), high.tolist(), strict=True):
        column.bounds = least, most
    return model, columns


class Designs:
    """The designs up to `high` that keep the allowed sizes, the limits on them, and the user's constraints.

    The upgrades are those of the goal's line, unless the model is for `buying` them.
    """

    def __init__(self, goal: Goal, high: Floats, constraints: Constraints | None, *, buying: bool = False) -> None:
        self.choices, self.high, self._uses = goal.choices, high, goal.uses
        with BUILDING:
            model, self.columns = decisions(goal.choices, high)
            self.exists = list(model.exists.values())
            self.upgrades = dict(model.upgrade.items()) if goal.choices.offers else {}
            self._own = OwnConstraints(model, constraints or (lambda _: None))
            # The search's variables stand apart, where the user's function can neither use nor replace them.
            sizes = self._sizes([limit for limit in goal.limits if limit.measure.known])
        # Whatever domain the user gave them, these are whole numbers.
        for variable in (*self.columns, *self.exists, *self.upgrades.values()):
            variable.bounds, variable.domain = variable.bounds, pyo.Integers
        self._variables = [*self._own.variables, *sizes.component_data_objects(pyo.Var)]
        self._rows = [*self._own.rows, *rows_of(sizes)]
        for offer in goal.choices.offers:
            bought = float(offer in goal.choices.bought)
            self._rows.append(Row((self.upgrades[offer.name],), [1.0], *((0, 1) if buying else (bought, bought))))

    def _sizes(self, limits: list[Limit]) -> Any:
        model, choices = pyo.ConcreteModel(), self.choices
        model.steps = pyo.VarList(domain=pyo.NonNegativeIntegers)
        model.spent = pyo.Var(bounds=(choices.spent, choices.spent))
        model.rules = pyo.ConstraintList()
        for j, (size, exists) in enumerate(zip(self.columns, self.exists)):
            model.rules.add((0, exists, 1))
            model.rules.add(size - choices.bare[j] <= (self.high[j] - choices.bare[j]) * exists)
            model.rules.add(size - choices.bare[j] >= exists)
            if j in choices.listed:
                picks = [model.steps.add() for _ in choices.listed[j]]
                model.rules.add(sum(picks) == 1)
                model.rules.add(size == sum(float(value) * pick for value, pick in zip(choices.listed[j], picks)))
            elif choices.step[j] > 1:
                multiple = choices.step[j] * model.steps.add()
                if odd := choices.low[j] % choices.step[j]:
                    # The lowest size is allowed although it is no multiple of the step.
                    lowest = model.steps.add()
                    model.rules.add(lowest <= 1)
                    model.rules.add(size <= self.high[j] - (self.high[j] - choices.low[j]) * lowest)
                    multiple += odd * lowest
                model.rules.add(size == multiple)
        self._changes, self._investment = self._count_changes(model), self._count_money(model)
        for limit in limits:
            if limit.measure.weights.any():
                model.rules.add(limit.measure.sign * (limit.bound - self.weighted(limit.measure.weights)) <= 0)
        return model

    def _count_changes(self, model: Any) -> Any:
        """At least the number of buffers that differ from today's, where the goal minds that."""
        choices, changes = self.choices, 0
        if choices.today is not None and self._uses[CHANGES]:
            for j, size in enumerate(self.columns[: choices.buffers]):
                changed, today = model.steps.add(), float(choices.today[j])
                model.rules.add(changed <= 1)
                model.rules.add(size - today <= max(self.high[j] - today, 0) * changed)
                model.rules.add(today - size <= today * changed)
                changes += changed
        return changes

    def _count_money(self, model: Any) -> Any:
        """At least the investment, where the goal minds that."""
        choices, money = self.choices, model.spent
        for j in np.flatnonzero(choices.prices * self._uses[INVESTMENT]):
            added = model.steps.add()
            model.rules.add(self.columns[j] - float(choices.owned[j]) <= added)
            money += float(choices.prices[j]) * added
        return money

    def weighted(self, weights: Floats) -> Any:
        """The part of a measure that follows from the design alone."""
        terms = [*zip(weights.tolist(), [*self.columns, *self.exists])]
        terms += [(float(weights[CHANGES]), self._changes), (float(weights[INVESTMENT]), self._investment)]
        return sum(w * x for w, x in terms if w)

    def nearest(self, target: Floats) -> Floats | None:
        """The design with the least sum of distances from `target`; None if there is no design."""
        with BUILDING:
            model = pyo.ConcreteModel()
            model.distance = pyo.Var(range(len(self.columns) + 1), bounds=(0, None))
            model.rules = pyo.ConstraintList()
        for column, aim, distance in zip(self.columns, target.tolist(), model.distance.values()):
            model.rules.add(column - aim <= distance)
            model.rules.add(aim - column <= distance)
        return self.best(model, -sum(model.distance.values()), self.choices.low, self.high, np.inf)

    def best(self, model: Any, worth: Any, low: Floats, high: Floats, seconds: float) -> Floats | None:
        """The design of most `worth` from `low` to `high`, under the further constraints of `model`."""
        region = [Row((column,), [1.0], least, most) for column, least, most in zip(self.columns, low, high)]
        variables = [*self._variables, *model.component_data_objects(pyo.Var)]
        if not maximize(worth, variables, [*self._rows, *region, *rows_of(model)], seconds):
            return None
        design = self.choices.floor(np.array([column.value for column in self.columns], dtype=float))
        # The check is of the design that will be evaluated, not of the solver's picture of it.
        for variable, value in zip([*self.columns, *self.exists], [*design, *(design > self.choices.bare)]):
            variable.set_value(float(value), skip_validation=True)
        self._own.check()
        return design


class Master:
    """The objective and the limits that need an evaluation, as far as the evaluations so far reveal them."""

    def __init__(self, goal: Goal, designs: Designs, typical: Floats) -> None:
        """`typical` are figures that set the scales, since HiGHS has absolute tolerances."""
        self.designs, self.unit = designs, typical[THROUGHPUT] or 1
        limits = [limit for limit in goal.limits if not limit.measure.known]
        self.measures = [goal.objective, *(limit.measure for limit in limits)]
        with BUILDING:
            self.model = model = pyo.ConcreteModel()
            model.throughput = pyo.Var(bounds=(-1e3, 1e3))
            model.excess = pyo.Var(range(len(limits)), bounds=(0, None))
            model.cuts, model.limits = pyo.ConstraintList(), pyo.ConstraintList()
            # The part of a measure that depends on inventory is linear in the design, with new slopes each round.
            terms = range(len(designs.columns) + 1)
            model.slope = pyo.Param(range(len(self.measures)), terms, mutable=True, initialize=0)
        scales = [abs(typical @ goal.objective.weights) or 1, *(abs(limit.bound) or 1 for limit in limits)]
        objective, *values = (self._expression(i) / scale for i, scale in enumerate(scales))
        for i, (limit, value, scale) in enumerate(zip(limits, values, scales[1:])):
            model.limits.add(limit.measure.sign * (limit.bound / scale - value) <= model.excess[i])
        self.worth = goal.objective.sign * objective - _PRICE * sum(model.excess.values()) + 1e-3 * model.throughput

    def _expression(self, i: int) -> Any:
        model, weights = self.model, self.measures[i].weights
        value = self.designs.weighted(weights) + float(weights[THROUGHPUT] * self.unit) * model.throughput
        return value + sum(model.slope[i, j] * x for j, x in enumerate([*self.designs.columns, 1]))

    def add_cut(self, design: Floats, throughput: float, slopes: Floats) -> None:
        """Throughput lies below this plane."""
        plane = sum(float(slope / self.unit) * x for slope, x in zip(slopes, self.designs.columns))
        self.model.cuts.add(self.model.throughput <= float((throughput - slopes @ design) / self.unit) + plane)

    def set_inventory(self, figures: Floats, slopes: Floats) -> None:
        """Take levels, WIP and lead time to be linear around a design; `slopes` has a row for each column."""
        n = len(self.designs.columns)
        for i, measure in enumerate(self.measures):
            weights = measure.weights.copy()
            weights[: 2 * n] = weights[INVESTMENT] = weights[CHANGES] = weights[THROUGHPUT] = 0
            rise = slopes @ weights
            for j, value in enumerate([*rise, figures @ weights - rise @ figures[:n]]):
                self.model.slope[i, j] = float(value)

    def propose(self, low: Floats, high: Floats, seconds: float) -> Floats | None:
        """The model's best design within these bounds; None if there is none."""
        return self.designs.best(self.model, self.worth, low, high, seconds)
