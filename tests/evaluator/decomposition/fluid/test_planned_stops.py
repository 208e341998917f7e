"""Planned stops, against closed forms and simulation."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator import InputError, Line, choose_method, evaluate, evaluate_many, evaluate_scaled, scaled, simulate
from studies.benchmark.lines import random_designs, random_line
from tools.special_lines import heavy_stops


def station(every=None, duration=0, cycle=1, **keys):
    stops = [{"every": every, "duration": duration}] if every else []
    return {"cycle_time": cycle, "planned_stops": stops, **keys}


def decomposed(line):
    return evaluate(line, "decomposition")


@pytest.mark.parametrize(
    ("machines", "capacities", "time"),
    [
        # The slower station waits for the part of the stop that the buffer does not cover.
        ([station(100, 30, cycle=0.5), station()], [10], 1 + (30 - 10.5) / 100),
        ([station(), station(cycle=0.5), station(100, 30, cycle=0.5)], [4, 6], 1 + (30 - 11) / 100),
        # One part meets every stop, and each buffer makes up for as much as it holds.
        ([station(50, 15)] * 4, [5] * 3, 1 + (4 * 15 - 3 * 5) / 50),
        ([station(50, 15)] * 4, [15] * 3, 1 + 15 / 50),
        ([station(50, 15), station(), station(50, 15)], [4, 4], 1 + (2 * 15 - 8) / 50),
        ([station(50, 15), station(100, 15)], [5], 1 + (15 + 2 * 15 - 5) / 100),
    ],
)
def test_a_line_that_never_fails_repeats_a_pattern_known_in_closed_form(machines, capacities, time):
    line = Line(machines, capacities)
    assert 1 / decomposed(line).throughput == pytest.approx(time, rel=1e-4)
    assert 1 / simulate(line, parts=4000, replications=2, n_jobs=1).throughput == pytest.approx(time, rel=0.003)


def test_stops_of_two_feeders_on_the_same_part_overlap():
    buffers = [{"from": source, "to": "M3", "capacity": 3} for source in ("M1", "M2")]
    line = Line([station(40, 10), station(40, 10), station(assembly=True)], buffers)
    assert decomposed(line).throughput == pytest.approx(40 / 50, rel=1e-4)


def test_equal_tool_changes_on_six_stations():
    """By simulation it makes 44.65 an hour, and holds 61 parts."""
    found = decomposed(Line([station(50, 900, 60, mtbf=36_000, mttr=300)] * 6, [15] * 5, time_unit="s"))
    assert found.throughput_per_hour == pytest.approx(44.65, rel=0.01) and found.wip == pytest.approx(61, rel=0.04)
    assert np.add(found.starved, found.blocked) == pytest.approx(1 - found.throughput * 78.5, abs=1e-9)


def test_a_far_store_does_not_help_the_two_stations_behind_it():
    """By simulation it makes 47.4 an hour with any of the three stores."""
    saw, mill = station(cycle=45, mtbf=3600, mttr=300), station(cycle=56, mtbf=3200, mttr=150)
    drill = station(50, 900, 48, mtbf=3700, mttr=210)
    found = evaluate_many(Line([saw, mill, drill]), [[20, 2], [200, 2], [2000, 2]], "decomposition").throughput
    assert 3600 * found == pytest.approx(47.4, rel=0.008)
    assert found.max() <= decomposed(Line([mill, drill], [2])).throughput * 1.0005


@pytest.mark.slow
def test_heavy_stops_of_any_periods_are_close_to_simulation():
    errors = []
    for line in (heavy_stops(2 + seed % 7, seed) for seed in range(40)):
        if choose_method(line) == "decomposition":
            errors.append(decomposed(line).throughput / simulate(line, parts=25_000, replications=4).throughput - 1)
    assert len(errors) > 30 and np.abs(errors).mean() < 0.006 and np.abs(errors).max() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("family", ["assembly", "conveyors", "scrap", "ring", "stretches", "rework"])
def test_stops_on_every_station_of_any_shape(family):
    plain = random_line(family, 6, seed=2)
    stopping = [replace(m, planned_stops=[{"every": 80, "duration": 12 * m.cycle_time}]) for m in plain.machines]
    line = replace(plain, machines=stopping)
    assert decomposed(line).throughput == pytest.approx(simulate(line, precision=0.005).throughput, rel=0.025)


def test_more_room_never_hurts_and_no_design_depends_on_another():
    for line in (heavy_stops(5, seed) for seed in range(10)):
        designs = np.array(line.capacities) + np.vstack([[0] * 4, np.eye(4), random_designs(line, 9)])
        found = evaluate_many(line, designs, "decomposition")
        assert found.throughput.min() >= found.throughput[0] * (1 - 1e-4)
        assert np.array_equal(evaluate_many(line, designs[::-1], "decomposition").levels[::-1], found.levels)


def test_factors_give_what_the_scaled_line_gives():
    line, factors = heavy_stops(4, 1), np.random.default_rng(0).uniform(0.5, 2, (2, 3, 4))
    together = evaluate_scaled(line, [line.capacities], *factors, method="decomposition").throughput
    assert together == pytest.approx([decomposed(scaled(line, *each)).throughput for each in zip(*factors)], rel=1e-6)


def test_staggered_stops_are_refused_by_name():
    line = Line([station(50, 15), {"cycle_time": 1, "planned_stops": [{"every": 50, "duration": 15, "first": 9}]}], [5])
    with pytest.raises(InputError, match="first"):
        decomposed(line)


def test_long_stops_at_unrelated_times_with_hardly_a_buffer_are_simulated():
    line = Line([station(every, 15) for every in (41, 53, 67)])
    assert [choose_method(line, [[size] * 2]) for size in (1, 15)] == ["simulation", "decomposition"]
