"""Logs as other programs export them: several lines, rows that are no failures, and the frame of a report."""

import random
from datetime import datetime, timedelta

import pytest

from evaluator import InputError, Line
from studies.fitting.stop_times import stop_times
from tests.support.stop_logs import fitted, minutes, warned

TWO_LINES = ("A,Saw,2024-03-14 06:00,10", "B,Saw,2024-03-14 06:05,30", "A,Saw,2024-03-14 07:00,20")


@pytest.mark.slow
@pytest.mark.parametrize("header", ["Line", "packing_line", "ProductionLineName", "Area", "Fertigungslinie", "Línea"])
def test_one_of_several_lines_can_be_picked(tmp_path, header):
    table = (f"{header},machine,start,minutes", *TWO_LINES)
    assert f'--only "{header}=A"' in warned(fitted(tmp_path, *table))
    result = fitted(tmp_path, *table, only=[f"{header}=a"])
    assert minutes(result) == {"Saw": (2, 15, 25)}
    assert "--only" not in warned(result)
    with pytest.raises(InputError, match=r"no row matches.*has 'A', 'B'"):
        fitted(tmp_path, *table, only=[f"{header}=C"])


@pytest.mark.parametrize("header", ["Line speed", "Line operator", "Fault location"])
def test_other_columns_are_not_taken_for_lines(tmp_path, header):
    assert "--only" not in warned(fitted(tmp_path, f"{header},machine,start,minutes", *TWO_LINES))


def between_two_jams(folder, reason, header="reason", **options):
    rows = ("Saw,2024-03-14 06:00,10,jam", f"Saw,2024-03-14 07:00,60,{reason}", "Saw,2024-03-14 09:40,20,belt")
    return fitted(folder, f"machine,start,minutes,{header}", *rows, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "reason",
    [
        *("Not scheduled", "NON_SCHEDULED_TIME", "No production planned", "No orders", "Lack of demand", "Off shift"),
        *("Public holiday - Easter", "Weekend", "Waiting for material", "No raw material", "Material shortage"),
        *("Outfeed full", "Feiertag", "Kein Auftrag", "Falta de material", "Sin pedidos", "Attente matière"),
    ],
)
def test_a_reason_outside_the_machine_is_no_failure(tmp_path, reason):
    result = between_two_jams(tmp_path, reason)
    assert minutes(result) == {"Saw": (2, 15, 75)}
    assert reason in warned(result)
    assert between_two_jams(tmp_path, reason, failure=[f"reason=jam,belt,{reason}"]).stations[0].stops == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "reason"),
    [
        *(("reason", text) for text in ("Waiting for maintenance", "Waiting for spare parts", "Unscheduled downtime")),
        *(("reason", text) for text in ("No material: feeder jam", "No parts detected", "Out of order", "No power")),
        ("reason", "Not scheduled stop"),
        ("shift", "Weekend"),
        ("reason,comment", "motor,part came after the weekend"),
    ],
)
def test_a_reason_that_only_sounds_so_stays_a_failure(tmp_path, header, reason):
    assert minutes(between_two_jams(tmp_path, reason, header)) == {"Saw": (3, 30, 50)}


def test_the_wait_for_a_repairer_is_part_of_the_repair_in_a_log_of_states(tmp_path):
    states = (("06:00", "Running"), ("07:00", "Fault"), ("07:05", "Waiting for maintenance"), ("07:20", "Repair"))
    rows = (f"Saw,2024-03-14 {time},{state}" for time, state in (*states, ("07:30", "Running"), ("08:00", "Off")))
    assert minutes(fitted(tmp_path, "machine,time,state", *rows)) == {"Saw": (1, 30, 90)}


@pytest.mark.parametrize("clock", ["working", "calendar"])
@pytest.mark.parametrize(
    ("fault", "expected"),
    [("07:10,07:40", (2, 15, 75)), ("06:50,08:20", (3, 20, 40)), ("07:50,08:15", (3, 15, 45))],
    ids=["inside", "around", "beyond"],
)
def test_a_failure_counts_only_outside_an_excluded_stop(tmp_path, fault, expected, clock):
    times = ("06:00,06:10,jam", "07:00,08:00,overhaul", f"{fault},alarm", "09:40,10:00,jam")
    line = Line([{"name": "Saw", "cycle_time": 9}], time_unit="s", failure_clock=clock)
    rows = (f"Saw,2024-03-14 {each}" for each in times)
    result = fitted(tmp_path, "machine,start,end,reason", *rows, line=line, exclude=["overhaul"])
    assert minutes(result) == {"Saw": expected}
    assert "these rows: 4." in warned(result)


@pytest.mark.parametrize("nobody", ["", "NULL", "Unassigned"])
def test_rows_without_a_station_are_left_out_unless_they_pause_the_whole_line(tmp_path, nobody):
    rows = ["Saw,2024-03-14 06:00,10,jam", f"{nobody},2024-03-14 06:30,5,", "Mill,2024-03-14 06:40,5,jam"]
    rows += [f"{nobody},2024-03-14 07:00,60,No orders", "Saw,2024-03-14 09:40,20,jam"]
    result = fitted(tmp_path, "machine,start,minutes,reason", *rows)
    assert minutes(result) == {"Saw": (2, 15, 75), "Mill": (1, 5, 175)}
    assert "name no station were left out: 3 (1 of 5)" in warned(result)


def test_a_report_may_name_each_station_once(tmp_path):
    rows = ("Saw,2024-03-14 06:00,10", ",2024-03-14 07:00,20", "Mill,2024-03-14 06:10,4", ",2024-03-14 06:30,6")
    assert minutes(fitted(tmp_path, "machine,start,minutes", *rows)) == {"Saw": (2, 15, 25), "Mill": (2, 5, 35)}


TABLE = ("Machine,Start,End", "Saw,2024-03-14 06:00,2024-03-14 06:10", "Saw,2024-03-14 07:00,2024-03-14 07:20", ",,")
FILTERS = ("From,2024-03-01", "To,2024-03-31", "Machine,all", "Shift,No orders")


@pytest.mark.parametrize(
    "rows",
    [
        [f"{block},,{row}" for block, row in zip(FILTERS, TABLE)],
        [f"{block},{row}" for block, row in zip(FILTERS, TABLE)],
        [f"{row},,{block}" for block, row in zip(FILTERS, TABLE)],
        [f"{block},,{row}" for block, row in zip(FILTERS[::-1], TABLE)],
        [f"{block},,{row}" for block, row in zip((*FILTERS, ","), (",,", *TABLE))],
        [",".join(FILTERS), "", *TABLE],
        [*FILTERS, "", *TABLE],
    ],
    ids=["left", "touching", "right", "words first", "higher", "in a row above", "above"],
)
def test_the_filters_of_a_report_are_no_part_of_its_table(tmp_path, rows):
    assert minutes(fitted(tmp_path, *rows)) == {"Saw": (2, 15, 25)}


def test_the_duration_counts_across_a_change_of_summer_time_or_when_it_is_named(tmp_path):
    header = "machine,start,end,minutes"
    rows = ("Saw,2024-03-31 01:55,2024-03-31 03:05,10", "Saw,2024-10-27 02:50,2024-10-27 02:10,20")
    assert minutes(fitted(tmp_path, header, *rows, hours=1)) == {"Saw": (2, 15, 15)}
    overnight = "Saw,2024-03-14 21:50,2024-03-15 06:20,30"
    assert "--column 'duration=minutes'" in warned(fitted(tmp_path, header, overnight, hours=24))
    assert fitted(tmp_path, header, overnight, hours=24, columns={"duration": "minutes"}).stations[0].mttr == 1800


def test_a_small_share_of_silent_time_gets_no_warning(tmp_path):
    starts = (datetime(2024, 1, 1) + timedelta(minutes=20 * n + 300 * (n > 900), seconds=n % 7) for n in range(3500))
    assert not fitted(tmp_path, "machine,start,minutes", *(f"Saw,{start},2" for start in starts)).warnings


def test_an_export_with_all_of_this_gives_back_what_happened(tmp_path):
    rng, rows, repairs, work = random.Random(5), [], [], 0.0

    def add(line, machine, start, seconds, reason):
        rows.append(f"{len(rows)},{line},{machine},{start},{start + timedelta(seconds=seconds)},{seconds},{reason}")

    now = datetime(2024, 1, 1)
    for number in range(400):
        worked = rng.randint(60, 2000) if number else 0
        now, work, seconds = now + timedelta(seconds=worked), work + worked, rng.randint(20, 300)
        reason = rng.choice(["Jam", "Jam", "Sensor", "No orders", "Waiting for material"]) if number % 399 else "Jam"
        add("L1", "Filler", now, seconds, reason)
        add("L2", "Filler", now + timedelta(seconds=9), 900, "Jam")
        if reason in ("Jam", "Sensor"):
            repairs.append(seconds)
        if reason != "Waiting for material" and rng.random() < 0.3:
            add("L1", rng.choice(["Filler", ""]), now + timedelta(seconds=5), 10, "Door open")
        now += timedelta(seconds=seconds)
    rows.insert(70, "0,L1,Filler,1900-01-01 00:00:00,2024-01-01 09:00:00,,Jam")
    header = "EventId,LineName,MachineName,StartDateTimeLocal,EndDateTimeLocal,DurationSeconds,ReasonText"
    result = fitted(tmp_path, header, *rows, only=["LineName=L1"])
    assert minutes(result) == {"Filler": (len(repairs), sum(repairs) / len(repairs) / 60, work / len(repairs) / 60)}
    assert "row 72 (Filler)" in result.warnings[0] and "left out" in result.warnings[0]


def test_the_times_of_failures_and_pauses_can_be_had_on_the_logs_own_clock(tmp_path):
    between_two_jams(tmp_path, "lunch")
    found, six = stop_times(tmp_path / "log.csv", exclude=["lunch"]), datetime(2024, 3, 14, 6) - datetime(1970, 1, 1)
    assert ((found.failures["Saw"] - six.total_seconds()) / 60).tolist() == [[0, 10], [220, 240]]
    assert ((found.pauses["Saw"] - six.total_seconds()) / 60).tolist() == [[60, 120]]
