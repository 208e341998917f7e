"""The questions that the page asks in plain words, and the problems that they stand for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import evaluator
import optimizer
from evaluator import Faults, Improvement, InputError, Line, Performance, ThroughputRange
from evaluator.analysis import range_about, uncertain_figures
from evaluator.line import SECONDS, Fault
from optimizer import PROBLEM_KEYS, Front, Problem, Solution
from studies.files.formats.cells import UnreadableCell
from studies.files.formats.units import Unit as WrittenUnit
from studies.files.formats.units import parse_quantity
from studies.report import wording
from studies.report.wording import Unit
from studies.serve.limits import SEARCH_SECONDS

#: What a front may weigh throughput against, in words.
AGAINST = {"wip": "WIP", "space": "Space", "lead_time": "Lead time", "investment": "Investment"}
# These say what a file's own problem aims at. The question replaces them, and keeps the file's other limits.
_AIMS = ("objective", "max_space", "min_throughput", "budget", "revenue", "space_cost", "holding_cost")


class Field(NamedTuple):
    """A blank in a question: a key of the problem, or "against"."""

    key: str
    label: str
    required: bool = False
    #: What it means to leave it blank.
    blank: str = "any"
    #: It suggests this multiple of what the line has now.
    stretch: float = 1


class Question(NamedTuple):
    words: str
    explanation: str
    fields: tuple[Field, ...] = ()
    objective: str | None = None


_TARGET = Field("min_throughput", "Target", required=True)
_PLACE_COST = Field("place_cost", "One more place costs", blank="nothing")
_CHANGES = Field("max_changes", "Change at most")
QUESTIONS = {
    "space": Question(
        "What is the best use of this space?",
        "Shares the places out among the buffers, for the most throughput.",
        (Field("max_space", "Space in all", required=True), _CHANGES, Field("max_wip", "WIP at most")),
        "throughput",
    ),
    "target": Question(
        "How little space reaches a target?",
        "Finds the smallest buffers that make so much.",
        (_TARGET, _CHANGES),
        "space",
    ),
    "investment": Question(
        "What is the cheapest way to a target?",
        "Weighs more places against the offers that you list on the sheet Upgrades.",
        # What the line makes already would cost nothing.
        (_TARGET._replace(stretch=1.05), _PLACE_COST),
        "investment",
    ),
    "budget": Question(
        "What is the best use of a budget?",
        "Spends it on places and on the offers of the sheet Upgrades, for the most throughput.",
        (Field("budget", "Budget", required=True), _PLACE_COST),
        "throughput",
    ),
    "front": Question(
        "What does more stock, space or money buy?",
        "Draws the front of the best designs, from the leanest to the most productive.",
        (Field("against", "Throughput against", required=True), Field("max_space", "Space at most"), _PLACE_COST),
    ),
    "improvements": Question(
        "What should we improve first?", "Tries small changes to each station and buffer, and ranks what they gain."
    ),
}


class Ranking(NamedTuple):
    performance: Performance
    improvements: tuple[Improvement, ...]
    #: Only for a line with uncertain figures.
    spread: ThroughputRange | None


Result = Solution | Front | Ranking


@dataclass(frozen=True)
class Task:
    """A question with its blanks filled in."""

    question: str
    line: Line
    problem: Problem
    against: str

    def run(self, n_jobs: int, progress: Callable[[str], object]) -> Result:
        options: dict[str, Any] = {"n_jobs": n_jobs, "time_limit": SEARCH_SECONDS, "progress": progress}
        if self.question == "improvements":
            progress("Trying each change")
            performance = evaluator.evaluate(self.line)
            spread = range_about(performance, 0, n_jobs) if uncertain_figures(self.line) else None
            return Ranking(performance, tuple(evaluator.improvements(self.line, n_jobs=n_jobs)), spread)
        if self.question == "front":
            return optimizer.pareto_front(self.line, self.problem, against=self.against, **options)
        return optimizer.optimize(self.line, self.problem, **options)


def task_of(name: str, typed: Mapping[str, str], line: Line) -> Task:
    """`typed` has the text in each of the question's fields. Numbers are in the units that `unit_of` names."""
    question, against = QUESTIONS[name], "wip"
    table = {key: value for key, value in line.problem.items() if key not in _AIMS}
    with Faults() as faults:
        for field in question.fields:
            with faults.at(field.label):
                table.pop(field.key, None)
                if not (text := typed[field.key].strip()):
                    if field.required:
                        faults.add("it is blank", "fill it in")
                elif field.key == "against":
                    faults.choice("choice", against := text, AGAINST)
                else:
                    table[field.key] = _number(text, field.key, line)
    problem = replace(Problem.from_dict(table), objective=question.objective)
    return Task(name, line, problem.resolved(line), against)


def weighs_offers(name: str, typed: Mapping[str, str]) -> bool:
    return "budget" in typed or "investment" in (QUESTIONS[name].objective, typed.get("against"))


def _number(text: str, key: str, line: Line) -> float:
    declared = PROBLEM_KEYS[key]
    try:
        amount, written = parse_quantity(text, "rate" if declared.unit == "rate" else "number", WrittenUnit(), None)
    except UnreadableCell as error:
        raise InputError(Fault(f"it is {text[:60]!r}", error.remedy, code="unreadable", key=key, value=text)) from None
    if written.time and not line.seconds_per_unit:
        raise InputError(
            Fault(f"it is {text[:60]!r}, but the line has no time unit", "leave the unit out", code="missing")
        )
    with Faults() as faults:
        amount = declared.checked(faults, amount)
    if written.time and line.seconds_per_unit:
        return amount * line.seconds_per_unit / SECONDS[written.time]
    return amount / unit_of(key, line).factor


def unit_of(key: str, line: Line) -> Unit:
    units = {
        "min_throughput": wording.rate_unit(line),
        "max_space": wording.space_unit(line),
        "max_wip": wording.part_unit(line),
        "max_changes": Unit("buffers"),
    }
    return units.get(key, Unit(""))


def suggestion(field: Field, line: Line, performance: Performance | None) -> str:
    """What a field holds until the user types: the file's own value or, if it needs one, what the line has now."""
    try:
        value = getattr(Problem.from_dict(line.problem).resolved(line), field.key, None)
    except InputError:
        value = None
    if value is None and field.required:
        if field.key == "max_space" and line.capacities is not None:
            value = wording.space_of(line, line.capacities)
        elif field.key == "min_throughput" and performance:
            return unit_of(field.key, line).number(field.stretch * performance.throughput, 3)
    return "" if value is None else wording.given(value * unit_of(field.key, line).factor, 10)
