"""`bufopt sweep`."""

import csv

import pytest

from studies import example, sweep, write_line
from studies.report.sweeps import summarize_sweep
from studies.sweeps import digest
from tests.support.command import bufopt
from tests.support.station_tables import BODY, HEADER, saved


@pytest.mark.slow
def test_the_table_is_a_plain_header_and_a_row_a_point(tmp_path):
    ranges = ["--vary", "Mill.mttr=300:600:50", "--vary", "B2.capacity=0:4"]
    kept = bufopt("sweep", "gearbox", *ranges, "--out", tmp_path / "points.csv", "--json").json
    printed = bufopt("sweep", "gearbox", *ranges, "--json").json
    rows = list(csv.DictReader((tmp_path / "points.csv").read_text().splitlines()))
    assert (kept["format"], kept["points"], kept["columns"]) == (1, 35, list(rows[0])) and "data" not in kept
    assert [float(row["throughput"]) for row in rows] == [row["throughput"] for row in printed["data"]]


@pytest.mark.slow
def test_a_limit_given_as_a_flag_optimises_each_point():
    limits = ["--min-throughput", "52/h", "--no-verify"]
    short, long = bufopt("sweep", "gearbox", "--vary", "Mill.mttr=5min,10min", *limits, "--json").json["data"]
    assert short["space"] < long["space"] and min(short["throughput_per_hour"], long["throughput_per_hour"]) >= 52


def test_plain_numbers_beside_a_column_in_another_unit_get_a_warning(tmp_path):
    table = saved(tmp_path, f"{HEADER}\n{BODY}")
    assert "Mill.mttr is taken in s" in bufopt("sweep", table, "--vary", "Mill.mttr=5,6").err
    assert "Warning" not in bufopt("sweep", table, "--vary", "Mill.mttr=5min", "--vary", "Mill.cycle_time=40").err


def test_without_a_limit_each_point_rearranges_todays_space():
    rows = bufopt("sweep", "gearbox", "--vary", "B3.max=5,40", "--no-verify", "--json").json["data"]
    assert [row["space"] for row in rows] == [40, 40] and rows[0]["B3.capacity"] == 5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--vary", "Mill.mttr"], "write NAME=VALUES"),
        (["--vary", "B2=0:4"], "as in B2.capacity"),
        (["--vary", "Mill.mttr=1", "--vary", "Mill.mttr=2"], "twice"),
        (["--vary", "Mill.mttr=1", "--samples", "0"], "samples is 0"),
        (["--vary", "Mill.mttr=1", "--out", "points.txt"], "use .csv"),
        (["--vary", "Mill.mttr=1", "--out", "line.json", "--overwrite"], "never overwritten"),
        (["--vary", "Mill.mttr=-1,0"], "mttr is -1"),
    ],
)
def test_bad_input_gets_exit_2_and_leaves_no_file(arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_line(example("gearbox"), "line.json")
    outcome = bufopt("sweep", "line.json", *arguments)
    assert outcome.status == 2 and words in outcome.err + outcome.out
    assert [path.name for path in tmp_path.iterdir()] == ["line.json"]


def test_the_summary_of_a_large_sweep_is_exact_and_its_plots_come_from_a_sample(monkeypatch):
    result = sweep(example("gearbox"), {"B2.capacity": "-1:30", "B3.capacity": "0:30"}, method="ddx", n_jobs=1)
    whole = summarize_sweep(result)
    monkeypatch.setattr(digest, "_SAMPLE_SIZE", 100)
    sampled, rates = summarize_sweep(result), result["throughput_per_hour"][31:]
    assert f"from {rates.min():.2f} to {rates.max():.2f} parts/h" in sampled.headline
    assert sampled.details == ["It is highest at B2.capacity = 30, B3.capacity = 30."]
    assert (sampled.tables, sampled.warnings) == (whole.tables, whole.warnings)
    assert all("64 of the points" in chart.caption for chart in sampled.charts)
    assert list(sampled.charts[0].draw().data[-1].x) == list(range(0, 31, 4))
