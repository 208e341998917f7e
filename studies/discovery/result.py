"""What a discovery gives."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evaluator import Line
from studies.discovery.check import LogCheck
from studies.files import write_line
from studies.files.formats.text import FilePath
from studies.files.table.rows import ColumnReading


class StationFound(NamedTuple):
    """What the log shows of a station, beside its keys in the line.

    `at_most` says that it was nearly always blocked, so that its cycle may be shorter. `logged_stops` of its `stops`
    are in the stop log, if one was given, and have the `logged_share` of its downtime. The last two are its shares of
    the time as the only bottleneck, and as one of several.
    """

    name: str
    visits: int
    at_most: bool
    stops: int
    logged_stops: int | None
    logged_share: float | None
    sole_bottleneck: float
    shifting_bottleneck: float


class BufferFound(NamedTuple):
    """`at_least` says that the buffer never filled, so that it may be larger than its `capacity` in the line."""

    name: str
    source: str
    target: str
    capacity: int
    at_least: bool


class Period(NamedTuple):
    """A stretch of the log, and each station's share of it as the bottleneck.

    `start` is a date and time such as "2026-03-02 06:00" or, in a log without dates, the hours since its origin.
    """

    start: str
    bottleneck: Mapping[str, float]


@dataclass(frozen=True)
class Discovery:
    """The line that a log of parts shows, and how well it reproduces that log. `discover` makes it.

    Attributes
    ----------
    line
        The model, with times in seconds. It can be evaluated and optimised like any other line.
    check
        The model beside the log. It has a `verdict`, and `comparisons` of the throughput, the lead time, each buffer's
        level and each station's waits. None if the check was not asked for.
    stations, buffers
        What the log shows of each, such as whether a capacity is only known to be `at_least` so large.
    periods
        The bottleneck over time.
    rows, parts, hours
        The size of the log. Only the hours on shift count.
    flaws
        How many scans were missed or repeated, rows were out of order or unreadable, and parts were cut off.
    unknowns
        What this log cannot show.
    assumptions, warnings
        How the log was understood, and what is in doubt.
    columns, ignored
        The columns that were read, and the headers of the others.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from bufopt import discover, example, write_log
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_log(example("gearbox"), log := pathlib.Path(folder, "parts.csv"), parts=1000)
    ...     found = discover(log)
    >>> found.check.verdict, found.buffers[1].capacity, found.buffers[1].at_least
    ('matches', 6, False)
    """

    line: Line = field(repr=False)
    check: LogCheck | None = field(repr=False)
    stations: tuple[StationFound, ...]
    buffers: tuple[BufferFound, ...]
    periods: tuple[Period, ...] = field(repr=False)
    rows: int
    parts: int
    hours: float
    flaws: Mapping[str, int]
    unknowns: tuple[str, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    columns: tuple[ColumnReading, ...] = field(repr=False)
    ignored: tuple[str, ...] = field(repr=False)

    def write(self, path: FilePath, *, inputs: Iterable[FilePath] = ()) -> None:
        """Save the line, as `write_line` does. A TOML file gets what was assumed, and what is unknown, as comments.

        Parameters
        ----------
        path
            The file to write. Its suffix chooses the format.
        inputs
            Files that must not be overwritten.

        Raises
        ------
        InputError
            If the file cannot be written, or its format cannot hold the line.
        """
        verdict = [f"Checked against that log, the model {self.check.verdict}."] if self.check else []
        origin = f"This line was found in a log of {self.parts:,} parts."
        comments = [origin, *verdict, *self.warnings, *self.unknowns, *self.assumptions]
        write_line(self.line, path, inputs=inputs, comments=comments)

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values, as `bufopt discover --json` prints it."""
        return {
            "line": self.line.to_dict(),
            "check": self.check and self.check.to_dict(),
            **{key: [each._asdict() for each in getattr(self, key)] for key in ("stations", "buffers", "periods")},
            **{key: getattr(self, key) for key in ("rows", "parts", "hours")},
            "flaws": dict(self.flaws),
            **{key: list(getattr(self, key)) for key in ("unknowns", "assumptions", "warnings")},
            **{key: getattr(self.line, key) for key in ("model", "capacity_counts", "time_unit")},
            "input": {"columns": [column._asdict() for column in self.columns], "ignored": list(self.ignored)},
        }
