"""The iteration: solve the block of each buffer in turn, from the leaves of the graph to its root and back.

A block sees each of its machines together with the waits that the machine's other buffers cause, and finds the waits
that it causes itself. The sweeps go on until these no longer change.
"""

from typing import NamedTuple

import numpy as np

from evaluator.decomposition.fluid import block, features, links, metrics, rings, routes, tanks, waits
from evaluator.decomposition.fluid.constants import Constants
from evaluator.decomposition.fluid.equivalent import Plant
from evaluator.decomposition.fluid.graph import NONE, SOURCE, TARGET, Graph, Origin
from evaluator.decomposition.fluid.pseudo_machine import LOST, MOMENTS, OWN, PACE, PER_LONGEST, SIDE_ROWS
from evaluator.decomposition.fluid.tanks import SIZE
from evaluator.decomposition.fluid.waits import LONG, SHORT, SLOWED
from evaluator.kernels import acceleration, lanes
from evaluator.kernels.arrays import Floats
from evaluator.kernels.compiled import kernel
from evaluator.kernels.lanes import LaneArray, Lanes, anywhere, inlined, spread, view, where

#: So few designs cost little more than the call itself.
GROUP = lanes.WIDTH
#: The largest relative change of a wait in the last sweep, at which a result counts as converged.
CONVERGED = 1e-5
# A search compares throughputs that differ in the sixth digit. Sweeps go on to this, which makes seven digits right.
_TOLERANCE = 1e-6
# What a block's two results in one sweep differ by counts this much, beside the change from sweep to sweep.
_MISMATCH_WEIGHT = 0.1
# Neighbouring blocks can overshoot in turn. So in each stretch of this many sweeps, and one more for each buffer, waits
# move by only a share of the way towards what a block finds. Whole steps come back, for sweeps that merely creep.
_PATIENCE = 30
# Sweeps that have gone astray may never come back, so each attempt of so many stretches starts afresh.
_ATTEMPT = 8
_STEPS = (1.0, 0.5, 0.5, 1.0, 1.0, 1.0, 0.25, 0.25, *[0.25] * 5, *[1.0] * 3, *[0.1] * _ATTEMPT)


class _Work(NamedTuple):
    """Storage for one group of designs, or the same as arrays of lanes."""

    waits: LaneArray
    tanks: LaneArray
    stations: LaneArray
    own: LaneArray
    roots: LaneArray
    # For the block in hand.
    sides: LaneArray
    modes: LaneArray
    equations: LaneArray
    sums: LaneArray


@inlined
def _see_machine(graph: Graph, plant: Plant, end: int, constants: Constants, work: _Work) -> Lanes:
    """Fill in the side and the modes of the machine at `end`. Returns what `take_turns` does."""
    b, which, machine = end // 2, end % 2, graph.machine[end]
    side, exposure, away = work.sides[which], spread(1.0), spread(0.0)
    if plant.calendar:
        correlation_time = work.stations[machine, tanks.CORRELATION_TIME]
        exposure = waits.calendar_exposure(graph, work.waits, end, work.own[end], correlation_time)
    for row in range(SIDE_ROWS):
        side[row] = work.own[end, row] * exposure if MOMENTS <= row <= LOST else work.own[end, row]
    waits.gather(graph, work.waits, work.tanks, end, side, constants)
    if which == SOURCE and graph.sent[b] < 1:
        routes.send_share(graph, work.waits, b, work.tanks[b, tanks.HANDOVER], side, constants)
    if which == TARGET and graph.last[b] != NONE:
        away = routes.take_turns(graph, plant, work.waits, b, side, constants)
    side[PACE] += work.waits[end, waits.OWED]
    links.set_modes(side, which, plant.blur, work.modes)
    if which == TARGET and graph.origin[b] == Origin.BRANCH:
        routes.wait_for_backlog(away, work.modes)
    if not graph.binding[end]:
        routes.add_stops_while_away(graph, work.waits, b, side, work.modes)
    return away


@inlined
def _size(graph: Graph, plant: Plant, b: int, constants: Constants, work: _Work) -> Lanes:
    up, down, tank = work.sides[SOURCE], work.sides[TARGET], work.tanks[b]
    pace = max(up[PACE], down[PACE])
    # In the synchronous model a free place takes a cycle to pass a machine too, so remote stops overlap more often.
    remote = plant.synchronous * (1.0 - up[OWN] * down[OWN] / (up[LOST] * down[LOST]))
    overlap = links.overlap(work.modes, (up[PACE], down[PACE]), tank[SIZE] + 0.5 * tank[tanks.WINDOW], constants)
    size = tank[SIZE] + tank[tanks.WINDOW] * overlap * (1.0 + constants.overlap_remote * remote)
    if graph.along_ring[2 * b] != NONE:
        return size * tank[tanks.GAIN]
    kept = 1.0 - constants.handover_loss * tank[tanks.HANDOVER]
    for end in range(2 * b, 2 * b + 2):
        size += kept * tanks.idle_places(graph, plant, work.stations, end, pace)
    return size


@inlined
def _coupling(graph: Graph, plant: Plant, end: int, size: Lanes, constants: Constants, work: _Work) -> None:
    """Put the `Machine` at `end` into its row of `sums`."""
    which, modes = end % 2, work.modes
    side, pace, machine = work.sides[which], work.sides[1 - which, PACE], work.sums[which]
    machine[0], machine[1], machine[2] = side[PACE], spread(0.0), spread(1.0)
    if graph.first_other[end] == graph.first_other[end + 1] or not graph.binding[end]:
        return
    count = modes[block.COUNT, 0] + modes[block.COUNT, 1] + modes[block.COUNT, 2] + modes[block.COUNT, 3]
    machine[1] = spread(1.0) if graph.along_ring[end] == NONE else min(work.waits[end, waits.ALL_KEPT], 1.0)
    if not plant.whole_parts:
        held = size * pace * side[PER_LONGEST]
        machine[1] *= held / (held + waits.LEAST_DEPTH)
    machine[2] = waits.uncoupling(graph, work.waits, end, side, pace, size, count, constants)


@inlined
def _solve_buffer(graph: Graph, plant: Plant, b: int, constants: Constants, work: _Work) -> tuple[Lanes, Lanes]:
    """Rewrite the waits at both ends. Returns the time for a nominal part, and the fill."""
    away, sums = spread(0.0), work.sums
    for end in range(2 * b, 2 * b + 2):
        away = _see_machine(graph, plant, end, constants, work)
    size = _size(graph, plant, b, constants, work)
    for end in range(2 * b, 2 * b + 2):
        _coupling(graph, plant, end, size, constants, work)
    up, down = (sums[SOURCE, 0], sums[SOURCE, 1], sums[SOURCE, 2]), (sums[TARGET, 0], sums[TARGET, 1], sums[TARGET, 2])
    time, fill, at_full, at_empty, touching, arrivals = block.solve_block(
        2, up, down, size, work.modes, work.roots[b], work.equations
    )

    for end in range(2 * b, 2 * b + 2):
        shares = (
            (at_full, at_empty, touching, arrivals) if end % 2 == SOURCE else (at_empty, at_full, touching, arrivals)
        )
        links.pass_on(end, work.sides, work.modes, shares, size, work.tanks[b, tanks.OPENNESS], constants, work.waits)
        if work.waits.shape[1] == waits.ALL_COLUMNS:
            for kind in range(SHORT, LONG + 1):
                arriving = work.waits[end, waits.WHEN_COUPLED + kind]
                work.waits[end, waits.PASSING + kind] = waits.mean_wait(work.waits, end, kind) / arriving
        if graph.along_ring[end] != NONE:
            rings.follow_origins(graph, end, work.sides, work.modes, work.tanks, constants, work.waits, sums)
            work.waits[2 * b, waits.FILL] = max(fill, 0.0)
            for kind in range(SHORT, LONG + 1):
                # With the level at the tail of a pile, both machines stand still. The block does not see that.
                absorbed = 1.0 - work.waits[end, waits.PASSING + kind]
                time += rings.divided(graph, work.waits, end ^ 1, kind) * absorbed
    if graph.last[b] != NONE:
        routes.record_turns(graph, work.waits, b, work.sides[TARGET], away, time, constants)
    return time, fill


@inlined
def _record(
    graph: Graph, b: int, time: Lanes, fill: Lanes, done: lanes.Mask, work: _Work, summaries: LaneArray
) -> None:
    """A lane that has converged keeps its result, however long the others take."""
    tank = work.tanks[b]
    tank[tanks.TIME], tank[tanks.LEVEL] = where(done, tank[tanks.TIME], time), where(done, tank[tanks.LEVEL], fill)
    for end in range(2 * b, 2 * b + 2):
        if len(summaries):
            sources = work.own[end], work.sides[end % 2], work.modes, work.waits[2 * b :]
            features.summarise(end % 2, (time, tank[SIZE], fill), sources, done, summaries[end])
        waiting, stopped = spread(0.0), spread(0.0)
        for kind in range(LONG + 1):
            wait = waits.mean_wait(work.waits, end, kind) * waits.weight_of(graph, work.waits, end, NONE, kind)
            waiting, stopped = waiting + wait, stopped if kind == SLOWED else stopped + wait
        tank[tanks.WAITING + end % 2] = where(done, tank[tanks.WAITING + end % 2], waiting)
        if graph.along_ring[end] != NONE:
            at_tail = rings.wait_at_tail(graph, work.waits, end)
            tank[tanks.AT_TAIL + end % 2] = where(done, tank[tanks.AT_TAIL + end % 2], at_tail)
        if end % 2 == TARGET:
            tank[tanks.STOPPED] = where(done, tank[tanks.STOPPED], stopped)


@inlined
def _sweep(
    graph: Graph, plant: Plant, constants: Constants, one_way: bool, done: lanes.Mask, work: _Work, summaries: LaneArray
) -> Lanes:
    """Solve each block on the way to the root, unless `one_way`, and on the way back.

    Returns the largest relative difference between a block's two times per part.
    """
    last, mismatch = len(graph.order) - 1, spread(0.0)
    for n in range(last if one_way else 0, 2 * last + 1):
        b = graph.order[min(n, 2 * last - n)]
        time, fill = _solve_buffer(graph, plant, b, constants, work)
        if n > last and not one_way:
            mismatch = max(mismatch, abs(work.tanks[b, tanks.EARLIER_TIME] / time - 1.0))
        work.tanks[b, tanks.EARLIER_TIME] = time
        if n >= last:
            _record(graph, b, time, fill, done, work, summaries)
    return mismatch


@inlined
def _start(graph: Graph, work: _Work, unknowns: LaneArray) -> None:
    for b in range(len(graph.order)):
        block.start_roots(work.roots[b])
        work.tanks[b, tanks.SHORTFALL] = spread(0.0)
    for i in range(len(unknowns)):
        unknowns[i] = spread(0.0)


@kernel(no_cfunc_wrapper=True)
def _sweep_groups(
    graph: Graph,
    plant: Plant,
    constants: Constants,
    one_way: bool,
    batch: tuple[Floats, Floats, Floats, Floats, Floats],
    storage: _Work,
    mixing: tuple[Floats, Floats, Floats, Floats],
) -> None:
    designs, all_stops, results, summaries = view(batch[0]), view(batch[1]), view(batch[2]), view(batch[3])
    all_planned, s = view(batch[4]), storage
    state = view(s.waits), view(s.tanks), view(s.stations), view(s.own), view(s.roots)
    work = _Work(*state, view(s.sides), view(s.modes), view(s.equations), view(s.sums))
    unknowns, scale, history, small = view(mixing[0]), view(mixing[1]), view(mixing[2]), view(mixing[3])
    patience = _PATIENCE + len(graph.order)
    for group in range(len(designs)):
        design, own_stops = designs[group], all_stops[min(group, len(all_stops) - 1)]
        typical = tanks.set_stations(plant, own_stops, work.stations)
        planned = all_planned[min(group, len(all_planned) - 1)]
        takt = tanks.set_tanks(graph, plant, design, planned[tanks.RESERVED], work.stations, work.tanks, constants)
        for ring in range(len(graph.tracks)):
            rings.fit_ring(graph, plant, ring, design, work.stations, work.tanks, typical, constants)
        tanks.add_planned_stops(plant, planned, work.stations)
        tanks.set_own(graph, plant, own_stops, work.stations, work.tanks, (takt, typical), constants, work.own)
        for i in range(len(unknowns)):
            scale[i] = waits.scale_of(i % work.waits.shape[1], takt, typical)

        residual = spread(1.0 if len(graph.order) else 0.0)
        mismatch = spread(0.0)
        for count in range(len(_STEPS) * patience if len(graph.order) else 0):
            step, sweep = _STEPS[count // patience], count % (_ATTEMPT * patience)
            if not sweep:
                # What was nearly done is not worth a fresh start.
                residual = where(residual < CONVERGED, 0.0, residual)
                _start(graph, work, unknowns)
            done = residual < _TOLERANCE
            for ring in range(len(graph.tracks) if sweep else 0):
                rings.count_pallets(graph, plant, ring, work.waits, work.tanks)
            mismatch = where(done, mismatch, _sweep(graph, plant, constants, one_way, done, work, summaries[group]))
            acceleration.damp(sweep, step, unknowns, history)
            residual = where(done, residual, acceleration.accelerate(sweep, unknowns, scale, history, small) / step)
            # A lane that has gone to NaN is not done either.
            if not anywhere(where(residual < _TOLERANCE, 0.0, 1.0) > 0.0):
                break
        metrics.report(graph, plant, design, work.stations, work.tanks, results[group])
        results[group, metrics.TOTALS, metrics.RESIDUAL] = max(_MISMATCH_WEIGHT * mismatch, residual)


class Batch(NamedTuple):
    """What differs from design to design. Each has a row for each design, but `own_stops` may have one for all."""

    designs: Floats
    own_stops: Floats
    #: With the rows that `tanks.RESERVED` describes; None if the line has no planned stops.
    planned: Floats | None = None


def run_sweeps(
    graph: Graph, plant: Plant, batch: Batch, constants: Constants, *, with_summaries: bool = False
) -> tuple[Floats, Floats]:
    """The metrics of each design, and the summaries of each group of designs.

    A sweep solves each block twice. So a block can flip between two states while the sweep as a whole repeats itself,
    which is no solution. Such designs, and any that did not converge, are solved again by sweeps in one direction.
    """
    results, summaries = _run(graph, plant, batch, constants, one_way=False, with_summaries=with_summaries)
    residuals = results[:, metrics.TOTALS, metrics.RESIDUAL]
    if (unsolved := np.flatnonzero(~(residuals < CONVERGED))).size:
        designs, own_stops, planned = batch
        rest = Batch(
            designs[unsolved],
            own_stops if len(own_stops) == 1 else own_stops[unsolved],
            None if planned is None else planned[unsolved],
        )
        again, new_summaries = _run(graph, plant, rest, constants, one_way=True, with_summaries=with_summaries)
        better = np.flatnonzero(again[:, metrics.TOTALS, metrics.RESIDUAL] < np.nan_to_num(residuals[unsolved], nan=1))
        results[unsolved[better]] = again[better]
        (group, lane), (new_group, new_lane) = np.divmod(unsolved[better], GROUP), np.divmod(better, GROUP)
        summaries[group, ..., lane] = new_summaries[new_group, ..., new_lane]
    return results, summaries


def _run(
    graph: Graph, plant: Plant, batch: Batch, constants: Constants, *, one_way: bool, with_summaries: bool
) -> tuple[Floats, Floats]:
    designs, own_stops, planned = batch
    groups, buffers, machines = lanes.from_rows(designs), len(graph.order), len(plant.pace)
    plain = not len(graph.tracks) and graph.binding.all()
    columns, size = waits.PLAIN_COLUMNS if plain else waits.ALL_COLUMNS, max(buffers, machines, metrics.RESIDUAL + 1)
    *arrays, scale, results, summaries, unplanned = lanes.many_zeros(
        (2 * buffers, columns),
        (buffers, tanks.TANK_COLUMNS),
        (machines, tanks.STATION_COLUMNS),
        (2 * buffers, SIDE_ROWS),
        (buffers, 4),
        (2, SIDE_ROWS),
        (block.MODE_ROWS, 4),
        (2, 4, 5),
        (5, 3),
        (2 * buffers * columns,),
        (len(groups), metrics.METRIC_ROWS, size),
        (len(groups), 2 * buffers * with_summaries, features.SUMMARY_ROWS),
        (1, tanks.RESERVED + 1, size),
    )
    mixing = arrays[0].reshape(-1, lanes.WIDTH), scale, *acceleration.storage(len(scale))
    pauses = unplanned if planned is None else lanes.from_rows(planned)
    data = groups, lanes.from_rows(own_stops), results, summaries, pauses
    _sweep_groups(graph, plant, constants, one_way, data, _Work(*arrays), mixing)
    return np.ascontiguousarray(lanes.to_rows(results, len(designs))), summaries
