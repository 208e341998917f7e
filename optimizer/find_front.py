"""`pareto_front`: the most throughput for each amount of inventory, space or lead time."""

from dataclasses import replace

import numpy as np

from evaluator import Faults, Floats, Ints, Line, Performance
from optimizer.answer.front import Front
from optimizer.blackbox.box import BlackBox, Progress
from optimizer.blackbox.evaluators import Evaluation
from optimizer.check.front_check import check_front, confirmed, expected
from optimizer.check.simulations import Simulations
from optimizer.job import Job
from optimizer.problem.choices import Choices
from optimizer.problem.goal import THROUGHPUT, Goal, Limit, Measure, evaluated_figures, goal_of, measure_of
from optimizer.problem.infeasible import explain, no_design_runs, obstacle
from optimizer.problem.spreading import is_open_ended, spread
from optimizer.problem.statement import Problem, problem_for
from optimizer.problem.wording import spoken
from optimizer.searches.dominance import USUAL_POINTS, distinct, knee, thinned, undominated
from optimizer.searches.fronts import FRONT_SEARCHES, descend_to, front_of
from optimizer.searches.lean import lean_point
from optimizer.searches.starts import start

# A front that nothing ends is ended where doubling the space adds under this share of what buffers have added.
_FADED, _MOST_DOUBLINGS = 0.02, 20
# Of so many points or more, two go to the designs that match today's cost and today's throughput.
_POINTS_FOR_MATCHES, _MATCHES = 6, 2
# A design that is to match today's gets this share of the cost in hand, so that it still does once it is simulated.
_IN_HAND = 0.005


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
    """Throughput against "wip", "space" or "lead_time", under the limits of `problem`; its objective plays no part.

    It returns at most `points` designs; by default as many as keep 99.7% of the area under the front. With a
    tolerance (see `Problem`), they are at most 50, and each has the least space that comes within it. With `verify`
    they are simulated, and those are dropped that then miss a limit or are dominated. `search` is "auto", "exchange",
    "exhaustive" or "optuna". The other options are those of `optimize`.
    """
    with Faults() as faults:
        faults.choice("against", against, ("wip", "space", "lead_time"))
        faults.choice("search for a front", search, FRONT_SEARCHES)
        points = None if points is None else faults.whole("points", points, least=2)
    problem = replace(problem_for(line, problem), objective="throughput")
    goal = goal_of(Choices(line, problem), problem)
    cost = measure_of(goal.choices, against)
    job = Job(goal, problem, evaluation, seed, n_jobs, max_evaluations, time_limit, progress, against=cost)
    proved = False
    with job.until_stopped():
        job.box.announce("Tracing the front")
        if goal.choices.today is not None:
            job.box.evaluate(goal.choices.today[None])
        least = _first_design(job.box, goal)
        if is_open_ended(goal):
            goal = _bounded(job, least, cost)
        proved = FRONT_SEARCHES[search](job.box, goal, cost, job.seed)
    simulations = Simulations(job)
    designs, checked = _designs(job, goal, cost, points, simulations if verify else None)
    return _report(job, cost, designs, simulations if checked else None, proved=proved)


def _first_design(box: BlackBox, goal: Goal) -> Floats:
    """A small design that meets the limits."""

    def solve(goal: Goal) -> Floats:
        return descend_to(box, goal, start(box, goal))

    frugal = goal.aiming_at(measure_of(goal.choices, "space"))
    if not goal.holds(start(box, frugal)) and not goal.holds(solve(frugal)) and (found := obstacle(goal, solve)):
        raise explain(goal, *found)
    return box.best(frugal)


def _bounded(job: Job, least: Floats, cost: Measure) -> Goal:
    """End a front that nothing else ends where more space adds little."""
    goal, choices = job.goal, job.goal.choices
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


def _designs(
    job: Job, goal: Goal, cost: Measure, points: int | None, simulations: Simulations | None
) -> tuple[Floats, bool]:
    """The designs to report, out of all that the search has seen, and whether they have been simulated."""
    front, today = front_of(job.box, goal, cost), goal.choices.today
    if not len(front):
        front = job.box.best(goal)[None]
    matching = today is not None and (points or _POINTS_FOR_MATCHES) >= _POINTS_FOR_MATCHES
    rows = _spread_along(front, cost, points, job.tolerance, spare=_MATCHES if matching else 0)
    chosen, checked = _lean(job, goal, cost, front, rows), False
    if simulations and job.stopped != "interrupted":
        with job.until_stopped():
            check_front(job, simulations, [*job.design(chosen), *([] if today is None else [today])])
            checked = True
    if matching and job.stopped == "finished":
        with job.until_stopped():
            chosen = np.vstack([chosen, _matches(job, goal, cost, front, chosen, simulations)])
    if simulations and checked:
        return confirmed(job, simulations, cost, job.design(chosen)), True
    return job.design(chosen[undominated(chosen @ cost.weights, chosen[:, THROUGHPUT])]), False


def _spread_along(front: Floats, cost: Measure, points: int | None, tolerance: float, spare: int) -> Ints:
    """The rows of a front that describe it best, leaving room for `spare` more."""
    rows = distinct(front[:, THROUGHPUT], tolerance)
    most = points or (USUAL_POINTS if tolerance else None)
    return rows[thinned(front[rows] @ cost.weights, front[rows, THROUGHPUT], most and most - spare)]


def _lean(job: Job, goal: Goal, cost: Measure, front: Floats, rows: Ints) -> Floats:
    """The figures of these rows of a front, without their idle places as far as time and evaluations allow."""
    figures = front[rows]
    if job.tolerance and cost.kind != "space" and job.stopped == "finished":
        with job.until_stopped():
            job.box.announce("Taking back idle places")
            for i, row in enumerate(rows):
                figures[i] = lean_point(job.box, goal, cost, front, row, job.tolerance)
    return figures


def _matches(
    job: Job, goal: Goal, cost: Measure, front: Floats, chosen: Floats, simulations: Simulations | None
) -> Floats:
    """The designs that make most at today's cost, and that cost least at today's throughput."""
    today = goal.choices.today
    assert today is not None
    true, present = front, job.box.evaluate(today[None])[0]
    if simulations and simulations.result(today):
        true, present = expected(job, simulations, cost, front, chosen), simulations.figures(today)
    in_hand = _IN_HAND if cost.kind != "space" and (simulations or job.tolerance) else 0
    no_dearer = np.flatnonzero(true @ cost.weights <= present @ cost.weights * (1 - in_hand))
    no_slower = np.flatnonzero(true[:, THROUGHPUT] * (1 - job.tolerance) >= present[THROUGHPUT])
    matches = _lean(job, goal, cost, front, np.r_[no_dearer[-1:], no_slower[:1]])
    if simulations and len(matches):
        simulations.check_like(list(job.design(matches)), today)
    return matches


def _report(job: Job, cost: Measure, designs: Floats, simulations: Simulations | None, *, proved: bool) -> Front:
    def verified(design: Floats) -> Performance | None:
        return simulations.result(design) if simulations else None

    today, solutions, figures = job.goal.choices.today, [], []
    results = job.box.evaluator.performances(designs if today is None else np.vstack([designs, today]))
    for design, result in zip(designs, results):
        if result:
            solutions.append(job.solution(design, result, verified(design), proved=proved))
            figures.append(evaluated_figures(job.goal.choices, design, solutions[-1].figures))
    if not solutions:
        raise no_design_runs()
    if doubts := dict.fromkeys(note for solution in solutions for note in solution.notes):
        job.notes.append(f"For some of these designs: {' '.join(doubts)}")
    return Front(
        solutions=tuple(solutions),
        against=cost.kind,
        knee=solutions[knee(np.array(figures) @ cost.weights, np.array(figures)[:, THROUGHPUT])],
        today=None if today is None else job.baseline(today, results[-1], verified(today)),
        stopped=job.stopped,
        notes=job.all_notes(),
        evaluations=job.box.evaluations,
        seconds=job.seconds,
        tolerance=job.tolerance,
    )
