"""Which of all the designs that a search has seen stand for the front: spread along it, lean, and checked."""

import numpy as np

from evaluator import Floats, Ints
from optimizer.check.front_check import affordable_points, check_front, confirmed, expected
from optimizer.check.simulations import Simulations
from optimizer.job import Job
from optimizer.problem.goal import THROUGHPUT, Goal, Measure
from optimizer.searches.dominance import USUAL_POINTS, distinct, thinned, undominated
from optimizer.searches.fronts import front_of
from optimizer.searches.lean import lean_point

# Of so many points or more, two go to the designs that match today's cost and today's throughput.
_POINTS_FOR_MATCHES, _MATCHES = 6, 2
# A design that is to match today's cost gets this share in hand, so that it still does once trimmed and simulated.
_IN_HAND = 0.005


class FrontPoints:
    def __init__(self, job: Job, goal: Goal, cost: Measure) -> None:
        self.job, self.goal, self.cost = job, goal, cost
        #: Set once every chosen design has been simulated.
        self.simulations: Simulations | None = None
        front = front_of(job.box, goal, cost)
        self._front = front if len(front) else job.box.best(goal)[None]

    def choose(self, points: int | None, *, verify: bool) -> Floats:
        """At most `points` designs, by rising cost."""
        job, today = self.job, self.goal.choices.today
        if points is None and job.tolerance:
            points = affordable_points(job) if verify else USUAL_POINTS
        matching = today is not None and (points is None or points >= _POINTS_FOR_MATCHES)
        chosen = self._lean(self._spread_along(points, spare=_MATCHES if matching else 0))
        if verify and job.stopped != "interrupted":
            with job.until_stopped():
                designs = job.design(chosen)
                self.simulations = check_front(job, designs if today is None else np.vstack([designs, today]))
        if today is not None and matching and job.stopped == "finished":
            with job.until_stopped():
                chosen = np.vstack([chosen, self._matches(today, chosen)])
        if self.simulations:
            return confirmed(job, self.simulations, self.cost, job.design(chosen))
        return job.design(chosen[undominated(chosen @ self.cost.weights, chosen[:, THROUGHPUT])])

    def _spread_along(self, points: int | None, spare: int) -> Ints:
        """The rows of the front that describe it best, leaving room for `spare` more."""
        front = self._front
        rows = distinct(front[:, THROUGHPUT], self.job.tolerance)
        return rows[thinned(front[rows] @ self.cost.weights, front[rows, THROUGHPUT], points and points - spare)]

    def _lean(self, rows: Ints) -> Floats:
        """The figures of these rows without their idle places, as far as time and evaluations allow."""
        job, figures = self.job, self._front[rows]
        if job.tolerance and self.cost.kind != "space" and job.stopped == "finished":
            with job.until_stopped():
                job.box.announce("Taking back idle places")
                for i, row in enumerate(rows):
                    figures[i] = lean_point(job.box, self.goal, self.cost, self._front, row, job.tolerance)
        return figures

    def _matches(self, today: Floats, chosen: Floats) -> Floats:
        """The designs that make most at today's cost, and that cost least at today's throughput."""
        job, simulations, cost = self.job, self.simulations, self.cost.weights
        front, present = self._front, job.box.evaluate(today[None])[0]
        if simulations and simulations.result(today):
            front, present = expected(job, simulations, self.cost, front, chosen), simulations.figures(today)
        in_hand = _IN_HAND if self.cost.kind != "space" and (simulations or job.tolerance) else 0
        no_dearer = np.flatnonzero(front @ cost <= present @ cost * (1 - in_hand))
        no_slower = np.flatnonzero(front[:, THROUGHPUT] * (1 - job.tolerance) >= present[THROUGHPUT])
        matches = self._lean(np.r_[no_dearer[-1:], no_slower[:1]])
        if simulations and len(matches):
            simulations.check_like(list(job.design(matches)), today)
        return matches
