"""The steps of the decomposition in order, from a line and its designs to results in the line's own units."""

import numpy as np

from evaluator.decomposition.fluid.constants import FITTED, Constants
from evaluator.decomposition.fluid.equivalent import Plant, equivalent, own_stops
from evaluator.decomposition.fluid.features import features_of
from evaluator.decomposition.fluid.graph import graph_of
from evaluator.decomposition.fluid.level_correction import fill_shifts, is_corrected
from evaluator.decomposition.fluid.metrics import (
    BLOCKED,
    HELD,
    MEAN_FILL,
    MEAN_LEVEL,
    PART_TIME,
    RESIDUAL,
    STARVED,
    TOTALS,
    USABLE,
)
from evaluator.decomposition.fluid.planned_stops import Pattern, level_shifts, pattern_of
from evaluator.decomposition.fluid.rework import find_deadlock_cycle
from evaluator.decomposition.fluid.sweeps import CONVERGED, Batch, run_sweeps
from evaluator.decomposition.fluid.tanks import LEAST_SIZE, RESERVED
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.flows import passed_on, visits_per_entry
from evaluator.line.packing import pack
from evaluator.performance import Estimate


def estimate(
    line: Line,
    designs: Floats,
    factors: tuple[Floats, Floats] | None = None,
    constants: Constants = FITTED,
    *,
    corrected: bool = True,
) -> Estimate:
    """Decompose each design.

    `factors` scale each machine's MTBF and MTTR, and have a row for each design. `corrected=False` skips the fitted
    correction of the levels, and changes nothing else.
    """
    fluid, buffers, machines = equivalent(line, constants), len(line.buffers), len(line.machines)
    stops = fluid.stops if factors is None else own_stops(line, fluid, *factors)
    cycle = find_deadlock_cycle(line)
    if not len(designs) or (cycle and cycle.certain):
        nothing, by_machine = np.full(len(designs), np.nan), np.full((len(designs), machines), np.nan)
        return Estimate(nothing, designs * np.nan, by_machine, by_machine, nothing > 0, held=nothing)

    pattern = pattern_of(line, fluid.plant, stops, designs, constants)
    corrected = corrected and is_corrected(line, constants)
    batch = Batch(designs, stops, pattern and _rows_for_sweeps(pattern))
    metrics, summaries = run_sweeps(graph_of(line), fluid.plant, batch, constants, with_summaries=corrected)
    levels = _levels(line, fluid.plant, designs, pattern, metrics, summaries if corrected else None)
    totals, flows = metrics[:, TOTALS], None
    if fluid.plant.in_proportion:
        # A nominal part is a good one, but for a closed loop's last machine.
        good = 1 - line.machines[-1].scrap_rate if line.population else 1
        throughput = good / (metrics[:, PART_TIME, 0] * pack(line).unit)
    else:
        failing = np.add.reduceat(stops[:, 0], fluid.plant.first_stop[:-1], axis=1)
        own_times = fluid.plant.pace + fluid.plant.setup + failing
        throughput, flows = _flows(line, metrics[:, PART_TIME], own_times)
    if factors is None and line.shape != "network" and not line.plant_keys:
        throughput = np.clip(throughput, 0 if buffers else line.isolated_rates[0], min(line.isolated_rates))
    starved, blocked = metrics[:, STARVED, :machines], metrics[:, BLOCKED, :machines]
    return Estimate(throughput, levels, starved, blocked, totals[:, RESIDUAL] < CONVERGED, flows, totals[:, HELD])


def _levels(
    line: Line, plant: Plant, designs: Floats, pattern: Pattern | None, metrics: Floats, summaries: Floats | None
) -> Floats:
    """The blocks' levels, corrected if there are `summaries`, and with the swings of planned stops."""
    by_buffer = metrics[:, :, : designs.shape[1]]
    levels, fills = by_buffer[:, MEAN_LEVEL], by_buffer[:, MEAN_FILL]
    if summaries is None and pattern is None:
        return levels
    if summaries is not None:
        shifts = fill_shifts(line, features_of(line, summaries), len(designs))
        # A hand-over at random times, with no place between, is outside the fitted range too.
        shifts *= np.where(plant.irregular, designs, 1).min(axis=1, keepdims=True, initial=1)
        if pattern:
            shifts *= 1 - pattern.reserved / (pattern.places + LEAST_SIZE)
        fills, levels = fills + shifts, levels + by_buffer[:, USABLE] * shifts
    if pattern:
        levels = levels + level_shifts(line, pattern, fills, by_buffer[:, PART_TIME])
    return np.minimum(np.maximum(levels, 0), designs)


def _rows_for_sweeps(pattern: Pattern) -> Floats:
    (count, machines, _), buffers = pattern.waits.shape, pattern.reserved.shape[1]
    rows = np.zeros((count, RESERVED + 1, max(machines, buffers)))
    rows[:, :RESERVED, :machines], rows[:, RESERVED, :buffers] = pattern.waits.transpose(0, 2, 1), pattern.reserved
    return rows


def _flows(line: Line, times: Floats, own_times: Floats) -> tuple[Floats, Floats]:
    """The blocks agree only within the tolerance. These flows obey the shares, and overload no machine, exactly."""
    packed, load, visits = pack(line), graph_of(line).load, visits_per_entry(line)
    made = np.zeros((len(times), len(load)))
    for n, entry in enumerate(line.entries):
        made += visits[:, n] * load[entry] / times[:, line.outputs[entry][:1]]
    made /= np.maximum((made / load * own_times).max(axis=1, keepdims=True), 1) * packed.unit
    good = sum(made[:, i] * (1 - line.machines[i].scrap_rate) for i in np.flatnonzero(packed.good_exit))
    return np.asarray(good), made[:, packed.source] * passed_on(line)
