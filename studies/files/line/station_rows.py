"""Which rows of a station table belong to which machine."""

import re

from evaluator import InputError
from evaluator.line import Fault, Place
from studies.files.formats.cells import as_text, is_blank, is_numeric, name_key, quoted
from studies.files.formats.units import words
from studies.files.line.figures import UNLIMITED
from studies.files.line.parallel_rows import is_another_machine, machine_name
from studies.files.line.station_columns import BUFFER_COLUMNS, REPEATED_COLUMNS, is_pace
from studies.files.table.rows import Row, Table

#: Headers that name a station where nothing else does, but beside a name may describe its failure modes.
_LABELS = (("id",), ("name",), ("description",))
_NOTE = re.compile(r"^[#*(]|^//|: |(\S+ ){3}")
_BUFFER_NAME = re.compile(r"[bp]uffer|fifo|queue|^b\d+$", re.IGNORECASE)


def group_rows(table: Table) -> list[list[Row]]:
    """The rows of each machine, in the order of the table. Notes are dropped from `table.rows`."""
    _drop_notes(table)
    if not table.rows:
        raise InputError(Fault("the table has no stations", "add a row for each below the header", code="missing"))
    groups: dict[tuple[str, str] | int, list[Row]] = {}
    current: list[Row] = []
    for row in table.rows:
        if current and _is_buffer(row):
            row.cells.setdefault("buffer_name", row.station)
            rows = current
        elif current and _is_further_mode(row) and machine_name(table, row) in ("", machine_name(table, current[0])):
            rows = current
        else:
            rows = _rows_of_machine(table, row, current, groups)
            if "station" in table.columns and (not row.station or re.match(r"#\D", row.station)):
                table.fault(row, "station", "give the station's name, or delete the row")
            if rows:
                _check_same_station(table, row, rows, adjacent=rows is current)
        if rows:
            row.cells["station"] = rows[0].station
        rows.append(row)
        current = rows
        if row.number in table.sheet.hidden_rows:
            table.doubt(row, "the row is hidden, but was read", "delete it to leave it out")
    # Where the last station has no buffer, people write "end" or "shipping".
    size = current[0].cells.get("buffer", "")
    if "order" not in table.columns and not is_numeric(size) and not UNLIMITED.fullmatch(as_text(size)):
        current[0].cells.pop("buffer", None)
    return list(groups.values())


def _rows_of_machine(
    table: Table, row: Row, above: list[Row], groups: dict[tuple[str, str] | int, list[Row]]
) -> list[Row]:
    """The rows so far of the machine that `row` describes. A blank name may stand for that of the rows `above`."""
    machine = name_key(machine_name(table, row))
    if above and machine and not row.station:
        row.cells["station"] = above[0].station
    elif above and row.station and not machine and name_key(row.station) == name_key(above[0].station):
        return groups.setdefault(row.number, []) if is_another_machine(table, above[0], row) else above
    return groups.setdefault((name_key(row.station), machine) if row.station else row.number, [])


def _is_buffer(row: Row) -> bool:
    """A buffer may have a row of its own between two stations."""
    only_buffer = "buffer" in row.cells and row.cells.keys() <= {"station", *BUFFER_COLUMNS}
    return only_buffer and bool(_BUFFER_NAME.search(row.station))


def _is_further_mode(row: Row) -> bool:
    keys = row.cells.keys()
    return bool(keys & REPEATED_COLUMNS) and "station" not in keys and not any(map(is_pace, keys))


def _check_same_station(table: Table, row: Row, earlier: list[Row], *, adjacent: bool) -> None:
    """Two stations of one name, or two machines of one station, must not pass for failure modes."""
    first = earlier[0]
    if not row.cells.keys() - {"station", *REPEATED_COLUMNS}:
        return
    others = [c for c in table.outranked if c.meaning.field.key == "station" and words(c.header) not in _LABELS]
    machines = [{table.cell_at(each, c.position) for each in (first, row)} - {""} for c in others]
    if not adjacent or any(len(names) > 1 for names in machines) or row.cells.keys().isdisjoint(REPEATED_COLUMNS):
        table.faults.add(
            f"row {first.number} has the same name",
            "give each station its own name, put the rows of its failure modes together, and give parallel "
            "machines one row and a 'count' column",
            code="conflict",
            place=row.place,
            key="station",
        )


def _drop_notes(table: Table) -> None:
    """Leave out comments, and words below the table. Any other row without figures is a station that lacks them."""
    figures = {key for key, column in table.columns.items() if column.meaning.field.kind != "text"}
    last = max(
        (row.number for row in table.rows if any(is_numeric(row.cells.get(key, "")) for key in figures)), default=0
    )
    kept, below = [], False
    for row in table.rows:
        text = as_text(next(iter(row.cells.values())))
        if row.number > last > 0:
            below |= all(map(is_blank, table.sheet.rows[row.number - 2])) or bool(_NOTE.search(text))
        if (below and len(row.cells) <= 2) or (len(row.cells) == 1 and text.startswith(("# ", "//"))):
            table.warn(f"{quoted(text)} was taken for a note and left out.", code="unread", place=Place(row=row.number))
        else:
            kept.append(row)
    table.rows = kept
