"""What makes two sweeps the same one, in every release.

A checkpoint keeps only digests, so the text behind them must never change. It is spelled here as release 0.1.0 did,
whatever a line file looks like today. A later key appears only where it is given.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

from evaluator import Failure, Line, Machine
from evaluator.line import keys_of
from optimizer import Problem
from studies.sweeps.checkpoint import Maker
from studies.sweeps.plan import Plan
from studies.sweeps.points import Points


def identity(plan: Plan, points: Points, samples: int | None) -> dict[str, str]:
    """Digests of all that was asked for, by the words in which a difference is reported."""
    problem = plan.line.problem if plan.search is None else Problem.from_dict(plan.line.problem)
    parts = {
        "problem": (_spelled(problem) or None, plan.search, plan.verify),
        "line": _line(plan.line),
        "ranges": (plan.varied, points.axes, points.factors, samples),
        "method": plan.method,
        "seed": plan.seed,
    }
    texts = {key: json.dumps(part, default=repr, sort_keys=True) for key, part in parts.items()}
    return {key: hashlib.sha256(text.encode()).hexdigest()[:24] for key, text in texts.items()}


def _line(line: Line) -> dict[str, Any]:
    table = _spelled(line) | {"format": 1, "model": line.model}
    table.pop("problem", None)
    if line.model != "exponential":
        table.pop("blocking", None)
    return table | {"machines": [_machine(machine) for machine in line.machines], "buffers": _spelled(line.buffers)}


def _machine(machine: Machine) -> dict[str, Any]:
    table = _spelled(machine) | {"name": machine.name, "cycle_time": machine.cycle_time}
    if len(machine.failures) == 1:
        table |= table.pop("failures")[0]
    return table


def _spelled(value: Any) -> Any:
    """Plain values, with the keys that differ from their defaults."""
    if isinstance(value, Failure):
        return (
            {"p": 1 / value.mtbf, "r": 1 / value.mttr} if value.as_rates else {"mtbf": value.mtbf, "mttr": value.mttr}
        )
    if is_dataclass(value):
        keys = keys_of(type(value)).values()
        value = {key.name: given for key in keys if (given := getattr(value, key.attribute)) != key.default}
    if isinstance(value, Mapping):
        return {name: _spelled(each) for name, each in value.items()}
    return [_spelled(each) for each in value] if isinstance(value, tuple) else value


def first_release(plan: Plan) -> Maker:
    """The columns that release 0.1.0 gave this sweep. Later ones write theirs into the checkpoint."""
    line, optimized = plan.line, plan.search is not None
    checked = optimized and plan.verify
    figures = {
        "throughput": True,
        "throughput_per_hour": line.time_unit is not None,
        "verified_throughput": checked,
        "half_width": checked or plan.method in ("auto", "simulation"),
        "wip": True,
        "lead_time": True,
        "space": True,
        "yield_fraction": any(machine.scrap for machine in line.machines),
        "profit": optimized and line.problem.get("objective") == "profit",
        "population": optimized and line.population is not None,
        **{f"{buffer.name}.capacity": optimized for buffer in line.buffers},
        **{f"{buffer.name}.level": True for buffer in line.buffers},
    }
    numbers = (*plan.varied, *(name for name, present in figures.items() if present and name not in plan.varied))
    status = ("status",) if optimized else ()
    return Maker("0.1.0", numbers, ("bottleneck", "method", "converged", *status, "notes", "error"))
