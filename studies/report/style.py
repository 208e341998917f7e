"""The look that all figures share, and users' text made safe for Plotly."""

import html
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from studies.report.wording import harmless

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Trace = dict[str, Any]
Plot: TypeAlias = "Figure"

INK, MUTED, RULE, PANEL = "#1c2733", "#66727f", "#e3e8ed", "#f3f6f9"
BLUE, PALE_BLUE, GREY, PALE_GREY = "#1f66b0", "#b3d0ee", "#7d8894", "#d5dae0"
ORANGE, PALE_ORANGE, RED, AMBER, GREEN, VIOLET = "#cf5f0e", "#fff1e4", "#c8453b", "#eeb540", "#2f8f6f", "#8068b5"
PALE_RED = "#eeaaa3"
PALETTE = (BLUE, ORANGE, GREEN, VIOLET, RED, AMBER, GREY, INK)

_TITLE = {"standoff": 12, "font": {"size": 13, "color": MUTED}}
_AXIS = {"gridcolor": RULE, "linecolor": PALE_GREY, "zeroline": False, "automargin": True, "title": _TITLE}
_TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "colorway": PALETTE,
        "margin": {"l": 10, "r": 20, "t": 36, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}, "align": "left"},
        "hovermode": "closest",
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "plot_bgcolor": "white",
    }
}


def figure(traces: Sequence[Trace], **layout: Any) -> Plot:
    from plotly.graph_objects import Figure

    return Figure(list(traces), {"template": _TEMPLATE, **layout})


def literal(text: str) -> str:
    """Text that Plotly shows as it is. It would obey tags, fill in %{...} and typeset what stands between dollars."""
    return html.escape(harmless(text), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def label(text: str, width: int, lines: int = 1) -> str:
    """A name broken or shortened to fit. Its whole text belongs in the hover label."""
    broken = textwrap.wrap(harmless(text), width) if lines > 1 else [harmless(text)]
    if len(broken) > lines or any(len(part) > width for part in broken):
        broken = [*broken[: lines - 1], broken[lines - 1][: width - 1] + "…"]
    return "<br>".join(map(literal, broken))


def hover(heading: str, *lines: str) -> str:
    return "<br>".join([f"<b>{literal(heading)}</b>", *(literal(line) for line in lines if line)])
