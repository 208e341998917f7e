"""What a method reports, and the figures that follow from it for every method alike."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from evaluator.kernels.arrays import Bools, Floats
from evaluator.line.description import Line
from evaluator.line.flows import entry_rates, passed_on, visits_per_entry
from evaluator.line.measured import Comparison, MeasuredFigure, compare, is_measured
from evaluator.line.packing import pack
from evaluator.line.schedule import WEEK
from evaluator.line.units import SECONDS
from evaluator.notebook import html_table

RESULT_FORMAT = 1
_SHARES = ("working", "down", "starved", "blocked", "setup", "off_shift", "awaiting_operator")
_SERVICE = ("fill_rate", "on_time", "backlog")
#: The kinds of a crew's work.
WORK_KINDS = ("repair", "setup", "manual", "walk")


class Estimate(NamedTuple):
    """A method's raw answer, a row a design, in the line's time unit. A design that deadlocks has throughput NaN.

    `starved` and `blocked` have a column a machine. Only their ratio is used: it divides the time in which a machine
    neither works nor is down. A machine that is starved and blocked at once counts as starved.
    """

    throughput: Floats
    levels: Floats
    starved: Floats
    blocked: Floats
    converged: Bools
    #: Parts per time unit through each buffer; None where they follow from the throughput, as with one entry.
    flows: Floats | None = None
    #: Mean parts on all machines together; None where it is `batch * count` on each machine that is not starved.
    held: Floats | None = None
    half_width: Floats | None = None
    #: Each machine's shares of the whole week, where they were measured. Otherwise they follow from its flow.
    working: Floats | None = None
    down: Floats | None = None
    setup: Floats | None = None
    awaiting_crew: Floats | None = None
    #: Each product's share of the throughput; None where it is that of the lots.
    product_shares: Floats | None = None
    #: Further shares of the week, which are 0 if they are None. Neither is a part of `setup` here.
    awaiting_setup_crew: Floats | None = None
    awaiting_operator: Floats | None = None
    #: By design, figure (fill rate, share on time, backlog) and customer. The half-widths have one more column, for all
    #: customers together.
    service: Floats | None = None
    service_half_width: Floats | None = None
    #: By design and customer: the demand as a share of what the line can make, or NaN.
    demand_loads: Floats | None = None

    @staticmethod
    def join(parts: Sequence["Estimate"]) -> "Estimate":
        if len(parts) == 1:
            return parts[0]
        columns: list[Any] = [None if column[0] is None else np.concatenate(column) for column in zip(*parts)]
        return Estimate(*columns)


@dataclass(frozen=True)
class Check:
    """How an approximation compared with a simulation of the same line. `evaluate` puts it in `Performance.check`.

    Attributes
    ----------
    outcome
        "confirmed": the two agree, and the result is the approximation. "replaced": they do not, and the result is
        the simulation. "inconclusive": the simulation did not converge, and the result is the approximation.
    approximate_throughput, approximate_wip
        What the approximation gave.
    simulated_throughput, simulated_wip
        What the simulation gave.
    throughput_half_width, wip_half_width
        The 95% confidence half-widths of the simulated figures.

    Examples
    --------
    >>> import bufopt
    >>> check = bufopt.evaluate(bufopt.example("gearbox")).check
    >>> abs(check.approximate_throughput / check.simulated_throughput - 1) < 0.01
    True
    """

    outcome: Literal["confirmed", "replaced", "inconclusive"]
    approximate_throughput: float
    approximate_wip: float
    simulated_throughput: float
    simulated_wip: float
    throughput_half_width: float
    wip_half_width: float


@dataclass(frozen=True)
class Service:
    """How well one customer is served. `Performance.service_by_customer` has one for each.

    Attributes
    ----------
    fill_rate
        The share of the parts asked for that leave at once.
    on_time
        The share of the calls that are filled in full at once.
    backlog
        The mean number of parts that are owed.
    fill_rate_half_width, on_time_half_width, backlog_half_width
        Their 95% confidence half-widths.
    demand, delivered
        The parts that the customer asks for, and gets sooner or later, in a time unit.
    load
        With a backlog: the demand as a share of what the line can make with these buffers, to about 0.5%.

    Examples
    --------
    >>> from evaluator import simulate
    >>> line = Line([{"cycle_time": 1}], [3], customers=[{"name": "Shop", "quantity": 5, "every": 10}])
    >>> service = simulate(line, n_jobs=1).service_by_customer["Shop"]
    >>> round(service.fill_rate, 2), round(service.on_time, 2), round(service.load, 2)
    (0.8, 0.0, 0.5)
    """

    fill_rate: float
    on_time: float
    backlog: float
    fill_rate_half_width: float
    on_time_half_width: float
    backlog_half_width: float
    demand: float
    delivered: float
    load: float | None


def with_overall_service(line: Line, service: Floats) -> Floats:
    """`Estimate.service` with one more column, for all customers together."""
    rates = np.array([line.caller_rates[customer.name] for customer in line.customers])
    calls = rates / [customer.mean_quantity for customer in line.customers]
    weights = np.array([rates / rates.sum(), calls / calls.sum(), np.ones(len(rates))])
    return np.concatenate([service, (service * weights).sum(axis=2, keepdims=True)], axis=2)


@dataclass(frozen=True)
class Performance:
    """The long-run behaviour of one design, as `evaluate` and `simulate` return it.

    Rates are per time unit of the line. With shifts, rates and lead time count the line's scheduled time, and levels
    and shares of time count the whole week.

    Attributes
    ----------
    throughput, half_width
        Good parts per time unit; and, if it was simulated, its 95% confidence half-width.
    wip, lead_time
        The mean number of parts in the line, and the mean time that a part spends there.
    levels, flows, capacities
        For each buffer: its mean content, the parts that pass in a time unit, and its size.
    working, down, setup, off_shift, starved, blocked, awaiting_operator
        For each station, shares of time that add up to 1. A fluid machine at half speed works half the time.
    bottleneck
        The name of the station that is idle least.
    crew_load, crew_load_by_work, bottleneck_crew
        The share of the line's scheduled time in which a member of each crew is busy; the same by kind of work; and
        the crew of operators or setters that is busier than any station, if there is one.
    fill_rate, on_time, backlog, service_by_customer
        Over all customers, as in `Service`, with half-widths such as `fill_rate_half_width`; and for each of them.
    measured
        If the line has measured figures: whether the model `agrees`, and the `figures`, each `measured` and by `model`.
    method, converged, notes
        How the figures were found, whether that succeeded, and what a reader must know to trust them.

    Examples
    --------
    >>> from evaluator import evaluate
    >>> result = evaluate(Line([{"cycle_time": 1}, {"name": "Mill", "cycle_time": 2}], [3]))
    >>> round(result.throughput, 3), result.bottleneck
    (0.5, 'Mill')
    """

    throughput: float
    wip: float
    lead_time: float
    #: The share of good parts among all that leave the line, scrap included.
    yield_fraction: float
    levels: tuple[float, ...]
    flows: tuple[float, ...]
    working: tuple[float, ...]
    down: tuple[float, ...]
    starved: tuple[float, ...]
    blocked: tuple[float, ...]
    #: The machine that is idle least.
    bottleneck: str
    method: str
    converged: bool
    half_width: float | None
    notes: tuple[str, ...]
    capacities: tuple[float, ...]
    line: Line = field(repr=False)
    #: In changeovers and planned stops.
    setup: tuple[float, ...] = ()
    off_shift: tuple[float, ...] = ()
    #: The part of `down` in which a machine waits for its crew.
    awaiting_crew: tuple[float, ...] = ()
    #: The share of the line's scheduled time in which a member of each crew is busy.
    crew_load: Mapping[str, float] = field(default_factory=dict, hash=False)
    throughput_by_product: Mapping[str, float] = field(default_factory=dict, hash=False)
    #: None where no approximation was checked: the method is exact or a simulation, or no check was asked for.
    check: Check | None = None
    awaiting_operator: tuple[float, ...] = ()
    #: The part of `setup` in which a machine waits for its setup crew.
    awaiting_setup_crew: tuple[float, ...] = ()
    #: By crew, and then by "repair", "setup", "manual" and "walk".
    crew_load_by_work: Mapping[str, Mapping[str, float]] = field(default_factory=dict, hash=False)
    bottleneck_crew: str | None = None
    #: None on a line without customers.
    fill_rate: float | None = None
    on_time: float | None = None
    backlog: float | None = None
    fill_rate_half_width: float | None = None
    on_time_half_width: float | None = None
    backlog_half_width: float | None = None
    service_by_customer: Mapping[str, Service] = field(default_factory=dict, hash=False)
    #: The share of each supplier's parts that find no room.
    turned_away: Mapping[str, float] = field(default_factory=dict, hash=False)

    @property
    def measured(self) -> Comparison | None:
        """The line's measured figures beside these; None if it has none, or if this is not today's design."""
        if not is_measured(self.line) or self.capacities != self.line.capacities:
            return None
        return compare(self.line, self.throughput, self.starved, self.blocked)

    @property
    def throughput_per_hour(self) -> float | None:
        """None where the line has no time unit."""
        seconds = self.line.seconds_per_unit
        return seconds and self.throughput * SECONDS["h"] / seconds

    @property
    def throughput_per_week(self) -> float | None:
        """None where the line has no time unit."""
        seconds = self.line.seconds_per_unit
        return seconds and self.throughput * WEEK * self.line.schedule.share / seconds

    def to_dict(self) -> dict[str, Any]:
        """The figures as JSON values, with the names and the model that give them meaning."""
        line = self.line
        figures = {key: list(value) if isinstance(value, tuple) else value for key, value in vars(self).items()}
        del figures["line"]
        figures["check"] = self.check and dict(vars(self.check))
        figures["service_by_customer"] = {name: _finite(vars(own)) for name, own in self.service_by_customer.items()}
        return {
            "format": RESULT_FORMAT,
            **_finite(figures),
            **({"throughput_per_hour": self.throughput_per_hour} if line.time_unit else {}),
            **({"throughput_per_week": self.throughput_per_week} if line.time_unit else {}),
            **({"measured": measured.to_dict()} if (measured := self.measured) else {}),
            "machines": [machine.name for machine in line.machines],
            "buffers": [buffer.name for buffer in line.buffers],
            "model": line.model,
            "capacity_counts": line.capacity_counts,
            "time_unit": line.time_unit,
            "population": line.population,
        }

    def _repr_html_(self) -> str:
        line, error = self.line, f" ± {self.half_width:.2g}" if self.half_width is not None else ""
        checked = f", {self.check.outcome} by a check" if self.check and self.half_width is None else ""
        summary = (
            f"Throughput {self.throughput:.5g}{error} per {line.time_unit or 'time unit'}, WIP {self.wip:.4g}, "
            f"lead time {self.lead_time:.4g} ({self.method}{checked}{'' if self.converged else ', not converged'}). "
            f"The model is {line.model}; a capacity is {line.capacity_counts}. {' '.join(self.notes)}"
        )
        if self.fill_rate is not None:
            summary += (
                f" Fill rate {self.fill_rate:.1%}, {self.on_time:.1%} of calls on time, backlog {self.backlog:.3g}."
            )
        if measured := self.measured:
            summary += f" The model {'agrees' if measured.agrees else 'DISAGREES'} with the measured figures."
        shares = {key: [f"{x:.1%}" for x in getattr(self, key)] for key in _SHARES}
        shares = {key: shown for key, shown in shares.items() if key in _SHARES[:4] or any(getattr(self, key))}
        buffers = {"capacity": self.capacities, "level": self.levels, "flow": self.flows}
        return (
            f"<p>{html.escape(summary)}</p>"
            + _html_table({"station": [machine.name for machine in line.machines], **shares})
            + _html_table({"buffer": [buffer.name for buffer in line.buffers], **buffers})
            + (html_table(MeasuredFigure._fields, measured.figures) if measured else "")
        )


def _finite(figures: Mapping[str, Any]) -> dict[str, Any]:
    """JSON has no infinity and no NaN."""
    return {key: None if isinstance(x, float) and not math.isfinite(x) else x for key, x in figures.items()}


def _html_table(columns: dict[str, Any]) -> str:
    return html_table(columns, zip(*columns.values()))


class Performances:
    """The figures of many designs, as `evaluate_many` and `simulate_many` return them.

    Each figure of `Performance` is an array with a row for each design, and `results[i]` is one design's
    `Performance`. A design that deadlocks has throughput NaN and is not `converged`.

    Parameters
    ----------
    line, capacities
        The line, and a row of buffer sizes for each design.
    estimate, method, notes
        A method's raw answer, its name, and what a reader must know to trust it.

    Examples
    --------
    >>> from evaluator import evaluate_many
    >>> results = evaluate_many(Line([{"cycle_time": 1, "mtbf": 90, "mttr": 10}] * 2), [[0], [50]])
    >>> results.throughput.round(2).tolist(), results[1].capacities
    ([0.82, 0.88], (50,))
    """

    def __init__(self, line: Line, capacities: Floats, estimate: Estimate, method: str, notes: Sequence[str] = ()):
        self.line, self.capacities, self.method, self.notes = line, capacities, method, tuple(notes)
        self.throughput, self.levels, self.half_width = estimate.throughput, estimate.levels, estimate.half_width
        self.converged = estimate.converged & np.isfinite(estimate.throughput)
        self._estimate = estimate

    def __len__(self) -> int:
        return len(self.throughput)

    def __repr__(self) -> str:
        return f"<Performances of {len(self)} designs, by {self.method}>"

    def __getitem__(self, i: int) -> Performance:
        rows = ("levels", "flows", *_SHARES, "awaiting_crew", "awaiting_setup_crew")
        figures: dict[str, Any] = {key: tuple(getattr(self, key)[i].tolist()) for key in rows}
        figures |= {key: float(getattr(self, key)[i]) for key in ("throughput", "wip", "lead_time", "yield_fraction")}
        return Performance(
            **figures,
            **self._on_callers(i),
            crew_load_by_work={
                crew: dict(zip(WORK_KINDS, loads))
                for crew, loads in zip(self.line.crews, self.crew_load_by_work[i].tolist())
            },
            bottleneck_crew=self._bottleneck_crew(i),
            bottleneck=self.bottleneck[i],
            method=self.method,
            converged=bool(self.converged[i]),
            half_width=None if self.half_width is None else float(self.half_width[i]),
            notes=self.notes,
            capacities=tuple(int(size) if size.is_integer() else size for size in self.capacities[i].tolist()),
            line=self.line,
            crew_load=dict(zip(self.line.crews, self.crew_load[i].tolist())),
            throughput_by_product=dict(
                zip([p.name for p in self.line.products], self.throughput_by_product[i].tolist())
            ),
        )

    def _on_callers(self, i: int) -> dict[str, Any]:
        """The fields of design `i`'s `Performance` that concern suppliers and customers."""
        line, measured = self.line, self._estimate
        if not line.callers:
            return {}
        rates, passed = line.caller_rates, {name: float(self.flows[i, b]) for name, b in line.caller_buffers.items()}
        fields: dict[str, Any] = {
            "turned_away": {s.name: max(1 - passed[s.name] / rates[s.name], 0.0) for s in line.suppliers}
        }
        if measured.service_half_width is None or measured.demand_loads is None:
            return fields
        *own, overall = np.concatenate([self._service[i], measured.service_half_width[i]]).T.tolist()
        names = (*_SERVICE, *(f"{name}_half_width" for name in _SERVICE))
        fields |= zip(names, overall)
        fields["service_by_customer"] = {
            c.name: Service(
                **dict(zip(names, figures)),
                demand=rates[c.name],
                delivered=passed[c.name],
                load=None if math.isnan(load) else load,
            )
            for c, figures, load in zip(line.customers, own, measured.demand_loads[i].tolist())
        }
        return fields

    @cached_property
    def _service(self) -> Floats:
        service = self._estimate.service
        return np.full((len(self), 3, 1), np.nan) if service is None else with_overall_service(self.line, service)

    @property
    def fill_rate(self) -> Floats:
        """NaN on a line without customers, as are `on_time` and `backlog`."""
        return self._service[:, 0, -1]

    @property
    def on_time(self) -> Floats:
        return self._service[:, 1, -1]

    @property
    def backlog(self) -> Floats:
        return self._service[:, 2, -1]

    @cached_property
    def flows(self) -> Floats:
        if self._estimate.flows is not None:
            return self._estimate.flows
        return self._machine_flows[:, pack(self.line).source] * passed_on(self.line)

    @cached_property
    def _machine_flows(self) -> Floats:
        """The parts that each machine makes in a time unit, good or not."""
        line, flows = self.line, self._estimate.flows
        kept = np.array([1 - machine.scrap_rate for machine in line.machines])
        if line.shape == "loop" or (line.shape == "serial" and not line.plant_keys):
            return np.broadcast_to(self.throughput[:, None] / kept[-1], (len(self), len(kept)))
        if flows is None:
            visits = visits_per_entry(line) @ entry_rates(line)
            return self.throughput[:, None] * visits / (visits * kept)[pack(line).good_exit].sum()
        made = np.empty((len(self), len(kept)))
        for i, (machine, inputs, outputs) in enumerate(zip(line.machines, line.inputs, line.outputs)):
            if inputs:
                counted = list(inputs[:1] if machine.assembly else inputs)
                made[:, i] = flows[:, counted].sum(axis=1) / line.buffers[inputs[0]].quantity
            elif outputs:
                made[:, i] = flows[:, list(outputs[:1] if machine.disassembly else outputs)].sum(axis=1) / kept[i]
            else:
                made[:, i] = self.throughput / kept[i]
        return made

    @cached_property
    def _outflow(self) -> Floats:
        """The parts that leave the line in a time unit, as good parts or as scrap."""
        scrapped = np.array([1.0 if machine.scrap else machine.scrap_rate for machine in self.line.machines])
        return self.throughput + self._machine_flows @ scrapped if scrapped.any() else self.throughput

    @cached_property
    def yield_fraction(self) -> Floats:
        scraps = any(machine.scrap or machine.scrap_rate for machine in self.line.machines)
        return self.throughput / self._outflow if scraps else np.ones(len(self))

    @cached_property
    def throughput_by_product(self) -> Floats:
        shares, lots = self._estimate.product_shares, np.array([product.lot for product in self.line.products])
        return self.throughput[:, None] * (lots / max(lots.sum(), 1) if shares is None else shares)

    @cached_property
    def _cycles(self) -> Floats:
        """The cycles of one machine of each station in a time unit of the whole week."""
        line = self.line
        made = np.minimum(self._machine_flows, line.isolated_rates) * line.schedule.share
        return made / np.array([machine.batch * machine.count for machine in line.machines])

    @cached_property
    def _occupied(self) -> tuple[Floats, ...]:
        """Each machine's shares of the week: at work, down, in setup, and awaiting a repair, a setter, an operator."""
        line, measured = self.line, self._estimate
        working = self._cycles * line.cycle_times if measured.working is None else measured.working
        setup = self._cycles * line.setup_times if measured.setup is None else measured.setup
        waits = measured.awaiting_crew, measured.awaiting_setup_crew, measured.awaiting_operator
        awaiting, for_setter, for_operator = (np.zeros_like(working) if wait is None else wait for wait in waits)
        setup = setup + for_setter
        if measured.down is not None:
            down = measured.down
        elif line.failure_clock == "calendar":
            at_risk = 1 - self.off_shift - setup - awaiting
            down = at_risk * np.array([1 - machine.availability for machine in line.machines]) + awaiting
        else:
            down = working * np.array([machine.downtime_ratio for machine in line.machines]) + awaiting
        # Measured one by one, the shares of a machine that is never idle can come to a little more than its time.
        excess = np.maximum((working + down + setup + for_operator) / (1 - self.off_shift), 1)
        return tuple(share / excess for share in (working, down, setup, awaiting, for_setter, for_operator))

    @property
    def working(self) -> Floats:
        return self._occupied[0]

    @property
    def down(self) -> Floats:
        return self._occupied[1]

    @property
    def setup(self) -> Floats:
        return self._occupied[2]

    @property
    def awaiting_crew(self) -> Floats:
        return self._occupied[3]

    @property
    def awaiting_setup_crew(self) -> Floats:
        return self._occupied[4]

    @property
    def awaiting_operator(self) -> Floats:
        return self._occupied[5]

    @cached_property
    def off_shift(self) -> Floats:
        return np.tile([1 - schedule.share for schedule in self.line.schedules], (len(self), 1))

    @cached_property
    def crew_load(self) -> Floats:
        return self.crew_load_by_work.sum(axis=2)

    @cached_property
    def crew_load_by_work(self) -> Floats:
        """By design, crew and kind of work, in the order of `WORK_KINDS`."""
        line, loads = self.line, np.zeros((len(self), len(self.line.crews), len(WORK_KINDS)))
        if not line.crews:
            return loads
        cycles, manual = self.working / line.cycle_times, np.array(line.manual_times)
        work = (
            ("crew", self.down - self.awaiting_crew),
            ("setup_crew", self.setup - self.awaiting_setup_crew),
            ("operator", cycles * manual),
            ("operator", cycles * (manual > 0) * [machine.walk_time for machine in line.machines]),
        )
        for kind, (key, shares) in enumerate(work):
            members = [
                [m.count * (getattr(m, key) == crew) / size for crew, size in line.crews.items()] for m in line.machines
            ]
            loads[..., kind] = shares @ np.array(members) / line.schedule.share
        return loads

    def _bottleneck_crew(self, i: int) -> str | None:
        """Only a crew that does more than repairs counts. A station's waits for crews are not its own work."""
        loads = self.crew_load[i] * (self.crew_load_by_work[i, :, 1:].sum(axis=1) > 0)
        if not loads.any():
            return None
        own = self.working[i] + self.down[i] + self.setup[i] - self.awaiting_crew[i] - self.awaiting_setup_crew[i]
        busiest = (own / (1 - self.off_shift[i])).max()
        return list(self.line.crews)[loads.argmax()] if loads.max() > busiest + 1e-9 else None

    @cached_property
    def _idle(self) -> Floats:
        return np.maximum(1 - self.working - self.down - self.setup - self.off_shift - self.awaiting_operator, 0)

    @cached_property
    def bottleneck(self) -> list[str]:
        waiting = (self._idle + self.awaiting_operator) / (1 - self.off_shift)
        return [self.line.machines[i].name for i in waiting.round(9).argmin(axis=1).tolist()]

    @cached_property
    def starved(self) -> Floats:
        starved, blocked = np.maximum(self._estimate.starved, 0), np.maximum(self._estimate.blocked, 0)
        # The tiny weights settle which it is when a machine is idle only by rounding: an entry is never starved.
        starved = starved + 1e-200 * np.isin(np.arange(len(self.line.machines)), pack(self.line).target)
        return self._idle * starved / (starved + blocked + 1e-250)

    @cached_property
    def blocked(self) -> Floats:
        return np.maximum(self._idle - self.starved, 0)

    @cached_property
    def wip(self) -> Floats:
        line, held = self.line, self._estimate.held
        if line.population is not None:
            return np.full(len(self), float(line.population))
        if held is None and line.blocking == "after_service":
            held = ((1 - self.starved) * np.array([m.batch * m.count for m in line.machines])).sum(axis=1)
        levels = np.delete(self.levels, line.tracks, axis=1) if line.tracks else self.levels
        return levels.sum(axis=1) + (0 if held is None else held)

    @cached_property
    def lead_time(self) -> Floats:
        """Little's law, on all the parts that leave, good or not."""
        return self.wip / self._outflow
