"""Operators, setters and the order in which crews serve."""

import random

import numpy as np
import pytest

from evaluator import InputError, Line, evaluate, improvements, simulate, throughput_ceiling
from evaluator.simulation import part_log, surrogate_line
from evaluator.simulation.engines import quickest
from tests.support.simulated_lines import station

SHARES = ("working", "down", "setup", "off_shift", "starved", "blocked", "awaiting_operator")
TENDED = {"cycle_time": 10, "manual_time": 4, "operator": "Ann"}


def _cell(machines, people=1, capacity=2, **top):
    return Line(machines, [capacity] * (len(machines) - 1), crews={"Ann": people}, **top)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "known"),
    [
        (_cell([{"cycle_time": time, "operator": "Ann"} for time in (1, 2, 3)]), 1 / 6),
        (_cell([TENDED] * 3), 1 / 12),
        (_cell([TENDED | {"walk_time": 1}] * 3), 1 / 15),
        (_cell([TENDED | {"count": 3}]), 1 / 4),
        (_cell([TENDED | {"count": 3, "batch": 2}]), 2 / 4),
        (_cell([TENDED | {"walk_time": 26}]), 1 / 30),
        (_cell([TENDED | {"walk_time": 26}], people=2), 2 / 30),
        (_cell([TENDED | {"manual_time": 0, "walk_time": 26}]), 1 / 10),
        (
            _cell([{"cycle_time": 1, "count": 3, "planned_stops": [{"every": 2, "duration": 6}], "setup_crew": "Ann"}]),
            1 / 3,
        ),
        (_cell([TENDED] * 3, time_unit="min", shifts="06:00-13:07", days="mon-fri"), 1 / 12),
    ],
)
def test_closed_forms(line, known):
    result = simulate(line, n_jobs=1)
    assert result.converged and result.throughput == pytest.approx(known, rel=5e-4)
    assert throughput_ceiling(line).throughput == pytest.approx(known)


def test_the_figures_of_a_cell_that_waits_for_its_operator():
    result = simulate(_cell([TENDED | {"walk_time": 1}] * 3), n_jobs=1)
    assert result.bottleneck_crew == "Ann" and result.crew_load["Ann"] == pytest.approx(1, abs=1e-3)
    assert result.crew_load_by_work["Ann"] == pytest.approx(
        {"repair": 0, "setup": 0, "manual": 0.8, "walk": 0.2}, abs=1e-3
    )
    assert result.working == pytest.approx([2 / 3] * 3, abs=1e-3) and sum(result.awaiting_operator) > 0.3
    assert result.to_dict()["awaiting_operator"] == list(result.awaiting_operator)


@pytest.mark.parametrize(
    ("priorities", "order"), [((1, 1, 1), [0, 1, 2]), ((2, 2, 1), [2, 0, 1]), ((3, 2, 1), [2, 1, 0])]
)
def test_machines_that_ask_at_one_instant_are_served_by_priority_and_then_as_listed(priorities, order):
    feeders = [TENDED | {"name": name, "priority": priority} for name, priority in zip("ABC", priorities)]
    buffers = [{"from": name, "to": "Z", "capacity": 1} for name in "ABC"]
    line = Line([*feeders, {"name": "Z", "cycle_time": 0.1}], buffers, crews={"Ann": 1})
    cycles = next(part_log(line, 3)).cycles
    first = cycles[cycles["station"] < 3]
    assert first["station"].tolist() == order and first["end"] == pytest.approx([10, 14, 18])


def test_a_priority_keeps_the_repairer_for_the_station_that_has_it():
    def waits(priority):
        machines = [station(crew="Ann", mtbf=10, mttr=5, name=name) for name in "ABC"]
        machines[2]["priority"] = priority
        buffers = [{"from": name, "to": "Z", "capacity": 5} for name in "ABC"]
        return simulate(Line([*machines, {"name": "Z", "cycle_time": 0.1}], buffers, crews={"Ann": 1}), n_jobs=1)

    assert waits(0).awaiting_crew[2] < 0.85 * waits(1).awaiting_crew[2] < waits(2).awaiting_crew[2]


@pytest.mark.parametrize("clock", ["working", "calendar"])
def test_one_person_who_operates_repairs_and_sets_up_is_always_busy(clock):
    """Each part then takes the sum of all work on it."""
    keys = {"operator": "Ann", "crew": "Ann", "setup_crew": "Ann", "planned_stops": [{"every": 5, "duration": 2}]}
    machines = [{"cycle_time": time, "mtbf": 20, "mttr": 2, **keys} for time in (1, 2)]
    result = simulate(_cell(machines, failure_clock=clock), n_jobs=1)
    assert result.crew_load["Ann"] == pytest.approx(1, abs=0.005)
    if clock == "working":
        assert result.throughput == pytest.approx(1 / (3 * 1.1 + 2 * 2 / 5), rel=0.002)


def test_a_failure_frees_the_operator_at_once():
    """Of two machines that are down nearly always, one seldom waits for the other's operator."""
    machine = {"cycle_time": 1, "mtbf": 0.5, "mttr": 50, "operator": "Ann", "count": 2}
    assert simulate(_cell([machine]), n_jobs=1).throughput == pytest.approx(2 / 101, rel=0.003)


def test_people_who_never_keep_a_machine_waiting_leave_the_line_on_the_quick_engine():
    line = _cell([station(operator="Ann", manual_time=0.5)] * 2, people=2)
    result, plain = simulate(line, n_jobs=1), simulate(Line([station()] * 2, [2]), n_jobs=1)
    assert quickest(line) == "recursion" and result.throughput == pytest.approx(plain.throughput, rel=0.003)
    assert result.crew_load["Ann"] == pytest.approx(result.throughput / 2) and result.bottleneck_crew is None


@pytest.mark.parametrize("seed", range(8))
def test_the_shares_add_up_and_no_crew_is_overloaded_with_any_other_keys(seed):
    rng = random.Random(seed)
    extras = [{}, {"count": 2}, {"batch": 2}, {"changeover": 1.5}, {"cycle_cv": 0.5}, {"shifts": "04:00-18:00"}]
    crews = [{key: rng.choice(["Ann", "Bob"]) for key in ("operator", "crew", "setup_crew")} for _ in range(4)]
    machines = [station(manual_time=0.4, walk_time=rng.random(), **own, **rng.choice(extras)) for own in crews]
    products = [{"name": "A", "lot": 6}, {"name": "B", "lot": 4}]
    clock = rng.choice(["working", "calendar"])
    line = Line(machines, [3] * 3, crews={"Ann": 1, "Bob": 2}, products=products, time_unit="min", failure_clock=clock)
    result = simulate(line, parts=3_000, replications=8, n_jobs=1)
    shares = np.array([getattr(result, name) for name in SHARES])
    assert (shares >= 0).all() and shares.sum(axis=0) == pytest.approx(1)
    assert max(result.crew_load.values()) < 1.01
    assert 0 < result.throughput <= throughput_ceiling(line).throughput + result.half_width


@pytest.mark.slow
def test_one_more_person_and_less_manual_time_are_improvements():
    ranked = improvements(_cell([TENDED | {"walk_time": 1}] * 3), n_jobs=1)
    assert ranked[0][:3] == ("Ann", "crew", "one more person") and ranked[0].gain == pytest.approx(1 / 30, rel=0.01)
    assert ranked[1].kind == "manual_time" and ranked[1].gain == pytest.approx(1 / 14.6 - 1 / 15, rel=0.05)


def test_the_surrogate_of_a_cell_keeps_its_operators_pace():
    line = _cell([TENDED | {"walk_time": 1}] * 3)
    assert evaluate(surrogate_line(line), "decomposition").throughput == pytest.approx(1 / 15, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "key", "message"),
    [
        ({"operator": "Anne"}, "operator", "unknown operator 'Anne'; did you mean 'Ann'"),
        ({"setup_crew": "Setters"}, "setup_crew", "unknown setup_crew 'Setters'; use one of Ann"),
        ({"manual_time": 11}, "manual_time", "manual_time is 11; .* at most 10"),
        ({"walk_time": -1}, "walk_time", "walk_time is -1; it must be at least 0"),
    ],
)
def test_bad_input_has_place_value_and_remedy(keys, key, message):
    with pytest.raises(InputError, match=f"machine .*Saw.*: {message}") as raised:
        _cell([TENDED | keys | {"name": "Saw"}])
    assert raised.value.faults[0].place.key == key


def test_other_models_and_methods_refuse_an_operator_by_name():
    with pytest.raises(InputError, match="operator is given, which the continuous model lacks"):
        _cell([TENDED] * 2, model="continuous")
    with pytest.raises(InputError, match=r"does not support .*operator"):
        evaluate(_cell([TENDED] * 2), "decomposition")


def test_a_manual_time_without_an_operator_changes_nothing_and_needs_no_simulation():
    plain, timed = (Line([station(**keys)] * 3, [2, 2]) for keys in ({}, {"manual_time": 0.5, "walk_time": 0.1}))
    assert evaluate(timed, "decomposition").throughput == pytest.approx(evaluate(plain, "decomposition").throughput)
