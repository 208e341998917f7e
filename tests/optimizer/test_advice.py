"""Tolerance, few changes, and what is said beside the answer."""

import json
from dataclasses import replace

import numpy as np
import pytest

from evaluator import InputError, Line, evaluate, evaluate_many
from optimizer import InfeasibleError, Problem, optimize, pareto_front
from tests.support.allocation import every_design, plant, values

SMALL = plant(np.random.default_rng(4), 5, 9).with_capacities([8, 1, 2, 7])
# The second station is the bottleneck, and the buffer after the third stays nearly empty.
UNEVEN = Line(
    [{"cycle_time": cycle, "mtbf": 70, "mttr": 7} for cycle in (0.8, 1, 0.95, 0.7)], [10, 4, 6], time_unit="min"
)


@pytest.mark.parametrize(
    ("fields", "against", "tolerance"),
    [
        ({"max_wip": 9}, None, 0.0005),
        ({"max_wip": 9, "max_space": 9}, None, 0),
        ({"min_throughput": 0.5}, None, 0),
        ({"revenue": 9, "space_cost": 1}, None, 0),
        ({"revenue": 9, "holding_cost": 1}, None, 0.0005),
        ({"max_space": 9}, "lead_time", 0.0005),
        ({}, "space", 0),
        ({"max_space": 9, "tolerance": "0.1 %"}, None, 0.001),
        ({"tolerance": 0}, "wip", 0),
    ],
)
def test_there_is_a_tolerance_where_space_is_free(fields, against, tolerance):
    assert Problem(**fields).resolved(UNEVEN).tolerance_in_use(against) == tolerance


@pytest.mark.parametrize("tolerance", [-0.1, 1, "much", "nan%", True])
def test_a_tolerance_is_a_share(tolerance):
    with pytest.raises(InputError, match=r"tolerance is .* such as 0\.0005 or 0\.05%"):
        Problem(tolerance=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(("search", "spare"), [("exhaustive", 0), ("exchange", 0), ("milp", 1)])
@pytest.mark.parametrize("limits", [{"max_space": 30}, {"max_wip": 12}])
def test_within_the_tolerance_the_least_space_wins(search, spare, limits):
    problem, designs = Problem("throughput", tolerance=0.005, **limits), every_design(SMALL)
    rates = values(SMALL, problem, designs, "ddx")
    found = optimize(SMALL, problem, evaluation="ddx", search=search, verify=False)
    assert found.objective_value >= 0.995 * rates.max() * (1 - 2e-4)
    assert found.space <= designs[rates >= 0.995 * rates.max()].sum(axis=1).min() + spare
    assert ("Optimal to within 0.5%" in str(found)) == (search == "exhaustive")


@pytest.mark.slow
def test_no_buffer_is_large_for_nothing():
    strict = optimize(UNEVEN, Problem(max_wip=12, tolerance=0), verify=False)
    found = optimize(UNEVEN, Problem(max_wip=12), verify=False)
    assert found.objective_value >= strict.objective_value * (1 - 0.0006)
    assert found.space < 0.7 * strict.space
    for solution in (found, *pareto_front(UNEVEN, points=10, verify=False).solutions):
        design = np.array(solution.capacities)
        halved = evaluate_many(UNEVEN, design - np.diag(design // 2)).throughput
        assert (halved[design >= 16] < solution.performance.throughput * (1 - 1e-4)).all()


@pytest.mark.slow
@pytest.mark.parametrize("search", ["exhaustive", "exchange", "milp"])
@pytest.mark.parametrize(
    "fields",
    [
        {"objective": "throughput", "max_space": 18, "max_changes": 2},
        {"objective": "throughput", "max_space": 22, "max_changes": 1},
        {"objective": "throughput", "max_space": 12, "max_changes": 3},
        {"objective": "space", "min_throughput": evaluate(SMALL, "ddx").throughput, "max_changes": 2},
        {"objective": "throughput", "max_wip": 0.8 * evaluate(SMALL, "ddx").wip, "max_changes": 2},
        {"objective": "throughput", "max_space": 30, "max_changes": 0},
    ],
)
def test_few_changes_reach_the_enumerated_optimum(search, fields):
    problem, designs = Problem(tolerance=0, **fields), every_design(SMALL)
    few = designs[(designs != SMALL.capacities).sum(axis=1) <= problem.max_changes]
    best = values(SMALL, problem, few, "ddx").max()
    found = optimize(SMALL, problem, evaluation="ddx", search=search, verify=False)
    assert list(found.capacities) in few.tolist()
    assert values(SMALL, problem, [found.capacities], "ddx")[0] >= best - (5e-3 if search == "milp" else 1e-7) * abs(
        best
    )


def test_too_few_changes_are_named_as_the_obstacle():
    with pytest.raises(InfeasibleError, match="max_changes of 1") as caught:
        optimize(SMALL, Problem(max_space=4, max_changes=1), verify=False)
    assert caught.value.nearest == 2
    with pytest.raises(InputError, match="no capacity"):
        optimize(replace(SMALL, buffers=None), Problem(max_space=4, max_changes=1))


def test_a_front_keeps_the_limit_on_changes():
    front = pareto_front(UNEVEN, Problem(max_changes=1, max_space=60), points=8, verify=False)
    assert {np.not_equal(s.capacities, UNEVEN.capacities).sum() for s in front.solutions} <= {0, 1}
    assert front.solutions[0].performance.wip < front.today.performance.wip < front.solutions[-1].performance.wip


def test_the_best_one_and_two_changes_are_offered():
    problem = Problem("throughput", max_space=22)
    found = optimize(SMALL, problem, evaluation="ddx", verify=False)
    for count, offered in enumerate(found.alternatives, 1):
        best = optimize(SMALL, replace(problem, max_changes=count), evaluation="ddx", verify=False)
        assert (offered.kind, offered.capacities) == ("few_changes", best.capacities)
    assert [sentence.split(" (")[0] for sentence in found.advice] == ["One change", "Two changes"]
    assert not optimize(SMALL, problem, evaluation="ddx", verify=False, alternatives=False).advice


def test_a_gain_that_nobody_would_see_is_no_advice_to_rebuild():
    line = Line([{"cycle_time": cycle, "mtbf": 50, "mttr": 2} for cycle in (1, 2, 1)], [20, 6])
    found = optimize(line, Problem(max_space=26), n_jobs=1)
    assert found.keep_today
    assert found.capacities != line.capacities
    assert str(found).startswith("Today's buffers are as good as any")
    assert found.advice[0].replace("'", "&#x27;") in found._repr_html_()
    data = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert (data["keep_today"], data["advice"]) == (True, list(found.advice))

    (leaner,) = found.alternatives
    assert (leaner.kind, data["alternatives"][0]["capacities"]) == ("leaner", list(leaner.capacities))
    assert leaner.space <= 0.85 * found.space
    assert leaner.objective_value >= 0.999 * found.objective_value


def test_today_is_never_kept_if_it_breaks_a_limit():
    line = Line([{"cycle_time": cycle, "mtbf": 50, "mttr": 2} for cycle in (1, 2, 1)], [20, 6])
    assert not optimize(line, Problem(max_space=20), verify=False).keep_today
    assert not optimize(UNEVEN, Problem(max_space=20), verify=False).keep_today


@pytest.mark.slow
def test_a_front_is_compared_with_today_like_for_like():
    front = pareto_front(UNEVEN, Problem(max_space=60), points=8, n_jobs=1)
    today, richer, leaner = (d.verified for d in (front.today, front.at_todays_cost, front.at_todays_throughput))
    assert 0.93 * today.wip < richer.wip <= today.wip
    assert today.throughput <= leaner.throughput < 1.01 * today.throughput
    assert richer.throughput > today.throughput
    assert leaner.wip < today.wip
    assert len(front.solutions) <= 8
    assert str(front).startswith("With today's WIP of")
    data = front.to_dict()
    assert front.solutions[data["at_todays_cost"]] is front.at_todays_cost
    assert {0, data["at_todays_throughput"], data["knee"]} <= set(front.overview(5))
