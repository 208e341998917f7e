"""`optimize`: search, take back what gains nothing, check by simulation, and report."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from evaluator import Floats, InputError, Line, Performance
from optimizer.answer.solution import Solution
from optimizer.blackbox.box import Progress, Stop
from optimizer.blackbox.evaluators import Evaluation
from optimizer.check.verification import Verifier
from optimizer.job import Job
from optimizer.problem.choices import OPEN_ENDED, Choices
from optimizer.problem.goal import UNCONVERGED, UNUSABLE, Goal, evaluated_figures, goal_of
from optimizer.problem.infeasible import explain, no_design_runs
from optimizer.problem.spreading import is_open_ended, spread
from optimizer.problem.statement import Problem, problem_for
from optimizer.searches.solver import Answer, Solver
from optimizer.searches.table import search_named


def optimize(
    line: Line,
    problem: Problem | None = None,
    *,
    evaluation: Evaluation = "auto",
    search: str = "auto",
    verify: bool = True,
    seed: int = 0,
    n_jobs: int = -1,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    constraints: Callable[[Any], object] | None = None,
) -> Solution:
    """The best buffer sizes for `problem`, or for the line's own `[problem]`.

    `evaluation` is a method of `evaluate`, or a function of a `Line` that returns its throughput, a dict or a
    `Performance`. `search` is "auto", "exchange", "exhaustive", "milp" or "optuna". With `verify`, the answer is
    simulated, and limits are corrected until the simulated line meets them. `constraints` is called with the Pyomo
    model of the "milp" search, to add to it. `progress` is called with a short line of text.

    On Ctrl-C, after `time_limit` seconds or after `max_evaluations`, it returns the best design so far, marked as such.
    Raises `InfeasibleError` if no design meets the limits.
    """
    problem = problem_for(line, problem)
    goal, method = goal_of(Choices(line, problem), problem), search_named(search, constraints)
    _check_bounded(goal)
    job = Job(goal, problem, evaluation, seed, n_jobs, max_evaluations, time_limit, progress)
    solver = Solver(job.box, method, job.seed)
    with job.until_stopped():
        solver.solve(goal)
    answer = solver.answer(goal)
    if answer.figures[UNUSABLE]:
        raise no_design_runs()
    verifier = Verifier(job, solver, _baseline_design(job, answer))
    if verify and job.stopped != "interrupted":
        with job.until_stopped():
            verifier.verify(answer)
        answer = verifier.answer(answer)
    return _report(job, answer, verifier)


def _check_bounded(goal: Goal) -> None:
    kind, space_is_free = goal.objective.kind, not goal.objective.weights[: len(goal.choices)].any()
    if kind in ("throughput", "profit") and space_is_free and is_open_ended(goal) and not goal.minds_inventory:
        costs = "space_cost or holding_cost, or " * (kind == "profit")
        raise InputError(
            f"the most {kind} has no end, since nothing keeps the buffers below {OPEN_ENDED // 2:,} places; "
            f"give {costs}max_space, max_wip or max_lead_time, or a max for every buffer."
        )


def _baseline_design(job: Job, answer: Answer) -> Floats:
    """Today's design, or else the answer's space split evenly. It is evaluated here, if the budget allows."""
    choices, design = job.goal.choices, job.design(answer.figures)
    if (baseline := choices.today) is None:
        even = spread(job.goal, space=design @ choices.footprint)
        even[choices.buffers :] = design[choices.buffers :]
        baseline = even if job.goal.fits(even) else design
    if job.stopped == "finished":
        with suppress(Stop):
            job.box.evaluate(baseline[None])
    return baseline


def _report(job: Job, answer: Answer, verifier: Verifier) -> Solution:
    goal, design, before = job.goal, job.design(answer.figures), verifier.baseline
    performance, earlier = job.box.evaluator.performances(np.array([design, before]))
    assert performance is not None
    verified = verifier.result(design)
    figures = evaluated_figures(goal.choices, design, verified or performance)
    if answer.obstacle is not None and not goal.holds(figures):
        raise explain(goal, answer.obstacle, figures, simulated=verified is not None and verified.method != "exact")
    if passed_over := _passed_over(job, answer):
        job.notes.append("A design that seemed better was passed over, because its evaluation did not converge.")
    if goal.objective.kind in ("space", "wip") and goal.known.all():
        job.notes.append("Nothing asks for throughput, so the smallest buffers win; give min_throughput.")
    if verified and (gap := _hidden_gain(job, design, performance, verified)):
        job.notes.append(
            f"Space is left over because the {performance.method} sees no gain from it. "
            f"The simulated throughput is {gap:.2%} lower, so more places may gain up to that much."
        )
    return job.solution(
        design,
        performance,
        verified,
        proved=answer.proved and not passed_over,
        notes=job.all_notes(),
        baseline=job.baseline(before, earlier, verifier.result(before)),
    )


def _hidden_gain(job: Job, design: Floats, performance: Performance, verified: Performance) -> float:
    """Where the evaluator says that buffers have done all they can, the share by which simulation says otherwise."""
    goal, footprint = job.goal, job.goal.choices.footprint
    if goal.objective.kind != "throughput" or not goal.known.all() or job.stopped != "finished":
        return 0
    gap = performance.throughput - verified.throughput
    spare = design @ footprint < 0.5 * spread(goal) @ footprint
    return gap / performance.throughput if spare and verified.half_width and gap > 2 * verified.half_width else 0


def _passed_over(job: Job, answer: Answer) -> bool:
    answers = job.box.answers()
    doubtful = answers[answers[:, UNCONVERGED] > 0]
    merit = job.goal.merit(answer.figures)
    return bool((job.goal.holds(doubtful) & (job.goal.merit(doubtful) > merit + 1e-5 * abs(merit))).any())
