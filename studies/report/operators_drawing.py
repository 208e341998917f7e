"""Who tends what in the drawing of a line: each station that needs an operator has a tag in that crew's colour."""

from collections.abc import Sequence
from itertools import cycle

from evaluator import Line, Machine, Performance
from studies.report import style
from studies.report.shapes import BOX, BOX_HEIGHT, box, legend_key, strokes, texts
from studies.report.style import Trace
from studies.report.ways import Spot
from studies.report.wording import percent

_TAG, _TAG_HEIGHT = BOX - 10, 15
# All carry white text, and none is the bottleneck's orange.
_COLOURS = ("#0f7b8a", style.VIOLET, "#a23b72", "#5b7a1e", "#8a5a2b", style.INK, style.RED, style.BLUE)
# Beyond so many crews the colours repeat, and only the names on the tags tell them apart.
_MOST_KEYS = len(_COLOURS)


def draw_operators(spots: Sequence[Spot], line: Line, performance: Performance | None) -> list[Trace]:
    crews, traces = list(dict.fromkeys(machine.operator for machine in line.machines if machine.operator)), []
    for crew, colour in zip(crews, cycle(_COLOURS)):
        tended = [(spot, machine.name) for spot, machine in zip(spots, line.machines) if machine.operator == crew]
        tags, size = [(x, y + BOX_HEIGHT / 2 + 4) for (x, y), _ in tended], line.crews[crew]
        count = f" ×{size}" if size > 1 else ""
        load = performance.crew_load.get(crew) if performance else None
        busy = "" if load is None else f"Busy {percent(load)}"
        hover = style.hover(crew + count, f"Tends {', '.join(name for _, name in tended)}", busy)
        name = style.label(crew, 9 - len(count)) + count
        traces += [
            strokes([box(tag, _TAG, _TAG_HEIGHT) for tag in tags], colour, fill="toself", fillcolor=colour),
            texts(tags, 0, [name] * len(tags), 10, "white", hovertext=[hover] * len(tags), meta="operator"),
        ]
        if load is not None and len(crews) <= _MOST_KEYS:
            traces.append(legend_key(f"{style.label(crew, 7)} {load:.0%} busy", colour, colour))
    return traces


def people_at(machine: Machine) -> list[str]:
    """The lines of a station's hover label that name its crews."""
    crews = {"Tended": machine.operator, "Set up": machine.setup_crew, "Repaired": machine.crew}
    return [f"{work} by {crew}" for work, crew in crews.items() if crew]
