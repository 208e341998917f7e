"""Which points of a ladder stand for it: spread along it, sized by the final evaluator, and checked."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaluator import Floats, Performance
from optimizer.answer.designs import Baseline
from optimizer.answer.solution import Solution
from optimizer.buying.bias import PairedRuns
from optimizer.buying.ladder import Ladder, Point
from optimizer.buying.market import Market, Variant
from optimizer.buying.purchase import despite, performance_of
from optimizer.problem.goal import THROUGHPUT, Limit
from optimizer.problem.infeasible import InfeasibleError, check_sizes, explain, no_design_runs
from optimizer.searches.dominance import distinct, thinned, undominated
from optimizer.searches.fronts import descend_to
from optimizer.searches.lean import as_good_as, trimmed

# The points of a ladder, unless another number is asked for; and of one whose points are sized by simulation.
_USUAL_POINTS, _SIMULATED_POINTS = 25, 12
# The work for the check of all points together.
_CHECK_SECONDS = 4


class _Rung(NamedTuple):
    variant: Variant
    design: Floats
    performance: Performance
    verified: Performance | None = None


def rungs_of(ladder: Ladder, most: int | None) -> tuple[list[Solution], Baseline | None]:
    """At most so many designs by rising cost, and today's."""
    market, bare = ladder.market, ladder.market.final_job(ladder.market.bare)
    designs = [(variant, variant.scout.design(figures)) for variant, figures in _chosen(ladder, most)]
    if (today := bare.goal.choices.today) is not None:
        designs.append((market.bare, today))
    results = [performance_of(market.final_job(variant), design) for variant, design in designs]
    rungs = _checked(market, [_Rung(*each, result) if result else None for each, result in zip(designs, results)])
    present = None if today is None else rungs.pop()
    kept, proved = _confirmed(ladder, [rung for rung in rungs if rung]), ladder.proved and market.stopped == "finished"
    solutions = [
        market.final_job(rung.variant).solution(*rung[1:], proved=proved, sampled=sampled)
        for rung, sampled in zip(kept, bare.sampled_points(len(kept)))
    ]
    return solutions, present and bare.baseline(*present[1:])


def _chosen(ladder: Ladder, most: int | None) -> list[Point]:
    market, job = ladder.market, ladder.market.final_job(ladder.market.bare)
    if not (points := ladder.envelope()):
        points = [Point(variant, ladder.whole.best(variant)) for variant in ladder.whole.ranked()[:1]]
        if not points or market.stopped == "finished":
            raise _obstacle(ladder, points, simulated=False)
    amounts, throughputs = np.transpose([(ladder.amount(point), point.figures[THROUGHPUT]) for point in points])
    rows = distinct(throughputs, job.tolerance)
    usual = _SIMULATED_POINTS if job.box.evaluator.name == "simulation" else _USUAL_POINTS if job.tolerance else None
    points = [points[i] for i in rows[thinned(amounts[rows], throughputs[rows], most or usual)]]
    if market.stopped == "finished":
        with market.scouting():
            for i, point in enumerate(points):
                points[i] = _polished(ladder, point)
    return points


def _polished(ladder: Ladder, point: Point) -> Point:
    """The most throughput at the point's cost, by the final evaluator and without idle places."""
    market, variant = ladder.market, point.variant
    job, cost = market.final_job(variant), ladder.cost(variant)
    market.carry_on()
    with market.spending(job) as box:
        here = box.evaluate(job.design(point.figures)[None])[0]
        goal = ladder.whole.aim(variant) if job is variant.scout else ladder.whole.goal(variant)
        goal = goal.limited_by(Limit("cost", cost, float(here @ cost.weights)))
        if not ladder.proved:
            here = descend_to(box, goal, here, block=2, enough=box.evaluator.resolution)
        if job.tolerance and not cost.known and goal.holds(here):
            here = trimmed(box, as_good_as(goal, here, job.tolerance), here, job.tolerance)
    return Point(variant, here)


def _checked(market: Market, rungs: list[_Rung | None]) -> list[_Rung | None]:
    """All on the same random numbers, for the same length. None stands for a design that deadlocks."""
    request, running = market.request, [rung for rung in rungs if rung]
    if request.verify and running and running[0].performance.method != "exact" and market.stopped != "interrupted":
        with market.scouting():
            market.announce(f"Checking {len(running)} designs by simulation")
            paired = PairedRuns(request.seed + 1, _CHECK_SECONDS / len(running), request.n_jobs)
            runs = iter(paired.runs([rung.performance.line for rung in running]))
            return [
                rung._replace(verified=run.performance()) if rung and (run := next(runs)) else None for rung in rungs
            ]
    return rungs


def _confirmed(ladder: Ladder, rungs: Sequence[_Rung]) -> list[_Rung]:
    """Those that keep the limits by the best figures known, and are not dominated by them."""
    jobs = [ladder.market.final_job(rung.variant) for rung in rungs]
    points = [Point(x.variant, job.figures(x.design, x.verified or x.performance)) for job, x in zip(jobs, rungs)]
    kept = [i for i, job in enumerate(jobs) if job.goal.holds(points[i].figures)]
    if not kept and rungs and ladder.market.stopped != "finished":
        return [rungs[-1]]
    if not kept:
        raise _obstacle(ladder, points, simulated=any(rung.verified for rung in rungs))
    amounts = np.array([ladder.amount(points[i]) for i in kept])
    throughputs = np.array([(rungs[i].verified or rungs[i].performance).throughput for i in kept])
    return [rungs[kept[i]] for i in undominated(amounts, throughputs)]


def _obstacle(ladder: Ladder, points: Sequence[Point], *, simulated: bool) -> Exception:
    """Why no design keeps the limits, told by the point that comes nearest."""
    if not points:
        check_sizes(ladder.market.bare.scout.goal)
        return no_design_runs()
    variant, figures = min(points, key=lambda point: point.variant.scout.goal.excess(point.figures).max(initial=0))
    try:
        ladder.market.final_job(variant).check()
        if not (goal := ladder.whole.goal(variant)).limits:
            return no_design_runs()
        raise explain(goal, int(goal.excess(figures).argmax()), figures, simulated=simulated)
    except InfeasibleError as error:
        return despite(ladder.market, variant, error)
