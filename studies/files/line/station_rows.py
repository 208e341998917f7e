"""The shape of a station table: the columns that it needs, and which rows belong to which station."""

import re

from evaluator import InputError
from studies.files.formats.cells import as_text, is_blank, is_numeric, name_key, quoted
from studies.files.formats.units import is_time_unit, words
from studies.files.line.parallel_rows import is_another_machine, machine_name
from studies.files.line.station_columns import BUFFER_COLUMNS, OPTIONAL_COLUMNS, REPEATED_COLUMNS
from studies.files.line.unused import loss_in
from studies.files.table.rows import Row, Table

#: Headers that name a station where nothing else does, but beside a name may describe its failure modes.
_LABELS = (("id",), ("name",), ("description",))
_MTBF, _MTTR = ("mtbf", "failure_rate"), ("mttr", "repair_rate")
#: Columns that only say in another way what those of each value do.
_DERIVED = {"rate": {"cycle_time"}, "order": set()} | {
    key: {"mtbf", "mttr"} for key in ("availability", "failure_rate", "repair_rate")
}
#: Words which show that a column is about something else than the field that its header also names.
_ASIDES = {"id", "code", "target", "goal", "cost", "price", "loss", "date", "year", "deviation", "dev", "utilization"}
_FAILURE_WORD = re.compile(
    r"fail|repair|down|uptime|breakdown|stop|fault|stor|ausfall|lauf|halt|repar|panne|arret|falla|falha|averia|parad"
)
_NOTE = re.compile(r"^[#*(]|^//|: |(\S+ ){3}")
_BUFFER_NAME = re.compile(r"[bp]uffer|fifo|queue|^b\d+$", re.IGNORECASE)


def settle_oee(table: Table, *, assumes_mttr: bool) -> None:
    """OEE stands in for the availability where a repair time is known and nothing else says how often one is due."""
    column = table.columns.get("oee")
    table.set_aside("oee")
    has = table.columns.keys()
    if column and has.isdisjoint((*_MTBF, "availability")) and (assumes_mttr or not has.isdisjoint(_MTTR)):
        table.read_as("availability", column)
        table.warnings.append(
            f"{column.header!r} was taken as the availability, so all its losses count as failures; if it includes "
            "starving and blocking, or the cycle times include slow running, the throughput comes out too low."
        )


def column_faults(table: Table, *, assumes_mttr: bool, model: str, has_buffers: bool) -> list[str]:
    """What keeps the columns from describing a line."""
    has, faults = table.columns.keys(), []
    ignored = table.not_understood()
    if model != "synchronous" and not any(key.split()[0] in ("cycle_time", "rate") for key in has):
        faults.append(f"no column gives the cycle time; add 'cycle_time [s]' or 'rate [parts/h]'.{ignored}")
    if "station" not in has and table.ignored:
        faults.append(f"no column names the stations; give one the header 'station'.{ignored}")
    mtbf, mttr, availability = (not has.isdisjoint(keys) for keys in (_MTBF, _MTTR, ("availability",)))
    known = sum((mtbf, mttr, availability))
    if known == 1 and not mttr:
        if not assumes_mttr:
            faults.append(
                "no column gives mttr; failures need mtbf (or availability) and mttr, so add it, or assume one for "
                f"all stations, as in --mttr 5min.{ignored}"
            )
    elif known == 1 or (not known and _may_hide_failures(table)):
        missing = "mtbf" if mttr else "mtbf and mttr"
        faults.append(f"no column gives {missing}; failures need mtbf (or availability) and mttr.{ignored}")
    elif not known:
        table.warnings.append(
            f"no column gives mtbf and mttr, so no station fails until `bufopt fit` or you add them.{ignored}"
        )
    if has.isdisjoint(("buffer", "buffer_before")) and ignored and not has_buffers:
        table.warnings.append(f"no column gives today's buffers; if one has them, call it 'buffer'.{ignored}")
    if {"buffer", "buffer_before"} <= has:
        faults.append("it has buffers both before and after the stations; keep one of the two columns.")
    if header := next((c.header for c in table.columns.values() if re.search(r"(?i)^buffer\W*[(\[]min", c.header)), ""):
        faults.append(f"{header!r} may be in minutes or a minimum; give places, under 'buffer' or 'buffer_min'.")
    return faults


def header_faults(table: Table) -> list[str]:
    """The columns that were probably meant to be read. One that the line does not need is passed over."""
    faults = []
    for key, header, kind, message in table.doubted:
        spare = key in _DERIVED and _DERIVED[key] <= table.columns.keys()
        aside = key == "oee" or loss_in(header) or not _ASIDES.isdisjoint(words(header))
        if key in OPTIONAL_COLUMNS:
            if kind == "slip" or (kind == "twice" and not loss_in(header)):
                table.warnings.append(message)
            continue
        if kind == "longer" and (spare or aside):
            continue
        if kind == "twice" and key in ("station", "oee"):
            continue
        faults.append(message)
    return faults


def _may_hide_failures(table: Table) -> bool:
    """Whether times that were not understood look like failure figures."""
    headers = [words(header) for header in table.ignored.values() if not header.startswith("#")]
    times = [given for given in headers if any(map(is_time_unit, given[1:])) and "planned" not in given]
    return any(_FAILURE_WORD.match(word) for given in times for word in given)


def group_rows(table: Table) -> list[list[Row]]:
    """The rows of each machine, in the order of the table. Notes are dropped from `table.rows`."""
    _drop_notes(table)
    if not table.rows:
        raise InputError("the table has no stations; add a row for each below the header.")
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
            table.doubt(row, "the row is hidden, but was read; delete it to leave it out.")
    # Where the last station has no buffer, people write "end" or "shipping".
    if "order" not in table.columns and not is_numeric(current[0].cells.get("buffer", "")):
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
    return bool(keys & REPEATED_COLUMNS) and not any(
        key.split()[0] in ("station", "cycle_time", "rate") for key in keys
    )


def _check_same_station(table: Table, row: Row, earlier: list[Row], *, adjacent: bool) -> None:
    """Two stations of one name, or two machines of one station, must not pass for failure modes."""
    first = earlier[0]
    if not row.cells.keys() - {"station", *REPEATED_COLUMNS}:
        return
    others = [c for c in table.outranked if c.meaning.field.key == "station" and words(c.header) not in _LABELS]
    machines = [{table.cell_at(each, c.position) for each in (first, row)} - {""} for c in others]
    if not adjacent or any(len(names) > 1 for names in machines) or row.cells.keys().isdisjoint(REPEATED_COLUMNS):
        table.faults.add(
            f"{row.place}: row {first.number} has the same name; give each station its own name, put the rows of its "
            "failure modes together, and give parallel machines one row and a 'count' column."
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
            table.warnings.append(f"row {row.number}: {quoted(text)} was taken for a note and left out.")
        else:
            kept.append(row)
    table.rows = kept
