"""Two-machine lines in closed form: one failure mode a machine, and one part per unit of time.

Both return the throughput, the mean level, and the times per part that downstream is starved and upstream blocked.
Both weigh states relative to the more likely end of the buffer, so that nothing overflows at any capacity.
"""

from evaluator.kernels.lanes import Lanes, centre_of_mass, decay, inlined, log, where


@inlined
def continuous_block(p1: Lanes, r1: Lanes, p2: Lanes, r2: Lanes, n: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Schick & Gershwin 1978, table 9.1."""
    y = (p1 + p2) / (r1 + r2)
    slope = (p2 * r1 - p1 * r2) * (1.0 + y) / (p1 + p2)
    z = abs(slope) * n
    end, mean = decay(z)
    rising = slope > 0.0
    # Both up, at an empty and at a full buffer.
    empty, full = where(rising, end, 1.0) * y / p2, where(rising, 1.0, end) * y / p1
    starved, blocked = empty * (p1 + p2) / r1, full * (p1 + p2) / r2
    inside, centre = n * (1.0 + y) * (1.0 + y), centre_of_mass(z, end, mean)
    scale = 1.0 / (empty + full + starved + blocked + inside * mean)
    level = n * (full + blocked + inside * where(rising, mean - centre, centre))
    made = empty + full + n * (1.0 + y) * mean
    per_part = 1.0 / made
    return made * scale, level * scale, starved * per_part, blocked * per_part


@inlined
def synchronous_block(p1: Lanes, r1: Lanes, p2: Lanes, r2: Lanes, n: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Schick & Gershwin 1978, table 3.1, arranged so that it also holds for N = 2 and 3."""
    either_repaired, either_fails = r1 + r2 - r1 * r2, p1 + p2 - p1 * p2
    a, b = either_repaired - r1 * p2, either_fails - p1 * r2
    c, d = either_repaired - p1 * r2, either_fails - p2 * r1
    y1, y2, rising = a / b, c / d, c * b > a * d
    # Level i has weight (y2 / y1)^i, so the levels 1 to N - 1 form a series that falls by `step` from its larger end.
    step = min(c * b, a * d) / max(c * b, a * d)
    slope = abs(log(step))
    z = slope * (n - 2.0)
    end, mean = decay(z)
    first, last = where(rising, end, 1.0), where(rising, 1.0, end)
    # The sums of step^i and of i step^i over i = 0 .. N - 3 follow from the integrals over [0, N - 2] and [0, 1].
    per_unit = where(slope < 1e-3, 1.0 + slope * (1 / 2 + slope * (1 / 12)), slope / (1.0 - step))
    series = (n - 2.0) * mean * per_unit
    inside = (1.0 + y1) * (1.0 + y2)
    starved, blocked = first * (a / (r1 * p2)), last * (c / (p1 * r2))
    # The two outer levels differ from the series by these weights.
    low, high = first * (1.0 + y2 + a / (p2 * d) - inside), last * (1.0 + y1 + c / (p1 * b) - inside)
    unblocked = starved + low + high + inside * (series + end)
    made = r1 / (r1 + p1) * unblocked
    per_part = 1.0 / made
    moment = (n - 2.0) * (n - 2.0) * centre_of_mass(z, end, mean) - series * centre_of_mass(slope, step, 1.0 / per_unit)
    moment, series = moment * per_unit + (n - 2.0) * end, series + end
    level = low + (n - 1.0) * high + n * blocked + inside * where(rising, (n - 1.0) * series - moment, series + moment)
    scale = 1.0 / (unblocked + blocked)
    return made * scale, level * scale, starved * per_part, blocked * per_part
