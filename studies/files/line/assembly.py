"""From the sheets of a workbook, or from a single table, to a line."""

import copy
import re
from dataclasses import replace
from functools import partial
from typing import Any

from evaluator import Buffer, InputError, Line
from studies.files.formats.cells import Sheet, is_numeric
from studies.files.formats.text import abridged, faults_in, placed
from studies.files.formats.units import words
from studies.files.limits import MAX_WARNINGS
from studies.files.line.buffers import BUFFER_TABLE, read_buffers
from studies.files.line.figures import Context
from studies.files.line.product_columns import product_meaning
from studies.files.line.roles import role_of
from studies.files.line.settings import read_settings
from studies.files.line.station_buffers import buffer_of
from studies.files.line.station_columns import STOP_COLUMNS
from studies.files.line.stations import read_stations
from studies.files.line.upgrades import UPGRADE_TABLE, read_upgrades
from studies.files.table.locating import Layout, Located, holds_table, locate_among
from studies.files.table.rows import Row, Table, checked_table

_LOSS_COLUMNS = ("scrap_rate", "yield", "travel_time", "travel_per_place", "shifts", "days", *STOP_COLUMNS)
_OUT_OF_RANGE = re.compile(r"(?<!capacity) is \S+; it must ")

#: For each machine, buffer and offer: its kind, its name, and where it stands.
Places = list[tuple[str, str, Table, Row]]


def read_book(
    sheets: list[Sheet], layout: Layout, chosen: str | None, mttr: str | float | None
) -> tuple[Line, Table, list[str]]:
    """The line, its table of stations, and the warnings. `chosen` names the sheet with the stations."""
    roles = _by_role(sheets, layout, chosen)
    try:
        return _assembled(roles, layout, mttr)
    except InputError as error:
        beside = [sheet for role, group in roles.items() if role for sheet in group if sum(map(any, sheet.rows)) > 1]
        if beside or any(_OUT_OF_RANGE.search(fault) for fault in error.faults):
            raise
        # A plant's own table may note losses in a way that the model cannot take. It still opens without them.
        plainer = replace(layout, fields=tuple(field for field in layout.fields if field.key not in _LOSS_COLUMNS))
        try:
            line, table, warnings = _assembled(roles, plainer, mttr)
        except InputError:
            raise error from None
        if line.shape != "serial":
            raise
        left_out = [
            each for each in table.ignored.values() if any(m.field.key in _LOSS_COLUMNS for m in layout.meanings(each))
        ]
        return (
            line,
            table,
            [f"{error.faults[0]} Until then, these are not used: {', '.join(map(repr, left_out))}.", *warnings],
        )


def _assembled(
    roles: dict[str | None, list[Sheet]], layout: Layout, mttr: str | float | None
) -> tuple[Line, Table, list[str]]:
    settings: dict[str, Any] = {}
    warnings = [
        f"sheet {sheet.name!r} is not read; products, crews and shifts belong in Settings, changeovers in Stations."
        for sheet in roles.get("Misplaced", ())
    ]
    for sheet in roles.get("Settings", ()):
        settings = _with_settings(sheet, settings, warnings)
    if products := [product["name"] for product in settings.get("products", ())]:
        layout = replace(layout, further=partial(product_meaning, products))
    buffer_sheet = _table_among(roles.get("Buffers", []), BUFFER_TABLE, warnings)
    upgrade_sheet = _table_among(roles.get("Upgrades", []), UPGRADE_TABLE, warnings)

    with checked_table(locate_among(roles[None], layout), layout) as table:
        stations = read_stations(table, mttr, settings, has_buffers=buffer_sheet is not None)
    machines = [
        machine if machine.name else replace(machine, name=f"M{n}")
        for n, (_, machine) in enumerate(stations.machines, 1)
    ]
    places: Places = [("machine", machine.name, table, row) for (row, _), machine in zip(stations.machines, machines)]
    names = [machine.name for machine in machines]
    buffers = [(table, row, buffer) for row, buffer in stations.buffers]
    if buffer_sheet:
        with checked_table(buffer_sheet, BUFFER_TABLE) as listed:
            context = Context(stations.time_unit, "time_unit" in settings, settings.get("model", "deterministic"))
            in_rows = {(buffer.source, buffer.target): n for n, (_, buffer) in enumerate(stations.buffers)}
            for row, buffer in read_buffers(listed, names, context):
                if (earlier := in_rows.pop((buffer.source, buffer.target), None)) is None:
                    buffers.append((listed, row, buffer))
                    continue
                with listed.faults.at(row.place):
                    buffers[earlier] = listed, row, _merged(buffers[earlier][2], buffer)
        warnings += _warnings_of(listed)
    places += [("buffer", buffer.name or f"B{n}", at, row) for n, (at, row, buffer) in enumerate(buffers, 1)]
    if upgrade_sheet:
        with checked_table(upgrade_sheet, UPGRADE_TABLE) as offered:
            times = [key for key, column in table.columns.items() if column.meaning.field.kind == "time"]
            mixed = any(unit not in ("", stations.time_unit) for key in times for unit in table.units.get(key, ()))
            offers = read_upgrades(offered, [place[1] for place in places], stations.time_unit, mixed=mixed)
        settings["upgrades"] = [offer for _, offer in offers]
        places += [("upgrade", offer["name"], offered, row) for row, offer in offers]
        warnings += _warnings_of(offered)
    settings["time_unit"] = stations.time_unit
    try:
        line = Line(machines, [buffer for *_, buffer in buffers], **settings)
    except InputError as error:
        raise InputError(*(_in_its_row(fault, places) for fault in error.faults)) from None
    return line, table, [*table.warnings, *abridged(warnings, MAX_WARNINGS, "warnings")]


def _with_settings(sheet: Sheet, settings: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    """A sheet with a name such as "Parameters" may be the plant's own, and is passed over if it does not fit."""
    extended = copy.deepcopy(settings)
    try:
        with faults_in(f"sheet {sheet.name!r}"):
            read_settings(sheet, extended, warnings)
    except InputError as error:
        if "settings" in words(sheet.name or ""):
            raise
        warnings.append(f"{error.faults[0]} The sheet was left out; put # before its name if it is not for bufopt.")
        return settings
    return extended


def _merged(in_row: Buffer, listed: Buffer) -> Buffer:
    """One buffer that both a station's row and the sheet Buffers describe."""
    first, second = in_row.to_dict(), listed.to_dict()
    for key in first.keys() & second.keys():
        if first[key] != second[key]:
            raise InputError(f"{key} is {second[key]}, but the row of {in_row.source} gives {first[key]}; keep one.")
    return buffer_of(first | second)


def _by_role(sheets: list[Sheet], layout: Layout, chosen: str | None) -> dict[str | None, list[Sheet]]:
    """Those that may hold the stations come under None, whatever they are called."""
    roles: dict[str | None, list[Sheet]] = {}
    for sheet in sheets:
        role = role_of(sheet.name)
        if chosen is not None and (sheet.name or "").casefold().strip() == chosen.casefold().strip():
            roles[None] = [sheet]
        elif role or chosen is None:
            roles.setdefault(role, []).append(sheet)
    if (
        chosen is None
        and len(roles.get(None, ())) < len(sheets)
        and not any(_has_figures(sheet) and holds_table(sheet, layout) for sheet in roles.get(None, ()))
    ):
        for group in list(roles.values()):
            for sheet in [each for each in group if role_of(each.name) and _holds_stations(each, layout)]:
                group.remove(sheet)
                roles.setdefault(None, []).append(sheet)
    if not roles.get(None):
        return {None: sheets or [Sheet([])]}
    return roles


def _holds_stations(sheet: Sheet, layout: Layout) -> bool:
    return holds_table(sheet, layout) and not holds_table(sheet, UPGRADE_TABLE)


def _has_figures(sheet: Sheet) -> bool:
    return any(is_numeric(cell) for row in sheet.rows for cell in row)


def _table_among(sheets: list[Sheet], layout: Layout, warnings: list[str]) -> Located | None:
    """The table in these sheets, if it has any rows."""
    tables = []
    for sheet in sheets:
        if holds_table(sheet, layout):
            with faults_in(f"sheet {sheet.name!r}"):
                located = locate_among([sheet], layout)
            if any(cell != "" for row in sheet.rows[located.first :] for cell in row):
                tables.append(located)
        elif any(map(any, sheet.rows)):
            warnings.append(f"sheet {sheet.name!r} is not read, since it lacks headers such as: {layout.example}.")
    if len(tables) > 1:
        names = ", ".join(repr(table.sheet.name) for table in tables)
        raise InputError(f"the sheets {names} each hold a {layout.name}; put # before the name of all but one.")
    return tables[0] if tables else None


def _warnings_of(table: Table) -> list[str]:
    unread = [
        f"the column {header!r} is not understood, and was left out; if it is a note, put # before its header."
        for header in table.ignored.values()
        if not header.lower().startswith(("#", "note", "comment", "remark", "description"))
    ]
    return [placed(f"sheet {table.sheet.name!r}", warning) for warning in (*table.warnings, *unread)]


def _in_its_row(fault: str, places: Places) -> str:
    """A fault of the whole line, with the sheet and row of what it begins with."""
    for kind, name, table, row in places:
        head, _, rest = fault.partition(": ")
        if head == f"{kind} {name}" or (head.startswith(f"{kind} ") and head.endswith(f" ({name})")):
            text = f"row {row.number} ({name}): {rest}" if kind != "buffer" else f"{row.place}: {fault}"
            return placed(f"sheet {table.sheet.name!r}", text) if table.sheet.name else text
    return fault
