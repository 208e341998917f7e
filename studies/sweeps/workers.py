"""Spreads a sweep's points over this machine's cores, or over a Dask cluster."""

import itertools
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from evaluator import InputError
from studies.sweeps.checkpoint import Checkpoint, Record
from studies.sweeps.plan import Plan
from studies.sweeps.points import Points

_AIM_SECONDS = 0.3
# Tasks go out in rounds, which bounds what can pile up in memory when the disk is slower than the workers.
_TASKS_A_WORKER = 8
_CELLS_A_TASK = 200_000
# Starting worker processes takes about as long as this.
_START_SECONDS = 3.0
_CONNECT_SECONDS = 10


@contextmanager
def backend(plan: Plan, n_jobs: int, scheduler: str | None) -> Iterator[None]:
    """Point joblib at the workers. Batches run in compiled code, so threads suffice for them."""
    if scheduler is not None:
        with _client(scheduler) as client, parallel_config("dask", n_jobs=-1, client=client):
            yield
    elif plan.in_batches:
        with parallel_config("threading", n_jobs=n_jobs):
            yield
    else:
        with parallel_config("loky", n_jobs=n_jobs, initializer=_follow_parent, initargs=(os.getpid(),)):
            yield


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the main process, and end with it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask, which is an extra; install it with: pip install ".[dask]" in the bufopt folder.'
        ) from None
    if not isinstance(address, str) or not address.rpartition(":")[2].isdigit():
        raise InputError(f"scheduler is {address!r}; give its address with the port, such as tcp://127.0.0.1:8786.")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, OverflowError):
        raise InputError(
            f"no Dask scheduler answers at {address}; check the address, or start one with `dask scheduler`."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the scheduler has no workers; start some with `dask worker {address}`.") from None
        yield client


def finished_records(plan: Plan, points: Points, checkpoint: Checkpoint, *, remote: bool) -> Iterator[Record]:
    """Run what `checkpoint` lacks. The caller appends each record to it before asking for the next."""
    largest = max(1, _CELLS_A_TASK // (len(plan.varied) + len(plan.figures)))
    size, spread, rounds = 1, remote, 0
    while checkpoint.done < points.count:
        workers = effective_n_jobs(None) if spread else 1
        before, began = checkpoint.done, time.monotonic()
        size = min(size, -(-(points.count - before) // workers))
        pieces = itertools.islice(checkpoint.missing(points.count, size), workers * _TASKS_A_WORKER if spread else 1)
        # Bound into the function: Dask would scatter large arguments, and lose them with a worker that dies.
        tasks = [partial(plan.run, start, points.values(start, stop)) for start, stop in pieces]
        if workers > 1 or remote:
            yield from _in_parallel(tasks, max(workers, 2))
        else:
            yield from (task() for task in tasks)
        pace = max(time.monotonic() - began, 1e-6) / (checkpoint.done - before)
        size = max(1, min(int(_AIM_SECONDS / (pace * workers)), 16 * size, largest))
        # The first round includes compilation, which the workers then find in the cache.
        rounds += 1
        spread = spread or (rounds > 1 and pace * (points.count - checkpoint.done) > _START_SECONDS)


def _in_parallel(tasks: list[partial[Record]], workers: int) -> Iterator[Record]:
    parallel = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    yield from parallel(delayed(task)() for task in tasks)
