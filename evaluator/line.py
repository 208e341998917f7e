"""The description of a line: validated once, then frozen."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from evaluator import routing, rules
from evaluator.buffer import BUFFER_KEYS, Buffer
from evaluator.errors import Faults, InputError, shown
from evaluator.limits import MAX_BUFFERS, MAX_MACHINES
from evaluator.machine import MACHINE_KEYS, Failure, Machine

FORMAT = 1
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_SETTINGS = ("name", "model", "blocking", "time_unit", "population", "failure_clock")
_CAPACITY_COUNTS = {
    "after_service": "the places between two machines; parts on machines come on top",
    "before_service": "the papers' N, which includes the batch in the next machine",
    "continuous": "the size of the tank between two machines",
    "synchronous": "the papers' N, which is about the places between two machines plus 2",
}


@dataclass(frozen=True, init=False)
class Line:
    """Machines and the buffers between them. Each may be given as an object or as a line file's table.

    A buffer may also be given as its capacity alone. Without `buffers`, a buffer of open size follows each machine but
    the last. `problem` is the file's `[problem]` table, which the optimiser reads.
    """

    machines: tuple[Machine, ...]
    buffers: tuple[Buffer, ...]
    name: str
    model: str
    #: "after_service" or "before_service"; None in the continuous and synchronous models, which have no choice.
    blocking: str | None
    time_unit: str | None
    population: int | None
    failure_clock: str
    problem: Mapping[str, Any]

    def __init__(
        self,
        machines: Sequence[Machine | Mapping[str, Any]],
        buffers: Sequence[Buffer | Mapping[str, Any] | float] | None = None,
        *,
        name: str = "",
        model: str = "deterministic",
        blocking: str | None = None,
        time_unit: str | None = None,
        population: int | None = None,
        failure_clock: str = "working",
        problem: Mapping[str, Any] | None = None,
    ) -> None:
        with Faults() as faults:
            faults.choice("model", model, rules.MODELS)
            faults.choice("failure_clock", failure_clock, ("working", "calendar"))
            if blocking is not None:
                faults.choice("blocking", blocking, ("after_service", "before_service"))
            elif model in ("deterministic", "exponential"):
                blocking = "after_service"
            if time_unit is not None:
                faults.choice("time_unit", time_unit, _SECONDS)
            if not isinstance(problem, Mapping | None):
                faults.add(f"problem is {shown(problem)}; it must be a table such as {{max_space = 60}}.")
                problem = None
            stations = faults.items("machines", machines, most=MAX_MACHINES)
            if not stations and not faults.found:
                faults.add("the line has no machines; list at least one under machines.")
            if buffers is None:
                buffers = [Buffer()] * (len(stations) - (population is None))
            self.__dict__.update(
                machines=_read_machines(faults, stations, model),
                buffers=_read_buffers(faults, faults.items("buffers", buffers, most=MAX_BUFFERS)),
                name=faults.text("name", name),
                model=model,
                blocking=blocking,
                time_unit=time_unit,
                population=None if population is None else faults.whole("population", population, least=1, most=1e8),
                failure_clock=failure_clock,
                problem=copy.deepcopy(dict(problem or {})),
            )
        rules.check_names(self)
        routing.check_routes(self)
        rules.check_model(self)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Methods look their arrays up by line on every call. Numbers alone hash the same in any process."""
        machines = tuple((machine.cycle_time, machine.failures) for machine in self.machines)
        return hash((machines, self.capacities or (), self.population or 0))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Line":
        """A line from the schema of the line file."""
        faults = Faults()
        version = data.get("format") if isinstance(data, Mapping) else None
        if version is not None and faults.whole("format", version, least=1) > FORMAT:
            raise InputError(f"format is {shown(version)}, but this bufopt reads up to {FORMAT}; upgrade bufopt.")
        given = faults.table(data, ("machines", "buffers", *_SETTINGS, "problem", "format"))
        given.pop("format", None)
        try:
            line = cls(**{"machines": (), **given})
        except InputError as error:
            raise InputError(*faults.found, *error.faults) from None
        with faults:
            return line

    def to_dict(self) -> dict[str, Any]:
        """The line in the schema of the line file; `from_dict` gives an equal line back."""
        settings = {key: getattr(self, key) for key in _SETTINGS}
        if self.model != "exponential":
            del settings["blocking"]
        return {
            "format": FORMAT,
            **{key: value for key, value in settings.items() if value and (key, value) != ("failure_clock", "working")},
            "machines": [machine.to_dict() for machine in self.machines],
            "buffers": [buffer.to_dict() for buffer in self.buffers],
            **({"problem": copy.deepcopy(dict(self.problem))} if self.problem else {}),
        }

    def with_capacities(self, capacities: Iterable[float], population: int | None = None) -> "Line":
        """The same line with other buffer sizes and, if given, another population."""
        sizes = list(capacities)
        if len(sizes) != len(self.buffers):
            raise InputError(f"{len(sizes)} capacities were given; give one for each of {len(self.buffers)} buffers.")
        buffers = [buffer.to_dict() | {"capacity": size} for buffer, size in zip(self.buffers, sizes)]
        changes: dict[str, Any] = {
            "buffers": buffers,
            "population": self.population if population is None else population,
        }
        return replace(self, **changes)

    @property
    def capacities(self) -> tuple[float, ...] | None:
        """Today's buffer sizes; None if any is left open."""
        sizes = tuple(buffer.capacity for buffer in self.buffers if buffer.capacity is not None)
        return sizes if len(sizes) == len(self.buffers) else None

    @cached_property
    def links(self) -> tuple[tuple[int, int], ...]:
        """For each buffer, the positions of the machine that fills it and of the one that empties it."""
        position = {machine.name: i for i, machine in enumerate(self.machines)}
        return tuple(
            (position[b.source], position[b.target]) if b.source and b.target else (i, (i + 1) % len(self.machines))
            for i, b in enumerate(self.buffers)
        )

    @cached_property
    def shape(self) -> Literal["serial", "loop", "network"]:
        """In a serial line and in a closed loop, buffer i follows machine i. Any other routing is a network."""
        if self.population is not None:
            return "loop"
        return "serial" if self.links == tuple((i, i + 1) for i in range(len(self.machines) - 1)) else "network"

    @cached_property
    def level_steps(self) -> tuple[int, ...]:
        """For each buffer, the step in which batches move its level. At a split each part draws its own route."""
        return tuple(
            1 if (buffer.share or 1) < 1 else math.gcd(self.machines[source].batch, self.machines[target].batch)
            for buffer, (source, target) in zip(self.buffers, self.links)
        )

    @cached_property
    def least_capacities(self) -> tuple[int, ...]:
        """For each buffer, the smallest size at which the model, and the batches on either side, can run."""
        if self.model == "synchronous":
            return (2,) * len(self.buffers)
        batches = [(self.machines[source].batch, self.machines[target].batch) for source, target in self.links]
        if self.blocking == "before_service":
            return tuple(up + down - step for (up, down), step in zip(batches, self.level_steps))
        return tuple(max(pair) if max(pair) > 1 else 0 for pair in batches)

    @property
    def places_on_machines(self) -> int:
        """How many parts the machines can hold on top of the buffers' capacities."""
        return sum(m.batch * m.count for m in self.machines) if self.blocking == "after_service" else 0

    @property
    def capacity_counts(self) -> str:
        """What a capacity means in this line's model, in words."""
        return _CAPACITY_COUNTS[self.blocking or self.model]

    @property
    def seconds_per_unit(self) -> float | None:
        return _SECONDS[self.time_unit] if self.time_unit else None


def _place(kind: str, number: int, item: Any) -> str:
    name = item.get("name") if isinstance(item, Mapping) else None
    return f"{kind} {number} ({name})" if isinstance(name, str) and name else f"{kind} {number}"


def _read_machines(faults: Faults, items: list[Any], model: str) -> tuple[Machine, ...]:
    machines = []
    for number, item in enumerate(items, 1):
        with faults.at(_place("machine", number, item)):
            if not isinstance(item, Machine):
                given = faults.table(item, MACHINE_KEYS)
                if model == "synchronous" and "rate" not in given:
                    given.setdefault("cycle_time", 1)
                item = Machine(**{"name": f"M{number}", **given})
            if model == "synchronous" and item.cycle_time != 1:
                item = replace(item, failures=tuple(_per_cycle(mode, item.cycle_time) for mode in item.failures))
            machines.append(item if item.name else replace(item, name=f"M{number}"))
    return tuple(machines)


def _per_cycle(mode: Failure, cycle_time: float) -> Failure:
    """In the synchronous model p and r are probabilities per cycle, as in the papers, whatever the time unit."""
    return Failure(mode.mtbf * cycle_time, mode.mttr * cycle_time) if mode.as_rates else mode


def _read_buffers(faults: Faults, items: list[Any]) -> tuple[Buffer, ...]:
    buffers = []
    for number, item in enumerate(items, 1):
        with faults.at(_place("buffer", number, item)):
            if isinstance(item, Mapping):
                item = Buffer(**{BUFFER_KEYS[key]: value for key, value in faults.table(item, BUFFER_KEYS).items()})
            elif not isinstance(item, Buffer):
                item = Buffer(item)
            buffers.append(item if item.name else replace(item, name=f"B{number}"))
    return tuple(buffers)
