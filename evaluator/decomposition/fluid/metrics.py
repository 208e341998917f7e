"""The line's throughput, levels and idle times, from those of its blocks."""

from evaluator.decomposition.fluid.equivalent import Plant
from evaluator.decomposition.fluid.graph import NONE, SOURCE, TARGET, Graph
from evaluator.decomposition.fluid.rings import following
from evaluator.decomposition.fluid.tanks import (
    AT_TAIL,
    IDLE,
    IN_TRANSIT,
    LEVEL,
    LOWEST,
    SIZE,
    STATION_LOST,
    STOPPED,
    TIME,
    UNCUT,
    WAITING,
)
from evaluator.kernels.lanes import LaneArray, Lanes, anywhere, inlined, spread, where

#: The rows of a design's metrics. By buffer: the time for a nominal part, the mean level, the places that fill as the
#: fluid's do, and the share of those that is taken. By machine: the shares of time in which it is blocked and starved.
#: Then, for the line: the parts on machines, and the last sweep's change.
PART_TIME, MEAN_LEVEL, USABLE, MEAN_FILL, BLOCKED, STARVED, TOTALS = range(7)
HELD, RESIDUAL = range(2)
METRIC_ROWS = 7


@inlined
def _own_time(plant: Plant, stations: LaneArray, machine: int) -> Lanes:
    return stations[machine, STATION_LOST] + (plant.pace[machine] + plant.setup[machine])


@inlined
def report(
    graph: Graph, plant: Plant, design: LaneArray, stations: LaneArray, tanks: LaneArray, metrics: LaneArray
) -> None:
    # Where all flows are in proportion, the blocks differ only by the tolerance, or by how they cut a ring.
    time = spread(0.0)
    for b in range(len(tanks)):
        time += tanks[b, TIME] * (1 / len(tanks))
    for machine in range(len(stations)):
        # In this order, `max` keeps a NaN.
        time = max(_own_time(plant, stations, machine), time)
    metrics[PART_TIME, 0] = time
    for b in range(len(tanks)):
        metrics[PART_TIME, b] = time if plant.in_proportion else tanks[b, TIME]
        metrics[MEAN_LEVEL, b], metrics[USABLE, b], metrics[MEAN_FILL, b] = _level(plant, b, design[b], tanks[b])

    for end in range(2 * len(tanks)):
        if graph.binding[end]:
            tank, which, real = tanks[end // 2], end % 2, spread(1.0)
            if graph.along_ring[end] != NONE:
                # A buffer that holds all the pallets is not full: its source waits for a pallet. Likewise for places.
                cut = tank[LOWEST] if which == TARGET else tank[UNCUT] - tank[SIZE] - tank[LOWEST]
                real = max(1.0 - cut * graph.flow[end // 2], 0.0)
                real *= max(1.0 - tank[AT_TAIL + which] / (tank[WAITING + which] + 1e-200), 0.0)
            stations[graph.machine[end], IDLE + which] += real * tank[WAITING + which]
            stations[graph.machine[end], IDLE + 1 - which] += (1.0 - real) * tank[WAITING + which]
    held = spread(0.0)
    for machine in range(len(stations)):
        own, blocked, starved = (
            _own_time(plant, stations, machine),
            stations[machine, IDLE],
            stations[machine, IDLE + 1],
        )
        whole = time if plant.in_proportion else own + blocked + starved
        idle = 1.0 - own / whole
        if plant.calendar:
            idle = max(plant.pace[machine] / own - plant.pace[machine] / whole, 0.0)
        idle /= blocked + starved + 1e-200
        metrics[BLOCKED, machine], metrics[STARVED, machine] = idle * blocked, idle * starved
        held += plant.holds[machine] * (1.0 - idle * starved)
    metrics[TOTALS, HELD] = held
    for ring in range(len(graph.tracks)):
        _share_out_pallets(graph, plant, ring, design, tanks, metrics)


@inlined
def _level(plant: Plant, b: int, capacity: Lanes, tank: LaneArray) -> tuple[Lanes, Lanes, Lanes]:
    """The mean level, the usable places, and their fill. Others are half full, but while starving or blocking."""
    fill = (tank[LOWEST] + min(max(tank[LEVEL], 0.0), 1.0) * tank[SIZE]) / tank[UNCUT]
    in_transit = min(tank[IN_TRANSIT], capacity)
    unusable, stopped = min(capacity - in_transit, plant.unusable[b]), tank[STOPPED] / tank[TIME]
    tilt = min(max((tank[WAITING + SOURCE] - tank[WAITING + TARGET]) / tank[TIME], -1.0), 1.0)
    usable = capacity - unusable - in_transit
    level = fill * usable + unusable * 0.5 * (1.0 + tilt) + in_transit * max(1.0 - stopped, 0.0)
    return min(level, capacity), usable, fill


@inlined
def _share_out_pallets(
    graph: Graph, plant: Plant, ring: int, design: LaneArray, tanks: LaneArray, metrics: LaneArray
) -> None:
    """Scale the odds of every place in a ring being taken alike, until its levels and machines hold all the pallets."""
    track, count = graph.tracks[ring], plant.ring_length[ring]
    b, wanted, room = track, spread(plant.pallets[ring]), spread(0.0)
    for _ in range(count):
        b = following(graph, b)
        source = graph.machine[2 * b]
        without = metrics[STARVED, source]
        if b == track and plant.stretches:
            # It has handed the pallet back while its part waits for room.
            for_track = tanks[b, WAITING + SOURCE] / tanks[b, TIME]
            without += max(metrics[BLOCKED, source] - for_track, 0.0)
        wanted, room = wanted - plant.holds[source] * (1.0 - without), room + design[b]
    wanted, odds = min(max(wanted, 0.0), room), spread(1.0)
    for _ in range(100):
        excess, slope = -wanted, spread(1e-200)
        for _ in range(count):
            b = following(graph, b)
            least = max(wanted - room + design[b], 0.0)
            span = min(design[b], wanted) - least
            taken = min(max((metrics[MEAN_LEVEL, b] - least) / (span + 1e-200), 1e-9), 1 - 1e-9)
            taken = taken * odds / (taken * odds + 1.0 - taken)
            excess, slope = excess + least + taken * span, slope + taken * (1.0 - taken) * span
            tanks[b, LEVEL] = least + taken * span
        off = abs(excess) > 1e-13 * room
        if not anywhere(off):
            break
        change = 1.0 + min(abs(excess) / slope, 2.0)
        odds = where(off, where(excess > 0.0, odds / change, odds * change), odds)
    for _ in range(count):
        b = following(graph, b)
        metrics[MEAN_LEVEL, b] = tanks[b, LEVEL]
