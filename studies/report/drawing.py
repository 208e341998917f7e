"""The drawing of a line: its stations, and its buffers before and after. Coordinates are pixels, y downward."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from evaluator import Line, Machine, Performance
from studies.report import style
from studies.report.floor import Floor, Spot, plan
from studies.report.style import Trace
from studies.report.wording import STATES, given, number, percent, rate_unit, time_unit

CAPTION = "A bar is a buffer's capacity, and its dark part the mean level."
_PAGE, _LANE = 1000, 132
_BOX, _BOX_HEIGHT, _CORNER = 76, 48, 7
_BAR, _BAR_HEIGHT = 15, 46


def draw_line(after: Performance, before: Performance | None, before_name: str) -> style.Plot:
    line = after.line
    floor, width, height = _in_pixels(plan(line))
    designs = [("Capacity" if before is None else "Proposed", after, style.BLUE, style.PALE_BLUE)]
    if before is not None:
        designs.insert(0, (before_name.capitalize(), before, style.GREY, style.PALE_GREY))
    sizes = [" → ".join(given(design[1].capacities[b]) for design in designs) for b in range(len(line.buffers))]
    hidden = {"visible": False, "fixedrange": True}
    return style.figure(
        [
            *_stations(floor.machines, after),
            *_conveyors(floor),
            *_bars(floor.buffers, designs),
            *_buffer_labels(floor.buffers, after, sizes),
            _key("Bottleneck", style.ORANGE, style.PALE_ORANGE),
        ],
        width=width,
        height=height + 30,
        margin={"l": 0, "r": 0, "t": 30, "b": 0},
        xaxis={"range": [0, width], **hidden},
        yaxis={"range": [height, 0], **hidden},
        legend={"itemclick": False, "itemdoubleclick": False},
    )


def _in_pixels(floor: Floor) -> tuple[Floor, int, int]:
    spots = np.array(floor.machines + [spot for conveyor in floor.conveyors for spot in conveyor], dtype=float)
    left, right = min(spots[:, 0].min() - 0.1, -0.7), max(spots[:, 0].max() + 0.1, np.max(floor.machines, 0)[0] + 0.7)
    pitch = float(np.clip(_PAGE / (right - left), 60, 100))

    def moved(spots: Iterable[Spot]) -> list[Spot]:
        return [((column - left) * pitch, 58 + lane * _LANE) for column, lane in spots]

    placed = Floor(moved(floor.machines), moved(floor.buffers), [moved(conveyor) for conveyor in floor.conveyors])
    bottom = max(spots[:, 1].max() * _LANE + 6, np.max(floor.machines, 0)[1] * _LANE + 58)
    return placed, max(round((right - left) * pitch), 320), round(58 + bottom)


def _strokes(paths: Iterable[Sequence[Spot]], colour: str, **more: Any) -> Trace:
    points: list[Any] = [point for path in paths for point in (*path, (None, None))]
    x, y = ([point[axis] for point in points] for axis in (0, 1))
    plain = {"mode": "lines", "hoverinfo": "skip", "showlegend": False}
    return {"x": x, "y": y, "line": {"color": colour, "width": 1.3}, **plain, **more}


def _texts(spots: Sequence[Spot], down: float, texts: Sequence[str], size: int, colour: str, **more: Any) -> Trace:
    x, y = [x for x, _ in spots], [y + down for _, y in spots]
    plain = {"mode": "text", "hoverinfo": "text" if "hovertext" in more else "skip", "showlegend": False}
    return {"x": x, "y": y, "text": texts, "textfont": {"size": size, "color": colour}, **plain, **more}


def _key(name: str, edge: str, fill: str) -> Trace:
    """An entry of the legend."""
    marker = {"symbol": "square", "size": 12, "color": fill, "line": {"color": edge, "width": 1.3}}
    return {"x": [None], "y": [None], "mode": "markers", "marker": marker, "name": name, "showlegend": True}


def _at_edge(inside: Spot, outside: Spot) -> tuple[Spot, np.ndarray]:
    """Where the conveyor between two points crosses a station's outline, and the direction away from the station."""
    away = np.sign(np.subtract(outside, inside))
    return tuple(inside + away * (_BOX / 2, _BOX_HEIGHT / 2)), away


def _conveyors(floor: Floor) -> list[Trace]:
    paths, heads = [], []
    for into, onward in zip(floor.conveyors[::2], floor.conveyors[1::2]):
        (start, _), (tip, away) = _at_edge(into[0], into[1]), _at_edge(onward[-1], onward[-2])
        paths.append([start, *into[1:], *onward[1:-1], tip])
        heads.append([tip, *(tuple(tip + 7 * away + side * away[::-1]) for side in (3.5, -3.5)), tip])
    return [_strokes(paths, style.GREY), _strokes(heads, style.GREY, fill="toself", fillcolor=style.GREY)]


def _bars(spots: Sequence[Spot], designs: Sequence[tuple[str, Performance, str, str]]) -> list[Trace]:
    """A bar for each design's capacity, standing on the conveyor and filled to the mean level."""
    scale = _BAR_HEIGHT / (max(max(design[1].capacities, default=0) for design in designs) or 1)
    traces = []
    for i, (name, design, dark, pale) in enumerate(designs):
        offset = (i - len(designs) / 2) * (_BAR + 3) + 1.5
        traces.append(_key(name, dark, dark))
        for heights, fill in ((design.capacities, pale), (design.levels, dark)):
            corners = [(x + offset, x + offset + _BAR, y, y - h * scale) for (x, y), h in zip(spots, heights)]
            bars = [[(a, low), (a, high), (b, high), (b, low), (a, low)] for a, b, low, high in corners]
            traces.append(_strokes(bars, dark, fill="toself", fillcolor=fill))
    return traces


def _buffer_labels(spots: Sequence[Spot], performance: Performance, sizes: Sequence[str]) -> list[Trace]:
    line, rate = performance.line, rate_unit(performance.line)
    hovers = [
        style.hover(buffer.name, f"Capacity {size}", f"Mean level {number(level, 3)}", f"Flow {rate.amount(flow)}")
        for buffer, size, level, flow in zip_longest(line.buffers, sizes, performance.levels, performance.flows)
    ]
    shares = [
        f"{100 * (buffer.share or 1):.3g}% of parts" if (buffer.share or 1) < 1 else "" for buffer in line.buffers
    ]
    return [
        _texts(spots, 12, [style.label(buffer.name, 7) for buffer in line.buffers], 10, style.MUTED),
        _texts(spots, 33, [f"<b>{size}</b>" for size in sizes], 13, style.INK, hovertext=hovers),
        _texts(spots, 49, shares, 10, style.MUTED),
    ]


def _box(centre: Spot) -> list[Spot]:
    quarters = np.radians([[90 * quarter + 30 * step for step in range(4)] for quarter in range(4)])
    inset = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * (_BOX / 2 - _CORNER, _BOX_HEIGHT / 2 - _CORNER)
    outline = centre + inset[:, None] + _CORNER * np.stack([np.cos(quarters), np.sin(quarters)], axis=-1)
    points = [(x, y) for x, y in outline.reshape(-1, 2).round(1).tolist()]
    return [*points, points[0]]


def _facts(line: Line, machine: Machine) -> str:
    unit = time_unit(line, machine.cycle_time)
    cycle = f"{machine.cycle_time * unit.factor:.4g} {unit.name}" if line.time_unit else ""
    extras = (f"×{machine.count}" * (machine.count > 1), f"batch {machine.batch}" * (machine.batch > 1))
    return " · ".join(filter(None, (cycle, *extras, "scrap" * machine.scrap)))


def _stations(spots: Sequence[Spot], performance: Performance) -> list[Trace]:
    line = performance.line
    worst = [machine.name for machine in line.machines].index(performance.bottleneck)
    shares = {state: getattr(performance, state) for state in STATES if performance.working}
    hovers = [
        style.hover(machine.name, *(f"{state.title()} {percent(share[i])}" for state, share in shares.items()))
        for i, machine in enumerate(line.machines)
    ]
    names = [style.label(machine.name, 11, lines=2) for machine in line.machines]
    facts = [_facts(line, machine) for machine in line.machines]
    return [
        _strokes(map(_box, spots), style.GREY, fill="toself", fillcolor=style.PANEL),
        _strokes([_box(spots[worst])], style.ORANGE, fill="toself", fillcolor=style.PALE_ORANGE),
        _texts(spots, 0, names, 12, style.INK, hovertext=hovers),
        _texts(spots, -_BOX_HEIGHT / 2 - 9, facts, 10, style.MUTED),
    ]
