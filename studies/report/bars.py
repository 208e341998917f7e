"""Bar charts: how the stations spend their time, and what improvements would gain."""

from collections.abc import Sequence
from typing import Any

from evaluator import Improvement, Performance
from studies.report import style
from studies.report.wording import change, on_shift, percent, rate_unit, states_of

_AWAITING = "waiting for a crew"
#: In the order of the bars.
_COLOURS = {
    "working": style.GREEN,
    "setup": style.VIOLET,
    "down": style.RED,
    _AWAITING: style.PALE_RED,
    "awaiting operator": style.RULE,
    "starved": style.PALE_BLUE,
    "blocked": style.AMBER,
}
_DARK = (style.GREEN, style.VIOLET, style.RED)


def rows_layout(labels: Sequence[str]) -> dict[str, Any]:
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
    states, bars = dict(states_of(performance)), []
    if any(performance.awaiting_crew):
        states[_AWAITING] = on_shift(performance, performance.awaiting_crew)
        states["down"] = [down - waiting for down, waiting in zip(states["down"], states[_AWAITING])]
    for state in filter(states.__contains__, _COLOURS):
        shares, colour, title = states[state], _COLOURS[state], state.capitalize()
        bars.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": title,
                "x": shares,
                "marker": {"color": colour},
                "text": [f"{share:.0%}" if share >= 0.035 else "" for share in shares],
                "textfont": {"size": 11, "color": "white" if colour in _DARK else style.INK},
                "textposition": "inside",
                "textangle": 0,
                "insidetextanchor": "middle",
                "hovertext": [style.hover(name, f"{title} {percent(x)}") for name, x in zip(names, shares)],
                "hoverinfo": "text",
            }
        )
    labels = [("<b>{}</b>" if name == performance.bottleneck else "{}").format(style.label(name, 28)) for name in names]
    whole = "the time on shift" if any(performance.off_shift) else "time"
    axis = {"range": [0, 1], "tickformat": ".0%", "title": f"Share of {whole}", "fixedrange": True}
    return style.figure(bars, barmode="stack", xaxis=axis, **rows_layout(labels))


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
    if any(step.half_width for step in improvements):
        errors = [(step.half_width or 0) * rate.factor for step in improvements]
        # The whiskers would run through a label at the end of the bar.
        bar |= {"error_x": {"array": errors, "color": style.INK, "thickness": 1, "width": 3}, "textposition": "none"}
    labels = [f"<b>{style.label(step.place, 28)}</b>  {step.change}" for step in improvements]
    axis = {"title": f"Gain in throughput [{rate.name}]", "fixedrange": True}
    return style.figure([bar], xaxis=axis, margin={"t": 10, "r": 50}, **rows_layout(labels))
