"""A user's own function as the evaluator."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

from evaluator import DeadlockError, Floats, InputError, Line, Performance
from evaluator.line import Fault
from optimizer.evaluators.protocol import Evaluator
from optimizer.problem import SERVICES, Formulation, Metrics


class Custom(Evaluator):
    """The function takes a line. It returns the throughput, or a mapping or object with `Performance`'s names."""

    seconds, keeps_ceiling, finds_deadlocks = 5e-3, False, True

    def __init__(self, goal: Formulation, function: Callable[[Line], Any], n_jobs: int) -> None:
        self.domain, self.function, self.n_jobs = goal.domain, function, n_jobs
        levels = goal.domain.columns.level_limits or "holding_costs" in goal.uses
        wip = goal.uses & {"wip", "lead_time", "lead_time_quantile"} or (
            "holding_costs" in goal.uses and goal.domain.problem.holding_cost
        )
        self._needs = [key for key, needed in {"throughput": True, "wip": wip, "levels": levels}.items() if needed]
        self._needs += goal.domain.columns.services
        self._results: dict[bytes, Performance] = {}

    def metrics(self, designs: Floats) -> Metrics:
        from joblib import Parallel, delayed

        lines = [self.domain.line_with(design) for design in designs]
        jobs = self.n_jobs if len(lines) > 1 else 1
        answers = Parallel(n_jobs=jobs, prefer="threads")(delayed(_call)(self.function, line) for line in lines)
        results = [self._read(line, answer) for line, answer in zip(lines, answers)]
        self._results.update(zip((design.tobytes() for design in designs), results))
        return Metrics.stack(*map(self.domain.metrics, designs, results))

    def performances(self, designs: Floats) -> list[Performance | None]:
        """Only of designs that have been evaluated, since every call counts against the user's budget."""
        results = (self._results.get(design.tobytes()) for design in designs)
        return [result if result and math.isfinite(result.throughput) else None for result in results]

    def performance(self, line: Line) -> Performance:
        return self._read(line, _call(self.function, line))

    def _read(self, line: Line, answer: Any) -> Performance:
        if isinstance(answer, Performance):
            return answer
        if isinstance(answer, Real):
            answer = {"throughput": answer}
        elif not isinstance(answer, Mapping):
            keys = ("throughput", "wip", "lead_time", "levels", "converged", *self._needs)
            answer = {key: getattr(answer, key, None) for key in keys}
        given = {key: value for key, value in answer.items() if value is not None}
        if missing := [key for key in self._needs if key not in given]:
            problem = f"the evaluation function gave no {' or '.join(missing)}, which this problem needs"
            remedy = f"return a Performance, or a dict with {', '.join(self._needs)}"
            raise InputError(Fault(problem, remedy, code="missing", key="evaluation"))
        throughput, wip = float(given["throughput"]), float(given.get("wip", math.nan))
        levels = tuple(map(float, given.get("levels", ())))
        if "levels" in given and len(levels) != len(line.buffers):
            problem = f"the evaluation function gave {len(levels)} levels"
            raise InputError(Fault(problem, "give one for each buffer", key="evaluation", value=levels))
        unknown: dict[str, Any] = dict.fromkeys(("flows", "working", "down", "starved", "blocked", "notes"), ())
        unknown |= {name: float(given[name]) for name in self.domain.columns.services}
        return Performance(
            throughput=throughput,
            wip=wip,
            lead_time=float(given.get("lead_time", wip / throughput if throughput else math.inf)),
            yield_fraction=math.nan,
            levels=levels,
            bottleneck=min(line.machines, key=lambda machine: machine.isolated_rate).name,
            method="custom",
            converged=bool(given.get("converged", True)),
            half_width=None,
            capacities=line.capacities or (),
            line=line,
            **unknown,
        )


def _call(function: Callable[[Line], Any], line: Line) -> Any:
    try:
        return function(line)
    except DeadlockError:
        return dict.fromkeys(("throughput", "wip", *SERVICES), math.nan) | {"levels": [math.nan] * len(line.buffers)}
