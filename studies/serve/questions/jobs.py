"""One task at a time, done in another process.

A process can be ended at any moment, even while it compiles, and leaves this one free to follow a drag.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from studies.serve.limits import JOB_SECONDS
from studies.serve.messages import faults_of
from studies.serve.scenarios.work import Work

Status = Literal["running", "answered", "refused", "cancelled"]


class Task(Protocol):
    """It is sent to the worker, which calls `run`. The server makes the `answer` from the result."""

    @property
    def slot(self) -> str:
        """Where the page shows it. It takes the place of the last task there."""

    @property
    def title(self) -> str: ...

    def run(self, n_jobs: int, progress: Callable[[str], object]) -> Any: ...

    def answer(self, result: Any) -> Any: ...


@dataclass
class Job:
    """`messages` are the progress while it runs, and the reasons if it is refused."""

    number: int
    task: Task
    #: The work as it was when the job began.
    work: Work | None
    status: Status = "running"
    messages: tuple[str, ...] = ("Starting",)
    answer: Any = None
    started: float = field(default_factory=time.monotonic)


class Jobs:
    """`tell` hears of every change to a job."""

    def __init__(self, n_jobs: int, tell: Callable[[], None]) -> None:
        #: The last job of each slot.
        self.latest: dict[str, Job] = {}
        self._n_jobs, self._tell, self._count, self._lock = n_jobs, tell, 0, threading.RLock()
        self._worker: subprocess.Popen[bytes] | None = None

    def start(self, task: Task, work: Work | None) -> None:
        """A job that is still running is cancelled. If it has this very task, as after a double click, it goes on."""
        with self._lock:
            if any(job.status == "running" and job.task == task for job in self.latest.values()):
                return
            self.cancel()
            if self._worker is None or self._worker.poll() is not None:
                self._worker = _new_worker(self._n_jobs)
            self._count += 1
            job = Job(self._count, task, work)
            self.latest = self.latest | {task.slot: job}
            threading.Thread(target=self._attend, args=(job, self._worker), daemon=True).start()
        self._tell()

    def cancel(self) -> None:
        for job in self.latest.values():
            self._abort(job, "cancelled")

    def forget(self, slot: str) -> None:
        if job := self.latest.get(slot):
            self._abort(job, "cancelled")
            self.latest = {name: other for name, other in self.latest.items() if other is not job}
            self._tell()

    def forget_all(self) -> None:
        for slot in self.latest:
            self.forget(slot)

    def close(self) -> None:
        self.cancel()
        with self._lock:
            self._end_worker()

    def _attend(self, job: Job, worker: subprocess.Popen[bytes]) -> None:
        assert worker.stdin and worker.stdout
        late = f"This was stopped at the limit of {JOB_SECONDS / 60:g} minutes; the command line has no such limit."
        timer = threading.Timer(JOB_SECONDS, self._abort, (job, "refused", late))
        timer.daemon = True
        timer.start()
        try:
            worker.stdin.write(pickle.dumps(job.task))
            worker.stdin.flush()
            while (reply := pickle.load(worker.stdout))[0] == "progress":
                self._update(job, "running", reply[1])
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._abort(job, "refused", "The work ended without an answer, perhaps for lack of memory; ask again.")
        else:
            self._finish(job, *reply)
        finally:
            timer.cancel()

    def _finish(self, job: Job, status: Status, content: Any) -> None:
        try:
            if status == "answered":
                job.answer, content = job.task.answer(content), ()
        except Exception as error:
            # The page must not wait for ever for a result that cannot be put into words.
            traceback.print_exc()
            status, content = "refused", faults_of(error)
        self._update(job, status, *content)

    def _update(self, job: Job, status: Status, *messages: str) -> None:
        with self._lock:
            if job.status == "running":
                job.messages, job.status = messages, status
                self._tell()

    def _abort(self, job: Job, status: Status, *messages: str) -> None:
        with self._lock:
            if job.status == "running":
                self._end_worker()
                self._update(job, status, *messages)

    def _end_worker(self) -> None:
        if self._worker:
            # Leaving the block closes the pipes, and waits for the process.
            with suppress(OSError), self._worker as worker:
                worker.kill()
            self._worker = None


def _new_worker(n_jobs: int) -> subprocess.Popen[bytes]:
    """It imports what this process does, and is kept from the terminal's Ctrl-C, on which the server ends it."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "studies.serve.questions.worker", str(n_jobs)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
