"""A simulated week on one time axis: a row for each station's stops, and one for each buffer's level."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evaluator import Floats, Line, simulation
from evaluator.line import SECONDS, WEEK
from studies.report import style
from studies.report.wording import given, time_unit

if TYPE_CHECKING:
    from evaluator.simulation import SampleWeek

CAPTION = "One simulated run. A buffer's row goes from empty to full. Drag across the chart to see short stops."
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# In pixels.
_STATION_HEIGHT, _LEVEL_HEIGHT, _GAP, _STOP_WIDTH = 16, 30, 4, 11
# More stops than this would only make the page heavy, so the shortest are left out.
_MOST_STOPS = 20_000


class _Row(NamedTuple):
    """A station's position in the line; or a level at each moment, which fills the row at `full`."""

    label: str
    station: int | None = None
    levels: Floats | None = None
    full: float = 1.0
    colour: str = style.BLUE


def draw_week(line: Line) -> style.Plot:
    sample = simulation.sample_week(line)
    axis, factor = _time_axis(line, sample)
    times, traces, ticks, middles, top = (sample.times * factor).round(3), [], {}, {}, 0.0
    for row in _rows(line, sample):
        height = _STATION_HEIGHT if row.levels is None else _LEVEL_HEIGHT
        ticks[top - height / 2] = row.label
        if row.levels is None:
            middles[row.station] = top - height / 2
        else:
            traces += _level(row, times, top - height)
        top -= height + _GAP
    traces += _stops(sample, np.array([middles[i] for i in range(len(line.machines))]), factor)
    rows = {"tickvals": list(ticks), "ticktext": list(ticks.values()), "range": [top, _GAP], "ticklabelstandoff": 8}
    return style.figure(
        traces,
        xaxis={"range": [0, times[-1]]} | axis,
        yaxis=rows | {"showgrid": False, "fixedrange": True},
        shapes=list(_off_shift(line, sample)),
        height=int(100 - top),
    )


def _rows(line: Line, sample: "SampleWeek") -> Iterator[_Row]:
    """Each station, and then the buffers that it fills. Suppliers' buffers come first, and the backlogs last."""
    stations = range(len(line.machines))
    for node in (*range(len(stations), len(line.nodes)), *stations):
        if node in stations:
            yield _Row(f"<b>{style.label(line.machines[node].name, 24)}</b>", node)
        for b, buffer in enumerate(line.buffers):
            if line.links[b][0] == node and buffer.capacity:
                label = f"{style.label(buffer.name, 24)} ({given(buffer.capacity)})"
                yield _Row(label, levels=sample.levels[:, b], full=buffer.capacity)
    for customer, owed in zip(line.customers, sample.owed.T):
        if customer.backlog:
            label = f"owed to {style.label(customer.name, 16)} (up to {given(owed.max())})"
            yield _Row(label, levels=owed, full=max(owed.max(), 1), colour=style.ORANGE)


def _level(row: _Row, times: Floats, bottom: float) -> list[style.Trace]:
    """The row's floor, and the level filled down to it."""
    assert row.levels is not None
    plain = {"type": "scatter", "mode": "lines", "showlegend": False}
    floor = {
        "x": [0, times[-1]],
        "y": [bottom] * 2,
        "line": {"color": style.PALE_GREY, "width": 1},
        "hoverinfo": "skip",
    }
    level = {
        "x": times,
        "y": (bottom + _LEVEL_HEIGHT * row.levels / row.full).round(1),
        "customdata": row.levels,
        "fill": "tonexty",
        "fillcolor": style.PALE_BLUE if row.colour == style.BLUE else style.PALE_ORANGE,
        "line": {"color": row.colour, "width": 1},
        "hovertemplate": "%{customdata:.0f} parts<extra></extra>",
    }
    return [plain | floor, plain | level]


def _stops(sample: "SampleWeek", middles: Floats, factor: float) -> Iterator[style.Trace]:
    stops = sample.stops[np.argsort(sample.stops["start"] - sample.stops["end"])[:_MOST_STOPS]]
    for name, colour, is_failure in (("Changeover or planned stop", style.VIOLET, False), ("Down", style.RED, True)):
        if len(chosen := stops[stops["is_failure"] == is_failure]):
            # NaN lifts the pen between two stops.
            gaps, heights = np.full(len(chosen), np.nan), middles[chosen["station"]]
            yield {
                "type": "scatter",
                "mode": "lines",
                "name": name,
                "x": np.column_stack([chosen["start"] * factor, chosen["end"] * factor, gaps]).ravel(),
                "y": np.column_stack([heights, heights, gaps]).ravel(),
                "line": {"color": colour, "width": _STOP_WIDTH},
                "hoverinfo": "skip",
                "showlegend": True,
            }


def _is_whole_week(line: Line, sample: "SampleWeek") -> bool:
    return bool(line.seconds_per_unit and np.isclose(sample.times[-1] * line.seconds_per_unit, WEEK))


def _time_axis(line: Line, sample: "SampleWeek") -> tuple[dict[str, Any], float]:
    """The axis, and how many of its units make one of the line's."""
    unit = time_unit(line, sample.times[-1], "h" if _is_whole_week(line, sample) else "")
    if not _is_whole_week(line, sample):
        return {"title": f"Time [{unit.name}]; this sample is not a whole week"}, unit.factor
    hours = range(0, 24 * len(_DAYS), 12)
    names = [f"{hour % 24}:00" if hour % 24 else f"<b>{_DAYS[hour // 24]}</b>" for hour in hours]
    # Days off at the ends of the week are left out, unless something happens on them.
    active = np.flatnonzero(np.diff(sample.levels, axis=0).any(axis=1))
    last = max(line.schedule.stretches[-1][1] / SECONDS["h"], sample.times[active.max(initial=0)] * unit.factor)
    return {"tickvals": list(hours), "ticktext": names, "range": [0, 24 * np.ceil(last / 24)]}, unit.factor


def _off_shift(line: Line, sample: "SampleWeek") -> Iterator[dict[str, Any]]:
    """A pale band over the time off shift, in which a stop that is under way only pauses."""
    if not _is_whole_week(line, sample):
        return
    edges = np.array([0, *np.ravel(line.schedule.stretches), WEEK]) / SECONDS["h"]
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": style.PANEL, "line": {"width": 0}}
    yield from (band | {"x0": a, "x1": b, "opacity": 0.75} for a, b in edges.reshape(-1, 2).tolist() if a < b)
