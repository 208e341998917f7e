"""A search function of a user's own."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from evaluator import InputError, Line, evaluate_many
from optimizer import Problem, optimize

LINE = Line([{"cycle_time": 1, "mtbf": 50, "mttr": mttr} for mttr in (2, 6, 5)], [{"capacity": 3, "max": 10}] * 2)
QUICKLY = {"evaluation": "ddx", "verify": False, "n_jobs": 1}


def enumeration(task):
    designs = np.array(list(itertools.product(*(range(x.low, x.high + 1) for x in task.variables))))
    task.evaluate(designs[task.fits(designs)])


def endless_walk(task):
    design = task.start
    while True:
        task.evaluate(design)
        design = np.clip(design + task.random.integers(-1, 2, len(design)), task.low, task.high)


def test_it_gets_the_limits_and_the_report():
    problem = Problem(max_space=12, max_wip=7)
    found, proved = (optimize(LINE, problem, search=search, **QUICKLY) for search in (enumeration, "exhaustive"))
    assert (found.capacities, found.status, found.baseline.capacities) == (proved.capacities, "best_found", (3, 3))


def test_scores_are_those_of_the_evaluator_and_a_repeat_costs_nothing():
    scores = []
    search = lambda task: scores.extend(task.evaluate([[1, 2], [8.8, 99]]) for _ in range(2))  # noqa: E731
    found = optimize(LINE, Problem(min_throughput=0.83), search=search, **QUICKLY)
    rates = evaluate_many(LINE, [[1, 2], [9, 10]], "ddx").throughput
    assert scores[1].metrics["throughput"] == pytest.approx(rates)
    assert scores[1].merit.tolist() == [-3, -19]
    assert scores[1].violation == pytest.approx([1 - rates[0] / 0.83, 0])
    # The third is the baseline.
    assert (found.capacities, found.evaluations) == ((9, 10), 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limit", "stopped"), [({"max_evaluations": 9}, "budget"), ({"time_limit": 0}, "time_limit"), ({}, "finished")]
)
def test_a_search_that_never_returns_is_ended(limit, stopped):
    first, second = (optimize(LINE, Problem(max_space=6), search=endless_walk, **QUICKLY | limit) for _ in range(2))
    assert first == second and first.stopped == stopped
    assert first.space <= 6 and first.evaluations <= limit.get("max_evaluations", 49)


def test_it_chooses_decisions_and_upgrades_too():
    decisions = [{"vary": "M2.mttr", "values": [6, 3], "costs": [0, 8]}]
    line = replace(LINE, decisions=decisions, upgrades=[{"name": "Spares", "cost": 9, "set": {"M3.mttr": 2}}])
    problem = Problem(budget=12, place_cost=1, tolerance=0)
    found, proved = (optimize(line, problem, search=search, **QUICKLY) for search in (enumeration, "exhaustive"))
    assert found.line == proved.line and found.changes


def test_its_answer_is_corrected_by_the_check():
    def flattering(line):
        return 1.03 * evaluate_many(line, [line.capacities], "ddx").throughput[0]

    unchecked, found = (
        optimize(LINE, Problem(min_throughput=0.84), search=enumeration, evaluation=flattering, verify=verify, n_jobs=1)
        for verify in (False, True)
    )
    assert found.verified.throughput >= 0.84 and found.space > unchecked.space


def test_a_search_that_misses_the_limits_does_not_make_them_impossible():
    found = optimize(LINE, Problem(min_throughput=0.83), search=lambda task: task.evaluate(task.low), **QUICKLY)
    assert found.unmet == ("min_throughput",)


@pytest.mark.parametrize(
    ("search", "message"),
    [(lambda task: None, "evaluated no design"), (lambda task: task.evaluate([1, 2, 3]), "rows of 2 finite numbers")],
)
def test_a_mistake_in_it_gets_a_remedy(search, message):
    with pytest.raises(InputError, match=message):
        optimize(LINE, Problem(max_space=6), search=search, **QUICKLY)
