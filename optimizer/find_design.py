"""`optimize`: formulate, search, trim, verify, and build the result."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from evaluator import InputError, Line
from evaluator.line import Fault
from optimizer.evaluators import Budget, Progress
from optimizer.problem import OPEN_ENDED, Formulation, InfeasibleError, Metrics, Problem, problem_for, reach
from optimizer.results.build import alternative_of, solution_of
from optimizer.results.explanations import needs_explaining, outcomes
from optimizer.results.solution import Solution
from optimizer.search.custom import SearchTask
from optimizer.search.ranking import Ranking
from optimizer.search.screening import screen
from optimizer.search.solve import Answer, solve, trim
from optimizer.search.table import Search, search_for
from optimizer.study import Configuration, Evaluation, Study
from optimizer.verify.alternatives import simpler_designs
from optimizer.verify.finalists import best_finalist, correct_ranking
from optimizer.verify.reference import Reference
from optimizer.verify.verification import trimmed_by_simulation, verified


def optimize(
    line: Line,
    problem: Problem | None = None,
    *,
    evaluation: Evaluation = "auto",
    search: str | Callable[[SearchTask], object] = "auto",
    verify: bool = True,
    seed: int = 0,
    n_jobs: int = -1,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    constraints: Callable[[Any], object] | None = None,
    alternatives: bool = True,
) -> Solution:
    """Find the best buffer sizes, together with the line's pallets, upgrades and decisions.

    Parameters
    ----------
    line
        Its own capacities, if it has any, are the design that the answer is compared with.
    problem
        The objective and the limits. By default, the line's own `[problem]`.
    evaluation
        A method of `evaluate`; or a function of a `Line` that returns its throughput, a dict or a `Performance`.
    search
        "auto", "exchange", "exhaustive", "milp" or "optuna"; or a function of a `SearchTask`.
    verify
        Whether to simulate the answer, and to correct the limits until the simulated line meets them.
    seed, n_jobs
        The result depends on the seed, and never on the number of cores. -1 uses all cores.
    max_evaluations, time_limit
        After so many designs or seconds, and on Ctrl-C, the best design so far is returned, marked as such.
    progress
        Is called with a short line of text now and then.
    constraints
        Is called with a Pyomo model of the variables, and returns further constraints or adds them to the model.
    alternatives
        Whether to look, where that is cheap, for a leaner design, for the best one or two changes to today's, and for
        what the problem gives without its upgrades and without its confidence. Also whether to try the answer under
        each explanation of the line's measured figures.

    Returns
    -------
    Solution

    Raises
    ------
    InfeasibleError
        If no design meets the limits.
    InputError
        If the line, the problem or an option is not valid.

    Examples
    --------
    >>> machines = [{"cycle_time": 1, "mtbf": 100, "mttr": mttr} for mttr in (2, 10, 10)]
    >>> optimize(Line(machines), Problem(max_space=12), evaluation="ddx", verify=False).capacities
    (1, 11)
    """
    problem, budget = problem_for(line, problem), Budget(max_evaluations, time_limit, progress)
    method = search_for(search, seed, constraints)

    def answer_to(problem: Problem, *, alternatives: bool) -> Solution:
        study = Study(line, problem, budget, evaluation, seed, n_jobs, constrained=constraints is not None)
        return _solve(study, method, verify=verify, alternatives=alternatives)

    solution = answer_to(problem, alternatives=alternatives)
    if alternatives and problem.confidence and solution.chance is not None and budget.running:
        with budget.optional(), suppress(InfeasibleError):
            plain = answer_to(replace(problem, confidence=None), alternatives=False)
            if budget.running and not plain.unmet:
                solution = replace(solution, alternatives=(plain.as_alternative("no_margin"), *solution.alternatives))
    if alternatives and budget.running and not solution.unmet and isinstance(evaluation, str):
        with budget.optional():
            # Another search for each explanation would take too long on simulation, and would not be the user's own.
            quick = solution.performance.method != "simulation" and search == "auto" and constraints is None
            options: dict[str, Any] = {"evaluation": evaluation, "seed": seed, "n_jobs": n_jobs}
            again = partial(optimize, problem=problem, verify=False, alternatives=False, **options) if quick else None
            solution = _explained(line, solution, again, budget, seed, n_jobs)
    effort: dict[str, Any] = {"stopped": budget.stopped, "evaluations": budget.evaluations, "seconds": budget.seconds}
    return replace(solution, notes=(*budget.notes, *solution.notes), **effort)


def _explained(
    line: Line, solution: Solution, search: Callable[[Line], Solution] | None, budget: Budget, seed: int, n_jobs: int
) -> Solution:
    """The solution with its outcome under each explanation of the measured figures, if these need one."""
    if solution.baseline is None or not needs_explaining(line):
        return solution

    def on_progress(_: object) -> None:
        budget.check_time()

    budget.announce("Trying the explanations of the measured figures")
    try:
        found = tuple(outcomes(line, solution.problem, solution, solution.baseline, search, seed, n_jobs, on_progress))
    except InputError as error:
        return replace(solution, notes=(*solution.notes, f"The line cannot be calibrated: {error.faults[0]}"))
    return replace(solution, outcomes=found)


def _solve(study: Study, search: Search, *, verify: bool, alternatives: bool) -> Solution:
    _check_bounded(study.cheapest.goal)
    ranking, reference = Ranking(study, search, study.goal), Reference(study, verify)
    proved_best: Configuration | None = study.today
    if study.choices:
        proved_best = ranking.leader if screen(ranking) else None
        correct_ranking(ranking, verify)
    answer = best_finalist(ranking, reference, partial(_finish, ranking, reference))
    solution = solution_of(reference, answer._replace(proved=answer.proved and study.of(answer.design) is proved_best))
    if alternatives and study.budget.running:
        with study.budget.optional(), suppress(InfeasibleError):
            return _with_alternatives(ranking, reference, answer.design, solution)
    return solution


def _finish(ranking: Ranking, reference: Reference, configuration: Configuration, tolerance: float) -> Answer:
    """Search, trim and verify the sizes of one configuration."""
    cache, goal, search = configuration.cache, configuration.goal, ranking.search
    # A user's own search over all configurations has already had its say.
    searched = search.own is not None and configuration in ranking.standings
    answer = Answer(cache.best(goal)) if searched else solve(cache, goal, search)
    answer = trim(cache, goal, search, answer, tolerance)
    return verified(reference, search, answer, tolerance)


def _with_alternatives(ranking: Ranking, reference: Reference, best: Metrics, solution: Solution) -> Solution:
    study, today, evaluator = ranking.study, ranking.study.today, ranking.study.today.cache.evaluator
    if study.of(best) is not today:
        # What buffers alone would give, unless that takes another search on simulation.
        if not (standing := ranking.standings.get(today)) or standing.miss or evaluator.noisy or solution.keep_today:
            return solution
        alone = solution_of(reference, _finish(ranking, reference, today, study.tolerance))
        found = (alone.as_alternative("no_upgrades"),) if study.budget.running and not alone.unmet else ()
        return replace(solution, alternatives=found)
    # Without a check, nothing would hold a simpler design to the confidence.
    if not (ranking.search.refinable and evaluator.keeps_ceiling) or (study.confidence and not reference.verify):
        return solution
    designs = list(simpler_designs(reference, best, keep_today=solution.keep_today))
    for i, (kind, design) in reversed(list(enumerate(designs))):
        # Where the evaluator misjudges a line, a small change to today's design can beat the answer in the check.
        if kind == "few_changes" and reference.beats(design, best):
            best = trimmed_by_simulation(reference, ranking.search, design)
            solution = solution_of(reference, Answer(best))
            designs = [each for each in designs[:i] if each[0] == kind]
    return replace(solution, alternatives=tuple(alternative_of(reference, *each) for each in designs))


def _check_bounded(goal: Formulation) -> None:
    """Refuse a problem in which one more place always gains a little, and costs nothing."""
    kind, domain = goal.objective.kind.replace("_", " "), goal.domain
    if goal.objective.sign < 0 or goal.weight("space") or goal.minds_inventory:
        return
    endless = reach(goal)[: domain.buffers] > OPEN_ENDED / 2
    priced = domain.prices[: domain.buffers] > 0
    if kind == "profit" and not goal.weight("investment") and (endless & priced).any():
        problem = "a place is paid once but earns for years, so profit needs a time in which it must pay back"
        raise InputError(Fault(problem, "give payback in years, or a budget", code="missing", key="payback"))
    if (endless & ~(priced & bool(goal.weight("investment")))).any():
        costs = "space_cost or holding_cost, or " if kind == "profit" else ""
        costs += "a place_cost, " if "investment" in goal.uses else ""
        problem = f"the most {kind} has no end, since more places always add a little and nothing limits them"
        remedy = f"give {costs}max_space, max_wip or max_lead_time, or a max for every buffer"
        raise InputError(Fault(problem, remedy, code="missing", key="max_space"))
