"""The process that answers questions. It reads pickled tasks, and writes pickled pairs of a kind and a content."""

import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from evaluator import InputError
from studies.serve.messages import faults_of
from studies.serve.questions.jobs import Task

Tell = Callable[[str, object], None]


def main(n_jobs: int) -> None:
    replies, lock = os.fdopen(os.dup(sys.stdout.fileno()), "wb"), threading.Lock()
    # What a library prints must not get among the replies.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # On Windows, loading a library can hang while another thread waits on standard input.
    orders = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())

    def tell(kind: str, content: object) -> None:
        with lock, suppress(BrokenPipeError):
            replies.write(pickle.dumps((kind, content)))
            replies.flush()

    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
    threading.Thread(target=_answer, args=(tasks, n_jobs, tell), daemon=True).start()
    # The pipe closes when the server ends, however it ends, and the work ends with it.
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            tasks.put(pickle.load(orders))
    os._exit(0)


def _answer(tasks: queue.SimpleQueue[Task], n_jobs: int, tell: Tell) -> None:
    while True:
        try:
            tell("answered", tasks.get().run(n_jobs, partial(tell, "progress")))
        except (InputError, ArithmeticError) as error:
            tell("refused", faults_of(error))
        except Exception as error:
            traceback.print_exc()
            tell("refused", (f"bufopt could not finish: {error!r}",))


if __name__ == "__main__":
    main(int(sys.argv[1]))
