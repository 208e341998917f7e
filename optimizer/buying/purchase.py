"""The best upgrades and buffers together, as one answer beside today's line."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evaluator import Floats, Performance
from optimizer.answer.designs import Baseline, Purchase
from optimizer.answer.solution import Solution
from optimizer.blackbox.box import Stop
from optimizer.buying.bias import correct
from optimizer.buying.choice import choose, prove_all, settle
from optimizer.buying.contest import Contest, Standing
from optimizer.buying.market import Market, Variant
from optimizer.check.simulations import Simulations
from optimizer.job import Job
from optimizer.problem.goal import EVALUATED_LIMITS
from optimizer.problem.infeasible import InfeasibleError, check_sizes
from optimizer.problem.spreading import spread
from optimizer.problem.wording import listed
from optimizer.request import Request

#: Takes a job to its checked answer; the flag asks for simpler designs beside it.
Solve = Callable[[Job, bool], Solution]
# So many variants may be taken to the end, if the check shows that the first needs more than it seemed to.
_ATTEMPTS = 4
# For the sake of this share of the objective, no other is.
_NOT_WORTH_AN_ATTEMPT = 0.01
# The share of a round's usual effort with which the race goes on after a check.
_SECOND_EFFORT = 0.3


def best_purchase(request: Request, solve: Solve, *, alternatives: bool) -> Solution:
    market = Market(request)
    contest, proved = Contest(market), None
    with market.scouting():
        contest.search(market.bare)
        choose(contest, [market.richest])
        if prove_all(contest):
            proved = contest.leader
        else:
            settle(contest)
        correct(contest)
    if market.stopped != "finished":
        _rate_the_unfinished(contest)
    variant, solution = _finish(contest, solve, alternatives=alternatives)
    if variant is not market.bare:
        solution = replace(solution, baseline=None, keep_today=False)
        try:
            solution = replace(solution, baseline=_baseline(market, solution))
            solution = replace(solution, purchases=_purchases(market, variant, solution))
            if alternatives and solution.stopped == "finished":
                solution = _beside_buffers_alone(contest, solve, solution)
        except KeyboardInterrupt:
            solution = replace(solution, stopped="interrupted")
    return replace(
        solution,
        status=solution.status if variant is proved else "best_found",
        notes=(*solution.notes, *filter(None, [market.fault])),
        evaluations=market.evaluations,
        seconds=market.seconds,
    )


def _rate_the_unfinished(contest: Contest) -> None:
    """When the search is cut short, any design that has been evaluated may be the answer."""
    for variant in contest.market.variants:
        box = variant.scout.box
        keeps_constraints = contest.market.request.constraints is None or box.shortlist is not None
        if len(box.answers()) and keeps_constraints:
            contest.rate(variant)


def _finish(contest: Contest, solve: Solve, *, alternatives: bool) -> tuple[Variant, Solution]:
    """Solve and check the leader; and the next, for as long as the check costs a leader its place."""
    market = contest.market
    outcomes: dict[Variant, Solution | InfeasibleError] = {}
    for attempts_left in reversed(range(_ATTEMPTS)):
        variant, best = contest.leader or market.bare, _best_of(contest, outcomes)
        if best is None and outcomes and not attempts_left:
            variant = max(contest.ranked(), key=lambda each: each.ceiling)
        if variant in outcomes or (best and not _promises_more(contest, variant, best)):
            break
        try:
            solution = outcomes[variant] = _solved(contest, variant, solve, alternatives and variant is market.bare)
        except InfeasibleError as error:
            outcomes[variant], expected = error, contest.standings.get(variant)
            if expected is None or expected.miss or not error.requested or error.nearest is None:
                break
            contest.standings[variant] = Standing(abs(error.nearest / error.requested - 1), 0, *expected[2:])
        else:
            job, most_cost = market.final_job(variant), contest.most_cost
            contest.rate(variant, job.figures(design_of(job, solution), solution.figures))
            if solution.stopped != "finished":
                break
            if contest.most_cost > most_cost * (1 + _NOT_WORTH_AN_ATTEMPT):
                # Baskets that seemed too dear are back in the race.
                with market.scouting():
                    choose(contest, [], rounds=1, effort=_SECOND_EFFORT)
                if market.stopped != "finished":
                    outcomes[variant] = replace(solution, stopped=market.stopped)
                    break
    variant = _best_of(contest, outcomes) or min(outcomes, key=lambda each: contest.standings.get(each) or ())
    if isinstance(outcome := outcomes[variant], InfeasibleError):
        raise despite(market, variant, outcome)
    return variant, outcome


def _best_of(contest: Contest, outcomes: dict[Variant, Solution | InfeasibleError]) -> Variant | None:
    return next((variant for variant in contest.ranked() if isinstance(outcomes.get(variant), Solution)), None)


def _promises_more(contest: Contest, rival: Variant, checked: Variant) -> bool:
    """An objective that needs an evaluation has been compared in paired runs, which tell better than the check."""
    hoped, reached = contest.standings[rival], contest.standings[checked]
    assert hoped and reached
    if reached.miss or not contest.goal(checked).objective.known:
        return hoped.miss < reached.miss
    return hoped.loss < reached.loss - _NOT_WORTH_AN_ATTEMPT * abs(reached.loss)


def _solved(contest: Contest, variant: Variant, solve: Solve, alternatives: bool) -> Solution:
    market, job = contest.market, contest.market.final_job(variant)
    standing, top = contest.standings.get(variant), contest.top
    job.stopped = market.stopped if standing else "finished"
    if standing is None and market.request.constraints is not None:
        check_sizes(job.goal)
        raise InfeasibleError(
            "No upgrades and sizes keep your own constraints together with the limits.", "constraints"
        )
    # A search that was cut short has not shown that other upgrades would fail too.
    if job.stopped == "finished":
        job.check()
    if standing and top and not standing.miss and contest.tolerance and variant is contest.leader:
        # What the cheaper basket has given up is no longer there to be spent on fewer places.
        job.leeway = max(job.tolerance - (standing.loss - top.loss) / (contest.scale(variant) or 1), 0)
    with market.spending(job) as box:
        if standing and job is not variant.scout:
            box.max_evaluations = max(box.max_evaluations, box.evaluations + 1)
            box.evaluate(variant.adapted(job.design(contest.best(variant))[None]))
        return solve(job, alternatives)


def despite(market: Market, variant: Variant, error: InfeasibleError) -> InfeasibleError:
    if error.limit not in EVALUATED_LIMITS:
        return error
    names = [offer.name for offer in market.baskets.bought(variant.basket)]
    within = " within the budget" if market.request.problem.budget is not None else ""
    nearest = (
        f"That is with the upgrades that come nearest: {listed(names)}." if names else f"No upgrade{within} helps."
    )
    return error.followed_by(nearest)


def design_of(job: Job, solution: Solution) -> Floats:
    loops = job.goal.choices.decided_loops
    pallets = [solution.population if loop.track is None else solution.pallets[loop.track] for loop in loops]
    return np.array([*solution.capacities, *pallets], dtype=float)


def performance_of(job: Job, design: Floats) -> Performance | None:
    """By the job's evaluator, whatever is left of the evaluations. None if the design does not run."""
    if not job.goal.choices.has_room(design):
        return None
    if job.box.evaluator.name == "custom":
        job.box.evaluator.figures(design[None])
    return job.box.evaluator.performances(design[None])[0]


def _baseline(market: Market, solution: Solution) -> Baseline | None:
    """The line without any upgrade, on the random numbers of the answer's check."""
    job = market.final_job(market.bare)
    design, simulations = job.goal.choices.today, Simulations(job)
    if design is None:
        design = spread(job.goal, space=solution.space)
    job.stopped, performance = solution.stopped, performance_of(job, design)
    if performance and solution.verified and solution.stopped != "interrupted":
        simulations.check([design])
    return job.baseline(design, performance, simulations.result(design))


def _purchases(market: Market, variant: Variant, solution: Solution) -> tuple[Purchase, ...]:
    """Each with what the answer's buffers would make less without it."""
    if solution.stopped == "interrupted":
        return solution.purchases
    design, purchases = design_of(market.final_job(variant), solution), []
    for purchase in solution.purchases:
        other = market.variant(market.baskets.named([name for name in solution.upgrades if name != purchase.name]))
        without = other and performance_of(market.final_job(other), other.adapted(design[None])[0])
        gain = solution.performance.throughput - without.throughput if without else None
        purchases.append(purchase._replace(gain=gain))
    return tuple(purchases)


def _beside_buffers_alone(contest: Contest, solve: Solve, solution: Solution) -> Solution:
    """What the same question gives without upgrades, unless that takes another search on simulation."""
    bare = contest.market.bare
    standing = contest.standings.get(bare)
    if standing and not standing.miss and contest.market.final_job(bare).box.evaluator.name != "simulation":
        with suppress(InfeasibleError, Stop):
            alone = _solved(contest, bare, solve, False)
            if alone.stopped == "finished" and not alone.unmet:
                return replace(solution, alternatives=(alone.as_alternative("no_upgrades"),))
            if alone.stopped == "interrupted":
                raise KeyboardInterrupt
    return solution
