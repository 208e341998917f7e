"""Measured figures in station tables, workbooks and line files."""

import openpyxl
import pytest

from evaluator import Line
from studies.files import load, read_line, write_line
from tests.support.station_tables import saved


def table(folder, header, *cells, pace=("cycle time [s]", 50, 60, 55)):
    rows = (f"M{n},{time},60,5,{'' if n == 2 else 4},{cell}" for n, (time, cell) in enumerate(zip(pace[1:], cells)))
    return load(saved(folder, "\n".join([f"station,{pace[0]},mtbf [min],mttr [min],buffer,{header}", *rows])))


@pytest.mark.parametrize(
    "header", ["Actual JPH", "JPH actual", "Measured throughput [parts/h]", "Actual output (pcs/h)", "Achieved UPH"]
)
@pytest.mark.parametrize("cells", [(41, 41, 41), ("", "", 41), (41, "", ""), (42, 41.6, 41)])
def test_a_column_gives_the_throughput_and_no_speed(tmp_path, header, cells):
    reading = table(tmp_path, header, *cells)
    assert reading.line.measured_throughput * 3600 == pytest.approx(41)
    assert reading.line.cycle_times == (50, 60, 55)
    assert not reading.warnings


def test_a_design_rate_beside_it_is_the_speed(tmp_path):
    line = table(tmp_path, "Actual JPH", 41, 41, 41, pace=("Design JPH", 72, 60, 60)).line
    assert [time / line.cycle_times[1] for time in line.cycle_times] == pytest.approx([5 / 6, 1, 1])
    assert line.measured_throughput * line.cycle_times[1] == pytest.approx(41 / 60)


@pytest.mark.parametrize(
    ("header", "cells", "pace", "per_hour", "warning"),
    [
        ("Actual JPH", (66, 52, 60), ("cycle time [s]", 50, 60, 55), 52, "that of M1 was taken"),
        ("Actual JPH", (66, 52, 60), ("#", "", "", ""), None, "read as each machine's speed"),
        ("Actual output", (41, 41, 41), ("cycle time [s]", 50, 60, 55), None, "has no unit"),
        ("Actual output [parts/day]", (650, 650, 650), ("cycle time [s]", 50, 60, 55), None, "working hours"),
        ("Starved", (0, 35, 120), ("cycle time [s]", 50, 60, 55), None, "add [%]"),
    ],
)
def test_a_column_that_may_mean_something_else_gets_a_warning(tmp_path, header, cells, pace, per_hour, warning):
    reading = table(tmp_path, header, *cells, pace=pace)
    assert reading.line.measured_throughput == (per_hour and pytest.approx(per_hour / 3600))
    assert warning in " ".join(reading.warnings)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Starved %,Blocked %", (",12", "0.5,", "20,0")),
        ("% starved,Actual blocked (%)", (",12", "0.5,", "20,0")),
        ("starved,blocked", (",0.12", "0.005,", "20%,0")),
    ],
)
def test_columns_give_the_waits(tmp_path, header, cells):
    machines = table(tmp_path, header, *cells).line.machines
    assert [(m.measured_starved, m.measured_blocked) for m in machines] == [(None, 0.12), (0.005, None), (0.2, 0)]


@pytest.mark.parametrize("suffix", ["toml", "json", "csv", "tsv", "xlsx"])
@pytest.mark.parametrize("measured", ["41.5/h", 0.0123456789123456])
def test_every_format_keeps_them(tmp_path, suffix, measured):
    modes = [{"mtbf": 900, "mttr": 60}, {"mtbf": 300, "mttr": 12}]
    machines = [
        {"name": "Saw", "cycle_time": 50, "measured_blocked": 0.125, "calibrated_cycle": 1.025},
        {"name": "Mill", "cycle_time": 60, "failures": modes, "measured_starved": 0, "calibrated_stops": True},
    ]
    write_line(
        line := Line(machines, [4], time_unit="s", measured_throughput=measured), path := tmp_path / f"a.{suffix}"
    )
    assert load(path).line == line


@pytest.mark.parametrize("row", [["measured throughput", "41/h"], ["Actual throughput [parts/h]", 41]])
def test_a_workbook_has_the_throughput_among_its_settings(tmp_path, row):
    book = openpyxl.Workbook()
    for cells in (["station", "cycle time [s]", "mtbf [min]", "mttr [min]", "buffer"], ["Saw", 50, 60, 5]):
        book.active.append(cells)
    book.create_sheet("Settings").append(row)
    book.save(tmp_path / "line.xlsx")
    assert read_line(tmp_path / "line.xlsx").measured_throughput == pytest.approx(41 / 3600)
