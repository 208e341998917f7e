"""What makes the event engine quick must change none of its results."""

import numpy as np
import pytest

from evaluator import Line
from evaluator.simulation.events import start
from evaluator.simulation.events.engine import Events
from evaluator.simulation.layout import lay_out
from evaluator.simulation.recursion import Program
from evaluator.simulation.rounds import plan_rounds, repeats_of

LOTS = [{"name": "A", "lot": 3}, {"name": "B", "lot": 2}]


def _line(count, station_keys, buffer_keys, line_keys):
    rng = np.random.default_rng(count)
    # With few different cycle times, many events fall on one instant.
    cycles, capacities = rng.choice([0.75, 1, 1.1], count).tolist(), rng.integers(0, 4, count - 1).tolist()
    machines = [{"cycle_time": cycle, "mtbf": 40, "mttr": 4, **station_keys} for cycle in cycles]
    buffers = [{"capacity": capacity + bool(buffer_keys), **buffer_keys} for capacity in capacities]
    return Line(machines, buffers, **line_keys)


def _layout(line):
    return lay_out(line, np.array(line.capacities, dtype=float), np.zeros(len(line.buffers)))


def _totals(engine):
    assert engine.advance(1_000)
    return engine.tally(*(array[None] for array in engine.state))


@pytest.mark.parametrize(
    "keys",
    [
        ({}, {}, {}),
        ({"scrap_rate": 0.1, "cycle_cv": 0.3}, {}, {}),
        ({}, {"travel_time": 1.5}, {}),
        ({"changeover": 2, "scrap_rate": 0.05}, {}, {"products": LOTS}),
        ({"crew": "A"}, {}, {"crews": {"A": 1}, "failure_clock": "calendar"}),
        ({"operator": "A", "manual_time": 0.3}, {}, {"crews": {"A": 2}}),
    ],
)
def test_the_shortcut_for_machines_in_series_changes_no_bit(keys, monkeypatch):
    layout = _layout(_line(6, *keys))
    quick = Events(layout, 1, range(2), tracing=True)
    assert quick.state[2]["in_series"].all()
    monkeypatch.setattr(start, "_in_series", lambda layout, _: np.zeros(len(layout.stations), bool))
    for found, expected in zip(_totals(quick), _totals(Events(layout, 1, range(2), tracing=True))):
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("count", [2, 16, 17, 64, 65])
def test_an_event_queue_of_any_depth_gives_the_times_of_the_recursion(count):
    line = _line(count, {}, {}, {})
    layout = _layout(line)
    recursion = Program(layout, plan_rounds(layout, repeats_of(line)))(1, range(8))
    assert _totals(Events(layout, 1, range(8))).time == pytest.approx(_totals(recursion).time, rel=1e-9)
