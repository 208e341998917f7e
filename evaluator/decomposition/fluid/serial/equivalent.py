"""A serial line as plain fluid machines, which is what the blocks solve.

Each station becomes one machine with the same mean and the same variance of its time per part.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator.decomposition.fluid.serial.sweeps import BLOCKING, LEVEL, STARVING, THROUGHPUT
from evaluator.kernels.arrays import Bools, Floats, Ints
from evaluator.line.description import Line
from evaluator.line.packing import Packed, pack
from evaluator.performance import Estimate

# The blocks divide by failure rates, so every machine also has these stops, which cost it nothing measurable.
_GHOST_COUNT, _GHOST_DURATION = 1e-15, 2.0
# Chosen by comparison with simulations of generated lines. The places that a station adds to the buffer on either side:
# for each part of a batch and each parallel machine after the first, and for each unit of cycle_cv.
_BATCH_PLACES, _PARALLEL_PLACES, _CV_PLACES = 0.2, 0.25, 0.4
# The share of a random cycle that counts as stopped, for each unit of cycle_cv.
_CV_STOPPED = 0.7
# Clustering lengthens idle spells, so the machine's memory is lengthened to match.
_CALENDAR_MEMORY = 1.5


class Equivalent(NamedTuple):
    """Times are in the packed line's unit."""

    #: By machine: the time per part while it runs.
    pace: Floats
    #: By kind of stop: its machine, how many there are per part, and their mean duration.
    owner: Ints
    counts: Floats
    durations: Floats
    #: By buffer: the places that take no part in decoupling, and the fraction of a place that acts on top of the rest.
    unusable: Floats
    extra: Floats

    @property
    def typical_duration(self) -> float:
        """The mean duration of a stop on this line, weighted by the time that stops take."""
        lost = self.counts * self.durations
        return float(lost @ self.durations / lost.sum()) if len(lost) else _GHOST_DURATION

    def sizes(self, designs: Floats) -> Floats:
        return np.maximum(designs - self.unusable, 0) + self.extra


@lru_cache(maxsize=64)
def as_written(line: Line) -> Equivalent:
    """The machines and buffers just as the line gives them."""
    packed, nothing = pack(line), np.zeros(len(line.buffers))
    counts = packed.failure_rate * packed.cycle[packed.owner]
    return Equivalent(packed.cycle, packed.owner, counts, 1 / packed.repair_rate, nothing, nothing)


@lru_cache(maxsize=64)
def equivalent(line: Line) -> Equivalent:
    if line.model == "synchronous":
        return _from_synchronous(as_written(line))
    packed = pack(line)
    plain = _with_random_cycles(packed, _from_stations(packed, as_written(line)))
    if line.model == "continuous":
        return plain
    # Batches tie up places while they form.
    up, down = packed.batch[:-1], packed.batch[1:]
    return plain._replace(unusable=(up + down - 2.0 * np.gcd(up, down)), extra=_station_places(packed))


def guessed_places(line: Line) -> Floats:
    """By buffer, about how many places the equivalent line may be off by."""
    packed, fluid = pack(line), equivalent(line)
    # A station with machines to spare hardly ever stops the line, but its equivalent does unless a buffer covers it.
    spare = _felt(packed) < 0.5
    covers = np.zeros(len(spare))
    np.maximum.at(covers, fluid.owner, 2 * fluid.durations * spare[fluid.owner])
    return _station_places(packed) + np.maximum(covers[:-1], covers[1:])


def _felt(packed: Packed) -> Floats:
    """When one machine of a station is down, the share of its output that the others cannot make up."""
    pace = packed.cycle / (packed.batch * packed.parallel)
    return np.where(packed.parallel > 1, np.clip(packed.parallel * (pace / pace.max() - 1) + 1, 0.05, 1), 1)


def _station_places(packed: Packed) -> Floats:
    """By buffer: parts that wait on the stations at its ends act as they would in a buffer of about this size."""
    on_machines = _PARALLEL_PLACES * (packed.parallel - 1) + _CV_PLACES * packed.cycle_cv
    places = packed.batch * on_machines + _BATCH_PLACES * (packed.batch - 1)
    return places[:-1] + places[1:]


def _from_synchronous(line: Equivalent) -> Equivalent:
    """Geometric stops vary less than exponential ones, and two places only hold the parts in work.

    With the fraction of a place that stands for two machines failing in the same cycle, a two-machine line agrees with
    its chain to about 1e-5 at ordinary p and r.
    """
    count = len(line.pace)
    lost = np.bincount(line.owner, line.counts * line.durations, count)
    durations = np.maximum(line.durations - (1 + lost[line.owner]) / 2, 0.05 * line.durations)
    p = np.bincount(line.owner, line.counts, count) + _GHOST_COUNT
    either = p + p / (lost + _GHOST_COUNT)
    return line._replace(
        counts=line.counts * line.durations / durations,
        durations=durations,
        unusable=np.full(count - 1, 2.0),
        extra=(p[:-1] + p[1:]) / (either[:-1] + either[1:]),
    )


def _from_stations(packed: Packed, line: Equivalent) -> Equivalent:
    """Batches, parallel machines, and repairs that vary less than exponential ones."""
    shrink = (_felt(packed) * (1 + packed.repair_cv**2) / 2)[line.owner]
    return line._replace(
        pace=line.pace / (packed.batch * packed.parallel),
        counts=line.counts / packed.batch[line.owner] / shrink,
        durations=line.durations / packed.parallel[line.owner] * shrink,
    )


def _with_random_cycles(packed: Packed, line: Equivalent) -> Equivalent:
    """A cycle of random length becomes a shorter fixed one, and brief stops that make up its mean and variance."""
    random = np.flatnonzero(packed.cycle_cv)
    cv, pace = packed.cycle_cv[random], line.pace.copy()
    stopped = pace[random] * np.minimum(_CV_STOPPED * cv, 0.9)
    durations = (cv * pace[random]) ** 2 * packed.batch[random] / (2 * stopped)
    pace[random] -= stopped
    return line._replace(
        pace=pace,
        owner=np.concatenate([line.owner, random]),
        counts=np.concatenate([line.counts, stopped / durations]),
        durations=np.concatenate([line.durations, durations]),
    )


def own_stops(line: Line, fluid: Equivalent, damping: float = 0.0) -> Floats:
    """A row a machine, as `run_sweeps` takes it."""
    machines = np.arange(len(fluid.pace))
    owner = np.concatenate([fluid.owner, machines])
    counts = np.concatenate([fluid.counts, np.full(len(machines), _GHOST_COUNT)])
    durations = np.concatenate([fluid.durations, np.full(len(machines), _GHOST_DURATION)])
    powers = (1, durations, durations**2, durations**3 / (1 + damping * durations))
    moments = [np.bincount(owner, counts * power) for power in powers]
    availability = fluid.pace / (fluid.pace + moments[1])
    memory = _CALENDAR_MEMORY * moments[2] / moments[1] * availability * (line.failure_clock == "calendar")
    return np.column_stack([fluid.pace, *moments, memory, availability])


def estimate(line: Line, results: Floats, converged: Bools) -> Estimate:
    """The line's figures from those of its blocks."""
    count, machines = len(results), len(line.machines)
    starved, blocked = np.zeros((count, machines)), np.zeros((count, machines))
    starved[:, 1:], blocked[:, :-1] = results[:, STARVING], results[:, BLOCKING]
    alone = min(machine.isolated_rate for machine in line.machines)
    throughput = np.minimum(results[:, THROUGHPUT].min(axis=1, initial=np.inf) / pack(line).unit, alone)
    return Estimate(throughput, results[:, LEVEL], starved, blocked, converged)
