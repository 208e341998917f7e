"""joblib's Dask backend, with a plain message for each way in which a cluster can let a sweep down."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any

from joblib import parallel_config

from evaluator import InputError
from studies.version import VERSION

_CONNECT_SECONDS = 10
# Long enough for a worker that died to be restarted.
_EMPTY_SECONDS = 30
_POLL_SECONDS = 0.5


def installed_version() -> str:
    """Workers of every release have this function, under this name."""
    return VERSION


@contextmanager
def cluster(address: str) -> Iterator[None]:
    """Let joblib run on the workers of the scheduler at `address`."""
    with _connect(address) as client:
        from distributed import KilledWorker

        try:
            _check_workers(client, address)
            with (
                parallel_config("dask", n_jobs=-1, client=client, wait_for_workers_timeout=0) as config,
                _watched(client, _mend(config["backend"])),
            ):
                yield
        except KilledWorker:
            raise InputError("a point ended every worker that tried it; give the workers more memory.") from None
        except (OSError, CancelledError) as error:
            raise InputError(
                f"the cluster at {address} was lost ({error}); run the sweep again when it is back."
            ) from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask, which is an extra; install it with: pip install ".[dask]" in the bufopt folder.'
        ) from None
    if not isinstance(address, str) or not address.rpartition(":")[2].isdigit():
        raise InputError(f"scheduler is {address!r}; give its address with the port, such as tcp://127.0.0.1:8786.")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, OverflowError):
        raise InputError(
            f"no Dask scheduler answers at {address}; check the address, or start one with `dask scheduler`."
        ) from None


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        versions = set(client.run(installed_version).values())
    except TimeoutError:
        raise InputError(f"the scheduler has no workers; start some with `dask worker {address}`.") from None
    except Exception as error:  # Dask does not keep the type of a worker's failed import.
        raise InputError(f"a worker cannot run bufopt ({error}); install it on every worker.") from None
    if other := versions - {installed_version()}:
        raise InputError(f"bufopt is {installed_version()} here, but {min(other)} on a worker; install the same there.")


@contextmanager
def _watched(client: Any, fail_tasks: Callable[[Exception], None]) -> Iterator[None]:
    """Dask keeps tasks waiting for as long as there is no worker. Here they fail if none comes back."""
    ended = threading.Event()

    def watch() -> None:
        staffed = time.monotonic()
        while not ended.wait(_POLL_SECONDS):
            try:
                if client.nthreads():
                    staffed = time.monotonic()
                problem = "it has no workers left"
            except Exception as error:  # Dask has many kinds of error for a lost connection.
                problem = str(error)
            if time.monotonic() - staffed > _EMPTY_SECONDS:
                fail_tasks(ConnectionError(problem))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _mend(backend: Any) -> Callable[[Exception], None]:
    """joblib 1.6 waits for ever on a task that Dask gives up on, and bypasses a cluster that has a single thread.

    Returns a function that ends every waiting task with an error.
    """
    submit, count_threads = backend.submit, backend.effective_n_jobs
    waiting: dict[Future[Any], Callable[[Any], None]] = {}

    def submit_and_watch(task: Any, callback: Callable[[Any], None]) -> Future[Any]:
        def report_failure(done: Future[Any]) -> None:
            if waiting.pop(done, None) and (error := done.exception()):
                callback(error)

        future = submit(task, callback)
        waiting[future] = callback
        future.add_done_callback(report_failure)
        return future

    def fail_tasks(error: Exception) -> None:
        for future in list(waiting):
            if callback := waiting.pop(future, None):
                callback(error)

    backend.submit = submit_and_watch
    backend.effective_n_jobs = lambda n_jobs: max(2, count_threads(n_jobs))
    return fail_tasks
