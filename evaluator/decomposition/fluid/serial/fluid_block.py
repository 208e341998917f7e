"""The exact two-machine fluid line with any speeds and any number of failure modes (after Tolio's multi-mode lines).

Upstream has speed a and modes (p_j, r_j), downstream speed b and modes (q_k, s_k). Inside the buffer the density is a
sum of terms C exp(λx) (1, U) ⊗ (1, D), with

    U_j = p_j / (r_j + K),   D_k = q_k / (s_k - K),   λ = -K (1 + ΣU) / a,   b (1 + ΣU) = a (1 + ΣD).

The last equation reads (b - a) + Σ weight / (K - pole) = 0, with the poles -r_j and s_k and positive weights, so it has
one root to the left of each pole. A line with a > b is solved as its mirror image, and equal speeds are nudged apart,
which leaves one case: the buffer can stay empty with both machines up (probability Z), but not full.
"""

from evaluator.decomposition.fluid.serial.classic_blocks import centre_of_mass
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import LaneArray, Lanes, anywhere, decay, eliminate, spread, sqrt, where

# The rows of `modes`, which has a column a mode: upstream's with falling repair rates, then downstream's with rising
# ones. The caller fills FAILURE and REPAIR, and finds in PASSED how often, per part, the mode stops the other machine.
FAILURE, REPAIR, PASSED, _POLE, _WEIGHT, _AT_EMPTY, _AT_FULL, _MASS, _WORKING, _CONTENT = range(10)
MODE_ROWS = 10
# The constant b - a is treated as one more pole, this far to the left. Then every root lies between two poles.
_FAR = 1e30


@kernel(forceinline=True)
def start_roots(roots: LaneArray) -> None:
    """First guesses. A root is held as the ratio of its distances from the poles to its left and right."""
    roots[0] = spread(_FAR)
    for t in range(1, len(roots)):
        roots[t] = spread(1.0)


@kernel(forceinline=True)
def _root(t: int, size: int, drift: Lanes, ratio: Lanes, modes: LaneArray, nearness: LaneArray) -> Lanes:
    """Refine root t, leave 1 / (K - pole) for every pole in nearness[t], and return the root's new ratio.

    Each step replaces the poles on either side by the nearest one, with matching value and slope, and solves that
    quadratic (R.-C. Li's "middle way" for secular equations). It stays in the interval and converges quadratically.
    """
    left, right = modes[_POLE, t - 1] if t else spread(-_FAR), modes[_POLE, t]
    width, change = right - left, spread(1.0)
    for _ in range(40):
        to_right = width / (1.0 + ratio)
        to_left = to_right * ratio
        for i in range(size):
            nearness[t, i] = 1.0 / (left - modes[_POLE, i] + to_left if i < t else right - modes[_POLE, i] - to_right)
        if not anywhere(change > 1e-6):
            break
        constant, left_slope, right_slope = drift if t else spread(0.0), spread(0.0), spread(0.0)
        for i in range(size):
            slope = modes[_WEIGHT, i] * nearness[t, i] * nearness[t, i]
            constant += slope * ((left if i < t else right) - modes[_POLE, i])
            if i < t:
                left_slope += slope
            else:
                right_slope += slope
        left_weight = left_slope * to_left * to_left if t else drift * _FAR
        right_weight = right_slope * to_right * to_right
        middle = constant * width + left_weight - right_weight
        larger = abs(middle) + sqrt(middle * middle + 4.0 * left_weight * right_weight)
        better = where(middle > 0.0, larger, 2.0 * left_weight) / where(middle > 0.0, 2.0 * right_weight, larger)
        # A lane that has converged keeps its root, however long the others take.
        ratio, change = where(change > 1e-6, better, ratio), where(change > 1e-6, abs(better / ratio - 1.0), change)
    return ratio


@kernel(forceinline=True)
def _mirror(mirrored: Lanes, modes: LaneArray, m: int) -> None:
    for row in (FAILURE, REPAIR, PASSED):
        for j in range(m):
            first, last = modes[row, j], modes[row, 2 * m - 1 - j]
            modes[row, j], modes[row, 2 * m - 1 - j] = where(mirrored, last, first), where(mirrored, first, last)


@kernel(forceinline=True)
def fluid_block(
    m: int, up_speed: Lanes, down_speed: Lanes, capacity: Lanes, modes: LaneArray, roots: LaneArray, work: LaneArray
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Solve a block with `m` modes a side, whose repair rates are distinct on each side.

    `roots` (2m) carries the roots from one call to the next, and `work` (2, 2m, 2m + 1) is scratch space. Returns the
    throughput, the mean level, and the time per part that downstream and upstream lose by running at the other's pace.
    """
    size, mirrored, nearness, system = 2 * m, up_speed > down_speed, work[0], work[1]
    a, b = min(up_speed, down_speed), max(up_speed, down_speed)
    drift = max(b - a, 1e-12 * b)
    _mirror(mirrored, modes, m)
    for i in range(size):
        modes[_POLE, i] = -modes[REPAIR, i] if i < m else modes[REPAIR, i]
        modes[_WEIGHT, i] = modes[FAILURE, i] * (b if i < m else a)

    for t in range(size):
        roots[t] = _root(t, size, drift, roots[t], modes, nearness)
        # Of 1 + ΣU and 1 + ΣD, sum the one whose terms are all positive; the equation of the roots gives the other.
        total = spread(1.0)
        for j in range(m):
            i = j + m if t < m else j
            total += modes[FAILURE, i] * abs(nearness[t, i])
        ups, downs = (total * a / b, total) if t < m else (total, total * b / a)
        root = modes[_POLE, t] + 1.0 / nearness[t, t]
        if t:
            root = where(roots[t] < 1.0, modes[_POLE, t - 1] + 1.0 / nearness[t, t - 1], root)
        # Each term is scaled to 1 at its larger end, so that nothing overflows.
        z = abs(root) * ups / a * capacity
        other_end, mean = decay(z)
        centre = centre_of_mass(z, other_end, mean)
        rising = root < 0.0
        modes[_AT_EMPTY, t], modes[_AT_FULL, t] = where(rising, other_end, 1.0), where(rising, 1.0, other_end)
        modes[_WORKING, t] = ups * capacity * mean
        modes[_MASS, t] = modes[_WORKING, t] * downs
        modes[_CONTENT, t] = ups * downs * capacity * capacity * where(rising, mean - centre, centre)
        # With Z = 1: f(N, j, up) = 0 and b f(0, up, k) = q_k.
        for i in range(size):
            system[i, t] = nearness[t, i] * (modes[_AT_FULL, t] if i < m else modes[_AT_EMPTY, t])
        system[t, size] = spread(0.0) if t < m else -1.0 / b
    eliminate(system, size)

    flow, mass, content = a, spread(1.0), spread(0.0)
    for t in range(size):
        flow += b * system[t, size] * modes[_WORKING, t]
        mass += system[t, size] * modes[_MASS, t]
        content += system[t, size] * modes[_CONTENT, t]
    per_part = 1.0 / flow
    for i in range(size):
        # r_j S_j = b f(0, j, up) + p_j Z and s_k B_k = a f(N, up, k), for starvation S and blocking B.
        density = spread(0.0)
        for t in range(size):
            density += system[t, size] * nearness[t, i] * (modes[_AT_EMPTY, t] if i < m else modes[_AT_FULL, t])
        stops = max(modes[FAILURE, i] * (b * density + 1.0 if i < m else -a * density), 0.0)
        stopped = stops / modes[REPAIR, i]
        mass += stopped
        if i >= m:
            content += capacity * stopped
        modes[PASSED, i] = stops * per_part
    _mirror(mirrored, modes, m)
    level, slowed = min(max(content / mass, 0.0), capacity), (b - a) / b * per_part
    return (
        flow / mass,
        where(mirrored, capacity - level, level),
        where(mirrored, 0.0, slowed),
        where(mirrored, slowed, 0.0),
    )
