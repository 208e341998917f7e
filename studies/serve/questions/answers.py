"""The answer to a question: what is said, and the designs that can be made scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from evaluator import Calibration, Improvement, Line, Performance, ThroughputRange
from evaluator.line import without_options
from optimizer import Alternative, Design, Front, Solution, Staffing, money
from studies.files import Reading
from studies.report import wording
from studies.report.calibration import summarize_calibration
from studies.report.fronts import summarize_front
from studies.report.performance import summarize_performance
from studies.report.solutions import summarize_solution
from studies.report.staffing import summarize_assignment, summarize_priorities
from studies.report.summary import Measure, Summary
from studies.serve.scenarios.plan import Choices, Plan
from studies.serve.scenarios.summaries import about, changes_table, name_of, unpriced, with_basis

#: For each kind of alternative, its button and the name of its scenario.
_ALTERNATIVES = {
    "leaner": ("Try the leaner design", "Leaner"),
    "no_upgrades": ("Try buffers alone", "Buffers alone"),
    "no_margin": ("Try it without the safety margin", "No safety margin"),
}


class Proposal(NamedTuple):
    """`label` offers the design, and its plan has the name that its scenario gets."""

    label: str
    plan: Plan


@dataclass(frozen=True)
class Answer:
    summary: Summary
    proposals: tuple[Proposal, ...] = ()
    #: What the figures are set beside, such as "today".
    baseline: str = "today"
    #: Whether the proposals are the points of a front, and so are tried one in place of the other.
    is_front: bool = False


def of_solution(viewed: Plan, asked: Plan, solution: Solution, today: Performance | None) -> Answer:
    summary = summarize_solution(solution, is_today=_is_today(asked))
    best = _proposed(asked, solution, _name_for(solution))
    proposals = [Proposal("Try the search's design" if solution.keep_today else "Try this design", best)]
    proposals += [_alternative(asked, other) for other in solution.alternatives]
    summary.measures = with_basis(summary.measures, solution.figures)
    if best.cost and round(best.cost - solution.investment, 2):
        total = Measure("Investment", money(best.cost), remark="all changes from today")
        summary.measures = [*(each for each in summary.measures if each.label != total.label), total]
        summary.headline += f" With the scenario's other changes, that costs {money(best.cost)} in all."
    if asked.changes and not solution.keep_today:
        summary.tables.insert(0, changes_table(best, "Changes from today, with this design"))
    if asked.changes:
        # The page to be signed sets the answer beside today's line, and knows only the optimiser's own costs.
        summary.cover = None
    _say_what_it_is_about(summary, viewed, asked, today)
    proposals = [each for each in proposals if each.plan.changes != asked.changes]
    baseline = "today" if _is_today(asked) else "from"
    return Answer(summary, tuple(proposals), baseline if asked.line.capacities is not None else "even split")


def of_front(viewed: Plan, asked: Plan, front: Front, today: Performance | None) -> Answer:
    summary = summarize_front(front, is_today=_is_today(asked))
    summary.tables.append(changes_table(asked, "Changes from today, in all these designs"))
    if asked.cost:
        summary.details.append(
            f"The changes of the scenario cost {money(asked.cost)}, on top of each design's own cost."
        )
    _say_what_it_is_about(summary, viewed, asked, today)
    proposals = []
    for number, design in enumerate(front.solutions, 1):
        plan = _proposed(asked, design, _size_of(design))
        cost = f" for {money(plan.cost)}" if plan.cost else ""
        rate, knee = wording.rate_unit(design.line), " (the knee)" if design is front.knee else ""
        gain = rate.amount(design.figures.throughput)
        gain = gain if front.of == "throughput" else f"{wording.percent(getattr(design.figures, front.of))} on time"
        label = f"{number}: {', '.join((gain, *design.changes, _size_of(design)))}{cost}{knee}"
        proposals.append(Proposal(label, plan))
    return Answer(summary, tuple(proposals), is_front=True)


def of_ranking(
    asked: Plan, performance: Performance, improvements: Sequence[Improvement], spread: ThroughputRange | None
) -> Answer:
    summary = summarize_performance(performance, improvements, spread=spread)
    summary.measures = with_basis(summary.measures, performance)
    if top := next((step for step in improvements if step.significant), None):
        rate, gain = wording.rate_unit(performance.line), wording.change(top.gain / performance.throughput)
        summary.details.insert(0, summary.headline)
        summary.headline = (
            f"Of the changes tried, this gains most: {top.place}, {top.change} "
            f"(+{rate.number(top.gain, 2)} {rate.name}, {gain})."
        )
        summary.measures = summary.measures if spread else []
    return of_summary(asked, summary)


def of_staffing(asked: Plan, found: Staffing, today: Performance | None, *, of_priorities: bool) -> Answer:
    """Only who tends what and who goes first are carried into the scenario."""
    summarize = summarize_priorities if of_priorities else summarize_assignment
    summary = summarize(found, Reading(asked.line))
    _say_what_it_is_about(summary, asked, asked, today)
    machines = tuple(
        replace(own, operator=new.operator, priority=new.priority)
        for own, new in zip(asked.edited.machines, found.line.machines)
    )
    edited = replace(without_options(asked.edited), machines=machines, crews=found.line.crews)
    plan = _with_line(asked, edited, "Best order of repair" if of_priorities else "Best assignment")
    proposals = (Proposal("Try this", plan),) if plan.changes != asked.changes else ()
    return Answer(summary, proposals, "today" if _is_today(asked) else "from")


def of_calibration(today: Plan, result: Calibration) -> Answer:
    summary = summarize_calibration(result)
    summary.details.insert(0, about(today))
    if not result.changes:
        return Answer(summary)
    summary.details.append("To work on with the calibrated line, try it, and then press “Make this today”.")
    return Answer(summary, (Proposal("Try the calibrated line", _with_line(today, result.line, "Calibrated")),))


def _with_line(asked: Plan, line: Line, name: str) -> Plan:
    """The plan with another line in its tables, and with the offers that it had."""
    edited = replace(line, upgrades=asked.edited.upgrades, decisions=asked.edited.decisions)
    return replace(asked, name=_name_after(asked, name), edited=edited)


def _name_after(asked: Plan, name: str) -> str:
    return f"{asked.name}, {name[0].lower()}{name[1:]}" if asked.changes else name


def of_summary(asked: Plan, summary: Summary) -> Answer:
    """An answer that proposes no design."""
    return Answer(
        replace(summary, details=[about(asked), *summary.details], tables=[*summary.tables, changes_table(asked)])
    )


def _is_today(asked: Plan) -> bool:
    """The optimiser compares with the line that it is given, which is today's only if nothing else has changed."""
    return not asked.changes


def _say_what_it_is_about(summary: Summary, viewed: Plan, asked: Plan, today: Performance | None) -> None:
    if today:
        summary.headline += f" Today's line makes {wording.rate_unit(today.line).amount(today.throughput)}."
    if viewed.changes == asked.changes:
        sentences = [about(viewed)]
    else:
        anew = "buffers" if viewed.choices == asked.choices else "buffers and offers"
        start = about(asked) if asked.changes else "This is about today's line."
        sentences = [start, f"The {anew} of {name_of(viewed)} were chosen anew, and count from today's."]
    summary.details.insert(0, " ".join(filter(None, (*sentences, unpriced(asked)))))


def _proposed(asked: Plan, design: Design, name: str) -> Plan:
    """The design's sizes and pallets go into the tables. Its upgrades and decisions are choices of the scenario."""
    decisions = tuple((each.vary, each.entry) for each in design.settings if each.changed)
    choices = Choices(asked.choices.upgrades + design.upgrades, asked.choices.decisions + decisions)
    line, chosen = asked.edited, replace(asked, choices=choices).line
    # What the choices set must not count as an edit too.
    unsized = list(zip(line.buffers, chosen.buffers, design.line.buffers))
    sizes: list = [own.capacity if found.capacity == set_.capacity else found.capacity for own, set_, found in unsized]
    pallets = {own.name: found.pallets or 0 for own, set_, found in unsized if found.pallets != set_.pallets}
    population = None if design.population == chosen.population else design.population
    name = _name_after(asked, name)
    return replace(asked, name=name, edited=line.with_capacities(sizes, population, pallets=pallets), choices=choices)


def _size_of(design: Design) -> str:
    return wording.space_unit(design.line).counted(design.space)


def _name_for(solution: Solution) -> str:
    problem, rate = solution.problem, wording.rate_unit(solution.line)
    if problem.objective in ("space", "investment") and problem.min_throughput:
        target = f"{wording.given(float(problem.min_throughput) * rate.factor, 4)} {rate.name}"
        return f"{'Cheapest' if problem.objective == 'investment' else 'Least space'} for {target}"
    if problem.min_on_time or problem.min_fill_rate:
        return f"{wording.given(100 * float(problem.min_on_time or problem.min_fill_rate or 0))}% on time"
    if problem.min_output:
        return f"Steady {wording.part_unit(solution.line).counted(problem.min_output)}"
    if problem.budget is not None:
        return f"Best for {money(solution.investment)}"
    return "Most profit" if problem.objective == "profit" else f"Best with {_size_of(solution)}"


def _alternative(asked: Plan, design: Alternative) -> Proposal:
    if design.kind in _ALTERNATIVES:
        label, name = _ALTERNATIVES[design.kind]
    elif changes := sum(buffer.capacity != size for buffer, size in zip(asked.line.buffers, design.capacities)):
        label, name = f"Try {wording.counted(changes, 'change')}", f"Only {wording.counted(changes, 'change')}"
    else:
        label, name = "Try it without rebuilding", "No rebuilding"
    return Proposal(label, _proposed(asked, design, name))
