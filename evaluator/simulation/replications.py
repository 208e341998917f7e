"""Runs the replications of one design: picks the engine, spreads it over cores, and keeps its calls short."""

import threading
from collections.abc import Callable, Iterable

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

# Work is counted in steps of about a nanosecond, never by the clock: a result must not depend on the computer.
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
        return 3.5 * load.pace * (1 + load.loss.max(initial=0)) * len(line.buffers) + 35 * failures
    draws = sum(10 if line.model == "exponential" else 60 * (machine.cycle_cv > 0) for machine in line.machines)
    return load.cycles * (0.8 if engine is Recursion else 35) + draws + 35 * failures


class Replications:
    """Independent runs of one design, all of the same length."""

    def __init__(
        self, line: Line, design: Floats, opening: Floats, seed: int, count: int, n_jobs: int, halt: threading.Event
    ) -> None:
        layout, engine = lay_out(line, design, opening), quickest_engine(line)
        too_large = design.sum() * max(count, WIDTH) > _MOST_PLACES_IN_LANES
        if engine is Recursion and (too_large or (free_places(layout) <= 0).any()):
            engine = Events
        width = WIDTH if engine in (Recursion, Cycles) else 4
        self._line, self._n_jobs, self._halt = line, n_jobs, halt
        self._engines = [engine(layout, seed, range(count)[first : first + width]) for first in range(0, count, width)]
        steps = steps_per_part(line, engine)
        self._parts_per_call = max(int(CALL_STEPS / steps / width), 1)
        #: The work for one more part in every replication.
        self.steps_per_part = steps * count
        #: The parts made so far in each.
        self.parts = 0

    def run(self, legs: Iterable[int], gain: Callable[[float], None] | None = None, weight: float = 1) -> list[Tally]:
        """Run on for legs of so many parts, and give the totals after each. `gain` hears `weight`, bit by bit."""
        ends = (self.parts + np.cumsum(list(legs))).tolist()
        total = max(ends[-1] - self.parts, 1)

        def follow(engine: Engine) -> list[Tally]:
            tallies, made = [], self.parts
            for end in ends:
                while made < end:
                    if self._halt.is_set():
                        raise KeyboardInterrupt
                    parts = min(end - made, self._parts_per_call)
                    made += parts
                    self._advance(engine, made, made == ends[-1])
                    if gain:
                        gain(weight * parts / total / len(self._engines))
                tallies.append(engine.tally())
            return tallies

        worth_threads = total * self.steps_per_part > CALL_STEPS
        by_engine = in_threads(follow, self._engines, self._n_jobs if worth_threads else 1, self._halt)
        self.parts = ends[-1]
        return [Tally(*map(np.concatenate, zip(*tallies))) for tallies in zip(*by_engine)]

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
