"""Ranking and selection: candidates come from the surrogate, short runs screen them, and full runs decide."""

from dataclasses import replace
from functools import partial

import numpy as np

from evaluator import Floats
from optimizer.evaluators import SHORT, Cache, Corrected, Surrogate
from optimizer.problem import Formulation, Metrics
from optimizer.search.exchange import lagrangian_search
from optimizer.search.few_changes import few_changes
from optimizer.search.local import descend, gained


class Params:
    #: Candidates are the best by the surrogate at each of these cautions. The first is that of a final proposal, in
    #: which the noise of the last estimate has not averaged out.
    cautions = (2.0, 0.5, 1.0, 5.0)
    #: A round has as many candidates as take this much work, within these bounds. `finalists` get a full evaluation.
    seconds = 0.15
    fewest_candidates = 5
    most_candidates = 24
    finalists = 2
    #: The share that a candidate must stand to gain to get a short run, and must gain in it to get a full one.
    worth_a_short_run = 0.0015
    worth_a_full_run = 0.0002
    #: Another round follows one that gains this share, or the second on the way to a limit; up to `most_rounds`.
    worth_a_round = 0.001
    worth_a_round_at_a_limit = 0.0001
    most_rounds = 6


def on_short_runs(cache: Cache, anchor: Metrics | None = None) -> Cache:
    """A cache of short paired runs, corrected to agree with `anchor`. Their work is counted by `cache`."""
    runs = partial(cache.short_runs, effort=SHORT, stream=cache.fresh_stream)
    return Cache(cache.domain, Corrected(runs, SHORT * cache.evaluator.seconds, anchor))


def proposals(surrogate: Surrogate, goal: Formulation, design: Floats, count: int = 1) -> Floats:
    """The designs that are best by the surrogate, in order, as a descent from `design` finds them."""
    cache = Cache(goal.domain, surrogate)
    here = cache.evaluate(design)
    if goal.max_changes is not None:
        few_changes(cache, goal, rivals=2)
    else:
        here = descend(cache, goal, here, thorough=False)
        if not goal.only_throughput:
            lagrangian_search(cache, goal, here)
    return _leaders(goal, cache.seen(), count).sizes


def final_proposal(surrogate: Surrogate, goal: Formulation, design: Floats) -> Floats:
    return np.asarray(proposals(replace(surrogate, caution=Params.cautions[0]), goal, design)[0])


def select(cache: Cache, goal: Formulation, surrogate: Surrogate, here: Metrics, rivals: Floats | None = None) -> None:
    """Go on from `here` by the surrogate, laid through each new full evaluation. This lands on the limits.

    With `rivals`, a proposal must first beat them and its own neighbours on short runs.
    """
    for _ in range(Params.most_rounds):
        if not here.usable or here["throughput"] <= 0:
            return
        surrogate = replace(surrogate, anchor=here)
        if rivals is None:
            finalists = final_proposal(surrogate, goal, here.sizes)[None]
        else:
            candidates, rivals = _candidates(cache, goal, surrogate, here.sizes, rivals), rivals[:0]
            finalists = _screened(cache, goal, here, candidates) if len(candidates) else candidates
        before, found = here, cache.evaluate(finalists)
        if len(found) and goal.holds(here) and not goal.holds(found).any():
            # They overshot a limit, and so show better where that lies.
            here = goal.best(found)
            continue
        here = goal.best(here, found)
        if not gained(
            goal, before, here, Params.worth_a_round if goal.known.all() else Params.worth_a_round_at_a_limit
        ):
            return


def _leaders(goal: Formulation, designs: Metrics, count: int) -> Metrics:
    leaders = []
    for _ in range(min(count, len(designs))):
        leaders.append(designs[row := goal.argbest(designs)])
        designs = designs[np.arange(len(designs)) != row]
    return Metrics.stack(*leaders)


def _candidates(cache: Cache, goal: Formulation, surrogate: Surrogate, design: Floats, rivals: Floats) -> Floats:
    """Distinct designs: the rivals, and the best for each degree of caution, by turns."""
    size = int(
        np.clip(Params.seconds / SHORT / cache.evaluator.seconds, Params.fewest_candidates, Params.most_candidates)
    )
    ranked = [proposals(replace(surrogate, caution=caution), goal, design, size) for caution in Params.cautions]
    lists, worth = [rivals[goal.fits(rivals)], *ranked], np.abs(surrogate.elasticities) / surrogate.scales
    chosen = design[None]
    for rival in (each[place] for place in range(size) for each in lists if place < len(each)):
        # What two designs could differ by if the gradients were all wrong. Any step may be the one that keeps a limit.
        stakes = (np.abs(chosen - rival) @ worth).min()
        if (chosen != rival).any(axis=1).all() and (stakes >= Params.worth_a_short_run or not goal.known.all()):
            chosen = np.vstack([chosen, rival])
    return chosen[1 : size + 1]


def _screened(cache: Cache, goal: Formulation, here: Metrics, candidates: Floats) -> Floats:
    """The best few candidates among those that beat the design `here` on short runs."""
    leaders = _leaders(goal, on_short_runs(cache, here).evaluate(candidates), Params.finalists)
    return leaders.sizes[[gained(goal, here, each, Params.worth_a_full_run) for each in leaders]]
