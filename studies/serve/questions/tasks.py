"""A question with its form filled in: what the worker is to do, and how its result becomes an answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import evaluator
import optimizer
from evaluator import InputError, Line, Performance
from evaluator.analysis import range_about, uncertain_figures, with_uncertainty
from evaluator.line import Fault
from optimizer import PROBLEM_KEYS, InfeasibleError, Problem, money
from studies.report.variation import summarize_variation
from studies.report.wording import given
from studies.serve.forms import Field, values_of
from studies.serve.limits import SEARCH_SECONDS
from studies.serve.questions import answers
from studies.serve.questions.answers import Answer
from studies.serve.questions.catalogue import QUESTIONS, form_of
from studies.serve.scenarios.plan import Choices, Plan, on_the_floor

Progress = Callable[[str], object]


@dataclass(frozen=True)
class Asking:
    """`viewed` is the scenario that was on show. `asked` is the same with all that the question chooses left open."""

    slot: ClassVar[str] = "answer"

    question: str
    typed: Mapping[str, str]
    values: Mapping[str, Any]
    viewed: Plan
    asked: Plan
    problem: Problem | None = None

    @property
    def title(self) -> str:
        return QUESTIONS[self.question].title

    def run(self, n_jobs: int, progress: Progress) -> Any:
        """This is called in the worker's process."""
        try:
            return self._work_out(n_jobs, progress)
        except InfeasibleError as error:
            raise InputError(self._refusal(error)) from None

    def _work_out(self, n_jobs: int, progress: Progress) -> Any:
        raise NotImplementedError

    def _refusal(self, error: InfeasibleError) -> str:
        """In the form's words, if the limit in the way is one of its fields."""
        fields = {field.key: field for field in form_of(self.question, self.viewed).fields if self.typed[field.key]}
        if error.limit not in fields or error.nearest is None:
            return str(error)

        def named(field: Field) -> str:
            text = self.typed[field.key].strip()
            return f"“{field.label}” of {text} {field.unit.name if text[-1].isdigit() else ''}".strip()

        field, nearest = fields[error.limit], error.nearest + (self.asked.cost if error.limit == "budget" else 0)
        others = " and ".join(named(fields[key]) for key in error.limits[:-1] if key in fields)
        amount = f"{given(nearest * field.unit.factor, 4)} {field.unit.name}"
        amount = money(nearest) if error.limit == "budget" else amount
        sentence = f"{named(field)} cannot be met{others and ' with '}{others}. The nearest is {amount.strip()}."
        return f"{sentence} {error.reason[:1].upper()}{error.reason[1:]}".strip()

    def answer(self, result: Any) -> Answer:
        raise NotImplementedError

    def _figures_today(self) -> Performance | None:
        """Those of today's line, if the question was about another."""
        if not self.asked.changes:
            return None
        try:
            return evaluator.evaluate(on_the_floor(self.asked.today))
        except InputError:
            # Today's line may deadlock, which is a good reason to change it.
            return None


class _Design(Asking):
    def _work_out(self, n_jobs: int, progress: Progress) -> Any:
        solution = optimizer.optimize(
            _line_of(self.asked, self.values), self.problem, **_search_options(n_jobs, progress)
        )
        return solution, self._figures_today()

    def answer(self, result: Any) -> Answer:
        return answers.of_solution(self.viewed, self.asked, *result)


class _Front(Asking):
    def _work_out(self, n_jobs: int, progress: Progress) -> Any:
        options: dict[str, Any] = _search_options(n_jobs, progress) | {"of": self.values.get("of")}
        front = optimizer.pareto_front(
            _line_of(self.asked, self.values), self.problem, against=self.values["against"], **options
        )
        return front, self._figures_today()

    def answer(self, result: Any) -> Answer:
        return answers.of_front(self.viewed, self.asked, *result)


class _Ranking(Asking):
    def _work_out(self, n_jobs: int, progress: Progress) -> Any:
        progress("Trying each change")
        line = on_the_floor(self.asked.line)
        performance = evaluator.evaluate(line)
        spread = range_about(performance, 0, n_jobs) if uncertain_figures(line) else None
        return performance, tuple(evaluator.improvements(line, n_jobs=n_jobs)), spread

    def answer(self, result: Any) -> Answer:
        return answers.of_ranking(self.asked, *result)


class _Variation(Asking):
    def _work_out(self, n_jobs: int, progress: Progress) -> Any:
        progress("Simulating many periods")
        return evaluator.variation(on_the_floor(self.asked.line), self.values["period"])

    def answer(self, result: Any) -> Answer:
        return answers.of_summary(self.asked, summarize_variation(result, self.values.get("target")))


class _Staffing(Asking):
    def _work_out(self, n_jobs: int, progress: Progress) -> Any:
        progress("Simulating")
        line = on_the_floor(self.asked.line)
        if self.question == "priorities":
            found = optimizer.prioritize_stations(line, n_jobs=n_jobs)
        else:
            layout = self.values.get("layout", "line")
            found = optimizer.assign_operators(line, self.values.get("people"), layout=layout, n_jobs=n_jobs)
        return found, self._figures_today()

    def answer(self, result: Any) -> Answer:
        return answers.of_staffing(self.asked, *result, of_priorities=self.question == "priorities")


class _Calibration(Asking):
    def _work_out(self, n_jobs: int, progress: Progress) -> Any:
        line = on_the_floor(self.asked.line)
        if "measured" in self.values:
            line = replace(line, measured_throughput=self.values["measured"])
        return evaluator.calibrate(line, n_jobs=n_jobs, progress=lambda count: progress(f"{count} simulations"))

    def answer(self, result: Any) -> Answer:
        return answers.of_calibration(self.asked, result)


_TASKS: dict[str, type[Asking]] = {
    "design": _Design,
    "front": _Front,
    "ranking": _Ranking,
    "variation": _Variation,
    "staffing": _Staffing,
    "priorities": _Staffing,
    "calibration": _Calibration,
}


def _search_options(n_jobs: int, progress: Progress) -> dict[str, Any]:
    return {"n_jobs": n_jobs, "time_limit": SEARCH_SECONDS, "progress": progress}


def task_of(name: str, typed: Mapping[str, str], plan: Plan) -> Asking:
    """`typed` has the text in each field of the question's form. A field that it lacks holds what the form suggests."""
    question, form = QUESTIONS[name], form_of(name, plan)
    typed = {field.key: typed.get(field.key, field.suggested) for field in form.fields}
    if form.needs:
        raise InputError(Fault(f"the line has no {form.needs}", "give it one first", code="missing"))
    values = values_of(form, typed, plan.edited)
    if name == "on-time" and values.keys().isdisjoint(question.keys):
        raise InputError(Fault("no promise is given", "fill in “Calls on time” or “Parts on time”", code="missing"))
    if not question.keys:
        return _TASKS[question.task](name, typed, values, plan, plan)
    pays_back = question.objective == "profit" and "payback" in values
    spends = pays_back or "budget" in values or "investment" in (question.objective, values.get("against"))
    asked = replace(
        _left_open(plan, values.get("against"), spends=spends), place_cost=values.get("place_cost", plan.place_cost)
    )
    try:
        problem = _problem(question.objective, values, asked)
    except InputError as error:
        labels = {field.key: field.label for field in form.fields}
        raise InputError(*(_in_the_forms_words(fault, labels, typed) for fault in error.faults)) from None
    return _TASKS[question.task](name, typed, values, plan, asked, problem)


def _left_open(plan: Plan, against: str | None, *, spends: bool) -> Plan:
    """What an answer gains, changes and costs is counted from today's buffers, and not from those last tried.

    A question about money also weighs the offers anew, since none that a scenario buys has been paid for.
    """
    priced = {decision.vary for decision in plan.edited.decisions if decision.costs} - {against}
    kept = Choices(plan.choices.upgrades, tuple(pair for pair in plan.choices.decisions if pair[0] in priced))
    asked = replace(plan.with_todays_buffers(), choices=Choices() if spends else kept)
    try:
        _ = asked.line
    except InputError:
        # An upgrade may need the larger buffers that the scenario has.
        return replace(plan, choices=asked.choices)
    return asked


def _line_of(asked: Plan, values: Mapping[str, Any]) -> Line:
    return with_uncertainty(asked.line, values["uncertainty"]) if "uncertainty" in values else asked.line


def _problem(objective: str | None, values: Mapping[str, Any], asked: Plan) -> Problem:
    line = _line_of(asked, values)
    # The form has every limit that is one number. The file's others hold too.
    table = {
        key: value for key, value in line.problem.items() if key in PROBLEM_KEYS and PROBLEM_KEYS[key].kind == "other"
    }
    table |= {key: value for key, value in values.items() if key in PROBLEM_KEYS}
    if "budget" in table:
        if asked.cost > table["budget"]:
            remedy = f"the changes of this scenario already cost {money(asked.cost)}, so give more"
            raise InputError(Fault("the budget is too small", remedy, key="budget"))
        table["budget"] -= asked.cost
    if objective == "throughput" and any(customer.backlog for customer in line.customers):
        # Such a customer gets all that it asks for in the end, so only the service can improve.
        objective = "fill_rate"
    return Problem.from_dict(table | {"objective": objective}).resolved(line)


def _in_the_forms_words(fault: Fault, labels: Mapping[str, str], typed: Mapping[str, str]) -> Fault:
    key = fault.place.key or ""
    if not typed.get(key) or not fault.remedy:
        return fault
    return Fault(f"“{labels[key]}” is {typed[key][:60]!r}", fault.remedy, code=fault.code, key=key, value=typed[key])
