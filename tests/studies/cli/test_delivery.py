"""Flags give a plain station table a calendar and a customer, and the commands show how well it is served."""

import json
from dataclasses import replace

import pytest

from evaluator import InputError, Line
from studies.cli.delivery import Delivery, with_delivery
from studies.examples import example
from tests.support.command import ROOT, TABLE, bufopt, row, saved

PLAIN = Line([{"name": "Saw", "cycle_time": 50}, {"name": "Mill", "cycle_time": 55}], [5], time_unit="s")
HOURS = {"shifts": "06:00-14:00,14:00-22:00", "days": "mon-fri"}
# A reliable cycle of 1 min from 06:00 to 22:00 with 299 places has 300 parts at hand for each truck of 400.
RELIABLE = Line([{"cycle_time": 1}], time_unit="min")
TRUCKS = ("--shifts", "06:00-22:00", "--demand", "800/day", "--pickups", "10:00,18:00", "--finished-stock", 299)


@pytest.mark.parametrize(
    ("demand", "pickups", "expected"),
    [
        ("800/day", "10:00,18:00", {"quantity": 400, "at": "10:00,18:00"}),
        ("800/day", "2/day", {"quantity": 400, "every": 28_800}),
        ("400/shift", "4h", {"quantity": 200, "every": 14_400}),
        ("4000/week", "day", {"quantity": 800, "every": 57_600}),
        ("50/h", None, {"quantity": 1, "every": 72}),
        ("1000/day", "8:00,12:00,16:00", {"quantity": (333, 333, 334)}),
    ],
)
def test_the_demand_is_divided_among_the_calls(demand, pickups, expected):
    line = with_delivery(PLAIN, Delivery(**HOURS, demand=demand, pickups=pickups))
    (customer,) = line.customers
    assert {key: getattr(customer, key) for key in expected} == {key: pytest.approx(x) for key, x in expected.items()}
    assert (line.buffers[-1].source, line.buffers[-1].capacity) == ("Mill", max(customer.quantities))


def test_flags_change_a_files_own_customer_and_keep_the_rest():
    trucks = example("trucks")
    assert with_delivery(trucks, Delivery()) is trucks
    line = with_delivery(trucks, Delivery(finished_stock=500, lost_sales=True))
    assert line.customers == (replace(trucks.customers[0], backlog=False),) and line.capacities[-1] == 500
    assert with_delivery(trucks, Delivery(demand="700/day")).customers[0].quantity == 350
    assert with_delivery(trucks, Delivery(pickups="18:00")).customers[0].quantity == 800


def test_the_customer_stands_behind_the_good_exit_of_a_network():
    line = with_delivery(example("pump-assembly"), Delivery(demand="60/h"))
    source, target = line.links[-1]
    assert line.nodes[target].name == "Customer" and not example("pump-assembly").outputs[source]


@pytest.mark.parametrize(
    ("line", "flags", "words"),
    [
        (PLAIN, {"demand": "800"}, "--demand is '800'; say in what time"),
        (PLAIN, {"demand": "0/h"}, "above 0"),
        (PLAIN, {"demand": "many"}, "--demand is 'many'"),
        (PLAIN, {"demand": "400/shift"}, "shifts"),
        (PLAIN, {"pickups": "4h"}, "no customer; .* --demand 800/day"),
        (PLAIN, {"demand": "50/h", "pickups": "2"}, "--pickups is '2'; .* 2/day"),
        (PLAIN, {"demand": "50/h", "pickups": "25:00"}, "--pickups: .*25:00"),
        (PLAIN, {"demand": "50/h", "pickups": "10s"}, "0.14 parts"),
        (PLAIN, {"demand": "50/h", "finished_stock": -1}, "--finished-stock is -1"),
        (PLAIN, {"shifts": "early"}, "--shifts: .*early"),
        (example("pallet-loop"), {"demand": "0.5"}, "closed loop"),
        (example("continuous-reactor"), {"demand": "0.5/h"}, "customers|time unit"),
    ],
)
def test_a_bad_flag_gets_its_name_and_a_remedy(line, flags, words):
    with pytest.raises(InputError, match=words):
        with_delivery(line, Delivery(**flags))


@pytest.mark.slow
@pytest.mark.parametrize("command", ["evaluate", "simulate"])
def test_the_service_is_in_the_terminal_and_in_json(command, tmp_path):
    arguments = (command, saved(tmp_path, RELIABLE), *TRUCKS, "--lost-sales")
    data = bufopt(*arguments, "--json").json
    assert (data["fill_rate"], data["on_time"]) == pytest.approx((0.75, 0), abs=1e-3)
    text = bufopt(*arguments).out
    assert "Fill rate   75.0% of parts (±0.0 points)" in text and "Backlog" not in text
    assert row(text, "Customer")[1:4] == ["at", "10:00,18:00", "400"]


def test_a_sweep_has_the_service_and_seeks_the_most_calls_on_time(tmp_path):
    arguments = ("sweep", saved(tmp_path, RELIABLE), *TRUCKS, "--lost-sales", "--vary", "Finished.capacity=199,399")
    rows = bufopt(*arguments, "--json").json["data"]
    assert [each["fill_rate"] for each in rows] == pytest.approx([0.5, 1], abs=1e-3)
    assert "on_time_half_width" in rows[0] and "highest at Finished.capacity = 399" in bufopt(*arguments).out


@pytest.mark.slow
def test_a_demand_near_the_limit_is_a_warning_and_one_beyond_it_an_error(tmp_path):
    (tmp_path / "line.csv").write_text(TABLE)
    most = bufopt("evaluate", tmp_path / "line.csv", "--json").json["throughput_per_hour"]
    near, beyond = (
        bufopt("simulate", tmp_path / "line.csv", "--demand", f"{share * most:.1f}/h", "--finished-stock", 200)
        for share in (0.985, 1.05)
    )
    assert "Warning: The line only just keeps up" in near.out and "equal to the demand" in near.out
    assert beyond.status == 2 and "a load of 10" in beyond.err


def test_the_page_opens_with_the_customer(monkeypatch):
    def stop(_, line):
        raise InputError(f"opened for {line.customers[0].quantity}")

    monkeypatch.setattr("studies.serve.opening.work_of_line", stop)
    assert "opened for 100" in bufopt("serve", "gearbox", "--demand", "50/h", "--pickups", "2h").err
    assert "need a line" in bufopt("serve", "--demand", "50/h").err


@pytest.mark.slow
def test_800_parts_a_day_in_two_trucks_98_percent_on_time(tmp_path):
    hours = [part for key, value in HOURS.items() for part in (f"--{key}", value)]
    promise = ("--demand", "800/day", "--pickups", "10:00,18:00", "--min-on-time", "98%")
    done = bufopt("optimize", ROOT / "docs/data/brackets.csv", *hours, *promise, "--out", tmp_path / "plan.toml")
    assert done.status == 0 and "Finished stock gets" in done.out
    found = bufopt("simulate", tmp_path / "plan.toml", "--seed", 7, "--json").json
    # Today's 35 places in the line and 480 for finished parts already keep the promise.
    assert found["on_time"] > 0.975 and sum(found["capacities"]) <= 520


@pytest.mark.slow
def test_buffers_too_large_to_follow_each_part_are_still_evaluated_and_reported(tmp_path):
    machines = [{"cycle_time": time, "mtbf": 3600, "mttr": 300} for time in (40, 50, 60)]
    (path := tmp_path / "line.json").write_text(json.dumps(Line(machines, [400_000] * 2, time_unit="s").to_dict()))
    found = bufopt("evaluate", path, "--no-improvements", "--json", "--report", tmp_path / "line.html").json
    assert found["variation"] is None and found["throughput_per_hour"] == pytest.approx(60 * 12 / 13, rel=0.01)
