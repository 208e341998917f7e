"""Limits on a customer's service, on a period's output and on a part's lead time; and their fronts."""

from dataclasses import replace

import pytest

from evaluator import InputError, Line, variation
from optimizer import InfeasibleError, Problem, optimize, pareto_front

QUICKLY = {"n_jobs": 1, "alternatives": False}
FAILING = Line([{"cycle_time": 1, "mtbf": 30, "mttr": 3}] * 3, [6, 6])


def make_to_stock(demand=0.5):
    """An M/M/1 queue in effect: with S places, and one part on the machine, the fill rate is 1 - demand^(S + 1)."""
    customer = {"name": "Shop", "every": 1 / demand, "every_cv": 1}
    return Line([{"cycle_time": 1, "cycle_cv": 1}], [{"capacity": 1}], customers=[customer])


@pytest.mark.slow
@pytest.mark.parametrize("key", ["min_fill_rate", "min_on_time"])
def test_the_least_stock_for_a_promise_is_that_of_the_closed_form(key):
    found = optimize(make_to_stock(), Problem(**{key: "95%"}), **QUICKLY)
    assert (found.problem.objective, found.capacities, found.finished_stock) == ("space", (4,), 4)
    assert found.verified.fill_rate == pytest.approx(1 - 0.5**5, abs=0.004)
    assert "Finished stock gets 4 places, and the line 0." in found.advice


@pytest.mark.slow
def test_a_front_of_service_follows_the_closed_form():
    front = pareto_front(make_to_stock(), Problem(max_space=3), against="space", n_jobs=1)
    assert front.of == "fill_rate" and "of parts at once" in str(front)
    assert [point.value for point in front.solutions] == pytest.approx([0.5, 0.75, 0.875, 0.9375], abs=0.01)


def test_a_demand_beyond_the_line_is_refused_with_the_load_and_the_station():
    with pytest.raises(InfeasibleError, match=r"M1 allows at most .* a load of 125") as caught:
        optimize(make_to_stock(1.25), Problem(min_fill_rate=0.9))
    assert (caught.value.limit, caught.value.bottleneck) == ("min_fill_rate", "M1")


@pytest.mark.slow
def test_a_faster_machine_is_bought_where_the_line_could_not_keep_up():
    line = replace(make_to_stock(1.25), decisions=[{"vary": "M1.cycle_time", "values": [1, 0.4], "costs": [0, 90]}])
    found = optimize(line, Problem(min_fill_rate=0.95, place_cost=1), **QUICKLY)
    assert (found.decisions, found.capacities, found.investment) == ({"M1.cycle_time": 0.4}, (4,), 93)


@pytest.mark.slow
def test_an_output_holds_in_the_share_of_periods_that_is_asked_for():
    found = optimize(FAILING, Problem(min_output=385, period=480, service_level=0.9), **QUICKLY)
    assert found.quantiles["output_quantile"] >= 385
    assert 0.05 < variation(found.line, 480, seed=7).chance_below(385) < 0.12
    assert found.space > optimize(FAILING, Problem(min_throughput=385 / 480), **QUICKLY).space


@pytest.mark.slow
def test_with_a_service_level_the_lead_time_holds_for_that_share_of_parts_even_unchecked():
    problem = Problem(max_lead_time=16, service_level=0.9, max_space=30)
    found = optimize(FAILING, problem, verify=False, **QUICKLY)
    assert 13 < variation(found.line, 480, seed=7).lead_time_quantile(0.9) < 16.3
    assert found.verified.lead_time < 12


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"min_on_time": 0.9}, "the line has no customer"),
        ({"min_fill_rate": 98}, "min_fill_rate is 98; it must be a share"),
        ({"service_level": 0.9, "min_throughput": 0.5}, "belongs to min_output or max_lead_time"),
        ({"period": 480, "max_space": 5}, "that of min_output"),
        ({"min_output": 300}, "how long is a shift"),
        ({"min_output": 300, "period": 480, "confidence": 0.9}, "goes only with limits on"),
    ],
)
def test_a_promise_that_makes_no_sense_gets_a_remedy(fields, message):
    with pytest.raises(InputError, match=message):
        optimize(FAILING, Problem(**fields))


@pytest.mark.slow
@pytest.mark.parametrize("search", ["auto", "exchange"])
def test_a_front_against_a_decision_has_the_best_buffers_for_each_entry(search):
    decision = {"vary": "M2.rate", "values": [1, 1.1, 1.3], "costs": [0, 5, 9]}
    options = {"evaluation": "decomposition", "verify": False, "n_jobs": 1}
    front = pareto_front(replace(FAILING, decisions=[decision]), against="M2.rate", search=search, **options)
    assert [front.cost(point) for point in front.solutions] == [1, 1.1, 1.3]
    for point in front.solutions:
        assert point.value == pytest.approx(optimize(point.line, Problem(max_space=12), **options).value, rel=6e-4)
    assert "at a M2.rate of" in str(front)
