"""A bad, a usual and a good shift, in the terminal, in JSON and in the report's charts."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator import Line, evaluate, variation
from studies.examples import example
from studies.report import week
from studies.report.results import figures
from studies.report.service import as_share
from studies.report.variation import quick_variation, target_of
from tests.support.command import bufopt, row, saved

ONE = Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10}], time_unit="min")
FLUID = Line(ONE.machines, model="continuous", time_unit="min")


@pytest.mark.slow
def test_the_share_of_bad_shifts_is_that_of_the_closed_form(tmp_path):
    """A fluid machine with these figures makes under 360 in 1.02% of its shifts of 480; a normal curve gives 0.2%."""
    data = bufopt("evaluate", saved(tmp_path, ONE), "--min-output", 360, "--no-improvements", "--json").json[
        "variation"
    ]
    assert (data["period"], data["target"]) == (480, 360)
    assert data["chance_below"] == pytest.approx(0.0102, abs=1.5 * data["chance_below_half_width"])


@pytest.mark.slow
def test_evaluate_shows_a_bad_a_usual_and_a_good_shift_unasked(tmp_path):
    text = bufopt("evaluate", saved(tmp_path, replace(ONE, shifts="6-14,14-22")), "--no-improvements").out
    found = variation(ONE, 480, seed=1)
    shown = [float(cell) for cell in row(text, "parts per shift")[3:]]
    assert shown == pytest.approx([found.output_quantile(q) for q in (0.05, 0.5, 0.95)], rel=0.02)


def test_it_is_left_out_on_request_and_where_it_is_slow_or_has_no_meaning(tmp_path):
    assert bufopt("evaluate", saved(tmp_path, ONE), "--period", "none", "--json").json["variation"] is None
    assert quick_variation(replace(ONE, time_unit=None)) is quick_variation(FLUID) is None
    bottles = Line([{"cycle_time": 0.05, "mtbf": 900, "mttr": 60}] * 3, [100, 100], time_unit="s")
    assert "ask with --period" in bufopt("evaluate", saved(tmp_path, bottles), "--no-improvements").out


@pytest.mark.parametrize(
    ("problem", "typed", "parts"),
    [({}, None, None), ({}, "400", 400), ({}, "50/h", 400), ({"min_throughput": "45/h"}, None, 360)],
)
def test_the_target_is_typed_or_follows_from_the_problem(problem, typed, parts):
    assert target_of(replace(ONE, problem=problem), "8 h", typed) == parts


@pytest.mark.parametrize(
    ("line", "flags", "words"),
    [
        (ONE, ("--period", "fortnight"), "--period is 'fortnight'"),
        (ONE, ("--period", "shift"), "how long is a shift?"),
        (ONE, ("--min-output", "-3"), "--min-output is -3"),
        (replace(ONE, time_unit=None), ("--min-output", "400"), "--period 480"),
        (FLUID, ("--period", "8h"), "continuous"),
    ],
)
def test_a_bad_period_or_target_is_refused(line, flags, words, tmp_path):
    done = bufopt("evaluate", saved(tmp_path, line), *flags)
    assert done.status == 2 and words in done.err


def test_the_histograms_hold_all_periods_and_colour_those_below_the_target():
    found = variation(replace(ONE, problem={"min_throughput": "52/h"}), "8 h", periods=800)
    charts = figures(found)
    (bars,) = charts["outputs"].data
    below = np.array(bars.marker.color) == bars.marker.color[0]
    assert sum(bars.y) == pytest.approx(1) and np.array(bars.y)[below].sum() == pytest.approx(found.chance_below(416))
    assert sum(charts["lead_times"].data[0].y) == pytest.approx(1, abs=0.002)


@pytest.mark.slow
def test_a_line_that_never_varies_can_be_drawn():
    charts = figures(evaluate(Line([{"cycle_time": 1}] * 2, [0], time_unit="min")))
    assert max(charts["outputs"].data[0].y) == 1 and {"lead_times", "week"} <= set(charts)


def test_the_sample_week_has_a_row_for_each_station_buffer_and_backlog():
    line = example("trucks")
    chart = week.draw_week(line)
    labels = chart.layout.yaxis.ticktext
    assert labels[:2] == ("<b>Press</b>", "B1 (10)") and labels[-2] == "Finished (440)" and "owed" in labels[-1]
    (down,) = (trace for trace in chart.data if trace.name == "Down")
    stations = {y for y, label in zip(chart.layout.yaxis.tickvals, labels) if label.startswith("<b>")}
    assert set(np.asarray(down.y)[::3]) == stations and list(chart.layout.xaxis.range) == [0, 120]


def test_a_share_that_is_not_quite_all_is_not_shown_as_100_percent():
    assert [as_share(x) for x in (0.98, 0.99996, 1)] == ["98.0%", "99.9%", "100.0%"]
