"""A log of stops or of parts that was dropped on the page: its first rows, the form for its columns, and its line."""

import re
import shutil
import tempfile
import weakref
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from evaluator import InputError, Line
from evaluator.line import Fault
from studies import discovery, fitting
from studies.discovery.log_columns import PART_LOG
from studies.files import Sheet, sheets_to_edit
from studies.files.formats.cells import as_text
from studies.files.formats.text import decode, faults_in
from studies.files.formats.workbook import is_workbook
from studies.files.table.locating import Layout, locate
from studies.files.table.rows import Table
from studies.fitting.log_columns import STOP_LOG
from studies.report.discoveries import summarize_discovery
from studies.report.fits import summarize_fit
from studies.report.summary import Summary
from studies.report.wording import Unit
from studies.serve.forms import Field, Form, values_of

#: So much of a text file is looked at to find its columns, and so many rows are shown.
_HEAD_BYTES, _SHOWN_ROWS = 50_000, 6
_LAYOUTS = {"stops": STOP_LOG, "parts": PART_LOG}
KINDS = {"stops": "A log of stops", "parts": "A log of parts"}
_COLUMN_LABELS = {"end_date": "Date of the end", "stops": "Number of stops", "event": "Enter or leave"}
_DATE_ORDERS = {"": "found by itself", "dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_RULES = "Words, or COLUMN=VALUE. Put ; between several."
#: The warnings about a log name the flags of `bufopt fit`, so each label has its flag.
_OF_STOPS = (
    Field("shifts", "Shifts (--shifts)", "text", blank="06:00-14:00,14:00-22:00"),
    Field("days", "Days (--days)", "text", blank="mon-fri"),
    Field("exclude", "No failures (--exclude)", "text", blank="break; setup", hint=_RULES),
    Field("failure", "Only failures (--failure)", "text", blank="status=3", hint=_RULES, further=True),
    Field("running", "Working time (--running)", "text", blank="status=2", hint=_RULES, further=True),
    Field("only", "Only the rows (--only)", "text", blank="line=North", hint=_RULES, further=True),
    Field("station", "The one machine (--station)", "text", hint="If no column names it.", further=True),
    Field("hours", "Time covered (--hours)", unit=Unit("h"), further=True),
    Field("parts", "Parts made (--parts)", hint="This needs the open line.", further=True),
)
_LISTS = ("exclude", "failure", "running", "only")


class Head(NamedTuple):
    """The first rows of a log, and by key the header of each column that is understood."""

    headers: list[str]
    rows: list[list[str]]
    understood: dict[str, str]


class _Folder:
    """A temporary folder, which is removed at the latest when nothing refers to it."""

    def __init__(self) -> None:
        self.name = tempfile.mkdtemp(prefix="bufopt-")
        self.remove = weakref.finalize(self, shutil.rmtree, self.name, ignore_errors=True)


@dataclass(frozen=True, eq=False)
class Log:
    """The worker reads it from a temporary folder."""

    name: str
    #: The start of a text file, or a whole workbook.
    start: bytes = field(repr=False)
    folder: _Folder
    kind: str = "stops"
    #: A log of stops that is joined to this log of parts.
    stops: "Log | None" = None

    @classmethod
    def of(cls, name: str, data: bytes) -> "Log":
        start = _start_of(data)
        log = cls(name, start, _Folder(), kind_of_log(start) or "stops")
        with faults_in(name):
            _ = log.head
        log.path.write_bytes(data)
        return log

    @property
    def path(self) -> Path:
        """Its name has no part that could lead out of the folder."""
        return Path(self.folder.name, re.sub(r"[^\w\-. ]", "_", self.name, flags=re.ASCII).strip(". ")[-80:] or "log")

    @cached_property
    def head(self) -> Head:
        with suppress(InputError):
            return _head(self.start, _LAYOUTS[self.kind])
        # No header is understood, so the user has to name them all.
        sheet: Sheet = sheets_to_edit(self.start)[0]
        headers, *rows = [list(map(as_text, row)) for row in sheet.rows if any(row)][: _SHOWN_ROWS + 1] or [[]]
        return Head(headers, rows, {})

    def close(self) -> None:
        for log in filter(None, (self, self.stops)):
            log.folder.remove()

    def form(self, line: Line | None) -> Form:
        """`line` is today's, into which the failures of a stop log can go."""
        headers = {"": "(none)"} | {header: header for header in self.head.headers if header}
        fields = [
            Field(f"column_{key}", label, "choice", suggested=self.head.understood.get(key, ""), options=headers)
            for key, label in ((each.key, column_label(each.key)) for each in _LAYOUTS[self.kind].fields)
        ]
        fields = [each._replace(further=not each.suggested and position >= 3) for position, each in enumerate(fields)]
        if self.kind == "stops":
            goals = {"line": "today's line", "table": "a new table"}
            fields += [Field("into", "Failures go into", "choice", suggested="line", options=goals)] if line else []
            fields += _OF_STOPS
        fields.append(Field("dates", "Order of dates (--dates)", "choice", options=_DATE_ORDERS, further=True))
        return Form(self.kind, KINDS[self.kind], "Say which column gives what (--column).", fields)


def column_label(key: str) -> str:
    return _COLUMN_LABELS.get(key, key.capitalize())


def kind_of_log(data: bytes) -> str | None:
    """Whether a file's headers are those of a log of "parts" or of "stops"; None if neither."""
    start, found = _start_of(data), {}
    for kind, layout in _LAYOUTS.items():
        with suppress(InputError):
            found[kind] = _head(start, layout).understood.keys()
    parts, stops = set(found.get("parts", ())), set(found.get("stops", ()))
    if "part" in parts and parts & {"station", "machine"} and parts & {"time", "start", "end"}:
        return "parts"
    # A log of changes of state has only one time a row.
    return "stops" if len(stops & {"start", "date", "end", "duration"}) > 1 or stops >= {"station", "start"} else None


def _start_of(data: bytes) -> bytes:
    if is_workbook(data):
        return data
    with suppress(zlib.error):
        data = zlib.decompressobj(wbits=31).decompress(data, 2 * _HEAD_BYTES)
    if len(data) <= _HEAD_BYTES:
        return data
    # A cut at the end of a row leaves no half character, except in UTF-16, whose characters have two bytes.
    is_wide = b"\0" in data[:100]
    return decode(data[: _HEAD_BYTES if is_wide else data.rfind(b"\n", 0, _HEAD_BYTES)]).rpartition("\n")[0].encode()


def _head(start: bytes, layout: Layout) -> Head:
    located = locate(start, layout)
    rows = located.sheet.rows[: located.first + 100]
    table = Table(located._replace(sheet=replace(located.sheet, rows=rows)), layout)
    shown = [list(map(as_text, row)) for row in rows[located.first :] if any(row)][:_SHOWN_ROWS]
    return Head(located.headers, shown, {key: column.header for key, column in table.columns.items()})


class LogAnswer(NamedTuple):
    """A log of parts gives a `line`, and so do stops that go into today's. Other stops give a `table` to complete."""

    summary: Summary
    line: Line | None
    table: bytes = b""


@dataclass(frozen=True)
class LogReading:
    slot: ClassVar[str] = "log"

    kind: str
    path: Path
    stops: Path | None
    columns: Mapping[str, str]
    options: Mapping[str, Any]
    #: Today's line, if the failures are to go into that.
    line: Line | None

    @classmethod
    def of(cls, log: Log, typed: Mapping[str, str], line: Line | None) -> "LogReading":
        """Only the columns that the user has chosen otherwise are named, so the reader's own checks stay on."""
        form = log.form(line)
        options = values_of(form, {each.key: typed.get(each.key, each.suggested) for each in form.fields}, None)
        named = {key: options.pop(f"column_{key}", "") for key in (each.key for each in _LAYOUTS[log.kind].fields)}
        for key, header in log.head.understood.items():
            if not named.get(key, True) and header not in named.values():
                problem = f"the column {header!r} is read as “{column_label(key)}” because of its header"
                raise InputError(Fault(problem, "choose another column for that, or rename it in your file"))
        columns = {key: header for key, header in named.items() if header and header != log.head.understood.get(key)}
        options |= {key: [rule.strip() for rule in options[key].split(";")] for key in _LISTS if key in options}
        into = line if options.pop("into", None) == "line" else None
        return cls(
            log.kind, log.path, log.stops.path if log.stops and log.kind == "parts" else None, columns, options, into
        )

    @property
    def title(self) -> str:
        return "The line in this log" if self.kind == "parts" else "The failures in this log"

    def run(self, n_jobs: int, progress: Callable[[str], object]) -> Any:
        progress("Reading the log")
        try:
            if self.kind == "stops":
                return fitting.fit(self.path, self.line, columns=self.columns, **self.options)
            return discovery.discover(
                self.path,
                stops=self.stops,
                columns=self.columns,
                n_jobs=n_jobs,
                progress=lambda _: progress("Checking the model against the log"),
                **self.options,
            )
        except InputError as error:
            raise InputError(*map(_without_file, error.faults)) from None

    def answer(self, result: Any) -> LogAnswer:
        summary = summarize_discovery(result) if self.kind == "parts" else summarize_fit(result)
        summary.warnings = list(map(_without_file, summary.warnings))
        if result.line is not None:
            return LogAnswer(summary, result.line)
        with tempfile.TemporaryDirectory() as folder:
            result.write(path := Path(folder, "stations.xlsx"))
            return LogAnswer(summary, None, path.read_bytes())


def _without_file(message: str) -> Fault:
    """The temporary file is of no interest to the user."""
    fault = Fault.of(message)
    return fault.but(place=fault.place._replace(file=None))
