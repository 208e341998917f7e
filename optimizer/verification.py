"""Answers that hold in reality: simulate, shift each limit by the evaluator's error there, and search again."""

import numpy as np

from evaluator import Performance
from optimizer.arrays import Floats
from optimizer.goal import LEAD_TIME, THROUGHPUT, UNCONVERGED, UNUSABLE, WIP, Limit, evaluated_figures
from optimizer.infeasible import ceiling_of
from optimizer.run import Run
from optimizer.solving import Answer, Solver

# Near saturation 0.1% of throughput is worth many places, so a figure that decides a limit must be finer than one that
# is only reported.
REPORT_PRECISION, _LIMIT_PRECISION = 0.0025, 0.0007
_ROUNDS, _SECONDS_A_DESIGN = 7, 1.5


class Verifier:
    """Keeps every simulated design, so that the best of them is at hand whenever the work ends."""

    def __init__(self, run: Run, solver: Solver) -> None:
        self.run, self.solver, self.goal = run, solver, run.goal
        self._results: dict[bytes, Performance | None] = {}
        self._tried: list[tuple[Answer, Floats]] = []

    def result(self, design: Floats) -> Performance | None:
        return self._results.get(design.tobytes())

    def verify(self, answer: Answer, baseline: Floats) -> None:
        run, goal, push = self.run, self.goal, 1.0
        self._simulate(run.design(answer.figures), baseline)
        for rounds_left in reversed(range(_ROUNDS)):
            design = run.design(answer.figures)
            if (result := self.result(design)) is None:
                run.notes.append(f"The design {design.astype(int).tolist()} deadlocks in simulation.")
                return
            true = evaluated_figures(goal.choices, design, result)
            self._tried.append((answer, true))
            if goal.known.all() or result.method == "exact" or run.stopped == "time_limit" or not rounds_left:
                return
            met = any(goal.holds(figures) for _, figures in self._tried)
            corrected = goal.under(
                [self._corrected(x, answer.figures, result, 1 if met else push) for x in goal.limits]
            )
            with run.until_stopped():
                self.solver.solve(corrected)
            answer, push = self.solver.answer(corrected)._replace(proved=False), 1.4 * push
            repeated = run.design(answer.figures).tobytes() in {run.design(a.figures).tobytes() for a, _ in self._tried}
            if run.stopped == "interrupted" or (repeated and met):
                return
            if repeated and answer.obstacle is not None:
                self._tried = [(answer, figures) for a, figures in self._tried if (a.figures == answer.figures).all()]
                return
            self._simulate(run.design(answer.figures))

    def answer(self, first: Answer, baseline: Floats) -> Answer:
        """The best of the simulated designs, by their simulated figures. The baseline must win beyond doubt."""
        rivals, choices = self._tried[:], self.goal.choices
        seen = self.run.box.answers()
        seen = seen[(self.run.design(seen) == baseline).all(axis=1) & (seen[:, UNUSABLE] == 0)]
        if rivals and len(seen) and (result := self.result(baseline)) and result.half_width:
            true = evaluated_figures(choices, baseline, result)
            true[THROUGHPUT] -= result.half_width
            true[[WIP, LEAD_TIME]] *= 1 + result.half_width / result.throughput
            rivals += [(Answer(seen[0]), true)] if self.goal.holds(true) else []
        if not rivals:
            return first
        figures = np.array([true for _, true in rivals])
        # The search has already weighed convergence; a simulation's doubts are reported, but decide nothing.
        figures[:, UNCONVERGED] = 0
        return rivals[self.goal.best(figures)][0]

    def _simulate(self, *designs: Floats) -> None:
        if fresh := {design.tobytes(): design for design in designs if design.tobytes() not in self._results}:
            self.run.box.announce("Checking by simulation")
            precision = REPORT_PRECISION if self.goal.known.all() else _LIMIT_PRECISION
            self._results.update(
                zip(fresh, self.run.check(np.array(list(fresh.values())), precision, _SECONDS_A_DESIGN))
            )

    def _corrected(self, limit: Limit, estimated: Floats, result: Performance, push: float) -> Limit:
        """The limit on the evaluator's figure that should put the true figure on `limit`.

        `push` above 1 overshoots, for when several corrections have fallen short.
        """
        if limit.measure.known:
            return limit
        figures = evaluated_figures(self.goal.choices, self.run.design(estimated), result)
        estimate, true = (float(x @ limit.measure.weights) for x in (estimated, figures))
        if limit.measure.kind == "throughput":
            true -= result.half_width or 0
        push = push if limit.measure.sign * (limit.bound - true) > 0 else 1
        if limit.measure.kind == "throughput" and (ceiling := ceiling_of(self.goal)[0]) > max(
            estimate, true, limit.bound
        ):
            # The evaluator errs by a share of the throughput that is lost, so its error fades as buffers grow.
            return limit._replace(
                bound=ceiling - (ceiling - estimate) * ((ceiling - limit.bound) / (ceiling - true)) ** push
            )
        return limit._replace(bound=estimate + push * (limit.bound - true))
