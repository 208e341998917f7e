import pickle
import subprocess
import sys
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from evaluator import Buffer, InputError, Line, Machine, evaluate, evaluate_many, throughput_ceiling
from tests.support.command import ROOT

PLAIN = {"cycle_time": 1, "mtbf": 100, "mttr": 10}


def line_of(first=None, buffer=None, **top):
    return {"machines": [PLAIN | (first or {}), PLAIN], "buffers": [{"capacity": 4} | (buffer or {})], **top}


def routed(*buffers, count=4, **machines):
    tables = [{"from": f"M{a}", "to": f"M{b}", "capacity": 3, **dict(*rest)} for a, b, *rest in buffers]
    return {"machines": [PLAIN | machines.get(f"M{i + 1}", {}) for i in range(count)], "buffers": tables}


def test_the_spellings_of_a_machine_agree():
    machine = Machine(cycle_time=2, mtbf=90, mttr=10)
    assert Machine(rate=0.5, p=1 / 90, r=0.1) == machine == Machine(cycle_time=2, failures=[{"mtbf": 90, "mttr": 10}])
    assert Machine(cycle_time=2, availability=0.9, mttr=10).mtbf == pytest.approx(90)
    assert machine.isolated_rate == pytest.approx(0.45)
    assert Machine(rate=1, p=0, r=0.1).failures == Machine(rate=1, availability=1).failures == ()


def test_synchronous_p_and_r_are_per_cycle():
    fast, slow = (Line([{"cycle_time": t, "p": 0.01, "r": 0.1}] * 2, [6], model="synchronous") for t in (1, 60))
    assert 60 * evaluate(slow).throughput == pytest.approx(evaluate(fast).throughput)
    assert Line.from_dict(slow.to_dict()) == slow


@pytest.mark.parametrize(
    "data",
    [
        line_of({"name": "Öfen", "batch": 2, "count": 3, "repair_cv": 0.5}, {"sizes": [4, 2], "group": "hall"}),
        line_of(model="exponential", blocking="before_service", time_unit="min", problem={"max_space": 9}),
        line_of(buffer={"capacity": 2.5, "min": 0, "holding_cost": 0}, model="continuous", failure_clock="calendar"),
        {"model": "synchronous", "population": 5, "machines": [{"p": 0.07, "r": 0.3}, {}], "buffers": [4, 4]},
        routed((1, 2), (2, 3, {"share": 0.9}), (2, 4, {"share": 0.1}), M4={"scrap": True}),
    ],
)
def test_a_line_survives_dictionaries_and_pickling(data):
    line = Line.from_dict(data)
    assert line.to_dict()["format"] == 1
    assert Line.from_dict(line.to_dict()) == line == pickle.loads(pickle.dumps(line))
    with pytest.raises(FrozenInstanceError):
        line.model = "continuous"


def test_objects_tables_and_numbers_make_the_same_line():
    assert Line([Machine(**PLAIN), PLAIN], [Buffer(4)]) == Line([PLAIN] * 2, np.array([4])) == Line.from_dict(line_of())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (line_of({"name": "Mill", "mttr": -7.5}), r"machine 1 \(Mill\): mttr is -7.5; it must be above 0"),
        (line_of({"mtbf": float("nan")}), "mtbf is nan; it must be a finite number"),
        (line_of({"cycle_time": 10**400}), "more than 30 digits"),
        (line_of({"cycle_time": "58"}), "cycle_time is '58'; it must be a number"),
        (line_of({"cycle_time": True}), "must be a number"),
        (line_of({"mttr": None}), "has mtbf = 100; give mtbf and mttr"),
        (line_of({"rate": 1}), "give only one"),
        (line_of({"cycletime": 1}), "unknown key 'cycletime'; did you mean 'cycle_time'"),
        (line_of({"name": "M2"}), "2 machines are named 'M2'"),
        (line_of({"failures": [{"p": 1, "r": 1}] * 101}), "the limit is 100"),
        (line_of({"batch": 5}), "capacity is 4; it must be at least 5.*batch of 5"),
        (line_of({"count": 2}, model="exponential"), "count is 2, which the exponential model lacks"),
        (line_of({"cycle_time": 2}, model="synchronous"), "one common cycle"),
        (line_of({"mttr": 0.5}, model="synchronous"), "at most 1"),
        (line_of(buffer={"capacity": 1}, model="synchronous"), "at least 2"),
        (line_of(buffer={"capacity": 1.5}), "whole number"),
        (line_of(buffer={"min": 5, "max": 3}), "buffer 1: min is 5 but max is 3"),
        (line_of(buffer={"min": 5, "max": 7, "step": 4}), "no multiple"),
        (line_of(buffers=[1, 2, 3]), "2 machines and 3 buffers"),
        (line_of(buffers=[1, 1], population=4), "population is 4, which does not fit"),
        (line_of(blocking="before_service"), "only the exponential model"),
        (line_of(model=["continuous"]), "unknown model"),
        (line_of(format=99), "upgrade"),
        ({"machines": [PLAIN] * 1001}, "the limit is 1,000"),
        ({"machines": [3]}, "machine 1: found 3"),
        ({}, "no machines"),
        ([], "must be a table"),
        (routed((1, 2), (2, 3, {"share": 0.8}), (2, 4, {"share": 0.1})), "shares after M2.*add up to 1"),
        (routed((1, 2), (2, 3)), "no part reaches M4"),
        (routed((1, 2), (3, 4), (4, 3)), "no part reaches M3, M4"),
        (routed((1, 2), (2, 3), (3, 4), (4, 2)), "can never leave from M1, M2, M3, M4"),
        (routed((1, 2), (2, 9)), "unknown machine.*'M9'"),
        (routed((1, 2), (2, 3), (3, 4), M4={"scrap": True}), "every part leaves as scrap"),
    ],
)
def test_bad_input_names_place_value_and_remedy(data, message):
    with pytest.raises(InputError, match=message):
        Line.from_dict(data)


def test_a_split_breaks_the_common_step_of_batches():
    data = routed(
        (1, 2, {"share": 0.5}), (1, 3, {"share": 0.5}), (3, 4), **{f"M{i}": {"batch": 2} for i in range(1, 5)}
    )
    line = Line.from_dict(data | {"model": "exponential", "blocking": "before_service"})
    assert line.least_capacities == (3, 3, 2)
    assert evaluate(line, "exact").throughput > 0


def test_all_faults_come_together():
    with pytest.raises(InputError) as caught:
        Line.from_dict(line_of({"mttr": -1, "batch": 0}, {"capacity": -1}, modle="continuous"))
    assert len(caught.value.faults) == 4


@pytest.mark.parametrize(
    ("designs", "message"),
    [
        ([[1, 2]], "shape"),
        ([[-1]], "at least 0"),
        ([[1], [np.nan]], r"capacities\[1\]"),
        ([[0.5]], "whole"),
        ("x", "numbers"),
    ],
)
def test_bad_designs_are_refused(designs, message):
    with pytest.raises(InputError, match=message):
        evaluate_many(Line.from_dict(line_of()), designs)


def test_an_open_capacity_or_unknown_method_is_refused():
    with pytest.raises(InputError, match="no capacity is given for B1"):
        evaluate(Line([PLAIN] * 2))
    with pytest.raises(InputError, match="did you mean 'decomposition'"):
        evaluate(Line([PLAIN]), "decomp0sition")


def test_the_ceiling_counts_rework_and_pallets():
    rework = Line.from_dict(routed((1, 2), (2, 3, {"share": 0.8}), (2, 4, {"share": 0.2}), (4, 2)))
    assert throughput_ceiling(rework) == (pytest.approx(0.8 / 1.1), "M2")
    merge = Line.from_dict(routed((1, 3), (2, 3), (3, 4), M3={"cycle_time": 0.2}, M4={"cycle_time": 0.6}))
    assert throughput_ceiling(merge) == (pytest.approx(1 / 0.66), "M4")
    assert throughput_ceiling(Line([PLAIN] * 4, [3] * 4, population=2)) == (pytest.approx(2 / 4.4), "population")


def test_names_stay_text_in_a_notebook():
    shown = evaluate(Line.from_dict(line_of({"name": "<img src=x>"})))._repr_html_()
    assert "<img" not in shown
    assert "&lt;img src=x&gt;" in shown


@pytest.mark.slow
def test_importing_the_evaluator_loads_nothing_heavy():
    code = "import sys, evaluator; print({'numba', 'scipy', 'joblib'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert done.stdout.strip() == "set()"
