"""Decisions and buffers together, against enumeration of both."""

import itertools
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from evaluator import Line, evaluate, evaluate_many
from optimizer import InfeasibleError, Problem, optimize, pareto_front

QUICKLY = {"evaluation": "ddx", "verify": False, "n_jobs": 1}
MACHINES = [{"cycle_time": 1, "mtbf": mtbf, "mttr": mttr} for mtbf, mttr in ((60, 6), (40, 5), (90, 8))]
REPAIRS = {"vary": "M2.mttr", "values": [5, 4, 2], "costs": [0, 7, 30]}
UPTIME = {"vary": "M3.mtbf", "factors": [1, 1.5, 3], "costs": [0, 9, 22]}
LINE = Line(MACHINES, [{"capacity": 2, "max": 12}] * 2, decisions=[REPAIRS, UPTIME])


@cache
def enumerated():
    """The investment, the throughput and the two entries of every design, with places at 2."""
    grid, rows = np.array(list(itertools.product(range(2, 13), repeat=2))), []
    for (mttr, first), (factor, second) in itertools.product(
        zip(REPAIRS["values"], REPAIRS["costs"]), zip(UPTIME["factors"], UPTIME["costs"])
    ):
        machines = [MACHINES[0], MACHINES[1] | {"mttr": mttr}, MACHINES[2] | {"mtbf": 90 * factor}]
        rates = evaluate_many(Line(machines), grid, "ddx").throughput
        rows += [(first + second + 2 * (sizes.sum() - 4), rate, mttr, factor) for sizes, rate in zip(grid, rates)]
    return np.array(rows).T


@pytest.mark.slow
@pytest.mark.parametrize("search", ["auto", "exchange", "milp"])
def test_a_budget_buys_the_most_and_a_target_costs_the_least(search):
    cost, rate, *_ = enumerated()
    most = optimize(LINE, Problem(budget=45, place_cost=2, tolerance=0), search=search, **QUICKLY)
    assert most.investment <= 45 and most.objective_value == pytest.approx(rate[cost <= 45].max())
    least = optimize(LINE, Problem(min_throughput=0.83, place_cost=2), search=search, **QUICKLY)
    assert least.investment == cost[rate >= 0.83].min()
    assert least.status == ("optimal" if search == "auto" else "best_found")


def test_the_answer_has_the_decisions_applied_and_says_them():
    found = optimize(LINE, Problem(budget=1000), **QUICKLY)
    assert (found.decisions, found.investment) == ({"M2.mttr": 2, "M3.mtbf": 3}, 52)
    assert (found.line.machines[1].mttr, found.line.machines[2].mtbf, found.line.decisions) == (2, 270, ())
    assert found.baseline.performance.throughput == evaluate(LINE, "ddx").throughput
    without = Line([*found.line.machines[:2], MACHINES[2]], found.capacities)
    assert found.settings[1].gain == pytest.approx(found.objective_value - evaluate(without, "ddx").throughput)
    assert "Buy M2.mttr = 2 (30) and M3.mtbf × 3 (22): 52 in all." in str(found)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["decisions"] == found.decisions


def test_a_decision_with_costs_stays_unless_money_is_weighed_and_a_free_one_is_always_weighed():
    line = replace(LINE, decisions=[REPAIRS, {"vary": "M3.mtbf", "factors": [0.5, 2]}])
    found = optimize(line, Problem(objective="space", min_throughput=0.79), **QUICKLY)
    assert (found.decisions, found.line.machines[1].mttr, found.investment) == ({"M3.mtbf": 2}, 5, 0)
    assert [each.vary for each in found.line.decisions] == ["M2.mttr"]
    # Today's value is not listed, so today's line is only the baseline.
    assert (found.baseline.line.machines[2].mtbf, found.baseline.decisions, found.keep_today) == (90, {}, False)


def test_a_free_decision_that_gains_next_to_nothing_stays_as_today():
    line = replace(LINE, decisions=[{"vary": "M1.mtbf", "values": [60.01, 60, 59]}])
    found = optimize(line, Problem(max_space=8), **QUICKLY)
    assert found.decisions == {"M1.mtbf": 60} and "Keep M1.mtbf as today." in found.advice


def test_a_decision_goes_with_upgrades_and_may_fix_a_capacity():
    offers = [{"name": "Spares", "cost": 5, "set": {"M1.mttr": 3}}]
    table = {"vary": "B2.capacity", "values": [2, 30], "costs": [0, 10]}
    found = optimize(replace(LINE, upgrades=offers, decisions=[table]), Problem(budget=21, place_cost=2), **QUICKLY)
    assert (found.upgrades, found.capacities, found.investment) == (("Spares",), (5, 30), 21)


def test_own_constraints_see_the_chosen_entries():
    cost, rate, mttr, factor = enumerated()
    problem = Problem(budget=60, place_cost=2, tolerance=0)
    found = optimize(
        LINE, problem, constraints=lambda m: m.decision["M2.mttr"] >= 2 * m.decision["M3.mtbf"] + 1, **QUICKLY
    )
    assert found.objective_value == pytest.approx(rate[(cost <= 60) & (mttr >= 2 * factor + 1)].max(), rel=1e-3)


@pytest.mark.slow
def test_a_front_has_its_own_decisions_at_each_point():
    cost, rate, *_ = enumerated()
    front = pareto_front(LINE, Problem(place_cost=2, tolerance=0), against="investment", **QUICKLY)
    for point in front.solutions:
        assert point.objective_value == pytest.approx(rate[cost <= point.investment].max())
    assert [front.rows()[i]["M2.mttr"] for i in (0, -2)] == [5, 2]


def test_a_refusal_names_the_entries_that_come_nearest():
    with pytest.raises(InfeasibleError, match=r"come nearest: M2\.mttr = 2 and M3\.mtbf × 3") as caught:
        optimize(LINE, Problem(min_throughput=0.95), **QUICKLY)
    assert caught.value.nearest == pytest.approx(enumerated()[1].max())


def test_more_pallets_can_be_a_decision_with_a_price():
    pallets = {"vary": "population", "values": [2, 4, 6], "costs": [0, 10, 20]}
    line = Line(
        [{"rate": 1}] * 3, [{"capacity": 3, "max": 3}] * 3, model="exponential", population=2, decisions=[pallets]
    )
    found = optimize(line, Problem(min_throughput=0.6), n_jobs=1)
    # Three equal exponential stations that never block make n / (n + 2) with n pallets.
    assert (found.population, found.investment, found.performance.throughput) == (4, 10, pytest.approx(4 / 6))


@pytest.mark.slow
def test_among_too_many_choices_to_list_two_bottlenecks_are_sped_up_together():
    machines = [{"cycle_time": time, "mtbf": 200, "mttr": 4} for time in (0.8, 1, 0.8, 0.8, 1, 0.8, 0.8)]
    speeds = {"factors": [1, 0.95, 0.9, 0.85], "costs": [0, 10, 20, 30]}
    decisions = [{"vary": f"M{i}.cycle_time", **speeds} for i in range(1, 8)]
    line = Line(machines, [{"capacity": 15, "max": 15}] * 6, decisions=decisions)
    found = optimize(line, Problem(budget=40), **QUICKLY | {"evaluation": "decomposition"})
    assert found.changes == ("M2.cycle_time × 0.9", "M5.cycle_time × 0.9")


@pytest.mark.slow
def test_the_size_of_a_crew_is_chosen_on_a_simulated_line():
    machines = [{"cycle_time": 1, "mtbf": 20, "mttr": 10, "crew": "Fitters"}] * 3
    crew = {"vary": "crews.Fitters", "values": [1, 2, 3], "costs": [0, 50, 100]}
    line = Line(machines, [{"capacity": 20, "max": 20}] * 2, crews={"Fitters": 1}, decisions=[crew])
    target = 1.03 * evaluate(line).throughput
    found = optimize(line, Problem(min_throughput=target), n_jobs=1)
    assert found.decisions == {"crews.Fitters": 2}
    assert found.verified.throughput >= target > found.baseline.verified.throughput
