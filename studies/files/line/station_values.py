"""From the rows of one station to its machine."""

import math
from typing import Any

from evaluator import Machine
from studies.files.formats.cells import quoted, unquoted
from studies.files.formats.text import listed
from studies.files.line.figures import Figures
from studies.files.line.parallel_rows import are_equal, machine_name, pooled
from studies.files.line.product_columns import by_product
from studies.files.line.station_columns import (
    BUFFER_COLUMNS,
    FAILURE_COLUMNS,
    MACHINE_COLUMNS,
    REPEATED_COLUMNS,
    STOP_COLUMNS,
)
from studies.files.table.rows import Row, Table

# How far a second, derived figure may lie from the first: enough for one that was rounded for display.
_RATE_TOLERANCE = 0.02
_AVAILABILITY_TOLERANCE = 0.006


class Station:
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

    def join(self, name: str, others: list["Station"]) -> None:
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
                first = {"first": values["first_stop"]} if "first_stop" in values else {}
                stops.append({"every": values["stop_every"], "duration": values["planned_stop"], **first})
            elif values.get("first_stop") and not any(key in row.cells for key in STOP_COLUMNS):
                self.table.fault(row, "first_stop", "give the interval and the duration of that stop in the same row")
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
