"""What a method reports, and the figures that follow from it for every method alike."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evaluator.kernels.arrays import Bools, Floats
from evaluator.line.description import Line
from evaluator.line.packing import pack
from evaluator.line.units import SECONDS
from evaluator.notebook import html_table

RESULT_FORMAT = 1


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
    #: Parts per time unit through each buffer; None where they all carry the throughput.
    flows: Floats | None = None
    #: Mean parts on all machines together; None where it is `batch * count` on each machine that is not starved.
    held: Floats | None = None
    half_width: Floats | None = None

    @staticmethod
    def join(parts: Sequence["Estimate"]) -> "Estimate":
        if len(parts) == 1:
            return parts[0]
        columns: list[Any] = [None if column[0] is None else np.concatenate(column) for column in zip(*parts)]
        return Estimate(*columns)


@dataclass(frozen=True)
class Performance:
    """The long-run behaviour of one design. Rates are per time unit of the line.

    `levels` and `flows` have an entry a buffer. `working`, `down`, `starved` and `blocked` have an entry a machine, and
    add up to 1; a fluid machine slowed to half speed counts as working half the time. `half_width` is the 95%
    confidence half-width of a simulated throughput. `notes` says what a reader must know to trust the figures.
    """

    throughput: float
    wip: float
    lead_time: float
    #: The share of the parts that enter which leave as good parts.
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

    @property
    def throughput_per_hour(self) -> float | None:
        """None where the line has no time unit."""
        seconds = self.line.seconds_per_unit
        return seconds and self.throughput * SECONDS["h"] / seconds

    def to_dict(self) -> dict[str, Any]:
        """The figures as JSON values, with the names and the model that give them meaning."""
        line = self.line
        figures = {key: list(value) if isinstance(value, tuple) else value for key, value in vars(self).items()}
        del figures["line"]
        return {
            "format": RESULT_FORMAT,
            **{key: None if isinstance(x, float) and not math.isfinite(x) else x for key, x in figures.items()},
            **({"throughput_per_hour": self.throughput_per_hour} if line.time_unit else {}),
            "machines": [machine.name for machine in line.machines],
            "buffers": [buffer.name for buffer in line.buffers],
            "model": line.model,
            "capacity_counts": line.capacity_counts,
            "time_unit": line.time_unit,
            "population": line.population,
        }

    def _repr_html_(self) -> str:
        line, error = self.line, f" ± {self.half_width:.2g}" if self.half_width is not None else ""
        summary = (
            f"Throughput {self.throughput:.5g}{error} per {line.time_unit or 'time unit'}, WIP {self.wip:.4g}, "
            f"lead time {self.lead_time:.4g} ({self.method}{'' if self.converged else ', not converged'}). "
            f"The model is {line.model}; a capacity is {line.capacity_counts}. {' '.join(self.notes)}"
        )
        shares = {key: [f"{x:.1%}" for x in getattr(self, key)] for key in ("working", "down", "starved", "blocked")}
        buffers = {"capacity": self.capacities, "level": self.levels, "flow": self.flows}
        return (
            f"<p>{html.escape(summary)}</p>"
            + _html_table({"station": [machine.name for machine in line.machines], **shares})
            + _html_table({"buffer": [buffer.name for buffer in line.buffers], **buffers})
        )


def _html_table(columns: dict[str, Any]) -> str:
    return html_table(columns, zip(*columns.values()))


class Performances:
    """The figures of `Performance` as arrays with a row a design; `results[i]` is one design's `Performance`.

    A design that deadlocks has throughput NaN and is not `converged`.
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
        rows = ("levels", "flows", "working", "down", "starved", "blocked")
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
        )

    @cached_property
    def flows(self) -> Floats:
        flows = self._estimate.flows
        return np.repeat(self.throughput[:, None], len(self.line.buffers), axis=1) if flows is None else flows

    @cached_property
    def _machine_flows(self) -> Floats:
        count = len(self.line.machines)
        if self.line.shape != "network":
            return np.broadcast_to(self.throughput[:, None], (len(self), count))
        packed, flows = pack(self.line), np.zeros((len(self), count))
        for b, (source, target) in enumerate(self.line.links):
            flows[:, target] += self.flows[:, b]
            if packed.entry[source]:
                flows[:, source] += self.flows[:, b]
        return flows

    @cached_property
    def _inflow(self) -> Floats:
        network = self.line.shape == "network"
        return self._machine_flows[:, pack(self.line).entry].sum(axis=1) if network else self.throughput

    @cached_property
    def yield_fraction(self) -> Floats:
        scraps = any(machine.scrap for machine in self.line.machines)
        return self.throughput / self._inflow if scraps else np.ones(len(self))

    @cached_property
    def working(self) -> Floats:
        machines = self.line.machines
        busy = self._machine_flows / np.array([machine.isolated_rate for machine in machines])
        return np.minimum(busy, 1) * np.array([machine.availability for machine in machines])

    @cached_property
    def down(self) -> Floats:
        machines = self.line.machines
        if self.line.failure_clock == "calendar":
            return np.tile([1 - machine.availability for machine in machines], (len(self), 1))
        return self.working * np.array([machine.downtime_ratio for machine in machines])

    @cached_property
    def _idle(self) -> Floats:
        return np.maximum(1 - self.working - self.down, 0)

    @cached_property
    def bottleneck(self) -> list[str]:
        return [self.line.machines[i].name for i in self._idle.round(9).argmin(axis=1).tolist()]

    @cached_property
    def starved(self) -> Floats:
        starved, blocked = np.maximum(self._estimate.starved, 0), np.maximum(self._estimate.blocked, 0)
        # The tiny weights settle which it is when a machine is idle only by rounding: an entry is never starved.
        starved = starved + 1e-200 * ~pack(self.line).entry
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
        return self.levels.sum(axis=1) + (0 if held is None else held)

    @cached_property
    def lead_time(self) -> Floats:
        """Little's law, on all the parts that enter, good or not."""
        return self.wip / self._inflow
