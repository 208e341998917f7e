"""The sheet Upgrades: an offer in each row, and further rows for further numbers that it changes."""

import re
from collections.abc import Iterator
from typing import Any

from evaluator import InputError
from evaluator.line import BUFFER_KEYS, MACHINE_KEYS, SECONDS
from studies.files.formats.cells import VERBATIM, Cell, as_text, is_blank, name_key, quoted, unquoted
from studies.files.formats.units import Kind, Unit, parse_quantity, parse_unit, words
from studies.files.limits import MAX_STATION_ROWS
from studies.files.line.station_columns import COLUMN_KEYS, STATION_TABLE
from studies.files.table.headers import Field, meanings
from studies.files.table.locating import Layout
from studies.files.table.rows import Row, Table

UPGRADE_TABLE = Layout(
    "table of upgrades",
    (
        Field(
            "upgrade",
            "text",
            "offer, name, upgrade name, offer name, angebot, maßnahme, mejora, melhoria, offre",
            "option, measure, description",
        ),
        Field("cost", "number", "price, investment, capex, kosten, preis, coste, costo, custo, coût, prix"),
        Field("group", "text", "gruppe, grupo, groupe"),
        Field("station", "text", "machine, buffer, where, station or buffer, applies to"),
        Field("what", "text", "set, sets, change, changes, what changes, figure, key, parameter, setting, number"),
        Field("value", "number", "new value, to, new, wert, neuer wert, valor, valeur"),
    ),
    ("cost",),
    "upgrade, cost, station, what, value",
    MAX_STATION_ROWS,
)
_WITH_UNIT = re.compile(r"(.*?)(?: ?\[([^\[\]]*)\])?")


def kind_of(target: str) -> Kind:
    """The kind of number that a name such as "Mill.mttr" stands for."""
    for part in reversed(target.split(".")):
        if part == "duration":
            return "time"
        if key := MACHINE_KEYS.get(part) or BUFFER_KEYS.get(part):
            return key.unit or "number"
    return "number"


def read_upgrades(
    table: Table, names: list[str], time_unit: str | None, *, mixed: bool
) -> list[tuple[Row, dict[str, Any]]]:
    """`names` are those of stations and buffers. Where their times are in `mixed` units, a bare time is refused."""
    numbers = {
        position: header for position, header in table.ignored.items() if re.fullmatch(r"[^#].*\S\.[a-z].+", header)
    }
    table.ignored = {position: header for position, header in table.ignored.items() if position not in numbers}
    offers: dict[str, tuple[Row, dict[str, Any]]] = {}
    name = None
    for row in table.rows:
        changes = [
            *_changes(table, row),
            *(
                (header, table.cell_at(row, at))
                for at, header in numbers.items()
                if not is_blank(table.cell_at(row, at))
            ),
        ]
        if not changes and "cost" not in row.cells:
            table.doubt(row, "it has neither a cost nor a change, and was left out.")
            continue
        if "upgrade" in row.cells:
            name = unquoted(as_text(row.cells["upgrade"]))
        elif name is None or "cost" in row.cells:
            table.faults.add(f"{row.place}: the offer has no name; give it one, in a column 'upgrade'.")
            continue
        first, offer = offers.setdefault(name, (row, {"name": name, "set": {}}))
        given: dict[str, Any] = {"cost": cost[0]} if (cost := table.quantity(row, "cost")) else {}
        if "group" in row.cells:
            given["group"] = unquoted(as_text(row.cells["group"]))
        for key, value in given.items():
            if offer.setdefault(key, value) != value:
                table.fault(row, key, f"row {first.number} gives this offer another, so give it once")
        with table.faults.at(row.place):
            for what, cell in changes:
                target, unit = _target(what, as_text(row.cells.get("station", "")), names)
                if target in offer["set"]:
                    raise InputError(f"the offer sets {target} twice; keep one, or give each offer its own name.")
                offer["set"][target] = _value(target, cell, unit, time_unit, mixed=mixed)
    for first, offer in offers.values():
        if not offer["set"] and not table.faults.found:
            table.faults.add(
                f"{first.place}: the offer changes nothing yet; fill in station, what (such as count) and value."
            )
    return list(offers.values())


def _changes(table: Table, row: Row) -> Iterator[tuple[str, Cell]]:
    """From the columns what and value, or from one cell such as "Mill.count = 2; Mill.mttr = 5 min"."""
    what = as_text(row.cells.get("what", ""))
    if what and "value" in row.cells:
        yield what, row.cells["value"]
    elif "=" in what:
        for part in filter(str.strip, re.split(r";|,(?=[^,;=]*[a-z][^,;=]*=)", what[:5000].strip("{} "))):
            target, _, value = part.rpartition("=")
            yield target.strip(), value.strip()
    elif what or "value" in row.cells:
        table.faults.add(f"{row.place}: the change is incomplete; give what changes, such as mttr, and its new value.")


def _target(what: str, station: str, names: list[str]) -> tuple[str, str]:
    """The number's name as in a sweep, and the unit written after it."""
    text, unit = found.groups("") if (found := _WITH_UNIT.fullmatch(what)) else (what, "")
    if VERBATIM.fullmatch(text) and not station:
        return unquoted(text), unit
    owner, figure = (unquoted(station), text) if station else text.rpartition(".")[::2]
    if owner not in names:
        owner = next((name for name in names if name_key(name) == name_key(owner)), owner)
    if owner in names and figure not in (*MACHINE_KEYS, *BUFFER_KEYS):
        for meaning in meanings(figure, STATION_TABLE.fields)[:1]:
            if key := COLUMN_KEYS.get(meaning.field.key):
                figure, unit = key.name, unit or meaning.unit.label
    return f"{owner}.{figure}" if owner else figure, unit


def _value(target: str, cell: Cell, written: str, time_unit: str | None, *, mixed: bool) -> float:
    kind = kind_of(target)
    try:
        if (header := parse_unit(words(written), kind)) is None:
            raise InputError(f"the unit {written!r} does not fit it, so correct or remove that")
        amount, unit = parse_quantity(cell, kind, header or Unit(), None)
        if unit.time and not time_unit:
            raise InputError("the stations have no units, so leave it out here too")
        if kind in ("time", "rate") and mixed and not unit.time:
            raise InputError("the stations' times are in several units, so add its unit, as in 5 min")
    except InputError as error:
        raise InputError(f"{target} is {quoted(cell)}; {error}.") from None
    if unit.time and time_unit and unit.time != time_unit:
        own, common = SECONDS[unit.time], SECONDS[time_unit]
        return amount * own / common if kind == "time" else amount * common / own
    return amount / 100 if unit.label == "%" else amount
