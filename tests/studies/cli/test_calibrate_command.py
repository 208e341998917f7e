"""Measured figures and calibration on the command line."""

import pytest

from studies.files import read_line
from tests.support.command import bufopt, row

TABLE = """station,cycle_time [s],mtbf [min],mttr [min],buffer,Starved %,Blocked %,Actual JPH
Saw,55,20,2,3,,{},
Mill,60,15,2,,{},,{}
"""


@pytest.fixture
def table(tmp_path):
    (tmp_path / "line.csv").write_text(TABLE.format(24.6, 2.9, 45))
    return tmp_path / "line.csv"


@pytest.mark.parametrize(
    "command",
    [
        ("evaluate", "--no-improvements"),
        ("simulate",),
        ("optimize", "--max-space", 9),
        ("pareto", "--max-space", 5),
        ("sweep", "--vary", "B1.capacity=5,9"),
    ],
    ids=lambda command: command[0],
)
@pytest.mark.slow
def test_every_result_shows_the_model_beside_the_counters(table, command):
    text = bufopt(command[0], table, *command[1:], "--report", table.with_name("page.html")).out
    for shown in (text, table.with_name("page.html").read_text(encoding="utf-8")):
        assert "disagrees with the measured figures" in shown and "counters say 45.00" in shown
        assert "Measured waits" in shown and "24.6%" in shown


@pytest.mark.slow
def test_the_flag_replaces_the_files_figure_or_removes_it(tmp_path):
    (path := tmp_path / "line.csv").write_text("station,cycle_time [s],Actual JPH\nSaw,60,45\n")
    assert "disagrees" in bufopt("evaluate", path).out
    agreeing = bufopt("evaluate", path, "--measured", "59.5/h").out
    assert "Measured: 59.50 parts/h" in agreeing and "disagrees" not in agreeing
    assert "measured" not in bufopt("evaluate", path, "--measured", "none", "--json").json
    assert "with its unit" in bufopt("evaluate", path, "--measured", "45").out
    assert bufopt("evaluate", path, "--measured", "fast").status == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.toml"])
def test_the_saved_line_agrees_with_the_counters(table, name):
    out = table.with_name(name)
    done = bufopt("calibrate", table, "--out", out, "--report", table.with_name("page.html"))
    assert "A loss is hidden at Mill" in done.out and row(done.out, "Mill")
    assert read_line(out).machines[1].isolated_rate * 3600 == pytest.approx(45 / (1 - 0.029), rel=0.01)
    assert bufopt("simulate", out, "--json").json["measured"]["agrees"]


def test_the_command_refuses_with_a_reason_and_writes_nothing(table):
    done = bufopt("calibrate", table, "--measured", "120/h", "--out", table.with_name("out.toml"))
    assert done.status == 2 and "no plausible change" in done.err and not table.with_name("out.toml").exists()
    assert bufopt("calibrate", table, "--out", table).status == 2
