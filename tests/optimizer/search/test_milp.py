"""A user's own Pyomo constraints are honoured or refused, never dropped; and a search says how it ended."""

import itertools
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

from evaluator import InputError, Line
from optimizer import InfeasibleError, Problem, optimize
from optimizer.search import highs, pyomo_model

LINE = Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10}] * 4)
PEAK = np.array([3, 9, 6])
DESIGNS = np.array([design for design in np.ndindex(19, 19, 19) if sum(design) <= 18])


def bowl(sizes):
    return 1 - ((np.asarray(sizes) - PEAK) ** 2 @ [1.0, 1.1, 1.3]) / 1e4


def run(constraints, problem=None, **options):
    options = {"evaluation": lambda line: bowl(line.capacities), "search": "milp", "verify": False} | options
    return optimize(LINE, problem or Problem(max_space=18), constraints=constraints, n_jobs=1, **options)


def sizes(model):
    return list(model.capacity.values())


def added(**makers):
    """A function that adds the components to the model under these names, and returns nothing."""

    def add(model):
        for name, make in makers.items():
            model.add_component(name, make(model))

    return add


def either(model):
    return Disjunction(expr=[[model.capacity["B2"] <= 2], [model.capacity["B2"] >= 13, model.capacity["B1"] == 1]])


def implication(model):
    model.large, model.small = Disjunct(), Disjunct()
    model.large.rule = pyo.Constraint(expr=model.capacity["B2"] >= 8)
    model.small.rule = pyo.Constraint(expr=model.capacity["B2"] <= 7)
    model.one = Disjunction(expr=[model.large, model.small])
    return pyo.lnot(model.large.indicator_var)


def with_domain(domain):
    return lambda model: setattr(model.capacity["B2"], "domain", domain)


HONOURED = {
    "upper bound": (lambda m: m.capacity["B2"].setub(4), lambda a, b, c: b <= 4),
    "lower bound": (lambda m: m.capacity["B1"].setlb(7), lambda a, b, c: a >= 7),
    "wider bound": (lambda m: m.capacity["B1"].setub(None), lambda a, b, c: a >= 0),
    "fixed": (lambda m: m.capacity["B3"].fix(2), lambda a, b, c: c == 2),
    "fixed absence": (lambda m: m.exists["B1"].fix(0), lambda a, b, c: a == 0),
    "domain": (with_domain(pyo.Binary), lambda a, b, c: b <= 1),
    "real domain": (lambda m: [with_domain(pyo.Reals)(m), 2 * m.capacity["B2"] >= 21], lambda a, b, c: b >= 11),
    "disjunction": (added(either=either), lambda a, b, c: (b <= 2) | ((b >= 13) & (a == 1))),
    "returned in a list": (lambda m: [either(m)], lambda a, b, c: (b <= 2) | ((b >= 13) & (a == 1))),
    "logic": (implication, lambda a, b, c: b <= 7),
    "huge": (lambda m: [1e15 * sizes(m)[0] <= 1e15, sizes(m)[1] <= 5], lambda a, b, c: (a <= 1) & (b <= 5)),
    "tiny": (lambda m: 1e-12 * m.capacity["B2"] <= 5e-12, lambda a, b, c: b <= 5),
    "nested": (lambda m: {"all": [(x <= 4 for x in sizes(m)), True]}, lambda a, b, c: (a <= 4) & (b <= 4) & (c <= 4)),
    "range": (lambda m: [(5, m.capacity["B1"], 6)], lambda a, b, c: (a >= 5) & (a <= 6)),
    "a name of ours": (added(cuts=lambda m: pyo.Constraint(expr=sizes(m)[0] >= 8)), lambda a, b, c: a >= 8),
    "own variable": (
        added(
            racks=lambda m: pyo.Var(domain=pyo.Integers),
            whole=lambda m: pyo.Constraint(expr=m.capacity["B2"] == 4 * m.racks),
        ),
        lambda a, b, c: b % 4 == 0,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("constraints", "keeps"), HONOURED.values(), ids=HONOURED)
def test_the_answer_is_the_best_design_that_keeps_the_constraints(constraints, keeps):
    found = run(constraints)
    assert keeps(*found.capacities) and found.stopped == "finished"
    assert found.objective_value == pytest.approx(bowl(DESIGNS[keeps(*DESIGNS.T)]).max(), abs=1e-9)


def on_a_copy(model):
    copy = model.clone()
    copy.rule = pyo.Constraint(expr=copy.capacity["B1"] <= 1)
    return copy.rule


def replaced(model):
    model.del_component("capacity")
    model.capacity = pyo.Var(["B1"], bounds=(0, 1))


def lone_disjunct(model):
    model.alone = Disjunct()
    model.alone.rule = pyo.Constraint(expr=model.capacity["B1"] <= 1)


def unbounded_disjunction(model):
    model.free = pyo.Var()
    return Disjunction(expr=[[model.free <= sizes(model)[0]], [model.free >= 5]])


REFUSED = {
    "not linear": lambda m: m.capacity["B1"] * m.capacity["B2"] <= 4,
    "differ too much": lambda m: [sizes(m)[0] <= 1e15 * m.exists["B2"], sizes(m)[1] <= 5],
    "not finite": lambda m: float("nan") * sizes(m)[0] <= 1,
    "is an objective": added(mine=lambda m: pyo.Objective(expr=m.capacity["B1"])),
    "is a SOSConstraint": added(one=lambda m: pyo.SOSConstraint(var=m.capacity, sos=1)),
    "has gaps": with_domain(pyo.RangeSet(0, 12, 4)),
    "is no constraint": lambda m: m.capacity["B1"] - 5,
    "plainly False": lambda m: [len(m.capacity) > 5],
    "cannot be used": lambda m: m.capacity["B1"] < 5,
    "another model": on_a_copy,
    "copy none": lambda m: m.clone().capacity["B1"] <= 1,
    "only add to it": replaced,
    "no effect": lone_disjunct,
    "cannot be made linear": unbounded_disjunction,
}


@pytest.mark.parametrize(("reason", "constraints"), REFUSED.items(), ids=REFUSED)
def test_what_cannot_be_honoured_is_refused(reason, constraints):
    with pytest.raises(InputError, match=f"constraints: .*{reason}"):
        run(constraints)


@pytest.mark.parametrize(
    "constraints",
    [lambda m: m.capacity["B1"].setlb(19), lambda m: m.capacity["B1"].fix(2.5), lambda m: 2 * sum(sizes(m)) == 7],
)
def test_constraints_that_no_design_keeps_say_so(constraints):
    with pytest.raises(InfeasibleError, match="your own constraints"):
        run(constraints)


def test_a_buffer_without_a_limit_can_be_as_large_as_a_constraint_asks():
    found = run(lambda m: m.capacity["B2"] >= 5000, Problem(min_throughput=0.5), evaluation=lambda line: 1.0)
    assert found.capacities == (0, 5000, 0)


@pytest.mark.parametrize(("least", "size"), [(5, 5), (6, 8)])
def test_a_constraint_holds_where_batches_leave_only_some_sizes(least, size):
    line = Line([{"cycle_time": 1, "batch": 4}] * 2, [{"min": 5}])
    options = {"evaluation": lambda line: 1.0, "verify": False, "constraints": lambda m: m.capacity["B1"] >= least}
    assert optimize(line, Problem(min_throughput=0.5), **options).capacities == (size,)


@pytest.mark.slow
@pytest.mark.parametrize("problem", [Problem(max_space=30), Problem(min_throughput=0.74), Problem(max_wip=12)])
def test_the_checked_answer_and_its_alternatives_keep_the_constraints(problem):
    found = optimize(LINE.with_capacities([6, 10, 6]), problem, constraints=lambda model: sizes(model)[1] <= 3)
    assert found.verified and all(each.capacities[1] <= 3 for each in (found, *found.alternatives))
    assert not found.keep_today


def test_a_line_without_buffers_has_one_design():
    options = {"evaluation": lambda line: 1.0, "verify": False, "constraints": lambda model: None}
    assert optimize(Line([{"cycle_time": 1}]), Problem(max_space=5), **options).capacities == ()


def test_a_proposal_that_breaks_a_constraint_is_caught_whatever_the_solver_says(monkeypatch):
    solve = pyomo_model.maximize
    monkeypatch.setattr(
        pyomo_model, "maximize", lambda worth, variables, rows, time: solve(worth, variables, rows[1:], time)
    )
    with pytest.raises(InputError, match=r"capacity\[B2\] +<= +4: the solver cannot keep it"):
        run(lambda model: model.capacity["B2"] <= 4)


@pytest.mark.parametrize(
    ("limit", "stopped"),
    [({"max_evaluations": 1}, "budget"), ({"max_evaluations": 10}, "budget"), ({"time_limit": 0}, "time_limit")],
)
def test_a_search_that_is_cut_short_keeps_the_constraints_and_uses_the_space(limit, stopped):
    found = run(lambda model: model.capacity["B1"] == 2 * model.capacity["B3"] + 1, **limit)
    first, _, last = found.capacities
    assert (first, found.stopped) == (2 * last + 1, stopped) and found.space >= 15


def during_solve(monkeypatch, number, action):
    """From the solve of this number on, call `action` with the solver just before it runs."""
    solves, run_solver = [], highspy.Highs.run

    def patched(solver):
        solves.append(solver)
        if len(solves) >= number:
            action(solver)
        return run_solver(solver)

    monkeypatch.setattr(highspy.Highs, "run", patched)


def test_ctrl_c_in_the_first_solve_is_no_proof_that_there_is_no_design(monkeypatch):
    during_solve(monkeypatch, 1, lambda _: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        run(lambda model: model.capacity["B2"] <= 4)


def test_ctrl_c_in_a_later_solve_is_not_called_finished(monkeypatch):
    during_solve(monkeypatch, 3, lambda _: signal.raise_signal(signal.SIGINT))
    found = run(lambda model: model.capacity["B2"] <= 4)
    assert found.stopped == "interrupted" and found.capacities[1] <= 4


@pytest.mark.parametrize("number", [1, 3])
def test_a_solve_that_fails_is_neither_a_proof_nor_an_end(number, monkeypatch):
    def fail(solver):
        monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kSolveError)

    during_solve(monkeypatch, number, fail)
    with pytest.raises(ArithmeticError, match="Solve error"):
        run(lambda model: model.capacity["B2"] <= 4)


def test_all_tries_of_one_solve_share_a_deadline(monkeypatch):
    clock, limits = itertools.count(step=4), []
    monkeypatch.setattr(highs, "time", SimpleNamespace(perf_counter=lambda: next(clock)))
    monkeypatch.setattr(highspy.Highs, "run", lambda solver: limits.append(solver.getOptionValue("time_limit")[1]))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1))
    with pytest.raises(ArithmeticError):
        highs.maximize(model.x, [model.x], [], seconds=10)
    assert limits == [6, 2]


@pytest.mark.slow
def test_searches_in_threads_give_the_same_answers_and_leave_the_streams_alone(monkeypatch):
    rules = [either, implication, None, lambda model: model.capacity["B2"].setub(4)]
    alone, streams = [run(rule).capacities for rule in rules], set()
    during_solve(monkeypatch, 1, lambda _: streams.add(sys.stdout))
    with ThreadPoolExecutor(len(rules)) as threads:
        assert [found.capacities for found in threads.map(run, rules, timeout=300)] == alone
    assert streams == {sys.stdout}
