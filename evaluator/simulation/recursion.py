"""Serial lines and loops of single machines that make one part at a time: a recursion on departures, with no events.

With S the service time, repairs included, and a buffer of capacity N[i] that starts with m[i] parts after machine i,
that machine's n-th part leaves it at

    after service:   D[i, n] = max(max(D[i, n-1], D[i-1, n - m[i-1]]) + S, D[i+1, n + m[i] - N[i] - 1])
    before service:  D[i, n] = max(D[i, n-1], D[i-1, n - m[i-1]], D[i+1, n + m[i] - N[i]]) + S

The synchronous model is the second with whole numbers of cycles. Replications lie side by side in vector lanes.
"""

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.kernels.lanes import spread, view, zeros
from evaluator.line.deadlock import Waits
from evaluator.simulation.draws import (
    DICE,
    inner_kernel,
    lean_kernel,
    lifetime,
    luck,
    repair_time,
    seeded,
    service_time,
)
from evaluator.simulation.engine import MODE, Layout, Record, Records, Tally, record_type, replicated

# Each machine's latest departures are kept in a ring, at `start + (n & mask)`. A machine writes to its `own` ring, and
# reads those of its neighbours `lag` parts back.
_RING = record_type("", "start mask lag")
_STEP = np.dtype([("machine", "i8"), ("own", _RING), ("upstream", _RING), ("downstream", _RING)], align=True)
# A machine's latest departure, and the sums of its parts' waits in the buffer before it and of its own idle times.
_LEFT, _WAITED, _STARVED, _BLOCKED = range(4)
# Service times are drawn this many at a time for each lane: enough to hold a few failures, few enough to stay in cache.
_BLOCK = 2048


def free_places(layout: Layout) -> Floats:
    """How far each buffer's source can run ahead at the start. The recursion needs at least 1 everywhere."""
    return layout.buffers["capacity"] + (not layout.before_service) - layout.buffers["content"]


def _steps(layout: Layout) -> tuple[Records, int]:
    """The machines in an order in which a round of departures can be worked out, and the room for all their rings."""
    count, buffers = len(layout.stations), layout.buffers
    source, target = buffers["source"], buffers["target"]
    # An end of the line reads ring number `count`, which stays at time 0.
    upstream, downstream = np.full((2, count), count)
    steps = np.zeros(count, _STEP)
    upstream[target], steps["upstream"]["lag"][target] = source, buffers["content"]
    downstream[source], steps["downstream"]["lag"][source] = target, free_places(layout)
    memory = np.ones(count + 1, dtype=np.int64)
    for name, ring in (("upstream", upstream), ("downstream", downstream)):
        np.maximum.at(memory, ring, steps[name]["lag"] + 1)
    sizes = 2 ** np.ceil(np.log2(memory)).astype(np.int64)
    steps["machine"] = np.arange(count)
    for name, ring in (("own", steps["machine"]), ("upstream", upstream), ("downstream", downstream)):
        steps[name]["start"], steps[name]["mask"] = (sizes.cumsum() - sizes)[ring], sizes[ring] - 1
    first = np.argmax((upstream == count) | (steps["upstream"]["lag"] > 0))
    return np.roll(steps, -first), int(sizes.sum())


class Recursion:
    """Up to `WIDTH` replications. Memory grows with the capacities."""

    def __init__(self, layout: Layout, seed: int, replications: range) -> None:
        count = len(layout.stations)
        self._layout, self._made = layout, np.zeros(1, dtype=np.int64)
        self._dice = seeded(DICE, layout.stations, seed, replications)
        self._modes = replicated(layout.modes, MODE, len(replications))
        self._steps, room = _steps(layout)
        self._service, self._rings, self._totals = zeros(max(_BLOCK // count, 32), count), zeros(room), zeros(count, 4)
        self.state = self._totals, self._dice, self._modes, self._made

    def advance(self, parts: int) -> bool:
        stations, _, _, before_service = self._layout
        state = self._dice, self._service, self._rings, self._totals
        _run(self._made[0], parts, before_service, self._steps, stations, self._modes, *state)
        self._made[0] = parts
        return True

    def tally(self, *states: Records) -> Tally:
        totals, dice, modes, made = states
        left, waited, starved, blocked = totals.transpose(2, 0, 3, 1)[:, :, : len(self._dice)]
        held = (left - starved).sum(axis=2) * (not self._layout.before_service)
        made, target = made[..., None] + 0 * left, self._layout.buffers["target"]
        lucks = luck(self._layout.stations, dice, modes, dice["life"])
        return Tally(
            left[..., -1], made[..., -1], held, waited[..., target], made[..., target], starved, blocked, lucks
        )

    def waits(self) -> Waits:
        nobody = np.zeros((len(self._dice), len(self._layout.buffers)), dtype=bool)
        return Waits(nobody, nobody)


@inner_kernel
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
                    service[n, i, lane] = service_time(station, dice, modes[lane])
                continue
            life = dice.life / station.cycle
            while life < parts:
                n = int(life)
                service[n, i, lane] += repair_time(station, dice, modes[lane])
                life = (n + 1 if station.synchronous else life) + lifetime(station, dice) / station.cycle
            dice.life = (life - parts) * station.cycle


@lean_kernel
def _run(
    made: int,
    parts: int,
    before_service: bool,
    steps: Records,
    stations: Records,
    modes: Records,
    dice: Records,
    service: Floats,
    rings: Floats,
    totals: Floats,
) -> None:
    times, departures, total = view(service), view(rings), view(totals)
    for first in range(made, parts, len(service)):
        block = min(len(service), parts - first)
        _draw(block, stations, modes, dice, service)
        for j in range(block):
            for step in steps:
                n, i = first + j, np.uint64(step.machine)
                arrived, room = departures[_slot(step.upstream, n)], departures[_slot(step.downstream, n)]
                ready = max(arrived, total[i, _LEFT])
                due = ready if before_service else ready + times[j, i]
                cleared = max(due, room)
                left = cleared + times[j, i] if before_service else cleared
                total[i, _WAITED] += (left if before_service else ready) - arrived
                total[i, _STARVED] += ready - total[i, _LEFT]
                total[i, _BLOCKED] += cleared - due
                total[i, _LEFT] = departures[_slot(step.own, n)] = left


@inner_kernel
def _slot(ring: Record, n: int) -> np.uint64:
    """Unsigned, which spares the test for a negative index."""
    return np.uint64(ring.start + ((n - ring.lag) & ring.mask))
