"""The summary of a sweep."""

from functools import partial

import numpy as np

from evaluator import METHOD_INFO
from evaluator.line import Target
from studies.report import assumptions, surfaces, wording
from studies.report.measured import add_measured_of
from studies.report.summary import Chart, Summary, Table
from studies.report.surfaces import Axis, Floats, Series
from studies.report.tables import from_columns
from studies.report.wording import Unit, counted, given, number
from studies.sweeps import Sweep
from studies.sweeps.caveats import errors_in_words
from studies.sweeps.digest import Digest, digest
from studies.sweeps.result import best_approximate_row, origin, targets_of

_ALL_ROWS_UP_TO, _BEST_ROWS, _REASONS, _PANELS, _GRID_BINS = 50, 10, 5, 6, 300
_LABELS = {
    "throughput": "Throughput",
    "on_time": "On time",
    "fill_rate": "Fill rate",
    "backlog": "Backlog",
    "wip": "WIP",
    "lead_time": "Lead time",
    "space": "Space",
    "profit": "Profit",
    "investment": "Investment",
}


def summarize_sweep(sweep: Sweep) -> Summary:
    """The range of the results, the best point, and a table of all points or of the best ones."""
    line = sweep.line
    summary = Summary(wording.title_of(line), "No point has a result.")
    summary.notes, summary.assumptions = [assumptions.model_note(line)], assumptions.assumptions(line)
    # With a customer, the throughput is mostly just the demand.
    goal = line.problem["objective"] if sweep.optimized else "on_time" if "on_time" in sweep.columns else "throughput"
    sign = -1 if goal in ("space", "wip", "investment") else 1
    results = {key: _column(sweep, key) for key in _LABELS if key in sweep.columns}
    pallets = _chosen_pallets(sweep)
    errors = [name for name in ("half_width", "on_time_half_width") if name in sweep.columns]
    found = digest(sweep, [*sweep.varied, *results.values(), *pallets, *errors], results[goal], sign, _BEST_ROWS)
    summary.warnings += sweep.warnings
    add_measured_of(summary, line)
    if made := origin(sweep):
        (summary.warnings if len(sweep.versions) > 1 else summary.notes).append(made)
    if sweep.failed:
        reasons = found.counts["error"].most_common(_REASONS)
        summary.warnings.append(f"{sweep.failed:,} of {len(sweep):,} points failed.")
        summary.warnings += [f"{counted(count, 'point')}: {reason}" for reason, count in reasons]
    if sweep.failed == len(sweep):
        return summary
    units = _units(sweep, found)

    def outcomes(points: dict[str, Floats]) -> dict[str, Series]:
        return {
            key: Series(units[key].title(_LABELS[key]), points[column] * units[key].factor)
            for key, column in results.items()
        }

    low, high = (number(extreme * units[goal].factor) for extreme in found.extremes)
    best = ", ".join(f"{series.title} = {given(series.values[0])}" for series in _varied(sweep, found.best))
    span = f"from {low} to {high} {units[goal].name}".rstrip()
    summary.headline = f"{_LABELS[goal]} ranges {span} over {counted(len(sweep), 'point')}."
    summary.details.append(f"It is {'highest' if sign > 0 else 'lowest'} at {best}.")
    title, listed = ("Points", found.sample) if len(sweep) <= _ALL_ROWS_UP_TO else ("The best points", found.best)
    marked = int(np.nanargmax(sign * listed[results[goal]]))
    chosen = [Series(name, listed[name]) for name in pallets]
    summary.tables.append(_point_table(title, [*_varied(sweep, listed), *chosen], outcomes(listed), marked))
    summary.charts = _charts(sweep, _varied(sweep, found.sample), _LABELS[goal], outcomes(found.sample)[goal])
    _add_methods(summary, sweep, found)
    _add_check(summary, sweep, found)
    return summary


def _chosen_pallets(sweep: Sweep) -> list[str]:
    """The columns of pallets that the optimiser chose at each point."""
    line = sweep.line
    names = [f"{buffer.name}.pallets" for buffer in line.buffers if buffer.min_pallets or buffer.max_pallets]
    if line.problem.get("min_population") or line.problem.get("max_population"):
        names.append("population")
    return [name for name in names if name in sweep.columns and name not in sweep.varied]


def _column(sweep: Sweep, result: str) -> str:
    return f"verified_{result}" if f"verified_{result}" in sweep.columns else result


def _units(sweep: Sweep, found: Digest) -> dict[str, Unit]:
    line = sweep.line
    return {
        "throughput": wording.rate_unit(line),
        "on_time": Unit("%", 100),
        "fill_rate": Unit("%", 100),
        "backlog": wording.part_unit(line),
        "wip": wording.part_unit(line),
        "lead_time": wording.time_unit(line, float(np.nanmedian(found.best["lead_time"]))),
        "space": wording.space_unit(line),
        "profit": wording.money_unit(line),
        "investment": Unit(""),
    }


def _varied(sweep: Sweep, points: dict[str, Floats]) -> list[Series]:
    def series(name: str, target: Target) -> Series:
        unit, rate = sweep.line.time_unit, wording.rate_unit(sweep.line)
        if target.scales:
            return Series(name, points[name])
        if target.field == "min_throughput":
            return Series(f"{name} [{rate.name}]", points[name] * rate.factor)
        return Series(f"{name} [{unit}]" if unit and target.key.unit == "time" else name, points[name])

    return list(map(series, sweep.varied, targets_of(sweep)))


def _point_table(title: str, varied: list[Series], results: dict[str, Series], marked: int) -> Table:
    columns = {series.title: [given(x) for x in series.values] for series in varied}
    for key, series in results.items():
        columns[series.title] = [(given if key in ("space", "investment") else number)(x) for x in series.values]
    return from_columns(title, columns, marked=[marked])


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
        if len(axes) == 1:
            caption = ""
        draw = partial(surfaces.draw_effects, axes[:_PANELS], result)
    charts = [Chart("curves", f"{label} along the sweep", caption, draw)]
    if len(axes) > 1:
        caption = "The two numbers with the strongest effect, averaged over the others." if len(axes) > 2 else ""
        draw = partial(surfaces.draw_heat_map, plane[0], plane[1], result)
        charts.append(Chart("heat_map", f"{label} over two numbers", caption, draw))
    if len(result.values) < len(sweep):
        drawn = f"Drawn from {len(result.values):,} of the points."
        return [chart._replace(caption=f"{chart.caption} {drawn}".strip()) for chart in charts]
    return charts


def _add_check(summary: Summary, sweep: Sweep, found: Digest) -> None:
    """Say whether evaluated points were checked by simulation, and what it gave for the best one."""
    checks, rate = sweep.checks, wording.rate_unit(sweep.line)
    approximate = any(METHOD_INFO[method].approximate for method in found.counts["method"])
    if not checks:
        if approximate and "verified_throughput" not in sweep.columns:
            summary.notes.append("The approximate figures were not checked by simulation.")
        return
    row = best_approximate_row(sweep)
    best = None if row is None else checks.get(row)
    which = f"{len(checks)} of the {len(sweep):,} points" if len(checks) < len(sweep) else "every point"
    which += ", the best among them" if best and len(checks) < len(sweep) else ""
    summary.notes.append(f"A simulation checked {which}: {errors_in_words(checks.values())}.")
    if best and best.outcome == "replaced":
        summary.details.append(f"Simulated, that point makes {rate.amount(best.simulated_throughput)}.")


def _add_methods(summary: Summary, sweep: Sweep, found: Digest) -> None:
    methods = "; ".join(map(assumptions.method_name, found.counts["method"]))
    summary.notes.append(f"Method: {methods}." + (" Each point's buffers are optimised." if sweep.optimized else ""))
    if "verified_throughput" in sweep.columns:
        summary.notes.append("Throughput is that of the check by simulation or exact chain.")
    if np.any(found.sample.get("half_width", 0) > 0):
        widest = np.nanmax(found.sample["half_width"] / found.sample[_column(sweep, "throughput")])
        summary.notes.append(f"A simulated throughput is uncertain by up to ±{widest:.2%}, at 95% confidence.")
    if np.any((errors := found.sample.get("on_time_half_width", 0)) > 0):
        summary.notes.append(f"The share on time is uncertain by up to ±{100 * np.nanmax(errors):.1f} points.")
    summary.notes += [note for note, _ in found.counts["notes"].most_common(_REASONS)]
    if unsettled := found.counts["converged"][False]:
        summary.warnings.append(f"{counted(unsettled, 'point')} did not converge; see the column 'converged'.")
