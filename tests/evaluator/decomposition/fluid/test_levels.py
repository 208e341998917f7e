"""The corrected levels, against simulation and against what must hold whatever the weights are."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator import Line, evaluate, evaluate_many, simulate
from evaluator.decomposition.fluid.estimates import estimate
from studies.benchmark.lines import random_line


def stations(*rows):
    return [{"cycle_time": cycle, "mtbf": mttr / lost, "mttr": mttr} for cycle, lost, mttr in rows]


def truth(line, parts=100_000):
    return simulate(line, parts=parts, replications=8, seed=1, n_jobs=1)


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
