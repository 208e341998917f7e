"""`pareto_front`: the most throughput for each amount of inventory, space or lead time."""

from dataclasses import replace

import numpy as np

from evaluator import Faults, Floats, Ints, Line, Performance
from optimizer.answer.front import Front
from optimizer.blackbox.box import BlackBox, Progress
from optimizer.blackbox.evaluators import Evaluation
from optimizer.check.verification import REPORT_PRECISION
from optimizer.job import Job
from optimizer.problem.choices import Choices
from optimizer.problem.goal import THROUGHPUT, Goal, Limit, Measure, evaluated_figures, goal_of, measure_of
from optimizer.problem.infeasible import explain, no_design_runs, obstacle
from optimizer.problem.spreading import is_open_ended, spread
from optimizer.problem.statement import Problem, problem_for
from optimizer.problem.wording import spoken
from optimizer.searches.dominance import knee, thinned, undominated
from optimizer.searches.exchange import descend
from optimizer.searches.fronts import FRONT_SEARCHES, front_of
from optimizer.searches.starts import start

_SECONDS_TO_CHECK = 10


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

    It returns at most `points` designs; by default as many as keep 99.7% of the area under the front. With `verify`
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
    job = Job(goal, problem, evaluation, seed, n_jobs, max_evaluations, time_limit, progress, also=cost)
    proved = False
    with job.until_stopped():
        job.box.announce("Tracing the front")
        if goal.choices.today is not None:
            job.box.evaluate(goal.choices.today[None])
        least = _first_design(job.box, goal)
        if is_open_ended(goal):
            goal = _bounded(job, least, cost)
        proved = FRONT_SEARCHES[search](job.box, goal, cost, job.seed)
    return _report(job, goal, cost, points, verify=verify, proved=proved)


def _first_design(box: BlackBox, goal: Goal) -> Floats:
    """A small design that meets the limits."""

    def solve(goal: Goal) -> Floats:
        return descend(box, goal, start(box, goal), thorough=False)

    frugal = goal.aiming_at(measure_of(goal.choices, "space"))
    if not goal.holds(start(box, frugal)) and not goal.holds(solve(frugal)) and (found := obstacle(goal, solve)):
        raise explain(goal, *found)
    return box.best(frugal)


def _bounded(job: Job, least: Floats, cost: Measure) -> Goal:
    """End a front that nothing else ends where doubling the space adds under 2% of what buffers have added."""
    goal, choices = job.goal, job.goal.choices
    today = 0 if choices.today is None else choices.today @ choices.footprint
    space = float(job.design(least) @ choices.footprint + choices.footprint.sum())
    first = last = least[THROUGHPUT]
    for _ in range(20):
        space *= 2
        throughput = job.box.evaluate(spread(goal, space=space)[None])[0, THROUGHPUT]
        if space >= today and throughput - last <= 0.02 * max(throughput - first, 0):
            break
        last = throughput
    space = max(space / 2, today)
    job.notes.append(f"The front ends at {spoken(choices.line, 'space', space)}; give max_space to end it elsewhere.")
    if cost.kind != "space":
        job.notes.append("Space costs nothing on this front, so a buffer that stays nearly empty may be very large.")
    return goal.under([Limit("max_space", measure_of(choices, "space"), space), *goal.limits])


def _report(job: Job, goal: Goal, cost: Measure, points: int | None, *, verify: bool, proved: bool) -> Front:
    figures = front_of(job.box, goal, cost)
    if not len(figures):
        figures = job.box.best(goal)[None]
    figures = figures[thinned(figures @ cost.weights, figures[:, THROUGHPUT], points)]
    today = goal.choices.today
    designs = job.design(figures) if today is None else np.vstack([job.design(figures), today])
    results = job.box.evaluator.performances(designs)
    checks: list[Performance | None] = [None] * len(designs)
    kept = np.arange(len(figures))
    if verify and job.stopped != "interrupted":
        with job.until_stopped():
            job.box.announce(f"Checking {len(figures)} designs by simulation")
            checks = job.check(designs, REPORT_PRECISION, _SECONDS_TO_CHECK / len(designs))
            kept = _confirmed(job, cost, designs[kept], checks)
    solutions = tuple(job.solution(designs[i], own, checks[i], proved=proved) for i in kept if (own := results[i]))
    if not solutions:
        raise no_design_runs()
    if doubts := dict.fromkeys(note for solution in solutions for note in solution.notes):
        job.notes.append(f"For some of these designs: {' '.join(doubts)}")
    return Front(
        solutions=solutions,
        against=cost.kind,
        knee=solutions[knee(figures[kept] @ cost.weights, figures[kept, THROUGHPUT])],
        today=None if today is None else job.baseline(today, results[-1], checks[-1]),
        stopped=job.stopped,
        notes=job.all_notes(),
        evaluations=job.box.evaluations,
        seconds=job.seconds,
    )


def _confirmed(job: Job, cost: Measure, designs: Floats, checks: list[Performance | None]) -> Ints:
    """The designs that meet the limits in simulation too, and are not dominated there."""
    goal = job.goal
    rows = np.array([i for i in range(len(designs)) if checks[i]], dtype=int)
    if not len(rows):
        raise no_design_runs()
    true = np.array([evaluated_figures(goal.choices, design, check) for design, check in zip(designs, checks) if check])
    holds = goal.holds(true)
    if not holds.any() and job.stopped != "finished":
        return rows[-1:]
    if not holds.any():
        nearest = true[goal.best(true)]
        raise explain(goal, int(goal.excess(nearest).argmax()), nearest, simulated=True)
    return np.sort(rows[holds][undominated(true[holds] @ cost.weights, true[holds, THROUGHPUT])])
