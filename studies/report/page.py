"""A summary as one HTML page that needs nothing else."""

import json
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from studies.files import atomic_write, check_output
from studies.report.summary import PAGE_SUFFIXES, Chart, Summary
from studies.report.wording import harmless

_CONFIG = {"responsive": True, "displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]]}


def plot_of(chart: Chart) -> dict[str, Any]:
    plot = json.loads(chart.draw().to_json())
    # A drawing of a fixed size keeps it, and scrolls.
    return {**plot, "config": _CONFIG | {"responsive": "width" not in plot["layout"]}}


def _beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def write_page(summary: Summary, path: str | Path) -> None:
    check_output(path, suffixes=PAGE_SUFFIXES)
    pages = Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=StrictUndefined,
        # Only plain text is cleaned: markup is the template's own.
        finalize=lambda value: harmless(value) if type(value) is str else value,
    )
    template = pages.from_string(_beside("page.html"))
    charts = [(chart, plot_of(chart)) for chart in summary.charts]
    with atomic_write(path) as draft:
        scripts = {"plotly": get_plotlyjs(), "positions": _beside("positions.js")}
        page = template.render(summary=summary, cover=summary.cover and summary.cover(), charts=charts, **scripts)
        draft.write_text(page, encoding="utf-8")
