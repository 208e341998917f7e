import pytest

from evaluator import evaluate
from evaluator.decomposition.exponential import balancing, sweeps
from studies.benchmark.lines import random_line


@pytest.mark.slow
def test_balancing_changes_no_answer(monkeypatch):
    line = random_line("batch", 15, 1)
    balanced = evaluate(line, "decomposition")
    monkeypatch.setattr(balancing, "balance", lambda *_: None)
    plain = evaluate(line, "decomposition")
    assert balanced.throughput == pytest.approx(plain.throughput, rel=1e-6)
    assert balanced.levels == pytest.approx(plain.levels, abs=1e-3)


@pytest.mark.slow
def test_a_long_line_needs_few_sweeps_only_with_balancing(monkeypatch):
    line = random_line("batch", 100, 0)
    monkeypatch.setattr(sweeps, "_MAX_SWEEPS", 35)
    assert evaluate(line, "decomposition").converged
    monkeypatch.setattr(balancing, "balance", lambda *_: None)
    assert not evaluate(line, "decomposition").converged
