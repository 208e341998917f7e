"""Line and problem -> design. Sees the evaluator only as a black box."""

from optimizer.find_design import optimize
from optimizer.find_front import pareto_front
from optimizer.problem.infeasible import InfeasibleError
from optimizer.problem.statement import PROBLEM_KEYS, Problem, read_share
from optimizer.problem.wording import article, chance_in_words, money
from optimizer.results.advice import added_places
from optimizer.results.designs import Alternative, Baseline, Design, Purchase, Setting
from optimizer.results.front import Front
from optimizer.results.solution import Solution
from optimizer.search.custom import SearchTask
from optimizer.search.table import SEARCHES

# The public names. The others above are only shared with `studies`.
__all__ = ["Baseline", "Front", "InfeasibleError", "Problem", "Solution", "optimize", "pareto_front"]
