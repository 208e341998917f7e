"""What an engineer does on the page, from start to end, in Chromium and in Firefox."""

import random
import re
from dataclasses import replace

import pytest

from evaluator import Line, evaluate
from studies import example
from studies.files import line_bytes, load_bytes
from tests.support.live_page import TABLE, served, stop_log
from tests.support.window import cell

pytestmark = pytest.mark.slow
LINE = load_bytes(TABLE.encode(), "line.csv").line
THROUGHPUT = '#measures [data-measure="Throughput"]'


def expect_figures_of(window, line):
    window.expect(f"{THROUGHPUT} b", f"{evaluate(line).throughput * 3600:.2f}")


def downloaded_line(window, kind="Workbook"):
    return load_bytes(window.download("Download", kind), "line").line


def test_a_fault_is_mended_a_buffer_dragged_and_all_survives_a_reload(window):
    window.drop(TABLE.replace("60,9", "60,-9"), "line.csv")
    window.click("#to-fault")
    window.expect("#cell-note", "a repair time must be above 0")
    window.type("9\n")
    expect_figures_of(window, LINE)
    assert window.text("#scenarios") == "Today"

    window.drag_buffer(2, 70)
    expect_figures_of(window, dragged := LINE.with_capacities([14, 6, 14]))
    window.expect("#changes", "Mill to Pack places 4 → 14")
    window.wait('drawing.textContent.includes("4 → 14")')
    window.expect(THROUGHPUT, f"today {evaluate(LINE).throughput * 3600:.2f}")
    window.push("Undo")
    window.expect(cell(4, 4), "4")
    window.press("Control+y")
    window.expect(cell(4, 4), "14")

    # This entry is not even finished.
    window.click(cell(2, 1))
    window.type("40")
    window.tab.reload()
    window.expect(cell(2, 1), "40")
    changed = replace(dragged, machines=[replace(LINE.machines[0], cycle_time=40), *LINE.machines[1:]])
    assert downloaded_line(window) == downloaded_line(window, "Line file") == changed
    assert "Saw: cycle time 42 s → 40 s" in window.report("Download", "Report")


def test_a_plan_is_found_tried_named_and_compared(window):
    window.click('[data-example="gearbox-upgrades"]')
    window.ask("investment", min_throughput="58")
    # The second click of a double click.
    window.click('[data-question="investment"] button.primary')
    window.push("Try this design")
    price = re.search(r"investment of ([\d,]+\d)", window.text("#answer .headline"))[1]
    window.expect("#total", price)
    assert not window.has(".refusal p") and not window.has(".outdated-note")
    window.fill("#changes", name="Plan A\n")
    window.expect("#scenarios", "Plan A")

    window.push("Stations")
    window.enter(1, 1, "41")
    window.expect('[data-pane="answer"]', "outdated")
    window.fill("#changes", **{"station:Saw:cycle_time": "1,500\n"})
    window.expect("#total", f"{int(price.replace(',', '')) + 1500:,}")
    window.push("Compare")
    window.expect("#comparison .headline", "“Plan A” makes the most")
    assert "Changes of “Plan A”" in window.report("Download this report")

    window.push("Today")
    window.push("Upgrades")
    assert len(window.rows()) == 1 + len(example("gearbox-upgrades").upgrades)


def test_a_question_is_refused_cancelled_and_answered_and_points_of_a_front_are_tried(window):
    window.click('[data-example="zhou-30"]')
    window.ask("front")
    window.push("Cancel")
    window.expect("#answer", "Cancelled")
    window.drop(TABLE, "line.csv")
    window.ask("space", max_space="many")
    window.expect(".refusal", "“Space in all” is 'many'; it must be a number")

    window.ask("front", max_space="12")
    # One request for the progress fails.
    window.run("((real) => (window.fetch = () => ((window.fetch = real), Promise.reject(Error()))))(fetch).name")
    for number in (0, 2):
        point = f'visible("[data-chart=front] .trace .point:nth-child({number + 1})", null)'
        window.wait(f"{point} && ({point}.scrollIntoView({{ block: 'center' }}), true)")
        x, y = window.run(f"(({{ x, y, width }}) => [x + width / 2, y + width / 2])({point}.getBoundingClientRect())")
        window.drag((x, y), (x, y))
        window.wait(f'visible(".designs select", null).value === "{number}"')
    assert window.run("scenarios.children.length") == 2
    places = re.search(r"(\d+) places?", window.text("#scenarios .trial"))[1]
    window.push("Keep")
    window.wait('!visible("#scenarios .trial", null)')
    assert sum(downloaded_line(window).capacities) == int(places)


def test_a_line_is_built_from_nothing(window):
    window.push("Start an empty line")
    window.expect("#changes", "Describing today's line")
    window.type("Saw\t42\t150\t4\t14\n")
    top = window.middle(cell(1, 0))
    window.type("Mill\t")
    window.expect("#to-fault", "1 fault")
    assert window.middle(cell(1, 0)) == top
    window.type("56\t60\t9\t4\n")
    window.paste("Test\t30\t90\t5\t3\r\nPack\t47\t120\t3\r\n")

    window.click(".station", "Mill")
    window.push("Add a feeder")
    window.fill("#dialog", name="Bolts", cycle_time="12", quantity="4")
    window.push("OK")
    window.click(".station", "Bolts")
    window.press("Escape")
    window.push("Add")
    window.push("Add rework")
    window.fill("#dialog", **{"from": "Test", "to": "Mill", "cycle_time": "3 min"})
    window.push("OK")
    window.expect(".refusal", "Mill is an assembly")
    window.fill("#dialog", to="Test")
    window.push("OK")
    window.middle(".station", "Rework")
    window.drag(window.middle(".station", "Mill"), window.middle(".station", "Pack"))
    window.fill("#dialog", share="10")
    window.push("OK")
    window.push("Done: this is today")
    window.expect("#changes", "The line as it runs now")

    line = downloaded_line(window)
    ways = {(each.source, each.target): (each.share, each.quantity) for each in line.buffers}
    assert window.text("#scenarios") == "Today" and line.machines[1].assembly and line.machines[-1].cycle_time == 180
    assert (ways["Bolts", "Mill"][1], ways["Test", "Rework"][0], ways["Mill", "Pack"][0]) == (4, 0.05, 0.1)


def test_the_table_behaves_as_a_spreadsheet(window):
    window.paste("Station\tCT [s]\tBuffer\tScrap\nA\t40\t3\t2%\nB\t41\t4\t1%\nC\t42\t\t\n")
    rows = window.rows()
    assert window.run('["delete-rows", "copy-rows"].every((id) => document.getElementById(id).disabled)')
    window.drag(window.middle(cell(1, 1)), window.middle(cell(2, 2)))
    assert window.rows() == rows and window.run('grid.querySelectorAll("td[aria-selected]").length') == 4

    window.click(cell(1, 1))
    window.press("Shift+ArrowDown", "Control+c", "ArrowDown", "Control+v")
    assert [row[1] for row in window.rows()[1:]] == ["40", "40", "41"]
    window.enter(3, 3, "3")
    window.click(cell(1, 1))
    window.press("F2", "5", "Tab", "9", "Escape", "Delete", "7", "Enter")
    window.click('#grid th[data-row="1"]')
    window.push("Copy row")
    window.expect(cell(2, 0), "A 2")
    window.press("Alt+ArrowDown")
    window.click(cell(1, 0))
    window.push("Delete row")
    assert window.rows()[1:] == [["B", "40", "4", "1%"], ["A 2", "405", "7", "2%"], ["C", "41", "", "3%"]]
    assert [machine.scrap_rate for machine in downloaded_line(window).machines] == [0.01, 0.02, 0.03]

    # The line is not on show, so the keys must leave it alone.
    window.push("Open…")
    window.press("Control+z")
    window.push("Back to the open line")
    assert len(window.rows()) == 4


def test_the_drawing_and_its_handles_stay(window):
    for _ in range(2):
        window.drop(line_bytes(example("pump-assembly"), ".xlsx"), "pumps.xlsx")
        window.middle(".station", "Rework")
    window.click(".handle.fixed")
    window.expect("#message", "Return is fixed at 12")
    window.push("Close")
    window.push("Buffers")
    column = window.rows()[0].index("capacity")
    window.click(cell(1, column))
    window.press("Delete")
    window.wait('drawing.textContent.includes("?")')
    window.press("Control+z")
    for row in (8, 9):
        window.enter(row, column, "0")
    window.wait('document.body.matches(".faulty") || obstacles.textContent.includes("wait")')
    for position in (7, 8):
        window.drag_buffer(position, 28)
    window.wait('!document.body.matches(".faulty, .pending") && measures.children.length && !obstacles.textContent')


def test_a_log_is_dropped_and_its_failures_go_into_the_line(window):
    window.drop(TABLE, "line.csv")
    window.drop(stop_log("Stroj,Start,End"), "stops.csv")
    window.expect("#log-rows", "Stroj")
    window.fill("#log-form", column_station="Stroj")
    window.push("Read it again")
    window.expect("#log .headline", "400 stops at 2 stations")
    window.push("Put into today's line")
    window.middle(cell(1, 0))
    assert downloaded_line(window).machines[2].mttr == pytest.approx(720, rel=0.05)


def test_a_second_window_follows_and_the_work_outlives_the_server(open_window, tmp_path):
    with served(tmp_path) as server:
        second, first = open_window(server), open_window(server)
        first.drop(TABLE, "cell 4.csv")
        first.enter(4, 1, "50")
        second.expect("#changes", "cycle time 56 s → 50 s")
        first.expect("#saving", "Saved")
    first.expect("#offline", "does not answer")
    with served(tmp_path) as server:
        window = open_window(server)
        window.click("#saved button")
        window.expect("#changes", "cycle time 56 s → 50 s")
        window.push("Today")
        expect_figures_of(window, LINE)


def test_fifty_stations_fit_a_laptop_and_the_keyboard_reaches_the_last(window):
    line = Line([{"cycle_time": 50 + n % 7, "mtbf": 6000, "mttr": 300} for n in range(50)], [5] * 49, time_unit="s")
    window.drop(line_bytes(line, ".xlsx"), "long.xlsx")
    window.middle(".handle:nth-child(49)")
    window.run("build.focus()")
    window.press("Tab", "End", "PageUp", "ArrowDown")
    window.expect("#changes", "M49 to M50 places 5 → 14")
    assert window.has(".more-below")
    window.click(cell(1, 4))
    window.press("Control+ArrowDown", "ArrowUp", "2", "Enter")
    window.expect("#changes", "M49 to M50 places 5 → 2")
    assert window.run("[document.documentElement, canvas, grid].every((box) => box.scrollWidth <= box.clientWidth)")


def test_names_stay_text(window):
    names = ["<img src=x>", "</script><b>", "<i>Mill", "$x$ %{y}", "<a href=x>a</a>", "=1+1"]
    gearbox = example("gearbox")
    machines = [replace(machine, name=name) for machine, name in zip(gearbox.machines, names)]
    window.drop(line_bytes(replace(gearbox, machines=machines, name="<h1>Title"), ".toml"), "<u>.toml")
    window.enter(1, 1, "41")
    window.fill("#changes", name="<u>x\n")
    window.push("Compare")
    window.expect("#comparison", "<u>x")
    window.push("Details")
    window.expect("#details", "<a href=x>a</a>")
    window.push("Stations")
    window.enter(1, 1, "<img src=y>")
    window.expect("#faults", "<img src=y>")
    assert window.text("h1") == "<h1>Title" and window.run('document.querySelectorAll("img, i, u, text a").length') == 0


@pytest.mark.parametrize("seed", [1])
def test_a_random_walk_of_edits_undo_and_reload_loses_nothing(window, seed):
    """The test keeps its own copy of the table and its history, and the page must agree after every step."""
    rng = random.Random(seed)
    window.drop(TABLE, "line.csv")
    past, future, table = [], [], window.rows()
    today = table
    for number in range(40):
        step = rng.choice(["type", "type", "type", "clear", "insert", "move", "undo", "undo", "redo", "reload"])
        row, column, new = rng.randrange(2, len(table) - 1), rng.randrange(1, 6), [list(each) for each in table]
        if step in ("undo", "redo"):
            window.press("Control+z" if step == "undo" else "Control+y")
            source, target = (past, future) if step == "undo" else (future, past)
            if source:
                target.append(table)
                table = source.pop()
        elif step == "reload":
            window.tab.reload()
            window.middle(cell(1, 0))
        else:
            window.click(cell(row, column))
            if step == "type":
                new[row][column] = rng.choice([str(100 + number), f"note {number}"])
                window.type(f"{new[row][column]}\n")
            elif step == "clear":
                new[row][column] = ""
                window.press("Delete")
            elif step == "insert":
                new.insert(row, [""] * 6)
                window.push("Insert row")
            elif any(new[row]):
                new[row : row + 2] = new[row + 1], new[row]
                window.press("Alt+ArrowDown")
            if new != table:
                past, future, table = [*past, table], [], new
        assert window.rows() == table, (number, step)
    for _ in past:
        window.press("Control+z")
    assert window.rows() == today and window.text("#scenarios") == "Today"
