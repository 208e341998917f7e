"""The reference chooses among the best few configurations, since an evaluator errs more on some than on others."""

from collections.abc import Callable

import numpy as np

from evaluator import simulation
from optimizer.evaluators import Correction
from optimizer.problem import InfeasibleError, Metrics
from optimizer.search import screening
from optimizer.search.ranking import Ranking
from optimizer.search.solve import Answer
from optimizer.study import Configuration
from optimizer.verify.reference import Reference


class Params:
    #: The error is measured on any configuration that is among so many of the best.
    finalists = 3
    #: The most configurations whose error is measured, and the work and the replications for each.
    most_measured = 8
    seconds = 0.25
    replications = 16
    #: Under corrected limits the screening goes on from so many configurations, for so many rounds.
    restarts = 5
    rounds = 3
    #: So many may be taken to the end, if the check shows that the first needs more than it seemed to; but none for
    #: the sake of less than this share of the objective.
    attempts = 4
    worth_an_attempt = 0.01
    #: The share of a round's usual effort with which the screening goes on after such a check.
    later_effort = 0.3


class ErrorMeasurement:
    """The first configuration that is measured corrects all others. Another's error differs only beyond the noise."""

    def __init__(self, ranking: Ranking, verify: bool) -> None:
        self.ranking, study = ranking, ranking.study
        # The final check has stream 1, and so is not flattered by a choice that was made on this one.
        simulates = verify and not study.today.cache.evaluator.noisy
        self._reference = Reference(study, simulates, stream=2, replications=Params.replications)
        self.matters = self._reference.simulates or bool(study.confidence)
        self._first: Metrics | None = None

    def measure(self, configuration: Configuration) -> None:
        study, reference, design = self.ranking.study, self._reference, self.ranking.best(configuration)
        study.budget.check_time()
        reference.check([design] if design.usable else [], Params.seconds, like=self._first)
        if not design.usable or reference.result(design) is None:
            configuration.cache.rule_out(design.sizes)
            configuration.correction = study.correction
            return
        own = Correction(design, reference.metrics(design))
        if self._first is None or study.correction is None:
            self._first, study.correction = design, own
        elif reference.simulates:
            one, other = (reference.observations(each).evaluated for each in (design, self._first))
            ratios = [each / np.maximum(each.mean(axis=0), 1e-300) for each in (one, other)]
            own = own.towards(study.correction, simulation.half_width(ratios[0] - ratios[1]))
        configuration.correction = own


def correct_ranking(ranking: Ranking, verify: bool) -> None:
    """Measure the error of the best configurations, and let the screening go on under what that shows."""
    errors, study, limited = ErrorMeasurement(ranking, verify), ranking.study, not ranking.goal.known.all()
    if not (errors.matters and study.budget.running and ranking.search.own is None and (leader := ranking.leader)):
        return
    with study.budget.until_stopped():
        errors.measure(leader)
        for configuration in (ranked := ranking.ranked()):
            ranking.rate(configuration)
        if limited:
            # Their buffers were sized for other limits, so they may be tried again.
            ranking.standings = {each: x for each, x in ranking.standings.items() if x is None or each is leader}
            screening.improve(ranking, [*ranked[: Params.restarts], study.cheapest, study.richest], Params.rounds)
        for _ in range(Params.most_measured - 1):
            best = ranking.ranked()[: Params.finalists]
            if not (rivals := [each for each in best if each.correction is None and ranking.may_win(each)]):
                return
            errors.measure(rivals[0])
            ranking.size(rivals[0]) if limited else ranking.rate(rivals[0])


def best_finalist(ranking: Ranking, reference: Reference, finish: Callable[[Configuration, float], Answer]) -> Answer:
    """`finish` the leader; and then the next, for as long as the check costs a leader its place.

    `finish` takes a configuration to its verified answer, and may give up a share of the objective to save space.
    """
    study = ranking.study
    answers: dict[Configuration, Answer] = {}
    refusals: dict[Configuration, InfeasibleError] = {}
    for attempts_left in reversed(range(Params.attempts)):
        winner = next((each for each in ranking.ranked() if each in answers), None)
        leader = ranking.leader or study.cheapest
        if refusals and not (winner or attempts_left):
            leader = max(ranking.ranked(), key=lambda each: each.ceiling)
        if leader in answers or leader in refusals or (winner and not _promises_more(ranking, leader, winner)):
            break
        expected, most_cost = ranking.standings.get(leader), ranking.most_cost
        try:
            # A search that was cut short has not shown that other configurations would fail too.
            if study.budget.running or expected is None:
                leader.check()
            answers[leader] = finish(leader, _tolerance_left(ranking, leader))
        except InfeasibleError as error:
            refusals[leader] = error
            if expected is None or expected.miss or not error.requested or error.nearest is None:
                break
            ranking.standings[leader] = expected._replace(miss=abs(error.nearest / error.requested - 1), loss=0)
            continue
        if expected is None or not study.budget.running:
            break
        design = answers[leader].design
        ranking.rate(leader, reference.metrics(design) if reference.result(design) else design)
        if ranking.most_cost > most_cost * (1 + Params.worth_an_attempt) and ranking.search.own is None:
            with study.budget.until_stopped():
                screening.improve(ranking, [], rounds=1, effort=Params.later_effort)
    if answers:
        return next((answers[each] for each in ranking.ranked() if each in answers), next(iter(answers.values())))
    nearest = min(refusals, key=lambda each: ranking.standings.get(each) or ())
    raise study.explained(refusals[nearest], nearest)


def _tolerance_left(ranking: Ranking, configuration: Configuration) -> float:
    """What cheaper options have given up is no longer there to be spent on fewer places."""
    standing, top, tolerance = ranking.standings.get(configuration), ranking.top, ranking.study.tolerance
    if not (standing and top and ranking.tolerance) or standing.miss:
        return tolerance
    return max(tolerance - (standing.loss - top.loss) / (ranking.goal.scale(ranking.best(configuration)) or 1), 0)


def _promises_more(ranking: Ranking, rival: Configuration, checked: Configuration) -> bool:
    """An objective that needs an evaluation has been compared in paired runs, which tell better than the check."""
    hoped, reached = ranking.standings[rival], ranking.standings[checked]
    assert hoped and reached
    if reached.miss or not ranking.goal.objective.known:
        return hoped.miss < reached.miss
    return hoped.loss < reached.loss - Params.worth_an_attempt * abs(reached.loss)
