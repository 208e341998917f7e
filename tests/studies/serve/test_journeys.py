"""What an engineer does on the page, in Chromium."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from evaluator import Line, evaluate
from optimizer import Problem, optimize
from studies import example, read_line
from studies.files import line_bytes, load_bytes
from tests.support.browser import CHROMIUM, PATIENCE, chromium, new_page
from tests.support.live_page import TABLE

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on the PATH")
expect.set_options(timeout=PATIENCE)
LINE = load_bytes(TABLE.encode(), "line.csv").line
LAPTOP = {"width": 1280, "height": 650}


@pytest.fixture(scope="module")
def window(client):
    """One page for all journeys, since Plotly takes a while to load."""
    with chromium() as browser:
        page = new_page(browser, viewport=LAPTOP)
        page.trouble, home = [], f"http://127.0.0.1:{client.port}/"
        page.on("pageerror", lambda error: page.trouble.append(error))
        # A refused request is logged too, and is no fault of the page.
        page.on(
            "console", lambda log: log.type == "error" and "status of 4" not in log.text and page.trouble.append(log)
        )
        page.on("request", lambda sent: home in sent.url or page.trouble.append(sent.url))
        page.goto(client.address)
        yield page


@pytest.fixture
def page(window):
    yield window
    trouble, window.trouble = window.trouble, []
    assert trouble == []


def upload(page, data, name="line.csv"):
    with page.expect_response("**/open?*"):
        page.set_input_files("#picker", {"name": name, "mimeType": "text/plain", "buffer": data})
    expect(page.locator("#grid")).to_be_visible()


def cell(page, row, column):
    return page.locator(f'#grid [data-row="{row}"][data-column="{column}"]')


def expect_figures_of(page, line):
    expect(page.locator('#measures [data-measure="Throughput"] b')).to_have_text(
        f"{evaluate(line).throughput * 3600:.2f}"
    )


def ask(page, question, **typed):
    form = page.locator(f'[data-question="{question}"]')
    if form.get_attribute("open") is None:
        form.locator("summary").click()
    for key, text in typed.items():
        form.locator(f'[name="{key}"]').fill(text)
    form.get_by_role("button").click()


def download(page, label, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=label, exact=True).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def send(page, selector, kind, fill):
    """A paste or a drop, with what the JavaScript `fill` puts into its `data`."""
    event = {"paste": "ClipboardEvent", "drop": "DragEvent"}[kind]
    page.locator(selector).evaluate(
        f"""(target) => {{ const data = new DataTransfer(); {fill};
        target.dispatchEvent(new {event}("{kind}", {{ clipboardData: data, dataTransfer: data, bubbles: true }})) }}"""
    )


def test_upload_mend_a_cell_drag_undo_reload_download_and_read_back(page, tmp_path):
    upload(page, TABLE.replace("60,9", "60,-9").encode())
    bad = page.locator("[aria-invalid]")
    expect(bad).to_have_value("-9")
    note = page.locator(f"#{bad.get_attribute('aria-describedby')}")
    expect(note).to_contain_text("a repair time must be above 0")
    assert 0 < note.bounding_box()["y"] - bad.bounding_box()["y"] < 40
    bad.fill("9")
    bad.press("Enter")
    expect_figures_of(page, LINE)

    page.locator(".handle").nth(2).hover()
    box = page.locator(".handle").nth(2).bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 - 70, steps=5)
    dragged = LINE.with_capacities([14, 6, 14])
    expect_figures_of(page, dragged)
    page.mouse.up()
    expect(page.locator("#drawing")).to_contain_text("4 → 14")
    expect(page.locator("#drawing")).to_contain_text("B3")
    expect(page.locator("#measures")).to_contain_text(f"today {evaluate(LINE).throughput * 3600:.2f}")
    page.get_by_role("button", name="Undo").click()
    expect(cell(page, 4, 4)).to_have_value("4")
    page.keyboard.press("Control+y")
    expect(cell(page, 4, 4)).to_have_value("14")

    # This entry is not even finished.
    cell(page, 2, 1).fill("40")
    page.reload()
    expect(cell(page, 2, 1)).to_have_value("40")
    changed = replace(dragged, machines=[replace(LINE.machines[0], cycle_time=40), *LINE.machines[1:]])
    expect_figures_of(page, changed)
    assert (
        read_line(download(page, "Workbook", tmp_path)) == read_line(download(page, "Line file", tmp_path)) == changed
    )
    assert "As changed, the line makes" in download(page, "Report", tmp_path).read_text(encoding="utf-8")


def test_cancel_then_optimise_and_load_a_point_of_the_front(page, tmp_path):
    page.get_by_role("button", name="Open…").click()
    page.locator('[data-example="zhou-30"]').click()
    expect(page.locator("h1")).to_have_text("Zhou 30")
    ask(page, "front")
    expect(page.locator("#progress")).to_contain_text(re.compile(r"\w · \d+ s"))
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#answer")).to_contain_text("Cancelled")

    upload(page, TABLE.encode())
    ask(page, "space", max_space="many")
    expect(page.locator("#questions .error")).to_contain_text("it must be a number")
    ask(page, "space", max_space="30")
    page.get_by_role("button", name="Try this design").click()
    expect_figures_of(page, optimize(LINE, Problem(max_space=30), n_jobs=1).line)
    page.get_by_role("button", name="Back to today").click()

    ask(page, "front", max_space="12")
    point = page.locator('[data-chart="front"] .trace').first.locator(".point").nth(3)
    point.scroll_into_view_if_needed()
    point.click(force=True)
    expect(page.locator("#designs select")).to_have_value("3")
    places = re.search(r"(\d+) places", page.locator("#designs option:checked").text_content())[1]
    expect(page.locator('#measures [data-measure="Space"] b')).to_have_text(places)
    assert sum(read_line(download(page, "Workbook", tmp_path)).capacities) == int(places)
    assert "The knee is" in download(page, "Download this report", tmp_path).read_text(encoding="utf-8")


def test_an_investment_is_found_and_tried(page):
    offer = {"name": "Spindle", "cost": 9000, "set": {"Mill.cycle_time": 48}}
    upload(page, line_bytes(Line.from_dict(LINE.to_dict() | {"format": 2, "upgrades": [offer]}), ".xlsx"), "offer.xlsx")
    ask(page, "investment", min_throughput="58", place_cost="500")
    page.get_by_role("button", name="Try this design").click()
    expect(page.locator("#bought")).to_contain_text("Spindle")
    expect(cell(page, 3, 1)).to_have_value("48")


def test_a_table_is_pasted_and_a_file_dropped(page):
    page.get_by_role("button", name="Open…").click()
    send(page, "#start", "paste", f"data.setData('text/plain', {TABLE.replace(',', chr(9))!r})")
    expect(page.locator("#file")).to_contain_text("Pasted table")
    send(page, '[data-row="2"][data-column="4"]', "paste", r"data.setData('text/plain', '1\r\n2\r\n3\r\n')")
    expect_figures_of(page, LINE.with_capacities([1, 2, 3]))
    send(page, "body", "drop", f"data.items.add(new File([{TABLE!r}], 'dropped.csv'))")
    expect_figures_of(page, LINE)


def test_fifty_stations_fit_a_laptop_and_the_keyboard_reaches_the_last(page):
    line = Line([{"cycle_time": 50 + n % 7, "mtbf": 6000, "mttr": 300} for n in range(50)], [5] * 49, time_unit="s")
    upload(page, line_bytes(line, ".xlsx"), "long.xlsx")
    expect(page.locator(".handle:visible")).to_have_count(49)
    page.get_by_role("button", name="Report", exact=True).focus()
    for key in ("Tab", "End", "PageUp", "ArrowDown"):
        page.keyboard.press(key)
    expect(page.locator(".handle").last).to_be_in_viewport()
    expect_figures_of(page, line.with_capacities([5] * 48 + [14]))
    page.keyboard.press("Tab")
    expect(page.locator("#questions summary").first).to_be_focused()

    cell(page, 48, 3).focus()
    for key in ("ArrowDown", "ArrowRight", "2", "Enter"):
        page.keyboard.press(key)
    expect_figures_of(page, line.with_capacities([5] * 48 + [2]))
    for in_view in (cell(page, 50, 4), cell(page, 0, 4), page.locator("#measures")):
        expect(in_view).to_be_in_viewport()
    assert page.evaluate("[document.documentElement, canvas, grid].every((box) => box.scrollWidth <= box.clientWidth)")


def test_names_stay_text(page):
    names = ["<img src=x>", "</script><b>", "<i>Mill", "$x$ %{y}", "<a href=x>a</a>", "=1+1"]
    gearbox = example("gearbox")
    machines = [replace(machine, name=name) for machine, name in zip(gearbox.machines, names)]
    upload(page, line_bytes(replace(gearbox, machines=machines, name="<h1>Title"), ".toml"), "<u>.toml")
    page.locator("#details summary").click()
    ask(page, "improvements")
    expect(page.locator(".headline")).to_contain_text("<i>Mill")
    expect(page.locator("#details table").first).to_contain_text("<a href=x>a</a>")
    expect(page.locator("#drawing")).to_contain_text("<img src=x>")
    cell(page, 1, 1).fill("<img src=y>")
    page.keyboard.press("Enter")
    expect(page.locator(".fault")).to_contain_text("<img src=y>")
    assert page.locator("h1").all_inner_texts() == ["<h1>Title"]
    assert page.locator("img, i, u, text a").count() == 0
