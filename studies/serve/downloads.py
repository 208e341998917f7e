"""The files that the page hands out, as a name and bytes. They pass through a temporary folder, and no other."""

import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from starlette.exceptions import HTTPException

from evaluator import InputError
from studies.files import line_bytes, load_bytes, workbook_bytes, write_template
from studies.report.page import write_page
from studies.report.summary import Summary
from studies.serve.actions import draft_of, line_of
from studies.serve.draft import Draft
from studies.serve.session import Session
from studies.serve.summaries import summary_of

Download = tuple[str, bytes]
# A report waits so long for a simulation to become sharp.
_PATIENCE, _MOST_CHARACTERS = 120.0, 80


def _workbook(session: Session) -> Download:
    """The user's own tables, with their headers and notes, unless these alone would not give the line again."""
    draft = draft_of(session)
    name = _name(draft, "changed.xlsx")
    if draft.faults or draft.line is None:
        return name, workbook_bytes(draft.sheets)
    with suppress(InputError):
        if load_bytes(own := workbook_bytes(draft.sheets), name).line == draft.line:
            return name, own
    return name, line_bytes(draft.line, ".xlsx")


def _line(session: Session) -> Download:
    with session.lock:
        draft, line = draft_of(session), line_of(session)
    return _name(draft, "changed.toml"), line_bytes(line, ".toml")


def _template(_: Session) -> Download:
    with tempfile.TemporaryDirectory() as folder:
        write_template(path := Path(folder, "template.xlsx"))
        return path.name, path.read_bytes()


def _report(session: Session) -> Download:
    with session.lock:
        draft, line = draft_of(session), line_of(session)
    figures = session.live.sharp_figures(_PATIENCE)
    if figures and figures.obstacles:
        raise InputError(*figures.obstacles)
    if figures is None or figures.after is None or figures.after.line != line:
        raise HTTPException(409, "The figures are not ready yet; try again when they have settled.")
    return _page(draft, "report.html", summary_of(figures.after, figures.before, draft.reading))


def _answer(session: Session) -> Download:
    with session.lock:
        draft, job = draft_of(session), session.jobs.latest
    if job is None or job.answer is None:
        raise HTTPException(409, "There is no answer to report on; ask a question first.")
    return _page(draft, f"{job.task.question}.html", job.answer.summary)


def _page(draft: Draft, ending: str, summary: Summary) -> Download:
    with tempfile.TemporaryDirectory() as folder:
        write_page(replace(summary, warnings=[*summary.warnings, *draft.warnings]), path := Path(folder, ending))
        return _name(draft, ending), path.read_bytes()


def _name(draft: Draft, ending: str) -> str:
    """It is never that of the user's own file, which a browser might offer to replace."""
    stem = re.sub(r"[^\w\- ]+", "_", draft.file.rpartition(".")[0] or draft.file)
    return f"{stem[:_MOST_CHARACTERS]}-{ending}"


DOWNLOADS: dict[str, Callable[[Session], Download]] = {
    "workbook": _workbook,
    "line": _line,
    "template": _template,
    "report": _report,
    "answer": _answer,
}
