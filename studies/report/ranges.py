"""What uncertain figures leave open: the range of the throughput, the chance of the limits, and what to measure."""

from typing import TYPE_CHECKING

from evaluator import Line, ThroughputRange
from studies.report.summary import Measure, Summary, Table
from studies.report.wording import percent, rate_unit

if TYPE_CHECKING:
    from optimizer import Design

_TOP_PRINTED = 5
# A chance is no verdict on a design whose limits were only to hold on the line as given, but it is worth a hint.
_POOR_CHANCE = 0.8


def add_range(summary: Summary, line: Line, spread: ThroughputRange, tables: list[Table]) -> None:
    """The range follows the throughput, and the figures that cause it join the summary's `tables` or its appendix."""
    rate = rate_unit(line)
    span = f"{rate.number(spread.low)} to {rate.number(spread.high)}"
    if summary.measures:
        after = 1 + [measure.label for measure in summary.measures].index("Throughput")
        summary.measures.insert(after, Measure("Range", span, rate.name, remark="on 95% of the plausible lines"))
    rows = [
        (each.station, each.figure.upper(), f"±{each.error:.0%}", percent(each.share))
        for each in spread.worth_measuring
    ]
    columns = ("station", "figure", "known to", "share of the variance")
    remark = "Four times as many logged stops halve a figure's error."
    tables.append(Table("Most worth measuring better", columns, rows, [remark], top=_TOP_PRINTED))
    summary.notes.append(sample_note(spread))
    if not spread.converged:
        summary.warnings.append("The evaluation of some plausible lines did not converge, so the range may be off.")


def sample_note(spread: ThroughputRange) -> str:
    return (
        f"Uncertainty: {spread.lines:,} plausible lines were drawn from the stations' mtbf_error and mttr_error, "
        "each figure log-normal and independent of the others."
    )


def confidence_hint(design: "Design", confidence: object) -> list[str]:
    if confidence is not None or design.chance is None or design.chance >= _POOR_CHANCE:
        return []
    return ["For a better chance of keeping the limits, ask for a confidence such as 90%."]
