"""The summary of a sweep."""

from collections import Counter
from functools import partial

import numpy as np

from studies.report import assumptions, surfaces, wording
from studies.report.summary import Chart, Summary, Table
from studies.report.surfaces import Axis, Series
from studies.report.tables import from_columns
from studies.report.wording import counted, given, number
from studies.sweeps import Sweep

_ALL_ROWS_UP_TO, _BEST_ROWS, _REASONS, _PANELS, _GRID_BINS = 50, 10, 5, 6, 300
_DURATIONS = ("cycle_time", "mtbf", "mttr", "max_lead_time")


def summarize_sweep(sweep: Sweep) -> Summary:
    line = sweep.line
    summary = Summary(wording.title_of(line), f"None of the {counted(len(sweep), 'point')} has a result.")
    summary.notes, summary.assumptions = [assumptions.model_note(line)], assumptions.assumptions(line)
    if sweep.failed:
        reasons = Counter(filter(None, sweep["error"])).most_common(_REASONS)
        summary.warnings.append(f"{sweep.failed:,} of {len(sweep):,} points failed.")
        summary.warnings += [f"{counted(count, 'point')}: {reason}" for reason, count in reasons]
    if sweep.failed == len(sweep):
        return summary
    varied = [_varied(sweep, name) for name in sweep.varied]
    results = _results(sweep)
    goal = _goal(sweep)
    label, unit, result = results[goal]
    ranked = np.argsort(result.values * (1 if goal in ("space", "wip") else -1), kind="stable")
    low, high = (number(float(extreme(result.values))) for extreme in (np.nanmin, np.nanmax))
    best = ", ".join(f"{series.title} = {given(series.values[ranked[0]])}" for series in varied)
    summary.headline = f"{label} ranges from {low} to {high} {unit} over {counted(len(sweep), 'point')}."
    summary.details.append(f"It is {'lowest' if goal in ('space', 'wip') else 'highest'} at {best}.")
    summary.tables.append(_point_table(varied, {key: entry[2] for key, entry in results.items()}, ranked))
    summary.charts = _charts(sweep, varied, label, result)
    _add_methods(summary, sweep)
    return summary


def _varied(sweep: Sweep, name: str) -> Series:
    field, unit, rate = name.rpartition(".")[2], sweep.line.time_unit, wording.rate_unit(sweep.line)
    if field == "min_throughput":
        return Series(f"{name} [{rate.name}]", sweep[name] * rate.factor)
    return Series(f"{name} [{unit}]" if unit and field in _DURATIONS else name, sweep[name])


def _goal(sweep: Sweep) -> str:
    """The result that the sweep is about."""
    goal = sweep.line.problem.get("objective", "throughput") if sweep.optimized else "throughput"
    return goal if goal in sweep.columns else "throughput"


def _results(sweep: Sweep) -> dict[str, tuple[str, str, Series]]:
    line = sweep.line
    units = {
        "throughput": ("Throughput", wording.rate_unit(line)),
        "wip": ("WIP", wording.part_unit(line)),
        "lead_time": ("Lead time", wording.time_unit(line, float(np.nanmedian(sweep["lead_time"])))),
        "space": ("Space", wording.space_unit(line)),
        "profit": ("Profit", wording.money_unit(line)),
    }
    column = {"throughput": "verified_throughput"} if "verified_throughput" in sweep.columns else {}
    return {
        key: (label, unit.name, Series(f"{label} [{unit.name}]", sweep[column.get(key, key)] * unit.factor))
        for key, (label, unit) in units.items()
        if key in sweep.columns
    }


def _point_table(varied: list[Series], results: dict[str, Series], ranked: np.ndarray) -> Table:
    whole = len(ranked) <= _ALL_ROWS_UP_TO
    rows = np.arange(len(ranked)) if whole else ranked[:_BEST_ROWS]
    columns = {series.title: [given(x) for x in series.values[rows]] for series in varied}
    for key, series in results.items():
        columns[series.title] = [(given if key == "space" else number)(x) for x in series.values[rows]]
    title = "Points" if whole else f"The best {_BEST_ROWS} points"
    return from_columns(title, columns, marked=[int(ranked[0]) if whole else 0])


def _charts(sweep: Sweep, varied: list[Series], label: str, result: Series) -> list[Chart]:
    # A Latin hypercube has no two points in line, so its bins must be wide enough to hold several.
    bins = _GRID_BINS if sweep.grid or len(varied) == 1 else int(np.clip((len(sweep) / 4) ** 0.5, 3, 40))
    axes = [axis for series in varied if len((axis := Axis.of(series, bins)).ticks) > 1]
    if not axes:
        return []
    axes.sort(key=lambda axis: -np.nanstd(axis.means(result)))
    plane = sorted(axes[:2], key=lambda axis: -len(axis.ticks))
    if len(axes) == 2 and sweep.grid:
        caption = f"One curve each for some values of {plane[1].title}."
        draw = partial(surfaces.draw_family, plane[0], plane[1], result)
    else:
        caption = "The mean over the other varied numbers, and the range. The strongest effect is first."
        caption, draw = caption * (len(axes) > 1), partial(surfaces.draw_effects, axes[:_PANELS], result)
    charts = [Chart("curves", f"{label} along the sweep", caption, draw)]
    if len(axes) > 1:
        caption = "The two numbers with the strongest effect, averaged over the others." * (len(axes) > 2)
        draw = partial(surfaces.draw_heat_map, plane[0], plane[1], result)
        charts.append(Chart("heat_map", f"{label} over two numbers", caption, draw))
    return charts


def _add_methods(summary: Summary, sweep: Sweep) -> None:
    methods = "; ".join(map(assumptions.method_name, filter(None, dict.fromkeys(sweep["method"]))))
    summary.notes.append(f"Method: {methods}." + " Each point's buffers are optimised." * sweep.optimized)
    if "verified_throughput" in sweep.columns:
        summary.notes.append("Throughput is that of the check by simulation or exact chain.")
    summary.notes += [note for note, _ in Counter(filter(None, sweep["notes"])).most_common(_REASONS)]
    if unsettled := sweep["converged"].tolist().count(False):
        summary.warnings.append(f"{counted(unsettled, 'point')} did not converge; see the column 'converged'.")
