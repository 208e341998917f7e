"""Random times. Each machine of each replication has its own streams, so no draw depends on a capacity."""

import math
from typing import Any

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel
from evaluator.kernels.hints import rarely
from evaluator.simulation.engine import NONE, Record, Records, record_type, starts

#: Kernels that allocate nothing run without Numba's reference counting, which would cost more than their work.
lean_kernel = kernel(_nrt=False)
#: For those that only other kernels call. Leaving out the Python wrapper halves the time to compile them.
inner_kernel = kernel(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, cache=False)
#: The same for a rare step, which is called and not copied into each caller. Without `forceinline=False`,
#: it would take that option over from its caller.
shared_kernel = kernel(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=False, cache=False)

_STREAM = np.dtype([("state", "u8")], align=True)
#: A machine's streams, and its `life`: the time at risk that is left until its next failure. `lives` is the sum of all
#: that were drawn, and the two controls add up by how much its cycles and its routes have exceeded their means.
RANDOM_STATE = np.dtype(
    [(name, _STREAM) for name in ("cycles", "failures", "routes")]
    + [(name, "f8") for name in ("life", "lives", "cycle_control", "route_control")],
    align=True,
)
#: The families of distributions. A time is its mean times a factor, and a `SHAPE` says how that factor is drawn: from a
#: standard variate with a `scale` and a `power`, or as one of `count` numbers from `first` on in the layout's `lists`.
GAMMA, LOGNORMAL, WEIBULL, RECORDED = range(4)
SHAPE = record_type("scale power", indices="family first count")
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# The count of a mode's failures explains less than its downtime does, so its weight is held back more.
_COUNT_WEIGHT = 0.5


def seeded(kind: np.dtype[Any], stations: Records, seed: int, replications: range) -> Records:
    """Records that extend `RANDOM_STATE`, a row a replication and a column a machine.

    A stream follows from the machine's station and its rank there, so one more machine leaves the others as they are.
    """
    owner = np.repeat(np.arange(len(stations)), stations["machines"])
    rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
    words = np.array([seed % 2**64], dtype=np.uint64)
    for key in (np.array(replications)[:, None], (owner << 32) + rank, np.arange(4)[:, None, None]):
        words = _mixed(_mixed(words + _GOLDEN) + key.astype(np.uint64) * _GOLDEN)
    rng = np.zeros(words.shape[1:], kind)
    rng["cycles"]["state"], rng["failures"]["state"], rng["routes"]["state"] = words[:3]
    rng["life"] = rng["lives"] = -np.log((words[3] // 2**12 + 0.5) / 2**52) * stations["mean_life"][owner]
    return rng


def control_totals(stations: Records, rng: Records, modes: Records, life: Floats) -> Floats:
    """Totals with expectation 0, roughly as time lost, with a column each. `life` is each machine's unspent life."""
    counts, owner = stations["machines"], modes["station"][0, 0]
    with np.errstate(invalid="ignore"):
        own = [rng["lives"] - life, rng["cycle_control"], rng["route_control"]]
    at_risk, cycles, routes = np.add.reduceat(own, starts(counts), axis=-1) / counts
    due = modes["rate"] * at_risk[..., owner] * modes["mean"]
    downtime, failures = modes["downtime"] / counts[owner], modes["failures"] * modes["mean"] / counts[owner]
    uneven, routed = stations["cycle_cv"] > 0, stations["draws_routes"] > 0
    return np.concatenate(
        [downtime - due, _COUNT_WEIGHT * (failures - due), cycles[..., uneven], routes[..., routed]], -1
    )


def _mixed(z: Any) -> Any:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


_mix = inner_kernel(_mixed)


@inner_kernel
def uniform(stream: Record) -> float:
    """Strictly between 0 and 1, by SplitMix64 (Steele, Lea & Flood 2014)."""
    stream.state += _GOLDEN
    return _fraction(stream.state)


@inner_kernel
def _fraction(state: Any) -> float:
    return float(np.int64(_mix(state) >> np.uint64(12))) * 2.0**-52 + 2.0**-53


@inner_kernel
def fill_uniform(stream: Record, numbers: Floats) -> None:
    """The same as `uniform` for each, but no draw waits for the one before."""
    state = stream.state
    for n in range(len(numbers)):
        numbers[n] = _fraction(state + np.uint64(n + 1) * _GOLDEN)
    stream.state = state + np.uint64(len(numbers)) * _GOLDEN


@inner_kernel
def _normal(stream: Record) -> float:
    return math.sqrt(-2 * math.log(uniform(stream))) * math.cos(2 * math.pi * uniform(stream))


@shared_kernel
def _gamma(stream: Record, shape: float) -> float:
    """With mean 1, by the method of Marsaglia & Tsang (2000)."""
    d = shape - 1 / 3 if shape >= 1 else shape + 2 / 3
    while True:
        x = _normal(stream)
        v = 1 + x / math.sqrt(9 * d)
        v *= v * v
        if v <= 0:
            continue
        u = uniform(stream)
        # The first test accepts most draws without a logarithm.
        if u < 1 - 0.0331 * x**4 or math.log(u) < x * x / 2 + d * (1 - v + math.log(v)):
            return d * v / shape * (1.0 if shape >= 1 else math.exp(math.log(uniform(stream)) / shape))


@inner_kernel
def gamma_factor(stream: Record, cv: float) -> float:
    """A gamma variate with mean 1 and this coefficient of variation."""
    if cv < 1e-6:
        return 1.0
    return -math.log(uniform(stream)) if cv == 1 else _gamma(stream, 1 / (cv * cv))


@inner_kernel
def varied(stream: Record, cv: float, shape: Record, lists: Floats) -> float:
    """A factor with mean 1, this coefficient of variation and this shape."""
    return gamma_factor(stream, cv) if shape.family == GAMMA else _other_factor(stream, shape, lists)


@shared_kernel
def _other_factor(stream: Record, shape: Record, lists: Floats) -> float:
    if shape.family == LOGNORMAL:
        return float(shape.scale * math.exp(shape.power * _normal(stream)))
    if shape.family == WEIBULL:
        return float(shape.scale * math.exp(shape.power * math.log(-math.log(uniform(stream)))))
    return float(lists[shape.first + int(uniform(stream) * shape.count)])


@inner_kernel
def lifetime(station: Record, rng: Record) -> float:
    """Draw the time at risk until the next failure."""
    life = -math.log(uniform(rng.failures)) * station.mean_life
    rng.lives += life
    return life


@inner_kernel
def repair_time(station: Record, rng: Record, modes: Records, lists: Floats) -> float:
    """Draw the mode of a failure, and the time to repair it."""
    mode = station.first_mode
    if mode + 1 < station.end_mode:
        chance = uniform(rng.failures) - modes[mode].chance
        while chance > 0 and mode + 1 < station.end_mode:
            mode += 1
            chance -= modes[mode].chance
    time = modes[mode].repair_time * varied(rng.failures, station.repair_cv, station.repair_shape, lists)
    time = np.floor(time) + 1 if station.synchronous else time
    modes[mode].failures += 1
    modes[mode].downtime += time
    return time


@inner_kernel
def work_time(station: Record, rng: Record, lists: Floats, cycle: float) -> float:
    """Draw the working time of a cycle whose mean is `cycle`."""
    if station.cycle_cv <= 0:
        return cycle
    time = cycle * varied(rng.cycles, station.cycle_cv, station.cycle_shape, lists)
    rng.cycle_control += time - cycle
    return time


@inner_kernel
def with_repairs(station: Record, rng: Record, modes: Records, lists: Floats, time: float) -> float:
    """This much work, with the repairs that interrupt it. A synchronous machine fails at most once a part."""
    rng.life -= time
    while rarely(rng.life < 0):
        time += repair_time(station, rng, modes, lists)
        rng.life = (0.0 if station.synchronous else rng.life) + lifetime(station, rng)
    return float(time)


@inner_kernel
def is_scrap(station: Record, rng: Record) -> bool:
    scrap = uniform(rng.routes) < station.scrap_rate
    rng.route_control += scrap - station.scrap_rate
    return bool(scrap)


@inner_kernel
def route(station: Record, rng: Record, buffers: Records) -> int:
    """Draw the buffer to which a split sends its next part."""
    b = station.first_output
    chance = uniform(rng.routes) - buffers[b].share
    rng.route_control += (chance <= 0) - buffers[b].share
    while chance > 0 and buffers[b].next_output != NONE:
        b = buffers[b].next_output
        chance -= buffers[b].share
    return b
