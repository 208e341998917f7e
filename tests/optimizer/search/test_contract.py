"""What every search promises, whatever its method."""

import itertools

import numpy as np
import pytest

from evaluator import InputError, Line, evaluate
from optimizer import InfeasibleError, Problem, optimize
from tests.support.allocation import every_design, plant, values

LINE = plant(np.random.default_rng(0), 5, 30)
PROBLEM = Problem("throughput", max_space=30)
every_search = pytest.mark.parametrize("search", ["auto", "exchange", "exhaustive", "milp", "optuna"])


def run(search, evaluation="ddx", problem=PROBLEM, **options):
    return optimize(LINE, problem, search=search, evaluation=evaluation, verify=False, **options)


def bowl(line):
    return 1 - sum((size - best) ** 2 for size, best in zip(line.capacities, (3, 9, 12, 6))) / 1e4


@pytest.fixture(scope="module")
def optimum():
    designs = every_design(LINE)
    return values(LINE, PROBLEM, designs[designs.sum(axis=1) <= 30], "ddx").max()


@pytest.mark.slow
@pytest.mark.parametrize(("search", "loss"), [("auto", 1e-7), ("exchange", 1e-7), ("milp", 1e-3), ("optuna", 3e-3)])
def test_default_settings_come_close(search, loss, optimum):
    assert run(search).objective_value >= optimum * (1 - loss)


@pytest.mark.slow
@every_search
def test_the_result_depends_on_the_seed_and_not_on_the_workers(search):
    first, second = (run(search, seed=5, n_jobs=jobs, max_evaluations=60) for jobs in (1, 2))
    assert first == second


@pytest.mark.slow
@every_search
@pytest.mark.parametrize("budget", [1, 25])
def test_the_budget_holds_and_no_design_is_evaluated_twice(search, budget):
    seen = []
    found = run(search, lambda line: seen.append(line.capacities) or bowl(line), max_evaluations=budget)
    assert found.evaluations == len(seen) == len(set(seen)) <= budget
    assert (found.status, found.stopped) == ("best_found", "budget")
    assert found.objective_value == max(bowl(LINE.with_capacities(sizes)) for sizes in seen if sum(sizes) <= 30)


@every_search
def test_a_time_limit_returns_the_best_so_far(search):
    found = run(search, time_limit=0)
    assert (found.status, found.stopped) == ("best_found", "time_limit")
    assert found.space <= 30
    assert "time limit" in str(found)


@every_search
def test_ctrl_c_returns_the_best_so_far(search):
    calls = itertools.count()

    def interrupted(line):
        if next(calls) >= 15:
            raise KeyboardInterrupt
        return bowl(line)

    found = optimize(LINE, PROBLEM, search=search, evaluation=interrupted, n_jobs=1)
    assert (found.status, found.stopped, found.verified) == ("best_found", "interrupted", None)
    assert found.space <= 30


@pytest.mark.slow
def test_every_optuna_trial_keeps_the_space_limit():
    seen = []
    run("optuna", lambda line: seen.append(sum(line.capacities)) or bowl(line), max_evaluations=60)
    assert max(seen) == 30


@pytest.mark.slow
def test_a_design_that_did_not_converge_is_passed_over_aloud():
    found = run("exchange", lambda line: {"throughput": bowl(line), "converged": line.capacities != (3, 9, 12, 6)})
    assert found.performance.converged
    assert "did not converge" in " ".join(found.notes)


@pytest.mark.slow
def test_an_answer_that_did_not_converge_says_so():
    found = run("exchange", lambda line: {"throughput": bowl(line), "converged": False})
    assert found.capacities == (3, 9, 12, 6)
    assert "did not converge" in " ".join(found.notes)


def test_a_function_must_report_what_the_problem_needs():
    with pytest.raises(InputError, match="gave no wip"):
        run("auto", bowl, Problem(max_wip=10))


def test_a_function_may_return_a_performance():
    line, problem = Line(LINE.machines[:3]), Problem(max_space=8, max_wip=6)
    own = optimize(line, problem, evaluation=lambda line: evaluate(line, "ddx"), verify=False)
    assert own.capacities == optimize(line, problem, evaluation="ddx", verify=False).capacities


@pytest.mark.slow
def test_own_pyomo_constraints_hold():
    def constraints(model):
        return [model.capacity["B1"] == 2 * model.capacity["B4"], model.exists["B2"] + model.exists["B3"] <= 1]

    designs = every_design(LINE)
    b1, b2, b3, b4 = designs.T
    best = values(LINE, PROBLEM, designs[(b1 == 2 * b4) & (b2 * b3 == 0)], "ddx").max()
    found = run("milp", constraints=constraints)
    b1, b2, b3, b4 = found.capacities
    assert (b1, b2 * b3) == (2 * b4, 0)
    assert found.objective_value >= best * (1 - 1e-3)


def test_own_constraints_that_cannot_hold_say_so():
    with pytest.raises(InfeasibleError, match="your own constraints"):
        run("milp", constraints=lambda model: model.capacity["B1"] + model.capacity["B2"] >= 31)
    with pytest.raises(InputError, match="use 'milp'"):
        run("optuna", constraints=lambda model: None)


@pytest.mark.slow
def test_own_constraints_may_be_generated_or_added_to_the_model():
    import pyomo.environ as pyo

    def added(model):
        model.first = pyo.Constraint(expr=model.capacity["B1"] >= 20)

    assert run("milp", constraints=added).capacities[0] >= 20
    assert run("milp", constraints=lambda model: (x <= 3 for x in model.capacity.values())).capacities == (3, 3, 3, 3)
