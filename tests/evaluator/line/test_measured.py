"""Measured figures change no result, and stand beside the results of today's line only."""

from dataclasses import replace

import pytest

from evaluator import InputError, Line, evaluate, evaluate_many
from evaluator.line import changed, is_measured, read_targets

SAW, MILL = {"name": "Saw", "cycle_time": 30}, {"name": "Mill", "cycle_time": 60}
#: It makes 60 parts an hour, and the saw is blocked for half of the time.
COUNTED = Line([SAW | {"measured_blocked": 0.4}, MILL], [3], time_unit="s", measured_throughput="50/h")


def test_a_result_shows_the_model_beside_each_figure():
    measured = evaluate(COUNTED, check=False).measured
    assert [(*figure[:2], round(figure.difference, 3)) for figure in measured.figures] == [
        ("throughput", None, 0.2),
        ("blocked", "Saw", 0.1),
    ]
    assert not measured.agrees
    assert evaluate(COUNTED, check=False).to_dict()["measured"]["agrees"] is False
    assert evaluate(Line([SAW, MILL], [3], time_unit="s", measured_throughput="59.5/h"), check=False).measured.agrees


def test_waits_are_shares_of_the_scheduled_time():
    (blocked,) = evaluate(replace(COUNTED, shifts="06:00-14:00"), check=False).measured.waits
    assert blocked.model == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        ("exponential", "exact"),
        ("deterministic", "decomposition"),
        ("deterministic", "simulation"),
        ("continuous", "ddx"),
    ],
)
def test_no_method_refuses_them_or_gives_another_result(model, method):
    machine = {"cycle_time": 1, "mtbf": 50, "mttr": 5}
    plain = Line([machine] * 3, [3, 3], model=model)
    counted = Line([machine | {"measured_starved": 0.1}] * 3, [3, 3], model=model, measured_throughput=0.5)
    assert replace(evaluate(counted, method), line=plain) == evaluate(plain, method)


def test_another_design_or_a_changed_line_is_not_compared():
    assert [bool(result.measured) for result in evaluate_many(COUNTED, [[3], [9]])] == [True, False]
    assert COUNTED.with_capacities([3]) == COUNTED
    assert not is_measured(COUNTED.with_capacities([9]))
    assert not is_measured(changed(COUNTED, read_targets(COUNTED, ["Mill.cycle_time"]), [55]))
    with pytest.raises(InputError, match="unknown number"):
        read_targets(COUNTED, ["Saw.measured_blocked"])


@pytest.mark.parametrize(
    ("machine", "keys", "message"),
    [
        ({}, {"measured_throughput": "41/h"}, "no time unit"),
        ({}, {"measured_throughput": "-3/h", "time_unit": "s"}, "'-3/h'; it must lie above 0"),
        ({}, {"measured_throughput": "many"}, "such as '55/h'"),
        ({}, {"measured_throughput": 0}, "above 0"),
        ({"measured_starved": 12}, {}, "at most 1"),
        ({"measured_starved": 0.6, "measured_blocked": 0.5}, {}, "Saw: .* add up to 1.1"),
    ],
)
def test_a_figure_that_cannot_be_is_refused(machine, keys, message):
    with pytest.raises(InputError, match=message):
        Line([SAW | machine], **keys)
