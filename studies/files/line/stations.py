"""From a station table to its machines."""

import math
import re
import statistics
from collections import Counter
from dataclasses import replace
from typing import Any

from evaluator import InputError, Machine
from evaluator.line import Place
from studies.files.formats.cells import as_text, quoted, unquoted
from studies.files.formats.text import listed
from studies.files.formats.units import is_time_unit, words
from studies.files.line.column_checks import check_columns
from studies.files.line.figures import Context, Figures, LineUnits
from studies.files.line.measured_columns import THROUGHPUT
from studies.files.line.parallel_rows import Listed, are_equal, machine_name, parallel_groups, pooled
from studies.files.line.station_columns import (
    BUFFER_COLUMNS,
    COLUMN_KEYS,
    CYCLE_PARTS,
    DEVIATIONS,
    FAILURE_COLUMNS,
    MACHINE_COLUMNS,
    MANUAL_COLUMNS,
    PACE_COLUMNS,
    PEOPLE_COLUMNS,
    REPEATED_COLUMNS,
    STOP_COLUMNS,
    by_product,
    is_pace,
)
from studies.files.line.station_rows import group_rows
from studies.files.table.rows import Row, Table

# How far a second, derived figure may lie from the first: enough for one that was rounded for display.
_RATE_TOLERANCE = 0.02
_AVAILABILITY_TOLERANCE = 0.006
# A plant's "loading time" may also be the time for which a machine is scheduled, which is far longer than its cycle.
_ODD_MANUAL_RATIO = 100
_SINGLE_PARTS = re.compile(r"(?i)(?<![a-z])(parts?|bottles?|cans?|flaschen?|bp[hm])(?![a-z])")


def read_stations(
    table: Table, mttr: str | float | None, settings: dict[str, Any], *, has_buffers: bool
) -> tuple[list["Station"], LineUnits]:
    """`mttr` is for rows that lack one. `settings` are the line's own keys; `has_buffers` if another sheet lists some.

    An InputError is raised without the table's faults, which `checked_table` adds.
    """
    context = Context.of(settings)
    products = [product["name"] for product in settings.get("products", ())]
    readable = check_columns(table, settings, assumes_mttr=mttr is not None, has_buffers=has_buffers)
    groups = group_rows(table)
    figures = Figures(table, context)
    if not readable:
        raise InputError
    assumed = None if mttr is None else figures.assumed_mttr(mttr)
    stations = [Station(table, figures, rows, assumed, products) for rows in groups]
    if names := listed(station.rows[0].station for station in stations if station.assumed):
        table.warn(
            f"a repair time of {mttr} was assumed for {names}; the buffers that a line needs grow in step with it."
        )
    elif mttr is not None:
        problem = "--mttr was not used: no station has an availability, an OEE or an mtbf without a repair time."
        table.warn(problem, code="unused_assumed_mttr")
    if "order" in table.columns:
        _sort(table, stations)
    _check_packs(table, figures, stations)
    stations = _join_parallel(table, stations)
    if figures.time_unit is None and context.model == "deterministic":
        _doubt_common_unit(table, [station.machine for station in stations])
    times = [key for key, column in table.columns.items() if column.meaning.field.kind == "time"]
    mixed = any(unit not in ("", figures.time_unit) for key in times for unit in table.units.get(key, ()))
    return stations, LineUnits(figures.time_unit, mixed, context.calendar)


class Station:
    """The rows of one station. Each has a failure mode; every other value may stand in any of them."""

    def __init__(
        self, table: Table, figures: Figures, rows: list[Row], mttr: float | None, products: list[str]
    ) -> None:
        self.table, self.figures, self.rows, self.mttr = table, figures, rows, mttr
        #: Whether it took the assumed `mttr`.
        self.assumed = False
        #: Itself, and the machines that work in parallel with it.
        self.members = [self]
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
        given = {
            key: self.values[column]
            for column, key in MACHINE_COLUMNS.items()
            if column in self.values and column not in PEOPLE_COLUMNS
        }
        given |= self._scrap() | {"failures": self._failures(), "planned_stops": self._planned_stops()}
        # A stand-in lets the rest of the table be checked if this machine has a fault.
        name = unquoted(rows[0].station)
        self.machine = Machine(name, cycle_time=1)
        given |= by_product(self.values, products, self._sum(MANUAL_COLUMNS))
        times = given.get("cycle_times", {})
        if (
            times
            and len(times) == len(products)
            and self.values.keys().isdisjoint(("cycle_time", "rate", "machine_time"))
        ):
            cycle_time = times[products[0]]
        else:
            cycle_time = self._cycle_time()
        given |= self._variations(cycle_time)
        with table.faults.at(rows[0].place):
            self.machine = Machine(name, cycle_time=cycle_time, **given)

    def join(self, name: str, others: list["Station"]) -> None:
        """Take in the machines that work in parallel with this one, and their buffers."""
        self.members = members = [self, *others]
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
        if counts := [each.values[THROUGHPUT] for each in members if THROUGHPUT in each.values]:
            # A figure that stands beside every row of the table is the line's, and no machine's.
            repeated = len({row.cells.get(THROUGHPUT) for row in self.table.rows}) == 1
            self.values[THROUGHPUT] = counts[0] if repeated else sum(counts)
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
        self.table.warn(message, place=self.rows[0].place)

    def buffer(self) -> dict[str, Any]:
        keys = BUFFER_COLUMNS | {"buffer_before": "capacity"}
        return {keys[key]: value for key, value in self.values.items() if key in keys}

    def says_parts(self, *keys: str) -> bool:
        """Whether one of these figures says that it counts single parts, although the station has a pack size."""
        for key in self.values.keys() & keys:
            cell = as_text(self.source[key].cells[key])
            if _SINGLE_PARTS.search(cell if re.search("[a-z]{3}", cell) else self.table.columns[key].header):
                return True
        return False

    @property
    def has_manual_work(self) -> bool:
        """Whether its rows say how much of the cycle is work by hand."""
        return not self.values.keys().isdisjoint(CYCLE_PARTS)

    def manual_time(self, *, tended: bool) -> float | None:
        """The part of the cycle that needs the operator; None for all of it, or where it makes no difference."""
        has, manual = self.values.keys(), self._sum(MANUAL_COLUMNS)
        whole = self._per_cycle("cycle_time") if "cycle_time" in has else None
        runs_alone = any(key.startswith("machine_time") for key in has)
        if has.isdisjoint(MANUAL_COLUMNS):
            rest = max(whole - self._sum(("machine_time",)), 0.0) if whole else 0.0
            return rest if tended and runs_alone else None
        if whole or "rate" in has or any(key.startswith("cycle_time ") for key in has):
            return manual if "operator" in self.table.columns else None
        return manual if tended and runs_alone else None

    def machine_cells(self) -> list[Place]:
        return self._cells(of_buffer=False)

    def buffer_cells(self) -> list[Place]:
        return self._cells(of_buffer=True)

    def _cells(self, *, of_buffer: bool) -> list[Place]:
        """The cells that were read, each with the key that a line file has for it, if there is one."""
        buffer_keys = BUFFER_COLUMNS | {"buffer_before": "capacity", "next_station": "to"}
        return [
            self.table.place(row, column)._replace(
                key=buffer_keys.get(column) or (COLUMN_KEYS[column].name if column in COLUMN_KEYS else column)
            )
            for member in self.members
            for row in member.rows
            for column in row.cells
            if column in self.table.columns and (column in buffer_keys) == of_buffer
        ]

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
                first = {"first": values["first_stop"]} if "first_stop" in values else {}
                stops.append({"every": values["stop_every"], "duration": values["planned_stop"], **first})
            elif values.get("first_stop") and not any(key in row.cells for key in STOP_COLUMNS):
                self.table.fault(row, "first_stop", "give the interval and the duration of that stop in the same row")
        return stops

    def _per_cycle(self, key: str) -> float:
        """The time of one cycle by this column, which may give a rate, or the time of one part of a batch."""
        row, batch = self.source[key], self.values.get("batch", 1)
        item = self.figures.item(row, key)
        if key == "rate" and batch > 1 and item in (None, "packs"):
            remedy = "that may count parts or batches, so write [parts/h] or [batches/h] in the header"
            self.table.fault(row, key, remedy)
        time = 1 / self.values[key] if key == "rate" else self.values[key]
        return time * batch if item == "parts" else time

    def _sum(self, keys: tuple[str, ...]) -> float:
        return sum(self._per_cycle(key) for key in keys if key in self.values)

    def _cycle_time(self) -> float:
        """From the cycle time, or else the sum of its parts, or else the rate."""
        table, first, has = self.table, self.rows[0], self.values.keys()
        times = [self._per_cycle("cycle_time")] if "cycle_time" in has else []
        if "machine_time" in has or (has & set(MANUAL_COLUMNS) and has.isdisjoint(("cycle_time", "rate"))):
            if not times and "machine_time" not in has and table.columns.keys() & {"machine_time", "cycle_time"}:
                problem = "it has only manual work, which was taken as its whole cycle"
                table.doubt(first, problem, "give its machine time, or 0 if it has none")
            times = times or [self._sum(CYCLE_PARTS)]
            if self._sum(MANUAL_COLUMNS) > _ODD_MANUAL_RATIO * self._sum(("machine_time",)) > 0:
                problem = f"its manual work is over {_ODD_MANUAL_RATIO} times its machine time, and was added to it"
                table.doubt(first, problem, "check that both are for one cycle")
        # With operators, a manual time that is too long is the machine's own fault.
        checked = "machine_time" in has or "operator" not in table.columns
        if checked and times and self._sum(CYCLE_PARTS) > times[0] * (1 + _RATE_TOLERANCE):
            problem = "its machine time and manual work are longer than its cycle time, which was used"
            table.doubt(first, problem, "correct one of them")
        times += [self._per_cycle("rate")] if "rate" in has else []
        if not any(key in row.cells for row in self.rows for key in PACE_COLUMNS):
            paces = [key for key in (*PACE_COLUMNS, *table.columns) if is_pace(key)]
            blank = [key for key in paces if key in table.columns and key not in first.cells]
            if blank and self.figures.model != "synchronous":
                table.fault(first, blank[0], "each station needs one")
        elif len(times) == 2 and not math.isclose(*times, rel_tol=_RATE_TOLERANCE):
            self._dispute_rate()
        elif len(times) == 1 and "rate" in has and self.values.get("count", 1) > 1:
            table.doubt(first, "the rate was read as that of each machine, not of them all.")
        return times[0] if times else 1.0

    def _variations(self, cycle_time: float) -> dict[str, float]:
        """The coefficients of variation that the standard deviations give. A machine has one for all its repairs."""
        ratios = {
            "cycle_sd": [self._per_cycle("cycle_sd") / cycle_time] if "cycle_sd" in self.values and cycle_time else [],
            "repair_sd": [
                each["repair_sd"] / each["mttr"] for each in self.row_values if each.keys() >= {"repair_sd", "mttr"}
            ],
        }
        found = {}
        for column, (mean, key) in DEVIATIONS.items():
            if ratios[column]:
                found[key] = self.values.get(key, statistics.fmean(ratios[column]))
                if not all(math.isclose(ratio, found[key], rel_tol=0.05, abs_tol=0.01) for ratio in ratios[column]):
                    problem = f"a standard deviation does not match the {key} of {found[key]:.3g}, which was used"
                    self.table.doubt(self.rows[0], problem, f"give one {key} for the station")
            elif self.values.get(column) and mean == "mttr":
                self.table.doubt(self.rows[0], "its repair_sd is not used", "give the mttr in the same row")
        return found

    def _dispute_rate(self) -> None:
        """Under a vaguer header than "rate", such as "JPH" or "output", plants also keep what is left after losses."""
        column = self.table.columns["rate"]
        if column.meaning.rank:
            self.table.warn(f"{column.header!r} does not match the cycle times, which were used instead.")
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
                "equal rows were read as separate failure modes",
                "delete any copy, and give parallel machines a 'count', or their own names in a column 'machine'",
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
        if mttr:
            self.table.fault(row, key, remedy)
        else:
            self.table.fault(row, key, f"{remedy}, or assume a repair time with --mttr", "no_mttr")
        return None


def _check_packs(table: Table, figures: Figures, stations: list[Station]) -> None:
    """Cases per hour beside bottles per hour need a pack size."""
    rated = [station for station in stations if "rate" in station.values]
    counted = [figures.item(station.source["rate"], "rate") for station in rated]
    for station, item in zip(rated, counted):
        if item == "packs" and "pack_size" not in station.values and len(set(counted)) > 1:
            remedy = "other stations count single parts, so give the parts in one pack in a column 'pack size'"
            table.fault(station.source["rate"], "rate", remedy, "missing")


def _sort(table: Table, stations: list[Station]) -> None:
    for station in stations:
        if not any("order" in row.cells for row in station.rows):
            table.fault(station.rows[0], "order", "give each station its place in the order of flow")
    as_given = stations.copy()
    stations.sort(key=lambda station: station.values.get("order", 0))
    if stations != as_given:
        table.warn(f"the stations were put in the order of the column {table.columns['order'].header!r}.")


def _join_parallel(table: Table, machines: list[Station]) -> list[Station]:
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
        table.warn(f"no column has a unit, so all were taken to share one, but {sign}", "put each unit into its header")
