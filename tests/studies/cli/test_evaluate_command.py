"""`bufopt evaluate` says how its figures were checked, and shows them before it ranks improvements."""

import sys
from dataclasses import replace

import pytest

import evaluator
from studies.examples import example
from studies.report.ranking import quick_to_rank
from tests.support.command import bufopt


@pytest.mark.slow
def test_the_check_is_in_the_terminal_in_json_and_in_the_report(tmp_path):
    done = bufopt("evaluate", "gearbox", "--no-improvements", "--report", tmp_path / "line.html")
    for text in (done.out, (tmp_path / "line.html").read_text(encoding="utf-8")):
        assert "approximate, checked" in text and "A check by simulation gave 49." in text
    assert bufopt("evaluate", "gearbox", "--no-improvements", "--json").json["check"]["outcome"] == "confirmed"
    assert "(approximate, not checked)" in bufopt("evaluate", "gearbox", "--method", "decomposition").out


def test_the_figures_are_printed_before_the_ranking_and_only_once(monkeypatch):
    early, real = [], evaluator.improvements
    monkeypatch.setattr(evaluator, "improvements", lambda *given: early.append(sys.stdout.getvalue()) or real(*given))
    done = bufopt("evaluate", "gearbox")
    assert early[0].startswith("Throughput") and "Buffers" in early[0] and done.out.startswith(early[0])
    assert done.out.removeprefix(early[0]).startswith("Improvements") and done.out.count("Throughput  ") == 1


@pytest.mark.slow
@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_ctrl_c_during_the_ranking_keeps_the_figures(flags, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(evaluator, "improvements", interrupted)
    done = bufopt("evaluate", "gearbox", *flags)
    assert done.status == 130 and "decomposition" in done.out and "Improvements" not in done.out


@pytest.mark.parametrize("method", ["decomposition", "simulation"])
def test_above_30_stations_nothing_is_ranked_unasked(method):
    result = evaluator.evaluate(example("gearbox"), method)
    lines = [evaluator.Line([{"cycle_time": 1, "mtbf": 99, "mttr": 1}] * n, [5] * (n - 1)) for n in (30, 31)]
    assert [quick_to_rank(replace(result, line=line)) for line in lines] == [True, False]
