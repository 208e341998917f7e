"""Spreads a sweep's points over this machine's cores, or over a Dask cluster."""

import itertools
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from multiprocessing import resource_tracker

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from evaluator import InputError
from studies.sweeps.checkpoint import Checkpoint, Record
from studies.sweeps.plan import Plan
from studies.sweeps.points import Points

_AIM_SECONDS = 0.3
# Tasks go out in rounds, which bounds what can pile up in memory when the disk is slower than the workers.
_TASKS_A_WORKER = 8
_CELLS_A_TASK = 200_000
# Work shorter than this does not repay the start of the workers.
_START_SECONDS = 3.0


def local_workers(plan: Plan, n_jobs: int) -> AbstractContextManager[object]:
    """Point joblib at this computer's cores. Batches run in compiled code, so threads suffice for them."""
    return parallel_config("threading", n_jobs=n_jobs) if plan.in_batches else _processes(n_jobs)


@contextmanager
def _processes(n_jobs: int) -> Iterator[None]:
    try:
        with parallel_config("loky", n_jobs=n_jobs, initializer=_follow_parent, initargs=(os.getpid(),)):
            yield
    except BrokenExecutor:
        raise InputError("a worker was ended, perhaps for lack of memory; run it again with fewer --jobs.") from None


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the main process, and end with it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def complete(
    plan: Plan, points: Points, checkpoint: Checkpoint, progress: Callable[[float], None] | None, *, remote: bool
) -> None:
    """Run the points that `checkpoint` lacks, and append them as they finish."""

    def keep(record: Record) -> None:
        checkpoint.append(record)
        if progress:
            progress(checkpoint.done / points.count)

    if checkpoint.done < points.count:
        checkpoint.sign(plan.maker)
    largest = max(1, _CELLS_A_TASK // (len(plan.varied) + len(plan.figures)))
    size, spread, rounds = 1, remote, 0
    while checkpoint.done < points.count:
        workers = effective_n_jobs(None) if spread else 1
        before, began = checkpoint.done, time.monotonic()
        size = min(size, -(-(points.count - before) // workers))
        pieces = itertools.islice(checkpoint.missing(points.count, size), workers * _TASKS_A_WORKER if spread else 1)
        # Bound into the function: Dask would scatter large arguments, and lose them with a worker that dies.
        tasks = [partial(plan.run, start, points.values(start, stop)) for start, stop in pieces]
        if workers > 1:
            _in_parallel(tasks, keep)
        else:
            for task in tasks:
                keep(task())
        pace = max(time.monotonic() - began, 1e-6) / (checkpoint.done - before)
        size = max(1, min(int(_AIM_SECONDS / (pace * workers)), 16 * size, largest))
        # The first round includes compilation, which the workers then find in the cache.
        rounds += 1
        spread = spread or (rounds > 1 and pace * (points.count - checkpoint.done) > _START_SECONDS)


def _in_parallel(tasks: list[partial[Record]], keep: Callable[[Record], None]) -> None:
    parallel = Parallel(return_as="generator_unordered", batch_size=1, max_nbytes=None)
    records = None
    try:
        with _interrupts_held():
            records = parallel(delayed(task)() for task in tasks)
        for record in records:
            keep(record)
    except BaseException as error:
        if records is not None:
            # Raised inside joblib, it stops the other tasks at once and without a warning.
            records.throw(error)
        raise


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers that start in this block inherit the hold, so Ctrl-C during their imports prints no traceback."""
    if os.name != "posix":
        yield
        return
    # Starting this helper, which the first worker would do, lifts any hold.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
