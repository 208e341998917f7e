"""Which entries of a log are failures, which are working time, and which are neither."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from evaluator import InputError
from studies.files.formats.cells import quoted
from studies.files.formats.text import listed
from studies.fitting import states
from studies.fitting.log import NO_END, Log
from studies.fitting.marks import Mark, Rule, read_rules
from studies.fitting.reasons import outside_reasons
from studies.fitting.states import Counted

STATE_FLAGS = "--failure COLUMN=VALUE and --running COLUMN=VALUE"
_TOUCHING = timedelta(minutes=1)
#: A column with more values than this holds no states.
_MOST_STATES = 30


class Verdict(NamedTuple):
    """How an entry counts, or None if it is left out, and the cell that decided it."""

    counted: Counted | None
    mark: Mark | None


class Sorting:
    """`verdicts` has one for each of the log's entries."""

    def __init__(self, log: Log, exclude: Sequence[str], failure: Sequence[str], running: Sequence[str]) -> None:
        self.log = log
        self.warnings: list[str] = []
        self._marks = {mark: None for entry in log.entries for mark in entry.marks}
        self._excluded = self._picked("--exclude", exclude)
        self._failing = self._picked("--failure", failure)
        self._running = self._picked("--running", running)
        self._only_named_failures = bool(failure)
        if both := [mark for mark in self._failing if mark in self._running]:
            raise InputError(f"{both[0]} is given as a failure and as running; give it as one of them.")
        self._state_of = cache(states.state_of)
        self._state_header = next((mark.header for mark in self._running), None) or self._find_states()
        if log.changes and self._state_header is None and not self._failing:
            raise InputError(
                f"{NO_END} If each row marks a change of state, give {STATE_FLAGS}.{self.codes_seen()} "
                f"The other columns are {listed(map(quoted, log.headers), 20)}."
            )
        self._outside = outside_reasons(self._marks)
        self._no_failures = self._outside | dict.fromkeys(filter(states.says_waiting, self._marks), Counted.WAITING)
        self._stray = set(filter(states.says_running, self._marks))
        self._deciding_header = next((mark.header for mark in self._failing), self._state_header)
        self.verdicts = [self._verdict(entry.marks) for entry in log.entries]
        self.warnings += self._doubts()

    @property
    def has_states(self) -> bool:
        return self._state_header is not None or self.log.changes

    def codes_seen(self) -> str:
        """A sentence on the columns that may hold states."""
        values: dict[str, list[str]] = {}
        for mark in self._marks:
            values.setdefault(mark.header, []).append(quoted(mark.text))
        few = sorted((h for h in values if 1 < len(values[h]) <= _MOST_STATES), key=lambda h: not states.names_codes(h))
        return "".join(f" The column {header!r} has {listed(values[header])}." for header in few[:3])

    def _picked(self, flag: str, texts: Sequence[str]) -> dict[Mark, Rule]:
        picked: dict[Mark, Rule] = {}
        for rule in read_rules(flag, texts, self.log.headers):
            matched = list(filter(rule.matches, self._marks))
            if rule.header is None and rule.is_code:
                matched = self._without_counters(rule, matched)
            if not matched:
                self.warnings.append(f"No row matches {rule}.")
            if rule.header is None:
                passed = (m for m in self._marks if rule.value.casefold() in m.says and not rule.matches(m))
                if alike := listed(mark for mark in passed if rule.value.casefold() in mark.text.casefold()):
                    self.warnings.append(f"{rule} does not cover {alike}; to add one, give it as COLUMN=VALUE.")
            picked |= dict.fromkeys(matched, rule)
        return picked

    def _without_counters(self, rule: Rule, matched: list[Mark]) -> list[Mark]:
        """A bare number means a code. In another column it is probably a count, a shift or a line's number."""
        codes = [mark for mark in matched if states.names_codes(mark.header)]
        others = [mark for mark in matched if mark not in codes]
        if others:
            stations = dict.fromkeys(e.station for e in self.log.entries if not set(others).isdisjoint(e.marks))
            self.warnings.append(
                f"{rule} {'was not applied' if codes else 'was applied'} to {listed(others)}, in rows of "
                f"{listed(stations)}; to choose the column, write {rule.flag} COLUMN={rule.value}."
            )
        return codes or others

    def _find_states(self) -> str | None:
        """The header of the column that says when the machines ran, if the log has one."""
        entries = self.log.entries
        pairs = [(entries[a], entries[b]) for track in self.log.tracks() for a, b in pairwise(track)]
        touching = sum(first.end is not None and second.start - first.end <= _TOUCHING for first, second in pairs)
        gapless = self.log.timed and 2 * touching > len(pairs)
        claims = [(self._claim(position, gapless=gapless), header) for position, header in enumerate(self.log.headers)]
        return max(((claim, header) for claim, header in claims if claim), default=(None, None))[1]

    def _claim(self, position: int, *, gapless: bool) -> tuple[bool, bool, timedelta] | None:
        """How strongly a column looks like one of states; None if it does not."""
        header = self.log.headers[position]
        marks = [mark for mark in self._marks if mark.header == header]
        if len(marks) > _MOST_STATES and not states.names_codes(header):
            return None
        kinds = {mark: self._state_of(mark) for mark in marks}
        running = [mark for mark in marks if kinds[mark] is Counted.RUNNING]
        sure = any(mark.has_any(states.SURELY_RUNNING) for mark in running)
        knows_stops = not {Counted.FAILURE, Counted.WAITING}.isdisjoint(kinds.values())
        if not 0 < len(running) < len(marks) or not (sure or knows_stops):
            return None
        lengths: dict[Counted, list[timedelta]] = {kind: [] for kind in Counted}
        for entry in self.log.entries:
            lengths[kinds[entry.marks[position]] or Counted.FAILURE].append(entry.length)
        ran, failed = (sum(lengths[kind], timedelta(0)) for kind in (Counted.RUNNING, Counted.FAILURE))
        # Where rows leave gaps, "production" may be the department that a stop is charged to, and "running" a stray.
        named = states.names_states(header)
        regular = named or 2 * len(lengths[Counted.RUNNING]) >= len(lengths[Counted.FAILURE])
        plausible = ran > failed and regular and (sure or any(map(states.says_down, marks)))
        return (sure, named, ran) if gapless or plausible else None

    def _verdict(self, marks: tuple[Mark, ...]) -> Verdict:
        for mark in marks if self._excluded else ():
            if mark in self._excluded:
                return Verdict(self._no_failures.get(mark, Counted.PAUSED), mark)
        for picked, counted in ((self._running, Counted.RUNNING), (self._failing, Counted.FAILURE)):
            for mark in marks if picked else ():
                if mark in picked:
                    return Verdict(counted, mark)
        state = next((mark for mark in marks if mark.header == self._state_header), None)
        if state and self._state_of(state) in (Counted.RUNNING, Counted.WAITING):
            return Verdict(self._no_failures.get(state) or self._state_of(state), state)
        if self._only_named_failures:
            return Verdict(Counted.WAITING, next((m for m in marks if m.header == self._deciding_header), None))
        for mark in marks:
            if mark in self._no_failures:
                return Verdict(self._no_failures[mark], mark)
            if mark in self._stray and state is None:
                return Verdict(None, mark)
        return Verdict(Counted.FAILURE, state)

    def _doubts(self) -> Iterator[str]:
        guessed = [
            (entry, verdict.mark)
            for entry, verdict in zip(self.log.entries, self.verdicts)
            if verdict.counted is Counted.FAILURE and verdict.mark not in self._failing
        ]
        if unknown := {mark: None for _, mark in guessed if mark and self._state_of(mark) is None}:
            yield (
                f"These states are not known, and count as failures: {listed(unknown)}. If they are none, use "
                f"--exclude COLUMN=VALUE, or {STATE_FLAGS}."
            )
        named = self._excluded | self._failing | self._running
        decided = {mark: None for _, mark in self.verdicts if mark in self._outside and mark not in named}
        if outside := [mark for mark in decided if mark and mark.header != self._deciding_header]:
            yield (
                f"Stops with {listed(outside)} count neither as failures nor as working time, so the fitted line "
                "lacks these losses. To choose the failures yourself, use --failure COLUMN=VALUE,VALUE."
            )
        marks = {mark: None for entry, _ in guessed for mark in entry.marks}
        if planned := {mark: word for mark in marks if (word := _planned_word(mark))}:
            flags = " ".join(f"--exclude {word}" for word in dict.fromkeys(planned.values()))
            yield f"Stops with {listed(planned)} count as failures; if they are none, use {flags}."


def _planned_word(mark: Mark) -> str | None:
    """As `--exclude` takes it."""
    phrases = (f"'{' '.join(phrase)}'" for phrase in states.PLANNED_PHRASES if mark.has(phrase))
    return mark.has_any(states.PLANNED) or next(phrases, None)
