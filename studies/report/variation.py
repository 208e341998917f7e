"""A bad, a usual and a good shift: how much the output and the lead time vary, as a table and as two histograms."""

import math
from functools import partial
from typing import Any

import numpy as np

from evaluator import Faults, Floats, InputError, Line, Variation, simulation
from evaluator.analysis import simulate_variation
from evaluator.line import PERIODS, in_line_units, period_length
from studies.report import style, week
from studies.report.assumptions import assumptions, model_note
from studies.report.service import points
from studies.report.summary import Chart, Measure, Summary, Table
from studies.report.wording import duration, given, percent, time_unit, title_of

_BAD, _USUAL, _GOOD = 0.05, 0.5, 0.95
# Unasked, the variation is simulated only if so many periods fit into so much work. A slow computer prints the same.
_FEWEST_PERIODS, _MOST_PERIODS, _QUICK_SECONDS = 400, 2000, 0.3
_REPLICATIONS, _BINS = 8, 40


def usual_period(line: Line) -> float | str | None:
    """The problem's period, else a shift, else 8 hours; None where a line has no hours or no single parts."""
    if line.model == "continuous":
        return None
    return line.problem.get("period") or ("shift" if line.shifts else "8 h" if line.time_unit else None)


def quick_variation(line: Line, seed: int = 0) -> Variation | None:
    """The variation of the usual period, or None if there is none or if it would take more than a moment."""
    if (period := usual_period(line)) is None:
        return None
    try:
        plan = simulation.VariationRun(line, period, replications=_REPLICATIONS)
    except InputError:
        # Its buffers are too large to follow each part. Nobody has asked for the variation, so that is no fault.
        return None
    periods = min(_REPLICATIONS * _QUICK_SECONDS / plan.seconds_per_period, _MOST_PERIODS)
    if periods < _FEWEST_PERIODS or plan.seconds > _QUICK_SECONDS:
        return None
    return simulate_variation(line, period, seed=seed, periods=int(periods), seconds=_QUICK_SECONDS)


def target_of(line: Line, period: float | str, typed: str | None = None) -> float | None:
    """The parts that a period should make: as typed, or as the line's problem asks. A rate counts for one period."""
    length, problem = period_length(line, period), line.problem
    if typed is None and "min_output" in problem:
        own = problem.get("period") or usual_period(line) or length
        return float(problem["min_output"]) * length / period_length(line, own)
    if typed is None and "min_throughput" not in problem:
        return None
    key, text = ("min_throughput", str(problem["min_throughput"])) if typed is None else ("--min-output", typed)
    with Faults() as faults:
        number = faults.number(key, in_line_units(faults, key, text, line, rate=True))
    is_rate = typed is None or text.strip()[-1:].isalpha()
    return round(number * length, 6) if is_rate else number


def summarize_variation(found: Variation, target: float | None = None) -> Summary:
    line, bad, usual = found.line, given(found.output_quantile(_BAD)), given(found.output_quantile(_USUAL))
    headline = f"A usual {period_name(found)} makes {usual} parts, and one in 20 makes {bad} or fewer."
    summary = Summary(title_of(line), headline, notes=[model_note(line)], assumptions=assumptions(line))
    add_variation(summary, found, target_of(line, found.period) if target is None else target)
    return summary


def add_variation(summary: Summary, found: Variation, target: float | None = None) -> None:
    """Add the table, the share of periods below the `target`, both histograms and the sample week."""
    line, name = found.line, period_name(found)
    if target is not None:
        error = f"±{points(found.chance_below_half_width(target))} points"
        share = percent(found.chance_below(target), 1)
        summary.measures.append(Measure(f"Below {given(target, 4)}", share, f"of {name}s", remark=error))
    summary.tables.append(_table(found, name))
    summary.notes.append(f"The variation comes from {found.outputs.size:,} simulated {name}s.")
    summary.notes += found.notes
    caption = "Orange marks those below the target." if target is not None else ""
    summary.charts.append(Chart("outputs", f"The output of each {name}", caption, partial(_outputs, found, target)))
    if found.lead_time_counts.any():
        caption = f"From a part's start until {'a customer takes it' if line.customers else 'it leaves the line'}."
        summary.charts.append(Chart("lead_times", "The lead time of each part", caption, partial(_lead_times, found)))
    summary.charts.append(Chart("week", "A sample week", week.CAPTION, partial(week.draw_week, line)))


def variation_data(found: Variation, target: float | None) -> dict[str, Any]:
    """For JSON: the quantiles, and the share of periods below the target."""
    below = None if target is None else found.chance_below(target)
    error = None if target is None else found.chance_below_half_width(target)
    return found.to_dict() | {"target": target, "chance_below": below, "chance_below_half_width": error}


def period_name(found: Variation) -> str:
    """Such as "shift" or "8 h period". A day of one shift is a shift."""
    line = found.line
    for name in PERIODS if line.shifts else PERIODS[1:] if line.time_unit else ():
        if math.isclose(period_length(line, name), found.period):
            return name
    return f"{duration(line, found.period)}{'' if line.time_unit else '-unit'} period"


def _table(found: Variation, name: str) -> Table:
    rows = [[f"parts per {name}", *(given(found.output_quantile(q)) for q in (_BAD, _USUAL, _GOOD))]]
    if found.lead_time_counts.any():
        unit = time_unit(found.line, found.lead_time_quantile(_USUAL))
        times = (unit.number(found.lead_time_quantile(1 - q), 3) for q in (_BAD, _USUAL, _GOOD))
        rows.append([unit.title("lead time of a part"), *times])
    remark = "One in 20 is as bad as 'bad' or worse, and one in 20 as good as 'good' or better. 'Usual' is the median."
    return Table("Variation", ["", "bad", "usual", "good"], rows, [remark])


def _outputs(found: Variation, target: float | None) -> style.Plot:
    outputs = found.outputs.ravel()
    width = max(math.ceil(np.ptp(outputs) / _BINS), 1)
    # Each bar holds the same number of whole outputs, and none straddles the target.
    anchor = math.ceil(outputs.min() if target is None else target)
    first = anchor + math.floor((outputs.min() - anchor) / width) * width
    edges = np.arange(first, outputs.max() + width + 1, width) - 0.5
    marks = {label: found.output_quantile(q) for label, q in (("bad", _BAD), ("usual", _USUAL), ("good", _GOOD))}
    name = period_name(found)
    titles = f"Good parts per {name}", f"Share of {name}s"
    return _histogram(edges, np.histogram(outputs, edges)[0] / len(outputs), marks, titles, target)


def _lead_times(found: Variation) -> style.Plot:
    unit = time_unit(found.line, found.lead_time_quantile(_USUAL))
    counts, times = found.lead_time_counts.sum(axis=0), found.lead_times * unit.factor
    # The very longest would leave the rest in a few bars.
    edges = np.linspace(0, 1.05 * found.lead_time_quantile(0.999) * unit.factor, _BINS + 1)
    shares = np.histogram(times, edges, weights=counts)[0] / counts.sum()
    quantiles = ("good", _BAD), ("usual", _USUAL), ("bad", _GOOD)
    marks = {label: found.lead_time_quantile(q) * unit.factor for label, q in quantiles}
    return _histogram(edges, shares, marks, (unit.title("Lead time"), "Share of parts"))


def _histogram(
    edges: Floats, shares: Floats, marks: dict[str, float], titles: tuple[str, str], target: float | None = None
) -> style.Plot:
    middles = (edges[:-1] + edges[1:]) / 2
    bars = {
        "type": "bar",
        "x": middles.tolist(),
        "y": shares.tolist(),
        "width": 0.92 * (edges[1] - edges[0]),
        "marker": {"color": [style.ORANGE if target is not None and x < target else style.BLUE for x in middles]},
        "hovertext": [style.hover(f"About {given(x, 4)}", percent(share)) for x, share in zip(middles, shares)],
        "hoverinfo": "text",
    }
    dotted = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 1, "dash": "dot"}}
    above = {"yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
    # Labels of marks that lie close together are stacked.
    close = np.diff(list(marks.values())).min() < 0.08 * np.ptp(edges)
    labels = [
        above | {"x": x, "text": f"{label} {given(x, 3 if x < 1000 else 6)}", "yshift": 16 * n * close}
        for n, (label, x) in enumerate(marks.items())
    ]
    return style.figure(
        [bars],
        xaxis={"title": titles[0], "showgrid": False},
        yaxis={"title": titles[1], "tickformat": ".0%", "fixedrange": True},
        shapes=[dotted | {"x0": x, "x1": x} for x in marks.values()],
        annotations=labels,
        margin={"t": 60 if close else 28},
        height=320,
    )
