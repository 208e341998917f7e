"""What `optimize` and `pareto_front` share: checking options, stopping early, and describing a design."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from evaluator import Faults, Floats, Performance
from evaluator.analysis import in_lanes, uncertain_figures
from evaluator.line import FrozenTable
from optimizer.answer.designs import Alternative, Baseline, Purchase
from optimizer.answer.solution import Solution
from optimizer.blackbox.box import BlackBox, Progress, Stop
from optimizer.blackbox.evaluators import Evaluation, evaluator_for
from optimizer.blackbox.plausible import Cautious, Plausible
from optimizer.problem.goal import Goal, Measure, evaluated_figures
from optimizer.problem.infeasible import check_ceiling, check_sizes, shortfall
from optimizer.problem.statement import Problem

# So many points show the band of a front well enough.
_SAMPLED_POINTS = 4
_STOPPED = {
    "interrupted": "The search was interrupted; this is the best it had found.",
    "time_limit": "The search reached its time limit; this is the best it had found.",
    "budget": "The search used up its evaluations; this is the best it had found. Raise max_evaluations to go on.",
}


class Job:
    """One call's black box, with why it stopped and what the reader should be told."""

    def __init__(
        self,
        goal: Goal,
        problem: Problem,
        evaluation: Evaluation,
        seed: int,
        n_jobs: int,
        max_evaluations: int | None,
        time_limit: float | None,
        progress: Progress | None,
        against: Measure | None = None,
        *,
        checked: bool = True,
    ) -> None:
        with Faults() as faults:
            self.seed = faults.whole("seed", seed, most=2**32 - 1)
            self.n_jobs = faults.jobs(n_jobs)
            budget = None if max_evaluations is None else faults.whole("max_evaluations", max_evaluations, least=1)
            seconds = math.inf if time_limit is None else faults.number("time_limit", time_limit, least=0)
        if checked:
            check_sizes(goal)
        evaluator = evaluator_for(goal.aiming_at(against) if against else goal, evaluation, self.seed, self.n_jobs)
        line = goal.choices.line
        self._plausible = (
            Plausible(goal, evaluator, self.seed, self.n_jobs, front=bool(against)) if uncertain_figures(line) else None
        )
        #: Whether `figures` keeps a margin for uncertain data, which the search's own figures only come near.
        self.cautious = bool(problem.confidence and self._plausible and not goal.known.all())
        self._confidence = float(problem.confidence or 0)
        if self.cautious and in_lanes(line, evaluator.name):
            evaluator = Cautious(goal, evaluator.name, self._confidence, self.seed, self.n_jobs)
        self.box = BlackBox(goal.choices, evaluator, budget, seconds, progress)
        self.goal, self.problem, self.stopped = goal, problem, "finished"
        self.tolerance = problem.tolerance_in_use(against.kind if against else None)
        #: How much of the tolerance the search may give up for the sake of space.
        self.leeway = self.tolerance
        self.notes: list[str] = []
        if problem.confidence and goal.known.all():
            self.notes.append("No limit depends on the uncertain figures, so the confidence plays no part.")
        if checked:
            self.check()

    def check(self) -> None:
        """Raise `InfeasibleError` for limits that are plainly out of reach."""
        check_sizes(self.goal)
        if self.box.evaluator.name != "custom":
            lower = partial(self._plausible.ceiling, self._confidence) if self._plausible and self.cautious else None
            check_ceiling(self.goal, lower)

    def figures(self, design: Floats, result: Performance) -> Floats:
        """The figures by which a design's limits are judged."""
        if self._plausible and self.cautious and self._may_sample(design):
            return self._plausible.safe_figures(design, result, self._confidence)
        return evaluated_figures(self.goal.choices, design, result)

    def _may_sample(self, design: Floats, *, wanted: bool = True) -> bool:
        """A slow method's sample takes seconds, which nobody waits for after Ctrl-C."""
        plausible = self._plausible
        return plausible is not None and (plausible.is_at_hand(design) or (wanted and self.stopped != "interrupted"))

    def sampled_points(self, count: int) -> list[bool]:
        """Which points of a front get a range even if the method is slow."""
        chosen = np.linspace(0, count - 1, _SAMPLED_POINTS).round()
        return [i in chosen for i in range(count)]

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Leave the block, and record why, on Ctrl-C or when time or evaluations run out."""
        try:
            yield
        except Stop as stop:
            self.stopped = str(stop)
        except KeyboardInterrupt:
            if not len(self.box.answers()):
                raise
            self.stopped = "interrupted"

    def baseline(
        self, design: Floats, performance: Performance | None, verified: Performance | None
    ) -> Baseline | None:
        kind = "even_split" if self.goal.choices.today is None else "today"
        return Baseline(kind=kind, **self._fields(design, performance, verified)) if performance else None

    def alternative(self, kind: str, design: Floats, verified: Performance | None) -> Alternative:
        (performance,) = self.box.evaluator.performances(design[None])
        assert performance is not None
        return Alternative(kind=kind, **self._fields(design, performance, verified))

    def solution(
        self,
        design: Floats,
        performance: Performance,
        verified: Performance | None,
        *,
        proved: bool,
        sampled: bool = True,
        notes: Sequence[str] = (),
    ) -> Solution:
        figures = self.figures(design, verified or performance)
        unmet = [limit for limit, excess in zip(self.goal.limits, self.goal.excess(figures)) if excess > 0]
        doubts = [shortfall(performance.line, limit, figures, simulated=bool(verified)) for limit in unmet]
        # A check by simulation takes the place of a search's shorter run, and so of the doubts about that.
        superseded = verified is not None and performance.method == "simulation"
        if not (performance.converged or superseded):
            doubts.append(f"The evaluation ({performance.method}) did not converge for this design.")
        if self.cautious and not self._may_sample(design):
            doubts.append("The confidence has not been checked for this design.")
        if verified and not verified.converged:
            doubts.append("The check did not converge; simulate this design to see why.")
        return Solution(
            **self._fields(design, performance, verified, sampled=sampled),
            problem=self.problem,
            status="optimal"
            if proved and not (unmet or self.cautious) and performance.converged and self.stopped == "finished"
            else "best_found",
            stopped=self.stopped,
            unmet=tuple(limit.label for limit in unmet),
            notes=(*notes, *doubts, *(() if superseded else performance.notes)),
            tolerance=self.tolerance,
            baseline=None,
            evaluations=self.box.evaluations,
            seconds=self.seconds,
        )

    def _fields(
        self, design: Floats, performance: Performance, verified: Performance | None, *, sampled: bool = False
    ) -> dict[str, Any]:
        """What a solution and a baseline have in common."""
        choices = self.goal.choices
        space = round(float(design @ choices.footprint), 9)
        investment = round(float(choices.investment(design)), 6)

        def value(result: Performance) -> float:
            if self.problem.objective == "investment":
                return investment
            return float(evaluated_figures(choices, design, result) @ self.goal.objective.weights)

        doubts: dict[str, Any] = {}
        if self._plausible and self._may_sample(design, wanted=sampled):
            with self.until_stopped():
                doubts["throughput_range"] = self._plausible.range(design, verified or performance)
                doubts["chance"] = self._plausible.chance(design, verified or performance)
        return {
            **doubts,
            "capacities": performance.line.capacities,
            "population": performance.line.population,
            "pallets": FrozenTable({b.name: b.pallets for b in performance.line.buffers if b.pallets is not None}),
            "space": int(space) if space.is_integer() else space,
            "objective_value": value(performance),
            "verified_value": verified and value(verified),
            "performance": performance,
            "verified": verified,
            "purchases": tuple(Purchase(offer.name, offer.cost) for offer in choices.bought),
            "investment": investment,
        }

    def all_notes(self) -> tuple[str, ...]:
        return tuple(self.notes) if self.stopped == "finished" else (_STOPPED[self.stopped], *self.notes)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.box.started

    def design(self, figures: Floats) -> Floats:
        return np.array(figures[..., : len(self.goal.choices)])
