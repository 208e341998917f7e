"""What the buffers hold when a run starts."""

import threading

import numpy as np

from evaluator.kernels.arrays import Bools, Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.simulation.params import STEADY_STATE
from evaluator.simulation.replications import Replications


def initial_levels(line: Line, design: Floats, seed: int, halt: threading.Event) -> Floats:
    """A loop's pallets are stacked up. An open line starts nearly empty, but for large buffers that would fill up.

    No part is placed where it would lack a pallet, a product or its other half, or put planned stops out of step.
    """
    levels = np.array([buffer.pallets or 0 for buffer in line.buffers], dtype=float)
    if line.population is not None:
        if not (line.products or "planned_stops" in line.plant_keys):
            return _stacked_pallets(line, design, line.population)
        levels[-1] = line.population
    has_pallets = levels.any()
    # With a full stock at the start, the course of the shortfall is the same for every size of it.
    stocks = [line.caller_buffers[customer.name] for customer in line.customers if customer.backlog]
    levels[stocks] = design[stocks]
    if has_pallets or line.products or "disassembly" in line.plant_keys:
        return levels
    full = _nearly_full(line, design)
    single_parts = all(machine.batch == 1 for machine in line.machines)
    keys = {name.partition(".")[0] for name in line.plant_keys}
    chain = line.links == tuple((i, i + 1) for i in range(len(line.nodes) - 1))
    if chain and single_parts and keys <= {"shifts", "days", "customers"}:
        # With a part in each buffer, no step of the recursion waits for the one before, which saves a quarter.
        levels = np.maximum(levels, np.minimum(full, 1))
    # One that is full holds back the line before it, so that others may then fill.
    while (candidates := (design > STEADY_STATE.large_buffer) & (levels <= 1)).any():
        filling = candidates & _filling(line, design, levels, seed, halt)
        if not filling.any():
            break
        levels[filling] = full[filling]
    return levels


def _filling(line: Line, design: Floats, levels: Floats, seed: int, halt: threading.Event) -> Bools:
    """Which buffers gain parts steadily in a pilot run. A level that only wanders does not rise so alike in all."""
    pilot = Replications(line, design, levels, seed, STEADY_STATE.pilot_replications, 1, halt)
    segment = max(min(int(STEADY_STATE.pilot_steps / pilot.steps_per_part), 100_000), 1)
    totals = pilot.tallies([segment, 2 * segment])
    early = totals.levels[0] / totals.time[0, :, None]
    late = (totals.levels[1] - totals.levels[0]) / np.maximum(totals.time[1] - totals.time[0], 1e-300)[:, None]
    rise = late - early
    return (rise.mean(axis=0) > 2 * rise.std(axis=0) + 1) | (late.min(axis=0) > design / 2)


def _stacked_pallets(line: Line, design: Floats, population: int) -> Floats:
    """Pallets queue against the flow; those that the buffers cannot hold wait on machines.

    With batches, the start can decide between flow and deadlock, so the queue is before the first machine, as in the
    exact chain. Otherwise it is before the slowest, where it would gather anyway.
    """
    packed, after_service = pack(line), line.blocking == "after_service"
    room = design + packed.batch * packed.parallel * after_service
    head, preferred = 0, room if after_service else _usable(line, design)
    if packed.batch.max() == 1:
        head = int(np.argmin([machine.isolated_rate for machine in line.machines]))
        preferred = _nearly_full(line, design)
    levels, left = np.zeros(len(design)), float(population)
    for most in (preferred, room):
        for b in (head - 1 - np.arange(len(design))) % len(design):
            placed = min(left, most[b] - levels[b])
            levels[b] += placed
            left -= placed
    return levels


def _nearly_full(line: Line, design: Floats) -> Floats:
    """The fullest levels from which the recursion can start: before service, that takes a free place."""
    return _usable(line, design - (line.blocking == "before_service" or line.model == "synchronous"))


def _usable(line: Line, design: Floats) -> Floats:
    """The capacities, less any remainder that the batches on either side could never move."""
    packed = pack(line)
    grain = np.gcd(packed.batch[packed.source], packed.batch[packed.target])
    return design if line.model == "continuous" else design // grain * grain
