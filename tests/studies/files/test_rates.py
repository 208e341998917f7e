"""Rates as people type them."""

from dataclasses import replace

import pytest

from evaluator import InputError, Line
from evaluator.line import read_targets
from optimizer import Problem
from studies.files import load
from tests.support.station_tables import by_hand, refusal, saved

PLAIN = Line([{"name": "Saw", "cycle_time": 1}], time_unit="h")
TWO_SHIFTS = replace(PLAIN, shifts="06:00-14:00,14:00-21:00", days="mon-fri")
CALENDAR = [["shifts", "06:00-14:00,14:00-21:00"], ["days", "mon-fri"]]


@pytest.mark.parametrize(
    "text", ["50/h", "50 bph", "375/shift", "750/day", "750 parts a day", "750 per day", "3750/week", "375/7.5 h"]
)
def test_a_rate_counts_only_the_time_on_shift(text):
    assert Problem(min_throughput=text).resolved(TWO_SHIFTS).min_throughput == pytest.approx(50)


@pytest.mark.parametrize("period", ["shift", "day", "week"])
def test_without_a_calendar_the_hours_are_asked_for(period):
    with pytest.raises(InputError, match=f"how many working hours has a {period}") as caught:
        Problem(min_throughput=f"800/{period}").resolved(PLAIN)
    (fault,) = caught.value.faults
    assert (fault.code, fault.place.key, fault.value) == ("no_calendar", "min_throughput", f"800/{period}")
    assert Problem(min_throughput="800/16h").resolved(PLAIN).min_throughput == 50


@pytest.mark.parametrize("text", ["800/month", "800/0h", "800 day", "/day"])
def test_another_unit_is_refused(text):
    with pytest.raises(InputError, match="per s, min, h, shift, day or week"):
        Problem(min_throughput=text)


def test_the_values_of_a_sweep_may_be_per_day():
    (target,) = read_targets(TWO_SHIFTS, ["Saw.rate"])
    assert target.in_line_units("600/day,750/day", TWO_SHIFTS) == ("600,750", pytest.approx(1 / 15))
    assert target.in_line_units("600/8h:800/8h:100/8h", PLAIN) == ("600:800:100", 1 / 8)
    with pytest.raises(InputError, match="how many working hours has a day"):
        target.in_line_units("600/day,750/day", PLAIN)


def test_a_workbook_may_have_rates_per_shift_day_and_week(tmp_path):
    stations = [
        ["station", "rate [parts/shift]", "buffer"],
        ["Saw", 375, 2],
        ["Mill", "900/day", 2],
        ["Pack", "560/7 h"],
    ]
    upgrades = [["upgrade", "cost", "station", "what", "value"], ["Faster", 9, "Saw", "rate", "4500/week"]]
    settings = [*CALENDAR, ["target", 700, "per day"]]
    line = load(by_hand(tmp_path, Stations=stations, Settings=settings, Upgrades=upgrades)).line
    assert [1 / machine.cycle_time for machine in line.machines] == pytest.approx([50, 60, 80])
    assert line.upgrades[0].set == {"Saw.rate": pytest.approx(60)} and line.problem == {"min_throughput": "700/day"}
    assert "how many working hours has a shift" in refusal(saved(tmp_path, "station,rate [parts/shift]\nSaw,375"))


def test_a_days_output_beside_a_cycle_time_is_not_a_speed(tmp_path):
    reading = load(saved(tmp_path, "station,ct [s],Output per day,Parts per shift\nSaw,40,900,450"))
    assert reading.line.machines[0].cycle_time == 40 and reading.ignored == ("Output per day", "Parts per shift")
