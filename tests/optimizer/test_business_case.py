"""The money of an answer, and profit that weighs an investment by its payback time."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from evaluator import InputError, Line, evaluate, evaluate_many
from optimizer import Problem, money, optimize

MACHINES = [{"name": name, "cycle_time": 60, "mtbf": 6000, "mttr": 600} for name in ("Saw", "Mill", "Pack")]
LINE = Line(MACHINES, [2, 2], time_unit="s")
YEAR = 4000 * 3600
MONEY = {"revenue": 5, "hours_per_year": 4000, "currency": "EUR"}
QUICK = {"evaluation": "decomposition", "verify": False, "alternatives": False}


@pytest.mark.slow
@pytest.mark.parametrize("search", ["auto", "exchange", "exhaustive"])
@pytest.mark.parametrize("payback", [0.5, 2])
def test_profit_buys_the_places_that_pay_back_in_time(search, payback):
    sizes = np.array(list(product(range(2, 61), repeat=2)))
    profits = (
        5 * YEAR * evaluate_many(LINE, sizes, "decomposition").throughput - 1000 * (sizes - 2).sum(axis=1) / payback
    )
    line = LINE if search != "exhaustive" else Line(MACHINES, [{"capacity": 2, "max": 60}] * 2, time_unit="s")
    found = optimize(line, Problem(place_cost=1000, payback=payback, **MONEY), search=search, **QUICK)
    assert 2 < sizes[profits.argmax()].max() < 60
    assert found.objective_value * YEAR == pytest.approx(profits.max(), rel=1e-6)
    assert 0 < found.business_case.payback < payback


def test_an_upgrade_is_bought_only_if_it_pays_back_in_time():
    quicker = replace(LINE, machines=[MACHINES[0], MACHINES[1] | {"mttr": 150}, MACHINES[2]])
    gain = 5 * YEAR * (evaluate(quicker, "decomposition").throughput - evaluate(LINE, "decomposition").throughput)
    fixed = [{"capacity": 2, "min": 2, "max": 2}] * 2
    offer = {"name": "Spares", "cost": round(1.5 * gain), "set": {"Mill.mttr": 150}}
    line = Line(MACHINES, fixed, time_unit="s", upgrades=[offer])
    early, late = (optimize(line, Problem(payback=time, **MONEY), **QUICK) for time in ("16 months", "2 years"))
    assert (early.upgrades, late.upgrades) == ((), ("Spares",))
    assert late.business_case.payback == pytest.approx(1.5, rel=1e-4) and "pay back in 18 months" in late.advice[-1]


def test_the_case_adds_up_and_agrees_with_the_profit():
    buffers = [{"capacity": 2, "holding_cost": 1e-5}, {"capacity": 0, "fixed_cost": 1e-5}]
    costs = {"holding_cost": "400/year", "space_cost": "0.01/h", "place_cost": 1000, "payback": 3}
    found = optimize(Line(MACHINES, buffers, time_unit="s"), Problem(**costs, **MONEY), **QUICK)
    case, new, old = found.business_case, found.performance, found.baseline.performance
    assert case.added_margin == pytest.approx(5 * 4000 * (new.throughput_per_hour - old.throughput_per_hour))
    in_first = new.levels[0] - old.levels[0]
    assert case.inventory_cost == pytest.approx(400 * (new.wip - old.wip - in_first) + 144 * in_first)
    assert case.space_cost == pytest.approx(40 * (found.space - 2) + 144)
    assert case.yearly_gain - case.investment / 3 == pytest.approx(YEAR * (found.value - found.baseline.value))
    assert found.to_dict()["business_case"]["payback"] == case.investment / case.yearly_gain


def test_the_shifts_give_the_hours_and_any_objective_has_a_case():
    line = replace(LINE, shifts="06:00-22:00", days="mon-fri")
    problem = Problem("investment", min_throughput="50/h", revenue=5, place_cost=100)
    case = optimize(line, problem, **QUICK).business_case
    assert case.hours_per_year == 52 * 80 and case.inventory_cost is None and case.added_wip > 0
    assert optimize(LINE, problem, **QUICK).business_case is None


@pytest.mark.slow
def test_output_beyond_the_demand_earns_nothing():
    line = Line(MACHINES, [2, 2, 60], time_unit="s", customers=[{"name": "Shop", "quantity": 10, "every": 1200}])
    found = optimize(line, Problem(place_cost=100, payback=2, **MONEY), n_jobs=1)
    assert found.investment == 0 and found.business_case.yearly_gain == pytest.approx(0, abs=1)


@pytest.mark.parametrize(
    ("line", "keys", "key", "words"),
    [
        (LINE, {"revenue": 5, "place_cost": 900}, "payback", "must pay back"),
        (LINE, {"revenue": 5, "payback": 2}, "hours_per_year", "no shifts"),
        (LINE, {"revenue": 5, "holding_cost": "40/year"}, "hours_per_year", "holding_cost counts in years"),
        (LINE, {"payback": 2, "hours_per_year": 4000}, "revenue", "nothing earns"),
        (LINE, {"payback": 2, **MONEY}, "max_space", "place_cost"),
        (replace(LINE, time_unit=None), {"payback": 2, **MONEY}, "payback", "no time unit"),
        (LINE, {"payback": "soon"}, "payback", "18 months"),
        (LINE, {"payback": 0}, "payback", "above 0"),
        (LINE, {"hours_per_year": 9000}, "hours_per_year", "8,?784"),
        (LINE, {"currency": 5}, "currency", "EUR"),
    ],
)
def test_bad_money_gets_its_key_and_a_remedy(line, keys, key, words):
    with pytest.raises(InputError, match=words) as caught:
        optimize(line, Problem(**keys), **QUICK)
    assert caught.value.faults[0].place.key == key


def test_sums_carry_their_currency():
    assert [money(52_500, "EUR"), money(-52_500, "$"), money(2.5)] == ["52,500 EUR", "-$52,500", "2.5"]


@pytest.mark.slow
def test_places_are_bought_that_win_back_lost_sales():
    """By simulation, the best is about 25 places in each buffer, and 15 or 35 earn under 1% less."""
    shop = {"name": "Shop", "quantity": 10, "every": 710, "backlog": False}
    problem = Problem(revenue=8, hours_per_year=4000, place_cost=900, payback=2)
    found = optimize(Line(MACHINES, [1, 1, 60], time_unit="s", customers=[shop]), problem, n_jobs=1)
    assert 30 <= sum(found.capacities[:2]) <= 70 and 49.5 < found.figures.throughput_per_hour < 10 * 3600 / 710
