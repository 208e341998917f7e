"""Calibration, against closed forms and against lines whose true figures are known."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator import InputError, Line, calibrate, simulate
from evaluator.analysis.calibration.corrections import uncalibrated

#: Alone, it makes 1 / (cycle_time * (1 + mttr / mtbf)) = 50 parts an hour.
MILL = {"name": "Mill", "cycle_time": 60, "mtbf": 600, "mttr": 120}


def alone(measured, **keys):
    return calibrate(Line([MILL | keys], time_unit="s", measured_throughput=f"{measured}/h"), n_jobs=1)


@pytest.mark.parametrize(
    ("measured", "names"),
    [
        (45, ["slower cycles", "unlogged short stops", "more failures", "longer repairs"]),
        (53, ["faster cycles", "fewer failures", "shorter repairs"]),
    ],
)
def test_every_explanation_gives_the_measured_throughput(measured, names):
    result = alone(measured)
    assert [each.name for each in result.explanations] == ["most plausible", *names]
    for explanation in result.explanations:
        assert explanation.line.isolated_rates[0] * 3600 == pytest.approx(measured, rel=0.005)
        assert explanation is result.explanations[0] or len(explanation.changes) == 1
    assert all(change.within_error for change in result.changes)


def test_a_line_that_matches_is_not_changed():
    result = alone(50)
    assert (result.changes, result.line, len(result.explanations)) == ((), result.before.line, 1)


@pytest.mark.slow
def test_a_figure_moves_in_step_with_its_error_and_stays_within_it_while_others_can_give():
    (mill,) = alone(47, mtbf_error=1.0, mttr_error=0.02).line.machines
    assert np.log(600 / mill.mtbf) / np.log(mill.mttr / 120) == pytest.approx(np.log(2) / np.log(1.02), rel=0.02)
    result = alone(40, mtbf_error=0.05, mttr_error=0.05)
    assert {change.figure: change.within_error for change in result.changes} == {
        "cycle_time": False,
        "mtbf": True,
        "mttr": True,
        "short_stops": False,
    }
    assert [each.name for each in result.explanations[1:]] == ["slower cycles", "unlogged short stops"]


@pytest.mark.slow
def test_a_calibrated_line_remembers_its_figures():
    first = alone(33)
    assert first.line.machines[0].calibrated_stops
    (mill,) = uncalibrated(first.line).machines
    assert (mill.cycle_time, mill.mtbf, mill.mttr) == pytest.approx((60, 600, 120))
    assert calibrate(replace(first.line, measured_throughput="50/h"), n_jobs=1).changes == ()


@pytest.mark.parametrize(
    ("measured", "keys", "reason"),
    [
        (100, {}, "100 parts/h, but the model makes .* above (69|70).*number of machines at Mill"),
        (20, {}, "below .*hours without orders"),
        (66, {"mtbf_error": 0.01, "mttr_error": 0.01}, r"above 62\.\d+ parts/h"),
    ],
)
def test_what_nothing_plausible_explains_is_refused(measured, keys, reason):
    with pytest.raises(InputError, match=reason):
        alone(measured, **keys)


def test_a_line_without_measurements_is_refused():
    with pytest.raises(InputError, match="--measured"):
        calibrate(Line([MILL]))


TRUE = [{"name": name, "cycle_time": 60, "mtbf": 900, "mttr": 120} for name in "ABC"]


def counted(stated, *, waits_at="ABC", throughput=1.0):
    real = simulate(Line(TRUE, [3, 3]), precision=0.002, seed=7, n_jobs=1)
    waits = [{"measured_starved": s, "measured_blocked": b} for s, b in zip(real.starved, real.blocked)]
    machines = [m | stated.get(m["name"], {}) | (w if m["name"] in waits_at else {}) for m, w in zip(TRUE, waits)]
    return calibrate(Line(machines, [3, 3], measured_throughput=throughput and throughput * real.throughput), n_jobs=1)


@pytest.mark.slow
@pytest.mark.parametrize("throughput", [1.0, None])
def test_the_waits_locate_a_loss(throughput):
    result = counted({"B": {"mtbf": 3600}}, throughput=throughput)
    assert result.hidden_losses == (("B", pytest.approx(1 - (1 + 120 / 3600) / (1 + 120 / 900), abs=0.005)),)
    assert {change.station for change in result.changes} == {"B"}
    assert result.after.measured.agrees and not result.warnings


@pytest.mark.slow
def test_the_throughput_tells_slow_cycles_from_missing_stops():
    a, _, c = counted({"A": {"cycle_time": 54}, "C": {"mtbf": 3600}}).line.machines
    assert a.cycle_time > 57 and a.failures[0].mtbf > 800
    assert c.cycle_time < 63 and c.downtime_ratio > 0.08


@pytest.mark.slow
def test_the_waits_of_a_neighbour_point_to_a_station_that_has_none():
    result = counted({"C": {"cycle_time": 52}}, waits_at="B")
    a, b, c = np.divide(result.line.isolated_rates, result.before.line.isolated_rates)
    assert (a, b) == pytest.approx((1, 1), abs=0.02) and c < 0.95
    assert result.after.measured.agrees


@pytest.mark.slow
def test_waits_that_no_plausible_station_has_are_refused():
    machines = [TRUE[0] | {"cycle_time": 20, "measured_blocked": 0.05}, TRUE[1]]
    with pytest.raises(InputError, match=r"machine A: .*own rate is 0\.3\d times"):
        calibrate(Line(machines, [3], measured_throughput=0.0135), n_jobs=1)


BREAKS = {"cycle_time": 1, "mtbf": 30, "mttr": 3}


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.92, 1.04])
@pytest.mark.parametrize(
    "line",
    [
        Line([BREAKS] * 2, [4], model="synchronous"),
        Line([BREAKS] * 2, [4], model="exponential"),
        Line([BREAKS, BREAKS | {"cycle_time": 2, "count": 2}], [4], model="continuous", failure_clock="calendar"),
        Line([BREAKS] * 3, [2, 2, 2], population=4),
        Line([{"cycle_time": 1}, {"cycle_time": 0.2}], [1]),
        Line(
            [
                BREAKS | {"crew": "F", "changeover": 3, "cycle_times": {"B": 1.2}},
                BREAKS | {"crew": "F", "scrap_rate": 0.1},
            ],
            [4],
            products=[{"name": "A", "lot": 10}, {"name": "B", "lot": 10}],
            crews={"F": 1},
            upgrades=[{"name": "Second", "cost": 5, "set": {"M2.count": 2}}],
        ),
        Line([BREAKS | {"operator": "O", "manual_time": 0.4, "cycle_cv": 0.3}] * 2, [3], crews={"O": 1}),
    ],
    ids=["synchronous", "exponential", "fluid", "loop", "reliable", "plant", "people"],
)
def test_any_kind_of_line_can_be_calibrated(line, factor):
    target = factor * simulate(line, n_jobs=1).throughput
    found = calibrate(replace(line, measured_throughput=target), n_jobs=1).line
    assert simulate(found, seed=9, n_jobs=1).throughput == pytest.approx(target, rel=0.007)
    assert found.upgrades == line.upgrades


@pytest.mark.slow
def test_customers_who_wait_set_the_throughput_and_only_waits_show_a_loss():
    def line(measured, **keys):
        customers = [{"name": "Truck", "every": 2}]
        return Line([BREAKS | keys], [10], customers=customers, measured_throughput=measured)

    with pytest.raises(InputError, match=r"what its customers call for, which is 0\.5"):
        calibrate(line(0.4), n_jobs=1)
    (machine,) = calibrate(line(0.5, measured_blocked=0.4), n_jobs=1).line.machines
    assert machine.isolated_rate == pytest.approx(0.5 / 0.6, rel=0.01)


def test_rough_counters_at_a_station_that_mostly_waits_are_no_loss():
    line = Line([{"cycle_time": 0.02, "measured_blocked": 0.96}, {"cycle_time": 1}], [2], measured_throughput=1)
    assert calibrate(line, n_jobs=1).changes == ()
