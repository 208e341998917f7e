"""The search on a simulated line, against enumeration on exact chains and long runs."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from evaluator import InputError, Line, evaluate_many, simulate, simulate_many
from evaluator.simulation import can_deadlock, trials
from optimizer import Problem, optimize, pareto_front
from optimizer.evaluators.simulated import Simulated
from optimizer.search import fronts
from tests.support.allocation import every_design, values
from tests.support.simulated_lines import link, rework_line, station

# Its exact chain is small, and the best split is far from even.
CHAIN = Line(
    [{"p": 0.01, "r": 0.2}, {"p": 0.04, "r": 0.15}, {"p": 0.03, "r": 0.12}],
    [{"capacity": 11, "max": 18}, {"capacity": 5, "max": 18}],
    model="synchronous",
)
CREWED = Line(
    [station(cycle, crew="Fitters") for cycle in (0.7, 1, 1, 0.8)], [9, 3, 3], crews={"Fitters": 1}, time_unit="min"
)
QUICK = {"evaluation": "simulation", "verify": False, "alternatives": False, "n_jobs": 1}


@pytest.fixture(autouse=True)
def short_trials(monkeypatch):
    """These lines fail often and briefly, so a fraction of the usual length will do."""
    shorter = replace(trials.PARAMS, fewest_parts=40_000, ample_parts=60_000, least_seconds=0.002)
    monkeypatch.setattr(trials, "PARAMS", shorter)
    monkeypatch.setattr(fronts.Params, "fewest_gaps", 4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "loss"),
    [
        (Problem(objective="throughput", max_space=20), 0.002),
        (Problem(objective="throughput", max_wip=11), 0.008),
        (Problem(objective="space", min_throughput=0.7), 0.12),
        (Problem(objective="profit", revenue=100, space_cost=0.1, holding_cost=0.3), 0.002),
        (Problem(objective="throughput", max_space=20, max_buffers=1), 0.002),
    ],
)
def test_it_comes_close_to_the_optimum_of_the_exact_chain(problem, loss):
    found = optimize(CHAIN, problem, **QUICK)
    best = values(CHAIN, problem, every_design(CHAIN), "exact").max()
    # Without the check, a limit holds only to within the noise of the search's runs.
    eased = replace(problem, max_wip=problem.max_wip and 11.2, min_throughput=problem.min_throughput and 0.696)
    assert values(CHAIN, eased, [found.capacities], "exact")[0] >= best - loss * abs(best)
    assert not found.unmet


@pytest.mark.slow
def test_with_a_crew_no_exchange_gains_and_the_figures_are_fresh():
    found = optimize(CREWED, Problem(max_space=15), n_jobs=1)
    steps = np.eye(3, dtype=int)
    rivals = [found.capacities + 2 * (up - down) for up, down in itertools.permutations(steps, 2)]
    rivals = [design for design in rivals if design.min() >= 0]
    own, *others = simulate_many(CREWED, [found.capacities, *rivals], parts=6000, seed=9, n_jobs=1).throughput
    assert own > 0.998 * max(others)
    assert found.evaluations < 80
    assert found.performance.throughput != found.verified.throughput


@pytest.mark.slow
def test_with_operators_the_places_go_to_the_slow_stations():
    machines = [station(cycle, operator="Cell", manual_time=0.2) for cycle in (0.5, 0.5, 1, 1)]
    line = Line(machines, [10, 3, 2], crews={"Cell": 1})
    designs = [x for x in itertools.product(range(0, 16, 3), repeat=3) if sum(x) == 15]
    found = optimize(line, Problem(max_space=15), **QUICK | {"max_evaluations": 200})
    own, *others = simulate_many(line, [found.capacities, *designs], parts=3000, seed=9, n_jobs=1).throughput
    assert own > 0.995 * max(others)


@pytest.mark.slow
def test_the_answer_depends_on_the_seed_and_not_on_the_cores():
    one, two, other = (
        optimize(CREWED, Problem(max_space=15), **QUICK | options) for options in ({}, {"n_jobs": 2}, {"seed": 1})
    )
    assert (one.capacities, one.objective_value) == (two.capacities, two.objective_value)
    assert one.objective_value != other.objective_value


def test_a_conveyor_is_kept_short_where_its_length_costs_throughput():
    buffers = [link(1, 2, 4, travel_per_place=0.6), link(2, 1, 2, pallets=2, min=2, max=2)]
    found = optimize(Line([station(), station()], buffers), Problem(max_space=200), **QUICK)
    assert found.capacities == (1, 2)


@pytest.mark.slow
def test_pallets_are_chosen_with_the_places():
    buffers = [link(1, 2, 4), link(2, 3, 4), link(3, 1, 4, pallets=2, max_pallets=30, name="Back")]
    line = Line([station()] * 3, buffers)
    found = optimize(line, Problem(max_space=12), **QUICK)
    rates = {
        count: simulate(line.with_capacities(found.capacities, pallets={"Back": count}), parts=5000).throughput
        for count in range(2, 15)
    }
    assert rates[found.pallets["Back"]] > 0.995 * max(rates.values())


def test_the_one_place_that_keeps_a_merge_from_waiting_is_not_given_up():
    buffers = [
        link(1, 2, 6, priority=2),
        link(2, 3, 6, share=0.9),
        link(2, 4, 6, share=0.1),
        link(4, 2, 6, priority=1, travel_time=4),
    ]
    line = Line([station(), station(), station(), {"cycle_time": 1}], buffers)
    assert optimize(line, Problem(max_space=24), **QUICK).capacities[3] >= 2


@pytest.mark.slow
def test_space_that_gains_nothing_is_not_spent():
    line = Line([station(0.3), station(), station(0.3)], [500, 500])
    found = optimize(line, Problem(max_space=1000), **QUICK)
    assert found.space < 100
    assert found.objective_value == pytest.approx(0.8, rel=0.01)


@pytest.mark.slow
def test_a_fluid_has_no_critical_path_and_is_probed():
    line = Line([station(0.5), station(), station()], [10, 2], model="continuous")
    first, second = optimize(line, Problem(max_space=12), **QUICK).capacities
    assert second >= 8 >= 2 * first


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "reason"), [({"time_limit": 0}, "time_limit"), ({"max_evaluations": 35}, "budget")])
def test_a_search_that_is_stopped_returns_its_best_guess(stop, reason):
    found = optimize(CREWED, Problem(max_space=15, max_wip=12), **QUICK | stop)
    assert found.stopped == reason
    assert found.evaluations <= 35
    assert found.space <= 15


def test_ctrl_c_returns_the_best_guess(monkeypatch):
    gradient, calls = Simulated.gradient, itertools.count()

    def interrupted(*arguments):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return gradient(*arguments)

    monkeypatch.setattr(Simulated, "gradient", interrupted)
    found = optimize(CREWED, Problem(max_space=15), n_jobs=1)
    assert (found.stopped, found.verified) == ("interrupted", None)
    assert found.capacities[0] < 5


@pytest.mark.slow
def test_a_design_that_could_deadlock_is_not_advised():
    line = rework_line()
    found = optimize(line, Problem(min_throughput=0.2), **QUICK)
    assert not can_deadlock(line, [found.capacities])[0]
    # No run of any length would fill a loop this large, but nothing rules it out.
    roomy = rework_line(returning_first=False, capacity=400)
    fixed = replace(roomy, buffers=[replace(buffer, min=400, max=400) for buffer in roomy.buffers])
    with pytest.raises(InputError, match="deadlock"):
        optimize(fixed, Problem(), **QUICK)


@pytest.mark.slow
def test_a_front_lies_close_to_that_of_the_exact_chain():
    front = pareto_front(CHAIN, Problem(max_space=30), points=8, evaluation="simulation", verify=False, n_jobs=1)
    everything = evaluate_many(CHAIN, [x for x in every_design(CHAIN) if x.sum() <= 30], "exact", n_jobs=1)
    found = evaluate_many(CHAIN, [point.capacities for point in front.solutions], "exact", n_jobs=1)
    best = [everything.throughput[everything.wip <= wip + 1e-9].max() for wip in found.wip]
    assert len(best) >= 6
    assert (found.throughput > 0.99 * np.array(best)).all()
