"""The ways in which a piece of work begins: an empty line, a bundled one, a file, or rows that were pasted."""

import re

from evaluator import Line
from studies.files import pasted
from studies.files.formats.text import decode
from studies.serve.scenarios.work import Work
from studies.serve.tables.draft import Options, draft_of_file, draft_of_line, empty_draft, has_headers

_LONGEST_NAME = 200


def new_work() -> Work:
    return Work("New line", empty_draft(), describing=True)


def work_of_line(name: str, line: Line) -> Work:
    return Work(name, draft_of_line(line))


def work_of_file(name: str, data: bytes, options: Options | None = None) -> Work:
    """The last part of the `name` becomes a label. It is never opened."""
    label = re.split(r"[/\\]", name)[-1][-_LONGEST_NAME:] or "upload"
    return Work(label, draft_of_file(label, data, options or Options()))


def work_of_paste(data: bytes) -> Work:
    """Rows without headers get the usual ones, which the user is then asked to check."""
    rows = pasted(decode(data))
    if has_headers(rows):
        return Work("Pasted table", draft_of_file("Pasted table", data, Options()))
    return Work("Pasted table", empty_draft(rows), describing=True)
