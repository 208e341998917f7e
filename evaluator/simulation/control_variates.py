"""Control variates: a variance reduction that takes the known effects of chance out of each replication.

A control is a total whose expectation is 0, such as a failure mode's repair time beyond what was due. Each figure is
regressed on the controls over the segments of a run. The weights that correct a replication are fitted on other
replications only. So the correction adds no bias, however poor the fit, and what it fails to explain stays in the
spread from which the interval is made.
"""

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.simulation.params import CONTROLS


def controlled_totals(surplus: Floats, candidates: Floats, noise: float) -> Floats:
    """Each observation's total `surplus`, less what the `candidates` for controls explain.

    Both are by observation, segment and column. `noise` is the variance of the time that a segment's output takes.
    """
    observations, segments, _ = surplus.shape
    totals, controls = surplus.sum(axis=1), _chosen(candidates, noise, observations * segments)
    count = controls.shape[2]
    if not count:
        return totals
    folds = [slice(first, None, CONTROLS.folds) for first in range(min(CONTROLS.folds, observations))]
    rows = [(controls[fold].reshape(-1, count), surplus[fold].reshape(-1, surplus.shape[2])) for fold in folds]
    squares, products = np.array([x.T @ x for x, _ in rows]), np.array([x.T @ y for x, y in rows])
    square, product, ridge = squares.sum(axis=0), products.sum(axis=0), CONTROLS.ridge * noise
    penalised = square + ridge * np.eye(count)
    for fold, own_square, own_product in zip(folds, squares, products):
        leverage = np.linalg.solve(penalised - own_square, controls[fold].sum(axis=1).T)
        totals[fold] -= leverage.T @ (product - own_product)
    # Errors in the weights tie the folds together. That adds as much variance again as they show in the spread.
    fitted = (square.diagonal() / penalised.diagonal()).sum() / (observations * segments)
    mean = totals.mean(axis=0)
    return mean + (totals - mean) * (1 + fitted) ** 0.5


def _chosen(candidates: Floats, noise: float, segments: int) -> Floats:
    """The largest controls, and the sum of all. Those that the ridge would silence anyway are left out."""
    sizes = np.einsum("ijk,ijk->k", candidates, candidates)
    largest = np.argsort(-sizes)[: min(CONTROLS.most_controls, segments // CONTROLS.segments_per_control)]
    largest = largest[sizes[largest] > CONTROLS.ridge * noise]
    # Rounding alone is no noise to remove, and would leave the equations singular.
    if not len(largest) or noise <= 1e-12 * sizes.max():
        return candidates[..., :0]
    return np.concatenate(
        [candidates[..., largest], CONTROLS.common_weight * candidates.sum(axis=2, keepdims=True)], axis=2
    )
