"""Sweeps along the line until its blocks agree."""

import numpy as np

from evaluator.decomposition.exponential.block import DOWNSTREAM, FINISHING, THROUGHPUT, UPSTREAM, Stations, solve_block
from evaluator.kernels.anderson import Anderson
from evaluator.kernels.arrays import Floats, Ints
from evaluator.kernels.compiled import kernel

_TOLERANCE = 5e-9
_MAX_SWEEPS = 2000
_MEMORY = 10
# The acceleration starts afresh when the error grows by this factor.
_SETBACK = 2


def converge(stations: Stations, alone: Floats, design: Floats, figures: Floats) -> bool:
    """Fill in `figures`, a row a block, starting from the tables `alone`. Returns whether the blocks came to agree."""
    tables, masses = alone.copy(), np.zeros(alone.shape[:4])
    # A sweep works out the upstream tables afresh, so the downstream ones are all that it carries over.
    carried, weights = tables[DOWNSTREAM, 1:-1], masses[DOWNSTREAM, 1:-1, :, :, None, None]
    mixer, last, stride = Anderson(carried.size, _MEMORY), np.inf, 1.0
    for sweep in range(_MAX_SWEEPS):
        before = carried.copy()
        _sweep(stations, design, tables, masses, figures)
        change, flows = ((carried - before) * weights).ravel(), figures[:, THROUGHPUT]
        error = max(np.abs(change).max(initial=0), flows.max() / flows.min() - 1)
        if not error > _TOLERANCE:
            return bool(error <= _TOLERANCE)
        if sweep < 2 or error > _SETBACK * last:
            mixer.forget()
        proposal = mixer.propose(carried.ravel(), change).reshape(carried.shape)
        # Between two equal bottlenecks, stock drifts for many sweeps. Mixing would then step back: stride on instead.
        drifting = sweep > 4 and ((proposal - before) * weights).ravel() @ change < 0
        stride = min(2 * stride, 1e6) if drifting else max(stride / 2, 1)
        if drifting:
            proposal = carried * np.exp((stride * np.log((carried + 1e-300) / (before + 1e-300))).clip(-2, 2))
        carried[:], last = proposal, error
        _restore_own_rates(stations.modes[1:-1], alone[DOWNSTREAM, 1:-1], carried)
    return False


@kernel()
def _restore_own_rates(modes: Ints, alone: Floats, tables: Floats) -> None:
    """Rescale the rows that add up to a machine's speed or a repair rate: sweeps never undo a shift by mixing."""
    for i, context, phase, kind in np.ndindex(tables.shape[:4]):
        row = tables[i, context, phase, kind]
        if (kind == FINISHING or 0 < phase <= modes[i]) and row.sum() > 0:
            factor = alone[i, context, phase, kind].sum() / row.sum()
            for following in range(len(row)):
                row[following] *= factor


@kernel()
def _sweep(stations: Stations, design: Floats, tables: Floats, masses: Floats, figures: Floats) -> None:
    last = len(design) - 1
    for step in range(2 * last + 1):
        b, informed = (step, DOWNSTREAM) if step < last else (2 * last - step, UPSTREAM)
        solve_block(stations, b, design[b], informed, tables, masses, figures[b])
