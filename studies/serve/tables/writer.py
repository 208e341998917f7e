"""Which cell of the user's tables gets a value of a changed line, and in which unit."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import timedelta
from itertools import zip_longest
from typing import Any

from evaluator import InputError, Line
from evaluator.line import SECONDS, Entry, Fault, Place, drain_rates, packs_in, without_options
from studies.files import Sheet, sheets_of
from studies.files.formats.cells import Cell, Labelled, as_text, unquoted
from studies.files.formats.units import METRES
from studies.files.line.callers import OWN_BUFFER_COLUMNS
from studies.files.line.grids import header_of
from studies.files.line.settings import named_entry
from studies.files.line.sheets import STATIONS
from studies.files.line.station_columns import (
    BUFFER_COLUMNS,
    FAILURE_COLUMNS,
    PACE_COLUMNS,
    STATION_TABLE,
    STOP_COLUMNS,
)
from studies.files.table.columns import Column
from studies.report.matching import buffer_origins, station_origins
from studies.serve.differences import is_measurement
from studies.serve.tables.columns import Columns, columns_of
from studies.serve.tables.draft import Draft
from studies.serve.tables.grid import Grid

#: A sheet's name and the id of one of its rows.
RowAddress = tuple[str, str]
#: The values in one of a station's rows, by the key of their column.
Record = dict[str, Any]

_OF_BUFFERS = (*BUFFER_COLUMNS, "buffer_before", "next_station")
#: The columns that a station has a row each for, and those that say the same in another way.
_REPEATED = {("mtbf", "mttr"): (*FAILURE_COLUMNS, "oee", "stops"), (*STOP_COLUMNS, "first_stop"): ()}
_OTHER_SPELLINGS = {
    "cycle_time": ("rate", "machine_time"),
    "scrap_rate": ("yield",),
    "cycle_cv": ("cycle_sd",),
    "repair_cv": ("repair_sd",),
}
_CALLER_HEADER = ("name", "quantity", "at")


class Writer:
    """Edits a draft's sheets by what the reader has found in them. Rows are known by id, since positions shift."""

    def __init__(self, draft: Draft) -> None:
        assert draft.reading
        self._draft, self._old, self._cells = draft, draft.reading.line, draft.reading.cells
        self._stations = draft.reading.sheet or STATIONS
        self._grids = {grid.name: grid for grid in draft.grids}
        self._roles = {grid.name: draft.role(grid) for grid in draft.grids}
        #: By name, the first row of each station of the new line.
        self._first_rows: dict[str, RowAddress] = {}

    @property
    def grids(self) -> tuple[Grid, ...]:
        return tuple(self._grids.values())

    def write(self, line: Line, *, list_buffers: bool) -> tuple[Grid, ...]:
        """With `list_buffers`, all buffers move from the stations' rows to a sheet of their own."""
        old, new = ({sheet.name: sheet for sheet in sheets_of(without_options(each))} for each in (self._old, line))
        self._write_stations(line, _records(old.pop(STATIONS), self._old), _records(new.pop(STATIONS), line))
        self._write_callers("customer", "Customers", self._old.customers, line.customers)
        self._write_callers("supplier", "Suppliers", self._old.suppliers, line.suppliers)
        if list_buffers:
            self._list_buffers(line)
        else:
            self._write_buffers(line)
        self._write_settings(*(sheets.pop("Settings", Sheet([])) for sheets in (old, new)))
        return self.grids

    # Stations

    def _write_stations(self, line: Line, old: list[list[Record]], new: list[list[Record]]) -> None:
        origins = station_origins(line, self._old)
        rows_by_origin = [self.rows_of(Entry("machine", each.name), self._stations) for each in self._old.machines]
        above: RowAddress | None = None
        for machine, origin, records in zip(line.machines, origins, new):
            rows = [self._insert_row(self._stations, above)] if origin is None else rows_by_origin[origin]
            self._write_station(rows, [{}] if origin is None else old[origin], records)
            self._first_rows[machine.name], above = rows[0], rows[-1]
        self.delete_rows([row for origin, rows in enumerate(rows_by_origin) if origin not in origins for row in rows])

    def _write_station(self, rows: list[RowAddress], old: list[Record], new: list[Record]) -> None:
        """`rows` grows if the station has gained a failure mode or a planned stop."""
        repeated = [key for keys in _REPEATED for key in keys]
        for key in dict.fromkeys((*new[0], *old[0])):
            if key not in (*repeated, *_OF_BUFFERS) and not is_measurement(key) and new[0].get(key) != old[0].get(key):
                spellings = (key, *_OTHER_SPELLINGS.get(key, ()))
                for row in self._holding(rows, spellings) or rows[:1]:
                    self._clear(row, spellings[1:])
                    self.set_cell(row, key, new[0].get(key))
        for keys, spellings in _REPEATED.items():
            before, after = ([each for each in records if each.get(keys[0])] for records in (old, new))
            holding = self._holding(rows, (*keys, *spellings))
            # Machines in parallel have a row each, and all have the same figures.
            if len(before) <= 1 and len(after) <= 1:
                holding = holding or (self._holding(rows, PACE_COLUMNS) if after else [])
                before, after = before * max(len(holding), 1), after * max(len(holding), 1)
            free = [row for row in rows if row not in holding]
            for row, was, now in zip_longest(holding, before, after):
                if [(was or {}).get(key) for key in keys] != [(now or {}).get(key) for key in keys]:
                    if row is None and not free:
                        free.append(self._insert_row(self._stations, rows[-1]))
                        self.set_cell(free[0], "station", new[0]["station"])
                        rows.append(free[0])
                    self._write_entry(row or free.pop(0), keys, spellings, was or {}, now or {})

    def _write_entry(
        self, row: RowAddress, keys: Collection[str], spellings: Collection[str], old: Record, new: Record
    ) -> None:
        """One failure mode or planned stop."""
        self._clear(row, [key for key in spellings if key not in keys])
        for key in keys:
            if new.get(key) != old.get(key) or not self._holding([row], [key]):
                self.set_cell(row, key, new.get(key))

    # Buffers

    def set_on_buffer(self, buffer: int, key: str, value: Any) -> None:
        entry = Entry("buffer", self._old.buffers[buffer].name)
        if key == "capacity" and value is not None:
            key, value = self._size_as_written(buffer, value, {place.key for place in self._cells[entry]})
        places = [place for place in self._cells[entry] if place.key == key]
        for row in dict.fromkeys(map(self._address, places)) or self.rows_of(entry)[:1]:
            self._set_buffer_key(row, key, value)

    def _size_as_written(self, position: int, parts: float, stated: set[str | None]) -> tuple[str, float]:
        """The key and the value for a capacity, in a table that may give it in metres, as a cover or in packs."""
        buffer, pack = self._old.buffers[position], packs_in(self._old, position)
        # Only a buffer that was read in packs has its sizes in steps of whole packs.
        pack = pack if all(size % pack == 0 for size in buffer.sizes or [buffer.step or 1]) else 1
        parts = round(parts / pack) * pack if pack > 1 else parts
        if "length" in stated and "capacity" not in stated:
            return "length", round(parts * buffer.footprint, 9)
        if "cover" in stated and "capacity" not in stated:
            return "cover", parts / drain_rates(self._old)[position]
        return "capacity", parts / pack

    def _set_buffer_key(self, row: RowAddress, key: str, value: Any) -> None:
        column = next((column for column, own in BUFFER_COLUMNS.items() if own == key), key)
        if row[0] == self._stations:
            is_before = key == "capacity" and "buffer_before" in self._columns(row[0])
            column = "buffer_before" if is_before else "next_station" if key == "to" else column
        self.set_cell(row, column, value)

    def _write_buffers(self, line: Line) -> None:
        origins = buffer_origins(line, self._old)
        rows_by_origin = [self.rows_of(Entry("buffer", buffer.name)) for buffer in self._old.buffers]
        listed = any(self._roles[row[0]] == "Buffers" for rows in rows_by_origin for row in rows)
        for rows in (rows for origin, rows in enumerate(rows_by_origin) if origin not in origins):
            self._remove_buffer(rows)
        for position, origin in enumerate(origins):
            new = _buffer_keys(line, position)
            if origin is not None:
                old = _buffer_keys(self._old, origin)
                stated = {place.key for place in self._cells[Entry("buffer", self._old.buffers[origin].name)]}
                for key in dict.fromkeys((*new, *old)):
                    if new.get(key) != old.get(key) and (key in stated or key not in ("from", "to")):
                        self.set_on_buffer(origin, key, new.get(key))
            elif line.shape != "network" and not listed:
                row = self._first_rows[new["to" if "buffer_before" in self._columns(self._stations) else "from"]]
                for key in new.keys() - {"from", *(() if "next_station" in self._columns(row[0]) else ("to",))}:
                    self._set_buffer_key(row, key, new[key])
            else:
                self._append_buffer(new)

    def _list_buffers(self, line: Line) -> None:
        for buffer in self._old.buffers:
            self._remove_buffer(self.rows_of(Entry("buffer", buffer.name)))
        grid = self._grids[self._stations]
        for row_id in grid.row_ids[self._table(grid.name).first :]:
            self._clear((grid.name, row_id), _OF_BUFFERS)
        for position, buffer in enumerate(line.buffers):
            named = {} if buffer.name == f"B{position + 1}" else {"name": buffer.name}
            self._append_buffer(_buffer_keys(line, position) | named)

    def _remove_buffer(self, rows: list[RowAddress]) -> None:
        """The row of a station or a customer stays, without the buffer's cells."""
        self.delete_rows([row for row in rows if self._roles[row[0]] == "Buffers"])
        for row in rows:
            self._clear(row, _OF_BUFFERS if row[0] == self._stations else (*OWN_BUFFER_COLUMNS, "station"))

    def _append_buffer(self, keys: Record) -> None:
        row = self.append_row("Buffers", ("from", "to", "capacity"))
        for key, value in keys.items():
            self._set_buffer_key(row, key, value)

    # Other sheets

    def _write_settings(self, old: Sheet, new: Sheet) -> None:
        before, after = ({str(label): value for label, value in sheet.rows[1:]} for sheet in (old, new))
        for label in dict.fromkeys((*after, *before)):
            if before.get(label) == after.get(label) or is_measurement(label):
                continue
            key = ".".join(named_entry(label) or [label])
            if places := [place for place in self._cells.get(None, ()) if place.key == key]:
                sheet, row_id = self._address(places[0])
                grid = self._grids[sheet]
                at = grid.row_ids.index(row_id), places[0].column or 0
                self._grids[sheet] = grid.with_cells({at: after.get(label, "")})
            elif label in after:
                sheet = self._sheet_for("Settings", ("setting", "value"))
                self._grids[sheet] = self._grids[sheet].with_setting(label, after[label])

    def _write_callers(self, kind: str, role: str, old: Sequence[Any], new: Sequence[Any]) -> None:
        before, after = ({caller.name: caller.to_dict() for caller in callers} for callers in (old, new))
        for name in before.keys() - after.keys():
            self.delete_rows(self.rows_of(Entry(kind, name)))
        for name, keys in after.items():
            was = before.get(name, {})
            rows = self.rows_of(Entry(kind, name)) or [self.append_row(role, _CALLER_HEADER)]
            for key in dict.fromkeys((*keys, *was)):
                if keys.get(key) != was.get(key):
                    self.set_cell(rows[0], key, keys.get(key))

    def append_row(self, role: str, header: Iterable[str]) -> RowAddress:
        return self._insert_row(self._sheet_for(role, header), None, at_end=True)

    def _sheet_for(self, role: str, header: Iterable[str]) -> str:
        """The name of the sheet that has this role. If there is none, it is added after that of the stations."""
        if name := next((name for name, own in self._roles.items() if own == role), None):
            return name
        grids = list(self._grids.values())
        grids.insert(list(self._grids).index(self._stations) + 1, Grid.of(Sheet([list(header)], role)))
        self._grids, self._roles[role] = {grid.name: grid for grid in grids}, role
        return role

    # Rows and cells

    def rows_of(self, entry: Entry, sheet: str | None = None) -> list[RowAddress]:
        places = sorted(self._cells.get(entry, ()), key=lambda place: (place.sheet == self._stations, place.row))
        return list(dict.fromkeys(self._address(place) for place in places if sheet in (None, place.sheet)))

    def delete_rows(self, rows: Iterable[RowAddress]) -> None:
        for sheet, row_id in rows:
            grid = self._grids[sheet]
            self._grids[sheet] = grid.without_rows([n for n, own in enumerate(grid.row_ids) if own == row_id])

    def _address(self, place: Place) -> RowAddress:
        assert place.sheet and place.row
        return place.sheet, self._draft.grid(place.sheet).row_ids[place.row - 1]

    def _insert_row(self, sheet: str, above: RowAddress | None, *, at_end: bool = False) -> RowAddress:
        grid = self._grids[sheet]
        position = grid.height if at_end else grid.row_ids.index(above[1]) + 1 if above else self._table(sheet).first
        self._grids[sheet] = grid = grid.with_rows(position, [()])
        return sheet, grid.row_ids[position]

    def _table(self, sheet: str) -> Columns:
        products = tuple(product.name for product in self._old.products)
        return columns_of(self._grids[sheet], self._roles[sheet], self._draft.options.columns, products)

    def _columns(self, sheet: str) -> dict[str, Column]:
        return dict(self._table(sheet).read)

    def _holding(self, rows: list[RowAddress], keys: Iterable[str]) -> list[RowAddress]:
        """The rows of the stations' sheet that have a value in any of these columns."""
        grid, columns = self._grids[self._stations], self._columns(self._stations)
        ids = [grid.column_ids[columns[key].position] for key in keys if key in columns]
        return [row for row in rows if any((row[1], column_id) in grid.filled for column_id in ids)]

    def _clear(self, row: RowAddress, keys: Iterable[str]) -> None:
        for key in keys:
            self.set_cell(row, key, None)

    def set_cell(self, row: RowAddress, key: str, value: Any) -> None:
        """A time is in the line's unit, and a share is a fraction. The column is added if the sheet lacks it."""
        sheet, row_id = row
        if row_id not in self._grids[sheet].row_ids or (value is None and key not in self._columns(sheet)):
            return
        if key not in self._columns(sheet):
            header = _header_for(key, self._old.time_unit, self._roles[sheet])
            self._grids[sheet] = self._grids[sheet].with_column(self._table(sheet).header, header)
        if (column := self._columns(sheet).get(key)) is None:
            raise InputError(Fault(f"the sheet {sheet!r} cannot hold {key}", "add such a column", key=key))
        grid = self._grids[sheet]
        at = grid.row_ids.index(row_id), column.position
        self._grids[sheet] = grid.with_cells({at: _cell(value, column, grid.cell(*at), self._old.time_unit)})


def _records(sheet: Sheet, line: Line) -> list[list[Record]]:
    """For each station, its rows in bufopt's own table."""
    columns = columns_of(Grid.of(sheet), STATIONS, (), tuple(product.name for product in line.products)).read
    stations: dict[str, list[Record]] = defaultdict(list)
    for row in sheet.rows[1:]:
        record = {key: row[column.position] for key, column in columns.items() if row[column.position] != ""}
        stations[unquoted(as_text(row[0]))].append(record)
    return [stations[machine.name] for machine in line.machines]


def _buffer_keys(line: Line, position: int) -> Record:
    ends = dict(zip(("from", "to"), (line.nodes[end].name for end in line.links[position])))
    return ends | {key: value for key, value in line.buffers[position].to_dict().items() if key != "name"}


def _header_for(key: str, time_unit: str | None, role: str | None) -> str:
    if key == "every" or " " in key:
        return f"{key} [{time_unit}]" if time_unit else key
    if all(field.key != key for field in STATION_TABLE.fields):
        return key
    header = header_of(key, time_unit, BUFFER_COLUMNS.get(key) if role == "Buffers" else None)
    return f"{key} [%]" if key == "share" else header.replace("[fraction]", "[%]")


def _cell(value: Any, column: Column, old: Cell, time_unit: str | None) -> Cell:
    """A value in the column's unit if that loses no digit, and else with its own."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    kind, unit = column.meaning.field.kind, column.meaning.unit
    if kind == "share":
        percentage = round(100 * value, 12)
        return {"%": percentage, "fraction": float(value)}.get(unit.label, Labelled(percentage, "", "%"))
    if kind == "length":
        return round(value / METRES.get(unit.label, 1), 9) if unit.label else f"{value:.15g} m"
    if kind not in ("time", "rate", "cost") or time_unit is None:
        return float(value)
    if kind == "time" and (isinstance(old, timedelta) or ":" in unit.label):
        return timedelta(seconds=value * SECONDS[time_unit])
    convert: Callable[[float, float], float] = (lambda x, by: x * by) if kind == "time" else (lambda x, by: x / by)
    plain_unit = unit.time in SECONDS and unit.length == 1
    if (
        unit.time
        and plain_unit
        and round(converted := convert(value, SECONDS[time_unit] / SECONDS[unit.time]), 6) == round(converted, 12)
    ):
        return round(converted, 6)
    return f"{value:.15g}{' ' if kind == 'time' else '/'}{time_unit}"
