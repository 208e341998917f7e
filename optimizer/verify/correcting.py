"""Answers that hold in reality: simulate, shift each limit by the evaluator's error there, and search on."""

from dataclasses import dataclass

import numpy as np

from optimizer.evaluators import Cache
from optimizer.problem import WORTH_REBUILDING, Formulation, Metrics, no_design_runs
from optimizer.search.solve import Answer, solve_nearby, trim
from optimizer.search.table import Search
from optimizer.verify.reference import Reference


class Params:
    #: At most so many designs are simulated. Each correction that falls short makes the next one `bolder`.
    rounds = 7
    bolder = 1.4
    #: A run that decides a limit is extended up to this half-width of throughput and this much work, but not once the
    #: design is `clearly` so many half-widths away from the limit.
    precision = 0.0007
    seconds = 0.5
    clearly = 2
    #: Service takes far longer to measure than throughput, so its run may take this much work.
    service_seconds = 1.0
    #: The finished stock alone makes up for the evaluator's error, if that changes at most this share of the space.
    stock_share = 0.1
    #: Once a design holds, another is simulated only if it promises this share: of throughput or revenue, of the
    #: investment, or of any other objective.
    worth_in_throughput = 0.0005
    worth_in_money = 0.005
    worth_otherwise = 0.01
    #: The run of a gain that may or may not be worth rebuilding is extended up to this half-width. A run that has
    #: taken no more work than `cheap_seconds` is paired with that of the baseline in any case.
    comparison_precision = 0.0005
    cheap_seconds = 0.2


@dataclass(frozen=True)
class Corrector:
    """Corrects the answers of one search, on one cache, by the reference. `baseline` is what they are compared with."""

    cache: Cache
    goal: Formulation
    search: Search
    tolerance: float
    reference: Reference
    baseline: Metrics | None

    def corrected(self, first: Answer) -> Answer:
        """The best design that holds by the reference, or else the one that comes nearest."""
        budget, reference, answer = self.cache.budget, self.reference, first
        tried: list[Answer] = []
        with budget.until_stopped():
            # The comparison may lengthen a run, and so show that a limit is missed after all.
            for _ in range(0 if budget.interrupted else 3):
                self._correct(answer, tried)
                answer = self._best(first, tried)
                held = reference.holds(answer.design)
                if self.baseline is not None and not budget.interrupted:
                    self._compare(answer.design, self.baseline)
                if budget.interrupted or not held or reference.holds(answer.design):
                    break
        return self._best(first, tried)

    def _correct(self, answer: Answer, tried: list[Answer]) -> None:
        cache, reference, aim, push, proved = self.cache, self.reference, self.goal, 1.0, answer.proved
        for rounds_left in reversed(range(Params.rounds)):
            repeated = reference.result(answer.design) is not None
            if self._decide(answer.design):
                tried.append(answer)
                final = not (reference.simulates or reference.study.confidence)
                if self.goal.known.all() or final or (repeated and answer.obstacle is not None):
                    return
                if answer.obstacle is None and self._restocked(answer.design, tried):
                    return
                aim = reference.corrected_goal(answer.design, push)
                push = 1 if self._confirmed(tried) else Params.bolder * push
            else:
                cache.rule_out(answer.design.sizes)
            if cache.budget.stopped == "time_limit" or not rounds_left:
                return
            answer = solve_nearby(cache, aim, self.search, answer._replace(proved=proved))
            answer = trim(cache, aim, self.search, answer, self.tolerance)
            answer, proved = answer._replace(proved=False), answer.proved
            if cache.budget.interrupted or not self._is_promising(answer.design, tried):
                return

    def _restocked(self, design: Metrics, tried: list[Answer]) -> bool:
        """One run gives the service of every finished stock, so a small error needs no search. True if that held."""
        sizes = self.reference.with_least_stock(design) if self.search.refinable and self.goal.objective.known else None
        if sizes is None or np.abs(sizes - design.sizes).sum() > Params.stock_share * design.sizes.sum() + 1:
            return False
        if not (self.goal.fits(sizes) and self.cache.budget.running):
            return False
        self.reference.check([other := self.cache.evaluate(sizes)], like=design)
        tried.append(Answer(other))
        return self.reference.holds(other)

    def _decide(self, design: Metrics) -> bool:
        """Simulate a design until it is plain whether it keeps the limits. False if it deadlocks."""

        def is_plain() -> bool:
            true, (noise, fine) = self.reference.metrics(design), self.reference.limit_noise(design)
            room = -self.goal.excess(true) * [abs(limit.bound) or 1 for limit in self.goal.limits]
            clearly = Params.clearly * noise
            return bool((room < -clearly).any() or ((room > clearly) | (noise <= fine)).all())

        self.cache.budget.announce("Checking by simulation")
        self.reference.check([design])
        by_service = self.goal.main_metric != "throughput"
        precision, seconds = (0, Params.service_seconds) if by_service else (Params.precision, Params.seconds)
        self.reference.extend_until(design, is_plain, precision, seconds)
        return not self.reference.deadlocks(design)

    def _compare(self, design: Metrics, baseline: Metrics) -> None:
        """Simulate the baseline of a checked design, for as long as it takes to tell the two apart."""
        goal, reference = self.goal, self.reference

        def is_plain() -> bool:
            if not (reference.result(design) and reference.result(baseline)):
                return True
            new, old = (goal.merit(reference.metrics(each)) for each in (design, baseline))
            noise = reference.noise(design, goal.objective, baseline)
            return bool(abs(new - old) > noise or noise <= WORTH_REBUILDING * abs(old))

        def is_plain_when_paired() -> bool:
            reference.equalize([design, baseline])
            return is_plain()

        reference.check([baseline])
        if reference.seconds(design) <= Params.cheap_seconds or not is_plain():
            reference.extend_until(design, is_plain_when_paired, Params.comparison_precision, Params.seconds)

    def _confirmed(self, tried: list[Answer]) -> list[Answer]:
        return [answer for answer in tried if self.reference.holds(answer.design)]

    def _best(self, first: Answer, tried: list[Answer]) -> Answer:
        if not (tried := [answer for answer in tried if self.reference.result(answer.design)]):
            if self.reference.deadlocks(first.design):
                raise no_design_runs()
            return first
        if confirmed := self._confirmed(tried):
            # Between such close neighbours the search's own metrics tell better than runs of different lengths do.
            return confirmed[self.goal.under(()).argbest(Metrics.stack(*(answer.design for answer in confirmed)))]
        if tried[-1].obstacle is not None:
            return tried[-1]
        true = Metrics.stack(*(self.reference.metrics(answer.design) for answer in tried))
        true["unconverged"] = 0
        return tried[self.goal.argbest(true)]

    def _is_promising(self, design: Metrics, tried: list[Answer]) -> bool:
        if not (confirmed := self._confirmed(tried)):
            return True
        goal, best = self.goal, max((answer.design for answer in confirmed), key=self.goal.merit)
        worth = Params.worth_in_money if goal.objective.kind == "investment" else Params.worth_otherwise
        worth = Params.worth_in_throughput if goal.objective.sign > 0 else worth
        fresh = design.usable and self.reference.result(design) is None
        return bool(fresh and goal.merit(design) - goal.merit(best) > worth * goal.scale(best))


def is_as_good(goal: Formulation, old: Metrics, new: Metrics, noise: float = 0) -> bool:
    """Whether the design `old` keeps the limits, and `new` gains too little on it, or only noise."""
    gain, worth = goal.merit(new) - goal.merit(old), WORTH_REBUILDING * abs(goal.merit(old))
    return bool(goal.domain.allows(old.sizes) and goal.holds(old) and gain <= max(noise, worth))
