"""A quick seeded part of the benchmark's count of wrong default evaluations."""

from dataclasses import replace

import pytest

from evaluator import evaluate
from studies.benchmark import quiet_errors
from studies.benchmark.extreme_lines import extreme_line


@pytest.mark.slow
def test_the_lines_depend_only_on_their_seed_and_have_every_feature():
    lines = [extreme_line(seed) for seed in range(150)]
    assert lines[7] == extreme_line(7) != lines[8]
    found = {word for line in lines for word in (line.model, line.shape, line.failure_clock, *line.plant_keys)}
    found |= {key for line in lines for machine in line.machines for key in machine.to_dict()}
    expected = """deterministic continuous synchronous exponential serial loop network calendar batch count cycle_cv
        repair_cv scrap scrap_rate assembly disassembly quantity pallets travel_time travel_per_place planned_stops
        products changeover crews shifts"""
    assert set(expected.split()) <= found


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(300, 330))
def test_a_default_evaluation_is_right(seed):
    found = quiet_errors.trial(extreme_line(seed), longer=0)
    assert found.decided and not found.off, found.errors


@pytest.mark.slow
@pytest.mark.parametrize(("figure", "factor"), [("throughput", 0.97), ("wip", 1.1)])
def test_a_wrong_figure_would_be_counted(figure, factor, monkeypatch):
    def wrong(line):
        result = evaluate(line)
        return replace(result, **{figure: factor * getattr(result, figure)})

    monkeypatch.setattr(quiet_errors, "evaluate", wrong)
    assert quiet_errors.trial(extreme_line(300), longer=0).off
