"""Synchronous networks, a cycle at a time, with replications side by side in vector lanes.

A machine works in a cycle that begins with a part in one of its inputs and a place in each of its outputs. Lanes hold
such conditions as 0 or 1, so only a failure or a split needs a branch.
"""

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.kernels.lanes import LaneArray, Lanes, anywhere, spread, view, where, zeros
from evaluator.line.deadlock import Waits
from evaluator.simulation.draws import (
    RANDOM_STATE,
    control_totals,
    inner_kernel,
    lean_kernel,
    lifetime,
    repair_time,
    route,
    seeded,
)
from evaluator.simulation.engine import NONE, Record, Records, Tally, replicated
from evaluator.simulation.layout import Layout

#: The keys beyond the papers' models that this engine honours.
PLANT_KEYS = ()
_NOW, _MADE, _GOOD = range(3)
# A machine's cycles until its part is finished, or 0 if it has begun none; and whether that is in this cycle.
_DUE, _FINISHES, _LIFE, _STARVED, _BLOCKED = range(5)
_LEVEL, _CHANGE, _AREA, _PASSED = range(4)


class Cycles:
    """Up to `WIDTH` replications. The time taken grows with the length of the repairs."""

    def __init__(self, layout: Layout, seed: int, replications: range) -> None:
        self._layout, self._lanes = layout, slice(len(replications))
        self._rng = seeded(RANDOM_STATE, layout.stations, seed, replications)
        self._modes = replicated(layout.modes, len(replications))
        self._machines, self._stocks = zeros(len(layout.stations), 5), zeros(len(layout.buffers), 4)
        self._run = zeros(3)
        self._run[_MADE, len(replications) :] = np.inf
        self._machines[:, _LIFE, self._lanes] = self._rng["life"].T
        self._stocks[:, _LEVEL] = layout.buffers["content"][:, None]
        self.state = self._run, self._machines, self._stocks, self._rng, self._modes

    def advance(self, parts: int) -> bool:
        layout = self._layout
        _run(
            parts,
            layout.stations,
            layout.buffers,
            layout.lists,
            self._modes,
            self._rng,
            self._run,
            self._machines,
            self._stocks,
        )
        return bool((self._run[_MADE] >= parts).all())

    def tally(self, *states: Records) -> Tally:
        run, *by_lane, rng, modes = states
        now, _, good = run.swapaxes(0, 1)[..., self._lanes]
        machines, stocks = (array.transpose(2, 0, 3, 1)[:, :, self._lanes] for array in by_lane)
        return Tally.of(
            now,
            good=good,
            held=0 * now,
            levels=stocks[_AREA],
            flows=stocks[_PASSED],
            starved=machines[_STARVED],
            blocked=machines[_BLOCKED],
            controls=control_totals(self._layout.stations, rng, modes, machines[_LIFE]),
        )

    def waits(self) -> Waits:
        buffers, levels = self._layout.buffers, self._stocks[:, _LEVEL, self._lanes].T
        supply = np.array([np.bincount(buffers["target"], row) for row in levels])
        return Waits(levels >= buffers["capacity"], supply[:, buffers["target"]] == 0)


@lean_kernel
def _run(
    parts: int,
    stations: Records,
    buffers: Records,
    lists: Floats,
    modes: Records,
    rng: Records,
    run_by_lane: Floats,
    machines_by_lane: Floats,
    stocks_by_lane: Floats,
) -> None:
    """Each lane stands still once it has made its parts, or none of its machines can work."""
    run, machines, stocks = view(run_by_lane), view(machines_by_lane), view(stocks_by_lane)
    running = where(run[_MADE] < parts, 1.0, 0.0)
    while anywhere(running > 0):
        moving = spread(0.0)
        for i in range(len(stations)):
            station = stations[i]
            supplied = min(running, _supply(station, buffers, stocks))
            works = min(supplied, _room(station, buffers, stocks))
            machines[i, _STARVED] += running - supplied
            machines[i, _BLOCKED] += supplied - works
            begins = where(machines[i, _DUE] > 0, 0.0, works)
            machines[i, _LIFE] -= begins
            if anywhere(machines[i, _LIFE] < 0):
                _fail(station, modes, lists, rng[:, i], machines_by_lane[i])
            machines[i, _DUE] += begins - works
            machines[i, _FINISHES] = finishes = where(machines[i, _DUE] > 0, 0.0, works)
            _take(station, buffers, stocks, finishes)
            if station.is_exit:
                run[_MADE] += finishes
                run[_GOOD] += finishes * station.is_good
            elif buffers[station.first_output].next_output == NONE:
                stocks[station.first_output, _CHANGE] += finishes
            else:
                for lane in range(len(rng)):
                    if machines_by_lane[i, _FINISHES, lane]:
                        stocks_by_lane[route(station, rng[lane, i], buffers), _CHANGE, lane] += 1
            moving = max(moving, works)
        for b in range(len(buffers)):
            stocks[b, _AREA] += running * stocks[b, _LEVEL]
            stocks[b, _LEVEL] += stocks[b, _CHANGE]
            stocks[b, _CHANGE] = spread(0.0)
        run[_NOW] += running
        running = where(run[_MADE] < parts, moving, 0.0)


@inner_kernel
def _supply(station: Record, buffers: Records, stocks: LaneArray) -> Lanes:
    supply, b = spread(station.first_input == NONE), station.first_input
    while b != NONE:
        supply, b = supply + stocks[b, _LEVEL], buffers[b].next_input
    return supply


@inner_kernel
def _room(station: Record, buffers: Records, stocks: LaneArray) -> Lanes:
    room, b = spread(1.0), station.first_output
    while b != NONE:
        room, b = min(room, buffers[b].capacity - stocks[b, _LEVEL]), buffers[b].next_output
    return room


@inner_kernel
def _take(station: Record, buffers: Records, stocks: LaneArray, wanted: Lanes) -> None:
    b = station.first_input
    while b != NONE:
        taken = min(wanted, stocks[b, _LEVEL])
        stocks[b, _CHANGE] -= taken
        stocks[b, _PASSED] += taken
        wanted, b = wanted - taken, buffers[b].next_input


@inner_kernel
def _fail(station: Record, modes: Records, lists: Floats, rng: Records, machine: Floats) -> None:
    for lane in range(len(rng)):
        if machine[_LIFE, lane] < 0:
            machine[_DUE, lane] += repair_time(station, rng[lane], modes[lane], lists)
            machine[_LIFE, lane] = lifetime(station, rng[lane])
