"""How long one design is simulated: warm-up, run length, and when to stop."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.performance import Estimate
from evaluator.simulation.opening import opening_levels
from evaluator.simulation.replications import Replications, quickest_engine, steps_per_part
from evaluator.simulation.sample import Sample
from evaluator.simulation.workload import workload

REPLICATIONS = 32
_LEGS = 8
# The levels of large buffers between equally fast machines may never settle, so that gets only a part of the budget.
_SETTLING_SHARE = 0.15
_HOPELESS_SHARE = 0.02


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
        runs = Replications(self.line, design, opening, self.seed, self.replications, n_jobs, self.halt)
        affordable = self._affordable(runs.steps_per_part)
        warm_up, leg = self._first_lengths(affordable)
        # The first stage is nearly always the last, so it stands for most of the progress.
        tallies, weight = runs.run([warm_up] + [leg] * _LEGS, gain, 0.8), 0.1
        while True:
            sample, length = Sample(tallies), leg * _LEGS
            settled, half_width = sample.settled(design), self._half_width(sample, length)
            precise = half_width <= self.precision * float(sample.means.good)
            if self.parts:
                break
            if not settled and runs.parts + 2 * length <= affordable * _SETTLING_SHARE:
                tallies = tallies[-1:] + runs.run([2 * leg] * _LEGS, gain, weight)
            elif not precise and runs.parts + length <= affordable:
                tallies = tallies[::2] + runs.run([2 * leg] * (_LEGS // 2), gain, weight)
            else:
                break
            leg, weight = 2 * leg, weight / 2
        if not settled:
            # Parts that are still piling up in the buffers are missing from the output.
            half_width += float(sample.means.good) * min(2 * sample.stock_drift() / length, 1)
        notes = self._notes(runs.parts - length, length, precise, settled)
        return Outcome(self._estimate(design, sample, half_width, not notes), notes)

    def planned_steps(self) -> float:
        """The work in the first stage, for a design with buffers of ordinary size."""
        steps = steps_per_part(self.line, quickest_engine(self.line)) * self.replications
        warm_up, leg = self._first_lengths(self._affordable(steps))
        return (warm_up + leg * _LEGS) * steps

    def _affordable(self, steps_per_part: float) -> float:
        """The most parts in a replication. A run that could not become long enough anyway is kept short."""
        parts, load = self.budget / steps_per_part, workload(self.line)
        hopeless = load.least_parts(self.precision) / self.replications + load.warm_up(self.precision) > parts
        return parts * _HOPELESS_SHARE if hopeless else parts

    def _first_lengths(self, affordable: float) -> tuple[int, int]:
        """The parts in the warm-up, and in each leg after it."""
        load = workload(self.line)
        warm_up = load.warm_up(self.precision)
        if self.parts:
            length, affordable = float(self.parts), max(affordable, self.parts)
        else:
            total = max(load.variance * (2 / self.precision) ** 2, load.least_parts(self.precision))
            length = min(max(total / self.replications, 4 * warm_up, 4 * load.lump / self.precision), affordable)
        return math.ceil(min(max(warm_up, length / 10), affordable)), math.ceil(length / _LEGS)

    def _half_width(self, sample: Sample, length: int) -> float:
        """Beside chance, a run may end in the middle of a lump of output, and may have missed a rare failure."""
        load = workload(self.line)
        hidden = load.lump / length + load.unseen_loss(length * self.replications)
        return math.hypot(sample.half_width(), float(sample.means.good) * min(hidden, 1))

    def _notes(self, warm_up: int, length: int, precise: bool, settled: bool) -> tuple[str, ...]:
        load = workload(self.line)
        short = length * self.replications < load.least_parts(self.precision) or warm_up < load.warm_up(self.precision)
        doubts = {
            "the precision asked for needs more work than the limit allows": not (precise or self.parts),
            "the run is too short for the rarest failure or the longest repair": short,
            "buffer levels were still drifting, so the levels, WIP and lead time are not long-run figures": not settled,
        }
        return tuple(f"Not converged: {doubt}." for doubt, holds in doubts.items() if holds)

    def _estimate(self, design: Floats, sample: Sample, half_width: float, converged: bool) -> Estimate:
        means, unit, population = sample.means, pack(self.line).unit, self.line.population
        # A run's ends cut some waits short and count others in full, which must not add pallets or places.
        scale = population / max(means.levels.sum() + means.held, 1e-300) if population else 1
        return Estimate(
            throughput=np.array([means.good / unit]),
            levels=np.minimum(scale * means.levels, design)[None],
            starved=means.starved[None],
            blocked=means.blocked[None],
            converged=np.array([converged]),
            flows=means.flows[None] / unit if self.line.shape == "network" else None,
            held=np.array([scale * means.held]),
            half_width=np.array([half_width / unit]),
        )

    def without_answer(self, designs: int) -> Estimate:
        """The rows of designs that deadlock."""
        single, by_buffer, by_machine = (
            np.full((designs, *shape), np.nan) for shape in ((), (len(self.line.buffers),), (len(self.line.machines),))
        )
        flows = by_buffer if self.line.shape == "network" else None
        return Estimate(single, by_buffer, by_machine, by_machine, np.zeros(designs, bool), flows, single, single)
