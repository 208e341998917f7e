"""Lines of single machines that keep their parts in order: a recursion on times, with no events.

With S the service time, setups and repairs included, the n-th cycle of a machine

    starts    once its last part has left, and all that it takes has entered the buffers before it and travelled;
    ends      S later;
    enters    each buffer after it once the part that held its place there has been taken.

Before service, it waits for that place first, and the place is held until the next machine has finished; the
synchronous model is that with whole numbers of cycles. Each place of a buffer keeps one time: when its part entered,
and from then on when that was taken. Replications lie side by side in vector lanes.

A customer with a backlog starts with a full buffer, so the n-th part enters once the n-th has been called for.
The places of its ring are filled with the times of the calls beforehand, and `calls.py` counts the service afterwards.
Where the clock follows the week, a cycle that meets a break is put off by it.
"""

from typing import Any

import numpy as np

from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.lanes import LaneArray, anywhere, view, zeros
from evaluator.line.deadlock import Waits
from evaluator.simulation.calls import (
    call_controls,
    callers_of,
    count_service,
    fill_call_times,
    new_histograms,
    service_totals,
)
from evaluator.simulation.clock import moment_after, next_break, time_on_shift
from evaluator.simulation.draws import RANDOM_STATE, control_totals, inner_kernel, lean_kernel, seeded, shared_kernel
from evaluator.simulation.engine import NONE, Record, Records, Tally, record_type, replicated, starts, widened
from evaluator.simulation.layout import Layout
from evaluator.simulation.rounds import Rounds
from evaluator.simulation.service import STATION, draw_services

#: The keys beyond the papers' models that this engine honours. `repeats_of` has its other conditions.
PLANT_KEYS = (
    *("assembly", "disassembly", "quantity", "pallets", "travel_time", "travel_per_place", "planned_stops"),
    *("planned_stops.first", "products", "cycle_times", "changeover", "shifts", "days", "crews", "crew"),
    *("operator", "manual_time", "walk_time", "setup_crew", "priority", "cycle_distribution", "repair_distribution"),
    *("customers", "customers.quantity", "customers.every", "customers.every_cv", "customers.at"),
)
# A buffer's places, from `first` to `end`, and the next to be filled and to be emptied.
_RING = record_type("travel", "is_track", "first end filled emptied")
# A cycle of a round. Every one has an `input` and an `output`, which at the ends of the line is a ring of its own; the
# others are listed from `more` on, the inputs first. Its service time lies `time` places in, and `repeats` further on
# in the next round.
_STEP = record_type("", "frees_late", "station input output more more_outputs end time repeats")
# A machine's latest departure, the sums of its idle times, and that of other times in which no part was on it.
# On a weekly clock also: when its latest cycle started and was due, and when its next break begins.
_LEFT, _STARVED, _BLOCKED, _BARE, _START, _DUE, _BREAK = range(7)
# Service times are drawn this many at a time for each lane: enough to hold a few failures, few enough to stay in cache.
_BLOCK, _LEAST_ROUNDS = 4096, 32
# The further buffers of the steps; the rings and their places; and the totals by station and by buffer.
_Arrays = tuple[Ints, Records, LaneArray, LaneArray, LaneArray]
# The customer in each lane, for its service and for its orders; the histograms; the buffers; and the breaks.
_Demand = tuple[Records, Records, Floats, Records, Records]
# The length of a week; the stations and their breaks; and the stations' totals and the service times, by lane.
_Calendar = tuple[float, Records, Records, Floats, Floats]


class Program:
    """What the replications of a design have in common. They make `extra_parts` more than they are asked for."""

    def __init__(self, layout: Layout, rounds: Rounds, extra_parts: int = 0) -> None:
        self.layout, self.repeats, self.extra_parts = layout, rounds.repeats, extra_parts
        self.block = max(_BLOCK // len(rounds.order), _LEAST_ROUNDS)
        self.stations = _stations(layout, rounds, self.block)
        sizes = np.concatenate([rounds.room, np.ones(2 * len(self.stations), dtype=int)])
        stocks = layout.callers["buffer"]
        sizes[stocks] = self.block * rounds.repeats[layout.buffers["source"][stocks]]
        self.rings, buffers = np.zeros(len(sizes), _RING), slice(len(layout.buffers))
        self.rings["first"] = self.rings["filled"] = self.rings["emptied"] = starts(sizes)
        self.rings["end"] = sizes.cumsum()
        self.rings["filled"][buffers] += (rounds.content % rounds.room).astype(np.uint32)
        for name in ("travel", "is_track"):
            self.rings[name][buffers] = layout.buffers[name]
        self.steps, self.links = _steps(layout, rounds, self.stations["first_time"].tolist())
        #: Whether it is a chain with one cycle of each machine in a round, and nothing else.
        self.plain = len(self.steps) == len(self.stations) - len(stocks) and not (
            len(self.links) or layout.before_service or layout.week or self.rings["travel"].any()
        )

    def __call__(self, seed: int, replications: range, shortfalls: bool = False) -> "Recursion":
        return Recursion(self, seed, replications, shortfalls)


class Recursion:
    """Up to `WIDTH` replications. Memory grows with the capacities."""

    def __init__(self, program: Program, seed: int, replications: range, shortfalls: bool) -> None:
        layout, self._program, self._rounds, lanes = program.layout, program, 0, len(replications)
        stations, rings = (replicated(records, 1)[0] for records in (program.stations, program.rings))
        self._leaving = int(program.repeats @ stations["is_exit"])
        self._rng = seeded(RANDOM_STATE, layout.stations, seed, replications)
        modes, made = replicated(layout.modes, lanes), np.zeros(len(layout.lots))
        self._service = service = zeros(program.block * int(program.repeats.sum()))
        work = zeros(2 * program.block * int(program.repeats.max()) + 1)
        totals, waited = zeros(len(stations), 7), zeros(len(rings))
        totals[:, _BREAK, lanes:] = np.inf
        # The same calls are drawn twice: ahead of the parts that they release, and again when the service is counted.
        orders, customers = (callers_of(layout, seed, replications) for _ in range(2))
        histograms = new_histograms(layout, lanes, shortfalls)
        self.state = totals, waited, stations, self._rng, modes, made, customers, histograms
        # With None for these, the kernel is compiled without them, in half the time.
        demand = (customers, orders, histograms, layout.buffers, layout.breaks) if len(layout.callers) else None
        calendar = (layout.week, stations, layout.breaks, totals, service) if layout.week else None
        self._arguments = (
            *(program.plain, layout.before_service, program.block, program.steps, program.links, rings),
            *(zeros(rings["end"][-1].item()), totals, waited, stations, self._rng, modes, made, work, service),
            *(layout.stops, layout.lots, layout.cycle_times, layout.changeovers, layout.lists, demand, calendar),
        )

    def advance(self, parts: int) -> bool:
        rounds = -(-(parts + self._program.extra_parts) // self._leaving)
        _run(rounds - self._rounds, *self._arguments)
        self._rounds = rounds
        return True

    def tally(self, *states: Records) -> Tally:
        totals, waited, stations, rng, modes, made, customers, histograms = states
        layout, lanes = self._program.layout, len(self._rng)
        left, starved, blocked, bare, *_ = totals.transpose(2, 0, 3, 1)[:, :, :lanes]
        cycles = (stations["cycles"] - self._program.stations["cycles"]).astype(float)
        alike = {"good": cycles @ layout.stations["is_good"], "flows": cycles[:, layout.buffers["source"]]}
        if len(layout.lots):
            alike |= {"working": stations["worked"], "setup": stations["set_up"], "products": made}
        measured = {name: np.repeat(total[:, None], lanes, axis=1) for name, total in alike.items()}
        levels = waited.swapaxes(1, 2)[:, :lanes, : len(layout.buffers)].copy()
        time = left[..., np.flatnonzero(layout.stations["is_good"])[-1]]
        for b in layout.callers["buffer"]:
            customer, time = customers[..., 0], customers["since"][..., 0]
            levels[..., b] = layout.buffers["capacity"][b] * time - customer["shortfall_area"] + customer["owed_area"]
            measured |= service_totals(customers, histograms, time)
        controls = control_totals(layout.stations, rng, modes, rng["life"]), call_controls(customers)
        return Tally.of(
            time,
            held=(left - starved - bare).sum(axis=2) * (not layout.before_service),
            levels=levels,
            starved=starved,
            blocked=blocked,
            controls=np.concatenate(controls, axis=-1),
            **measured,
        )

    def waits(self) -> Waits:
        nobody = np.zeros((0, len(self._program.layout.buffers)), dtype=bool)
        return Waits(nobody, nobody)


def _stations(layout: Layout, rounds: Rounds, block: int) -> Records:
    stations, giving = widened(layout.stations, STATION), layout.buffers[layout.buffers["gives_part"] > 0]
    stations["repeats"], stations["first_time"] = rounds.repeats, block * starts(rounds.repeats)
    stations["cycles"] = stations["next_stop"] = rounds.head_start
    # An assembly's part has the product of the first of those that it takes from its first input.
    stride = np.ones(len(stations), dtype=np.int64)
    for _ in range(len(giving) if (giving["quantity"] > 1).any() else 0):
        stride[giving["target"]] = stride[giving["source"]] * giving["quantity"]
    stations["stride"], stations["in_lot"] = stride, stride * rounds.head_start
    return stations


def _steps(layout: Layout, rounds: Rounds, first_times: list[int]) -> tuple[Records, Ints]:
    """The cycles of a round, and the list of their further buffers. An input is listed once for each part it gives."""
    buffers, count = layout.buffers, len(layout.stations)
    inputs: list[list[int]] = [[] for _ in range(count)]
    outputs: list[list[int]] = [[] for _ in range(count)]
    for b, (source, target, quantity, track) in enumerate(
        buffers[["source", "target", "quantity", "is_track"]].tolist()
    ):
        inputs[target] += [b] * int(quantity)
        outputs[source].insert(len(outputs[source]) if track else 0, b)
    links: list[int] = []
    own, is_track = [], buffers["is_track"].tolist()
    for i, (taken, filled) in enumerate(zip(inputs, outputs)):
        taken = taken or [len(buffers) + i]
        if not filled or is_track[filled[0]]:
            filled = [len(buffers) + count + i, *filled]
        frees_late = taken[0] >= len(buffers) or rounds.frees_late[taken[0]]
        more, more_outputs = len(links), len(links) + len(taken) - 1
        links += taken[1:] + filled[1:]
        own.append((frees_late, i, taken[0], filled[0], more, more_outputs, len(links)))
    steps, repeats = [], rounds.repeats.tolist()
    for i in rounds.order.tolist():
        if layout.stations["caller"][i] == NONE:
            steps.append((*own[i], first_times[i], repeats[i]))
        first_times[i] += 1
    return np.array(steps, _STEP), np.array(links, dtype=np.uint32)


@lean_kernel
def _run(
    rounds: int,
    plain: bool,
    before_service: bool,
    block: int,
    steps: Records,
    links: Ints,
    rings: Records,
    places_by_lane: Floats,
    totals: Floats,
    waited_by_lane: Floats,
    stations: Records,
    rng: Records,
    modes: Records,
    made: Floats,
    work: Floats,
    service: Floats,
    stops: Records,
    lots: Ints,
    cycle_times: Floats,
    changeovers: Floats,
    lists: Floats,
    demand: _Demand | None,
    calendar: _Calendar | None,
) -> None:
    times, arrays = view(service), (links, rings, view(places_by_lane), view(totals), view(waited_by_lane))
    for first in range(0, rounds, block):
        count = min(block, rounds - first)
        for i in range(len(stations)):
            station, recipe = stations[i], (lots, cycle_times[i], changeovers[i])
            own = service[station.first_time :]
            draw_services(station, count * station.repeats, rng[:, i], modes, lists, stops, recipe, made, work, own)
        if demand is not None:
            customers, orders, histograms, buffers, breaks = demand
            stock, ring = buffers[customers[0, 0].buffer], rings[customers[0, 0].buffer]
            ring.filled, entries = ring.first, places_by_lane[ring.first :][: count * stations[stock.source].repeats]
            fill_call_times(orders[:, 0], lists, breaks, entries)
        # The same loop twice: the compiler drops from the first all that a plain chain does not need.
        if plain:
            _rounds(count, True, False, steps, times, arrays, None)
        else:
            _rounds(count, False, before_service, steps, times, arrays, calendar)
        if demand is not None:
            count_service(customers[:, 0], stock.capacity, lists, breaks, entries, histograms[:, 0])


@inner_kernel
def _rounds(
    count: int,
    plain: bool,
    before_service: bool,
    steps: Records,
    times: LaneArray,
    arrays: _Arrays,
    calendar: _Calendar | None,
) -> None:
    for n in range(count):
        for step in steps:
            slot = np.uint64(step.time + (n if plain else n * step.repeats))
            _cycle(step, slot, times, plain, before_service, arrays, calendar)


@inner_kernel
def _cycle(
    step: Record,
    slot: Any,
    times: LaneArray,
    plain: bool,
    before_service: bool,
    arrays: _Arrays,
    calendar: _Calendar | None,
) -> None:
    """Work out one cycle, whose service time is `times[slot]`."""
    links, rings, places, total, waited = arrays
    i, time, taken, filled = step.station, times[slot], _empty(rings[step.input]), _fill(rings[step.output])
    free, entered = total[i, _LEFT], places[taken]
    start = max(free, entered if plain or step.frees_late else entered + rings[step.input].travel)
    if not plain and step.more < step.more_outputs:
        start = _await_others(step, start, links, rings, places)
    due = start if before_service else start + time
    if calendar is not None:
        if anywhere(due > total[i, _BREAK]):
            total[i, _START] = start
            _skip_breaks(i, slot, calendar)
            start, due = total[i, _START], total[i, _DUE]
        total[i, _DUE] = due
    if not plain and step.more < step.more_outputs:
        _take_others(step, start, links, rings, places, waited)
    cleared = max(due, places[filled])
    places[filled] = left = cleared + time if before_service else cleared
    if not plain and step.more_outputs < step.end:
        cleared = left = _fill_others(step, due, left, links, rings, places, total)
    places[taken] = left if step.frees_late else start
    waited[step.input] += (left if before_service else start) - entered
    total[i, _STARVED] += start - free
    total[i, _BLOCKED] += cleared - due
    total[i, _LEFT] = left


@shared_kernel
def _skip_breaks(i: int, slot: Any, calendar: _Calendar) -> None:
    """In each lane, move the start of station `i`'s cycle out of a break, and set when the cycle is due.

    The breaks since its last cycle count as no idle time. Time starved is also time without a part, so that is kept.
    """
    week, stations, all_breaks, totals, service = calendar
    breaks, total = all_breaks[stations[i].first_break : stations[i].end_break], totals[i]
    for lane in range(total.shape[1]):
        last_due, free, ready, time = total[_DUE, lane], total[_LEFT, lane], total[_START, lane], service[slot, lane]
        total[_DUE, lane] = ready + time
        if ready + time > total[_BREAK, lane]:
            at_last_due, at_free = time_on_shift(breaks, week, last_due), time_on_shift(breaks, week, free)
            at_start = time_on_shift(breaks, week, ready)
            total[_START, lane] = start = max(ready, moment_after(breaks, week, at_start, True))
            total[_DUE, lane] = max(start, moment_after(breaks, week, at_start + time, False))
            total[_BREAK, lane] = next_break(breaks, week, total[_DUE, lane])
            total[_BLOCKED, lane] -= free - last_due - (at_free - at_last_due)
            total[_STARVED, lane] -= start - free - (at_start - at_free)
            total[_BARE, lane] += start - free - (at_start - at_free)


@inner_kernel
def _await_others(step: Record, start: LaneArray, links: Ints, rings: Records, places: LaneArray) -> LaneArray:
    """The start, once the further inputs have arrived too."""
    for k in range(step.more, step.more_outputs):
        ring = rings[links[k]]
        start = max(start, places[_empty(ring)] + ring.travel)
    # Back over the same places, which `_take_others` empties.
    for k in range(step.more, step.more_outputs):
        ring = rings[links[k]]
        ring.emptied = (ring.end if ring.emptied == ring.first else ring.emptied) - 1
    return start


@inner_kernel
def _take_others(
    step: Record, start: LaneArray, links: Ints, rings: Records, places: LaneArray, waited: LaneArray
) -> None:
    for k in range(step.more, step.more_outputs):
        taken = _empty(rings[links[k]])
        waited[links[k]] += start - places[taken]
        places[taken] = start


@inner_kernel
def _fill_others(
    step: Record, due: LaneArray, left: LaneArray, links: Ints, rings: Records, places: LaneArray, total: LaneArray
) -> LaneArray:
    """When the last of its parts and pallets has left. Return tracks come last in the list."""
    for k in range(step.more_outputs, step.end):
        ring = rings[links[k]]
        filled = _fill(ring)
        places[filled] = entered = max(due, places[filled])
        if ring.is_track:
            total[step.station, _BARE] += max(entered - left, 0.0)
        left = max(left, entered)
    return left


@inner_kernel
def _fill(ring: Record) -> int:
    place = ring.filled
    ring.filled = ring.first if place + 1 == ring.end else place + 1
    return place


@inner_kernel
def _empty(ring: Record) -> int:
    place = ring.emptied
    ring.emptied = ring.first if place + 1 == ring.end else place + 1
    return place
