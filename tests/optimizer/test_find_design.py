"""Each objective and each kind of limit, against the enumeration of every design."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from evaluator import Line, evaluate, evaluate_many, throughput_ceiling
from optimizer import InfeasibleError, Problem, optimize
from tests.support.allocation import KINDS, every_design, plant, question, values, with_buffers


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("search", "loss"), [("exhaustive", 2e-7), ("exchange", 2e-4), ("milp", 1e-3)])
def test_searches_reach_the_enumerated_optimum(kind, search, loss):
    rng = np.random.default_rng(KINDS.index(kind))
    line, problem = question(kind, plant(rng, 4, 14), rng, "ddx")
    best = values(line, problem, every_design(line), "ddx").max()
    found = optimize(line, problem, evaluation="ddx", search=search, verify=False)
    assert found.capacities in set(map(tuple, every_design(line).tolist()))
    assert values(line, problem, [found.capacities], "ddx")[0] >= best - loss * abs(best)
    assert found.status == ("optimal" if search == "exhaustive" else "best_found")


def exponential(*batches, most=None, **settings):
    machines = [{"rate": (1 + 0.1 * i) / batch, "batch": batch} for i, batch in enumerate(batches)]
    buffers = [{"max": most}] * (len(batches) - ("population" not in settings))
    return Line(machines, buffers, model="exponential", **settings)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["space limit", "least space", "least wip", "profit"])
def test_pruning_an_exact_chain_keeps_the_optimum(kind):
    line, problem = question(kind, exponential(1, 1, 1, most=12), np.random.default_rng(3), "exact")
    designs = every_design(line)
    found = optimize(line, problem, evaluation="exact", search="exhaustive")
    assert values(line, problem, [found.capacities], "exact")[0] == pytest.approx(
        values(line, problem, designs, "exact").max()
    )
    assert found.status == "optimal"
    assert found.verified.method == "exact"
    assert found.evaluations < len(designs)


@pytest.mark.slow
@pytest.mark.parametrize("search", ["exchange", "milp"])
def test_the_flat_steps_of_batches_are_crossed(search):
    line, problem = exponential(4, 2, 6, most=26, blocking="before_service"), Problem("throughput", max_space=27)
    found = optimize(line, problem, evaluation="exact", search=search)
    assert found.objective_value == pytest.approx(values(line, problem, every_design(line), "exact").max())
    assert found.space == 26


@pytest.mark.slow
@pytest.mark.parametrize("search", ["exhaustive", "exchange"])
def test_the_population_is_a_decision(search):
    line = exponential(1, 1, 1, most=3, population=2)
    best = max(
        evaluate(line.with_capacities(sizes, population), "exact").throughput
        for sizes in itertools.product(range(4), repeat=3)
        for population in range(1, sum(sizes) + 3)
        if sum(sizes) == 5
    )
    found = optimize(line, Problem(max_space=5, min_population=1), evaluation="exact", search=search)
    assert found.objective_value == pytest.approx(best)
    assert found.line.population == found.population != 2


def test_a_fixed_population_always_has_room():
    found = optimize(exponential(1, 1, 1, population=9), Problem(min_throughput=0.01), evaluation="exact")
    assert found.space == 7


@pytest.mark.slow
@pytest.mark.parametrize("search", ["auto", "exchange", "milp", "optuna"])
def test_no_place_is_spent_for_nothing(search):
    steady = Line([{"cycle_time": 1}] * 4)
    assert optimize(steady, Problem(max_space=500), search=search, verify=False, max_evaluations=300).space == 0


def test_buffers_stop_growing_once_the_bottleneck_is_shielded():
    line = Line([{"cycle_time": cycle, "mtbf": 50, "mttr": 2} for cycle in (1, 2, 1)])
    found = optimize(line, Problem(max_space=100_000), verify=False)
    assert found.space < 100
    assert found.objective_value == pytest.approx(throughput_ceiling(line).throughput, rel=1e-6)


def test_huge_capacities_take_few_evaluations():
    line = Line([{"cycle_time": 1, "mtbf": 1e5, "mttr": 1e4}] * 5)
    found = optimize(line, Problem(max_space=400_000), evaluation="ddx", verify=False)
    assert found.space > 399_900
    assert found.capacities[1] == pytest.approx(found.capacities[2], rel=0.01)
    assert found.objective_value > evaluate_many(line, [[100_000] * 4], "ddx").throughput[0]
    assert found.evaluations < 10_000


def test_one_machine_has_nothing_to_choose():
    found = optimize(Line([{"cycle_time": 2}]), Problem(max_space=5))
    assert (found.capacities, found.status, found.objective_value) == ((), "optimal", 0.5)


MILL = Line(
    [
        {"name": name, "cycle_time": cycle, "mtbf": 900, "mttr": 100}
        for name, cycle in [("Saw", 50), ("Mill", 60), ("Wash", 55)]
    ],
    time_unit="s",
)


def refusal(line, **fields):
    with pytest.raises(InfeasibleError) as caught:
        optimize(line, Problem(**fields), verify=False)
    return caught.value


def test_a_target_above_the_bottleneck_names_it():
    error = refusal(MILL, min_throughput="60/h")
    assert str(error) == "60 parts/h cannot be reached: Mill makes at most 54 parts/h, even with unlimited buffers."
    assert (error.limit, error.bottleneck, error.nearest) == ("min_throughput", "Mill", pytest.approx(54 / 3600))


def test_the_nearest_value_is_the_optimum_under_the_other_limits():
    error = refusal(MILL, min_throughput="53.9/h", max_space=4)
    assert error.nearest == pytest.approx(optimize(MILL, Problem(max_space=4), verify=False).objective_value)
    assert "max_space of 4 places" in str(error)


def test_limits_that_the_smallest_design_breaks():
    wide = with_buffers(MILL, min=[3, 4])
    assert (refusal(wide, max_space=5).limit, refusal(wide, max_space=5).nearest) == ("max_space", 7)
    assert refusal(wide, max_space=50, max_buffers=1).limit == "max_buffers"
    assert refusal(MILL, max_wip=0.5).nearest == pytest.approx(evaluate(MILL.with_capacities([0, 0])).wip)
    assert refusal(replace(MILL, buffers=None, population=30), max_space=10).nearest == 12
