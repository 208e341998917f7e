"""Sets the event engine's state up, and reads its totals."""

import numpy as np

from evaluator.kernels.arrays import Bools
from evaluator.line.deadlock import Waits
from evaluator.line.errors import InputError
from evaluator.simulation.draws import control_totals, seeded
from evaluator.simulation.engine import NONE, Records, Tally, replicated, starts, widened
from evaluator.simulation.events import state
from evaluator.simulation.events.loop import run_replications
from evaluator.simulation.events.state import AWAITING_CREW, BLOCKED, BUSY, STARVED, UP
from evaluator.simulation.layout import Layout

#: The keys beyond the papers' models that this engine honours.
PLANT_KEYS = (
    *("assembly", "disassembly", "quantity", "pallets", "travel_time", "travel_per_place", "scrap_rate"),
    *("planned_stops", "planned_stops.first", "products", "cycle_times", "changeover", "shifts", "days"),
    *("crews", "crew"),
)
# A part on a conveyor, or with a product, takes up to 48 bytes in each replication.
_MOST_STORED_PARTS = 500_000
# A replication remembers so many crossings, of 16 bytes. Each time that it forgets them, the count is a little off.
_CROSSINGS = 2**18


class Events:
    """With `pace`, a run ends after that much time for each part, whatever it has made. With `tracing`, it follows the
    critical path.
    """

    def __init__(self, layout: Layout, seed: int, replications: range, pace: float = 0, tracing: bool = False) -> None:
        copies, counts = len(replications), layout.stations["machines"]
        self._layout, self._pace, self._first = layout, pace, starts(counts)
        buffers, blocked_parts, stored_parts = _buffers(layout)
        stations = _stations(layout, buffers)
        machines, loads = _machines(layout, buffers, seed, replications)
        leaves = 2 ** int(counts.sum() - 1).bit_length()
        run, crews = np.zeros(1, state.RUN), np.zeros(len(layout.crews), state.CREW)
        run["first_called"], run["machine_bits"], run["week"] = NONE, leaves - 1, layout.week
        run["before_service"], run["tracing"] = layout.before_service, tracing
        # Path 0, which everything has at the start, leads nowhere.
        run["crossings"] = run["traced"] = 1
        crews["free"], crews["first"] = layout.crews, NONE
        self._runs, self._machines = replicated(run, copies)[:, 0], machines
        self._buffers, modes = replicated(buffers, copies), replicated(layout.modes, copies)
        made = np.zeros((copies, len(layout.lots)))
        self.state = self._runs, self._buffers, machines, modes, made
        self._arguments = (
            *(self._runs, replicated(stations, copies), self._buffers, machines),
            *(replicated(_event_queue(counts.sum(), leaves), copies), modes, replicated(blocked_parts, copies)),
            *(np.zeros((copies, stored_parts), state.STORED_PART), np.zeros((copies, loads), np.int64), made),
            *(replicated(crews, copies), np.empty((copies, _CROSSINGS if tracing else 0), state.CROSSING)),
            *(layout.stops, layout.breaks, layout.lots, layout.cycle_times, layout.changeovers),
        )

    def advance(self, parts: int) -> bool:
        if self._pace:
            run_replications(np.inf, parts * self._pace, *self._arguments)
            return bool(self._runs["now"].min() >= parts * self._pace)
        run_replications(float(parts), np.inf, *self._arguments)
        return bool(self._runs["made"].min() >= parts)

    def tally(self, *states: Records) -> Tally:
        runs, buffers, machines, modes, made = states
        layout, now, status = self._layout, runs["now"][..., None], machines["status"]
        span, life = now - machines["since"], machines["life"]
        held = machines["held"] + span * np.minimum(machines["parts"], layout.stations["batch"][machines["station"]])
        measured: dict[str, Records] = {}
        if layout.stations["calendar"][0]:
            life = np.where(machines["health"] == UP, machines["health_change"] - now, 0)
        if len(layout.lots):
            measured |= {"working": self._by_station(machines["worked"]), "setup": self._by_station(machines["set_up"])}
        if len(layout.crews):
            # A wait that is under way is booked at each change of shift, so it is left out only on a weekly clock.
            waiting = (machines["health"] == AWAITING_CREW) * (0 if layout.week else now - machines["awaits_since"])
            measured["awaiting_crew"] = self._by_station(machines["awaited"] + waiting)
        if self._runs["tracing"][0]:
            measured["crossings"] = np.concatenate([buffers["backward"], buffers["forward"]], axis=-1)
        return Tally.of(
            runs["now"],
            good=runs["good"],
            held=held.sum(axis=-1) * (not layout.before_service),
            levels=buffers["area"] + now * np.minimum(buffers["content"], buffers["capacity"]),
            flows=buffers["taken"].astype(float),
            starved=self._by_station(machines["starved"] + span * machines["able"] * (status == STARVED)),
            blocked=self._by_station(machines["blocked"] + span * machines["able"] * (status == BLOCKED)),
            products=made,
            controls=control_totals(layout.stations, machines, modes, life),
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
        moving = (self._by_station(status == BUSY) > 0) | (idle & ~self._any_input(short))
        return Waits(full & ~moving[:, source], short & (idle & ~moving)[:, target])

    def _any_input(self, holds: Bools) -> Bools:
        target, count = self._layout.buffers["target"], len(self._layout.stations)
        return np.array([np.bincount(target, row, count) for row in holds]) > 0

    def _by_station(self, values: Records) -> Records:
        return np.add.reduceat(values, self._first, axis=-1, dtype=float)


def _stations(layout: Layout, buffers: Records) -> Records:
    stations = widened(layout.stations, state.STATION)
    stations["first_idle"], stations["first_machine"] = NONE, starts(stations["machines"])
    stations["attended"] = stations["calendar"] | (stations["crew"] != NONE)
    outputs = np.bincount(buffers["source"], 1 - buffers["is_track"], len(stations))
    stations["copies"] = np.where(stations["first_output"] == NONE, outputs, 1)
    eventful = {
        "input": stations["first_need"] != NONE,
        "output": (stations["first_fill"] != NONE) | (stations["draws_routes"] > 0),
    }
    for side, end in (("input", "target"), ("output", "source")):
        ends = buffers[end]
        sole = (buffers["simple"] > 0) & (np.bincount(ends)[ends] == 1) & ~eventful[side][ends]
        stations[f"sole_{side}"] = NONE
        stations[f"sole_{side}"][ends[sole]] = np.flatnonzero(sole)
    stations["on_shift"], stations["next_break"], stations["turn"] = True, stations["first_break"], np.inf
    rests = stations["first_break"] < stations["end_break"]
    stations["turn"][rests] = layout.breaks["begins"][stations["first_break"][rests]]
    return stations


def _buffers(layout: Layout) -> tuple[Records, Records, int]:
    """The buffers, the blocked_parts to them, and the room for all their stored_parts."""
    buffers, stations = widened(layout.buffers, state.BUFFER), layout.stations
    buffers["need"] = buffers["quantity"] * stations["batch"][buffers["target"]]
    buffers["tracks_parts"] = buffers["gives_product"] | (buffers["travel"] > 0)
    source = stations[buffers["source"]]
    singly = (source["batch"] * source["machines"] * buffers["need"] == 1) & (not layout.before_service)
    overfull = (buffers["content"] > buffers["capacity"]) & (not layout.starts_on_machines)
    buffers["simple"] = singly & ~overfull & (buffers["gives_product"] + buffers["counts_pallets"] == 0)
    buffers["feeder"] = starts(stations["machines"])[buffers["source"]]
    places = buffers["capacity"] * buffers["tracks_parts"]
    if places.sum() > _MOST_STORED_PARTS:
        raise InputError(
            f"the buffers that are conveyors or carry products have {places.sum():,.0f} places; the simulator follows "
            f"each part on them, up to {_MOST_STORED_PARTS:,} places, so lower their capacities."
        )
    rings = 2 ** np.ceil(np.log2(places + buffers["need"])).astype(np.int64) * buffers["tracks_parts"]
    inside = np.minimum(buffers["content"], buffers["capacity"])
    buffers["ring"], buffers["mask"], buffers["entered"] = starts(rings), rings - 1, inside
    # Each machine before a buffer has an offer, and the last is that of no machine.
    slots = source["machines"] + 1
    blocked_parts, spare = np.zeros(slots.sum(), state.BLOCKED_PARTS), slots.cumsum() - 1
    if layout.starts_on_machines:
        buffers["content"] = inside
    blocked_parts["parts"][spare], blocked_parts["machine"], blocked_parts["next"] = (
        buffers["content"] - inside,
        NONE,
        NONE,
    )
    buffers["blocked_parts"], buffers["last_blocked"] = starts(slots), spare
    buffers["first_blocked"] = np.where(buffers["content"] > inside, spare, NONE)
    return buffers, blocked_parts, int(rings.sum())


def _machines(layout: Layout, buffers: Records, seed: int, replications: range) -> tuple[Records, int]:
    """The machines of each replication, and the room for their loads. All finish at time 0, most with no part."""
    stations = layout.stations
    machines = seeded(state.MACHINE, stations, seed, replications)
    owner = np.repeat(np.arange(len(stations)), stations["machines"])
    batch, rank = stations["batch"][owner], np.arange(len(owner)) - starts(stations["machines"])[owner]
    extra = np.bincount(buffers["source"], layout.buffers["content"] - buffers["content"], len(stations))
    machines["station"], machines["rank"], machines["load"] = owner, rank, starts(batch)
    machines["parts"] = np.clip(extra[owner] - rank * batch, 0, batch)
    machines["able"], machines["product"] = 1, -1
    machines["health_change"] = machines["life"] if stations["calendar"][0] else np.inf
    return machines, int(batch.sum()) if len(layout.lots) else 0


def _event_queue(machines: int, leaves: int) -> Records:
    never = np.float64(np.inf).view(np.int64)
    levels = [np.where(np.arange(leaves) < machines, np.arange(leaves), never)]
    while len(levels[-1]) > 1:
        levels.append(levels[-1][::2])
    return np.concatenate([[never], *levels[::-1]])
