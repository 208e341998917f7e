"""The options of `simulate`, applied to one design or to a batch."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from evaluator.kernels.arrays import Floats
from evaluator.line.description import Line
from evaluator.line.errors import DeadlockError, OverloadError
from evaluator.performance import Estimate
from evaluator.simulation.demand import demand_loads, overloaded_estimate
from evaluator.simulation.engines import steps_per_part
from evaluator.simulation.estimates import without_answer
from evaluator.simulation.run import FEWEST_SEGMENTS, REPLICATIONS, STAGE_SECONDS, STEP_SECONDS, Run
from evaluator.simulation.threads import in_threads
from evaluator.simulation.workload import workload

_FEW_REPLICATIONS = 8


@dataclass(frozen=True)
class Experiment:
    """A line, and how its designs are to be simulated. Without `parts`, `seconds` limits the work spent on one."""

    line: Line
    precision: float
    seconds: float
    seed: int = 0
    parts: int | None = None
    replications: int | None = None
    halt: threading.Event = field(default_factory=threading.Event)

    def run(self, design: Floats, n_jobs: int = 1, gain: Callable[[float], None] | None = None) -> Run:
        """`gain` hears each share of the work that is done."""
        run = Run(self.line, design, seed=self.seed, replications=self._count, n_jobs=n_jobs, halt=self.halt, gain=gain)
        run.demand_loads = demand_loads(self.line, design, self.seed, self.halt)
        if self.parts:
            return run.fix(self.parts, self.precision, self.seconds)
        # A first stage that suffices for most designs gives them one length, which keeps their differences sharp.
        first = workload(self.line).planned(self.precision, self._count)
        return run.refine(self.precision, seconds=self.seconds, first=first).refine_wip().refine_service()

    def run_all(self, designs: Floats, n_jobs: int = 1, gain: Callable[[float], None] = lambda _: None) -> Estimate:
        """Simulate each design on its own; one that deadlocks gets NaN."""

        def run(design: Floats) -> Estimate:
            try:
                jobs = n_jobs if len(designs) == 1 else 1
                return self.run(design, jobs, lambda share: gain(share / len(designs))).estimate()
            except DeadlockError:
                return without_answer(self.line, 1)
            except OverloadError as error:
                return overloaded_estimate(self.line, design, error, self.seed, self.halt)

        return Estimate.join(in_threads(run, list(designs), n_jobs, self.halt) or [without_answer(self.line, 0)])

    def planned_seconds(self) -> float:
        """The work in the first stage, for a design with buffers of ordinary size."""
        load, count = workload(self.line), self._count
        a_part = steps_per_part(self.line) * count * STEP_SECONDS
        affordable = load.affordable(self.seconds / a_part, self.precision, count)
        return (
            min(max(load.planned(self.precision, count), FEWEST_SEGMENTS * load.period), affordable) * a_part
            + count * STAGE_SECONDS
        )

    @property
    def _count(self) -> int:
        """Where the fewest whole periods are already more than enough, fewer replications will do."""
        load = workload(self.line)
        ample = FEWEST_SEGMENTS * load.period >= load.planned(self.precision, _FEW_REPLICATIONS)
        return self.replications or (_FEW_REPLICATIONS if ample and not self.parts else REPLICATIONS)
