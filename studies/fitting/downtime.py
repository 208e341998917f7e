"""From the rows of a log to each station's repairs, in scheduled time."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise

from evaluator import InputError
from evaluator.line import Schedule
from studies.files.cells import name_key
from studies.fitting.log import Stop

Span = tuple[float, float]

# Only a whole cell counts: a "blocked nozzle" is a failure.
_RUNNING = {"running", "run", "producing", "operating", "working"}
_WAITING = {"starved", "starving", "starvation", "blocked", "blocking"}
_PLANNED = re.compile(
    r"(?<!not )(?<!non-)\b(planned|scheduled|break(?! ?-?down)|lunch|change-?over|set-?up|cleaning)\b"
)
_SHORTEST_SILENCE = 4 * 3600


class Downtime:
    """The stops of a log on the schedule's clock, sorted into failures and other stops, by station."""

    def __init__(self, stops: list[Stop], schedule: Schedule, exclude: Sequence[str]) -> None:
        self.assumptions: list[str] = []
        self.warnings: list[str] = []
        self.names: dict[str, str] = {}
        self.failures: dict[str, list[Span]] = {}
        self.pauses: dict[str, list[Span]] = {}
        self._exclude = {text: re.compile(rf"(?<!\w){re.escape(text.casefold())}(?!\w)") for text in exclude}
        self._left_out: dict[str, list[int]] = {}
        self._reasons: Counter[str] = Counter()
        for stop in _rejoined_at_midnight(stops):
            self._add(stop, schedule)
        if not self.failures:
            why = "".join(f" {len(rows):,} rows {reason}." for reason, rows in self._left_out.items())
            raise InputError(f"no stop is left to fit; check the log, the shifts and what is excluded.{why}")
        self.first, self.last = min(stop.start for stop in stops), max(stop.end or stop.start for stop in stops)
        self.scheduled = schedule.elapsed(self.last) - schedule.elapsed(self.first)
        self._explain(stops)

    def silences(self) -> list[float]:
        """The stretches without any stop that are too long to be chance, and so were probably not scheduled."""
        spans = merged(span for group in (self.failures, self.pauses) for each in group.values() for span in each)
        gaps = [following[0] - span[1] for span, following in pairwise(spans)]
        if len(gaps) < 20:
            return []
        # The longest of n exponential gaps exceeds ln n + 7 means about once in a thousand logs.
        limit = statistics.median(gaps) / math.log(2) * (math.log(len(gaps)) + 7)
        return [gap for gap in gaps if gap > max(limit, _SHORTEST_SILENCE)]

    def _add(self, stop: Stop, schedule: Schedule) -> None:
        span = schedule.elapsed(stop.start), schedule.elapsed(stop.end or stop.start)
        key = name_key(stop.station)
        self.names.setdefault(key, stop.station)
        if not _RUNNING.isdisjoint(stop.remarks):
            self._left_out.setdefault("say that the station was running", []).append(stop.row)
        elif span[0] == span[1]:
            reason = {None: "have no end", stop.start: "have no length"}.get(stop.end, "lie outside the shifts")
            self._left_out.setdefault(reason, []).append(stop.row)
        elif reasons := self._excuses(stop):
            self._reasons.update(reasons)
            self.pauses.setdefault(key, []).append(span)
        else:
            self.failures.setdefault(key, []).append(span)

    def _excuses(self, stop: Stop) -> list[str]:
        """Why the stop is no failure."""
        matched = [text for text, pattern in self._exclude.items() if any(map(pattern.search, stop.remarks))]
        return matched or sorted(_WAITING.intersection(stop.remarks))

    def _explain(self, stops: list[Stop]) -> None:
        for reason, rows in self._left_out.items():
            listed = ", ".join(map(str, rows[:5])) + ", ..." * (len(rows) > 5)
            self.warnings.append(f"Rows that {reason} were left out: {listed} ({len(rows):,} of {len(stops):,}).")
        if self._reasons:
            listed = ", ".join(f"{reason!r} ({count:,})" for reason, count in self._reasons.items())
            self.assumptions.append(f"These stops are neither failures nor working time: {listed}.")
        self.warnings += [f"No stop has the words {text!r}." for text in self._exclude if text not in self._reasons]
        remarks = {remark for stop in stops if not self._excuses(stop) for remark in stop.remarks}
        if planned := sorted({found[0] for remark in remarks if (found := _PLANNED.search(remark))}):
            self.warnings.append(
                f"Stops marked {', '.join(map(repr, planned))} count as failures; if they are none, use "
                + " ".join(f"--exclude {word}" for word in planned)
                + "."
            )


def _rejoined_at_midnight(stops: list[Stop]) -> Iterator[Stop]:
    """Systems that cut a stop at midnight often end its first part at 23:59; let that reach the second part."""
    starts = {(stop.station, stop.start) for stop in stops}
    for stop in stops:
        if stop.end and stop.end.time() >= time(23, 59):
            midnight = datetime.combine(stop.end.date(), time()) + timedelta(days=1)
            stop = stop._replace(end=midnight) if (stop.station, midnight) in starts else stop
        yield stop


def merged(spans: Iterable[Span]) -> list[Span]:
    """The spans in order, with those that overlap or touch joined into one."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined
