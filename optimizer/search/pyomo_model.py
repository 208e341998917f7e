"""A goal as a mixed-integer programme. Sizes and costs are exact; what needs an evaluation is known through cuts."""

import math
import threading
from typing import Any

import numpy as np
import pyomo.environ as pyo

from evaluator import Floats
from optimizer.problem import Formulation, Measure, Metrics
from optimizer.search.highs import Row, maximize, rows_of
from optimizer.search.own_constraints import Constraints, OwnConstraints

# A limit that needs an evaluation may be exceeded at this price, so that rough cuts never leave the model without a
# solution. The objective is scaled to about 1.
_PRICE = 1e4
# Pyomo keeps some state for the whole process while it builds and transforms a model.
BUILDING = threading.RLock()


class DesignModel:
    """The designs up to `high` that keep the allowed sizes, the limits on them, and the user's constraints.

    A user's constraints see `capacity[NAME]` and `exists[NAME]` for each buffer, the `population` or each return
    track's `pallets[NAME]`, `upgrade[NAME]` for each upgrade, and `decision[VARY]` with the chosen value or factor.
    The upgrades and decisions are those of the goal's configuration, unless the model is for `choosing` them.
    """

    def __init__(self, goal: Formulation, high: Floats, own: Constraints | None, *, choosing: bool = False) -> None:
        self.goal, self.domain, self.high = goal, goal.domain, high
        with BUILDING:
            # The search's own variables stand apart, where the user's function can neither use nor replace them.
            shown, hidden = pyo.ConcreteModel(), pyo.ConcreteModel()
            hidden.whole, hidden.rules = pyo.VarList(domain=pyo.NonNegativeIntegers), pyo.ConstraintList()
            self.sizes, self.exists = self._declare_sizes(shown), list(shown.exists.values())
            #: For each variable that has options, a binary for each of them.
            self.options = self._declare_options(shown, hidden, choosing)
            whole = [*self.sizes, *self.exists, *(each for binaries in self.options for each in binaries)]
            self._own = OwnConstraints(shown, own or (lambda _: None))
            self._keep_allowed_sizes(hidden)
            self._nonlinear = {"changes": self._count_changes(hidden), "investment": self._count_money(hidden)}
            for limit in goal.limits:
                if limit.measure.known and not isinstance(value := self.known_part(limit.measure), float):
                    hidden.rules.add(limit.measure.sign * (limit.bound - value) <= 0)
        # Whatever domain the user gave them, these are whole numbers.
        for variable in whole:
            variable.bounds, variable.domain = variable.bounds, pyo.Integers
        self._variables = [*self._own.variables, *hidden.component_data_objects(pyo.Var)]
        self._rows, self._hidden = [*self._own.rows, *self._option_rows, *rows_of(hidden)], hidden

    def _declare_sizes(self, model: Any) -> list[Any]:
        domain, names = self.domain, [buffer.name for buffer in self.domain.line.buffers]
        model.capacity, model.exists = pyo.Var(names, domain=pyo.NonNegativeIntegers), pyo.Var(names, domain=pyo.Binary)
        if domain.line.population is not None:
            model.population = pyo.Var(domain=pyo.NonNegativeIntegers)
        if tracks := [loop.track for loop in domain.loops if loop.track]:
            model.pallets = pyo.Var(tracks, domain=pyo.NonNegativeIntegers)
        sizes = [
            *model.capacity.values(),
            *(model.pallets[x.track] if x.track else model.population for x in domain.loops),
        ]
        for size, least, most in zip(sizes, domain.low.tolist(), self.high.tolist(), strict=True):
            size.bounds = least, most
        return sizes

    def _declare_options(self, shown: Any, hidden: Any, choosing: bool) -> list[list[Any]]:
        """An upgrade or a decision that the problem does not weigh stays as it is today."""
        choices, line = self.domain.choices, self.domain.line
        offers = [option.entry for each in choices if each.kind == "upgrade" for option in each.options[1:]]
        decisions = {each.name: [option.entry for option in each.options] for each in choices if each.kind != "upgrade"}
        shown.upgrade = pyo.Var([*offers, *(offer.name for offer in line.upgrades)], domain=pyo.Binary)
        shown.decision = pyo.Var(list(decisions), bounds=lambda _, name: (min(decisions[name]), max(decisions[name])))
        rows, options = [Row((shown.upgrade[offer.name],), [1.0], 0, 0) for offer in line.upgrades], []
        for variable, pick in zip(choices, self.domain.picks):
            if variable.kind == "upgrade":
                binaries = [hidden.whole.add(), *(shown.upgrade[option.entry] for option in variable.options[1:])]
            else:
                binaries = [hidden.whole.add() for _ in variable.options]
                rows.append(Row((shown.decision[variable.name], *binaries), [-1.0, *decisions[variable.name]], 0, 0))
            rows.append(Row(tuple(binaries), [1.0] * len(binaries), 1, 1))
            rows += [] if choosing else [Row((binaries[pick],), [1.0], 1, 1)]
            options.append(binaries)
        self._option_rows = rows
        return options

    def _keep_allowed_sizes(self, model: Any) -> None:
        domain = self.domain
        for j, (size, exists) in enumerate(zip(self.sizes, self.exists)):
            model.rules.add((0, exists, 1))
            model.rules.add(size - domain.bare[j] <= (self.high[j] - domain.bare[j]) * exists)
            model.rules.add(size - domain.bare[j] >= exists)
            if j in domain.listed:
                picks = [model.whole.add() for _ in domain.listed[j]]
                model.rules.add(sum(picks) == 1)
                model.rules.add(size == sum(float(value) * pick for value, pick in zip(domain.listed[j], picks)))
            elif domain.step[j] > 1:
                multiple = domain.step[j] * model.whole.add()
                if odd := domain.low[j] % domain.step[j]:
                    # The lowest size is allowed although it is no multiple of the step.
                    lowest = model.whole.add()
                    model.rules.add(lowest <= 1)
                    model.rules.add(size <= self.high[j] - (self.high[j] - domain.low[j]) * lowest)
                    multiple += odd * lowest
                model.rules.add(size == multiple)

    def _count_changes(self, model: Any) -> Any:
        """At least the number of buffers that differ from today's, where the goal minds that."""
        domain, changes = self.domain, 0
        if domain.today is not None and "changes" in self.goal.uses:
            for j, size in enumerate(self.sizes[: domain.buffers]):
                changed, today = model.whole.add(), float(domain.today[j])
                model.rules.add(changed <= 1)
                model.rules.add(size - today <= max(self.high[j] - today, 0) * changed)
                model.rules.add(today - size <= today * changed)
                changes += changed
        return changes

    def _count_money(self, model: Any) -> Any:
        """At least the investment, where the goal minds that."""
        domain, money = self.domain, self.domain.spent
        for j in np.flatnonzero(domain.prices * ("investment" in self.goal.uses)):
            added = model.whole.add()
            model.rules.add(self.sizes[j] - float(domain.owned[j]) <= added)
            money += float(domain.prices[j]) * added
        return money

    def known_part(self, measure: Measure) -> Any:
        """The part of a measure that follows from the design alone."""
        per_unit, per_buffer, constant = self.domain.coefficients(measure)
        terms = [*zip(per_unit.tolist(), self.sizes), *zip(per_buffer.tolist(), self.exists)]
        terms += [(float(measure.weights[self.domain.columns.index[name]]), x) for name, x in self._nonlinear.items()]
        return constant + sum(weight * x for weight, x in terms if weight)

    def nearest(self, target: Floats) -> Floats | None:
        """The design with the least sum of distances from `target`; None if there is no design."""
        with BUILDING:
            model = pyo.ConcreteModel()
            model.distance = pyo.Var(range(len(self.sizes) + 1), bounds=(0, None))
            model.rules = pyo.ConstraintList()
        for size, aim, distance in zip(self.sizes, target.tolist(), model.distance.values()):
            model.rules.add(size - aim <= distance)
            model.rules.add(aim - size <= distance)
        return self.best(model, -sum(model.distance.values()), self.domain.low, self.high, math.inf)

    def best(self, model: Any, worth: Any, low: Floats, high: Floats, seconds: float) -> Floats | None:
        """The design of most `worth` from `low` to `high`, under the further constraints of `model`."""
        region = [Row((size,), [1.0], least, most) for size, least, most in zip(self.sizes, low, high)]
        variables = [*self._variables, *model.component_data_objects(pyo.Var)]
        if not maximize(worth, variables, [*self._rows, *region, *rows_of(model)], seconds):
            return None
        design = self.domain.floor(np.array([size.value for size in self.sizes], dtype=float))
        # The check is of the design that will be evaluated, not of the solver's picture of it.
        for variable, value in zip([*self.sizes, *self.exists], [*design, *(design > self.domain.bare)]):
            variable.set_value(float(value), skip_validation=True)
        self._own.check()
        return design


class MasterProblem:
    """The objective and the limits that need an evaluation, as far as the evaluations so far reveal them."""

    def __init__(self, goal: Formulation, designs: DesignModel, typical: Metrics) -> None:
        """The design `typical` sets the scales, since HiGHS has absolute tolerances."""
        self.designs, self.unit = designs, typical["throughput"] or 1
        limits = [limit for limit in goal.limits if not limit.measure.known]
        self.measures = [goal.objective, *(limit.measure for limit in limits)]
        self._throughput = typical.columns.index["throughput"]
        with BUILDING:
            self.model = model = pyo.ConcreteModel()
            model.throughput = pyo.Var(bounds=(-1e3, 1e3))
            model.excess = pyo.Var(range(len(limits)), bounds=(0, None))
            model.cuts, model.limits = pyo.ConstraintList(), pyo.ConstraintList()
            # The other evaluated metrics are linear in the design, with new slopes each round.
            terms = range(len(designs.sizes) + 1)
            model.slope = pyo.Param(range(len(self.measures)), terms, mutable=True, initialize=0)
        scales = [abs(goal.merit(typical)) or 1, *(abs(limit.bound) or 1 for limit in limits)]
        objective, *values = (self._expression(i) / scale for i, scale in enumerate(scales))
        for i, (limit, value, scale) in enumerate(zip(limits, values, scales[1:])):
            model.limits.add(limit.measure.sign * (limit.bound / scale - value) <= model.excess[i])
        self.worth = goal.objective.sign * objective - _PRICE * sum(model.excess.values()) + 1e-3 * model.throughput

    def _expression(self, i: int) -> Any:
        model, measure = self.model, self.measures[i]
        value = (
            self.designs.known_part(measure) + float(measure.weights[self._throughput] * self.unit) * model.throughput
        )
        return value + sum(model.slope[i, j] * x for j, x in enumerate([*self.designs.sizes, 1]))

    def add_cut(self, design: Floats, throughput: float, slopes: Floats) -> None:
        """Throughput lies below this plane."""
        plane = sum(float(slope / self.unit) * x for slope, x in zip(slopes, self.designs.sizes))
        self.model.cuts.add(self.model.throughput <= float((throughput - slopes @ design) / self.unit) + plane)

    def linearize(self, here: Metrics, slopes: Metrics) -> None:
        """Take the metrics other than throughput to be linear around a design; `slopes` has a row for each size."""
        for i, measure in enumerate(self.measures):
            weights = Metrics(here.columns, measure.weights.copy())
            weights["throughput"] = 0
            rise = slopes.evaluated @ weights.evaluated
            for j, value in enumerate([*rise, here.evaluated @ weights.evaluated - rise @ here.sizes]):
                self.model.slope[i, j] = float(value)

    def propose(self, low: Floats, high: Floats, seconds: float) -> Floats | None:
        """The model's best design within these bounds; None if there is none."""
        return self.designs.best(self.model, self.worth, low, high, seconds)
