"""A line with one design, as the records that every engine starts from. Times are in the unit of `pack`."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Floats, Ints
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.line.schedule import WEEK, Schedule, times_of_week
from evaluator.simulation.crews import crews_needed, scarce_crews
from evaluator.simulation.draws import SHAPE
from evaluator.simulation.engine import NONE, Records, record_type, starts
from evaluator.simulation.shapes import shape_record

# `hazard` is the rate of failures of any mode. Parts get their product at a station that `is_entry`, and leave the
# line, or end a lap, at one that `is_exit`. A station's buffers form four linked lists. It takes from one of its
# inputs, in order of priority, and from all of its needs: the parts of an assembly, and pallets. It sends a part to one
# of its outputs, and to all of its fills: the branches of a disassembly, and return tracks. `crew`, `setup_crew` and
# `operator` are positions among the scarce crews. Suppliers and customers are stations too, and name their `caller`.
STATION = record_type(
    "cycle cycle_cv repair_cv hazard mean_life scrap_rate manual walk",
    "batch machines is_entry is_exit is_good synchronous calendar draws_routes priority",
    "first_input first_need first_output first_fill first_mode end_mode first_stop end_stop first_break end_break "
    "crew setup_crew operator caller",
    cycle_shape=SHAPE,
    repair_shape=SHAPE,
)
# `content` above the capacity waits outside. A buffer `gives_part` if its target's parts keep the identity and
# product of its own. It `counts_pallets` if it is a return track or ends a closed loop.
BUFFER = record_type(
    "capacity share quantity travel content area passed",
    "is_track counts_pallets gives_part",
    "source target next_input next_output",
)
# A repair takes `repair_time` times a random factor, and `mean` on average. Each replication counts the mode's
# `failures`, and its `downtime`.
MODE = record_type("chance repair_time mean rate failures downtime", indices="station")
#: A planned stop. Its counter stands at `used` cycles when a run starts.
STOP = record_type("duration", "every used")
#: A time off shift, within a week.
BREAK = record_type("begins ends")
# A supplier or a customer. It calls at `times` moments of each `week` or, without those, after each `interval` of time
# outside its breaks. Those moments and its `quantities` lie in `Layout.lists`. Its machines can hold `offset` parts.
CALLER = record_type(
    "interval interval_cv week per_mean_quantity offset",
    "is_customer backlog times first_time quantities first_quantity",
    "buffer first_break end_break",
)


class Layout(NamedTuple):
    stations: Records
    buffers: Records
    modes: Records
    stops: Records
    breaks: Records
    callers: Records
    #: Numbers to which records point: recorded times as factors, and the callers' quantities and times of the week.
    lists: Floats
    #: The size of each scarce crew.
    crews: Ints
    #: By product; by station and product; and by station, old product and new. Without products they are empty.
    lots: Ints
    cycle_times: Floats
    changeovers: Floats
    #: The length of a week, or 0 where the clock counts only the line's scheduled time.
    week: float
    #: Whether a machine needs room for its parts before it starts, as it also does in the synchronous model.
    before_service: bool
    #: Whether content above a capacity waits on the machines before that buffer, and not beside the line.
    starts_on_machines: bool


def lay_out(line: Line, design: Floats, initial: Floats, weekly: bool = False) -> Layout:
    """`initial` is what each buffer holds at the start. With `weekly`, the clock follows the week in any case."""
    layout = _without_design(line, weekly or follows_the_week(line))
    buffers = layout.buffers.copy()
    buffers["capacity"], buffers["content"] = design, initial
    buffers["travel"] += design * [buffer.travel_per_place for buffer in line.buffers] / pack(line).unit
    return layout._replace(buffers=buffers)


def follows_the_week(line: Line) -> bool:
    """Whether the clock must count the time between shifts.

    It can be left out if all stations keep the line's hours, no conveyor runs on, and nobody calls by the time of day.
    """
    if any(own.stretches != line.schedule.stretches for own in line.schedules):
        return True
    return line.schedule.share < 1 and (any(b.is_conveyor for b in line.buffers) or any(c.at for c in line.callers))


def node_schedules(line: Line) -> tuple[Schedule, ...]:
    """Each node's time on shift. Suppliers and customers count the line's."""
    return line.schedules + (line.schedule,) * len(line.callers)


@lru_cache(maxsize=64)
def _without_design(line: Line, weekly: bool) -> Layout:
    unit, crews, names = pack(line).unit, scarce_crews(line), [product.name for product in line.products]
    stations = _stations(line)
    needed, lists = [crews_needed(machine) for machine in line.nodes], list[float]()
    for key in needed[0]:
        stations[key] = [crews.index(own[key]) if own[key] in crews else NONE for own in needed]
    stations["cycle_shape"] = [shape_record(m.cycle_distribution, m.cycle_cv, lists) for m in line.nodes]
    stations["repair_shape"] = [shape_record(m.repair_distribution, m.repair_cv, lists) for m in line.nodes]
    stops = [
        [(stop.duration / unit, stop.every, -(stop.first or 0) % stop.every) for stop in machine.planned_stops]
        for machine in line.nodes
    ]
    second = 1 / unit / (line.seconds_per_unit or 1)
    breaks = [_breaks(schedule, second) if weekly else [] for schedule in node_schedules(line)]
    for name, entries in (("stop", stops), ("break", breaks)):
        sizes = np.array([len(own) for own in entries])
        stations[f"first_{name}"], stations[f"end_{name}"] = starts(sizes), sizes.cumsum()
    cycle_times = [[machine.cycle_times.get(name, machine.cycle_time) for name in names] for machine in line.nodes]
    changeovers = [[[m.changeover_time(old, new) for new in names] for old in names] for m in line.nodes]
    callers = _callers(line, stations, second, lists)
    return Layout(
        stations=stations,
        buffers=_buffers(line, stations),
        modes=_modes(line, stations),
        stops=np.array([stop for own in stops for stop in own], STOP),
        breaks=np.array([pause for own in breaks for pause in own], BREAK),
        callers=callers,
        lists=np.array(lists, dtype=float),
        crews=np.array([line.crews[crew] for crew in crews], dtype=np.int64),
        lots=np.array([product.lot for product in line.products], dtype=np.int64),
        cycle_times=np.reshape(cycle_times, (len(stations), len(names))) / unit,
        changeovers=np.reshape(changeovers, (len(stations), len(names), len(names))) / unit,
        week=WEEK * second if weekly else 0.0,
        before_service=line.model == "synchronous" or line.blocking == "before_service",
        starts_on_machines=not line.plant_keys,
    )


def _stations(line: Line) -> Records:
    packed, synchronous = pack(line), line.model == "synchronous"
    stations = np.zeros(len(line.nodes), STATION)
    # With no modes at all this would be integers, whose zero has no sign: a lifetime would come out as minus infinity.
    hazard = np.bincount(packed.owner, packed.failure_rate, len(stations)).astype(float)
    stations["hazard"] = -np.log1p(-hazard) if synchronous else hazard
    with np.errstate(divide="ignore"):
        stations["mean_life"] = 1 / stations["hazard"]
    stations["cycle"], stations["repair_cv"] = packed.cycle, packed.repair_cv
    stations["cycle_cv"] = 1 if line.model == "exponential" else packed.cycle_cv
    stations["batch"], stations["machines"] = packed.batch, packed.parallel
    stations["first_mode"], stations["end_mode"] = packed.first_mode[:-1], packed.first_mode[1:]
    stations["synchronous"], stations["calendar"] = synchronous, line.failure_clock == "calendar"
    stations["scrap_rate"] = [machine.scrap_rate for machine in line.nodes]
    stations["manual"] = [np.inf if m.manual_time is None else m.manual_time / packed.unit for m in line.nodes]
    stations["walk"] = [machine.walk_time / packed.unit for machine in line.nodes]
    stations["priority"] = [machine.priority for machine in line.nodes]
    stations["caller"] = [*[NONE] * len(line.machines), *range(len(line.callers))]
    stations["is_entry"], stations["is_good"] = packed.entry, packed.good_exit
    stations["is_exit"] = [not outputs for outputs in line.outputs]
    stations["draws_routes"] = [
        machine.scrap_rate > 0 or (len(outputs) > 1 and not machine.disassembly)
        for machine, outputs in zip(line.nodes, line.outputs)
    ]
    if line.shape == "loop":
        stations["is_entry"][0] = stations["is_exit"][-1] = stations["is_good"][-1] = True
    return stations


def _buffers(line: Line, stations: Records) -> Records:
    """This also gives the stations their lists."""
    packed, buffers = pack(line), np.zeros(len(line.buffers), BUFFER)
    buffers["share"], buffers["source"], buffers["target"] = packed.share, packed.source, packed.target
    buffers["quantity"] = [buffer.quantity for buffer in line.buffers]
    buffers["travel"] = [buffer.travel_time / packed.unit for buffer in line.buffers]
    buffers["is_track"][list(line.tracks)] = True
    buffers["counts_pallets"][[-1] if line.shape == "loop" else list(line.tracks)] = True
    for machine, inputs, entry in zip(line.nodes, line.inputs, stations["is_entry"]):
        buffers["gives_part"][list(inputs[:1] if machine.assembly else inputs)] = not entry

    def link(end: Ints, side: str, chosen: Iterable[int], name: str) -> None:
        first, following = stations[f"first_{name}"], buffers[f"next_{side}"]
        first[:] = NONE
        for b in reversed(list(chosen)):
            following[b], first[end[b]] = first[end[b]], b

    order, tracks = packed.by_priority.tolist(), set(line.tracks)
    needed = tracks | {b for b, (_, target) in enumerate(line.links) if line.nodes[target].assembly}
    filled = tracks | {b for b, (source, _) in enumerate(line.links) if line.nodes[source].disassembly}
    link(packed.target, "input", (b for b in order if b not in needed), "input")
    link(packed.target, "input", sorted(needed), "need")
    link(packed.source, "output", (b for b in order if b not in filled), "output")
    link(packed.source, "output", sorted(filled), "fill")
    return buffers


def _callers(line: Line, stations: Records, second: float, lists: list[float]) -> Records:
    """Their quantities and times are appended to `lists`."""
    packed, callers = pack(line), np.zeros(len(line.callers), CALLER)
    callers["week"], callers["is_customer"][len(line.suppliers) :] = WEEK * second, True
    callers["backlog"][len(line.suppliers) :] = [customer.backlog for customer in line.customers]
    for record, caller, station in zip(callers, line.callers, stations[len(line.machines) :]):
        record["interval"] = station["cycle"] * caller.mean_quantity
        record["interval_cv"], record["per_mean_quantity"] = caller.every_cv, 1 / caller.mean_quantity
        record["buffer"] = b = line.caller_buffers[caller.name]
        record["offset"] = (packed.batch * packed.parallel)[packed.source[b]]
        record["first_break"], record["end_break"] = station["first_break"], station["end_break"]
        record["first_quantity"], record["quantities"] = len(lists), len(caller.quantities)
        lists += caller.quantities
        times = times_of_week(caller.at, line.days) if caller.at else []
        record["first_time"], record["times"] = len(lists), len(times)
        lists += [time * second for time in times]
    return callers


def _modes(line: Line, stations: Records) -> Records:
    packed = pack(line)
    owner, modes = packed.owner, np.zeros(len(packed.owner), MODE)
    modes["station"], modes["mean"] = owner, 1 / packed.repair_rate
    modes["chance"] = packed.failure_rate / np.bincount(owner, packed.failure_rate)[owner]
    modes["rate"] = modes["chance"] * stations["hazard"][owner]
    with np.errstate(divide="ignore"):
        # A geometric number of cycles is an exponential time, rounded up.
        modes["repair_time"] = -1 / np.log1p(-packed.repair_rate) if line.model == "synchronous" else modes["mean"]
    return modes


def _breaks(schedule: Schedule, second: float) -> list[tuple[float, float]]:
    edges = [0, *(edge for stretch in schedule.stretches for edge in stretch), WEEK]
    return [(begins * second, ends * second) for begins, ends in zip(edges[::2], edges[1::2]) if begins < ends]
