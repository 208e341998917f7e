import json

import numpy as np
import pytest

from evaluator import InputError, evaluate_many, throughput_ceiling
from optimizer import InfeasibleError, Problem, optimize, pareto_front
from tests.support.allocation import every_design, plant

LINE = plant(np.random.default_rng(1), 4, 20)


def points(front, figures="performance"):
    results = [getattr(solution, figures) for solution in front.solutions]
    costs = [
        s.space if front.against == "space" else getattr(r, front.against) for s, r in zip(front.solutions, results)
    ]
    return np.array(costs), np.array([result.throughput for result in results])


def area(cost, throughput, floor, end):
    order = np.argsort(cost)
    return (np.maximum.accumulate(throughput[order]) - floor) @ np.diff(np.minimum([*cost[order], end], end))


@pytest.mark.slow
@pytest.mark.parametrize("against", ["wip", "space", "lead_time"])
@pytest.mark.parametrize(("search", "share"), [("auto", 0.997), ("exchange", 0.995)])
def test_a_front_covers_the_enumerated_one(against, search, share):
    assert covered(against, search) >= share


@pytest.mark.slow
def test_nsga_covers_most_of_the_enumerated_front():
    assert covered("wip", "optuna") >= 0.97


def covered(against, search):
    designs = every_design(LINE)
    result = evaluate_many(LINE, designs, "ddx")
    every = designs.sum(axis=1) if against == "space" else getattr(result, against)
    front = pareto_front(LINE, Problem(tolerance=0), against=against, evaluation="ddx", search=search, verify=False)
    cost, throughput = points(front)
    assert (np.diff(cost) > 0).all()
    assert (np.diff(throughput) > 0).all()
    corner = result.throughput.min(), every[result.throughput.argmax()]
    return area(cost, throughput, *corner) / area(every, result.throughput, *corner)


def test_it_reaches_points_that_no_weighted_sum_does():
    cost, throughput = points(pareto_front(LINE, evaluation="ddx", search="exchange", verify=False))
    assert (np.diff(np.diff(throughput) / np.diff(cost)) > 0).any()


@pytest.mark.slow
def test_a_long_line_has_a_front_as_good_as_single_searches():
    line = plant(np.random.default_rng(2), 10)
    front = pareto_front(line, Problem(max_space=200), against="space", points=50, evaluation="ddx", verify=False)
    assert len(front.solutions) == 50
    for solution in front.solutions[5::10]:
        alone = optimize(line, Problem(max_space=solution.space), evaluation="ddx", verify=False)
        assert solution.performance.throughput >= alone.objective_value * (1 - 5e-4)


def test_a_checked_front_keeps_the_limits_and_marks_the_knee_and_today():
    problem = Problem(max_space=40, min_throughput="48/h")
    front = pareto_front(LINE.with_capacities([1, 1, 30]), problem, points=8)
    cost, throughput = points(front, "verified")
    assert (np.diff(cost) > 0).all()
    assert (np.diff([48 / 3600, *throughput]) > 0).all()
    assert max(solution.space for solution in front.solutions) <= 40
    rows = front.rows()
    assert [row["point"] for row in rows].count("knee") == 1
    assert (rows[-1]["point"], rows[-1]["B3.capacity"]) == ("today", 30)
    assert len({tuple(row) for row in rows}) == 1
    assert 0 < json.loads(json.dumps(front.to_dict(), allow_nan=False))["knee"] < len(front.solutions) - 1


@pytest.mark.slow
def test_a_front_with_no_limit_ends_near_the_ceiling_and_says_where():
    line = plant(np.random.default_rng(1), 4)
    front = pareto_front(line, against="space", evaluation="ddx", verify=False, points=10)
    assert front.solutions[-1].performance.throughput > 0.99 * throughput_ceiling(line).throughput
    assert "give max_space" in str(front)


def test_a_front_that_is_cut_short_says_so():
    front = pareto_front(LINE, evaluation="ddx", verify=False, max_evaluations=30)
    assert (front.stopped, front.evaluations) == ("budget", 30)


def test_bad_requests_are_refused():
    with pytest.raises(InputError, match="against"):
        pareto_front(LINE, against="cost")
    with pytest.raises(InfeasibleError, match="max_wip"):
        pareto_front(LINE, Problem(max_wip=0.1))


@pytest.mark.parametrize("search", ["auto", "exchange"])
def test_one_machine_has_a_front_of_one_point(search):
    front = pareto_front(plant(np.random.default_rng(0), 1), search=search, verify=False)
    assert str(front).startswith("One design")
