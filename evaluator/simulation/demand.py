"""Whether a line keeps up with its customers.

A backlog stays finite only if the line can make more than the customer asks for. What it can make depends on its
buffers, so a short simulation measures it, with the customer replaced by one who takes every part at once.
"""

import threading

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.errors import Entry, Fault, OverloadError
from evaluator.line.units import rate_in_words
from evaluator.line.variants import saturated
from evaluator.performance import Estimate, Performance
from evaluator.simulation.params import DEMAND
from evaluator.simulation.run import Run


def demand_loads(line: Line, design: Floats, seed: int = 0, halt: threading.Event | None = None) -> Floats:
    """Each customer's demand as a share of what the line can deliver to it; NaN for one without a backlog.

    Raises `OverloadError` if a load is clearly above 1. That takes only a moment, unless it is close to 1.
    """
    return np.array([_load(line, design, c.name, seed, halt) if c.backlog else np.nan for c in line.customers])


def overloaded_estimate(line: Line, design: Floats, error: OverloadError, seed: int, halt: threading.Event) -> Estimate:
    """The long run of a design that cannot keep up: the customer's buffer is empty, and the backlog grows for ever."""
    b, column = line.caller_buffers[error.customer], [c.name for c in line.customers].index(error.customer)
    emptied = design.copy()
    if not line.buffers[b].is_conveyor:
        # A large stock would only take long to run out.
        emptied[b] = line.least_capacities[b]
    run = Run(line, emptied, seed=seed, replications=DEMAND.replications, halt=halt)
    run.demand_loads[column] = error.load
    estimate = run.refine(DEMAND.precision, until=lambda _: True, seconds=DEMAND.seconds).estimate()
    assert estimate.service is not None and estimate.service_half_width is not None
    estimate.service[0, :, column] = 0, 0, np.inf
    estimate.service_half_width[0, :, column] = 0
    return estimate._replace(converged=np.array([False]))


def _load(line: Line, design: Floats, name: str, seed: int, halt: threading.Event | None) -> float:
    b, demand = line.caller_buffers[name], line.caller_rates[name]

    def is_decided(run: Run) -> bool:
        flow, error = run.flow(b)
        return error <= DEMAND.precision * flow and abs(flow - demand) > DEMAND.half_widths * error

    run = Run(saturated(line, [name]), design, seed=seed, replications=DEMAND.replications, halt=halt)
    run.refine(DEMAND.precision, until=is_decided, seconds=DEMAND.seconds)
    if not is_decided(run):
        run.refine(DEMAND.finest_precision, until=is_decided, seconds=DEMAND.seconds)
    flow, error = run.flow(b)
    if demand > (flow + DEMAND.half_widths * error) * (1 + 1e-9):
        raise _overload(line, name, flow, run.performance())
    return demand / flow if flow else np.inf


def _overload(line: Line, name: str, flow: float, most: Performance) -> OverloadError:
    """`most` is the performance of the line that makes all it can for this customer, which is `flow`."""
    demand = line.caller_rates[name]
    load = demand / max(flow, 1e-300)
    uses = _utilisations(line, name, most)
    obstacle = max(uses, key=uses.__getitem__)
    if obstacle.startswith("customer ") and uses[obstacle] > DEMAND.fully_used:
        why = f"its parts come in a fixed ratio to those of {obstacle}"
        remedy = "match the shares to the demands, or give it backlog = false"
    elif uses[obstacle] * load > 1:
        limit = rate_in_words(line, flow / uses[obstacle])
        why = f"{obstacle} is in the way, and allows at most {limit} with any buffers"
        remedy = f"get more from {obstacle}, lower the demand, or give backlog = false if missing parts are lost"
    else:
        why = f"the stations wait too much: the bottleneck, {obstacle}, is in use {uses[obstacle]:.0%} of the time"
        remedy = "enlarge the buffers (optimize finds their sizes), or lower the demand"
    problem = (
        f"it asks for {rate_in_words(line, demand)}, but the line makes only {rate_in_words(line, flow)} for it: "
        f"a load of {load:.1%}, so the backlog would grow for ever; {why}"
    )
    fault = Fault(problem, remedy, key="quantity", value=demand).at(Entry("customer", name))
    return OverloadError(fault, name, load, obstacle)


def _utilisations(line: Line, customer: str, most: Performance) -> dict[str, float]:
    """The share of its time in use, for each station, crew, supplier and other customer."""
    busy = np.add(most.working, most.down) + most.setup - most.awaiting_crew - most.awaiting_setup_crew
    uses = dict(zip((m.name for m in line.machines), (busy / (1 - np.array(most.off_shift))).tolist()))
    uses |= {f"crew {crew}": load for crew, load in most.crew_load.items()}
    for kind, callers in (("supplier", line.suppliers), ("customer", line.customers)):
        for name in (caller.name for caller in callers if caller.name != customer):
            uses[f"{kind} {name}"] = most.flows[line.caller_buffers[name]] / line.caller_rates[name]
    return {name: min(use, 1.0) for name, use in uses.items()}
