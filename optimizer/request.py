"""All that one call of `optimize` or `pareto_front` asks for, from which its jobs are made."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from evaluator import Line
from evaluator.line import Upgrade
from optimizer.blackbox.box import Progress
from optimizer.blackbox.evaluators import Evaluation
from optimizer.job import Job
from optimizer.problem.choices import Choices
from optimizer.problem.goal import EVALUATED_LIMITS, Goal, goal_of, measure_of
from optimizer.problem.infeasible import InfeasibleError
from optimizer.problem.statement import Problem
from optimizer.problem.wording import share


@dataclass(frozen=True, kw_only=True)
class Request:
    """`problem` is resolved. `against` is the cost of a front, and None where one design is asked for."""

    line: Line
    problem: Problem
    evaluation: Evaluation
    search: str
    verify: bool
    seed: int
    n_jobs: int
    max_evaluations: int | None
    time_limit: float | None
    progress: Progress | None
    constraints: Callable[[Any], object] | None = None
    against: str | None = None

    @property
    def spends(self) -> bool:
        return self.problem.spends or self.against == "investment"

    @property
    def weighs_upgrades(self) -> bool:
        return self.spends and bool(self.line.upgrades)

    def goal(self, line: Line | None = None, bought: Sequence[Upgrade] = ()) -> Goal:
        """That of the request's own line, or of the `line` that it becomes once some upgrades are `bought`."""
        line = line or self.line
        choices = Choices(line, self.problem, self.line.upgrades, bought, only_adding=self._only_adds(line))
        return goal_of(choices, self.problem)

    def job(self, goal: Goal, *, checked: bool = True) -> Job:
        cost = measure_of(goal.choices, self.against) if self.against else None
        options = self.seed, self.n_jobs, self.max_evaluations, self.time_limit, self.progress
        return Job(goal, self.problem, self.evaluation, *options, against=cost, checked=checked)

    def without_confidence(self) -> "Request":
        return replace(self, problem=replace(self.problem, confidence=None))

    def after(self, evaluations: int, seconds: float) -> "Request":
        """With what is left of its evaluations and its time; but always one evaluation."""
        return replace(
            self,
            max_evaluations=self.max_evaluations and max(self.max_evaluations - evaluations, 1),
            time_limit=self.time_limit and max(self.time_limit - seconds, 0),
        )

    @contextmanager
    def naming_the_confidence(self) -> Iterator[None]:
        """Under a confidence, the nearest value of a limit that cannot be met is not that of the given line."""
        try:
            yield
        except InfeasibleError as error:
            if not self.problem.confidence or error.limit not in EVALUATED_LIMITS:
                raise
            confidence = share(float(self.problem.confidence))
            raise error.followed_by(f"The nearest value is what holds with a confidence of {confidence}.") from None

    def _only_adds(self, line: Line) -> bool:
        """Where money alone is scarce, tearing out a place that is there gains nothing."""
        problem = self.problem
        limits: list[object] = [problem.max_space, problem.max_group_space, problem.max_buffers, self.constraints]
        limits += [problem.max_wip, problem.max_lead_time, *(buffer.max_level for buffer in line.buffers)]
        aims_at_output = problem.objective in ("throughput", "investment") and self.against in (None, "investment")
        return self.spends and aims_at_output and all(limit is None for limit in limits)
