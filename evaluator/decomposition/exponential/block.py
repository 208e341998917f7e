"""One buffer and its two machines as a Markov chain, and what it tells the blocks on either side.

A state is (level, phase of the upstream machine, phase of the downstream one). A machine's phase is its own mode or,
when it is up, a coarse view of its other buffer. So each machine has a phase towards either side, and both its blocks
can tell both: one is part of the state, and the other, the *context*, follows from the state. Each block measures how
the phase that it can derive changes in each context, and the neighbour runs on those rates. At the fixed point the two
agree on all that the machine does, so flow is conserved.

The level counts the parts that one machine has finished and the next has not. After service that includes parts on
both machines, and the downstream machine's places count as room only while it is not blocked.
"""

import math
from typing import NamedTuple

import numpy as np

from evaluator.decomposition.exponential.bridge import bridge
from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.banded import Band, empty_band, stationary
from evaluator.kernels.compiled import kernel

UPSTREAM, DOWNSTREAM = range(2)
QUIET, FINISHING = range(2)
THROUGHPUT, LEVEL, CONTENT, STARVED, BLOCKED = range(5)

# A machine with m failure modes has the phases CLOSE (its other buffer will soon stop it), 1 to m (down), m + AMPLE,
# m + WAITING (for a machine that works) and from m + STALLED on (waiting for a repair, a phase for each time scale).
CLOSE, AMPLE, WAITING, STALLED = range(4)
# A machine is CLOSE within this share of the buffer, but within no more than this many of its batches.
_CLOSE_SHARE, _CLOSE_BATCHES = 0.35, 4
# The fewest tiers that it pays to bridge.
_BRIDGED = 40
# A row of a table that applies for less than this share of the time is left as it was.
_UNSEEN = 1e-80


class Stations(NamedTuple):
    """What the blocks need to know of a line. The first axis of a table by side is UPSTREAM or DOWNSTREAM."""

    after_service: bool
    #: By machine.
    modes: Ints
    #: By machine and phase: the phase, counted from m, in which it leaves a neighbour that it stops.
    cause: Ints
    #: By side and machine: how many phases it has towards that side.
    phases: Ints
    #: By side and buffer: the levels that a batch of the machine on that side fills or empties, on average.
    jump: Floats
    #: By buffer: the parts in one level.
    grain: Floats


class _States(NamedTuple):
    levels: Ints
    #: By side and state: the machine's phase towards its other buffer, and towards this one.
    phases: Ints
    contexts: Ints


@kernel()
def _states(stations: Stations, b: int, top: int, up: int, down: int) -> _States:
    ups, downs = stations.phases[UPSTREAM, b], stations.phases[DOWNSTREAM, b + 1]
    columns = np.empty((5, (top + 1) * ups * downs), np.int64)
    levels, phases, contexts, s = columns[0], columns[1:3], columns[3:], 0
    for level in range(top + 1):
        for u in range(ups):
            for d in range(downs):
                occupied = down if stations.after_service and d >= stations.modes[b + 1] + WAITING else 0
                room = top - occupied - level
                levels[s], phases[UPSTREAM, s], phases[DOWNSTREAM, s] = level, u, d
                contexts[UPSTREAM, s] = _view(stations.modes[b], u, room, up, top, stations.cause[b + 1, d])
                contexts[DOWNSTREAM, s] = _view(stations.modes[b + 1], d, level, down, top, stations.cause[b, u])
                s += 1
    return _States(levels, phases, contexts)


@kernel()
def _view(modes: int, phase: int, supply: int, batch: int, top: int, cause: int) -> int:
    """The phase towards this buffer of a machine that needs `batch` parts, or places, and finds `supply`."""
    if 0 < phase <= modes:
        return phase
    if supply < batch:
        return modes + cause
    return CLOSE if supply - batch < min(max(_CLOSE_SHARE * top, batch), _CLOSE_BATCHES * batch) else modes + AMPLE


@kernel()
def _enter_rates(stations: Stations, b: int, states: _States, tables: Floats, band: Band) -> None:
    for side in range(2):
        table, count = tables[side, b + side], stations.phases[side, b + side]
        for kind, shift, spacing, chance in _outcomes(stations, b, side):
            for s in range(len(states.levels) if chance > 0 else 0):
                phase, context = states.phases[side, s], states.contexts[side, s]
                place = s * band.stride + s + shift - phase * spacing
                for following in range(count):
                    rate = table[context, phase, kind, following]
                    if rate > 0:
                        band.rates[place + following * spacing] += rate * chance


@kernel()
def _outcomes(stations: Stations, b: int, side: int) -> tuple[tuple[int, int, int, float], ...]:
    """How an event at one side moves the state's number: (kind, shift by level, shift for each phase, chance).

    A batch that is not a whole number of levels is rounded down or up by chance, which keeps its mean.
    """
    ups, downs = stations.phases[UPSTREAM, b], stations.phases[DOWNSTREAM, b + 1]
    spacing, climb = (downs, ups * downs) if side == UPSTREAM else (1, -ups * downs)
    whole, rest = int(stations.jump[side, b]), stations.jump[side, b] % 1
    return (
        (QUIET, 0, spacing, 1.0),
        (FINISHING, whole * climb, spacing, 1 - rest),
        (FINISHING, (whole + 1) * climb, spacing, rest),
    )


@kernel(inline="always")
def solve_block(
    stations: Stations, b: int, capacity: float, informed: int, tables: Floats, masses: Floats, figures: Floats
) -> None:
    """Fill in block b's `figures`, and the table and masses that its machine on the side `informed` shows next door.

    `tables[side, machine, context, phase, kind, following]` is the rate at which the machine's phase towards `side`
    changes, QUIET or FINISHING a batch. `masses[side, machine, context, phase]` is the share of time that it applies.
    """
    up, down = math.ceil(stations.jump[UPSTREAM, b]), math.ceil(stations.jump[DOWNSTREAM, b])
    top = max(int(capacity / stations.grain[b] + 1e-9) + stations.after_service * (up + down), up + down - 1)
    phases, height = stations.phases[UPSTREAM, b] * stations.phases[DOWNSTREAM, b + 1], max(up, down)
    # Enough levels stay in sight at either end for every change of context.
    floor = (_CLOSE_BATCHES + 3) * height
    length = (top - 2 * floor) // height - 1
    skipped = (length - 1) * height if length > _BRIDGED else 0
    top -= skipped

    states = _states(stations, b, top, up, down)
    band = empty_band(top + 1, phases, 2 * height if skipped else up, 2 * height if skipped else down)
    _enter_rates(stations, b, states, tables, band)
    unseen = bridge(band, floor, height, length) if skipped else np.empty((0, 0))
    shares = stationary(band)
    lift = _fold(shares, unseen, floor, skipped) if skipped else 0.0
    _summarise(stations, b, states, shares, capacity / stations.grain[b] - skipped, lift, figures)
    batches = _measure(stations, b, states, shares, informed, tables, masses)
    figures[THROUGHPUT] = batches * stations.jump[informed, b] * stations.grain[b]


@kernel()
def _fold(shares: Floats, unseen: Floats, floor: int, skipped: int) -> float:
    """Add the time out of sight to level `floor`, which behaves alike. Returns what the mean level then lacks."""
    phases = unseen.shape[1] - 1
    first, hidden = floor * phases, np.zeros(phases + 1)
    for i in range(len(unseen)):
        for column in range(phases + 1):
            hidden[column] += shares[first + i] * unseen[i, column]
    lift = hidden[phases] + skipped * shares[first + len(unseen) // 2 :].sum()
    for phase in range(phases):
        shares[first + phase] += hidden[phase]
    total = shares.sum()
    for s in range(len(shares)):
        shares[s] /= total
    return lift / total


@kernel()
def _summarise(
    stations: Stations, b: int, states: _States, shares: Floats, places: float, lift: float, figures: Floats
) -> None:
    after, down = stations.after_service, math.ceil(stations.jump[DOWNSTREAM, b])
    stopped, next_stopped = stations.modes[b] + WAITING, stations.modes[b + 1] + WAITING
    waiting, content, starving, blocking = lift, lift, 0.0, 0.0
    for s, level in enumerate(states.levels):
        starved, blocked = states.phases[UPSTREAM, s] >= stopped, states.contexts[UPSTREAM, s] >= stopped
        next_starved, next_blocked = level < down, states.phases[DOWNSTREAM, s] >= next_stopped
        taken = down if after and not (next_starved or next_blocked) else 0
        waiting += shares[s] * min(level - taken, places)
        content += shares[s] * level
        # After service a blocked machine holds parts, and so is not starved.
        starving += shares[s] * (next_starved and not (after and next_blocked))
        blocking += shares[s] * (blocked and (after or not starved))
    figures[LEVEL], figures[CONTENT] = waiting * stations.grain[b], content * stations.grain[b]
    figures[STARVED], figures[BLOCKED] = starving, blocking


@kernel()
def _measure(
    stations: Stations, b: int, states: _States, shares: Floats, informed: int, tables: Floats, masses: Floats
) -> float:
    """Tabulate how the context of the machine on the side `informed` changes. Returns its rate of batches.

    For the neighbouring block the roles are swapped: the context here is the phase there.
    """
    own, seen = states.phases[informed], states.contexts[informed]
    result, mass = tables[1 - informed, b + informed], masses[1 - informed, b + informed]
    flows = np.zeros(result.shape)
    for side in range(2):
        table, count = tables[side, b + side], stations.phases[side, b + side]
        for kind, shift, spacing, chance in _outcomes(stations, b, side):
            felt = kind if side == informed else QUIET
            for s in range(len(shares) if chance > 0 else 0):
                phase, context = states.phases[side, s], states.contexts[side, s]
                for following in range(count):
                    rate = table[context, phase, kind, following]
                    if rate > 0:
                        target = s + shift + (following - phase) * spacing
                        flows[own[s], seen[s], felt, seen[target]] += shares[s] * rate * chance
    mass[:] = 0
    for s in range(len(shares)):
        mass[own[s], seen[s]] += shares[s]
    batches = 0.0
    for context, phase, kind, following in np.ndindex(flows.shape):
        flow = flows[context, phase, kind, following] * (kind == FINISHING or following != phase)
        batches += flow * (kind == FINISHING)
        if mass[context, phase] > _UNSEEN:
            result[context, phase, kind, following] = flow / mass[context, phase]
    return batches
