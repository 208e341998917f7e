"""Lines that an independent simulator has logged must come back, from every form of log."""

import random
from datetime import timedelta
from functools import cache
from itertools import pairwise

import pytest

from evaluator import Line
from studies import discover
from tests.support.part_logs import ORIGIN, cycles_of, rows_of, saved_rows, stamp

FAILS = {"cycle_cv": 0.04, "mtbf": 2500, "mttr": 300}


def machines(**times):
    return [{"name": name, **FAILS, **(t if isinstance(t, dict) else {"cycle_time": t})} for name, t in times.items()]


def way(source, target, capacity, **keys):
    return {"from": source, "to": target, "capacity": capacity, **keys}


def chain(*capacities, **keys):
    return [way(*ends, capacity, **keys) for ends, capacity in zip(pairwise("ABCD"), capacities)]


def four(**changed):
    return machines(**{"A": 55, "B": 60, "C": 52, "D": 58} | changed)


MANUAL = {"cycle_cv": 0.4, "mtbf": None, "mttr": None}
JOINS = {"cycle_time": 56, "assembly": True}
LINES = {
    "serial": (four(), chain(4, 6, 3)),
    "parallel": (four(B={"cycle_time": 118, "count": 2}, D={"cycle_time": 170, "count": 3}), chain(4, 6, 3)),
    "oven": (four(C={"cycle_time": 220, "batch": 4}), chain(4, 7, 9)),
    "conveyors": (four(), [way("A", "B", 5, travel_time=30), way("B", "C", 8, travel_time=150), way("C", "D", 3)]),
    "scrap": (four(A={"cycle_time": 55, "scrap_rate": 0.04}, C={"cycle_time": 52, "scrap_rate": 0.03}), chain(4, 6, 3)),
    "pallets": (four(), [*chain(7, 7, 7), way("D", "A", 11, pallets=11)]),
    "pallets on a conveyor": (four(), [*chain(7, 7, 7), way("D", "B", 11, pallets=11, travel_time=90)]),
    "assembly": (four(C=JOINS) + machines(F=16), [*chain(4, 6, 3), way("F", "C", 14, quantity=3)]),
    "rework": (
        four(B=48, C=50) + machines(R=300),
        [
            way("A", "B", 4, priority=2),
            way("B", "C", 5),
            way("C", "D", 3, share=0.85),
            way("C", "R", 2, share=0.15),
            way("R", "B", 4, priority=1),
        ],
    ),
    "bypass": (
        four(C=200),
        [way("A", "B", 4), way("B", "C", 2, share=0.25), way("B", "D", 5, share=0.75, priority=2), way("C", "D", 3)],
    ),
    "halves": (
        four(A={"cycle_time": 55, "disassembly": True}, D=JOINS),
        [way("A", "B", 4), way("A", "C", 3), way("B", "D", 5), way("C", "D", 6)],
    ),
    "tool changes": (four(B={"cycle_time": 56, "planned_stops": [{"every": 80, "duration": 400}]}), chain(4, 6, 3)),
    "manual": ([machine | MANUAL for machine in four(D=70)], chain(2, 3, 2)),
}


@cache
def simulated(name):
    line = Line(*LINES[name], time_unit="s")
    return line, cycles_of(line, 2500, seed=1)


def found_in(folder, rows, **options):
    return discover(saved_rows(folder, rows), **{"check": False} | options)


def assert_same_line(found, line, cycles, within=0.015):
    """The downtime is compared with that of this very run."""
    stations = {machine.name: machine for machine in found.line.machines}
    assert stations.keys() == {machine.name for machine in line.machines}
    for true in line.machines:
        machine, own = stations[true.name], [cycle for cycle in cycles if cycle.station == true.name]
        down = sum(end - start for cycle in own for start, end in cycle.stops) / (len(own) * true.cycle_time)
        for key in ("count", "batch", "assembly", "disassembly"):
            assert getattr(machine, key) == getattr(true, key), (true.name, key)
        assert machine.cycle_time == pytest.approx(true.cycle_time, rel=within), true.name
        assert machine.cycle_cv == pytest.approx(true.cycle_cv, abs=0.03), true.name
        assert machine.downtime_ratio == pytest.approx(down, abs=0.02), true.name
        assert machine.scrap_rate == pytest.approx(true.scrap_rate, abs=0.01), true.name
        assert [stop.every for stop in machine.planned_stops] == [stop.every for stop in true.planned_stops]
    buffers = {(buffer.source, buffer.target): buffer for buffer in found.line.buffers}
    at_least = {(buffer.source, buffer.target) for buffer in found.buffers if buffer.at_least}
    assert buffers.keys() == {(buffer.source, buffer.target) for buffer in line.buffers}
    for true in line.buffers:
        buffer = buffers[ends := (true.source, true.target)]
        assert buffer.capacity <= true.capacity if ends in at_least else buffer.capacity == true.capacity, ends
        assert (buffer.pallets, buffer.quantity) == (true.pallets, true.quantity), ends
        assert buffer.travel_time == pytest.approx(true.travel_time, abs=2), ends
        assert (buffer.share or 1) == pytest.approx(true.share or 1, abs=0.025), ends
        assert buffer.priority == true.priority or not true.priority, ends
    assert len(at_least) <= 1 + (line.shape == "network")


@pytest.mark.slow
@pytest.mark.parametrize("form", ["cycles", "stays", "events", "end scans", "exit scans", "start scans"])
def test_every_form_of_log(tmp_path, form):
    line, cycles = simulated("serial")
    found = found_in(tmp_path, rows_of(cycles, form))
    assert_same_line(found, line, cycles)
    assert not any(buffer.at_least for buffer in found.buffers)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["cycles", "events", "end scans"])
@pytest.mark.parametrize("name", list(LINES)[1:])
def test_every_kind_of_line(tmp_path, name, form):
    line, cycles = simulated(name)
    assert_same_line(found_in(tmp_path, rows_of(cycles, form)), line, cycles, 0.04 if name == "manual" else 0.015)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["cycles", "events", "end scans"])
@pytest.mark.parametrize("name", ["serial", "scrap", "rework", "bypass", "pallets"])
def test_flaws_are_counted_and_survived(tmp_path, name, form):
    line, cycles = simulated(name)
    (header, *rows), rng = rows_of(cycles, form), random.Random(2)
    copies = rng.choices((0, 1, 2), (1, 98, 1), k=len(rows))
    rows = [row for row, count in zip(rows, copies) for _ in range(count)]
    for at in range(100, 2100, 100):
        rows.insert(at, rows.pop(at + 40))
    found = found_in(tmp_path, [header, *rows])
    assert_same_line(found, line, cycles)
    assert found.flaws["repeated scans"] == pytest.approx(copies.count(2), rel=0.1)
    assert found.flaws["missed scans"] == pytest.approx(copies.count(0), rel=0.3)
    assert found.flaws["rows out of order"] == 20
    assert 0 < found.flaws["parts cut off at the ends"] < 50


@pytest.mark.slow
def test_blocking_within_the_exit_stamps_is_taken_out(tmp_path):
    _, cycles = simulated("manual")
    stays = [cycle.exit - cycle.start for cycle in cycles if cycle.station == "A"]
    first = found_in(tmp_path, rows_of(cycles, "events")).line.machines[0]
    assert sum(stays) / len(stays) > 68
    assert (first.cycle_time, first.failures) == (pytest.approx(55, rel=0.04), ())


@pytest.mark.slow
def test_a_buffer_that_never_fills_is_a_lower_bound(tmp_path):
    line = Line(four(D={"cycle_time": 20, "mtbf": None, "mttr": None}), chain(4, 6, 30), time_unit="s")
    found = found_in(tmp_path, rows_of(cycles_of(line, 800), "cycles"))
    assert [buffer.at_least for buffer in found.buffers] == [False, False, True]
    assert any("C to D (at least 0)" in sentence for sentence in found.unknowns)


def two_shifts(seconds):
    """Monday to Friday, from 06:00 to 22:00 with a break at noon."""
    day, time = divmod(round(seconds), 55_800)
    return ORIGIN + timedelta(days=day // 5 * 7 + day % 5, hours=6, seconds=time + 1800 * (time > 6 * 3600))


@pytest.mark.slow
def test_shifts_and_days(tmp_path):
    line = Line(*LINES["serial"], time_unit="s")
    cycles = cycles_of(line, 6000)
    found = found_in(tmp_path, rows_of(cycles, "cycles", two_shifts))
    assert (found.line.shifts, found.line.days) == ("06:00-12:00,12:30-22:00", "mon-fri")
    assert found.hours == pytest.approx((cycles[-1].end - cycles[0].end) / 3600, rel=0.005)
    assert_same_line(found, line, cycles)


@pytest.mark.slow
def test_a_standstill_of_the_whole_line_is_no_stations_stop(tmp_path):
    line, cycles = simulated("serial")
    found = found_in(tmp_path, rows_of(cycles, "cycles", lambda time: stamp(time + 5 * 3600 * (time > 60_000))))
    assert_same_line(found, line, cycles)
    assert any("stood still 1 time within its shifts, for 5.0 h" in warning for warning in found.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["cycles", "events"])
def test_clocks_that_differ(tmp_path, form):
    line, cycles = simulated("serial")
    ahead = {"A": 0, "B": 7, "C": -12, "D": 0}
    skewed = [c._replace(**{t: getattr(c, t) + ahead[c.station] for t in ("start", "end", "exit")}) for c in cycles]
    found = found_in(tmp_path, rows_of(skewed, form))
    assert_same_line(found, line, cycles)
    assert any("B (-7 s), C (+12 s)" in sentence for sentence in found.assumptions)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["cycles", "events"])
def test_handling_before_the_logged_start_is_part_of_the_cycle(tmp_path, form):
    line, cycles = simulated("serial")
    found = found_in(tmp_path, rows_of([cycle._replace(start=cycle.start + 6) for cycle in cycles], form))
    assert_same_line(found, line, cycles)


@pytest.mark.slow
def test_a_point_that_only_scans(tmp_path):
    _, cycles = simulated("serial")
    gate = [c._replace(station="Gate", start=c.end + 5, end=c.end + 5) for c in cycles if c.station == "D"]
    last = found_in(tmp_path, rows_of(cycles + gate, "cycles")).line
    assert (last.machines[-1].name, last.machines[-1].cycle_time, last.buffers[-1].travel_time) == ("Gate", 0.5, 5)


@pytest.mark.slow
def test_numbers_of_pallets_in_place_of_parts(tmp_path):
    line, cycles = simulated("pallets")
    found = found_in(tmp_path, rows_of([cycle._replace(part=cycle.part % 11) for cycle in cycles], "cycles"))
    assert_same_line(found, line, cycles)


@pytest.mark.slow
def test_machines_with_names_of_their_own_are_one_station(tmp_path):
    _, cycles = simulated("parallel")
    named = [c._replace(station=f"B {c.machine + 1}") if c.station == "B" else c for c in cycles]
    second = found_in(tmp_path, rows_of(named, "cycles")).line.machines[1]
    assert (second.name, second.count, second.cycle_time) == ("B 1 + B 2", 2, pytest.approx(118, rel=0.01))


@pytest.mark.slow
def test_rework_from_the_last_station_to_the_first_gets_a_way_in_and_out(tmp_path):
    """The log lacks the stations at both ends, which the model needs."""
    ways = [way("In", "A", 1, priority=2), way("A", "B", 4), way("B", "Out", 5, share=0.9)]
    ways += [way("B", "R", 3, share=0.1), way("R", "A", 3, priority=1)]
    ends = [{"name": name, "cycle_time": 1} for name in ("In", "Out")]
    line = Line(ends + machines(A=55, B=58, R=200), ways, time_unit="s")
    cycles = [cycle for cycle in cycles_of(line, 1500) if cycle.station in "ABR"]
    found = found_in(tmp_path, rows_of(cycles, "cycles"), check=True, n_jobs=1)
    assert [machine.name for machine in found.line.machines] == ["Into A", "A", "B", "Out of B", "R"]
    assert found.check.verdict == "matches"


@pytest.mark.slow
def test_a_second_line_in_the_log_is_left_out(tmp_path):
    line, cycles = simulated("serial")
    other = cycles_of(Line(machines(X=57, Y=61), [3], time_unit="s"), 2300, seed=5)
    found = found_in(tmp_path, rows_of(cycles + [c._replace(part=-c.part) for c in other], "cycles"))
    assert_same_line(found, line, cycles)
    assert any("another line: X, Y" in warning for warning in found.warnings)


@pytest.mark.slow
def test_a_stop_log_marks_stops_that_hide_in_the_spread(tmp_path):
    jams = {"cycle_time": 50, "cycle_cv": 0.3, "mtbf": 400, "mttr": 40}
    cycles = cycles_of(Line(machines(A=55, B=jams), [4], time_unit="s"), 2500)
    stops = [("B", stamp(start), stamp(end)) for c in cycles if c.station == "B" for start, end in c.stops]
    log = saved_rows(tmp_path, [("asset", "start", "end"), *stops], "stops.csv")
    alone, joined = (found_in(tmp_path, rows_of(cycles, "cycles"), stops=each) for each in (None, log))
    assert alone.line.machines[1].mtbf > 550
    station = joined.line.machines[1]
    assert (station.cycle_time, station.mtbf, station.mttr) == pytest.approx((50, 400, 40), rel=0.12)
    assert [station.logged_share for station in joined.stations] == pytest.approx([0, 1], abs=0.02)
