"""The doubt about the WIP, against simulation."""

from dataclasses import replace

import pytest

from evaluator import Line, choose_method, evaluate, evaluate_many, simulate

# After each of its stops, the second station floods the buffer before the last.
STATIONS = [(54, 0.06, 5000), (26, 0.28, 1200), (45, 0.01, 100)]
BURSTY = Line([{"cycle_time": cycle, "mtbf": mttr / lost, "mttr": mttr} for cycle, lost, mttr in STATIONS], [36, 35])


def test_a_line_whose_stock_comes_in_bursts_is_simulated():
    found, truth = evaluate(BURSTY), simulate(BURSTY, parts=300_000, seed=1, n_jobs=1)
    assert found.method == choose_method(BURSTY) == "simulation"
    assert "WIP" in found.notes[0]
    assert found.wip == pytest.approx(truth.wip, rel=0.05)


def test_a_decomposition_asked_for_by_name_says_that_its_wip_is_rough():
    found = evaluate(BURSTY, "decomposition")
    assert found.method == "decomposition"
    assert "WIP is rough" in found.notes[0]


def test_batches_of_designs_keep_to_the_decomposition():
    designs = [BURSTY.capacities]
    assert evaluate_many(BURSTY, designs).method == choose_method(BURSTY, designs) == "decomposition"


@pytest.mark.parametrize(
    "line",
    [
        replace(BURSTY, machines=tuple(replace(machine, cycle_time=54) for machine in BURSTY.machines)),
        BURSTY.with_capacities([0, 0]),
        Line(BURSTY.machines[:2], [36]),
    ],
    ids=["equal cycles", "no buffers", "two stations"],
)
def test_a_line_without_bursts_is_decomposed_and_its_wip_is_right(line):
    found = evaluate(line)
    assert (found.method, found.notes) == ("decomposition", ())
    assert found.wip == pytest.approx(simulate(line, parts=300_000, seed=1, n_jobs=1).wip, rel=0.05)
