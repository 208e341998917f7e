"""A goal as a mixed-integer programme. Sizes and costs are exact; what needs an evaluation is known through cuts."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core.base.component import Component

from evaluator import Floats
from optimizer.problem.goal import THROUGHPUT, Goal

Constraints = Callable[[Any], object]
# A limit that needs an evaluation may be exceeded at this price, so that rough cuts never leave the model without a
# solution. The objective is scaled to about 1.
_PRICE = 1e4


class Master:
    """The model has `capacity[NAME]` and `exists[NAME]` for each buffer, and `population` where that is a decision."""

    def __init__(self, goal: Goal, high: Floats, typical: Floats, constraints: Constraints | None) -> None:
        """`high` bounds the design. `typical` are figures that set the scales, since HiGHS has absolute tolerances."""
        self.goal, self.high, self.solver = goal, high, Highs()
        self.model = model = pyo.ConcreteModel()
        self.unit = typical[THROUGHPUT] or 1
        self._add_design()
        n = len(goal.choices)
        model.throughput = pyo.Var(bounds=(-1e3, 1e3))
        model.cuts = pyo.ConstraintList()
        # The part of a measure that depends on inventory is linear in the design, with new slopes each round.
        self.measures = [goal.objective, *(limit.measure for limit in goal.limits)]
        model.slope = pyo.Param(range(len(self.measures)), range(n + 1), mutable=True, initialize=0)
        scales = [abs(typical @ goal.objective.weights) or 1, *(abs(limit.bound) or 1 for limit in goal.limits)]
        objective, *values = (self._expression(i) / scale for i, scale in enumerate(scales))
        model.excess = pyo.Var(range(len(goal.limits)), bounds=(0, None))
        model.limits = pyo.ConstraintList()
        for i, (limit, value, scale) in enumerate(zip(goal.limits, values, scales[1:])):
            model.limits.add(limit.measure.sign * (limit.bound / scale - value) <= model.excess[i])
            if limit.measure.known:
                model.excess[i].setub(0)
        worth = goal.objective.sign * objective - _PRICE * sum(model.excess.values())
        model.worth = pyo.Objective(expr=worth + 1e-3 * model.throughput, sense=pyo.maximize)
        if constraints is not None:
            self._add_own(constraints)

    def _add_design(self) -> None:
        model, choices = self.model, self.goal.choices
        names = [buffer.name for buffer in choices.line.buffers]
        model.capacity = pyo.Var(names, domain=pyo.NonNegativeIntegers)
        model.exists = pyo.Var(names, domain=pyo.Binary)
        model.steps = pyo.VarList(domain=pyo.NonNegativeIntegers)
        model.sizes = pyo.ConstraintList()
        self.columns = list(model.capacity.values())
        for j, (size, exists) in enumerate(zip(self.columns, model.exists.values())):
            model.sizes.add(size - choices.bare[j] <= (self.high[j] - choices.bare[j]) * exists)
            model.sizes.add(size - choices.bare[j] >= exists)
            if j in choices.listed:
                picks = [model.steps.add() for _ in choices.listed[j]]
                model.sizes.add(sum(picks) == 1)
                model.sizes.add(size == sum(float(value) * pick for value, pick in zip(choices.listed[j], picks)))
            elif choices.step[j] > 1 and choices.low[j] % choices.step[j] == 0:
                model.sizes.add(size == choices.step[j] * model.steps.add())
        if choices.decides_population:
            model.population = pyo.Var(domain=pyo.NonNegativeIntegers)
            self.columns.append(model.population)

    def _expression(self, i: int) -> Any:
        model, weights, n = self.model, self.measures[i].weights.tolist(), len(self.columns)
        value = sum(w * x for w, x in zip(weights, self.columns)) + weights[THROUGHPUT] * self.unit * model.throughput
        value += sum(w * x for w, x in zip(weights[n:], model.exists.values()))
        return value + sum(model.slope[i, j] * x for j, x in enumerate([*self.columns, 1]))

    def _add_own(self, constraints: Constraints) -> None:
        """The function may add components to the model, or return one or more expressions."""
        given = constraints(self.model)
        self.model.own_constraints = pyo.ConstraintList()
        if isinstance(given, Component):
            if given.parent_block() is None:
                self.model.own_component = given
        elif given is not None:
            for expression in given if isinstance(given, Iterable) else [given]:
                self.model.own_constraints.add(expression)

    def add_cut(self, design: Floats, throughput: float, slopes: Floats) -> None:
        """Throughput lies below this plane."""
        plane = sum(float(slope / self.unit) * x for slope, x in zip(slopes, self.columns))
        self.model.cuts.add(self.model.throughput <= float((throughput - slopes @ design) / self.unit) + plane)

    def set_inventory(self, figures: Floats, slopes: Floats) -> None:
        """Take levels, WIP and lead time to be linear around a design; `slopes` has a row for each column."""
        n = len(self.columns)
        for i, measure in enumerate(self.measures):
            weights = measure.weights.copy()
            weights[: 2 * n] = weights[THROUGHPUT] = 0
            rise = slopes @ weights
            for j, value in enumerate([*rise, figures @ weights - rise @ figures[:n]]):
                self.model.slope[i, j] = float(value)

    def propose(self, low: Floats, high: Floats, seconds: float) -> Floats | None:
        """The model's best design within these bounds; None if there is none, or time ran out first."""
        for column, least, most in zip(self.columns, low.tolist(), high.tolist()):
            column.setlb(least)
            column.setub(most)
        results = self.solver.solve(
            self.model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            time_limit=min(max(seconds, 0.01), 1e6),
            rel_gap=1e-6,
            # A limit on nodes, unlike one on time, keeps the result the same on every computer.
            solver_options={"mip_max_nodes": 200, "output_flag": False},
        )
        if results.incumbent_objective is None:
            return None
        values = results.solution_loader.get_vars(self.columns)
        return self.goal.choices.floor(np.round([values[column] for column in self.columns]))
