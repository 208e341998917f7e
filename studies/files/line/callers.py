"""The sheets Customers and Suppliers. A row says who calls, when, and for how many parts, and may give its buffer."""

import re
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple

from evaluator.line import BUFFER_KEYS, Place
from studies.files.formats.cells import VERBATIM, Cell, UnreadableCell, as_text, parse_flag, unquoted
from studies.files.formats.units import Unit, entries_in, parse_quantity
from studies.files.limits import MAX_STATION_ROWS
from studies.files.line.figures import Context, Figures, tidy_schedule
from studies.files.line.station_columns import BUFFER_COLUMNS, SIZE_COLUMNS, field_of
from studies.files.table.headers import Field
from studies.files.table.locating import Layout, Located
from studies.files.table.rows import Row, Table

#: In these sheets a quantity is that of a call.
OWN_BUFFER_COLUMNS = {
    column: key for column, key in BUFFER_COLUMNS.items() if column not in ("quantity", *SIZE_COLUMNS)
}

_CALLS = ("call", "truck", "delivery", "pickup", "order")
_FIELDS = (
    Field("name", "text", "customer, supplier, customer name, supplier name, kunde, lieferant, cliente, proveedor"),
    # A quantity may be a list, so it is read here and not as a figure.
    Field(
        "quantity",
        "text",
        ", ".join(
            f"{noun} {tail}"
            for noun in ("quantity", "qty", "parts", "pieces", "menge")
            for tail in ("", "pcs", "parts", *(f"per {call}" for call in _CALLS))
        )
        + ", order quantity, order size, delivery size, delivery quantity, quantities",
    ),
    Field("every", "time", "interval, time between calls, time between deliveries, delivery interval, intervall"),
    Field("every_cv", "share", "interval cv, cv"),
    Field("at", "text", "times, time of day, times of day, pickup times, delivery times, call times, uhrzeit"),
    Field("station", "text", "from station, to station, machine, takes from, delivers to", "from, to"),
    *(field_of(BUFFER_KEYS[key]) for key in OWN_BUFFER_COLUMNS.values()),
)
_BACKLOG = Field("backlog", "text", "backorder, backorders, backlog allowed, delivered later")
CALLER_TABLES = {
    kind: Layout(f"table of {kind}s", fields, ("every", "at"), "name, quantity, every [h], at", MAX_STATION_ROWS)
    for kind, fields in (("customer", (*_FIELDS, _BACKLOG)), ("supplier", _FIELDS))
}


class Caller(NamedTuple):
    """A customer or a supplier: its `keys` as in a line file, and what its row says of its buffer."""

    kind: str
    keys: dict[str, Any]
    cells: list[Place]
    table: Table
    row: Row
    buffer: dict[str, Any]
    buffer_cells: list[Place]

    @property
    def name(self) -> str:
        return self.keys["name"]

    @property
    def supplies(self) -> bool:
        return self.kind == "supplier"


def preview(located: Located | None, kind: str) -> dict[str, float]:
    """The largest quantity of each name, which the stations' buffers need. The other figures need the time unit."""
    largest: dict[str, float] = {}
    for row in Table(located, CALLER_TABLES[kind]).rows if located else ():
        if not _is_note(row):
            name = _name(row, kind)
            largest.setdefault(name, 1)
            with suppress(UnreadableCell):
                largest[name] = max(largest[name], *_quantities(row.cells.get("quantity", 1.0)))
    return largest


def read_callers(table: Table, kind: str, context: Context) -> list[Caller]:
    """Further rows of the same name give further times of day."""
    table.faults.found += [doubt.message for doubt in table.doubted if doubt.kind != "longer"]
    figures = Figures(table, context)
    if figures.time_unit and not context.time_unit:
        problem = "its columns have units, but the stations' have none"
        table.faults.add(problem, "add them, as in 'cycle_time [s]'", code="no_unit")
    callers: dict[str, Caller] = {}
    for row in table.rows:
        if _is_note(row):
            table.doubt(row, "the row was taken for a note and left out.")
            continue
        name, values = _name(row, kind), figures.of(row)
        caller = callers.setdefault(name, Caller(kind, {"name": name}, [], table, row, {}, []))
        for column, cell in row.cells.items():
            key = OWN_BUFFER_COLUMNS.get(column)
            (caller.buffer_cells if key else caller.cells).append(table.place(row, column)._replace(key=key or column))
            if column in ("name", "station") or column not in values:
                continue
            try:
                value = _READERS[column](cell) if column in _READERS else values[column]
            except UnreadableCell as error:
                table.fault(row, column, error.remedy, "unreadable")
                continue
            owner = caller.buffer if key else caller.keys
            if column == "at" and "at" in owner:
                owner["at"] += f",{value}"
            elif owner.setdefault(key or column, value) != value:
                remedy = f"row {caller.row.number} gives {name} another, and its rows may differ only in 'at'"
                table.fault(row, column, f"{remedy}; for varying quantities, list them as 380; 400; 420", "conflict")
    return list(callers.values())


def _is_note(row: Row) -> bool:
    return row.cells.keys() == {"name"} and len(as_text(row.cells["name"]).split()) > 3


def _name(row: Row, kind: str) -> str:
    return unquoted(as_text(row.cells.get("name", kind.capitalize())))


def _quantities(cell: Cell) -> list[float]:
    return [parse_quantity(entry, "number", Unit(), None)[0] for entry in entries_in(cell)]


def _quantity(cell: Cell) -> float | list[float]:
    amounts = _quantities(cell)
    return amounts if len(amounts) > 1 else amounts[0]


def _times(cell: Cell) -> str:
    """Excel keeps a typed 10:00 as a duration."""
    if isinstance(cell, timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    text = as_text(cell)
    return unquoted(text) if VERBATIM.fullmatch(text) else re.sub(r"(?<=\d),? (?=\d)", ",", tidy_schedule(text))


def _backlog(cell: Cell) -> bool:
    word = as_text(cell).lower()
    flag = False if word.startswith("lost") else True if word.startswith(("back", "owed")) else parse_flag(cell)
    if flag is None:
        raise UnreadableCell("write yes if missing parts are delivered later, or no if their sale is lost")
    return flag


_READERS = {"quantity": _quantity, "at": _times, "backlog": _backlog}
