"""The single estimates, on samples whose answer is known."""

from datetime import datetime

import numpy as np
import pytest

from studies.discovery.cycles import uncensored
from studies.discovery.shifts import Clock, find_calendar

HOUR, DAY = 3600, 86_400
MONDAY = (datetime(2026, 3, 2) - datetime(1970, 1, 1)).total_seconds()


def test_times_hidden_by_blocking_are_made_good():
    rng = np.random.default_rng(0)
    cycles, room = rng.gamma(4, 75 / 4, 20_000), rng.exponential(80, 20_000)
    stays, hidden = np.maximum(cycles, room), room > cycles
    assert stays.mean() > 100 and cycles[~hidden].mean() > 82
    sample = uncensored(stays, hidden)
    assert (sample.mean(), sample.std()) == pytest.approx((75, 37.5), rel=0.015)


def test_a_clock_stands_still_in_its_pauses():
    clock = Clock.running().with_pauses(np.array([10.0, 15, 40]), np.array([20.0, 30, 45]))
    assert clock.read(np.array([5.0, 12, 30, 35, 42, 50])).tolist() == [5, 10, 10, 15, 20, 25]
    assert clock.real(np.array([5.0, 15, 25])).tolist() == [5, 35, 50]


@pytest.mark.parametrize(
    ("days", "hours", "expected"),
    [
        (range(7), [(0, 24)], (None, None)),
        (range(5), [(6, 14), (14.5, 22)], ("06:00-14:00,14:30-22:00", "mon-fri")),
        (range(5), [(22, 30)], ("22:00-06:00", "mon-fri")),
        (range(6), [(6, 30)], ("06:00-06:00", "mon-sat")),
        ((0, 1, 3, 4), [(0, 24)], (None, "mon-tue,thu-fri")),
    ],
)
def test_calendars(days, hours, expected):
    rng = np.random.default_rng(1)
    spans = [(MONDAY + (7 * week + day) * DAY, span) for week in range(3) for day in days for span in hours]
    stamps = np.sort(np.concatenate([day + HOUR * rng.uniform(*span, int(200 * np.ptp(span))) for day, span in spans]))
    calendar = find_calendar(stamps)
    assert (calendar.shifts, calendar.days) == expected
    assert np.ptp(calendar.clock.read(stamps)) == pytest.approx(
        HOUR * sum(np.ptp(span) for _, span in spans), rel=0.002
    )


def test_overtime_counts_and_a_holiday_does_not():
    worked = [day for day in range(26) if day % 7 < 5 and day != 9] + [12]
    stamps = np.sort(np.concatenate([MONDAY + day * DAY + np.arange(6 * HOUR, 14 * HOUR + 1, 20) for day in worked]))
    calendar = find_calendar(stamps)
    assert (calendar.shifts, calendar.days, calendar.holidays) == ("06:00-14:00", "mon-fri", 1)
    assert np.ptp(calendar.clock.read(stamps)) == 8 * HOUR * len(worked)
