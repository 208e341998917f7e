"""The figures that follow each change."""

import threading
from dataclasses import replace

import pytest

from evaluator import evaluate, simulate
from studies.files import load_bytes
from studies.serve import live
from studies.serve.scenarios.summaries import key_figures
from tests.support.live_page import TABLE

LINE = load_bytes(TABLE.encode(), "line.csv").line


def test_the_figures_of_a_scenario_stand_beside_todays(client):
    client.upload(TABLE)
    client.post("resize", buffer=2, capacity=20)
    measures, new, old = client.measures(), evaluate(LINE.with_capacities([14, 6, 20])), evaluate(LINE)
    for label, key, factor in (
        ("Throughput", "throughput", 3600),
        ("WIP", "wip", 1),
        ("Lead time", "lead_time", 1 / 60),
    ):
        shown = float(measures[label]["value"]), float(measures[label]["before"])
        assert shown == pytest.approx((getattr(new, key) * factor, getattr(old, key) * factor), rel=0.004)
        assert "approximate" in measures[label]["remark"]
    assert measures["Bottleneck"]["value"] == "Mill" and measures["Space"]["before"] == "24"


def test_a_line_without_capacities_has_questions_and_a_drawing_but_no_figures(client):
    assert client.upload("station,ct [s]\nA,5\nB,6\n").json["questions"]
    assert "No capacity is given for B1" in client.figures()["obstacles"][0] and client.get("drawing").json["plot"]


def test_a_decomposed_line_is_shown_unchecked_at_first_and_ends_checked():
    stages = list(live.Live(lambda: None)._outcomes(LINE.with_capacities([14, 6, 20]), LINE, threading.Event()))
    first, last = (key_figures(each.after, each.before, rough=each.rough)[0].remark for each in stages)
    assert first.endswith("approximate, not checked; sharpening…") and last.endswith("approximate, checked")


def test_where_the_check_replaces_one_line_both_are_simulated(monkeypatch):
    def replacing_today(result, halt):
        return live.simulate_fully(LINE) if result.line == LINE else result

    monkeypatch.setattr(live, "check_by_simulation", replacing_today)
    follower = live.Live(lambda: None)
    *_, last = follower._outcomes(LINE.with_capacities([14, 6, 20]), LINE, threading.Event())
    assert (last.after.method, last.before.method, last.rough) == ("simulation", "simulation", False)
    # From then on, a drag does not show the decomposition at all.
    assert (
        next(follower._outcomes(LINE.with_capacities([15, 6, 20]), LINE, threading.Event())).after.method
        == "simulation"
    )


def test_a_simulated_line_is_rough_at_first_and_ends_sharp():
    line = replace(LINE, machines=[replace(m, crew="Fitter") for m in LINE.machines], crews={"Fitter": 1})
    stages = list(live.Live(lambda: None)._outcomes(line.with_capacities([14, 6, 20]), line, threading.Event()))
    errors = [each.after.half_width / each.after.throughput for each in stages]
    assert [each.rough for each in stages] == [True, True, False] and errors[0] > errors[-1] <= 0.003
    assert stages[-1].before.throughput == pytest.approx(simulate(line, seed=5, n_jobs=1).throughput, rel=0.007)
    first, last = (key_figures(each.after, each.before, rough=each.rough) for each in (stages[0], stages[-1]))
    assert "sharpening" in first[0].remark and "sharpening" not in last[0].remark
    assert all("simulated" in measure.remark for measure in last[:3])
