"""When each row of a log began and ended, in seconds since 1970 on one clock."""

from collections.abc import Callable

import numpy as np

from evaluator import Bools, Floats, InputError, Ints
from evaluator.line import SECONDS, Fault
from studies.files.formats.cells import Cell, as_text
from studies.files.formats.units import Unit, parse_unit, words
from studies.files.table.long_table import LongTable
from studies.files.table.moments import Moment, parse_moment
from studies.files.table.rows import Table
from studies.files.table.timestamps import DAY, Timestamps
from studies.fitting.amounts import checked_lengths, read_amounts

MINUTE, QUARTER, HOUR = 60.0, 900.0, 3600.0
_MOMENTS = ("start", "end", "date", "end_date")
_LONGEST_PAST_MIDNIGHT = 12 * HOUR
#: A unit is that of the durations if it makes this share of them agree with their start and end.
_AGREEING = 0.8
#: 1 January 1970 was a Thursday, so days with this remainder are Sundays.
_SUNDAY = 3


class Times:
    """Each row's `start` and `end`. An end is NaN if the row has none.

    `timed` says whether the rows have true times of day, and `dated` whether they have at least dates. Where a duration
    contradicts its start and end, these count, unless the reader `trusts_durations`.
    """

    def __init__(self, table: LongTable, order: str | None, stations: Ints, *, trusts_durations: bool = False) -> None:
        """`stations` tells the rows of different stations apart."""
        self._table = table
        self._stamps = Timestamps(table, _MOMENTS, order)
        self.assumptions = self._stamps.assumptions
        self._start_key, self._end_key = (
            next((key for key in keys if key in table.columns), None)
            for keys in (("start", "date"), ("end", "end_date"))
        )
        self.dated = self._start_key is not None
        has_ends = self.dated and self._end_key is not None and self._stamps.has_clock(self._end_key)
        self.start = self._read_starts(needs_clock=has_ends)
        self.timed = has_ends or (self.dated and self._has_times_of_day(stations))
        stamped = self._read_ends()
        durations = self._read_durations(stamped)
        #: The hour or shift from each row's start to its end, if its duration is the time lost within that.
        self.period = self._find_period(stamped - self.start, durations)
        finer = self._are_durations_finer(stamped, durations)
        #: How much later than its timestamp a row may have begun, where its duration is more exact.
        self.slack = MINUTE if finer and _has_remainder(durations, MINUTE) else 0.0
        if self.slack and self.timed and not self.period:
            self.assumptions.append(
                "Timestamps are in whole minutes, so the exact durations were used, and stops in one minute are apart."
            )
        self.end = (
            self.start + np.nan_to_num(durations)
            if self.period
            else self._settle_ends(stamped, durations, finer=finer, trusts_durations=trusts_durations)
        )

    def _read_starts(self, *, needs_clock: bool) -> Floats:
        if (key := self._start_key) is None:
            return np.zeros(len(self._table))
        clocked = needs_clock or self._stamps.has_clock(key)
        starts = self._stamps.seconds(key, "date" if key == "start" else "") if clocked else self._stamps.days(key)
        self._table.reject(np.isnan(starts), key, "a stop needs it")
        return starts

    def _has_times_of_day(self, stations: Ints) -> bool:
        """Not if all rows are stamped with midnight, or if several stops have the hour at which their shift began."""
        if not _has_remainder(self.start, DAY):
            return False
        if "duration" not in self._table.columns or _has_remainder(self.start, HOUR):
            return True
        rows = np.column_stack([stations, np.nan_to_num(self.start), self._table.cells("duration").codes])
        return len(np.unique(rows[:, :2], axis=0)) == len(np.unique(rows, axis=0))

    def _read_ends(self) -> Floats:
        if not self.timed or (key := self._end_key) is None:
            return np.full(len(self._table), np.nan)
        ends = self._stamps.seconds(key, "end_date" if key == "end" else "", after=self.start)
        undated = ~self._stamps.has_dates(key) & ~self._stamps.has_dates("end_date")
        late = undated & (ends // DAY > self.start // DAY) & (ends - self.start > _LONGEST_PAST_MIDNIGHT)
        self._table.doubt(late, "the stop was taken to end on the next day, after more than 12 hours.")
        return ends

    def _read_durations(self, ends: Floats) -> Floats:
        """A number without a unit takes that of a column of units, or the one that fits start and end."""
        table = self._table
        if (column := table.columns.get("duration")) is None:
            return np.full(len(table), np.nan)
        numbers, units, faults = read_amounts(table, "duration")
        # A row with an end does without its duration, which a formula makes negative for a stop past midnight.
        spare = np.isfinite(ends) & np.any([numbers < 0, *faults.values()], axis=0)
        table.doubt(spare, f"{column.header!r} holds no duration; start and end were used.")
        numbers[spare] = np.nan
        for remedy, rows in faults.items():
            table.reject(rows & ~spare, "duration", remedy)
        units = np.where(np.isnan(units), self._units_beside(), units)
        if (bare := np.isfinite(numbers) & np.isnan(units)).any():
            units[bare] = self._missing_unit(numbers[bare], (ends - self.start)[bare])
        return checked_lengths(table, "duration", numbers * units)

    def _units_beside(self) -> Floats | float:
        def seconds(cell: Cell) -> float | None:
            return SECONDS.get((parse_unit(words(as_text(cell)), "time") or Unit()).time or "")

        head = self._table.head
        for doubt in head.doubted:
            if doubt.kind == "units" and doubt.header in head.headers:
                return self._table.cells(head.headers.index(doubt.header)).mapped(seconds)
        return np.nan

    def _missing_unit(self, numbers: Floats, lengths: Floats) -> float:
        """The seconds in the unit that makes the numbers agree with the lengths from start to end; NaN if none."""
        table, header = self._table, self._table.columns["duration"].header
        numbers, lengths = numbers[known := np.isfinite(lengths)], lengths[known]
        for unit, size in SECONDS.items():
            agreeing = abs(numbers * size - lengths) <= MINUTE
            # Stops under a minute agree in any small unit, but only one unit gives about the right sum.
            given, stamped = numbers[agreeing].sum() * size, lengths[agreeing].sum()
            if agreeing.sum() >= _AGREEING * len(lengths) and stamped / 3 < given < stamped * 3:
                table.head.units["duration"] = {unit: None}
                self.assumptions.append(f"{header!r} has no unit; in {unit} it agrees with start and end.")
                return size
        remedy = (
            f"add the right one to its header, as in '{header} [min]', or give it with "
            f"--column 'duration={header} [min]'"
        )
        if not self.timed or self._end_key is None:
            raise InputError(Fault(f"the column {header!r} has no unit", remedy, code="no_unit", value=header))
        table.warnings.append(Fault(f"the column {header!r} has no unit, so only start and end were used", remedy))
        return np.nan

    def _find_period(self, lengths: Floats, durations: Floats) -> float | None:
        both = np.isfinite(lengths) & np.isfinite(durations)
        if _has_remainder(self.start, QUARTER) or not 2 * (durations < lengths - MINUTE).sum() > both.sum():
            return None
        # A period may end at 06:59 or at 07:00.
        lengths = lengths[np.isfinite(lengths)]
        if (lengths < QUARTER - MINUTE).any() or (-lengths % QUARTER > MINUTE).any():
            return None
        periods, counts = np.unique(np.round(lengths / QUARTER), return_counts=True)
        return float(periods[counts.argmax()] * QUARTER)

    def _are_durations_finer(self, ends: Floats, durations: Floats) -> bool:
        """Than the timestamps, which then are in whole minutes. Hours with two decimals are only those, rounded."""
        if _has_remainder(self.start, MINUTE) or _has_remainder(ends, MINUTE):
            return False
        in_hours = "h" in self._table.head.units.get("duration", ()) and "end" in self._table.columns
        return not in_hours or _has_remainder(durations, HOUR / 100)

    def _settle_ends(self, stamped: Floats, durations: Floats, *, finer: bool, trusts_durations: bool) -> Floats:
        table, start = self._table, self.start
        excess = abs(stamped - start - durations)
        # Summer time begins and ends early on a Sunday, and makes local timestamps an hour off.
        on_sunday = (start // DAY % 7 == _SUNDAY) | (stamped // DAY % 7 == _SUNDAY)
        clock_change = on_sunday & (abs(excess - HOUR) <= MINUTE)
        if self._end_key:
            table.reject((stamped < start) & ~clock_change, self._end_key, "that is before its start, so correct one")
        contradicts: Bools = (excess > MINUTE) & ~clock_change & (not trusts_durations)
        if contradicts.any():
            table.doubt(
                contradicts,
                "the duration is not end minus start, and start and end were used",
                f"to use the duration, add --column 'duration={table.columns['duration'].header}'",
            )
        more_exact = (durations > 0) & (finer | (stamped == start))
        by_duration = np.isnan(stamped) | (~contradicts & ((excess > MINUTE) | more_exact))
        return np.where(by_duration, start + durations, stamped)


def settle_moment_columns(head: Table) -> None:
    """Set aside the dates that the times have too, and a vague header such as "day" above something else than times."""

    def says(cell: Cell | None, part: Callable[[Moment], object]) -> bool:
        try:
            return cell is not None and bool(part(parse_moment(cell)))
        except InputError:
            return False

    for key in (key for key in _MOMENTS if key in head.columns):
        rows, time_key = [row for row in head.rows if key in row.cells], {"date": "start", "end_date": "end"}.get(key)
        repeated = rows and all(says(row.cells.get(time_key or ""), lambda moment: moment.day) for row in rows)
        if repeated or (head.columns[key].meaning.rank and not any(says(row.cells[key], bool) for row in rows)):
            head.set_aside(key)


def _has_remainder(seconds: Floats, step: float) -> bool:
    """Whether any of them is no whole multiple of the step."""
    return bool((abs(seconds - step * np.round(seconds / step)) > 1e-4).any())
