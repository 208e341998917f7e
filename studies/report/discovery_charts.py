"""The charts of a discovery: the model's figures beside the log's, and the bottleneck over time."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from studies.report import style
from studies.report.bars import rows_layout
from studies.report.wording import percent

if TYPE_CHECKING:
    from studies.discovery import Discovery
    from studies.discovery.check import Comparison, LogCheck

WAITS = "Bars are the log, and diamonds the model. A red diamond differs by more than is allowed."
LEVELS = "The pale bar is the capacity, the dark one the log's mean level, and the diamond the model's."
BOTTLENECKS = (
    "Each column is a period of time on shift. The darker a cell, the more of that period this station was the "
    "bottleneck: the one that had gone longest without being starved or blocked."
)


def _beside(
    figures: Sequence["Comparison"], names: Sequence[str], colour: str, worded: Callable[[float], str], axis: str = "x"
) -> list[style.Trace]:
    """A bar for the log and a diamond for the model, in each row."""
    hovers = [style.hover(n, f"Log {worded(x.log)}", f"Model {worded(x.model)}") for n, x in zip(names, figures)]
    common = {"y": list(range(len(figures))), "xaxis": axis, "hovertext": hovers, "hoverinfo": "text"}
    colours = [style.INK if figure.agrees else style.RED for figure in figures]
    diamond = {"symbol": "diamond", "size": 11, "color": colours, "line": {"color": "white", "width": 1}}
    return [
        {"type": "bar", "orientation": "h", "x": [x.log for x in figures], "marker": {"color": colour}, **common},
        {"mode": "markers", "x": [x.model for x in figures], "marker": diamond, "cliponaxis": False, **common},
    ]


def draw_waits(check: "LogCheck") -> style.Plot:
    starved, blocked = ([each for each in check.comparisons if each.figure == key] for key in ("starved", "blocked"))
    names = [figure.of for figure in starved]
    most = max(max(figure.log, figure.model) for figure in starved + blocked)
    axis = {"range": [0, 1.08 * most + 0.01], "tickformat": ".0%", "fixedrange": True}
    return style.figure(
        _beside(starved, names, style.PALE_BLUE, percent) + _beside(blocked, names, style.AMBER, percent, "x2"),
        xaxis={**axis, "domain": [0, 0.47], "title": "Starved"},
        xaxis2={**axis, "domain": [0.53, 1], "title": "Blocked"},
        showlegend=False,
        margin={"t": 10},
        **rows_layout([style.label(name, 28) for name in names]),
    )


def draw_levels(found: "Discovery", check: "LogCheck") -> style.Plot:
    levels = [figure for figure in check.comparisons if figure.figure == "level"]
    buffers = [next(buffer for buffer in found.buffers if buffer.name == level.of) for level in levels]
    names = [f"{buffer.source} → {buffer.target}" for buffer in buffers]
    capacities = {
        "type": "bar",
        "orientation": "h",
        "x": [buffer.capacity for buffer in buffers],
        "marker": {"color": style.RULE},
        "text": ["at least " * buffer.at_least + str(buffer.capacity) for buffer in buffers],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    return style.figure(
        [capacities, *_beside(levels, names, style.PALE_BLUE, "{:.1f}".format)],
        barmode="overlay",
        xaxis={"title": "Parts", "fixedrange": True, "rangemode": "tozero"},
        showlegend=False,
        margin={"t": 10, "r": 80},
        **rows_layout([style.label(name, 44) for name in names]),
    )


def draw_bottlenecks(found: "Discovery") -> style.Plot:
    names, periods = [station.name for station in found.stations], found.periods
    cells = {
        "type": "heatmap",
        "z": [[period.bottleneck[name] for period in periods] for name in names],
        "zmin": 0,
        "zmax": 1,
        "colorscale": [[0, style.PANEL], [1, style.ORANGE]],
        "colorbar": {"tickformat": ".0%", "thickness": 12, "outlinewidth": 0},
        "xgap": 1,
        "ygap": 3,
        "hovertext": [
            [style.hover(name, f"From {period.start}", f"{period.bottleneck[name]:.0%}") for period in periods]
            for name in names
        ],
        "hoverinfo": "text",
    }
    shown = range(0, len(periods), -(-len(periods) // 7))
    ticks = {
        "tickvals": [at - 0.5 for at in shown],
        "ticktext": [periods[at].start for at in shown],
        "ticks": "outside",
    }
    axis = {**ticks, "showgrid": False, "fixedrange": True}
    return style.figure([cells], xaxis=axis, margin={"t": 10}, **rows_layout([style.label(name, 28) for name in names]))
