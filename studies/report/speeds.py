"""A line in the terms of a bottling or packing hall: speeds, and buffers as metres, packs and minutes."""

from statistics import median
from typing import NamedTuple

from evaluator import Line, Performance
from evaluator.line import drain_rates, is_chain, packs_in, speeds
from studies.report import style
from studies.report.summary import Table
from studies.report.tables import from_columns
from studies.report.wording import Unit, change, given, speed_unit, time_unit

CAPTION = (
    "Each station's speed while it runs. The slowest is the tip of the V, and buffers keep it running. A buffer's "
    "cover is the longest stop that it bridges. Its recovery is the time that the faster station then needs to "
    "restore it."
)


#: With more stations, the labels of the buffers would overlap. The table has the same figures.
_MOST_LABELLED = 10


class Cover(NamedTuple):
    """What a buffer does for the slowest station, against the stops of its `neighbour` on the far side.

    `recovery` is infinite where that neighbour is no faster. Outside a chain of stations there is no neighbour.
    """

    time: float
    neighbour: int | None = None
    recovery: float | None = None


def covers(line: Line, capacities: tuple[float, ...]) -> list[Cover]:
    own, chain = speeds(line), is_chain(line)
    slowest = own.index(min(own))
    found = []
    for b, (size, rate, (source, target)) in enumerate(zip(capacities, drain_rates(line), line.links)):
        if not chain or b in line.tracks or max(source, target) >= len(own):
            found.append(Cover(size / rate))
            continue
        neighbour = source if source < slowest else target
        surplus = own[neighbour] - rate
        found.append(Cover(size / rate, neighbour, size / surplus if surplus > 1e-9 * rate else float("inf")))
    return found


def _cover_unit(line: Line, found: list[Cover]) -> Unit:
    """Plants speak of minutes of cover from half a minute on, which is sooner than for other times."""
    return time_unit(line, 6 * median(cover.time for cover in found), line.units.of_keys.get("cover", ""))


def has_v_graph(line: Line) -> bool:
    return "rate" in line.units.of_keys and len(line.machines) > 1 and is_chain(line)


def cover_table(after: Performance, before: Performance | None, before_name: str) -> list[Table]:
    """One table, for a line that was written in speeds, metres, packs or times of cover; else none."""
    line, units = after.line, after.line.units.of_keys
    if not line.buffers or not line.time_unit or not (line.units.packs or units.keys() & {"rate", "cover", "pitch"}):
        return []
    designs = {f" {before_name}": before, "": after} if before else {"": after}
    now = covers(line, after.capacities)
    unit = _cover_unit(line, now)
    packs = [packs_in(line, b) for b in range(len(line.buffers))]
    columns = {"buffer": [buffer.name for buffer in line.buffers]}
    for name, design in designs.items() if "pitch" in units else ():
        lengths = (size * buffer.footprint for size, buffer in zip(design.capacities, line.buffers))
        columns[f"length{name} [m]"] = [given(length, 4) for length in lengths]
    for name, design in designs.items():
        columns[f"packs{name}"] = [
            given(size / pack) if pack > 1 else "" for size, pack in zip(design.capacities, packs)
        ]
    for name, design in designs.items():
        columns[unit.title(f"cover{name}")] = [
            unit.number(each.time, 3) for each in covers(design.line, design.capacities)
        ]
    machines = [None if each.neighbour is None else line.machines[each.neighbour] for each in now]
    columns["stops of"] = [machine.name if machine else "" for machine in machines]
    columns[unit.title("mean stop")] = [unit.number(each.mttr, 3) if each and each.mttr else "" for each in machines]
    columns[unit.title("recovery")] = [_recovery(each, unit) for each in now]
    remark = (
        "Cover is the longest stop that a buffer bridges. Recovery is the time to restore the buffer afterwards."
        if is_chain(line)
        else "Cover is the time for which a full buffer feeds the next station."
    )
    return [from_columns("Cover and recovery" if is_chain(line) else "Cover", columns, remark)]


def _recovery(cover: Cover, unit: Unit) -> str:
    if cover.recovery is None:
        return ""
    return unit.number(cover.recovery, 3) if cover.recovery < float("inf") else "never"


def draw_v_graph(performance: Performance) -> style.Plot:
    line, unit = performance.line, speed_unit(performance.line)
    own, names = speeds(line), [machine.name for machine in line.machines]
    least, positions = min(own), list(range(len(own)))
    heights = [speed * unit.factor for speed in own]
    curve = {
        "type": "scatter",
        "mode": "lines+markers+text",
        "x": positions,
        "y": heights,
        "line": {"color": style.BLUE},
        "marker": {"size": 11, "color": [style.ORANGE if speed == least else style.BLUE for speed in own]},
        "text": [change(speed / least - 1) if speed > least else "slowest" for speed in own],
        "textposition": ["bottom center" if speed == least else "top center" for speed in own],
        "cliponaxis": False,
        "hovertext": [style.hover(name, f"{height:,.6g} {unit.name}") for name, height in zip(names, heights)],
        "hoverinfo": "text",
    }
    found = covers(line, performance.capacities)
    time = _cover_unit(line, found)
    notes = [
        {
            "x": (source + target) / 2,
            "y": 0,
            "yref": "paper",
            "yanchor": "bottom",
            "showarrow": False,
            "bgcolor": style.PANEL,
            "font": {"size": 11, "color": style.MUTED},
            "text": f"<b>{style.label(buffer.name, 14)}</b><br>cover {time.number(cover.time, 2)} {time.name}<br>"
            + (
                f"recovery {time.number(cover.recovery, 2)} {time.name}"
                if cover.recovery < float("inf")
                else "no recovery"
            ),
        }
        for buffer, cover, (source, target) in zip(line.buffers, found, line.links)
        if cover.recovery is not None and len(own) <= _MOST_LABELLED
    ]
    span = max(max(heights) - min(heights), 0.05 * min(heights))
    return style.figure(
        [curve],
        height=380,
        showlegend=False,
        annotations=notes,
        xaxis={"tickvals": positions, "ticktext": [style.label(name, 14, 2) for name in names], "fixedrange": True},
        yaxis={
            "title": unit.title("Speed"),
            "range": [min(heights) - 0.5 * span, max(heights) + 0.15 * span],
            "tickformat": ",",
            "fixedrange": True,
        },
    )
