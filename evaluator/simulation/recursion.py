"""Serial lines of single machines that work on one part at a time: a recursion on departure times, with no events.

With S the service time, repairs included, and N the capacity after machine i, part n leaves that machine at

    after service:   D[i, n] = max(max(D[i-1, n], D[i, n-1]) + S, D[i+1, n-N-1])
    before service:  D[i, n] = max(D[i-1, n], D[i, n-1], D[i+1, n-N]) + S

The synchronous model is the second with whole numbers of cycles. Replications lie side by side in vector lanes.
"""

import numpy as np

from evaluator.lanes import spread, view, zeros
from evaluator.packing import Floats, Ints
from evaluator.simulation.draws import DICE, lean_kernel, lifetime, repair_time, seeded, service_time
from evaluator.simulation.engine import Layout, Records, Tally, Waits

# A machine's latest departure, and the sums of its parts' waits in the buffer before it and of its own idle times.
_LEFT, _WAITED, _STARVED, _BLOCKED = range(4)
# Service times are drawn this many at a time for each lane: enough to hold a few failures, few enough to stay in cache.
_BLOCK = 2048


class Recursion:
    """Up to `WIDTH` replications that start empty. Memory grows with the capacities."""

    def __init__(self, layout: Layout, seed: int, replications: range) -> None:
        count = len(layout.stations)
        self._layout, self._made = layout, 0
        self._dice = seeded(DICE, layout.stations["hazard"], seed, replications)
        self._service = zeros(max(_BLOCK // count, 32), count)
        # Ring i holds machine i's latest departures, as far back as the machine before it looks. The last stays 0.
        sizes = np.r_[1, layout.buffers["capacity"] + (not layout.before_service), 1].astype(np.int64)
        self._bounds = np.r_[0, sizes.cumsum()]
        self._slots = self._bounds[:-1].copy()
        self._rings = zeros(self._bounds[-1])
        self._totals = zeros(count, 4)

    def advance(self, parts: int) -> bool:
        stations, _, modes, before_service = self._layout
        state = self._rings, self._bounds, self._slots, self._totals
        _run(parts - self._made, before_service, stations, modes, self._dice, self._service, *state)
        self._made = parts
        return True

    def tally(self) -> Tally:
        left, waited, starved, blocked = self._totals.transpose(1, 2, 0)[:, : len(self._dice)].copy()
        held = (left - starved).sum(axis=1) * (not self._layout.before_service)
        made = np.full_like(left, self._made)
        return Tally(left[:, -1], made[:, 0], held, waited[:, 1:], made[:, 1:], starved, blocked)

    def waits(self) -> Waits:
        nobody = np.zeros((len(self._dice), len(self._layout.buffers)), dtype=bool)
        return Waits(nobody, nobody)


@lean_kernel
def _draw(parts: int, stations: Records, modes: Records, all_dice: Records, service: Floats) -> None:
    """Fill in the service times of the next parts. With a fixed cycle, only those that a failure hits need a draw."""
    times = view(service)
    for i in range(len(stations)):
        station, cycle = stations[i], spread(stations[i].cycle)
        for n in range(parts):
            times[n, i] = cycle
        for lane in range(len(all_dice)):
            dice = all_dice[lane, i]
            if station.cycle_cv > 0:
                for n in range(parts):
                    service[n, i, lane] = service_time(station, dice, modes)
                continue
            life = dice.life / station.cycle
            while life < parts:
                n = int(life)
                service[n, i, lane] += repair_time(station, dice, modes)
                life = (n + 1 if station.synchronous else life) + lifetime(station, dice) / station.cycle
            dice.life = (life - parts) * station.cycle


@lean_kernel
def _run(
    parts: int,
    before_service: bool,
    stations: Records,
    modes: Records,
    dice: Records,
    service: Floats,
    rings: Floats,
    bounds: Ints,
    slots: Ints,
    totals: Floats,
) -> None:
    times, ring, total = view(service), view(rings), view(totals)
    for first in range(0, parts, len(service)):
        block = min(len(service), parts - first)
        _draw(block, stations, modes, dice, service)
        for n in range(block):
            left = spread(0.0)
            for i in range(len(stations)):
                arrived, free, room = left, total[i, _LEFT], ring[slots[i + 1]]
                ready = max(arrived, free)
                due = ready if before_service else ready + times[n, i]
                cleared = max(due, room)
                left = cleared + times[n, i] if before_service else cleared
                total[i, _WAITED] += (left if before_service else ready) - arrived
                total[i, _STARVED] += ready - free
                total[i, _BLOCKED] += cleared - due
                total[i, _LEFT] = ring[slots[i]] = left
                slots[i] = slots[i] + 1 if slots[i] + 1 < bounds[i + 1] else bounds[i]
