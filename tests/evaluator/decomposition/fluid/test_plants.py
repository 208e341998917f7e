"""The decomposition of lines with real cycle times and any shape, against simulation and closed forms."""

import joblib
import numpy as np
import pytest

from evaluator import InputError, Line, choose_method, evaluate, evaluate_many, evaluate_scaled, scaled, simulate
from studies.benchmark.lines import random_designs, random_line

OPEN, CIRCULATING = ("assembly", "conveyors", "scrap", "tool changes"), ("ring", "stretches", "rework", "branches")
PLAIN = {"cycle_time": 1, "mtbf": 100, "mttr": 10}


@pytest.mark.parametrize("family", OPEN + CIRCULATING)
def test_every_shape_is_close_to_simulation(family):
    line = random_line(family, 7, seed=1)
    found, truth = evaluate(line, "decomposition"), simulate(line, parts=40_000, replications=4)
    assert found.converged
    assert found.throughput == pytest.approx(truth.throughput, rel=0.025)
    assert np.mean(np.abs(np.subtract(found.levels, truth.levels)) / line.capacities) < 0.06


@pytest.mark.slow
@pytest.mark.parametrize("family", (*OPEN, *CIRCULATING, "loop", "network", "paced"))
def test_a_hundred_machines_converge(family):
    assert evaluate(random_line(family, 100), "decomposition").converged


def test_two_buffers_around_a_fast_station_act_as_one():
    slow = {"cycle_time": 30, "mtbf": 4200, "mttr": 420}
    line = Line([slow, {"cycle_time": 12, "mtbf": 24_000, "mttr": 120}, slow], [20, 20])
    assert evaluate(line).levels == pytest.approx(simulate(line, parts=500_000, replications=4).levels, abs=0.6)


@pytest.mark.parametrize("capacity", [0, 2, 30])
def test_a_tool_change_stops_the_line_unless_the_buffers_hold_it(capacity):
    changing = PLAIN | {"planned_stops": [{"every": 100, "duration": 8}]}
    line = Line([PLAIN | {"mtbf": 60}, changing, PLAIN | {"mtbf": 60}], [capacity] * 2)
    truth = simulate(line, parts=100_000, replications=8)
    assert evaluate(line, "decomposition").throughput == pytest.approx(truth.throughput, rel=0.006)


def test_an_assembly_of_fluids_is_a_serial_line_with_one_buffer_reversed():
    first, middle, last = PLAIN, PLAIN | {"cycle_time": 0.8}, PLAIN | {"mttr": 20}
    buffers = [{"from": "M1", "to": "M2", "capacity": 8}, {"from": "M3", "to": "M2", "capacity": 12}]
    tree = evaluate(Line([first, middle | {"assembly": True}, last], buffers, model="continuous"), "decomposition")
    serial = evaluate(Line([first, middle, last], [8, 12], model="continuous"), "decomposition")
    assert tree.throughput == pytest.approx(serial.throughput, rel=1e-6)
    assert tree.levels == pytest.approx((serial.levels[0], 12 - serial.levels[1]), abs=1e-4)


def test_two_stages_of_branches_that_never_fail_lose_nothing():
    stage = [(0, 1, 0.5), (0, 2, 0.5), (1, 3, 1), (2, 3, 1)]
    buffers = [
        {"from": f"M{source + first}", "to": f"M{target + first}", "share": share, "capacity": 10}
        for first in (1, 4)
        for source, target, share in stage
    ]
    line = Line([{}] * 7, buffers, model="synchronous")
    assert evaluate(line, "decomposition").throughput == pytest.approx(simulate(line).throughput, rel=0.01)


def test_a_conveyor_that_is_mostly_in_transit_is_simulated():
    def line(travel):
        return Line([PLAIN] * 3, [{"capacity": 10, "travel_time": travel}, {"capacity": 10}])

    assert (choose_method(line(3)), choose_method(line(9))) == ("decomposition", "simulation")


def test_a_simulated_plant_names_what_the_decomposition_lacks():
    line = Line([PLAIN | {"crew": "Fitter"}] * 2, [5], crews={"Fitter": 1})
    assert "the decomposition does not support crews" in evaluate(line).notes[0]


@pytest.mark.parametrize("family", ["paced", "loop", "rework", "exponential"])
def test_factors_give_what_the_scaled_line_gives(family):
    line, factors = random_line(family, 5), np.random.default_rng(0).uniform(0.7, 1.4, (2, 3, 5))
    together = evaluate_scaled(line, [line.capacities], *factors, method="decomposition")
    for row, (between, repair) in enumerate(zip(*factors)):
        alone = evaluate(scaled(line, between, repair), "decomposition")
        assert (together.throughput[row], together.wip[row]) == pytest.approx((alone.throughput, alone.wip), rel=1e-5)
        assert together.levels[row] == pytest.approx(alone.levels, rel=1e-4)


@pytest.mark.parametrize("factors", [[1, 1], [1, 0, 1], [1, np.nan, 1]])
def test_bad_factors_are_refused(factors):
    with pytest.raises(InputError, match="factor"):
        evaluate_scaled(Line([PLAIN] * 3, [5, 5]), [[5, 5]], factors, [1, 1, 1])


def test_a_preference_for_processes_changes_no_result(monkeypatch):
    monkeypatch.setattr("evaluator.evaluation._CALL_SECONDS", 1e-4)
    line = random_line("ring", 6)
    designs = random_designs(line, 200)
    with joblib.parallel_config(prefer="processes"):
        spread = evaluate_many(line, designs, "decomposition", n_jobs=2)
    assert np.array_equal(spread.levels, evaluate_many(line, designs, "decomposition", n_jobs=1).levels)
