"""`bufopt staff`, and what `evaluate` says about people."""

import pytest

from evaluator import Line, simulate
from studies import read_line, write_line
from studies.report.performance import summarize_performance
from tests.support.command import bufopt

TENDED = {"cycle_time": 10, "manual_time": 4, "walk_time": 1}


@pytest.fixture
def cell(tmp_path):
    machines = [TENDED | {"operator": name} for name in ("Ann", "Ann", "Ann", "Bob")]
    write_line(Line(machines, [2] * 3, crews={"Ann": 1, "Bob": 1}, time_unit="s"), tmp_path / "cell.toml")
    return tmp_path / "cell.toml"


def test_the_answer_says_who_tends_what_and_how_good_it_is_and_is_saved(cell, tmp_path):
    done = bufopt("staff", cell, "--out", tmp_path / "new.xlsx", "--jobs", 1)
    assert done.status == 0 and "240.0 -> 360.0 parts/h (+50.0%" in done.out and "M3, M4" in done.out
    assert "No other assignment makes over 0.1% more" in done.out
    with pytest.warns(UserWarning, match="never fails"):
        assert [m.operator for m in read_line(tmp_path / "new.xlsx").machines] == ["Ann", "Ann", "Bob", "Bob"]


def test_several_numbers_of_people_give_output_against_people(cell):
    found = bufopt("staff", cell, "--people", "1,2", "--jobs", 1, "--json").json["staffings"]
    assert [each["throughput"] for each in found] == pytest.approx([1 / 20, 1 / 10], rel=0.002)
    assert "Output against people" in bufopt("staff", cell, "--people", "1,2", "--jobs", 1).out


def test_priorities_that_gain_nothing_stay(cell):
    assert "Keep today's priorities" in bufopt("staff", cell, "--priorities", "--jobs", 1).out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--people", "two"], "give a whole number"),
        (["--people", "0"], "people is 0; it must be at least 1"),
        (["--people", "2,3", "--out", "x.toml"], "--out saves one line"),
        (["--priorities", "--people", "2"], "do not apply"),
        (["--layout", "ring"], "unknown layout"),
    ],
)
def test_bad_flags_are_refused(cell, flags, message):
    done = bufopt("staff", cell, *flags)
    assert done.status == 2 and message in done.err


def test_a_summary_has_the_crew_as_bottleneck_its_work_against_the_takt_and_shares_of_the_time_on_shift():
    line = Line(
        [TENDED | {"operator": "Ann"}] * 3, [2, 2], crews={"Ann": 1}, time_unit="s", shifts="6-14", days="mon-fri"
    )
    summary = summarize_performance(simulate(line, n_jobs=1))
    tables = {table.title: [dict(zip(table.columns, row)) for row in table.rows] for table in summary.tables}
    assert "its bottleneck is crew Ann" in summary.headline
    assert [tables["People"][0][key] for key in ("load", "walking", "work a part [s]")] == ["100.0%", "20.0%", "15.0"]
    assert tables["Stations"][0]["working"] == "66.7%" and "awaiting operator" in tables["Stations"][0]
    manual, walk, takt = next(chart for chart in summary.charts if chart.name == "people").draw().data
    assert [manual.x[0], walk.x[0], takt.x[0]] == pytest.approx([12, 3, 15], rel=0.002)
