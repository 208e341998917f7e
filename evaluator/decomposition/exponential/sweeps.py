"""Sweeps along the line until its blocks agree, for a group of designs side by side."""

from typing import NamedTuple

import numpy as np

from evaluator.decomposition.exponential import balancing, block
from evaluator.decomposition.exponential.block import CONTENT, LEVEL, METRICS, THROUGHPUT
from evaluator.decomposition.exponential.bridge import solve_bands
from evaluator.decomposition.exponential.chain import Chain
from evaluator.decomposition.exponential.elimination import Plan, eliminate
from evaluator.decomposition.exponential.phases import DOWNSTREAM, UPSTREAM
from evaluator.decomposition.exponential.relaxation import relax
from evaluator.decomposition.exponential.stations import Stations
from evaluator.decomposition.exponential.zones import MOST, Zones, zones
from evaluator.kernels import acceleration
from evaluator.kernels.arrays import Bools, Floats, Ints
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import WIDTH, from_rows, spread, view, where, zeros

_TOLERANCE = 1e-7
_MAX_SWEEPS = 2000


class _Work(NamedTuple):
    """Arrays of lanes. The first four last from sweep to sweep, and the rest serve one block at a time."""

    tables: Floats
    masses: Floats
    shares: Floats
    metrics: Floats
    rates: Floats
    slots: Floats
    spare: Floats
    time: Floats
    flows: Floats


def converge(stations: Stations, designs: Floats) -> tuple[Floats, Bools]:
    """For up to `WIDTH` designs: the metrics by design and block, and whether the blocks came to agree."""
    layout = zones(stations, from_rows(designs)[0])
    work, banded = _work(stations, layout), layout.banded if layout.banded.any() else None
    # A sweep works out the upstream tables afresh, so the downstream ones are all that it carries over.
    carried, masses = (each[DOWNSTREAM, 1:-1].reshape(-1, WIDTH) for each in (work.tables, work.masses))
    history, small = acceleration.storage(len(carried))
    metrics, errors, change = np.zeros(work.metrics.shape), np.full(WIDTH, np.inf), zeros(1)
    equations = zeros(len(metrics), balancing.COLUMNS)
    for sweep in range(_MAX_SWEEPS):
        _sweep(stations, layout, banded, work)
        balancing.balance(stations.blocking_signs, work.metrics, equations, work.tables[DOWNSTREAM])
        # With this scale, a change of a rate counts as the change of the flow that it carries.
        _mix(sweep, carried, 1 / (masses + 1e-30), history, small, change)
        _restore_own_rates(stations.sums[DOWNSTREAM], stations.alone[DOWNSTREAM], work.tables[DOWNSTREAM])
        # A design keeps the metrics of the sweep in which it settled, however long the others go on.
        unsettled, flows = errors > _TOLERANCE, work.metrics[:, THROUGHPUT]
        np.copyto(metrics, work.metrics, where=unsettled)
        np.copyto(errors, np.maximum(change[0], flows.max(axis=0) / flows.min(axis=0) - 1), where=unsettled)
        if not (errors > _TOLERANCE).any():
            break
    metrics[:, [LEVEL, CONTENT]] *= stations.grain[:, None, None]
    return np.moveaxis(metrics, -1, 0)[: len(designs)], errors[: len(designs)] <= _TOLERANCE


def _work(stations: Stations, layout: Zones) -> _Work:
    pairs, edges, up, down = stations.chains.sizes[stations.kinds].T
    levels, (contexts, moves) = layout.extents[:, 0, 0, -1, MOST], stations.alone.shape[2:]
    (sizes, widths), eliminated = stations.plans.sizes[stations.kinds].T, layout.eliminated.max(axis=1).astype(int)
    states = (levels * pairs).max()
    work = _Work(
        tables=zeros(*stations.alone.shape),
        masses=zeros(*stations.alone.shape),
        shares=zeros(len(levels), states),
        metrics=zeros(len(levels), len(METRICS)),
        rates=zeros(levels.max(), edges.max()),
        slots=zeros(((eliminated + np.maximum(up, down)) * widths).max()),
        spare=zeros(max(states, (eliminated * sizes).max())),
        time=zeros(contexts, contexts),
        flows=zeros(contexts, moves),
    )
    work.tables[:] = stations.alone[..., None]
    # Relaxation needs a start, and any will do.
    np.copyto(work.shares, 1, where=layout.passes[:, None] > 0)
    return work


@kernel()
def _mix(sweep: int, carried: Floats, scale: Floats, history: Floats, small: Floats, change: Floats) -> None:
    view(change)[0] = acceleration.accelerate(sweep, view(carried), view(scale), view(history), view(small))


@kernel()
def _restore_own_rates(sums: Ints, alone: Floats, table: Floats) -> None:
    """Rescale the moves that add up to a machine's speed or a repair rate: sweeps never undo a shift by mixing."""
    rates = view(table)
    for machine, context, first in np.ndindex(alone.shape):
        if sums[machine, first] == first:
            end, due, found = first, spread(0.0), spread(0.0)
            while end < sums.shape[1] and sums[machine, end] == first:
                due, found, end = due + alone[machine, context, end], found + rates[machine, context, end], end + 1
            factor = where(found > 0.0, due / found, 1.0)
            for move in range(first, end):
                rates[machine, context, move] *= factor


@kernel()
def _sweep(stations: Stations, layout: Zones, banded: Floats | None, work: _Work) -> None:
    """`banded` is None if no block is solved as a band, which spares most users the wait for that to compile."""
    c, p, last = stations.chains, stations.plans, len(stations.kinds) - 1
    tables, masses, rates = view(work.tables), view(work.masses), view(work.rates)
    time, flows = view(work.time), view(work.flows)
    for step in range(2 * last + 1):
        b, side = (step, DOWNSTREAM) if step < last else (2 * last - step, UPSTREAM)
        k, cuts, extents = stations.kinds[b], view(layout.cuts[b]), layout.extents[b]
        chain = Chain(c.sizes[k], c.edges[k], c.chances[k], c.phases[k], c.stopped[k], c.contexts[k], c.tallies[k])
        plan = Plan(p.sizes[k], p.pivots[k], p.sources[k], p.updates[k], p.feeds[k])
        levels, shares, metrics = extents[0, 0, -1, MOST], view(work.shares[b]), view(work.metrics[b])

        block.enter_rates(chain, b, levels, cuts, tables, rates)
        relax(chain, levels, view(layout.passes)[b], rates, view(work.spare), shares)
        eliminate(chain, plan, layout.eliminated[b], rates, view(work.slots), view(work.spare), shares)
        metrics[LEVEL] = spread(0.0)
        if banded is not None:
            lifts = work.metrics[b, LEVEL]
            solve_bands(chain, banded[b], layout.floors[b], layout.spans[b], work.rates, work.shares[b], lifts)
        block.normalise(shares, levels * chain.sizes[0])

        block.measure_time(chain, side, cuts, extents, shares, time)
        batches = block.measure_flows(chain, side, cuts, extents, rates, shares, flows)
        told = 1 - side, b + side
        block.tabulate(stations.starts[told], time, flows, tables[told], masses[told])
        if side == UPSTREAM:
            block.summarise(chain, stations.after_service, levels, view(layout.places)[b], cuts, shares, metrics)
            metrics[THROUGHPUT] = batches * (stations.jumps[side, b] * stations.grain[b])
