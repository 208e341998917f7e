"""What a line asks of a simulation, worked out before any run and without its capacities.

So all designs of a line start with the same run length, and with common random numbers their differences are sharp.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Floats, Ints
from evaluator.line.description import Line
from evaluator.line.flows import visits_per_entry
from evaluator.line.packing import pack

# A mode must strike this often, over all replications, for the spread between them to show its effect.
_ENOUGH_FAILURES = 100
_WARM_UP_REPAIRS, _WARM_UP_LUMPS = 3, 50
# The warm-up is at least this share of a run.
_WARM_UP_SHARE = 1 / 12
# For each station, control variates leave at most about this share of the variance of a line without buffers.
_LEFT_BY_CONTROLS = 0.015
_SHORT_LINE = 5
_HOPELESS_SHARE = 0.02


class Workload(NamedTuple):
    """Figures per part that leaves the line."""

    #: The time that the busiest station works.
    pace: float
    #: Machine cycles, and failures of each mode.
    cycles: float
    failures: Floats
    #: For each mode, the most of the line's time that it can cost, and its mean repair as a number of parts.
    loss: Floats
    repair: Floats
    #: A generous guess at the squared relative error of the throughput, measured over one part.
    variance: float
    #: Output comes in lumps of up to this many parts.
    lump: int
    #: The line repeats itself after so many parts, so a leg of a run is a multiple of them.
    period: int = 1

    def shortest(self, precision: float, replications: int) -> float:
        """The fewest parts in a replication with which an interval can be trusted, and can be as narrow as this."""
        settling = self.warm_up(precision) / _WARM_UP_SHARE
        return max(self.least_parts(precision) / replications, settling, 4 * self.lump / precision)

    def planned(self, precision: float, replications: int) -> float:
        """The parts in a replication that reach the precision with most designs."""
        needed = self.variance * (2 / precision) ** 2
        return max(needed / replications, self.shortest(precision, replications))

    def affordable(self, parts: float, precision: float, replications: int) -> float:
        """How many to spend of the `parts` that the budget allows. A run that stays too short anyway is kept brief."""
        hopeless = self.least_parts(precision) / replications + self.warm_up(precision) > parts
        return max(parts * _HOPELESS_SHARE if hopeless else parts, 1)

    def warm_up(self, precision: float) -> float:
        return _WARM_UP_LUMPS * self.lump + _WARM_UP_REPAIRS * self.repair[self._matters(precision)].max(initial=0)

    def least_parts(self, precision: float) -> float:
        """How many parts, over all replications, show every failure mode that matters often enough."""
        return _ENOUGH_FAILURES / self.failures[self._matters(precision)].min(initial=math.inf)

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
    visits, good = _visits(line)
    owner = packed.owner
    work = visits * packed.cycle / packed.batch
    pace = (work / packed.parallel).max()
    stop = 1 / packed.repair_rate / packed.parallel[owner]
    failures = packed.failure_rate * (packed.parallel * pace if line.failure_clock == "calendar" else work)[owner]
    # The spread is at its widest about where there are no buffers, and every stop holds up the whole line.
    stopping = failures @ ((1 + packed.repair_cv[owner] ** 2) * stop**2)
    cycle_cv = 1 if line.model == "exponential" else packed.cycle_cv
    cycling = (work * packed.cycle * (cycle_cv / packed.parallel) ** 2).max()
    variance = (stopping + cycling) / (pace + failures @ stop) ** 2 + (1 - good) / max(good, 1e-12)
    variance *= min(_LEFT_BY_CONTROLS * max(len(line.machines), _SHORT_LINE), 1)
    lump = int((packed.batch * packed.parallel).max())
    cycles = float((visits / packed.batch).sum())
    return Workload(pace, cycles, failures, failures * stop / pace, 1 / packed.repair_rate / pace, variance, lump)


def _visits(line: Line) -> tuple[Floats, float]:
    """How often a part comes to each machine, and the yield, if the entries supply in proportion to their rates."""
    count = len(line.machines)
    if line.shape != "network":
        return np.ones(count), 1.0
    packed = pack(line)
    supply = np.array([machine.isolated_rate for machine in line.machines])[packed.entry]
    visits = visits_per_entry(line) @ supply / supply.sum()
    return visits, min(float(visits[packed.good_exit].sum()), 1.0)
