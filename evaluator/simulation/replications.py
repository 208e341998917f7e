"""Runs the replications of one design: spreads them over cores, and keeps the calls short."""

import threading
from collections.abc import Callable

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.kernels.lanes import WIDTH
from evaluator.line.deadlock import find_deadlock
from evaluator.line.description import Line
from evaluator.line.errors import InputError
from evaluator.simulation.engine import Engine, Tally
from evaluator.simulation.engines import CALL_STEPS, engine_for
from evaluator.simulation.threads import in_threads

_MOST_RESUMPTIONS = 1_000


class Replications:
    """Independent runs of one design, all of the same length."""

    def __init__(
        self,
        line: Line,
        design: Floats,
        initial: Floats,
        seed: int,
        count: int,
        n_jobs: int,
        halt: threading.Event,
        tracing: bool = False,
        shortfalls: bool = False,
    ) -> None:
        build, steps = engine_for(line, design, initial, count, tracing, shortfalls)
        self._line, self._n_jobs, self._halt = line, n_jobs, halt
        self._engines = [build(seed, range(count)[first : first + WIDTH]) for first in range(0, count, WIDTH)]
        self._parts_per_call = max(int(CALL_STEPS / steps / WIDTH), 1)
        self._marks: list[int] = []
        self._kept: list[Floats] = []
        #: The work for one more part in every replication.
        self.steps_per_part = steps * count
        #: The parts made so far in each.
        self.parts = 0

    def tallies(self, marks: list[int], gain: Callable[[float], None] | None = None, weight: float = 1) -> Tally:
        """The totals after so many parts. A mark that has been passed must have been among the last ones asked for.

        `gain` hears `weight`, bit by bit.
        """
        ahead, total = [mark for mark in marks if mark > self.parts], marks[-1] - self.parts

        def follow(engine: Engine) -> Tally:
            copies: list[list[bytes]] = [[] for _ in engine.state]
            made = self.parts
            for mark in ahead:
                while made < mark:
                    if self._halt.is_set():
                        raise KeyboardInterrupt
                    parts = min(mark - made, self._parts_per_call)
                    made += parts
                    self._advance(engine, made, made == marks[-1])
                    if gain:
                        gain(weight * parts / total / len(self._engines))
                # Bytes are the quickest copy of an array of records, and all marks are then worked out at once.
                for kept, array in zip(copies, engine.state):
                    kept.append(array.tobytes())
            stacks = (np.frombuffer(b"".join(kept), array.dtype) for kept, array in zip(copies, engine.state))
            return engine.tally(*(x.reshape(len(ahead), *array.shape) for x, array in zip(stacks, engine.state)))

        use_threads = total * self.steps_per_part > CALL_STEPS
        by_engine = in_threads(follow, self._engines, self._n_jobs if use_threads else 1, self._halt)
        columns = [np.concatenate(column, axis=1) for column in zip(*by_engine)]
        if passed := [self._marks.index(mark) for mark in marks if mark <= self.parts]:
            columns = [np.concatenate([old[passed], new]) for old, new in zip(self._kept, columns)]
        self.parts, self._marks, self._kept = marks[-1], marks, columns
        return Tally(*columns)

    def _advance(self, engine: Engine, parts: int, last: bool) -> None:
        """A deadlock of only some machines does not stop the output, so the last call looks for one too."""
        for _ in range(_MOST_RESUMPTIONS):
            reached = engine.advance(parts)
            suspect = self._line.shape != "serial" and (last or not reached)
            if suspect and (deadlock := find_deadlock(self._line, engine.waits())):
                raise deadlock
            if reached:
                return
        raise InputError(
            "the flows of this continuous line could not be resolved; give its tanks more capacity, "
            "or use the deterministic model."
        )
