"""The time from a drag on the live page to its figure, in a real browser."""

import shutil
import statistics
from typing import Any

from evaluator import Line
from studies.benchmark.lines import random_line
from studies.benchmark.measure import Figures, Skipped, require
from studies.examples import example
from studies.files import Reading

# From the pointer's event to the first frame that shows other figures, and to the first with another drawing.
_STOPWATCH = """() => {
  window.laps = [];
  const stop = (lap, name) => (lap[name] ??= performance.now() - lap.start);
  const frame = (lap, name) => requestAnimationFrame(() => setTimeout(stop, 0, lap, name));
  addEventListener("pointermove", (event) => event.buttons && laps.push({ start: event.timeStamp }), true);
  for (const name of ["measures", "drawing"]) {
    new MutationObserver(() => laps.length && frame(laps.at(-1), name))
      .observe(document.getElementById(name), { childList: true, subtree: true });
  }
}"""
_PIXELS_A_STEP, _STEPS = 8, 5


def drag_to_figure(quick: bool) -> Figures:
    require("playwright")
    from playwright.sync_api import sync_playwright

    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        raise Skipped("it needs Chromium on the PATH.")
    lines = {"6 stations (`gearbox`), decomposed": example("gearbox")}
    if not quick:
        lines |= {f"{n} stations, decomposed": _evenly(random_line("deterministic", n)) for n in (30, 50)}
        lines["9 stations (`pump-assembly`), simulated: the rough figure"] = example("pump-assembly")
    rows: list[list[str | float]] = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        for name, line in lines.items():
            laps = _laps(browser.new_page(viewport={"width": 1366, "height": 768}), line, 1 if quick else 5)
            figure, drawing = ([lap[part] for lap in laps] for part in ("measures", "drawing"))
            rows.append([name, statistics.median(figure), max(figure), statistics.median(drawing)])
    return Figures(
        "From drag to figure",
        "The live page in headless Chromium, on the same cores as its server. Five buffers are each dragged to "
        f"{_STEPS} new sizes. The time runs from the pointer's event to the first frame that shows the result.",
        ["Line", "Figures: median, ms", "Slowest, ms", "Drawing: median, ms"],
        rows,
    )


def _evenly(line: Line) -> Line:
    return line.with_capacities([10] * len(line.buffers))


def _laps(page: Any, line: Line, buffers: int) -> list[dict[str, float]]:
    from studies.serve.draft import Draft
    from studies.serve.server import serving
    from studies.serve.session import Session

    with serving(Session(Draft.of("line", Reading(line)))) as address:
        page.set_default_timeout(300_000)
        page.goto(address)
        page.wait_for_selector("#drawing .main-svg")
        page.evaluate(_STOPWATCH)
        for buffer in range(buffers):
            page.locator(".handle").nth(buffer).hover()
            box = page.locator(".handle").nth(buffer).bounding_box()
            page.mouse.down()
            for step in range(1, _STEPS + 1):
                page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 - step * _PIXELS_A_STEP)
                page.wait_for_function("() => laps.at(-1).measures && laps.at(-1).drawing")
            page.mouse.up()
        laps: list[dict[str, float]] = page.evaluate("laps")
        page.close()
    return laps
