"""What to improve first, as a table and a chart. Simulated gains are ranked only as far as they can be told apart."""

from collections.abc import Sequence
from functools import partial
from math import hypot, prod

from evaluator import METHOD_INFO, Improvement, Performance, comparison_method
from evaluator.analysis import ranking_seconds
from studies.report import bars
from studies.report.summary import Chart, Summary, Table
from studies.report.wording import change, counted, percent, rate_unit

_TOP_PRINTED, _TOP_DRAWN = 5, 10
# Each keeps the ranking to a few seconds. They are sizes, not timings, so that every computer prints the same.
_MOST_STATIONS, _MOST_EXACT_STATES, _MOST_EXPONENTIAL_WORK = 30, 10_000, 2_000
# Most lines stay far below this, and a simulation of the others is a wait in any case.
_MOST_SIMULATED_SECONDS = 60


def quick_to_rank(performance: Performance) -> bool:
    """Whether the few evaluations a station that rank the improvements are cheap enough to make unasked."""
    line, sizes, method = performance.line, performance.capacities, METHOD_INFO[comparison_method(performance)]
    if len(line.machines) > _MOST_STATIONS:
        return False
    if method.noisy:
        return ranking_seconds(line) <= _MOST_SIMULATED_SECONDS
    if method.exact:
        return prod(2 * size + 4 for size in sizes) <= _MOST_EXACT_STATES
    return line.model != "exponential" or len(line.machines) * sum(sizes) <= _MOST_EXPONENTIAL_WORK


def add_ranking(summary: Summary, performance: Performance, improvements: Sequence[Improvement]) -> None:
    """Add the table and the chart of the improvements, but leave out those whose gain is lost in the noise."""
    if not improvements:
        return
    if unsettled := sum(not step.converged for step in improvements):
        summary.warnings.append(f"The evaluation of {counted(unsettled, 'improvement')} did not converge.")
    ranked = [step for step in improvements if step.significant]
    remarks = _on_noise(performance, improvements)
    if ranked and any(customer.backlog for customer in performance.line.customers):
        remarks.append("The gains are in what the line can make. With more, it catches up sooner after a stop.")
    if not ranked:
        summary.details += remarks[-1:]
        return
    summary.tables.append(_table(performance, ranked, remarks))
    caption = "What each single change would add to throughput. The full list follows below."
    draw = partial(bars.draw_improvements, performance, ranked[:_TOP_DRAWN])
    summary.charts.append(Chart("improvements", "What to improve first", caption, draw))


def _on_noise(performance: Performance, improvements: Sequence[Improvement]) -> list[str]:
    if improvements[0].half_width is None:
        return []
    remarks = ["Simulated in paired runs; ± is at 95% confidence. Changes of the same rank cannot be told apart."]
    if unclear := [step.gain + (step.half_width or 0) for step in improvements if not step.significant]:
        which = counted(len(unclear), "other change") if len(unclear) < len(improvements) else "every change tried"
        most = percent(max(*unclear, 0) / performance.throughput)
        remarks.append(f"The gain from {which} is lost in the noise, and at most about {most}.")
    return remarks


def _table(performance: Performance, ranked: Sequence[Improvement], remarks: Sequence[str]) -> Table:
    rate = rate_unit(performance.line)
    # One number of decimals for the column, so that its largest entry has three digits.
    decimals = len(rate.number(ranked[0].gain, 3).partition(".")[2])
    columns = {
        "where": [step.place for step in ranked],
        "change": [step.change if step.converged else f"{step.change} (not converged)" for step in ranked],
        f"gain [{rate.name}]": [f"{step.gain * rate.factor:+z.{decimals}f}" for step in ranked],
    }
    if ranked[0].half_width is not None:
        columns["±"] = [f"{(step.half_width or 0) * rate.factor:.{decimals}f}" for step in ranked]
    columns["gain"] = [change(step.gain / performance.throughput) for step in ranked]
    if ranked[0].half_width is not None:
        columns["rank"] = list(map(str, _ranks(ranked)))
    return Table("Improvements, best first", list(columns), list(zip(*columns.values())), remarks, top=_TOP_PRINTED)


def _ranks(ranked: Sequence[Improvement]) -> list[int]:
    """A change shares the rank of the best one before it that is not clearly better."""
    ranks, leader = [], 0
    for n, step in enumerate(ranked):
        if ranked[leader].gain - step.gain > hypot(ranked[leader].half_width or 0, step.half_width or 0):
            leader = n
        ranks.append(leader + 1)
    return ranks
