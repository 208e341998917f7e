"""The report of a sweep."""

from dataclasses import replace

import numpy as np
import pytest

import studies
from evaluator import evaluate
from studies.report.sweeps import summarize_sweep

GEARBOX = studies.example("gearbox")


def test_a_heat_map_has_each_point_in_its_cell():
    repairs, sizes = [600, 300], [0, 4, 20]
    figures = studies.figures(studies.sweep(GEARBOX, {"Mill.mttr": repairs, "B3.capacity": sizes}))
    cells = figures["heat_map"].data[0]
    assert (list(cells.x), list(cells.y)) == (sizes, [300, 600])
    machines = [replace(m, failures=[{"mtbf": 3600, "mttr": 300}]) if m.name == "Mill" else m for m in GEARBOX.machines]
    corner = evaluate(replace(GEARBOX, machines=machines).with_capacities([14, 6, 20, 6, 10]))
    assert cells.z[0][2] == figures["curves"].data[0].y[2] == pytest.approx(corner.throughput * 3600)


def test_a_large_sweep_is_averaged_and_the_strongest_effect_comes_first():
    vary = {"B5.capacity": "5:30", "B3.capacity": "0:1000", "B1.capacity": "10:20"}
    figures = studies.figures(studies.sweep(GEARBOX, vary, samples=5000, method="ddx"))
    assert figures["curves"].layout.xaxis.title.text == "B3.capacity"
    assert np.size(figures["heat_map"].data[0].z) < 2000


def test_only_a_simulated_sweep_states_its_uncertainty():
    simulated, computed = (studies.sweep(GEARBOX, {"B3.capacity": "0,9"}, method=m) for m in ("simulation", "auto"))
    widest = max(simulated["half_width"] / simulated["throughput"])
    assert f"±{widest:.2%}" in " ".join(summarize_sweep(simulated).notes)
    assert "±" not in " ".join(summarize_sweep(computed).notes)


@pytest.mark.parametrize("repairs", [[-1, 300, 600], [-1, -2]])
def test_failed_points_are_reported_with_their_reason(repairs):
    summary = summarize_sweep(studies.sweep(GEARBOX, {"Mill.mttr": repairs}))
    assert "failed" in summary.warnings[0] and "-1" in summary.warnings[1]
    assert len([chart.draw() for chart in summary.charts]) == (max(repairs) > 0)
