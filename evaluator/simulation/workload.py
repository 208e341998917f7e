"""What a line asks of a simulation, worked out before any run and without its capacities.

So all designs of a line start with the same run length, and with common random numbers their differences are sharp.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Floats, Ints
from evaluator.line.description import Line
from evaluator.line.flows import entry_rates, visits_per_entry
from evaluator.line.packing import pack
from evaluator.line.routing import reachable
from evaluator.line.schedule import WEEK
from evaluator.simulation.crews import crew_time_per_cycle
from evaluator.simulation.layout import follows_the_week, node_schedules
from evaluator.simulation.params import PLANNING


class Workload(NamedTuple):
    """Figures per part that leaves the line, good or not."""

    #: The time that the busiest station or crew works, or that a supplier or a customer takes for a part.
    pace: float
    #: The cycles of each node, the calls of each caller, and the failures of each mode.
    station_cycles: Floats
    calls: Floats
    failures: Floats
    #: For each mode, the most of the line's time that it can cost, and its mean repair as a number of parts.
    loss: Floats
    repair: Floats
    #: A generous guess at the squared relative error of the throughput, measured over one part.
    variance: float
    #: The parts that it takes to set everything going, repairs apart.
    filling: float
    #: The line repeats itself after so many parts, so a segment of a run is a multiple of them.
    period: int
    #: Beyond that, output comes in lumps of up to this many parts.
    lump: float
    #: With weeks or calls, the event engine counts time, and so much of it stands for a part. Otherwise 0.
    time_a_part: float

    def shortest(self, precision: float, replications: int) -> float:
        """The fewest parts in a replication with which an interval can be trusted, and can be as narrow as this."""
        settling = self.warm_up(precision) / PLANNING.warm_up_share
        return max(self.least_parts(precision) / replications, settling, 4 * self.lump / precision)

    def planned(self, precision: float, replications: int) -> float:
        """The parts in a replication that reach the precision with most designs."""
        return max(self.variance * (2 / precision) ** 2 / replications, self.shortest(precision, replications))

    def affordable(self, parts: float, precision: float, replications: int) -> float:
        """How many to spend of the `parts` that the budget allows. A run that stays too short anyway is kept brief."""
        hopeless = self.least_parts(precision) / replications + self.warm_up(precision) > parts
        return max(parts * PLANNING.hopeless_share if hopeless else parts, 1)

    def warm_up(self, precision: float) -> float:
        return self.filling + PLANNING.warm_up_repairs * self.repair[self._matters(precision)].max(initial=0)

    def least_parts(self, precision: float) -> float:
        """How many parts, over all replications, show every failure mode that matters often enough."""
        return PLANNING.enough_failures / self.failures[self._matters(precision)].min(initial=math.inf)

    def unseen_loss(self, parts: float) -> float:
        """The share of throughput that hangs on modes which a run of so many parts may have missed."""
        return float(self.loss @ np.exp(-self.failures * parts / 3))

    def _matters(self, precision: float) -> Ints:
        """All modes but the rarest, which together cannot move the throughput by a tenth of the precision."""
        order = np.argsort(self.failures)
        return order[self.loss[order].cumsum() > precision / 10]


@lru_cache(maxsize=64)
def workload(line: Line) -> Workload:
    packed = pack(line)
    (visits, good), owner = _visits(line), packed.owner
    cycles = visits / packed.batch
    machines, cycle = len(line.machines), packed.cycle.copy()
    if line.products:
        cycle[:machines] = np.array(line.cycle_times) / packed.unit
    work = cycles * cycle
    occupied = (work + cycles * np.pad(line.setup_times, (0, len(line.callers))) / packed.unit) / packed.parallel
    pace, stop = max(occupied.max(), _crew_pace(line, cycles)), 1 / packed.repair_rate / packed.parallel[owner]
    failures = packed.failure_rate * (packed.parallel * pace if line.failure_clock == "calendar" else work)[owner]
    # The spread is at its widest about where there are no buffers, and every stop holds up the whole line.
    stopping = failures @ ((1 + packed.repair_cv[owner] ** 2) * stop**2)
    cycle_cv = 1 if line.model == "exponential" else packed.cycle_cv
    cycling = (work * cycle * (cycle_cv / packed.parallel) ** 2).max()
    calls = cycles[machines:] / [caller.mean_quantity for caller in line.callers]
    calling = _call_variances(line) @ work[machines:] ** 2 if line.callers else 0.0
    variance = (stopping + cycling + calling) / (pace + failures @ stop) ** 2 + (1 - good) / max(good, 1e-12)
    variance *= min(PLANNING.left_by_controls * max(len(line.machines), PLANNING.fewest_stations), 1)

    travel = sum(b.travel_time + b.travel_per_place * (b.capacity or 1) for b in line.buffers) / packed.unit / pace
    lump = float((packed.batch * packed.parallel).max())
    if line.plant_keys:
        lump = max(lump, (packed.batch * packed.parallel / visits)[packed.good_exit].max(initial=0))
    filling = (
        PLANNING.warm_up_batches * lump + PLANNING.warm_up_repairs * travel + sum(b.pallets or 0 for b in line.buffers)
    )
    if line.callers:
        filling += _calls_to_warm_up(line, calls, occupied, failures, stopping + cycling + calling)
    weekly = _calendar_period(line, occupied) if follows_the_week(line) or line.callers else None
    period, swing = _period(line, visits, pace * packed.unit, weekly[0] if weekly else None)
    return Workload(
        pace=pace,
        station_cycles=cycles,
        calls=calls,
        failures=failures,
        loss=failures * stop / pace,
        repair=1 / packed.repair_rate / pace,
        variance=variance,
        filling=filling,
        period=period,
        # Where nothing is left to chance, the parts may stay bunched on a conveyor.
        lump=max(lump, swing, 0 if variance else travel),
        time_a_part=weekly[1] if weekly else 0.0,
    )


def _visits(line: Line) -> tuple[Floats, float]:
    """How often a part comes to each machine, and the yield. Entries that are free to, supply as fast as they can."""
    packed, kept = pack(line), np.array([1 - machine.scrap_rate for machine in line.nodes])
    if line.shape == "loop" or (line.shape == "serial" and kept.min() == 1):
        return np.ones(len(kept)), kept[-1]
    tied = any(machine.assembly for machine in line.machines)
    rates = np.array([*line.isolated_rates, *line.caller_rates.values()])
    visits = visits_per_entry(line) @ (entry_rates(line) if tied else rates[packed.entry])
    visits /= visits @ np.where([not outputs for outputs in line.outputs], 1, 1 - kept)
    return visits, min(float((visits * kept)[packed.good_exit].sum()), 1.0)


def _crew_pace(line: Line, cycles: Floats) -> float:
    """The time for a part of the busiest crew that operates machines."""
    operators = [n for n, crew in enumerate(line.crews) if any(machine.operator == crew for machine in line.machines)]
    if not operators:
        return 0.0
    times = cycles[: len(line.machines)] @ crew_time_per_cycle(line) / list(line.crews.values())
    return float(times[operators].max() / pack(line).unit)


def _call_variances(line: Line) -> Floats:
    """For each caller, the variance of the number of its parts in a long time, divided by their mean number."""
    return np.array([c.mean_quantity * c.every_cv**2 + np.var(c.quantities) / c.mean_quantity for c in line.callers])


def _calls_to_warm_up(line: Line, calls: Floats, occupied: Floats, failures: Floats, variance: float) -> float:
    """The parts of a few calls, and those in which a backlog recovers.

    A queue with the load u relaxes in about v / (1 - u)² parts, where v is the variance of the time for a part over its
    squared mean. The load is that with unlimited buffers, and so this is a lower bound.
    """
    parts, packed, machines = PLANNING.warm_up_repairs / calls.max(), pack(line), len(line.machines)
    if not (variance and any(customer.backlog for customer in line.customers)):
        return float(parts)
    repairs = np.bincount(packed.owner, failures / packed.repair_rate, len(occupied)) / packed.parallel
    slack = occupied[machines + len(line.suppliers) :].max() - (occupied + repairs)[:machines].max()
    return float(parts + min(variance / max(slack, 1e-9) ** 2, PLANNING.longest_recovery))


def _calendar_period(line: Line, occupied: Floats) -> tuple[int, float]:
    """A run that counts time still counts it in "parts": so many make a period, and each stands for so much time.

    The period is a week, or else the longest interval of a punctual caller. With customers the number is their demand,
    as the recursion counts real parts. Otherwise it is a power of two, so that similar lines get the same one.
    """
    unit, weekly = pack(line).unit, follows_the_week(line)
    a_part = (occupied / [schedule.share if weekly else 1 for schedule in node_schedules(line)]).max()
    if weekly or any(caller.at for caller in line.callers):
        span = WEEK / unit / (line.seconds_per_unit or 1)
    else:
        span = max((c.every / unit for c in line.callers if c.every and not c.every_cv), default=a_part)
    parts = span / a_part
    period = float(round(parts)) if line.customers and parts >= 1 else 2.0 ** round(math.log2(parts))
    return max(int(period), 1), span / period


def _period(line: Line, visits: Floats, pace: float, week: int | None) -> tuple[int, float]:
    """The parts after which lots and planned stops repeat; and the parts that the longest stop which does not fit
    into that period costs.
    """
    lots, rhythms = sum(product.lot for product in line.products), []
    for i, (machine, mean, setup) in enumerate(zip(line.machines, line.cycle_times, line.setup_times)):
        at_once = machine.batch * machine.count
        for stop in machine.planned_stops:
            swing, parts = stop.duration / pace, _whole(stop.every * at_once / visits[i])
            rhythms.append((swing >= PLANNING.long_stop and parts <= PLANNING.longest_period * swing, swing, parts))
        uneven = sum(p.lot * abs(machine.cycle_times.get(p.name, machine.cycle_time) - mean) for p in line.products)
        if swing := (uneven / 2 + (setup - machine.planned_time) * lots) / at_once / pace:
            rhythms.append((True, swing, _whole(lots / visits[_product_entry(line, i)])))
    period, longest = week or 1, 0.0
    for leads, swing, parts in sorted(rhythms, reverse=True):
        together = math.lcm(period, parts)
        if not week and together <= max(PLANNING.longest_period, period, parts if leads else 0):
            period = together
        else:
            longest = max(longest, swing)
    return period, longest


def _whole(parts: float) -> int:
    """The least whole multiple of `parts`, or else the nearest whole number: with scrap, intervals drift anyway."""
    near = Fraction(parts).limit_denominator(PLANNING.most_repetitions)
    return near.numerator if math.isclose(near, parts) else max(round(parts), 1)


def _product_entry(line: Line, i: int) -> int:
    """An entry whose lots reach machine `i`."""
    if line.population:
        return 0
    giving = [
        b for machine, inputs in zip(line.nodes, line.inputs) for b in (inputs[:1] if machine.assembly else inputs)
    ]
    return min(reachable([i], [line.links[b][::-1] for b in giving]).intersection(line.entries), default=i)
