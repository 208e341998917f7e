"""The range within which buffers can move a line's throughput."""

from typing import NamedTuple

import numpy as np

from evaluator.evaluation import evaluate_many
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.flows import visits_per_entry
from evaluator.line.packing import pack
from evaluator.line.rules import population_fault


class Ceiling(NamedTuple):
    """The most a line can make, whatever its buffers, and what holds it there: a machine's name or "population"."""

    throughput: float
    bottleneck: str


def throughput_without_buffers(line: Line) -> float | None:
    """Throughput with every buffer at its least size; None for a loop that then deadlocks or has no room.

    A plain serial line with fixed cycle times runs at its slowest machine's pace and stops for every repair. That is
    exact for a fluid, and a close lower bound for discrete parts. Any other line is evaluated.
    """
    plain = all(m.batch == m.count == 1 and m.cycle_cv == 0 for m in line.machines) and line.failure_clock == "working"
    if plain and line.shape == "serial" and line.model != "exponential":
        cycle = max(machine.cycle_time for machine in line.machines)
        return 1 / (cycle + sum(machine.cycle_time * machine.downtime_ratio for machine in line.machines))
    if population_fault(line, sum(line.least_capacities)):
        return None
    throughput = float(evaluate_many(line, [line.least_capacities]).throughput[0])
    return None if np.isnan(throughput) else throughput


def throughput_ceiling(line: Line) -> Ceiling:
    """Throughput with unlimited buffers. For a closed loop, or a merge of several entries, it is an upper bound."""
    rates = np.array([machine.isolated_rate for machine in line.machines])
    if line.shape == "network":
        return _network_ceiling(line, rates)
    ceiling = Ceiling(float(rates.min()), line.machines[int(rates.argmin())].name)
    if line.population is None or line.model == "continuous":
        return ceiling
    # A pallet spends at least a cycle at each machine, and with working-time failures waits for its own repairs.
    waits = line.failure_clock == "working"
    lap = sum(machine.cycle_time * (1 + waits * machine.downtime_ratio) for machine in line.machines)
    return min(ceiling, Ceiling(line.population / lap, "population"))


def _network_ceiling(line: Line, rates: Floats) -> Ceiling:
    """Choose the entries' rates for the most good parts, with no machine asked for more than it makes alone."""
    visits = visits_per_entry(line)
    load, good = visits * rates.max() / rates[:, None], visits[pack(line).good_exit].sum(axis=0)
    if len(good) == 1:
        worst = int(load.argmax())
        return Ceiling(float(rates.max() * good[0] / load.max()), line.machines[worst].name)

    from scipy.optimize import linprog

    best = linprog(-good, A_ub=load, b_ub=np.ones(len(rates)))
    return Ceiling(float(-best.fun * rates.max()), line.machines[int(best.ineqlin.marginals.argmin())].name)
