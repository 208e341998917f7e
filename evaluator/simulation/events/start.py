"""The records with which the event engine starts, from a layout."""

from typing import Literal

import numpy as np

from evaluator.line.errors import InputError
from evaluator.simulation.draws import seeded
from evaluator.simulation.engine import NONE, Records, starts, widened
from evaluator.simulation.events import state
from evaluator.simulation.layout import Layout

#: Whose cycles are recorded: nobody's; those with which good parts leave the line; or all, with the stops.
Recording = Literal["nothing", "exits", "all"]
# A part that is followed through a buffer takes up to 80 bytes in each replication.
_MOST_STORED_PARTS = 500_000


def first_stations(layout: Layout, buffers: Records, recording: Recording) -> Records:
    stations = widened(layout.stations, state.STATION)
    stations["first_machine"], is_caller = starts(stations["machines"]), stations["caller"] != NONE
    stations["first_idle"] = np.where(is_caller, stations["first_machine"], NONE)
    stations["is_recorded"] = stations["is_good"] if recording == "exits" else recording == "all"
    stations["staffed"] = (stations["operator"] != NONE) | (stations["setup_crew"] != NONE) | (recording == "all")
    stations["interrupted"] = stations["calendar"] | stations["staffed"] | (stations["crew"] != NONE)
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
    rests = (stations["first_break"] < stations["end_break"]) & ~is_caller
    stations["turn"][rests] = layout.breaks["begins"][stations["first_break"][rests]]
    return stations


def first_buffers(layout: Layout, recording: Recording) -> tuple[Records, Records, int]:
    """The buffers; the entries for their blocked parts; and the room that their stored parts need."""
    buffers, stations = widened(layout.buffers, state.BUFFER), layout.stations
    source, target, records = stations[buffers["source"]], stations[buffers["target"]], recording != "nothing"
    buffers["need"] = buffers["quantity"] * target["batch"]
    buffers["gives_part"] &= records or len(layout.lots) > 0
    buffers["is_recorded"] = (recording == "all") & (buffers["counts_pallets"] == 0)
    buffers["tracks_parts"] = buffers["gives_part"] | buffers["is_recorded"] | (buffers["travel"] > 0)
    buffers["from_supplier"] = source["caller"] != NONE
    singly = (source["batch"] * source["machines"] * buffers["need"] == 1) & (not layout.before_service)
    overfull = (buffers["content"] > buffers["capacity"]) & (not layout.starts_on_machines)
    special = buffers["is_recorded"] + buffers["counts_pallets"] + buffers["from_supplier"]
    special += buffers["gives_part"] & (buffers["travel"] > 0)
    buffers["simple"] = singly & ~overfull & (special == 0) & (target["caller"] == NONE)
    buffers["feeder"] = starts(stations["machines"])[buffers["source"]]
    places = buffers["capacity"] * buffers["tracks_parts"]
    if places.sum() > _MOST_STORED_PARTS:
        which = "buffers" if records else "buffers that are conveyors or carry products"
        raise InputError(
            f"the {which} have {places.sum():,.0f} places; the simulator follows "
            f"each part on them, up to {_MOST_STORED_PARTS:,} places, so lower their capacities."
        )
    rings = 2 ** np.ceil(np.log2(places + buffers["need"])).astype(np.int64) * buffers["tracks_parts"]
    inside = np.minimum(buffers["content"], buffers["capacity"])
    buffers["ring"], buffers["mask"], buffers["entered"] = starts(rings), rings - 1, inside
    # Each machine before a buffer has an entry, and one more is for what belongs to no machine.
    slots = source["machines"] + 1
    blocked, spare = np.zeros(slots.sum(), state.BLOCKED_PARTS), slots.cumsum() - 1
    if layout.starts_on_machines:
        buffers["content"] = inside
    blocked["parts"][spare], blocked["machine"], blocked["next"] = buffers["content"] - inside, NONE, NONE
    buffers["blocked_parts"], buffers["last_blocked"] = starts(slots), spare
    buffers["first_blocked"] = np.where(buffers["content"] > inside, spare, NONE)
    return buffers, blocked, int(rings.sum())


def first_machines(layout: Layout, buffers: Records, seed: int, replications: range) -> Records:
    """The machines of each replication. All are due at time 0, and most then finish a cycle without a part."""
    stations = layout.stations
    machines = seeded(state.MACHINE, stations, seed, replications)
    owner = np.repeat(np.arange(len(stations)), stations["machines"])
    batch, rank = stations["batch"][owner], np.arange(len(owner)) - starts(stations["machines"])[owner]
    extra = np.bincount(buffers["source"], layout.buffers["content"] - buffers["content"], len(stations))
    machines["station"], machines["rank"], machines["load"] = owner, rank, starts(batch)
    machines["parts"] = np.clip(extra[owner] - rank * batch, 0, batch)
    machines["status"] = np.where(stations["caller"][owner] == NONE, state.BUSY, state.STARVED)
    machines["able"], machines["product"] = 1, -1
    machines["health_change"] = machines["life"] if stations["calendar"][0] else np.inf
    machines["in_series"] = _in_series(layout, buffers)[owner]
    machines["inlet"], machines["outlet"] = stations["first_input"][owner], stations["first_output"][owner]
    return machines


def _in_series(layout: Layout, buffers: Records) -> Records:
    """Whether each station is one machine that takes and gives single parts, with at most one simple buffer a side.

    The loop has a shortcut for these. A new key that changes how a machine loads or unloads must be ruled out here.
    """
    stations = layout.stations
    plain = (stations["machines"] * stations["batch"] == 1) & (stations["caller"] == NONE) & (not layout.before_service)
    plain &= (stations["first_need"] == NONE) & (stations["first_fill"] == NONE)
    plain &= (stations["first_output"] == NONE) == (stations["is_exit"] > 0)
    for ends in (buffers["source"], buffers["target"]):
        plain[ends[(buffers["simple"] == 0) | (np.bincount(ends)[ends] > 1)]] = False
    return np.asarray(plain)


def empty_loads(layout: Layout) -> Records:
    """A place for each part that a machine can hold."""
    batches = np.repeat(layout.stations["batch"], layout.stations["machines"])
    loads = np.zeros(batches.sum(), state.LOADED_PART)
    loads["machine"] = np.repeat(np.arange(len(batches)), batches)
    return loads


def idle_crews(layout: Layout) -> tuple[Records, Records]:
    """The crews, and their members."""
    crews = np.zeros(len(layout.crews), state.CREW)
    crews["first_member"], crews["end_member"] = starts(layout.crews), layout.crews.cumsum()
    crews["first_waiting"] = NONE
    return crews, np.zeros(layout.crews.sum(), state.MEMBER)


def records_in_an_instant(layout: Layout) -> int:
    """More than one instant can bring: every machine unloads twice and ends a stop, and every caller's buffer moves."""
    stations, buffers = layout.stations, layout.buffers
    outputs = np.bincount(buffers["source"], minlength=len(stations))
    unloading = (stations["machines"] * (stations["batch"] * (outputs + 1) + 2)).sum()
    called = buffers[layout.callers["buffer"]]
    return int(4 * unloading + (called["capacity"] + called["quantity"] * unloading).sum())
