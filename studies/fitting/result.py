"""What a fit gives."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from evaluator import Failure, Line
from studies.files.formats.text import FilePath
from studies.files.line.writing import write_draft, write_line
from studies.files.table.rows import ColumnReading

_MOST_COMMENTS = 50


@dataclass(frozen=True)
class StationFit:
    """A station's figures in the log, and the `failures` and `repair_cv` that a line file needs to reproduce them.

    `spread` is the coefficient of variation of the logged repair times. `mtbf_error` and `mttr_error` are rough 95%
    half-widths, as shares of the value.
    """

    name: str
    stops: int
    mtbf: float
    mttr: float
    spread: float
    mtbf_error: float
    mttr_error: float
    failures: tuple[Failure, ...]
    repair_cv: float
    #: "lognormal" or "weibull" where the logged times clearly have that shape.
    repair_distribution: str | None = None

    def machine_keys(self) -> dict[str, Any]:
        """What it puts into a line file's machine."""
        modes = [mode.to_dict() for mode in self.failures]
        spread = {} if self.repair_cv == 1 else {"repair_cv": self.repair_cv}
        shape = {"repair_distribution": self.repair_distribution} if self.repair_distribution else {}
        return (modes[0] if len(modes) == 1 else {"failures": modes}) | spread | shape | self.error_keys()

    def error_keys(self) -> dict[str, float]:
        return {"mtbf_error": round(self.mtbf_error, 4), "mttr_error": round(self.mttr_error, 4)}


class RowCount(NamedTuple):
    """Rows with a `cell`, such as "state = 'Held'", are `counted` as "failure", "working time" or "neither"."""

    cell: str
    counted: str
    rows: int
    hours: float


@dataclass(frozen=True)
class Fit:
    """The stations of a stop log, with times in `time_unit`. `fit` returns it.

    Attributes
    ----------
    stations
        For each station that failed: its `name`, `stops`, `mtbf`, `mttr`, their errors, and its failure modes.
    time_unit
        That of the given line, or "s".
    line
        The given line with the fitted failures; None if no line was given.
    assumptions, warnings
        What lies behind the figures, and what may make them wrong.
    columns, ignored
        How each column was understood, and the headers of the others.
    counted
        The cells that decided which rows are failures, with their rows and hours.

    Examples
    --------
    >>> import bufopt, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (log := pathlib.Path(folder, "stops.csv")).write_text("machine,minutes\\nMill,4\\nMill,8\\n")
    ...     result = bufopt.fit(log, bufopt.example("gearbox"), hours=8)
    >>> result.line.machines[2].mttr
    360.0
    """

    stations: tuple[StationFit, ...]
    time_unit: str
    line: Line | None = field(repr=False)
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    columns: tuple[ColumnReading, ...] = field(repr=False)
    ignored: tuple[str, ...] = field(repr=False)
    counted: tuple[RowCount, ...] = ()

    def write(self, path: FilePath, *, inputs: Iterable[FilePath] = ()) -> None:
        """Save the line. Without one, save a line file or a station table in which the cycle times are to be added."""
        counted = (f"Rows with {count.cell} count as {count.counted}." for count in self.counted[:_MOST_COMMENTS])
        comments = ["The failures were fitted to a stop log.", *self.assumptions, *counted, *self.warnings]
        if self.line is not None:
            write_line(self.line, path, inputs=inputs, comments=comments)
            return
        comments.append("To do: put the machines in the order of flow, add each cycle_time, and add the buffers.")
        machines = [{"name": station.name, **station.machine_keys()} for station in self.stations]
        write_draft(machines, self.time_unit, path, inputs=inputs, comments=comments)

    def to_dict(self) -> dict[str, Any]:
        return {
            "time_unit": self.time_unit,
            "stations": [asdict(s) | {"failures": [mode.to_dict() for mode in s.failures]} for s in self.stations],
            "line": self.line and self.line.to_dict(),
            "counted": [count._asdict() for count in self.counted],
            "assumptions": list(self.assumptions),
            "warnings": list(self.warnings),
            "input": {"columns": [column._asdict() for column in self.columns], "ignored": list(self.ignored)},
        }
