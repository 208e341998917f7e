"""The answer to a question: what is said, and the designs that can be loaded from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from evaluator import Line, Performance
from optimizer import Design, Front, Solution
from studies.report import wording
from studies.report.fronts import summarize_front
from studies.report.performance import summarize_performance
from studies.report.solutions import summarize_solution
from studies.report.summary import Summary
from studies.serve.designs import apart_from_design
from studies.serve.questions import Result, Task


class Proposal(NamedTuple):
    label: str
    line: Line


@dataclass(frozen=True)
class Answer:
    """`asked` is the line that the question was about, and `figures` are typical of how the answer's were found."""

    asked: Line
    summary: Summary
    figures: Performance
    designs: tuple[Proposal, ...] = ()

    def fits(self, line: Line) -> bool:
        """Whether it differs only in its sizes from a line of the answer, so that a design undoes no other edit."""
        return apart_from_design(line) in self._lines

    @cached_property
    def _lines(self) -> list[object]:
        return [apart_from_design(line) for line in (self.asked, *(design.line for design in self.designs))]


def answer_to(task: Task, result: Result) -> Answer:
    match result:
        case Solution():
            others = [Proposal(_name_of(other, task.line), other.line) for other in result.alternatives]
            best = Proposal("Try the search's design" if result.keep_today else "Try this design", result.line)
            designs = tuple(design for design in (best, *others) if design.line != task.line)
            return Answer(task.line, summarize_solution(result), result.figures, designs)
        case Front():
            designs = tuple(Proposal(_point(n, result), design.line) for n, design in enumerate(result.solutions))
            return Answer(task.line, summarize_front(result), result.knee.figures, designs)
    summary = summarize_performance(result.performance, result.improvements)
    if top := next((step for step in result.improvements if step.significant), None):
        rate, gain = wording.rate_unit(task.line), wording.change(top.gain / result.performance.throughput)
        summary.details.insert(0, summary.headline)
        summary.headline = (
            f"Of the changes tried, this gains most: {top.place}, {top.change} "
            f"(+{rate.number(top.gain, 2)} {rate.name}, {gain})."
        )
        summary.measures = []
    return Answer(task.line, summary, result.performance)


def _name_of(design: Design, asked: Line) -> str:
    if getattr(design, "kind", "") == "leaner":
        return "Try the leaner design"
    changes = sum(buffer.capacity != size for buffer, size in zip(asked.buffers, design.capacities))
    return f"Try {wording.counted(changes, 'change')}" if changes else "Try it without rebuilding"


def _point(position: int, front: Front) -> str:
    design = front.solutions[position]
    rate, room = wording.rate_unit(design.line), wording.space_unit(design.line)
    knee = " (the knee)" if design is front.knee else ""
    return f"{position + 1}: {rate.amount(design.figures.throughput)}, {wording.given(design.space)} {room.name}{knee}"
