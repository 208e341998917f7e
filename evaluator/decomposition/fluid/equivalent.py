"""A line as plain fluid machines and tanks, which is what the blocks solve.

Each station becomes one machine with the same mean and the same variance of its time per part. Times are in the packed
line's unit, and count for a nominal part.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator.decomposition.fluid.constants import FITTED, Constants
from evaluator.decomposition.fluid.graph import graph_of, is_connected, rings_of
from evaluator.kernels.arrays import Floats, Ints
from evaluator.line.description import Line
from evaluator.line.packing import pack

# The blocks divide by failure rates, so every machine also has these stops, which cost it nothing measurable.
_NEGLIGIBLE_LOST, _NEGLIGIBLE_DURATION = 2e-15, 2.0
# Chosen by comparison with simulations of generated lines. The places that a station adds to the buffer on either side:
# for each part of a batch and each parallel machine after the first, and for each unit of cycle_cv.
_BATCH_PLACES, _PARALLEL_PLACES, _CV_PLACES = 0.2, 0.25, 0.4
# The share of a random cycle that counts as stopped, for each unit of cycle_cv.
_CV_STOPPED = 0.7
# The relative variance by which durations are spread. Two machines are solved exactly, so there it is all but none.
_BLUR, _PAIR_BLUR = 0.03, 1e-9


class Plant(NamedTuple):
    # By machine: the time while it runs, and that in its planned stops; where its kinds of stops start; and the
    # parts that it can hold.
    pace: Floats
    setup: Floats
    first_stop: Ints
    holds: Floats
    #: By end: the nominal places that its machine adds to the buffer if it has nothing to do.
    idle_places: Floats
    # By buffer: the places that take no part in decoupling, those that act on top of the rest, the part of these that
    # random cycles add, and a conveyor's times.
    unusable: Floats
    extra: Floats
    of_random_cycles: Floats
    travel: Floats
    travel_per_place: Floats
    #: By buffer: 1 if whole parts come or go at random times, since cycles vary or only a share of the parts takes it.
    irregular: Floats
    # By ring: its buffers, its pallets, the time that one spends in the machines on a lap, and the places on those.
    ring_length: Ints
    pallets: Floats
    lap: Floats
    on_machines: Floats
    #: 1 or 0, as factors.
    whole_parts: float
    synchronous: float
    calendar: bool
    #: Whether rings are stretches of an open line, and whether all flows are fixed multiples of one another.
    stretches: bool
    in_proportion: bool
    blur: float


class Equivalent(NamedTuple):
    plant: Plant
    #: As `own_stops` gives them, for the line as it is.
    stops: Floats
    #: The kinds of stops that are not failures, and the order that sorts the failures and these by machine.
    other_stops: Floats
    order: Ints


@lru_cache(maxsize=256)
def equivalent(line: Line, constants: Constants = FITTED) -> Equivalent:
    packed, graph, count = pack(line), graph_of(line), len(line.machines)
    pace = graph.load * packed.cycle / (packed.batch * packed.parallel)
    # A stop is (machine, time lost, duration).
    others = [(i, _NEGLIGIBLE_LOST, _NEGLIGIBLE_DURATION) for i in range(count)]
    for i, machine in enumerate(line.machines):
        if machine.cycle_cv:
            # A cycle of random length becomes a shorter fixed one, and brief stops that make up its mean and variance.
            stopped = min(_CV_STOPPED * machine.cycle_cv, 0.9)
            duration = machine.cycle_cv**2 * packed.cycle[i] / machine.count / (2 * stopped)
            others.append((i, pace[i] * stopped, duration))
            pace[i] *= 1 - stopped
    other_stops = np.array([stop for stop in others if stop[1] > 0]).T
    owner = np.concatenate([packed.owner, other_stops[0].astype(np.int64)])
    first_stop = np.concatenate([[0], np.bincount(owner).cumsum()])
    order = np.argsort(owner, kind="stable")
    holds = packed.batch * packed.parallel * float(line.blocking == "after_service")
    rings = [(ring, packed.source[ring.buffers]) for ring in rings_of(line)]
    whole_parts = float(line.model != "continuous")
    cycle_cvs = packed.cycle_cv[packed.source] + packed.cycle_cv[packed.target]
    plant = Plant(
        pace,
        graph.load
        * [machine.planned_time for machine in line.machines]
        / (packed.unit * packed.batch * packed.parallel),
        first_stop,
        holds,
        *_places(line, constants),
        of_random_cycles=_CV_PLACES * cycle_cvs,
        irregular=np.where((cycle_cvs > 0) | (graph.sent < 1), whole_parts, 0.0),
        travel=np.array([buffer.travel_time / packed.unit for buffer in line.buffers]),
        travel_per_place=np.array([buffer.travel_per_place / packed.unit for buffer in line.buffers]),
        ring_length=np.array([len(machines) for _, machines in rings], dtype=np.int64),
        pallets=np.array([ring.pallets for ring, _ in rings], dtype=float),
        lap=np.array([whole_parts * packed.cycle[machines].sum() for _, machines in rings]),
        on_machines=np.array([holds[machines].sum() for _, machines in rings]),
        whole_parts=whole_parts,
        synchronous=float(line.model == "synchronous"),
        calendar=line.failure_clock == "calendar",
        stretches=bool(line.tracks),
        in_proportion=bool(graph.in_proportion.all()) and is_connected(line),
        blur=_PAIR_BLUR if count == 2 else _BLUR,
    )
    fluid = Equivalent(plant, np.empty(0), other_stops[1:3], order)
    return fluid._replace(stops=own_stops(line, fluid, *np.ones((2, 1, count))))


def own_stops(line: Line, fluid: Equivalent, mtbf_factors: Floats, mttr_factors: Floats) -> Floats:
    """For each row of factors: the time lost to each kind of stop, and then its mean duration."""
    packed, load = pack(line), graph_of(line).load
    owner = packed.owner
    durations = mttr_factors[:, owner] / packed.repair_rate
    lost = (packed.cycle / (packed.batch * packed.parallel))[owner] * packed.failure_rate / mtbf_factors[:, owner]
    if line.model == "synchronous":
        # Geometric stops vary less than exponential ones, and a part meets at most one of them.
        durations = np.maximum(durations, 1)
        by_machine = np.zeros(mtbf_factors.shape)
        np.add.at(by_machine.T, owner, (lost * durations).T)
        shortened = np.maximum(durations - (1 + by_machine[:, owner]) / 2, 0.05 * durations)
    else:
        shortened = durations * (uncovered_share(line) * (1 + packed.repair_cv**2) / (2 * packed.parallel))[owner]
    stops = np.empty((len(durations), 2, len(fluid.order)))
    stops[:, 0, : len(owner)], stops[:, 1, : len(owner)] = lost * durations * load[owner], shortened
    stops[:, :, len(owner) :] = fluid.other_stops
    return stops[:, :, fluid.order]


def uncovered_share(line: Line) -> Floats:
    """When one machine of a station is down, the share of its output that the others cannot make up."""
    packed = pack(line)
    if packed.parallel.max() == 1:
        return np.ones(len(packed.cycle))
    pace = graph_of(line).load * packed.cycle / (packed.batch * packed.parallel)
    return np.where(packed.parallel > 1, np.clip(packed.parallel * (pace / pace.max() - 1) + 1, 0.05, 1), 1)


def station_places(line: Line) -> Floats:
    """By buffer: parts that wait on the stations at its ends act as they would in a buffer of about this size."""
    packed = pack(line)
    on_machines = _PARALLEL_PLACES * (packed.parallel - 1) + _CV_PLACES * packed.cycle_cv
    places = packed.batch * on_machines + _BATCH_PLACES * (packed.batch - 1)
    return places[packed.source] + places[packed.target]


def _places(line: Line, constants: Constants) -> tuple[Floats, Floats, Floats]:
    """The idle, unusable and extra places of `Plant`."""
    packed, graph, nothing = pack(line), graph_of(line), np.zeros(len(line.buffers))
    if line.model == "continuous":
        return np.zeros(len(graph.machine)), nothing, nothing
    cycles = graph.load[graph.machine] * np.column_stack([graph.sent, graph.taken]).ravel()
    if line.model == "synchronous":
        # Two places only hold the parts in work.
        return 1 / cycles, nothing + 2, nothing
    # A machine's idle time is shared between the buffers on its two sides, and batches tie up places while they form.
    share = np.where(np.bincount(graph.machine) > 1, constants.idle_share, 1)[graph.machine]
    quantities = np.array([buffer.quantity for buffer in line.buffers], dtype=np.int64)
    up, down = packed.batch[packed.source], packed.batch[packed.target] * quantities
    return share / cycles, up + down - 2.0 * np.gcd(up, down), station_places(line)
