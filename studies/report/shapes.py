"""The plain shapes that the drawing of a line is made of, as Plotly traces. Coordinates are pixels, y downward."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from studies.report.style import Trace
from studies.report.ways import Spot

#: The size of a station.
BOX, BOX_HEIGHT = 78, 58
_CORNER = 7


def strokes(paths: Iterable[Sequence[Spot]], colour: str, **more: Any) -> Trace:
    points: list[Any] = [point for path in paths for point in (*path, (None, None))]
    x, y = ([point[axis] for point in points] for axis in (0, 1))
    plain = {"mode": "lines", "hoverinfo": "skip", "showlegend": False}
    return {"x": x, "y": y, "line": {"color": colour, "width": 1.3}, **plain, **more}


def texts(spots: Sequence[Spot], down: float, texts: Sequence[str], size: int, colour: str, **more: Any) -> Trace:
    x, y = [x for x, _ in spots], [y + down for _, y in spots]
    plain = {"mode": "text", "hoverinfo": "text" if "hovertext" in more else "skip", "showlegend": False}
    return {"x": x, "y": y, "text": texts, "textfont": {"size": size, "color": colour}, **plain, **more}


def legend_key(name: str, edge: str, fill: str) -> Trace:
    """An entry of the legend."""
    marker = {"symbol": "square", "size": 12, "color": fill, "line": {"color": edge, "width": 1.3}}
    first = {"showlegend": True, "legendrank": 1}
    return {"x": [None], "y": [None], "mode": "markers", "marker": marker, "name": name, **first}


def marks(spots: Sequence[Spot], name: str, **marker: Any) -> Trace:
    """With a `name`, the mark is explained in the legend."""
    x, y = [x for x, _ in spots], [y for _, y in spots]
    shown = {"name": name, "showlegend": bool(name and spots)}
    return {"x": x, "y": y, "mode": "markers", "marker": marker, "hoverinfo": "skip", **shown}


def box(centre: Spot, width: float = BOX, height: float = BOX_HEIGHT) -> list[Spot]:
    """The outline of a rectangle with round corners."""
    quarters = np.radians([[90 * quarter + 30 * step for step in range(4)] for quarter in range(4)])
    inset = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * (width / 2 - _CORNER, height / 2 - _CORNER)
    outline = centre + inset[:, None] + _CORNER * np.stack([np.cos(quarters), np.sin(quarters)], axis=-1)
    points = [(x, y) for x, y in outline.reshape(-1, 2).round(1).tolist()]
    return [*points, points[0]]
