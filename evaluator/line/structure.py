"""The fields of a line, and what follows from them directly. The rules read this, and `Line` builds on both."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from evaluator.line.buffer import Buffer
from evaluator.line.keys import MODELS, key
from evaluator.line.machine import Machine
from evaluator.line.units import SECONDS, TIME_UNITS

_CAPACITY_COUNTS = {
    "after_service": "the places between two machines; parts on machines come on top",
    "before_service": "the papers' N, which includes the batch in the next machine",
    "continuous": "the size of the tank between two machines",
    "synchronous": "the papers' N, which is about the places between two machines plus 2",
}


@dataclass(frozen=True, init=False)
class Structure:
    machines: tuple[Machine, ...]
    buffers: tuple[Buffer, ...]
    name: str = key("text", "The line's name.", "")
    model: str = key("text", "How machines and parts behave.", "deterministic", choices=MODELS)
    #: None in the continuous and synchronous models, which have no choice.
    blocking: str | None = key(
        "text", "When a full buffer stops a machine.", choices=("after_service", "before_service")
    )
    time_unit: str | None = key("text", "The unit of all times.", choices=TIME_UNITS)
    population: int | None = key("whole", "The pallets of a closed loop.", least=1, most=1e8)
    failure_clock: str = key(
        "text",
        "Whether machines fail only while they work, or at any time.",
        "working",
        choices=("working", "calendar"),
    )
    problem: Mapping[str, Any] = field(default_factory=dict)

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
        return SECONDS[self.time_unit] if self.time_unit else None
