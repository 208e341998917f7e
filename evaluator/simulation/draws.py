"""Random times. Each machine of each replication has its own streams, so no draw depends on a capacity."""

import math
from typing import Any

import numpy as np

from evaluator.kernels.compiled import kernel
from evaluator.simulation.engine import NONE, Record, Records

#: Kernels that allocate nothing run without Numba's reference counting, which would cost more than their work.
lean_kernel = kernel(_nrt=False)
#: For those that only other kernels call. Leaving out the Python wrapper halves the time to compile them.
inner_kernel = kernel(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, cache=False)

_STREAM = np.dtype([("state", "u8")], align=True)
#: A machine's streams, and its `life`: the time at risk that is left until its next failure.
DICE = np.dtype([("cycles", _STREAM), ("failures", _STREAM), ("routes", _STREAM), ("life", "f8")], align=True)


def seeded(kind: np.dtype[Any], hazards: Records, seed: int, replications: range) -> Records:
    """Records that extend `DICE`, a row a replication and a column for each machine's hazard."""
    dice = np.zeros((len(replications), len(hazards)), kind)
    for row, replication in zip(dice, replications):
        words = np.random.SeedSequence([replication, seed]).generate_state(4 * len(row), np.uint64).reshape(-1, 4).T
        row["cycles"]["state"], row["failures"]["state"], row["routes"]["state"] = words[:3]
        with np.errstate(divide="ignore"):
            row["life"] = -np.log((words[3] // 2**12 + 0.5) / 2**52) / hazards
    return dice


@inner_kernel
def uniform(stream: Record) -> float:
    """Strictly between 0 and 1, by SplitMix64 (Steele, Lea & Flood 2014)."""
    z = stream.state = stream.state + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12))) * 2.0**-52 + 2.0**-53


@kernel(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, cache=False)
def _gamma(stream: Record, shape: float) -> float:
    """With mean 1, by the method of Marsaglia & Tsang (2000)."""
    d = shape - 1 / 3 if shape >= 1 else shape + 2 / 3
    while True:
        x = math.sqrt(-2 * math.log(uniform(stream))) * math.cos(2 * math.pi * uniform(stream))
        v = 1 + x / math.sqrt(9 * d)
        v *= v * v
        if v > 0 and math.log(uniform(stream)) < x * x / 2 + d * (1 - v + math.log(v)):
            return d * v / shape * (1.0 if shape >= 1 else math.exp(math.log(uniform(stream)) / shape))


@inner_kernel
def _varied(stream: Record, cv: float) -> float:
    """A factor with mean 1 and this coefficient of variation."""
    if cv < 1e-6:
        return 1.0
    return -math.log(uniform(stream)) if cv == 1 else _gamma(stream, 1 / (cv * cv))


@inner_kernel
def lifetime(station: Record, dice: Record) -> float:
    return -math.log(uniform(dice.failures)) / station.hazard


@inner_kernel
def repair_time(station: Record, dice: Record, modes: Records) -> float:
    """Draw the mode of a failure, and the time to repair it."""
    mode = station.first_mode
    if mode + 1 < station.end_mode:
        chance = uniform(dice.failures) - modes[mode].chance
        while chance > 0 and mode + 1 < station.end_mode:
            mode += 1
            chance -= modes[mode].chance
    time = modes[mode].repair_time * _varied(dice.failures, station.repair_cv)
    return np.floor(time) + 1 if station.synchronous else time


@inner_kernel
def service_time(station: Record, dice: Record, modes: Records) -> float:
    """One cycle, with the repairs that interrupt it. A synchronous machine fails at most once a part."""
    time = station.cycle * _varied(dice.cycles, station.cycle_cv)
    dice.life -= time
    while dice.life < 0:
        time += repair_time(station, dice, modes)
        dice.life = (0.0 if station.synchronous else dice.life) + lifetime(station, dice)
    return float(time)


@inner_kernel
def route(station: Record, dice: Record, buffers: Records) -> int:
    """Draw the buffer to which a split sends its next part."""
    b = station.first_output
    chance = uniform(dice.routes) - buffers[b].share
    while chance > 0 and buffers[b].next_output != NONE:
        b = buffers[b].next_output
        chance -= buffers[b].share
    return b
