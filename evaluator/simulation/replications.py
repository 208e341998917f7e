"""Runs the replications of one design: picks the engine, spreads it over cores, and keeps its calls short."""

import threading
from collections.abc import Callable

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.kernels.lanes import WIDTH
from evaluator.line.deadlock import find_deadlock
from evaluator.line.description import Line
from evaluator.line.errors import InputError
from evaluator.simulation.cycles import Cycles
from evaluator.simulation.engine import Engine, Layout, Tally, lay_out
from evaluator.simulation.events import Events
from evaluator.simulation.fluid import Fluid
from evaluator.simulation.recursion import Recursion, free_places
from evaluator.simulation.threads import in_threads
from evaluator.simulation.workload import workload

#: Ctrl-C waits for a kernel, so a call is kept to this many steps of about a nanosecond.
CALL_STEPS = 5e7
# The recursion keeps up to 32 bytes for each place in each replication.
_MOST_PLACES_IN_LANES = 4_000_000
# Events skip over a repair. That pays where one lasts more cycles than this, or costs this many for each part.
_LONGEST_STEPPED, _MOST_LOSS = 100_000, 10
_MOST_RESUMPTIONS = 1_000

EngineType = Callable[[Layout, int, range], Engine]


def quickest_engine(line: Line) -> EngineType:
    """For a design with buffers of ordinary size."""
    if line.model == "continuous":
        return Fluid
    if line.shape == "network":
        load = workload(line)
        brief = load.repair.max(initial=0) * load.pace <= _LONGEST_STEPPED and load.loss.max(initial=0) <= _MOST_LOSS
        return Cycles if line.model == "synchronous" and brief else Events
    single = all(machine.batch == machine.count == 1 for machine in line.machines)
    return Recursion if single and line.failure_clock == "working" else Events


def steps_per_part(line: Line, engine: EngineType) -> float:
    load = workload(line)
    failures = float(load.failures.sum())
    if engine is Fluid:
        return 1e-3 + failures * 150 * (len(line.machines) + len(line.buffers))
    if engine is Cycles:
        return 3.5 * load.pace * (1 + load.loss.max(initial=0)) * len(line.buffers) + 50 * failures
    draws = sum(10 if line.model == "exponential" else 60 * (machine.cycle_cv > 0) for machine in line.machines)
    return load.cycles * (0.8 if engine is Recursion else 35) + draws + 50 * failures


class Replications:
    """Independent runs of one design, all of the same length."""

    def __init__(
        self, line: Line, design: Floats, opening: Floats, seed: int, count: int, n_jobs: int, halt: threading.Event
    ) -> None:
        layout, engine = lay_out(line, design, opening), quickest_engine(line)
        too_large = design.sum() * max(count, WIDTH) > _MOST_PLACES_IN_LANES
        if engine is Recursion and (too_large or (free_places(layout) <= 0).any()):
            engine = Events
        self._line, self._n_jobs, self._halt = line, n_jobs, halt
        self._engines = [engine(layout, seed, range(count)[first : first + WIDTH]) for first in range(0, count, WIDTH)]
        steps = steps_per_part(line, engine)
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

        worth_threads = total * self.steps_per_part > CALL_STEPS
        by_engine = in_threads(follow, self._engines, self._n_jobs if worth_threads else 1, self._halt)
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
