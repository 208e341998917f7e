"""The summary and the figure of a Pareto front."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from evaluator.line import Fault
from optimizer import Design, Front, article, chance_in_words, money
from studies.report import assumptions, drawing, ranges, style, wording
from studies.report.measured import add_measured
from studies.report.purchases import price_notes
from studies.report.solutions import figures_of, terms, tolerance_note
from studies.report.summary import Chart, Summary, Table
from studies.report.wording import Unit, counted, given

_LABELS = {
    "throughput": "Throughput",
    "wip": "WIP",
    "lead_time": "Lead time",
    "space": "Space",
    "investment": "Investment",
    "fill_rate": "Fill rate",
    "on_time": "Calls on time",
}
_SIZES_IN_A_LINE, _SIZES_IN_A_LABEL = 6, 120
_RING: dict[str, object] = {"color": style.INK, "size": 12, "symbol": "circle-open", "line": {"width": 2}}


class _Scales(NamedTuple):
    """A front's designs in the user's units."""

    units: dict[str, Unit]
    checked: bool

    @classmethod
    def of(cls, front: Front) -> "_Scales":
        line = front.knee.line
        lead_time = wording.time_unit(line, front.knee.performance.lead_time)
        units = wording.rate_unit(line), wording.part_unit(line), lead_time, wording.space_unit(line)
        spends = front.against == "investment" or any(each.investment or each.upgrades for each in front.solutions)
        priced = {"investment": Unit(front.knee.currency)} if spends else {}
        service = {key: Unit("%", 100) for key in ("fill_rate", "on_time") if line.customers}
        decided = {} if front.against in _LABELS else {front.against: Unit("")}
        return cls(decided | service | dict(zip(_LABELS, units)) | priced, front.knee.verified is not None)

    def value(self, design: Design, key: str) -> float:
        if key not in _LABELS:
            return design.decisions[key]
        holder = design if key in ("space", "investment") else figures_of(design, self.checked)
        return getattr(holder, key) * self.units[key].factor

    def number(self, design: Design, key: str) -> str:
        value = self.value(design, key)
        return (
            money(value)
            if key == "investment"
            else given(value)
            if key == "space" or key not in _LABELS
            else wording.number(value)
        )

    def amount(self, design: Design, key: str) -> str:
        return f"{self.number(design, key)} {self.units[key].name}".rstrip()

    def doubts(self, design: Design) -> dict[str, str]:
        """Its range and its chance, as far as it has them."""
        rate, spread, doubts = self.units["throughput"], design.throughput_range, {}
        if spread:
            doubts = {"low": rate.number(spread.low), "high": rate.number(spread.high)}
        if design.chance is not None:
            doubts["chance"] = chance_in_words(design.chance)
        return doubts

    def title(self, key: str) -> str:
        return self.units[key].title(_LABELS.get(key, key))


def summarize_front(front: Front, *, is_today: bool = True) -> Summary:
    """`is_today` is false where the optimiser was given a changed line, of which only the buffers are today's."""
    name, whose = ("today", "today's") if is_today else ("today's buffers", "the changed line's")
    scales, knee, today, line = _Scales.of(front), front.knee, front.today, front.knee.line
    cost = _cost_name(front)

    def point(design: Design) -> str:
        return f"{scales.amount(design, front.of)} at {article(cost)} of {scales.amount(design, front.against)}"

    at_knee = figures_of(knee, scales.checked)
    at_present = figures_of(today, scales.checked) if today else None
    headline, *advice = front.advice_beside(whose)
    summary = Summary(wording.title_of(line), headline)
    summary.details = [
        *advice,
        f"The front has {counted(len(front.solutions), 'design')}{terms(knee.problem, line)}. "
        f"It runs from {point(front.solutions[0])} to {point(front.solutions[-1])}.",
    ]
    summary.details += price_notes(knee.problem, line, spends=knee.problem.spends or front.against == "investment")
    shown = front.overview()
    summary.tables = [_table(front, scales, shown, name)]
    if len(shown) < len(front.solutions):
        summary.appendix = [replace(_table(front, scales, range(len(front.solutions)), name), title="All designs")]
    summary.notes = [assumptions.model_note(line), _method_note(front, scales.checked), *knee.performance.notes]
    (summary.notes if front.stopped == "finished" else summary.warnings).extend(front.notes)
    summary.warnings += dict.fromkeys(
        doubt for design in front.solutions for doubt in assumptions.doubts(figures_of(design, scales.checked))
    )
    shows = f"{_what_changes(front)} and buffers" if _buys(front) else "buffers"
    caption = f"No design found makes more with less {cost}. Point at one to see its {shows}."
    if _compared_with_today(front):
        caption += f" The dotted lines lead to the designs with {whose} {_LABELS[front.of].lower()} and {whose} {cost}."
    if front.of == "throughput" and (
        spread := next((design.throughput_range for design in front.solutions if design.throughput_range), None)
    ):
        caption += " The band holds the throughput of 95% of the plausible lines."
        summary.notes.append(ranges.sample_note(spread))
    summary.charts = [
        Chart("front", f"{_LABELS[front.of]} against {cost}", caption, partial(_draw, front, scales, name)),
        Chart("line", "The line at the knee", drawing.CAPTION, partial(drawing.draw_line, at_knee, at_present, name)),
    ]
    if at_present:
        add_measured(summary, at_present)
    summary.assumptions = assumptions.assumptions(line)
    return summary


def _method_note(front: Front, checked: bool) -> str:
    method = front.knee.performance.method
    claim = "is proved for this method" if front.knee.status == "optimal" else "is the best found, not proved"
    check = "It was not checked by simulation."
    if checked:
        check = f"The figures are those of a check ({assumptions.basis(front.knee.figures)} at the knee)."
    effort = counted(front.evaluations, "design")
    note = f"Method: {assumptions.method_name(method)}; {effort} evaluated. The front {claim}."
    note += tolerance_note(front.knee)
    return note if method == "exact" else f"{note} {check}"


def _named(front: Front) -> dict[str, Design]:
    """The designs that the advice speaks of."""
    named = {
        f"same {_cost_name(front)}": front.at_todays_cost,
        f"same {_LABELS[front.of].lower()}": front.at_todays_throughput,
        "knee": front.knee,
    }
    return {
        name: design for name, design in named.items() if design and (name == "knee" or _compared_with_today(front))
    }


def _compared_with_today(front: Front) -> bool:
    """Today's line costs nothing more, so on a ladder it is simply the lowest rung."""
    return front.at_todays_cost is not None and front.against != "investment"


def _buys(front: Front) -> bool:
    return any(design.changes for design in front.solutions)


def _what_changes(front: Front) -> str:
    return "changes" if front.knee.settings else "upgrades"


def _cost_name(front: Front) -> str:
    if front.against not in _LABELS:
        return front.against
    return "WIP" if front.against == "wip" else _LABELS[front.against].lower()


def _pallets(design: Design) -> dict[str, int]:
    by_track = {f"pallets of {track}": count for track, count in design.pallets.items()}
    return by_track if design.population is None else {"pallets": design.population, **by_track}


def _table(front: Front, scales: _Scales, shown: Sequence[int], baseline_name: str) -> Table:
    designs: list[tuple[str, Design]] = []
    marked, named = [], _named(front)
    for row, i in enumerate(shown):
        if names := [name for name, design in named.items() if design is front.solutions[i]]:
            marked.append(row)
        designs.append((f"{i + 1} {', '.join(names)}".strip(), front.solutions[i]))
    if front.today:
        designs.append((baseline_name, front.today))
    # A ladder is read from the money.
    keys = sorted(scales.units, key=lambda key: key != "investment" or front.against != key)
    doubts = list(dict.fromkeys(name for _, design in designs for name in scales.doubts(design)))
    rows = [
        (
            name,
            *(scales.number(design, key) for key in keys),
            *(scales.doubts(design).get(name, "") for name in doubts),
            *map(str, _pallets(design).values()),
            " ".join(map(given, design.capacities)),
            *([", ".join(design.changes)] if _buys(front) else []),
        )
        for name, design in designs
    ]
    headings = [scales.title(key) if key == "wip" or key not in _LABELS else scales.title(key).lower() for key in keys]
    remarks = ["The throughput of 95% of the plausible lines lies between low and high."] if "low" in doubts else []
    if len(shown) < len(front.solutions):
        some = f"These are {len(shown)} of {len(front.solutions)}"
        remarks.append(Fault(some, "--out, --json and --report give all", code="more_rows"))
    columns = (
        "design",
        *headings,
        *doubts,
        *_pallets(front.knee),
        "capacities",
        *([_what_changes(front)] if _buys(front) else []),
    )
    return Table("Designs", columns, rows, remarks, marked=marked)


def _hover(name: str, design: Design, scales: _Scales) -> str:
    sizes = [f"{buffer.name}: {given(buffer.capacity)}" for buffer in design.line.buffers[:_SIZES_IN_A_LABEL]]
    return style.hover(
        name,
        *(f"{_LABELS.get(key, key)} {scales.amount(design, key)}" for key in scales.units),
        *(f"{name.capitalize()} {text}" for name, text in scales.doubts(design).items()),
        *(f"Buy {name}" for name in design.upgrades),
        *(setting.name for setting in design.settings),
        *(f"{count} {name}" for name, count in _pallets(design).items()),
        *(" · ".join(sizes[i : i + _SIZES_IN_A_LINE]) for i in range(0, len(sizes), _SIZES_IN_A_LINE)),
        "…" * (len(design.line.buffers) > _SIZES_IN_A_LABEL),
    )


def _band(front: Front, scales: _Scales) -> style.Trace | None:
    """Between the designs that have a range, its ends follow the throughput."""
    ranged = [(design, design.throughput_range) for design in front.solutions if design.throughput_range]
    if not ranged or front.of != "throughput":
        return None
    x, y = ([scales.value(design, key) for design in front.solutions] for key in (front.against, "throughput"))
    known = [scales.value(design, front.against) for design, _ in ranged]
    ends = np.array([np.divide((spread.low, spread.high), design.figures.throughput) for design, spread in ranged])
    low, high = ((np.interp(x, known, shares) * y).tolist() for shares in ends.T)
    look = {"mode": "none", "fill": "toself", "fillcolor": style.PALE_BLUE, "opacity": 0.35, "hoverinfo": "skip"}
    return {"name": "Range", "x": x + x[::-1], "y": high + low[::-1], **look}


def _draw(front: Front, scales: _Scales, baseline_name: str) -> style.Plot:
    def points(name: str, designs: Sequence[Design], marker: dict[str, object], **more: object) -> style.Trace:
        names = [f"Design {i}" if name == "Front" else name for i in range(1, len(designs) + 1)]
        return {
            "name": name,
            "x": [scales.value(design, front.against) for design in designs],
            "y": [scales.value(design, front.of) for design in designs],
            "hovertext": [_hover(each, design, scales) for each, design in zip(names, designs)],
            "hoverinfo": "text",
            "marker": marker,
            "cliponaxis": False,
            **({"mode": "markers+text", "text": [f"<b>{name}</b>"], "textfont": {"color": marker["color"]}} | more),
        }

    curve = {"mode": "lines+markers", "text": None, "line": {"color": style.PALE_BLUE, "width": 2.5}}
    traces = [
        points("Front", front.solutions, {"color": style.BLUE, "size": 7}, **curve),
        points("Knee", [front.knee], {"color": style.ORANGE, "size": 14}, textposition="top left"),
    ]
    if band := _band(front, scales):
        traces.insert(0, band)
    if front.today:
        marker = {"color": style.INK, "size": 13, "symbol": "diamond"}
        traces.append(points(baseline_name.capitalize(), [front.today], marker, textposition="bottom center"))
        if front.at_todays_cost and front.at_todays_throughput and _compared_with_today(front):
            corner = [front.at_todays_throughput, front.today, front.at_todays_cost]
            dotted = {"mode": "lines+markers", "text": None, "line": {"color": style.INK, "width": 1, "dash": "dot"}}
            traces.append(points("Like for like", corner, _RING, **dotted, hoverinfo="skip"))
    axes = {"xaxis": {"title": scales.title(front.against)}, "yaxis": {"title": scales.title(front.of)}}
    return style.figure(traces, height=480, showlegend=False, margin={"t": 16}, **axes)
