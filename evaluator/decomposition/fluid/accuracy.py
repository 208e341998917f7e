"""Where the decomposition's throughput is known to be often more than about 3% off, so that "auto" simulates.

The list is not complete, and need not be: `evaluate` checks every decomposition. It saves a search from working on one.
"""

import numpy as np

from evaluator.decomposition.fluid.constants import FITTED
from evaluator.decomposition.fluid.equivalent import equivalent, station_places, uncovered_share
from evaluator.decomposition.fluid.estimates import estimate
from evaluator.decomposition.fluid.graph import Origin, graph_of, rings_of, routes_of
from evaluator.decomposition.fluid.planned_stops import pattern_of, stop_groups
from evaluator.decomposition.fluid.rework import find_deadlock_cycle, heaviest_rework
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.line.routing import reachable

# The places that stations add to their buffers are rough. Throughput may depend on them by no more than this.
_MOST_GUESSED = 0.025
# The further uncertain places for each unit of cycle_cv.
_CV_UNCERTAINTY = 0.3
# On the calendar clock, errors pass 3% when even the bottleneck is idle for more than this share of the time.
_MOST_IDLE = 0.3
# The blocks of a rework loop depend on one another more as it carries more; the method is not checked beyond this.
_MOST_REWORK = 0.5
# Where the squared share of rework, times the buffers that a stop would fill, passes this, errors pass about 3%.
_MOST_COUPLING = 0.8
# Where branches meet again, a later input with fewer places blocks its branch whenever the merge is busy elsewhere.
_LEAST_REJOINING = 4
# Two parts in a row for a station that is this many times slower hold up a split for long, unless one can wait.
_SLOWER = 4
# A conveyor counts as its free places. That fails when the parts in transit take more than this share of them all.
_MOST_IN_TRANSIT = 0.6
# With fewer pallets than this for each machine and for each part in transit, the time of a lap sets the throughput.
_PALLETS_A_MACHINE, _PALLETS_IN_TRANSIT = 2, 1.5
# The share of the slowest machine's time in which others' planned stops hold it up, unless all those are in step.
_MOST_PAUSED = 0.15


def accuracy_warning(line: Line, designs: Floats) -> str | None:
    if cycle := find_deadlock_cycle(line):
        outside, returning = (line.buffers[b].name for b in (cycle.outside, cycle.returning))
        cause = f"{line.machines[cycle.machines[0]].name} serves {outside} before {returning}"
        return None if cycle.certain else f"the line may deadlock, since {cause}, which is part of a rework loop"
    if shaped := next((machine for machine in line.machines if machine.repair_distribution), None):
        return (
            f"it takes only the mean and the spread of the {shaped.repair_distribution} repair times of {shaped.name}"
        )
    if not designs.size:
        return None
    leanest = designs.min(axis=0)
    return (
        _of_conveyors(line, leanest)
        or _of_rings(line, designs)
        or _of_routes(line, leanest)
        or _of_stations(line, leanest)
        or _of_planned_stops(line, leanest)
    )


def _in_transit(line: Line, design: Floats) -> Floats:
    """By buffer, the parts in transit while the line runs at its slowest pace."""
    plant = equivalent(line).plant
    return np.asarray((plant.travel + plant.travel_per_place * design) * graph_of(line).flow / plant.pace.max())


def _of_conveyors(line: Line, leanest: Floats) -> str | None:
    if line.plant_keys and (crowded := _in_transit(line, leanest) > _MOST_IN_TRANSIT * leanest).any():
        return f"the parts in transit take most places of {line.buffers[crowded.argmax()].name}"
    return None


def _of_rings(line: Line, designs: Floats) -> str | None:
    for ring in rings_of(line):
        count, in_transit = len(ring.buffers), _in_transit(line, designs.min(axis=0))[ring.buffers].sum()
        if ring.pallets < _PALLETS_A_MACHINE * count + _PALLETS_IN_TRANSIT * in_transit:
            return "the loop has fewer than two pallets for each machine, beside those that its conveyors need"
        if line.model == "synchronous" and (designs.sum(axis=1) - ring.pallets < _PALLETS_A_MACHINE * count).any():
            return "the loop has fewer than two free places for each machine"
    return None


def _of_routes(line: Line, leanest: Floats) -> str | None:
    graph = graph_of(line)
    if graph.binding.all():
        return None
    for b in np.flatnonzero(~graph.in_proportion):
        upstream = reachable([line.links[b][0]], [route[::-1] for route in routes_of(line)])
        if any(len(line.outputs[machine]) > 1 for machine in upstream):
            return f"parts from several entries split before they compete for {line.machines[line.links[b][1]].name}"
    if (tight := (graph.origin == Origin.BRANCH) & (leanest < _LEAST_REJOINING)).any():
        return f"branches meet again at {line.buffers[tight.argmax()].name}, whose capacity is below {_LEAST_REJOINING}"
    packed = pack(line)
    cycles = packed.cycle / packed.parallel
    if (bare := (leanest < 1) & (graph.sent < 1) & (cycles[packed.target] > _SLOWER * cycles[packed.source])).any():
        return f"{line.buffers[bare.argmax()].name} has no place for the parts that a split sends to a slow station"
    share, merge = heaviest_rework(line)
    rework = f"{share:.0%} of the parts at {line.machines[merge].name} are rework"
    if share > _MOST_REWORK:
        return rework
    lost, durations = equivalent(line).stops[0]
    coupled = share**2 * (lost @ durations / lost.sum()) > _MOST_COUPLING * np.median(leanest)
    return f"{rework}, and the buffers are small beside the repairs" if coupled else None


def _of_stations(line: Line, leanest: Floats) -> str | None:
    guessed, calendar = _guessed_places(line), line.failure_clock == "calendar"
    if calendar and (guessed.any() or any(machine.repair_cv > 1 for machine in line.machines)):
        return "the calendar failure clock meets parallel machines, batches or very uneven repairs"
    if not (calendar or guessed.any()):
        return None
    throughput, with_more = estimate(line, np.array([leanest, leanest + guessed])).throughput
    if with_more > throughput * (1 + _MOST_GUESSED):
        return "the buffers are small beside the stations' batches, parallel machines or random cycles"
    if calendar and throughput < (1 - _MOST_IDLE) * (line.isolated_rates / graph_of(line).load).min():
        return "the buffers are so small that many failures strike idle machines"
    return None


def _of_planned_stops(line: Line, leanest: Floats) -> str | None:
    fluid = equivalent(line)
    pattern = pattern_of(line, fluid.plant, fluid.stops, leanest[None], FITTED)
    if pattern is None or (graph_of(line).binding.all() and not stop_groups(line).independent.any()):
        return None
    waits = pattern.waits[0].sum(axis=1)
    times = fluid.plant.pace + fluid.plant.setup + waits
    if waits[times.argmax()] > _MOST_PAUSED * times.max():
        return "the buffers are much too small for planned stops that come at different times"
    return None


def _guessed_places(line: Line) -> Floats:
    """By buffer, about how many places the equivalent line may be off by."""
    packed, fluid = pack(line), equivalent(line)
    # A station with machines to spare hardly ever stops the line, but its equivalent does unless a buffer covers it.
    covers = 2 * np.maximum.reduceat(fluid.stops[0, 1], fluid.plant.first_stop[:-1]) * (uncovered_share(line) < 0.5)
    # Random cycles are the roughest part of the equivalent.
    uneven = _CV_UNCERTAINTY * (packed.cycle_cv[packed.source] + packed.cycle_cv[packed.target])
    return station_places(line) + uneven + np.maximum(covers[packed.source], covers[packed.target])
