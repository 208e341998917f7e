"""The session as the browser gets it: JSON values whose text is finished."""

import math
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from typing import Any

from starlette.exceptions import HTTPException

from evaluator import InputError, Line
from evaluator.line import packs_in
from optimizer import money
from studies.examples import EXAMPLES
from studies.report import assumptions, drawing, style
from studies.report.floor import STATIONS_IN_A_ROW
from studies.report.page import plot_of
from studies.report.summary import Chart, Measure, Summary, Table
from studies.report.tables import reading_notes
from studies.report.wording import given, harmless
from studies.serve import sheet_views
from studies.serve.differences import ends_of
from studies.serve.forms import Form
from studies.serve.live import Figures
from studies.serve.log_actions import todays_line
from studies.serve.messages import worded
from studies.serve.questions import catalogue
from studies.serve.questions.answers import Answer
from studies.serve.questions.jobs import Job
from studies.serve.questions.logs import KINDS, Log, LogAnswer, LogReading
from studies.serve.questions.staleness import why_outdated
from studies.serve.questions.tasks import Asking
from studies.serve.scenarios import steps
from studies.serve.scenarios.plan import Plan, is_fixed
from studies.serve.scenarios.summaries import key_figures, summary_of, unpriced
from studies.serve.scenarios.work import TODAY, Work
from studies.serve.session import Session

View = dict[str, Any]
# The page has its own drawing of the line, and shows the stations' times with that.
_OF_THE_LINE = ("line", "times")
# A long line is drawn a little smaller, so that 50 stations fit a laptop's screen.
_LONG_LINE, _IN_A_LONG_ROW = 17, 10


def brief_state_of(session: Session) -> View:
    """No more than a drag needs."""
    news, (stamp, figures), plan = session.news.count, session.live.figures(), session.work and session.work.plan
    known = figures or Figures()
    measures = key_figures(known.after, known.before, rough=known.rough) if known.after else []
    return {
        "news": news,
        "version": session.version,
        "buffers": _buffers(plan) if plan else [],
        "figures": {
            "stamp": stamp,
            "pending": plan is not None and figures is None,
            "rough": known.rough,
            "measures": _measures(measures),
            "obstacles": _texts(known.obstacles),
            "warnings": _texts(assumptions.doubts(known.after)) if known.after else [],
        },
    }


def state_of(session: Session) -> View:
    state, work, (_, figures) = brief_state_of(session), session.work, session.live.figures()
    plan, performance = work.plan if work else None, figures.after if figures else None
    return state | {
        "opening": session.opening,
        "can_undo": bool(session.past),
        "can_redo": bool(session.future),
        "saving": {"status": session.store.status, "failure": session.store.failure},
        "work": work and _work(work),
        "tables": work and sheet_views.tables_of(work),
        "questions": [form(catalogue.form_of(name, plan, performance)) for name in catalogue.QUESTIONS] if plan else [],
        "log": session.log and _log(session.log, session),
        "jobs": {slot: _job(job, work) for slot, job in session.jobs.latest.items()},
    }


def start_of(session: Session) -> View:
    """What the start screen offers."""
    saved = [each._replace(title=harmless(each.title), file=harmless(each.file)) for each in session.store.listed()]
    return {"examples": EXAMPLES, "saved": [each._asdict() for each in saved]}


def _log(log: Log, session: Session) -> View:
    shown, job = log.form(todays_line(session)), session.jobs.latest.get("log")
    corrects_today = job and isinstance(job.task, LogReading) and job.task.line
    return {
        "file": log.folder.name[-8:],
        "name": harmless(log.name + (f", with the stops in {log.stops.name}" if log.stops else "")),
        "kind": log.kind,
        "kinds": list(KINDS.items()),
        "headers": log.head.headers,
        "rows": [list(map(harmless, row)) for row in log.head.rows],
        "labels": {field.key: field.label for field in shown.fields if field.key.startswith("column_")},
        "form": form(shown),
        "use": "Put into today's line" if corrects_today else "Open as today's line",
    }


def _work(work: Work) -> View:
    return {
        "title": harmless(work.title),
        "file": harmless(work.file),
        "scenarios": [{"id": each.id, "name": harmless(each.name), "trial": each.trial} for each in work.scenarios],
        "shown": work.shown,
        "describing": work.describing,
        "edits_today": work.edits_today,
        "plan": work.plan and _plan(work.plan),
        "steps": [{"name": name, "title": s.title, "field": s.station_field} for name, s in steps.STEPS.items()],
    }


def _plan(plan: Plan) -> View:
    def written(amount: float | None) -> str:
        """With all its digits, since the user may edit it."""
        return "" if amount is None else f"{amount:,.12g}"

    changes = [
        each._asdict() | {"subject": harmless(each.subject), "text": harmless(each.text), "cost": written(each.cost)}
        for each in plan.changes
    ]
    offers = [offer for offer in plan.edited.upgrades if offer.name not in plan.choices.upgrades]
    return {
        "changes": changes,
        "cost": money(plan.cost),
        "unpriced": unpriced(plan),
        "place_cost": written(plan.price_of_a_place),
        "offers": [{"name": each.name, "label": harmless(f"{each.name} ({money(each.cost)})")} for each in offers],
    }


def _drawn_line(plan: Plan) -> Line:
    with suppress(InputError):
        return plan.line
    return plan.edited


def _buffers(plan: Plan) -> list[View]:
    line = _drawn_line(plan)
    return [
        {
            "label": harmless(f"Size of {buffer.name}, from {ends_of(line, position)}"),
            "capacity": buffer.capacity or 0,
            "least": least,
            # A tank's size moves in its second digit.
            "step": 10 ** math.floor(math.log10(buffer.capacity or 10) - 1)
            if line.model == "continuous"
            else packs_in(line, position),
            "fixed": is_fixed(buffer)
            and harmless(
                f"{buffer.name} is fixed at {given(buffer.max or (buffer.sizes or [0])[0])} by its bounds. "
                "To try another size, change the size and its bounds in the table."
            ),
        }
        for position, (buffer, least) in enumerate(zip(line.buffers, line.least_capacities))
    ]


def form(shown: Form) -> View:
    fields = [
        {name: getattr(field, name) for name in ("key", "label", "kind", "suggested", "blank", "hint", "further")}
        | {
            "unit": field.unit.name,
            "options": field.options and [[x, harmless(text)] for x, text in field.options.items()],
        }
        for field in shown.fields
    ]
    return shown._asdict() | {"fields": fields}


def drawing_of(session: Session) -> View:
    """A line without figures is drawn all the same, so that its buffers can be dragged until it has some."""
    with session.lock:
        plan, (stamp, figures) = session.work.plan if session.work else None, session.live.figures()
    if plan is None:
        return {"stamp": stamp, "plot": None}
    line, known = _drawn_line(plan), figures or Figures()
    before = None if plan.name == TODAY else known.before or plan.today
    in_a_row = _IN_A_LONG_ROW if len(line.machines) >= _LONG_LINE else STATIONS_IN_A_ROW
    traces, layout = drawing.sketch_line(known.after or line, before, "today", in_a_row, "This scenario")
    return {
        "stamp": stamp,
        "plot": {"data": traces, "layout": _common_layout() | layout},
        "stations": [machine.name for machine in line.machines],
        "paired": before is not None,
    }


@cache
def _common_layout() -> View:
    return dict(style.figure([]).to_dict()["layout"])


def details_of(session: Session) -> View | None:
    """All that a report says about the line on show."""
    with session.lock:
        work, (_, figures) = session.work, session.live.figures()
    if work is None or work.plan is None or figures is None or figures.after is None:
        return None
    reading = work.draft.reading
    summary = summary_of(work.plan, figures.after, figures.before, reading)
    return {
        "charts": [_chart(chart) for chart in summary.charts if chart.name != "line"],
        "tables": _tables(summary.tables[1:] + summary.appendix),
        "notes": _texts(summary.details + summary.notes + (reading_notes(reading) if reading else [])),
        "assumptions": _texts(summary.assumptions),
    }


def _job(job: Job, work: Work | None) -> View:
    # In this order an answer is there whenever the status says so.
    status, answer = job.status, job.answer
    proposals, plan = getattr(answer, "proposals", ()), work and work.plan
    tried = next((n for n, each in enumerate(proposals) if plan and each.plan.is_like(plan)), None)
    task = job.task
    return {
        "number": job.number,
        "title": task.title,
        "about": harmless(task.viewed.name) if isinstance(task, Asking) else "",
        "asked": {"question": task.question, "typed": task.typed} if isinstance(task, Asking) else None,
        "status": status,
        "messages": _texts(job.messages),
        "seconds": time.monotonic() - job.started,
        "outdated": harmless(why_outdated(job, work)) if work and tried is None else "",
        "tried": tried,
    }


def answer_of(session: Session, slot: str) -> View:
    job = session.jobs.latest.get(slot)
    if job is None or job.answer is None:
        raise HTTPException(409, "There is no answer; ask a question first.")
    answer = Answer(job.answer.summary) if isinstance(job.answer, LogAnswer) else job.answer
    designs = [harmless(proposal.label) for proposal in answer.proposals]
    extras = {"number": job.number, "before": answer.baseline, "designs": designs, "is_front": answer.is_front}
    return summary_view(answer.summary) | extras


def summary_view(summary: Summary) -> View:
    charts = [chart for chart in summary.charts if chart.name not in _OF_THE_LINE]
    # A chart says it better than its table, unless that is the comparison itself.
    shown = [table for table in summary.tables if table.title == "Side by side" or not charts]
    shown = [table for table in shown if table.title != "Stations" or not summary.measures]
    return {
        "headline": harmless(summary.headline),
        "measures": _measures(summary.measures),
        "warnings": _texts(summary.warnings),
        "details": _texts(summary.details),
        "charts": list(map(_chart, charts)),
        "tables": _tables(shown),
        "appendix": _tables(table for table in summary.tables + summary.appendix if table not in shown),
        "notes": _texts(summary.notes),
    }


def _texts(texts: Iterable[str]) -> list[str]:
    return list(map(worded, texts))


def _measures(measures: Iterable[Measure]) -> list[View]:
    return [dict(zip(Measure._fields, map(harmless, measure))) for measure in measures]


def _tables(tables: Iterable[Table]) -> list[View]:
    return [
        asdict(table)
        | {"title": harmless(table.title), "columns": list(map(harmless, table.columns))}
        | {"rows": [list(map(harmless, row)) for row in table.rows]}
        | {"remarks": _texts(table.remarks), "text_columns": table.text_columns}
        for table in tables
        if table.rows
    ]


def _chart(chart: Chart) -> View:
    return {"name": chart.name, "title": chart.title, "caption": chart.caption, "plot": plot_of(chart)}
