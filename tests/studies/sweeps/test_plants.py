"""Sweeps over the numbers that only plants have, against closed forms."""

import pytest

from evaluator import Line
from studies.sweeps import sweep
from tests.support.command import bufopt, saved

MIX = [{"name": "A", "lot": 3}, {"name": "B", "lot": 2}]


def pair(first=(), second=(), buffer=(), **settings):
    machines = [{"name": "Mill", "cycle_time": 1, **dict(first)}, {"name": "Pack", "cycle_time": 0.5, **dict(second)}]
    return Line(machines, [{"capacity": 3, **dict(buffer)}], **settings)


def on_pallets(**track):
    machines = [{"name": "Load", "cycle_time": 2}, {"name": "Mill", "cycle_time": 3}]
    back = {"from": "Mill", "to": "Load", "capacity": 4, "pallets": 1, "travel_time": 4, **track}
    return Line(machines, [{"from": "Load", "to": "Mill", "capacity": 2}, back])


MIXED = pair({"cycle_times": {"B": 2}, "changeover": 4}, products=MIX)
STOPPING = pair({"planned_stops": [{"every": 10, "duration": 5}]})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "name", "values", "throughputs"),
    [
        (pair(), "Mill.scrap_rate", [0, 0.2], [1, 0.8]),
        (pair(), "B1.travel_time", [6, 10], [0.5, 0.3]),
        (on_pallets(), "B2.pallets", [1, 2, 4], [1 / 9, 2 / 9, 1 / 3]),
        (MIXED, "A.lot", [3, 8], [5 / 15, 10 / 20]),
        (MIXED, "Mill.cycle_times.B", [1, 4.5], [5 / 13, 5 / 20]),
        (MIXED, "Mill.changeover", [0, 4], [5 / 7, 5 / 15]),
        (STOPPING, "Mill.stop1.every", [5, 20], [5 / 10, 20 / 25]),
        (STOPPING, "Mill.stop1.duration", [2, 10], [10 / 12, 10 / 20]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.filterwarnings("ignore:These lots change")
def test_a_number_of_a_plant_is_varied(line, name, values, throughputs):
    result = sweep(line, {name: values}, method="simulation", n_jobs=1)
    assert list(result["error"]) == [None] * len(values)
    assert result["throughput"] == pytest.approx(throughputs, rel=0.01)


@pytest.mark.filterwarnings("ignore:These lots change")
def test_yield_products_and_the_week_have_columns():
    assert sweep(pair(), {"Mill.scrap_rate": "0,0.2"})["yield_fraction"] == pytest.approx([1, 0.8], rel=0.01)
    lots = sweep(MIXED, {"A.lot": "3,8"})
    assert lots["A.throughput"] == pytest.approx([3 / 15, 8 / 20], rel=0.01)
    assert lots["B.throughput"] == pytest.approx([2 / 15, 2 / 20], rel=0.01)
    week = sweep(pair(time_unit="min", shifts="06:00-14:00", days="mon-fri"), {"Mill.cycle_time": "1,2"})
    assert week["throughput_per_week"] == pytest.approx([2400, 1200], rel=0.01)


def test_a_second_repairer_halves_the_load_and_adds_output():
    failing = {"mtbf": 20, "mttr": 10, "crew": "Mechanics"}
    result = sweep(pair(failing, failing, crews={"Mechanics": 1}), {"crews.Mechanics": "1:2"}, method="simulation")
    # A part takes 1.5 of work on the two machines, and so 0.75 of repair.
    assert result["crews.Mechanics.load"] == pytest.approx(0.75 * result["throughput"] / [1, 2], rel=0.03)
    assert result["throughput"][1] > result["throughput"][0]


@pytest.mark.slow
def test_capacities_of_a_plant_give_the_same_rows_together_as_alone():
    line = pair({"mtbf": 50, "mttr": 5, "cycle_times": {"B": 1.2}}, {"mtbf": 50, "mttr": 5}, products=MIX)
    together = sweep(line, {"B1.capacity": "1:24"}, n_jobs=1)
    assert list(together)[-1] == pytest.approx(next(iter(sweep(line, {"B1.capacity": 24}))))


@pytest.mark.slow
def test_pallets_are_columns_where_they_are_optimised_and_stay_where_they_are_varied(tmp_path):
    line = on_pallets(min_pallets=1, max_pallets=4)
    options = ("--objective", "wip", "--max-space", 8, "--no-verify", "--jobs", 1)
    chosen = bufopt("sweep", saved(tmp_path, line), "--vary", "min_throughput=0.1,0.2", *options, "--json").json
    assert [row["B2.pallets"] for row in chosen["data"]] == [1, 2]
    assert "B2.pallets" in bufopt("sweep", saved(tmp_path, line), "--vary", "min_throughput=0.1", *options).out
    pinned = bufopt("sweep", saved(tmp_path, line), "--vary", "B2.pallets=1,2", *options[2:], "--json").json
    assert [row["throughput"] for row in pinned["data"]] == pytest.approx([1 / 9, 2 / 9], rel=0.01)


def test_times_take_units_and_show_theirs(tmp_path):
    line = pair({"planned_stops": [{"every": 60, "duration": 5}]}, time_unit="s")
    out = bufopt("sweep", saved(tmp_path, line), "--vary", "Mill.stop1.duration=1min,2min").out
    assert "Mill.stop1.duration [s]" in out and "from 1200 to 1800 parts/h" in out
    assert "whole number" in bufopt("sweep", saved(tmp_path, line), "--vary", "Mill.stop1.every=1.5,2").err
