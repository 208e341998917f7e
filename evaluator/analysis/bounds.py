"""The range within which buffers can move a line's throughput."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evaluator.analysis.mix import least_changeovers, least_cycle_times
from evaluator.evaluation import evaluate_many
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.flows import entry_rates, has_one_pace, imbalance, passed_on, visits_per_entry
from evaluator.line.pallets import pallet_loops
from evaluator.line.rules import pallet_fault, population_fault
from evaluator.line.schedule import WEEK, Schedule


class Ceiling(NamedTuple):
    """The most a line can make, whatever its buffers, and what holds it there.

    That is a machine's name, "population", or words such as "crew Mechanics", "conveyor B2" and "pallet loop B5".
    """

    throughput: float
    bottleneck: str


def throughput_without_buffers(line: Line) -> float | None:
    """Throughput with every buffer at its least size; None if the line then deadlocks or has no room for its pallets.

    A plain serial line with fixed cycle times runs at its slowest machine's pace and stops for every repair. That is
    exact for a fluid, and a close lower bound for discrete parts. Any other line is evaluated.
    """
    plain = all(m.batch == m.count == 1 and m.cycle_cv == 0 for m in line.machines) and line.failure_clock == "working"
    if plain and line.shape == "serial" and line.model != "exponential" and not line.plant_keys:
        cycle = max(machine.cycle_time for machine in line.machines)
        return 1 / (cycle + sum(machine.cycle_time * machine.downtime_ratio for machine in line.machines))
    least = np.array(line.least_capacities, dtype=float)
    if population_fault(line, least.sum()) or pallet_fault(line, least):
        return None
    throughput = float(evaluate_many(line, [least]).throughput[0])
    return None if np.isnan(throughput) else throughput


def throughput_ceiling(line: Line) -> Ceiling:
    """A throughput that no buffer sizes exceed, nor any number of pallets that the optimiser may choose.

    Unlimited buffers reach it on an open line with one entry, unless crews or changeovers hold that line back.
    """
    if line.shape == "serial" and not line.plant_keys:
        slowest = min(line.machines, key=lambda machine: machine.isolated_rate)
        return Ceiling(slowest.isolated_rate, slowest.name)
    visits = np.ones((len(line.machines), 1)) if line.shape == "loop" else visits_per_entry(line)
    names, rows = zip(*_loads(line, visits))
    loads = np.array(rows)
    exits = [len(visits) - 1] if line.shape == "loop" else [i for i, onward in enumerate(line.outputs) if not onward]
    good = np.array([0 if line.machines[i].scrap else 1 - line.machines[i].scrap_rate for i in exits]) @ visits[exits]
    if line.shape == "loop" or has_one_pace(line):
        rates = np.ones(1) if line.shape == "loop" else entry_rates(line)
        used = loads @ rates
        return Ceiling(float(good @ rates / used.max()), names[int(used.argmax())])

    from scipy.optimize import linprog

    # Choose the entries' rates for the most good parts. Scaling keeps the solver's tolerances relative.
    scale, balance = loads.max(axis=0), imbalance(line)
    worth = good / scale
    within = {"A_ub": loads / scale, "b_ub": np.ones(len(loads))}
    best = linprog(-worth / worth.max(), A_eq=balance * scale.min() / scale, b_eq=np.zeros(len(balance)), **within)
    return Ceiling(float(-best.fun * worth.max()), names[int(best.ineqlin.marginals.argmin())])


def _loads(line: Line, visits: Floats) -> Iterator[tuple[str, Floats]]:
    """Each thing that can hold the line back, with the share of it that a rate of 1 at each entry takes up."""
    machines, scheduled = line.machines, line.schedule.share
    batches = np.array([[machine.batch] for machine in machines])
    # Shares of the whole week, added up over a station's machines.
    cycles = visits / batches * scheduled
    working = cycles * least_cycle_times(line)[:, None]
    repairs = working * [[machine.downtime_ratio] for machine in machines]
    setup = cycles * [[machine.planned_time] for machine in machines] + least_changeovers(line) * scheduled
    for machine, own, busy in zip(machines, line.schedules, working + repairs + setup):
        yield machine.name, busy / (machine.count * own.share)

    for crew, size in line.crews.items():
        if served := [i for i, machine in enumerate(machines) if machine.crew == crew]:
            on_shift = Schedule.union(line.schedules[i] for i in served)
            yield f"crew {crew}", repairs[served].sum(axis=0) / (size * on_shift.share)

    flows = visits[[source for source, _ in line.links]] * passed_on(line)[:, None] * scheduled
    for buffer, flow in zip(line.buffers, flows):
        if buffer.travel_per_place:
            yield f"conveyor {buffer.name}", flow * buffer.travel_per_place

    # Little's law: a pallet stays on a machine for the whole cycle, and on a conveyor for the whole way.
    held = batches * (working + setup + (repairs if line.failure_clock == "working" else 0))
    travel = np.array([b.travel_time + b.travel_per_place * n for b, n in zip(line.buffers, line.least_capacities)])
    if line.population is not None and line.model != "continuous":
        yield "population", (held.sum(axis=0) + travel @ flows) / (line.population * _moving_share(line, travel))
    for loop in pallet_loops(line):
        track = line.buffers[loop.track]
        if track.max_pallets or not track.min_pallets:
            most = max(track.pallets or 0, track.max_pallets or 0)
            in_use = loop.per_part @ held + (loop.per_place * travel) @ flows
            yield f"pallet loop {track.name}", in_use / (most * _moving_share(line, travel))


def _moving_share(line: Line, travel: Floats) -> float:
    """The share of the week in which a pallet can get on: the shifts, and to the end of its conveyor after each."""
    on_shift = Schedule.union(line.schedules)
    run_out = len(on_shift.stretches) * travel.max() * (line.seconds_per_unit or 0) / WEEK
    return min(on_shift.share + run_out, 1.0)
