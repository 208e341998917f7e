"""What less effort would give: a leaner design, and the best one or two changes to today's."""

from collections.abc import Iterator

from optimizer.evaluators import Surrogate
from optimizer.problem import Limit, Metrics
from optimizer.search.few_changes import few_changes
from optimizer.search.trimming import as_good_as, trimmed
from optimizer.verify.correcting import is_as_good
from optimizer.verify.reference import Reference


class Params:
    #: A leaner design may lose this share of throughput. It must save this share of space and so many places.
    leaner_loss = 0.001
    leaner_saving = 0.15
    leaner_places = 5
    #: Nobody should wait for its simulation if that takes more work than this.
    slow_seconds = 1.5
    #: Up to so many changes are looked for, if `designs_a_pair` of buffers and a simulation each take `quick_seconds`.
    most_changes = 2
    designs_a_pair = 10
    quick_seconds = 0.25


def simpler_designs(reference: Reference, best: Metrics, *, keep_today: bool) -> Iterator[tuple[str, Metrics]]:
    """The kind and the design of each alternative to the answer `best`. Their limits hold by the reference too."""
    study = reference.study
    study.budget.announce("Looking for simpler designs")
    found = [] if (leaner := _leaner(reference, best)) is None else [("leaner", leaner)]
    if not keep_today and _changes_are_cheap(reference, best):
        found += [("few_changes", design) for design in _best_changes(reference, best)]
    for kind, design in found:
        if reference.verify and reference.seconds(best) <= Params.slow_seconds:
            reference.check([design], like=best)
        if (
            reference.holds(design)
            or not reference.verify
            or (study.goal.known.all() and not reference.deadlocks(design))
        ):
            yield kind, design


def _leaner(reference: Reference, best: Metrics) -> Metrics | None:
    cache, aim, tolerance = reference.study.today.cache, reference.study.today.goal, reference.study.tolerance
    if aim.objective.kind != "throughput" or tolerance >= Params.leaner_loss:
        return None
    if cache.surrogate and not _has_idle_places(cache.surrogate):
        return None
    aim = reference.corrected_goal(best) if reference.result(best) else aim
    # The answer may stand a little outside the corrected limits, and has given up its tolerance already.
    over = aim.excess(best) > 0
    aim = aim.under([x._replace(bound=float(x.measure.of(best))) if on else x for x, on in zip(aim.limits, over)])
    leaner = trimmed(cache, as_good_as(aim, best, Params.leaner_loss - tolerance), best, Params.leaner_loss)
    saves = best["space"] - leaner["space"] >= Params.leaner_saving * best["space"]
    return leaner if saves and (best.sizes - leaner.sizes).sum() >= Params.leaner_places else None


def _has_idle_places(surrogate: Surrogate) -> bool:
    """Whether enough space lies in buffers that could each be halved, by their gradients, to look for cuts."""
    space = (surrogate.centre.sizes - surrogate.domain.low) * surrogate.domain.footprint
    return bool(space[surrogate.elasticities < 2 * Params.leaner_loss].sum() >= Params.leaner_saving * space.sum())


def _changes_are_cheap(reference: Reference, best: Metrics) -> bool:
    cache, domain = reference.study.today.cache, reference.study.today.domain
    if domain.today is None or not domain.allows(domain.today) or reference.seconds(best) > Params.quick_seconds:
        return False
    runs = not reference.verify or reference.result(domain.metrics(domain.today)) is not None
    return runs and Params.designs_a_pair * domain.buffers**2 <= cache.designs_in(Params.quick_seconds)


def _best_changes(reference: Reference, best: Metrics) -> Iterator[Metrics]:
    """Each must be clearly better than today's design and than the one with fewer changes."""
    today, tolerance = reference.study.today, reference.study.tolerance
    assert today.domain.today is not None
    earlier = today.cache.evaluate(today.domain.today)
    # These designs are close to today's, so the evaluator errs on them as it does there.
    aim = reference.corrected_goal(earlier) if reference.verify else today.goal
    for count in range(1, min(int(best["changes"]), Params.most_changes + 1)):
        goal = aim.limited_by(Limit("max_changes", aim.measure("changes"), count))
        found = few_changes(today.cache, goal, rivals=3)
        if goal.holds(found) and not is_as_good(aim, earlier, found):
            if tolerance and goal.objective.kind != "space":
                found = trimmed(today.cache, as_good_as(goal, found, tolerance), found, tolerance)
            yield (earlier := found)
