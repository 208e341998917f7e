"""How long one design is simulated: warm-up, run length, and when to stop."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from evaluator.line import Line
from evaluator.packing import Floats, pack
from evaluator.performance import Estimate
from evaluator.simulation.engine import Tally
from evaluator.simulation.opening import opening_levels
from evaluator.simulation.replications import Replications
from evaluator.simulation.sample import Sample
from evaluator.simulation.workload import workload

REPLICATIONS = 32
_LEGS = 8
# The levels of large buffers between equally fast machines may never settle, so that gets only a part of the budget.
_SETTLING_SHARE = 0.1


class Outcome(NamedTuple):
    estimate: Estimate
    #: Why it has not converged.
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Experiment:
    """A line, and how its designs are to be simulated. Without `parts`, `budget` limits the steps spent on one."""

    line: Line
    precision: float
    budget: float
    seed: int = 0
    parts: int | None = None
    replications: int = REPLICATIONS
    halt: threading.Event = field(default_factory=threading.Event)

    def run(self, design: Floats, n_jobs: int = 1, gain: Callable[[float], None] = lambda _: None) -> Outcome:
        """Double the run until it is settled and precise. `gain` hears each share of the work that is done."""
        opening = opening_levels(self.line, design, self.seed, self.halt)
        runs = Replications(self.line, design, opening, self.seed, self.replications)
        affordable = self.budget / runs.steps_per_part
        warm_up, leg = self._first_lengths(affordable)
        # The first stage is nearly always the last.
        weight = 0.9

        def run_on(legs: list[int]) -> list[Tally]:
            return runs.run(legs, n_jobs, self.halt, lambda share: gain(share * weight))

        tallies = run_on([warm_up] + [leg] * _LEGS)
        weight = 0.1
        while True:
            sample = Sample(tallies)
            settled, half_width = sample.settled(design), self._half_width(sample, leg * _LEGS)
            precise = half_width <= self.precision * sample.means.good
            weight /= 2
            if self.parts:
                break
            if not settled and runs.parts + 2 * leg * _LEGS <= affordable * _SETTLING_SHARE:
                tallies = tallies[-1:] + run_on([2 * leg] * _LEGS)
            elif not precise and runs.parts + leg * _LEGS <= affordable:
                tallies = tallies[::2] + run_on([2 * leg] * (_LEGS // 2))
            else:
                break
            leg *= 2

        load = workload(self.line)
        doubts = {
            "the precision asked for needs more work than the limit allows": not (precise or self.parts),
            "the run is too short for the rarest failure or the longest repair": (
                leg * _LEGS * self.replications < load.least_parts(self.precision)
                or runs.parts - leg * _LEGS < load.warm_up(self.precision)
            ),
            "buffer levels were still drifting, so the levels, WIP and lead time are not long-run figures": not settled,
        }
        notes = tuple(f"Not converged: {doubt}." for doubt, holds in doubts.items() if holds)
        return Outcome(self._estimate(sample, half_width, not notes), notes)

    def _first_lengths(self, affordable: float) -> tuple[int, int]:
        """The parts in the warm-up, and in each leg after it."""
        load = workload(self.line)
        warm_up = load.warm_up(self.precision)
        if self.parts:
            length, affordable = float(self.parts), max(affordable, self.parts)
        else:
            total = max(load.variance * (2 / self.precision) ** 2, load.least_parts(self.precision))
            length = min(max(total / self.replications, 4 * warm_up, 4 * load.lump / self.precision), 0.75 * affordable)
        return math.ceil(min(max(warm_up, length / 10), affordable / 4)), math.ceil(length / _LEGS)

    def _half_width(self, sample: Sample, parts: int) -> float:
        """Beside chance, a run may end in the middle of a lump of output, and may have missed a rare failure."""
        load = workload(self.line)
        hidden = load.lump / parts + load.unseen_loss(parts * self.replications)
        return math.hypot(sample.half_width(), float(sample.means.good) * min(hidden, 1))

    def _estimate(self, sample: Sample, half_width: float, converged: bool) -> Estimate:
        means, unit = sample.means, pack(self.line).unit
        return Estimate(
            throughput=np.array([means.good / unit]),
            levels=means.levels[None],
            starved=means.starved[None],
            blocked=means.blocked[None],
            converged=np.array([converged]),
            flows=means.flows[None] / unit if self.line.shape == "network" else None,
            held=np.array([means.held]),
            half_width=np.array([half_width / unit]),
        )

    def without_answer(self, designs: int) -> Estimate:
        """The rows of designs that deadlock."""
        single, by_buffer, by_machine = (
            np.full((designs, *shape), np.nan) for shape in ((), (len(self.line.buffers),), (len(self.line.machines),))
        )
        flows = by_buffer if self.line.shape == "network" else None
        return Estimate(single, by_buffer, by_machine, by_machine, np.zeros(designs, bool), flows, single, single)
