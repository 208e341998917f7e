"""Logs that have a column of lost time for each cause, such as "Mechanical [min]" and "Changeover [min]"."""

from collections.abc import Iterator

import numpy as np

from evaluator import Floats, InputError
from evaluator.line import SECONDS
from studies.files.formats.cells import quoted
from studies.files.formats.text import listed
from studies.files.formats.units import Unit, parse_quantity, parse_unit, words
from studies.files.table.columns import Column
from studies.files.table.headers import Meaning
from studies.files.table.long_table import LongTable
from studies.fitting import states
from studies.fitting.amounts import checked_amounts, checked_lengths
from studies.fitting.log_columns import cause_field, counts_something
from studies.fitting.marks import Mark

#: The header under which `--exclude` and `--failure` find the causes.
HEADER = "cause"
#: What a row's total has beyond its causes.
REST = Mark(HEADER, "other", ("other",))
#: Times in a shift report that are no lost time.
_NO_LOSS = states.SURELY_RUNNING | frozenset(
    words(
        "runtime uptime up available availability production productive loading net gross cycle takt total sum shift "
        "hour day week year mtbf mttr target laufzeit betriebszeit gesamt summe schicht turno oee id no"
    )
)
#: Times that are steps of one repair.
_STEPS = frozenset(words("response reaction diagnosis travel wait waiting repair restart reaktionszeit wartezeit"))
#: The causes must add up to the total in this share of the rows.
_AGREEING = 0.5
#: They do so if they are within this share of it.
_ROUNDING = 0.02
_SAMPLED_ROWS = 1000


class Causes:
    """The columns of causes: those that the user named, that add up to the duration, or that stand in for it."""

    def __init__(self, table: LongTable) -> None:
        self._whole, self._table = table, table.head
        self.assumptions: list[str] = []
        if self._columns():
            self._table.set_aside("duration")
        else:
            self._find()
        self.marks = {key: _mark(column.header) for key, column in self._columns().items()}
        if self.marks:
            headers = listed(quoted(mark.text) for mark in self.marks.values())
            self.assumptions.append(f"These columns are causes of stops, as in --exclude {HEADER}=HEADER: {headers}.")

    def shares(self, totals: Floats) -> Floats:
        """For each row, the seconds of each cause and last what they leave of its total; NaN where there are none."""
        seconds = np.column_stack([self._lost(key, mark) for key, mark in self.marks.items()])
        rest, noise = totals - np.nansum(seconds, axis=1), _ROUNDING * totals
        self._whole.doubt(rest < -noise, "its causes add up to more than its duration; the causes were used.")
        no_cause = np.isnan(seconds).all(axis=1)
        return np.column_stack([seconds, np.where((rest > noise) | no_cause, np.nan_to_num(rest), np.nan)])

    def _lost(self, key: str, mark: Mark) -> Floats:
        numbers, units, _ = checked_amounts(self._whole, key)
        remedy = f"it needs a unit, as in --column 'duration={mark.text} [min]'"
        self._whole.reject((abs(numbers) > 0) & np.isnan(units), key, remedy)
        return checked_lengths(self._whole, key, np.where(numbers == 0, np.nan, numbers * units))

    def _columns(self) -> dict[str, Column]:
        return {key: column for key, column in self._table.columns.items() if key.startswith("duration ")}

    def _find(self) -> None:
        table = self._table
        total = table.columns.get("duration")
        candidates = list(self._candidates(total.meaning.unit if total else Unit()))
        with_units = [column for column in candidates if _unit_of(column.header).time]
        if all(not _STEPS.isdisjoint(words(column.header)) for column in with_units) and with_units and total:
            return
        if total:
            found = next((group for group in (with_units, candidates) if self._add_up(group, total)), [])
        else:
            found = with_units if len(with_units) > 1 and table.columns.keys().isdisjoint(("end", "end_date")) else []
        for number, column in enumerate(found, 1):
            field = cause_field(number)
            table.read_as(field.key, column._replace(meaning=column.meaning._replace(field=field)))
        headers = listed(quoted(column.header) for column in found or with_units)
        remedy = "name each column of lost time with a --column duration=HEADER of its own"
        if found and not total:
            table.warnings.append(f"{headers} were read as time lost to stops; if some are not, {remedy}.")
        elif headers and not found and "end" not in table.columns:
            table.warnings.append(f"the times in {headers} were not read; if they are further stops, {remedy}.")

    def _candidates(self, usual: Unit) -> Iterator[Column]:
        """The unread columns that may hold lost time. One without a unit is tried with the `usual` one."""
        outranked = {column.position for column in self._table.outranked}
        for position, header in self._table.ignored.items():
            says, unit = _mark(header).says, _unit_of(header)
            if position in outranked or header.startswith("#") or counts_something(header):
                continue
            column = Column(position, header, Meaning(cause_field(0), unit if unit.time else usual, 0))
            if says and _NO_LOSS.isdisjoint(says) and any(self._sample(column)):
                yield column

    def _sample(self, column: Column) -> list[float]:
        """The seconds in a column's first rows. What is no time counts as none here, and is a fault once it is read."""
        seconds = []
        for row in self._table.rows[:_SAMPLED_ROWS]:
            try:
                cell = self._table.cell_at(row, column.position)
                amount, unit = parse_quantity(cell, "time", column.meaning.unit, ".")
            except InputError:
                amount, unit = 0.0, Unit()
            seconds.append(amount * SECONDS.get(unit.time or "", 0))
        return seconds

    def _add_up(self, columns: list[Column], total: Column) -> bool:
        if len(columns) < 2:
            return False
        rows = [(whole, sum(parts)) for whole, *parts in zip(self._sample(total), *map(self._sample, columns)) if whole]
        return bool(rows) and sum(abs(a - b) <= _ROUNDING * a for a, b in rows) >= _AGREEING * len(rows)


def _split(header: str) -> tuple[tuple[str, ...], Unit]:
    """The words of a header before its unit of time, and that unit."""
    given = words(header)
    units = ((given[:start], parse_unit(given[start:], "time")) for start in range(1, len(given)))
    return next(((says, unit) for says, unit in units if unit and unit.time and says[-1] != "per"), (given, Unit()))


def _unit_of(header: str) -> Unit:
    return _split(header)[1]


def _mark(header: str) -> Mark:
    return Mark(HEADER, header, _split(header)[0])
