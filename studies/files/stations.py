"""From a station table to its machines, and the buffers that its rows describe."""

import difflib
import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from evaluator import Buffer, InputError, Machine
from evaluator.line import BUFFER_KEYS
from studies.files.cells import as_text, name_key, quoted, unquoted
from studies.files.figures import Context, Figures
from studies.files.optional_columns import is_end, set_aside_unusable
from studies.files.parallel_rows import Listed, are_equal, machine_name, parallel_groups, pooled
from studies.files.product_columns import by_product, warn_of_other_products
from studies.files.station_columns import (
    BUFFER_COLUMNS,
    FAILURE_COLUMNS,
    MACHINE_COLUMNS,
    REPEATED_COLUMNS,
    STOP_COLUMNS,
)
from studies.files.station_rows import column_faults, group_rows, header_faults, settle_oee
from studies.files.table import Row, Table
from studies.files.text import listed
from studies.files.units import is_time_unit, words
from studies.files.unused import warn_of_unused

# How far a second, derived figure may lie from the first: enough for one that was rounded for display.
_RATE_TOLERANCE = 0.02
_AVAILABILITY_TOLERANCE = 0.006


class Stations(NamedTuple):
    """Machines and buffers, each with its row."""

    machines: list[tuple[Row, Machine]]
    buffers: list[tuple[Row, Buffer]]
    time_unit: str | None


def read_stations(table: Table, mttr: str | float | None, settings: dict[str, Any], *, has_buffers: bool) -> Stations:
    """`mttr` is for rows that lack one. `settings` are the line's own keys; `has_buffers` if another sheet lists some.

    An InputError is raised without the table's faults, which `checked_table` adds.
    """
    context = Context(settings.get("time_unit"), "time_unit" in settings, settings.get("model", "deterministic"))
    products = [product["name"] for product in settings.get("products", ())]
    set_aside_unusable(table, settings, alone=not (settings or has_buffers))
    settle_oee(table, assumes_mttr=mttr is not None)
    unfit = column_faults(table, assumes_mttr=mttr is not None, model=context.model, has_buffers=has_buffers)
    table.faults.found += header_faults(table) + unfit
    groups = group_rows(table)
    figures = Figures(table, context)
    if unfit:
        raise InputError
    warn_of_unused(table)
    warn_of_other_products(table, products)
    assumed = None if mttr is None else figures.assumed_mttr(mttr)
    stations = [_Station(table, figures, rows, assumed, products) for rows in groups]
    if mttr is not None:
        names = listed(station.rows[0].station for station in stations if station.assumed)
        table.warnings.append(
            f"a repair time of {mttr} was assumed for {names}; the buffers that a line needs grow in step with it."
            if names
            else "--mttr was not used: no station has an availability, an OEE or an mtbf without a repair time."
        )
    if "order" in table.columns:
        _sort(table, stations)
    stations = _join_parallel(table, stations)
    if has_buffers or "next_station" in table.columns:
        links = _named_links(table, stations, has_buffers=has_buffers)
    else:
        links = [(owner, {}) for owner in _owners(table, stations, closed="population" in settings)]
    buffers = []
    for station, ends in links:
        with table.faults.at(f"{station.rows[0].place}: its buffer"):
            buffers.append((station.rows[0], buffer_of(station.buffer() | ends)))
    if table.faults.found:
        raise InputError
    if figures.time_unit is None and context.model == "deterministic":
        _doubt_common_unit(table, [station.machine for station in stations])
    return Stations([(station.rows[0], station.machine) for station in stations], buffers, figures.time_unit)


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


def _owners(table: Table, stations: list["_Station"], *, closed: bool) -> list["_Station"]:
    """For each buffer of a chain, the station in whose row it stands: the one before it, unless the header differs."""
    before = "buffer_before" in table.columns
    if closed:
        return stations[1:] + stations[:1] if before else stations
    _check_ends(table, stations)
    owners = stations[1:] if before else stations[:-1]
    _doubt_gaps(table, owners)
    return owners


def _named_links(
    table: Table, stations: list["_Station"], *, has_buffers: bool
) -> list[tuple["_Station", dict[str, str]]]:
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


def _join_parallel(table: Table, machines: list["_Station"]) -> list["_Station"]:
    """The stations, each with all the machines that the table lists under its step."""
    rows = [Listed(each.rows[0], each.machine, each.values.get("order")) for each in machines]
    stations = []
    for name, members in parallel_groups(table, rows):
        first, *others = (machines[number] for number in members)
        if others:
            with table.faults.at(first.rows[0].place):
                first.join(name, others)
        stations.append(first)
    # One name in two places of the line: the machines' own names tell them apart.
    names = Counter(station.machine.name for station in stations)
    for station in stations:
        if names[station.machine.name] > 1 and (own := machine_name(table, station.rows[0])):
            station.machine = replace(station.machine, name=own)
    return stations


def _doubt_common_unit(table: Table, machines: list[Machine]) -> None:
    """Plants time cycles in seconds and repairs in minutes, and may say so only in a title or not at all."""
    data = {row.number for row in table.rows}
    around = (cell for number, cells in enumerate(table.sheet.rows, 1) if number not in data for cell in cells if cell)
    named = any(len(word) > 3 and is_time_unit(word) for cell in around for word in words(as_text(cell)[:300]))
    quick = [machine.mttr < machine.cycle_time for machine in machines if machine.mttr]
    if named or 2 * sum(quick) > len(quick):
        sign = "the text around the table names one" if named else "repairs are shorter than cycles"
        table.warnings.append(
            f"no column has a unit, so all were taken to share one, but {sign}; put each unit into its header."
        )


class _Station:
    """The rows of one station. Each has a failure mode; every other value may stand in any of them."""

    def __init__(
        self, table: Table, figures: Figures, rows: list[Row], mttr: float | None, products: list[str]
    ) -> None:
        self.table, self.figures, self.rows, self.mttr = table, figures, rows, mttr
        #: Whether it took the assumed `mttr`.
        self.assumed = False
        self.row_values = [figures.of(row) for row in rows]
        self.values: dict[str, Any] = {}
        self.source: dict[str, Row] = {}
        for row, values in zip(rows, self.row_values):
            for key, value in values.items():
                first = self.source.setdefault(key, row)
                if self.values.setdefault(key, value) != value and key not in (*REPEATED_COLUMNS, "order"):
                    table.fault(
                        row,
                        key,
                        f"row {first.number} gives this station {quoted(first.cells[key])}, and its rows may differ "
                        "only in their failure modes, so make them agree or give each station its own name",
                    )
        given = {key: self.values[column] for column, key in MACHINE_COLUMNS.items() if column in self.values}
        given |= self._scrap() | {"failures": self._failures(), "planned_stops": self._planned_stops()}
        # A stand-in lets the rest of the table be checked if this machine has a fault.
        name = unquoted(rows[0].station)
        self.machine = Machine(name, cycle_time=1)
        given |= by_product(self.values, products)
        times = given.get("cycle_times", {})
        if times and len(times) == len(products) and self.values.keys().isdisjoint(("cycle_time", "rate")):
            cycle_time = times[products[0]]
        else:
            cycle_time = self._cycle_time()
        with table.faults.at(rows[0].place):
            self.machine = Machine(name, cycle_time=cycle_time, **given)

    def join(self, name: str, others: list["_Station"]) -> None:
        """Take in the machines that work in parallel with this one, and their buffers."""
        members = [self, *others]
        machines = [each.machine for each in members]
        self.machine = pooled(name, machines)
        own = [machine_name(self.table, each.rows[0]) or each.rows[0].station for each in members]
        names = listed(own if len(set(own)) > 1 else (f"row {each.rows[0].number}" for each in members))
        message = f"{names} were read as one station, {name!r}, of {self.machine.count} parallel machines."
        if not are_equal(machines):
            message += (
                " Their figures differ, and were averaged so that the station makes as much as they do together. No "
                "branches were built, since those need a buffer and a fixed share of the parts each; a sheet Buffers "
                "can give them."
            )
        for key in (*BUFFER_COLUMNS, "buffer_before", "next_station"):
            givers = [each for each in members if key in each.values]
            if not givers:
                continue
            values = [each.values[key] for each in givers]
            self.values[key], self.source[key] = values[0], givers[0].source[key]
            agree = values.count(values[0]) == len(values)
            if key in ("buffer", "buffer_before") and len(values) > 1 and any(values):
                self.values[key] = values[0] if agree else sum(values)
                message += f" They share one buffer of {self.values[key]:g}" + (
                    "." if agree else ", the sum of theirs."
                )
            elif not agree:
                self.table.fault(givers[-1].source[key], key, "parallel machines share one buffer, so give it once")
        self.table.warnings.append(f"{self.rows[0].place}: {message}")

    def buffer(self) -> dict[str, Any]:
        keys = BUFFER_COLUMNS | {"buffer_before": "capacity"}
        return {keys[key]: value for key, value in self.values.items() if key in keys}

    def _scrap(self) -> dict[str, float]:
        if "yield" not in self.values:
            return {}
        lost = round(1 - self.values["yield"], 15)
        if "scrap_rate" not in self.values:
            return {"scrap_rate": lost}
        if abs(lost - self.values["scrap_rate"]) > _AVAILABILITY_TOLERANCE:
            self.table.doubt(self.source["yield"], "its yield does not match its scrap, which was used instead.")
        return {}

    def _planned_stops(self) -> list[dict[str, float]]:
        stops = []
        for row, values in zip(self.rows, self.row_values):
            missing = [key for key in STOP_COLUMNS if key not in row.cells]
            if len(missing) == 1 and any(values.get(key) for key in STOP_COLUMNS):
                self.table.fault(row, missing[0], "a planned stop needs both its interval and its duration")
            elif values.keys() >= set(STOP_COLUMNS):
                stops.append({"every": values["stop_every"], "duration": values["planned_stop"]})
        return stops

    def _cycle_time(self) -> float:
        table, batch = self.table, self.values.get("batch", 1)
        times = []
        for key in ("cycle_time", "rate"):
            if key not in self.values:
                continue
            row, item = self.source[key], self.figures.item(self.source[key], key)
            if key == "rate" and batch > 1 and item is None:
                table.fault(
                    row, key, "that may count parts or batches, so write [parts/h] or [batches/h] in the header"
                )
            time = self.values[key] if key == "cycle_time" else 1 / self.values[key]
            times.append(time * batch if item == "parts" else time)
        if not any(key in row.cells for row in self.rows for key in ("cycle_time", "rate")):
            paces = [key for key in ("cycle_time", "rate", *table.columns) if key.split()[0] in ("cycle_time", "rate")]
            blank = [key for key in paces if key in table.columns and key not in self.rows[0].cells]
            if blank and self.figures.model != "synchronous":
                table.fault(self.rows[0], blank[0], "each station needs one")
        elif len(times) == 2 and not math.isclose(*times, rel_tol=_RATE_TOLERANCE):
            self._dispute_rate()
        elif "cycle_time" not in self.values and self.values.get("count", 1) > 1:
            table.doubt(self.rows[0], "the rate was read as that of each machine, not of them all.")
        return times[0] if times else 1.0

    def _dispute_rate(self) -> None:
        """Under a vaguer header than "rate", such as "JPH" or "output", plants also keep what is left after losses."""
        column = self.table.columns["rate"]
        if column.meaning.rank:
            self.table.warnings.append(f"{column.header!r} does not match the cycle times, which were used instead.")
        else:
            remedy = "that contradicts the cycle time, so correct or delete one of them"
            self.table.fault(self.source["rate"], "rate", remedy)

    def _failures(self) -> list[dict[str, float]]:
        modes = [self._failure(row, values) for row, values in zip(self.rows, self.row_values)]
        found = [mode for mode in modes if mode]
        ratio = sum(mode["mttr"] / mode["mtbf"] for mode in found)
        for row, values, mode in zip(self.rows, self.row_values, modes):
            if mode and "availability" in values:
                implied = (mode["mtbf"] / (mode["mtbf"] + mode["mttr"]), 1 / (1 + ratio))
                if min(abs(values["availability"] - each) for each in implied) > _AVAILABILITY_TOLERANCE:
                    remedy = f"mtbf and mttr give {implied[0]:.1%}, so correct or delete one of the three"
                    self.table.fault(row, "availability", remedy)
        first = self.rows[0]
        if len({tuple(mode.values()) for mode in found}) < len(found):
            self.table.doubt(
                first,
                "equal rows were read as separate failure modes; delete any copy, and give parallel machines a "
                "'count', or their own names in a column 'machine'.",
            )
        elif len(found) > 1 and self.table.columns.keys().isdisjoint(("mtbf", "failure_rate")):
            self.table.doubt(first, "each row's availability was read as that of its own failure mode.")
        if not self.values.keys() & FAILURE_COLUMNS and self.table.columns.keys() & FAILURE_COLUMNS:
            self.table.doubt(first, "it has no failure data, so it never fails.")
        # In the synchronous model, p and r without a unit are chances per cycle.
        per_cycle = self.figures.model == "synchronous" and not any(self.table.units.get("failure_rate", {"": None}))
        if per_cycle and self.values.keys() >= {"failure_rate", "repair_rate"}:
            cycle = self.values.get("cycle_time", 1)
            return [{key: time * cycle for key, time in mode.items()} for mode in found]
        return found

    def _failure(self, row: Row, values: dict[str, Any]) -> dict[str, float] | None:
        given = row.cells.keys() & FAILURE_COLUMNS
        if not given or given - values.keys():
            return None
        for time, rate in (("mtbf", "failure_rate"), ("mttr", "repair_rate")):
            if {time, rate} <= given and not math.isclose(values[time] * values[rate], 1, rel_tol=_RATE_TOLERANCE):
                self.table.fault(row, rate, f"that contradicts {time}, so correct or delete one of them")
        mtbf = values.get("mtbf", values.get("failure_rate") and 1 / values["failure_rate"])
        mttr = values.get("mttr", values.get("repair_rate") and 1 / values["repair_rate"])
        up = values.get("availability")
        if values.get("failure_rate") == 0 or (up == 1 and not (mtbf and mttr)):
            return None
        if self.mttr and not mttr and not (up and mtbf):
            mttr, self.assumed = self.mttr, True
        if up and (mtbf or mttr):
            return {"mtbf": mtbf or mttr * up / (1 - up), "mttr": mttr or mtbf * (1 - up) / up}
        if mtbf and mttr:
            return {"mtbf": mtbf, "mttr": mttr}
        missing = ("mtbf", "failure_rate", "availability") if mttr else ("mttr", "repair_rate", "mtbf")
        key = next(key for key in (*missing, *sorted(given)) if key in self.table.columns)
        remedy = "give both mtbf (or availability) and mttr, or neither if the station never fails"
        self.table.fault(row, key, remedy if mttr else f"{remedy}, or assume a repair time with --mttr")
        return None


def _sort(table: Table, stations: list[_Station]) -> None:
    for station in stations:
        if not any("order" in row.cells for row in station.rows):
            table.fault(station.rows[0], "order", "give each station its place in the order of flow")
    as_given = stations.copy()
    stations.sort(key=lambda station: station.values.get("order", 0))
    if stations != as_given:
        table.warnings.append(f"the stations were put in the order of the column {table.columns['order'].header!r}.")


def _doubt_gaps(table: Table, owners: list[_Station]) -> None:
    """A blank among the buffers is often the end of the line, with a second line or other figures below it."""
    blank = [station for station in owners if "capacity" not in station.buffer()]
    if 0 < len(blank) < len(owners):
        table.warnings.append(
            f"{blank[0].rows[0].place}: its buffer is blank, which leaves the size open; write 0 if there is none, "
            "and if the line ends here, delete the rows beyond."
        )


def _check_ends(table: Table, stations: list[_Station]) -> None:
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
