import pytest

from evaluator import InputError, Line
from optimizer import Problem, optimize

MACHINES = [{"cycle_time": 1, "mtbf": 100, "mttr": 10}] * 3


def line(buffers=None, **settings):
    return Line(MACHINES, buffers, **settings)


def test_a_problem_survives_its_table():
    problem = Problem("profit", revenue=3.5, min_throughput="55/h", max_group_space={"cell": 20}, max_buffers=2)
    assert Problem.from_dict(problem.to_dict()) == problem


@pytest.mark.parametrize(
    ("fields", "objective"),
    [({}, "throughput"), ({"min_throughput": 1}, "space"), ({"revenue": 2, "min_throughput": 1}, "profit")],
)
def test_the_objective_is_inferred(fields, objective):
    assert Problem(**fields).resolved(line()).objective == objective


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("min_throughput", "30/h", 0.5),
        ("min_throughput", "30 parts per hour", 0.5),
        ("min_throughput", "30 JPH", 0.5),
        ("min_throughput", "0.01/s", 0.6),
        ("min_throughput", "0.7", 0.7),
        ("max_lead_time", "1.5 h", 90),
        ("max_lead_time", "90s", 1.5),
        ("holding_cost", "6/h", 0.1),
    ],
)
def test_units_are_turned_into_the_lines(key, text, value):
    assert getattr(Problem(**{key: text}).resolved(line(time_unit="min")), key) == pytest.approx(value)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"max_spcae": 3}, "did you mean 'max_space'"),
        ({"objective": "thruput"}, "did you mean 'throughput'"),
        ({"max_space": -1}, "max_space is -1"),
        ({"max_wip": float("nan")}, "finite"),
        ({"min_throughput": "-5/h"}, "at least 0"),
        ({"min_throughput": "55/fortnight"}, "such as '55/h'"),
        ({"max_lead_time": "20/h"}, "such as '20 min'"),
        ({"min_throughput": "55/h"}, "no time unit"),
        ({"max_buffers": 1.5}, "whole number"),
        ({"max_group_space": 5}, "table of group names"),
        ({"max_group_space": {"cell": 5}}, "no buffer has a group"),
        ({"min_population": 9, "max_population": 3}, "lower the first"),
        ({"max_population": 3}, "not a closed loop"),
        ({"objective": "profit"}, "revenue is missing"),
        ({}, "give max_space"),
        ({"revenue": 5}, "give space_cost"),
    ],
)
def test_a_bad_problem_says_what_to_do(table, words):
    with pytest.raises(InputError, match=words):
        optimize(line(problem=table))


def test_faults_are_reported_together():
    with pytest.raises(InputError) as caught:
        Problem.from_dict({"max_space": -1, "max_wip": "much", "colour": 1})
    assert len(caught.value.faults) == 3


@pytest.mark.parametrize(
    "options",
    [{"search": "exhaustiv"}, {"evaluation": "guess"}, {"seed": -1}, {"n_jobs": 0}, {"max_evaluations": 0}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        optimize(line(), Problem(max_space=5), **options)
