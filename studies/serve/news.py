"""A counter of all that happens on the server, on which every open window waits."""

import threading


class News:
    def __init__(self) -> None:
        self._happened, self._closed = threading.Condition(), False
        self.count = 0

    def tell(self) -> None:
        with self._happened:
            self.count += 1
            self._happened.notify_all()

    def wait(self, since: int, seconds: float) -> None:
        """Return once the count is other than `since`, or after so many seconds."""
        with self._happened:
            self._happened.wait_for(lambda: self._closed or self.count != since, seconds)

    def close(self) -> None:
        with self._happened:
            self._closed = True
            self._happened.notify_all()
