"""What the page works on. It lives here and not in the browser, so that a reload loses nothing."""

import threading
from collections import deque
from dataclasses import replace

from studies.serve.draft import Draft
from studies.serve.jobs import Jobs
from studies.serve.limits import MAX_UNDO_STEPS
from studies.serve.live import Live


class Session:
    """Hold `lock` to read or change the draft and its history. `version` counts the changes."""

    def __init__(self, draft: Draft | None = None, n_jobs: int = -1) -> None:
        self.lock, self.live, self.jobs = threading.RLock(), Live(), Jobs(n_jobs)
        self.draft: Draft | None = None
        self.version = 0
        self.past: deque[Draft] = deque(maxlen=MAX_UNDO_STEPS)
        self.future: list[Draft] = []
        self._gesture: str | None = None
        if draft:
            self.open(draft)

    def open(self, draft: Draft) -> None:
        """Undo leads back to the line that was open before, with its edits."""
        self.change(replace(draft, opening=self.version + 1))

    def change(self, draft: Draft, gesture: str | None = None) -> None:
        """The changes of one gesture, such as a drag, are undone together."""
        if draft == self.draft:
            return
        if self.draft and (gesture is None or gesture != self._gesture):
            self.past.append(self.draft)
        self.future.clear()
        self._show(draft, gesture)

    def undo(self) -> None:
        if self.draft and self.past:
            self.future.append(self.draft)
            self._show(self.past.pop())

    def redo(self) -> None:
        if self.draft and self.future:
            self.past.append(self.draft)
            self._show(self.future.pop())

    def close(self) -> None:
        self.live.close()
        self.jobs.close()

    def _show(self, draft: Draft, gesture: str | None = None) -> None:
        if self.draft and draft.opening != self.draft.opening:
            self.jobs.forget()
        self.draft, self._gesture, self.version = draft, gesture, self.version + 1
        self.live.follow(draft.line, draft.today)
