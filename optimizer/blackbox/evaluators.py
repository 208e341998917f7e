"""The three kinds of evaluator behind the black box: a named method, simulation, and a user's own function."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, Protocol

import numpy as np

from evaluator import (
    METHODS,
    DeadlockError,
    Faults,
    Floats,
    InputError,
    Ints,
    Line,
    Performance,
    Performances,
    choose_method,
    evaluate_many,
    simulation_seconds,
)
from optimizer.blackbox.simulated import Simulated
from optimizer.problem.choices import Choices
from optimizer.problem.goal import LEAD_TIME, WIP, Goal, evaluated_figures, figure_count
from optimizer.problem.spreading import is_open_ended, reach, spread

Evaluation = str | Callable[[Line], Any]

# A hundredth of what a decomposition errs by.
_RESOLUTION = 3e-5
# A precision is eased by at most this factor for the sake of time.
_MOST_EASED = 4
# Where nothing bounds the buffers, the method must suit so many places in each, and many more in one.
_TYPICAL_PLACES, _MANY_PLACES = 20, 1000


class Evaluator(Protocol):
    name: str
    #: A rough cost of one design. It sizes a search's effort, and is not measured so that results repeat.
    seconds: float
    #: Whether throughput is known never to fall when a capacity grows.
    monotone: bool
    #: Gains below this share of the objective are not worth waiting for.
    resolution: float

    def figures(self, designs: Floats) -> Floats: ...

    def performances(self, designs: Floats) -> list[Performance | None]:
        """The full results of designs that have been evaluated; None for one that deadlocks."""


class Method:
    """One of the evaluator's methods, other than simulation."""

    def __init__(self, choices: Choices, name: str, n_jobs: int):
        self.choices, self.name, self.n_jobs = choices, name, n_jobs
        line = choices.line
        self.seconds = _seconds(line, name)
        # A decomposition can lose a little from one more place, and so can a loop or a merge in truth.
        self.monotone = name == "exact" and line.shape == "serial" and not line.plant_keys
        self.resolution = _RESOLUTION if name == "decomposition" else 0.0

    def figures(self, designs: Floats) -> Floats:
        figures = np.empty((len(designs), figure_count(self.choices)))
        for rows, results in self._by_line(designs):
            figures[rows] = evaluated_figures(self.choices, designs[rows], results)
        return figures

    def performances(self, designs: Floats) -> list[Performance | None]:
        found: list[Performance | None] = [None] * len(designs)
        for rows, results in self._by_line(designs):
            for i in np.flatnonzero(np.isfinite(results.throughput)).tolist():
                found[rows[i]] = replace(results[i], line=self.choices.line_with(designs[rows[i]]))
        return found

    def lines_of(self, designs: Floats) -> Iterator[tuple[Ints, Line]]:
        """A batch varies only capacities, so each choice of the other decisions is a line of its own."""
        choices = self.choices
        if len(choices) == choices.buffers:
            yield np.arange(len(designs)), choices.line
            return
        others = designs[:, choices.buffers :]
        for decisions in np.unique(others, axis=0):
            rows = np.flatnonzero((others == decisions).all(axis=1))
            yield rows, choices.line_with(designs[rows[0]])

    def _by_line(self, designs: Floats) -> Iterator[tuple[Ints, Performances]]:
        for rows, line in self.lines_of(designs):
            yield rows, evaluate_many(line, designs[rows, : self.choices.buffers], self.name, self.n_jobs)


class Function:
    """A user's function of a line. It returns the throughput, or a mapping or object with `Performance`'s names."""

    name, seconds, monotone, resolution = "custom", 5e-3, False, 0.0

    def __init__(self, goal: Goal, function: Callable[[Line], Any], n_jobs: int) -> None:
        self.choices, self.function, self.n_jobs = goal.choices, function, n_jobs
        needs = {"throughput": True, "wip": goal.uses[[WIP, LEAD_TIME]].any(), "levels": goal.minds_levels}
        self._needs = [key for key, needed in needs.items() if needed]
        self._results: dict[bytes, Performance] = {}

    def figures(self, designs: Floats) -> Floats:
        from joblib import Parallel, delayed

        lines = [self.choices.line_with(design) for design in designs]
        jobs = self.n_jobs if len(lines) > 1 else 1
        answers = Parallel(n_jobs=jobs, prefer="threads")(delayed(self._call)(line) for line in lines)
        results = [self._read(line, answer) for line, answer in zip(lines, answers)]
        self._results.update(zip(map(np.ndarray.tobytes, designs), results))
        return np.array([evaluated_figures(self.choices, *pair) for pair in zip(designs, results)])

    def performances(self, designs: Floats) -> list[Performance | None]:
        results = (self._results.get(design.tobytes()) for design in designs)
        return [result if result and math.isfinite(result.throughput) else None for result in results]

    def result(self, line: Line) -> Performance:
        return self._read(line, self._call(line))

    def _call(self, line: Line) -> Any:
        try:
            return self.function(line)
        except DeadlockError:
            return {"throughput": math.nan, "wip": math.nan, "levels": [math.nan] * len(line.buffers)}

    def _read(self, line: Line, answer: Any) -> Performance:
        if isinstance(answer, Performance):
            return answer
        if isinstance(answer, Real):
            answer = {"throughput": answer}
        elif not isinstance(answer, Mapping):
            answer = {
                key: getattr(answer, key, None) for key in ("throughput", "wip", "lead_time", "levels", "converged")
            }
        given = {key: value for key, value in answer.items() if value is not None}
        if missing := [key for key in self._needs if key not in given]:
            raise InputError(
                f"the evaluation function gave no {' or '.join(missing)}, which this problem needs; "
                f"return a Performance, or a dict with {', '.join(self._needs)}."
            )
        throughput, wip = float(given["throughput"]), float(given.get("wip", math.nan))
        levels = tuple(map(float, given.get("levels", ())))
        if "levels" in given and len(levels) != len(line.buffers):
            raise InputError(f"the evaluation function gave {len(levels)} levels; give one for each buffer.")
        unknown: dict[str, Any] = dict.fromkeys(("flows", "working", "down", "starved", "blocked", "notes"), ())
        return Performance(
            throughput=throughput,
            wip=wip,
            lead_time=float(given.get("lead_time", wip / throughput if throughput else math.inf)),
            yield_fraction=math.nan,
            levels=levels,
            bottleneck=min(line.machines, key=lambda machine: machine.isolated_rate).name,
            method=self.name,
            converged=bool(given.get("converged", True)),
            half_width=None,
            capacities=line.capacities or (),
            line=line,
            **unknown,
        )


def evaluator_for(goal: Goal, evaluation: Evaluation, seed: int, n_jobs: int) -> Evaluator:
    if callable(evaluation):
        return Function(goal, evaluation, n_jobs)
    with Faults() as faults:
        faults.choice("evaluation", evaluation, METHODS)
    name = automatic_method(goal) if evaluation == "auto" else evaluation
    return Simulated(goal.choices, seed, n_jobs) if name == "simulation" else Method(goal.choices, name, n_jobs)


def _seconds(line: Line, method: str) -> float:
    """What a search allows for one design, which sets its effort. It is generous for lines other than a chain: a
    longer search gains next to nothing there, since the check by simulation polishes the answer.
    """
    size = len(line.machines) / 10
    if method == "exact" or line.model == "exponential":
        return 1e-2 * size
    if line.shape != "serial":
        return 1.5e-3 * size
    return (6e-5 if method == "decomposition" else 5e-6) * max(size, size**1.7)


def affordable_precision(line: Line, wanted: float, seconds: float) -> float:
    """The `wanted` precision of a simulation, eased where one design would take over `seconds`."""
    return wanted * float(np.clip(math.sqrt(simulation_seconds(line, wanted) / seconds), 1, _MOST_EASED))


def automatic_method(goal: Goal) -> str:
    """One method for the whole search: it must suit a typical design, and the largest that will be tried."""
    choices = goal.choices
    typical = spread(goal)
    largest = 3 * typical
    if is_open_ended(goal):
        pallets = max((loop.today for loop in choices.loops), default=0)
        typical = spread(goal, space=choices.footprint @ (choices.low + _TYPICAL_PLACES + pallets))
        largest = 3 * typical + _MANY_PLACES
    if goal.minds_inventory:
        typical[choices.buffers :] = choices.low[choices.buffers :]
    if not choices.has_room(typical):
        return "simulation"
    designs = np.array([typical, np.maximum(np.minimum(reach(goal), largest), typical)])[:, : choices.buffers]
    return choose_method(choices.line_with(typical), designs)
