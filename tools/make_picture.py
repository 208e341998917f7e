"""Make the README's picture: the live page, with the best use of the bundled gearbox line's space loaded.

Run `python -m tools.make_picture` in the project's folder. It needs the `test` extra, and Chromium on the PATH.
"""

from pathlib import Path

from tests.support.browser import chromium, new_page
from tests.support.live_page import served

# The same type on every computer. Linux has Liberation Sans in its place.
TYPE = "* { font-family: Arial, 'Liberation Sans', sans-serif !important }"
WINDOW = {"width": 1366, "height": 768}

if __name__ == "__main__":
    with served() as server, chromium() as browser:
        page = new_page(browser, viewport=WINDOW, device_scale_factor=1.5)
        page.goto(server.address)
        page.add_style_tag(content=TYPE)
        page.click('[data-example="gearbox"]')
        page.click('[data-question="space"] button')
        page.get_by_role("button", name="Try this design").click()
        page.locator("#drawing").get_by_text("This scenario").wait_for()
        page.mouse.move(0, 0)
        page.wait_for_function("!document.body.matches('.pending, .rough') && saving.textContent === 'Saved'")
        page.screenshot(path=Path(__file__).parents[1] / "docs" / "picture.png")
