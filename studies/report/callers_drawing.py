"""Suppliers and customers in the drawing of a line: what they bring or take, and how well they are served."""

from collections.abc import Sequence

from evaluator import Line, Performance
from evaluator.line import Caller, Customer
from studies.report import style
from studies.report.shapes import BOX, BOX_HEIGHT, legend_key, strokes, texts
from studies.report.style import Trace
from studies.report.ways import Spot
from studies.report.wording import duration, given, number, percent

# The outline points the way that the parts go.
_TIP = 9
_PALE_GREEN = "#e6f4ee"


def draw_callers(spots: Sequence[Spot], line: Line, performance: Performance | None) -> list[Trace]:
    if not line.callers:
        return []
    results = [_results(caller, performance) for caller in line.callers]
    hovers = [
        style.hover(caller.name, f"{_parts(caller)} {_when(line, caller)}", *details)
        for caller, (_, details) in zip(line.callers, results)
    ]
    found = {"hovertext": hovers, "meta": "caller", "customdata": list(range(len(spots)))}
    kinds = [name for name, listed in (("supplier", line.suppliers), ("customer", line.customers)) if listed]
    return [
        strokes(map(_outline, spots), style.GREEN, fill="toself", fillcolor=_PALE_GREEN),
        legend_key(", ".join(kinds).capitalize(), style.GREEN, _PALE_GREEN),
        texts(spots, 0, [_label(line, caller) for caller in line.callers], 12, style.INK, **found),
        texts(spots, BOX_HEIGHT / 2 + 17, [short for short, _ in results], 10, style.INK),
    ]


def _outline(centre: Spot) -> list[Spot]:
    x, y = centre
    left, right, top, bottom = x - BOX / 2, x + BOX / 2, y - BOX_HEIGHT / 2, y + BOX_HEIGHT / 2
    return [(left, top), (right - _TIP, top), (right + 2, y), (right - _TIP, bottom), (left, bottom), (left, top)]


def _parts(caller: Caller) -> str:
    count = given(caller.mean_quantity, 3)
    return f"{'~' * (len(set(caller.quantities)) > 1)}{count} part{'s' * (count != '1')}"


def _when(line: Line, caller: Caller, digits: int = 4) -> str:
    if caller.at:
        return f"at {caller.at}"
    return f"every {'~' * bool(caller.every_cv)}{duration(line, caller.every or 0, digits)}"


def _label(line: Line, caller: Caller) -> str:
    when = f"{caller.at.count(',') + 1}× a day" if caller.at else _when(line, caller, 2)
    small = [f'<span style="font-size:10px;color:{style.MUTED}">{fact}</span>' for fact in (_parts(caller), when)]
    return "<br>".join([style.label(caller.name, 10), *small])


def _results(caller: Caller, performance: Performance | None) -> tuple[str, list[str]]:
    """A few words to stand under it, and the lines of its hover label."""
    if performance and (service := performance.service_by_customer.get(caller.name)):
        details = [
            f"Fill rate {percent(service.fill_rate)} ±{percent(service.fill_rate_half_width)}",
            f"Calls on time {percent(service.on_time)} ±{percent(service.on_time_half_width)}",
        ]
        if isinstance(caller, Customer) and caller.backlog:
            details.append(f"Backlog {number(service.backlog, 3)} ±{number(service.backlog_half_width, 2)} parts")
        shown = f"Fill rate <b>{percent(service.fill_rate, 1)}</b><br>On time <b>{percent(service.on_time, 1)}</b>"
        return shown, details
    if performance and (refused := performance.turned_away.get(caller.name)):
        return f"{percent(refused, 1)} turned<br>away", [f"{percent(refused)} of its parts do not fit into its buffer"]
    return "", []
