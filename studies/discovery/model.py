"""From what was measured to a line."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evaluator import InputError, Line
from evaluator.line import SECONDS, Fault
from studies.discovery.buffers import priorities
from studies.discovery.cycles import OwnTimes
from studies.discovery.flow import Flow
from studies.discovery.log_columns import means_scrap
from studies.discovery.result import BufferFound
from studies.discovery.routes import Link
from studies.discovery.shifts import Calendar
from studies.discovery.visits import Findings
from studies.files.formats.text import listed
from studies.fitting.repairs import ENOUGH_FOR_SPREAD, RepairModel, RepairTimes
from studies.fitting.shapes import choose_shape

Keys = dict[str, Any]

#: A station that the log lacks and the model needs has this share of its neighbour's cycle time.
_INSTANT = 0.001


def rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")


def failure_errors(times: OwnTimes) -> tuple[float, float]:
    """The 95% limits of the MTBF and the MTTR, as shares."""
    count = max(times.stops, 1)
    spread = RepairTimes(times.repairs).spread if count >= ENOUGH_FOR_SPREAD else 1
    return 1.96 / math.sqrt(count), 1.96 * spread / math.sqrt(count)


class Builder:
    """Collects the tables of a line file. `links` has the measured link of each buffer, or None for an added one."""

    def __init__(
        self, flow: Flow, times: Sequence[OwnTimes], calendars: Mapping[int, Calendar], findings: Findings
    ) -> None:
        self._flow, self._times, self._findings = flow, times, findings
        self._names, self._order = flow.visits.names, flow.order()
        self._machines: list[Keys] = []
        self._buffers: list[Keys] = []
        self.links: list[Link | None] = []
        #: The visits with which good parts leave the line.
        self.good = np.zeros(len(flow.visits), dtype=bool)
        for number in self._order:
            own = calendars.get(number)
            hours = {"shifts": own.shifts or "00:00-24:00", "days": own.days or "mon-sun"} if own else {}
            self._add_station(number, self._machine(number) | hours)
        self._rank_merges()
        self._tell_exits()

    def line(self, name: str, calendar: Calendar, throughput: float) -> Line:
        hours: Keys = {"time_unit": "s", "shifts": calendar.shifts, "days": calendar.days}
        measured = rounded(throughput * SECONDS["h"]) / SECONDS["h"] or None
        try:
            return Line(self._machines, self._buffers, name=name, measured_throughput=measured, **hours)
        except InputError as error:
            problem = f"the routes in this log form no line that can work ({error.faults[0].problem.rstrip('.')})"
            remedy = "check that each part has a number of its own, and that the clocks of the stations agree"
            raise InputError(Fault(problem, remedy, code="conflict")) from None

    def buffers_found(self, line: Line) -> tuple[BufferFound, ...]:
        """Of those of the line's buffers that the log has."""
        return tuple(
            BufferFound(buffer.name, keys["from"], keys["to"], keys["capacity"], not (link.fills or link.pallets))
            for buffer, keys, link in zip(line.buffers, self._buffers, self.links)
            if link
        )

    def _machine(self, number: int) -> Keys:
        station, times = self._flow.stations[number], self._times[number]
        keys: Keys = {"name": self._names[number], "count": station.count, "batch": station.batch}
        keys |= {"cycle_time": rounded(times.cycle_time), "cycle_cv": round(times.cycle_cv, 3)}
        if shape := choose_shape(times.cycles):
            keys["cycle_distribution"] = shape
        if len(times.repairs):
            keys |= _failure_keys(times)
        # The counters of all stations keep their distance if they start from one part.
        counted = self._cycles_before_middle_part(number)
        keys["planned_stops"] = [
            {"every": every, "duration": rounded(duration), "first": (first - counted) % every or every}
            for every, duration, first in times.regular
        ]
        return keys

    def _cycles_before_middle_part(self, number: int) -> int:
        visits, station = self._flow.visits, self._flow.stations[number]
        last = self._flow.stations[self._order[-1]].visits
        found = np.flatnonzero(visits.part[station.visits] == visits.part[last[len(last) // 2]])
        return int(found[0]) // station.batch if len(found) else 0

    def _add_station(self, number: int, keys: Keys) -> None:
        flow, routes, name = self._flow, self._flow.routes, self._names[number]
        own = flow.stations[number].visits
        inputs = [link for link in flow.inputs(number) if link.kind != "pallets"]
        outputs = [link for link in flow.outputs(number) if link.kind != "pallets"]
        leaving, bad = int(routes.leaves[own].sum()), int((routes.leaves & flow.visits.rejected)[own].sum())
        is_exit = not outputs or routes.share(routes.leaves, number) > 0.5
        good = leaving - bad if is_exit else 0
        splits = _are_taken_apart(outputs)
        flows = [len(link.puts) for link in outputs]
        passed = (max(flows) if splits else sum(flows)) + good
        keys["assembly"], keys["disassembly"] = _are_joined(inputs), splits
        is_side_exit = len(own) < max(map(len, flow.visits.at)) / 2
        keys["scrap"] = not outputs and (bad > 0.95 * leaving > 0 or (means_scrap(name) and is_side_exit))
        keys["scrap_rate"] = (
            0 if keys["scrap"] else round(min((leaving - good) / max(passed + leaving - good, 1), 0.99), 4)
        )
        self.good[own] = (routes.leaves & ~flow.visits.rejected)[own] & (is_exit and not keys["scrap"])
        if inputs and not keys["assembly"] and routes.enters[own].any():
            self._add_supply(number, inputs)
        self._machines.append(keys)
        shares = _shares([*flows, *[good] * bool(outputs and good)])
        for link, share in zip(outputs, shares):
            self._add_buffer(link, share if len(shares) > 1 and not splits else None)
        for link in flow.outputs(number):
            if link.kind == "pallets":
                self._add_buffer(link, None)
        if outputs and good:
            added = self._added(f"Out of {name}", _INSTANT * keys["cycle_time"], f"the good parts that leave at {name}")
            self._buffers.append({"from": name, "to": added, "capacity": 0, "min": 0, "max": 0, "share": shares[-1]})
            self.links.append(None)

    def _add_supply(self, number: int, inputs: list[Link]) -> None:
        """New parts come only from a station that no buffer feeds."""
        flow, name = self._flow, self._names[number]
        starts = flow.begin[flow.stations[number].visits][flow.routes.enters[flow.stations[number].visits]]
        is_first = all(map(flow.leads_back, inputs))
        pace = _INSTANT * self._times[number].cycle_time if is_first else np.ptp(starts) / len(starts)
        added = self._added(f"Into {name}", pace, f"the new parts that enter at {name}")
        self._buffers.append({"from": added, "to": name, "capacity": 0, "min": 0, "max": 0})
        self._buffers[-1]["priority"] = len(inputs) + 1 if is_first else 1
        self.links.append(None)

    def _added(self, name: str, cycle_time: float, purpose: str) -> str:
        while name in self._names:
            name += "'"
        self._machines.append({"name": name, "cycle_time": rounded(cycle_time, 3)})
        self._findings.assumptions.append(f"The station {name!r} is not in the log; the model needs it for {purpose}.")
        return name

    def _add_buffer(self, link: Link, share: float | None) -> None:
        source, target = (self._flow.stations[number] for number in (link.source, link.target))
        least = (
            max(link.quantity * target.batch, source.batch) if link.quantity * target.batch * source.batch > 1 else 0
        )
        places = link.places if link.fills or not link.pallets else link.pallets
        if link.queue:
            places = round(places * len(link.puts) / len(link.queue.puts))
        places = max(places, least, bool(link.travel) or self._flow.leads_back(link))
        keys = {"from": self._names[link.source], "to": self._names[link.target], "capacity": int(places)}
        keys |= {"share": share, "quantity": link.quantity, "pallets": link.pallets}
        if link.pallets and not link.fills:
            # These places are a guess, so the optimiser must not move them elsewhere.
            keys |= {"min": int(places), "max": int(places)}
        self._buffers.append(keys | {"travel_time": rounded(link.travel or 0, 3)})
        self.links.append(link)

    def _rank_merges(self) -> None:
        for number in self._order:
            name, ranked = self._names[number], priorities(self._flow, number)
            into = [keys for keys in self._buffers if keys["to"] == name and not keys.get("pallets")]
            if len(into) < 2 or _are_joined([link for link in self._flow.inputs(number) if link.kind != "pallets"]):
                continue
            first = 1 + any(keys.get("priority") == 1 for keys in into)
            for rank, link in enumerate(ranked, first):
                next(keys for keys, own in zip(self._buffers, self.links) if own is link)["priority"] = rank

    def _tell_exits(self) -> None:
        sources = {keys["from"] for keys in self._buffers if not keys.get("pallets")}
        exits = [keys["name"] for keys in self._machines if keys["name"] not in sources and not keys.get("scrap")]
        if len(exits) > 1:
            self._findings.unknowns.append(
                f"Parts leave at {listed(exits)}, and all of them count as good; set scrap = true where they are not."
            )


def _failure_keys(times: OwnTimes) -> Keys:
    # A cycle may hold two failures, so its lost time is a little more than one repair.
    sample = RepairTimes(times.repairs * times.mttr / times.repairs.mean())
    model = sample.model()
    # Within its error, a spread is that of exponential times.
    is_exponential = abs(sample.spread - 1) < 2 / math.sqrt(max(times.stops, 1)) and not model.distribution
    if is_exponential or times.stops < ENOUGH_FOR_SPREAD:
        model = RepairModel([(1.0, sample.mean)])
    keys = model._replace(cv=round(model.cv, 2)).machine_keys(times.mtbf)
    keys["failures"] = [{"mtbf": rounded(mode.mtbf), "mttr": rounded(mode.mttr)} for mode in keys["failures"]]
    return keys | dict(zip(("mtbf_error", "mttr_error"), (round(error, 3) for error in failure_errors(times))))


def _are_joined(inputs: list[Link]) -> bool:
    """Whether one visit takes a part from each of these."""
    if any(link.kind == "feeder" for link in inputs):
        return True
    return len(inputs) > 1 and bool(np.isin(inputs[0].takes, inputs[1].takes).mean() > 0.5)


def _are_taken_apart(outputs: list[Link]) -> bool:
    return len(outputs) > 1 and bool(np.isin(outputs[0].puts, outputs[1].puts).mean() > 0.5)


def _shares(counts: list[int]) -> list[float]:
    """Rounded, and yet with a sum of 1."""
    shares = [max(round(count / sum(counts), 4), 1e-4) for count in counts]
    if shares:
        largest = shares.index(max(shares))
        shares[largest] = round(shares[largest] + 1 - sum(shares), 4)
    return shares
