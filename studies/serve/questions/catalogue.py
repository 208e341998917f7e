"""The questions that the page asks in plain words. Their forms are built from the keys that a problem declares."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from statistics import median
from typing import NamedTuple

from evaluator import InputError, Line, Performance
from optimizer import PROBLEM_KEYS, Problem, money
from studies.report import wording
from studies.report.wording import Unit
from studies.serve.forms import PERCENT, Field, Form, Kind
from studies.serve.scenarios.plan import Plan

#: What a front may weigh throughput against, in words.
AGAINST = {"wip": "WIP", "space": "Space", "lead_time": "Lead time", "investment": "Investment"}
#: A key that is not listed gets a label from its name.
_LABELS = {
    "max_space": "Space at most",
    "max_wip": "WIP at most",
    "min_throughput": "Target",
    "max_lead_time": "Lead time at most",
    "max_buffers": "Buffers at most",
    "max_changes": "Change at most",
    "min_population": "Pallets at least",
    "max_population": "Pallets at most",
    "revenue": "A good part earns",
    "space_cost": "A place costs",
    "holding_cost": "A waiting part costs",
    "place_cost": "A new place costs",
    "tolerance": "Counts as equal",
    "confidence": "Confidence",
}
_MONEY = ("budget", "place_cost", "revenue")
#: These say what a file's own problem aims at. A question takes them over only for its main fields.
_AIMS = ("max_space", "min_throughput", "budget")
_OF_PROFIT = ("revenue", "space_cost", "holding_cost")
#: A lead time is typed in the unit that suits so many cycles.
_CYCLES_IN_A_LEAD_TIME = 30
_UNCERTAINTY = Field(
    "uncertainty",
    "Data may be off by",
    "share",
    PERCENT,
    blank="as given",
    hint="The 95% limit of each MTBF and MTTR that has no error of its own in the table.",
    further=True,
)


class Question(NamedTuple):
    title: str
    explanation: str
    #: Keys of the problem. The first `required` must be filled in. All other keys stand under "More".
    keys: tuple[str, ...] = ()
    objective: str | None = None
    required: int = 1
    #: The kind of task that answers it.
    task: str = "design"
    #: Its fields that are no keys of the problem.
    own_fields: Callable[[Line], list[Field]] = lambda _: []
    #: Its target is suggested as this multiple of what the line makes.
    stretch: float = 1
    labels: Mapping[str, str] = {}


QUESTIONS = {
    "space": Question(
        "What is the best use of this space?",
        "Shares the places out among the buffers, for the most throughput.",
        ("max_space", "max_changes"),
        "throughput",
        labels={"max_space": "Space in all"},
    ),
    "target": Question(
        "How little space reaches a target?",
        "Finds the smallest buffers that make so much.",
        ("min_throughput", "max_changes"),
        "space",
    ),
    "investment": Question(
        "What is the cheapest way to a target?",
        "Weighs more places against the offers on the sheets Upgrades and Decisions.",
        ("min_throughput", "place_cost"),
        "investment",
        # What the line makes already would cost nothing.
        stretch=1.05,
    ),
    "budget": Question(
        "What is the best use of a budget?",
        "Spends it on places and on the offers of the sheets Upgrades and Decisions, for the most throughput.",
        ("budget", "place_cost"),
        "throughput",
    ),
    "profit": Question(
        "What makes the most profit?",
        "Weighs what the parts earn against what space and stock cost.",
        _OF_PROFIT,
        "profit",
    ),
    "front": Question(
        "What does more stock, space or money buy?",
        "Draws the front of the best designs, from the leanest to the most productive.",
        ("max_space", "place_cost"),
        required=0,
        task="front",
        own_fields=lambda _: [
            Field("against", "Throughput against", "choice", required=True, suggested="wip", options=AGAINST)
        ],
    ),
    "improvements": Question(
        "What should we improve first?",
        "Tries small changes to each station and buffer, and ranks what they gain.",
        task="ranking",
    ),
}


def form_of(name: str, plan: Plan, performance: Performance | None = None) -> Form:
    """`performance` is that of the plan's line, from which a target is suggested."""
    question, line = QUESTIONS[name], plan.edited
    given = _own_problem(line) | {"place_cost": plan.price_of_a_place}
    further = [key for key in PROBLEM_KEYS if question.keys and key not in question.keys and _applies(key, line)]
    fields = question.own_fields(line)
    for position, key in enumerate((*question.keys, *further)):
        value, required = given.get(key), position < question.required
        if key in further and key in _AIMS:
            value = None
        elif value is None and required and key == "max_space" and line.capacities is not None:
            value = wording.space_of(line, line.capacities)
        field = _field(key, line, value)._replace(required=required, further=key in further)
        if value is None and required and key == "min_throughput" and performance:
            field = field._replace(suggested=field.unit.number(question.stretch * performance.throughput, 3))
        fields.append(
            field._replace(label=question.labels.get(key, field.label), blank="" if required else field.blank)
        )
    if question.keys:
        fields.append(_UNCERTAINTY)
    return Form(name, question.title, question.explanation, fields)


def _own_problem(line: Line) -> dict[str, float | None]:
    with suppress(InputError):
        return Problem.from_dict(line.problem).resolved(line).to_dict()
    return {}


def _applies(key: str, line: Line) -> bool:
    if key in ("min_population", "max_population"):
        return line.population is not None
    return PROBLEM_KEYS[key].is_number and key not in _OF_PROFIT


def _field(key: str, line: Line, value: float | None) -> Field:
    declared, unit = PROBLEM_KEYS[key], _unit_of(key, line)
    kinds: dict[str | None, Kind] = {"rate": "rate", "cost": "rate", "time": "time", "share": "share"}
    suggested = "" if value is None else wording.given(value * unit.factor, 10)
    if value is not None and key in _MONEY and float(money(value).replace(",", "")) == value:
        suggested = money(value)
    blank = "nothing" if key in ("place_cost", *_OF_PROFIT) else "usual" if key == "tolerance" else "any"
    kind = kinds.get(declared.unit, "number")
    return Field(key, label_of(key), kind, unit, False, suggested, blank, declared.meaning, declared=declared)


def label_of(key: str) -> str:
    """The form's words for a key of the problem."""
    bound, _, rest = key.partition("_")
    ending = {"min": "at least", "max": "at most"}.get(bound)
    return _LABELS.get(key) or (f"{rest} {ending}" if ending else key).replace("_", " ").capitalize()


def _unit_of(key: str, line: Line) -> Unit:
    by_kind = {
        "rate": wording.rate_unit(line),
        "cost": wording.money_unit(line),
        "time": wording.time_unit(line, _CYCLES_IN_A_LEAD_TIME * median(line.cycle_times)),
        "share": PERCENT,
    }
    by_key = {
        "max_space": wording.space_unit(line),
        "max_wip": wording.part_unit(line),
        "max_changes": Unit("buffers"),
    }
    return by_key.get(key) or by_kind.get(PROBLEM_KEYS[key].unit or "", Unit(""))
