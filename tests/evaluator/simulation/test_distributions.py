"""Cycle times and repair times of other shapes."""

import numpy as np
import pytest
from scipy import stats

from evaluator import InputError, Line, Machine, evaluate, simulate
from evaluator.simulation import Run, engines, part_log, surrogate_line
from tests.support.simulated_lines import station

# Each has a mean of 1.
KNOWN = {
    "gamma": stats.gamma(0.25, scale=4),
    "lognormal": stats.lognorm(0.8, scale=np.exp(-0.32)),
    "weibull": stats.weibull_min(2, scale=1 / stats.weibull_min(2).mean()),
}
RECORDED = [10, 10, 20, 80]


@pytest.mark.parametrize("name", KNOWN)
def test_times_follow_their_distribution(name):
    cv = float(KNOWN[name].std())
    machine = {"cycle_time": 3, "cycle_cv": cv, "cycle_distribution": name}
    cycles = np.concatenate([chunk.cycles for chunk in part_log(Line([machine]), 5_000)])
    assert stats.kstest((cycles["end"] - cycles["start"]) / 3, KNOWN[name].cdf).pvalue > 0.01
    failing = station(mtbf=1, mttr=7, repair_cv=cv, repair_distribution=name)
    stops = np.concatenate([chunk.stops for chunk in part_log(Line([failing]), 5_000)])
    assert stats.kstest((stops["end"] - stops["start"]) / 7, KNOWN[name].cdf).pvalue > 0.01


def test_recorded_times_are_drawn_again_and_scaled_to_the_mean():
    cycles = next(part_log(Line([{"cycle_time": 3, "cycle_distribution": RECORDED}]), 4_000)).cycles
    times, counts = np.unique((cycles["end"] - cycles["start"]).round(6), return_counts=True)
    assert times.tolist() == [1, 2, 8] and counts / 4_000 == pytest.approx([0.5, 0.25, 0.25], abs=0.02)


@pytest.mark.parametrize("shape", ["lognormal", "weibull", RECORDED], ids=str)
def test_the_recursion_and_the_events_draw_the_same_times(shape, monkeypatch):
    line = Line([station(cycle_distribution=shape, cycle_cv=1, repair_distribution=shape)] * 3, [2, 2])
    assert engines.quickest(line) == "recursion"
    lanes = Run(line, replications=8).fix(3_000, 0.01).mean
    monkeypatch.setitem(engines.ENGINE_KEYS, "recursion", ())
    assert Run(line, replications=8).fix(3_000, 0.01).mean.throughput == pytest.approx(lanes.throughput, rel=1e-3)


def test_a_fluid_honours_the_shape_of_its_repairs():
    def throughput(**keys):
        return simulate(Line([station(**keys)] * 2, [3], model="continuous"), parts=3_000, n_jobs=1).throughput

    assert throughput(repair_distribution=[5, 5]) == pytest.approx(throughput(repair_cv=0), rel=0.002)
    assert throughput(repair_distribution=[5, 5]) > 1.01 * throughput()


def test_the_decomposition_refuses_a_shape_but_covers_the_surrogate():
    line = Line([station(cycle_distribution=[9, 11])] * 2, [3])
    assert Line.from_dict(line.to_dict()) == line and surrogate_line(line).machines[0].cycle_cv == pytest.approx(0.1)
    with pytest.raises(InputError, match="does not support cycle_distribution"):
        evaluate(line, "decomposition")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cycle_distribution": "log-normal"}, "did you mean 'lognormal'"),
        ({"cycle_distribution": 5}, "unknown cycle_distribution 5; use one of gamma"),
        ({"repair_distribution": []}, "list the recorded times"),
        ({"repair_distribution": [3, -1]}, "a time in repair_distribution is -1"),
        ({"cycle_distribution": RECORDED, "cycle_cv": 0.2}, "cycle_cv is 0.2; the recorded times .* have 0.972"),
    ],
)
def test_bad_input_has_value_and_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        Machine(cycle_time=1, **keys)


def test_a_named_decomposition_takes_the_spread_of_shaped_repairs_and_says_so():
    """`fit` may give a line a shape, and a program that decomposes the fitted line must keep working."""
    line = Line([station(mtbf=90, mttr=9, repair_cv=1.5, repair_distribution="lognormal")] * 3, [9, 9])
    named, default = evaluate(line, "decomposition"), evaluate(line)
    assert "only the mean and the spread" in named.notes[0] and default.method == "simulation"
    assert named.throughput == pytest.approx(default.throughput, rel=0.02)
