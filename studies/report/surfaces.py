"""Curves and heat maps of a sweep. Points are averaged in bins, so a figure stays small however many there are."""

from collections.abc import Sequence
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from studies.report import style
from studies.report.wording import given

Floats = NDArray[np.float64]
_CURVES, _PANELS_IN_A_ROW, _MOST_MARKERS = 7, 3, 45
# Between panels, as shares of the figure; the lower one holds an axis title.
_GAP_ACROSS, _GAP_BELOW = 0.03, 0.11
# Up to this many cells across, each can carry its number.
_FEW = 14
_SCALE = [[0, "#f4f8fc"], [0.35, "#a9cbec"], [0.7, "#3c82c8"], [1, "#0e3560"]]


class Series(NamedTuple):
    """A value for each point; NaN where the point failed."""

    title: str
    values: Floats


class Axis(NamedTuple):
    """A varied number: the middle of each bin, and the bin of each point."""

    title: str
    ticks: Floats
    bins: NDArray[Any]

    @classmethod
    def of(cls, series: Series, most: int) -> "Axis":
        ticks, bins = np.unique(series.values, return_inverse=True)
        if len(ticks) > most:
            bins = bins * most // len(ticks)
            ticks = _means(bins, series.values, most)
        return cls(series.title, ticks, bins)

    def means(self, result: Series) -> Floats:
        return _means(self.bins, result.values, len(self.ticks))


def _means(bins: NDArray[Any], values: Floats, count: int) -> Floats:
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(bins[known], values[known], count) / np.bincount(bins[known], minlength=count)


def _table(x: Axis, y: Axis, result: Series) -> Floats:
    """The mean result with a row for each bin of `y`."""
    shape = len(y.ticks), len(x.ticks)
    return _means(y.bins * shape[1] + x.bins, result.values, shape[0] * shape[1]).reshape(shape)


def _curve(x: Axis, values: Floats, result: Series, colour: str, **more: Any) -> style.Trace:
    return {
        "x": x.ticks,
        "y": values,
        "mode": "lines+markers" if len(values) <= _MOST_MARKERS else "lines",
        "line": {"color": colour, "width": 2.2},
        "marker": {"size": 5},
        "showlegend": "name" in more,
        "hovertemplate": f"{style.literal(x.title)}: %{{x:.6~g}}<br>{result.title}: %{{y:.4g}}"
        + ("" if "name" in more else "<extra></extra>"),
        "hoverlabel": {"namelength": -1},
        **more,
    }


def draw_family(x: Axis, y: Axis, result: Series) -> style.Plot:
    """The result over `x`, as one curve each for a few values of `y`."""
    from plotly.colors import sample_colorscale

    table = _table(x, y, result)
    rows = np.linspace(0, len(table) - 1, min(len(table), _CURVES)).round().astype(int)
    colours = sample_colorscale(_SCALE, np.linspace(0.35, 1, len(rows)).tolist())
    curves = [_curve(x, table[row], result, colour, name=given(y.ticks[row])) for row, colour in zip(rows, colours)]
    axes = {"xaxis": {"title": style.literal(x.title)}, "yaxis": {"title": result.title}}
    return style.figure(
        curves, height=440, legend={"title": {"text": style.literal(y.title), "font": {"size": 13}}}, **axes
    )


def draw_effects(axes: Sequence[Axis], result: Series) -> style.Plot:
    """A panel for each axis: the mean result, within the band from its least to its greatest."""
    rows = ceil(len(axes) / _PANELS_IN_A_ROW)
    columns = ceil(len(axes) / rows)
    traces, layout = [], {}
    for i, axis in enumerate(axes):
        panel = {"xaxis": f"x{i + 1}", "yaxis": f"y{i // columns + 1}"}
        for extreme, fill in ((np.fmin, "none"), (np.fmax, "tonexty")):
            edge = np.full(len(axis.ticks), np.nan)
            extreme.at(edge, axis.bins, result.values)
            band = {"fill": fill, "fillcolor": "rgba(31, 102, 176, 0.13)", "mode": "lines", "line": {"width": 0}}
            x, y = axis.ticks[np.isfinite(edge)], edge[np.isfinite(edge)]
            traces.append({"x": x, "y": y, "hoverinfo": "skip", "showlegend": False, **band, **panel})
        traces.append(_curve(axis, axis.means(result), result, style.BLUE, **panel))
        row, column = divmod(i, columns)
        across = [column / columns + (_GAP_ACROSS if column else 0), (column + 1) / columns]
        layout[f"xaxis{i + 1}"] = {"title": style.literal(axis.title), "domain": across, "anchor": panel["yaxis"]}
        up = [1 - (row + 1) / rows + (_GAP_BELOW if row < rows - 1 else 0), 1 - row / rows]
        layout.setdefault(f"yaxis{row + 1}", {"title": result.title, "domain": up, "anchor": panel["xaxis"]})
    return style.figure(traces, height=100 + 300 * rows, margin={"t": 12}, **layout)


def draw_heat_map(x: Axis, y: Axis, result: Series) -> style.Plot:
    across, up = style.literal(x.title), style.literal(y.title)
    cells = {
        "type": "heatmap",
        "x": x.ticks,
        "y": y.ticks,
        "z": _table(x, y, result),
        "colorscale": _SCALE,
        "colorbar": {
            "title": {"text": result.title, "side": "right", "font": {"size": 13}},
            "thickness": 14,
            "outlinewidth": 0,
        },
        "hoverongaps": False,
        "hovertemplate": f"{across}: %{{x:.6~g}}<br>{up}: %{{y:.6~g}}<br>{result.title}: %{{z:.4g}}<extra></extra>",
        "texttemplate": "%{z:.4g}" if max(len(x.ticks), len(y.ticks)) <= _FEW else "",
    }
    return style.figure([cells], height=480, margin={"t": 12}, xaxis=_cell_axis(x), yaxis=_cell_axis(y))


def _cell_axis(axis: Axis) -> dict[str, Any]:
    labels = {"tickvals": axis.ticks, "ticktext": [given(tick, 4) for tick in axis.ticks]}
    return {"title": style.literal(axis.title), "showgrid": False, **(labels if len(axis.ticks) <= _FEW else {})}
