"""Spreads work over threads, which all stop when one of them fails."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], n_jobs: int, halt: threading.Event | None = None
) -> list[Result]:
    """`work` on each item. Threads cannot be interrupted, so `halt` is set to stop the others when one fails."""
    if n_jobs == 1 or len(items) <= 1:
        return [work(item) for item in items]

    # joblib looks for results only every 10 ms, which is as long as a short run takes.
    pool = ThreadPoolExecutor(n_jobs if n_jobs > 0 else max(_cores() + 1 + n_jobs, 1))
    try:
        futures = [pool.submit(work, item) for item in items]
        for future in as_completed(futures):
            future.result()
        return [future.result() for future in futures]
    except BaseException:
        if halt:
            halt.set()
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@cache
def _cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())
