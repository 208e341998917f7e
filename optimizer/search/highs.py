"""Solves a linear Pyomo model with HiGHS.

Pyomo's own interface to HiGHS is not used. It redirects the streams of the whole process, so that two solves in threads
block each other; it lets Ctrl-C pass for a failed solve; and it goes on without the rows that HiGHS has refused.
"""

import math
import time
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.repn import generate_standard_repn

from optimizer.evaluators import Stop

_Status = highspy.HighsModelStatus
# A limit on nodes, unlike one on time, keeps the result the same on every computer. The second try is for a model in
# which the first finds neither a solution nor a proof that there is none.
_TRIES: tuple[dict[str, Any], ...] = (
    # On models this small, these two devices of HiGHS take more time than they save.
    {"mip_max_nodes": 200, "mip_allow_restart": False, "mip_heuristic_run_feasibility_jump": False},
    {"mip_max_nodes": 20_000, "mip_max_improving_sols": 1, "presolve": "off"},
)


class Row(NamedTuple):
    """low <= the sum of each coefficient times its variable <= high."""

    variables: tuple[Any, ...]
    coefficients: list[float]
    low: float
    high: float

    @classmethod
    def of(cls, constraint: Any) -> "Row | None":
        """None if the constraint is not linear."""
        terms = generate_standard_repn(constraint.body, quadratic=False)
        if not terms.is_linear():
            return None
        low, high = bounds_of(constraint)
        return cls(terms.linear_vars, list(terms.linear_coefs), low - terms.constant, high - terms.constant)

    def in_units_of(self, unit: float) -> "Row":
        return Row(self.variables, [each / unit for each in self.coefficients], self.low / unit, self.high / unit)


def bounds_of(item: Any) -> tuple[float, float]:
    return -math.inf if item.lb is None else item.lb, math.inf if item.ub is None else item.ub


def maximize(objective: Any, variables: list[Any], rows: list[Row], seconds: float) -> bool:
    """Set the variables to the best solution found. False means proved: there is none.

    Raises `Stop` if there is no solution after so many `seconds`. HiGHS counts time for each solver object, so all
    tries are held to one deadline here.
    """
    deadline, program = time.perf_counter() + seconds, _program(objective, variables, rows)
    for options in _TRIES:
        solver = highspy.Highs()
        left = max(deadline - time.perf_counter(), 0.0)
        for name, value in {"output_flag": False, "mip_rel_gap": 1e-6, "time_limit": left, **options}.items():
            solver.setOptionValue(name, value)
        if solver.passModel(program) == highspy.HighsStatus.kError:
            raise ArithmeticError("HiGHS refuses the numbers of the model; use search='exchange'.")
        # Ctrl-C takes effect when this returns.
        solver.run()
        status = solver.getModelStatus()
        # The objective is bounded, so only the first of the two can be meant.
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return False
        solved = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        if solved and status in (_Status.kOptimal, _Status.kSolutionLimit, _Status.kTimeLimit):
            for variable, value in zip(variables, solver.getSolution().col_value):
                variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
            return True
        if status == _Status.kTimeLimit:
            raise Stop("time_limit")
    raise ArithmeticError(
        f"HiGHS found neither a design nor a proof that there is none ({solver.modelStatusToString(status)}); "
        "simplify the constraints."
    )


def rows_of(block: Any) -> list[Row]:
    """The constraints of a block that is known to be linear."""
    rows = [Row.of(each) for each in block.component_data_objects(pyo.Constraint, active=True)]
    assert None not in rows
    return [row for row in rows if row]


def _program(objective: Any, variables: list[Any], rows: list[Row]) -> Any:
    column = ComponentMap((variable, j) for j, variable in enumerate(variables))
    costs, terms = np.zeros(len(variables)), generate_standard_repn(objective)
    costs[[column[variable] for variable in terms.linear_vars]] = terms.linear_coefs
    program, kinds = highspy.HighsLp(), highspy.HighsVarType
    program.num_col_, program.num_row_ = len(variables), len(rows)
    program.sense_, program.col_cost_, program.offset_ = highspy.ObjSense.kMaximize, costs, terms.constant
    program.col_lower_, program.col_upper_ = np.array([bounds_of(variable) for variable in variables], float).T.copy()
    program.integrality_ = [kinds.kInteger if variable.is_integer() else kinds.kContinuous for variable in variables]
    program.row_lower_, program.row_upper_ = [row.low for row in rows], [row.high for row in rows]
    matrix = program.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_ = np.cumsum([0, *(len(row.variables) for row in rows)])
    matrix.index_ = [column[variable] for row in rows for variable in row.variables]
    matrix.value_ = [coefficient for row in rows for coefficient in row.coefficients]
    return program
