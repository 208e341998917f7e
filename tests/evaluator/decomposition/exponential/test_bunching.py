"""The correction for long lines, against simulation and its own definition, and the warning about what is left."""

import numpy as np
import pytest

from evaluator import Line, choose_method, evaluate, evaluate_many, simulate
from evaluator.decomposition.exponential.bunching import Bunching, excess
from evaluator.decomposition.exponential.method import block_metrics, throughputs

MACHINE = {"rate": 1, "mtbf": 300, "mttr": 30}
NONE = Bunching(strength=0, reach=1, cycles=1)


def uniform(count, capacity):
    return Line([MACHINE] * count, [capacity] * (count - 1), model="exponential")


def test_the_walk_along_the_line_sums_over_all_pairs():
    random = np.random.default_rng(0)
    design, involved = random.integers(1, 40, 11).astype(float), random.random(10)
    places = np.cumsum(design + 2)[:-1]
    z = abs(places - places[:, None]) / (3 * 30)
    partners = involved @ (z * np.exp(-z)) @ involved / (1 + involved.sum())
    found = excess(uniform(12, 1), design[None], involved[None], Bunching(strength=0.02, reach=3, cycles=10))
    assert found == pytest.approx([0.02 * partners * 30 / (30 + 10)])


def test_a_long_line_is_no_longer_too_high():
    line = uniform(36, 6)
    design, truth = np.array([line.capacities], float), simulate(line, precision=0.01, n_jobs=1).throughput
    assert throughputs(line, design, block_metrics(line, design)[0], NONE)[0] > 1.04 * truth
    assert evaluate(line, "decomposition").throughput == pytest.approx(truth, rel=0.02)


def test_a_line_that_one_machine_holds_back_is_left_alone():
    machines = [MACHINE | {"rate": 0.3 if i == 10 else 1} for i in range(20)]
    line = Line(machines, [30] * 19, model="exponential")
    design = np.array([line.capacities], float)
    metrics, _ = block_metrics(line, design)
    assert throughputs(line, design, metrics) == pytest.approx(throughputs(line, design, metrics, NONE), rel=1e-3)


def test_very_long_lines_are_doubted_in_batches_too():
    line, roomy = uniform(50, 4), [300] * 49
    assert choose_method(line) == choose_method(line, [roomy, line.capacities]) == "simulation"
    assert choose_method(line, [roomy]) == choose_method(uniform(15, 4)) == "decomposition"
    assert "several percent off" in evaluate_many(line, [line.capacities] * 2, "decomposition")[1].notes[0]
