"""The session as the browser gets it: JSON values whose text is finished."""

import math
import time
from collections.abc import Iterable
from dataclasses import asdict
from functools import cache
from typing import Any

from starlette.exceptions import HTTPException

from evaluator import Line, Performance
from studies.examples import EXAMPLES
from studies.report import assumptions, drawing, style, wording
from studies.report.floor import STATIONS_IN_A_ROW
from studies.report.page import plot_of
from studies.report.summary import Chart, Measure, Table
from studies.report.tables import reading_notes
from studies.report.wording import harmless
from studies.serve import questions, sheet_views
from studies.serve.draft import Draft
from studies.serve.live import Figures
from studies.serve.messages import worded
from studies.serve.session import Session
from studies.serve.summaries import key_figures, side_by_side, summary_of, with_basis

View = dict[str, Any]
# The page has its own drawing of the line, and shows the stations' times with that.
_OF_THE_LINE = ("line", "times")
# A long line is drawn a little smaller, so that 50 stations fit a laptop's screen.
_LONG_LINE, _IN_A_LONG_ROW = 17, 10


def state_of(session: Session) -> View:
    draft = session.draft
    return {
        "version": session.version,
        "examples": EXAMPLES,
        "can_undo": bool(session.past),
        "can_redo": bool(session.future),
        "draft": draft and _draft(draft),
        "figures": _figures(draft, *session.live.figures()),
        "job": job_of(session),
    }


def _draft(draft: Draft) -> View:
    return {
        "opening": draft.opening,
        "title": harmless(wording.title_of(draft.line) if draft.line else draft.file),
        "file": harmless(draft.file) if draft.line else "",
        "changed": draft.line != draft.today,
        "bought": harmless(f"With the upgrades: {', '.join(draft.bought)}.") if draft.unbought else "",
        "buffers": _buffers(draft.line) if draft.line else [],
        "warnings": _texts(draft.warnings),
        **sheet_views.tables_of(draft),
    }


def _buffers(line: Line) -> list[View]:
    names = [machine.name for machine in line.machines]
    return [
        {
            "label": harmless(f"Size of {buffer.name}, from {names[source]} to {names[target]}"),
            "capacity": buffer.capacity,
            "least": least,
            # A tank's size moves in its second digit.
            "step": 10 ** math.floor(math.log10(buffer.capacity or 10) - 1) if line.model == "continuous" else 1,
        }
        for buffer, (source, target), least in zip(line.buffers, line.links, line.least_capacities)
    ]


def _figures(draft: Draft | None, stamp: int, figures: Figures | None) -> View:
    line, known = draft and draft.line, figures or Figures()
    return {
        "stamp": stamp,
        "pending": line is not None and figures is None,
        "rough": known.rough,
        "measures": _measures(key_figures(known)),
        "obstacles": _texts(known.obstacles),
        "questions": [_question(name, line, known) for name in questions.QUESTIONS] if line else [],
    }


def _question(name: str, line: Line, figures: Figures) -> View:
    question = questions.QUESTIONS[name]
    fields = [
        {
            **field._asdict(),
            "unit": questions.unit_of(field.key, line).name,
            "suggested": questions.suggestion(field, line, figures.after),
            "options": questions.AGAINST if field.key == "against" else None,
        }
        for field in question.fields
    ]
    return {"name": name, "words": question.words, "explanation": question.explanation, "fields": fields}


def view_of(session: Session, *, details: bool) -> View:
    """The figures with all that takes longer to make or to draw."""
    with session.lock:
        draft, (stamp, figures) = session.draft, session.live.figures()
    view: View = {"figures": _figures(draft, stamp, figures), "drawing": None, "warnings": [], "more": None}
    if draft is None or figures is None or figures.after is None:
        return view
    view["drawing"] = _drawing(figures.after, figures.before if side_by_side(figures.after, figures.before) else None)
    view["warnings"] = _texts(assumptions.doubts(figures.after))
    if details:
        summary = summary_of(figures.after, figures.before, draft.reading)
        view["more"] = {
            "charts": [_chart(chart) for chart in summary.charts if chart.name != "line"],
            "tables": _tables(summary.tables + summary.appendix),
            "notes": _texts(summary.details + summary.notes + (reading_notes(draft.reading) if draft.reading else [])),
            "assumptions": _texts(summary.assumptions),
        }
    return view


def _drawing(after: Performance, before: Performance | None) -> View:
    stations = [machine.name for machine in after.line.machines]
    in_a_row = _IN_A_LONG_ROW if len(stations) >= _LONG_LINE else STATIONS_IN_A_ROW
    traces, layout = drawing.sketch_line(after, before, "today", in_a_row)
    plot = {"data": traces, "layout": _common_layout() | layout}
    return {"plot": plot, "caption": drawing.CAPTION, "stations": stations, "paired": before is not None}


@cache
def _common_layout() -> View:
    return dict(style.figure([]).to_dict()["layout"])


def job_of(session: Session) -> View | None:
    draft, job = session.draft, session.jobs.latest
    if draft is None or job is None:
        return None
    # In this order an answer is there whenever the status says so.
    status, answer = job.status, job.answer
    designs = answer.designs if answer else ()
    return {
        "number": job.number,
        "words": questions.QUESTIONS[job.task.question].words,
        "status": status,
        "message": "\n".join(_texts(job.messages)),
        "seconds": int(time.monotonic() - job.started),
        "fits": bool(answer and answer.base_in(draft)),
        "loaded": next((n for n, design in enumerate(designs) if design.line == draft.line), None),
    }


def answer_of(session: Session) -> View:
    draft, job = session.draft, session.jobs.latest
    if draft is None or job is None or job.answer is None:
        raise HTTPException(409, "There is no answer; ask a question first.")
    answer, summary = job.answer, job.answer.summary
    charts = [chart for chart in summary.charts if chart.name not in _OF_THE_LINE]
    # A chart says it better than its table.
    shown = [] if charts else [table for table in summary.tables if table.title != "Stations"]
    details = list(summary.details)
    if answer.designs and answer.asked != draft.today:
        details.append("“Today” in this answer means the buffers before any design, but with your other changes.")
    return {
        "headline": harmless(summary.headline),
        "measures": _measures(with_basis(summary.measures, answer.figures)),
        "before": "today" if answer.asked.capacities is not None else "even split",
        "basis": f"The figures are {assumptions.basis_word(answer.figures)}.",
        "warnings": _texts(summary.warnings),
        "details": _texts(details),
        "designs": _texts(design.label for design in answer.designs),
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
        | {"columns": list(map(harmless, table.columns)), "rows": [list(map(harmless, row)) for row in table.rows]}
        | {"remarks": _texts(table.remarks), "text_columns": table.text_columns}
        for table in tables
        if table.rows
    ]


def _chart(chart: Chart) -> View:
    return {"name": chart.name, "title": chart.title, "caption": chart.caption, "plot": plot_of(chart)}
