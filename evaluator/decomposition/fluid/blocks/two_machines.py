"""Two fluid machines of speed 1 with several kinds of stops, and the tank between them.

The model is that of Schick & Gershwin (1978), chapter 9, with several failure modes as in Tolio, Gershwin & Matta
(2002). Upstream modes are (p_j, r_j), downstream modes (q_k, s_k). Inside the tank the density is a sum of terms

    C exp(λx) (1, U_j) ⊗ (1, D_k),    U_j = p_j / (r_j + K),    D_k = q_k / (s_k - K),    λ = -K (1 + ΣU),

one for each root K of ΣU = ΣD. A root lies between each two neighbouring poles -r_j and s_k.
"""

import math

import numpy as np

from evaluator.kernels.algebra import dot, solve_linear
from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel

#: Rows of a block's `stops`: the time per part that the upstream machine loses; that the downstream one loses; the time
#: that the downstream one loses while it is starved, per unit of that time in which it is up; and, by the rung of the
#: upstream stop that starves it, the share of that loss which applies.
UP, DOWN, IDLE, EXPOSED = range(4)

# A machine that never stops is given this much on every rung, which spares the block all special cases.
_LEAST_LOST = 1e-30


@kernel()
def solve_block(rungs: Floats, stops: Floats, capacity: float, passed: Floats) -> float:
    """Return the mean level, and fill `passed` with the share of the stops on each rung that cross the tank.

    Row UP is the share of the upstream stops' time in which the tank is empty, and row IDLE the part of that in which
    the downstream machine is up. Row DOWN is the share of the downstream stops' time in which the tank is full.
    """
    count = len(rungs)
    size = 2 * count
    poles, rates = np.empty(size), np.empty(size)
    for j in range(count):
        k = size - 1 - j
        poles[j], poles[k] = -1 / rungs[j], 1 / rungs[j]
        rates[j], rates[k] = (stops[UP, j] + _LEAST_LOST) / rungs[j], (stops[DOWN, j] + _LEAST_LOST) / rungs[j]

    # The unknowns are the C's, Z = P(empty, both up) and Y = P(full, both up), scaled to a throughput of 1. Row j says
    # f(N, j, up) = p_j Y, row k says f(0, up, k) = q_k Z, and the last row that the throughput is 1.
    # `crossing` gives the shares from the unknowns: (f(0, j, up) + p_j Z) / p_j and (f(N, up, k) + q_k Y) / q_k.
    system, crossing = np.zeros((size + 1, size + 2)), np.zeros((size, size + 1))
    inverse, moments = np.empty(size), np.zeros(size + 1)
    for i in range(size - 1):
        root = _find_root(poles, rates, i, inverse)
        factor = 1.0  # 1 + ΣU = 1 + ΣD, from the side whose terms are all positive
        for j in range(count):
            factor += rates[j] * inverse[j] if root > 0 else -rates[count + j] * inverse[count + j]
        empty, full, mass, moment = _profile(-root * factor, capacity)
        for j in range(count):
            k = count + j
            system[j, i], system[k, i] = full * inverse[j], -empty * inverse[k]
            crossing[j, i], crossing[k, i] = empty * inverse[j], -full * inverse[k]
        system[size, i], moments[i] = mass * factor, moment * factor**2
    for j in range(count):
        system[j, size] = system[count + j, size - 1] = -1
        crossing[j, size - 1] = crossing[count + j, size] = 1
    system[size, size - 1] = system[size, size] = system[size, size + 1] = 1
    moments[size] = capacity
    _add_idle_stops(rungs, stops, crossing, system, passed[IDLE])
    solution = solve_linear(system)

    level, time = dot(moments, solution), 1.0
    for j in range(count):
        passed[UP, j] = min(max(dot(crossing[j], solution), 0.0), 1.0)
        passed[DOWN, j] = max(dot(crossing[size - 1 - j], solution), 0.0)
        passed[IDLE, j] *= passed[UP, j]
        level += capacity * passed[DOWN, j] * stops[DOWN, j]
        time += stops[UP, j] + passed[DOWN, j] * stops[DOWN, j]
    return min(max(level / time, 0.0), capacity)


@kernel()
def _add_idle_stops(rungs: Floats, stops: Floats, crossing: Floats, system: Floats, free: Floats) -> None:
    """Let the downstream machine stop while it is starved, as a merge does when it works on other inputs.

    `free` is filled with the share of each starvation in which it is up. In the rest, the upstream repair finds it
    down, which adds to f(0, up, k).
    """
    count = len(rungs)
    for j in range(count):
        stopped = 0.0
        for k in range(count):
            stopped += stops[EXPOSED, j] * stops[IDLE, k] * rungs[j] / (rungs[j] + rungs[k])
        free[j] = 1 / (1 + stopped)
        for k in range(count):
            if stops[IDLE, k] > 0:
                ratio = stops[IDLE, k] / (stops[DOWN, k] + _LEAST_LOST)
                inflow = stops[EXPOSED, j] * ratio * stops[UP, j] * free[j] * rungs[k] / (rungs[j] + rungs[k])
                for i in range(2 * count):
                    system[2 * count - 1 - k, i] -= inflow * crossing[j, i]


@kernel(fastmath={"reassoc"})
def _find_root(poles: Floats, rates: Floats, i: int, inverse: Floats) -> float:
    """The root K of Σ rate / (K - pole) between poles i and i + 1; `inverse` is filled with each 1 / (K - pole).

    The unknown is the offset from the nearer pole, which keeps its digits however small it is. The sum times that
    offset is concave, so Newton's method converges monotonically from the midpoint.
    """
    offset, middle = (poles[i + 1] - poles[i]) / 2, 0.0
    for j in range(len(poles)):
        middle += rates[j] / (poles[i] + offset - poles[j])
    near, offset = (i, offset) if middle < 0 else (i + 1, -offset)
    origin, weight = poles[near], rates[near]
    for j in range(len(poles)):
        inverse[j] = origin - poles[j]
    rates[near] = 0
    for _ in range(100):
        value = curvature = 0.0
        for j in range(len(poles)):
            term = 1 / (inverse[j] + offset)
            value += rates[j] * term
            curvature += rates[j] * term * term
        before, offset = offset, (weight + offset * offset * curvature) / (offset * curvature - value)
        if abs(offset - before) <= 1e-8 * abs(offset):
            break
    rates[near] = weight
    for j in range(len(poles)):
        inverse[j] = 1 / (inverse[j] + offset)
    return origin + offset


@kernel()
def _profile(slope: float, capacity: float) -> tuple[float, float, float, float]:
    """exp(slope x), scaled by its larger end: its values at 0 and at the capacity, its integral and first moment."""
    decay = abs(slope) * capacity
    far = math.exp(-decay)
    if decay < 1e-3:
        mass, moment = 1 - decay * (1 / 2 - decay * (1 / 6 - decay / 24)), 1 / 2 - decay * (1 / 3 - decay / 8)
    else:
        mass = -math.expm1(-decay) / decay
        moment = (mass - far) / decay
    if slope > 0:
        return far, 1.0, capacity * mass, capacity**2 * (mass - moment)
    return 1.0, far, capacity * mass, capacity**2 * moment
