"""Upgrades and uncertain figures in the terminal, in JSON and in a report."""

import csv

import pytest

import studies
from optimizer import Problem, pareto_front
from tests.support.command import bufopt

QUICKLY = ("--no-verify", "--jobs", 1, "--search", "exchange")
LINE = """
machines = [{ name = "Mill", cycle_time = 1, mtbf = 50, mttr = 5 }, { cycle_time = 1, mtbf = 50, mttr = 5 }]
buffers = [{ capacity = 2 }]
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_what_to_buy_is_shown_and_saved():
    asked = ("optimize", "gearbox-upgrades", "--budget", 20000, *QUICKLY)
    out = bufopt(*asked, "--out", "bought.toml").out
    assert "Buy Mill spares (14,000) and 6 more places (5,400): 19,400 in all." in out
    assert "What to buy" in out and "Range " in out and "a budget of 20,000" in out
    saved = studies.read_line("bought.toml")
    assert (saved.machines[2].mttr, saved.upgrades, saved.problem) == (360, (), {"place_cost": 900})
    data = bufopt(*asked, "--json").json
    assert (data["upgrades"], data["investment"], data["purchases"][0]["cost"]) == (["Mill spares"], 19400, 14000)
    assert data["throughput_range"]["low"] < data["throughput"] < data["throughput_range"]["high"]


@pytest.mark.slow
def test_offers_that_play_no_part_and_places_that_are_free_are_mentioned():
    assert "6 upgrades played no part" in bufopt("optimize", "gearbox-upgrades", *QUICKLY).out
    out = bufopt("optimize", "gearbox-upgrades", "--budget", 20000, "--place-cost", "none", *QUICKLY).out
    assert "Places count as free" in out and "today's 40 places are rearranged" in out


@pytest.mark.slow
def test_the_ladder_has_its_upgrades_and_a_band(tmp_path):
    asked = ("gearbox-upgrades", "--against", "investment", "--budget", 30000, "--points", 4, "--out", "ladder.csv")
    assert "between low and high" in bufopt("pareto", *asked, *QUICKLY).out
    top = list(csv.DictReader((tmp_path / "ladder.csv").read_text(encoding="utf-8-sig").splitlines()))[-2]
    assert top["upgrades"] == "Mill spares" and float(top["throughput_low"]) < float(top["throughput"])
    problem = Problem(budget=9000, place_cost=900)
    front = pareto_front(studies.example("gearbox-upgrades"), problem, against="investment", verify=False)
    traces = {trace.name: trace for trace in studies.figures(front)["front"].data}
    assert list(traces["Front"].x) == [point.investment for point in front.solutions]
    assert traces["Range"].y[0] == pytest.approx(3600 * front.solutions[0].throughput_range.high)


@pytest.mark.slow
def test_evaluate_gives_the_range_and_what_to_measure():
    asked = ("evaluate", "gearbox", "--no-improvements")
    assert bufopt(*asked, "--json").json["throughput_range"] is None
    spread = bufopt(*asked, "--uncertainty", "20%", "--json").json["throughput_range"]
    out = bufopt(*asked, "--uncertainty", "0.2").out
    assert f"{3600 * spread['low']:.2f} to {3600 * spread['high']:.2f} parts/h" in out
    assert "Most worth measuring" in out and spread["worth_measuring"][0]["station"] in ("Mill", "Drill")


@pytest.mark.slow
def test_a_sweep_has_the_investment_and_the_chance():
    asked = ("sweep", "gearbox-upgrades", "--vary", "min_throughput=50/h,53/h", *QUICKLY, "--json")
    cheap, dear = bufopt(*asked).json["data"]
    assert (cheap["upgrades"], dear["upgrades"]) == (None, "Mill spares")
    assert 0 < cheap["investment"] < 14000 < dear["investment"] and 0.3 < dear["chance"] < 0.7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("offers", "flags", "words"),
    [
        ('{ name = "X", cost = 1, set = { "Mill.speed" = 2 } }', (), ("X", "speed")),
        ('{ name = "X", cost = 1, set = { "Mill.cycle_time" = 0 } }', (), ("X", "cycle_time")),
        ('{ name = "X", cost = -1, set = { "Mill.mttr" = 2 } }', (), ("X", "cost is -1")),
        (
            ", ".join(f'{{ name = "{n}", cost = 1, set = {{ "Mill.mttr" = 2 }} }}' for n in "XY"),
            (),
            ("X and Y", "group"),
        ),
        ("", ("--budget", "-5"), ("--budget", "-5")),
        ("", ("--confidence", "0.9"), ("confidence is 0.9", "--uncertainty")),
        ("", ("--uncertainty", "20"), ("--uncertainty is '20'", "20%")),
    ],
)
def test_bad_input_is_named(tmp_path, offers, flags, words):
    (tmp_path / "line.toml").write_text(f"{LINE}upgrades = [{offers}]")
    status, _, error = bufopt("optimize", "line.toml", "--min-throughput", 0.85, *flags)
    assert status == 2 and all(word in error for word in words)


@pytest.mark.slow
def test_a_target_that_nothing_reaches_ends_with_status_3():
    status, _, error = bufopt("optimize", "gearbox-upgrades", "--min-throughput", "80/h", *QUICKLY)
    assert status == 3 and "Drill makes at most 65.88 parts/h" in error and "Second mill" in error
