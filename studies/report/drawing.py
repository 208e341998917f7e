"""The drawing of a line: its stations, and its buffers before and after. Coordinates are pixels, y downward."""

from collections.abc import Sequence
from itertools import pairwise
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np

from evaluator import Buffer, Line, Performance
from studies.report import style
from studies.report.callers_drawing import draw_callers
from studies.report.floor import STATIONS_IN_A_ROW, Role, plan
from studies.report.matching import buffer_origins
from studies.report.operators_drawing import draw_operators, people_at
from studies.report.shapes import BOX, BOX_HEIGHT, box, legend_key, marks, strokes, texts
from studies.report.sheet import Sheet, on_the_page
from studies.report.style import Trace
from studies.report.ways import Spot
from studies.report.wording import counted, duration, given, number, pace_of, percent, rate_unit, states_of, travel_time

CAPTION = "A bar is a buffer's capacity, and its dark part the mean level."
_BAR, _BAR_HEIGHT = 15, 46
_BELT, _ROLLERS = 42, 5
_LEGEND, _WIDEST_LEGEND, _KEY, _KEY_HEIGHT = 30, 1000, 125, 22
#: Each kind of way: its name in the legend, its colour and its dashes.
_ROLES: dict[Role, tuple[str, str, str]] = {
    "plain": ("", style.GREY, "solid"),
    "feeder": ("Feeder", style.GREEN, "solid"),
    "rework": ("Rework", style.RED, "solid"),
    "track": ("Empty pallets", style.VIOLET, "6px,4px"),
}
_BADGES = {"assembly": "circle-cross", "disassembly": "diamond-x"}


class _Bar(NamedTuple):
    """A buffer in one design. Its capacity is None if that is open, or if the design lacks the buffer."""

    capacity: float | None = None
    level: float = 0
    pallets: int = 0


def draw_line(after: Performance, before: Performance | None, before_name: str) -> style.Plot:
    traces, layout = sketch_line(after, before, before_name, one_scale=False)
    return style.figure(traces, **layout)


def sketch_line(
    after: Performance | Line,
    before: Performance | Line | None,
    before_name: str,
    in_a_row: int = STATIONS_IN_A_ROW,
    after_name: str = "Proposed",
    *,
    one_scale: bool = True,
) -> tuple[list[Trace], dict[str, Any]]:
    """The traces and the layout as plain values. Plotly takes far longer to check them than it takes to make them.

    A line without its performance is drawn with empty bars and no bottleneck. `before` may have other stations.
    Without `one_scale`, the large stock of a customer or supplier is scaled down by itself, so that it flattens no bar.

    The traces whose `meta` is "station", "caller" and "buffer" have a point for each, in the line's order.
    Its `customdata` is the position in the line. The layout's `meta` has each one's middle, in pixels of the plot.
    """
    # A user's own evaluation function may give no more than the throughput.
    line, performance = (after, None) if isinstance(after, Line) else (after.line, after if after.flows else None)
    floor, bars = plan(line, in_a_row), [_bars_of(each, line) for each in (before, after) if each is not None]
    facts = [_buffer_facts(line, buffer, own) for buffer, *own in zip(line.buffers, *bars)]
    sheet = on_the_page(floor, in_a_row, small_print=any(facts) or bool(line.callers))
    designs = [("Capacity" if before is None else after_name, bars[-1], style.BLUE, style.PALE_BLUE)]
    if before is not None:
        designs.insert(0, (before_name.capitalize(), bars[0], style.GREY, style.PALE_GREY))
    sizes = [max(bar.capacity or 0 for bar in own) for own in zip(*bars)]
    apart = () if one_scale else line.caller_buffers.values()
    largest = max((size for b, size in enumerate(sizes) if b not in apart), default=0) or 1
    per_place, scales = _BAR_HEIGHT / largest, [_BAR_HEIGHT / max(size, largest) for size in sizes]
    stations, callers = sheet.machines[: len(line.machines)], sheet.machines[len(line.machines) :]
    hidden = {"visible": False, "fixedrange": True}
    traces = [
        strokes([[(0, y), (sheet.width, y)] for y in sheet.rules], style.RULE),
        *_ways(sheet, floor.roles),
        *_bars(sheet.buffers, designs, scales),
        *_belts([spot for spot, buffer in zip(sheet.buffers, line.buffers) if buffer.is_conveyor]),
        *_buffer_labels(sheet.buffers, line, bars, facts, performance),
        *_stations(stations, line, performance),
        *draw_operators(stations, line, performance),
        *draw_callers(callers, line, performance),
        *_joints(sheet),
    ]
    # The legend needs room for all its keys, or it would be drawn over the line.
    keys = sum(trace["showlegend"] for trace in traces)
    width = max(sheet.width, min(_KEY * keys, _WIDEST_LEGEND))
    legend = _LEGEND + _KEY_HEIGHT * ((keys - 1) // (width // _KEY))
    return traces, {
        "width": width,
        "height": sheet.height + legend,
        "margin": {"l": 0, "r": 0, "t": legend, "b": 0, "autoexpand": False},
        "xaxis": {"range": [0, width], **hidden},
        "yaxis": {"range": [sheet.height, 0], **hidden},
        "legend": {"itemclick": False, "itemdoubleclick": False, "y": 1},
        "meta": {"stations": stations, "callers": callers, "buffers": sheet.buffers, "pixels_per_place": per_place},
    }


def _bars_of(design: Performance | Line, drawn: Line) -> list[_Bar]:
    """The design's bar for each buffer of the line that is `drawn`."""
    if isinstance(design, Line):
        line, sizes = design, [(buffer.capacity, 0.0) for buffer in design.buffers]
    else:
        line, sizes = design.line, list(zip(design.capacities, design.levels or [0.0] * len(design.capacities)))
    bars = [_Bar(*size, _pallets_on(line, buffer)) for size, buffer in zip(sizes, line.buffers)]
    return bars if line is drawn else [_Bar() if b is None else bars[b] for b in buffer_origins(drawn, line)]


def _arrow(before: Spot, end: Spot, at_station: bool) -> list[Spot]:
    """The head of a way that comes from `before`. It stops at the outline of the station or joint at its end."""
    back = np.sign(np.subtract(before, end))
    tip = end + back * ((BOX / 2, BOX_HEIGHT / 2) if at_station else 8)
    return [tuple(tip), *(tuple(tip + 7 * back + side * back[::-1]) for side in (3.5, -3.5)), tuple(tip)]


def _ways(sheet: Sheet, roles: Sequence[Role]) -> list[Trace]:
    traces = []
    for role, (name, colour, dash) in _ROLES.items():
        if ways := [way for way, own in zip(sheet.ways, roles) if own == role]:
            line = {"color": colour, "width": 1.6 if name else 1.3, "dash": dash}
            pieces = [piece for way in ways for piece in way]
            heads = [_arrow(piece[-2], piece[-1], piece is way[-1]) for way in ways for piece in way]
            traces.append(strokes(pieces, colour, line=line, name=name, showlegend=bool(name)))
            traces.append(strokes(heads, colour, fill="toself", fillcolor=colour))
    return traces


def _joints(sheet: Sheet) -> list[Trace]:
    """Where a way leaves one band and goes on in another, both ends have the same letter."""
    cuts = [sorted((a[-1], b[0]), key=lambda spot: spot[1]) for way in sheet.ways for a, b in pairwise(way)]
    spots = [spot for ends in sorted(cuts, key=lambda ends: ends[0][1]) for spot in ends]
    letters = [ascii_uppercase[n // 2 % len(ascii_uppercase)] for n in range(len(spots))]
    rings = marks(spots, "", size=16, color="white", line={"color": style.GREY, "width": 1.3})
    return [rings, texts(spots, 0, letters, 10, style.INK)] if spots else []


def _belts(spots: Sequence[Spot]) -> list[Trace]:
    """A conveyor is a belt on rollers under its bar."""
    if not spots:
        return []
    belts = [[(x - _BELT / 2 + 3, y + 2), (x + _BELT / 2 - 3, y + 2)] for x, y in spots]
    rollers = [(x, left[1]) for left, right in belts for x in np.linspace(left[0] + 4, right[0] - 4, _ROLLERS)]
    belt = strokes(belts, style.INK, line={"color": style.INK, "width": 7}, name="Conveyor", showlegend=True)
    return [belt, marks(rollers, "", size=4, color="white")]


def _bars(
    spots: Sequence[Spot], designs: Sequence[tuple[str, list[_Bar], str, str]], scales: Sequence[float]
) -> list[Trace]:
    """A bar for each design's capacity, standing on its way and filled to the mean level."""
    traces = []
    for i, (name, design, dark, pale) in enumerate(designs):
        offset = (i - len(designs) / 2) * (_BAR + 3) + 1.5
        traces += (
            [legend_key(name, dark, dark)]
            if len(designs) > 1
            else [legend_key(name, dark, pale), legend_key("Filled", dark, dark)]
        )
        for heights, fill in (([bar.capacity or 0 for bar in design], pale), ([bar.level for bar in design], dark)):
            corners = [(x + offset, x + offset + _BAR, y, y - h * k) for (x, y), h, k in zip(spots, heights, scales)]
            bars = [[(a, low), (a, high), (b, high), (b, low), (a, low)] for a, b, low, high in corners]
            traces.append(strokes(bars, dark, fill="toself", fillcolor=fill))
    return traces


def _buffer_labels(
    spots: Sequence[Spot], line: Line, bars: list[list[_Bar]], facts: list[list[str]], performance: Performance | None
) -> list[Trace]:
    rate, sizes, hovers = rate_unit(line), [], []
    for b, (buffer, *own) in enumerate(zip(line.buffers, *bars)):
        known = [given(bar.capacity) for bar in own if bar.capacity is not None]
        sizes.append("?" if own[-1].capacity is None else " → ".join(dict.fromkeys(known)))
        # A user's own evaluation function need not report these.
        results = [f"Mean level {number(own[-1].level, 3)}"] if performance and performance.levels else []
        results += [f"Flow {rate.amount(performance.flows[b])}"] if performance and performance.flows else []
        hovers.append(style.hover(buffer.name, f"Capacity {sizes[b]}", *results, *facts[b]))
    found = {"hovertext": hovers, "meta": "buffer", "customdata": list(range(len(spots)))}
    return [
        texts(spots, 14, [style.label(buffer.name, 7) for buffer in line.buffers], 10, style.MUTED),
        texts(spots, 37, [f"<b>{size}</b>" for size in sizes], 13, style.INK, **found),
        texts(spots, 52, [" · ".join(own) for own in facts], 10, style.MUTED),
    ]


def _buffer_facts(line: Line, buffer: Buffer, bars: Sequence[_Bar]) -> list[str]:
    facts = []
    if bars[-1].pallets:
        *earlier, now = dict.fromkeys(bar.pallets for bar in bars if bar.pallets)
        facts.append(" → ".join([*map(str, earlier), counted(now, "pallet")]))
    if (buffer.share or 1) < 1:
        facts.append(f"{100 * (buffer.share or 1):.3g}%" + ("" if buffer.is_conveyor else " of parts"))
    if buffer.quantity > 1:
        facts.append(f"{buffer.quantity} each")
    if buffer.is_conveyor:
        facts.append(duration(line, travel_time(buffer, bars[-1].capacity or 0), 3))
    return facts


def _pallets_on(line: Line, buffer: Buffer) -> int:
    return buffer.pallets or (line.population or 0 if buffer is line.buffers[-1] else 0)


def _station_label(line: Line, i: int) -> str:
    machine = line.machines[i]
    pace = [pace_of(line, i)] if line.time_unit else []
    if machine.count > 1:
        pace.append(f"×{machine.count}")
    more = [f"batch {machine.batch}"] if machine.batch > 1 else []
    if machine.scrap or machine.scrap_rate:
        more.append("scrap" if machine.scrap else f"{100 * machine.scrap_rate:.2g}% scrap")
    facts = [" · ".join(pace), *more] if pace else more
    small = [f'<span style="font-size:10px;color:{style.MUTED}">{fact}</span>' for fact in facts]
    return "<br>".join([style.label(machine.name, 11, lines=2 if len(facts) < 2 else 1), *small])


def _stations(spots: Sequence[Spot], line: Line, performance: Performance | None) -> list[Trace]:
    states, bottleneck = (states_of(performance), performance.bottleneck) if performance else ([], None)
    worst = [spot for spot, machine in zip(spots, line.machines) if machine.name == bottleneck]
    hovers = [
        style.hover(
            machine.name, *(f"{state.capitalize()} {percent(x[i])}" for state, x in states), *people_at(machine)
        )
        for i, machine in enumerate(line.machines)
    ]
    found = {"hovertext": hovers, "meta": "station", "customdata": list(range(len(spots)))}
    corners = [(x - BOX / 2 + 1, y - BOX_HEIGHT / 2 + 2) for x, y in spots]
    badge = {"size": 15, "color": "white", "line": {"color": style.INK, "width": 1.4}}
    return [
        strokes(map(box, spots), style.GREY, fill="toself", fillcolor=style.PANEL),
        strokes(map(box, worst), style.ORANGE, fill="toself", fillcolor=style.PALE_ORANGE),
        legend_key("Bottleneck", style.ORANGE, style.PALE_ORANGE),
        texts(spots, 0, [_station_label(line, i) for i in range(len(spots))], 12, style.INK, **found),
        *(
            marks([at for at, m in zip(corners, line.machines) if getattr(m, key)], key.title(), symbol=shape, **badge)
            for key, shape in _BADGES.items()
        ),
    ]
