"""The event engine as the driver sees it: its arrays, its totals, and who waits for whom."""

import numpy as np

from evaluator.kernels.arrays import Bools, Floats
from evaluator.line.deadlock import Waits
from evaluator.simulation.calls import call_controls, callers_of, new_histograms, service_totals
from evaluator.simulation.draws import control_totals
from evaluator.simulation.engine import NONE, Records, Tally, replicated, starts
from evaluator.simulation.events import start, state
from evaluator.simulation.events.loop import run_replications
from evaluator.simulation.events.queue import first_event_queue
from evaluator.simulation.events.records import RECORD
from evaluator.simulation.events.state import BLOCKED, BUSY, MANUAL_WORK, REPAIR, SETTING_UP, SETUP, STARVED
from evaluator.simulation.layout import Layout

#: The keys beyond the papers' models that this engine honours.
PLANT_KEYS = (
    *("assembly", "disassembly", "quantity", "pallets", "travel_time", "travel_per_place", "scrap_rate"),
    *("planned_stops", "planned_stops.first", "products", "cycle_times", "changeover", "shifts", "days"),
    *("crews", "crew", "operator", "manual_time", "walk_time", "setup_crew", "priority"),
    *("customers", "customers.quantity", "customers.every", "customers.every_cv", "customers.at", "customers.backlog"),
    *("suppliers", "suppliers.quantity", "suppliers.every", "suppliers.every_cv", "suppliers.at"),
    *("cycle_distribution", "repair_distribution"),
)
# A replication remembers so many crossings, of 16 bytes. Each time that it forgets them, the count is a little off.
_CROSSINGS = 2**18
# A replication pauses when it has so many records, of 64 bytes.
_RECORDS = 2**14
# Each total of waits for a crew: the task, and the field of a machine.
_WAITS = {
    "awaiting_crew": (REPAIR, "awaited_repair"),
    "awaiting_setup_crew": (SETUP, "awaited_setup"),
    "awaiting_operator": (MANUAL_WORK, "awaited_operator"),
}


class Events:
    """Some replications of a line of discrete parts, one event after the other.

    With `pace`, a run ends after that much time for each part, whatever it has made. With `tracing`, it follows the
    critical path. With `shortfalls`, it keeps the histograms of the customers' shortfalls. With `recording`, it pauses
    now and then until `take_records` is called.
    """

    def __init__(
        self,
        layout: Layout,
        seed: int,
        replications: range,
        pace: float = 0,
        tracing: bool = False,
        shortfalls: bool = False,
        recording: start.Recording = "nothing",
    ) -> None:
        copies, counts, records = len(replications), layout.stations["machines"], recording != "nothing"
        self._layout, self._pace, self._first = layout, pace, starts(counts)
        buffers, blocked_parts, stored_parts = start.first_buffers(layout, recording)
        stations = start.first_stations(layout, buffers, recording)
        machine_bits = 2 ** int(counts.sum() - 1).bit_length() - 1
        run = np.zeros(1, state.RUN)
        run["first_called"], run["machine_bits"], run["week"] = NONE, machine_bits, layout.week
        run["before_service"], run["tracing"] = layout.before_service, tracing
        run["follows_parts"], run["most_records"] = records or len(layout.lots) > 0, _RECORDS
        run["records_all"] = recording == "all"
        # Path 0, which everything has at the start, leads nowhere.
        run["crossings"] = run["traced"] = 1
        loads = start.empty_loads(layout) if run["follows_parts"] else np.zeros(0, state.LOADED_PART)
        self._runs, self._buffers = replicated(run, copies)[:, 0], replicated(buffers, copies)
        self._machines = start.first_machines(layout, buffers, seed, replications)
        self._records = np.empty((copies, _RECORDS + start.records_in_an_instant(layout) if records else 0), RECORD)
        modes, made = replicated(layout.modes, copies), np.zeros((copies, len(layout.lots)))
        callers, histograms = callers_of(layout, seed, replications), new_histograms(layout, copies, shortfalls)
        self._customers = callers[:, np.count_nonzero(layout.callers["is_customer"] == 0) :]
        self.state = self._runs, self._buffers, self._machines, modes, made, callers, histograms
        # In the order of `State`.
        self._arguments = (
            *(self._runs, replicated(stations, copies), self._buffers, self._machines),
            *(replicated(first_event_queue(counts.sum()), copies), modes),
            *(replicated(blocked_parts, copies), np.zeros((copies, stored_parts), state.STORED_PART)),
            *(replicated(loads, copies), made, *(replicated(each, copies) for each in start.idle_crews(layout))),
            *(callers, histograms, np.empty((copies, _CROSSINGS if tracing else 0), state.CROSSING), self._records),
            *(layout.stops, layout.breaks, layout.lots, layout.cycle_times, layout.changeovers, layout.lists),
        )

    def advance(self, parts: int) -> bool:
        if self._pace:
            return self.advance_to(parts * self._pace)
        run_replications(float(parts), np.inf, *self._arguments)
        return bool(self._runs["made"].min() >= parts)

    def advance_to(self, time: float) -> bool:
        """Run all events before this time. False if a replication stopped short of it."""
        run_replications(np.inf, float(time), *self._arguments)
        return bool(self._runs["now"].min() >= time)

    def take_records(self) -> list[Records]:
        """Each replication's records since the last call. They are overwritten when the run goes on."""
        counts = self._runs["recorded"].tolist()
        if max(counts) > self._records.shape[1]:
            raise ArithmeticError("more happened at one instant than can be recorded; check the units of the times.")
        self._runs["recorded"] = 0
        return [records[:count] for records, count in zip(self._records, counts)]

    @property
    def levels(self) -> Floats:
        """What each buffer (columns) holds now, in each replication (rows)."""
        return np.minimum(self._buffers["content"], self._buffers["capacity"])

    @property
    def owed(self) -> Floats:
        """The parts that are owed to each customer (columns) now."""
        return np.array(self._customers["owed"])

    @property
    def finished(self) -> Floats:
        """The good parts so far, with those that wait for a customer. It does not start from 0."""
        return np.asarray(self._runs["good"] + self._buffers["content"][:, self._customers["buffer"][0]].sum(axis=1))

    def tally(self, *states: Records) -> Tally:
        runs, buffers, machines, modes, made, callers, histograms = states
        layout, now, status = self._layout, runs["now"][..., None], machines["status"]
        span, life = now - machines["since"], machines["life"]
        held = machines["held"] + span * np.minimum(machines["parts"], layout.stations["batch"][machines["station"]])
        measured = service_totals(callers, histograms, runs["now"]) if len(layout.callers) else {}
        if layout.stations["calendar"][0]:
            running = np.where(status == SETTING_UP, life, machines["health_change"] - now)
            life = np.where(machines["is_down"], 0, running)
        if len(layout.lots):
            measured |= {"working": self._by_station(machines["worked"]), "setup": self._by_station(machines["set_up"])}
        for name, (task, field) in _WAITS.items() if len(layout.crews) else ():
            # A wait that is under way is booked at each change of shift, so it is left out only on a weekly clock.
            waiting = (machines["task"] == task) * (0 if layout.week else now - machines["awaits_since"])
            measured[name] = self._by_station(machines[field] + waiting)
        if self._runs["tracing"][0]:
            measured["crossings"] = np.concatenate([buffers["backward"], buffers["forward"]], axis=-1)
        controls = control_totals(layout.stations, machines, modes, life), call_controls(callers)
        return Tally.of(
            runs["now"],
            good=runs["good"],
            held=held.sum(axis=-1) * (not layout.before_service),
            levels=buffers["area"] + now * np.minimum(buffers["content"], buffers["capacity"]),
            flows=buffers["taken"].astype(float),
            starved=self._by_station(machines["starved"] + span * machines["able"] * (status == STARVED)),
            blocked=self._by_station(machines["blocked"] + span * machines["able"] * (status == BLOCKED)),
            products=made,
            controls=np.concatenate(controls, axis=-1),
            **measured,
        )

    def waits(self) -> Waits:
        layout, buffers, status = self._layout, self._buffers, self._machines["status"]
        source, target = layout.buffers["source"], layout.buffers["target"]
        full = buffers["content"] + layout.stations["batch"][source] * layout.before_service > buffers["capacity"]
        lacking, idle = buffers["content"] < buffers["need"], self._by_station(status == STARVED) > 0
        # One input that has parts is enough for a merge.
        merges = (layout.stations["first_input"][target] != NONE) & (layout.buffers["is_track"] == 0)
        short = lacking & ~(merges & self._any_input(merges & ~lacking)[:, target])
        # An idle machine that lacks nothing only waits for a conveyor, a shift or a repair.
        moving = (self._by_station((status == BUSY) | (status == SETTING_UP)) > 0) | (idle & ~self._any_input(short))
        moving |= layout.stations["caller"] != NONE
        return Waits(full & ~moving[:, source], short & (idle & ~moving)[:, target])

    def _any_input(self, holds: Bools) -> Bools:
        target, count = self._layout.buffers["target"], len(self._layout.stations)
        return np.array([np.bincount(target, row, count) for row in holds]) > 0

    def _by_station(self, values: Records) -> Records:
        return np.add.reduceat(values, self._first, axis=-1, dtype=float)
