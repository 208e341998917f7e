"""The changes that the page can ask for, by name. Each runs under the session's lock."""

from collections.abc import Callable

from starlette.exceptions import HTTPException

from evaluator import Line
from studies.examples import EXAMPLES, example
from studies.files import Reading, Sheet, pasted
from studies.files.formats.cells import tidy
from studies.serve import grid
from studies.serve.answers import Proposal
from studies.serve.designs import with_design_of
from studies.serve.draft import CHOICES, Draft
from studies.serve.limits import MAX_COLUMNS, MAX_ROWS
from studies.serve.questions import QUESTIONS, task_of, weighs_offers
from studies.serve.requests import Arguments
from studies.serve.session import Session

Action = Callable[[Session, Arguments], None]


def draft_of(session: Session) -> Draft:
    if session.draft is None:
        raise HTTPException(409, "No line is open; open one first.")
    return session.draft


def line_of(session: Session) -> Line:
    """The line that the tables describe as they stand."""
    draft = draft_of(session)
    if draft.faults or draft.line is None:
        raise HTTPException(409, "The tables have faults; mend them first, or undo the edit.")
    return draft.line


def _open_example(session: Session, given: Arguments) -> None:
    name = given.choice("name", EXAMPLES)
    session.open(Draft.of(name, Reading(example(name))))


def _on_a_sheet(edit: Callable[[Sheet, int, Arguments], Sheet]) -> Action:
    def action(session: Session, given: Arguments) -> None:
        draft = draft_of(session)
        position = given.whole("sheet", len(draft.sheets))
        session.change(draft.with_sheet(position, edit(draft.sheets[position], given.whole("row", MAX_ROWS), given)))

    return action


def _type(sheet: Sheet, row: int, given: Arguments) -> Sheet:
    return grid.with_cells(sheet, row, given.whole("column", MAX_COLUMNS), [[tidy(given.text("text"))]])


def _paste(sheet: Sheet, row: int, given: Arguments) -> Sheet:
    return grid.with_cells(sheet, row, given.whole("column", MAX_COLUMNS), pasted(given.text("text")))


def _add(session: Session, given: Arguments) -> None:
    draft = draft_of(session)
    position = given.whole("sheet", len(draft.sheets))
    session.change(draft.with_addition(position, given.text("name")))


def _choose(session: Session, given: Arguments) -> None:
    session.change(draft_of(session).choosing(given.choice("key", CHOICES), given.text("text")))


def _resize(session: Session, given: Arguments) -> None:
    line = line_of(session)
    sizes: list = [buffer.capacity for buffer in line.buffers]
    sizes[given.whole("buffer", len(sizes))] = given.number("capacity")
    session.change(draft_of(session).with_line(line.with_capacities(sizes)), given.text("gesture", "") or None)


def _ask(session: Session, given: Arguments) -> None:
    name = given.choice("question", QUESTIONS)
    typed = {field.key: given.text(field.key, "") for field in QUESTIONS[name].fields}
    line, today, unbought = line_of(session), draft_of(session).today, draft_of(session).unbought
    if unbought and unbought.line and weighs_offers(name, typed):
        # Upgrades that are only being tried have not been paid for.
        line = unbought.line
    # What an answer gains, changes and costs is counted from the buffers that exist, not from those last tried.
    task = task_of(name, typed, with_design_of(line, today) if today and QUESTIONS[name].fields else line)
    if session.jobs.busy:
        raise HTTPException(409, "Another question is still at work; wait for it, or cancel it.")
    session.jobs.start(task)


def _load(session: Session, given: Arguments) -> None:
    """One of the answer's designs or, if none is named, the line that the question was about."""
    job = session.jobs.latest
    if job is None or job.answer is None or job.number != given.whole("job"):
        raise HTTPException(409, "That answer is no longer there; ask again.")
    line_of(session)
    if (base := job.answer.base_in(draft_of(session))) is None:
        raise HTTPException(409, "The line has been edited since this was asked; ask again, or undo the edit.")
    designs = job.answer.designs
    design = designs[given.whole("design", len(designs))] if "design" in given else Proposal("", job.answer.asked)
    session.change(base.trying(design.line, design.bought))


def _adopt(session: Session, _: Arguments) -> None:
    line_of(session)
    session.change(draft_of(session).as_today())


ACTIONS: dict[str, Action] = {
    "example": _open_example,
    "cell": _on_a_sheet(_type),
    "paste": _on_a_sheet(_paste),
    "insert-row": _on_a_sheet(lambda sheet, row, _: grid.with_row(sheet, row)),
    "delete-row": _on_a_sheet(lambda sheet, row, _: grid.without_row(sheet, row)),
    "add": _add,
    "choose": _choose,
    "resize": _resize,
    "reset": lambda session, _: session.change(draft_of(session).back_to_today()),
    "adopt": _adopt,
    "undo": lambda session, _: session.undo(),
    "redo": lambda session, _: session.redo(),
    "ask": _ask,
    "cancel": lambda session, _: session.jobs.cancel(),
    "dismiss": lambda session, _: session.jobs.forget(),
    "load": _load,
}
