"""What the engines measured, in the line's own units."""

from typing import Any

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.performance import Estimate
from evaluator.simulation.engine import Tally
from evaluator.simulation.layout import follows_the_week, scarce_crews


def estimate_of(line: Line, rates: Tally) -> Estimate:
    """A row for each row of totals per time unit."""
    # Rates count the line's scheduled time, and shares the whole week. An engine's clock is the one or the other.
    scheduled, weekly = line.schedule.share, follows_the_week(line)
    unit = pack(line).unit * (scheduled if weekly else 1)
    a_machine = (1 if weekly else scheduled) / pack(line).parallel
    return Estimate(
        throughput=rates.good / unit,
        levels=rates.levels,
        starved=rates.starved,
        blocked=rates.blocked,
        converged=np.ones(len(rates.good), dtype=bool),
        flows=rates.flows / unit if line.shape == "network" else None,
        held=rates.held,
        working=rates.working * a_machine if line.products else None,
        setup=rates.setup * a_machine if line.products else None,
        awaiting_crew=rates.awaiting_crew * a_machine if scarce_crews(line) else None,
        product_shares=rates.products / (rates.good.sum() / max(len(rates.good), 1) or 1) if line.products else None,
    )


def mean_of(line: Line, design: Floats, rows: Estimate) -> Estimate:
    """One row. Control variates can take a figure a little beyond what is possible, which is undone here."""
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
    shares = dict.fromkeys(("starved", "blocked", "working", "setup", "awaiting_crew"), by_machine)
    rates = Tally.of(
        unknown(),
        good=unknown(),
        held=unknown(),
        levels=by_buffer,
        flows=by_buffer,
        products=unknown(len(line.products)),
        **shares,
    )
    return estimate_of(line, rates)._replace(converged=np.zeros(designs, dtype=bool), half_width=unknown())
