"""Limits that must hold on a share of the plausible lines, against lines that are drawn here."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from evaluator import InputError, Line, evaluate, evaluate_scaled
from optimizer import InfeasibleError, Problem, optimize, pareto_front

ERRORS = np.array([0.1, 0.8, 0.1, 0.3])
LINE = Line(
    [{"cycle_time": 1, "mtbf": 60, "mttr": 5, "mtbf_error": error, "mttr_error": error} for error in ERRORS],
    [6, 6, 6],
)
QUICKLY = {"evaluation": "decomposition", "verify": False, "n_jobs": 1}


def drawn(capacities, count=4000):
    factors = np.exp(np.log1p(ERRORS) / 1.96 * np.random.default_rng(1).normal(size=(2, count, 4)))
    return evaluate_scaled(LINE, [capacities], *factors, "decomposition", 1)


@pytest.mark.slow
def test_the_least_space_that_is_safe_and_what_the_safety_costs():
    found = optimize(LINE, Problem(min_throughput=0.78, confidence="90%"), **QUICKLY)
    assert 0.9 <= found.chance == pytest.approx((drawn(found.capacities).throughput >= 0.78).mean(), abs=0.015)
    space = int(found.space) - 2
    smaller = [(a, b, space - a - b) for a, b in itertools.product(range(0, space, 2), repeat=2) if a + b <= space]
    assert max((drawn(design, 1000).throughput >= 0.78).mean() for design in smaller) < 0.9
    plain = optimize(LINE, Problem(min_throughput=0.78), **QUICKLY)
    assert found.safety_places == found.space - plain.space > 0
    assert f"The safety costs {found.safety_places} places" in " ".join(found.advice)
    assert plain.chance == pytest.approx((drawn(plain.capacities).throughput >= 0.78).mean(), abs=0.02)
    assert found.performance.throughput == evaluate(found.line, "decomposition").throughput


def test_several_limits_hold_together():
    found = optimize(LINE, Problem(min_throughput=0.76, max_wip=12, confidence=0.8), alternatives=False, **QUICKLY)
    lines = drawn(found.capacities)
    assert 0.8 <= found.chance == pytest.approx(((lines.throughput >= 0.76) & (lines.wip <= 12)).mean(), abs=0.02)
    assert found.chance < (lines.throughput >= 0.76).mean()


@pytest.mark.slow
def test_an_own_function_is_held_to_the_confidence():
    problem = Problem(min_throughput=0.76, confidence=0.9)
    options = QUICKLY | {"evaluation": lambda line: evaluate(line, "decomposition").throughput, "alternatives": False}
    found = optimize(LINE, problem, **options)
    assert 0.87 <= (drawn(found.capacities).throughput >= 0.76).mean() <= 0.95


@pytest.mark.slow
def test_the_check_by_simulation_moves_the_sample():
    found = optimize(LINE, Problem(min_throughput=0.78, confidence=0.9), evaluation="decomposition", alternatives=False)
    scaled = drawn(found.capacities).throughput * found.verified.throughput / found.performance.throughput
    assert 0.9 <= found.chance == pytest.approx((scaled >= 0.78).mean(), abs=0.015)


@pytest.mark.slow
def test_upgrades_are_chosen_under_the_confidence():
    line = replace(LINE, upgrades=[{"name": "Spares", "cost": 11, "set": {"M2.mttr": 2}}])
    plain, safe = (
        optimize(line, Problem(min_throughput=0.81, place_cost=1, confidence=confidence), **QUICKLY)
        for confidence in (None, 0.95)
    )
    assert (plain.upgrades, safe.upgrades) == ((), ("Spares",)) and safe.chance >= 0.95 > plain.chance


@pytest.mark.slow
def test_a_front_has_a_band_and_keeps_the_confidence():
    problem = Problem(max_space=30, min_throughput=0.76, confidence=0.9)
    for point in pareto_front(LINE, problem, against="space", points=4, search="exchange", **QUICKLY).solutions:
        spread = point.throughput_range
        ends = np.quantile(drawn(point.capacities).throughput, [0.025, 0.975])
        assert point.chance >= 0.9 and (spread.low, spread.high) == pytest.approx(ends, rel=0.01)


@pytest.mark.slow
def test_a_target_that_only_the_given_line_reaches_is_refused():
    assert optimize(LINE, Problem(min_throughput=0.9), **QUICKLY).chance < 0.6
    with pytest.raises(InfeasibleError, match="confidence of 90%") as caught:
        optimize(LINE, Problem(min_throughput=0.9, confidence=0.9), **QUICKLY)
    assert caught.value.nearest == pytest.approx(np.quantile(drawn([10**5] * 3).throughput, 0.1), rel=0.006)


@pytest.mark.parametrize("confidence", [0, 1, 90, "ninety", True, float("nan")])
def test_a_confidence_is_a_share(confidence):
    with pytest.raises(InputError, match=r"confidence is .* such as 0\.9"):
        Problem(confidence=confidence)
