"""Columns that a plant's table may have for its own ends, such as "shifts" with a 2 in it, or "priority"."""

import re
from typing import Any

from evaluator import InputError
from evaluator.line import Schedule
from studies.files.formats.cells import as_text, name_key, parse_flag, unquoted
from studies.files.line.figures import ODD_SCRAP, tidy_schedule
from studies.files.line.station_columns import COLUMN_KEYS, OPTIONAL_COLUMNS, STOP_COLUMNS
from studies.files.line.unused import NOTHING_LOST
from studies.files.table.rows import Table

_END = re.compile(
    r"\W*(end|end of line|exit|out|shipping|customer|warehouse|store|finished goods|ende|versand|fin|fim)\W*"
)


def is_end(text: str) -> bool:
    """Whether a next station says that parts leave the line."""
    return bool(_END.fullmatch(text.casefold()))


def set_aside_unusable(table: Table, settings: dict[str, Any], *, alone: bool) -> None:
    """Warn of each such column that cannot apply to this line, and leave it out.

    In a table that stands `alone`, this includes those that cannot be read. Beside other sheets that is a fault.
    """
    # What an earlier column leaves out bears on the later ones.
    first = ("next_station", "assembly", *STOP_COLUMNS)
    for key in (*first, *OPTIONAL_COLUMNS):
        if key not in table.columns:
            continue
        header = table.columns[key].header
        cells = [as_text(row.cells[key]).lower() for row in table.rows if key in row.cells]
        if not cells:
            if key == "next_station":
                del table.columns[key]
        elif reason := _lacks(table, key, settings, alone=alone) or (alone and _unreadable(table, key)):
            table.set_aside(key)
            if not all(re.fullmatch(NOTHING_LOST, cell) for cell in cells):
                table.warnings.append(f"the column {header!r} is not used: {reason}, or put # before its header.")
            table.explained.add(header)


def _lacks(table: Table, key: str, settings: dict[str, Any], *, alone: bool) -> str | None:
    has = table.columns.keys()
    if key == "changeover" and "products" not in settings:
        return "changeovers need products, so give each one's lot in a sheet Settings, as in 'lot A' and 120"
    if key in STOP_COLUMNS and not has >= set(STOP_COLUMNS):
        return "a planned stop needs both 'stop_every [cycles]' and 'planned_stop [min]', so add the other"
    if not alone:
        return None
    if key == "crew":
        return "a crew needs a size, so give it in a sheet Settings, as in 'crew Mechanics' and 2"
    if key.endswith("pallets"):
        return "pallets need a return track, so give it in a sheet Buffers"
    if key in ("share", "priority", "quantity", "assembly", "disassembly", "scrap_exit") and "next_station" not in has:
        return "it applies where routes meet or part, so add a column 'next station' or a sheet Buffers"
    if key == "quantity" and "assembly" not in has:
        return "a quantity is what an assembly takes, so mark that station in a column 'assembly'"
    return None


def _unreadable(table: Table, key: str) -> str | None:
    rows = [row for row in table.rows if key in row.cells]
    if key == "next_station":
        names = {name_key(unquoted(row.station)) for row in table.rows}
        named = any(name_key(unquoted(as_text(row.cells[key]))) in names for row in rows)
        return None if named else "it names none of the stations, so write their names"
    kind = table.columns[key].meaning.field.kind
    timed = any(column.meaning.unit.time for column in table.columns.values()) or any(
        not isinstance(cell := row.cells.get("cycle_time", 0.0), float) and re.search("[a-z:]", as_text(cell))
        for row in table.rows
    )
    for row in rows:
        text = unquoted(tidy_schedule(as_text(row.cells[key])))
        try:
            if key in ("shifts", "days"):
                if not timed:
                    return "the table's times have no units, so add them to their headers"
                Schedule.parse(*((text, None) if key == "shifts" else (None, text)))
            elif kind != "text":
                amount, unit = table.parsed(row, key)
                if kind == "time" and timed and not unit.time:
                    return "it has no unit, so add that to its header"
                if key == "scrap_rate" and amount >= ODD_SCRAP and not unit.label:
                    return "it may be a percentage or count parts, so add [%] or [fraction] to its header"
            elif COLUMN_KEYS[key].kind == "flag" and parse_flag(row.cells[key]) is None:
                raise InputError("write yes or no")
        except InputError as error:
            return f"{row.place} has {text[:60]!r}; {str(error).rpartition('; ')[2].rstrip('.')}"
    return None
