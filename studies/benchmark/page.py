"""The time from a drag on the live page to its figure, in a real browser."""

import shutil
import statistics
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from evaluator import Line
from studies.benchmark.lines import random_line
from studies.benchmark.measure import Figures, Skipped, require
from studies.examples import example

# A lap runs from a pointer's event that asks for a new size to the first frame that shows at least so much space.
_STOPWATCH = """() => {
  const space = () => parseFloat(document.querySelector('[data-measure="Space"] b').textContent);
  let others, last;
  window.laps = [];
  addEventListener("pointerdown", ({ target }) => (others = (last = space()) - target.dataset.size));
  addEventListener("pointermove", ({ buttons, target, timeStamp }) => {
    const wanted = others + Number(target.dataset.size);
    if (buttons && wanted > last) laps.push({ start: timeStamp, space: (last = wanted) });
  });
  addEventListener("pointerup", () => (laps.at(-1).last = 1));
  for (const name of ["measures", "drawing"]) {
    new MutationObserver(() => {
      const shown = laps.filter((lap) => lap.space <= space());
      const stop = () => shown.forEach((lap) => (lap[name] ??= performance.now() - lap.start));
      requestAnimationFrame(() => setTimeout(stop));
    }).observe(document.getElementById(name), { childList: true, subtree: true });
  }
}"""
_PIXELS_A_STEP, _STEPS, _MILLISECONDS_A_STEP = 7, 20, 30


def drag_to_figure(quick: bool) -> Figures:
    require("playwright")
    from playwright.sync_api import sync_playwright

    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        raise Skipped("it needs Chromium on the PATH.")
    lines = {"6 stations (`gearbox`), decomposed": example("gearbox")}
    if not quick:
        lines |= {f"{n} stations, decomposed": _evenly(random_line("deterministic", n)) for n in (30, 50)}
        lines["6 stations (`machining`), simulated: the rough figure"] = example("machining")
    rows: list[list[str | float]] = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        for name, line in lines.items():
            laps = _laps(browser.new_page(viewport={"width": 1366, "height": 768}), line, 1 if quick else 5)
            figure, drawing = [lap["measures"] for lap in laps], [lap["drawing"] for lap in laps if "last" in lap]
            slow = statistics.quantiles(figure, n=20, method="inclusive")[-1]
            rows.append([name, statistics.median(figure), slow, statistics.median(drawing)])
    return Figures(
        "From drag to figure",
        "The live page in headless Chromium, on the same cores as its server. Five buffers are each dragged through "
        f"{_STEPS} new sizes, with {_MILLISECONDS_A_STEP} ms between moves. The time runs from the pointer's event to "
        "the first frame that shows the result for that size or a later one. The drawing waits for the pointer to "
        "rest, and is timed from each drag's last move.",
        ["Line", "Figures: median, ms", "95th percentile, ms", "Drawing: median, ms"],
        rows,
    )


def _evenly(line: Line) -> Line:
    return line.with_capacities([10] * len(line.buffers))


def _laps(page: Any, line: Line, buffers: int) -> list[dict[str, float]]:
    from studies.serve.opening import work_of_line
    from studies.serve.server import serving
    from studies.serve.session import Session

    with (
        TemporaryDirectory() as folder,
        serving(Session(work_of_line("line", line), folder=Path(folder))) as (address, _),
    ):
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
                page.wait_for_timeout(_MILLISECONDS_A_STEP)
            page.mouse.up()
            page.wait_for_function("() => laps.every((lap) => lap.measures && lap.drawing)")
        laps: list[dict[str, float]] = page.evaluate("laps")
        page.close()
    return laps
