"""Upgrades and buffers together, against enumeration of both."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from evaluator import InputError, Line, evaluate, throughput_ceiling
from evaluator.line import upgraded
from optimizer import InfeasibleError, Problem, optimize, pareto_front
from tests.support.offers import PLACE_COST, enumerated, line_with_offers

QUICKLY = {"evaluation": "decomposition", "verify": False, "n_jobs": 1}


@cache
def case(seed):
    line = line_with_offers(seed)
    return line, enumerated(line)


def solve(line, search="auto", constraints=None, **fields):
    problem = Problem(place_cost=PLACE_COST, tolerance=0, **fields)
    return optimize(line, problem, search=search, constraints=constraints, alternatives=False, **QUICKLY)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "search"), [(0, "auto"), (1, "exchange"), (2, "exchange")])
def test_a_budget_buys_the_most_and_a_target_costs_the_least(seed, search):
    line, every = case(seed)
    budget, target = np.quantile(every.investment, 0.3), np.quantile(every.throughput, 0.8)
    most, least = solve(line, search, budget=budget), solve(line, search, min_throughput=target)
    assert most.investment <= budget
    assert most.objective_value == pytest.approx(every.throughput[every.investment <= budget].max(), rel=1e-6)
    assert least.performance.throughput >= target
    assert least.objective_value == least.investment == every.investment[every.throughput >= target].min()
    assert least.status == ("optimal" if search == "auto" else "best_found")
    assert least.line == upgraded(line, least.upgrades).with_capacities(least.capacities)


@pytest.mark.slow
def test_the_other_limits_hold_too():
    line, every = case(1)
    wip, target = np.quantile(every.wip, 0.25), np.quantile(every.throughput, 0.6)
    allowed = (every.designs.sum(axis=1) <= 8) & (every.wip <= wip)
    most = solve(line, "exchange", budget=60, max_space=8, max_wip=wip)
    assert most.objective_value == pytest.approx(every.throughput[allowed & (every.investment <= 60)].max(), rel=2e-4)
    few = (every.designs != line.capacities).sum(axis=1) <= 1
    cheapest = solve(line, "exchange", min_throughput=target, max_changes=1)
    assert cheapest.investment == every.investment[few & (every.throughput >= target)].min()
    smallest = solve(line, "exchange", objective="space", min_throughput=target, budget=70)
    assert smallest.space == every.designs[(every.throughput >= target) & (every.investment <= 70)].sum(axis=1).min()


@pytest.mark.slow
def test_own_constraints_see_the_offers():
    line, every = case(0)
    first = solve(line, "exchange", budget=60).upgrades[0]
    found = solve(line, budget=60, constraints=lambda m: m.capacity["B2"] <= 7 - 7 * m.upgrade[first])
    allowed = np.array([first not in names for names in every.names]) | (every.designs[:, 1] == 0)
    assert first not in found.upgrades or found.capacities[1] == 0
    assert found.objective_value == pytest.approx(every.throughput[allowed & (every.investment <= 60)].max(), rel=2e-3)
    rivals = [offer.name for offer in line.upgrades[:2]]
    with pytest.raises(InfeasibleError, match="your own constraints"):
        solve(line, budget=200, constraints=lambda m: sum(m.upgrade[name] for name in rivals) >= 2)


def twins(extra=0):
    """Two equal bottlenecks, and cheap offers for the other stations that gain a little at once."""
    machines = [{"cycle_time": time, "mtbf": 200, "mttr": 4} for time in (0.9, 1, 0.9, 1, 0.9)]
    offers = [{"name": f"M{i} faster", "cost": 50, "set": {f"M{i}.cycle_time": 0.9}} for i in (2, 4)]
    lures = [(i, key, value) for key, value in (("mttr", 2), ("mtbf", 400), ("cycle_time", 0.8)) for i in (1, 3, 5)]
    lures += [(i, key, value) for key, value in (("mttr", 3.5), ("mtbf", 230)) for i in (2, 4)]
    offers += [{"name": f"M{i} {key}", "cost": 12, "set": {f"M{i}.{key}": value}} for i, key, value in lures[:extra]]
    return Line(machines, [{"capacity": 15, "min": 15, "max": 15}] * 4, upgrades=offers)


@pytest.mark.slow
def test_two_bottlenecks_are_mended_together_among_too_many_choices_to_list():
    assert solve(twins(13), budget=100).upgrades == ("M2 faster", "M4 faster")


@pytest.mark.slow
def test_the_pyomo_model_proposes_among_many_choices():
    found = solve(twins(5), budget=112, constraints=lambda model: model.upgrade["M5 mttr"] == 1)
    assert found.upgrades == ("M2 faster", "M4 faster", "M5 mttr")


def test_an_offer_that_gains_next_to_nothing_is_left_and_a_gain_is_what_would_be_lost():
    idle = {"name": "Idle", "cost": 1, "set": {"M1.mtbf": 201}}
    line = replace(twins(), upgrades=[*twins().upgrades, idle])
    found = optimize(line, Problem(budget=1000), **QUICKLY)
    assert (found.upgrades, found.investment) == (("M2 faster", "M4 faster"), 100)
    without = evaluate(upgraded(line, ["M4 faster"]), "decomposition").throughput
    assert found.purchases[0].gain == pytest.approx(found.performance.throughput - without)
    assert found.baseline.performance.throughput == pytest.approx(evaluate(line, "decomposition").throughput)
    assert [each.kind for each in found.alternatives] == ["no_upgrades"]


def test_places_that_are_there_stay_and_a_buffers_own_price_counts():
    line = Line([{"cycle_time": 1, "mtbf": 50, "mttr": 5}] * 3, [{"capacity": 9, "place_cost": 100}, {"capacity": 2}])
    assert solve(line, min_throughput=0.5).capacities == (9, 2)
    found = solve(line, budget=31)
    assert (found.capacities, found.investment) == ((9, 12), 30)


def test_an_offer_may_lift_a_bound_and_offers_that_clash_are_passed_over():
    offers = [
        {"name": "Annex", "cost": 5, "set": {"B1.max": 12}},
        {"name": "Low", "cost": 1, "group": "ends", "set": {"B2.max": 3}},
        {"name": "High", "cost": 1, "set": {"B2.min": 4}},
    ]
    buffers = [{"capacity": 1, "max": 1}, {"capacity": 4, "max": 5}]
    found = solve(Line([{"cycle_time": 1, "mtbf": 50, "mttr": 5}] * 3, buffers, upgrades=offers), budget=100)
    assert (found.upgrades, found.capacities) == (("Annex",), (12, 5))
    assert any("Low with High" in note for note in found.notes)


def test_a_target_out_of_reach_names_the_nearest_and_the_station():
    line = replace(twins(), buffers=[5] * 4)
    best = throughput_ceiling(upgraded(line, ["M2 faster", "M4 faster"]))
    with pytest.raises(InfeasibleError, match="come nearest: M2 faster and M4 faster") as caught:
        solve(line, min_throughput=2)
    assert (caught.value.nearest, caught.value.bottleneck) == best
    line, every = case(0)
    with pytest.raises(InfeasibleError, match="budget of 40") as caught:
        solve(line, min_throughput=2, budget=40)
    assert caught.value.nearest == pytest.approx(every.throughput[every.investment <= 40].max())


@pytest.mark.parametrize("stop", [{"max_evaluations": 1}, {"max_evaluations": 10}, {"time_limit": 0}])
def test_a_stopped_search_does_not_call_a_target_impossible(stop):
    line = replace(twins(), buffers=[5] * 4)
    found = optimize(line, Problem(min_throughput=1.02, place_cost=1), **QUICKLY, **stop)
    assert found.stopped != "finished" and found.evaluations <= stop.get("max_evaluations", 1)
    assert bool(found.unmet) == (found.performance.throughput < 1.02)


@pytest.mark.slow
def test_the_check_holds_on_a_simulated_line():
    machines = [{"cycle_time": 1, "mtbf": 20, "mttr": 5, "crew": "Fitters"}] * 3
    offers = [
        {"name": "Fitter", "cost": 10, "set": {"crews.Fitters": 2}},
        {"name": "Paint", "cost": 9, "set": {"M1.mttr": 4.9}},
    ]
    line = Line(machines, [{"capacity": 20, "min": 20, "max": 20}] * 2, crews={"Fitters": 1}, upgrades=offers)
    target = 1.02 * evaluate(line).throughput
    found = optimize(line, Problem(min_throughput=target), n_jobs=1)
    assert found.upgrades == ("Fitter",) and found.verified.throughput >= target > found.baseline.verified.throughput


def test_money_needs_something_to_buy():
    line = replace(twins(), upgrades=())
    for call in (
        lambda: optimize(line, Problem(budget=5)),
        lambda: optimize(line, Problem(objective="investment", min_throughput=0.5)),
        lambda: pareto_front(line, against="investment"),
    ):
        with pytest.raises(InputError, match="nothing has a cost"):
            call()
    assert optimize(twins(), Problem(max_space=60), **QUICKLY).upgrades == ()


@pytest.mark.slow
@pytest.mark.parametrize(("search", "share"), [("exhaustive", 1 - 1e-9), ("exchange", 0.995)])
def test_the_ladder_is_the_enumerated_one(search, share):
    line, every = case(2)
    problem = Problem(place_cost=PLACE_COST, tolerance=0)
    front = pareto_front(line, problem, against="investment", points=500, search=search, **QUICKLY)
    costs, rates = np.transpose([(each.investment, each.performance.throughput) for each in front.solutions])
    sums = np.arange(every.investment.max() + 1)
    found = np.array([rates[costs <= each].max() for each in sums])
    best = np.array([every.throughput[every.investment <= each].max() for each in sums])
    assert (found <= best + 1e-9).all() and (found - best[0]).sum() >= share * (best - best[0]).sum()
    assert front.rows()[-2]["upgrades"] == "; ".join(front.solutions[-1].upgrades)


@pytest.mark.slow
def test_a_front_against_wip_spends_its_budget():
    line, every = case(1)
    front = pareto_front(line, Problem(budget=50, place_cost=PLACE_COST), search="exchange", **QUICKLY)
    for point in front.solutions:
        rivals = (every.investment <= 50) & (every.wip <= point.performance.wip + 1e-9)
        assert point.investment <= 50 and point.performance.throughput >= 0.995 * every.throughput[rivals].max()
