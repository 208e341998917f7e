"""Line and problem -> design. Sees the evaluator only as a black box."""

from optimizer.front import Front
from optimizer.infeasible import InfeasibleError
from optimizer.optimization import optimize
from optimizer.pareto import pareto_front
from optimizer.problem import Problem
from optimizer.solution import Baseline, Solution

__all__ = ["Baseline", "Front", "InfeasibleError", "Problem", "Solution", "optimize", "pareto_front"]
