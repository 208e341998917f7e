"""The exact two-machine fluid line with any speeds and any number of failure modes (after Tolio's multi-mode lines).

Upstream has speed a and modes (p_j, r_j), downstream speed b and modes (q_k, s_k). Inside the buffer the density is a
sum of terms C exp(λx) (1, U) ⊗ (1, D), with

    U_j = p_j / (r_j + K),   D_k = q_k / (s_k - K),   λ = -K (1 + ΣU) / a,   b (1 + ΣU) = a (1 + ΣD).

The last equation reads (b - a) + Σ weight / (K - pole) = 0, with the poles -r_j and s_k and positive weights, so it has
one root to the left of each pole. A line with a > b is solved as its mirror image, and equal speeds are nudged apart.

A machine that the buffer has stopped may come out of it *coupled*: the level stays at that end, the machine runs at the
other's pace, and it has stops of its own kind, until one of them or a given rate ends the coupling. That changes only
the boundary conditions. With a chance of 0, or with the usual stops at the faster machine, it is the textbook line.
"""

from evaluator.kernels.lanes import (
    LaneArray,
    Lanes,
    anywhere,
    centre_of_mass,
    decay,
    eliminate,
    inlined,
    spread,
    sqrt,
    where,
)

# The rows of `modes`, which has a column a mode: upstream's with rising durations, then downstream's with falling ones.
# The caller fills the stops per part, those while coupled, and their duration. It finds in PASSED how often, per part,
# the mode stops the other machine while that is not coupled.
COUNT, COUPLED_COUNT, DURATION, PASSED = range(4)
_COUNT, _COUPLED_COUNT, _DURATION, _PASSED = range(4, 8)
_POLE, _WEIGHT, _AT_EMPTY, _AT_FULL, _MASS, _WORKING, _CONTENT, _BLOCKS = range(8, 16)
MODE_ROWS = 16
# The constant b - a is treated as one more pole, this far to the left. Then every root lies between two poles.
_FAR = 1e30

#: A machine: its time per part, the chance that it comes out of a stop coupled, and the rate per part at which a
#: coupling ends without a stop.
Machine = tuple[Lanes, Lanes, Lanes]
#: The time per part; the mean level as a share of the capacity; the shares of the parts that upstream and downstream
#: make coupled; the share that the faster machine makes at its end of the buffer without being coupled; and how often,
#: per part, the level drifts to that end.
Solution = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


@inlined
def start_roots(roots: LaneArray) -> None:
    """First guesses. A root is held as the ratio of its distances from the poles to its left and right."""
    roots[0] = spread(_FAR)
    for t in range(1, len(roots)):
        roots[t] = spread(1.0)


@inlined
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


@inlined
def _term(t: int, m: int, a: Lanes, b: Lanes, capacity: Lanes, ratio: Lanes, modes: LaneArray, near: LaneArray) -> None:
    """The values at both ends, and the integrals, of the term of root t. `near` holds each 1 / (K - pole)."""
    # Of 1 + ΣU and 1 + ΣD, sum the one whose terms are all positive; the equation of the roots gives the other.
    total, blocks = spread(0.0), spread(0.0)
    for j in range(m):
        i = j + m if t < m else j
        total += modes[_COUNT, i] * abs(near[i])
        blocks -= modes[_WEIGHT, j + m] * near[j + m]
    per_speed = 1.0 / b + total if t < m else 1.0 / a + total
    left = ratio < 1.0 if t else ratio < 0.0
    root = where(left, modes[_POLE, max(t - 1, 0)], modes[_POLE, t]) + 1.0 / where(left, near[max(t - 1, 0)], near[t])
    # Each term is scaled to 1 at its larger end, so that nothing overflows.
    z = abs(root) * per_speed * capacity
    other_end, mean = decay(z)
    centre, rising, both = centre_of_mass(z, other_end, mean), root < 0.0, a * b * per_speed * capacity
    modes[_AT_EMPTY, t], modes[_AT_FULL, t] = where(rising, other_end, 1.0), where(rising, 1.0, other_end)
    modes[_WORKING, t], modes[_MASS, t] = both * mean, both * per_speed * mean
    modes[_CONTENT, t] = both * per_speed * where(rising, mean - centre, centre)
    modes[_BLOCKS, t] = blocks * modes[_AT_FULL, t]


@inlined
def _slower_first(
    m: int, up: Machine, down: Machine, capacity: Lanes, modes: LaneArray, roots: LaneArray, work: LaneArray
) -> Solution:
    size, nearness, system = 2 * m, work[0], work[1]
    a, b = 1.0 / up[0], 1.0 / down[0]
    drift = max(b - a, 1e-12 * b)
    up_stops, down_stops, up_ends, down_ends = spread(0.0), spread(0.0), up[2], down[2]
    for j in range(m):
        k = j + m
        modes[_POLE, j], modes[_POLE, k] = -1.0 / modes[_DURATION, j], 1.0 / modes[_DURATION, k]
        modes[_WEIGHT, j], modes[_WEIGHT, k] = modes[_COUNT, j] * a * b, modes[_COUNT, k] * a * b
        up_stops, down_stops = up_stops + modes[_COUNT, j], down_stops + modes[_COUNT, k]
        up_ends, down_ends = up_ends + modes[_COUPLED_COUNT, j], down_ends + modes[_COUPLED_COUNT, k]

    # The parts made at the empty end, coupled and not, for each arrival there; and those at the full end likewise.
    chance = down[1]
    scale = 1.0 / (down_ends * down_stops + chance * up_stops * (down_ends - down[2]))
    coupled, touching = (
        chance * (up_stops + down_stops) * scale,
        ((1.0 - chance) * down_ends + chance * down[2]) * scale,
    )
    per_blocking = up[1] / up_ends
    for t in range(size):
        roots[t] = _root(t, size, drift, roots[t], modes, nearness)
        _term(t, m, a, b, capacity, roots[t], modes, nearness[t])
    # What enters the buffer in a mode at one end is what the stops of that mode begin there.
    for i in range(size):
        share = modes[_COUPLED_COUNT, i] / modes[_WEIGHT, i]
        for t in range(size):
            if i < m:
                system[i, t] = nearness[t, i] * modes[_AT_FULL, t] - share * per_blocking * modes[_BLOCKS, t]
            else:
                system[i, t] = nearness[t, i] * modes[_AT_EMPTY, t]
        system[i, size] = spread(0.0) if i < m else -(share * coupled + touching * up[0] * down[0])
    eliminate(system, size)

    flow, mass, content = coupled + touching, (coupled + touching) * up[0], spread(0.0)
    at_full, at_empty = spread(0.0), spread(0.0)
    for t in range(size):
        flow += system[t, size] * modes[_WORKING, t]
        mass += system[t, size] * modes[_MASS, t]
        content += system[t, size] * modes[_CONTENT, t]
        at_full += system[t, size] * modes[_BLOCKS, t]
        at_empty += system[t, size] * modes[_AT_EMPTY, t]
    at_full = max(at_full * per_blocking, 0.0)
    per_part, mass, content = 1.0 / (flow + at_full), mass + at_full * down[0], content + at_full * down[0]
    for i in range(size):
        density = spread(0.0)
        for t in range(size):
            density += system[t, size] * nearness[t, i] * (modes[_AT_EMPTY, t] if i < m else -modes[_AT_FULL, t])
        stops = max(modes[_WEIGHT, i] * density, 0.0) + (modes[_COUNT, i] * touching if i < m else spread(0.0))
        stopped = (stops + modes[_COUNT, i] * (coupled if i < m else at_full)) * modes[_DURATION, i]
        mass += stopped
        if i >= m:
            content += stopped
        modes[_PASSED, i] = stops * per_part
    arrivals = max(at_empty, 0.0) * (b - a) * per_part
    return mass * per_part, content / mass, at_full * per_part, coupled * per_part, touching * per_part, arrivals


@inlined
def solve_block(
    m: int, up: Machine, down: Machine, capacity: Lanes, modes: LaneArray, roots: LaneArray, work: LaneArray
) -> Solution:
    """Solve a block with `m` modes a side, whose durations are distinct on each side.

    `roots` (2m) carries the roots from one call to the next, and `work` (2, 2m, 2m + 1) is scratch space.
    """
    last, mirrored = 2 * m - 1, up[0] < down[0]
    for i in range(2 * m):
        for row in range(DURATION + 1):
            modes[_COUNT + row, i] = where(mirrored, modes[row, last - i], modes[row, i])
    slower = max(up[0], down[0]), where(mirrored, down[1], up[1]), where(mirrored, down[2], up[2])
    faster = min(up[0], down[0]), where(mirrored, up[1], down[1]), where(mirrored, up[2], down[2])
    time, fill, first, second, touching, arrivals = _slower_first(m, slower, faster, capacity, modes, roots, work)
    for i in range(2 * m):
        modes[PASSED, i] = where(mirrored, modes[_PASSED, last - i], modes[_PASSED, i])
    fill, first, second = (
        where(mirrored, 1.0 - fill, fill),
        where(mirrored, second, first),
        where(mirrored, first, second),
    )
    return time, fill, first, second, touching, arrivals
