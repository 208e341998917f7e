"""The keys that only plants have: what is refused, and what survives being saved."""

import json
import pickle
import random

import pytest

from evaluator import InputError, Line, Machine
from evaluator.decomposition.classic import ddx
from evaluator.line import BUFFER_KEYS, LINE_KEYS, MACHINE_KEYS, Schedule
from evaluator.solver import unsupported_reason_of
from tests.support.sketches import random_plant, sketch, sketched

MIX = {"products": [{"name": "Red", "lot": 3}, {"name": "Blue", "lot": 2}]}
TIMED = {"time_unit": "s"}
JOIN = {"assembly": True}
STOP = {"every": 10, "duration": 5}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (sketch({"A C": {"quantity": 4}, "B C": {}}, C=JOIN), "buffer AC: capacity is 3; it must be at least 4, the q"),
        (sketch({"A C": {"capacity": 0}, "B C": {}}, C=JOIN), "buffer AC: capacity is 0; it must be at least 1"),
        (sketch({"A C": {"quantity": 2, "max": 1}, "B C": {}}, C=JOIN), "buffer AC: max is 1; it must be at least 2"),
        (sketch({"A B": {"quantity": 2}}), "buffer AB: quantity is 2, but B is no assembly; give"),
        (sketch({"A B": {"capacity": 0, "travel_time": 5}}), "AB: capacity is 0; it must be at least 1.*conveyor"),
        (sketch({"A B": {"travel_per_place": -1}}), r"\(AB\): travel_per_place is -1; it must be at least 0"),
        (sketch("A B", A={"scrap_rate": 2}), r"\(A\): scrap_rate is 2; it must be at most 0.999"),
        (sketch("A B", A={"assembly": "yes"}), "assembly is 'yes'; it must be true or false"),
        (sketch("A B", A={"planned_stops": STOP}), "planned_stops is .*; it must be a list"),
        (sketch("A B", A={"planned_stops": [{"every": 10}]}), "planned stop 1: duration is missing; give it"),
        (sketch("A B", A={"planned_stops": [STOP | {"every": 2.5}]}), "every is 2.5; it must be a whole number"),
        (sketch("A B", {"crews": {"Fitters": 1}}, A={"crew": "Fiters"}), "A: unknown crew 'Fiters'; did you mean 'Fit"),
        (sketch("A B", A={"crew": "Fitters"}), "machine A: unknown crew 'Fitters'; the line lists none, so add it"),
        (sketch("A B", {"crews": {"Fitters": 0}}), "crews.Fitters is 0; it must be at least 1"),
        (sketch("A B", MIX, A={"cycle_times": {"Bleu": 2}}), "machine A: unknown product in cycle_times 'Bleu'; "),
        (sketch("A B", MIX, B={"changeover": {"Red": {"X": 2}}}), "B: unknown product in changeover 'X'; use one of"),
        (sketch("A B", MIX, B={"changeover": {"Red": {"Red": 2}}}), "from Red to Red; use planned_stops"),
        (sketch("A B", MIX, B={"changeover": {"Red": 2}}), "changeover.Red is 2; it must be a table"),
        (sketch("A B", B={"changeover": 9}), "machine B: changeover is 9, but the line has no products; list them"),
        (sketch("A B", {"products": [{"name": "Red", "lot": 1}] * 2}), "2 products are named 'Red'"),
        (sketch("A B", {"products": [{"name": "Red", "lot": 0}]}), r"product 1 \(Red\): lot is 0; it must be at least"),
        (sketch("A B", TIMED, A={"shifts": ""}), "machine A: shifts is '', so it is never on shift; give"),
        (sketch("A B", TIMED, A={"days": " "}), "machine A: days is ' ', so it is never on shift; give"),
        (sketch("A B", TIMED, A={"shifts": "06:00-25:00"}), "machine A: shifts has '06:00-25:00'; write times"),
        (sketch("A B", TIMED | {"days": "weekdays"}), "the line: days has 'weekdays'; write days"),
        (sketch("A B", {"shifts": "6-14"}), "no time_unit; give one"),
        (sketch({"A B": {"max_pallets": 5}}), "bounds its pallets, but has none; give"),
        (sketch({"A B": {}, "B A": {"pallets": 2, "min_pallets": 4, "max_pallets": 3}}), "min_pallets is 4 but max"),
        (sketch({"A B": {}, "B A": {"pallets": 2}}, {"population": 2}), "pallets, and the line a population; give"),
        (sketch("A B,B A", {"population": 2}, A={"scrap_rate": 0.1}), "A: scrap_rate is 0.1.*move the scrap to B"),
        (sketch({"A B": {"share": 0.5}, "A C": {}}, A={"disassembly": True}), "AB: share is 0.5, but A is a disas"),
        ({"machines": [{"cycle_time": 1}] * 2, "buffers": [3, {"pallets": 2}]}, "a return track with from and to"),
    ],
)
def test_bad_input_names_place_value_and_remedy(data, message):
    with pytest.raises(InputError, match=message):
        Line.from_dict(data)


@pytest.mark.parametrize(
    ("top", "machine", "limit"),
    [
        ({"products": [None] * 51}, {}, 50),
        ({"crews": dict.fromkeys(range(51))}, {}, 50),
        ({"upgrades": [None] * 101}, {}, 100),
        ({"upgrades": [{"name": "x", "cost": 1, "set": dict.fromkeys(map(str, range(101)), 1)}]}, {}, 100),
        (TIMED | {"shifts": "x," * 24}, {}, 24),
        (TIMED | {"days": ",".join(map(str, range(50)))}, {}, 49),
        ({}, {"planned_stops": [None] * 21}, 20),
        (MIX, {"cycle_times": dict.fromkeys(range(51))}, 50),
        (MIX, {"changeover": dict.fromkeys(range(51))}, 50),
    ],
)
def test_a_list_beyond_its_limit_is_refused_before_any_entry_is_read(top, machine, limit):
    with pytest.raises(InputError) as caught:
        sketched("A B", top, A=machine)
    (fault,) = caught.value.faults
    assert fault.endswith(f"entries; the limit is {limit}.")


#: A remedy says what to do, what the value must be, or what was probably meant. A reason may come first.
REMEDIES = ("it must", "the l", "did you mean", "give", "use", "write", "list", "remove", "add", "keep", "lower")


@pytest.mark.slow
def test_no_value_of_any_key_escapes_as_another_error():
    odd = [-1, 0, 2.5, 10**400, float("nan"), True, "", "x", [], [1], [{}], [[]], {}, {1: 2}, {"Red": {"Blue": "x"}}]
    for part, keys in (("machines", MACHINE_KEYS), ("buffers", BUFFER_KEYS), (None, LINE_KEYS)):
        for name, value in ((name, value) for name in keys for value in odd):
            data = sketch("A B", MIX | TIMED)
            (data[part][0] if part else data)[name] = value
            try:
                line = Line.from_dict(data)
            except InputError as error:
                for fault in error.faults:
                    step = fault.remedy.rpartition(", so ")[2]
                    assert step.startswith(REMEDIES) and fault.remedy in fault, (name, value, fault)
            else:
                assert Line.from_dict(line.to_dict()) == line and hash(line), (name, value)


@pytest.mark.parametrize("model", ["continuous", "exponential"])
def test_another_model_refuses_by_name_what_it_lacks(model):
    with pytest.raises(InputError, match=f"machine A: planned_stops is given, which the {model} model lacks"):
        sketched("A B", {"model": model}, A={"planned_stops": [STOP]})
    assembly = sketch({"A C": {"quantity": 2}, "B C": {}}, {"model": model}, C=JOIN, B={"scrap_rate": 0.1})
    if model == "continuous":
        assert Line.from_dict(assembly).plant_keys == ("assembly", "scrap_rate", "quantity")
    else:
        with pytest.raises(InputError, match=r"(?s)assembly is given.*scrap_rate is 0\.1.*quantity is 2"):
            Line.from_dict(assembly)


def test_a_method_names_the_key_that_it_lacks():
    assert unsupported_reason_of(ddx, sketched("A B", MIX)) == "does not support products"


@pytest.mark.slow
def test_any_plant_survives_json_and_pickling_as_format_2():
    rng = random.Random(1)
    for line in (random_plant(rng) for _ in range(60)):
        saved = json.loads(json.dumps(line.to_dict()))
        assert saved["format"] == (2 if line.plant_keys else 1)
        again = Line.from_dict(saved)
        assert again == line == pickle.loads(pickle.dumps(line)) and hash(again) == hash(line)
        assert line.with_capacities(line.capacities).to_dict() == saved


def test_new_keys_at_their_defaults_leave_format_1():
    machine = {"assembly": False, "scrap_rate": 0, "planned_stops": [], "cycle_times": {}, "changeover": {"Red": {}}}
    line = sketched({"A B": {"quantity": 1, "travel_time": 0}}, {"products": [], "crews": {}}, A=machine)
    assert line.to_dict() == sketched("A B").to_dict() and line.to_dict()["format"] == 1
    unsure = sketched("A B", A={"mtbf": 9, "mttr": 1, "mtbf_error": 0.2})
    assert unsure.to_dict()["format"] == 2 and not unsure.plant_keys


def test_opening_or_setting_a_capacity_is_saved():
    line = sketched("A B")
    opened = line.with_capacities([None])
    assert "capacity" not in opened.to_dict()["buffers"][0] and opened.with_capacities([3]).to_dict() == line.to_dict()
    with pytest.raises(InputError, match=r"buffer 1 \(AB\): capacity is -1"):
        line.with_capacities([-1])


def test_isolated_rates_count_stops_products_and_own_shifts():
    assert Machine(cycle_time=1, planned_stops=[STOP]).isolated_rate == pytest.approx(10 / 15)
    mixed = {"cycle_times": {"Blue": 2}, "changeover": 4}
    line = sketched("A B", MIX | TIMED | {"shifts": "6-22"}, A=mixed, B={"shifts": "6-14", "mtbf": 9, "mttr": 1})
    assert line.isolated_rates == pytest.approx([5 / 15, 0.9 / 2])


def test_a_night_shift_belongs_to_the_day_on_which_it_starts():
    hours = [(start / 3600, end / 3600) for start, end in Schedule.parse("22:00-06:00", "sun-mon").stretches]
    assert hours == [(0, 6), (22, 30), (166, 168)]
    assert Schedule.parse("06:00-06:00", "mon").share == pytest.approx(1 / 7)
    assert Schedule.union([Schedule.parse("6-14", None), Schedule.parse("10-18", None)]).share == 0.5
