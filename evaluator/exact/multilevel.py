"""Multilevel aggregation for the stationary distribution of a large chain, with Anderson acceleration.

Gauss-Seidel sweeps balance each state with its neighbours, but move probability across a long buffer very slowly. So
neighbours are lumped into a smaller chain, weighted by the present answer, and so on down; each chain's solution
rescales the lumps of the one above. No step subtracts, so rare states keep their precision.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evaluator.exact.moves import States
from evaluator.kernels.anderson import Anderson
from evaluator.kernels.arrays import Floats
from evaluator.kernels.banded import empty_band, stationary
from evaluator.kernels.compiled import kernel

_TOLERANCE = 1e-11
_MAX_CYCLES = 600
_MEMORY = 12
_SHRINK = 3.5
_COARSEST = 40
_TINY = 1e-200


class _Level(NamedTuple):
    """A chain by its arrivals: state s is entered from `origins[ends[s] : ends[s + 1]]` at those `rates`."""

    ends: States
    origins: States
    rates: Floats
    leaving: Floats
    #: The state and the transition of the next level to which each state and each transition belongs.
    lump: States
    lumped_transition: States


def iterate(rates: csr_array, coordinates: States) -> tuple[Floats, bool]:
    """The stationary distribution, and whether it stopped changing."""
    levels, count = _levels(rates, coordinates), len(coordinates)
    shares, mixer = np.full(count, 1 / count), Anderson(count, _MEMORY)
    for _ in range(_MAX_CYCLES):
        result = shares.copy()
        _cycle(levels, result)
        change = result - shares
        if np.abs(change).sum() < _TOLERANCE:
            return result, True
        shares = mixer.propose(result, change)
        shares /= shares.sum()
    return shares, False


def _levels(rates: csr_array, coordinates: States) -> list[_Level]:
    arrivals, levels = csr_array(rates.T), []
    while len(coordinates) > _COARSEST:
        lump, coordinates = _lumps(coordinates)
        count = len(coordinates)
        members = csr_array(
            (np.ones(len(lump)), lump, np.arange(len(lump) + 1, dtype=np.int32)), shape=(len(lump), count)
        )
        pattern = csr_array((np.ones(arrivals.nnz), arrivals.indices, arrivals.indptr), shape=arrivals.shape)
        lumped = csr_array(members.T) @ pattern @ members
        lumped.sort_indices()
        places = np.empty(arrivals.nnz, np.int32)
        _locate(arrivals.indptr, arrivals.indices, lump, lumped.indptr, lumped.indices, places)
        levels.append(_Level(arrivals.indptr, arrivals.indices, arrivals.data, arrivals.sum(axis=0), lump, places))
        arrivals = lumped
    none = np.empty(0, np.int32)
    return [*levels, _Level(arrivals.indptr, arrivals.indices, arrivals.data, arrivals.sum(axis=0), none, none)]


def _lumps(coordinates: States) -> tuple[States, States]:
    """Halve the widest coordinates until few enough states differ. Returns each state's lump, and their coordinates."""
    coordinates = coordinates - coordinates.min(axis=0)
    widths, lump = coordinates.max(axis=0), np.arange(len(coordinates))
    # Rows are told apart by a random linear code; a collision would only make a lump less tidy.
    code = np.random.default_rng(0).integers(1 << 62, size=len(widths))
    while len(coordinates) * _SHRINK > len(lump):
        widest = widths.argmax()
        coordinates[:, widest] //= 2
        widths[widest] //= 2
        _, first, merged = np.unique(coordinates @ code, return_index=True, return_inverse=True)
        # Keeping the order of the states keeps neighbours close in memory.
        order = first.argsort()
        coordinates, lump = coordinates[first[order]], order.argsort()[merged][lump]
    return lump.astype(np.int32), coordinates


def _cycle(levels: list[_Level], shares: Floats) -> None:
    """Improve `shares` in place by one W-cycle."""
    level, *coarser = levels
    if not coarser:
        band, targets = empty_band(1, len(shares), 0, 0), np.repeat(np.arange(len(shares)), np.diff(level.ends))
        band.rates[level.origins * band.stride + targets] = level.rates
        np.maximum(stationary(band), _TINY, out=shares)
        return
    _sweep(level.ends, level.origins, level.rates, level.leaving, shares)
    below = coarser[0]
    before = np.bincount(level.lump, shares)
    within = shares / before[level.lump]
    _lump_rates(level, within, below)
    after = before.astype(float)
    for _ in range(min(2, len(coarser))):
        _cycle(coarser, after)
    np.multiply(within, after[level.lump], out=shares)
    _sweep(level.ends, level.origins, level.rates, level.leaving, shares)
    shares /= shares.sum()


@kernel()
def _locate(ends: States, origins: States, lump: States, lumped_ends: States, lumped: States, places: States) -> None:
    """Find each transition among the sorted transitions of the lumped chain."""
    for s in range(len(lump)):
        for t in range(ends[s], ends[s + 1]):
            low, high = lumped_ends[lump[s]], lumped_ends[lump[s] + 1]
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if lumped[middle] <= lump[origins[t]] else (low, middle)
            places[t] = low


@kernel()
def _lump_rates(level: _Level, within: Floats, below: _Level) -> None:
    rates, leaving, origins = below.rates, below.leaving, level.origins
    rates[:] = 0
    leaving[:] = 0
    for t in range(len(origins)):
        rates[level.lumped_transition[t]] += level.rates[t] * within[origins[t]]
    for s in range(len(leaving)):
        for t in range(below.ends[s], below.ends[s + 1]):
            # The floor keeps the lumped chain irreducible when rare states underflow.
            rates[t] = 0 if below.origins[t] == s else max(rates[t], 1e-50)
            leaving[below.origins[t]] += rates[t]


@kernel()
def _sweep(ends: States, origins: States, rates: Floats, leaving: Floats, shares: Floats) -> None:
    """Gauss-Seidel, forwards and then backwards."""
    count = len(shares)
    for step in range(2 * count):
        s = min(step, 2 * count - 1 - step)
        inflow = 0.0
        for t in range(ends[s], ends[s + 1]):
            inflow += rates[t] * shares[origins[t]]
        shares[s] = max(inflow / leaving[s], _TINY)
