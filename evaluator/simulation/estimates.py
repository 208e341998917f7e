"""What the engines measured, in the line's own units."""

from typing import Any

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.performance import Estimate
from evaluator.simulation.engine import Tally


def estimate_of(line: Line, rates: Tally) -> Estimate:
    """A row for each row of totals per time unit."""
    unit = pack(line).unit
    return Estimate(
        throughput=rates.good / unit,
        levels=rates.levels,
        starved=rates.starved,
        blocked=rates.blocked,
        converged=np.ones(len(rates.good), dtype=bool),
        flows=rates.flows / unit if line.shape == "network" else None,
        held=rates.held,
    )


def mean_of(line: Line, design: Floats, rows: Estimate) -> Estimate:
    """One row. A correction for luck can take a figure a little beyond what is possible, which is undone here."""
    columns: list[Any] = [None if x is None else np.maximum(x.mean(axis=0, keepdims=True), 0) for x in rows]
    mean = Estimate(*columns)._replace(converged=rows.converged[:1])
    assert mean.held is not None
    # A run's ends cut some waits short and count others in full, which must not add pallets or places.
    scale = line.population / max(mean.levels.sum() + mean.held[0], 1e-300) if line.population else 1
    return mean._replace(levels=np.minimum(scale * mean.levels, design), held=scale * mean.held)


def without_answer(line: Line, designs: int) -> Estimate:
    """The rows of designs that deadlock."""

    def unknown(*shape: int) -> Floats:
        return np.full((designs, *shape), np.nan)

    by_buffer, by_machine = unknown(len(line.buffers)), unknown(len(line.machines))
    rates = Tally(unknown(), unknown(), unknown(), by_buffer, by_buffer, by_machine, by_machine, unknown(0))
    return estimate_of(line, rates)._replace(converged=np.zeros(designs, dtype=bool), half_width=unknown())
