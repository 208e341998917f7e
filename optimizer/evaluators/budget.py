"""The evaluations and the time that one call may spend, its progress line, and why it stopped."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from evaluator import Faults

Progress = Callable[[str], object]
#: The clock and the progress line are looked at about this often.
TICK_SECONDS = 0.25
_STOPPED = {
    "interrupted": "The search was interrupted; this is the best it had found.",
    "time_limit": "The search reached its time limit; this is the best it had found.",
    "budget": "The search used up its evaluations; this is the best it had found. Raise max_evaluations to go on.",
}


class Stop(Exception):
    """The search may evaluate no more. Its argument is the reason: "budget" or "time_limit"."""


class Budget:
    """All caches of one call share it. `stopped` is "finished", "interrupted", "time_limit" or "budget"."""

    def __init__(
        self, max_evaluations: int | None = None, time_limit: float | None = None, progress: Progress | None = None
    ) -> None:
        with Faults() as faults:
            most = None if max_evaluations is None else faults.whole("max_evaluations", max_evaluations, least=1)
            seconds = math.inf if time_limit is None else faults.number("time_limit", time_limit, least=0)
        self.max_evaluations, self.evaluations, self.stopped = most, 0, "finished"
        #: Whether some design has been evaluated in full, so that a stop leaves something to return.
        self.has_answer = False
        self._started = self._reported = time.perf_counter()
        self._deadline, self._progress, self._stage = self._started + seconds, progress, "Searching"

    @property
    def running(self) -> bool:
        return self.stopped == "finished"

    @property
    def interrupted(self) -> bool:
        return self.stopped == "interrupted"

    @property
    def notes(self) -> tuple[str, ...]:
        return () if self.running else (_STOPPED[self.stopped],)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    def check_time(self) -> None:
        """Raise `Stop` if time is up. The first evaluation always runs, so that there is a design to return."""
        if self.evaluations and self.seconds_left <= 0:
            raise Stop("time_limit")
        if time.perf_counter() - self._reported > TICK_SECONDS:
            self.announce(self._stage)

    def announce(self, stage: str) -> None:
        self._stage, self._reported = stage, time.perf_counter()
        if self._progress:
            self._progress(f"{stage} ({self.evaluations:,} designs evaluated)" if self.evaluations else stage)

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Leave the block, and record why, on Ctrl-C or when time or evaluations run out."""
        try:
            yield
        except Stop as stop:
            self.stopped = self.stopped if self.interrupted else str(stop)
        except KeyboardInterrupt:
            if not self.has_answer:
                raise
            self.stopped = "interrupted"

    @contextmanager
    def optional(self) -> Iterator[None]:
        """For work without which the answer is complete: of all reasons to leave the block, only Ctrl-C is recorded."""
        before = self.stopped
        with self.until_stopped(), suppress(Stop):
            yield
        self.stopped = self.stopped if self.interrupted else before
