"""The questions that the page asks in plain words. Their forms are built from the keys that a problem declares."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from statistics import median
from typing import Any, NamedTuple

from evaluator import InputError, Line, Performance
from evaluator.line import MACHINE_KEYS, is_measured
from optimizer import PROBLEM_KEYS, Problem, money
from studies.report import wording
from studies.report.variation import usual_period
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
    "min_on_time": "Calls on time",
    "min_fill_rate": "Parts on time",
    "min_output": "Output at least",
    "service_level": "Must hold in",
    "hours_per_year": "Hours a year",
    "payback": "Pays back within",
    "tolerance": "Counts as equal",
    "confidence": "Confidence",
}
_MONEY = ("budget", "place_cost", "revenue")
#: These say what a file's own problem aims at. A question takes them over only for its main fields.
_AIMS = (
    "max_space",
    "min_throughput",
    "budget",
    "min_on_time",
    "min_fill_rate",
    "min_output",
    "period",
    "service_level",
)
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
    suggested: Mapping[str, str] = {}
    #: The step of building that the line needs first, if any.
    needs: Callable[[Line], str | None] = lambda _: None


def _period(line: Line) -> Field:
    usual = usual_period(line)
    hint = "A shift, a day, a week, or a time such as 8 h."
    return Field("period", "In each", "text", suggested=str(usual or ""), blank="shift", hint=hint)


def _of_a_front(line: Line) -> list[Field]:
    costs = AGAINST | {decision.vary: decision.vary for decision in line.decisions}
    gains = {"fill_rate": "Parts on time", "on_time": "Calls on time", "throughput": "Throughput"}
    against = Field("against", "Throughput against", "choice", required=True, suggested="wip", options=costs)
    if not line.customers:
        return [against]
    return [Field("of", "Draw", "choice", suggested="fill_rate", options=gains), against._replace(label="Against")]


def _of_variation(line: Line) -> list[Field]:
    target = Field("target", "Target", unit=wording.part_unit(line), blank="none")
    return [target, _period(line)._replace(required=True)]


def _of_staffing(line: Line) -> list[Field]:
    layouts = {"line": "a straight line", "u": "a U"}
    return [
        Field("people", "People", blank="as today", declared=MACHINE_KEYS["count"]),
        Field("layout", "The stations form", "choice", suggested="line", options=layouts),
    ]


def _of_calibration(line: Line) -> list[Field]:
    rate, measured = wording.rate_unit(line), line.measured_throughput
    suggested = wording.given(measured * rate.factor, 10) if measured else ""
    hint = "To keep it beside the model, add measured_throughput on the sheet Settings."
    return [Field("measured", "The counters say", "rate", rate, not is_measured(line), suggested, hint=hint)]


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
    "on-time": Question(
        "What does it take to deliver on time?",
        "Finds the least finished stock and buffers that keep the promise.",
        ("min_on_time", "min_fill_rate"),
        "space",
        required=0,
        suggested={"min_on_time": "98"},
        needs=lambda line: None if line.customers else "customer",
    ),
    "variation": Question(
        "How bad is a bad shift?",
        "Shows how much the output and the lead time vary, and how often a target is missed.",
        task="variation",
        own_fields=_of_variation,
    ),
    "output": Question(
        "How little space makes the target in most shifts?",
        "Finds the smallest buffers with which bad shifts are rare enough.",
        ("min_output", "period", "service_level"),
        "space",
        suggested={"service_level": "95"},
    ),
    "staffing": Question(
        "Who should tend which stations?",
        "Gives each person neighbouring stations, for the most throughput.",
        task="staffing",
        own_fields=_of_staffing,
        needs=lambda line: None if any(each.operator or each.manual_time for each in line.machines) else "operator",
    ),
    "priorities": Question(
        "Which station should be repaired first?",
        "Finds the order in which a crew should serve the stations that wait for it.",
        task="priorities",
        needs=lambda line: None if line.crews else "crew",
    ),
    "decisions": Question(
        "How many people, which lots and speeds?",
        "Chooses among the values on the sheet Decisions, together with the buffers, for the most throughput.",
        ("max_space", "budget"),
        "throughput",
        needs=lambda line: None if line.decisions else "decision",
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
        own_fields=_of_a_front,
    ),
    "improvements": Question(
        "What should we improve first?",
        "Tries small changes to each station and buffer, and ranks what they gain.",
        task="ranking",
    ),
    "calibration": Question(
        "Does the model match the counters?",
        "Finds the smallest change to today's figures with which the model makes what was measured.",
        task="calibration",
        own_fields=_of_calibration,
    ),
}


def form_of(name: str, plan: Plan, performance: Performance | None = None) -> Form:
    """`performance` is that of the plan's line, from which a target is suggested."""
    question, line = QUESTIONS[name], plan.edited
    given = _own_problem(line) | {"place_cost": plan.price_of_a_place}
    further = [key for key in PROBLEM_KEYS if question.keys and key not in question.keys and _applies(key, line)]
    # What a part earns matters to any answer once a year's gain can be worked out.
    has_year = line.shifts or given.get("hours_per_year")
    fields = question.own_fields(line)
    for position, key in enumerate((*question.keys, *further)):
        value, required = given.get(key), position < question.required
        if key in further and (key in _AIMS or (key in _OF_PROFIT and not has_year)):
            value = None
        elif value is None and required and key == "max_space" and line.capacities is not None:
            value = wording.space_of(line, line.capacities)
        elif value is None and name == "decisions" and key == "budget":
            # Without a budget, a decision that costs something would stay as it is.
            value = sum(max(decision.costs, default=0) for decision in line.decisions) or None
        field = _field(key, line, value)._replace(required=required, further=key in further)
        if key == "period":
            field = _period(line)._replace(further=key in further)
            field = field._replace(suggested="") if key in further else field
        if value is None and key in question.suggested:
            field = field._replace(suggested=question.suggested[key])
        if value is None and required and key == "min_throughput" and performance:
            field = field._replace(suggested=field.unit.number(question.stretch * performance.throughput, 3))
        fields.append(
            field._replace(label=question.labels.get(key, field.label), blank="" if required else field.blank)
        )
    if question.keys:
        fields.append(_UNCERTAINTY)
    return Form(name, question.title, question.explanation, fields, question.needs(line))


@lru_cache(maxsize=2)
def _own_problem(line: Line) -> dict[str, Any]:
    with suppress(InputError):
        return Problem.from_dict(line.problem).resolved(line).to_dict()
    return {}


def _applies(key: str, line: Line) -> bool:
    if key in ("min_population", "max_population"):
        return line.population is not None
    if key in ("min_on_time", "min_fill_rate"):
        return bool(line.customers)
    return key != "objective" and PROBLEM_KEYS[key].kind != "other"


def _field(key: str, line: Line, value: Any) -> Field:
    declared, unit = PROBLEM_KEYS[key], _unit_of(key, line)
    if declared.kind == "text":
        return Field(
            key, label_of(key), "text", suggested=value or "", blank="none", hint=declared.meaning, declared=declared
        )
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
        "min_output": wording.part_unit(line),
        "payback": Unit("years"),
        "max_changes": Unit("buffers"),
    }
    return by_key.get(key) or by_kind.get(PROBLEM_KEYS[key].unit or "", Unit(""))
