"""`pareto_front`: the most throughput for each amount of inventory, space, lead time or money."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evaluator import Faults, Floats, InputError, Line, Performance
from evaluator.line import Fault
from optimizer.answer.designs import Baseline
from optimizer.answer.front import Front, cost_of
from optimizer.answer.solution import Solution
from optimizer.blackbox.box import BlackBox, Progress
from optimizer.blackbox.evaluators import Evaluation
from optimizer.buying.contest import Cap
from optimizer.buying.ladder import Ladder
from optimizer.buying.market import Market
from optimizer.buying.rungs import rungs_of
from optimizer.check.front_points import FrontPoints
from optimizer.check.simulations import Simulations
from optimizer.job import Job
from optimizer.problem.choices import Choices
from optimizer.problem.goal import THROUGHPUT, Goal, Limit, Measure, goal_of, measure_of
from optimizer.problem.infeasible import explain, no_design_runs, obstacle
from optimizer.problem.spreading import is_open_ended, spread
from optimizer.problem.statement import Problem, problem_for
from optimizer.problem.wording import spoken
from optimizer.request import Request
from optimizer.searches.dominance import knee
from optimizer.searches.fronts import FRONT_SEARCHES, descend_to
from optimizer.searches.starts import start

# A front that nothing ends is ended where doubling the space adds under this share of what buffers have added.
_FADED, _MOST_DOUBLINGS = 0.02, 20


def pareto_front(
    line: Line,
    problem: Problem | None = None,
    *,
    against: str = "wip",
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
    """Throughput against "wip", "space", "lead_time" or "investment", under the limits of `problem`.

    The problem's objective plays no part. Against the investment, or with a `budget`, each point has its own upgrades.

    It returns at most `points` designs; by default as many as keep 99.7% of the area under the front. With a
    tolerance (see `Problem`), they are at most 50, and each has the least space that comes within it. With `verify`
    they are simulated, and those are dropped that then miss a limit or are dominated. `search` is "auto", "exchange",
    "exhaustive" or "optuna". The other options are those of `optimize`.
    """
    with Faults() as faults:
        faults.choice("against", against, ("wip", "space", "lead_time", "investment"))
        faults.choice("search for a front", search, FRONT_SEARCHES)
        points = None if points is None else faults.whole("points", points, least=2)
    problem, notes = replace(problem_for(line, problem), objective="throughput"), list[str]()
    if against == "investment":
        problem, notes = _for_a_ladder(line, problem)
    request = Request(
        line=line,
        problem=problem,
        evaluation=evaluation,
        search=search,
        verify=verify,
        seed=seed,
        n_jobs=n_jobs,
        max_evaluations=max_evaluations,
        time_limit=time_limit,
        progress=progress,
        against=against,
    )
    with request.naming_the_confidence():
        front = (_with_upgrades if request.weighs_upgrades else _of_one_line)(request, points)
    return replace(front, notes=(*front.notes, *notes))


def _for_a_ladder(line: Line, problem: Problem) -> tuple[Problem, list[str]]:
    """Where places are free and without end, every rung would have vast buffers; so today's space is the limit."""
    if not problem.has_prices(line):
        remedy = "list upgrades in the line, or give a place_cost"
        raise InputError(Fault("against is investment, but nothing has a cost", remedy, code="no_costs"))
    goal = goal_of(choices := Choices(line, problem), problem)
    if choices.is_priced or goal.minds_inventory or not is_open_ended(goal):
        return problem, []
    if choices.today is None:
        raise InputError("against is investment, but places are free and unlimited; give a place_cost or a max_space.")
    space = float(choices.today @ choices.footprint)
    note = f"Neither a cost nor a limit is given for places, so today's {spoken(line, 'space', space)} are rearranged."
    return replace(problem, max_space=space), [note]


def _with_upgrades(request: Request, points: int | None) -> Front:
    market = Market(request)
    ladder, job = Ladder(market, ()), market.bare.scout
    with market.scouting():
        with market.spending(job) as box:
            # However soon the search is stopped, the ladder has a lowest rung.
            box.evaluate(job.goal.choices.floor(job.goal.choices.owned)[None])
        if is_open_ended(job.goal):
            # The line with all upgrades is the most even, and so gains longest from places.
            job = market.richest.scout
            with market.spending(job) as box:
                goal = job.goal.under([limit for limit in job.goal.limits if limit.name != "budget"])
                least = start(box, goal.under(()).aiming_at(measure_of(goal.choices, "space")))
                space = _bounded(job, least, measure_of(goal.choices, str(request.against)), goal).limits[0].bound
            ladder = Ladder(market, [Cap("max_space", "space", space)])
        ladder.trace()
    solutions, today = rungs_of(ladder, points)
    job.stopped = market.stopped
    job.notes += filter(None, [market.fault])
    front = _front(job, ladder.against, solutions, today)
    return replace(front, evaluations=market.evaluations, seconds=market.seconds)


def _of_one_line(request: Request, points: int | None) -> Front:
    job, search, verify = request.job(goal := request.goal()), request.search, request.verify
    cost = measure_of(goal.choices, str(request.against))
    proved = False
    with job.until_stopped():
        job.box.announce("Tracing the front")
        if goal.choices.today is not None:
            job.box.evaluate(goal.choices.today[None])
        least = _first_design(job.box, goal)
        if is_open_ended(goal):
            goal = _bounded(job, least, cost, goal)
        proved = FRONT_SEARCHES[search](job.box, goal, cost, job.seed)
    chooser = FrontPoints(job, goal, cost)
    designs = chooser.choose(points, verify=verify)
    return _report(job, cost, designs, chooser.simulations, proved=proved)


def _first_design(box: BlackBox, goal: Goal) -> Floats:
    """A small design that meets the limits."""

    def solve(goal: Goal) -> Floats:
        return descend_to(box, goal, start(box, goal))

    frugal = goal.aiming_at(measure_of(goal.choices, "space"))
    if not goal.holds(start(box, frugal)) and not goal.holds(solve(frugal)) and (found := obstacle(goal, solve)):
        raise explain(goal, *found)
    return box.best(frugal)


def _bounded(job: Job, least: Floats, cost: Measure, goal: Goal) -> Goal:
    """End a front that nothing else ends where more space adds little."""
    choices = goal.choices
    today = 0 if choices.today is None else choices.today @ choices.footprint
    space = float(job.design(least) @ choices.footprint + choices.footprint.sum())
    first = last = least[THROUGHPUT]
    for _ in range(_MOST_DOUBLINGS):
        space *= 2
        throughput = job.box.evaluate(spread(goal, space=space)[None])[0, THROUGHPUT]
        if space >= today and throughput - last <= _FADED * max(throughput - first, 0):
            break
        last = throughput
    space = max(space / 2, today)
    job.notes.append(f"The search went up to {spoken(choices.line, 'space', space)}; give max_space to change that.")
    if cost.kind != "space" and not job.tolerance:
        job.notes.append("Space costs nothing on this front, so a buffer that stays nearly empty may be very large.")
    return goal.under([Limit("max_space", measure_of(choices, "space"), space), *goal.limits])


def _report(job: Job, cost: Measure, designs: Floats, simulations: Simulations | None, *, proved: bool) -> Front:
    def verified(design: Floats) -> Performance | None:
        return simulations.result(design) if simulations else None

    today, solutions = job.goal.choices.today, []
    results = job.box.evaluator.performances(designs if today is None else np.vstack([designs, today]))
    for design, result, sampled in zip(designs, results, job.sampled_points(len(designs))):
        if result:
            solutions.append(job.solution(design, result, verified(design), proved=proved, sampled=sampled))
    # The search comes only near a confidence, and without a check nothing has dropped the points that miss it.
    solutions = [each for each in solutions if not (job.cautious and each.unmet)] or solutions
    if not solutions:
        raise no_design_runs()
    return _front(
        job, cost.kind, solutions, None if today is None else job.baseline(today, results[-1], verified(today))
    )


def _front(job: Job, against: str, solutions: Sequence[Solution], today: Baseline | None) -> Front:
    costs, throughputs = np.transpose([(cost_of(each, against), each.figures.throughput) for each in solutions])
    if doubts := dict.fromkeys(note for solution in solutions for note in solution.notes):
        job.notes.append(f"For some of these designs: {' '.join(doubts)}")
    return Front(
        solutions=tuple(solutions),
        against=against,
        knee=solutions[knee(costs, throughputs)],
        today=today,
        stopped=job.stopped,
        notes=job.all_notes(),
        evaluations=job.box.evaluations,
        seconds=job.seconds,
        tolerance=job.tolerance,
    )
