"""What the page says about the line as it stands. The words are the report's."""

from evaluator import Performance
from studies.files import Reading
from studies.report import assumptions, wording
from studies.report.performance import describe, measures_of, summarize_performance
from studies.report.summary import Measure, Summary
from studies.report.wording import given
from studies.serve.live import Figures

# Beside the throughput, these are worked out by a method, where the others are counted.
_ESTIMATES = ("WIP", "Lead time", "Per week", "Yield", "Profit")


def key_figures(figures: Figures) -> list[Measure]:
    after, before = figures.after, figures.before
    if after is None:
        return []
    throughput, *others = measures_of(after, before)
    # The figures keep their height during a drag, so what explains one is shown only on pointing at it.
    measures = with_basis([throughput, *(each._replace(remark="", context=each.remark) for each in others)], after)
    if figures.rough:
        measures[0] = measures[0]._replace(remark=f"{measures[0].remark}; sharpening…")
    space, earlier = (given(wording.space_of(each.line, each.capacities)) if each else "" for each in (after, before))
    moved = (
        f"today {before.bottleneck}" if before and before.bottleneck != after.bottleneck else "waits least for others"
    )
    return [
        *measures,
        Measure("Space", space, wording.space_unit(after.line).name, earlier, "in all buffers"),
        Measure("Bottleneck", after.bottleneck, remark=moved),
    ]


def with_basis(measures: list[Measure], performance: Performance) -> list[Measure]:
    """The report says once whether its figures are approximate or simulated. Here each says so itself."""
    word = assumptions.basis_word(performance)
    return [
        each._replace(remark="; ".join(filter(None, (word, each.remark)))) if each.label in _ESTIMATES else each
        for each in measures
    ]


def summary_of(after: Performance, before: Performance | None, reading: Reading | None) -> Summary:
    if before is None:
        return summarize_performance(after, (), reading)
    summary = describe(after, reading, before if side_by_side(after, before) else None, "today")
    rate, gain = wording.rate_unit(after.line), wording.change(after.throughput / before.throughput - 1)
    summary.measures = measures_of(after, before)
    summary.headline = (
        f"As changed, the line makes {rate.amount(after.throughput)}, against {rate.number(before.throughput)} today "
        f"({gain}; {assumptions.basis(after)}); its bottleneck is {after.bottleneck}."
    )
    return summary


def side_by_side(after: Performance, before: Performance | None) -> bool:
    """Whether the two lines have the same buffers, so that one drawing and one table can show both."""
    return before is not None and before.line.links == after.line.links
