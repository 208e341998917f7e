"""The long-run distribution of a Markov chain: by sparse LU where that is cheap, else by multilevel aggregation."""

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from evaluator.exact.moves import States
from evaluator.exact.multilevel import iterate
from evaluator.kernels.arrays import Floats, Ints

_RESIDUAL = 1e-10
_SHIFT = 1e-14


def closed_classes(rates: csr_array) -> list[Ints]:
    """The sets of states that the chain never leaves."""
    count, labels = connected_components(rates, connection="strong")
    if count == 1:
        return [np.arange(len(labels))]
    origins = np.repeat(labels, np.diff(rates.indptr))
    closed = np.setdiff1d(np.arange(count), origins[origins != labels[rates.indices]])
    members = np.flatnonzero(np.isin(labels, closed))
    members = members[np.argsort(labels[members], kind="stable")]
    return np.split(members, np.flatnonzero(np.diff(labels[members])) + 1)


def long_run(rates: csr_array, classes: list[Ints], coordinates: States) -> tuple[Floats, bool]:
    """The share of time in each state after a start in state 0, and whether it meets the balance equations.

    States with nearly the same row of `coordinates` are neighbours.
    """
    if len(classes[0]) == len(coordinates):
        return _stationary(rates, coordinates)
    reached, converged = (np.ones(1), True) if len(classes) == 1 else _absorption(rates, classes, coordinates)
    shares = np.zeros(len(coordinates))
    for members, chance in zip(classes, reached):
        within, balanced = _stationary(rates[members][:, members], coordinates[members])
        shares[members], converged = chance * within, converged and balanced
    return shares, converged


def _absorption(rates: csr_array, classes: list[Ints], coordinates: States) -> tuple[Floats, bool]:
    """The chance of ending in each class: its share of the arrivals in a chain that starts again after each."""
    transient = np.setdiff1d(np.arange(len(coordinates)), np.concatenate(classes))
    renamed = np.zeros(len(coordinates), np.int32)
    renamed[transient] = np.arange(len(transient))
    leaving = rates[transient]
    restarting = csr_array((leaving.data, renamed[leaving.indices], leaving.indptr), shape=(len(transient),) * 2)
    shares, converged = _stationary(restarting, coordinates[transient])
    inflow = shares @ leaving
    arrivals = np.array([inflow[members].sum() for members in classes])
    return arrivals / arrivals.sum(), converged


def _stationary(rates: csr_array, coordinates: States) -> tuple[Floats, bool]:
    """The stationary distribution of an irreducible chain."""
    count = len(coordinates)
    if count == 1:
        return np.ones(1), True
    # Only a chain with one long dimension keeps its factors sparse; `width` is its cross-section.
    width = count / (np.ptp(coordinates, axis=0).max() + 1)
    shares, settled = (_factorise(rates), True) if count <= 400 or width <= 60 else iterate(rates, coordinates)
    outflow = shares * rates.sum(axis=1)
    return shares, settled and bool(np.abs(shares @ rates - outflow).sum() <= _RESIDUAL * outflow.sum())


def _factorise(rates: csr_array) -> Floats:
    """Inverse iteration. Fixing one state's probability instead would overflow where that state is very rare."""
    leaving = rates.sum(axis=1)
    balance = csc_array((diags_array(leaving * (1 + _SHIFT)) - rates).T)
    factors = splu(balance, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    shares = np.full(len(leaving), 1 / len(leaving))
    for _ in range(100):
        before, shares = shares, np.abs(factors.solve(leaving * shares))
        shares /= shares.sum()
        if np.abs(shares - before).sum() < 1e-12:
            break
    return shares
