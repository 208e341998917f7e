"""The files that the page hands out, as a name and bytes. They pass through a temporary folder, and no other."""

import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from starlette.exceptions import HTTPException

from evaluator import InputError
from studies.files import line_bytes, write_template
from studies.report.page import write_page
from studies.report.summary import Summary
from studies.serve.actions import work_of
from studies.serve.messages import worded
from studies.serve.questions.tasks import Asking
from studies.serve.scenarios.plan import on_the_floor
from studies.serve.scenarios.summaries import summary_of
from studies.serve.scenarios.work import TODAY, Work
from studies.serve.session import Session
from studies.serve.tables.draft import Draft
from studies.serve.tables.export import workbook_bytes
from studies.serve.tables.rewriting import self_contained

Download = tuple[str, bytes]
# A report waits so long for a simulation to become sharp.
_PATIENCE, _MOST_CHARACTERS = 120.0, 80


def _as_built(work: Work) -> Draft:
    """The tables on show, with the figures of the upgrades and decisions that the scenario has chosen."""
    has_choices = work.scenario is not None and any(work.scenario.choices)
    return work.adopted().today if has_choices and not work.draft.faults and not work.today.faults else work.draft


def _workbook(session: Session) -> Download:
    """The user's own tables, with their headers, notes and other sheets."""
    work = work_of(session)
    return _name(work, _scenario_name(work), ".xlsx"), workbook_bytes(self_contained(_as_built(work)))


def _line(session: Session) -> Download:
    work = work_of(session)
    work.sound_plan()
    line = _as_built(work).line
    assert line
    return _name(work, _scenario_name(work), ".toml"), line_bytes(line, ".toml")


def _template(_: Session) -> Download:
    with tempfile.TemporaryDirectory() as folder:
        write_template(path := Path(folder, "template.xlsx"))
        return path.name, path.read_bytes()


def _report(session: Session) -> Download:
    work = work_of(session)
    plan, figures = work.sound_plan(), session.live.sharp_figures(_PATIENCE)
    if figures and figures.obstacles:
        raise InputError(*figures.obstacles)
    if figures is None or figures.after is None or figures.after.line != on_the_floor(plan.line):
        raise HTTPException(409, "The figures are not ready yet; try again when they have settled.")
    return _page(work, plan.name, "report", summary_of(plan, figures.after, figures.before, work.draft.reading))


def _answer(slot: str, session: Session) -> Download:
    """It is about the work as it was when the question was asked, whatever has been changed since."""
    job = session.jobs.latest.get(slot)
    if job is None or job.answer is None or job.work is None:
        raise HTTPException(409, "There is no answer to report on; ask a question first.")
    if isinstance(job.task, Asking):
        return _page(job.work, job.task.viewed.name, job.task.question, job.answer.summary)
    return _page(job.work, "Scenarios", slot, job.answer.summary)


def _log_report(session: Session) -> Download:
    if (job := session.jobs.latest.get("log")) is None or job.answer is None:
        raise HTTPException(409, "There is no log to report on; open one first.")
    return "log-report.html", _html(job.answer.summary)


def _html(summary: Summary) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        write_page(summary, path := Path(folder, "report.html"))
        return path.read_bytes()


def _page(work: Work, subject: str, kind: str, summary: Summary) -> Download:
    warnings = [worded(warning) for warning in (*summary.warnings, *work.draft.warnings)]
    titled = replace(
        summary, title=f"{work.title}: {subject}", warnings=warnings, details=list(map(worded, summary.details))
    )
    return _name(work, f"{subject}-{kind}", ".html"), _html(titled)


def _scenario_name(work: Work) -> str:
    return work.scenario.name if work.scenario else TODAY


def _name(work: Work, label: str, suffix: str) -> str:
    """It is never that of the user's own file, which a browser might offer to replace."""
    parts = (work.file.rpartition(".")[0] or work.file, label)
    return "-".join(re.sub(r"[^\w\- ]+", "_", part)[:_MOST_CHARACTERS] for part in parts) + suffix


DOWNLOADS: dict[str, Callable[[Session], Download]] = {
    "workbook": _workbook,
    "line": _line,
    "template": _template,
    "report": _report,
    "answer": partial(_answer, "answer"),
    "log": _log_report,
    "comparison": partial(_answer, "comparison"),
}
