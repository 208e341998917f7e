"""The three ways to solve a block agree, and designs that need different ones can share a group."""

import numpy as np
import pytest

from evaluator import Line, evaluate, evaluate_many
from evaluator.decomposition.exponential import zones
from evaluator.decomposition.exponential.stations import prepare

BLOCKING = ["after_service", "before_service"]


def line_of(batches, blocking):
    machines = [
        {"cycle_time": batch * pace, "batch": batch, "mtbf": 12 * mttr, "mttr": mttr}
        for batch, pace, mttr in zip(batches, (1, 1.1, 0.9, 1.05), (30, 8, 12, 50))
    ]
    return Line(machines, [2 * max(batches)] * 3, model="exponential", blocking=blocking)


def ways(line, designs):
    layout = zones.zones(prepare(line), np.array(designs, float).T)
    return {name for name in ("passes", "eliminated", "banded", "spans") if getattr(layout, name).any()}


def metrics(line, designs):
    results = evaluate_many(line, designs, "decomposition")
    assert results.converged.all()
    return np.column_stack([results.throughput, results.wip, results.levels, results.starved, results.blocked])


@pytest.mark.parametrize("blocking", BLOCKING)
@pytest.mark.parametrize("batches", [(2, 3, 1, 4), (3, 2, 5, 5), (10, 23, 10, 10)])
def test_relaxation_and_elimination_agree_with_the_band(monkeypatch, blocking, batches):
    line = line_of(batches, blocking)
    designs, found = [np.add(line.capacities, 1)], {}
    for constant, value in (("_PASS_COST", 0), ("_PASS_COST", 1e9), ("_MOST_STEPS", 0)):
        monkeypatch.setattr(zones, constant, value)
        found[min(ways(line, designs), key=["eliminated", "passes", "banded"].index)] = metrics(line, designs)
    assert found["passes"] == pytest.approx(found["banded"], rel=2e-5, abs=1e-6)
    assert found["eliminated"] == pytest.approx(found["banded"], rel=2e-5, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("blocking", BLOCKING)
def test_a_design_has_the_same_answer_in_any_company(blocking):
    line = line_of((2, 3, 1, 4), blocking)
    designs = np.random.default_rng(0).choice([5, 6, 9, 14, 40, 90], (11, 3))
    designs[2, 1], designs[9, 0] = 5000, 700
    assert ways(line, designs) == {"passes", "eliminated", "banded", "spans"}
    assert (metrics(line, designs) == np.vstack([metrics(line, [design]) for design in designs])).all()


def test_batches_that_take_turns_keep_their_rhythm():
    batches, cycles = (2, 1, 2, 1, 2, 3), (0.9, 0.9, 3.5, 1, 4.6, 4.6)
    machines = [{"cycle_time": cycle, "batch": batch} for batch, cycle in zip(batches, cycles)]
    line = Line(machines, [4, 4, 2, 10, 4], model="exponential", blocking="before_service")
    assert evaluate(line, "decomposition").throughput == pytest.approx(evaluate(line, "exact").throughput, rel=0.003)
