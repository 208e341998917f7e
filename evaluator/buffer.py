"""The storage between two machines, with what an optimiser may do to it."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from evaluator.errors import Faults
from evaluator.limits import MAX_CAPACITY

_FILE_KEYS = {"source": "from", "target": "to"}


@dataclass(frozen=True)
class Buffer:
    """A buffer. `source` and `target` are the line file's `from` and `to`; the other fields have the file's names.

    Routing: `share` is the fraction of the source's parts that come here, `priority` the order in which the target
    serves its buffers, 1 first. For the optimiser: the size lies within `min` and `max`, and is a multiple of `step` or
    one of `sizes`; a place takes `footprint` units of space; `holding_cost` replaces the problem's for parts here;
    `fixed_cost` is paid per time unit if the buffer exists; `max_level` limits its mean level; and `group` names the
    set of buffers with which it shares a limit.
    """

    capacity: float | None = None
    _: KW_ONLY
    name: str = ""
    source: str | None = None
    target: str | None = None
    share: float | None = None
    priority: int | None = None
    min: int | None = None
    max: int | None = None
    step: int | None = None
    sizes: tuple[int, ...] | None = None
    footprint: float = 1.0
    holding_cost: float | None = None
    fixed_cost: float = 0.0
    max_level: float | None = None
    group: str | None = None

    def __post_init__(self) -> None:
        with Faults() as faults:
            for key, value in vars(self).items():
                if value is not None or key in ("name", "footprint", "fixed_cost"):
                    self.__dict__[key] = _checked(faults, _FILE_KEYS.get(key, key), value)
        with Faults() as faults:
            low, high = self.min or 0, MAX_CAPACITY if self.max is None else self.max
            if (self.source is None) != (self.target is None):
                faults.add("it has only one of from and to; give both, or neither.")
            if low > high:
                faults.add(f"min is {low} but max is {high}; lower min or raise max.")
            elif self.step and self.sizes is not None:
                faults.add(f"it has both step = {self.step} and sizes; give only one of them.")
            elif self.sizes is not None and not any(low <= size <= high for size in self.sizes):
                faults.add(f"none of sizes {list(self.sizes)} lies within its min and max; add one that does.")
            elif self.step and high // self.step * self.step < low:
                faults.add(f"no multiple of step = {self.step} lies from min {low} to max {high}; widen the bounds.")

    def to_dict(self) -> dict[str, Any]:
        given = {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}
        return {_FILE_KEYS.get(key, key): list(value) if key == "sizes" else value for key, value in given.items()}


#: Each key of a line file's buffer, and the field that holds it.
BUFFER_KEYS = {_FILE_KEYS.get(f.name, f.name): f.name for f in fields(Buffer)}


def _checked(faults: Faults, key: str, value: Any) -> Any:
    match key:
        case "capacity":
            size = float(faults.number(key, value, least=0, most=MAX_CAPACITY))
            return int(size) if size.is_integer() else size
        case "name" | "from" | "to" | "group":
            return faults.text(key, value)
        case "min" | "max":
            return faults.whole(key, value, most=MAX_CAPACITY)
        case "step" | "priority":
            return faults.whole(key, value, least=1, most=MAX_CAPACITY)
        case "sizes":
            listed = faults.items(key, value, most=10_000)
            return tuple(sorted({faults.whole("one of sizes", size, most=MAX_CAPACITY) for size in listed}))
        case "share":
            return faults.number(key, value, most=1)
        case "footprint":
            return faults.number(key, value)
        case _:
            return faults.number(key, value, least=0)
