"""What the engines measured, in the line's own units."""

from typing import Any

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.performance import Estimate
from evaluator.simulation.crews import scarce_crews
from evaluator.simulation.engine import Tally
from evaluator.simulation.layout import follows_the_week

_WAITS = ("awaiting_crew", "awaiting_setup_crew", "awaiting_operator")


def estimate_of(line: Line, rates: Tally) -> Estimate:
    """A row for each row of totals per time unit."""
    # Rates count the line's scheduled time, and shares the whole week. An engine's clock is the one or the other.
    scheduled, weekly, machines = line.schedule.share, follows_the_week(line), len(line.machines)
    unit = pack(line).unit * (scheduled if weekly else 1)
    a_machine = (1 if weekly else scheduled) / pack(line).parallel[:machines]
    measured = [*(("working", "setup") if line.products else ()), *(_WAITS if scarce_crews(line) else ())]
    return Estimate(
        throughput=rates.good / unit,
        levels=rates.levels,
        starved=rates.starved[:, :machines],
        blocked=rates.blocked[:, :machines],
        converged=np.ones(len(rates.good), dtype=bool),
        flows=rates.flows / unit if line.shape == "network" else None,
        held=rates.held,
        product_shares=rates.products / (rates.good.sum() / max(len(rates.good), 1) or 1) if line.products else None,
        service=_service(rates) if line.customers else None,
        **{name: getattr(rates, name)[:, :machines] * a_machine for name in measured},
    )


def _service(rates: Tally) -> Floats:
    """The rows of a ratio are linearised, so that their mean is the ratio of the means."""

    def share(part: Floats, whole: Floats) -> Floats:
        mean = np.maximum(whole.sum(axis=0) / max(len(whole), 1), 1e-300)
        ratio = part.sum(axis=0) / max(len(part), 1) / mean
        return np.asarray(ratio + (part - ratio * whole) / mean)

    return np.stack([1 - share(rates.missed, rates.asked), 1 - share(rates.late, rates.calls), rates.owed], axis=1)


def delivers_the_demand(line: Line) -> bool:
    """Whether all good parts go to customers with a backlog. If the line keeps up, its throughput is their demand."""
    only_exits = not pack(line).good_exit[: len(line.machines)].any()
    return only_exits and bool(line.customers) and all(customer.backlog for customer in line.customers)


def at_the_demand(line: Line, rows: Estimate) -> Estimate:
    """Each row with the throughput that is known, and with all that is proportional to it scaled alike."""
    demand = sum(line.caller_rates[customer.name] for customer in line.customers)
    scale = (demand / np.where(rows.throughput > 0, rows.throughput, demand))[:, None]
    proportional = {name: getattr(rows, name) for name in ("flows", "working", "setup")}
    scaled = {name: values * scale for name, values in proportional.items() if values is not None}
    return rows._replace(throughput=np.full(len(scale), demand), **scaled)


def mean_of(line: Line, design: Floats, rows: Estimate) -> Estimate:
    """One row. Control variates can take a figure a little beyond what is possible, which is undone here."""
    columns: list[Any] = [None if x is None else np.maximum(x.mean(axis=0, keepdims=True), 0) for x in rows]
    mean = Estimate(*columns)._replace(converged=rows.converged[:1])
    assert mean.held is not None
    if mean.service is not None:
        mean.service[:, :2] = np.minimum(mean.service[:, :2], 1)
    # A run's ends cut some waits short and count others in full, which must not add pallets or places.
    scale = line.population / max(mean.levels.sum() + mean.held[0], 1e-300) if line.population else 1
    return mean._replace(levels=np.minimum(scale * mean.levels, design), held=scale * mean.held)


def without_answer(line: Line, designs: int) -> Estimate:
    """The rows of designs that deadlock."""

    def unknown(*shape: int) -> Floats:
        return np.full((designs, *shape), np.nan)

    customers = len(line.customers)
    rates = Tally.of(
        unknown(),
        good=unknown(),
        held=unknown(),
        products=unknown(len(line.products)),
        **dict.fromkeys(("levels", "flows"), unknown(len(line.buffers))),
        **dict.fromkeys(("starved", "blocked", "working", "setup", *_WAITS), unknown(len(line.machines))),
        **dict.fromkeys(("asked", "missed", "calls", "late", "owed"), unknown(customers)),
    )
    estimate = estimate_of(line, rates)._replace(converged=np.zeros(designs, dtype=bool), half_width=unknown())
    if not customers:
        return estimate
    return estimate._replace(service_half_width=unknown(3, customers + 1), demand_loads=unknown(customers))
