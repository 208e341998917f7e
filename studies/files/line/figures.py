"""The figures of a station table, each checked and brought to the table's one time unit."""

import math
import re
from datetime import timedelta
from typing import Any, NamedTuple

from evaluator import InputError
from evaluator.line import PERIODS, SECONDS, Fault, calendar_question, seconds_in
from studies.files.formats.cells import Cell, UnreadableCell, as_text, parse_flag, quoted, unquoted
from studies.files.formats.units import METRES, Kind, Unit, parse_quantity
from studies.files.line.station_columns import COLUMN_KEYS, PACE_COLUMNS, WAIT_COLUMNS
from studies.files.table.rows import Row, Table

Quantities = dict[int, tuple[float, Unit]]

_LINE_UNITS = {"ms": "s", "d": "h"} | dict.fromkeys(PERIODS, "h")
_POSITIVE = {
    "cycle_time": "a cycle time must be above 0",
    "rate": "a rate must be above 0",
    "mtbf": "it must be above 0; for a station that never fails, leave mtbf and mttr blank",
    "mttr": "a repair time must be above 0",
    "repair_rate": "a repair rate must be above 0",
    "availability": "it must be above 0",
    "batch": "it must be at least 1",
    "count": "it must be at least 1",
    "buffer_step": "it must be at least 1",
    "footprint": "it must be above 0",
    "pitch": "it must be above 0",
    "pack_size": "it must be at least 1",
    "stop_every": "it must be at least 1; leave it blank if the station has no planned stop",
    "yield": "it must be above 0",
}
#: Scrap of 0.2 or more is more often a percentage than a fraction.
ODD_SCRAP = 0.2
_WHOLE = (
    "buffer",
    "buffer_before",
    "buffer_min",
    "buffer_max",
    "buffer_step",
    "batch",
    "count",
    "stop_every",
    "first_stop",
    "pool_size",
    "pack_size",
)
UNLIMITED = re.compile(
    r"inf(inite|inity|inito|ini)?\.?|∞|unlimited|unbounded|no limit|unbegrenzt|unendlich|ilimitad[oa]|illimit[ée]e?",
    re.IGNORECASE,
)
_NEVER = re.compile(rf"never( fails)?|{UNLIMITED.pattern}", re.IGNORECASE)
_ALWAYS = re.compile(r"(100|1)([.,]0+)?|100([.,]0+)? ?%")


class Calendar(NamedTuple):
    """The line's shifts and days, which say how long a shift, a day and a week are."""

    shifts: str | None = None
    days: str | None = None


class Context(NamedTuple):
    """What the rest of a workbook says about a table's figures.

    `time_unit` is the line's. If it was `stated` as a setting, it is also that of a table which names no unit.
    """

    time_unit: str | None = None
    stated: bool = False
    model: str = "deterministic"
    calendar: Calendar = Calendar()

    @classmethod
    def of(cls, settings: dict[str, Any], time_unit: str | None = None) -> "Context":
        """From the line's own keys, and the stations' `time_unit` once that is known."""
        calendar = Calendar(settings.get("shifts"), settings.get("days"))
        model = settings.get("model", "deterministic")
        return cls(time_unit or settings.get("time_unit"), "time_unit" in settings, model, calendar)


class LineUnits(NamedTuple):
    """The line's `time_unit`, and whether the stations' times are `mixed`: a time without a unit is then refused."""

    time_unit: str | None
    mixed: bool
    calendar: Calendar

    def amount(self, cell: Cell, kind: Kind, header: Unit) -> float:
        """The number in a cell of another sheet, as the line keeps it. It raises `UnreadableCell` if there is none."""
        amount, unit = parse_quantity(cell, kind, header, None)
        if unit.time in PERIODS and not self.calendar.shifts:
            raise UnreadableCell(calendar_question(unit.time))
        if amount < 0:
            raise UnreadableCell("it must be at least 0")
        if unit.time and not self.time_unit:
            raise UnreadableCell("the stations have no units, so leave it out here too")
        if kind in ("time", "rate") and self.mixed and not unit.time:
            raise UnreadableCell("its unit is not clear, so add its unit, as in 5 min")
        return _converted(amount, kind, unit, self.time_unit, self.calendar)


def _converted(amount: float, kind: Kind, unit: Unit, time_unit: str | None, calendar: Calendar) -> float:
    if kind == "length":
        return amount * METRES.get(unit.label, 1)
    if unit.time is None or time_unit is None:
        return amount / 100 if unit.label == "%" else amount
    own, common = unit.length * seconds_in(unit.time, *calendar), SECONDS[time_unit]
    if own == common:
        return amount
    return amount * own / common if kind == "time" else amount * common / own


def tidy_schedule(text: str) -> str:
    """Shifts or days with the signs of a line file in place of words such as "to" and "and"."""
    return re.sub(r" ?(;|&|\+|\band\b|\bund\b) ?", ",", re.sub(r" (to|bis) ", "-", text))


def distribution_in(cell: Cell) -> str | list[float]:
    """Recorded times with spaces or semicolons between them, or else the name of a distribution."""
    try:
        return [float(time.replace(",", ".")) for time in re.split(r"; ?|,? ", as_text(cell))]
    except ValueError:
        return re.sub(r"[- ]", "", as_text(cell).lower())


def _drop_unlimited(row: Row) -> None:
    """Blank the cells that say "no limit" or "never fails" in other words."""
    for key in ("mtbf", "buffer_max", "max_level"):
        if _NEVER.fullmatch(as_text(row.cells.get(key, ""))):
            del row.cells[key]
            if key == "mtbf":
                row.cells.pop("mttr", None)
    if "mtbf" not in row.cells and _ALWAYS.fullmatch(as_text(row.cells.get("availability", ""))):
        row.cells.pop("mttr", None)


class Figures:
    """`of(row)` gives a row's values by key. Times, rates and costs are in `time_unit`, which is the cycle time's."""

    def __init__(self, table: Table, context: Context) -> None:
        self._table = table
        self.model, self.calendar = context.model, context.calendar
        kinds = {key: column.meaning.field.kind for key, column in table.columns.items()}
        for row in table.rows:
            _drop_unlimited(row)
        self._found = {key: self._read(key) for key, kind in kinds.items() if kind != "text"}
        timed = [key for key in (*PACE_COLUMNS, *kinds) if kinds.get(key) in ("time", "rate", "cost")]
        times = (unit.time for key in timed for _, unit in self._found[key].values() if unit.time)
        self.time_unit = next((_LINE_UNITS.get(time, time) for time in times), None)
        if context.time_unit and not context.stated:
            self.time_unit = context.time_unit
        for key in dict.fromkeys(timed):
            self._check_units(key)
        self.time_unit = context.time_unit or self.time_unit
        for key in kinds.keys() & {"yield", "share", "scrap_rate", *WAIT_COLUMNS}:
            self._settle_shares(key)
        if "availability" in kinds:
            self._settle_percentages()

    def of(self, row: Row) -> dict[str, Any]:
        """The values in the row; one that could not be read is left out, and has its fault."""
        values: dict[str, Any] = {}
        for key, cell in row.cells.items():
            if key == "buffer_sizes":
                values[key] = [
                    int(size) if size.isdecimal() else size for size in re.split(r"[ ;|/]+|, ?", as_text(cell)[:50_000])
                ]
            elif key in COLUMN_KEYS and COLUMN_KEYS[key].kind == "flag":
                values[key] = bool(flag := parse_flag(cell))
                if flag is None:
                    self._table.fault(row, key, "write yes or no")
            elif key.endswith("_distribution"):
                values[key] = distribution_in(cell)
            elif key in ("shifts", "days"):
                values[key] = unquoted(tidy_schedule(as_text(cell)))
            elif key not in self._found:
                values[key] = unquoted(as_text(cell))
            elif row.number in self._found[key]:
                values[key] = self._converted(key, *self._found[key][row.number])
        return values

    def assumed_mttr(self, given: str | float) -> float:
        """A repair time that the user gives beside the table, in the table's time unit."""
        fault = Fault(f"--mttr is {quoted(str(given))}", code="bad_assumed_mttr", value=given)
        try:
            amount, unit = parse_quantity(str(given), "time", Unit(), None)
        except UnreadableCell as error:
            raise InputError(fault.but(remedy=error.remedy)) from None
        if not 1e-30 < amount < 1e30:
            remedy = _POSITIVE["mttr"]
        elif self.time_unit and unit.time:
            return amount * SECONDS[unit.time] / SECONDS[self.time_unit]
        elif self.time_unit:
            remedy = "add its unit, as in 5min"
        elif unit.time:
            remedy = "the table has no units, so put that of the cycle time into its header, as in 'cycle_time [s]'"
        else:
            return amount
        raise InputError(fault.but(remedy=remedy))

    def item(self, row: Row, key: str) -> str | None:
        """Whether a rate or a cycle time says that it is of "parts", "batches" or "packs"."""
        return self._found[key][row.number][1].item

    def _converted(self, key: str, amount: float, unit: Unit) -> float:
        return _converted(amount, self._table.columns[key].meaning.field.kind, unit, self.time_unit, self.calendar)

    def _read(self, key: str) -> Quantities:
        found = {}
        is_size = key in ("buffer", "buffer_before")
        fluid = is_size and self.model == "continuous"
        for row in self._table.rows:
            if is_size and UNLIMITED.fullmatch(as_text(row.cells.get(key, ""))):
                found[row.number] = math.inf, Unit()
                continue
            if (quantity := self._table.quantity(row, key)) is None:
                continue
            amount, unit = quantity
            if unit.time in PERIODS and not self.calendar.shifts:
                self._table.fault(row, key, calendar_question(unit.time), "no_calendar")
            elif self._table.columns[key].meaning.field.kind == "length" and not unit.label:
                self._table.fault(row, key, "add its unit to the header, as in [m] or [mm]", "no_unit")
            elif amount < 0 or (amount == 0 and key in _POSITIVE):
                self._table.fault(row, key, _POSITIVE.get(key, "it must be at least 0"), "out_of_range")
            elif amount and not 1e-30 < amount < 1e30:
                self._table.fault(row, key, "it must lie between 1e-30 and 1e30", "out_of_range")
            elif key in _WHOLE and not fluid and not amount.is_integer():
                self._table.fault(row, key, "it must be a whole number", "out_of_range")
            else:
                found[row.number] = quantity
        return found

    def _check_units(self, key: str) -> None:
        table, column, found = self._table, self._table.columns[key], self._found[key]
        bare = [row for row in table.rows if row.number in found and not found[row.number][1].time]
        example = {"time": "min", "rate": "1/h", "cost": "per h"}[column.meaning.field.kind]
        if bare and self.time_unit and len(bare) < len(found):
            for row in bare:
                table.fault(row, key, "it has no unit, but others in its column have; add its unit")
        elif bare and self.time_unit and column.meaning.field.kind == "cost":
            table.units[key] = {f"per {self.time_unit}": None}
            table.warn(
                f"{column.header!r} names no time, so it is per {self.time_unit} like the line's other costs",
                f"if not, write '{column.header} [{example}]'",
            )
        elif bare and self.time_unit:
            table.faults.add(
                f"the column {column.header!r} has no unit, but other columns have",
                f"add the right one to its header, as in '{column.header} [{example}]'",
                code="no_unit",
                place=table.header_place(column.position),
                value=column.header,
            )
        self._doubt_units(key)

    def _doubt_units(self, key: str) -> None:
        """Say how a time was read wherever a second reading is common."""
        table, header, labels = self._table, self._table.columns[key].meaning.unit, self._table.units.get(key, {})
        rows = [row for row in table.rows if row.number in self._found[key]]
        clocks = [(row, cell) for row in rows if isinstance(cell := row.cells[key], timedelta)]
        if "d" in labels:
            table.warn(f"a day of {key} was read as 24 hours", "if it is fewer working hours, give hours")
        if "mm:ss" in labels and header.label == "min":
            table.warn(f"clock times of {key} were read as mm:ss", "if they are h:mm, say so in the header")
        for row, cell in clocks:
            if cell.days > 1 and not cell.seconds:
                table.doubt(row, f"{key} is a whole number in a time format, and so was read as that many days.")
        if clocks and header.time in ("s", "min") and not any(cell.seconds % 60 for _, cell in clocks):
            table.warn(
                f"{key} was read as {clocks[0][1]} (h:mm:ss), whatever the header says",
                "Excel takes a typed 7:30 for 7 hours and 30 minutes",
                place=table.place(clocks[0][0], key),
            )

    def _settle_shares(self, key: str) -> None:
        """Without a unit they are fractions, unless one is above 1."""
        table, found = self._table, self._found[key]
        bare = [row for row in table.rows if row.number in found and not found[row.number][1].label]
        percent = any(found[row.number][0] > 1 for row in bare)
        for row in bare:
            amount = found[row.number][0]
            found[row.number] = amount, Unit("%" if percent else "fraction")
            if key == "scrap_rate" and amount and (percent or amount >= ODD_SCRAP or table.columns[key].meaning.rank):
                reading = "a percentage" if percent else "a fraction"
                table.doubt(row, f"its scrap was read as {reading}", "put [%] or [fraction] into the header")
        table.units[key] = {unit.label: None for _, unit in found.values()}
        for row in table.rows:
            if row.number in found and self._converted(key, *found[row.number]) > 1:
                table.fault(row, key, "it must be at most 100%", "out_of_range")
                del found[row.number]

    def _settle_percentages(self) -> None:
        """A bare availability is a fraction if the whole column is at most 1, and a percentage if it is all above."""
        table, found = self._table, self._found["availability"]
        rows = [row for row in table.rows if row.number in found]
        bare = [row for row in rows if "%" not in as_text(row.cells["availability"])]
        stated = table.columns["availability"].meaning.unit.label
        above = sum(found[row.number][0] > 1 for row in bare)
        percent = stated != "fraction" and above > 0 and (stated == "%" or 2 * above >= len(bare))
        for row in bare:
            found[row.number] = found[row.number][0], Unit("%" if percent else "fraction")
        table.units["availability"] = {unit.label: None for _, unit in found.values()}
        for row in rows:
            amount, unit = found[row.number]
            if amount > (100 if unit.label == "%" else 1):
                table.fault(
                    row,
                    "availability",
                    "it must be at most 100%, or at most 1 in a column of fractions",
                    "out_of_range",
                )
            elif amount <= 1 and percent and "%" not in as_text(row.cells["availability"]):
                table.fault(row, "availability", f"the column has percentages, so write {quoted(amount * 100)}%")
            else:
                continue
            del found[row.number]
