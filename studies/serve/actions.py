"""The changes that the page can ask for, by name. Each runs under the session's lock, and may return a notice."""

from collections.abc import Callable
from dataclasses import replace

from starlette.exceptions import HTTPException

from evaluator import InputError
from evaluator.line import Fault
from studies.examples import EXAMPLES, example
from studies.serve import sheet_actions
from studies.serve.forms import Field, Form, values_of
from studies.serve.log_actions import LOG_ACTIONS
from studies.serve.opening import new_work, work_of_line
from studies.serve.questions.catalogue import QUESTIONS
from studies.serve.questions.comparison import Comparing
from studies.serve.questions.tasks import task_of
from studies.serve.requests import Arguments
from studies.serve.scenarios import steps
from studies.serve.scenarios.plan import is_fixed
from studies.serve.scenarios.work import Scenario, Work
from studies.serve.session import Session
from studies.serve.tables.rewriting import rewritten, with_capacity

Action = Callable[[Session, Arguments], str | None]


def work_of(session: Session) -> Work:
    if session.work is None:
        raise HTTPException(409, "No line is open; open one first.")
    return session.work


def _changing(change: Callable[[Work, Arguments], Work]) -> Action:
    def action(session: Session, given: Arguments) -> str | None:
        work = work_of(session)
        session.change(changed := change(work, given), given.text("gesture", "") or None)
        return _notice_of_new_layout(work, changed)

    return action


def _notice_of_new_layout(work: Work, changed: Work) -> str | None:
    known = {grid.name for each in (work.today, *(s.draft for s in work.scenarios)) for grid in each.grids}
    if aside := [grid.name for grid in changed.draft.grids if grid.name.startswith("#") and grid.name not in known]:
        return f"Your table cannot describe this change. It is kept as the sheet “{aside[0]}”, beside a new one."
    return None


def _on_a_scenario(change: Callable[[Work, Arguments], Work]) -> Action:
    def checked(work: Work, given: Arguments) -> Work:
        if work.scenario is None:
            raise HTTPException(409, "Today's line is on show; choose a scenario first.")
        return change(work, given)

    return _changing(checked)


# Opening


def _open_example(session: Session, given: Arguments) -> None:
    name = given.choice("name", EXAMPLES)
    session.open(work_of_line(name, example(name)))


# The line


def _resize(work: Work, given: Arguments) -> Work:
    if (plan := work.plan) is None:
        raise HTTPException(409, "There is no line yet; fill in the table first.")
    position = given.whole("buffer", len(plan.edited.buffers))
    buffer = plan.edited.buffers[position]
    if plan.line.buffers[position].capacity != buffer.capacity or is_fixed(plan.line.buffers[position]) > is_fixed(
        buffer
    ):
        problem = f"an upgrade or a decision of this scenario sets the size of {buffer.name}"
        raise InputError(Fault(problem, "take that out of the changes first", code="conflict"))
    draft = with_capacity(work.draft, position, given.number("capacity"))
    if draft.faults and not work.draft.faults:
        raise InputError(*draft.faults)
    return work.edited(draft)


def _build(work: Work, given: Arguments) -> Work:
    return steps.after_step(given.choice("step", steps.STEPS), given.texts("typed"), work)


# Scenarios


def _show(session: Session, given: Arguments) -> None:
    work = work_of(session)
    shown = given.choice("scenario", [each.id for each in work.scenarios]) if "scenario" in given else None
    session.show(work.showing(shown))


def _describe(session: Session, given: Arguments) -> None:
    work = work_of(session)
    if not (describing := given.flag("on")):
        work.sound_plan()
    session.show(replace(work.showing(None), describing=describing))


def _take_back(work: Work, given: Arguments) -> Work:
    changes = work.plan.changes if work.plan else []
    return work.taking_back(given.choice("change", [each.id for each in changes if each.can_be_taken_back]))


def _money_in(given: Arguments, label: str) -> float | None:
    cost: float | None = values_of(Form("", "", "", [Field("cost", label)]), {"cost": given.text("text")}, None).get(
        "cost"
    )
    return cost


def _price(work: Work, given: Arguments) -> Work:
    plan = work.sound_plan()
    change = given.choice("change", [each.id for each in plan.changes if each.kind == "edit"])
    prices = {**plan.prices, change: _money_in(given, "Cost")}
    return work.with_scenario(prices={name: cost for name, cost in prices.items() if cost is not None})


def _buy(work: Work, given: Arguments) -> Work:
    """It takes the place of another offer of its group."""
    plan = work.sound_plan()
    groups = {offer.name: offer.group for offer in plan.edited.upgrades}
    name = given.choice("name", groups)
    kept = [
        each
        for each in plan.choices.upgrades
        if each != name and (not groups[name] or groups.get(each) != groups[name])
    ]
    return work.choosing(plan.choices._replace(upgrades=(*kept, name)))


# Questions


def _ask(session: Session, given: Arguments) -> None:
    name, work = given.choice("question", QUESTIONS), work_of(session)
    # The counters were read on today's line, whichever scenario is on show.
    work = work.showing(None) if name == "calibration" and work.scenario else work
    task = task_of(name, given.texts("typed"), work.sound_plan())
    if work is not session.work:
        session.show(work)
    session.jobs.start(task, work)


def _compare(session: Session, _given: Arguments) -> None:
    work = work_of(session)
    if not work.scenarios:
        raise InputError(Fault("there is no scenario to compare with today", "change the line first", code="missing"))
    plans = []
    for scenario in (None, *work.scenarios):
        try:
            plans.append(plan := work.showing(scenario.id if scenario else None).sound_plan())
            _ = plan.line
        except InputError as error:
            raise InputError(*(fault.at(scenario.name if scenario else "Today") for fault in error.faults)) from None
    session.jobs.start(Comparing(tuple(plans)), work)


def _try(session: Session, given: Arguments) -> str | None:
    """One of the answer's designs becomes a scenario of its own, so that it overwrites nothing."""
    job, work = session.jobs.latest.get("answer"), work_of(session)
    if job is None or job.answer is None or job.work is None or job.number != given.whole("job"):
        raise HTTPException(409, "That answer is no longer there; ask again.")
    plan = job.answer.proposals[given.whole("design", len(job.answer.proposals))].plan
    if same := next((each for each in work.scenarios if (own := work.plan_of(each)) and own.is_like(plan)), None):
        session.show(work.showing(same.id))
        return None
    draft = rewritten(job.work.draft, plan.edited).following(job.work.today, work.today)
    scenario = Scenario(plan.name, draft, plan.choices, plan.prices, trial=job.answer.is_front)
    price = work.place_cost if plan.place_cost == job.work.place_cost else plan.place_cost
    session.change(changed := replace(work.adding(scenario), place_cost=price))
    return _notice_of_new_layout(work, changed)


ACTIONS: dict[str, Action] = {
    "example": _open_example,
    "new": lambda session, _: session.open(new_work()),
    "resume": lambda session, given: session.resume(given.text("work")),
    "delete-work": lambda session, given: session.store.delete(given.text("work")),
    **{name: _changing(edit) for name, edit in sheet_actions.EDITS.items()},
    "resize": _changing(_resize),
    "build": _changing(_build),
    "undo": lambda session, _: session.undo(),
    "redo": lambda session, _: session.redo(),
    "show": _show,
    "describe": _describe,
    "copy": _changing(lambda work, _: work.copied()),
    "rename": _on_a_scenario(lambda work, given: work.renamed(given.text("name"))),
    "keep": _on_a_scenario(lambda work, _: work.with_scenario()),
    "remove": _on_a_scenario(lambda work, _: work.without_scenario()),
    "adopt": _on_a_scenario(lambda work, _: work.adopted()),
    "take-back": _on_a_scenario(_take_back),
    "price": _on_a_scenario(_price),
    "place-cost": _changing(lambda work, given: replace(work, place_cost=_money_in(given, "A place costs"))),
    "buy": _changing(_buy),
    "ask": _ask,
    "compare": _compare,
    "try": _try,
    **LOG_ACTIONS,
    "cancel": lambda session, _: session.jobs.cancel(),
    "dismiss": lambda session, given: session.jobs.forget(given.text("slot")),
}
