"""What the plant's counters say about a line, and how a result compares with that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from evaluator.line.errors import Entry, Faults
from evaluator.line.machine import Machine
from evaluator.line.structure import Structure
from evaluator.line.units import SECONDS, in_line_units

AnyLine = TypeVar("AnyLine", bound=Structure)
#: A machine's key for each state that a counter can give.
WAITS = {"starved": "measured_starved", "blocked": "measured_blocked"}
#: Counters of a few weeks are about this far from the long run: a share of the throughput, and one of the time.
THROUGHPUT_TOLERANCE, WAIT_TOLERANCE = 0.02, 0.03


class MeasuredFigure(NamedTuple):
    """The line's "throughput", or a `station`'s share of its scheduled time "starved" or "blocked"."""

    figure: str
    station: str | None
    measured: float
    model: float

    @property
    def difference(self) -> float:
        """How far the model is above the measurement: as a share of it for the throughput, else of the time."""
        return self.model / self.measured - 1 if self.station is None else self.model - self.measured

    @property
    def agrees(self) -> bool:
        return abs(self.difference) <= (THROUGHPUT_TOLERANCE if self.station is None else WAIT_TOLERANCE)


@dataclass(frozen=True)
class Comparison:
    """Each measured figure beside the model's, the throughput first."""

    figures: tuple[MeasuredFigure, ...]

    @property
    def agrees(self) -> bool:
        return all(figure.agrees for figure in self.figures)

    @property
    def throughput(self) -> MeasuredFigure | None:
        return next((figure for figure in self.figures if figure.station is None), None)

    @property
    def waits(self) -> tuple[MeasuredFigure, ...]:
        return tuple(figure for figure in self.figures if figure.station is not None)

    def to_dict(self) -> dict[str, Any]:
        return {"agrees": self.agrees, "figures": [each._asdict() | {"agrees": each.agrees} for each in self.figures]}


def is_measured(line: Structure) -> bool:
    return line.measured_throughput is not None or any(map(_has_waits, line.machines))


def compare(line: Structure, throughput: float, starved: Sequence[float], blocked: Sequence[float]) -> Comparison:
    """`starved` and `blocked` are shares of the whole week, as a result has them; empty if it has none."""
    figures = []
    if line.measured_throughput is not None:
        figures.append(MeasuredFigure("throughput", None, line.measured_throughput, throughput))
    for machine, schedule, *shares in zip(line.machines, line.schedules, starved, blocked):
        for (state, key), share in zip(WAITS.items(), shares):
            if (measured := getattr(machine, key)) is not None:
                figures.append(MeasuredFigure(state, machine.name, measured, share / schedule.share))
    return Comparison(tuple(figures))


def without_measurements(line: AnyLine) -> AnyLine:
    machines = (replace(m, measured_starved=None, measured_blocked=None) if _has_waits(m) else m for m in line.machines)
    return replace(line, machines=tuple(machines), measured_throughput=None)


def spelled_throughput(line: Structure) -> float | str | None:
    """The measured throughput as a person would write it, such as "41/h", if that gives back the very same number."""
    value, seconds = line.measured_throughput, line.seconds_per_unit
    if value is None or seconds is None:
        return value
    text = f"{value * SECONDS['h'] / seconds:.10g}/h"
    return text if in_line_units(Faults(), "", text, line, rate=True) == value else value


def check_measured(line: Structure) -> None:
    with Faults() as faults:
        for machine in filter(_has_waits, line.machines):
            if (idle := (machine.measured_starved or 0) + (machine.measured_blocked or 0)) >= 1:
                with faults.at(Entry("machine", machine.name)):
                    faults.add(
                        f"measured_starved and measured_blocked add up to {idle:g}, which leaves no time to work",
                        "give shares of the scheduled time, such as 0.12 for 12%",
                        code="out_of_range",
                        key="measured_starved",
                        value=machine.measured_starved,
                    )


def _has_waits(machine: Machine) -> bool:
    return machine.measured_starved is not None or machine.measured_blocked is not None
