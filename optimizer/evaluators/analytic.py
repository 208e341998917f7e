"""The decompositions and the exact chains as evaluators, and the choice of a method for a whole search."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evaluator import METHOD_INFO, Floats, Ints, Line, Performance, Performances, choose_method, evaluate_many
from optimizer.evaluators.protocol import Evaluator
from optimizer.problem import Formulation, Metrics, is_open_ended, reach, spread

# A hundredth of what a decomposition errs by.
_RESOLUTION = 3e-5
#: Where nothing bounds the buffers, a typical design has so many more places in each than the least.
TYPICAL_PLACES = 20
# The method must then also suit a buffer with so many more.
_MANY_PLACES = 1000


class Analytic(Evaluator):
    """A named method other than simulation. It runs on `line`, which is the domain's own by default."""

    def __init__(self, goal: Formulation, method: str, n_jobs: int, line: Line | None = None) -> None:
        self.domain, self.method, self.n_jobs, self.line = goal.domain, method, n_jobs, line or goal.domain.line
        #: Where only throughput counts, the search saves the time that precise levels take.
        self.rough_levels = goal.only_throughput
        info, line = METHOD_INFO[method], self.line
        self.exact = self.finds_deadlocks = info.exact
        self.calibrated, self.resolution = info.calibrated, _RESOLUTION if info.calibrated else 0.0
        # A decomposition can lose a little from one more place, and so can a loop or a merge in truth.
        self.monotone = info.exact and line.shape == "serial" and not line.plant_keys
        size = len(line.machines) / 10
        if info.exact or line.model == "exponential":
            self.seconds = 1e-2 * size
        elif line.shape != "serial":
            # This is generous, which keeps the search short: the check by simulation polishes the answer anyway.
            self.seconds = 1.5e-3 * size
        else:
            self.seconds = (6e-5 if info.calibrated else 5e-6) * max(size, size**1.7)

    def metrics(self, designs: Floats) -> Metrics:
        metrics = Metrics(self.domain.columns, np.empty((len(designs), self.domain.columns.width)))
        for rows, results in self._batches(designs, rough=self.rough_levels):
            metrics.values[rows] = self.domain.metrics(designs[rows], results).values
        return metrics

    def performances(self, designs: Floats) -> list[Performance | None]:
        found: list[Performance | None] = [None] * len(designs)
        runnable = np.flatnonzero(self.domain.has_room(designs))
        for rows, results in self._batches(designs[runnable]) if len(runnable) else ():
            for i in np.flatnonzero(np.isfinite(results.throughput)).tolist():
                found[runnable[rows[i]]] = replace(results[i], line=self.domain.line_with(designs[runnable[rows[i]]]))
        return found

    def lines_of(self, designs: Floats) -> Iterator[tuple[Ints, Line]]:
        """A batch varies only capacities, so each number of pallets is a line of its own."""
        if not self.domain.loops:
            yield np.arange(len(designs)), self.line
            return
        pallets = designs[:, self.domain.buffers :]
        for counts in np.unique(pallets, axis=0):
            rows = np.flatnonzero((pallets == counts).all(axis=1))
            yield rows, self.domain.line_with(designs[rows[0]], self.line) if self.domain.decided_loops else self.line

    def _batches(self, designs: Floats, *, rough: bool = False) -> Iterator[tuple[Ints, Performances]]:
        for rows, line in self.lines_of(designs):
            capacities = designs[rows, : self.domain.buffers]
            yield rows, evaluate_many(line, capacities, self.method, self.n_jobs, rough_levels=rough)


def automatic_method(goal: Formulation) -> str:
    """One method for a whole search: it must suit a typical design, and the largest that will be tried."""
    domain = goal.domain
    if is_open_ended(goal):
        pallets = max((loop.variable.today or 0 for loop in domain.loops), default=0)
        typical = spread(goal, space=domain.footprint @ (domain.low + TYPICAL_PLACES + pallets))
        largest = 3 * typical + _MANY_PLACES
    else:
        largest = 3 * (typical := spread(goal))
    if not goal.only_throughput:
        typical[domain.buffers :] = domain.low[domain.buffers :]
    if not domain.has_room(typical):
        return "simulation"
    designs = np.array([typical, np.maximum(np.minimum(reach(goal), largest), typical)])[:, : domain.buffers]
    return choose_method(domain.line_with(typical), designs)
