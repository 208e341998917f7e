"""`optimize`: search, take back what gains nothing, check by simulation, and report."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from evaluator import Floats, InputError, Line, Performance
from optimizer.answer.designs import Alternative
from optimizer.answer.solution import Solution
from optimizer.blackbox.box import Progress, Stop
from optimizer.blackbox.evaluators import Evaluation
from optimizer.buying.purchase import best_purchase
from optimizer.check.alternatives import simpler_designs
from optimizer.check.comparison import baseline_design, best_in_simulation, is_as_good
from optimizer.check.simulations import Simulations
from optimizer.check.verification import Verifier
from optimizer.job import Job
from optimizer.problem.choices import OPEN_ENDED
from optimizer.problem.goal import INVESTMENT, UNCONVERGED, UNUSABLE, Goal
from optimizer.problem.infeasible import InfeasibleError, explain, no_design_runs
from optimizer.problem.spreading import is_open_ended, spread
from optimizer.problem.statement import Problem, problem_for
from optimizer.request import Request
from optimizer.searches.solver import Answer, Solver
from optimizer.searches.table import Search, search_named

# Space counts as left over below this share of what is allowed.
_LEFT_OVER = 0.5
# A design that did not converge is mentioned if it seemed better by this share.
_SEEMS_BETTER = 1e-5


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
    alternatives: bool = True,
) -> Solution:
    """The best buffer sizes, and upgrades, for `problem` or for the line's own `[problem]`.

    `evaluation` is a method of `evaluate`, or a function of a `Line` that returns its throughput, a dict or a
    `Performance`. `search` is "auto", "exchange", "exhaustive", "milp" or "optuna". With `verify`, the answer is
    simulated, and limits are corrected until the simulated line meets them. `constraints` is called with the Pyomo
    model of the "milp" search, to add to it. `progress` is called with a short line of text. With `alternatives`, it
    also looks for a leaner design and for the best one or two changes to today's, where that is cheap; and for
    what the problem gives without its upgrades, and without its confidence.

    On Ctrl-C, after `time_limit` seconds or after `max_evaluations`, it returns the best design so far, marked as such.
    Raises `InfeasibleError` if no design meets the limits.
    """
    request = Request(
        line=line,
        problem=problem_for(line, problem),
        evaluation=evaluation,
        search=search,
        verify=verify,
        seed=seed,
        n_jobs=n_jobs,
        max_evaluations=max_evaluations,
        time_limit=time_limit,
        progress=progress,
        constraints=constraints,
    )
    with request.naming_the_confidence():
        solution = _answer(request, alternatives=alternatives)
    if alternatives and request.problem.confidence and solution.chance is not None and solution.stopped == "finished":
        return _with_the_price_of_safety(request, solution)
    return solution


def _with_the_price_of_safety(request: Request, solution: Solution) -> Solution:
    """The answer is complete without it, so running out of time or evaluations here is not reported."""
    request = request.without_confidence().after(solution.evaluations, solution.seconds)
    try:
        plain = _answer(request, alternatives=False)
    except InfeasibleError:
        return solution
    except KeyboardInterrupt:
        return replace(solution, stopped="interrupted")
    found = [plain.as_alternative("no_margin")] if plain.stopped == "finished" and not plain.unmet else []
    return replace(
        solution,
        alternatives=(*found, *solution.alternatives),
        stopped="interrupted" if plain.stopped == "interrupted" else "finished",
        evaluations=solution.evaluations + plain.evaluations,
        seconds=solution.seconds + plain.seconds,
    )


def _answer(request: Request, *, alternatives: bool) -> Solution:
    goal, solve = request.goal(), partial(_solve, request, search_named(request.search, request.constraints))
    _check_bounded(goal)
    if request.weighs_upgrades:
        return best_purchase(request, solve, alternatives=alternatives)
    return solve(request.job(goal), alternatives)


def _solve(request: Request, search: Search, job: Job, alternatives: bool) -> Solution:
    goal, verify = job.goal, request.verify
    solver, simulations = Solver(job.box, search, job.seed, job.leeway), Simulations(job)
    if job.stopped == "finished":
        with job.until_stopped():
            solver.solve(goal)
    answer = solver.answer(goal)
    if answer.figures[UNUSABLE]:
        raise no_design_runs()
    baseline, verifier = baseline_design(job, answer), None
    if verify and job.stopped != "interrupted":
        verifier = Verifier(job, solver, simulations)
        answer = best_in_simulation(verifier, answer, baseline)
    elif job.cautious and job.stopped != "interrupted":
        answer = _with_the_margin(job, solver, answer)
    solution = _report(job, simulations, answer, baseline)
    # Without a check, nothing would hold a simpler design to the confidence.
    alternatives &= verify or not job.cautious
    if alternatives and solver.descends and not callable(request.evaluation) and job.stopped == "finished":
        found = _alternatives(job, verifier, answer, keep_today=solution.keep_today)
        effort: dict[str, Any] = {"stopped": job.stopped, "evaluations": job.box.evaluations, "seconds": job.seconds}
        solution = replace(solution, alternatives=found, **effort)
    return solution


def _with_the_margin(job: Job, solver: Solver, answer: Answer) -> Answer:
    """Correct the limits as a check does, but only by the plausible lines: the search's method counts as true."""
    trusted = Simulations(job)
    trusted.exact = True
    verifier = Verifier(job, solver, trusted)
    with job.until_stopped():
        verifier.verify(answer)
    return verifier.answer(answer)


def _alternatives(job: Job, verifier: Verifier | None, answer: Answer, *, keep_today: bool) -> tuple[Alternative, ...]:
    """The answer is complete without them, so running out of time or evaluations here is not reported."""
    with job.until_stopped(), suppress(Stop):
        return tuple(simpler_designs(job, verifier, answer.figures, keep_today=keep_today))
    return ()


def _check_bounded(goal: Goal) -> None:
    kind, space_is_free = goal.objective.kind, not goal.objective.weights[: len(goal.choices)].any()
    if kind in ("throughput", "profit") and space_is_free and is_open_ended(goal) and not goal.minds_inventory:
        costs = "space_cost or holding_cost, or " if kind == "profit" else ""
        costs += "a place_cost, " if goal.uses[INVESTMENT] else ""
        raise InputError(
            f"the most {kind} has no end, since nothing keeps the buffers below {OPEN_ENDED // 2:,} places; "
            f"give {costs}max_space, max_wip or max_lead_time, or a max for every buffer."
        )


def _report(job: Job, simulations: Simulations, answer: Answer, before: Floats) -> Solution:
    goal, design = job.goal, job.design(answer.figures)
    performance, earlier = job.box.evaluator.performances(np.array([design, before]))
    assert performance is not None
    verified = simulations.result(design)
    figures = job.figures(design, verified or performance)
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
    solution = job.solution(
        design, performance, verified, proved=answer.proved and not passed_over, notes=job.all_notes()
    )
    baseline = job.baseline(before, earlier, simulations.result(before))
    keep_today = False
    if (
        baseline
        and baseline.kind == "today"
        and job.stopped == "finished"
        and bool(verified) == bool(baseline.verified)
    ):
        today = job.figures(before, baseline.figures)
        keep_today = is_as_good(goal, today, figures, simulations.noise(design, goal.objective, before))
    return replace(solution, baseline=baseline, keep_today=keep_today)


def _hidden_gain(job: Job, design: Floats, performance: Performance, verified: Performance) -> float:
    """Where the evaluator says that buffers have done all they can, the share by which simulation says otherwise."""
    goal, footprint = job.goal, job.goal.choices.footprint
    if goal.objective.kind != "throughput" or not goal.known.all() or job.stopped != "finished":
        return 0
    if goal.choices.places_can_harm or job.tolerance:
        return 0
    gap = performance.throughput - verified.throughput
    spare = design @ footprint < _LEFT_OVER * spread(goal) @ footprint
    return gap / performance.throughput if spare and verified.half_width and gap > 2 * verified.half_width else 0


def _passed_over(job: Job, answer: Answer) -> bool:
    answers = job.box.answers()
    doubtful = answers[answers[:, UNCONVERGED] > 0]
    merit, margin = job.goal.merit(answer.figures), (_SEEMS_BETTER + job.tolerance) * job.goal.scale(answer.figures)
    return bool((job.goal.holds(doubtful) & (job.goal.merit(doubtful) > merit + margin)).any())
