"""Sweeps over factors of today's numbers, and lots that change the product mix."""

from dataclasses import replace

import pytest

from evaluator import InputError, Line, evaluate
from studies.sweeps import sweep
from tests.support.command import bufopt, row, saved

LINE = Line([{"cycle_time": 55, "mtbf": 4000, "mttr": mttr} for mttr in (100, 400, 250)], [5, 12], time_unit="s")
# Lots of 30 at cycle 1 and of 10 at cycle 2, with two changeovers of 5 in each round.
MIXED = Line(
    [{"cycle_time": 1, "cycle_times": {"B": 2}, "changeover": 5}],
    [],
    products=[{"name": "A", "lot": 30}, {"name": "B", "lot": 10}],
)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_a_factor_multiplies_each_stations_own_number():
    result = sweep(LINE, {"all.mttr": "0.5x:1.5x:0.5x"}, method="decomposition")
    assert result.varied == ("all.mttr.factor",) and result["all.mttr.factor"].tolist() == [0.5, 1, 1.5]
    halved = replace(LINE, machines=[{"cycle_time": 55, "mtbf": 4000, "mttr": mttr} for mttr in (50, 200, 125)])
    assert result["throughput"][0] == pytest.approx(evaluate(halved, "decomposition").throughput)


def test_scaled_capacities_are_rounded_and_never_taken_for_sizes():
    result = sweep(LINE, {"all.capacity": "0x:3x:0.5x"}, method="decomposition")
    assert result["space"].tolist() == [0, 3 + 6, 17, 8 + 18, 34, 13 + 30, 51]


def test_scaling_all_lots_keeps_the_mix():
    result = sweep(MIXED, {"all.lot": "0.5x,2x"})
    assert result["throughput"] == pytest.approx([20 / 35, 80 / 110], rel=1e-3) and not result.warnings


@pytest.mark.parametrize(
    ("vary", "shares"), [({"B.lot": "10,30"}, "50% to 75%"), ({"all.lot": 20}, "50%"), ({"all.lot": "0.05x"}, "67%")]
)
def test_lots_that_change_the_mix_say_so(vary, shares):
    with pytest.warns(UserWarning, match=f"product mix: A is {shares} of the parts, and 75% today"):
        sweep(MIXED, vary)


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"all.mttr": "1x,2"}, "vary all.mttr: .* mixes factors and values"),
        ({"all.mttr": "-1x:1x"}, "a factor is -1"),
        ({"all.lot": "2x"}, "no products"),
        ({"max_wip": "2x"}, "vary max_wip: .* nothing to multiply"),
    ],
)
def test_a_bad_factor_is_refused(vary, words):
    with pytest.raises(InputError, match=words):
        sweep(LINE, vary)


def test_factors_and_values_are_different_sweeps(tmp_path):
    sweep(LINE, {"all.mttr": "1x,2x"}, method="ddx", out=tmp_path / "points.csv")
    with pytest.raises(InputError, match="differs in its ranges"):
        sweep(LINE, {"all.mttr": "1,2"}, method="ddx", out=tmp_path / "points.csv")


def test_the_command_takes_factors(tmp_path):
    done = bufopt("sweep", saved(tmp_path, MIXED), "--vary", "A.lot=1x,2x")
    assert row(done.out, "A.lot.factor") and "Warning: These lots change the product mix" in done.out
