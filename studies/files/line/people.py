"""Who works at each station: operators and setters, by name or as a pool, and the crews that they make."""

import difflib
import re
import statistics
from dataclasses import replace
from typing import Any, NamedTuple

from evaluator.line import Place
from studies.files.formats.cells import VERBATIM, as_text, name_key, unquoted
from studies.files.formats.text import listed
from studies.files.line.station_columns import MANUAL_COLUMNS, NOBODY, STAFF_COLUMNS
from studies.files.line.stations import Station
from studies.files.table.rows import Row, Table

_SIZED = re.compile(r"(.+?) ?(?:\((\d+)(?: [^()]*)?\)| [x×] ?(\d+)| of (\d+))")
_BETWEEN_NAMES = re.compile(r" ?[/+&,;] ?| (?:and|or|und|oder) ")


class Staff(NamedTuple):
    """What a cell says: the `names` of a crew, or of the people who share the work, and perhaps a crew's size."""

    names: tuple[str, ...]
    size: int | None = None


def staff_in(text: str, crews: dict[str, int]) -> Staff:
    """From "Anna", "Cell (3)", "Anna / Ben" or "auto". The name of one of the `crews` is taken as it stands."""
    if VERBATIM.fullmatch(text) or text in crews:
        return Staff((unquoted(text),))
    if NOBODY.fullmatch(text):
        return Staff(())
    if text.isdecimal():
        return Staff((f"Operator {text}",))
    if sized := _SIZED.fullmatch(text):
        return Staff((sized[1],), int(next(filter(None, sized.groups()[1:]))[:9]))
    return Staff(tuple(filter(None, _BETWEEN_NAMES.split(text))))


def assign_people(table: Table, stations: list[Station], settings: dict[str, Any]) -> list[Place]:
    """Give each station's machine its people, and add the crews that the settings lack. Returns their sizes' cells."""
    crews = _Crews(table, settings.get("crews", {}))
    whole_cycle = []
    for station in stations:
        keys: dict[str, Any] = {key: name for key in STAFF_COLUMNS if (name := crews.of(station, key))}
        manual = [each.manual_time(tended="operator" in keys) for each in station.members]
        if times := [time for time in manual if time is not None]:
            keys["manual_time"] = statistics.mean(times)
            # The cycle of parallel machines is the harmonic mean of theirs, which may be shorter.
            if len(manual) > 1:
                keys["manual_time"] = min(keys["manual_time"], station.machine.cycle_time)
        elif "operator" in keys and not any(each.has_manual_work for each in station.members):
            whole_cycle.append(station.machine.name)
        if walks := [each.values["walk_time"] for each in station.members if "walk_time" in each.values]:
            keys["walk_time"] = statistics.mean(walks)
        if "operator" not in keys and (keys.get("manual_time") or keys.get("walk_time")):
            problem = "it has no operator, so nobody is kept busy by its manual time or its walk time"
            table.doubt(station.rows[0], problem, "name the operator, if the station can wait for one")
        elif keys.get("manual_time") == 0 and station.values.keys().isdisjoint(("cycle_time", *MANUAL_COLUMNS)):
            table.doubt(station.rows[0], "it has an operator, but no manual time", "give that, or write 0")
        if keys:
            with table.faults.at(station.rows[0].place):
                station.machine = replace(station.machine, **keys)
    for station in stations:
        # One crew may both tend and repair, and is then spelled in one way.
        if (crew := station.machine.crew) and crew not in crews.sizes and (known := crews.named(crew)):
            station.machine = replace(station.machine, crew=known)
    if crews.assumed:
        teams = (f"{name} (size {crews.sizes[name]}, at {listed(at)})" for name, at in crews.assumed.items())
        remedy = "give another size as in 'Cell (3)', or put # before the header if no station waits for these people"
        table.warn(f"the names were read as these crews: {listed(teams, 20)}", remedy)
    if whole_cycle and "manual_time" not in table.columns:
        problem = f"the operator was taken to be busy for the whole cycle of {listed(whole_cycle)}"
        table.warn(problem, "if the machine runs by itself for a part of it, add a column 'manual time [s]'")
    if crews.sizes:
        settings["crews"] = crews.sizes
    return crews.cells


class _Crews:
    """The crews of the settings, and those that the rows name."""

    def __init__(self, table: Table, listed: dict[str, int]) -> None:
        self.table, self.listed, self.sizes = table, listed, dict(listed)
        #: The crews whose size nobody gave, each with its stations.
        self.assumed: dict[str, dict[str, None]] = {}
        self.cells: list[Place] = []
        self._stated = set(listed)
        #: For each name, in the spelling that all its forms share, the crew that it belongs to.
        self._crew_of = {name_key(name): name for name in listed}

    def of(self, station: Station, key: str) -> str | None:
        """The station's crew for this work. Parallel machines with different people share them."""
        givers = [each for each in station.members if key in each.source]
        staff = [staff_in(as_text(each.source[key].cells[key]), self.listed) for each in givers]
        people = {name_key(name): name for each in staff for name in each.names}
        if not people:
            return None
        row = givers[0].source[key]
        text = as_text(row.cells[key])
        exact = len(people) == 1 and (VERBATIM.fullmatch(text) or text in self.listed)
        name = unquoted(text) if exact else self._crew_with(people, row, key)
        if name not in self.sizes:
            self.sizes[name] = len(people)
            self._crew_of |= dict.fromkeys(people, name)
        sizes = [(key, each.size) for each in staff[:1] if each.size is not None and len(people) == 1]
        if key == "operator" and "pool_size" in station.values:
            sizes.append(("pool_size", int(station.values["pool_size"])))
        for column, size in sizes:
            self._state(name, size, station, column)
        if name not in self._stated:
            self.assumed.setdefault(name, {})[station.machine.name] = None
        return name

    def _crew_with(self, people: dict[str, str], row: Row, key: str) -> str:
        """The name of the crew that has just these `people`, or that is called so. It may be a new one."""
        earlier = next((self._crew_of[person] for person in people if person in self._crew_of), None)
        if earlier is None:
            name = " / ".join(people.values())
            if slip := self._slip(name):
                self.table.fault(row, key, f"the sheet Settings has no such crew, so write {slip!r}", "unknown_name")
            return name
        if people.keys() != {person for person, crew in self._crew_of.items() if crew == earlier}:
            remedy = (
                f"an earlier row has {earlier!r}, and a person can be in one crew only, so give all these stations "
                "the same people, or each to one person"
            )
            self.table.fault(row, key, remedy, "conflict")
        return earlier

    def named(self, text: str) -> str | None:
        """The crew that this text names, if it is among those so far."""
        names = staff_in(text, self.listed).names
        return self._crew_of.get(name_key(names[0])) if names else None

    def _state(self, name: str, size: int, station: Station, column: str) -> None:
        row = next(each.source[column] for each in station.members if column in each.source)
        if name in self._stated and self.sizes[name] != size:
            remedy = f"the size of {name} is given as {self.sizes[name]} elsewhere, so make the two agree"
            self.table.fault(row, column, remedy, "conflict")
        elif size < 1:
            self.table.fault(row, column, "a crew must have at least 1 member", "out_of_range")
        else:
            self.sizes[name] = size
            self._stated.add(name)
            self.assumed.pop(name, None)
            self.cells.append(self.table.place(row, column)._replace(key=f"crews.{name}"))

    def _slip(self, name: str) -> str | None:
        """A listed crew of which this name is probably a misspelling. "Team B" is none of "Team A"."""
        others = [crew for crew in self.listed if _stem(crew) != _stem(name)]
        return next(iter(difflib.get_close_matches(name[:100], others, n=1, cutoff=0.8)), None)


def _stem(name: str) -> str:
    return re.sub(r"(\W[a-z]|\W?\d+)$", "", name_key(name))
