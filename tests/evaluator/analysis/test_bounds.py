"""The ceiling against closed forms and against simulation."""

import random
from contextlib import suppress

import pytest

from evaluator import DeadlockError, Line, simulate, throughput_ceiling, throughput_without_buffers
from evaluator.analysis.bounds import throughput_bounds
from evaluator.analysis.obstacles import simulated_obstacle
from tests.support.sketches import random_plant, sketch, sketched

MIX = {"products": [{"name": "Red", "lot": 3}, {"name": "Blue", "lot": 2}]}
DAY_SHIFT = {"time_unit": "s", "shifts": "06:00-14:00"}
FRAIL = {"mtbf": 1, "mttr": 1, "crew": "Fitters"}
SLOW = {"cycle_time": 2}


def on_pallets(**track):
    return sketch({"A B": {}, "B A": {"pallets": 1, **track}}, A=SLOW, B={"cycle_time": 3})


@pytest.mark.parametrize(
    ("data", "throughput", "bottleneck"),
    [
        (sketch("A B", A={"planned_stops": [{"every": 10, "duration": 5}]}), 10 / 15, "A"),
        (sketch("A B", MIX, B={"cycle_times": {"Blue": 2}, "changeover": 4}), 5 / 15, "B"),
        (sketch("A B", MIX, B={"changeover": {"Blue": {"Red": 5}}}), 5 / 10, "B"),
        (sketch("A B,B C", A=SLOW | {"scrap_rate": 0.1}, C={"scrap_rate": 0.5}), 0.9 * 0.5 / 2, "A"),
        (sketch({"A C": {}, "B C": {"quantity": 3}}, B={"scrap_rate": 0.25}, C={"assembly": True}), 1 / 4, "B"),
        (sketch("A B,A C", A={"disassembly": True}, C=SLOW), 2 / 2, "C"),
        (sketch("A C,B C,C E,D E", A=SLOW, B=SLOW, D={"cycle_time": 1.6}, E={"assembly": True}), 1 / 1.6, "D"),
        (sketch("A B", DAY_SHIFT, B={"shifts": "06:00-08:00"}), 1 / 4, "B"),
        (sketch("A B", DAY_SHIFT, A={"shifts": "0-24"}, B=SLOW | {"shifts": "06:00-22:00"}), 1, "B"),
        (sketch("A B,B C", {"crews": {"Fitters": 1}}, A=FRAIL, B=FRAIL, C=FRAIL), 1 / 3, "crew Fitters"),
        (sketch({"A B": {"travel_per_place": 4}}), 1 / 4, "conveyor AB"),
        (sketch({"A B": {"travel_time": 100}}), 1, "A"),
        (on_pallets(), 1 / 5, "pallet loop BA"),
        (on_pallets(travel_time=15, max_pallets=4), 4 / 20, "pallet loop BA"),
        (on_pallets(travel_time=15, min_pallets=1), 1 / 3, "B"),
        (sketch({"A B": {"travel_time": 8}, "B A": {}}, {"population": 2}, B={"scrap_rate": 0.5}), 0.1, "population"),
    ],
)
def test_the_ceiling_in_closed_form(data, throughput, bottleneck):
    assert throughput_ceiling(Line.from_dict(data)) == (pytest.approx(throughput), bottleneck)


def test_no_changeover_is_counted_that_a_station_can_escape():
    turns = {"products": [{"name": "Red", "lot": 1}, {"name": "Blue", "lot": 1}]}
    twins = sketched("A B", turns, B=SLOW | {"count": 2, "changeover": 9})
    assert throughput_ceiling(twins).throughput == pytest.approx(1)
    # The assembly takes a red and a blue part each time, and so makes only red ones.
    pairs = sketched({"A B": {"quantity": 2}}, turns, B={"assembly": True, "changeover": 9, "cycle_times": {"Blue": 9}})
    assert throughput_ceiling(pairs) == (pytest.approx(0.5), "A")


@pytest.mark.slow
def test_no_design_of_any_plant_exceeds_the_ceiling_and_many_come_near():
    rng, reached = random.Random(3), []
    for line in (random_plant(rng, 2) for _ in range(30)):
        sizes = [b.capacity if b.travel_per_place else 300 for b in line.buffers]
        with suppress(DeadlockError):
            found = simulate(line.with_capacities(sizes), parts=4000, replications=8, n_jobs=1)
            ceiling = throughput_ceiling(line)
            assert found.throughput - 2 * found.half_width <= ceiling.throughput * (1 + 1e-9), line
            reached.append(found.throughput / ceiling.throughput)
    assert len(reached) > 25 and sum(share > 0.95 for share in reached) > 5


def test_without_buffers_a_plant_keeps_its_stops_and_needs_room_for_its_pallets():
    stopping = sketched("A B", A={"planned_stops": [{"every": 10, "duration": 5}]})
    assert throughput_without_buffers(stopping) == pytest.approx(10 / 15, rel=0.005)
    assert throughput_without_buffers(sketched({"A B": {"travel_time": 10}})) == pytest.approx(0.1, rel=0.005)
    assert throughput_without_buffers(Line.from_dict(on_pallets(pallets=2))) is None


def with_fitters(size, others=4, **keys):
    station = {"cycle_time": 1, "mtbf": 40, "mttr": 6, "crew": "Fitters", **keys}
    return Line([station] * others + [station | {"name": "Slow", "cycle_time": 1.2}], crews={"Fitters": size})


def test_a_single_fitter_with_time_to_spare_is_named_before_the_station_that_waits():
    fitter, station = throughput_bounds(with_fitters(1))
    assert fitter[1:] == ("crew", "Fitters", "Slow") and station == (pytest.approx(1 / 1.38), "station", "Slow", None)
    # Slow is idle for S of the time, and S >= (4 * 0.15 * throughput - S) * 6 / 40.
    assert fitter.throughput == pytest.approx(1 / (1.38 + 0.09 / 1.15))


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"repair_cv": 0.5}, {"repair_cv": 2}, {"count": 2, "mttr": 3}, {"mtbf": 20}])
def test_the_waits_for_a_fitter_are_never_overstated(keys):
    line = with_fitters(1, **keys).with_capacities([300] * 4)
    found = simulate(line, parts=40_000, replications=4, n_jobs=1)
    assert 0.85 < (found.throughput - found.half_width) / throughput_ceiling(line).throughput <= 1


@pytest.mark.slow
def test_simulation_finds_the_obstacles_that_no_bound_shows():
    crowded = with_fitters(2, others=9)
    on_few_pallets = Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10}] * 4, [3] * 4, population=6)
    for line, resource in ((crowded, ("crew", "Fitters")), (on_few_pallets, ("pallets", ""))):
        (station,), found = throughput_bounds(line), simulated_obstacle(line)
        assert found[1:3] == resource and found.throughput < 0.99 * station.throughput
    assert simulated_obstacle(with_fitters(4)) is None and simulated_obstacle(sketched("A B")) is None
