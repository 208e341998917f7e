"""The buffers that the rows of a station table describe, and which stations they join."""

import difflib
from itertools import pairwise
from typing import Any

from evaluator import Buffer, InputError
from evaluator.line import BUFFER_KEYS
from studies.files.formats.cells import as_text, name_key, unquoted
from studies.files.formats.text import listed
from studies.files.line.optional_columns import is_end
from studies.files.line.station_values import Station
from studies.files.table.rows import Row, Table


def station_buffers(
    table: Table, stations: list[Station], *, has_buffers: bool, closed: bool
) -> list[tuple[Row, Buffer]]:
    """Each buffer with its row. `has_buffers` if another sheet lists some; `closed` if the line is a ring."""
    if has_buffers or "next_station" in table.columns:
        links = _named_links(table, stations, has_buffers=has_buffers)
    else:
        links = [(owner, {}) for owner in _owners(table, stations, closed=closed)]
    buffers = []
    for station, ends in links:
        with table.faults.at(f"{station.rows[0].place}: its buffer"):
            buffers.append((station.rows[0], buffer_of(station.buffer() | ends)))
    return buffers


def buffer_of(keys: dict[str, Any]) -> Buffer:
    return Buffer(**{BUFFER_KEYS[key].attribute: value for key, value in keys.items()})


def station_named(table: Table, row: Row, key: str, names: list[str]) -> str:
    """The station that a cell names, in any case. If there is none, that is a fault."""
    given = unquoted(as_text(row.cells[key]))
    found = [given] if given in names else [name for name in names if name_key(name) == name_key(given)]
    if len(found) != 1:
        near = difflib.get_close_matches(given[:100], names, n=1)
        table.fault(
            row, key, "no station has that name, so write " + (repr(near[0]) if near else f"one of {listed(names)}")
        )
    return found[0] if found else given


def _owners(table: Table, stations: list[Station], *, closed: bool) -> list[Station]:
    """For each buffer of a chain, the station in whose row it stands: the one before it, unless the header differs."""
    before = "buffer_before" in table.columns
    if closed:
        return stations[1:] + stations[:1] if before else stations
    _check_ends(table, stations)
    owners = stations[1:] if before else stations[:-1]
    _doubt_gaps(table, owners)
    return owners


def _named_links(table: Table, stations: list[Station], *, has_buffers: bool) -> list[tuple[Station, dict[str, str]]]:
    """The buffer in each row leads to its next station, or else to the station below."""
    if "buffer_before" in table.columns:
        raise InputError("a station may have several buffers before it; give the places after it, under 'buffer'.")
    names = [station.machine.name for station in stations]
    routed = sum("next_station" in station.values for station in stations)
    # A row that says nothing of its output ends the line, unless nearly all rows are like that.
    blank_ends = has_buffers or any(each.buffer() for each in stations) or 2 * routed >= len(stations)
    links = []
    for station, below in zip(stations, [*names[1:], None]):
        given = station.values.get("next_station")
        if given is None:
            target = below if station.buffer() or not blank_ends else None
        elif given not in names and is_end(given):
            target = None
        elif below is None and routed == len(stations) and _leads_elsewhere(given, names):
            target = None
            table.doubt(station.rows[0], f"{given[:60]!r} is no station, so the line was read as ending here.")
        else:
            target = station_named(table, station.source["next_station"], "next_station", names)
        if target is not None:
            links.append((station, {"from": station.machine.name, "to": target}))
        elif any(station.buffer().values()):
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
    blank = [station for station in owners if "capacity" not in station.buffer()]
    if 0 < len(blank) < len(owners):
        table.warnings.append(
            f"{blank[0].rows[0].place}: its buffer is blank, which leaves the size open; write 0 if there is none, "
            "and if the line ends here, delete the rows beyond."
        )


def _check_ends(table: Table, stations: list[Station]) -> None:
    """A size beyond the end of the line is a store, or a sign that the column is shifted by one station."""
    key, outer, other = "buffer", stations[-1], stations[0]
    if "buffer_before" in table.columns:
        key, outer, other = "buffer_before", other, outer
    if not outer.values.get(key):
        return
    if not other.values.get(key):
        table.fault(
            outer.source[key],
            key,
            "that lies beyond the end of the line, so leave it blank, or use the header 'buffer_before' for the places "
            "before each station and 'buffer' for those after it",
        )
    else:
        table.warnings.append(
            f"{outer.source[key].place}: a buffer of {outer.values[key]:g} beyond the end of the line was left out; "
            f"the column is read as the places {'after' if key == 'buffer' else 'before'} each station."
        )
