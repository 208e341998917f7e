"""Answers that hold in reality: simulate, shift each limit by the evaluator's error there, and search on."""

import numpy as np

from evaluator import Floats
from optimizer.check.corrections import corrected
from optimizer.check.simulations import Simulations
from optimizer.job import Job
from optimizer.problem.goal import UNCONVERGED, UNUSABLE, Goal
from optimizer.problem.infeasible import no_design_runs
from optimizer.searches.solver import Answer, Solver

# Near saturation 0.1% of throughput is worth many places, so a figure that decides a limit must be finer than one that
# is only reported. These are the half-widths wanted, as shares of throughput and of inventory, and the work allowed.
_FINE_THROUGHPUT, _FINE_INVENTORY, _FINE_SECONDS = 0.0007, 0.005, 0.5
# A design that is further from a limit than so many half-widths needs no more simulation.
_CLEARLY = 2
_ROUNDS = 7
# Each correction that falls short makes the next one so much bolder.
_BOLDER = 1.4
# Once a design holds, another is simulated only if it promises this share of the objective.
_WORTH_A_ROUND = {"throughput": 0.0005, "profit": 0.0005, "space": 0.01, "wip": 0.01, "investment": 0.005}


class Verifier:
    """Keeps every simulated answer, so that the best of them is at hand whenever the work ends."""

    def __init__(self, job: Job, solver: Solver, simulations: Simulations) -> None:
        self.job, self.solver, self.simulations, self.goal = job, solver, simulations, job.goal
        #: The limits on the search's figures that gave the last answer.
        self.aim = job.goal
        self._answers: list[Answer] = []

    def verify(self, answer: Answer) -> None:
        job, goal, push = self.job, self.goal, 1.0
        for rounds_left in reversed(range(_ROUNDS)):
            design = job.design(answer.figures)
            repeated = self.simulations.result(design) is not None
            if self._settle(design):
                self._answers.append(answer)
                final = self.simulations.exact and not job.cautious
                if goal.known.all() or final or (repeated and answer.obstacle is not None):
                    return
                self.aim = self.corrected_at(answer.figures, push)
                push = 1 if self._confirmed() else _BOLDER * push
            else:
                job.box.rule_out(design)
            if job.stopped == "time_limit" or not rounds_left:
                return
            with job.until_stopped():
                self.solver.solve_nearby(self.aim, answer.figures)
            answer = self.solver.answer(self.aim)._replace(proved=False)
            if job.stopped == "interrupted" or not self._promising(answer):
                return

    def _settle(self, design: Floats) -> bool:
        """Simulate a design until it is plain whether it keeps the limits. False if it deadlocks."""
        self.job.box.announce("Checking by simulation")
        self.simulations.check([design])
        self.simulations.sharpen(design, _FINE_THROUGHPUT, _FINE_SECONDS, lambda: self._is_plain(design))
        return not self.simulations.deadlocks(design)

    def corrected_at(self, estimated: Floats, push: float = 1) -> Goal:
        """The goal for the search, by its error at a simulated design."""
        design = self.job.design(estimated)
        margins = np.minimum(self._noise(design), self._fine)
        return corrected(self.goal, estimated, self.simulations.figures(design), margins, push)

    def answer(self, first: Answer) -> Answer:
        """The best of the designs that hold in simulation, or else the one that comes nearest."""
        if not self._tried:
            if self.simulations.deadlocks(self.job.design(first.figures)):
                raise no_design_runs()
            return first
        if confirmed := self._confirmed():
            # Between such close neighbours the search's own figures tell better than runs of different lengths do.
            return confirmed[self.goal.under(()).best(np.array([answer.figures for answer in confirmed]))]
        if self._tried[-1].obstacle is not None:
            return self._tried[-1]
        figures = np.array([self._true(answer) for answer in self._tried])
        figures[:, UNCONVERGED] = 0
        return self._tried[self.goal.best(figures)]

    @property
    def _tried(self) -> list[Answer]:
        """The simulated answers, but for those that have deadlocked since."""
        return [answer for answer in self._answers if self.simulations.result(self.job.design(answer.figures))]

    def _true(self, answer: Answer) -> Floats:
        return self.simulations.figures(self.job.design(answer.figures))

    def _confirmed(self) -> list[Answer]:
        return [answer for answer in self._tried if self.simulations.holds(self.job.design(answer.figures))]

    def _promising(self, answer: Answer) -> bool:
        goal, confirmed = self.goal, self._confirmed()
        if not confirmed:
            return True
        best = max((each.figures for each in confirmed), key=lambda figures: float(goal.merit(figures)))
        gain = goal.merit(answer.figures) - goal.merit(best)
        fresh = self.simulations.result(self.job.design(answer.figures)) is None and not answer.figures[UNUSABLE]
        return bool(fresh and gain > _WORTH_A_ROUND[goal.objective.kind] * goal.scale(best))

    @property
    def _fine(self) -> Floats:
        """For each limit, the half-width that is fine enough."""
        return np.array(
            [
                abs(limit.bound) * (_FINE_THROUGHPUT if limit.measure.kind == "throughput" else _FINE_INVENTORY)
                for limit in self.goal.limits
            ]
        )

    def _noise(self, design: Floats) -> Floats:
        return np.array([0 if x.measure.known else self.simulations.noise(design, x.measure) for x in self.goal.limits])

    def _is_plain(self, design: Floats) -> bool:
        true, noise = self.simulations.figures(design), self._noise(design)
        room = np.array([x.measure.sign * (true @ x.measure.weights - x.bound) for x in self.goal.limits])
        return bool((room < -_CLEARLY * noise).any() or ((room > _CLEARLY * noise) | (noise <= self._fine)).all())
