"""A station."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from evaluator.line.distributions import check_cv, cv_of, read_distribution
from evaluator.line.entries import PlannedStop, list_of, read_changeover, read_cycle_times
from evaluator.line.errors import Faults, InputError, shown
from evaluator.line.failures import FAILURE_KEYS, Failure, read_failure
from evaluator.line.keys import (
    FIXED_CYCLES,
    FrozenTable,
    Key,
    as_table,
    checked_fields,
    declares_keys,
    given_keys,
    key,
    keys_of,
    plant_key,
)
from evaluator.line.limits import MAX_BATCH, MAX_COUNT, MAX_CV, MAX_FAILURE_MODES, MAX_PLANNED_STOPS

_NO_TIMES = FrozenTable()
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


@declares_keys
@dataclass(frozen=True, init=False)
class Machine:
    """A station. It takes the keys of a line file's machine, and keeps them as a cycle time and failure modes.

    Times are in the line's time unit. docs/plants.md gives the rules of the keys from `assembly` on.

    Parameters
    ----------
    name
        "M1", "M2" and so on by default.
    cycle_time, rate
        The time of one cycle, or the cycles per time unit. Give one of them.
    mtbf, mttr, p, r, availability
        One failure mode: `mtbf` and `mttr`; the failure and repair rates `p` and `r`; or `availability` and `mttr`.
    failures
        Several failure modes, each a `Failure` or a dict with such a pair.
    batch, count
        `count` identical machines work in parallel, each on `batch` parts in a cycle.
    repair_cv, cycle_cv
        The standard deviation of the repair times, and of the cycle times, divided by their mean.
    scrap
        Whether the parts that leave the line here are scrap, and so no throughput.
    assembly, disassembly
        Whether a cycle takes parts from all inputs, and whether it puts one into each output.
    scrap_rate
        The chance that a part is removed after its cycle.
    planned_stops
        Dicts with `every` (cycles), `duration` and, to stagger the counters of several stations, `first`.
    cycle_times, changeover
        With products: the cycle times that differ, and the time to change from one product to another.
    shifts, days
        Its own hours, in place of the line's.
    crew, setup_crew, operator
        The crews that do its repairs; its changeovers and planned stops; and the manual work of each cycle.
    manual_time, walk_time
        The first part of the cycle, which needs the operator; and how long the operator stays busy after it.
    priority
        The order in which crews serve waiting stations, lowest first.
    cycle_distribution, repair_distribution
        "gamma", "lognormal" or "weibull"; or recorded times, which are drawn again and scaled to the given mean.
    mtbf_error, mttr_error
        How far the true figures may be off, as 95% limits: 0.3 means by a factor of 1.3.

    Raises
    ------
    InputError
        If a value is out of range, or keys contradict each other.

    Examples
    --------
    >>> mill = Machine("Mill", cycle_time=2, mtbf=90, mttr=10)
    >>> round(mill.availability, 3), round(mill.isolated_rate, 3)
    (0.9, 0.45)
    """

    name: str = key(
        "text",
        "The station's name. Further rows of the same name are further failure modes.",
        "",
        column="station",
        headers="station name, stations, workstation, workstation name, estacion, estação, poste, posto, "
        "poste travail, posto trabalho, puesto, puesto trabajo, arbeitsplatz, arbeitsstation",
        loose_headers="machine name, machine, machines, maschine, maquina, equipment name, equipment, asset name, "
        "asset, anlage, work center, work centre, resource, station id, station no, station number, machine id, "
        "machine no, machine number, machine code, equipment id, equipment no, equipment code, asset id, "
        "maschinenname, maschinennummer, maschinen nr, aggregat, betriebsmittel, equipo, equipamento, équipement, "
        "ativo, activo, nombre máquina, nome máquina, nom machine, código máquina, id máquina, code machine, "
        "stn, operation name, operation, op, op no, arbeitsgang, operación, operação, process name, "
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
        models=FIXED_CYCLES,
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
        models=FIXED_CYCLES,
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
    scrap: bool = key(
        "flag",
        "Whether the parts that leave the line here are scrap.",
        False,
        column="scrap_exit",
        headers="scrap station, scrap bin, is scrap",
        loose_headers="scrap",
    )
    assembly: bool = plant_key(
        "flag",
        "Whether it joins parts from all of its inputs into one.",
        False,
        models=FIXED_CYCLES,
        column="assembly",
        headers="assembly station, is assembly, assembles, montage, ensamblaje, montaje, montagem, assemblage",
    )
    disassembly: bool = plant_key(
        "flag",
        "Whether a cycle puts one part into each of its outputs.",
        False,
        models=FIXED_CYCLES,
        column="disassembly",
        headers="demontage, desmontaje, desmontagem",
    )
    scrap_rate: float = plant_key(
        "number",
        "The chance that a part is removed after its cycle.",
        0.0,
        unit="share",
        least=0,
        most=0.999,
        column="scrap_rate",
        headers="reject rate, rejection rate, defect rate, scrap share, ausschussquote, ausschussrate, taux de rebut, "
        "tasa de rechazo, taxa de refugo",
        loose_headers="scrap, rejects, reject, ausschuss, rebut, rebuts, rechazo, merma, refugo, sucata",
        models=FIXED_CYCLES,
    )
    planned_stops: tuple[PlannedStop, ...] = plant_key(
        "other",
        "Tool changes and cleanings: a stop of some duration after every so many cycles.",
        (),
        read=list_of(PlannedStop, "planned stop", MAX_PLANNED_STOPS),
    )
    cycle_times: Mapping[str, float] = plant_key(
        "other", "The cycle times of the products that differ.", _NO_TIMES, unit="time", read=read_cycle_times
    )
    changeover: float | Mapping[str, Mapping[str, float]] = plant_key(
        "number",
        "The time to change from one product to another.",
        0.0,
        unit="time",
        read=read_changeover,
        column="changeover",
        headers="changeover time, setup time, setup, c/o, c/o time, rüstzeit, umrüstzeit, ruestzeit, tiempo de cambio, "
        "tiempo de preparación, tempo de setup, tempo de troca, temps de changement, temps de réglage",
    )
    shifts: str | None = plant_key(
        "text",
        "Its own shifts, such as 06:00-14:00,14:00-22:00, in place of the line's.",
        column="shifts",
        headers="shift, shift times, schichten, turnos, horaires",
    )
    days: str | None = plant_key(
        "text",
        "Its own working days, such as mon-fri, in place of the line's.",
        column="days",
        headers="workdays, weekdays, arbeitstage, días, jours",
    )
    crew: str | None = plant_key(
        "text",
        "The crew that repairs it; blank if a repair never waits.",
        column="crew",
        headers="repair crew, maintenance crew, repair team, maintenance team, repaired by, instandhaltung, "
        "cuadrilla, equipe de manutenção, équipe de maintenance",
    )
    operator: str | None = plant_key(
        "text",
        "The crew of which one member does the manual work of each cycle; blank if it never waits for one.",
        column="operator",
        headers="operator name, operator pool, operator crew, operator team, operated by, tended by, worker, "
        "worker name, assigned operator, werker, bediener, operador, operario, opérateur",
        loose_headers="pool, person, associate, mitarbeiter, operators, workers",
    )
    manual_time: float | None = plant_key(
        "number",
        "The first part of the cycle time, which needs the operator; all of it if blank.",
        unit="time",
        least=0,
        column="manual_time",
        headers="manual work time, manual work, manual cycle time, manual task time, hand time, hand work, "
        "operator time, operator cycle time, handzeit, manuelle zeit, tiempo manual, tempo manual, "
        "temps manuel",
        loose_headers="manual, labour time, labor time",
    )
    walk_time: float = plant_key(
        "number",
        "How long the operator stays busy after the manual work.",
        0.0,
        unit="time",
        least=0,
        column="walk_time",
        headers="walking time, walk to next, walk time to next, wegzeit, gehzeit, temps de marche",
        loose_headers="walk, walking",
    )
    setup_crew: str | None = plant_key(
        "text",
        "The crew of which one member does its changeovers and planned stops; blank if they never wait.",
        column="setup_crew",
        headers="setter, setup team, changeover crew, changeover team, set up by, einrichter",
    )
    priority: int = plant_key(
        "whole",
        "The order in which crews serve the stations, 1 first.",
        1,
        least=0,
        most=1e6,
        column="service_priority",
        headers="repair priority, operator priority, crew priority, station priority, machine priority",
    )
    cycle_distribution: str | tuple[float, ...] | None = plant_key(
        "other",
        "The shape of the cycle times: gamma, lognormal, weibull, or recorded times.",
        read=read_distribution,
        column="cycle_distribution",
        headers="cycle time distribution",
    )
    repair_distribution: str | tuple[float, ...] | None = plant_key(
        "other",
        "The shape of the repair times: gamma, lognormal, weibull, or recorded times.",
        read=read_distribution,
        models=FIXED_CYCLES,
        column="repair_distribution",
        headers="repair time distribution, mttr distribution",
    )
    mtbf_error: float = key(
        "number",
        "How far the true MTBF may be off, as a 95% limit.",
        0.0,
        unit="share",
        least=0,
        most=100,
        informative=True,
        column="mtbf_error",
        headers="mtbf uncertainty",
    )
    mttr_error: float = key(
        "number",
        "How far the true MTTR may be off, as a 95% limit.",
        0.0,
        unit="share",
        least=0,
        most=100,
        informative=True,
        column="mttr_error",
        headers="mttr uncertainty",
    )
    measured_starved: float | None = key(
        "number",
        "The share of its scheduled time in which it waited for parts, by the counters.",
        informative=True,
        unit="share",
        least=0,
        most=1,
        column="measured_starved",
        headers="starved, starving, starvation, starved share, starved time share, measured starving",
    )
    measured_blocked: float | None = key(
        "number",
        "The share of its scheduled time in which it waited for room, by the counters.",
        informative=True,
        unit="share",
        least=0,
        most=1,
        column="measured_blocked",
        headers="blocked, blockage, blocked share, blocked time share, measured blocking",
    )
    calibrated_cycle: float = key(
        "number",
        "The factor by which calibrate has already multiplied the cycle time.",
        1.0,
        informative=True,
        least=0.001,
        most=1000,
        column="calibrated_cycle",
    )
    calibrated_mtbf: float = key(
        "number",
        "The factor by which calibrate has already multiplied the MTBF.",
        1.0,
        informative=True,
        least=0.001,
        most=1000,
        column="calibrated_mtbf",
    )
    calibrated_mttr: float = key(
        "number",
        "The factor by which calibrate has already multiplied the MTTR.",
        1.0,
        informative=True,
        least=0.001,
        most=1000,
        column="calibrated_mttr",
    )
    calibrated_stops: bool = key(
        "flag",
        "Whether its last failure mode is that of short stops which calibrate has added.",
        False,
        informative=True,
        column="calibrated_stops",
    )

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
        assembly: bool = False,
        disassembly: bool = False,
        scrap_rate: float = 0.0,
        planned_stops: Sequence[PlannedStop | Mapping[str, float]] = (),
        cycle_times: Mapping[str, float] = _NO_TIMES,
        changeover: float | Mapping[str, Mapping[str, float]] = 0.0,
        shifts: str | None = None,
        days: str | None = None,
        crew: str | None = None,
        operator: str | None = None,
        manual_time: float | None = None,
        walk_time: float = 0.0,
        setup_crew: str | None = None,
        priority: int = 1,
        cycle_distribution: str | Sequence[float] | None = None,
        repair_distribution: str | Sequence[float] | None = None,
        mtbf_error: float = 0.0,
        mttr_error: float = 0.0,
        measured_starved: float | None = None,
        measured_blocked: float | None = None,
        calibrated_cycle: float = 1.0,
        calibrated_mtbf: float = 1.0,
        calibrated_mttr: float = 1.0,
        calibrated_stops: bool = False,
    ) -> None:
        given = dict(locals())
        with Faults() as faults:
            if rate is not None and cycle_time is not None:
                faults.add(
                    f"cycle_time is {shown(cycle_time)} and rate is {shown(rate)}",
                    "give only one of them",
                    code="conflict",
                )
            elif rate is not None:
                given["cycle_time"] = 1 / _RATE.checked(faults, rate)
            elif cycle_time is None:
                faults.add("the cycle time is missing", "give cycle_time or rate", code="missing")
            self.__dict__.update(checked_fields(faults, Machine, given))
            try:
                single = read_failure({name: given[name] for name in FAILURE_KEYS if given[name] is not None})
            except InputError as error:
                faults.found += error.faults
            else:
                if single and self.failures:
                    faults.add("it has a list of failures and one more beside it", "move that one into the list")
                self.__dict__["failures"] += tuple(single)
            if not faults.found and (manual_time or self.cycle_distribution or self.repair_distribution):
                self._check_together(faults)

    def _check_together(self, faults: Faults) -> None:
        """The rules that concern several of its keys."""
        check_cv(faults, "cycle", self.cycle_distribution, self.cycle_cv, 0)
        check_cv(faults, "repair", self.repair_distribution, self.repair_cv, 1)
        shortest = min([self.cycle_time, *self.cycle_times.values()])
        if self.manual_time is not None and self.manual_time > shortest * (1 + 1e-9):
            remedy = f"it is a part of the cycle time, so lower it to at most {shortest:g}, or add it to the cycle time"
            faults.refuse("manual_time", self.manual_time, remedy, "out_of_range")

    @cached_property
    def cycle_spread(self) -> float:
        """The coefficient of variation of its cycle times: `cycle_cv`, or that of the recorded times."""
        return cv_of(self.cycle_distribution, self.cycle_cv)

    @cached_property
    def repair_spread(self) -> float:
        """The coefficient of variation of its repair times: `repair_cv`, or that of the recorded times."""
        return cv_of(self.repair_distribution, self.repair_cv)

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
        """Parts per time unit when nothing starves or blocks it, without products or shifts."""
        return self.availability * self.batch * self.count / (self.cycle_time + self.planned_time * self.availability)

    @property
    def planned_time(self) -> float:
        """The mean time in planned stops for each cycle."""
        return sum(stop.duration / stop.every for stop in self.planned_stops)

    def changeover_time(self, old: str, new: str) -> float:
        """The time to change from the product named `old` to the one named `new`."""
        if old == new:
            return 0.0
        return self.changeover.get(old, {}).get(new, 0.0) if isinstance(self.changeover, Mapping) else self.changeover

    @cached_property
    def given(self) -> tuple[str, ...]:
        """The names of the keys in which it differs from their defaults."""
        return tuple(each.name for each in given_keys(self))

    def to_dict(self) -> dict[str, Any]:
        """The machine as a line file has it, without the keys that are at their defaults."""
        table = as_table(self)
        modes = table.pop("failures", [])
        if len(modes) > 1:
            modes = [{"failures": modes}]
        return {"name": self.name, "cycle_time": self.cycle_time, **(modes[0] if modes else {}), **table}


#: Every key of a line file's machine.
MACHINE_KEYS = {name: keys_of(Machine)[name] for name in ("name", "cycle_time")} | {"rate": _RATE} | FAILURE_KEYS
MACHINE_KEYS |= keys_of(Machine)
