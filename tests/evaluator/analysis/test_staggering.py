"""Tool counters that are set against each other."""

import pytest

from evaluator import Line, evaluate, improvements, simulate
from evaluator.analysis import other_counter_offsets
from studies.files import read_line, write_line
from studies.report.performance import summarize_performance


def _line(firsts, capacity=0, every=(10, 10, 10), **keys):
    stops = [{"every": n, "duration": 5, "first": first} for n, first in zip(every, firsts)]
    machines = [{"cycle_time": 1, "planned_stops": [stop], **keys} for stop in stops]
    return Line(machines, [capacity] * (len(firsts) - 1), time_unit="s")


@pytest.mark.parametrize("keys", [{}, {"failure_clock": "calendar"}], ids=["recursion", "events"])
@pytest.mark.parametrize(("firsts", "stops"), [((None, None), 2), ((10, 9), 1), ((3, 2), 1), ((23, 2), 1), ((4, 8), 2)])
def test_without_a_buffer_the_line_waits_once_only_if_both_stop_at_the_same_moment(firsts, stops, keys):
    line = Line.from_dict(_line(firsts).to_dict() | keys)
    assert simulate(line, n_jobs=1).throughput == pytest.approx(10 / (10 + 5 * stops), rel=1e-3)


def test_the_offsets_are_an_improvement_and_the_summary_says_so():
    line = _line([None] * 3, capacity=1)
    best, better = improvements(line, "simulation", n_jobs=1)[0], other_counter_offsets(line).line
    assert best.kind == "staggering" and f"M2 {better.machines[1].planned_stops[0].first}," in best.change
    assert simulate(better, n_jobs=1).throughput == pytest.approx(10 / 15, rel=1e-3)
    assert best.gain == pytest.approx(10 / 15 - simulate(line, n_jobs=1).throughput, rel=0.01)
    assert best.change in " ".join(summarize_performance(evaluate(line, "simulation")).warnings)


def test_counters_that_are_set_well_already_are_reported_as_something_to_lose():
    assert other_counter_offsets(_line([10, 9, 8])).gain < 0


@pytest.mark.parametrize("line", [_line([None] * 2, every=(101, 103)), _line([None] * 3, capacity=50), _line([4])])
def test_nothing_is_said_where_the_offsets_do_not_matter(line):
    assert other_counter_offsets(line) is None


@pytest.mark.parametrize("suffix", ["toml", "csv", "xlsx"])
def test_files_keep_the_first_stop(tmp_path, suffix):
    line = _line([None, 7, 0], capacity=2, mtbf=90, mttr=10)
    write_line(line, tmp_path / f"line.{suffix}")
    assert read_line(tmp_path / f"line.{suffix}").machines == line.machines
