"""Numbers that are left to the optimiser, and numbers that are multiplied by a factor."""

from dataclasses import replace

import pytest

from evaluator import InputError, Line
from evaluator.line import changed, decided, entry_today, read_targets, upgraded
from tests.support.sketches import sketch, sketched

TOP = {"products": [{"name": "Red", "lot": 30}, {"name": "Blue", "lot": 5}], "crews": {"Fitters": 1}}
LINKS = {"Saw Mill": {"capacity": 5}}
MILL = {
    "cycle_time": 4,
    "cycle_times": {"Blue": 6},
    "failures": [{"mtbf": 100, "mttr": 10}, {"mtbf": 400, "mttr": 80}],
    "changeover": {"Red": {"Blue": 4}, "Blue": {"Red": 6}},
    "planned_stops": [{"every": 10, "duration": 5}],
}
PLANT = sketched(LINKS, TOP, Mill=MILL)


def lots(red, blue):
    return {"products": [{"name": "Red", "lot": red}, {"name": "Blue", "lot": blue}]}


def with_decisions(*decisions, **top):
    return Line.from_dict(sketch(LINKS, TOP | top | {"decisions": list(decisions)}, Mill=MILL))


@pytest.mark.parametrize(
    ("name", "factor", "top", "mill"),
    [
        ("all.lot", 2, lots(60, 10), {}),
        ("all.lot", 0.5, lots(15, 3), {}),
        ("all.lot", 0.01, lots(1, 1), {}),
        ("Red.lot", 2, lots(60, 5), {}),
        ("crews.Fitters", 3, {"crews": {"Fitters": 3}}, {}),
        ("all.mttr", 0.5, {}, {"failures": [{"mtbf": 100, "mttr": 5}, {"mtbf": 400, "mttr": 40}]}),
        ("Mill.p", 2, {}, {"failures": [{"mtbf": 50, "mttr": 10}, {"mtbf": 200, "mttr": 80}]}),
        ("Mill.mode2.mtbf", 2, {}, {"failures": [{"mtbf": 100, "mttr": 10}, {"mtbf": 800, "mttr": 80}]}),
        ("Mill.cycle_time", 0.5, {}, {"cycle_time": 2, "cycle_times": {"Blue": 3}}),
        ("Mill.rate", 2, {}, {"cycle_time": 2, "cycle_times": {"Blue": 3}}),
        ("Mill.cycle_times.Red", 2, {}, {"cycle_times": {"Blue": 6, "Red": 8}}),
        ("all.changeover", 0.5, {}, {"changeover": {"Red": {"Blue": 2}, "Blue": {"Red": 3}}}),
        ("Mill.stop1.every", 1.5, {}, {"planned_stops": [{"every": 15, "duration": 5}]}),
    ],
)
def test_a_factor_multiplies_todays_numbers_and_nothing_else(name, factor, top, mill):
    (target,) = read_targets(PLANT, [name])
    assert changed(PLANT, [replace(target, scales=True)], [factor]) == sketched(LINKS, TOP | top, Mill=MILL | mill)


def test_a_choice_is_applied_and_the_other_decisions_stay_open():
    crew = {"vary": "crews.Fitters", "values": [1, 2], "costs": [0, 500]}
    line = with_decisions(crew, {"vary": "all.lot", "factors": [0.5, 2]})
    assert line.to_dict()["format"] == 3 and Line.from_dict(line.to_dict()) == line
    assert [entry_today(line, decision) for decision in line.decisions] == [1, None]
    assert [decision.cost_of(2) for decision in line.decisions] == [500, 0]
    assert decided(line, {"all.lot": 2}) == with_decisions(crew, **lots(60, 10))
    both = decided(line, {"all.lot": 2, "crews.Fitters": 2})
    assert both == sketched(LINKS, lots(60, 10) | {"crews": {"Fitters": 2}}, Mill=MILL)


def test_a_decision_for_one_product_takes_it_out_of_a_decision_for_all():
    line = with_decisions({"vary": "all.lot", "factors": [1, 2]}, {"vary": "Blue.lot", "values": [5, 7]})
    assert [product.lot for product in decided(line, {"all.lot": 2, "Blue.lot": 7}).products] == [60, 7]


def test_a_decided_capacity_is_fixed():
    (buffer,) = decided(with_decisions({"vary": "SawMill.capacity", "values": [2, 9]}), {"SawMill.capacity": 9}).buffers
    assert (buffer.capacity, buffer.min, buffer.max) == (9, 9, 9)


def test_other_changes_keep_the_decisions():
    offer = {"name": "Second saw", "cost": 1, "set": {"Saw.count": 2}}
    line = with_decisions({"vary": "all.lot", "factors": [1, 2]}, upgrades=[offer])
    assert upgraded(line, ["Second saw"]).decisions == line.with_capacities([1]).decisions == line.decisions
    assert decided(line, {"all.lot": 1}).upgrades == line.upgrades


@pytest.mark.parametrize(
    ("decisions", "message"),
    [
        (
            [{"vary": "Mil.count", "values": [1]}],
            "decision Mil.count: unknown machine or buffer 'Mil'; did you mean",
        ),
        ([{"values": [1, 2]}], "decision 1: vary is missing; give it"),
        ([{"vary": "Mill.count"}], r"decision 1 \(Mill.count\): it has nothing to choose from; give values"),
        ([{"vary": "Mill.count", "values": [1], "factors": [2]}], "both values and factors; keep one"),
        ([{"vary": "Mill.count", "values": [1, 2], "costs": [0]}], "costs has 1 entries and values has 2; give one"),
        ([{"vary": "Mill.count", "values": [1, 1]}], "values has 1 more than once; list it only once"),
        ([{"vary": "Mill.count", "values": 2}], "values is 2; it must be a list"),
        ([{"vary": "Mill.count", "values": [1, "two"]}], "entry 2 of values is 'two'; it must be a number"),
        ([{"vary": "Mill.count", "values": [1, 2], "costs": [0, -5]}], "entry 2 of costs is -5; it must be at least 0"),
        ([{"vary": "Mill.count", "values": [0, 1]}], "decision Mill.count: value 0: .*count is 0; it must be at least"),
        ([{"vary": "Mill.rate", "factors": [0, 1]}], "decision Mill.rate: factor 0: .*it must be above 0"),
        ([{"vary": "Mill.availability", "factors": [2]}], "factor 2: .*availability is .*; it must be at most 1"),
        ([{"vary": "SawMill.max", "factors": [2]}], "max is not given, so a factor has nothing to multiply; give val"),
        ([{"vary": "Mill.count", "values": [1]}] * 2, "2 decisions vary Mill.count; list all its entries in one"),
        (
            [{"vary": "Mill.cycle_time", "factors": [0.9]}, {"vary": "Mill.cycle_times.Blue", "values": [5]}],
            "decisions Mill.cycle_time and Mill.cycle_times.Blue set the same number; keep one",
        ),
    ],
)
def test_a_bad_decision_names_place_value_and_remedy(decisions, message):
    with pytest.raises(InputError, match=message):
        with_decisions(*decisions)


def test_a_decision_may_not_set_what_an_upgrade_sets():
    offer = {"name": "Faster mill", "cost": 1, "set": {"Mill.rate": 0.5}}
    with pytest.raises(InputError, match=r"all.cycle_time and upgrade Faster mill both set Mill.rate; remove the upgr"):
        with_decisions({"vary": "all.cycle_time", "factors": [0.9, 1]}, upgrades=[offer])
