"""The range of the throughput, against closed forms."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

from evaluator import InputError, Line, throughput_range
from evaluator.analysis import filled, with_uncertainty

MILL = {"name": "Mill", "cycle_time": 1, "mtbf": 40, "mttr": 8}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "model", "error"),
    [("decomposition", "deterministic", 0.002), ("exact", "exponential", 0.004), ("simulation", "deterministic", 0.01)],
)
def test_one_machine_has_a_log_normal_downtime_ratio(method, model, error):
    line = Line([MILL | {"mtbf_error": 0.2, "mttr_error": 0.5}], model=model)
    spread = throughput_range(line, method, n_jobs=1)
    widths = np.log([1.5, 1.2])
    ratios = 0.2 * np.exp(np.hypot(*widths) * np.array([1, 0, -1]))
    assert (spread.low, spread.median, spread.high) == pytest.approx(1 / (1 + ratios), rel=error)
    assert [(each.station, each.figure) for each in spread.worth_measuring] == [("Mill", "mttr"), ("Mill", "mtbf")]
    assert [each.share for each in spread.worth_measuring] == pytest.approx(widths**2 / (widths**2).sum(), abs=0.04)


def test_all_modes_move_together_and_only_the_bottleneck_matters():
    modes = [{"mtbf": 80, "mttr": 8}] * 2
    machines = [{"cycle_time": 1, "failures": modes, "mttr_error": 0.3}, MILL | {"cycle_time": 0.3, "mtbf_error": 0.5}]
    spread = throughput_range(Line(machines, [500]))
    assert spread.low == pytest.approx(1 / (1 + 0.2 * 1.3), rel=1e-3)
    assert [each.station for each in spread.worth_measuring] == ["M1"]


def test_the_result_depends_on_the_seed_alone():
    line = with_uncertainty(Line([MILL | {"name": name} for name in "ABC"], [5, 5]), 0.3)
    one, two, other = (throughput_range(line, n_jobs=jobs, seed=seed) for jobs, seed in ((1, 0), (2, 0), (1, 1)))
    assert one == two != other and one.low == pytest.approx(other.low, rel=0.003)


def test_only_stations_that_fail_and_have_no_error_are_given_one():
    line = with_uncertainty(Line([MILL, MILL | {"name": "Own", "mtbf_error": 0.1}, {"cycle_time": 1}], [1, 1]), 0.3)
    assert [(m.mtbf_error, m.mttr_error) for m in line.machines] == [(0.3, 0.3), (0.1, 0), (0, 0)]
    with pytest.raises(InputError, match="no figure of the line is uncertain"):
        throughput_range(replace(line, machines=line.machines[2:], buffers=()))


def test_a_small_sample_is_filled_up_to_its_tails():
    values = np.exp(0.2 * np.array([NormalDist().inv_cdf((rank + 0.5) / 64) for rank in range(64)]))
    assert np.quantile(filled(values), [0.025, 0.975]) == pytest.approx(
        np.exp([-0.392, 0.392]), abs=0.05 * values.std()
    )
    assert filled(values)[0] < values[0] and filled(values)[-1] > values[-1]
