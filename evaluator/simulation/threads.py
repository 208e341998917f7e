"""Spreads work over threads, which all stop when one of them fails."""

import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], n_jobs: int, halt: threading.Event | None = None
) -> list[Result]:
    """`work` on each item. Threads cannot be interrupted, so `halt` is set to stop the others when one fails."""
    if n_jobs == 1 or len(items) <= 1:
        return [work(item) for item in items]

    from joblib import Parallel, delayed

    try:
        # Named outright, since the work changes shared state and so cannot follow a user's `parallel_config`.
        return list(Parallel(n_jobs=n_jobs, backend="threading")(delayed(work)(item) for item in items))
    except BaseException:
        if halt:
            halt.set()
        raise
