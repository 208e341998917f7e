"""A machine as the time that it loses per part, by the mean duration of its stops.

A synchronous line behaves almost exactly like a fluid one whose machines all have speed 1, whose buffers hold N - 2,
and whose delay per part has the same mean and variance. Stops of any origin are kept on one ladder of durations, so
that they combine by addition and a block costs the same however many machines lie behind it.
"""

import math

import numpy as np

from evaluator.kernels.algebra import dot, total
from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel
from evaluator.line.packing import Packed

_RUNG_RATIO = 2.0
_MOST_RUNGS = 24
MOST_BUNCHING = 10


def stop_durations(packed: Packed) -> Floats:
    """For each failure mode, the mean duration of the fluid stop that stands for it.

    A geometric repair varies less than an exponential one, and a part meets at most one failure. The stops are
    shortened until the delay per part has the right variance.
    """
    owner = packed.owner
    lost = np.bincount(owner, packed.failure_rate / packed.repair_rate)[owner]
    own = 1 / packed.repair_rate - 0.5
    mean = np.bincount(owner, own * packed.failure_rate / packed.repair_rate)[owner] / lost
    return own * np.maximum(1 - lost / (2 * mean), 1e-3)


def ladder(shortest: float, longest: float) -> Floats:
    """Durations in geometric progression that span the range."""
    steps = math.ceil(math.log(longest / shortest, _RUNG_RATIO) - 1e-6)
    return np.geomspace(shortest, longest, min(steps + 1, _MOST_RUNGS))


def own_stops(packed: Packed, rungs: Floats) -> Floats:
    """The time per part that each machine loses to its own failures: a row a machine, a column a rung."""
    stops = np.zeros((len(packed.cycle), len(rungs)))
    lost = packed.failure_rate / packed.repair_rate
    for machine, duration, time in zip(packed.owner, stop_durations(packed), lost):
        add_stop(rungs, stops[machine], duration, time)
    return stops


def typical_stop(rungs: Floats, own: Floats) -> float:
    """The mean duration of the machines' own stops, each weighted by the time that it costs."""
    return float((own @ rungs).sum() / (own.sum() + 1e-100))


@kernel()
def add_stop(rungs: Floats, stops: Floats, duration: float, lost: float) -> None:
    """Divide `lost` between the two rungs around `duration`, which keeps the mean and the variance of the delay."""
    above = 0
    while above < len(rungs) - 1 and rungs[above] < duration:
        above += 1
    lower = 0.0
    if above > 0 and duration < rungs[above]:
        lower = (rungs[above] - duration) / (rungs[above] - rungs[above - 1])
        stops[above - 1] += lost * lower
    stops[above] += lost * (1 - lower)


@kernel()
def bunching(passed: float) -> float:
    """About how many more stops follow one that has crossed a buffer, if the share `passed` of them cross.

    The buffer is still empty after such a stop, so the next one crosses at once.
    """
    return 1 / (min(passed, 1.0) + 1 / MOST_BUNCHING) - 1 / (1 + 1 / MOST_BUNCHING)


@kernel()
def shrinkage(rungs: Floats, upstream: Floats, downstream: Floats, bunched: float) -> float:
    """The factor by which a buffer is worth less against stops that come in bunches.

    A block takes stops as independent, which is why plain decompositions are optimistic. `bunched` is the sum of time
    lost × duration × bunching over both sides.
    """
    variance = dot(upstream, rungs) + dot(downstream, rungs) + 1e-100
    return 1 + bunched / variance / (1 + total(upstream) + total(downstream))
