"""What to improve first: the throughput that a small change to one station or one buffer gains."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from evaluator.evaluation import evaluate, evaluate_many
from evaluator.line.description import Line
from evaluator.line.designs import own_design
from evaluator.line.limits import MAX_CAPACITY
from evaluator.line.machine import Machine

Kind = Literal["cycle_time", "mttr", "mtbf", "capacity"]
_CUT = 0.1


class Improvement(NamedTuple):
    """One `change`, in words, to the station or buffer named `place`, and its `gain` in parts per time unit."""

    place: str
    kind: Kind
    change: str
    gain: float
    converged: bool = True


def improvements(line: Line, method: str = "auto") -> tuple[Improvement, ...]:
    """Each station with a 10% shorter cycle, 10% shorter repairs and 10% fewer failures, and each buffer with one more
    place, ranked by gain. A change that the model does not allow is left out. Each costs one evaluation."""
    today = evaluate(line, method)
    found = []
    for i, machine in enumerate(line.machines):
        for kind, change, better in _better_machines(line, machine):
            changed = replace(line, machines=(*line.machines[:i], better, *line.machines[i + 1 :]))
            result = evaluate(changed, today.method)
            found.append(
                Improvement(machine.name, kind, change, result.throughput - today.throughput, result.converged)
            )
    steps = line.level_steps
    designs = np.minimum(own_design(line) + np.diag(steps), MAX_CAPACITY)[: len(steps)]
    larger = evaluate_many(line, designs, today.method)
    for buffer, step, throughput, converged in zip(line.buffers, steps, larger.throughput, larger.converged):
        change = "one more place" if step == 1 else f"{step} more places"
        found.append(
            Improvement(buffer.name, "capacity", change, float(throughput) - today.throughput, bool(converged))
        )
    return tuple(sorted((step for step in found if not math.isnan(step.gain)), key=lambda step: -step.gain))


def _better_machines(line: Line, machine: Machine) -> Iterator[tuple[Kind, str, Machine]]:
    synchronous, keep, modes = line.model == "synchronous", 1 - _CUT, machine.failures
    if not synchronous:
        yield "cycle_time", f"{_CUT:.0%} shorter cycle", replace(machine, cycle_time=machine.cycle_time * keep)
    if not modes:
        return
    if not synchronous or all(mode.mttr * keep >= machine.cycle_time for mode in modes):
        quicker = tuple(replace(mode, mttr=mode.mttr * keep) for mode in modes)
        yield "mttr", f"{_CUT:.0%} shorter repairs", replace(machine, failures=quicker)
    rarer = tuple(replace(mode, mtbf=mode.mtbf / keep) for mode in modes)
    yield "mtbf", f"{_CUT:.0%} fewer failures", replace(machine, failures=rarer)
