"""The ways in which a piece of work begins: an empty line, a bundled one, a file, or rows that were pasted."""

import re
from contextlib import suppress
from pathlib import Path

from evaluator import InputError, Line
from studies.files import pasted
from studies.files.formats.documents import document_format
from studies.files.formats.text import decode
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
    """A file with the headers of a log is one, unless it is a sound station table too."""
    if not is_log and (document_format(Path(_label(name)), data[:MAX_UPLOAD_BYTES]) or not kind_of_log(data)):
        if len(data) > MAX_UPLOAD_BYTES:
            raise too_large(MAX_UPLOAD_BYTES)
        return work_of_file(name, data)
    with suppress(InputError):
        if not is_log and len(data) <= _LARGEST_TABLE and not (work := work_of_file(name, data)).today.faults:
            return work
    return Log.of(_label(name), data)


def _label(name: str) -> str:
    """The last part of a file's name. It is only shown, and never opened."""
    return re.split(r"[/\\]", name)[-1][-_LONGEST_NAME:] or "upload"


def work_of_paste(data: bytes) -> Work:
    """Rows without headers get the usual ones, which the user is then asked to check."""
    rows = pasted(decode(data))
    if has_headers(rows):
        return Work("Pasted table", draft_of_file("Pasted table", data, Options()))
    return Work("Pasted table", empty_draft(rows), describing=True)
