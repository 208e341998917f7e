"""From a table of stops to the stops."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import NamedTuple

from evaluator import Faults, InputError
from evaluator.line import SECONDS
from studies.files.cells import as_text, quoted
from studies.files.headers import Field
from studies.files.limits import MAX_STOP_ROWS
from studies.files.locating import Layout
from studies.files.station_columns import STATION
from studies.files.table import Row, Table
from studies.fitting.moments import ORDERS, Moment, parse_moment, possible_orders, to_date


def _times(*names: str) -> str:
    events = ("downtime", "event", "stop", "stoppage", "failure", "fault", "breakdown", "malfunction", "alarm")
    forms = ["{}", "{} time", "{} at", "{} date time", "{} timestamp", "{} ts", "time {}"]
    forms += [f"{event} {{}}{word}" for event in events for word in ("", " time")]
    return ", ".join(form.format(name) for name in names for form in forms)


_FIELDS = (
    STATION,
    Field(
        "start",
        "moment",
        _times("start", "started", "begin", "began") + ", from, down at, down from, beginn, von, début, inicio",
        "failure time, failure date, failed at, stopped at, stopped, timestamp, date time, time, uhrzeit",
    ),
    Field(
        "end",
        "moment",
        _times("end", "ended", "finish", "finished", "restart", "restarted") + ", to, until, ende, bis, fin",
        "up at, repaired at, repair date, restored, resumed, stop time, stop",
    ),
    Field("date", "moment", "start date, date start, datum", "day, shift date, production date"),
    Field("end_date", "moment", "date end, finish date"),
    Field(
        "duration",
        "time",
        "stop duration, downtime duration, dauer, durée, duración",
        "downtime, repair time, time to repair, ttr, time down, lost time, time lost, stop length, length, elapsed, "
        "stop time, total downtime, dt, down, lost",
        unit_alone="any",
    ),
)
_TICKS = ("yes", "y", "true", "x", "ja")
_MOMENTS = ("start", "end", "date", "end_date")
_LONGEST_PAST_MIDNIGHT = timedelta(hours=12)
_LONGEST = timedelta(days=3650)


class Stop(NamedTuple):
    """`end` is None for a stop that was still going on. `remarks` are the words in the row's other columns."""

    row: int
    station: str
    start: datetime
    end: datetime | None
    remarks: tuple[str, ...]


def stop_log(columns: Mapping[str, str]) -> Layout:
    """The layout of a stop log, with the headers that the user chose for some of its fields."""
    with Faults() as faults:
        for key in columns:
            faults.choice("column", key, [field.key for field in _FIELDS])
    return Layout(
        "stop log", _FIELDS, ("end", "duration"), "station, start, end, duration [min]", MAX_STOP_ROWS, columns
    )


def read_stops(table: Table, order: str | None) -> tuple[list[Stop], list[str]]:
    """The stops, and what was assumed in reading their times. `order` is that of day, month and year, if known."""
    _check_columns(table)
    times = _Times(table, order)
    stops = []
    for row in table.rows:
        if len(row.cells) == 1 and row is table.rows[-1] and row.station:
            table.warnings.append(f"row {row.number}: {quoted(row.station)} was taken for a note and left out.")
        elif not row.station:
            table.fault(row, "station", "each stop needs its station")
        elif span := times.span(row):
            stops.append(Stop(row.number, row.station, *span, _remarks(table, row)))
    if times.disputed:
        table.warnings.append(
            f"{times.disputed[0].place}: the duration is not end minus start, as in {len(times.disputed):,} rows in "
            "all; start and end were used."
        )
    return stops, times.assumptions


def _remarks(table: Table, row: Row) -> tuple[str, ...]:
    """A tick under a header such as "planned" counts as that word."""
    texts = ((header, as_text(table.cell_at(row, position)).casefold()) for position, header in table.ignored.items())
    return tuple(header.casefold() if text in _TICKS else text for header, text in texts if text)


def _check_columns(table: Table) -> None:
    has = table.columns.keys()
    with Faults() as faults:
        for needed, keys in (("station", ["station"]), ("start", ["start", "date"]), ("end", ["end", "duration"])):
            if has.isdisjoint(keys) and (needed, "end_date" in has) != ("end", True):
                faults.add(
                    f"no column gives the {needed}{' or the duration' * (needed == 'end')} of a stop; rename one, "
                    f"or name it with --column {needed}=HEADER.{table.not_understood()}"
                )
        if not table.rows:
            faults.add("the log has no stops; add a row for each below the header.")


class _Times:
    """Reads when each stop began and ended, on one clock."""

    def __init__(self, table: Table, order: str | None) -> None:
        self.table = table
        self.assumptions: list[str] = []
        self.disputed: list[Row] = []
        self._moments: dict[tuple[int, str], Moment] = {}
        for row in table.rows:
            for key in (key for key in _MOMENTS if key in row.cells):
                try:
                    self._moments[row.number, key] = parse_moment(row.cells[key])
                except InputError as error:
                    table.fault(row, key, str(error))
        self._order = self._settle_order(order)
        offsets = [moment.offset for moment in self._moments.values() if moment.offset is not None]
        self._offset = offsets[0] if offsets else timedelta(0)
        if offsets:
            hours = self._offset / timedelta(hours=1)
            self.assumptions.append(f"All times, those of shifts too, are on the first stop's clock, UTC{hours:+g}.")

    def span(self, row: Row) -> tuple[datetime, datetime | None] | None:
        """None if the row has a fault."""
        before = len(self.table.faults.found)
        if any(key in row.cells and (row.number, key) not in self._moments for key in _MOMENTS):
            return None
        if (start := self._read(row, "start", "date", None)) is None:
            return None
        end, duration = self._end(row, start), self._duration(row)
        if end is not None and duration is not None and abs(end - start - duration) > timedelta(minutes=1):
            self.disputed.append(row)
        elif duration is not None:
            end = start + duration
        return (start, end) if len(self.table.faults.found) == before else None

    def _end(self, row: Row, start: datetime) -> datetime | None:
        keys = [key for key in ("end", "end_date") if key in row.cells]
        if not keys or (end := self._read(row, "end", "end_date", start.date())) is None:
            return None
        if end < start and all(self._moments[row.number, key].day is None for key in keys):
            end += timedelta(days=1)
            if end - start > _LONGEST_PAST_MIDNIGHT:
                self.table.warnings.append(
                    f"{row.place}: the stop was taken to end on the next day, after {end - start}."
                )
        elif end < start:
            self.table.fault(row, keys[0], f"that is before its start, {start}, so correct one of them")
        return end

    def _duration(self, row: Row) -> timedelta | None:
        if (quantity := self.table.quantity(row, "duration")) is None:
            return None
        amount, unit = quantity
        header = self.table.columns["duration"].header
        if unit.time and 0 <= amount * SECONDS[unit.time] <= _LONGEST.total_seconds():
            return timedelta(seconds=amount * SECONDS[unit.time])
        if unit.time:
            self.table.fault(row, "duration", "it must be at least 0, and under ten years")
        elif "end" not in row.cells:
            self.table.faults.add(
                f"the column {header!r} has no unit; add the right one to its header, as in '{header} [min]', "
                f"or give it with --column 'duration={header} [min]'."
            )
        return None

    def _read(self, row: Row, time_key: str, date_key: str, default: date | None) -> datetime | None:
        """The moment in a column for the time, which may have the date too, and one for the date."""
        timed, dated = (self._moments.get((row.number, key), Moment(None)) for key in (time_key, date_key))
        clock = timed.clock if time_key in self.table.columns else dated.clock
        key = time_key if time_key in self.table.columns else date_key
        if clock is None and key not in self._clocked:
            self.table.fault(row, key, "a stop needs the time of day, as in 2024-03-05 14:30")
        elif key not in row.cells:
            self.table.fault(row, key, "a stop needs it")
        elif (written := timed.day or dated.day or default) is None:
            self.table.fault(row, key, "it has no date, so add one, here or in a column 'date'")
        elif (day := to_date(written, self._order)) is None:
            self.table.fault(row, time_key if timed.day else date_key, f"that is no date as {ORDERS[self._order]}")
        else:
            offset = next(each for each in (timed.offset, dated.offset, self._offset) if each is not None)
            return datetime.combine(day, time()) + (clock or timedelta(0)) - offset + self._offset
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
