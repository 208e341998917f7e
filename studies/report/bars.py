"""Bar charts: how the stations spend their time, and what improvements would gain."""

from collections.abc import Sequence
from typing import Any

from evaluator import Improvement, Performance
from studies.report import style
from studies.report.wording import STATES, change, percent, rate_unit

_COLOURS = dict(zip(STATES, (style.GREEN, style.RED, style.PALE_BLUE, style.AMBER)))


def _rows(labels: Sequence[str]) -> dict[str, Any]:
    """The layout for one horizontal bar a label, from the top down."""
    count = len(labels)
    axis = {"tickvals": list(range(count)), "ticktext": labels, "range": [count - 0.5, -0.5], "ticklabelstandoff": 8}
    return {
        "yaxis": {**axis, "showgrid": False, "fixedrange": True},
        "height": 96 + count * (32 if count <= 12 else 21),
        "bargap": 0.25,
    }


def draw_times(performance: Performance) -> style.Plot:
    names = [machine.name for machine in performance.line.machines]
    bars = []
    for state, colour in _COLOURS.items():
        shares = getattr(performance, state)
        bars.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": state.title(),
                "x": shares,
                "marker": {"color": colour},
                "text": [f"{share:.0%}" if share >= 0.035 else "" for share in shares],
                "textfont": {"size": 11, "color": "white" if state in ("working", "down") else style.INK},
                "textposition": "inside",
                "textangle": 0,
                "insidetextanchor": "middle",
                "hovertext": [style.hover(name, f"{state.title()} {percent(x)}") for name, x in zip(names, shares)],
                "hoverinfo": "text",
            }
        )
    labels = [("<b>{}</b>" if name == performance.bottleneck else "{}").format(style.label(name, 28)) for name in names]
    axis = {"range": [0, 1], "tickformat": ".0%", "title": "Share of time", "fixedrange": True}
    return style.figure(bars, barmode="stack", xaxis=axis, **_rows(labels))


def draw_improvements(performance: Performance, improvements: Sequence[Improvement]) -> style.Plot:
    rate = rate_unit(performance.line)
    bar = {
        "type": "bar",
        "orientation": "h",
        "x": [step.gain * rate.factor for step in improvements],
        "marker": {"color": [style.PALE_BLUE if step.kind == "capacity" else style.BLUE for step in improvements]},
        "text": [change(step.gain / performance.throughput) for step in improvements],
        "textposition": "outside",
        "cliponaxis": False,
        "hovertext": [style.hover(step.place, step.change, rate.amount(step.gain)) for step in improvements],
        "hoverinfo": "text",
    }
    labels = [f"<b>{style.label(step.place, 28)}</b>  {step.change}" for step in improvements]
    axis = {"title": f"Gain in throughput [{rate.name}]", "fixedrange": True}
    return style.figure([bar], xaxis=axis, margin={"t": 10, "r": 50}, **_rows(labels))
