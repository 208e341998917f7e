"""Which number of a line or its problem a name such as "Mill.mttr" stands for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal

from evaluator.line.buffer import BUFFER_KEYS
from evaluator.line.entries import PlannedStop, Product
from evaluator.line.errors import Faults, InputError
from evaluator.line.failures import FAILURE_KEYS
from evaluator.line.keys import Key, keys_of
from evaluator.line.machine import MACHINE_KEYS
from evaluator.line.structure import LINE_KEYS, Structure
from evaluator.line.units import PERIODS, TIME_UNITS, in_line_units

_UNIT = re.compile(rf"(/[\d.]*)?({'|'.join((*TIME_UNITS, *PERIODS))})\s*(?=[:,]|$)")
_TIMES = re.compile(r"(?<=[\d.])\s*[x×]\s*(?=[:,]|$)")
_EVERY = ("all", "*", "")
REPAIR_FIELDS = tuple(name for name, key in FAILURE_KEYS.items() if "mttr" in (name, key.spells))
FAILURE_FIELDS = tuple(name for name in FAILURE_KEYS if name not in REPAIR_FIELDS)

Part = Literal["problem", "line", "machines", "buffers", "products", "customers", "suppliers"]
Numbers = Mapping[Part, Mapping[str, Key]]


@dataclass(frozen=True)
class Target:
    """One field of the machines, buffers or products at `positions`, or of the line or the problem itself."""

    part: Part
    key: Key
    positions: tuple[int, ...] = (0,)
    #: One failure mode, counted from 0; None for all of a machine's modes together.
    mode: int | None = None
    #: The way to a number within the key's own table or list, such as a group's name, or a position and "every".
    path: tuple[str | int, ...] = ()
    #: Whether its values are factors, by which today's number at each position is multiplied.
    scales: bool = False

    @property
    def field(self) -> str:
        return self.key.name

    @property
    def needs_optimizing(self) -> bool:
        return self.part == "problem" or self.key.for_search

    def overlaps(self, other: "Target") -> bool:
        """Whether the two set the same number, or one a part of what the other sets."""
        return (
            (self.part, self.key.spells or self.field) == (other.part, other.key.spells or other.field)
            and not set(self.positions).isdisjoint(other.positions)
            and (self.mode == other.mode or None in (self.mode, other.mode))
            and all(mine == theirs for mine, theirs in zip(self.path, other.path))
        )

    def is_whole(self, line: Structure) -> bool:
        if self.scales:
            return False
        return self.key.kind == "whole" or (self.key.kind == "size" and line.model != "continuous")

    def with_factors(self, values: Any) -> tuple["Target", Any]:
        """For text such as "0.5x,1x,2x": the target that scales, and the text without each x. Else both as they are."""
        if not isinstance(values, str) or not (marks := _TIMES.findall(values)):
            return self, values
        if len(marks) != len(re.split("[:,]", values)):
            raise InputError(f"{values[:40]!r} mixes factors and values; write x after every number, or after none.")
        return replace(self, scales=True), _TIMES.sub("", values)

    def in_line_units(self, values: Any, line: Structure) -> tuple[Any, float]:
        """Text such as "5min:9min:2min" or "700/day,800/day" without its unit, and the factor to the line's unit."""
        if not isinstance(values, str) or not (units := _UNIT.findall(values)):
            return values, 1.0
        per, unit = units[0]
        if self.scales:
            raise InputError(f"the factors are in {per}{unit}, but a factor has no unit; give plain numbers.")
        if self.key.unit not in (("rate", "cost") if per else ("time",)) or self.field in ("p", "r"):
            raise InputError(f"{self.field} is not measured in {per and '1'}{per}{unit}; give plain numbers.")
        if line.seconds_per_unit is None:
            raise InputError(f"the values are in {per}{unit}, but the line has no time_unit; give plain numbers.")
        if units != [units[0]] * len(re.split("[:,]", values)):
            raise InputError(f"the units in {values[:40]!r} differ; write the same one after every number.")
        with Faults() as faults:
            return _UNIT.sub("", values), in_line_units(faults, "the unit", f"1{per}{unit}", line, rate=bool(per))


def read_targets(
    line: Structure, names: Sequence[str], problem_keys: Mapping[str, Key] | None = None, verb: str = "vary"
) -> list[Target]:
    """What each name varies. Where one names all machines or buffers and another a single one, the second holds.

    The problem's numbers have names only if `problem_keys` declares them. `verb` is what the user does to the numbers.
    """
    # A key that two parts have belongs, where no part is named, to the first.
    parts: Numbers = {
        "problem": problem_keys or {},
        "line": LINE_KEYS,
        "machines": MACHINE_KEYS,
        "buffers": BUFFER_KEYS,
    }
    found: dict[str, tuple[Target, bool]] = {}
    with Faults() as faults:
        for name in names:
            with faults.at(f"{verb} {name}"):
                found[name] = _read_target(line, str(name), parts)
    owners: dict[Target, str] = {}
    targets: dict[str, Target] = {}
    for name, (target, every) in sorted(found.items(), key=lambda item: item[1][1]):
        key = MACHINE_KEYS[target.key.spells] if target.key.spells else target.key
        claims = {i: owners.setdefault(replace(target, key=key, positions=(i,)), name) for i in target.positions}
        if rival := next((owner for owner in claims.values() if owner != name and found[owner][1] == every), None):
            raise InputError(f"{verb} {rival} and {name} set the same number; keep one of them.")
        targets[name] = replace(target, positions=tuple(i for i, owner in claims.items() if owner == name))
    _check_failures(line, targets, verb)
    return [targets[name] for name in names]


def _read_target(line: Structure, name: str, keys: Numbers) -> tuple[Target, bool]:
    """The target, and whether it was named as all of its kind."""
    owner, _, field = name.strip().rpartition(".")
    if owner.removeprefix("problem.") == "max_group_space" and keys["problem"]:
        return Target("problem", keys["problem"]["max_group_space"], path=(field,)), False
    nested = _nested_numbers(line) if line.plant_keys else {}
    if name.strip() in nested:
        return nested[name.strip()], False
    if field == "lot" and owner in (*_EVERY, "products"):
        if not line.products:
            raise InputError("the line has no products, and so no lots; list its products first.")
        return Target("products", keys_of(Product)["lot"], tuple(range(len(line.products)))), True
    numbers = {part: {name: key for name, key in own.items() if key.can_vary} for part, own in keys.items()}
    items = {"machines": [m.name for m in line.machines], "buffers": [b.name for b in line.buffers]}
    for kind, example in (("machines", "mttr"), ("buffers", "capacity")):
        if name in items[kind] and not any(name in fields for fields in numbers.values()):
            raise InputError(f"say which of its numbers, as in {name}.{example}.")
    mode = None
    if owner not in items["machines"] and (match := re.fullmatch(r"(.+)\.mode(\d{1,3})", owner)):
        owner, mode = match[1], int(match[2]) - 1
    parts = [part for part in numbers if owner == part or owner in items.get(part, ())]
    if owner in _EVERY:
        parts = [part for part in numbers if part in items or not owner]
        # Both have a priority, and "machines.priority" names the machines'.
        parts = [part for part in parts if (part, field) != ("machines", "priority")]
    with Faults() as faults:
        if not parts and nested and ("." in owner or owner in ("crews", *line.caller_rates) or field == "lot"):
            faults.choice("number", name, nested)
        elif not parts:
            faults.choice("machine or buffer", owner, [*items["machines"], *items["buffers"], "all"])
        else:
            known = FAILURE_KEYS if mode is not None else [key for part in parts for key in numbers[part]]
            faults.choice("number", field, known)
    part = next((part for part in parts if field in numbers[part]), None)
    if part is None:
        raise InputError(f"{owner} has no failure modes; name a machine.")
    if part == "line" and line.population is None:
        raise InputError("the line is not a closed loop; give it a population in its file first.")
    if part not in items:
        return Target(part, numbers[part][field]), False
    every = owner not in items[part]
    positions = list(range(len(items[part]))) if every else [items[part].index(owner)]
    if not positions:
        raise InputError("a line of one machine has no buffers; vary a number of the machine.")
    if field in ("pallets", "min_pallets", "max_pallets"):
        positions = [b for b in positions if b in line.tracks]
        if not positions:
            raise InputError("only a return track has pallets; name a buffer that has pallets in the line's file.")
    if field == "share" and (every or (line.buffers[positions[0]].share or 1) == 1):
        raise InputError("a share belongs to one branch of a split; name the buffer of such a branch.")
    if mode is not None and not all(0 <= mode < len(line.machines[i].failures) for i in positions):
        least = min(len(line.machines[i].failures) for i in positions)
        raise InputError(f"there is no failure mode {mode + 1}; modes count from 1, and {owner} has {least}.")
    return Target(part, numbers[part][field], tuple(positions), mode), every


@lru_cache(maxsize=4)
def _nested_numbers(line: Structure) -> dict[str, Target]:
    """The numbers that stand within a key's own table or list, by name."""
    found = {}
    for crew in line.crews:
        found[f"crews.{crew}"] = Target("line", replace(LINE_KEYS["crews"], kind="whole"), path=(crew,))
    for n, product in enumerate(line.products):
        lot = Target("products", keys_of(Product)["lot"], (n,))
        found[f"{product.name}.lot"] = found[f"products.{product.name}.lot"] = lot
    for part in ("customers", "suppliers"):
        for n, caller in enumerate(getattr(line, part)):
            numbers = (key for key in keys_of(type(caller)).values() if key.is_number)
            found |= {f"{caller.name}.{key.name}": Target(part, key, (n,)) for key in numbers}
    for i, machine in enumerate(line.machines):
        for product in line.products:
            by_product = Target("machines", MACHINE_KEYS["cycle_times"], (i,), path=(product.name,))
            found[f"{machine.name}.cycle_times.{product.name}"] = by_product
        if isinstance(machine.changeover, Mapping):
            for old, new in ((old, new) for old, row in machine.changeover.items() for new in row):
                between = Target("machines", MACHINE_KEYS["changeover"], (i,), path=(old, new))
                found[f"{machine.name}.changeover.{old}.{new}"] = between
        for n in range(len(machine.planned_stops)):
            for name, key in keys_of(PlannedStop).items():
                of_stop = Target("machines", replace(key, name="planned_stops"), (i,), path=(n, name))
                found[f"{machine.name}.stop{n + 1}.{name}"] = of_stop
    return found


def _check_failures(line: Structure, targets: dict[str, Target], verb: str) -> None:
    """A machine that never fails needs both halves of a failure mode; one half alone must change some machine."""
    for name, target in targets.items():
        if target.field in FAILURE_KEYS and target.positions:
            other = FAILURE_FIELDS if target.field in REPAIR_FIELDS else REPAIR_FIELDS
            completed = {i for t in targets.values() if t.field in other for i in t.positions}
            if not any(line.machines[i].failures or i in completed for i in target.positions):
                machine = line.machines[target.positions[0]].name
                raise InputError(
                    f"{verb} {name}: {machine} never fails; {verb} its {other[0]} too, or give it failures."
                )
