"""What the terminal and the page say about plants, and about simulated improvements."""

from dataclasses import replace
from functools import cache

import pytest

from evaluator import Improvement, simulate
from studies import example
from studies.cli.layout import lay_out
from studies.report.assumptions import assumptions
from studies.report.performance import describe, summarize_performance
from tests.support.command import row


@cache
def simulated(name):
    return simulate(example(name), parts=10_000, replications=8, n_jobs=1)


def printed(performance, *improvements):
    return lay_out(summarize_performance(performance, improvements), None, "utf-8")


def test_shifts_and_crews_are_reported():
    result = simulated("machining")
    text = printed(result)
    assert f"Per week    {result.throughput * 3600 * 80:.0f} parts (in 80 h on shift)" in text
    assert "blocked  setup  crew wait" in text
    shares = [float(cell.rstrip("%")) for cell in row(text, "Hob")[-6:]]
    assert sum(shares[:5]) == pytest.approx(100, abs=0.3)
    assert shares[0] == pytest.approx(100 * result.working[2] * 168 / 80, abs=0.05)
    assert row(text, "Fitters")[1:3] == ["1", f"{result.crew_load['Fitters']:.1%}"]
    assert "10 min every 250 cycles" in text and "06:00-10:00,10:30-18:00,18:30-22:00" in text


def test_a_crews_mean_wait_is_its_waiting_time_over_its_repairs():
    result, stations = simulated("machining"), range(6)
    # Only Saw fails: it spends as long waiting as under repair, which takes 12 minutes.
    alone = replace(result, down=tuple(0.2 * (i == 0) for i in stations), awaiting_crew=(0.1, 0, 0, 0, 0, 0))
    assert row(printed(alone), "Fitters")[3] == "12.0"


def test_products_and_conveyors_are_reported():
    result = simulated("bottling")
    text = printed(result)
    assert float(row(text, "Lemon")[2]) == pytest.approx(0.2 * result.throughput_per_hour, rel=0.03)
    assert row(text, "B5")[-2:] == ["32", "s"] and "10 min to 40 min" in text


def test_the_bars_of_a_station_fill_its_whole_time():
    charts = {chart.name: chart for chart in describe(simulated("machining"), None).charts}
    bars = {bar.name: bar.x for bar in charts["times"].draw().data}
    assert {"Setup", "Waiting for a crew"} < bars.keys()
    assert [sum(shares) for shares in zip(*bars.values())] == pytest.approx([1] * 6, abs=1e-3)


def test_pallets_before_and_after_stand_in_the_table_and_the_drawing():
    before = simulated("pump-assembly")
    after = replace(before, line=before.line.with_capacities(before.capacities, pallets={"Return": 20}))
    summary = describe(after, None, before, "today")
    assert row(lay_out(summary, None, "utf-8"), "Return")[-2:] == ["16", "20"]
    drawing = summary.charts[0].draw()
    assert "16 → 20 pallets · 60 s" in {text for trace in drawing.data for text in trace.text or ()}
    keys = {trace.name for trace in drawing.data if trace.showlegend}
    assert keys >= {"Feeder", "Rework", "Empty pallets", "Conveyor", "Assembly"} and "Disassembly" not in keys


@pytest.mark.parametrize(
    ("name", "said", "not_said"),
    [
        ("gearbox", "breaks, changeovers and start-up are left out", "pallet"),
        ("bottling", "running time; breaks and start-up are left out", "cross them in no time"),
        ("machining", "whole weeks; changeovers and start-up are left out", "starts at once"),
        ("pump-assembly", "needs a pallet", "products"),
    ],
)
def test_the_assumptions_are_those_of_the_line(name, said, not_said):
    text = " ".join(assumptions(example(name)))
    assert said in text and not_said not in text


def test_noise_gets_no_rank_and_ties_share_one():
    result = simulated("bottling")
    gains = {"Clear": (0.05, 0.002), "Near": (0.021, 0.002), "Tied": (0.02, 0.002), "Lucky": (0.012, 0.01)}
    steps = [
        Improvement(name, "mttr", "x", gain * result.throughput, half_width=error * result.throughput)
        for name, (gain, error) in gains.items()
    ]
    text = printed(result, *steps)
    assert [row(text, name)[-1] for name in ("Clear", "Near", "Tied")] == ["1", "2", "2"] and "Lucky" not in text
    assert "The gain from 1 other change is lost in the noise, and at most about 2.2%." in text
    only_noise = printed(result, steps[-1])
    assert "Improvements" not in only_noise and "every change tried is lost in the noise" in only_noise
