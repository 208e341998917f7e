"""Line and problem -> design. Sees the evaluator only as a black box."""

from optimizer.find_design import optimize
from optimizer.find_front import pareto_front
from optimizer.problem import (
    PROBLEM_KEYS,
    SERVICE_NAMES,
    USUAL_SERVICE_LEVEL,
    InfeasibleError,
    Problem,
    article,
    chance_in_words,
    money,
    read_share,
)
from optimizer.problem.years import years_in_words
from optimizer.results.advice import added_places
from optimizer.results.business_case import BusinessCase
from optimizer.results.designs import Alternative, Baseline, Design, Purchase, Setting
from optimizer.results.explanations import Outcome
from optimizer.results.front import Front
from optimizer.results.solution import Solution
from optimizer.search.custom import SearchTask
from optimizer.search.table import SEARCHES
from optimizer.staffing.operators import assign_operators
from optimizer.staffing.priorities import prioritize_stations
from optimizer.staffing.result import Staffing

# The public names. The others above are only shared with `studies`.
__all__ = [
    "Baseline",
    "Front",
    "InfeasibleError",
    "Problem",
    "Solution",
    "Staffing",
    "assign_operators",
    "optimize",
    "pareto_front",
    "prioritize_stations",
]
