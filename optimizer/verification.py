"""Answers that hold in reality: simulate, shift each limit by the evaluator's error there, and search again."""

import numpy as np

from evaluator import Performance
from optimizer.arrays import Floats
from optimizer.goal import THROUGHPUT, Goal, evaluated_figures
from optimizer.run import Run
from optimizer.solving import Answer, Solver

#: The precision of a figure that is only reported.
REPORT_PRECISION = 0.0025
# Near saturation 0.1% of throughput is worth many places, so a figure that decides a limit must be finer.
_LIMIT_PRECISION = 0.0007
_ROUNDS = 6


class Verifier:
    def __init__(self, run: Run, solver: Solver) -> None:
        self.run, self.solver, self.goal = run, solver, run.goal
        self.precision = REPORT_PRECISION if self.goal.known.all() else _LIMIT_PRECISION
        self._results: dict[bytes, Performance | None] = {}
        self._tried: list[tuple[Answer, Floats]] = []

    def result(self, design: Floats) -> Performance | None:
        return self._results.get(design.tobytes())

    def verify(self, answer: Answer, baseline: Floats) -> None:
        run = self.run
        self._simulate(run.design(answer.figures), baseline)
        for _ in range(_ROUNDS):
            design = run.design(answer.figures)
            self._simulate(design)
            if (result := self.result(design)) is None:
                run.notes.append("A design deadlocked in simulation.")
                return
            true = evaluated_figures(self.goal.choices, design, result)
            self._tried.append((answer, true))
            if self.goal.known.all() or result.method == "exact" or run.stopped != "finished":
                return
            answer = self.solver.solve(self._corrected(answer.figures, true, result))._replace(proved=False)
            if any(np.array_equal(answer.figures, earlier.figures) for earlier, _ in self._tried):
                return

    def answer(self, first: Answer) -> Answer:
        """The best of the simulated designs, by their simulated figures."""
        if not self._tried:
            return first
        return self._tried[self.goal.best(np.array([true for _, true in self._tried]))][0]

    def _simulate(self, *designs: Floats) -> None:
        if fresh := {design.tobytes(): design for design in designs if design.tobytes() not in self._results}:
            self.run.box.announce("Checking by simulation")
            self._results.update(zip(fresh, self.run.check(np.array(list(fresh.values())), self.precision)))

    def _corrected(self, estimated: Floats, true: Floats, result: Performance) -> Goal:
        error = estimated - true
        error[THROUGHPUT] += result.half_width or 0
        return self.goal.under([x._replace(bound=x.bound + float(error @ x.measure.weights)) for x in self.goal.limits])
