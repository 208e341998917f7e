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
from evaluator.line.packing import pack
from evaluator.line.schedule import WEEK
from evaluator.line.units import SECONDS
from evaluator.notebook import html_table

RESULT_FORMAT = 1
_SHARES = ("working", "down", "starved", "blocked", "setup", "off_shift")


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
    working, down, setup, off_shift, starved, blocked
        For each station, shares of time that add up to 1. A fluid machine at half speed works half the time.
    bottleneck
        The name of the station that is idle least.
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
    #: The share of the line's scheduled time in which a member of each crew repairs.
    crew_load: Mapping[str, float] = field(default_factory=dict, hash=False)
    throughput_by_product: Mapping[str, float] = field(default_factory=dict, hash=False)
    #: None where no approximation was checked: the method is exact or a simulation, or no check was asked for.
    check: Check | None = None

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
        return {
            "format": RESULT_FORMAT,
            **{key: None if isinstance(x, float) and not math.isfinite(x) else x for key, x in figures.items()},
            **({"throughput_per_hour": self.throughput_per_hour} if line.time_unit else {}),
            **({"throughput_per_week": self.throughput_per_week} if line.time_unit else {}),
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
        shares = {key: [f"{x:.1%}" for x in getattr(self, key)] for key in _SHARES}
        shares = {key: shown for key, shown in shares.items() if key in _SHARES[:4] or any(getattr(self, key))}
        buffers = {"capacity": self.capacities, "level": self.levels, "flow": self.flows}
        return (
            f"<p>{html.escape(summary)}</p>"
            + _html_table({"station": [machine.name for machine in line.machines], **shares})
            + _html_table({"buffer": [buffer.name for buffer in line.buffers], **buffers})
        )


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
        rows = ("levels", "flows", *_SHARES, "awaiting_crew")
        figures: dict[str, Any] = {key: tuple(getattr(self, key)[i].tolist()) for key in rows}
        figures |= {key: float(getattr(self, key)[i]) for key in ("throughput", "wip", "lead_time", "yield_fraction")}
        return Performance(
            **figures,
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
        """Each machine's shares of the week at work, down, in setup and awaiting its crew."""
        line, measured = self.line, self._estimate
        working = self._cycles * line.cycle_times if measured.working is None else measured.working
        setup = self._cycles * line.setup_times if measured.setup is None else measured.setup
        awaiting = np.zeros_like(working) if measured.awaiting_crew is None else measured.awaiting_crew
        if measured.down is not None:
            down = measured.down
        elif line.failure_clock == "calendar":
            at_risk = 1 - self.off_shift - setup - awaiting
            down = at_risk * np.array([1 - machine.availability for machine in line.machines]) + awaiting
        else:
            down = working * np.array([machine.downtime_ratio for machine in line.machines]) + awaiting
        # Measured one by one, the shares of a machine that is never idle can come to a little more than its time.
        excess = np.maximum((working + down + setup) / (1 - self.off_shift), 1)
        return working / excess, down / excess, setup / excess, awaiting / excess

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

    @cached_property
    def off_shift(self) -> Floats:
        return np.tile([1 - schedule.share for schedule in self.line.schedules], (len(self), 1))

    @cached_property
    def crew_load(self) -> Floats:
        line = self.line
        members = [[m.count * (m.crew == crew) / size for crew, size in line.crews.items()] for m in line.machines]
        return (self.down - self.awaiting_crew) @ np.array(members) / line.schedule.share

    @cached_property
    def _idle(self) -> Floats:
        return np.maximum(1 - self.working - self.down - self.setup - self.off_shift, 0)

    @cached_property
    def bottleneck(self) -> list[str]:
        return [
            self.line.machines[i].name for i in (self._idle / (1 - self.off_shift)).round(9).argmin(axis=1).tolist()
        ]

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
