"""A line with some of its numbers set to other values."""

import copy
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from evaluator.line.errors import Entry, Fault, Faults, InputError
from evaluator.line.failures import FAILURE_KEYS
from evaluator.line.keys import as_table
from evaluator.line.machine import Machine
from evaluator.line.measured import is_measured, without_measurements
from evaluator.line.scaling import settings_of
from evaluator.line.structure import Structure
from evaluator.line.targets import REPAIR_FIELDS, Target

_LISTS = ("machines", "buffers", "products", "customers", "suppliers")
Table = dict[str, Any]
AnyLine = TypeVar("AnyLine", bound=Structure)


def changed(line: AnyLine, targets: Sequence[Target], values: Sequence[float], *, pinned: bool = False) -> AnyLine:
    """With `pinned`, a varied capacity, population or number of pallets is also taken out of an optimiser's hands."""
    # Only what changes becomes a table and is checked again, which matters on a long line.
    parts: dict[str, list[Any]] = {part: list(getattr(line, part)) for part in _LISTS}
    settings: Table = {"problem": dict(line.problem)}
    failures: dict[int, list[tuple[Target, float]]] = defaultdict(list)
    shares: dict[int, float] = {}
    for target, number in (pair for given in zip(targets, values) for pair in settings_of(line, *given)):
        value = int(number) if float(number).is_integer() and abs(number) < 1e15 else number
        if target.part not in parts:
            _set_on_line(line, settings, target, value, pinned)
            continue
        for i in target.positions:
            table = _table(parts[target.part], i)
            if target.field in FAILURE_KEYS:
                failures[i].append((target, value))
                continue
            _put(table, (target.field, *target.path), value)
            if target.field == "rate":
                del table["cycle_time"]
            elif target.field == "share":
                shares[i] = value
            elif target.field == "capacity" and pinned:
                table.update(min=value, max=value, step=None, sizes=None)
            elif target.field == "pallets" and pinned:
                table.update(min_pallets=None, max_pallets=None)
    with Faults() as faults:
        for i, given in failures.items():
            with faults.at(Entry("machine", line.machines[i].name)):
                _set_failures(parts["machines"][i], line.machines[i], given, line.model)
    _rescale_other_branches(line, parts["buffers"], shares)
    settings |= parts
    return rebuilt(line, **settings)


def rebuilt(line: AnyLine, **changes: Any) -> AnyLine:
    """Like `replace`, but upgrades and decisions are not checked again.

    That is slow, and some of them need not fit every design that is tried. Measured figures are those of today's line,
    so a line that differs in more than its problem loses them.
    """
    options = {name: changes.pop(name, getattr(line, name)) for name in ("upgrades", "decisions")}
    other = replace(line, upgrades=(), decisions=(), **changes)
    if is_measured(line) and any(getattr(other, name) != getattr(line, name) for name in changes.keys() - {"problem"}):
        other = without_measurements(other)
    other.__dict__.update(options)
    return other


def without_options(line: AnyLine) -> AnyLine:
    """The line as it is today, without the upgrades and decisions that an optimiser may choose from."""
    return replace(line, upgrades=(), decisions=()) if line.upgrades or line.decisions else line


def _table(items: list[Any], i: int) -> Table:
    if not isinstance(items[i], dict):
        items[i] = items[i].to_dict()
    return items[i]


def _put(table: Any, path: tuple[str | int, ...], value: float) -> None:
    """Set a number within nested tables and lists. Each on the way is copied, since the line may share it."""
    if len(path) == 1:
        table[path[0]] = value
        return
    table[path[0]] = copy.copy(table.get(path[0], {}) if isinstance(table, dict) else table[path[0]])
    _put(table[path[0]], path[1:], value)


def _set_on_line(line: Structure, settings: Table, target: Target, value: float, pinned: bool) -> None:
    if target.part == "problem":
        _put(settings["problem"], (target.field, *target.path), value)
        return
    settings.setdefault(target.field, as_table(line)[target.field])
    _put(settings, (target.field, *target.path), value)
    if target.field == "population" and pinned:
        settings["problem"].update(min_population=None, max_population=None)


def _set_failures(table: Table, machine: Machine, settings: list[tuple[Target, float]], model: str) -> None:
    """Repair times change first, so that an availability holds with the new ones."""
    # In the synchronous model p and r are chances per cycle, not rates per time unit.
    tick = 1.0
    if model == "synchronous":
        with Faults() as faults:
            key = "rate" if "rate" in table else "cycle_time"
            tick = faults.number(key, table[key]) ** (-1 if key == "rate" else 1)
    modes = [
        {"mtbf": mode.mtbf * (tick if mode.as_rates else 1), "mttr": mode.mttr * (tick if mode.as_rates else 1)}
        for mode in machine.failures
    ]
    if not modes and len({target.field in REPAIR_FIELDS for target, _ in settings}) == 2:
        modes = [{"mtbf": 1.0, "mttr": 1.0}]
    for target, value in sorted(settings, key=lambda s: (s[0].field not in REPAIR_FIELDS, s[0].mode is not None)):
        chosen = modes if target.mode is None else [modes[target.mode]]
        if chosen := [mode for mode in chosen if mode["mtbf"] < math.inf]:
            _scale_modes(chosen, target.field, value, tick)
    for key in FAILURE_KEYS:
        table.pop(key, None)
    table["failures"] = [mode for mode in modes if mode["mtbf"] < math.inf]


def _scale_modes(modes: list[Table], field: str, value: float, tick: float) -> None:
    """Scale the modes alike, so that together they have this value."""
    mtbf = 1 / sum(1 / mode["mtbf"] for mode in modes)
    mttr = mtbf * sum(mode["mttr"] / mode["mtbf"] for mode in modes)
    with Faults() as faults:
        FAILURE_KEYS[field].checked(faults, value)
    if field == "availability":
        value = mttr * value / (1 - value) if value < 1 else math.inf
    elif field in ("p", "r"):
        value = tick / value if value else math.inf
    key, today = ("mttr", mttr) if field in REPAIR_FIELDS else ("mtbf", mtbf)
    for mode in modes:
        mode[key] = value if len(modes) == 1 else mode[key] * value / today


def _rescale_other_branches(line: Structure, buffers: list[Any], shares: dict[int, float]) -> None:
    """The branches of a split that are not varied divide the rest in today's proportions."""
    for source in sorted({line.links[b][0] for b in shares}):
        branches = line.outputs[source]
        others = [_table(buffers, b) for b in branches if b not in shares]
        taken, today = sum(shares.get(b, 0) for b in branches), sum(buffer["share"] for buffer in others)
        if others and taken >= 1:
            raise InputError(
                Fault(
                    f"the varied shares after {line.machines[source].name} come to {taken:g}, which leaves "
                    f"nothing for {others[0]['name']}",
                    "keep them below 1",
                )
            )
        for buffer in others:
            buffer["share"] *= (1 - taken) / today
