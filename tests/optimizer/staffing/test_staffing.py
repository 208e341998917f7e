"""Assignments and priorities, against the simulation of every alternative."""

import itertools
import json
import random
from dataclasses import replace

import pytest

from evaluator import InputError, Line, simulate
from optimizer import assign_operators, prioritize_stations
from optimizer.staffing.zones import Cell


def _cell(seed, stations=5):
    rng = random.Random(seed)
    machines = [
        {"cycle_time": rng.uniform(50, 60), "manual_time": rng.uniform(10, 40), "walk_time": 3, "mtbf": 900, "mttr": 60}
        for _ in range(stations)
    ]
    return Line(machines, [rng.randint(1, 4) for _ in range(stations - 1)])


def _throughput(line):
    return simulate(line, parts=4_000, replications=8, n_jobs=1, seed=5).throughput


def _is_allowed(persons, u_shaped):
    """Whether each person has one stretch or, in a U, two that face each other and enclose whole zones only."""
    last = len(persons) - 1
    for person in set(persons):
        own = [i for i, each in enumerate(persons) if each == person]
        gaps = [(a, b) for a, b in itertools.pairwise(own) if b > a + 1]
        if gaps and not (u_shaped and len(gaps) == 1):
            return False
        for a, b in gaps:
            crosses = set(persons[a + 1 : b]) & set(persons[:a] + persons[b:])
            if crosses or not any(abs(i + j - last) <= 1 for i in own for j in own if i <= a < j):
                return False
    return True


def _all_assignments(stations, people, u_shaped):
    """Each station's person. The people are numbered in the order of their first stations."""
    for persons in itertools.product(range(people), repeat=stations):
        if list(dict.fromkeys(persons)) == list(range(people)) and _is_allowed(persons, u_shaped):
            yield persons


@pytest.mark.parametrize(("stations", "people", "u_shaped"), [(6, 3, False), (5, 2, True), (6, 3, True), (7, 4, True)])
def test_the_zones_are_all_the_allowed_ones_in_the_order_of_their_busiest_person(stations, people, u_shaped):
    work = [random.Random(i).random() for i in range(stations)]
    cell = Cell(work, [1] * stations, range(stations), stations if u_shaped else None)
    found = cell.best_balanced(people, 10_000)
    persons = [
        tuple(next(n for n, zone in enumerate(zones) if i in zone.stations) for i in range(stations)) for zones in found
    ]
    assert sorted(persons) == sorted(_all_assignments(stations, people, u_shaped))
    busiest = [max(map(cell.load, zones)) for zones in found]
    assert busiest == sorted(busiest) and cell.best_balanced(people, 3) == found[:3]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "people", "layout"), [(0, 2, "line"), (1, 3, "line"), (2, 2, "u"), (3, 3, "u"), (4, 4, "u")]
)
def test_an_assignment_is_as_good_as_the_best_of_all(seed, people, layout):
    line = _cell(seed)

    def staffed(persons):
        machines = [replace(machine, operator=f"P{n}") for machine, n in zip(line.machines, persons)]
        return replace(line, machines=machines, crews={f"P{n}": 1 for n in range(people)})

    best = max(_throughput(staffed(persons)) for persons in _all_assignments(5, people, layout == "u"))
    found = assign_operators(line, people, layout=layout, n_jobs=1)
    assert _throughput(found.line) >= best * (1 - 0.002) and found.gap < 0.005
    assert found.throughput == pytest.approx(best, rel=0.01) and found.today is None
    assert sum(found.line.crews.values()) == people and json.dumps(found.to_dict())


def test_a_station_of_several_machines_can_get_several_people_and_spare_ones_are_named():
    line = Line(
        [{"cycle_time": 30, "count": 3, "operator": "All"}, {"cycle_time": 10, "operator": "All"}],
        [2],
        crews={"All": 2},
    )
    found = assign_operators(line, 9, n_jobs=1)
    assert found.line.crews == {"Operator 1": 3, "Operator 2": 1} and "only 4 people" in " ".join(found.notes)
    assert (found.today, found.throughput) == pytest.approx((2 / 40, 0.1), rel=0.002)


@pytest.mark.slow
def test_people_keep_their_names_and_their_repairs_and_other_crews_stay():
    machines = [{"cycle_time": 10, "manual_time": 4, "operator": "Ann", "mtbf": 500, "mttr": 9} for _ in range(4)]
    machines[0] |= {"operator": "Bob", "crew": "Bob"}
    machines[1] |= {"crew": "Ann"}
    machines[3] |= {"crew": "Fitters"}
    found = assign_operators(Line(machines, [2] * 3, crews={"Bob": 1, "Ann": 1, "Fitters": 1}), n_jobs=1)
    assert found.operators == {"Bob": ("M1", "M2"), "Ann": ("M3", "M4")} and found.throughput > 1.1 * found.today
    assert [machine.crew for machine in found.line.machines] == ["Bob", "Bob", None, "Fitters"]


@pytest.mark.parametrize(("every", "keeps_up"), [(20, True), (5, False)])
def test_with_a_customer_the_assignment_is_for_what_the_line_can_make(every, keeps_up):
    line = Line([{"cycle_time": 10, "manual_time": 4}] * 4, [2] * 4, customers=[{"name": "Shop", "every": every}])
    found = assign_operators(line, 2, n_jobs=1)
    assert found.throughput == pytest.approx(0.1, rel=0.002) and found.line.customers == line.customers
    assert found.performance.fill_rate == (1 if keeps_up else None) and ("keep up" in found.notes[-1]) != keeps_up


def _repaired(times):
    machines = [{"cycle_time": time, "mtbf": 15, "mttr": 5, "crew": "Fitter"} for time in times]
    return Line(machines, [10] * (len(times) - 1), crews={"Fitter": 1})


@pytest.mark.slow
def test_the_order_of_repair_is_as_good_as_the_best_of_all():
    line = _repaired([0.6, 1, 0.5])
    orders = itertools.product((1, 2, 3), repeat=3)
    lines = [replace(line, machines=[replace(m, priority=n) for m, n in zip(line.machines, each)]) for each in orders]
    found = prioritize_stations(line, n_jobs=1)
    assert _throughput(found.line) >= max(map(_throughput, lines)) * (1 - 0.003) and found.gap < 0.005
    assert next(iter(found.priorities)) == "M2" and found.throughput - found.today > found.gain_half_width


@pytest.mark.slow
def test_with_too_many_orders_to_try_the_answer_says_so():
    found = prioritize_stations(_repaired([0.3, 0.3, 0.3, 1, 0.3, 0.3, 0.3]), n_jobs=1)
    assert found.gap is None and found.priorities["M4"] <= 2 and found.throughput > found.today


def test_todays_priorities_stay_where_the_order_does_not_matter():
    line = Line([{"cycle_time": time, "operator": "Ann"} for time in (1, 2)], [2], crews={"Ann": 1})
    assert prioritize_stations(line, n_jobs=1).line == line


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: assign_operators(_repaired([1, 1]), 2), "no station has manual work; give a manual_time"),
        (lambda: assign_operators(_cell(0)), "no operators today; give the number of people"),
        (lambda: assign_operators(_cell(0), 0), "people is 0; it must be at least 1"),
        (lambda: assign_operators(_cell(0), 2, layout="ring"), "unknown layout 'ring'"),
        (lambda: prioritize_stations(_cell(0)), "no two stations compete for a crew"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(ask, message):
    with pytest.raises(InputError, match=message):
        ask()
