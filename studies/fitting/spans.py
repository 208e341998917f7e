"""Stretches of time on a clock that stands still between shifts."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from evaluator import Bools, Floats, Ints
from evaluator.line import SECONDS, WEEK, Schedule

#: Spans that are this far apart do not touch. A fraction of it is an error of rounding.
APART = 1e-3
#: A schedule's week begins on a Monday, and 1970 began on a Thursday.
_SINCE_MONDAY = 3 * SECONDS["d"]


def scheduled_seconds(schedule: Schedule, moments: Floats | float) -> Floats:
    """The scheduled time up to each moment, which is in seconds since 1970. Round the clock, the two are the same."""
    if schedule.share == 1:
        return np.asarray(moments)
    edges = np.ravel(schedule.stretches)
    worked = np.cumsum(np.diff(edges, prepend=0) * (np.arange(len(edges)) % 2))
    weeks, rest = np.divmod(moments + _SINCE_MONDAY, WEEK)
    return np.asarray(weeks * worked[-1] + np.interp(rest, edges, worked))


@dataclass(frozen=True)
class Spans:
    """In scheduled seconds, each with the row that it comes from and the number of stops that it sums up."""

    start: Floats
    end: Floats
    row: Ints
    stops: Floats

    def __len__(self) -> int:
        return len(self.start)

    @property
    def length(self) -> Floats:
        return self.end - self.start

    @staticmethod
    def together(groups: Iterable["Spans"]) -> "Spans":
        empty = Spans(np.zeros(0), np.zeros(0), np.zeros(0, dtype=np.int64), np.zeros(0))
        return Spans(*map(np.concatenate, zip(*(vars(group).values() for group in (empty, *groups)))))

    def taken(self, which: Bools | Ints) -> "Spans":
        return Spans(*(column[which] for column in vars(self).values()))

    def joined(self) -> "Spans":
        """In order, with those that overlap or touch joined into one, under the row of the longest."""
        if not len(spans := self.taken(np.argsort(self.start, kind="stable"))):
            return spans
        reached = np.maximum.accumulate(spans.end)
        begins = np.concatenate([[True], spans.start[1:] > reached[:-1] + APART / 10])
        firsts = np.flatnonzero(begins)
        longest = np.lexsort((-spans.length, begins.cumsum()))[firsts]
        ends = np.maximum.reduceat(spans.end, firsts)
        return Spans(spans.start[firsts], ends, spans.row[longest], np.ones(len(firsts)))

    def summed(self) -> "Spans":
        """For totals: the count of a row holds for all its causes together, and with 0 the stop before goes on."""
        firsts = np.flatnonzero(np.concatenate([[True], (self.stops[1:] > 0) & (np.diff(self.row) != 0)]))
        start, lengths = self.start[firsts], np.add.reduceat(self.length, firsts)
        return Spans(start, start + lengths, self.row[firsts], np.maximum(self.stops[firsts], 1))

    def time_within(self, others: "Spans") -> Floats:
        """For joined spans: how much of them lies within each of the others."""
        if not len(self):
            return np.zeros(len(others))
        edges = np.column_stack([self.start, self.end]).ravel()
        passed = np.cumsum(np.column_stack([np.zeros(len(self)), self.length]))
        return np.asarray(np.interp(others.end, edges, passed) - np.interp(others.start, edges, passed))
