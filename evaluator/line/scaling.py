"""Today's value of a named number, and the values that a factor of it stands for."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from evaluator.line.errors import InputError, shown
from evaluator.line.failures import FAILURE_KEYS
from evaluator.line.machine import MACHINE_KEYS, Machine
from evaluator.line.structure import Structure
from evaluator.line.targets import Target

Setting = tuple[Target, float]


def settings_of(line: Structure, target: Target, value: float) -> list[Setting]:
    """The numbers to set, with their new values. A target that scales gives one for each number that it covers.

    Whole numbers are rounded, and never fall below the least that their key allows.
    """
    if not target.scales:
        return [(target, value)]
    settings = []
    for single, today in values_today(line, target):
        scaled = today * value
        if single.is_whole(line):
            scaled = max(math.floor(scaled + 0.5), single.key.least or 0)
        settings.append((single, scaled))
        if single.part == "machines" and single.field in ("cycle_time", "rate") and value:
            settings += _product_times(line, single.positions[0], value if single.field == "cycle_time" else 1 / value)
    if target.positions and not settings:
        raise InputError(f"{target.field} is not given, so a factor has nothing to multiply; give values instead.")
    return settings


def values_today(line: Structure, target: Target) -> Iterator[Setting]:
    """Each single number that the target covers and the line gives, with its value."""
    for position in target.positions:
        single = replace(target, positions=(position,), scales=False)
        yield from _numbers_in(_value(line, single), single)


def _product_times(line: Structure, machine: int, factor: float) -> list[Setting]:
    """A machine that runs faster does so for every product."""
    times = Target("machines", MACHINE_KEYS["cycle_times"], (machine,))
    return [(single, today * factor) for single, today in values_today(line, times)]


def _numbers_in(value: Any, target: Target) -> Iterator[Setting]:
    """A table, such as the changeovers by product, counts as all its numbers."""
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _numbers_in(inner, replace(target, path=(*target.path, name)))
    elif isinstance(value, str):
        raise InputError(f"{target.field} is {shown(value)}, which a factor cannot multiply; give values instead.")
    elif value is not None:
        yield target, value


def _value(line: Structure, target: Target) -> Any:
    if target.part == "problem":
        value = line.problem.get(target.field)
    else:
        item: Any = line if target.part == "line" else getattr(line, target.part)[target.positions[0]]
        if target.field in FAILURE_KEYS:
            return _failure_figure(line, item, target)
        if target.field == "rate":
            return 1 / item.cycle_time
        if target.field == "cycle_times" and target.path:
            return item.cycle_times.get(target.path[0], item.cycle_time)
        value = getattr(item, target.field if target.path else target.key.attribute)
    for step in target.path:
        if isinstance(value, Mapping):
            value = value.get(step)
        elif value is not None:
            value = value[step] if isinstance(step, int) else getattr(value, step)
    return value


def _failure_figure(line: Structure, machine: Machine, target: Target) -> float | None:
    if target.mode is not None:
        machine = replace(machine, failures=(machine.failures[target.mode],))
    mtbf, mttr = machine.mtbf, machine.mttr
    if mtbf is None or mttr is None:
        return None
    # In the synchronous model p and r are chances per cycle, not rates per time unit.
    tick = machine.cycle_time if line.model == "synchronous" else 1
    figures = {"mtbf": mtbf, "mttr": mttr, "p": tick / mtbf, "r": tick / mttr, "availability": machine.availability}
    return figures[target.field]
