"""The fields of a line, and what follows from them directly. The rules read this, and `Line` builds on both."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from evaluator.line.buffer import BUFFER_KEYS, Buffer
from evaluator.line.callers import Caller, Customer, Supplier
from evaluator.line.entries import Decision, Product, Upgrade, list_of, read_crews
from evaluator.line.keys import MODELS, FrozenTable, Key, given_keys, inner_keys, key, keys_of, no_key, plant_key
from evaluator.line.limits import MAX_CALLERS, MAX_DECISIONS, MAX_PRODUCTS, MAX_UPGRADES
from evaluator.line.machine import MACHINE_KEYS, Machine
from evaluator.line.schedule import Schedule
from evaluator.line.units import SECONDS, TIME_UNITS, WrittenUnits, read_rate

NO_CREWS = FrozenTable()
_CAPACITY_COUNTS = {
    "after_service": "the places between two machines; parts inside machines are not counted",
    "before_service": "the papers' N, which includes the batch in the next machine",
    "continuous": "the size of the tank between two machines",
    "synchronous": "the papers' N, which is about the places between two machines plus 2",
}


@dataclass(frozen=True, init=False)
class Structure:
    machines: tuple[Machine, ...] = no_key()
    buffers: tuple[Buffer, ...] = no_key()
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
    products: tuple[Product, ...] = plant_key(
        "other", "The products, which are made in turn.", (), read=list_of(Product, "product", MAX_PRODUCTS)
    )
    shifts: str | None = plant_key("text", "The shifts of a day, such as 06:00-14:00,14:00-22:00.")
    days: str | None = plant_key("text", "The working days, such as mon-fri.")
    crews: Mapping[str, int] = plant_key("other", "The number of people in each crew.", NO_CREWS, read=read_crews)
    customers: tuple[Customer, ...] = plant_key(
        "other", "Those who call for finished parts.", (), read=list_of(Customer, "customer", MAX_CALLERS)
    )
    suppliers: tuple[Supplier, ...] = plant_key(
        "other", "Those who deliver raw parts.", (), read=list_of(Supplier, "supplier", MAX_CALLERS)
    )
    measured_throughput: float | None = key(
        "number",
        "Good parts per scheduled time by the counters, such as 41/h. It changes no result.",
        unit="rate",
        read=read_rate,
        informative=True,
    )
    upgrades: tuple[Upgrade, ...] = key(
        "other",
        "Upgrade options, each of which changes some numbers of the line.",
        (),
        read=list_of(Upgrade, "upgrade", MAX_UPGRADES),
        for_search=True,
    )
    decisions: tuple[Decision, ...] = key(
        "other",
        "Numbers of the line that the optimiser chooses.",
        (),
        read=list_of(Decision, "decision", MAX_DECISIONS),
        for_search=True,
    )
    problem: Mapping[str, Any] = no_key(default_factory=dict)
    units: WrittenUnits = no_key(default_factory=WrittenUnits, compare=False, repr=False)  # noqa: RUF009

    @property
    def capacities(self) -> tuple[float, ...] | None:
        """Today's buffer sizes; None if any is left open."""
        sizes = tuple(buffer.capacity for buffer in self.buffers if buffer.capacity is not None)
        return sizes if len(sizes) == len(self.buffers) else None

    @property
    def callers(self) -> tuple[Caller, ...]:
        """The suppliers, and then the customers."""
        return (*self.suppliers, *self.customers)

    @cached_property
    def nodes(self) -> tuple[Machine, ...]:
        """All that a buffer can lead from or to: the machines, and then the `callers`.

        A caller stands here as a reliable machine of its name that works at its mean rate.
        """
        calendar = self.days, self.schedule, self.seconds_per_unit
        return self.machines + tuple(
            Machine(caller.name, cycle_time=caller.interval(*calendar) / caller.mean_quantity)
            for caller in self.callers
        )

    @property
    def node_names(self) -> tuple[str, ...]:
        return (*(machine.name for machine in self.machines), *(caller.name for caller in self.callers))

    @property
    def caller_rates(self) -> Mapping[str, float]:
        """The parts that each supplier offers, and each customer asks for, in a unit of the line's scheduled time."""
        return {node.name: 1 / node.cycle_time for node in self.nodes[len(self.machines) :]}

    @cached_property
    def caller_buffers(self) -> Mapping[str, int]:
        """The position of each supplier's and each customer's buffer."""
        ends = enumerate(self.callers, len(self.machines))
        return {caller.name: (self.inputs[i] + self.outputs[i])[0] for i, caller in ends}

    @cached_property
    def chain(self) -> tuple[str, ...]:
        """The names between which the buffers without `from` and `to` lie: a supplier, the machines, a customer."""
        named = {name for buffer in self.buffers for name in (buffer.source, buffer.target)} if self.callers else ()
        first, last = ([c.name for c in side if c.name not in named][:1] for side in (self.suppliers, self.customers))
        return (*first, *(machine.name for machine in self.machines), *last)

    @cached_property
    def links(self) -> tuple[tuple[int, int], ...]:
        """For each buffer, the positions in `nodes` of the one that fills it and of the one that empties it."""
        position = {name: i for i, name in enumerate(self.node_names)}
        chain = [position[name] for name in self.chain]
        return tuple(
            (position[b.source], position[b.target])
            if b.source and b.target
            else (chain[i], chain[(i + 1) % len(chain)])
            for i, b in enumerate(self.buffers)
        )

    @cached_property
    def tracks(self) -> tuple[int, ...]:
        """The buffers that return pallets. They count as neither inputs nor outputs."""
        return tuple(b for b, buffer in enumerate(self.buffers) if buffer.pallets is not None)

    @cached_property
    def inputs(self) -> tuple[tuple[int, ...], ...]:
        """For each node, the buffers that bring it parts, as listed."""
        return self._buffers_by_machine(end=1)

    @cached_property
    def outputs(self) -> tuple[tuple[int, ...], ...]:
        """For each node, the buffers that take its parts, as listed."""
        return self._buffers_by_machine(end=0)

    def _buffers_by_machine(self, end: int) -> tuple[tuple[int, ...], ...]:
        found: list[list[int]] = [[] for _ in (*self.machines, *self.callers)]
        for b, (buffer, link) in enumerate(zip(self.buffers, self.links)):
            if buffer.pallets is None:
                found[link[end]].append(b)
        return tuple(map(tuple, found))

    @cached_property
    def entries(self) -> tuple[int, ...]:
        """The nodes at which parts enter. A closed loop has none."""
        return tuple(i for i, inputs in enumerate(self.inputs) if not inputs)

    @property
    def given(self) -> list[Key]:
        """The keys in which the line, or any machine, buffer or other entry of it, differs from the default."""
        of_machines = {name: MACHINE_KEYS[name] for machine in self.machines for name in machine.given}
        of_buffers = {name: BUFFER_KEYS[name] for buffer in self.buffers for name in buffer.given}
        own = given_keys(self)
        owners = (([self], own), (self.machines, of_machines.values()), (self.buffers, of_buffers.values()))
        # Failure modes have no optional keys, and are by far the most common list.
        lists = [(items, each) for items, keys in owners for each in keys if each.kind == "other" and each.format > 1]
        inner = {found.name: found for items, each in lists for item in items for found in inner_keys(item, each)}
        return [*own, *of_machines.values(), *of_buffers.values(), *inner.values()]

    @cached_property
    def plant_keys(self) -> tuple[str, ...]:
        """The names of the keys in use that go beyond the papers' models. A method must list each one it covers."""
        return tuple(dict.fromkeys(each.name for each in self.given if each.of_plants))

    @cached_property
    def schedule(self) -> Schedule:
        """The line's own time on shift, which its rates refer to."""
        return Schedule.parse(self.shifts, self.days)

    @cached_property
    def schedules(self) -> tuple[Schedule, ...]:
        """Each machine's time on shift."""
        return tuple(
            Schedule.parse(m.shifts or self.shifts, m.days or self.days) if m.shifts or m.days else self.schedule
            for m in self.machines
        )

    @cached_property
    def cycle_times(self) -> tuple[float, ...]:
        """Each machine's mean cycle time over the products."""
        parts = sum(product.lot for product in self.products)
        return tuple(
            sum(p.lot * m.cycle_times.get(p.name, m.cycle_time) for p in self.products) / parts
            if m.cycle_times
            else m.cycle_time
            for m in self.machines
        )

    @cached_property
    def setup_times(self) -> tuple[float, ...]:
        """Each machine's mean time a cycle in planned stops and changeovers, if it sees whole lots in their order."""
        names, parts = [product.name for product in self.products], sum(product.lot for product in self.products)
        changes = list(zip(names, names[1:] + names[:1]))
        return tuple(
            m.planned_time + sum(m.changeover_time(*change) / parts for change in changes) * m.batch * m.count
            for m in self.machines
        )

    @cached_property
    def manual_times(self) -> tuple[float, ...]:
        """Each machine's mean time a cycle that needs its operator; 0 without one."""
        return tuple(
            0.0 if m.operator is None else cycle if m.manual_time is None else m.manual_time
            for m, cycle in zip(self.machines, self.cycle_times)
        )

    @cached_property
    def isolated_rates(self) -> tuple[float, ...]:
        """The parts that each machine makes in a unit of the line's scheduled time when it never waits."""
        return tuple(
            m.availability * m.batch * m.count / (cycle + setup * m.availability) * (own.share / self.schedule.share)
            for m, cycle, setup, own in zip(self.machines, self.cycle_times, self.setup_times, self.schedules)
        )

    @cached_property
    def shape(self) -> Literal["serial", "loop", "network"]:
        """In a serial line and in a closed loop, buffer i follows machine i and leads to the next one.

        Any other routing is a network, and so is a line with a customer or a supplier.
        """
        if self.population is not None:
            return "loop"
        return "serial" if self.links == tuple((i, i + 1) for i in range(len(self.machines) - 1)) else "network"

    @cached_property
    def level_steps(self) -> tuple[int, ...]:
        """For each buffer, the step in which batches move its level. At a split each part draws its own route."""
        if all(machine.batch == 1 for machine in self.machines):
            return (1,) * len(self.buffers)
        steps = []
        for buffer, (source, target) in zip(self.buffers, self.links):
            up, down = self.nodes[source], self.nodes[target]
            one_by_one = (buffer.share or 1) < 1 or up.scrap_rate or buffer.pallets or buffer.is_conveyor
            steps.append(1 if one_by_one else math.gcd(up.batch, down.batch * buffer.quantity))
        return tuple(steps)

    @cached_property
    def least_capacities(self) -> tuple[int, ...]:
        """For each buffer, the smallest size at which the model, and the batches on either side, can run."""
        if self.model == "synchronous":
            return (2,) * len(self.buffers)
        batches = [(self.nodes[source].batch, self.nodes[target].batch) for source, target in self.links]
        if self.blocking == "before_service":
            return tuple(up + down - step for (up, down), step in zip(batches, self.level_steps))
        if self.model == "continuous":
            return (0,) * len(self.buffers)
        least = []
        for buffer, (up, down), (source, target) in zip(self.buffers, batches, self.links):
            # A single part can pass from hand to hand, unless it must travel, must wait for the others of an assembly,
            # or comes from a supplier, who does not wait.
            assembled = self.nodes[target].assembly and buffer.pallets is None
            waits = buffer.is_conveyor or assembled or source >= len(self.machines)
            most = max(up, down * buffer.quantity)
            least.append(most if most > 1 or waits else 0)
        return tuple(least)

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


#: The keys of a line file that describe the line as a whole.
LINE_KEYS = keys_of(Structure)
