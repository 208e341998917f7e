"""What a simulated line tells a search beside its figures."""

import numpy as np
import pytest

from evaluator import Line, evaluate, simulate, simulate_many
from evaluator.simulation import Trials, can_deadlock, surrogate_line, unreliable_gradients
from tests.support.simulated_lines import link, rework_line, station

FAILING = {"mtbf": 60, "mttr": 8}
CREWED = Line([station(cycle, **FAILING, crew="A") for cycle in (0.8, 0.9, 1, 1)], [6, 6, 6], crews={"A": 1})


@pytest.mark.slow
@pytest.mark.parametrize("line", [CREWED, Line([station(**FAILING)] * 4, [30, 30, 30])])
def test_short_runs_give_the_worth_of_a_place_without_bias(line):
    runs = Trials(line).traced(line, 0.1, range(20), n_jobs=1)
    steps = np.array(line.capacities) // 4 * np.eye(3, dtype=int)
    more, less = (simulate_many(line, line.capacities + x, parts=15_000).throughput for x in (steps, -steps))
    slopes = np.log(more / less) / (2 * steps.diagonal())
    assert np.mean([run.gradient.places for run in runs], axis=0) == pytest.approx(slopes, abs=0.3 * slopes.max())


def test_only_a_merge_makes_the_worth_doubtful():
    assert np.flatnonzero(unreliable_gradients(rework_line())).tolist() == [0, 4]
    assert not unreliable_gradients(CREWED).any()


@pytest.mark.parametrize(
    "line",
    [
        CREWED,
        Line(
            [station(cycle_times={"B": 1.2}, changeover=5), station(), station(changeover=3)],
            [8, 8],
            products=[{"name": "A", "lot": 60}, {"name": "B", "lot": 40}],
        ),
        Line([station(0.8), station(shifts="00:00-12:00")], [10], time_unit="min"),
    ],
)
def test_a_stand_in_decomposes_and_makes_about_as_much(line):
    expected = simulate(line, precision=0.01).throughput
    assert evaluate(surrogate_line(line), "decomposition").throughput == pytest.approx(expected, rel=0.1)


def test_each_design_may_have_pallets_of_its_own():
    line = Line([station()] * 2, [link(1, 2, 3), link(2, 1, 3, pallets=2)])
    assert can_deadlock(line, [[3, 3], [3, 3]], np.array([[0, 7], [0, 8]])).tolist() == [False, True]
