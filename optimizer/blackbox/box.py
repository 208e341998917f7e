"""The one door between searches and evaluators: caching, counting, batching and the budget."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from evaluator import Bools, Floats
from optimizer.blackbox.deadlocks import may_deadlock
from optimizer.blackbox.evaluators import Evaluator
from optimizer.blackbox.hints import Hints
from optimizer.blackbox.slopes import Slopes
from optimizer.problem.choices import Choices
from optimizer.problem.goal import UNUSABLE, Goal, design_figures, figure_count

Progress = Callable[[str], object]
# Without a budget from the user, a search ends after the work of about this many seconds, or this many designs.
_PATIENCE, _MOST_DESIGNS = 120, 1_000_000
# However slow the evaluator, a search gets so many designs for each decision.
_LEAST_DESIGNS_EACH = 100
# A glance counts as an evaluation, but takes only about this fraction of the time.
_GLANCES_A_DESIGN = 10
# With a smaller budget than this, none of it goes on hints.
_FEWEST_FOR_HINTS = 30
# What the box itself spends on a design.
_BOOKKEEPING_SECONDS = 2e-6
# The clock and the progress line are looked after this often, but a batch has enough designs for several cores.
_BATCH_SECONDS, _LEAST_BATCH = 0.25, 4


class Stop(Exception):
    """The search may evaluate no more. Its argument is the reason: "budget" or "time_limit"."""


class BlackBox:
    """Evaluates designs, each once, and remembers the figures of all. A search's answer is the best of them."""

    def __init__(
        self,
        choices: Choices,
        evaluator: Evaluator,
        max_evaluations: int | None = None,
        time_limit: float = math.inf,
        progress: Progress | None = None,
    ) -> None:
        self.choices, self.evaluator, self.asked_evaluations = choices, evaluator, max_evaluations
        #: What the evaluator offers beyond figures, if anything. Searches ask for it through `glance` and `trace`.
        self.hints: Hints | None = getattr(evaluator, "hints", None)
        if not choices.buffers or (max_evaluations or math.inf) < _FEWEST_FOR_HINTS:
            self.hints = None
        #: What the hints last added up to.
        self.slopes: Slopes | None = None
        usual = min(max(_PATIENCE / evaluator.seconds, _LEAST_DESIGNS_EACH * len(choices)), _MOST_DESIGNS)
        usual *= _GLANCES_A_DESIGN if self.hints else 1
        self.max_evaluations = max_evaluations or int(usual)
        self.evaluations = 0
        #: About how many designs take a second. Searches size their optional work by it.
        self.pace = max(1, int(1 / (evaluator.seconds + _BOOKKEEPING_SECONDS)))
        #: If set, only these figures may be an answer: a search with constraints of its own lists what keeps them.
        self.shortlist: list[Floats] | None = None
        self.started = self._reported = time.perf_counter()
        self._deadline, self._progress, self._stage = self.started + time_limit, progress, "Searching"
        self._rows: dict[bytes, int] = {}
        self._figures, self._count = np.empty((256, figure_count(choices))), 0

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    @property
    def fresh_stream(self) -> int:
        """One that no glance has used so far."""
        return self.evaluations + 1

    def successor(self, evaluator: Evaluator, *, counted: bool = True) -> "BlackBox":
        """A box for another evaluator, with the time that is left and, if `counted`, all but one of the evaluations."""
        if not counted:
            return BlackBox(self.choices, evaluator, time_limit=self.seconds_left)
        budget = self.asked_evaluations and max(self.asked_evaluations - self.evaluations - 1, 1)
        return BlackBox(self.choices, evaluator, budget, self.seconds_left, self._progress)

    def designs_in(self, seconds: float) -> int:
        """About how many designs take so long. The clock has no say in it, so that results repeat."""
        return int(self.pace * seconds)

    def evaluate(self, designs: Floats) -> Floats:
        """The figures of each row. Raises `Stop`, after evaluating as many as it may, if that is not all."""
        keys = self._keys(designs)
        fresh = list({key: i for i, key in enumerate(keys) if key not in self._rows}.values())
        while fresh:
            size = int(min(max(self.designs_in(_BATCH_SECONDS), _LEAST_BATCH), self.max_evaluations - self.evaluations))
            if size <= 0:
                raise Stop("budget")
            self.check_time()
            batch, fresh = fresh[:size], fresh[size:]
            self._store([keys[i] for i in batch], self._run(designs[batch], self.evaluator.figures))
        return self._figures[[self._rows[key] for key in keys]]

    def glance(self, designs: Floats, effort: float, stream: int) -> Floats:
        """Rough figures, which are no answers and are not kept. See `Hints`."""
        assert self.hints
        self._admit(len(designs))
        return self._run(designs, partial(self.hints.glance, effort=effort, stream=stream))

    def trace(self, design: Floats, effort: float, stream: int) -> tuple[Floats, Floats]:
        """Rough figures of a design that can run, and the worth of each column. See `Hints`."""
        assert self.hints
        self._admit(1)
        self.evaluations += 1
        return self.hints.trace(design, effort, stream)

    def evaluate_last(self, design: Floats) -> None:
        """When a search that has only glanced must stop, its best guess is evaluated although time is up."""
        (key,) = self._keys(design[None])
        if key not in self._rows and self.evaluations < self.max_evaluations:
            self._store([key], self._run(design[None], self.evaluator.figures))

    def can_run(self, designs: Floats) -> Bools:
        """Whether pallets can move, and no luck can deadlock the line. An exact chain or a user knows that best."""
        runs = self.choices.has_room(designs)
        if self.evaluator.name not in ("exact", "custom") and runs.any():
            runs[runs] = ~may_deadlock(self.choices, designs[runs])
        return runs

    def check_time(self) -> None:
        """The first batch always runs, so that there is a design to return."""
        if (self._count or self.evaluations) and self.seconds_left <= 0:
            raise Stop("time_limit")

    def rule_out(self, design: Floats) -> None:
        """For a design that has been evaluated, and then turns out to deadlock."""
        self._figures[self._rows[self._keys(design[None])[0]], UNUSABLE] = 1
        for figures in self.shortlist or ():
            figures[UNUSABLE] += np.array_equal(figures[: len(design)], design)

    def seen(self) -> Floats:
        return self._figures[: self._count]

    def answers(self) -> Floats:
        """The figures of every design so far that may be an answer."""
        return self.seen() if self.shortlist is None else np.reshape(self.shortlist, (-1, self._figures.shape[1]))

    def best(self, goal: Goal) -> Floats:
        answers = self.answers()
        return answers[goal.best(answers)].copy()

    def announce(self, stage: str) -> None:
        self._stage = stage
        if self._progress:
            self._reported = time.perf_counter()
            self._progress(f"{stage} ({self.evaluations:,} designs evaluated)" if self.evaluations else stage)

    def _keys(self, designs: Floats) -> list[bytes]:
        if not len(self.choices):
            return [b""] * len(designs)
        return list(np.ascontiguousarray(designs).view(f"V{8 * len(self.choices)}").ravel().tolist())

    def _admit(self, glances: int) -> None:
        """One evaluation is kept back for `evaluate_last`."""
        if self.evaluations + glances >= self.max_evaluations:
            raise Stop("budget")
        self.check_time()
        self._report()

    def _run(self, designs: Floats, evaluate: Callable[[Floats], Floats]) -> Floats:
        choices, runs = self.choices, self.can_run(designs)
        figures = design_figures(choices, designs)
        figures[:, UNUSABLE] = 1
        if runs.any():
            figures[runs] = evaluate(designs[runs])
        figures[~choices.allows(designs), UNUSABLE] = 1
        self.evaluations += int(runs.sum())
        return figures

    def _store(self, keys: list[bytes], figures: Floats) -> None:
        first, end = self._count, self._count + len(keys)
        if end > len(self._figures):
            grown = np.empty((2 * end, figures.shape[1]))
            grown[:first] = self._figures[:first]
            self._figures = grown
        # In this order Ctrl-C leaves the store sound wherever it strikes.
        self._figures[first:end] = figures
        self._count = end
        self._rows.update(zip(keys, range(first, end)))
        self._report()

    def _report(self) -> None:
        if time.perf_counter() - self._reported > _BATCH_SECONDS:
            self.announce(self._stage)
