"""What a calibration gives."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evaluator.line.description import Line
from evaluator.performance import Performance


class Change(NamedTuple):
    """A station's "cycle_time", "mtbf" or "mttr", or its "short_stops" as time lost for each unit of working time.

    The MTBF and the MTTR are those of the failure modes that it had. `error` is the 95% limit of the figure, its own
    or an assumed one.
    """

    station: str
    figure: str
    old: float
    new: float
    error: float
    within_error: bool


class HiddenLoss(NamedTuple):
    """By its measured waits, a station's own rate is this `share` lower than its figures say; negative if higher."""

    station: str
    share: float


@dataclass(frozen=True)
class Explanation:
    """A set of `changes` with which the `line` reproduces the measured figures, as its `performance` shows."""

    name: str
    changes: tuple[Change, ...]
    performance: Performance = field(repr=False)
    line: Line = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        measured = self.performance.measured
        changes = [change._asdict() for change in self.changes]
        return {"name": self.name, "changes": changes, "measured": measured and measured.to_dict()}


@dataclass(frozen=True)
class Calibration:
    """A line that reproduces what was measured, as `calibrate` returns it.

    Attributes
    ----------
    line, changes
        The line with the most plausible changes, and a list of them. Each has `station`, `figure`, `old`, `new`,
        `error` and `within_error`. The list is empty if the line already matched.
    before, after
        The simulated performance without and with the changes. The `measured` of each has the comparison.
    hidden_losses
        The `station` and the `share` of each loss that the measured waits locate, the largest first.
    explanations
        Every set of changes that was found to fit, the most plausible first. Each has a `name`, a `line` and `changes`.
    warnings
        What a reader must know to trust the result.

    Examples
    --------
    >>> from evaluator import calibrate
    >>> result = calibrate(Line([{"name": "Mill", "cycle_time": 60}], time_unit="s", measured_throughput="62/h"))
    >>> [(change.station, change.figure, round(change.new)) for change in result.changes]
    [('Mill', 'cycle_time', 58)]
    """

    explanations: tuple[Explanation, ...]
    hidden_losses: tuple[HiddenLoss, ...]
    warnings: tuple[str, ...]
    before: Performance = field(repr=False)

    @property
    def line(self) -> Line:
        return self.explanations[0].line

    @property
    def changes(self) -> tuple[Change, ...]:
        return self.explanations[0].changes

    @property
    def after(self) -> Performance:
        return self.explanations[0].performance

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values."""
        return {
            "changes": [change._asdict() for change in self.changes],
            "hidden_losses": [loss._asdict() for loss in self.hidden_losses],
            "explanations": [explanation.to_dict() for explanation in self.explanations],
            "warnings": list(self.warnings),
            "before": self.before.to_dict(),
            "after": self.after.to_dict(),
            "line": self.line.to_dict(),
        }
