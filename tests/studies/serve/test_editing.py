"""Opening, editing and downloading a line, and the figures that follow it."""

import io
import threading
from dataclasses import replace

import openpyxl
import pytest

from evaluator import Line, evaluate, simulate
from studies.examples import EXAMPLES, example
from studies.files import line_bytes, load_bytes
from studies.serve import live
from studies.serve.draft import Draft
from studies.serve.summaries import key_figures
from tests.support.live_page import TABLE

LINE = load_bytes(TABLE.encode(), "line.csv").line


def downloaded(client, kind="line"):
    return load_bytes(client.get(f"download/{kind}").body, "changed").line


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_a_drag_changes_one_cell_of_the_users_table_and_the_figures_stand_beside_todays(client):
    rows = client.upload(TABLE).json["draft"]["sheets"][0]["rows"]
    client.post("resize", buffer=2, capacity=20)
    rows[4][4] = "20"
    assert client.rows() == rows
    measures, new, old = client.measures(), evaluate(LINE.with_capacities([14, 6, 20])), evaluate(LINE)
    for label, key, factor in (
        ("Throughput", "throughput", 3600),
        ("WIP", "wip", 1),
        ("Lead time", "lead_time", 1 / 60),
    ):
        shown = float(measures[label]["value"]), float(measures[label]["before"])
        assert shown == pytest.approx((getattr(new, key) * factor, getattr(old, key) * factor), rel=0.004)
        assert "approximate" in measures[label]["remark"]
    assert measures["Bottleneck"]["value"] == "Mill" and measures["Space"]["before"] == "24"


@pytest.mark.parametrize(
    ("table", "keeps_cells"),
    [
        ("order,station,ct [s],buffer\n3,C,5,\n1,A,5,4\n2,B,6,4\n", True),
        ("station,ct [s],buffer before\nA,5,\nB,5,4\nC,6,4\n", True),
        ("station,ct [s],mtbf [s],mttr [s],buffer\nA,5,90,9,4\nA,,900,9,4\nB,5,90,9,4\nC,6,90,9,\n", False),
    ],
)
def test_after_a_drag_the_cells_say_what_the_line_is(table, keeps_cells):
    before = Draft.from_bytes("line.csv", table.encode())
    after = before.with_line(before.line.with_capacities([4, 9]))
    assert after.options.read(after.sheets).line == after.line and after.line.capacities == (4, 9)
    assert (after.sheets[0].rows[0] == before.sheets[0].rows[0]) == keeps_cells


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_bundled_line_can_be_dragged_in_its_own_cells(name):
    line = example(name)
    before = Draft.from_bytes("line.xlsx", line_bytes(line, ".xlsx"))
    larger = line.with_capacities([size + n for n, size in enumerate(line.capacities, 1)])
    after = before.with_line(larger)
    assert after.cells and after.options.read(after.sheets).line == larger and after.today == line


def test_faults_come_with_their_cells_and_hold_back_what_needs_a_line(client):
    draft = client.upload(TABLE.replace("90,7", "90,-7").replace("56", "fast")).json["draft"]
    assert [(fault["sheet"], fault["row"], fault["column"]) for fault in draft["faults"]] == [(0, 3, 3), (0, 4, 1)]
    assert "a repair time must be above 0" in draft["faults"][0]["text"]
    assert {client.get("download/workbook").status, client.post("ask", question="improvements").status} == {409}
    client.post("cell", sheet=0, row=3, column=3, text="420 s")
    draft = client.post("cell", sheet=0, row=4, column=1, text="56,0").json["draft"]
    assert draft["faults"] == [] and not draft["changed"] and downloaded(client) == LINE


def test_a_line_file_with_faults_is_refused_and_the_open_line_stays(client):
    client.upload(TABLE)
    reply = client.upload('machines = [{ name = "A", cycle_time = -1 }]', "bad.toml")
    assert reply.status == 422 and "bad.toml: machine 1 (A): cycle_time is -1" in reply.text
    assert downloaded(client) == LINE


def test_pasted_rows_grow_the_line_and_rows_and_columns_come_and_go(client):
    client.upload(TABLE)
    client.post("paste", sheet=0, row=5, column=0, text="Wash\t44\t240\t6\t8\r\nPack\t47,5\t120\t3\t\r\n")
    client.post("add", sheet=0, name="count")
    client.post("cell", sheet=0, row=4, column=6, text="2")
    client.post("delete-row", sheet=0, row=2)
    client.post("insert-row", sheet=0, row=3)
    line = downloaded(client, "workbook")
    assert [(m.name, m.cycle_time, m.count) for m in line.machines] == [
        ("Turn", 51, 1),
        ("Mill", 56, 2),
        ("Wash", 44, 1),
        ("Pack", 47.5, 1),
    ]
    assert line.capacities == (6, 4, 8) and client.rows()[3] == [""] * 7


def test_a_line_with_another_station_is_still_compared_with_todays(client):
    client.upload(TABLE)
    client.post("delete-row", sheet=0, row=4)
    (view,) = client.views()
    assert float(view["figures"]["measures"][0]["before"]) == pytest.approx(evaluate(LINE).throughput * 3600, abs=0.01)
    assert not view["drawing"]["paired"] and "As changed, the line makes" in client.get("download/report").text


def test_undo_takes_back_a_whole_drag_and_even_the_opening_of_another_line(client):
    client.upload(TABLE)
    for gesture, size in (("a", 15), ("a", 16), ("b", 17), ("b", 18)):
        client.post("resize", buffer=0, capacity=size, gesture=gesture)
    client.post("example", name="gearbox")
    steps = ("undo", "undo", "undo", "redo", "adopt", "undo", "reset")
    drafts = [client.post(step).json["draft"] for step in steps]
    assert [draft["buffers"][0]["capacity"] for draft in drafts] == [18, 16, 14, 16, 16, 16, 14]
    assert [draft["changed"] for draft in drafts] == [True, True, False, True, False, True, False]


def test_an_edit_from_a_window_that_is_behind_is_refused(client):
    version = client.upload(TABLE).json["version"]
    assert client.post("delete-row", sheet=0, row=2, version=version).status == 200
    assert client.post("delete-row", sheet=0, row=2, version=version).status == 409
    assert len(downloaded(client).machines) == 3


def test_the_page_asks_for_what_a_flag_would_settle(client):
    rows = [["station", "ct [s]", "uptime", "buffer"], ["A", 5, 0.9, 3], ["B", 6, 0.9]]
    draft = client.upload(workbook(North=rows, South=[rows[0], ["C", 7, 0.8]]), "two.xlsx").json["draft"]
    assert [choice["options"] for choice in draft["choices"]] == [["North", "South"]]
    draft = client.post("choose", key="sheet", text="North").json["draft"]
    assert [choice["key"] for choice in draft["choices"]] == ["sheet", "mttr"]
    assert client.post("choose", key="mttr", text="2 min").json["draft"]["faults"] == []
    assert [machine.mttr for machine in downloaded(client).machines] == pytest.approx([120, 120])


def test_a_line_without_capacities_has_questions_but_no_figures(client):
    client.upload("station,ct [s]\nA,5\nB,6\n")
    (view,) = client.views()
    assert "no capacity is given for B1" in view["figures"]["obstacles"][0] and view["figures"]["questions"]


def test_a_size_that_the_line_cannot_have_is_refused(client):
    client.post("example", name="bosch-rotor")
    reply = client.post("resize", buffer=3, capacity=1)
    assert reply.status == 422 and "it must be at least 5" in reply.text


def test_a_simulated_line_is_rough_at_first_and_ends_sharp():
    line = replace(LINE, machines=[replace(m, crew="Fitter") for m in LINE.machines], crews={"Fitter": 1})
    stages = list(live.Live()._outcomes(line.with_capacities([14, 6, 20]), line, threading.Event()))
    errors = [each.after.half_width / each.after.throughput for each in stages]
    assert [each.rough for each in stages] == [True, True, False] and errors[0] > errors[-1] <= 0.003
    assert stages[-1].before.throughput == pytest.approx(simulate(line, seed=5, n_jobs=1).throughput, rel=0.007)
    first, last = (key_figures(each) for each in (stages[0], stages[-1]))
    assert "sharpening" in first[0].remark and "sharpening" not in last[0].remark
    assert all("simulated" in measure.remark for measure in last[:3])


def test_names_stay_text_in_a_downloaded_workbook(client):
    names = ["=1+1", "<b>x</b>", "Total"]
    line = Line([{"name": name, "cycle_time": 5} for name in names], [2, 2], name="@SUM(A1)", time_unit="s")
    client.upload(line_bytes(line, ".json"), 'we"ird\r\n.json')
    client.post("cell", sheet=0, row=1, column=1, text="4")
    reply = client.get("download/workbook")
    cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(reply.body)) for row in sheet for cell in row]
    assert "=1+1" in [cell.value for cell in cells] and "f" not in {cell.data_type for cell in cells}
    assert [machine.name for machine in downloaded(client, "workbook").machines] == names
    assert reply.headers["content-disposition"].endswith("''we_ird_-changed.xlsx")
