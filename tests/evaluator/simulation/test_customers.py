"""Customers and suppliers: closed forms, the two engines against each other, and the curve over the finished stock."""

import json
import pickle
import random

import numpy as np
import pytest

from evaluator import InputError, Line, OverloadError, evaluate, improvements, simulate, simulate_many
from evaluator.analysis import check_demand, throughput_bounds
from evaluator.line import changed, read_targets
from evaluator.simulation import Run, engines, surrogate_line
from tests.support.simulated_lines import station
from tests.support.sketches import random_plant, sketch

EXPONENTIAL = {"cycle_time": 1, "cycle_cv": 1}
POISSON = {"name": "Shop", "every": 1.25, "every_cv": 1}
TWO_SHIFTS = {"time_unit": "min", "shifts": "06:00-14:00,14:00-22:00", "days": "mon-fri"}


def test_a_poisson_supplier_before_an_exponential_machine_is_a_finite_queue():
    result = simulate(Line([EXPONENTIAL], [4], suppliers=[POISSON]), n_jobs=1)
    assert result.throughput == pytest.approx(0.72894, rel=0.003) and result.fill_rate is None
    assert result.turned_away["Shop"] == pytest.approx(1 - 0.72894 / 0.8, abs=0.003)


def test_a_poisson_customer_with_a_backlog():
    result = simulate(Line([EXPONENTIAL], [4], customers=[POISSON]), n_jobs=1)
    assert result.converged and (result.throughput, result.half_width) == (pytest.approx(0.8), 0)
    assert abs(result.fill_rate - (1 - 0.8**5)) < 2 * result.fill_rate_half_width < 0.01
    assert abs(result.backlog - 0.8**6 / 0.2) < 2 * result.backlog_half_width < 0.15
    assert result.on_time == result.fill_rate and result.service_by_customer["Shop"].load == pytest.approx(
        0.8, rel=0.01
    )


def test_a_poisson_customer_with_lost_sales():
    result = simulate(Line([EXPONENTIAL], [4], customers=[POISSON | {"backlog": False}]), n_jobs=1)
    assert result.fill_rate == pytest.approx(0.91118, abs=0.003) and result.backlog == 0
    assert result.throughput == pytest.approx(0.8 * 0.91118, rel=0.004)


def test_trucks_take_the_stock_and_the_part_on_the_machine():
    trucks = {"name": "Truck", "quantity": 400, "at": "10:00,18:00", "backlog": False}
    result = simulate(Line([{"cycle_time": 1}], [299], customers=[trucks], time_unit="min", shifts="06:00-22:00"))
    assert (result.fill_rate, result.on_time, result.throughput_per_week) == pytest.approx((0.75, 0, 7 * 600))


@pytest.mark.parametrize(("keys", "taken"), [({}, 4), ({"count": 2}, 5), ({"batch": 3}, 6)])
def test_idle_machines_take_parts_while_the_supplier_unloads(keys, taken):
    line = Line([{"cycle_time": 1, **keys}], [3], suppliers=[{"name": "Van", "quantity": 9, "every": 100}])
    assert simulate(line, n_jobs=1).throughput == pytest.approx(taken / 100)


@pytest.mark.parametrize(("travel", "fill_rate"), [(0.5, 1), (7.5, 0.5)])
def test_a_customer_takes_only_what_has_arrived_on_its_conveyor(travel, fill_rate):
    """Four places refill at 0, 1, 2 and 3 after a call; with the long way, two parts are there by the next at 9."""
    customer = {"name": "Van", "quantity": 4, "every": 9}
    line = Line([{"cycle_time": 1}], [{"capacity": 4, "travel_time": travel}], customers=[customer])
    run = Run(line).extend(400)
    assert run.mean.fill_rate == pytest.approx(1) if fill_rate == 1 else run.mean.fill_rate < 0.75


def test_the_figures_over_all_customers_weigh_parts_and_calls():
    customers = [{"name": "Big", "quantity": 8, "every": 40, "backlog": False}, {"name": "Small", "every": 10}]
    buffers = [{"from": "A", "to": "Big", "capacity": 3}, {"from": "B", "to": "Small", "capacity": 3}]
    result = simulate(Line([{"name": name, "cycle_time": 1} for name in "AB"], buffers, customers=customers), n_jobs=1)
    assert [own.fill_rate for own in result.service_by_customer.values()] == pytest.approx([0.5, 1])
    assert (result.fill_rate, result.on_time, result.throughput) == pytest.approx((8 / 12, 4 / 5, 0.2))
    assert json.loads(json.dumps(result.to_dict()))["service_by_customer"]["Big"]["delivered"] == pytest.approx(0.1)


def _ordered_line(seed):
    """A line that the recursion covers, with one of several customers."""
    rng = random.Random(seed)
    calls = [
        {"every": 2.1},
        {"every": 9, "quantity": [1, 2, 9], "every_cv": 0.7},
        {"quantity": [130, 170], "at": "9:30,13,23"},
    ]
    customer, top = {"name": "Z", **calls[seed % 3]}, TWO_SHIFTS if seed % 2 else {"time_unit": "min"}
    extras = [{}, {"cycle_cv": 0.4}, {"planned_stops": [{"every": 7, "duration": 1}]}, {"cycle_times": {"Y": 0.7}}]
    machines = {name: station(rng.uniform(0.7, 1), **rng.choice(extras)) for name in "ABCD"}
    machines["C"]["assembly"] = True
    if seed % 4 == 3:
        machines["B"] |= {"shifts": "04:00-12:00,13:00-23:00", "days": "mon-sat"}
    links = {"A C": {"travel_time": rng.choice([0, 2])}, "B C": {"capacity": 40}, "C D": {}}
    table = sketch(links, top | {"products": [{"name": "X", "lot": 3}, {"name": "Y", "lot": 2}]}, **machines)
    table["buffers"].append({"from": "D", "to": "Z", "capacity": (0, 12, 180)[seed % 3]})
    return Line.from_dict(table | {"customers": [customer]})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_recursion_and_the_events_serve_a_customer_alike(seed, monkeypatch):
    line = _ordered_line(seed)
    assert engines.quickest(line) == "recursion"
    lanes = Run(line, replications=8).fix(20_000, 0.01).performance()
    monkeypatch.setitem(engines.ENGINE_KEYS, "recursion", ())
    events = Run(line, replications=8).fix(20_000, 0.01).performance()
    for name in ("fill_rate", "on_time", "working", "starved", "blocked"):
        assert getattr(lanes, name) == pytest.approx(getattr(events, name), abs=0.01), name
    for name in ("levels", "wip", "backlog"):
        assert getattr(lanes, name) == pytest.approx(getattr(events, name), rel=0.02, abs=0.02), name


@pytest.mark.parametrize("last", [{}, {"count": 2}, {"batch": 3, "cycle_time": 2.5}], ids=str)
def test_one_run_gives_the_service_of_every_size_of_the_stock(last):
    line = Line([station(), station() | last], [6, 5], customers=[{"name": "Z", "every": 16, "quantity": [4, 14]}])
    curve = Run(line, replications=8, service_curves=True).fix(20_000, 0.01).service_curve()
    for stock in (3, 12, 25):
        direct = Run(line, [6, stock], replications=8).fix(20_000, 0.01).mean
        found = [figure.mean() for figure in curve.at(stock)]
        assert found[:2] == pytest.approx([direct.fill_rate, direct.on_time], abs=0.01)
        assert found[2:] == pytest.approx([direct.backlog, direct.levels[1]], rel=0.03, abs=0.03)
    least = curve.least_stock(on_time=0.95)
    assert curve.at(least - 1).on_time.mean() < 0.95 <= curve.at(least).on_time.mean()


@pytest.mark.slow
def test_the_curve_of_a_poisson_customer_is_geometric_also_in_its_wide_bins():
    line = Line([EXPONENTIAL], [0], customers=[POISSON | {"every": 1 / 0.97}])
    stocks = np.array([0, 30, 150])
    figures = Run(line, service_curves=True).extend(200_000).service_curve().at(stocks)
    assert figures.fill_rate.mean(axis=0) == pytest.approx(1 - 0.97 ** (stocks + 1), abs=0.02)
    assert figures.backlog.mean(axis=0) == pytest.approx(0.97 ** (stocks + 2) / 0.03, rel=0.1, abs=0.2)


def _two_stations(every, capacity=0):
    machines = [station(name="Saw"), station(1.1, name="Mill")]
    return Line(machines, [capacity, 500], customers=[{"name": "Truck", "every": every}], time_unit="min")


@pytest.mark.parametrize("run", [simulate, evaluate, check_demand, lambda line: evaluate(line, "simulation")])
def test_a_demand_beyond_a_station_is_refused_with_its_load(run):
    with pytest.raises(OverloadError, match=r"customer Truck: it asks for 50 parts/h.*Mill.*at most 43\.6") as raised:
        run(_two_stations(1.2, capacity=200))
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.customer, error.bottleneck, error.load) == ("Truck", "Mill", pytest.approx(1.375 / 1.2, rel=0.01))


def test_a_demand_that_only_larger_buffers_meet_is_refused_alone_and_has_no_service_in_a_batch():
    line = _two_stations(1.45)
    check_demand(line)
    with pytest.raises(OverloadError, match="enlarge the buffers"):
        simulate(line)
    found = simulate_many(line, [[0, 500], [30, 500]], n_jobs=1)
    assert found.fill_rate == pytest.approx([0, 1], abs=1e-3) and found.backlog[0] == np.inf
    assert found.converged.tolist() == [False, True] and found.throughput[0] < found.throughput[1] == 1 / 1.45
    assert found[0].to_dict()["backlog"] is None and found.levels[0, 1] == 0


def test_a_supplier_or_another_customer_can_be_what_is_in_the_way():
    supplied = Line([station()], [9, 9], suppliers=[{"name": "Van", "every": 3}], customers=[{"name": "Z", "every": 2}])
    assert [bound.label for bound in throughput_bounds(supplied)] == ["supplier Van", "customer Z", "M1"]
    with pytest.raises(OverloadError, match="supplier Van is in the way"):
        simulate(supplied)
    buffers = [{"from": "M1", "to": name, "capacity": 9, "share": 0.5} for name in "YZ"]
    split = Line([station()], buffers, customers=[{"name": "Y", "every": 9}, {"name": "Z", "every": 5}])
    with pytest.raises(OverloadError, match=r"customer Z: .*fixed ratio to those of customer Y"):
        simulate(split)


@pytest.mark.slow
def test_near_the_limit_the_result_says_how_uncertain_it_is():
    line = Line([EXPONENTIAL], [40], customers=[POISSON | {"every": 1 / 0.98}])
    assert "of what the line can make" in " ".join(simulate(line, precision=0.02, n_jobs=1).notes)


def test_improvements_of_a_line_with_a_backlog_are_gains_in_what_it_can_make():
    ranked = improvements(_two_stations(2, capacity=9), n_jobs=1)
    assert ranked[0][:2] == ("Mill", "cycle_time") and ranked[0].gain > 0.02
    assert {step.place for step in ranked} == {"Saw", "Mill", "B1"}


def _with_callers(seed):
    """A random plant, with a supplier before its first entry and a customer after its last exit."""
    rng = random.Random(seed)
    while (line := random_plant(rng)).population:
        pass
    table, names = line.to_dict(), line.node_names
    last = max(i for i, outputs in enumerate(line.outputs) if not outputs and not line.machines[i].scrap)
    for buffer, (source, target) in zip(table["buffers"], line.links):
        buffer |= {"from": names[source], "to": names[target]}
    table["buffers"] += [
        {"from": "Van", "to": names[line.entries[0]], "capacity": 30},
        {"from": names[last], "to": "Shop", "capacity": 8},
    ]
    supplier = {"name": "Van", "quantity": [10, 20], "every": 15 * line.machines[0].cycle_time, "every_cv": 0.3}
    customer = {"name": "Shop", "quantity": 3, "every": 60 * max(line.cycle_times), "backlog": seed % 2 == 0}
    return Line.from_dict(table | {"suppliers": [supplier], "customers": [customer]})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_callers_combine_with_any_plant(seed):
    line = _with_callers(seed)
    assert Line.from_dict(json.loads(json.dumps(line.to_dict()))) == line and line.to_dict()["format"] == 3
    result = simulate(line, parts=600, replications=8, n_jobs=1)
    service = result.service_by_customer["Shop"]
    assert service.delivered == pytest.approx(service.demand * (1 if seed % 2 == 0 else service.fill_rate), rel=0.02)
    assert 0 < result.turned_away["Van"] < 1 and sum(result.throughput_by_product.values()) <= result.throughput * 1.001
    assert len(surrogate_line(line).buffers) == len(line.buffers) and not surrogate_line(line).callers


def test_a_sweep_names_the_numbers_of_a_customer():
    line = _two_stations(2)
    other = changed(line, read_targets(line, ["Truck.quantity", "Truck.every"]), [4, 10])
    assert other.caller_rates == {"Truck": pytest.approx(0.4)}


@pytest.mark.parametrize(
    ("buffers", "callers", "message"),
    [
        ([2], {"customers": [POISSON]}, 'customer Shop: it has no buffer; add one, as in { from = "M2", to = "Shop"'),
        ([2, 2], {"customers": [POISSON | {"at": "10:00"}]}, "at is '10:00' and every is 1.25; give only one"),
        ([2, 2], {"customers": [{"name": "Shop"}]}, r"customer 1 \(Shop\): it never calls; give"),
        ([2, 2], {"customers": [{"name": "Shop", "at": "25:00"}]}, "at has '25:00'; write times of day"),
        ([2, 2], {"customers": [{"name": "Shop", "at": "10"}]}, "customer Shop: at is '10'; .* time_unit"),
        ([2, 2], {"customers": [POISSON | {"quantity": []}]}, r"quantity is \[\]; list at least one"),
        ([2, 2], {"customers": [POISSON | {"quantity": 2.5}]}, "quantity is 2.5; it must be a whole number"),
        ([2, 2], {"customers": [POISSON | {"name": "M1"}]}, "name is 'M1'; another station"),
        ([2, 2], {"customers": [POISSON], "population": 2}, "no part enters or leaves a closed loop"),
        ([2, 2], {"customers": [POISSON], "model": "continuous"}, "customers is given, which the continuous model"),
        ([2, 2, 2], {"customers": [POISSON]}, "needs 2 buffers"),
        ([0, 2], {"suppliers": [POISSON]}, "buffer B1: capacity is 0; it must be at least 1, since Shop"),
        ([2, 2], {"suppliers": [POISSON | {"backlog": False}]}, "unknown key 'backlog'"),
        ([2, {"from": "Shop", "to": "M1"}], {"customers": [POISSON]}, "leads the wrong way"),
        ([2, *({"from": name, "to": "Shop"} for name in ("M1", "M2"))], {"customers": [POISSON]}, "keep one"),
    ],
)
def test_bad_input_has_place_value_and_remedy(buffers, callers, message):
    with pytest.raises(InputError, match=message):
        Line([station()] * 2, buffers, **callers)


@pytest.mark.parametrize("method", ["decomposition", "exact", "ddx", "aggregation"])
def test_other_methods_refuse_a_customer_by_name(method):
    with pytest.raises(InputError, match="does not support customers;"):
        evaluate(_two_stations(2), method)
