"""Simulation as a search's evaluator: one run of a set length for each design, all on the same random numbers."""

import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from evaluator import DeadlockError, Floats, Line, Performance, choose_method, simulation
from optimizer.blackbox.deadlocks import track_of
from optimizer.problem.choices import Choices
from optimizer.problem.goal import UNCONVERGED, UNUSABLE, design_figures, evaluated_figures

Item = TypeVar("Item")
Result = TypeVar("Result")
# Seeds of users lie below this, and the check takes the next one. So no stream of a search meets that of the check.
_STREAMS_APART = 2**33
# A trace is made of so many runs, whatever the number of cores.
_TRACED_RUNS = 2


class Simulated:
    """It is its own `Hints`. Stream 0 is that of the full evaluations."""

    name, monotone = "simulation", False
    # A hundredth of what a run errs by.
    resolution = 3e-5

    def __init__(self, choices: Choices, seed: int, n_jobs: int) -> None:
        self.choices, self.seed, self.n_jobs, self.hints = choices, seed, n_jobs, self
        self._trials = simulation.Trials(choices.line)
        self.seconds = self._trials.seconds
        self.doubtful = np.flatnonzero(simulation.unreliable_gradients(choices.line))
        self._results: dict[bytes, Performance | None] = {}

    def figures(self, designs: Floats) -> Floats:
        return self._figures(designs, self.performances(designs))

    def performances(self, designs: Floats) -> list[Performance | None]:
        fresh = {design.tobytes(): design for design in designs if design.tobytes() not in self._results}
        self._results.update(zip(fresh, self._run(list(fresh.values()), 1, 0)))
        return [self._results[design.tobytes()] for design in designs]

    def glance(self, designs: Floats, effort: float, stream: int) -> Floats:
        return self._figures(designs, self._run(list(designs), effort, stream))

    def trace(self, design: Floats, effort: float, stream: int) -> tuple[Floats, Floats]:
        choices, worth = self.choices, np.full(len(design), np.nan)
        line, seeds = choices.line_with(design), [self._seed(stream * _TRACED_RUNS + k) for k in range(_TRACED_RUNS)]
        try:
            runs = self._in_threads(
                lambda seed, halt: self._trials.run(line, effort / _TRACED_RUNS, seed, halt, tracing=True), seeds
            )
        except DeadlockError:
            return self._figures(design[None], [None])[0], worth
        if found := [each for run in runs if (each := run.gradient)]:
            places, pallets = np.mean(found, axis=0)
            worth[: choices.buffers] = places
            for loop in choices.decided_loops:
                worth[loop.column] = pallets[track_of(choices.line, loop.track)]
        return self._figures(np.tile(design, (len(runs), 1)), [run.performance() for run in runs]).mean(axis=0), worth

    def stand_in(self, design: Floats) -> Line | None:
        line = simulation.surrogate_line(self.choices.line)
        return line if choose_method(line, design[None, : self.choices.buffers]) == "decomposition" else None

    def _seed(self, stream: int) -> int:
        return self.seed + stream * _STREAMS_APART

    def _run(self, designs: Sequence[Floats], effort: float, stream: int) -> list[Performance | None]:
        def run(design: Floats, halt: threading.Event) -> Performance | None:
            try:
                return self._trials.run(self.choices.line_with(design), effort, self._seed(stream), halt).performance()
            except DeadlockError:
                return None

        return self._in_threads(run, designs)

    def _in_threads(self, work: Callable[[Item, threading.Event], Result], items: Sequence[Item]) -> list[Result]:
        halt = threading.Event()
        return simulation.in_threads(lambda item: work(item, halt), items, self.n_jobs, halt)

    def _figures(self, designs: Floats, results: Sequence[Performance | None]) -> Floats:
        figures = design_figures(self.choices, designs)
        figures[:, UNUSABLE] = 1
        for i, result in enumerate(results):
            if result:
                figures[i] = evaluated_figures(self.choices, designs[i], result)
        # Whether so short a run has settled is largely luck, which must not rank designs. The check judges that.
        figures[:, UNCONVERGED] = 0
        return figures
