"""Answers that hold in reality: simulate, shift each limit by the evaluator's error there, and search again."""

import numpy as np

from evaluator import Floats, Performance
from optimizer.job import Job
from optimizer.problem.goal import LEAD_TIME, THROUGHPUT, UNCONVERGED, UNUSABLE, WIP, Limit, evaluated_figures
from optimizer.problem.infeasible import ceiling_of, no_design_runs
from optimizer.searches.solver import Answer, Solver

# Near saturation 0.1% of throughput is worth many places, so a figure that decides a limit must be finer than one that
# is only reported.
REPORT_PRECISION, _LIMIT_PRECISION = 0.0025, 0.0007
_ROUNDS, _SECONDS_A_DESIGN = 7, 1.5


class Verifier:
    """Keeps every simulated design, so that the best of them is at hand whenever the work ends."""

    def __init__(self, job: Job, solver: Solver, baseline: Floats) -> None:
        self.job, self.solver, self.goal, self.baseline = job, solver, job.goal, baseline
        self._results: dict[bytes, Performance | None] = {}
        #: The answers that ran in simulation, each with its true figures.
        self._tried: list[tuple[Answer, Floats]] = []

    def result(self, design: Floats) -> Performance | None:
        return self._results.get(design.tobytes())

    def verify(self, answer: Answer) -> None:
        job, goal, aim, push = self.job, self.goal, self.goal, 1.0
        for rounds_left in reversed(range(_ROUNDS)):
            design = job.design(answer.figures)
            repeated = self.result(design) is not None and bool(self._tried)
            self._simulate(design, self.baseline)
            if (result := self.result(design)) is None:
                job.box.rule_out(design)
            else:
                self._tried.append((answer, evaluated_figures(goal.choices, design, result)))
                settled = repeated and (self._met() or answer.obstacle is not None)
                if settled or goal.known.all() or result.method == "exact":
                    return
                aim = goal.under([self._corrected(limit, answer.figures, result, push) for limit in goal.limits])
                push = 1 if self._met() else 1.4 * push
            if job.stopped == "time_limit" or not rounds_left:
                return
            with job.until_stopped():
                self.solver.solve(aim)
            if job.stopped == "interrupted":
                return
            answer = self.solver.answer(aim)._replace(proved=False)

    def answer(self, first: Answer) -> Answer:
        """The best of the simulated designs, by their simulated figures."""
        rivals = self._tried + self._baseline_as_rival()
        if not rivals and self.job.design(first.figures).tobytes() in self._results:
            raise no_design_runs()
        if not rivals:
            return first
        figures = np.array([true for _, true in rivals])
        if not self.goal.holds(figures).any() and rivals[-1][0].obstacle is not None:
            return rivals[-1][0]
        # The search has already weighed convergence; a simulation's doubts are reported, but decide nothing.
        figures[:, UNCONVERGED] = 0
        return rivals[self.goal.best(figures)][0]

    def _met(self) -> bool:
        return any(self.goal.holds(true) for _, true in self._tried)

    def _baseline_as_rival(self) -> list[tuple[Answer, Floats]]:
        """If it is allowed. It gets a handicap, so that it wins only beyond doubt."""
        seen, result = self.job.box.answers(), self.result(self.baseline)
        seen = seen[(self.job.design(seen) == self.baseline).all(axis=1) & (seen[:, UNUSABLE] == 0)]
        if not (len(seen) and result and result.half_width):
            return []
        true = evaluated_figures(self.goal.choices, self.baseline, result)
        true[THROUGHPUT] -= result.half_width
        true[[WIP, LEAD_TIME]] *= 1 + result.half_width / result.throughput
        return [(Answer(seen[0]), true)] if self.goal.holds(true) else []

    def _simulate(self, *designs: Floats) -> None:
        if fresh := {design.tobytes(): design for design in designs if design.tobytes() not in self._results}:
            self.job.box.announce("Checking by simulation")
            precision = REPORT_PRECISION if self.goal.known.all() else _LIMIT_PRECISION
            results = self.job.check(np.array(list(fresh.values())), precision, _SECONDS_A_DESIGN)
            self._results.update(zip(fresh, results))

    def _corrected(self, limit: Limit, estimated: Floats, result: Performance, push: float) -> Limit:
        """The limit on the evaluator's figure that should put the true figure on `limit`.

        `push` above 1 overshoots a limit that is missed, for when earlier corrections have fallen short.
        """
        if limit.measure.known:
            return limit
        figures = evaluated_figures(self.goal.choices, self.job.design(estimated), result)
        estimate, true = (float(x @ limit.measure.weights) for x in (estimated, figures))
        ceiling = -np.inf
        if limit.measure.kind == "throughput":
            true, ceiling = true - (result.half_width or 0), ceiling_of(self.goal)[0]
        push = push if limit.measure.sign * (limit.bound - true) > 0 else 1
        if ceiling <= max(estimate, true, limit.bound):
            return limit._replace(bound=estimate + push * (limit.bound - true))
        # The evaluator errs by a share of the throughput that is lost, so its error fades as buffers grow.
        allowed_share = (ceiling - limit.bound) / (ceiling - true)
        return limit._replace(bound=ceiling - (ceiling - estimate) * allowed_share**push)
