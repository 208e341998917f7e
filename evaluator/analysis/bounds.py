"""The range within which buffers can move a line's throughput."""

from collections.abc import Iterator
from math import inf
from typing import Any, Literal, NamedTuple

import numpy as np

from evaluator.analysis.mix import least_changeovers, least_cycle_times
from evaluator.evaluation import evaluate
from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError, Entry, Fault, OverloadError
from evaluator.line.flows import entry_rates, has_one_pace, imbalance, passed_on, visits_per_entry
from evaluator.line.machine import Machine
from evaluator.line.packing import pack
from evaluator.line.pallets import pallet_loops
from evaluator.line.rules import pallet_fault, population_fault
from evaluator.line.schedule import WEEK, Schedule
from evaluator.line.units import rate_in_words
from evaluator.line.variants import callers_as_stations, saturated


class Ceiling(NamedTuple):
    """The most that a line can make, whatever its buffers, and the `Bound.label` of what holds it there."""

    throughput: float
    bottleneck: str


class Bound(NamedTuple):
    """A throughput that one resource of a line does not let it exceed."""

    throughput: float
    kind: Literal["station", "crew", "conveyor", "pallets", "supplier", "customer"]
    #: Of that resource; of pallets, that of their return track. A closed loop's pallets have no name.
    name: str
    #: Where a crew has time to spare but makes a station wait too long: that station.
    waiting: str | None = None

    @property
    def label(self) -> str:
        """In words: "Mill", "crew Mechanics", "conveyor B2", "pallet loop B5" or "population"."""
        if self.kind == "pallets":
            return f"pallet loop {self.name}" if self.name else "population"
        if self.waiting:
            return f"{self.waiting} with its waits for crew {self.name}"
        return self.name if self.kind == "station" else f"{self.kind} {self.name}"


# A load is the share of a resource that a rate of 1 at each entry takes up. Its bound has no throughput yet.
_Load = tuple[Bound, Floats]


def throughput_without_buffers(line: Line) -> float | None:
    """The throughput with every buffer at its least size.

    A plain serial line with fixed cycle times runs at its slowest machine's pace and stops for every repair. That is
    exact for a fluid, and a close lower bound for discrete parts. Any other line is evaluated.

    Parameters
    ----------
    line
        Its own capacities are ignored.

    Returns
    -------
    float or None
        Parts per time unit; None if the line then deadlocks or has no room for its pallets.

    Examples
    --------
    >>> throughput_without_buffers(Line([{"cycle_time": 1, "mtbf": 100, "mttr": 12.5}] * 2))
    0.8
    """
    plain = all(m.batch == m.count == 1 and m.cycle_cv == 0 for m in line.machines) and line.failure_clock == "working"
    if plain and line.shape == "serial" and line.model != "exponential" and not line.plant_keys:
        cycle = max(machine.cycle_time for machine in line.machines)
        return 1 / (cycle + sum(machine.cycle_time * machine.downtime_ratio for machine in line.machines))
    least = np.array(line.least_capacities, dtype=float)
    if population_fault(line, least.sum()) or pallet_fault(line, least):
        return None
    try:
        return evaluate(line.with_capacities(least)).throughput
    except DeadlockError:
        return None
    except OverloadError:
        return evaluate(saturated(line.with_capacities(least))).throughput


def throughput_ceiling(line: Line) -> Ceiling:
    """A throughput that no buffer sizes exceed, nor any number of pallets that the optimiser may choose.

    Unlimited buffers reach it on an open line with one entry, unless crews, pallets or changeovers hold that line back.

    Parameters
    ----------
    line
        Its own capacities are ignored.

    Returns
    -------
    Ceiling
        The `throughput` in parts per time unit, and the `bottleneck`: a station, a crew, a conveyor, pallets,
        a supplier or a customer.

    Examples
    --------
    >>> throughput_ceiling(Line([{"cycle_time": 1}, {"name": "Mill", "cycle_time": 2}]))
    Ceiling(throughput=0.5, bottleneck='Mill')
    """
    lowest = throughput_bounds(line)[0]
    return Ceiling(lowest.throughput, lowest.label)


def throughput_bounds(line: Line) -> list[Bound]:
    """The ceiling, then the ceiling if its resource were unlimited, and so on, up to the first that a station sets."""
    if line.shape == "serial" and not line.plant_keys:
        slowest = min(line.machines, key=lambda machine: machine.isolated_rate)
        return [Bound(slowest.isolated_rate, "station", slowest.name)]
    kinds: dict[str, Any] = {s.name: "supplier" for s in line.suppliers} | {c.name: "customer" for c in line.customers}
    line, bounds = callers_as_stations(line), list[Bound]()
    visits = np.ones((len(line.machines), 1)) if line.shape == "loop" else visits_per_entry(line)
    loads = [
        (bound._replace(kind=kinds.get(bound.name, "station")) if bound.kind == "station" else bound, load)
        for bound, load in _loads(line, visits)
    ]
    while not bounds or bounds[-1].kind != "station":
        lowest = _lowest(line, visits, loads)
        bounds.append(lowest)
        loads = [(bound, load) for bound, load in loads if (bound.kind, bound.name) != (lowest.kind, lowest.name)]
    return bounds


def check_demand(line: Line) -> None:
    """Raise `OverloadError` if a customer with a backlog asks for more than any buffers would let the line make."""
    for customer in (customer for customer in line.customers if customer.backlog):
        others = saturated(line, [customer.name])
        lowest, demand = throughput_bounds(others)[0], line.caller_rates[customer.name]
        share = 1.0
        if has_one_pace(line):
            made = visits_per_entry(line) @ entry_rates(line) * [1 - node.scrap_rate for node in line.nodes]
            share = made[line.links[line.caller_buffers[customer.name]][1]] / made[pack(line).good_exit].sum()
        if (load := demand / (share * lowest.throughput)) > 1 + 1e-9:
            problem = (
                f"it asks for {rate_in_words(line, demand)}, but {lowest.label} allows at most "
                f"{rate_in_words(line, demand / load)} with any buffers: a load of {load:.1%}"
            )
            remedy = (
                f"get more from {lowest.label}, lower the demand, or give backlog = false if missing parts are lost"
            )
            fault = Fault(problem, remedy, key="quantity", value=demand).at(Entry("customer", customer.name))
            raise OverloadError(fault, customer.name, float(load), lowest.label)


def _lowest(line: Line, visits: Floats, resources: list[_Load]) -> Bound:
    """The most good parts that overload no resource, and the resource that is then in the way."""
    loads = np.array([load for _, load in resources])
    exits = [len(visits) - 1] if line.shape == "loop" else [i for i, onward in enumerate(line.outputs) if not onward]
    good = np.array([0 if line.machines[i].scrap else 1 - line.machines[i].scrap_rate for i in exits]) @ visits[exits]
    if line.shape == "loop" or has_one_pace(line):
        rates = np.ones(1) if line.shape == "loop" else entry_rates(line)
        used = loads @ rates
        first_of_equals = (used >= used.max() * (1 - 1e-12)).argmax()
        return resources[first_of_equals][0]._replace(throughput=float(good @ rates / used.max()))

    from scipy.optimize import linprog

    # Choose the entries' rates for the most good parts. Scaling keeps the solver's tolerances relative.
    scale, balance = loads.max(axis=0), imbalance(line)
    worth = good / scale
    within = {"A_ub": loads / scale, "b_ub": np.ones(len(loads))}
    best = linprog(-worth / worth.max(), A_eq=balance * scale.min() / scale, b_eq=np.zeros(len(balance)), **within)
    return resources[best.ineqlin.marginals.argmin()][0]._replace(throughput=float(-best.fun * worth.max()))


def _loads(line: Line, visits: Floats) -> Iterator[_Load]:
    """The load of each resource that can hold the line back."""
    machines, scheduled = line.machines, line.schedule.share
    batches = np.array([[machine.batch] for machine in machines])
    # Shares of the whole week, added up over a station's machines.
    cycles = visits / batches * scheduled
    working = cycles * least_cycle_times(line)[:, None]
    repairs = working * [[machine.downtime_ratio] for machine in machines]
    setup = cycles * [[machine.planned_time] for machine in machines] + least_changeovers(line) * scheduled
    for machine, own, busy in zip(machines, line.schedules, working + repairs + setup):
        yield Bound(inf, "station", machine.name), busy / (machine.count * own.share)

    spans = [
        0.0 if m.manual_time == 0 else (m.manual_time or cycle) + m.walk_time
        for m, cycle in zip(machines, least_cycle_times(line))
    ]
    manual = cycles * np.array(spans)[:, None]
    for crew, size in line.crews.items():
        served, set_up, tended = (
            [i for i, machine in enumerate(machines) if getattr(machine, key) == crew]
            for key in ("crew", "setup_crew", "operator")
        )
        if served or set_up or tended:
            on_shift = Schedule.union(line.schedules[i] for i in (*served, *set_up, *tended))
            busy = repairs[served].sum(axis=0) + setup[set_up].sum(axis=0) + manual[tended].sum(axis=0)
            yield Bound(inf, "crew", crew), busy / (size * on_shift.share)
        for i in served if size == 1 else ():
            # Shares of one machine's own time on shift.
            scale = machines[i].count * line.schedules[i].share
            if (idle := _least_idle_share(line, i, served, repairs, setup[i] / scale)) is not None:
                yield Bound(inf, "crew", crew, machines[i].name), (working[i] + repairs[i]) / scale + idle

    flows = visits[[source for source, _ in line.links]] * passed_on(line)[:, None] * scheduled
    for buffer, flow in zip(line.buffers, flows):
        if buffer.travel_per_place:
            yield Bound(inf, "conveyor", buffer.name), flow * buffer.travel_per_place

    # Little's law: a pallet stays on a machine for the whole cycle, and on a conveyor for the whole way.
    held = batches * (working + setup + (repairs if line.failure_clock == "working" else 0))
    travel = np.array([b.travel_time + b.travel_per_place * n for b, n in zip(line.buffers, line.least_capacities)])
    if line.population is not None and line.model != "continuous":
        in_use = held.sum(axis=0) + travel @ flows
        yield Bound(inf, "pallets", ""), in_use / (line.population * _moving_share(line, travel))
    for loop in pallet_loops(line):
        track = line.buffers[loop.track]
        if track.max_pallets or not track.min_pallets:
            most = max(track.pallets or 0, track.max_pallets or 0)
            in_use = loop.per_part @ held + (loop.per_place * travel) @ flows
            yield Bound(inf, "pallets", track.name), in_use / (most * _moving_share(line, travel))


def _least_idle_share(line: Line, i: int, served: list[int], repairs: Floats, setup: Floats) -> Floats | None:
    """A lower bound on the share S of its time in which a machine of station `i` neither works nor is repaired.

    It shares one repairer with the machines `served`; None if that adds nothing to its share of `setup`. The repairer
    spends a share U_j on machine j, and all but S of the sum of these while this machine works. A failure then, at the
    rate p, waits for the rest of that repair, which has a mean of at least m_j. So for every m,

        S >= setup + p (sum of U_j min(m_j, m) - m S).
    """
    machine, own = line.machines[i], line.schedules[i]
    others = [j for j in served if line.schedules[j] == own and line.machines[j].failures]
    if not (machine.failures and others):
        return None
    shares = np.array([repairs[j] / own.share * (1 - (j == i) / machine.count) for j in others])
    rests = np.array([_least_rest_of_repair(line.machines[j]) for j in others])
    rate = sum(1 / mode.mtbf for mode in machine.failures)
    bounds = (setup + rate * np.minimum.outer(rests, rests) @ shares) / (1 + rate * rests[:, None])
    best: Floats = bounds[bounds.sum(axis=1).argmax()]
    return best if (best > setup).any() else None


def _least_rest_of_repair(machine: Machine) -> float:
    """However long a repair has lasted, this much of it remains on average. That holds for gamma times and mixes."""
    if "repair_distribution" in machine.given:
        return 0.0
    return min(mode.mttr for mode in machine.failures) * min(machine.repair_cv**2, 1)


def _moving_share(line: Line, travel: Floats) -> float:
    """The share of the week in which a pallet can get on: the shifts, and to the end of its conveyor after each."""
    on_shift = Schedule.union(line.schedules)
    run_out = len(on_shift.stretches) * travel.max() * (line.seconds_per_unit or 0) / WEEK
    return min(on_shift.share + run_out, 1.0)
