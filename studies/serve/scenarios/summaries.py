"""What the page and its reports say about a scenario. Each names it, lists its changes and counts their costs."""

from dataclasses import replace

from evaluator import Line, Performance
from evaluator.line import Comparison
from optimizer import money
from studies.files import Reading
from studies.report import assumptions, drawing, wording
from studies.report.performance import describe, measures_of, summarize_performance
from studies.report.summary import Measure, Summary, Table
from studies.report.wording import given
from studies.serve.scenarios.plan import Plan
from studies.serve.scenarios.work import TODAY

# Beside the throughput, these are worked out by a method, where the others are counted.
_ESTIMATES = ("WIP", "Lead time", "Per week", "Yield", "Profit")
_SERVICE = ("On time", "Fill rate", "Backlog")
#: So many figures fit beside the space and the bottleneck. These give way first, and stay in the report.
_MOST_FIGURES, _DISPENSABLE = 5, ("Backlog", "Per week", "Yield", "Fill rate")
_CHANGES_IN_A_SENTENCE = 6


def key_figures(after: Performance, before: Performance | None, *, rough: bool) -> list[Measure]:
    """The figures at the top of the page."""
    throughput, *others = measures_of(after, before)
    # The figures keep their height during a drag, so what explains one is shown only on pointing at it.
    measures = with_basis([throughput, *(each._replace(remark="", context=each.remark) for each in others)], after)
    if rough:
        measures[0] = measures[0]._replace(remark=f"{measures[0].remark}; sharpening…")
    space, earlier = (given(wording.space_of(each.line, each.capacities)) if each else "" for each in (after, before))
    measures += _counters((before or after).measured, after.line)
    moved = before is not None and before.bottleneck != after.bottleneck
    for label in _DISPENSABLE:
        measures = [each for each in measures if each.label != label or len(measures) <= _MOST_FIGURES]
    return [
        # Where a unit is a phrase, such as "of calls", only the line below has room for it.
        *(each._replace(unit="", remark=each.unit) if each.label in _SERVICE else each for each in measures),
        Measure("Space", space, wording.space_unit(after.line).name_for(float(space)), earlier, "in all buffers"),
        Measure(
            "Bottleneck", after.bottleneck, remark=f"today {before.bottleneck}" if before and moved else "waits least"
        ),
    ]


def _counters(comparison: Comparison | None, line: Line) -> list[Measure]:
    """What was measured on today's line, beside its model."""
    if comparison is None or (figure := comparison.throughput) is None:
        return []
    rate, off = wording.rate_unit(line), wording.change(figure.difference)
    remark = f"model {off}: {'it agrees' if comparison.agrees else 'calibrate it'}"
    return [Measure("Counters today", rate.number(figure.measured), rate.name, remark=remark)]


def with_basis(measures: list[Measure], performance: Performance) -> list[Measure]:
    """A report says once whether its figures are approximate or simulated. On the page each says so itself."""
    word = assumptions.basis_word(performance)
    return [
        each._replace(remark="; ".join(filter(None, (word, each.remark)))) if each.label in _ESTIMATES else each
        for each in measures
    ]


def summary_of(plan: Plan, after: Performance, before: Performance | None, reading: Reading | None) -> Summary:
    """The scenario's figures, beside today's if those are given."""
    if before is None:
        summary = summarize_performance(after, (), reading)
    else:
        # A table of buffers sets them side by side by position, so it needs the same ones in both lines.
        summary = describe(after, reading, before if _same_buffers(after, before) else None, "today")
        summary.charts[0] = summary.charts[0]._replace(draw=lambda: drawing.draw_line(after, before, "today"))
        rate, gain = wording.rate_unit(after.line), wording.change(after.throughput / before.throughput - 1)
        summary.measures = measures_of(after, before)
        summary.headline = (
            f"{name_of(plan)} makes {rate.amount(after.throughput)}, against {rate.number(before.throughput)} today "
            f"({gain}; {assumptions.basis(after)}); its bottleneck is {after.bottleneck}."
        )
    if plan.cost:
        summary.measures.append(Measure("Investment", money(plan.cost), remark="all changes from today"))
    return replace(summary, details=[about(plan), *summary.details], tables=[changes_table(plan), *summary.tables])


def _same_buffers(after: Performance, before: Performance) -> bool:
    names = [[machine.name for machine in each.line.machines] for each in (after, before)]
    return names[0] == names[1] and before.line.links == after.line.links


def name_of(plan: Plan) -> str:
    """To begin a sentence with."""
    return "Today's line" if plan.name == TODAY else f"“{plan.name}”"


def about(plan: Plan) -> str:
    """Which line a result is about, and how that differs from today's."""
    if plan.name == TODAY:
        return "This is about today's line."
    if not plan.changes:
        return f"This is about the scenario {name_of(plan)}, which does not differ from today's line."
    listed = [str(change) for change in plan.changes[:_CHANGES_IN_A_SENTENCE]]
    if more := len(plan.changes) - len(listed):
        listed.append(f"and {more} more")
    return f"This is about the scenario {name_of(plan)}, which is today's line with these changes: {'; '.join(listed)}."


def changes_table(plan: Plan, title: str = "Changes from today") -> Table:
    """It has no rows if there are no changes."""
    rows = [(each.subject, each.text, "-" if each.cost is None else money(each.cost)) for each in plan.changes]
    remarks = [remark] if (remark := unpriced(plan)) else []
    if any(change.cost for change in plan.changes):
        rows.append(("In all", "", money(plan.cost)))
    return Table(title, ("what", "change", "cost"), rows, remarks)


def unpriced(plan: Plan) -> str:
    """A sentence on the changes that the cost leaves out, if there are any."""
    count = sum(change.cost is None for change in plan.changes)
    return f"No cost is given for {wording.counted(count, 'change')}." if count else ""
