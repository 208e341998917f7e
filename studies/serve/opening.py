"""The ways in which a piece of work begins: an empty line, a bundled one, a file, or rows that were pasted."""

import re
from contextlib import suppress
from pathlib import Path

from evaluator import InputError, Line
from studies.files import pasted
from studies.files.formats.documents import document_format
from studies.files.formats.text import decode
from studies.files.line.station_columns import STATION_TABLE
from studies.files.table.locating import holds_table
from studies.serve.limits import MAX_UPLOAD_BYTES
from studies.serve.questions.logs import Log, kind_of_log
from studies.serve.requests import too_large
from studies.serve.scenarios.work import Work
from studies.serve.tables.draft import Options, draft_of_file, draft_of_line, empty_draft, has_headers

_LONGEST_NAME, _LARGEST_TABLE = 200, 500_000


def new_work() -> Work:
    return Work("New line", empty_draft(), describing=True)


def work_of_line(name: str, line: Line) -> Work:
    return Work(name, draft_of_line(line))


def work_of_file(name: str, data: bytes, options: Options | None = None) -> Work:
    return Work(label := _label(name), draft_of_file(label, data, options or Options()))


def work_or_log(name: str, data: bytes, *, is_log: bool = False) -> Work | Log:
    """A file with the headers of a log is one, unless it can be a station table too."""
    label = _label(name)
    if is_log:
        return Log.of(label, data)
    kind = None if document_format(Path(label), data[:MAX_UPLOAD_BYTES]) else kind_of_log(data)
    if kind is None:
        if len(data) > MAX_UPLOAD_BYTES:
            raise too_large(MAX_UPLOAD_BYTES)
        return work_of_file(name, data)
    with suppress(InputError):
        if len(data) <= _LARGEST_TABLE and _is_station_table(work := work_of_file(name, data), kind):
            return work
    return Log.of(label, data)


def _is_station_table(work: Work, log_kind: str) -> bool:
    """A log of parts may have a column of cycle times, but a log of stops has none."""
    has_cycles = any(holds_table(grid.sheet, STATION_TABLE) for grid in work.today.grids)
    return not work.today.faults or (log_kind == "stops" and has_cycles)


def _label(name: str) -> str:
    """The last part of a file's name. It is only shown, and never opened."""
    return re.split(r"[/\\]", name)[-1][-_LONGEST_NAME:] or "upload"


def work_of_paste(data: bytes) -> Work:
    """Rows without headers get the usual ones, which the user is then asked to check."""
    rows = pasted(decode(data))
    if has_headers(rows):
        return Work("Pasted table", draft_of_file("Pasted table", data, Options()))
    return Work("Pasted table", empty_draft(rows), describing=True)
