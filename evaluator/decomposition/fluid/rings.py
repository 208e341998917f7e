"""Pallets that go round a ring.

While a machine is down for long, the pallets pile up behind it and the free places gather ahead of it. So it can starve
the buffers up to the tail of that pile, and block those from there on (Gershwin & Werner 2003). The paper cuts a buffer
in two at each such tail. Here the buffer stays whole, and sees the machine from both sides: from upstream in the
proportion in which the pile leaves it empty. That keeps the mean level after a long stop, and moves smoothly with every
capacity.
"""

from evaluator.decomposition.fluid.block import DURATION
from evaluator.decomposition.fluid.constants import Constants
from evaluator.decomposition.fluid.equivalent import Plant
from evaluator.decomposition.fluid.graph import SOURCE, TARGET, Graph
from evaluator.decomposition.fluid.links import column
from evaluator.decomposition.fluid.pseudo_machine import COUPLED_PACE, PACE, RING, RING_PACE, short_part
from evaluator.decomposition.fluid.tanks import (
    GAIN,
    LEAST_SIZE,
    LOWEST,
    OPENNESS,
    REACH,
    SHORTFALL,
    SIZE,
    STATION_LOST,
    STATION_PACE,
    UNCUT,
    WINDOW,
    idle_places,
    slow_down,
    travel_time,
)
from evaluator.decomposition.fluid.waits import (
    ALL_KEPT,
    AS_SHORT,
    BEGUN,
    DIVIDED,
    FILL,
    KEPT,
    LONG,
    PASSING,
    SHORT,
    SLOWED,
    WHEN_COUPLED,
    mean_wait,
)
from evaluator.kernels.lanes import LaneArray, Lanes, anywhere, inlined, spread

# A slow machine sets the pace on both sides of its pile's tail, unless that is within this share of a buffer's end.
_PACE_EDGE = 0.1
# Waits below this share of the pace are rounding, and have no origin.
_LEAST_WAIT = 1e-7
# The pull towards the count of pallets adds up along a ring, so each buffer has its share; as if there were these more.
_PULLED = 10


@inlined
def following(graph: Graph, b: int) -> int:
    return graph.along_ring[2 * b + TARGET] // 2


@inlined
def fit_ring(
    graph: Graph,
    plant: Plant,
    ring: int,
    design: LaneArray,
    stations: LaneArray,
    tanks: LaneArray,
    typical: Lanes,
    constants: Constants,
) -> None:
    """Slow a ring to what its pallets allow, and cut each tank down to the levels that can occur."""
    b, count, pallets = graph.tracks[ring], plant.ring_length[ring], plant.pallets[ring]
    flow, lap, free = graph.flow[b], spread(plant.lap[ring]), spread(plant.on_machines[ring] - pallets)
    pace, down = spread(0.0), spread(0.0)
    for _ in range(count):
        b = following(graph, b)
        station = stations[graph.machine[2 * b]]
        lap, free, pace = lap + travel_time(plant, design, b), free + design[b], max(pace, station[STATION_PACE])
        down += station[STATION_LOST] / (station[STATION_PACE] + station[STATION_LOST])
    # In the synchronous model a free place takes a cycle to pass a machine, as a part does.
    for_pallets, for_places = flow * lap / pallets, plant.synchronous * count / max(free, 1.0)
    pace = max(pace, max(for_pallets, for_places))
    fewest = min(pallets, free) if plant.synchronous else spread(pallets)
    crowded = min((fewest - 1.0) * (1 / (count - 1)), 1.0)
    room, largest = spread(0.0), spread(0.0)
    for _ in range(count):
        b = following(graph, b)
        slow_down(stations, graph.machine[2 * b], for_pallets, TARGET)
        slow_down(stations, graph.machine[2 * b], for_places, SOURCE)
        for end in range(2 * b, 2 * b + 2):
            tanks[b, UNCUT] += idle_places(graph, plant, stations, end, pace)
        tanks[b, WINDOW] *= crowded
        room, largest = room + tanks[b, UNCUT], max(largest, tanks[b, UNCUT])

    # Only what is left of both after that can absorb stops. A stop takes time to pass each machine, so stops overlap.
    remote = (1 - 2 / count) ** 3
    overlap = constants.ring_overlap * plant.whole_parts * down * remote * crowded
    parts = max(pallets - flow * lap / pace, 0.0) + overlap + LEAST_SIZE
    places = max(free - plant.synchronous * count / pace, 0.0) + plant.synchronous * overlap + LEAST_SIZE
    parts, places = room * parts / (parts + places), room * places / (parts + places)
    # The levels add up to the pallets, so they vary less than a block assumes. That fades as a ring holds more stops.
    depth = count * parts * places * pace / (room * typical)
    # A buffer that never runs empty or full opens the ring altogether. That sets in sharply: with the eighth power.
    opened = min(min(parts, places) / (room - largest), 1.0)
    for _ in range(3):
        opened *= opened
    openness = 1.0 - (1.0 - opened) / (1.0 + depth * depth / constants.ring_depth**2)
    gain = 1.0 + (1.0 - opened) * constants.ring_gain * remote / (1.0 + depth * depth / constants.ring_gain_depth**2)
    cut_parts, cut_places = parts, places
    for _ in range(count):
        b = following(graph, b)
        tanks[b, LOWEST] = max(tanks[b, UNCUT] - places, 0.0)
        tanks[b, SIZE] = min(min(parts, places), min(tanks[b, UNCUT], room - tanks[b, UNCUT]))
        cut_parts, cut_places = cut_parts - tanks[b, LOWEST], cut_places - max(tanks[b, UNCUT] - parts, 0.0)
    for _ in range(count):
        b = following(graph, b)
        tanks[b, REACH + SOURCE], tanks[b, REACH + TARGET] = (
            max(cut_parts, tanks[b, SIZE]),
            max(cut_places, tanks[b, SIZE]),
        )
        tanks[b, OPENNESS], tanks[b, GAIN] = openness, gain


@inlined
def count_pallets(graph: Graph, plant: Plant, ring: int, waits: LaneArray, tanks: LaneArray) -> None:
    """On a long ring no stop gets round, and only this count tells the blocks how many pallets there are."""
    b = graph.tracks[ring]
    parts, places = tanks[b, REACH + SOURCE], tanks[b, REACH + TARGET]
    missing = parts
    for _ in range(plant.ring_length[ring]):
        b = following(graph, b)
        missing -= waits[2 * b, FILL] * tanks[b, SIZE]
    for _ in range(plant.ring_length[ring]):
        b = following(graph, b)
        tanks[b, SHORTFALL] = missing / (
            (abs(missing) + 4.0 * parts * places / (parts + places)) * (plant.ring_length[ring] + _PULLED)
        )


@inlined
def divided(graph: Graph, waits: LaneArray, end: int, kind: int) -> Lanes:
    """The time lost at `end` to machines that act on its buffer from both sides, times the other side's proportion."""
    arriving = graph.along_ring[end]
    return waits[arriving, DIVIDED + kind] * mean_wait(waits, arriving, kind)


@inlined
def wait_at_tail(graph: Graph, waits: LaneArray, end: int) -> Lanes:
    """The wait at `end` that the block puts down to machines whose piles cannot really fill or empty its buffer."""
    wait = spread(0.0)
    for kind in range(SHORT, LONG + 1):
        wait += divided(graph, waits, end ^ 1, kind) * waits[end, PASSING + kind]
    return wait


@inlined
def _proportion(reach: Lanes, per_size: Lanes, kind: int) -> Lanes:
    return min(max(reach * per_size * (1 / _PACE_EDGE if kind == SLOWED else 1.0), 0.0), 1.0)


@inlined
def follow_origins(
    graph: Graph,
    end: int,
    sides: LaneArray,
    modes: LaneArray,
    tanks: LaneArray,
    constants: Constants,
    waits: LaneArray,
    sums: LaneArray,
) -> None:
    """Find the share of the waits at `end` that comes from machines which act on the next buffer from this side."""
    which, wait = end % 2, waits[end]
    mine, other = sides[which], sides[1 - which]
    least = _LEAST_WAIT * mine[PACE]
    short, long = modes[DURATION, column(1 - which, SHORT)], modes[DURATION, column(1 - which, LONG)]
    from_short, from_long = short_part(other, RING, short, long), short_part(other, RING + 2, short, long)
    wait[AS_SHORT + SHORT], wait[AS_SHORT + LONG] = from_short / other[RING], from_long / other[RING + 2]
    for kind, arriving in (
        (SHORT, from_short + from_long),
        (LONG, other[RING] + other[RING + 2] - from_short - from_long),
    ):
        wait[BEGUN + kind] = wait[PASSING + kind] * max(wait[WHEN_COUPLED + kind] - arriving, 0.0)
    slower_by = max(other[PACE] - mine[COUPLED_PACE], 0.0)
    passing = mean_wait(waits, end, SLOWED) / (slower_by + least)
    wait[BEGUN + SLOWED] = passing * max(slower_by - other[RING_PACE], 0.0)
    wait[PASSING + SLOWED] = passing * min(slower_by / (other[RING_PACE] + least), 1.0)

    # The rows of `sums`, by kind here: what arrives of the short and of the long waits (or of the slowing) that begin
    # at the machine in hand; and the totals that act on this buffer, on the next, and on the next from both sides.
    of_short, of_long, here, onward, both_sides = range(5)
    for kind in range(LONG + 1):
        sums[of_short, kind], sums[of_long, kind] = spread(kind != LONG), spread(kind == LONG)
        sums[here, kind], sums[onward, kind], sums[both_sides, kind] = least, spread(0.0), spread(0.0)
    size, origin = tanks[end // 2, SIZE], end
    reach, per_size, per_next = (
        tanks[end // 2, REACH + which],
        1.0 / size,
        1.0 / tanks[graph.along_ring[end] // 2, SIZE],
    )
    while origin != graph.along_ring[end] ^ 1 and anywhere(reach > 0.0):
        for kind in range(LONG + 1):
            short, long, begun = sums[of_short, kind], sums[of_long, kind], waits[origin]
            if kind == SLOWED:
                lost, sums[of_short, kind] = short * begun[BEGUN], short * begun[PASSING]
            else:
                lost = short * begun[BEGUN + SHORT] + long * begun[BEGUN + LONG]
                short, long = short * begun[PASSING + SHORT], long * begun[PASSING + LONG]
                sums[of_short, kind] = long + (short - long) * begun[AS_SHORT + SHORT]
                sums[of_long, kind] = long + (short - long) * begun[AS_SHORT + LONG]
            share = _proportion(reach - size, per_next, kind)
            sums[here, kind] += lost * _proportion(reach, per_size, kind)
            sums[onward, kind] += lost * share
            sums[both_sides, kind] += lost * share * (1.0 - share)
        origin = graph.along_ring[origin ^ 1]
        reach -= tanks[origin // 2, SIZE]

    pull = constants.ring_pull * tanks[end // 2, SHORTFALL] * (1 if which == SOURCE else -1)
    kept, total = spread(0.0), least
    for kind in range(LONG + 1):
        share = sums[onward, kind] / sums[here, kind]
        kept, total = kept + share * mean_wait(waits, end, kind), total + mean_wait(waits, end, kind)
        wait[KEPT + kind] = share if kind == SLOWED else share * (1.0 + pull)
        if kind != SLOWED:
            wait[DIVIDED + kind] = sums[both_sides, kind] / sums[here, kind]
    wait[ALL_KEPT] = kept / total
