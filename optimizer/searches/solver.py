"""One goal solved on the search's evaluator: the search itself, then what it leaves to do."""

from typing import NamedTuple

import numpy as np

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import Goal
from optimizer.problem.infeasible import obstacle
from optimizer.searches.descent import descend
from optimizer.searches.exhaustive import narrowed, prove
from optimizer.searches.lean import as_good_as, leanest, trimmed
from optimizer.searches.steering import THRIFT, leanest_best, steer, steer_on
from optimizer.searches.table import SEARCHES, Search

# Even without a tolerance, places that together add less than this share to the objective gain nothing.
_NOTHING = 1e-7
# A corrected limit mostly asks for the same design, scaled by about one of these factors.
_SCALES = np.geomspace(0.8, 1.25, 25)
# Going on from there is thorough only while the whole search has taken less than this.
_THOROUGH_SECONDS = 0.5


class Answer(NamedTuple):
    """If no design meets the limits, `obstacle` is the position of the one in the way, and the design comes nearest."""

    figures: Floats
    proved: bool = False
    obstacle: int | None = None


class Solver:
    def __init__(self, box: BlackBox, search: Search, seed: int, tolerance: float) -> None:
        self.box, self.search, self.seed, self.tolerance = box, search, seed, tolerance
        self._answers: dict[Goal, Answer] = {}
        self._searched: set[tuple[object, ...]] = set()
        self._proved = False

    def solve(self, goal: Goal) -> Answer:
        self._answers.pop(goal, None)
        self.box.announce("Searching")
        self._proved = self.search(self.box, goal, self.seed)
        return self._concluded(goal)

    def _concluded(self, goal: Goal) -> Answer:
        if not goal.holds(self.box.best(goal)):
            self.box.announce("Looking for the limit in the way")
            if found := obstacle(goal, self._best):
                self._answers[goal] = Answer(found[1], obstacle=found[0])
                return self._answers[goal]
            self._proved = self.search(self.box, goal, self.seed)
        self._answers[goal] = Answer(self._without_idle_places(goal), self._proved)
        return self._answers[goal]

    def solve_nearby(self, goal: Goal, previous: Floats) -> Answer:
        """For a goal that differs a little from one that is solved: go on from the figures of its answer."""
        if self._proved or not self.descends:
            return self.solve(goal)
        self.box.announce("Searching")
        found = steer_on(self.box, goal, previous) if self._steers else self._descend_on(goal, previous)
        if not goal.holds(found):
            return self._concluded(goal) if self._steers else self.solve(goal)
        self._answers[goal] = Answer(self._without_idle_places(goal))
        return self._answers[goal]

    def solve_from(self, goal: Goal, design: Floats) -> None:
        """Steer on from the surveys that have been made at `design`. The design itself is one of the rivals."""
        if goal.holds(steer(self.box, goal, design, self.box.slopes)):
            self._answers[goal] = Answer(self._without_idle_places(goal))

    def answer(self, goal: Goal) -> Answer:
        """The answer to a goal, or the best so far if the work on it was cut short."""
        return self._answers.get(goal) or Answer(self.box.best(self._frugal(goal)))

    @property
    def descends(self) -> bool:
        """Whether descents may add to the search. They know no constraints of a user's, nor Optuna's thrift."""
        return self.box.shortlist is None and self.search is not SEARCHES["optuna"]

    @property
    def is_automatic(self) -> bool:
        """Whether the user has left the choice of a search to us."""
        return self.search is SEARCHES["auto"]

    @property
    def _steers(self) -> bool:
        return self.is_automatic and self.box.hints is not None

    def _descend_on(self, goal: Goal, previous: Floats) -> Floats:
        box, choices = self.box, goal.choices
        spare = previous[: len(choices)] - choices.low
        scaled = choices.floor(choices.low + np.outer(_SCALES, spare) + 0.5)
        box.evaluate(scaled[goal.fits(scaled)])
        thorough = goal.objective.known and box.evaluations < box.designs_in(_THOROUGH_SECONDS)
        return descend(box, goal, box.best(goal), block=1, thorough=thorough)

    def _best(self, goal: Goal) -> Floats:
        """Corrections seldom alter the limits that come before the one in the way, so a search is not repeated."""
        key = goal.objective.weights.tobytes(), *((limit.label, limit.bound) for limit in goal.limits)
        if not (self._steers and key in self._searched):
            self.search(self.box, goal, self.seed)
            self._searched.add(key)
        return self.box.best(goal)

    def _frugal(self, goal: Goal) -> Goal:
        """The least space that keeps the best objective so far, to within the tolerance."""
        best = self.box.best(goal)
        if goal.prices_space or not goal.holds(best):
            return goal
        return as_good_as(goal, best, max(self.tolerance, _NOTHING))

    def _without_idle_places(self, goal: Goal) -> Floats:
        box, frugal = self.box, self._frugal(goal)
        if self._steers and not self._proved and self.tolerance < THRIFT:
            return leanest_best(box, goal)
        if frugal is goal or not goal.choices.buffers:
            return box.best(frugal)
        if box.shortlist is not None:
            return self._best(frugal)
        if self._proved and self.tolerance:
            prove(box, narrowed(box, frugal))
            return box.best(frugal)
        if self.tolerance and self.descends:
            return leanest(box, goal, box.best(goal), self.tolerance)
        return trimmed(box, frugal, box.best(frugal), self.tolerance)
