"""Serial lines of single machines that work on one part at a time: a recursion on departure times, with no events.

With S the service time, repairs included, and N the capacity after machine i, part n leaves that machine at

    after service:   D[i, n] = max(max(D[i-1, n], D[i, n-1]) + S, D[i+1, n-N-1])
    before service:  D[i, n] = max(D[i-1, n], D[i, n-1], D[i+1, n-N]) + S

The synchronous model is the second with whole numbers of cycles. Replications lie side by side in vector lanes.
"""

import numpy as np

from evaluator.packing import Floats, Ints
from evaluator.simulation.draws import DICE, lean_kernel, lifetime, repair_time, seeded, service_time
from evaluator.simulation.engine import Layout, Records, Tally, Waits

LANES = 16
# A machine's row of totals has these sections, each LANES wide. Fixed offsets show the compiler that they are apart.
_LEFT, _WAITED, _STARVED, _BLOCKED = range(0, 4 * LANES, LANES)
# Service times are drawn this many at a time for each lane: enough to hold a few failures, few enough to stay in cache.
_BLOCK = 2048


class Lanes:
    """Up to `LANES` replications that start empty. Memory grows with the capacities."""

    def __init__(self, layout: Layout, seed: int, replications: range) -> None:
        count = len(layout.stations)
        self._layout, self._made = layout, 0
        self._dice = seeded(DICE, layout.stations["hazard"], seed, replications)
        self._service = np.ones((max(_BLOCK // count, 32), count, LANES))
        # Ring i holds machine i's latest departures, as far back as the machine before it looks. The last stays 0.
        sizes = np.r_[1, layout.buffers["capacity"] + (not layout.before_service), 1].astype(np.int64)
        self._bounds = np.r_[0, sizes.cumsum()]
        self._slots = self._bounds[:-1].copy()
        self._rings = np.zeros((self._bounds[-1], LANES))
        # Row 0 stands for the supply, whose parts are all there at time 0.
        self._totals = np.zeros((count + 1, 4 * LANES))

    def advance(self, parts: int) -> bool:
        stations, _, modes, before_service = self._layout
        state = self._rings, self._bounds, self._slots, self._totals
        _run(parts - self._made, before_service, stations, modes, self._dice, self._service, *state)
        self._made = parts
        return True

    def tally(self) -> Tally:
        left, waited, starved, blocked = self._totals[1:].reshape(-1, 4, LANES).transpose(1, 2, 0)[:, : len(self._dice)]
        held = (left - starved).sum(axis=1) * (not self._layout.before_service)
        made = np.full_like(left, self._made)
        return Tally(left[:, -1].copy(), made[:, 0], held, waited[:, 1:].copy(), made[:, 1:], +starved, +blocked)

    def waits(self) -> Waits:
        nobody = np.zeros((len(self._dice), len(self._layout.buffers)), dtype=bool)
        return Waits(nobody, nobody)


@lean_kernel
def _draw(parts: int, stations: Records, modes: Records, all_dice: Records, service: Floats) -> None:
    """Fill in the service times of the next parts. With a fixed cycle, only those that a failure hits need a draw."""
    for n in range(parts):
        for i in range(len(stations)):
            cycle = stations[i].cycle
            for lane in range(LANES):
                service[n, i, lane] = cycle
    for i in range(len(stations)):
        station = stations[i]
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
    for first in range(0, parts, len(service)):
        block = min(len(service), parts - first)
        _draw(block, stations, modes, dice, service)
        for n in range(block):
            for i in range(len(stations)):
                own, upstream, times = totals[i + 1], totals[i], service[n, i]
                departures, rooms = rings[slots[i]], rings[slots[i + 1]]
                for lane in range(service.shape[2]):
                    arrived, free, room = upstream[_LEFT + lane], own[_LEFT + lane], rooms[lane]
                    ready = arrived if arrived > free else free
                    due = ready if before_service else ready + times[lane]
                    cleared = room if room > due else due
                    left = cleared + times[lane] if before_service else cleared
                    own[_WAITED + lane] += (left if before_service else ready) - arrived
                    own[_STARVED + lane] += ready - free
                    own[_BLOCKED + lane] += cleared - due
                    own[_LEFT + lane] = departures[lane] = left
                slots[i] = slots[i] + 1 if slots[i] + 1 < bounds[i + 1] else bounds[i]
