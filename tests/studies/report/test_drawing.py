"""The drawing of a line, whatever its shape."""

import random
from itertools import combinations, pairwise

import numpy as np
import pytest

from evaluator import Line
from studies import example
from studies.report.floor import plan
from studies.report.sheet import on_the_page
from tests.support.sketches import random_plant, sketched


def random_network(rng):
    """A main route, with branches of up to two stations from anywhere on it to anywhere, or to an exit."""
    count = main = rng.randint(3, 7)
    links = list(pairwise(range(main)))
    for _ in range(rng.randint(1, 4)):
        own = list(range(count, count := count + rng.randint(0, 2)))
        ends = [rng.randrange(main - 1)], [rng.randrange(1, main)]
        path = rng.choice([ends[0] + own + ends[1], ends[0] + own, own + ends[1]])
        links += [link for link in pairwise(path) if link[0] != link[1]]
    ways = [source for source, _ in links]
    buffers = [{"from": f"M{a + 1}", "to": f"M{b + 1}", "share": 1 / ways.count(a)} for a, b in links]
    return Line([{"cycle_time": 1}] * count, buffers)


@pytest.fixture(scope="module")
def lines():
    rng, machine = random.Random(0), {"cycle_time": 1}
    plain = [Line([machine] * n, population=p) for n in (2, 8, 9, 30) for p in (None, 1)]
    return plain + [random_network(rng) for _ in range(100)] + [random_plant(rng, n % 16 + 1) for n in range(32)]


@pytest.mark.slow
def test_in_any_drawing_nothing_shares_a_spot_and_conveyors_join_the_right_things(lines):
    for line in lines:
        floor = plan(line)
        assert len({*floor.machines, *floor.buffers}) == len(line.machines) + len(line.buffers)
        for b, (source, target) in enumerate(line.links):
            into, onward = floor.conveyors[2 * b : 2 * b + 2]
            assert into[-1] == onward[0] == floor.buffers[b]
            assert np.allclose([into[0], onward[-1]], [floor.machines[source], floor.machines[target]], atol=0.4)
            assert all((p[0] == q[0]) != (p[1] == q[1]) for way in (into, onward) for p, q in pairwise(way))


@pytest.mark.slow
def test_any_drawing_fits_the_page_and_no_way_runs_through_another_station(lines):
    half_a_box = np.array([39, 29])
    for line in lines:
        sheet = on_the_page(plan(line))
        stations = np.array(sheet.machines)
        assert sheet.width <= 1060
        assert all((abs(p - q) >= 2 * half_a_box).any() for p, q in combinations(stations, 2))
        for way, link in zip(sheet.ways, line.links):
            others = np.delete(stations, link, axis=0)
            for ends in (np.array(ends) for piece in way for ends in pairwise(piece)):
                assert (ends >= 0).all() and (ends <= (sheet.width, sheet.height)).all()
                assert not ((ends.min(0) < others + half_a_box) & (ends.max(0) > others - half_a_box)).all(1).any()


def test_feeders_come_from_above_and_rework_and_pallets_return_below():
    line = example("pump-assembly")
    floor = plan(line)
    assert floor.roles == ["plain"] * 2 + ["feeder"] * 2 + ["plain"] * 3 + ["rework"] * 2 + ["track"]
    lanes = {role: lane for role, (_, lane) in zip(floor.roles, floor.buffers)}
    assert sorted(lanes, key=lanes.get) == ["feeder", "plain", "rework", "track"]


def test_the_main_route_is_the_long_one_to_the_good_parts_however_the_buffers_are_listed():
    links = {"Bolts C": {}, "A B": {}, "B C": {}, "C Bin": {"share": 0.6}, "C D": {"share": 0.4}}
    line = sketched(links, C={"assembly": True}, Bin={"scrap": True})
    lanes = {machine.name: lane for machine, (_, lane) in zip(line.machines, plan(line).machines)}
    assert {name for name, lane in lanes.items() if lane == lanes["C"]} == set("ABCD")
