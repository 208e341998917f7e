"""The buffers and the stations that they join: from the rows of the stations, and from the sheet Buffers."""

import difflib
import math
import statistics
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from evaluator import Buffer, InputError, Machine
from evaluator.line import BUFFER_KEYS, SECONDS, WEEK, Fault, Place, sized_buffer
from studies.files.formats.cells import as_text, name_key, unquoted
from studies.files.formats.text import listed
from studies.files.limits import MAX_STATION_ROWS
from studies.files.line.callers import Caller
from studies.files.line.column_checks import is_end, settle_sizes
from studies.files.line.figures import Context, Figures
from studies.files.line.station_columns import BUFFER_COLUMNS, SIZE_COLUMNS, SIZE_FIELDS, field_of
from studies.files.line.stations import Station
from studies.files.table.headers import Field
from studies.files.table.locating import Layout
from studies.files.table.rows import Row, Table

#: In this sheet a short header cannot be about a station.
_SHORT = {
    "name": "id, buffer, buffers, puffer",
    "capacity": "size, slots, plätze, kapazität, capacidad, capacidade, capacité",
}


def _field(column: str, name: str) -> Field:
    field = field_of(BUFFER_KEYS[name])
    return replace(
        field, spellings=f"{name}, {field.spellings}", fallbacks=f"{field.fallbacks}, {_SHORT.get(name, '')}"
    )


BUFFER_TABLE = Layout(
    "buffer table",
    (
        Field(
            "from",
            "text",
            "from station, from machine, source, upstream, upstream station, von, de, desde, origen, origem",
        ),
        Field(
            "to",
            "text",
            "to station, to machine, target, destination, downstream, downstream station, "
            "nach, a, hasta, para, vers, destino",
        ),
        *(_field(column, name) for column, name in BUFFER_COLUMNS.items() if column not in SIZE_COLUMNS),
        *SIZE_FIELDS,
    ),
    ("from", "to"),
    "from, to, capacity",
    MAX_STATION_ROWS,
)


#: An unlimited buffer holds what the line makes during this many of its longest stops, and at least `_AMPLE` parts.
_AMPLE_STOPS, _AMPLE, _MOST_AMPLE = 100, 1_000, 1_000_000


class Link(NamedTuple):
    """A buffer, and the cells that describe it. `caller` is the customer or supplier whose it is, if known."""

    buffer: Buffer
    cells: list[Place]
    caller: str | None = None
    #: The time that stands in place of its capacity, until the line's speed is known.
    cover: float | None = None


def ample_size(stations: list[Station], time_unit: str | None, settings: dict[str, Any], calls: list[float]) -> int:
    """A round size that stands for "unlimited": so large that a larger one would not add throughput.

    `calls` are the quantities that customers and suppliers move at once.
    """
    machines = [station.machine for station in stations]
    pace = statistics.median(machine.cycle_time / (machine.count * machine.batch) for machine in machines)
    stops = [mode.mttr for machine in machines for mode in machine.failures]
    stops += [stop.duration for machine in machines for stop in machine.planned_stops]
    stops += [machine.changeover for machine in machines if not isinstance(machine.changeover, Mapping)]
    sizes = [_AMPLE, _AMPLE_STOPS * max(stops, default=0) / pace, 10 * max(machine.batch for machine in machines)]
    sizes.append(2 * sum(product["lot"] for product in settings.get("products", ())))
    sizes += [10 * quantity for quantity in calls]
    if time_unit and any(machine.shifts or machine.days for machine in machines):
        sizes.append(WEEK / SECONDS[time_unit] / pace)
    size = min(max(sizes), _MOST_AMPLE)
    step = 10 ** int(math.log10(size))
    return int(math.ceil(size / step) * step)


class Surroundings(NamedTuple):
    """What the other sheets say about the routes: whether one lists buffers, whether the line is a ring, who calls."""

    has_buffers: bool
    closed: bool
    suppliers: list[str]
    customers: list[str]


def station_buffers(table: Table, stations: list[Station], ample: int, around: Surroundings) -> list[Link]:
    """The buffers in the stations' rows."""
    if around.has_buffers or "next_station" in table.columns:
        owners = _named_links(table, stations, around)
    else:
        owners = _chain(table, stations, around)
    links = []
    for station, ends in owners:
        row, caller = station.rows[0], ends.pop("caller", None)
        with table.faults.at(row.place), table.faults.at("its buffer"):
            keys, cover = _sized(table, row, station.buffer() | ends, ample)
            cells = station.buffer_cells() or [row.place._replace(sheet=table.sheet.name)]
            links.append(Link(_buffer_of(keys), cells, caller, cover))
    return links


def with_listed(in_rows: list[Link], table: Table, stations: list[str], context: Context, ample: int) -> list[Link]:
    """The buffers `in_rows` of the stations, and then those of the sheet Buffers. One buffer may stand in both."""
    table.faults.found += [doubt.message for doubt in table.doubted if doubt.key not in SIZE_COLUMNS]
    settle_sizes(table)
    figures, links = Figures(table, context), list(in_rows)
    if figures.time_unit and not context.time_unit:
        problem = "its columns have units, but the stations' have none"
        table.faults.add(problem, "add them, as in 'cycle_time [s]'", code="no_unit")
    positions = {(link.buffer.source, link.buffer.target): n for n, link in enumerate(in_rows)}
    for row in table.rows:
        if len(row.cells) == 1 and row.cells.keys() <= {"from", "to"} and as_text(*row.cells.values()) not in stations:
            table.doubt(row, "the row was taken for a note and left out.")
            continue
        keys = {BUFFER_COLUMNS[key]: value for key, value in figures.of(row).items() if key in BUFFER_COLUMNS}
        keys |= {end: station_named(table, row, end, stations) for end in ("from", "to") if end in row.cells}
        cells = [table.place(row, column)._replace(key=BUFFER_COLUMNS.get(column, column)) for column in row.cells]
        with table.faults.at(row.place):
            keys, cover = _sized(table, row, keys, ample)
            buffer = _buffer_of(keys)
            if (earlier := positions.pop((buffer.source, buffer.target), None)) is None:
                links.append(Link(buffer, cells, cover=cover))
            else:
                links[earlier] = _merged(links[earlier], Link(buffer, cells, cover=cover))
    return links


def with_callers(
    links: list[Link], callers: list[Caller], machines: list[Machine], ample: int, *, complete: bool
) -> list[Link]:
    """With the buffers that the rows of customers and suppliers describe.

    In a serial line they stand at its ends, unless their rows name another station. Where the sheet Buffers is
    `complete`, a row that says nothing of a buffer adds none.
    """
    links, names = list(links), [machine.name for machine in machines]
    serial = not any(link.buffer.source for link in links if link.caller is None)
    for caller in callers:
        table, row = caller.table, caller.row
        keys, _ = _sized(table, row, caller.buffer, ample)
        station = station_named(table, row, "station", names) if "station" in row.cells else None
        end = names[0 if caller.supplies else -1] if serial else _only_end(links, machines, caller.supplies)
        own = [
            n for n, link in enumerate(links) if caller.name in (link.caller, link.buffer.source, link.buffer.target)
        ]
        with table.faults.at(row.place), table.faults.at("its buffer"):
            if own:
                buffer = links[own[0]].buffer
                if station not in (None, (buffer.target if caller.supplies else buffer.source) or end):
                    table.fault(row, "station", "another sheet puts its buffer elsewhere, so keep one", "conflict")
                links[own[0]] = _merged(links[own[0]], Link(_buffer_of(keys), caller.buffer_cells, caller.name))
            elif not keys and station is None and (complete or not serial):
                continue
            elif serial and caller is callers[0] and station in (None, end):
                # Buffers without from and to are known by their order, so they come before all others.
                position = 0 if caller.supplies else sum(link.buffer.source is None for link in links)
                links.insert(position, _link_of(caller, keys))
            else:
                links.append(_link_of(caller, keys | _ends(caller, station or end)))
    return links


def _link_of(caller: Caller, keys: dict[str, Any]) -> Link:
    cells = caller.buffer_cells or [caller.row.place._replace(sheet=caller.table.sheet.name)]
    return Link(_buffer_of(keys), cells, caller.name)


def _ends(caller: Caller, station: str | None) -> dict[str, str]:
    if station is None:
        remedy = f"name the station that it {'delivers to' if caller.supplies else 'takes from'} in a column 'station'"
        raise InputError(Fault("the line has several ends", remedy, code="missing", key="station"))
    return {"from": caller.name, "to": station} if caller.supplies else {"from": station, "to": caller.name}


def _only_end(links: list[Link], machines: list[Machine], entry: bool) -> str | None:
    """The one station at which parts enter, or good parts leave; None if there are several."""
    stations = {machine.name for machine in machines}
    inner = [
        link.buffer
        for link in links
        if not link.buffer.pallets and {link.buffer.source, link.buffer.target} <= stations
    ]
    taken = {buffer.target if entry else buffer.source for buffer in inner}
    ends = [machine.name for machine in machines if machine.name not in taken and not machine.scrap]
    return ends[0] if len(ends) == 1 else None


def _sized(table: Table, row: Row, keys: dict[str, Any], ample: int) -> tuple[dict[str, Any], float | None]:
    """A buffer's plain keys, and its cover. Of several sizes in one row, the places are used, or else the length."""
    sizes = [key for key in ("capacity", "length", "cover") if key in keys]
    if len(sizes) > 1:
        table.doubt(row, f"its buffer has both a {sizes[0]} and a {sizes[1]}, of which the first was used", "keep one")
    return sized_buffer(_bounded(table, row, {key: keys[key] for key in keys if key not in sizes[1:]}, ample))


def _bounded(table: Table, row: Row, keys: dict[str, Any], ample: int) -> dict[str, Any]:
    """An unlimited buffer gets the `ample` size. That is fixed, or an optimiser would hand its places to the others."""
    if keys.get("capacity") != math.inf:
        return keys
    table.doubt(
        row,
        f"an unlimited buffer was read as a fixed one of {ample:,} places, which count in the space and may fill up",
        "give its real size if space, WIP or lead time matter",
    )
    fixed = {"min": ample, "max": ample} if keys.keys().isdisjoint(("min", "max", "sizes", "step")) else {}
    return keys | fixed | {"capacity": ample}


def _merged(in_row: Link, listed: Link) -> Link:
    """One buffer that two sheets describe."""
    first, second = in_row.buffer.to_dict(), listed.buffer.to_dict()
    for key in first.keys() & second.keys():
        if first[key] != second[key]:
            problem = (
                f"{key} is {second[key]}, but the row of {in_row.buffer.source or 'its station'} gives {first[key]}"
            )
            raise InputError(Fault(problem, "keep one", code="conflict", key=key, value=second[key]))
    buffer = _buffer_of(first | second)
    cover = next((link.cover for link in (listed, in_row) if link.cover is not None and buffer.capacity is None), None)
    return Link(buffer, listed.cells + in_row.cells, listed.caller or in_row.caller, cover)


def _buffer_of(keys: dict[str, Any]) -> Buffer:
    return Buffer(**{BUFFER_KEYS[key].attribute: value for key, value in keys.items()})


def station_named(table: Table, row: Row, key: str, names: list[str]) -> str:
    """The station that a cell names, in any case. If there is none, that is a fault."""
    given = unquoted(as_text(row.cells[key]))
    found = [given] if given in names else [name for name in names if name_key(name) == name_key(given)]
    if len(found) != 1:
        near = difflib.get_close_matches(given[:100], names, n=1)
        remedy = "no station has that name, so write " + (repr(near[0]) if near else f"one of {listed(names)}")
        table.fault(row, key, remedy, "unknown_name")
    return found[0] if found else given


def _chain(table: Table, stations: list[Station], around: Surroundings) -> list[tuple[Station, dict[str, str]]]:
    """For each buffer of a chain, the station in whose row it stands: the one before it, unless the header differs."""
    before = "buffer_before" in table.columns
    if around.closed:
        return [(owner, {}) for owner in (stations[1:] + stations[:1] if before else stations)]
    owners = stations[1:] if before else stations[:-1]
    _doubt_gaps(table, owners)
    links: list[tuple[Station, dict[str, str]]] = [(owner, {}) for owner in owners]
    # The buffer beyond the end of the line is that of the first supplier or customer, if there is one.
    outer, callers = (stations[0], around.suppliers) if before else (stations[-1], around.customers)
    if callers and outer.buffer():
        links.insert(0 if before else len(links), (outer, {"caller": callers[0]}))
    else:
        _check_ends(table, stations)
    return links


def _named_links(table: Table, stations: list[Station], around: Surroundings) -> list[tuple[Station, dict[str, str]]]:
    """The buffer in each row leads to its next station, or else to the station below."""
    has_buffers = around.has_buffers
    if "buffer_before" in table.columns:
        raise InputError(
            Fault("a station may have several buffers before it", "give the places after it, under 'buffer'")
        )
    names = [station.machine.name for station in stations]
    routed = sum("next_station" in station.values for station in stations)
    # A row that says nothing of its output ends the line, unless nearly all rows are like that.
    blank_ends = has_buffers or any(each.buffer() for each in stations) or 2 * routed >= len(stations)
    links = []
    for station, below in zip(stations, [*names[1:], None]):
        given = station.values.get("next_station")
        if given is None:
            target = below if station.buffer() or not blank_ends else None
        elif given not in (*names, *around.customers) and is_end(given):
            target = None
        elif below is None and routed == len(stations) and _leads_elsewhere(given, names + around.customers):
            target = None
            table.doubt(station.rows[0], f"{given[:60]!r} is no station, so the line was read as ending here.")
        else:
            target = station_named(table, station.source["next_station"], "next_station", names + around.customers)
        if target is None and len(around.customers) == 1 and station.buffer() and not station.machine.scrap:
            target = around.customers[0]
        if target is not None:
            links.append((station, {"from": station.machine.name, "to": target}))
        elif any(value and value != math.inf for value in station.buffer().values()):
            table.doubt(station.rows[0], "no station follows it, so its buffer was left out.")
    if not has_buffers and [tuple(ends.values()) for _, ends in links] == list(pairwise(names)):
        return [(station, {}) for station, _ in links]
    # Buffers that are numbered keep the order of their numbers.
    numbered = {station.values.get("buffer_name"): (station, ends) for station, ends in links}
    order = [f"B{number}" for number in range(1, len(links) + 1)]
    return [numbered[name] for name in order] if numbered.keys() == set(order) else links


def _leads_elsewhere(given: str, names: list[str]) -> bool:
    """Whether a next station is far from all names, as is the "Paint shop" that follows a line."""
    return not difflib.get_close_matches(name_key(given)[:100], [name_key(name) for name in names], n=1)


def _doubt_gaps(table: Table, owners: list[Station]) -> None:
    """A blank among the buffers is often the end of the line, with a second line or other figures below it."""
    blank = [station for station in owners if station.buffer().keys().isdisjoint(("capacity", "length", "cover"))]
    if 0 < len(blank) < len(owners):
        table.warn(
            "its buffer is blank, which leaves the size open",
            "write 0 if there is none, and if the line ends here, delete the rows beyond",
            place=blank[0].rows[0].place,
        )


def _check_ends(table: Table, stations: list[Station]) -> None:
    """A size beyond the end of the line is a store, or a sign that the column is shifted by one station."""
    key, outer, other = "buffer", stations[-1], stations[0]
    if "buffer_before" in table.columns:
        key, outer, other = "buffer_before", other, outer
    elif key not in table.columns:
        key = next((key for key in ("buffer_length", "buffer_cover") if key in table.columns), key)
    # The model's first station never lacks parts, and its last never lacks room, as if such stores were unlimited.
    if outer.values.get(key, 0) in (0, math.inf):
        return
    if not other.values.get(key):
        table.fault(
            outer.source[key],
            key,
            "that lies beyond the end of the line, so leave it blank, or use the header 'buffer_before' for the places "
            "before each station and 'buffer' for those after it",
        )
    else:
        table.warn(
            f"a buffer of {as_text(outer.source[key].cells[key])} beyond the end of the line was left out",
            f"the column is read as the places {'before' if key == 'buffer_before' else 'after'} each station",
            place=table.place(outer.source[key], key),
        )
