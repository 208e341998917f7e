"""One goal solved on the search's evaluator: the search itself, then what it leaves to do."""

from typing import NamedTuple

from evaluator import Floats
from optimizer.blackbox.box import BlackBox
from optimizer.problem.goal import THROUGHPUT, Goal, Limit, measure_of
from optimizer.problem.infeasible import obstacle
from optimizer.searches.exchange import descend
from optimizer.searches.table import Search

# Places that together add less than this fraction to the objective gain nothing.
_NOTHING = 1e-7


class Answer(NamedTuple):
    """If no design meets the limits, `obstacle` is the position of the one in the way, and the design comes nearest."""

    figures: Floats
    proved: bool = False
    obstacle: int | None = None


class Solver:
    def __init__(self, box: BlackBox, search: Search, seed: int) -> None:
        self.box, self.search, self.seed = box, search, seed
        self._answers: dict[Goal, Answer] = {}

    def solve(self, goal: Goal) -> Answer:
        self._answers.pop(goal, None)
        self.box.announce("Searching")
        proved = self.search(self.box, goal, self.seed)
        if not goal.holds(self.box.best(goal)):
            self.box.announce("Looking for the limit in the way")
            if found := obstacle(goal, self._best):
                self._answers[goal] = Answer(found[1], obstacle=found[0])
                return self._answers[goal]
            proved = self.search(self.box, goal, self.seed)
        self._answers[goal] = Answer(self._trimmed(goal), proved)
        return self._answers[goal]

    def answer(self, goal: Goal) -> Answer:
        """The answer to a goal, or the best so far if the work on it was cut short."""
        return self._answers.get(goal) or Answer(self.box.best(self._frugal(goal)))

    def _best(self, goal: Goal) -> Floats:
        self.search(self.box, goal, self.seed)
        return self.box.best(goal)

    def _frugal(self, goal: Goal) -> Goal:
        """The least space that keeps the best objective so far."""
        best = self.box.best(goal)
        if goal.objective.kind == "space" or not goal.holds(best):
            return goal
        value = float(best @ goal.objective.weights)
        size = max(abs(value), abs(best[THROUGHPUT] * goal.objective.weights[THROUGHPUT]))
        kept = Limit("objective", goal.objective, value - goal.objective.sign * _NOTHING * size)
        return goal.aiming_at(measure_of(goal.choices, "space"), kept)

    def _trimmed(self, goal: Goal) -> Floats:
        frugal = self._frugal(goal)
        if frugal is goal:
            return self.box.best(goal)
        if self.box.shortlist is not None:
            return self._best(frugal)
        return descend(self.box, frugal, self.box.best(frugal), block=1, thorough=False, grow=False)
