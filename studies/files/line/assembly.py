"""From the sheets of a workbook, or from a single table, to a line."""

import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from evaluator import InputError, Line, Machine
from evaluator.line import Entry, Fault, Place
from studies.files.formats.cells import Sheet
from studies.files.formats.text import abridged, faults_in
from studies.files.formats.units import words
from studies.files.limits import MAX_WARNINGS
from studies.files.line import buffers, callers, changeovers, changes, own_units, unread
from studies.files.line.figures import Context, LineUnits
from studies.files.line.measured_columns import THROUGHPUT, with_throughput
from studies.files.line.people import assign_people
from studies.files.line.settings import read_settings
from studies.files.line.sheets import STATIONS, by_role, table_among
from studies.files.line.station_columns import STOP_COLUMNS, product_meaning
from studies.files.line.stations import read_stations
from studies.files.table.locating import Layout, Located, locate_among
from studies.files.table.rows import Table, checked_table

_LOSS_COLUMNS = ("scrap_rate", "yield", "travel_time", "travel_per_place", "shifts", "days", *STOP_COLUMNS)

#: The cells of each machine, buffer, upgrade and decision. Those of the line's own keys are under None.
Cells = dict[Entry | None, tuple[Place, ...]]


class Book(NamedTuple):
    """A line and how its sheets were read. The first of the `tables` is that of the stations."""

    line: Line
    tables: list[Table]
    cells: Cells
    warnings: list[Fault]
    unread: list[Place]


def read_book(
    sheets: list[Sheet], layout: Layout, chosen: str | None, mttr: str | float | None, unopened: tuple[str, ...]
) -> Book:
    """`chosen` names the sheet with the stations. `unopened` are the names of further sheets that the file has."""
    roles = by_role(sheets, layout, chosen)
    try:
        book = _Reader(roles).read(layout, mttr)
    except InputError as error:
        book = _without_losses(roles, layout, mttr, error)
    places = [place for group in book.cells.values() for place in group]
    names = unread.sheets(sheets, unopened, book.tables, places)
    explained = {warning.place.sheet for warning in book.warnings if warning.code in unread.CODES}
    return book._replace(
        warnings=book.warnings + unread.sheet_warnings([name for name in names if name not in explained]),
        unread=[Place(sheet=name) for name in names] + unread.rows_and_columns(sheets, book.tables, places),
    )


def _without_losses(roles: dict[str, list[Sheet]], layout: Layout, mttr: str | float | None, error: InputError) -> Book:
    """A plant's own table may note losses in a way that the model cannot take. It still opens without them."""
    beside = [sheet for role in roles.keys() - {STATIONS} for sheet in roles[role] if sum(map(any, sheet.rows)) > 1]
    if beside or any(fault.code == "out_of_range" for fault in error.faults):
        raise error
    plainer = replace(layout, fields=tuple(field for field in layout.fields if field.key not in _LOSS_COLUMNS))
    try:
        book = _Reader(roles).read(plainer, mttr)
    except InputError:
        raise error from None
    if book.line.shape != "serial":
        raise error
    headers = book.tables[0].ignored.values()
    left_out = [each for each in headers if any(m.field.key in _LOSS_COLUMNS for m in layout.meanings(each))]
    note = f"Until then, these are not used: {', '.join(map(repr, left_out))}"
    return book._replace(warnings=[error.faults[0].followed_by(note), *book.warnings])


class _Reader:
    """Reads the sheets in the order in which they need one another, and notes where each value stands."""

    def __init__(self, roles: dict[str, list[Sheet]]) -> None:
        self.roles = roles
        self.settings: dict[str, Any] = {}
        self.cells: Cells = {None: ()}
        self.tables: list[Table] = []
        self.warnings: list[Fault] = []

    def read(self, layout: Layout, mttr: str | float | None) -> Book:
        for sheet in self.roles.get("Settings", ()):
            self._add_settings(sheet)
        if products := [product["name"] for product in self.settings.get("products", ())]:
            layout = replace(layout, further=partial(product_meaning, products))
        buffer_sheet = self._table("Buffers", buffers.BUFFER_TABLE)
        caller_sheets = {kind: self._table(f"{kind.title()}s", each) for kind, each in callers.CALLER_TABLES.items()}
        suppliers, customers = (callers.preview(caller_sheets[kind], kind) for kind in ("supplier", "customer"))
        around = buffers.Surroundings(
            buffer_sheet is not None, "population" in self.settings, [*suppliers], [*customers]
        )

        with checked_table(locate_among(self.roles[STATIONS], layout), layout) as table:
            stations, units = read_stations(table, mttr, self.settings, has_buffers=around.has_buffers)
            self._note(None, assign_people(table, stations, self.settings))
            ample = buffers.ample_size(
                stations, units.time_unit, self.settings, [*suppliers.values(), *customers.values()]
            )
            links = buffers.station_buffers(table, stations, ample, around)
        self.tables.append(table)
        machines = [
            station.machine if station.machine.name else replace(station.machine, name=f"M{number}")
            for number, station in enumerate(stations, 1)
        ]
        for machine, station in zip(machines, stations):
            self._note(Entry("machine", machine.name), station.machine_cells())
        names = [*(machine.name for machine in machines), *suppliers, *customers]

        context = Context.of(self.settings, units.time_unit)
        if buffer_sheet:
            with checked_table(buffer_sheet, buffers.BUFFER_TABLE) as listed:
                links = buffers.with_listed(links, listed, names, context, ample)
            self.tables.append(listed)
        # A list without from and to has a buffer for everyone, if it is long enough.
        complete = around.has_buffers and len(links) >= len(names) - 1
        for kind, located in caller_sheets.items():
            if located:
                with checked_table(located, callers.CALLER_TABLES[kind]) as listed:
                    found = callers.read_callers(listed, kind, context)
                    links = buffers.with_callers(links, found, machines, ample, complete=complete)
                self.tables.append(listed)
                self.settings[f"{kind}s"] = [caller.keys for caller in found]
                for caller in found:
                    self._note(Entry(kind, caller.name), caller.cells)
        for number, link in enumerate(links, 1):
            names.append(link.buffer.name or f"B{number}")
            self._note(Entry("buffer", names[-1]), link.cells)
        for sheet in self.roles.get("Changeovers", ()):
            machines = self._with_changeovers(sheet, machines, products, units)
        self._add_changes(names, units)

        self.settings["time_unit"] = units.time_unit
        written = own_units.written_units(self.tables, stations, machines)
        try:
            line = Line(machines, [link.buffer for link in links], units=written, **self.settings)
            line = own_units.converted(line, stations, links, self.warnings)
        except InputError as error:
            raise InputError(*(_in_its_cell(fault, self.cells) for fault in error.faults)) from None
        line = with_throughput(line, table, [station.values.get(THROUGHPUT) for station in stations])
        return Book(line, self.tables, self.cells, self._all_warnings(products), [])

    def _note(self, entry: Entry | None, cells: list[Place]) -> None:
        self.cells[entry] = (*self.cells.get(entry, ()), *cells)

    def _table(self, role: str, layout: Layout) -> Located | None:
        sheets = self.roles.get(role, [])
        self.warnings += unread.without_headers(sheets, layout)
        return table_among(sheets, layout)

    def _add_settings(self, sheet: Sheet) -> None:
        """A sheet with a name such as "Parameters" may be the plant's own, and is passed over if it does not fit."""
        extended = copy.deepcopy(self.settings)
        try:
            with faults_in(Place(sheet=sheet.name)):
                cells, warnings = read_settings(sheet, extended)
        except InputError as error:
            if "settings" in words(sheet.name or ""):
                raise
            note = "The sheet was left out; put # before its name if it is not for bufopt"
            self.warnings.append(error.faults[0].followed_by(note).but(code="unread_sheet"))
        else:
            self.settings = extended
            self.warnings += warnings
            self._note(None, cells)

    def _with_changeovers(
        self, sheet: Sheet, machines: list[Machine], products: list[str], units: LineUnits
    ) -> list[Machine]:
        found = changeovers.read_changeovers(sheet, [machine.name for machine in machines], products, units)
        self.warnings += found.warnings
        self.tables += [found.table] if found.table else []
        for time in found.times:
            self._note(Entry("machine", time.station), [time.place])
        return changeovers.applied(found.times, machines, products, self.warnings)

    def _add_changes(self, names: list[str], units: LineUnits) -> None:
        for role, kind, layout, read in (
            ("Upgrades", "upgrade", changes.UPGRADE_TABLE, changes.read_upgrades),
            ("Decisions", "decision", changes.DECISION_TABLE, changes.read_decisions),
        ):
            if located := self._table(role, layout):
                with checked_table(located, layout) as table:
                    entries = read(table, names, units)
                self.tables.append(table)
                self.settings[role.lower()] = [entry.keys for entry in entries.values()]
                for name, entry in entries.items():
                    self._note(Entry(kind, name), entry.cells)

    def _all_warnings(self, products: list[str]) -> list[Fault]:
        """Those about unread input are never cut short."""
        stations, *others = self.tables
        named = [warning for warning in self.warnings if warning.code in unread.CODES]
        rest = [warning for warning in self.warnings if warning not in named]
        rest += [Fault.of(warning).at(Place(sheet=table.sheet.name)) for table in others for warning in table.warnings]
        return [
            *map(Fault.of, stations.warnings),
            *unread.station_columns(stations, products),
            *abridged(rest, MAX_WARNINGS, "warnings"),
            *named,
            *(warning for table in others for warning in unread.other_columns(table)),
        ]


def _in_its_cell(fault: Fault, cells: Cells) -> Fault:
    """A fault of the whole line, in the cell of its key or else in the first row of its machine, buffer or offer."""
    entry = next((each for each in fault.place.within if isinstance(each, Entry)), None)
    # The name of a decision is checked as a sweep's is, under "vary".
    known = cells.get(entry and Entry("decision" if entry.kind == "vary" else entry.kind, entry.name), ())
    cell = next((place for place in known if place.key == fault.place.key), None)
    if entry is None or not known:
        return fault.at(cell) if cell else fault
    place = cell or known[0]._replace(column=None, key=fault.place.key)
    # A buffer's row is known by the name of a station, so the buffer is still named.
    within = tuple(each for each in fault.place.within if each != entry or entry.kind == "buffer")
    name = place.row_name if entry.kind == "buffer" else entry.name
    return fault.but(place=place._replace(row_name=name, within=within))
