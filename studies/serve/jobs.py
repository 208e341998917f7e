"""One question at a time, answered in another process.

A process can be ended at any moment, even while it compiles, and leaves this one free to follow a drag.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

from studies.serve.answers import Answer, answer_to
from studies.serve.limits import JOB_SECONDS
from studies.serve.questions import Task

Status = Literal["running", "answered", "refused", "cancelled"]


@dataclass
class Job:
    """`messages` are the progress while it runs, and the reasons if it is refused."""

    number: int
    task: Task
    status: Status = "running"
    messages: tuple[str, ...] = ("Starting",)
    answer: Answer | None = None
    started: float = field(default_factory=time.monotonic)


class Jobs:
    def __init__(self, n_jobs: int) -> None:
        self.latest: Job | None = None
        self._n_jobs, self._count, self._lock = n_jobs, 0, threading.Lock()
        self._worker: subprocess.Popen[bytes] | None = None

    @property
    def busy(self) -> bool:
        return self.latest is not None and self.latest.status == "running"

    def start(self, task: Task) -> None:
        with self._lock:
            if self._worker is None or self._worker.poll() is not None:
                self._worker = _new_worker(self._n_jobs)
            self._count += 1
            self.latest = Job(self._count, task)
            threading.Thread(target=self._attend, args=(self.latest, self._worker), daemon=True).start()

    def cancel(self) -> None:
        if self.latest:
            self._abort(self.latest, "cancelled")

    def forget(self) -> None:
        self.cancel()
        self.latest = None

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
            if reply[0] == "answered":
                job.answer = answer_to(job.task, reply[1])
            self._update(job, reply[0], *(() if job.answer else reply[1]))
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            pass
        finally:
            timer.cancel()
            self._abort(job, "refused", "The work ended without an answer, perhaps for lack of memory; ask again.")

    def _update(self, job: Job, status: Status, *messages: str) -> None:
        with self._lock:
            if job.status == "running":
                job.messages, job.status = messages, status

    def _abort(self, job: Job, status: Status, *messages: str) -> None:
        with self._lock:
            if job.status == "running":
                job.messages, job.status = messages, status
                self._end_worker()

    def _end_worker(self) -> None:
        if self._worker:
            # Leaving the block closes the pipes, and waits for the process.
            with suppress(OSError), self._worker as worker:
                worker.kill()
            self._worker = None


def _new_worker(n_jobs: int) -> subprocess.Popen[bytes]:
    """It imports what this process does, and is kept from the terminal's Ctrl-C, on which the server ends it."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "studies.serve.worker", str(n_jobs)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
