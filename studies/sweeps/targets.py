"""Which number of a line or its problem a name such as "Mill.mttr" stands for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from evaluator import Faults, InputError, Line
from studies.files.units import SECONDS

_UNIT = re.compile(r"(/?)(s|min|h)\s*(?=[:,]|$)")
_EVERY = ("all", "*", "")
REPAIR_FIELDS = ("mttr", "r")
FAILURE_FIELDS = ("mtbf", "p", "availability")
_MODE_FIELDS = REPAIR_FIELDS + FAILURE_FIELDS
_BUFFER_LIMITS = ("min", "max", "step", "footprint", "holding_cost", "fixed_cost", "max_level")

Part = Literal["problem", "line", "machines", "buffers"]
# A field that two parts have belongs, where no part is named, to the first.
_FIELDS: dict[Part, tuple[str, ...]] = {
    "problem": (
        *("max_space", "max_wip", "min_throughput", "max_lead_time", "max_buffers"),
        *("min_population", "max_population", "revenue", "space_cost", "holding_cost"),
    ),
    "line": ("population",),
    "machines": ("cycle_time", "rate", *_MODE_FIELDS, "batch", "count", "repair_cv", "cycle_cv"),
    "buffers": ("capacity", "share", "priority", *_BUFFER_LIMITS),
}
_WHOLE = (
    "population",
    "batch",
    "count",
    "priority",
    "min",
    "max",
    "step",
    "max_buffers",
    "min_population",
    "max_population",
)
TIME_FIELDS = ("cycle_time", "mtbf", "mttr", "max_lead_time")
_RATES = ("rate", "min_throughput", "space_cost", "holding_cost", "fixed_cost")
_SAME_NUMBER = {"rate": "cycle_time", "r": "mttr", "p": "mtbf", "availability": "mtbf"}


@dataclass(frozen=True)
class Target:
    """One field of the machines or buffers at `positions`, or of the line or the problem itself."""

    part: Part
    field: str
    positions: tuple[int, ...] = (0,)
    #: One failure mode, counted from 0; None for all of a machine's modes together.
    mode: int | None = None
    #: Whose limit it is, if the field is `max_group_space`.
    group: str | None = None

    @property
    def needs_optimizing(self) -> bool:
        return self.part == "problem" or self.field in _BUFFER_LIMITS

    def is_whole(self, line: Line) -> bool:
        return self.field in _WHOLE or (self.field in ("capacity", "max_space") and line.model != "continuous")

    def in_line_units(self, values: Any, line: Line) -> tuple[Any, float]:
        """Text such as "5min:9min:2min" or "50/h,55/h" without its unit, and the factor to the line's time unit."""
        if not isinstance(values, str) or not (units := _UNIT.findall(values)):
            return values, 1.0
        per, unit = units[0]
        if self.field not in (_RATES if per else TIME_FIELDS):
            raise InputError(f"{self.field} is not measured in {'1/' * len(per)}{unit}; give plain numbers.")
        if line.seconds_per_unit is None:
            raise InputError(f"the values are in {per}{unit}, but the line has no time_unit; give plain numbers.")
        if units != [units[0]] * len(re.split("[:,]", values)):
            raise InputError(f"the units in {values[:40]!r} differ; write the same one after every number.")
        seconds = (SECONDS[unit], line.seconds_per_unit)
        return _UNIT.sub("", values), seconds[1] / seconds[0] if per else seconds[0] / seconds[1]


def read_targets(line: Line, names: Sequence[str]) -> list[Target]:
    """What each name varies. Where one names all machines or buffers and another a single one, the second holds."""
    found: dict[str, tuple[Target, bool]] = {}
    with Faults() as faults:
        for name in names:
            with faults.at(f"vary {name}"):
                found[name] = _read_target(line, str(name))
    owners: dict[Target, str] = {}
    targets: dict[str, Target] = {}
    for name, (target, every) in sorted(found.items(), key=lambda item: item[1][1]):
        field = _SAME_NUMBER.get(target.field, target.field)
        claims = {i: owners.setdefault(replace(target, field=field, positions=(i,)), name) for i in target.positions}
        if rival := next((owner for owner in claims.values() if owner != name and found[owner][1] == every), None):
            raise InputError(f"vary {rival} and {name} set the same number; keep one of them.")
        targets[name] = replace(target, positions=tuple(i for i, owner in claims.items() if owner == name))
    _check_failures(line, targets)
    return [targets[name] for name in names]


def _read_target(line: Line, name: str) -> tuple[Target, bool]:
    """The target, and whether it was named as all of its kind."""
    owner, _, field = name.strip().rpartition(".")
    if owner.removeprefix("problem.") == "max_group_space":
        return Target("problem", "max_group_space", group=field), False
    items = {"machines": [m.name for m in line.machines], "buffers": [b.name for b in line.buffers]}
    for kind, example in (("machines", "mttr"), ("buffers", "capacity")):
        if name in items[kind] and not any(name in fields for fields in _FIELDS.values()):
            raise InputError(f"say which of its numbers, as in {name}.{example}.")
    mode = None
    if owner not in items["machines"] and (match := re.fullmatch(r"(.+)\.mode(\d{1,3})", owner)):
        owner, mode = match[1], int(match[2]) - 1
    parts = [part for part in _FIELDS if owner == part or owner in items.get(part, ())]
    if owner in _EVERY:
        parts = [part for part in _FIELDS if part in items or not owner]
    with Faults() as faults:
        if not parts:
            faults.choice("machine or buffer", owner, [*items["machines"], *items["buffers"], "all"])
        else:
            known = _MODE_FIELDS if mode is not None else [key for part in parts for key in _FIELDS[part]]
            faults.choice("number", field, known)
    part = next((part for part in parts if field in _FIELDS[part]), None)
    if part is None:
        raise InputError(f"{owner} has no failure modes; name a machine.")
    if part == "line" and line.population is None:
        raise InputError("the line is not a closed loop; give it a population in its file first.")
    if part not in items:
        return Target(part, field), False
    every = owner not in items[part]
    positions = range(len(items[part])) if every else [items[part].index(owner)]
    if not positions:
        raise InputError("a line of one machine has no buffers; vary a number of the machine.")
    if field == "share" and (every or sum(link[0] == line.links[positions[0]][0] for link in line.links) < 2):
        raise InputError("a share belongs to one branch of a split; name the buffer of such a branch.")
    if mode is not None and not all(0 <= mode < len(line.machines[i].failures) for i in positions):
        least = min(len(line.machines[i].failures) for i in positions)
        raise InputError(f"there is no failure mode {mode + 1}; modes count from 1, and {owner} has {least}.")
    return Target(part, field, tuple(positions), mode), every


def _check_failures(line: Line, targets: dict[str, Target]) -> None:
    """A machine that never fails needs both halves of a failure mode; one half alone must change some machine."""
    for name, target in targets.items():
        if target.field in _MODE_FIELDS and target.positions:
            other = FAILURE_FIELDS if target.field in REPAIR_FIELDS else REPAIR_FIELDS
            completed = {i for t in targets.values() if t.field in other for i in t.positions}
            if not any(line.machines[i].failures or i in completed for i in target.positions):
                machine = line.machines[target.positions[0]].name
                raise InputError(f"vary {name}: {machine} never fails; vary its {other[0]} too, or give it failures.")
