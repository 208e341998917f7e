"""What a design makes of the buffers and machines, before the sweeps start."""

from evaluator.decomposition.fluid.constants import Constants
from evaluator.decomposition.fluid.equivalent import Plant
from evaluator.decomposition.fluid.graph import SOURCE, Graph
from evaluator.decomposition.fluid.stops import (
    COUPLED,
    COUPLED_PACE,
    LOST,
    LUCK,
    OWN,
    PACE,
    PACE_FACTOR,
    PER_LONGEST,
    SHORTEST,
    SIDE_ROWS,
    add_stop,
)
from evaluator.kernels.lanes import LaneArray, Lanes, inlined, spread

# The columns of `tanks`, which has a row a buffer. Amounts are nominal, but for RIDING.
#: The fluid's capacity; the places within which stops at both ends overlap; and the parts that ride on a conveyor.
SIZE, WINDOW, RIDING = range(3)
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
TANK_COLUMNS = 17
# The columns of `stations`, which has a row a machine: its pace; the time per part that it loses to its stops, and how
# long the calendar clock remembers one; and the time per part that it is blocked, and starved.
STATION_PACE, STATION_LOST, MEMORY, IDLE = range(4)
STATION_COLUMNS = 5
#: The rows of `stops`, which has a column for each kind of stop.
STOP_LOST, STOP_DURATION = range(2)

#: Keeps ratios of capacities finite.
LEAST_SIZE = 1e-9
# Clustering lengthens idle spells, so a machine's memory is lengthened to match.
_CALENDAR_MEMORY = 1.5
# The time down per time at work at which half the randomness of routes counts; and the least, which keeps it finite.
_RELIABLE, _LEAST_LUCK = 0.025, 1e-3


@inlined
def hold_back(stations: LaneArray, machine: int, pace: Lanes, which: int) -> None:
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
        stations[i, MEMORY] = _CALENDAR_MEMORY * second / lost * plant.pace[i] / (plant.pace[i] + lost)
        stations[i, IDLE] = stations[i, IDLE + 1] = spread(0.0)
        all_lost, all_second = all_lost + lost, all_second + second
    return all_second / all_lost


@inlined
def travel_time(plant: Plant, design: LaneArray, b: int) -> Lanes:
    return plant.travel[b] + plant.travel_per_place[b] * design[b]


@inlined
def set_tanks(graph: Graph, plant: Plant, design: LaneArray, stations: LaneArray, tanks: LaneArray) -> Lanes:
    """Returns the slowest pace. A conveyor is smaller by the parts that ride on it, and may set the pace itself."""
    takt = spread(0.0)
    for end in range(2 * len(tanks)):
        b, machine = end // 2, graph.machine[end]
        hold_back(stations, machine, travel_time(plant, design, b) * graph.flow[b] / max(design[b], 1.0), end % 2)
        takt = max(takt, stations[machine, STATION_PACE])
    for b in range(len(tanks)):
        riding = travel_time(plant, design, b) * graph.flow[b] / takt
        places = max(design[b] - plant.unusable[b] - riding, 0.0) + plant.extra[b]
        tanks[b, SIZE] = tanks[b, UNCUT] = (places + LEAST_SIZE) * (1 / graph.flow[b])
        tanks[b, WINDOW] = (1.0 + riding) * (plant.whole_parts / graph.flow[b])
        tanks[b, RIDING], tanks[b, LOWEST], tanks[b, OPENNESS] = riding, spread(0.0), spread(1.0)
    return takt


@inlined
def idle_places(graph: Graph, plant: Plant, end: int, pace: Lanes) -> Lanes:
    """A machine that is faster than the `pace` keeps each part for longer than it needs, as a buffer would."""
    share = graph.sent[end // 2] if end % 2 == SOURCE else graph.taken[end // 2]
    return plant.idle_places[end] * max(1.0 - plant.pace[graph.machine[end]] * share / pace, 0.0)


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
    luck = max(1.0 - plant.synchronous * _RELIABLE**2 / (down * down + _RELIABLE**2), _LEAST_LUCK)
    mean_size = spread(0.0)
    for b in range(len(tanks)):
        mean_size += tanks[b, SIZE] * (1 / len(tanks))
    for end in range(len(own)):
        side, machine = own[end], graph.machine[end]
        for row in range(SIDE_ROWS):
            side[row] = spread(0.0)
        side[SHORTEST] = constants.resolution * takt * (tanks[end // 2, SIZE] + 0.5 * tanks[end // 2, WINDOW])
        side[PER_LONGEST], side[PACE_FACTOR] = 1.0 / (constants.longest * typical), spread(1.0)
        side[LUCK] = luck
        side[PACE] = side[COUPLED_PACE] = stations[machine, STATION_PACE]
        worth = takt * (constants.planned_near * tanks[end // 2, SIZE] + constants.planned_far * mean_size)
        for j in range(plant.first_stop[machine], plant.first_stop[machine + 1]):
            # On a small buffer, a planned stop acts like a random one. A buffer that holds it absorbs it every time.
            duration = stops[STOP_DURATION, j]
            duration *= duration / (duration + plant.planned[j] * worth)
            add_stop(side, stops[STOP_LOST, j], stops[STOP_LOST, j], duration)
        side[OWN], side[OWN + 1] = side[LOST], side[COUPLED + 1]
