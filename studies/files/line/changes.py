"""The sheets Upgrades and Decisions. A row of either names a number of the line, and gives a new value for it."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from evaluator import InputError
from evaluator.line import BUFFER_KEYS, MACHINE_KEYS, Fault, Place
from studies.files.formats.cells import (
    NUMBER,
    VERBATIM,
    Cell,
    UnreadableCell,
    as_text,
    is_blank,
    name_key,
    quoted,
    unquoted,
)
from studies.files.formats.units import Kind, Unit, entries_in, parse_unit, words
from studies.files.limits import MAX_STATION_ROWS
from studies.files.line.figures import LineUnits
from studies.files.line.station_columns import COLUMN_KEYS, STATION_TABLE
from studies.files.table.headers import Field, meanings
from studies.files.table.locating import Layout
from studies.files.table.rows import Row, Table

_COST = Field("cost", "number", "costs, price, investment, capex, kosten, preis, coste, costo, custo, coût, prix")
_STATION = Field("station", "text", "machine, buffer, where, station or buffer, applies to")
_WHAT = "set, sets, change, changes, what changes, figure, key, parameter, setting, number"
_VALUE = "new value, to, new, wert, neuer wert, valor, valeur"
UPGRADE_TABLE = Layout(
    "table of upgrades",
    (
        Field(
            "upgrade",
            "text",
            "offer, name, upgrade name, offer name, angebot, maßnahme, mejora, melhoria, offre",
            "option, measure, description",
        ),
        _COST,
        Field("group", "text", "gruppe, grupo, groupe"),
        _STATION,
        Field("what", "text", _WHAT),
        Field("value", "number", _VALUE),
    ),
    ("cost",),
    "upgrade, cost, station, what, value",
    MAX_STATION_ROWS,
)
DECISION_TABLE = Layout(
    "table of decisions",
    (
        _STATION,
        Field("what", "text", f"vary, variable, {_WHAT}", "decision"),
        Field("value", "number", f"values, options, choices, {_VALUE}"),
        Field("factor", "share", "factors, multiple, faktor, fator, facteur"),
        _COST,
    ),
    ("value", "factor"),
    "station, what, value, factor, cost",
    MAX_STATION_ROWS,
)
_WITH_UNIT = re.compile(r"(.*?)(?: ?\[([^\[\]]*)\])?")


class Listed(NamedTuple):
    """An upgrade or a decision: its `keys` as in a line file, the first of its rows, and all its cells."""

    keys: dict[str, Any]
    row: Row
    cells: list[Place]


def kind_of(target: str) -> Kind:
    """The kind of number that a name such as "Mill.mttr" stands for."""
    parts = target.split(".")
    # A customer calls every so many hours, and a planned stop comes every so many cycles.
    if parts[-1] == "every" and not re.search(r"\.stop\d*\.every$", target):
        return "time"
    for part in reversed(parts):
        if part == "duration":
            return "time"
        if key := MACHINE_KEYS.get(part) or BUFFER_KEYS.get(part):
            return key.unit or "number"
    return "number"


def read_upgrades(table: Table, names: list[str], units: LineUnits) -> dict[str, Listed]:
    """The offers by name. Further rows of an offer change further numbers. `names` are of stations and buffers."""
    numbers = {
        position: header for position, header in table.ignored.items() if re.fullmatch(r"[^#].*\S\.[a-z].+", header)
    }
    table.ignored = {position: header for position, header in table.ignored.items() if position not in numbers}
    offers: dict[str, Listed] = {}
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
            remedy = "give it one, in a column 'upgrade'"
            table.faults.add("the upgrade has no name", remedy, code="missing", place=row.place, key="upgrade")
            continue
        offer, first, cells = offers.setdefault(name, Listed({"name": name, "set": {}}, row, []))
        cells += [table.place(row, key) for key in row.cells]
        given: dict[str, Any] = {"cost": cost[0]} if (cost := table.quantity(row, "cost")) else {}
        if "group" in row.cells:
            given["group"] = unquoted(as_text(row.cells["group"]))
        for key, value in given.items():
            if offer.setdefault(key, value) != value:
                table.fault(row, key, f"row {first.number} gives this upgrade another, so give it once")
        with table.faults.at(row.place):
            for what, cell in changes:
                target, unit = _target(what, as_text(row.cells.get("station", "")), names)
                _doubt_machine_time(table, row, what)
                if target in offer["set"]:
                    remedy = "keep one, or give each upgrade its own name"
                    raise InputError(Fault(f"the upgrade sets {target} twice", remedy, code="conflict", key="what"))
                offer["set"][target] = _value(target, cell, unit, units)
    for offer, first, _ in offers.values():
        if not offer["set"] and not table.faults.found:
            remedy = "fill in station, what (such as count) and value"
            table.faults.add("the upgrade changes nothing yet", remedy, code="missing", place=first.place)
    return offers


def read_decisions(table: Table, names: list[str], units: LineUnits) -> dict[str, Listed]:
    """The decisions, by the number that each varies. A row gives one entry, or a list of them in each cell."""
    decisions: dict[str, Listed] = {}
    station = what = ""
    for row in table.rows:
        # A blank continues the row above. A name such as "crews.Cell" or "population" needs no station.
        what = as_text(row.cells.get("what", what))
        if "station" in row.cells or ("what" in row.cells and not _key_named(what)):
            station = row.station
        if row.cells.keys().isdisjoint(("value", "factor", "cost")):
            table.doubt(row, "it has neither a value nor a factor, and was left out.")
        elif not what:
            remedy = "give the number to choose, such as cycle_time or crews.Cell, in a column 'what'"
            table.faults.add(
                "the row does not say what is decided", remedy, code="missing", place=row.place, key="what"
            )
        else:
            target, unit = _target(what, station, names)
            _doubt_machine_time(table, row, as_text(row.cells.get("what", "")))
            decision = decisions.setdefault(target, Listed({"vary": target}, row, []))
            decision.cells.extend(table.place(row, key) for key in row.cells)
            with table.faults.at(row.place):
                _add_entries(table, row, decision.keys, unit, units)
    for keys, first, cells in decisions.values():
        if not any(cell.key == "cost" for cell in cells):
            keys.pop("costs", None)
        if len(keys.get("values", ())) + len(keys.get("factors", ())) == 1 and not table.faults.found:
            problem = f"the decision on {keys['vary']} has only one entry, so there is nothing to choose"
            table.doubt(first, problem, "add a row for each other value, today's among them")
    return decisions


def _add_entries(table: Table, row: Row, decision: dict[str, Any], unit: str, units: LineUnits) -> None:
    """A value with an x after it, such as 1.2x, is a factor. A blank cost is 0."""
    if ("value" in row.cells) == ("factor" in row.cells):
        problem = "it has both a value and a factor" if "value" in row.cells else "it has a cost, but no value"
        raise InputError(Fault(problem, "give either a value or a factor", code="conflict", key="value"))
    column = "value" if "value" in row.cells else "factor"
    entries = entries_in(row.cells[column])
    # In "45, 50, 55 s" the last unit is that of all.
    last = re.fullmatch(rf"{NUMBER} ?(\D+)", entries[-1]) if len(entries) > 1 and isinstance(entries[-1], str) else None
    for entry in entries:
        if last and isinstance(entry, str) and re.fullmatch(NUMBER, entry):
            entry += last[1]
        if (marked := re.fullmatch(r"(.*\d) ?[x×]", as_text(entry))) or column == "factor":
            factor = _amount(column, marked[1] if marked else entry, "share", Unit(), units)
            decision.setdefault("factors", []).append(factor)
        else:
            decision.setdefault("values", []).append(_value(decision["vary"], entry, unit, units))
    costs = entries_in(row.cells["cost"]) if "cost" in row.cells else [0.0] * len(entries)
    if len(costs) != len(entries):
        remedy = f"give one cost for each of the {len(entries)} entries of this row, with a semicolon between them"
        table.fault(row, "cost", remedy, "conflict")
    decision.setdefault("costs", []).extend(_amount("cost", cost, "number", Unit(), units) for cost in costs)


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
        remedy = "give what changes, such as mttr, and its new value"
        table.faults.add("the change is incomplete", remedy, code="missing", place=row.place)


def _target(what: str, station: str, names: list[str]) -> tuple[str, str]:
    """The number's name as in a sweep, and the unit written after it."""
    text, unit = found.groups("") if (found := _WITH_UNIT.fullmatch(what)) else (what, "")
    if VERBATIM.fullmatch(text) and not station:
        return unquoted(text), unit
    owner, figure = (unquoted(station), text) if station else text.rpartition(".")[::2]
    if owner not in names:
        owner = next((name for name in names if name_key(name) == name_key(owner)), owner)
    if (owner in names or owner == "all") and (named := _key_named(figure)):
        figure, unit = named[0], unit or named[1]
    return f"{owner}.{figure}" if owner else figure, unit


def _key_named(text: str) -> tuple[str, str] | None:
    """The key of a machine or a buffer that has this name or this header, and the header's unit."""
    if text in (*MACHINE_KEYS, *BUFFER_KEYS):
        return text, ""
    for meaning in meanings(text, STATION_TABLE.fields) if "." not in text else ():
        key = COLUMN_KEYS.get("cycle_time" if meaning.field.key == "machine_time" else meaning.field.key)
        return (key.name, meaning.unit.label) if key else None
    return None


def _doubt_machine_time(table: Table, row: Row, what: str) -> None:
    """A line keeps only the whole cycle, of which a machine time may be a part."""
    if any(meaning.field.key == "machine_time" for meaning in meanings(what, STATION_TABLE.fields)[:1]):
        remedy = "if the station has manual work too, write cycle_time and give the sum of both"
        table.doubt(row, f"{quoted(what)} was read as the station's whole cycle time", remedy)


def _value(target: str, cell: Cell, written: str, units: LineUnits) -> float:
    """The value for the number `target`. `written` is the unit after that number's name."""
    kind = kind_of(target)
    if (header := parse_unit(words(written), kind)) is None:
        remedy = f"the unit {written!r} does not fit it, so correct or remove that"
        raise InputError(Fault(f"{target} is {quoted(cell)}", remedy, code="wrong_unit", key="what", value=written))
    return _amount("value", cell, kind, header, units, target)


def _amount(column: str, cell: Cell, kind: Kind, header: Unit, units: LineUnits, name: str = "") -> float:
    try:
        return units.amount(cell, kind, header)
    except UnreadableCell as error:
        problem = f"{name or column} is {quoted(cell)}"
        raise InputError(Fault(problem, error.remedy, code="unreadable", key=column, value=as_text(cell))) from None
