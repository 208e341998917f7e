"""Make the README's picture: the top of the report on the bundled gearbox line.

Run `python -m tools.make_picture` in the project's folder. It needs the `test` extra, and Chromium on the PATH.
"""

import tempfile
from pathlib import Path

from optimizer import Problem, optimize
from studies import example, write_report
from tests.support.browser import blank_page

# Everything after the drawing of the line is left out.
TOP_ONLY = "section ~ section, footer { display: none } main { padding: 28px 48px 8px } section { margin-top: 20px }"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, blank_page(viewport={"width": 1160, "height": 900}) as page:
        report = Path(folder) / "report.html"
        write_report(optimize(example("gearbox"), Problem(max_space=40)), report)
        page.goto(report.as_uri())
        page.add_style_tag(content=TOP_ONLY)
        page.locator("main").screenshot(path=Path(__file__).parents[1] / "docs" / "picture.png")
