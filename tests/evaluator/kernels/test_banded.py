"""The banded solver against a dense one."""

import numpy as np
import pytest

from evaluator.kernels import banded


@pytest.mark.parametrize(("levels", "phases", "up", "down"), [(1, 5, 0, 0), (9, 1, 1, 1), (7, 6, 2, 3), (12, 9, 1, 1)])
def test_the_banded_solver_matches_a_dense_one(levels, phases, up, down):
    level = np.arange(levels * phases) // phases
    climb = level - level[:, None]
    rates = np.random.default_rng(0).random(climb.shape) * (climb <= up) * (climb >= -down)
    band, (rows, columns) = banded.empty_band(levels, phases, up, down), rates.nonzero()
    band.rates[rows * band.stride + columns] = rates[rows, columns]
    system = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(len(level))])
    assert banded.stationary(band) == pytest.approx(np.linalg.lstsq(system, np.eye(len(system))[-1])[0])
