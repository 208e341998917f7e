"""Make the README's picture: the live page, with the best use of the bundled gearbox line's space loaded.

Run `python -m tools.make_picture` in the project's folder. It needs the `test` extra, and Chromium on the PATH.
"""

from pathlib import Path

from tests.support.browser import chromium, new_page
from tests.support.live_page import served

# The same type on every computer. Linux has Liberation Sans in its place.
TYPE = "* { font-family: Arial, 'Liberation Sans', sans-serif !important }"
WINDOW = {"width": 1280, "height": 720}

if __name__ == "__main__":
    with served() as server, chromium() as browser:
        page = new_page(browser, viewport=WINDOW, device_scale_factor=1.5)
        page.goto(server.address)
        page.add_style_tag(content=TYPE)
        page.click('[data-example="gearbox"]')
        page.click('[data-question="space"] button')
        page.get_by_role("button", name="Try this design").click()
        page.locator("#drawing").get_by_text("Proposed").wait_for()
        page.mouse.move(0, 0)
        # Down to the last thing that the answer says before its tables.
        last = page.locator("#answer > p").last.bounding_box()
        top = {"x": 0, "y": 0, "width": WINDOW["width"], "height": last["y"] + last["height"] + 12}
        page.screenshot(path=Path(__file__).parents[1] / "docs" / "picture.png", clip=top)
