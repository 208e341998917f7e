"""A sheet of changeover times: a list with a row for each pair of products, or a grid of them for each station."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import permutations, product
from typing import NamedTuple

from evaluator import Faults, Machine
from evaluator.line import MACHINE_KEYS, Fault, Place
from studies.files.formats.cells import Cell, Sheet, UnreadableCell, as_text, is_blank, name_key, quoted, unquoted
from studies.files.formats.text import faults_in, listed
from studies.files.formats.units import Unit, is_amount, parse_unit, words
from studies.files.limits import MAX_STATION_ROWS
from studies.files.line.buffers import station_named
from studies.files.line.figures import LineUnits
from studies.files.line.station_columns import STATION, field_of
from studies.files.table.headers import Field
from studies.files.table.locating import Layout, holds_table, locate_among
from studies.files.table.rows import Table, checked_table

CHANGEOVER_TABLE = Layout(
    "list of changeovers",
    (
        STATION,
        Field("from", "text", "from product, product from, old product, previous product, from part, from type, von"),
        Field("to", "text", "to product, product to, new product, next product, to part, to type, nach", "product"),
        replace(field_of(MACHINE_KEYS["changeover"]), fallbacks="time, duration, dauer, zeit", unit_alone="any"),
    ),
    ("changeover",),
    "station, from, to, changeover [min]",
    MAX_STATION_ROWS,
)
_LIST_IT = "if the line makes that product, give its lot in the sheet Settings"
_ANY = ("all", "any", "*", "alle")


class Changeover(NamedTuple):
    """`is_general` if its cell stands for several stations or products. Such a time gives way to a particular one."""

    station: str
    old: str
    new: str
    time: float
    place: Place
    is_general: bool


class Changeovers(NamedTuple):
    """What a sheet gives. `table` is that of a list."""

    times: list[Changeover]
    warnings: list[Fault]
    table: Table | None = None


def read_changeovers(sheet: Sheet, stations: list[str], products: list[str], units: LineUnits) -> Changeovers:
    """A sheet that is neither a list nor a grid gives a warning and no times."""
    if sum(map(any, sheet.rows)) < 2:
        return Changeovers([], [])
    # Plants time cycles in seconds and changeovers in minutes, so a changeover always needs its unit.
    units = units._replace(mixed=bool(units.time_unit))
    if not products:
        remedy = "changeovers need products, so give each one's lot in a sheet Settings, as in 'lot A' and 120"
    else:
        if holds_table(sheet, CHANGEOVER_TABLE):
            with checked_table(locate_among([sheet], CHANGEOVER_TABLE), CHANGEOVER_TABLE) as table:
                times = list(_from_list(table, stations, products, units)) if "to" in table.columns else []
            if times:
                return Changeovers(times, [], table)
        with faults_in(Place(sheet=sheet.name)):
            if (found := _Grids(sheet, stations, products, units).read()).times:
                return found
        remedy = (
            f"give the headers {CHANGEOVER_TABLE.example}, or a grid with the products ({listed(products)}) along its "
            "top and its side"
        )
    return Changeovers([], [Fault("it is not read", remedy, code="unread_sheet", place=Place(sheet=sheet.name))])


def applied(
    times: list[Changeover], machines: list[Machine], products: list[str], warnings: list[Fault]
) -> list[Machine]:
    """The machines with these times. A machine's own changeover holds for the pairs that have none."""
    given: dict[str, dict[tuple[str, str], Changeover]] = {}
    with Faults() as faults:
        for each in sorted(times, key=lambda each: each.is_general):
            first = given.setdefault(each.station, {}).setdefault((each.old, each.new), each)
            if first.time != each.time and first.is_general == each.is_general:
                problem = f"row {first.place.row} gives another time from {each.old} to {each.new} on {each.station}"
                faults.add(problem, "keep one", code="conflict", place=each.place)
    return [
        _with_times(machine, given[machine.name], products, warnings) if machine.name in given else machine
        for machine in machines
    ]


def _with_times(
    machine: Machine, given: dict[tuple[str, str], Changeover], products: list[str], warnings: list[Fault]
) -> Machine:
    own = machine.changeover
    if isinstance(own, Mapping):
        pairs = {(old, new): time for old, row in own.items() for new, time in row.items()}
    else:
        pairs = dict.fromkeys(permutations(products, 2), own) if own else {}
    pairs |= {pair: each.time for pair, each in given.items()}
    if gaps := [f"{old} to {new}" for old, new in zip(products, products[1:] + products) if (old, new) not in pairs]:
        problem = f"{machine.name} has no changeover time from {listed(gaps)}, so that takes no time"
        place = Place(sheet=next(iter(given.values())).place.sheet)
        warnings.append(Fault(problem, "give it, or write 0", code="assumed", place=place))
    table: dict[str, dict[str, float]] = {}
    for (old, new), time in pairs.items():
        table.setdefault(old, {})[new] = time
    return replace(machine, changeover=table)


def _named(cell: Cell, names: list[str]) -> str | None:
    """The name in a cell, in any case, and also after a word such as "to" or "product"."""
    text = unquoted(as_text(cell))
    spelled = {name_key(name): name for name in names}
    bare = re.sub(r"^((from|to|von|nach|product|produkt|type)\b\W*)+", "", name_key(text))
    return text if text in names else spelled.get(name_key(text)) or spelled.get(bare)


def _from_list(table: Table, stations: list[str], products: list[str], units: LineUnits) -> Iterator[Changeover]:
    """A blank station is that of the row above. A blank product stands for every other one."""
    if "station" not in table.columns and len(stations) > 1:
        table.warn("it names no station, so its times hold for every station", "add a column 'station' if they do not")
    at = stations
    for row in table.rows:
        if row.station:
            every = row.station.lower() in _ANY and row.station not in stations
            at = stations if every else [station_named(table, row, "station", stations)]
        if "changeover" not in row.cells:
            continue
        ends = []
        for key in ("from", "to"):
            if name := _named(row.cells.get(key, ""), products):
                ends.append([name])
            elif as_text(row.cells.get(key, "all")).lower() in _ANY:
                ends.append(products)
            else:
                problem = f"{quoted(row.cells[key])} is none of the line's products, so the row was left out"
                table.doubt(row, problem, _LIST_IT)
                ends.append([])
        try:
            time = units.amount(row.cells["changeover"], "time", table.columns["changeover"].meaning.unit)
        except UnreadableCell as error:
            table.fault(row, "changeover", error.remedy, "unreadable")
            continue
        general = len(at) * len(ends[0]) * len(ends[1]) > 1
        for station, old, new in product(at, *ends):
            if old != new:
                yield Changeover(station, old, new, time, table.place(row, "changeover"), general)
            elif time and len(ends[0]) == len(ends[1]) == 1:
                table.doubt(row, "a change to the same product was left out", "give such a stop as a planned stop")


class _Grids:
    """Each grid has a row of products along its top. The text above and beside that may name a station and a unit."""

    def __init__(self, sheet: Sheet, stations: list[str], products: list[str], units: LineUnits) -> None:
        self.sheet, self.stations, self.products, self.units = sheet, stations, products, units
        self.found = Changeovers([], [])
        self.faults = Faults()
        #: Of the grid that is being read: the product of each column, the station, the unit, and its direction.
        self.columns: dict[int, str] = {}
        self.station = self._station_in([sheet.name or ""])
        self.unit = _unit_in([sheet.name or ""]) or Unit()
        self.rows_are_new = False

    def read(self) -> Changeovers:
        titles: list[str] = []
        with self.faults:
            for number, row in enumerate(self.sheet.rows, 1):
                named = {
                    at: name for at, cell in enumerate(row) if cell != "" and (name := _named(cell, self.products))
                }
                others = [cell for at, cell in enumerate(row) if at not in named and not is_blank(cell)]
                if named and self.columns and min(named) < min(self.columns):
                    self._read_row(number, row, min(named), named[min(named)])
                elif len(set(named.values())) > 1 and not any(map(is_amount, others)):
                    corner = [as_text(cell) for cell in row[: min(named)] if not is_blank(cell)]
                    self._begin(number, named, titles + corner)
                    for cell in others[len(corner) :]:
                        problem = f"{quoted(cell)} is none of the line's products, so its column was left out"
                        self._warn(number, problem, _LIST_IT)
                    titles = []
                elif self.columns and any(is_amount(row[at]) for at in self.columns if at < len(row)):
                    problem = "the row names none of the line's products, and was left out"
                    self._warn(number, problem, _LIST_IT)
                else:
                    titles += [as_text(cell) for cell in row if not is_blank(cell)]
        return self.found

    def _begin(self, number: int, columns: dict[int, str], texts: list[str]) -> None:
        self.columns = columns
        self.station = self._station_in(texts) or self._station_in([self.sheet.name or ""])
        self.unit = _unit_in(texts) or self.unit
        # The corner says "from \ to" or "to \ from". Without one, the rows are the old products, as is usual.
        corner = next((given for given in map(words, reversed(texts)) if {"from", "to"} <= set(given)), None)
        self.rows_are_new = corner is not None and corner.index("to") < corner.index("from")
        if corner is None:
            problem = "the grid was read from the product of each row to that of each column"
            self._warn(number, problem, "write 'from \\ to' or 'to \\ from' in its corner")

    def _read_row(self, number: int, row: list[Cell], label: int, name: str) -> None:
        beside = [
            cell for cell in row[:label] if not is_blank(cell) and words(as_text(cell)) not in (("from",), ("to",))
        ]
        self.station = self._station_in(list(map(as_text, beside))) or self.station
        if self.station is None and len(self.stations) > 1:
            problem = "the grid names none of the stations, so it holds for every station"
            self._warn(None, problem, "write a station's name above each grid if it does not")
        for at, other in self.columns.items():
            if at >= len(row) or is_blank(cell := row[at]) or (other == name and not is_amount(cell)):
                continue
            place = Place(sheet=self.sheet.name, row=number, column=at, key="changeover")
            old, new = (other, name) if self.rows_are_new else (name, other)
            try:
                time = self.units.amount(cell, "time", self.unit) if cell != 0 else 0.0
            except UnreadableCell as error:
                problem = f"the changeover from {old} to {new} is {quoted(cell)}"
                self.faults.add(problem, error.remedy, code="unreadable", place=place, value=as_text(cell))
                continue
            if old != new:
                for station in [self.station] if self.station else self.stations:
                    self.found.times.append(Changeover(station, old, new, time, place, self.station is None))
            elif time:
                self._warn(number, "a change to the same product was left out", "give such a stop as a planned stop")

    def _station_in(self, texts: list[str]) -> str | None:
        """The station that the last of these texts names. Of "Mill" and "Mill 2", the longer name wins."""
        for text in reversed(texts):
            given = f" {' '.join(words(text))} "
            if named := [name for name in self.stations if words(name) and f" {' '.join(words(name))} " in given]:
                return max(named, key=len)
        return None

    def _warn(self, row: int | None, problem: str, remedy: str) -> None:
        self.found.warnings.append(Fault(problem, remedy, code="assumed", place=Place(sheet=self.sheet.name, row=row)))


def _unit_in(texts: list[str]) -> Unit | None:
    """The unit of time that ends one of these texts, as in "Changeover times [min]", or that is spelled out in it."""
    for given in map(words, reversed(texts)):
        for word in (*given[-1:], *(word for word in given if len(word) > 2)):
            if (unit := parse_unit((word,), "time")) and unit.time and unit.time != "d":
                return unit
    return None
