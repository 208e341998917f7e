"""The start of the sweeps for one design: each tank's usable size, and each machine's own pace and stops."""

from evaluator.decomposition.fluid.constants import Constants
from evaluator.decomposition.fluid.equivalent import Plant
from evaluator.decomposition.fluid.graph import SOURCE, TARGET, Graph
from evaluator.decomposition.fluid.pseudo_machine import (
    COUPLED,
    COUPLED_PACE,
    LOST,
    OWN,
    PACE,
    PACE_FACTOR,
    PER_LONGEST,
    ROUTE_VARIANCE,
    SHORTEST,
    SIDE_ROWS,
    add_stop,
)
from evaluator.kernels.lanes import LaneArray, Lanes, inlined, spread

# The columns of `tanks`, which has a row a buffer. Amounts are nominal, but for IN_TRANSIT.
#: The fluid's capacity; the places within which stops at both ends overlap; and the parts in transit on a conveyor.
SIZE, WINDOW, IN_TRANSIT = range(3)
#: In a ring: the capacity before it was cut down to the levels that can occur, and the lowest of those; the ring's free
#: places and pallets beyond those that keep it running; and by how much too few of them the levels hold.
UNCUT, LOWEST, REACH, SHORTFALL = 3, 4, 5, 7
#: After the sweeps: the time for a nominal part; the mean level, first as a share of SIZE; and the time per part that
#: its source is blocked, that its target is starved, and that its target is starved by stops.
TIME, LEVEL, WAITING, STOPPED = 8, 9, 10, 12
#: How far stops cluster as on an open line, and the factor by which the buffer is worth more where they do not.
OPENNESS, GAIN = 13, 14
#: In a ring: how much of each end's WAITING is really for the other buffer, since the pile of pallets ends in this one.
AT_TAIL = 15
#: The TIME that the block found on the way to the root of the graph.
EARLIER_TIME = 17
#: 1 if it is `Plant.irregular` and has no place, else 0.
HANDOVER = 18
TANK_COLUMNS = 19
# The columns of `stations`, which has a row a machine: its pace; the time per part that it loses to its stops, and how
# long its being up or down stays correlated; the part of its pace that is planned stops, its own and others'; and
# the time per part that it is blocked, and starved.
STATION_PACE, STATION_LOST, CORRELATION_TIME, PAUSED, IDLE = range(5)
STATION_COLUMNS = 6
#: The rows of `planned` are SOURCE and TARGET, with the `waits` of a `Pattern`, and then this one.
RESERVED = 2
#: The rows of `stops`, which has a column for each kind of stop.
STOP_LOST, STOP_DURATION = range(2)

#: Keeps ratios of capacities finite.
LEAST_SIZE = 1e-9
# Clustering lengthens idle spells, so a machine's correlation time is lengthened to match.
_CALENDAR_LENGTHENING = 1.5
# The time down per time at work at which half the randomness of routes counts; and the least, which keeps it finite.
_RELIABLE, _LEAST_ROUTE_VARIANCE = 0.025, 1e-3


@inlined
def slow_down(stations: LaneArray, machine: int, pace: Lanes, which: int) -> None:
    """Slow a machine to `pace`, for want of room (SOURCE) or of parts (TARGET)."""
    more = max(pace - stations[machine, STATION_PACE], 0.0)
    stations[machine, STATION_PACE] += more
    stations[machine, IDLE + which] += more


@inlined
def set_stations(plant: Plant, stops: LaneArray, stations: LaneArray) -> Lanes:
    """Returns the line's typical stop: the mean duration, weighted by the time lost."""
    all_lost, all_second = spread(0.0), spread(0.0)
    for i in range(len(stations)):
        lost, second = spread(0.0), spread(0.0)
        for j in range(plant.first_stop[i], plant.first_stop[i + 1]):
            lost, second = lost + stops[STOP_LOST, j], second + stops[STOP_LOST, j] * stops[STOP_DURATION, j]
        stations[i, STATION_PACE], stations[i, STATION_LOST] = spread(plant.pace[i]), lost
        stations[i, CORRELATION_TIME] = _CALENDAR_LENGTHENING * second / lost * plant.pace[i] / (plant.pace[i] + lost)
        stations[i, PAUSED] = stations[i, IDLE] = stations[i, IDLE + 1] = spread(0.0)
        all_lost, all_second = all_lost + lost, all_second + second
    return all_second / all_lost


@inlined
def travel_time(plant: Plant, design: LaneArray, b: int) -> Lanes:
    return plant.travel[b] + plant.travel_per_place[b] * design[b]


@inlined
def set_tanks(
    graph: Graph,
    plant: Plant,
    design: LaneArray,
    reserved: LaneArray,
    stations: LaneArray,
    tanks: LaneArray,
    constants: Constants,
) -> Lanes:
    """Returns the slowest pace. A conveyor is smaller by the parts in transit on it, and may set the pace itself."""
    takt = spread(0.0)
    for end in range(2 * len(tanks)):
        b, machine = end // 2, graph.machine[end]
        slow_down(stations, machine, travel_time(plant, design, b) * graph.flow[b] / max(design[b], 1.0), end % 2)
        takt = max(takt, stations[machine, STATION_PACE])
    for b in range(len(tanks)):
        in_transit = travel_time(plant, design, b) * graph.flow[b] / takt
        places = max(design[b] - plant.unusable[b] - in_transit, 0.0) + plant.extra[b]
        tanks[b, HANDOVER] = max(1.0 - design[b], 0.0) * plant.irregular[b]
        places = max(places - plant.of_random_cycles[b] * tanks[b, HANDOVER] - reserved[b] * graph.flow[b], 0.0)
        tanks[b, SIZE] = tanks[b, UNCUT] = (places + LEAST_SIZE) * (1 / graph.flow[b])
        tanks[b, WINDOW] = (1.0 + in_transit) * (plant.whole_parts / graph.flow[b])
        tanks[b, WINDOW] *= 1.0 - constants.handover_loss * tanks[b, HANDOVER]
        tanks[b, IN_TRANSIT], tanks[b, LOWEST], tanks[b, OPENNESS] = in_transit, spread(0.0), spread(1.0)
    return takt


@inlined
def add_planned_stops(plant: Plant, planned: LaneArray, stations: LaneArray) -> None:
    """Slow each machine by its own planned stops, and by the pauses that others' force on it."""
    for i in range(len(stations)):
        stations[i, PAUSED] = planned[SOURCE, i] + planned[TARGET, i] + plant.setup[i]
        stations[i, STATION_PACE] += stations[i, PAUSED]
        for which in range(2):
            stations[i, IDLE + which] += planned[which, i]


@inlined
def idle_places(graph: Graph, plant: Plant, stations: LaneArray, end: int, pace: Lanes) -> Lanes:
    """A machine that is faster than the `pace` keeps each part for longer than it needs, as a buffer would."""
    share = graph.sent[end // 2] if end % 2 == SOURCE else graph.taken[end // 2]
    busy = stations[graph.machine[end], PAUSED] + plant.pace[graph.machine[end]]
    return plant.idle_places[end] * max(1.0 - busy * share / pace, 0.0)


@inlined
def set_own(
    graph: Graph,
    plant: Plant,
    stops: LaneArray,
    stations: LaneArray,
    tanks: LaneArray,
    scales: tuple[Lanes, Lanes],
    constants: Constants,
    own: LaneArray,
) -> None:
    """Fill `own` with a side for each end: the machine alone. `scales` are the slowest pace and the typical stop."""
    takt, typical = scales
    # Synchronous machines that never fail pass every part straight on, whichever route it draws.
    down = spread(0.0)
    for station in range(len(stations)):
        down += stations[station, STATION_LOST] / stations[station, STATION_PACE] * (1 / len(stations))
    route_variance = max(1.0 - plant.synchronous * _RELIABLE**2 / (down * down + _RELIABLE**2), _LEAST_ROUTE_VARIANCE)
    for end in range(len(own)):
        side, machine = own[end], graph.machine[end]
        for row in range(SIDE_ROWS):
            side[row] = spread(0.0)
        side[SHORTEST] = constants.resolution * takt * (tanks[end // 2, SIZE] + 0.5 * tanks[end // 2, WINDOW])
        side[PER_LONGEST], side[PACE_FACTOR] = 1.0 / (constants.longest * typical), spread(1.0)
        side[ROUTE_VARIANCE] = route_variance
        side[PACE] = side[COUPLED_PACE] = stations[machine, STATION_PACE]
        for j in range(plant.first_stop[machine], plant.first_stop[machine + 1]):
            add_stop(side, stops[STOP_LOST, j], stops[STOP_LOST, j], stops[STOP_DURATION, j])
        side[OWN], side[OWN + 1] = side[LOST], side[COUPLED + 1]
