"""The answer to a question: what is said, and the designs that can be loaded from it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from evaluator import InputError, Line, Performance
from optimizer import Alternative, Design, Front, Solution, money
from studies.report import wording
from studies.report.fronts import summarize_front
from studies.report.performance import summarize_performance
from studies.report.solutions import summarize_solution
from studies.report.summary import Summary
from studies.serve.designs import apart_from_design
from studies.serve.draft import Draft
from studies.serve.questions import Result, Task

_ALTERNATIVES = {
    "leaner": "Try the leaner design",
    "no_upgrades": "Try buffers alone",
    "no_margin": "Try it without the safety margin",
}


class Proposal(NamedTuple):
    label: str
    line: Line
    bought: tuple[str, ...] = ()


@dataclass(frozen=True)
class Answer:
    """`asked` is the line that the question was about, and `figures` are typical of how the answer's were found."""

    asked: Line
    summary: Summary
    figures: Performance
    designs: tuple[Proposal, ...] = ()

    def base_in(self, draft: Draft) -> Draft | None:
        """The draft to which a design applies: one that differs only in its sizes, so that no other edit is undone."""
        drafts = (draft, draft.unbought)
        return next(
            (each for each in drafts if each and each.line and apart_from_design(each.line) == self._rest), None
        )

    @cached_property
    def _rest(self) -> object:
        return apart_from_design(self.asked)


def answer_to(task: Task, result: Result) -> Answer:
    match result:
        case Solution():
            others = [_proposal(_name_of(other, task.line), other, task.line) for other in result.alternatives]
            best = _proposal("Try the search's design" if result.keep_today else "Try this design", result, task.line)
            designs = tuple(design for design in (best, *others) if design.line != task.line)
            return Answer(task.line, summarize_solution(result), result.figures, designs)
        case Front():
            designs = tuple(
                _proposal(_point(n, result), design, task.line) for n, design in enumerate(result.solutions)
            )
            return Answer(task.line, summarize_front(result), result.knee.figures, designs)
    summary = summarize_performance(result.performance, result.improvements, spread=result.spread)
    if top := next((step for step in result.improvements if step.significant), None):
        rate, gain = wording.rate_unit(task.line), wording.change(top.gain / result.performance.throughput)
        summary.details.insert(0, summary.headline)
        summary.headline = (
            f"Of the changes tried, this gains most: {top.place}, {top.change} "
            f"(+{rate.number(top.gain, 2)} {rate.name}, {gain})."
        )
        summary.measures = summary.measures if result.spread else []
    return Answer(task.line, summary, result.performance)


def _proposal(label: str, design: Design, asked: Line) -> Proposal:
    """Its line still lists the offers that are open: those that are not bought, nor in a group with one that is.

    It also keeps the decisions, unless the design has made one of their entries impossible.
    """
    closed = {offer.group for offer in asked.upgrades if offer.name in design.upgrades and offer.group}
    offers = [offer for offer in asked.upgrades if offer.name not in design.upgrades and offer.group not in closed]
    line = replace(design.line, upgrades=tuple(offers))
    with suppress(InputError):
        line = replace(line, decisions=asked.decisions)
    return Proposal(label, line, tuple(design.upgrades))


def _name_of(design: Alternative, asked: Line) -> str:
    if label := _ALTERNATIVES.get(design.kind):
        return label
    changes = sum(buffer.capacity != size for buffer, size in zip(asked.buffers, design.capacities))
    return f"Try {wording.counted(changes, 'change')}" if changes else "Try it without rebuilding"


def _point(position: int, front: Front) -> str:
    design = front.solutions[position]
    rate, room = wording.rate_unit(design.line), wording.space_unit(design.line)
    knee = " (the knee)" if design is front.knee else ""
    cost = f"for {money(design.investment)}" if front.against == "investment" else ""
    facts = filter(None, (rate.amount(design.figures.throughput), f"{wording.given(design.space)} {room.name}", cost))
    return f"{position + 1}: {', '.join(facts)}{knee}"
