"""The code map's recipe for a method: one module and one row, after which it works everywhere."""

import sys

import numpy as np
import pytest

from evaluator import METHOD_INFO, METHODS, InputError, Line, MethodInfo, evaluate, evaluate_many, improvements
from evaluator.performance import Estimate
from optimizer import Problem, optimize, pareto_front
from studies.sweeps import sweep
from tests.support.command import bufopt, saved

LINE = Line([{"cycle_time": 2, "mtbf": 100, "mttr": 10, "mttr_error": 0.2}] * 3, [9, 1])


def unsupported_reason(line):
    return None if line.shape == "serial" else "covers only serial lines"


def solve(line, designs):
    """A rule of thumb: the smallest buffer decides how much of the slowest station's rate is left."""
    throughput = min(line.isolated_rates) * (1 - 0.2 / (1 + designs.min(axis=1)))
    waits = np.ones((len(designs), len(line.machines)))
    return Estimate(throughput, designs / 2, waits, waits, np.ones(len(designs), bool))


@pytest.fixture(autouse=True)
def thumb(monkeypatch):
    """As if the row stood in the table, from which `METHODS` is made at import."""
    monkeypatch.setitem(sys.modules, "rule_of_thumb", sys.modules[__name__])
    monkeypatch.setitem(METHOD_INFO, "thumb", MethodInfo("a rule of thumb", ("rule_of_thumb",)))
    names = METHODS
    for module in list(sys.modules.values()):
        if getattr(module, "__dict__", {}).get("METHODS") is names:
            monkeypatch.setattr(module, "METHODS", (*names, "thumb"))


def test_it_evaluates_ranks_and_sweeps():
    result = evaluate(LINE, "thumb")
    assert (result.method, result.throughput) == ("thumb", pytest.approx(0.9 / 2.2))
    assert evaluate_many(LINE, [[9, 1]], "thumb")[0] == result
    assert improvements(LINE, "thumb")[0].place == "B2"
    assert sweep(LINE, {"B2.capacity": "1:9"}, method="thumb")["throughput"][0] == result.throughput


def test_it_refuses_by_name_what_it_does_not_list():
    with pytest.raises(InputError, match="does not support scrap_rate"):
        evaluate(Line([{"cycle_time": 1, "scrap_rate": 0.1}] * 2, [1]), "thumb")


@pytest.mark.slow
def test_searches_run_on_it_and_are_checked_by_simulation():
    solution = optimize(LINE, Problem(max_space=10), evaluation="thumb", n_jobs=1)
    assert solution.capacities == (5, 5) and solution.verified.method == "simulation"
    assert len(pareto_front(LINE, Problem(max_space=10), evaluation="thumb", verify=False, n_jobs=1).solutions) > 2


def test_the_command_describes_it(tmp_path):
    text = bufopt("evaluate", saved(tmp_path, LINE), "--method", "thumb").out
    assert "(approximate, not checked)" in text and "Method: a rule of thumb." in text and "Range" in text
