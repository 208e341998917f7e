"""Runs the event engine by the clock, and hands out its records in chunks, so that memory does not grow with a run."""

import threading
from collections.abc import Iterator

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.deadlock import find_deadlock
from evaluator.line.description import Line
from evaluator.line.designs import own_design
from evaluator.line.errors import Fault, InputError
from evaluator.line.packing import pack
from evaluator.simulation.engine import Records
from evaluator.simulation.engines import CALL_STEPS, steps_per_part
from evaluator.simulation.events.engine import Events
from evaluator.simulation.events.start import Recording
from evaluator.simulation.initial_state import initial_levels
from evaluator.simulation.layout import follows_the_week, lay_out
from evaluator.simulation.method import unsupported_reason
from evaluator.simulation.params import COSTS
from evaluator.simulation.workload import workload

_TIMES = ("start", "end", "leaving", "entered")


class Recorder:
    """Some replications of a line with its own capacities. All times here are in the line's time unit.

    If it is `weekly`, they count from the start of a Monday. Otherwise they count the line's scheduled time. With
    `calendar`, a line with shifts is always weekly.
    """

    def __init__(
        self,
        line: Line,
        recording: Recording,
        *,
        seed: int = 0,
        replications: int = 1,
        calendar: bool = False,
        halt: threading.Event | None = None,
    ) -> None:
        if line.model == "continuous":
            remedy = "a fluid has no single parts to follow, so use the deterministic model"
            raise InputError(Fault("model is 'continuous'", remedy, code="unsupported", key="model", value=line.model))
        if reason := unsupported_reason(line):
            raise InputError(f"the simulator {reason}.")
        self._line, self._unit, self._halt = line, pack(line).unit, halt or threading.Event()
        self.weekly = follows_the_week(line) or (calendar and line.schedule.share < 1)
        design = own_design(line)[0]
        layout = lay_out(line, design, initial_levels(line, design, seed, self._halt), weekly=self.weekly)
        self._engine = Events(layout, seed, range(replications), recording=recording)
        #: Roughly the least scheduled time for a part, and the work for one in all replications.
        self.pace = workload(line).pace * self._unit
        self.steps_per_part = (
            steps_per_part(line, "events") * replications * (1 if recording == "nothing" else COSTS.recording)
        )
        self.now = 0.0

    def run_to(self, time: float) -> Iterator[tuple[int, Records]]:
        """Run all events before `time`. Yields a replication's number and its next records, in order of `leaving`."""
        while self.now < time:
            if self._halt.is_set():
                raise KeyboardInterrupt
            goal = min(time, self.now + self.pace * max(CALL_STEPS / self.steps_per_part, 1))
            if self._engine.advance_to(goal / self._unit):
                self.now = goal
            for replication, records in enumerate(self._engine.take_records()):
                if len(records):
                    chunk = np.frombuffer(bytearray(records.data), records.dtype)
                    for name in _TIMES:
                        chunk[name] *= self._unit
                    yield replication, chunk

    def skip_to(self, time: float) -> None:
        """`run_to`, without the records."""
        for _ in self.run_to(time):
            pass

    def check_for_deadlock(self) -> None:
        """The clock runs on in a deadlock, so nothing else would show one."""
        if self._line.shape != "serial" and (deadlock := find_deadlock(self._line, self._engine.waits())):
            raise deadlock

    @property
    def levels(self) -> Floats:
        """What each buffer (columns) holds now, in each replication (rows)."""
        return self._engine.levels

    @property
    def owed(self) -> Floats:
        """The parts that are owed to each customer (columns) now."""
        return self._engine.owed

    @property
    def finished(self) -> Floats:
        """The good parts that each replication has finished, whether or not a customer has taken them."""
        return self._engine.finished
