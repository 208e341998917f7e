"""`pareto_front`: the most throughput for each amount of inventory, space, lead time or money."""

from dataclasses import replace
from typing import Any

from evaluator import Faults, InputError, Line
from evaluator.line import Fault
from optimizer.evaluators import Budget, Progress
from optimizer.problem import (
    SERVICES,
    Formulation,
    InfeasibleError,
    Limit,
    Measure,
    Problem,
    explain,
    is_open_ended,
    problem_for,
    spoken,
    spread,
)
from optimizer.results.build import front_of
from optimizer.results.front import COSTS, Front
from optimizer.search import screening
from optimizer.search.fronts import quick_search
from optimizer.search.ranking import Ranking
from optimizer.search.solve import obstacle
from optimizer.search.starts import start
from optimizer.search.table import search_for
from optimizer.study import Configuration, Evaluation, Study
from optimizer.verify.finalists import ErrorMeasurement
from optimizer.verify.front import FrontPoints

# A front that nothing else ends is ended where doubling the space adds under this share of what buffers have added.
_FADED, _MOST_DOUBLINGS = 0.02, 20
# Few would build more than this multiple of today's space. A line with hardly any counts as having so many places in
# each buffer.
_TIMES_TODAY, _FEW_PLACES = 4, 3
# A front of service begins here, unless the problem sets a limit. Below it lie lines that cannot keep up at all.
_LEAST_SERVICE = 0.4


def pareto_front(
    line: Line,
    problem: Problem | None = None,
    *,
    against: str = "wip",
    of: str | None = None,
    points: int | None = None,
    evaluation: Evaluation = "auto",
    search: str = "auto",
    verify: bool = True,
    seed: int = 0,
    n_jobs: int = -1,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Front:
    """Find the designs that trade throughput, or service, against a cost. Each may have its own options.

    Parameters
    ----------
    line, problem
        As for `optimize`. The problem's limits hold, and its objective plays no part. If nothing limits the space, the
        front ends at four times today's, or sooner where more places add little.
    against
        The cost: "wip", "space", "lead_time", "investment", or the `vary` of a decision, such as "crews.Cell".
    of
        What is gained: "throughput", "fill_rate" or "on_time". By default it is the fill rate if the line has a
        customer with a backlog, and else the throughput. A front of service begins at 40%, or at the problem's limit.
    points
        The most designs to return. By default up to 50; with a tolerance of 0, as many as keep 99.7% of the area.
    search
        "auto", "exchange", "exhaustive" or "optuna".
    verify
        Whether to simulate the designs. Those that then miss a limit, or are dominated, are dropped.
    evaluation, seed, n_jobs, max_evaluations, time_limit, progress
        As for `optimize`.

    Returns
    -------
    Front

    Raises
    ------
    InfeasibleError
        If no design meets the limits.
    InputError
        If the line, the problem or an option is not valid.

    Examples
    --------
    >>> line = Line([{"cycle_time": 1, "mtbf": 100, "mttr": 10}] * 3)
    >>> front = pareto_front(line, Problem(max_space=4), against="space", evaluation="ddx", verify=False)
    >>> [point.space for point in front.solutions]
    [0, 1, 2, 3, 4]
    """
    problem = problem_for(line, problem)
    of = of or ("fill_rate" if any(customer.backlog for customer in line.customers) else "throughput")
    with Faults() as faults:
        faults.choice("against", against, [*COSTS, *(decision.vary for decision in line.decisions)])
        faults.choice("of", of, ("throughput", *SERVICES))
        points = None if points is None else faults.whole("points", points, least=2)
    problem, method = replace(problem, objective=of).resolved(line), search_for(search, seed, front=True)
    if of in SERVICES and getattr(problem, f"min_{of}") is None:
        least: dict[str, Any] = {f"min_{of}": _LEAST_SERVICE}
        problem = replace(problem, **least)
    budget = Budget(max_evaluations, time_limit, progress)
    study = Study(line, problem, budget, evaluation, seed, n_jobs, against=against)
    if against not in ("wip", "space", "lead_time") and (space := _space_to_rearrange(study, against)) is not None:
        study = Study(line, replace(problem, max_space=space), budget, evaluation, seed, n_jobs, against=against)
        places = spoken(line, "space", space)
        study.notes.append(f"Nothing limits the places, so today's {places} are rearranged.")
    ranking, cost, proved = Ranking(study, method, study.goal), study.columns.measure(against), False
    with budget.until_stopped():
        proved = (_trace_all if study.choices else _trace_one)(ranking, cost, verify)
    chooser = FrontPoints(ranking, cost, verify=verify, proved=proved)
    return front_of(chooser.reference, chooser.choose(points), chooser.today, proved=proved)


def _space_to_rearrange(study: Study, against: str) -> float | None:
    """Where places are free and without end, every point would have vast buffers; so today's space is the limit."""
    goal, today = study.goal, study.today.domain.today
    if against == "investment" and not study.problem.has_prices(study.line):
        remedy = "list upgrades in the line, or give a place_cost"
        raise InputError(Fault("against is investment, but nothing has a cost", remedy, code="no_costs", key="against"))
    if (goal.domain.is_priced and against == "investment") or goal.minds_inventory or not is_open_ended(goal):
        return None
    if today is None:
        problem = f"against is {against}, but places are free and unlimited"
        raise InputError(Fault(problem, "give a place_cost or a max_space", code="missing", key="place_cost"))
    return float(today @ goal.domain.footprint)


def _trace_one(ranking: Ranking, cost: Measure, verify: bool) -> bool:
    study, search, today = ranking.study, ranking.search, ranking.study.today
    study.budget.announce("Tracing the front")
    _check_feasible(today, ranking.goal)
    if is_open_ended(ranking.goal):
        ranking.goal = _bounded(today, ranking.goal, cost)
    assert search.front
    return search.front(today.cache, ranking.goal, cost, search.seed)


def _trace_all(ranking: Ranking, cost: Measure, verify: bool) -> bool:
    study, cheapest = ranking.study, ranking.study.cheapest
    study.budget.announce(study.stage)
    # However soon the search is stopped, the front has a first point.
    cheapest.cache.evaluate(cheapest.domain.floor(cheapest.domain.owned))
    if is_open_ended(cheapest.goal):
        # The line with all options is the most even, and so gains longest from places.
        ranking.goal = _bounded(study.richest, ranking.goal, cost)
    screening.improve(ranking, [cheapest, study.richest], screening.Params.gap_rounds, screening.Params.gap_effort)
    if (top := ranking.top) is None or top.miss:
        nearest = ranking.leader or cheapest
        _check_feasible(nearest, ranking.goal.on(nearest.domain))
        ranking.rate(nearest)
    if ranking.leader and not ranking.goal.known.all() and (errors := ErrorMeasurement(ranking, verify)).matters:
        errors.measure(ranking.leader)
    return screening.trace_front(ranking, cost)


def _check_feasible(configuration: Configuration, goal: Formulation) -> None:
    """Find a small design that meets the limits, or raise `InfeasibleError`."""
    cache, frugal = configuration.cache, goal.aiming_at(goal.measure("space"))

    def run(aim: Formulation) -> bool:
        return bool(aim.holds(quick_search(cache, aim, start(cache, aim))))

    try:
        configuration.check()
        if goal.domain.today is not None:
            cache.evaluate(goal.domain.today)
        if not (goal.holds(start(cache, frugal)) or run(frugal)) and (found := obstacle(cache, goal, run)):
            raise explain(goal, found.obstacle or 0, found.design)
    except InfeasibleError as error:
        raise configuration.study.explained(error, configuration) from None


def _bounded(configuration: Configuration, goal: Formulation, cost: Measure) -> Formulation:
    """The goal with a limit on space, for a front that nothing else ends."""
    study, cache, domain = configuration.study, configuration.cache, configuration.domain
    own = goal.on(domain).under([limit for limit in goal.limits if limit.name != "budget"])
    least = start(cache, own.aiming_at(own.measure("space")))
    today = 0 if domain.today is None else domain.today @ domain.footprint
    space = float(least["space"] + domain.footprint.sum())
    most = max(_TIMES_TODAY * max(today, _FEW_PLACES * domain.footprint.sum()), 2 * space) if today else float("inf")
    first = last = own.merit(least)
    for _ in range(_MOST_DOUBLINGS):
        throughput = own.merit(cache.evaluate(spread(own, space=2 * space)))
        if space >= most or (2 * space >= today and throughput - last <= _FADED * max(throughput - first, 0)):
            break
        space, last = 2 * space, throughput
    space = min(max(space, today), most)
    times = f", {space / today:.2g} times today's" if today and space > today else ""
    ceiling = spoken(domain.line, "throughput", configuration.line_ceiling)
    reach = f"The front ends at {spoken(domain.line, 'space', space)}{times}"
    reach += f". Unlimited buffers give at most {ceiling}" if goal.main_metric == "throughput" else ""
    study.notes.append(Fault(reach, "give max_space to see more", code="open_front", key="max_space"))
    if cost.kind != "space" and not study.tolerance:
        study.notes.append("Space costs nothing on this front, so a buffer that stays nearly empty may be very large.")
    return goal.under([Limit("max_space", goal.measure("space"), space), *goal.limits])
