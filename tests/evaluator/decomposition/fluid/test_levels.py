"""The corrected levels, against simulation and against what must hold whatever the weights are."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator import Line, evaluate, evaluate_many, simulate
from evaluator.decomposition.fluid.constants import FITTED
from evaluator.decomposition.fluid.equivalent import equivalent
from evaluator.decomposition.fluid.estimates import estimate
from evaluator.decomposition.fluid.features import IN_RANGE, features_of
from evaluator.decomposition.fluid.graph import graph_of
from evaluator.decomposition.fluid.level_correction import Weights, fill_shifts, fitted_weights, hash_of, is_corrected
from evaluator.decomposition.fluid.sweeps import Batch, run_sweeps
from studies.benchmark.lines import random_line
from tools import level_network
from tools.cases import Case


def stations(*rows):
    return [{"cycle_time": cycle, "mtbf": mttr / lost, "mttr": mttr} for cycle, lost, mttr in rows]


def truth(line, parts=100_000):
    return simulate(line, parts=parts, replications=8, seed=1, n_jobs=1)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["paced", "uneven", "assembly", "parallel"])
def test_the_correction_brings_levels_closer_on_lines_that_it_has_not_seen(family):
    before, after, wip = [], [], []
    for seed in range(12):
        line = random_line(family, 8, seed)
        found, true = evaluate(line, "decomposition"), truth(line, 50_000)
        plain = estimate(line, np.array([line.capacities], float), corrected=False).levels[0]
        before.append(abs(plain - true.levels).sum() / true.wip)
        after.append(abs(np.subtract(found.levels, true.levels)).sum() / true.wip)
        wip.append(abs(found.wip / true.wip - 1))
    assert np.mean(after) < 0.7 * np.mean(before)
    assert np.mean(wip) < 0.015


def test_a_flood_further_down_is_partly_corrected_and_left_to_simulation():
    """After each of its long stops, the second station sends a burst through the third to the slower last."""
    line = Line(stations((58, 0.05, 100), (25, 0.2, 4000), (28, 0.02, 100), (46, 0.05, 100)), [60, 10, 30])
    found, true = evaluate(line, "decomposition"), truth(line).levels[2]
    plain = estimate(line, np.array([line.capacities], float), corrected=False).levels[0, 2]
    assert 2 * plain < found.levels[2] < 1.1 * true
    assert evaluate(line).levels[2] == pytest.approx(true, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["continuous", "synchronous", "paced", "uneven", "mixed"])
def test_free_places_flow_backwards_as_parts_flow_forwards(family):
    for seed in range(8):
        line = random_line(family, 9, seed)
        mirror = replace(line, machines=line.machines[::-1], buffers=line.buffers[::-1])
        levels, mirrored = (np.array(evaluate(each, "decomposition").levels) for each in (line, mirror))
        assert levels + mirrored[::-1] == pytest.approx(line.capacities, abs=1e-3)
        assert (levels >= 0).all() and (levels <= line.capacities).all()


def test_places_that_are_never_reached_hold_no_stock():
    line = Line(stations((60, 0.1, 300), (30, 0.1, 900), (45, 0.1, 600), (40, 0.1, 300)), [1000] * 3)
    wip = evaluate_many(line, [[1000] * 3, [10**6] * 3], "decomposition").wip
    assert wip == pytest.approx(truth(line).wip, rel=0.05)


def test_stations_that_never_fail_keep_their_buffers_full_or_empty():
    line = Line([{"cycle_time": cycle} for cycle in (40, 50, 60, 30, 45)], [10] * 4, model="continuous")
    assert evaluate(line, "decomposition").levels == pytest.approx([10, 10, 0, 0], abs=1e-6)


@pytest.mark.parametrize("family", ["paced", "exponential"])
def test_rough_levels_skip_the_correction_and_leave_the_throughput(family, monkeypatch):
    line = random_line(family, 4)
    fine = evaluate_many(line, [line.capacities], "decomposition")
    monkeypatch.setattr("evaluator.decomposition.fluid.estimates.fill_shifts", None)
    rough = evaluate_many(line, [line.capacities], "decomposition", rough_levels=True)
    assert rough.throughput == fine.throughput and rough.wip == pytest.approx(fine.wip, rel=0.1)


def test_the_weights_were_fitted_with_these_constants():
    assert fitted_weights()[1] == hash_of(FITTED), "refit the weights: python -m tools.calibrate levels"
    line = random_line("paced", 5)
    assert is_corrected(line, FITTED) and not is_corrected(line, FITTED._replace(clustering=35))


def is_changed(line):
    design = np.array([line.capacities], float)
    return not np.array_equal(estimate(line, design).levels, estimate(line, design, corrected=False).levels)


def test_outside_the_fitted_range_the_levels_are_the_blocks_own():
    rows = stations((60, 0.1, 300), (50, 0.1, 900), (55, 0.1, 600))
    forks = [{"from": "M1", "to": target, "capacity": 9} for target in ("M2", "M3")]
    assert is_changed(Line(rows, [9, 9])) and is_changed(Line(rows * 8, [9] * 23))
    for line in (
        Line(rows * 9, [9] * 26),
        Line(stations((0.09, 0.06, 30), (0.088, 0.04, 50), (0.091, 0.03, 25)), [1000, 2400]),
        Line([*rows[:2], rows[2] | {"mtbf": 400}], [9, 9]),
        Line([*rows[:2], rows[2] | {"batch": 2}], [9, 9]),
        Line([rows[0] | {"cycle_cv": 0.2}, *rows[1:]], [0, 9]),
        Line([rows[0] | {"disassembly": True}, *rows[1:]], forks),
        Line(rows, [9, 9], failure_clock="calendar"),
    ):
        assert not is_changed(line), line


def test_a_key_that_the_fit_has_not_seen_turns_the_correction_off():
    rows = [row | {"crew": "Fitter"} for row in stations((60, 0.1, 300), (50, 0.1, 900), (55, 0.1, 600))]
    assert not is_corrected(Line(rows, [9, 9], crews={"Fitter": 1}), FITTED)


@pytest.mark.parametrize("noise", [0, 0.3])
def test_the_network_that_is_fitted_is_the_one_that_runs(noise):
    random = np.random.default_rng(0)
    weights = Weights(*(layer + random.normal(0, noise, layer.shape) for layer in fitted_weights()[0]))
    lines = [random_line(family, 7, 3) for family in ("paced", "assembly", "rework", "parallel", "synchronous")]
    compiled = []
    for line in lines:
        fluid, design = equivalent(line), np.array([line.capacities], float)
        summaries = run_sweeps(graph_of(line), fluid.plant, Batch(design, fluid.stops), FITTED, with_summaries=True)[1]
        features = features_of(line, summaries)
        assert (features[:, :, IN_RANGE] == 1).all()
        compiled.append(fill_shifts(line, features, 1, weights)[0])
    examples = [level_network.example(Case(line, 1, np.array(line.capacities) / 2), FITTED) for line in lines]
    layers = [level_network.Layer(rows[:-1], rows[-1]) for rows in weights]
    shifts = level_network.forward(np, layers, level_network.batch_of(examples))
    assert abs(shifts).max() > 0.01 and shifts == pytest.approx(np.concatenate(compiled), abs=1e-5)
