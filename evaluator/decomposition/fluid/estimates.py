"""From a line to the sweeps, and from their figures back to the line's own units."""

import numpy as np

from evaluator.decomposition.fluid.constants import FITTED, Constants
from evaluator.decomposition.fluid.equivalent import equivalent, own_stops
from evaluator.decomposition.fluid.figures import (
    BLOCKED,
    HELD,
    MEAN_LEVEL,
    PART_TIME,
    RESIDUAL,
    STARVED,
    TOTALS,
    USABLE,
)
from evaluator.decomposition.fluid.graph import graph_of
from evaluator.decomposition.fluid.levels import fill_shifts, order_of_ends
from evaluator.decomposition.fluid.rework import find_trap
from evaluator.decomposition.fluid.sweeps import CONVERGED, run_sweeps
from evaluator.decomposition.fluid.traits import describe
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
    """`factors` scale each machine's MTBF and MTTR, and have a row for each design. Levels are the blocks' own, unless
    `corrected`.
    """
    fluid, buffers, machines = equivalent(line, constants), len(line.buffers), len(line.machines)
    stops = fluid.stops if factors is None else own_stops(line, fluid, *factors)
    trap = find_trap(line)
    if not len(designs) or (trap and trap.certain):
        nothing, by_machine = np.full(len(designs), np.nan), np.full((len(designs), machines), np.nan)
        return Estimate(nothing, designs * np.nan, by_machine, by_machine, nothing > 0, held=nothing)

    figures, notes = run_sweeps(graph_of(line), fluid.plant, stops, designs, constants)
    levels, totals, flows = figures[:, MEAN_LEVEL, :buffers], figures[:, TOTALS], None
    if corrected and (order := order_of_ends(line)) is not None:
        shifts = figures[:, USABLE, :buffers] * fill_shifts(line, order, describe(line, notes), len(designs))
        levels = np.minimum(np.maximum(levels + shifts, 0), designs)
    if fluid.plant.in_proportion:
        # A nominal part is a good one, but for a closed loop's last machine.
        good = 1 - line.machines[-1].scrap_rate if line.population else 1
        throughput = good / (figures[:, PART_TIME, 0] * pack(line).unit)
    else:
        own_times = fluid.plant.pace + np.add.reduceat(stops[:, 0], fluid.plant.first_stop[:-1], axis=1)
        throughput, flows = _flows(line, figures[:, PART_TIME], own_times)
    if factors is None and line.shape != "network" and not line.plant_keys:
        throughput = np.clip(throughput, 0 if buffers else line.isolated_rates[0], min(line.isolated_rates))
    starved, blocked = figures[:, STARVED, :machines], figures[:, BLOCKED, :machines]
    return Estimate(throughput, levels, starved, blocked, totals[:, RESIDUAL] < CONVERGED, flows, totals[:, HELD])


def _flows(line: Line, times: Floats, own_times: Floats) -> tuple[Floats, Floats]:
    """The blocks agree only within the tolerance. These flows obey the shares, and overload no machine, exactly."""
    packed, load, visits = pack(line), graph_of(line).load, visits_per_entry(line)
    made = np.zeros((len(times), len(load)))
    for n, entry in enumerate(line.entries):
        made += visits[:, n] * load[entry] / times[:, line.outputs[entry][:1]]
    made /= np.maximum((made / load * own_times).max(axis=1, keepdims=True), 1) * packed.unit
    good = sum(made[:, i] * (1 - line.machines[i].scrap_rate) for i in np.flatnonzero(packed.good_exit))
    return np.asarray(good), made[:, packed.source] * passed_on(line)
