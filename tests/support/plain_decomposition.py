"""The serial decomposition and its fluid block in plain NumPy, by other means than the kernels use."""

import numpy as np
import scipy.linalg


def fluid_pair(up, down, size):
    """Solve the fluid queue's differential equations by their eigenvectors. A machine is (speed, [(p, r), ...]).

    The speeds must differ, and `size` be modest. Returns the throughput, the mean level, and for each side the time
    per part that it slows the other and, by mode, how often per part it stops the other.
    """
    (a, ups), (b, downs) = up, down
    if a > b:
        throughput, level, blocking, starving = fluid_pair(down, up, size)
        return throughput, size - level, starving, blocking

    def generator(modes, pace=1.0):
        rates = np.zeros((len(modes) + 1, len(modes) + 1))
        rates[0, 1:], rates[1:, 0] = [p * pace for p, _ in modes], [r for _, r in modes]
        return rates - np.diag(rates.sum(axis=1))

    states = [(j, k) for j in range(len(ups) + 1) for k in range(len(downs) + 1)]
    drift = np.array([a * (j == 0) - b * (k == 0) for j, k in states])

    def joint(up_pace, down_pace):
        return np.kron(generator(ups, up_pace), np.eye(len(downs) + 1)) + np.kron(
            np.eye(len(ups) + 1), generator(downs, down_pace)
        )

    inside = joint(1, 1)
    at_empty = np.array([joint(1, a / b if j == 0 else 0)[s] for s, (j, _) in enumerate(states)])
    at_full = joint(0, 1)
    # f'(x) diag(drift) = f(x) Q. The generalised eigenvectors with finite eigenvalues span its solutions.
    slopes, vectors = scipy.linalg.eig(inside.T, np.diag(drift))
    finite = np.isfinite(slopes) & (abs(slopes) < 1e9)
    slopes, vectors = slopes[finite].real, vectors[:, finite].real
    nodes, weights = np.polynomial.legendre.leggauss(200)
    x, weights = (nodes + 1) * size / 2, weights * size / 2
    growth = np.exp(np.outer(np.r_[0, size, x], slopes) - np.maximum(slopes, 0) * size)
    mass, moment = vectors * (weights @ growth[2:]), vectors * ((weights * x) @ growth[2:])
    empty, full = np.flatnonzero(drift < 0), np.flatnonzero(drift > 0)
    none_empty, none_full = np.zeros((len(states), len(empty))), np.zeros((len(states), len(full)))
    system = np.block(
        [
            [-drift[:, None] * vectors * growth[0], at_empty[empty].T, none_full],
            [drift[:, None] * vectors * growth[1], none_empty, at_full[full].T],
            [mass.sum(axis=0), np.ones(len(empty)), np.ones(len(full))],
        ]
    )
    solution = np.linalg.lstsq(system, np.eye(len(system))[-1], rcond=None)[0]
    terms, (both_up, *starved), blocked = np.split(solution, [len(slopes), len(slopes) + len(empty)])
    throughput = b * (mass @ terms)[[k == 0 for _, k in states]].sum() + a * both_up
    level = (moment @ terms).sum() + size * blocked.sum()
    starving = both_up * (1 - a / b) / throughput, np.array(starved) * [r for _, r in ups] / throughput
    return throughput, level, starving, (0.0, blocked * [r for _, r in downs] / throughput)


def gauss(counts, durations, points, damping):
    """The counts and durations of `points` modes with the same first 2 * points damped moments."""
    moments = [counts / (1 + damping * durations) @ durations**k for k in range(2 * points)]
    hankel = scipy.linalg.hankel(moments[: points + 1], moments[points:])
    nodes = scipy.linalg.eigvals(hankel[1:], hankel[:-1]).real
    return np.linalg.solve(np.vander(nodes, increasing=True).T, moments[:points]) * (1 + damping * nodes), nodes


def decompose(line, points, clustering=0.0, fading=0.0, damping=0.0):
    """Throughput and levels of a continuous line whose machines have two modes or more, by plain sweeps."""
    own = [
        (m.cycle_time, np.array([m.cycle_time / f.mtbf for f in m.failures]), np.array([f.mttr for f in m.failures]))
        for m in line.machines
    ]
    damping *= sum(counts @ times for _, counts, times in own) / sum(counts @ times**2 for _, counts, times in own)
    nothing = (0.0, np.empty(0), np.empty(0))
    starving, blocking, levels = [nothing] * len(own), [nothing] * len(own), np.zeros(len(own) - 1)

    def pseudo(mine, passed):
        return mine[0] + passed[0], *gauss(np.r_[mine[1], passed[1]], np.r_[mine[2], passed[2]], points, damping)

    def passed_on(slowed, counts, near, far):
        lost, near_lost, far_lost = counts @ near[2], near[1] @ near[2], far[1] @ far[2]
        typical = 1 / (near_lost / (near[1] @ near[2] ** 2) + damping)
        followers = typical * near_lost / (near_lost + far_lost) * (near_lost - lost) / (near_lost + fading * lost)
        longer = near[2] + clustering * followers
        return slowed, counts * near[2] / longer, longer

    for _ in range(40):
        for b in [*range(len(levels)), *range(len(levels))[::-1]]:
            up, down = pseudo(own[b], starving[b]), pseudo(own[b + 1], blocking[b + 1])
            machines = [(1 / pace, list(zip(counts / pace, 1 / times))) for pace, counts, times in (up, down)]
            throughput, levels[b], starves, blocks = fluid_pair(*machines, line.capacities[b])
            starving[b + 1], blocking[b] = passed_on(*starves, up, down), passed_on(*blocks, down, up)
    return throughput, levels
