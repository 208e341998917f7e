"""When each row of a log began and ended, on one clock."""

from collections import Counter
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cached_property

from evaluator import InputError
from evaluator.line import SECONDS
from studies.files.formats.cells import as_text, name_key
from studies.files.formats.units import Unit, parse_unit, words
from studies.files.table.moments import ORDERS, Moment, parse_moment, possible_orders, to_date
from studies.files.table.rows import Row, Table

_MOMENTS = ("start", "end", "date", "end_date")
_MINUTE = timedelta(minutes=1)
_QUARTER = timedelta(minutes=15)
_NONE = Moment(None)
_LONGEST_PAST_MIDNIGHT = timedelta(hours=12)
_LONGEST = timedelta(days=3650)
#: Where the rows of a log without dates begin.
_UNDATED = datetime(2001, 1, 1)
#: A unit is that of the durations if it makes this share of them agree with their start and end.
_AGREEING = 0.8
_SAMPLED_ROWS = 1000


class Times:
    """`timed` says whether the rows have true times of day, and `dated` whether they have at least dates.

    Where a duration contradicts its start and end, these count, unless the reader `trusts_durations`.
    """

    def __init__(self, table: Table, order: str | None, *, trusts_durations: bool = False) -> None:
        self.table = table
        self._trusts_durations = trusts_durations
        self.assumptions: list[str] = []
        self._moments: dict[tuple[int, str], Moment] = {}
        self._read_moments()
        self._order = self._settle_order(order)
        offsets = [moment.offset for moment in self._moments.values() if moment.offset is not None]
        self._offset = offsets[0] if offsets else timedelta(0)
        if offsets:
            hours = self._offset / timedelta(hours=1)
            self.assumptions.append(f"All times, those of shifts too, are on the first stop's clock, UTC{hours:+g}.")
        self.dated = not table.columns.keys().isdisjoint(("start", "date"))
        self.timed = self.dated and self._has_times_of_day()
        self._durations = self._read_durations()
        #: The hour or shift from each row's start to its end, if its duration is the time lost within that.
        self.period = self._find_period()
        self._durations_decide = self._are_durations_finer()
        exact = self._durations_decide and any(duration % _MINUTE for duration in self._durations.values())
        #: How much later than its timestamp a row may have begun, where its duration is more exact.
        self.slack = _MINUTE if exact else timedelta(0)
        if exact and self.timed and not self.period:
            self.assumptions.append(
                "Timestamps are in whole minutes, so the exact durations were used, and stops in one minute are apart."
            )

    def span(self, row: Row) -> tuple[datetime, datetime | None] | None:
        """None if the row has a fault."""
        if any(key in row.cells and (row.number, key) not in self._moments for key in _MOMENTS):
            return None
        if (start := self._read(row, "start", "date", None) if self.dated else _UNDATED) is None:
            return None
        duration = self._durations.get(row.number)
        if self.period:
            return start, start + (duration or timedelta(0))
        end = self._end(row, start) if self.timed else None
        if end is None or duration is None:
            return start, end if duration is None else start + duration
        if abs(end - start - duration) > _MINUTE:
            if self._trusts_durations or _spans_clock_change(start, end, duration):
                return start, start + duration
            header = self.table.columns["duration"].header
            self.table.doubt(
                row,
                "the duration is not end minus start; start and end were used. To use the duration, add "
                f"--column 'duration={header}'.",
            )
        elif duration and (self._durations_decide or end == start):
            end = start + duration
        return start, end

    def _find_period(self) -> timedelta | None:
        if not self.timed or not self._durations or "end" not in self.table.columns:
            return None
        if any(key == "start" and (moment.clock or _QUARTER) % _QUARTER for (_, key), moment in self._moments.items()):
            return None
        rows = [(row, length) for row in self.table.rows[:_SAMPLED_ROWS] if (length := self._stamped_length(row))]
        # A period may end at 06:59 or at 07:00.
        periods = Counter(_QUARTER * round(length / _QUARTER) for _, length in rows)
        regular = all(length >= _QUARTER - _MINUTE and -length % _QUARTER <= _MINUTE for _, length in rows)
        lost = [(self._durations[row.number], length) for row, length in rows if row.number in self._durations]
        mostly_shorter = 2 * sum(duration < length - _MINUTE for duration, length in lost) > len(lost)
        return periods.most_common(1)[0][0] if regular and mostly_shorter else None

    def _stamped_length(self, row: Row) -> timedelta | None:
        """The time from a row's start to its end, as a trial: any fault is left to `span`."""
        if any(key in row.cells and (row.number, key) not in self._moments for key in _MOMENTS):
            return None
        start = self._read(row, "start", "date", None, quiet=True)
        if not start or row.cells.keys().isdisjoint(("end", "end_date")):
            return None
        end = self._read(row, "end", "end_date", start.date(), quiet=True)
        if end is None:
            return None
        return end - start if end >= start else (end - start) % timedelta(days=1)

    def _are_durations_finer(self) -> bool:
        """Than the timestamps, which then are in whole minutes. Hours with two decimals are only those, rounded."""
        if any(moment.clock % _MINUTE for moment in self._moments.values() if moment.clock):
            return False
        in_hours = "h" in self.table.units.get("duration", ()) and "end" in self.table.columns
        return not in_hours or any(duration % timedelta(hours=0.01) for duration in self._durations.values())

    def _read_moments(self) -> None:
        table = self.table
        for key in (key for key in _MOMENTS if key in table.columns):
            spare = {"date": "start", "end_date": "end"}.get(key)
            rows = [row for row in table.rows if key in row.cells]
            if rows and all(self._moments.get((row.number, spare or ""), Moment(None)).day for row in rows):
                table.set_aside(key)
                continue
            faults = []
            for row in rows:
                try:
                    self._moments[row.number, key] = parse_moment(row.cells[key])
                except InputError as error:
                    faults.append((row, str(error)))
            # A vague header, such as "day" or "stop", above something else than times.
            if table.columns[key].meaning.rank and len(faults) == len(rows):
                table.set_aside(key)
                continue
            for row, fault in faults:
                table.fault(row, key, fault)

    def _has_times_of_day(self) -> bool:
        """Not if all rows are stamped with midnight, or with the hour at which their shift began."""
        key = "start" if "start" in self.table.columns else "date"
        rows = [(row, moment) for row in self.table.rows if (moment := self._moments.get((row.number, key)))]
        if "end" in self._clocked or "end_date" in self._clocked:
            return key in self._clocked or any(m.clock for m in self._moments.values())
        if not any(moment.clock for _, moment in rows):
            return False
        if "duration" not in self.table.columns or any(m.clock % timedelta(hours=1) for _, m in rows if m.clock):
            return True
        stamps = [(name_key(row.station), row.cells.get("date"), moment) for row, moment in rows]
        return len(set(stamps)) == len({(stamp, row.cells.get("duration")) for stamp, (row, _) in zip(stamps, rows)})

    def _read_durations(self) -> dict[int, timedelta]:
        """By row. A number without a unit takes that of a column of units, or the one that fits start and end."""
        table = self.table
        if (column := table.columns.get("duration")) is None:
            return {}
        has_ends = self.timed and not table.columns.keys().isdisjoint(("end", "end_date"))
        amounts = [(row, found) for row in table.rows if (found := self._amount(row, has_ends=has_ends))]
        units = {row.number: unit.time or self._unit_beside(row) for row, (_, unit) in amounts}
        bare = [(row, amount) for row, (amount, _) in amounts if not units[row.number]]
        common = self._unit_that_fits(bare) if bare and has_ends else None
        remedy = (
            f"add the right one to its header, as in '{column.header} [min]', "
            f"or give it with --column 'duration={column.header} [min]'."
        )
        if common:
            table.units["duration"] = {common: None}
            self.assumptions.append(f"{column.header!r} has no unit; in {common} it agrees with start and end.")
        elif bare and has_ends:
            table.warnings.append(
                f"the column {column.header!r} has no unit, so only start and end were used; {remedy}"
            )
        elif bare:
            table.faults.add(f"the column {column.header!r} has no unit; {remedy}")
        durations = {}
        for row, (amount, _) in amounts:
            if (unit := units[row.number] or common) is None:
                continue
            if 0 <= amount * SECONDS[unit] <= _LONGEST.total_seconds():
                durations[row.number] = timedelta(seconds=amount * SECONDS[unit])
            else:
                table.fault(row, "duration", "it must be at least 0, and under ten years")
        return durations

    def _amount(self, row: Row, *, has_ends: bool) -> tuple[float, Unit] | None:
        """A row with an end does without its duration, which a formula makes negative for a stop past midnight."""
        if not has_ends or row.cells.keys().isdisjoint(("end", "end_date")):
            return self.table.quantity(row, "duration")
        with suppress(InputError):
            if "duration" not in row.cells:
                return None
            if (found := self.table.parsed(row, "duration"))[0] >= 0:
                return found
        self.table.doubt(row, f"{self.table.columns['duration'].header!r} holds no duration; start and end were used.")
        return None

    def _unit_beside(self, row: Row) -> str | None:
        for doubt in self.table.doubted:
            if doubt.kind == "units" and doubt.header in self.table.headers:
                cell = self.table.cell_at(row, self.table.headers.index(doubt.header))
                return (parse_unit(words(as_text(cell)), "time") or Unit()).time
        return None

    def _unit_that_fits(self, bare: list[tuple[Row, float]]) -> str | None:
        lengths = ((amount, self._stamped_length(row)) for row, amount in bare[:_SAMPLED_ROWS])
        pairs = [(amount, length.total_seconds()) for amount, length in lengths if length is not None]
        given, stamped = sum(amount for amount, _ in pairs), sum(seconds for _, seconds in pairs)
        for unit, size in SECONDS.items():
            agreeing = sum(abs(amount * size - seconds) <= _MINUTE.total_seconds() for amount, seconds in pairs)
            # Stops under a minute agree in any small unit, but only one unit gives about the right sum.
            if agreeing >= _AGREEING * len(pairs) and stamped / 3 < given * size < stamped * 3:
                return unit
        return None

    def _end(self, row: Row, start: datetime) -> datetime | None:
        keys = [key for key in ("end", "end_date") if key in row.cells]
        if not keys or (end := self._read(row, "end", "end_date", start.date())) is None:
            return None
        if end < start and all(self._moments[row.number, key].day is None for key in keys):
            end += timedelta(days=1)
            if end - start > _LONGEST_PAST_MIDNIGHT:
                self.table.doubt(row, "the stop was taken to end on the next day, after more than 12 hours.")
        elif end < start and not _spans_clock_change(start, end, self._durations.get(row.number)):
            self.table.fault(row, keys[0], f"that is before its start, {start}, so correct one of them")
        return end

    def _read(
        self, row: Row, time_key: str, date_key: str, default: date | None, *, quiet: bool = False
    ) -> datetime | None:
        """The moment in a column for the time, which may have the date too, and one for the date."""
        timed = self._moments.get((row.number, time_key), _NONE)
        dated = self._moments.get((row.number, date_key), _NONE)
        clock = timed.clock if time_key in self.table.columns else dated.clock
        key = time_key if time_key in self.table.columns else date_key
        if clock is None and key not in self._clocked and self.timed:
            remedy = "a stop needs the time of day, as in 2024-03-05 14:30"
        elif key not in row.cells:
            remedy = "a stop needs it"
        elif (written := timed.day or dated.day or default) is None:
            remedy = "it has no date, so add one, here or in a column 'date'"
        elif (day := to_date(written, self._order)) is None:
            key, remedy = time_key if timed.day else date_key, f"that is no date as {ORDERS[self._order]}"
        else:
            offset = next(each for each in (timed.offset, dated.offset, self._offset) if each is not None)
            return datetime.combine(day, time()) + (clock or timedelta(0)) - offset + self._offset
        if not quiet and key in self.table.columns:
            self.table.fault(row, key, remedy)
        return None

    @cached_property
    def _clocked(self) -> set[str]:
        """The columns that have times of day. In these a bare date is midnight, which is how Excel writes it."""
        return {key for (_, key), moment in self._moments.items() if moment.clock is not None}

    def _settle_order(self, order: str | None) -> str:
        written = {place: moment.day for place, moment in self._moments.items() if isinstance(moment.day, tuple)}
        if not written:
            return "ymd"
        number, key = next((place for place, day in written.items() if day[0] != day[1]), next(iter(written)))
        row = next(row for row in self.table.rows if row.number == number)
        converted = [cell for each in self.table.rows if isinstance(cell := each.cells.get(key), date)]
        orders = [order] if order else possible_orders(written.values())
        if converted and all(cell.day <= 12 for cell in converted):
            remedy = "it is text among dates in which Excel may have swapped day and month, so use the original export"
        elif len(orders) > 1:
            readings = " or ".join(ORDERS[each] for each in orders)
            remedy = f"that date is ambiguous, {readings}, so say which with --dates {' or --dates '.join(orders)}"
        else:
            self.assumptions.append(f"Dates were read as {ORDERS[orders[0]]}.")
            return orders[0]
        self.table.fault(row, key, remedy)
        raise InputError


def _spans_clock_change(start: datetime, end: datetime, duration: timedelta | None) -> bool:
    """Summer time begins and ends early on a Sunday, and makes local timestamps an hour off."""
    if duration is None or 6 not in (start.weekday(), end.weekday()):
        return False
    return abs(abs(end - start - duration) - timedelta(hours=1)) <= _MINUTE
