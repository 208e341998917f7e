"""How far the scouts' figures are from the true ones. Their errors differ from one variant to the next."""

import threading
from collections.abc import Sequence

import numpy as np

from evaluator import DeadlockError, Floats, Line, simulation
from optimizer.blackbox.evaluators import affordable_precision
from optimizer.buying.choice import FINALISTS, choose
from optimizer.buying.contest import Contest
from optimizer.buying.market import BIASED, Market, Variant, ratios

# A run aims at this half-width, as a share of throughput. Each replication pays for its own warm-up.
_PRECISION, _REPLICATIONS = 0.0025, 16
# The work for one variant, and the most variants that are compared with the truth.
_SECONDS, _MOST_COMPARED = 0.25, 8
# Under corrected limits the search goes on from so many variants, for so many rounds.
_RESTARTS, _ROUNDS = 5, 3


class PairedRuns:
    """Simulates lines on the same random numbers, and each for as long as the first."""

    def __init__(self, seed: int, seconds: float, n_jobs: int) -> None:
        self._seed, self._seconds, self._n_jobs = seed, seconds, n_jobs
        self._halt, self._parts = threading.Event(), 0

    def runs(self, lines: Sequence[Line]) -> "list[simulation.Run | None]":
        """None for a line that deadlocks."""
        if not self._parts and len(lines) > 1:
            return self.runs(lines[:1]) + self.runs(lines[1:])
        jobs_each = self._n_jobs if len(lines) == 1 else 1

        def run(line: Line) -> "simulation.Run | None":
            precision = affordable_precision(line, _PRECISION, self._seconds)
            try:
                run = simulation.Run(
                    line, seed=self._seed, replications=_REPLICATIONS, n_jobs=jobs_each, halt=self._halt
                )
                if not self._parts or run.extend(self._parts).notes:
                    run.refine(precision)
            except DeadlockError:
                return None
            self._parts = self._parts or run.parts
            return run

        return simulation.in_threads(run, lines, self._n_jobs, self._halt)


class Biases:
    """The first variant that is compared sets the market's bias. Another's differs from it only beyond the noise."""

    def __init__(self, market: Market) -> None:
        request, scout = market.request, market.bare.scout
        final = market.final_job(market.bare)
        rough = final.box.evaluator.name == "simulation" != scout.box.evaluator.name
        self._simulated = rough or (request.verify and scout.box.evaluator.name not in ("exact", "simulation"))
        self.matter = self._simulated or final.cautious
        # The final check has the seed in between, and so is not flattered by this choice.
        self.market, self._runs = market, PairedRuns(request.seed + 2, _SECONDS, request.n_jobs)
        self._first: Floats | None = None

    def measure(self, variant: Variant, estimated: Floats) -> None:
        """Set a variant's bias by one design, whose figures by the scout are `estimated`."""
        market, job = self.market, self.market.final_job(variant)
        market.carry_on()
        design, luck = variant.scout.design(estimated), np.zeros((2, len(BIASED)))
        if not self._simulated:
            (result,) = variant.scout.box.evaluator.performances(design[None])
        elif run := self._runs.runs([job.goal.choices.line_with(design)])[0]:
            result, luck = run.performance(), np.transpose(run.observations[:3]) / np.maximum(run.mean[:3], 1e-300)
        else:
            result = None
        if result is None:
            variant.scout.box.rule_out(design)
            variant.bias = market.bias
            return
        bias = ratios(job.figures(design, result), estimated) / variant.margin
        if self._first is None:
            market.bias, self._first = bias, luck
        noise = simulation.half_width(luck - self._first)
        variant.bias = np.clip(market.bias, bias - noise, bias + noise)


def correct(contest: Contest) -> None:
    """Compare the best variants with the truth, and let the contest go on under what that shows."""
    biases, market = Biases(contest.market), contest.market
    if not biases.matter or (leader := contest.leader) is None:
        return
    limited = not contest.goal(leader).known.all()
    biases.measure(leader, contest.best(leader))
    ranked = contest.ranked()
    for variant in ranked:
        contest.rate(variant)
    if limited:
        # Their buffers were sized for other limits, so they may be tried again.
        contest.standings = {variant: None for variant, standing in contest.standings.items() if standing is None}
        choose(contest, [*ranked[:_RESTARTS], market.bare, market.richest], _ROUNDS)
    for _ in range(_MOST_COMPARED - 1):
        rivals = [v for v in contest.ranked()[:FINALISTS] if v.bias is None and contest.may_win(v)]
        if not rivals:
            return
        biases.measure(rivals[0], contest.best(rivals[0]))
        contest.search(rivals[0]) if limited else contest.rate(rivals[0])
