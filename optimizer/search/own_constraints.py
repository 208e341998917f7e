"""What a user adds to the Pyomo model. Each thing is either honoured, or refused by name."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.boolean_value import BooleanValue
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunct, Disjunction, GDP_Error

from evaluator import Faults, InputError
from optimizer.search.highs import Row, bounds_of

Constraints = Callable[[Any], object]
_BLOCKS = (pyo.Block, Disjunct)
_LINEAR = (pyo.Block, pyo.Var, pyo.Constraint)
_LOGICAL = (Disjunct, Disjunction, pyo.LogicalConstraint, pyo.BooleanVar)
_PASSIVE = (pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck)
# HiGHS takes no coefficient from this size on, and no bound from the next.
_LARGEST_COEFFICIENT, _LARGEST_BOUND = 1e15, 1e20
# By this share of its smallest coefficient a constraint may be missed: a little more than HiGHS allows itself.
_TOLERANCE = 1e-5
_SMALLER_NUMBERS = "use smaller numbers, or a Disjunction in place of a large constant."


class OwnConstraints:
    """Calls the user's function on a model that has only the decisions, and keeps all that it asks for as `rows`."""

    def __init__(self, model: Any, constraints: Constraints) -> None:
        decisions = list(model.component_objects(pyo.Var))
        _attach(model, constraints(model))
        _check_components(model, decisions)
        _linearize_logic(model)
        # A component lives only as long as its model.
        self._model = model
        self.variables = list(model.component_data_objects(pyo.Var, descend_into=_BLOCKS))
        self.rows: list[Row] = []
        self._tolerances: list[tuple[Any, float]] = []
        with Faults() as faults:
            for constraint in model.component_data_objects(pyo.Constraint, active=True):
                with faults.at(_place(constraint)):
                    row, unit = _scaled_row(constraint)
                    self.rows.append(row)
                    self._tolerances.append((constraint, _TOLERANCE * unit))
        # The search's own rows need the decisions as variables.
        for variable in self.variables:
            if variable.fixed:
                low, high = bounds_of(variable)
                variable.bounds = max(low, variable.value), min(high, variable.value)
                variable.unfix()

    def check(self) -> None:
        """Hold the variables' present values against the user's own expressions, in plain arithmetic."""
        for constraint, tolerance in self._tolerances:
            if not constraint.slack() >= -tolerance:
                raise InputError(f"{_place(constraint)}: the solver cannot keep it precisely; {_SMALLER_NUMBERS}")
        for variable in self.variables:
            low, high = bounds_of(variable)
            if not low - _TOLERANCE <= variable.value <= high + _TOLERANCE:
                raise InputError(f"constraints: the solver cannot keep {variable.name} in bounds; {_SMALLER_NUMBERS}")


def _place(constraint: Any) -> str:
    text = str(constraint.expr)
    return f"constraints: {text if len(text) < 100 else text[:96] + ' ...'}"


def _flat(given: Any) -> Iterator[Any]:
    if isinstance(given, Mapping):
        given = given.values()
    if isinstance(given, ComponentBase | str) or not isinstance(given, Iterable):
        yield given
        return
    for each in given:
        # Within a list, Pyomo reads a tuple such as (1, expression, 5) as one constraint.
        is_range = isinstance(each, tuple) and not any(isinstance(x, BooleanValue | RelationalExpression) for x in each)
        yield from [each] if is_range else _flat(each)


def _attach(model: Any, given: Any) -> None:
    """Add what the function returned to the model."""
    for number, item in enumerate(_flat(given), 1):
        if item is None or item is True or item is model or item is pyo.Constraint.Skip:
            continue
        if item is False:
            raise InputError(f"constraints: number {number} is plainly False; write it with the model's variables.")
        if isinstance(item, RelationalExpression | tuple):
            item = pyo.Constraint(expr=item)
        elif isinstance(item, BooleanValue):
            item = pyo.LogicalConstraint(expr=item)
        elif not isinstance(item, ComponentBase) or item.ctype is pyo.Var:
            raise InputError(
                f"constraints: {str(item)[:60]!r} is no constraint; return comparisons such as "
                'model.capacity["B1"] <= 5.'
            )
        if item.parent_block() is None:
            try:
                model.add_component(f"returned {number}", item)
            except ValueError as error:
                raise InputError(f"constraints: number {number} cannot be used. {error}") from None
        elif item.model() is not model:
            raise InputError(f"constraints: {item.name} belongs to another model; add it to the one that is given.")


def _check_components(model: Any, decisions: list[Any]) -> None:
    with Faults() as faults, faults.at("constraints"):
        if not model.active or any(decision.parent_block() is not model for decision in decisions):
            faults.add("the model was deactivated, or one of its variables replaced; only add to it.")
        for component in model.component_objects(active=True, descend_into=_BLOCKS):
            if component.ctype is pyo.Objective:
                faults.add(f"{component.name} is an objective; give the objective in the Problem.")
            elif component.ctype not in (*_LINEAR, *_LOGICAL, *_PASSIVE):
                kind = component.ctype.__name__
                faults.add(f"{component.name} is a {kind}, which HiGHS cannot keep; use a Disjunction.")
        variables = ComponentSet(model.component_data_objects(pyo.Var, descend_into=_BLOCKS))
        for variable in variables:
            if not (variable.is_integer() or variable.is_continuous()):
                faults.add(f"the domain of {variable.name} has gaps; use a Disjunction, or a buffer's step or sizes.")
            elif variable.fixed and variable.value is None:
                faults.add(f"{variable.name} is fixed, but to no value; give one, as in fix(5).")
        for constraint in model.component_data_objects(pyo.Constraint, active=True, descend_into=_BLOCKS):
            if stranger := [each.name for each in identify_variables(constraint.expr) if each not in variables]:
                faults.add(f"{stranger[0]} is not a variable of the model that is given; add it there, and copy none.")


def _linearize_logic(model: Any) -> None:
    """Turn disjunctions and logical constraints into linear ones, with constants taken from the variables' bounds."""
    if model.collect_ctypes().isdisjoint(_LOGICAL):
        return
    try:
        pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(model)
        pyo.TransformationFactory("gdp.bigm").apply_to(model)
    except (GDP_Error, ValueError) as error:
        reason = " ".join(str(error).split())
        raise InputError(f"constraints: a disjunction or logical constraint cannot be made linear. {reason}") from None
    for kind in (Disjunct, Disjunction, pyo.LogicalConstraint):
        for left in model.component_data_objects(kind, active=True):
            raise InputError(f"constraints: {left.name} would have no effect; make it part of a Disjunction.")


def _scaled_row(constraint: Any) -> tuple[Row, float]:
    """The row in units of its smallest coefficient, since HiGHS drops small ones; and that unit."""
    if (row := Row.of(constraint)) is None:
        raise InputError("it is not linear; write it with sums, or as a Disjunction.")
    unit = min(map(abs, row.coefficients), default=1.0)
    row = row.in_units_of(unit)
    if any(map(math.isnan, [*row.coefficients, row.low, row.high])):
        raise InputError("one of its numbers is not finite; give finite ones.")
    largest = max(map(abs, row.coefficients), default=1.0)
    if largest >= _LARGEST_COEFFICIENT or row.low >= _LARGEST_BOUND or row.high <= -_LARGEST_BOUND:
        raise InputError(f"its numbers differ too much in size for the solver; {_SMALLER_NUMBERS}")
    return row, unit
