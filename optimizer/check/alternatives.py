"""What less effort would give: a leaner design, and the best one or two changes to today's."""

from collections.abc import Iterator

from evaluator import Floats
from optimizer.answer.designs import Alternative
from optimizer.blackbox.slopes import Slopes
from optimizer.check.comparison import is_as_good
from optimizer.check.verification import Verifier
from optimizer.job import Job
from optimizer.problem.goal import Goal, Limit, measure_of
from optimizer.searches.few_changes import few_changes
from optimizer.searches.lean import as_good_as, trimmed

# A leaner design may lose this share of throughput, and is shown if it saves this share of space and so many places.
_LEANER_LOSS, _LEANER_SAVING, _LEANER_PLACES = 0.001, 0.15, 5
# The best changes are looked for unasked if so many designs for each pair of buffers take no longer than this, and if
# their simulations are as short as this.
_DESIGNS_A_PAIR, _SEARCH_SECONDS, _CHECK_SECONDS = 10, 0.25, 0.25
# Nobody should wait for the simulation of a leaner design if it takes longer than this.
_SLOW_SECONDS = 1.5
# So many choices of buffers get a descent.
_RIVALS = 3
_MOST_CHANGES = 2


def simpler_designs(job: Job, verifier: Verifier | None, best: Floats, *, keep_today: bool) -> Iterator[Alternative]:
    """`best` are the search's figures of the answer. With a `verifier`, limits must hold in simulation."""
    job.box.announce("Looking for simpler designs")
    if (leaner := _leaner(job, verifier.aim if verifier else job.goal, best)) is not None:
        yield from _checked(job, verifier, "leaner", job.design(leaner), job.design(best))
    if not keep_today and _changes_are_cheap(job, verifier, best):
        for figures in _best_changes(job, verifier, best):
            yield from _checked(job, verifier, "few_changes", job.design(figures), job.design(best))


def _leaner(job: Job, aim: Goal, best: Floats) -> Floats | None:
    if aim.objective.kind != "throughput" or job.tolerance >= _LEANER_LOSS:
        return None
    if (slopes := job.box.slopes) and not _has_idle_places(slopes):
        return None
    # The answer may stand a little outside the last corrected limits, and has given up its tolerance already.
    limits = [
        limit._replace(bound=float(best @ limit.measure.weights)) if excess > 0 else limit
        for limit, excess in zip(aim.limits, aim.excess(best))
    ]
    frugal = as_good_as(aim.under(limits), best, _LEANER_LOSS - job.tolerance)
    leaner = trimmed(job.box, frugal, best, _LEANER_LOSS)
    space, saved = best @ frugal.objective.weights, (best - leaner) @ frugal.objective.weights
    return leaner if saved >= _LEANER_SAVING * space and job.design(best - leaner).sum() >= _LEANER_PLACES else None


def _has_idle_places(slopes: Slopes) -> bool:
    """Whether enough space lies in buffers that could each be halved, by their slopes, to look for cuts."""
    space = (slopes.mean.design - slopes.choices.low) * slopes.choices.footprint
    return bool(space[slopes.elasticities < 2 * _LEANER_LOSS].sum() >= _LEANER_SAVING * space.sum())


def _changes_are_cheap(job: Job, verifier: Verifier | None, best: Floats) -> bool:
    choices = job.goal.choices
    if choices.today is None or not choices.allows(choices.today):
        return False
    if verifier and (
        verifier.simulations.deadlocks(choices.today) or verifier.simulations.seconds(job.design(best)) > _CHECK_SECONDS
    ):
        return False
    return _DESIGNS_A_PAIR * choices.buffers**2 <= job.box.designs_in(_SEARCH_SECONDS)


def _best_changes(job: Job, verifier: Verifier | None, best: Floats) -> Iterator[Floats]:
    """Each must be clearly better than today's design and than the one with fewer changes."""
    choices = job.goal.choices
    assert choices.today is not None
    earlier = job.box.evaluate(choices.today[None])[0]
    # These designs are close to today's, so the evaluator errs on them as it does there.
    aim = verifier.corrected_at(earlier) if verifier else job.goal
    for count in range(1, min(choices.changed(best).sum(), _MOST_CHANGES + 1)):
        goal = aim.limited_by(Limit("max_changes", measure_of(choices, "changes"), count))
        found = few_changes(job.box, goal, _RIVALS)
        if goal.holds(found) and not is_as_good(aim, earlier, found, noise=0):
            if job.tolerance and goal.objective.kind != "space":
                found = trimmed(job.box, as_good_as(goal, found, job.tolerance), found, job.tolerance)
            yield (earlier := found)


def _checked(job: Job, verifier: Verifier | None, kind: str, design: Floats, best: Floats) -> Iterator[Alternative]:
    if verifier is None or verifier.simulations.seconds(best) > _SLOW_SECONDS:
        if verifier is None or job.goal.known.all():
            yield job.alternative(kind, design, None)
        return
    verifier.simulations.check_like([design], best)
    if verifier.simulations.holds(design):
        yield job.alternative(kind, design, verifier.simulations.result(design))
