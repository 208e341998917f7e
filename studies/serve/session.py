"""What the page works on. It lives here and not in the browser, so that a reload loses nothing."""

import threading
from collections import deque
from pathlib import Path

from evaluator import InputError
from studies.serve.limits import MAX_UNDO_STEPS
from studies.serve.live import Live
from studies.serve.news import News
from studies.serve.questions.jobs import Jobs
from studies.serve.questions.logs import Log
from studies.serve.scenarios.plan import on_the_floor
from studies.serve.scenarios.store import Store, data_folder
from studies.serve.scenarios.work import Work


class Session:
    """Hold `lock` to read or change the work and its history.

    `version` counts the changes, and `opening` the pieces of work that were opened.
    """

    def __init__(self, work: Work | None = None, n_jobs: int = -1, folder: Path | None = None) -> None:
        self.lock, self.news = threading.RLock(), News()
        self.live, self.jobs = Live(self.news.tell), Jobs(n_jobs, self.news.tell)
        self.store = Store(folder or data_folder(), self.news.tell)
        self.work: Work | None = None
        #: The log that is being read, if any.
        self.log: Log | None = None
        self.version = self.opening = 0
        self.past: deque[Work] = deque(maxlen=MAX_UNDO_STEPS)
        self.future: list[Work] = []
        self._gesture: str | None = None
        if work:
            self.open(work)

    def open(self, work: Work, *, is_on_disk: bool = True) -> None:
        """The work that was open before stays in the store. This one is saved once it differs from its file."""
        self.store.begin()
        self._start(work)
        if not is_on_disk:
            self.store.save(work)

    def resume(self, work_id: str) -> None:
        self._start(self.store.resume(work_id))

    def change(self, work: Work, gesture: str | None = None) -> None:
        """The changes of one gesture, such as a drag, are undone together."""
        if work == self.work:
            return
        if self.work and (gesture is None or gesture != self._gesture):
            self.past.append(self.work)
        self.future.clear()
        self.show(work, gesture)

    def show(self, work: Work, gesture: str | None = None) -> None:
        """Like `change`, but it is no step to undo."""
        self._follow(work, gesture)
        self.store.save(work)

    def undo(self) -> None:
        if self.work and self.past:
            self.future.append(self.work)
            self.show(self.past.pop())

    def redo(self) -> None:
        if self.work and self.future:
            self.past.append(self.work)
            self.show(self.future.pop())

    def close_log(self) -> None:
        self.jobs.forget("log")
        if self.log:
            self.log.close()
        self.log = None
        self.news.tell()

    def close(self) -> None:
        for part in (self.store, self.live, self.jobs, self.news):
            part.close()
        self.close_log()

    def _start(self, work: Work) -> None:
        self.jobs.forget_all()
        self.close_log()
        self.past.clear()
        self.future.clear()
        self.opening += 1
        self._follow(work)

    def _follow(self, work: Work, gesture: str | None = None) -> None:
        self.work, self._gesture, self.version = work, gesture, self.version + 1
        try:
            plan = work.plan
            self.live.follow(*((on_the_floor(plan.line), on_the_floor(plan.today)) if plan else (None, None)))
        except InputError as error:
            self.live.give_up(error.faults)
        self.news.tell()
