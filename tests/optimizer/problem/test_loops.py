"""Pallets of return tracks as decisions, and other plant lines, against enumeration."""

import itertools

import pytest

from evaluator import InputError, Line
from optimizer import InfeasibleError, Problem, optimize, pareto_front


def ring(pallets=3, **track):
    """Pallets go from A to C, and D follows."""
    machines = [{"name": name, "cycle_time": 1, "mtbf": 20, "mttr": 2} for name in "ABCD"]
    buffers = [{"from": a, "to": b, "capacity": 1, "max": 4} for a, b in ("AB", "BC", "CD", "CA")]
    buffers[3] |= {"name": "Return", "pallets": pallets, **track}
    return Line(machines, buffers)


def half_full(line):
    """A stand-in that likes room, and a loop that is half full."""
    (first, second, outside, track), pallets = line.capacities, line.buffers[3].pallets
    room = first + second + track + 3
    rate = pallets * (room - pallets) / room + 0.3 * (1 + first) ** 0.5 + 0.6 * (1 + outside) ** 0.5
    return {"throughput": rate / 100, "wip": pallets + outside / 2}


def every_line(line, space, counts):
    for sizes, pallets in itertools.product(itertools.product(range(5), repeat=4), counts):
        if sum(sizes) <= space and pallets < sum(sizes) - sizes[2] + 3:
            yield line.with_capacities(sizes, pallets={"Return": pallets})


@pytest.mark.slow
@pytest.mark.parametrize("search", ["exhaustive", "exchange", "milp"])
def test_the_pallets_of_a_track_are_a_decision(search):
    line = ring(min_pallets=2, max_pallets=7)
    best = max(every_line(line, 5, range(2, 8)), key=lambda each: half_full(each)["throughput"])
    found = optimize(line, Problem(max_space=5), evaluation=half_full, search=search, verify=False, n_jobs=1)
    assert found.objective_value == pytest.approx(half_full(best)["throughput"])
    assert found.pallets == found.to_dict()["pallets"] == {"Return": found.line.buffers[3].pallets}
    assert found.baseline.pallets == {"Return": 3} != found.pallets


def test_fixed_pallets_keep_room_in_their_own_loop():
    line = ring(pallets=5)
    found = optimize(line, Problem(min_throughput=1e-6), evaluation=half_full, verify=False, n_jobs=1)
    assert (found.space, found.capacities[2], found.pallets) == (3, 0, {"Return": 5})
    with pytest.raises(InfeasibleError, match="The 5 pallets of Return do not fit") as caught:
        optimize(line, Problem(max_space=2), evaluation=half_full)
    assert (caught.value.limit, caught.value.nearest) == ("pallets", 4)


def test_a_front_varies_the_pallets():
    front = pareto_front(ring(min_pallets=1), Problem(max_space=4), evaluation=half_full, verify=False, n_jobs=1)
    assert front.rows()[0]["Return.pallets"] == 1 < front.rows()[-2]["Return.pallets"]


@pytest.mark.slow
def test_own_constraints_see_the_pallets():
    found = optimize(
        ring(min_pallets=1),
        Problem(max_space=5),
        evaluation=half_full,
        constraints=lambda model: model.pallets["Return"] == 6,
        verify=False,
    )
    assert found.pallets == {"Return": 6}


def test_too_few_pallets_for_a_batch_are_refused():
    machines = [{"name": "A", "cycle_time": 1}, {"name": "B", "cycle_time": 1, "batch": 3}]
    buffers = [{"from": "A", "to": "B"}, {"from": "B", "to": "A", "pallets": 3, "max_pallets": 2}]
    with pytest.raises(InputError, match="buffer B2: max_pallets is 2; it must be at least 3"):
        optimize(Line(machines, buffers), Problem(max_space=9), evaluation=half_full)


@pytest.mark.slow
def test_a_conveyor_is_not_made_longer_than_is_good():
    machines = [{"name": name, "cycle_time": 1} for name in "AB"]
    buffers = [{"from": "A", "to": "B", "travel_per_place": 0.5}, {"from": "B", "to": "A", "pallets": 4, "max": 0}]
    found = optimize(Line(machines, buffers), Problem(max_space=12), n_jobs=1)
    # A pallet's lap takes 2 + capacity / 2, and the loop needs room for all four.
    assert found.capacities == (3, 0)
    assert found.verified.throughput == pytest.approx(1, rel=0.005)
