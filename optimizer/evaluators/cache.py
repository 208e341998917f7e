"""The one way from a search to an evaluator: it caches, counts and batches evaluations, and keeps the budget."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from evaluator import Bools, Floats
from optimizer.evaluators.budget import TICK_SECONDS, Budget, Stop
from optimizer.evaluators.protocol import Evaluator
from optimizer.evaluators.simulated import may_deadlock
from optimizer.evaluators.surrogate import Surrogate
from optimizer.problem import DesignSpace, Formulation, Metrics


class Params:
    #: Without `max_evaluations`, a search ends after the work of so many seconds, or after `most_designs`.
    patience_seconds = 120
    most_designs = 1_000_000
    #: However slow the evaluator, a search gets so many designs for each size.
    least_designs_each = 100
    #: A short run counts as an evaluation, but so many of them take the time of one.
    short_runs_a_design = 10
    #: With fewer evaluations than this, none are spent on gradients.
    fewest_for_gradients = 30
    #: What the cache itself spends on a design.
    overhead_seconds = 2e-6
    #: A batch has at least so many designs, so that several cores can share it.
    least_batch = 4


class Cache:
    """Evaluates the designs of one configuration, each once, and keeps them all. A search's answer is the best kept."""

    def __init__(self, domain: DesignSpace, evaluator: Evaluator, budget: Budget | None = None) -> None:
        self.domain, self.evaluator, self.budget = domain, evaluator, budget or Budget()
        affordable = (self.budget.max_evaluations or math.inf) >= Params.fewest_for_gradients
        self.gradients = evaluator.gradients if domain.buffers and affordable else None
        #: The last local surrogate of a gradient search, and the goals that it has solved.
        self.surrogate: Surrogate | None = None
        self.solved: set[object] = set()
        #: Those of this cache alone.
        self.evaluations = 0
        #: About how many designs take a second. Searches size their optional work by it.
        self.pace = max(1, int(1 / (evaluator.seconds + Params.overhead_seconds)))
        #: If set, only the designs that have been `accept`ed may be an answer: those that keep a user's constraints.
        self.accepted: list[int] | None = None
        usual = max(Params.patience_seconds / evaluator.seconds, Params.least_designs_each * len(domain))
        self._usual = int(min(usual, Params.most_designs)) * (Params.short_runs_a_design if self.gradients else 1)
        self._rows: dict[bytes, int] = {}
        self._values, self._count = np.empty((0, domain.columns.width)), 0

    @property
    def evaluations_left(self) -> int:
        most = self.budget.max_evaluations
        return self._usual - self.evaluations if most is None else most - self.budget.evaluations

    @property
    def fresh_stream(self) -> int:
        """A stream of random numbers that no short run has used so far."""
        return self.evaluations + 1

    def designs_in(self, seconds: float) -> int:
        """About how many designs take so long. The clock has no say in it, so that results repeat."""
        return int(self.pace * seconds)

    def evaluate(self, designs: Floats) -> Metrics:
        """The metrics of a design, or of rows of them. Raises `Stop` if the budget allows only some of them."""
        if designs.ndim == 1:
            return self.evaluate(designs[None])[0]
        keys = self._keys(designs)
        fresh = list({key: i for i, key in enumerate(keys) if key not in self._rows}.values())
        while fresh:
            if (size := min(max(self.designs_in(TICK_SECONDS), Params.least_batch), self.evaluations_left)) <= 0:
                raise Stop("budget")
            self.budget.check_time()
            batch, fresh = fresh[:size], fresh[size:]
            self._store([keys[i] for i in batch], self._run(designs[batch], self.evaluator.metrics))
        return self.seen()[[self._rows[key] for key in keys]]

    def evaluate_last(self, design: Floats) -> None:
        """Evaluate a search's best guess although time is up, because short runs alone give no answer."""
        (key,) = self._keys(design[None])
        if key not in self._rows and self.evaluations_left > 0:
            self._store([key], self._run(design[None], self.evaluator.metrics))

    def short_runs(self, designs: Floats, effort: float, stream: int) -> Metrics:
        """Rough metrics, which are no answers and are not kept. See `Gradients`."""
        assert self.gradients
        self._admit(len(designs))
        return self._run(designs, partial(self.gradients.short_runs, effort=effort, stream=stream))

    def gradient(self, design: Floats, effort: float) -> tuple[Metrics, Floats]:
        """Of a design that can run, on fresh random numbers. See `Gradients`."""
        assert self.gradients
        self._admit(1)
        stream = self.fresh_stream
        self._count_evaluations(1)
        return self.gradients.gradient(design, effort, stream)

    def can_run(self, designs: Floats) -> Bools:
        """Whether pallets can move, and no sequence of events can deadlock the line."""
        runs = self.domain.has_room(designs)
        if not self.evaluator.finds_deadlocks and runs.any():
            runs[runs] = ~may_deadlock(self.domain, designs[runs])
        return runs

    def accept(self, design: Floats) -> Metrics:
        """Evaluate a design and, where answers are restricted, let it be one."""
        metrics = self.evaluate(design)
        if self.accepted is not None:
            self.accepted.append(self._rows[self._keys(design[None])[0]])
        return metrics

    def rule_out(self, design: Floats) -> None:
        """For a design that has been evaluated, and then turns out to deadlock."""
        self.seen()[self._rows[self._keys(design[None])[0]]]["unusable"] = 1

    def seen(self) -> Metrics:
        return Metrics(self.domain.columns, self._values[: self._count])

    def answers(self) -> Metrics:
        """Every design so far that may be an answer."""
        return self.seen() if self.accepted is None else self.seen()[self.accepted]

    def best(self, goal: Formulation) -> Metrics:
        answers = self.answers()
        return answers[goal.argbest(answers)].copy()

    def _keys(self, designs: Floats) -> list[bytes]:
        if not len(self.domain):
            return [b""] * len(designs)
        return list(np.ascontiguousarray(designs).view(f"V{8 * len(self.domain)}").ravel().tolist())

    def _admit(self, runs: int) -> None:
        """One evaluation is kept back for `evaluate_last`."""
        if runs >= self.evaluations_left:
            raise Stop("budget")
        self.budget.check_time()

    def _count_evaluations(self, count: int) -> None:
        self.evaluations += count
        self.budget.evaluations += count

    def _run(self, designs: Floats, evaluate: Callable[[Floats], Metrics]) -> Metrics:
        if (runs := self.can_run(designs)).all() and len(designs):
            metrics = evaluate(designs)
        else:
            metrics = self.domain.metrics(designs)
            metrics["unusable"] = 1
            if runs.any():
                metrics.values[runs] = evaluate(designs[runs]).values
        metrics["unusable"][~self.domain.allows(designs)] = 1
        self._count_evaluations(int(runs.sum()))
        return metrics

    def _store(self, keys: list[bytes], metrics: Metrics) -> None:
        first, end = self._count, self._count + len(keys)
        if end > len(self._values):
            self._values = np.vstack([self._values[:first], np.empty((2 * end - first, self._values.shape[1]))])
        # In this order Ctrl-C leaves the cache sound wherever it strikes.
        self._values[first:end] = metrics.values
        self._count, self.budget.has_answer = end, True
        self._rows.update(zip(keys, range(first, end)))
