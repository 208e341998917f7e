"""The classic decomposition and the fluid block in plain NumPy, by other means than the kernels use."""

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


def decompose(line):
    """Throughput and levels of a continuous line by the classic sweeps. A machine is (pace, stops, time lost)."""
    own = np.array([(1, 1 / m.mtbf, m.downtime_ratio) for m in line.machines]) * np.c_[list(line.cycle_times)]
    starving, blocking, levels = np.zeros_like(own), np.zeros_like(own), np.zeros(len(own) - 1)
    for _ in range(40):
        for b in [*range(len(levels)), *range(len(levels))[::-1]]:
            up, down = own[b] + starving[b], own[b + 1] + blocking[b + 1]
            machines = [(1 / pace, [(stops / pace, stops / lost)]) for pace, stops, lost in (up, down)]
            throughput, levels[b], *passed = fluid_pair(*machines, line.capacities[b])
            starving[b + 1], blocking[b] = (
                (slowed, stops, stops * near[2] / near[1]) for (slowed, [stops]), near in zip(passed, (up, down))
            )
    return throughput, levels
