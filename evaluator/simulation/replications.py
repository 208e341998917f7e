"""Runs the replications of one design: picks the engine, spreads it over cores, and keeps its calls short."""

import threading
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from evaluator.errors import InputError
from evaluator.lanes import WIDTH
from evaluator.line import Line
from evaluator.packing import Floats
from evaluator.simulation.deadlock import check_for_deadlock
from evaluator.simulation.engine import Engine, Tally, lay_out
from evaluator.simulation.events import Events
from evaluator.simulation.fluid import Fluid
from evaluator.simulation.recursion import Recursion, free_places
from evaluator.simulation.workload import workload

Item = TypeVar("Item")
Result = TypeVar("Result")

# Work is counted in steps of about a nanosecond, never by the clock: a result must not depend on the computer.
CALL_STEPS = 5e7
# The recursion keeps up to 32 bytes for each place in each replication.
_MOST_PLACES_IN_LANES = 4_000_000
_MOST_RESUMPTIONS = 1_000


def fits_lanes(line: Line) -> bool:
    single = all(machine.batch == machine.count == 1 for machine in line.machines)
    return single and line.shape != "network" and line.model != "continuous" and line.failure_clock == "working"


def steps_per_part(line: Line, in_lanes: bool) -> float:
    load = workload(line)
    failures = float(load.failures.sum())
    if line.model == "continuous":
        return 1e-3 + failures * 150 * (len(line.machines) + len(line.buffers))
    draws = sum(10 if line.model == "exponential" else 60 * (machine.cycle_cv > 0) for machine in line.machines)
    return load.cycles * (0.8 if in_lanes else 35) + draws + 35 * failures


def in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], n_jobs: int, halt: threading.Event
) -> list[Result]:
    """`work` on each item. Threads cannot be interrupted, so `halt` is set to stop the others when one fails."""
    if n_jobs == 1 or len(items) <= 1:
        return [work(item) for item in items]

    from joblib import Parallel, delayed

    try:
        return list(Parallel(n_jobs=n_jobs, require="sharedmem")(delayed(work)(item) for item in items))
    except BaseException:
        halt.set()
        raise


class Replications:
    """Independent runs of one design, all of the same length."""

    def __init__(
        self, line: Line, design: Floats, opening: Floats, seed: int, count: int, n_jobs: int, halt: threading.Event
    ) -> None:
        layout, width = lay_out(line, design, opening), 4
        engine: Callable[..., Engine] = Events
        if line.model == "continuous":
            engine = Fluid
        elif (
            fits_lanes(line)
            and design.sum() * max(count, WIDTH) <= _MOST_PLACES_IN_LANES
            and (free_places(layout) > 0).all()
        ):
            engine, width = Recursion, WIDTH
        self._line, self._n_jobs, self._halt = line, n_jobs, halt
        self._engines = [engine(layout, seed, range(count)[first : first + width]) for first in range(0, count, width)]
        steps = steps_per_part(line, engine is Recursion)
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
            if self._line.shape != "serial" and (last or not reached):
                check_for_deadlock(self._line, engine.waits())
            if reached:
                return
        raise InputError(
            "the flows of this continuous line could not be resolved; give its tanks more capacity, "
            "or use the deterministic model."
        )
