"""Numbers of a plant changed by name, and the offers that do so."""

import pytest

from evaluator import InputError, Line
from evaluator.line import changed, read_targets, upgraded
from tests.support.sketches import sketch, sketched

TOP = {"products": [{"name": "Red", "lot": 3}, {"name": "Blue", "lot": 2}], "crews": {"Fitters": 1}}
LINKS = {"Saw Mill": {}, "Mill Saw": {"name": "Return", "pallets": 2, "max_pallets": 5}}
MILL = {
    "mtbf": 90,
    "mttr": 10,
    "changeover": {"Red": {"Blue": 4}, "Blue": {"Red": 6}},
    "planned_stops": [{"every": 10, "duration": 5}],
}
PLANT = sketched(LINKS, TOP, Mill=MILL)


def offer(name, settings, cost=1, **more):
    return {"name": name, "cost": cost, "set": settings, **more}


def with_offers(*offers):
    return sketch(LINKS, TOP | {"upgrades": list(offers)}, Mill=MILL)


@pytest.mark.parametrize(
    ("name", "value", "links", "top", "mill"),
    [
        ("crews.Fitters", 2, {}, {"crews": {"Fitters": 2}}, {}),
        ("Blue.lot", 9, {}, {"products": [{"name": "Red", "lot": 3}, {"name": "Blue", "lot": 9}]}, {}),
        ("Mill.cycle_times.Red", 1.5, {}, {}, {"cycle_times": {"Red": 1.5}}),
        ("Mill.changeover", 7, {}, {}, {"changeover": 7}),
        ("Mill.changeover.Red.Blue", 1, {}, {}, {"changeover": {"Red": {"Blue": 1}, "Blue": {"Red": 6}}}),
        ("Mill.stop1.every", 20, {}, {}, {"planned_stops": [{"every": 20, "duration": 5}]}),
        ("Mill.scrap_rate", 0.1, {}, {}, {"scrap_rate": 0.1}),
        ("SawMill.travel_time", 8, {"Saw Mill": {"travel_time": 8}}, {}, {}),
        ("all.pallets", 4, {"Mill Saw": LINKS["Mill Saw"] | {"pallets": 4}}, {}, {}),
    ],
)
def test_a_name_changes_its_number_and_nothing_else(name, value, links, top, mill):
    other = changed(PLANT, read_targets(PLANT, [name]), [value])
    assert other == sketched(LINKS | links, TOP | top, Mill=MILL | mill)
    assert sketched(LINKS, TOP, Mill=MILL) == PLANT


def test_varied_pallets_can_be_taken_out_of_the_optimisers_hands():
    track = changed(PLANT, read_targets(PLANT, ["Return.pallets"]), [3], pinned=True).buffers[1]
    assert (track.pallets, track.max_pallets) == (3, None)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("SawMill.pallets", "only a return track has pallets"),
        ("Return.share", "a share belongs to one branch of a split"),
        ("crews.Fiters", "did you mean 'crews.Fitters'"),
        ("Mill.stop2.every", "did you mean 'Mill.stop1.every'"),
        ("Mill.cycle_times.Blu", "did you mean 'Mill.cycle_times.Blue'"),
        ("Mill.assembly", "unknown number 'assembly'"),
    ],
)
def test_a_name_that_stands_for_no_number_is_refused(name, message):
    with pytest.raises(InputError, match=f"vary {name}: .*{message}"):
        read_targets(PLANT, [name])


@pytest.mark.parametrize(
    ("offers", "message"),
    [
        ([offer("X", {"Mill.cout": 2})], "upgrade X: set Mill.cout: unknown number 'cout'; did you mean 'count'"),
        ([offer("X", {"Mil.count": 2})], "upgrade X: set Mil.count: unknown machine or buffer 'Mil'; did you mean"),
        ([offer("X", {"Mill.count": 1.5})], r"upgrade X: machine 2 \(Mill\): count is 1.5; it must be a whole number"),
        ([offer("X", {"Return.pallets": 9})], "upgrade X: buffer Return: pallets is 9, which do not fit"),
        ([offer("X", {"Saw.mttr": 1})], "upgrade X: set Saw.mttr: Saw never fails"),
        ([offer("X", {"Mill.count": 2}, cost=-5)], r"upgrade 1 \(X\): cost is -5; it must be at least 0"),
        ([offer("X", {"Mill.count": "two"})], "set.Mill.count is 'two'; it must be a number"),
        ([offer("X", {})], "upgrade X: set is empty; name what"),
        ([{"name": "X", "set": {"Mill.count": 2}}], "cost is missing; give it"),
        ([offer("X", {"Mill.count": 2}), offer("X", {"Saw.count": 2})], "two upgrades have this name"),
        ([offer("X", {"Mill.count": 2}), offer("Y", {"all.count": 3})], "X and Y both set Mill.count; give them the s"),
        ([offer("X", {"Mill.rate": 2}, group="a"), offer("Y", {"Mill.cycle_time": 3}, group="b")], "both set Mill.r"),
        ([offer("X", {"Mill.changeover": 2}), offer("Y", {"Mill.changeover.Red.Blue": 1})], "both set Mill.changeover"),
    ],
)
def test_a_bad_offer_names_place_value_and_remedy(offers, message):
    with pytest.raises(InputError, match=message):
        Line.from_dict(with_offers(*offers))


def test_offers_are_bought_together_but_one_of_a_group():
    mills = [offer(f"{n} mills", {"Mill.count": n}, group="Mill") for n in (2, 3)]
    line = Line.from_dict(with_offers(*mills, offer("Kit", {"Mill": {"mttr": 5}, "crews.Fitters": 2})))
    assert Line.from_dict(line.to_dict()) == line and upgraded(line, []) == PLANT
    bought = sketched(LINKS, TOP | {"crews": {"Fitters": 2}}, Mill=MILL | {"count": 3, "mttr": 5})
    assert upgraded(line, ["Kit", "3 mills"]) == bought
    with pytest.raises(InputError, match="2 mills and 3 mills are both of group Mill"):
        upgraded(line, ["2 mills", "3 mills"])
    with pytest.raises(InputError, match="unknown upgrade 'kit'"):
        upgraded(line, ["kit"])


def test_a_change_keeps_the_offers_even_where_one_no_longer_fits():
    line = sketched("A B", {"upgrades": [offer("Oven", {"B.batch": 3})]})
    for other in (line.with_capacities([1]), changed(line, read_targets(line, ["AB.capacity"]), [1])):
        assert other.upgrades == line.upgrades and other.to_dict()["format"] == 2
