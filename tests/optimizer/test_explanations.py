"""An answer under each explanation of the measured figures."""

from dataclasses import replace

import pytest

from evaluator import Line, calibrate, simulate
from optimizer import Problem, optimize

pytestmark = pytest.mark.slow
#: It makes 0.87 parts a minute.
LINE = Line([{"cycle_time": 1, "mtbf": 40, "mttr": 3}] * 2, [0], measured_throughput=0.78)


def test_buffers_gain_more_if_the_loss_is_in_stops_and_a_target_may_be_missed():
    line = calibrate(LINE, n_jobs=1).line
    solution = optimize(line, Problem(min_throughput=0.83), n_jobs=1)
    outcomes = {outcome.explanation: outcome for outcome in solution.outcomes}
    assert [outcome.today for outcome in solution.outcomes] == pytest.approx([0.78] * 5, rel=0.007)
    assert outcomes["slower cycles"].gain < outcomes["most plausible"].gain < outcomes["more failures"].gain
    assert outcomes["slower cycles"].unmet == ("min_throughput",)
    assert outcomes["most plausible"].holds and outcomes["more failures"].holds
    slow = Line([{"cycle_time": 0.8696 / 0.78, "mtbf": 40, "mttr": 3}] * 2, solution.capacities)
    assert outcomes["slower cycles"].proposed == pytest.approx(simulate(slow, n_jobs=1).throughput, rel=0.01)
    assert solution.line.measured_throughput is None


def test_the_answer_is_that_of_the_line_as_given_and_keeps_its_upgrades():
    line = replace(LINE, upgrades=[{"name": "Spares", "cost": 5, "set": {"M1.mttr": 1}}])
    problem = Problem(max_space=4, budget=5)
    solution, plain = (
        optimize(line, problem, n_jobs=1),
        optimize(replace(line, measured_throughput=None), problem, n_jobs=1),
    )
    assert (solution.line, solution.upgrades, plain.outcomes) == (plain.line, ("Spares",), ())
    assert all(outcome.holds and outcome.gain > 0.05 for outcome in solution.outcomes)
    assert "disagrees" in str(solution) and solution.to_dict()["outcomes"][0]["holds"]


def test_a_line_that_agrees_needs_no_explanation_and_one_that_has_none_says_so():
    assert optimize(replace(LINE, measured_throughput=0.87), Problem(max_space=4), n_jobs=1).outcomes == ()
    solution = optimize(replace(LINE, measured_throughput=2), Problem(max_space=4), n_jobs=1)
    assert not solution.outcomes and "cannot be calibrated" in solution.notes[-1]


def test_a_limit_on_the_output_of_a_period_is_tried_too():
    solution = optimize(LINE, Problem(min_output=420, period=500, service_level=0.9), n_jobs=1)
    assert {outcome.unmet for outcome in solution.outcomes} == {("min_output",)}
