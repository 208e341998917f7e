"""The description of a line: validated once, then frozen."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from evaluator.line import routing, rules
from evaluator.line.buffer import BUFFER_KEYS, Buffer
from evaluator.line.caller_rules import check_callers
from evaluator.line.callers import Customer, Supplier
from evaluator.line.changes import rebuilt
from evaluator.line.decisions import check_decisions
from evaluator.line.entries import Decision, Product, Upgrade, place_of
from evaluator.line.errors import Entry, Fault, Faults, InputError, shown
from evaluator.line.failures import Failure
from evaluator.line.formats import FORMAT
from evaluator.line.keys import as_table, checked_fields, declares_keys
from evaluator.line.limits import MAX_BUFFERS, MAX_MACHINES
from evaluator.line.machine import MACHINE_KEYS, Machine
from evaluator.line.measured import check_measured, spelled_throughput
from evaluator.line.plant_rules import check_plant
from evaluator.line.plant_units import in_parts, plain_numbers
from evaluator.line.structure import LINE_KEYS, NO_CREWS, Structure
from evaluator.line.units import WrittenUnits, in_line_units
from evaluator.line.upgrades import check_upgrades


@declares_keys
@dataclass(frozen=True, init=False)
class Line(Structure):
    """Machines and the buffers between them. A line is checked once, and cannot be changed afterwards.

    The parameters are the keys of a line file. docs/files.md and docs/plants.md give the rules of each.

    Parameters
    ----------
    machines
        Each is a `Machine`, or a dict with its keys.
    buffers
        Each is a `Buffer`, a dict with its keys, or a capacity alone. Without `from` and `to`, buffer i follows
        machine i. By default a buffer of open size follows each machine but the last.
    name
        A title for reports.
    model
        "deterministic" (separate parts, fixed cycle times), "continuous", "synchronous" or "exponential".
    blocking
        In the exponential model: "after_service", the default, or "before_service".
    time_unit
        "s", "min" or "h": the unit of all times. Shifts and rates such as "55/h" need it.
    population
        The number of pallets of a closed loop, whose last buffer leads back to the first machine.
    failure_clock
        "working" if machines fail only while they work, or "calendar" if they fail at any time.
    problem
        The file's `[problem]` table, which `optimize` reads.
    products
        Dicts with `name` and `lot`. The lots are made in turn.
    shifts, days
        Such as "06:00-14:00,14:00-22:00" and "mon-fri".
    crews
        The number of people in each crew, by name.
    customers, suppliers
        Dicts with `name`, `quantity`, and `every` or `at`. Each has one buffer; in a serial line, the supplier's
        is listed first and the customer's last.
    measured_throughput
        What the counters say, as a number or as "41/h". Results show the model beside it, and `calibrate` matches it.
    upgrades, decisions
        Offers, and numbers of the line, from which `optimize` may choose.
    units
        How the line's file wrote its figures, for reports and for saving. Reading a file sets this.

    Raises
    ------
    InputError
        With every fault that was found: its place, its value and a remedy.

    Examples
    --------
    >>> line = Line([{"name": "Saw", "cycle_time": 50}, {"name": "Mill", "cycle_time": 56}], [8], time_unit="s")
    >>> line.shape, line.capacities
    ('serial', (8,))
    """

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
        products: Sequence[Product | Mapping[str, Any]] = (),
        shifts: str | None = None,
        days: str | None = None,
        crews: Mapping[str, int] = NO_CREWS,
        customers: Sequence[Customer | Mapping[str, Any]] = (),
        suppliers: Sequence[Supplier | Mapping[str, Any]] = (),
        measured_throughput: float | str | None = None,
        upgrades: Sequence[Upgrade | Mapping[str, Any]] = (),
        decisions: Sequence[Decision | Mapping[str, Any]] = (),
        units: WrittenUnits | None = None,
    ) -> None:
        if blocking is None and model in ("deterministic", "exponential"):
            blocking = "after_service"
        given = dict(locals())
        with Faults() as faults:
            self.__dict__.update(checked_fields(faults, Structure, given))
            if isinstance(measured_throughput, str) and not faults.found:
                number = in_line_units(faults, "measured_throughput", measured_throughput, self, rate=True)
                self.__dict__["measured_throughput"] = number
            if not isinstance(problem, Mapping | None):
                faults.refuse("problem", problem, "it must be a table such as {max_space = 60}", "wrong_type")
                problem = None
            if not isinstance(units, WrittenUnits | None):
                faults.refuse(
                    "units", units, "leave it out, and give time_unit for the unit of all times", "wrong_type"
                )
            stations = faults.items("machines", machines, most=MAX_MACHINES)
            if not stations and not faults.found:
                faults.add("the line has no machines", "list at least one under machines", code="missing")
            if buffers is None:
                buffers = [Buffer()] * (
                    len(stations) - (population is None) + bool(self.suppliers) + bool(self.customers)
                )
            self.__dict__.update(
                machines=_read_machines(faults, stations, model),
                buffers=_read_buffers(faults, faults.items("buffers", buffers, most=MAX_BUFFERS)),
                problem=copy.deepcopy(dict(problem or {})),
                units=units or WrittenUnits(),
            )
        rules.check_names(self)
        check_callers(self)
        routing.check_ends(self)
        rules.check_keys(self)
        check_plant(self)
        routing.check_routes(self)
        rules.check_model(self)
        check_measured(self)
        check_upgrades(self)
        check_decisions(self)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Methods look their arrays up by line on every call. Numbers alone hash the same in any process."""
        machines = tuple((machine.cycle_time, machine.failures) for machine in self.machines)
        return hash((machines, self.capacities or (), self.population or 0))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Line":
        """A line from the content of a line file.

        Parameters
        ----------
        data
            The keys of a line file, as `to_dict` gives them. A figure may have its own unit, as in mtbf = "600 min".

        Returns
        -------
        Line

        Raises
        ------
        InputError
            If a key is unknown, a value is wrong, or the format is newer than this release.

        Examples
        --------
        >>> Line.from_dict({"machines": [{"cycle_time": 1}, {"cycle_time": 2}], "buffers": [5]}).capacities
        (5,)
        """
        faults = Faults()
        version = data.get("format") if isinstance(data, Mapping) else None
        if version is not None and faults.whole("format", version, least=1) > FORMAT:
            raise InputError(
                Fault(f"format is {shown(version)}, but this bufopt reads up to {FORMAT}", "upgrade bufopt")
            )
        given = faults.table(data, ("machines", "buffers", *LINE_KEYS, "problem", "format"))
        given.pop("format", None)
        try:
            given, covers = plain_numbers(given)
            line = in_parts(cls(**{"machines": (), **given}), covers)
        except InputError as error:
            raise InputError(*faults.found, *error.faults) from None
        with faults:
            return line

    def to_dict(self) -> dict[str, Any]:
        """The line in the schema of the line file; `from_dict` gives an equal line back."""
        settings = as_table(self)
        if self.model != "exponential":
            settings.pop("blocking", None)
        if self.measured_throughput is not None:
            settings["measured_throughput"] = spelled_throughput(self)
        return {
            "format": max((key.format for key in self.given), default=1),
            **({"name": self.name} if self.name else {}),
            "model": self.model,
            **settings,
            "machines": [machine.to_dict() for machine in self.machines],
            "buffers": [buffer.to_dict() for buffer in self.buffers],
            **({"problem": copy.deepcopy(dict(self.problem))} if self.problem else {}),
        }

    def with_capacities(
        self, capacities: Iterable[float], population: int | None = None, *, pallets: Mapping[str, int] | None = None
    ) -> "Line":
        """The same line with other buffer sizes. If they differ from today's, it has no measured figures.

        Parameters
        ----------
        capacities
            One for each buffer, in their order.
        population
            Another number of pallets for a closed loop.
        pallets
            Other numbers of pallets, by the name of their return track.

        Returns
        -------
        Line

        Raises
        ------
        InputError
            If the number of capacities is wrong, or the line cannot run with one of them.

        Examples
        --------
        >>> Line([{"cycle_time": 1}] * 3).with_capacities([4, 6]).capacities
        (4, 6)
        """
        sizes = list(capacities)
        if len(sizes) != len(self.buffers):
            raise InputError(
                Fault(f"{len(sizes)} capacities were given", f"give one for each of {len(self.buffers)} buffers")
            )
        tracks = {self.buffers[b].name: b for b in self.tracks}
        buffers = list(self.buffers)
        with Faults() as faults:
            for b, size in enumerate(sizes):
                with faults.at(Entry("buffer", buffers[b].name, b + 1)):
                    buffers[b] = buffers[b].resized(size)
            for name, count in (pallets or {}).items():
                if faults.choice("return track", name, tracks):
                    with faults.at(Entry("buffer", name)):
                        buffers[tracks[name]] = replace(buffers[tracks[name]], pallets=count)
        return rebuilt(self, buffers=buffers, population=self.population if population is None else population)


def _read_machines(faults: Faults, items: list[Any], model: str) -> tuple[Machine, ...]:
    if model != "synchronous" and all(isinstance(item, Machine) and item.name for item in items):
        return tuple(items)
    machines = []
    for number, item in enumerate(items, 1):
        with faults.at(place_of("machine", number, item)):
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
    if all(isinstance(item, Buffer) and item.name for item in items):
        return tuple(items)
    buffers = []
    for number, item in enumerate(items, 1):
        with faults.at(place_of("buffer", number, item)):
            if isinstance(item, Mapping):
                given = faults.table(item, BUFFER_KEYS)
                given.setdefault("name", f"B{number}")
                item = Buffer(**{BUFFER_KEYS[key].attribute: value for key, value in given.items()})
            elif not isinstance(item, Buffer):
                item = Buffer(item, name=f"B{number}")
            buffers.append(item if item.name else replace(item, name=f"B{number}"))
    return tuple(buffers)
