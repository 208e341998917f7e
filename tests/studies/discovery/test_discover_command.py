"""`bufopt discover`: its columns, its faults, its check and its report."""

from functools import cache

import pytest

from evaluator import InputError, Line
from studies import discover, figures, read_line
from tests.support.command import bufopt, row
from tests.support.part_logs import cycles_of, rows_of, saved_rows, stamp

FAILS = {"cycle_cv": 0.05, "mtbf": 2500, "mttr": 240}
TIMES = {"Saw": 52, "Mill <b>": 60, "Pack": 50}
LINE = Line([{"name": name, "cycle_time": time, **FAILS} for name, time in TIMES.items()], [4, 3], time_unit="s")


@cache
def cycles():
    return cycles_of(LINE, 2000)


@pytest.fixture
def log(tmp_path):
    return saved_rows(tmp_path, rows_of(cycles(), "cycles"))


def cycle_times(folder, rows, **options):
    line = discover(saved_rows(folder, rows), check=False, **options).line
    assert line.capacities == (4, 3)
    return {machine.name: machine.cycle_time for machine in line.machines}


@pytest.mark.slow
def test_the_line_is_saved_and_shown_beside_the_log(log, tmp_path):
    outcome = bufopt("discover", log, "--out", tmp_path / "line.xlsx", "--report", tmp_path / "line.html", "--jobs", 1)
    assert outcome.status == 0 and "The model matches" in outcome.out
    assert row(outcome.out, "B1")[1:5] == ["Saw", "Mill", "<b>", "4"]
    line, done = read_line(tmp_path / "line.xlsx"), [c.end for c in cycles() if c.station == "Pack"]
    assert line.capacities == (4, 3)
    assert line.measured_throughput == pytest.approx(len(done) / (done[-1] - done[0]), rel=0.005)
    page = (tmp_path / "line.html").read_text(encoding="utf-8")
    assert "The bottleneck over time" in page and '<td class="text">Mill &lt;b&gt;' in page


@pytest.mark.slow
def test_the_logs_own_figures_are_those_of_the_run(log):
    result = bufopt("discover", log, "--json", "--jobs", 1).json
    logged = {(each["figure"], each["of"]): each["log"] for each in result["check"]["comparisons"]}
    span = cycles()[-1].end - cycles()[0].end
    for name in TIMES:
        own = [cycle for cycle in cycles() if cycle.station == name]
        assert logged["blocked", name] == pytest.approx(sum(c.exit - c.end for c in own) / span, abs=0.005)
        assert logged["starved", name] == pytest.approx(1 - sum(c.exit - c.start for c in own) / span, abs=0.005)
    entered = {cycle.part: cycle.start for cycle in cycles() if cycle.station == "Saw"}
    stays = [c.end - entered[c.part] for c in cycles() if c.station == "Pack" and c.part in entered]
    assert logged["lead_time", ""] == pytest.approx(sum(stays) / len(stays), rel=0.01)


def changing_pace():
    """B is the slow station in the first half of the log, and A in the second. Two places lie between them."""
    rows, free = [("part", "station", "start [s]", "end [s]")], {"A": 0, "B": 0}
    starts_at_b = []
    for part in range(1200):
        slow = "B" if part < 600 else "A"
        start = max(free["A"], starts_at_b[-3] if part > 2 else 0)
        for station in "AB":
            start = max(start, free[station])
            free[station] = start + (70 if station == slow else 50)
            rows.append((part, station, start, free[station]))
            starts_at_b += [start] * (station == "B")
            start = free[station]
    return rows


def test_a_model_that_lacks_a_rule_fails_the_check(tmp_path):
    """The model mixes slow and fast cycles at random, which the buffer evens out."""
    outcome = bufopt("discover", saved_rows(tmp_path, changing_pace()), "--jobs", 1)
    assert "The model does not match" in outcome.out and "Do not use it as it is" in outcome.out


def test_the_bottleneck_moves_with_the_slow_station(tmp_path):
    found = discover(saved_rows(tmp_path, changing_pace()), check=False)
    assert (found.periods[3].bottleneck, found.periods[-3].bottleneck) == ({"A": 0, "B": 1}, {"A": 1, "B": 0})
    assert [station.sole_bottleneck for station in found.stations] == pytest.approx([0.5, 0.5], abs=0.02)
    assert any("come in runs" in warning for warning in found.warnings)
    assert list(figures(found)) == ["bottlenecks"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (
            "Seriennummer,Maschine,Datum,Beginn,Ende",
            lambda c: (stamp(c.start).date(), stamp(c.start).time(), stamp(c.end).time()),
        ),
        ("case:concept:name,Activity,time:timestamp", lambda c: (f"{stamp(c.end).isoformat()}+01:00",)),
        (
            "Serial no,Workstation,Time stamp,Cycle time [s],Shift",
            lambda c: (stamp(c.end), round(c.end - c.start), "A"),
        ),
        ("DMC,Op,In [min],Out [min]", lambda c: (round(c.start / 60, 3), round(c.exit / 60, 3))),
    ],
)
def test_headers_as_plants_write_them(tmp_path, header, cells):
    rows = [header.split(","), *((cycle.part, cycle.station, *cells(cycle)) for cycle in cycles())]
    assert cycle_times(tmp_path, rows) == pytest.approx(TIMES, rel=0.01)


@pytest.mark.slow
def test_other_headers_are_named(tmp_path):
    rows = [("Osa", "Asema", "timestamp"), *rows_of(cycles(), "end scans")[1:]]
    with pytest.raises(InputError, match=r"no column gives the part's number.*'Osa'.*--column part=HEADER"):
        cycle_times(tmp_path, rows)
    assert cycle_times(tmp_path, rows, columns={"part": "Osa", "station": "Asema"}) == pytest.approx(TIMES, rel=0.01)


@pytest.mark.slow
def test_a_result_column_shows_scrap_at_the_last_station(tmp_path):
    header, *rows = rows_of(cycles(), "cycles")
    rows = [(*cells, "NOK" if cells[1] == "Pack" and cells[0].endswith("7") else "OK") for cells in rows]
    line = discover(saved_rows(tmp_path, [(*header, "result"), *rows]), check=False).line
    assert [machine.scrap_rate for machine in line.machines] == pytest.approx([0, 0, 0.1], abs=0.002)


@pytest.mark.slow
def test_bad_rows_and_mistyped_stations_are_left_out_with_a_warning(tmp_path):
    rows = rows_of(cycles(), "cycles")
    rows[500], rows[900] = (*rows[500][:3], "#N/A!"), (rows[900][0], "Swa", *rows[900][2:])
    rows[1300] = (*rows[1300][:2], "2001-01-01 00:00:00", "2001-01-01 00:01:00")
    found = discover(saved_rows(tmp_path, rows), check=False)
    assert found.line.cycle_times == pytest.approx(list(TIMES.values()), rel=0.01)
    assert found.hours == pytest.approx((cycles()[-1].end - cycles()[0].end) / 3600, rel=0.01)
    assert found.flaws["unreadable rows"] == 2
    assert [text in warning for text, warning in zip(("row 501", "row 1301", "'Swa'"), found.warnings)] == [True] * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[:1], "the log has no rows"),
        (lambda rows: rows[:20], "a line can be found from 30"),
        (lambda rows: [cells for cells in rows if cells[1] in ("station", "Saw")], "names 1 station with"),
        (lambda rows: [rows[0], *(("Bracket", *cells[1:]) for cells in rows[1:])], "the same number for many parts"),
        (lambda rows: [rows[0], *((*cells[:2], cells[2].date()) for cells in rows[1:])], "needs the time of day"),
        (lambda rows: [rows[0], *((*cells[:2], cells[2].replace(second=0)) for cells in rows[1:])], "steps of 60 s"),
    ],
    ids=["empty", "short", "one station", "one number", "dates", "minutes"],
)
def test_logs_that_show_no_line(tmp_path, change, message):
    outcome = bufopt("discover", saved_rows(tmp_path, change(rows_of(cycles(), "end scans"))))
    assert outcome.status == 2 and message in outcome.err and "parts.csv" in outcome.err


def test_the_log_is_never_overwritten(log):
    before = log.read_bytes()
    assert bufopt("discover", log, "--out", log).status == 2 and log.read_bytes() == before
