"""Which entries of a log are failures, which are working time, and which are neither."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from evaluator import InputError, Ints
from studies.files.formats.cells import quoted
from studies.files.formats.text import listed
from studies.fitting import states
from studies.fitting.log import NO_END, Log
from studies.fitting.marks import Mark, MarkColumn, Rule, read_rules
from studies.fitting.reasons import outside_reasons
from studies.fitting.states import Counted

STATE_FLAGS = "--failure COLUMN=VALUE and --running COLUMN=VALUE"
_TOUCHING = 60.0
#: A column with more values than this holds no states.
_MOST_STATES = 30


class Sorting:
    """For each of the log's entries, `kinds` says how it counts. The `meaning` of its verdict adds the cell."""

    #: The kind of an entry that says "running" in a log of stops.
    LEFT_OUT = 0

    def __init__(self, log: Log, exclude: Sequence[str], failure: Sequence[str], running: Sequence[str]) -> None:
        self.log = log
        self.warnings: list[str] = []
        self._marks = {mark: None for column in log.marks for mark in column.marks}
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
        self._meanings: dict[tuple[int, Mark | None], int] = {}
        self.verdicts = self._sort()
        self._listed = list(self._meanings)
        self.kinds = np.array([kind for kind, _ in self._listed])[self.verdicts]
        self.warnings += self._doubts()

    @property
    def has_states(self) -> bool:
        return self._state_header is not None or self.log.changes

    def meaning(self, verdict: int) -> tuple[Counted, Mark | None]:
        kind, mark = self._listed[verdict]
        return Counted(kind), mark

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
            rows = np.any([np.isin(column.codes, _codes(column, set(others))) for column in self.log.marks], axis=0)
            stations = [self.log.stations[code] for code in np.unique(self.log.entries.station[rows])]
            self.warnings.append(
                f"{rule} {'was not applied' if codes else 'was applied'} to {listed(others)}, in rows of "
                f"{listed(stations)}; to choose the column, write {rule.flag} COLUMN={rule.value}."
            )
        return codes or others

    def _find_states(self) -> str | None:
        """The header of the column that says when the machines ran, if the log has one."""
        entries = self.log.entries
        gaps = np.concatenate([entries.start[track[1:]] - entries.end[track[:-1]] for track in self.log.tracks])
        gapless = self.log.timed and bool(2 * (gaps <= _TOUCHING).sum() > len(gaps))
        claims = [(self._claim(column, gapless=gapless), column.header) for column in self.log.marks]
        return max(((claim, header) for claim, header in claims if claim), default=(None, None))[1]

    def _claim(self, column: MarkColumn, *, gapless: bool) -> tuple[bool, bool, float] | None:
        """How strongly a column looks like one of states; None if it does not."""
        header, marks = column.header, list(dict.fromkeys(column.marks))
        if len(marks) > _MOST_STATES and not states.names_codes(header):
            return None
        kinds = {mark: self._state_of(mark) for mark in marks}
        running = [mark for mark in marks if kinds[mark] is Counted.RUNNING]
        sure = any(mark.has_any(states.SURELY_RUNNING) for mark in running)
        knows_stops = not {Counted.FAILURE, Counted.WAITING}.isdisjoint(kinds.values())
        if not 0 < len(running) < len(marks) or not (sure or knows_stops):
            return None
        each = np.array([kinds[mark] or Counted.FAILURE for mark in column.marks])[column.codes]
        ran, failed = (self.log.entries.length[each == kind] for kind in (Counted.RUNNING, Counted.FAILURE))
        # Where rows leave gaps, "production" may be the department that a stop is charged to, and "running" a stray.
        named = states.names_states(header)
        regular = named or 2 * len(ran) >= len(failed)
        plausible = ran.sum() > failed.sum() and regular and (sure or any(map(states.says_down, marks)))
        return (sure, named, float(ran.sum())) if gapless or plausible else None

    def _rules(self) -> Iterator[Mapping[Mark, int]]:
        """How the cells make their rows count. The first rule that has one of a row's cells decides."""
        yield {mark: self._no_failures.get(mark, Counted.PAUSED) for mark in self._excluded}
        yield dict.fromkeys(self._running, Counted.RUNNING)
        yield dict.fromkeys(self._failing, Counted.FAILURE)
        kinds = {mark: self._state_of(mark) for mark in self._marks if mark.header == self._state_header}
        no_failures = {mark: kind for mark, kind in kinds.items() if kind and kind is not Counted.FAILURE}
        yield {mark: self._no_failures.get(mark, kind) for mark, kind in no_failures.items()}
        if self._only_named_failures:
            yield {mark: Counted.WAITING for mark in self._marks if mark.header == self._deciding_header}
            return
        yield {**({} if kinds else dict.fromkeys(self._stray, self.LEFT_OUT)), **self._no_failures}
        yield dict.fromkeys(kinds, Counted.FAILURE)

    def _sort(self) -> Ints:
        def verdict(kind: int, mark: Mark | None) -> int:
            return self._meanings.setdefault((kind, mark), len(self._meanings))

        verdicts = np.full(len(self.log.entries.row), -1)
        for rule in filter(None, self._rules()):
            for column in self.log.marks:
                decided = np.array([verdict(rule[mark], mark) if mark in rule else -1 for mark in column.marks])
                verdicts = np.where(verdicts < 0, decided[column.codes], verdicts)
        otherwise = verdict(Counted.WAITING if self._only_named_failures else Counted.FAILURE, None)
        return np.where(verdicts < 0, otherwise, verdicts)

    def _doubts(self) -> Iterator[str]:
        used = {verdict: self._listed[verdict] for verdict in np.unique(self.verdicts).tolist()}
        guessed = {v: mark for v, (kind, mark) in used.items() if kind == Counted.FAILURE and mark not in self._failing}
        if unknown := [mark for mark in guessed.values() if mark and self._state_of(mark) is None]:
            yield (
                f"These states are not known, and count as failures: {listed(unknown)}. If they are none, use "
                f"--exclude COLUMN=VALUE, or {STATE_FLAGS}."
            )
        named = self._excluded | self._failing | self._running
        deciding = (mark for _, mark in used.values() if mark and mark.header != self._deciding_header)
        if outside := [mark for mark in deciding if mark in self._outside and mark not in named]:
            yield (
                f"Stops with {listed(outside)} count neither as failures nor as working time, so the fitted line "
                "lacks these losses. To choose the failures yourself, use --failure COLUMN=VALUE,VALUE."
            )
        rows = np.isin(self.verdicts, list(guessed))
        marks = (column.marks[code] for column in self.log.marks for code in np.unique(column.codes[rows]).tolist())
        if planned := {mark: word for mark in marks if (word := _planned_word(mark))}:
            flags = " ".join(f"--exclude {word}" for word in dict.fromkeys(planned.values()))
            yield f"Stops with {listed(planned)} count as failures; if they are none, use {flags}."


def _codes(column: MarkColumn, marks: Collection[Mark]) -> list[int]:
    return [code for code, mark in enumerate(column.marks) if mark in marks]


def _planned_word(mark: Mark) -> str | None:
    """As `--exclude` takes it."""
    phrases = (f"'{' '.join(phrase)}'" for phrase in states.PLANNED_PHRASES if mark.has(phrase))
    return mark.has_any(states.PLANNED) or next(phrases, None)
