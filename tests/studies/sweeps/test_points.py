"""What a sweep varies, and the rows that it gives."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pandas
import pytest

from evaluator import InputError, Line, evaluate, simulate
from evaluator.line import changed, read_targets
from optimizer import PROBLEM_KEYS, Problem, optimize
from studies.examples import example
from studies.sweeps import sweep

LINE = Line(
    [
        {"name": "Saw", "rate": 0.02, "p": 0.0005, "r": 0.005},
        {"name": "Mill 2.0", "cycle_time": 55, "failures": [{"mtbf": 3000, "mttr": 100}, {"mtbf": 9000, "mttr": 900}]},
        {"name": "Wash", "cycle_time": 50},
    ],
    [5, 8],
    time_unit="s",
)


def at(line, **vary):
    return changed(line, read_targets(line, list(vary), PROBLEM_KEYS), [float(x) for x in vary.values()])


def records(result):
    return result.to_dict()["data"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("300:600:150", [300, 450, 600]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("2:4", [2, 3, 4]),
        ("1:8:3", [1, 4, 7]),
        ("1:9:3", [1, 4, 7]),
        ("9:5:-2", [9, 7, 5]),
        ("5, 1e2,2.5", [5, 100, 2.5]),
        ("7", [7]),
        (7, [7]),
        ("2min:5min:1.5min", [120, 210, 300]),
        (range(2, 7, 2), [2, 4, 6]),
        (np.array([1.5, 2]), [1.5, 2]),
    ],
)
def test_ranges_include_both_ends_exactly(values, expected):
    assert [row[0] for row in sweep(LINE, {"Saw.mttr": values})] == expected


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"Saw.mtr": 1}, "did you mean 'mttr'"),
        ({"Sow.mttr": 1}, "unknown machine or buffer 'Sow'.*Saw"),
        ({"B1.mttr": 1}, "unknown number"),
        ({"B1.mode1.mttr": 1}, "name a machine"),
        ({"Saw.mode2.mttr": 1}, "no failure mode 2"),
        ({"Wash.mttr": 1}, "never fails"),
        ({"population": 1}, "not a closed loop"),
        ({"B1.share": 0.5}, "branch of a split"),
        ({"Saw.rate": 1, "Saw.cycle_time": 1}, "the same number"),
        ({"Saw.mttr": "9:1"}, "is empty"),
        ({"Saw.mttr": "1:9:0"}, "does not lead"),
        ({"Saw.availability": "0.8:0.9"}, "needs a step"),
        ({"Saw.mttr": "1:2:3:4"}, "neither a range nor a list"),
        ({"Saw.mttr": "a,b"}, "not a number"),
        ({"Saw.mttr": "1:inf"}, "finite"),
        ({"Saw.mttr": [float("nan")]}, "finite"),
        ({"Saw.mttr": "300:600:1min"}, "units .* differ"),
        ({"Saw.mttr": "5/h"}, "not measured in 1/h"),
        ({"max_group_space.cell": 5}, "no buffer has a group"),
        ({"Saw.mttr": []}, "no values"),
        ({"B1.capacity": "0:2:0.5"}, "whole number"),
        ({"Saw.mttr": "1:1e29"}, "the limit is 10,000,000"),
        ({"B1.capacity": "0:9999", "B2.capacity": "0:9999"}, "100,000,000 points"),
        ({}, "vary must name"),
    ],
)
def test_a_bad_request_is_refused_before_any_file_is_made(vary, words, tmp_path):
    with pytest.raises(InputError, match=words):
        sweep(LINE, vary, out=tmp_path / "points.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("station", [0, 1])
@pytest.mark.parametrize(
    ("field", "value", "expected", "kept"),
    [
        ("mttr", 250, {"mttr": 250}, "mtbf"),
        ("r", 0.01, {"mttr": 100}, "mtbf"),
        ("mtbf", 700, {"mtbf": 700}, "mttr"),
        ("p", 0.001, {"mtbf": 1000}, "mttr"),
        ("availability", 0.8, {"availability": 0.8}, "mttr"),
        ("rate", 0.025, {"cycle_time": 40}, "availability"),
    ],
)
def test_a_number_is_set_however_the_file_spelled_it(station, field, value, expected, kept):
    before = LINE.machines[station]
    after = at(LINE, **{f"{before.name}.{field}": value}).machines[station]
    assert {key: getattr(after, key) for key in expected} == pytest.approx(expected)
    assert getattr(after, kept) == pytest.approx(getattr(before, kept))
    assert len(after.failures) == len(before.failures)


def test_failures_can_be_set_singly_added_and_removed():
    assert [mode.mttr for mode in at(LINE, **{"Mill 2.0.mode2.mttr": 50}).machines[1].failures] == [100, 50]
    wash = at(LINE, **{"Wash.availability": 0.9, "Wash.mttr": 60}).machines[2]
    assert (wash.mtbf, wash.mttr) == pytest.approx((540, 60))
    assert not at(LINE, **{"Saw.p": 0}).machines[0].failures
    assert [machine.mttr for machine in at(LINE, mttr=30).machines] == pytest.approx([30, 30, None])


def test_p_and_r_are_chances_per_cycle_in_the_synchronous_model():
    def line(p):
        return Line([{"cycle_time": 4, "p": p, "r": 0.1}] * 2, [9], model="synchronous")

    assert at(line(0.01), p=0.02) == line(0.02)


def test_one_buffer_overrides_all_buffers_in_either_order():
    assert at(LINE, **{"all.capacity": 3, "B2.capacity": 9}).capacities == (3, 9)
    assert at(LINE, **{"B2.capacity": 9, "*.capacity": 3}).capacities == (3, 9)


def test_the_other_branches_share_the_rest():
    buffers = [{"from": "M1", "to": f"M{i}", "share": share} for i, share in ((2, 0.5), (3, 0.3), (4, 0.2))]
    line = Line([{"cycle_time": 1}] * 4, buffers)
    assert [b.share for b in at(line, **{"B1.share": 0.75}).buffers] == pytest.approx([0.75, 0.15, 0.1])
    with pytest.raises(InputError, match="leaves nothing"):
        at(line, **{"B1.share": 1})


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "decomposition", "ddx"])
@pytest.mark.parametrize("line", [LINE, Line([{"p": 0.01, "r": 0.1}] * 3, [5, 5], model="synchronous")])
def test_every_row_of_a_batch_is_that_of_its_own_evaluation(line, method):
    rows = records(sweep(line, {"B1.capacity": "2:122:8", "B2.capacity": "2,7,30"}, method=method, verify=False))
    assert [(row["B1.capacity"], row["B2.capacity"]) for row in rows[:4]] == [(2, 2), (2, 7), (2, 30), (10, 2)]
    for row in rows:
        alone = evaluate(line.with_capacities([row["B1.capacity"], row["B2.capacity"]]), method, check=False)
        keys = ("throughput", "wip", "lead_time", "bottleneck", "method", "converged")
        assert [row[key] for key in keys] == [getattr(alone, key) for key in keys]
        assert (row["B2.level"], row["space"]) == (alone.levels[1], sum(alone.capacities))


@pytest.mark.slow
def test_a_failing_point_is_a_row_with_its_reason():
    result = sweep(LINE, {"B1.capacity": "3,4,5,6,-1,7,8,9,10,11,12,13,14,15,16,17"})
    assert result.failed == 1
    assert np.isnan(result["throughput"]).tolist() == [size < 0 for size in result["B1.capacity"]]
    assert "capacity is -1" in result["error"][4]


def test_the_population_of_a_loop_can_be_varied():
    loop = example("pallet-loop")
    fits, overfull = records(sweep(loop, {"population": [12, 30]}))
    assert fits["throughput"] == evaluate(replace(loop, population=12)).throughput
    assert "does not fit" in overfull["error"]


def test_simulated_points_use_the_seed():
    (row,) = records(sweep(LINE, {"B1.capacity": 5}, method="simulation", seed=3))
    alone = simulate(LINE, seed=3)
    assert (row["throughput"], row["half_width"]) == (alone.throughput, alone.half_width)


@pytest.mark.slow
def test_varying_a_limit_optimises_each_point():
    rows = records(sweep(LINE, {"min_throughput": "54/h,55/h,70/h"}, method="decomposition", verify=False))
    for row in rows[:2]:
        alone = optimize(LINE, Problem(min_throughput=row["min_throughput"]), evaluation="decomposition", verify=False)
        assert (row["B1.capacity"], row["B2.capacity"], row["space"]) == (*alone.capacities, alone.space)
    assert rows[1]["throughput_per_hour"] >= 55 and "cannot be reached" in rows[2]["error"]


def test_the_optimiser_keeps_a_varied_capacity_and_honours_a_varied_group_limit():
    line = replace(LINE, buffers=[{"group": "cell"}, {}])
    vary = {"max_group_space.cell": "2,4", "B2.capacity": "1,3"}
    result = sweep(line, vary, problem=Problem(max_space=6), method="decomposition", verify=False)
    assert result["B1.capacity"].tolist() == [2, 2, 4, 3] and result["space"].tolist() == [3, 5, 5, 6]


@pytest.mark.slow
def test_an_optimised_point_reports_its_profit_and_its_check():
    problem = Problem(revenue=5000, space_cost=0.1)
    (row,) = records(sweep(LINE, {"Saw.mttr": 200}, problem=problem, method="decomposition"))
    assert row["profit"] == pytest.approx(5000 * row["throughput"] - 0.1 * row["space"])
    assert row["verified_throughput"] == pytest.approx(row["throughput"], rel=0.03) and row["half_width"] > 0


@pytest.mark.slow
def test_a_latin_hypercube_has_one_sample_in_each_slice():
    vary = {"Saw.mttr": "100:300", "B1.capacity": "0:9", "B2.capacity": "1,5"}
    result = sweep(LINE, vary, samples=20, seed=1)
    assert sorted((result["Saw.mttr"] - 100) // 10) == list(range(20))
    assert sorted(result["B1.capacity"]) == sorted([*range(10)] * 2)
    assert sorted(result["B2.capacity"]) == [1] * 10 + [5] * 10
    assert list(result) == list(sweep(LINE, vary, samples=20, seed=1)) != list(sweep(LINE, vary, samples=20, seed=2))


@pytest.mark.slow
def test_every_format_gives_pandas_the_same_table(tmp_path):
    readers = {
        "csv": pandas.read_csv,
        "xlsx": partial(pandas.read_excel, engine="calamine"),
        "json": partial(pandas.read_json, orient="table"),
    }
    for suffix, read in readers.items():
        frame = sweep(LINE, {"Saw.mttr": "0:200:100"}, out=tmp_path / f"points.{suffix}").to_pandas()
        saved = read(tmp_path / f"points.{suffix}")
        assert list(saved.columns) == list(frame.columns)
        assert saved["throughput"].tolist() == pytest.approx(frame["throughput"].tolist(), nan_ok=True)
        assert saved["error"].notna().tolist() == [True, False, False]
    assert json.loads((tmp_path / "points.json").read_text())["format"] == 1


def test_names_stay_text(tmp_path):
    line = Line([{"name": name, "cycle_time": 1, "mtbf": 9, "mttr": 1} for name in ("=1+1", "<img src=x>")], [2])
    page = sweep(line, {"=1+1.mttr": "0.5,2"}, out=tmp_path / "points.csv")._repr_html_()
    assert "<img" not in page and "&lt;img" in page
    assert (tmp_path / "points.csv").read_text().startswith("'=1+1.mttr,")
