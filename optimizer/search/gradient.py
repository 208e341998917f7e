"""Gradient search on a simulated line: estimate the gradient, step to the best design by a surrogate, and repeat."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from evaluator import Floats
from optimizer.evaluators import SHORT, Analytic, Budget, Cache, Corrected, Stop, Surrogate
from optimizer.problem import Formulation, Metrics, is_open_ended, spread
from optimizer.search.exchange import exchange, lagrangian_search
from optimizer.search.few_changes import few_changes
from optimizer.search.gradient_estimate import estimate_gradient, gradient_errors, jumps
from optimizer.search.local import descend, gained
from optimizer.search.starts import start


class Params:
    #: All the space together must earn this share of the objective at the margin. That loses about a fifth as much,
    #: which no simulation resolves, and keeps idle places out of an answer.
    space_charge = 0.001
    #: The estimates that are blended once the steps are small: in a thorough search, which also takes at least one for
    #: each size, and in a quick one. Large steps may add `spare_estimates`, and a corrected gradient `after_a_check`.
    estimates = 11
    quick_estimates = 5
    spare_estimates = 15
    after_a_check = 5
    #: So many estimates tell whether a search from a design is worth while. The design counts as lying on a limit
    #: that is within the share `near_a_limit`.
    trial_estimates = 4
    near_a_limit = 0.1
    #: A step is large if it moves this share of all places. What was learnt before it then counts for little.
    large_step = 0.25
    #: A step that leaves less than this share of the main metric, as when a line cannot keep up, is halved.
    collapse = 0.1
    #: The newest estimate has at least this weight in the blend.
    least_weight = 0.15
    #: The search ends after so many estimates in a row that propose no step.
    still_steps = 3
    #: A short run is too rough to aim at a limit, so one in so many small steps gets a full evaluation.
    steps_an_anchor = 3
    #: The surrogate's caution in a final proposal, in which the noise of the last estimate has not averaged out.
    final_caution = 2.0
    #: Another final proposal follows one that gains this share, or the second on the way to a limit.
    worth_a_round = 0.001
    worth_a_round_at_a_limit = 0.0001
    most_rounds = 6


def on_short_runs(cache: Cache, anchor: Metrics | None = None) -> Cache:
    """A cache of short paired runs, corrected to agree with `anchor`. Their work is counted by `cache`."""
    runs = partial(cache.short_runs, effort=SHORT, stream=cache.fresh_stream)
    return Cache(cache.domain, Corrected(runs, SHORT * cache.evaluator.seconds, anchor))


def first_design(cache: Cache, goal: Formulation, seed: int) -> Floats:
    """Where to start. A gradient cannot tell which buffers should exist, so a rough search settles that first."""
    domain = goal.domain
    fills_the_space = goal.objective.kind == "throughput" and goal.known.all() and not is_open_ended(goal)
    if fills_the_space and not (goal.counts_buffers or domain.decided_loops or domain.places_can_harm):
        even = spread(goal)
        if cache.can_run(even[None])[0]:
            return even
    rough = on_short_runs(cache)
    with _keeping(cache, lambda: rough.best(goal).sizes if len(rough.seen()) else None):
        first, searched = start(rough, goal), rough
        if not goal.counts_buffers or not first.usable:
            return first.sizes
        if cache.gradients and (line := cache.gradients.surrogate_line(first.sizes)):
            model = Analytic(goal, "decomposition", 1, line)
            budget = Budget(time_limit=float(np.clip(cache.budget.seconds_left, 0, 1e9)))
            searched = Cache(domain, Corrected(model.metrics, model.seconds, first), budget)
        exchange(searched, aim := _charged(goal, first), seed)
        return searched.best(aim).sizes


def gradient_search(
    cache: Cache, goal: Formulation, design: Floats, surrogate: Surrogate | None = None, *, thorough: bool = True
) -> Metrics:
    """The best design that is found from `design` on. A `surrogate` holds estimates that were made there already."""
    if not cache.can_run(design[None])[0]:
        return cache.evaluate(design)
    path, enough = [design], max(Params.estimates, len(design)) if thorough else Params.quick_estimates

    def arrival(model: Surrogate) -> Metrics:
        return cache.evaluate(_proposal(model, _charged(goal, model.centre), path[-1], Params.final_caution))

    with _keeping(cache, lambda: path[-1]):
        surrogate = _walk(cache, goal, path, surrogate, len(surrogate.estimates) - 1 if surrogate else 0, enough)
        if surrogate is None:
            return cache.evaluate(design)
        here = arrival(surrogate)
        if thorough and (ramps := gradient_errors(cache, surrogate, here.sizes)):
            checked = replace(surrogate, ramps=(*surrogate.ramps, *ramps))
            checked = _walk(cache, goal, path, checked, enough - Params.after_a_check, enough) or checked
            found = arrival(checked)
            if not goal.known.all() or gained(goal, here, found):
                surrogate, here = checked, found
    cache.surrogate = surrogate
    _converge(cache, _charged(goal, here), surrogate, here)
    return best_with_space_charged(cache, goal)


def resume_gradient_search(cache: Cache, goal: Formulation, here: Metrics) -> Metrics:
    """For a goal that differs a little from that of the design `here`. The last surrogate serves while it is near."""
    if cache.surrogate:
        _converge(cache, _charged(goal, here), cache.surrogate, here)
        here = best_with_space_charged(cache, goal)
        if not _is_far(cache.surrogate, here.sizes):
            return here
    return gradient_search(cache, goal, here.sizes)


def could_gain(cache: Cache, goal: Formulation, design: Floats, share: float) -> bool:
    """Whether a few estimates at `design` promise this share of the objective, without using more of any limit."""
    surrogate = None
    for count in range(1, Params.trial_estimates + 1):
        if (estimate := estimate_gradient(cache, goal, design, upwards=count % 2 == 1)) is None:
            return False
        surrogate = (
            surrogate.blended(estimate, 1 / count)
            if surrogate
            else Surrogate(goal.domain, (estimate,), goal.main_metric)
        )
    assert surrogate
    cache.surrogate, here = surrogate, surrogate.metrics(design[None])[0]
    # It may miss a limit by a little, or have room to spare; the check sees to that.
    near = (goal.excess(here) > -Params.near_a_limit) & ~goal.known
    aim = goal.under([x._replace(bound=float(x.measure.of(here))) if on else x for x, on in zip(goal.limits, near)])
    found = surrogate.metrics(_proposal(surrogate, aim, design)[None])[0]
    return bool(goal.merit(found) - goal.merit(here) > share * goal.scale(here))


def best_with_space_charged(cache: Cache, goal: Formulation) -> Metrics:
    return cache.best(_charged(goal, cache.best(goal)))


def _walk(
    cache: Cache, goal: Formulation, path: list[Floats], surrogate: Surrogate | None, small_steps: int, enough: int
) -> Surrogate | None:
    """Add steps to `path` until `enough` in a row have been small. None if its first design turns out not to run."""
    first = len(path) - 1
    while small_steps < enough and not _has_ended(path[first:], enough):
        if (estimate := estimate_gradient(cache, goal, path[-1], upwards=len(path) % 2 == 1)) is None:
            break
        if surrogate and estimate.metrics[surrogate.main] < Params.collapse * surrogate.centre[surrogate.main]:
            path.append(goal.domain.ceil((path[-1] + surrogate.centre.sizes) / 2))
            continue
        if surrogate and (ramps := jumps(cache, surrogate, estimate)):
            # Below a jump, the other slopes say nothing about the designs above it.
            surrogate = replace(surrogate, ramps=(*surrogate.ramps, *ramps))
            path.append(_proposal(surrogate, _charged(goal, surrogate.centre), path[-1]))
            continue
        weight = max(2 / (small_steps + 3), Params.least_weight)
        surrogate = (
            surrogate.blended(estimate, weight) if surrogate else Surrogate(goal.domain, (estimate,), goal.main_metric)
        )
        if not goal.known.all() and (surrogate.anchor is None or small_steps % Params.steps_an_anchor == 0):
            anchor = cache.evaluate(path[-1])
            surrogate = replace(surrogate, anchor=anchor if anchor["throughput"] > 0 else None)
        path.append(_proposal(surrogate, _charged(goal, surrogate.centre), path[-1]))
        small_steps = 0 if _is_far(surrogate, path[-1]) else small_steps + 1
    return surrogate


def _proposal(surrogate: Surrogate, goal: Formulation, design: Floats, caution: float = 1) -> Floats:
    """The design that is best by the surrogate, as a descent from `design` finds it."""
    cache = Cache(goal.domain, replace(surrogate, caution=caution))
    here = cache.evaluate(design)
    if goal.max_changes is not None:
        few_changes(cache, goal, rivals=2)
    else:
        here = descend(cache, goal, here, thorough=False)
        if not goal.only_throughput:
            lagrangian_search(cache, goal, here)
    return cache.best(goal).sizes


def _converge(cache: Cache, goal: Formulation, surrogate: Surrogate, here: Metrics) -> None:
    """Go on from `here` by the surrogate, laid through each new full evaluation. This lands on the limits."""
    worth = Params.worth_a_round if goal.known.all() else Params.worth_a_round_at_a_limit
    for _ in range(Params.most_rounds):
        if not here.usable or here["throughput"] <= 0:
            return
        found = cache.evaluate(_proposal(replace(surrogate, anchor=here), goal, here.sizes, Params.final_caution))
        # A design that overshoots a limit shows better where that lies.
        if not (gained(goal, here, found, worth) or (goal.holds(here) and not goal.holds(found))):
            return
        here = found


def _charged(goal: Formulation, near: Metrics) -> Formulation:
    if goal.prices_space or not near["space"]:
        return goal
    return goal.charging(goal.measure("space"), Params.space_charge * goal.scale(near) / near["space"])


def _has_ended(path: list[Floats], enough: int) -> bool:
    still = len(path) > Params.still_steps and bool((path[-1] == path[-1 - Params.still_steps :]).all())
    return still or len(path) > enough + Params.spare_estimates


def _is_far(surrogate: Surrogate, design: Floats) -> bool:
    return bool(np.abs(design - surrogate.centre.sizes).sum() > Params.large_step * surrogate.scales.sum())


@contextmanager
def _keeping(cache: Cache, guess: Callable[[], Floats | None]) -> Iterator[None]:
    """Short runs are no answers, so a search that is stopped has its best guess evaluated."""
    try:
        yield
    except (Stop, KeyboardInterrupt):
        if (design := guess()) is not None:
            cache.evaluate_last(design)
        raise
