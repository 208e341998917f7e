"""Logs whose rows sum up stops, by period or by cause."""

import numpy as np
import pytest

from evaluator import InputError
from studies.fitting.repairs import RepairTimes
from tests.support.command import bufopt
from tests.support.stop_logs import fitted, minutes, warned

# The hour, its stops and its lost minutes. The last stop of 8:00 goes on after 9:00.
HOURS = ((6, 3, 9), (7, 0, 0), (8, 2, 16), (9, 0, 5), (10, 1, 6))


@pytest.mark.parametrize("count", ["Number of stops", "No. of breakdowns", "Stop count", "# stops", "Anzahl Störungen"])
@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("timestamp", "2024-03-14 {0}:00"),
        ("date,from,to", "2024-03-14,{0}:30,{1}:30"),
        ("Period start,Period end", "2024-03-14 {0}:00,2024-03-14 {0}:59"),
    ],
)
def test_totals_with_a_count_give_the_stops(tmp_path, header, times, count):
    rows = (f"Saw,{times.format(hour, hour + 1)},{stops},{lost}" for hour, stops, lost in HOURS)
    result = fitted(tmp_path, f"machine,{header},{count},downtime [min]", *rows)
    assert minutes(result) == {"Saw": (6, 6, 44)}
    assert "left out" not in warned(result)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("timestamp", "2024-03-14 {0}:00"),
        ("start,end", "2024-03-14 {0}:00,{1}:00"),
        ("date", "2024-03-{0:02}"),
        ("date,shift", "2024-03-14,{0}"),
    ],
)
def test_totals_without_a_count_get_a_warning(tmp_path, header, times):
    rows = [f"Saw,{times.format(hour, hour + 1)},{lost + 1},{stops}" for hour, stops, lost in HOURS]
    result = fitted(tmp_path, f"machine,{header},downtime [min],Qty", *rows, hours=5)
    assert minutes(result) == {"Saw": (5, 41 / 5, 259 / 5)}
    assert "look like totals" in warned(result) and "--column 'stops=Qty'" in warned(result)


def test_single_stops_are_not_taken_for_totals(tmp_path):
    rows = (f"Saw,2024-03-{day},5" for day in (11, 11, 12, 15, 18))
    assert "totals" not in warned(fitted(tmp_path, "machine,date,minutes", *rows))


def test_a_running_total_is_no_count_unless_it_is_named(tmp_path):
    table = ("machine,start,minutes,Stop count", *(f"Saw,2024-03-14 0{n}:1{n},5,{n}" for n in (1, 2, 3, 4)))
    assert fitted(tmp_path, *table).stations[0].stops == 4
    assert fitted(tmp_path, *table, columns={"stops": "Stop count"}).stations[0].stops == 10


@pytest.mark.parametrize("cv", [0.4, 1.0, 1.8])
def test_totals_still_show_the_spread_of_single_repairs(cv):
    rng = np.random.default_rng(3)
    counts = rng.integers(1, 9, 20_000)
    times = RepairTimes(rng.gamma(counts / cv**2, 5 * cv**2), counts)
    assert (times.mean, times.spread) == pytest.approx((5, cv), rel=0.03)


CAUSES = ("2024-03-14,Saw,8,,,8", "2024-03-14,Saw,,,40,40", "2024-03-15,Saw,10,6,20,36", "2024-03-15,Saw,,,,0")


@pytest.mark.parametrize(
    "header",
    [
        "Mechanical [min],Electrical [min],Changeover [min],Total downtime [min]",
        "Mechanical,Electrical,Changeover,Downtime [min]",
        "Mechanical (min),Electrical (min),Changeover (min),Run time (min)",
    ],
)
def test_a_column_for_each_cause_is_read_and_can_be_excluded(tmp_path, header):
    table = (f"date,machine,{header}", *CAUSES)
    result = fitted(tmp_path, *table, hours=4)
    assert minutes(result) == {"Saw": (5, 84 / 5, 156 / 5)}
    assert "--exclude changeover" in warned(result)
    for exclude in ("changeover", "cause=Changeover"):
        assert minutes(fitted(tmp_path, *table, hours=4, exclude=[exclude])) == {"Saw": (3, 8, 52)}


def test_the_count_of_a_row_holds_for_all_its_causes(tmp_path):
    table = (
        "date,machine,Setup [min],Jam [min],Motor [min],stops",
        "2024-03-14,Saw,30,10,20,3",
        "2024-03-15,Saw,,6,,1",
    )
    assert minutes(fitted(tmp_path, *table, hours=2, exclude=["setup"])) == {"Saw": (4, 9, 13.5)}


def test_the_steps_of_a_repair_are_no_causes(tmp_path):
    header = "date,machine,Response [min],Diagnosis [min],Downtime [min]"
    assert minutes(fitted(tmp_path, header, "2024-03-14,Saw,4,6,10", hours=1)) == {"Saw": (1, 10, 50)}


def test_times_that_are_not_read_are_named_and_can_be_chosen(tmp_path):
    table = ("date,machine,Downtime [min],Jams [min],Belt", "2024-03-14,Saw,4,6,", "2024-03-15,Saw,2,,12")
    assert "'Jams [min]' were not read" in warned(fitted(tmp_path, *table, hours=1))
    flags = [part for name in ("Downtime", "Jams", "Belt [min]") for part in ("--column", f"duration={name}")]
    (saw,) = bufopt("fit", tmp_path / "log.csv", "--hours", "1", "--json", *flags).json["stations"]
    assert (saw["stops"], saw["mttr"]) == (4, 360)
    with pytest.raises(InputError, match=r"row 3 \(Saw\).*'Belt'.*needs a unit"):
        fitted(tmp_path, *table, hours=1, columns={"duration": ["Jams", "Belt"]})
