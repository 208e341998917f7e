"""A line as the cells of its sheets."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any

from evaluator import InputError, Line
from evaluator.line import BUFFER_KEYS, FAILURE_KEYS, LINE_KEYS, Amount, Caller, as_written, keys_of
from studies.files.formats.cells import (
    VERBATIM,
    Cell,
    Sheet,
    as_text,
    is_blank,
    is_numeric,
    name_key,
    parse_flag,
    tidy,
    unquoted,
    verbatim,
)
from studies.files.line.callers import OWN_BUFFER_COLUMNS
from studies.files.line.changes import kind_of
from studies.files.line.people import Staff, staff_in
from studies.files.line.settings import OWN_SHEETS, named_entry, problem_keys, setting_value
from studies.files.line.station_columns import (
    BUFFER_COLUMNS,
    MACHINE_COLUMNS,
    STAFF_COLUMNS,
    STATION_TABLE,
    WAIT_COLUMNS,
    product_key,
    product_meaning,
)
from studies.files.table.rows import is_summary

Record = dict[str, Any]

SETTINGS_HEADER = ("setting", "value")
UPGRADES_HEADER = ("upgrade", "cost", "group", "station", "what", "value")
DECISIONS_HEADER = ("station", "what", "value", "factor", "cost")
_PLAIN_KEYS = (*MACHINE_COLUMNS.values(), *BUFFER_KEYS, "cycle_time", "mtbf", "mttr", "every", "every_cv")
_FIXED_UNITS = {"scrap_rate": "fraction", "stop_every": "cycles", "first_stop": "cycles"} | dict.fromkeys(
    WAIT_COLUMNS, "fraction"
)
_STOP_KEYS = {"every": "stop_every", "duration": "planned_stop", "first": "first_stop"}
_BUFFER_COLUMNS = {key: column for column, key in BUFFER_COLUMNS.items()}
_KINDS = {field.key: field.kind for field in STATION_TABLE.fields}


def sheets_of(line: Line, spare: bool = False, *, single: bool = False, own_units: bool = False) -> list[Sheet]:
    """The sheets that the line needs, and if `spare` also an empty Settings or Upgrades. Headers are in row 1.

    A `single` table has no sheet Buffers, so each station may fill only one buffer. With `own_units` the figures
    are in the units in which the line was written, and else all in its time unit and in single parts.
    """
    data = line.to_dict()
    # 1/(1/x) is not always x, so a mode that was given as rates is written as times.
    data["machines"] = [
        {key: value for key, value in table.items() if key not in FAILURE_KEYS}
        | {"failures": [{"mtbf": mode.mtbf, "mttr": mode.mttr} for mode in machine.failures]}
        for table, machine in zip(data["machines"], line.machines)
    ]
    data = as_written(line, data) if own_units else data
    machines = data["machines"]
    names = _spelled([each.name for each in line.nodes])
    routed = any(buffer.source for buffer in line.buffers)
    # In a supplier's row, a quantity is that of a delivery.
    own_sheet = (routed or any(buffer.quantity > 1 for buffer in line.buffers if line.suppliers)) and not single
    after: dict[int, Record] = {}
    if not own_sheet:
        after = {i: {"next_station": "(end)"} for i in range(len(machines)) if routed}
        for number, (buffer, (source, target)) in enumerate(zip(data["buffers"], line.links), 1):
            after[source] = {column: buffer[key] for column, key in BUFFER_COLUMNS.items() if key in buffer}
            if routed:
                after[source]["next_station"] = _Written(names[line.nodes[target].name])
            elif buffer["name"] == f"B{number}":
                del after[source]["buffer_name"]
    for position, machine in enumerate(line.machines):
        if single and machine.operator and line.crews[machine.operator] > 1:
            after[position] = after.get(position, {}) | {"pool_size": line.crews[machine.operator]}
    if single and "measured_throughput" in data:
        after.setdefault(len(machines) - 1, {})["measured_throughput"] = data.pop("measured_throughput")
    products = [product.name for product in line.products]
    sheets = [station_sheet(machines, after, line.time_unit, products, has_buffers=own_sheet)]
    if own_sheet:
        sheets.append(_buffer_sheet(data["buffers"], names, line.time_unit))
    for name, group in (("Suppliers", line.suppliers), ("Customers", line.customers)):
        if group:
            buffers = [after.get(len(machines) + line.callers.index(caller), {}) for caller in group]
            sheets.append(_caller_sheet(name, group, buffers, names, line.time_unit))
    for name, header, rows in (
        ("Settings", SETTINGS_HEADER, [*_time_unit(line, own_units), *_settings(data)]),
        ("Upgrades", UPGRADES_HEADER, list(_upgrades(line, data))),
    ):
        if rows or spare:
            sheets.append(_sheet(name, header, rows))
    if line.decisions:
        sheets.append(_sheet("Decisions", DECISIONS_HEADER, _decisions(line, data)))
    return list(map(_with_units_in_headers, sheets))


def _time_unit(line: Line, own_units: bool) -> Iterator[tuple[str, str | None]]:
    """The line's time unit is read from the header of its pace, unless a setting gives another."""
    units = line.units.of_keys
    if own_units and units.get("rate", units.get("cycle_time", line.time_unit)) != line.time_unit:
        yield "time_unit", line.time_unit


def _with_units_in_headers(sheet: Sheet) -> Sheet:
    """Where all the cells of a column have the same unit, that goes into the header."""
    header, *rows = sheet.rows
    for position, title in enumerate(header):
        cells = [row[position] for row in rows if row[position] != ""]
        if cells and all(isinstance(cell, Amount) for cell in cells):
            for row in rows:
                if isinstance(cell := row[position], Amount):
                    row[position], unit = cell.number, cell.unit
            header[position] = re.sub(r"(?:/|(?<=\[))[a-z]+\]$", f"{unit}]", str(title))
    return sheet


def _sheet(name: str, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> Sheet:
    return Sheet([list(header), *([_cell(value) for value in row] for row in rows)], name)


def station_sheet(
    machines: list[Record],
    after: Mapping[int, Record],
    unit: str | None,
    products: Iterable[str] = (),
    *,
    has_buffers: bool = False,
) -> Sheet:
    """`machines` are as in a line file. `after` has, by position, the columns of the buffer that each fills."""
    names, rows = _spelled([machine["name"] for machine in machines]), []
    for position, machine in enumerate(machines):
        own = {column: machine[key] for column, key in MACHINE_COLUMNS.items() if key in machine}
        own |= {product_key("cycle_time", [name]): time for name, time in machine.get("cycle_times", {}).items()}
        own |= {column: _staff(own[column]) for column in (*STAFF_COLUMNS, "crew") if column in own}
        if own.keys() & {"operator", "manual_time", "walk_time"}:
            # The two columns are read together, even if one is empty.
            own = {"operator": None, "manual_time": None} | own
        if isinstance(own.get("changeover"), Mapping):
            pairs = own.pop("changeover").items()
            own |= {product_key("changeover", [old, new]): time for old, row in pairs for new, time in row.items()}
        own |= {key: machine[key] for key in ("cycle_time", "rate", "pack_size") if key in machine}
        first = [own | after.get(position, {})]
        modes = [
            {key: mode[key] for key in ("mtbf", "stops", "mttr") if key in mode}
            for mode in machine.get("failures", [machine])
        ]
        stops = [{_STOP_KEYS[key]: stop[key] for key in stop} for stop in machine.get("planned_stops", ())]
        for parts in zip_longest(first, modes, stops, fillvalue=Record()):
            rows.append({"station": _Written(names[machine["name"]])} | parts[0] | parts[1] | parts[2])
    used = dict.fromkeys(key for row in rows for key in row)
    keys = ["station", *_usual(used, "cycle_time", "rate"), *(key for key in used if key.startswith("cycle_time "))]
    keys += ["pack_size"] if "pack_size" in used else []
    keys += [*_usual(used, "mtbf", "stops"), "mttr"]
    keys += [] if has_buffers else _usual(used, "buffer", "buffer_length", "buffer_cover")
    keys += [key for key in ("next_station", *BUFFER_COLUMNS, *MACHINE_COLUMNS, *used) if key in used]
    keys = list(dict.fromkeys(keys))
    # Beside people, a plain "priority" would be taken for the station's.
    renamed = {"priority": "merge_priority"} if used.keys() & {*STAFF_COLUMNS, "crew"} else {}
    header: list[Cell] = [
        _product_header(key, unit, list(products)) if " " in key else header_of(key, unit, renamed.get(key))
        for key in keys
    ]
    if {"rate", "batch"} <= used.keys():
        header[keys.index("rate")] = f"rate [cycles/{unit}]"
    return Sheet([header, *([_cell(row.get(key)) for key in keys] for row in rows)], "Stations")


def _usual(used: Collection[str], *columns: str) -> list[str]:
    """Those of the columns that are used. If none is, the first stands there empty, to be filled in."""
    return [column for column in columns if column in used] or [columns[0]]


def header_of(column: str, unit: str | None, name: str | None = None) -> str:
    """The header of a column with its unit, under another `name` if one is given."""
    units = {"time": unit, "cost": unit and f"per {unit}", "rate": unit and f"1/{unit}", "length": "m"}
    label = _FIXED_UNITS.get(column) or units.get(_KINDS[column])
    return f"{name or column} [{label}]" if label else name or column


def _product_header(key: str, unit: str | None, products: list[str]) -> str:
    """Products stand in quotes only where the header could be misread without them."""
    suffix = f" [{unit}]" if unit else ""
    bare = VERBATIM.sub(lambda name: unquoted(name[0]), key) + suffix
    meaning = product_meaning(products, bare)
    return bare if meaning and meaning.field.key == key and _text(bare) == bare else key + suffix


def _buffer_sheet(buffers: list[Record], names: Mapping[str, str], unit: str | None) -> Sheet:
    used = {key for buffer in buffers for key in buffer}
    used.update(_usual(used, "capacity", "length", "cover"))
    keys = list(dict.fromkeys(("name", "from", "to", *(key for key in _BUFFER_COLUMNS if key in used))))
    rows = [
        buffer | {end: _Written(names[buffer[end]]) for end in ("from", "to") if end in buffer} for buffer in buffers
    ]
    header: list[Cell] = [header_of(_BUFFER_COLUMNS[key], unit, key) if key in _BUFFER_COLUMNS else key for key in keys]
    return Sheet([header, *([_cell(row.get(key)) for key in keys] for row in rows)], "Buffers")


def _caller_sheet(
    name: str, callers: Sequence[Caller], buffers: list[Record], names: Mapping[str, str], unit: str | None
) -> Sheet:
    """`buffers` has, for each, the columns of the buffer that it fills, if that stands in its row."""
    keys = list(keys_of(type(callers[0])))
    columns = [column for column in OWN_BUFFER_COLUMNS if any(column in buffer for buffer in buffers)]
    header = [f"{key} [{unit}]" if key == "every" and unit else key for key in keys]
    rows = []
    for caller, buffer in zip(callers, buffers):
        given = caller.to_dict() | {"name": _Written(names[caller.name])}
        given["quantity"] = "; ".join(map(str, caller.quantities)) if len(caller.quantities) > 1 else caller.quantity
        if caller.at and not re.fullmatch(r"[\d:,]+", caller.at):
            given["at"] = _Written(verbatim(caller.at))
        rows.append([*map(given.get, keys), *map(buffer.get, columns)])
    return _sheet(name, [*header, *(header_of(column, unit) for column in columns)], rows)


def _staff(name: str) -> str:
    """A crew's name, in quotes if it could be taken for a list of people, a size or a flag."""
    plain = staff_in(name, {}) == Staff((name,)) and parse_flag(name) is None and not is_numeric(name)
    return name if plain else _Written(verbatim(name))


def _settings(data: Record) -> Iterator[tuple[Any, Any]]:
    """The time unit is in the headers."""
    given = {key: data[key] for key in LINE_KEYS if key in data and data[key] != LINE_KEYS[key].default}
    for key, value in (given | data.get("problem", {})).items():
        if key == "products":
            yield from ((_label("lot", key, product["name"]), product["lot"]) for product in value)
        elif isinstance(value, Mapping):
            yield from ((_label("crew" if key == "crews" else key, key, name), each) for name, each in value.items())
        elif key not in ("time_unit", *OWN_SHEETS):
            yield key, _setting_text(key, value) if isinstance(value, str) else value


def _label(word: str, key: str, name: str) -> str:
    label = f"{word} {name}"
    plain = named_entry(label) == (key, name) and _text(label) == label and name.replace(" ", "").isalnum()
    return _Written(label if plain and name.lower() not in ("size", "product") else f"{word} {verbatim(name)}")


def _setting_text(name: str, text: str) -> str:
    with suppress(InputError, KeyError):
        if setting_value(LINE_KEYS.get(name) or problem_keys()[name], text) == text:
            return text
    return _Written(verbatim(text))


def _upgrades(line: Line, data: Record) -> Iterator[tuple[Any, ...]]:
    for offer, table in zip(line.upgrades, data.get("upgrades", ())):
        for number, (target, value) in enumerate(table["set"].items()):
            head = (None, None) if number else (offer.cost, offer.group)
            yield offer.name, *head, *_station_and_what(line, target, line.time_unit), value


def _decisions(line: Line, data: Record) -> Iterator[tuple[Any, ...]]:
    for decision, table in zip(line.decisions, data["decisions"]):
        name = _station_and_what(line, decision.vary, line.time_unit if decision.values else None)
        for value, factor, cost in zip_longest(table.get("values", ()), decision.factors, decision.costs):
            yield *name, value, factor, cost


def _station_and_what(line: Line, target: str, time_unit: str | None) -> tuple[str | None, str]:
    """The two cells that name a number of the line. Any but a plain key of a station or buffer is named in full."""
    owner, _, figure = target.rpartition(".")
    owners = {each.name for each in line.nodes} | {each.name for each in line.buffers}
    known = owner in owners and figure in _PLAIN_KEYS
    unit = {"time": f" [{time_unit}]", "rate": f" [1/{time_unit}]"}.get(kind_of(target), "") if time_unit else ""
    return owner if known else None, _Written((figure if known else verbatim(target)) + unit)


class _Written(str):
    """Text that is already spelled as its cell must have it."""


def _spelled(names: list[str]) -> dict[str, str]:
    """Stations whose names differ only in case or spacing are kept apart by quotes."""
    alike = Counter(map(name_key, names))
    return {name: verbatim(name) if alike[name_key(name)] > 1 else _text(name) for name in names}


def _text(text: str) -> str:
    mistaken = is_blank(text) or is_summary(text) or text.startswith(("#", "//", '"')) or "_x" in text
    return text if text.isprintable() and as_text(tidy(text)) == text and not mistaken else verbatim(text)


def _cell(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, Amount):
        return value
    if isinstance(value, str):
        return str(value) if isinstance(value, _Written) else _text(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " ".join(map(str, value)) if isinstance(value, list | tuple) else float(value)
