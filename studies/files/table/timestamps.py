"""Whole columns of dates and times, as seconds since 1970 on the plant's own clock.

`moments` says what one cell means. To spare it millions of calls, the minutes and seconds are first cut out of each
cell. What is left names an hour, and a log of a year has fewer than 9,000 of those.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from evaluator import Bools, Floats, InputError, Ints
from evaluator.line import SECONDS
from studies.files.formats.cells import Cell
from studies.files.table.long_table import Coded, LongTable
from studies.files.table.moments import COUNTERS, ORDERS, Moment, parse_moment, possible_orders, to_date

DAY = 86_400
_EPOCH = date(1970, 1, 1)
#: What stands before the minutes, the minutes, the seconds, and what follows: in 14:30:05, 14.30.05 and 20240305143005.
_CLOCKS = (
    r"^([^:]*\d:)([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?([^\d:.,].*|)$",
    r"^(.*\d \d\d?\.)([0-5]\d)\.([0-5]\d)()$",
    r"^((?:19|20)\d{6}[T ]?\d\d)([0-5]\d)([0-5]\d)(Z?)$",
)
_COMPACT_DATE = r"^(?:19|20)\d{6}(?:\d{4}|\d{6})?$"


class Moments(NamedTuple):
    """A column: each row is one of a few `distinct` moments, and some `seconds` later. None is a blank or a fault."""

    distinct: list[Moment | None]
    codes: Ints
    seconds: Floats

    def each(self, values: Iterable[float | None]) -> Floats:
        """From a value for each distinct moment to one for each row. None becomes NaN."""
        return np.array(list(values), dtype=float)[self.codes]

    @property
    def clock(self) -> Floats:
        """Each row's seconds since midnight; NaN without a time of day."""
        return self.each(_seconds(moment and moment.clock) for moment in self.distinct) + self.seconds

    @property
    def offset(self) -> Floats:
        """Each row's seconds ahead of UTC; NaN where it does not say."""
        return self.each(_seconds(moment and moment.offset) for moment in self.distinct)

    def midnight(self, order: str) -> Floats:
        """The start of each row's day; NaN where it has no date, or none in this order of day, month and year."""
        days = (moment and moment.day and to_date(moment.day, order) for moment in self.distinct)
        return self.each((day - _EPOCH).days * DAY if day else None for day in days)


def _seconds(time: timedelta | None) -> float | None:
    return None if time is None else time.total_seconds()


def read_moments(table: LongTable, key: str) -> Moments:
    """The column of `key`. Rows whose cell is neither blank nor a moment are rejected."""
    cells, seconds = _cut_to_hours(table, key)
    distinct: list[Moment | None] = []
    faulty: dict[str, list[int]] = {}
    for code, cell in enumerate(cells.values):
        try:
            distinct.append(None if cell == "" else parse_moment(cell))
        except InputError as error:
            distinct.append(None)
            faulty.setdefault(str(error), []).append(code)
    for remedy, codes in faulty.items():
        table.reject(np.isin(cells.codes, codes), key, remedy)
    return Moments(distinct, cells.codes, seconds)


def _cut_to_hours(table: LongTable, key: str) -> tuple[Coded, Floats]:
    """The cells with their minutes and seconds set to 0, and the seconds that each has lost by that."""
    texts, seconds = table.raw(key), np.zeros(len(table))
    if isinstance(texts, list):
        return Coded.of(texts), seconds
    import polars as pl

    whole = texts != ""
    for pattern in _CLOCKS:
        if not whole.any():
            break
        before, minutes, rest, after = texts.str.extract_groups(pattern).struct.unnest()
        cut = whole & before.is_not_null()
        lost = minutes.cast(pl.Float64) * 60 + rest.str.replace(",", ".").cast(pl.Float64).fill_null(0)
        seconds = np.where(cut.to_numpy(), lost.to_numpy(), seconds)
        texts, whole = (before + "00" + after).zip_with(cut, texts), whole & ~cut
    return Coded.of(texts), seconds


def _numbers(table: LongTable, key: str) -> Floats:
    """The plain numbers in a column; NaN for any other cell."""
    texts = table.raw(key)
    if isinstance(texts, list):
        return Coded.of(texts).mapped(_number)
    import polars as pl

    numbers = texts.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    is_date = table.columns[key].meaning.unit.time is None and texts.str.contains(_COMPACT_DATE).to_numpy()
    return np.where(np.isfinite(numbers) & np.logical_not(is_date), numbers, np.nan)


def _number(cell: Cell) -> float:
    return cell if isinstance(cell, float) and not (19e6 < cell < 21e6 or cell > 1e13) else np.nan


class Timestamps:
    """The columns of `keys` that a table has, on one clock. `order` is that of day, month and year, if it is known.

    A column of numbers with a unit in its header, as in "time [s]", counts from any origin: then `dated` is false.
    """

    def __init__(self, table: LongTable, keys: Iterable[str], order: str | None = None) -> None:
        self.table = table
        self.assumptions: list[str] = []
        self.dated = True
        self._counted: dict[str, Floats] = {}
        self._moments: dict[str, Moments] = {}
        for key in keys:
            if key in table.columns and not self._read_counter(key):
                self._moments[key] = read_moments(table, key)
        self.order = order or self._only_order()
        given = (m.offset for column in self._moments.values() for m in column.distinct if m)
        self._offset = next((offset.total_seconds() for offset in given if offset is not None), None)
        if self._offset is not None:
            hours = self._offset / SECONDS["h"]
            self.assumptions.append(f"All times, those of shifts too, are on the first row's clock, UTC{hours:+g}.")

    def seconds(self, key: str, date_key: str = "", after: Floats | None = None) -> Floats:
        """Each row's moment; NaN where the cell is blank, or is rejected.

        A time without a date takes that in the column `date_key`, or else is the first such time `after` another.
        """
        if key in self._counted:
            return self._counted[key]
        column = self._moments[key]
        given, clock, midnight = self._is_given(column), column.clock, self._midnight(key)
        if np.isnan(clock).all():
            self.table.reject(given, key, "it needs the time of day, as in 2024-03-05 14:30:05")
        # Excel writes midnight as a bare date.
        clock = np.where(given, np.nan_to_num(clock), np.nan)
        undated = given & np.isnan(midnight)
        if date_key in self._counted:
            midnight = np.where(undated, self._counted[date_key] // DAY * DAY, midnight)
        elif date_key in self._moments:
            midnight = np.where(undated, self._midnight(date_key), midnight)
        moments = midnight + clock + np.nan_to_num((self._offset or 0) - column.offset)
        if after is not None:
            moments = np.where(np.isnan(midnight) & np.isfinite(after), after + (clock - after) % DAY, moments)
        self.table.reject(given & np.isnan(moments), key, "it has no date, so add one, here or in a column 'date'")
        return moments

    def has_clock(self, key: str) -> bool:
        """Whether any row has a time of day."""
        if key in self._counted:
            return bool((self._counted[key] % DAY > 0).any())
        return any(moment and moment.clock is not None for moment in self._moments[key].distinct)

    def has_dates(self, key: str) -> Bools:
        """Which rows have a date in this column; none if the table lacks it."""
        if column := self._moments.get(key):
            return column.each(bool(moment and moment.day) for moment in column.distinct) > 0
        return np.isfinite(self._counted[key]) if key in self._counted else np.zeros(len(self.table), dtype=bool)

    def days(self, key: str) -> Floats:
        """The start of each row's day, for a column without times of day."""
        return self._counted[key] if key in self._counted else self._midnight(key)

    @staticmethod
    def _is_given(column: Moments) -> Bools:
        return column.each(moment is not None for moment in column.distinct) > 0

    def _midnight(self, key: str) -> Floats:
        column = self._moments[key]
        midnight = column.midnight(self.order)
        self.table.reject(self.has_dates(key) & np.isnan(midnight), key, f"that is no date as {ORDERS[self.order]}")
        return midnight

    def _read_counter(self, key: str) -> bool:
        """Whether the column counts days or seconds, as Excel and Unix do. If so, it is read."""
        numbers, unit = _numbers(self.table, key), self.table.columns[key].meaning.unit.time
        known = np.isfinite(numbers)
        if not known.any() or (known.mean() < 0.5 and not unit):
            return False
        middle = float(np.median(numbers[known]))
        counters = [each for each in COUNTERS if not unit or each[3].total_seconds() == SECONDS[unit]]
        counter = next((each for each in counters if each[0] <= middle <= each[1]), None)
        remedy = "write a date and a time such as 2024-03-05 14:30:05"
        if counter:
            lowest, highest, origin, step = counter
            known &= (lowest <= numbers) & (numbers <= highest)
            # Excel's fractions of a day are not exact.
            digits = 1 if step >= timedelta(days=1) else 6
            seconds = np.round(numbers * step.total_seconds(), digits) + (origin.date() - _EPOCH).days * DAY
        elif unit:
            seconds, self.dated, remedy = numbers * SECONDS[unit], False, "it must be a number"
        else:
            header = self.table.columns[key].header
            remedy += f"; or, for the time since any origin, put its unit into the header, as in '{header} [s]'"
            raise InputError(self.table.fault(int(known.argmax()), key, remedy))
        if not known.all():
            texts = self.table.raw(key)
            others = Coded.of([texts[int(index)] for index in np.flatnonzero(~known)])
            faulty = ~known
            faulty[~known] = others.mapped(lambda cell: cell != "", bool)
            self.table.reject(faulty, key, remedy)
        self._counted[key] = np.where(known, seconds, np.nan)
        return True

    def _only_order(self) -> str:
        written = {
            moment.day: (key, code)
            for key, column in reversed(self._moments.items())
            for code, moment in reversed(list(enumerate(column.distinct)))
            if moment and isinstance(moment.day, tuple)
        }
        if not written:
            return "ymd"
        key, code = min(written.items(), key=lambda item: (item[0][0] == item[0][1], item[1][1]))[1]
        cells = self.table.raw(key)
        converted = [cell for cell in cells if isinstance(cell, date)] if isinstance(cells, list) else []
        orders = possible_orders(written)
        if converted and all(cell.day <= 12 for cell in converted):
            remedy = "it is text among dates in which Excel may have swapped day and month, so use the original export"
        elif len(orders := _consecutive(orders, list(written))) > 1:
            readings = " or ".join(ORDERS[each] for each in orders)
            remedy = f"that date is ambiguous, {readings}, so say which with --dates {' or --dates '.join(orders)}"
        else:
            self.assumptions.append(f"Dates were read as {ORDERS[orders[0]]}.")
            return orders[0]
        raise InputError(self.table.fault(int((self._moments[key].codes == code).argmax()), key, remedy))


def _consecutive(orders: list[str], written: list[tuple[int, int, int]]) -> list[str]:
    """The orders in which three or more days lie close together, or else all. Nobody logs the third of each month."""
    spans = {order: [day for each in written if (day := to_date(each, order))] for order in orders}
    close = [order for order, days in spans.items() if len(days) > 2 and (max(days) - min(days)).days < 3 * len(days)]
    return close or orders
