"""A station."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from evaluator.line.errors import Faults, InputError, shown
from evaluator.line.failures import FAILURE_KEYS, Failure, read_failure
from evaluator.line.keys import Key, as_table, checked_fields, key, keys_of
from evaluator.line.limits import MAX_BATCH, MAX_COUNT, MAX_CV, MAX_FAILURE_MODES

_RATE = Key(
    "number",
    "Cycles per time unit, in place of the cycle time.",
    name="rate",
    unit="rate",
    spells="cycle_time",
    column="rate",
    headers="production rate, processing rate, machine rate, run rate, speed, machine speed, gross rate",
    loose_headers="output rate, throughput, output, gross, capacity, leistung, cadence, line speed",
)


def _read_modes(faults: Faults, name: str, value: Any) -> tuple[Failure, ...]:
    modes: list[Failure] = []
    for number, mode in enumerate(faults.items(name, value, most=MAX_FAILURE_MODES), 1):
        with faults.at(f"failure mode {number}"):
            modes += read_failure(mode)
    return tuple(modes)


@dataclass(frozen=True, init=False)
class Machine:
    """A station. It takes the keys of a line file's machine, and keeps them as a cycle time and failure modes.

    `count` identical machines work in parallel, each on `batch` parts a cycle. `cycle_cv` and `repair_cv` are
    coefficients of variation. Parts that leave the line at a `scrap` machine are not counted as throughput.
    """

    name: str = key(
        "text",
        "The station's name. Further rows of the same name are further failure modes.",
        "",
        column="station",
        headers="station name, stations, workstation, workstation name, estacion, poste, arbeitsplatz",
        loose_headers="machine name, machine, machines, maschine, maquina, equipment name, equipment, asset name, "
        "asset, anlage, work center, work centre, resource, station id, station no, station number, machine id, "
        "machine no, machine number, equipment id, asset id, stn, operation name, operation, op, op no, process name, "
        "process, process step, stage, name, cell, step, id, description",
    )
    cycle_time: float = key(
        "number",
        "The time of one cycle of one machine.",
        unit="time",
        column="cycle_time",
        headers="ct, c/t, cycle, machine cycle, machine cycle time, station cycle time, processing time, process time, "
        "proc time, zykluszeit, temps de cycle, tiempo de ciclo, tempo de ciclo, tempo ciclo",
        loose_headers="machine time, machining time, operation time, op time, service time, bearbeitungszeit, "
        "takt time, takt, taktzeit",
    )
    failures: tuple[Failure, ...] = key("other", "The failure modes.", (), read=_read_modes)
    batch: int = key(
        "whole",
        "Parts in one cycle, as in an oven.",
        1,
        least=1,
        most=MAX_BATCH,
        models=("deterministic", "exponential"),
        column="batch",
        headers="batch size, batch qty, batch quantity, parts per cycle, parts per batch, cavities",
        loose_headers="load size",
    )
    count: int = key(
        "whole",
        "Identical machines in parallel.",
        1,
        least=1,
        most=MAX_COUNT,
        models=("deterministic", "continuous"),
        column="count",
        headers="machine count, parallel machines, machines in parallel, number of machines, no of machines, "
        "num machines, n machines, number of parallel machines, parallel, machine qty, machine quantity, "
        "parallel stations, number of stations, no of stations",
        loose_headers="machines",
    )
    repair_cv: float = key(
        "number",
        "Standard deviation of repair times over their mean; 1 if blank.",
        1.0,
        unit="share",
        least=0,
        most=MAX_CV,
        models=("deterministic", "continuous"),
        column="repair_cv",
        headers="cv repair, repair time cv, cv repair time, mttr cv, cv mttr",
    )
    cycle_cv: float = key(
        "number",
        "Standard deviation of a manual station's cycle times over their mean; 0 if blank.",
        0.0,
        unit="share",
        least=0,
        most=MAX_CV,
        models=("deterministic",),
        column="cycle_cv",
        headers="cv cycle, cycle time cv, cv cycle time, ct cv",
    )
    scrap: bool = key("flag", "Whether the parts that leave the line here are scrap.", False)

    def __init__(
        self,
        name: str = "",
        *,
        cycle_time: float | None = None,
        rate: float | None = None,
        mtbf: float | None = None,
        mttr: float | None = None,
        p: float | None = None,
        r: float | None = None,
        availability: float | None = None,
        failures: Sequence[Failure | Mapping[str, float]] = (),
        batch: int = 1,
        count: int = 1,
        repair_cv: float = 1.0,
        cycle_cv: float = 0.0,
        scrap: bool = False,
    ) -> None:
        given = dict(locals())
        with Faults() as faults:
            if rate is not None and cycle_time is not None:
                faults.add(f"cycle_time is {shown(cycle_time)} and rate is {shown(rate)}; give only one of them.")
            elif rate is not None:
                given["cycle_time"] = 1 / _RATE.checked(faults, rate)
            elif cycle_time is None:
                faults.add("the cycle time is missing; give cycle_time or rate.")
            self.__dict__.update(checked_fields(faults, Machine, given))
            try:
                single = read_failure({name: given[name] for name in FAILURE_KEYS})
            except InputError as error:
                faults.found += error.faults
            else:
                if single and self.failures:
                    faults.add("it has a list of failures and one more beside it; move that one into the list.")
                self.__dict__["failures"] += tuple(single)

    @cached_property
    def downtime_ratio(self) -> float:
        """Time under repair for each unit of time at risk of failing."""
        return sum(mode.mttr / mode.mtbf for mode in self.failures)

    @property
    def availability(self) -> float:
        """The share of time that it works when nothing starves or blocks it."""
        return 1 / (1 + self.downtime_ratio)

    @property
    def mtbf(self) -> float | None:
        """The mean time between failures of any mode; None if it never fails."""
        return 1 / sum(1 / mode.mtbf for mode in self.failures) if self.failures else None

    @property
    def mttr(self) -> float | None:
        """The mean repair time over all failures; None if it never fails."""
        return self.mtbf and self.mtbf * self.downtime_ratio

    @property
    def isolated_rate(self) -> float:
        """Parts per time unit when nothing starves or blocks it."""
        return self.availability * self.batch * self.count / self.cycle_time

    def to_dict(self) -> dict[str, Any]:
        table = as_table(self)
        modes = table.pop("failures", [])
        if len(modes) > 1:
            modes = [{"failures": modes}]
        return {"name": self.name, "cycle_time": self.cycle_time, **(modes[0] if modes else {}), **table}


#: Every key of a line file's machine.
MACHINE_KEYS = {name: keys_of(Machine)[name] for name in ("name", "cycle_time")} | {"rate": _RATE} | FAILURE_KEYS
MACHINE_KEYS |= keys_of(Machine)
