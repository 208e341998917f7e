"""Opening, editing and downloading a line, and the figures that follow it."""

import io
import re
import threading
from dataclasses import replace

import openpyxl
import pytest

from evaluator import Line, Machine, evaluate, simulate
from studies.examples import EXAMPLES, example
from studies.files import line_bytes, load_bytes, read_sheets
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
    "table",
    [
        "order,station,ct [s],buffer\n3,C,5,\n1,A,5,4\n2,B,6,4\n",
        "station,ct [s],buffer before\nA,5,\nB,5,4\nC,6,4\n",
        "station,ct [s],mtbf [s],mttr [s],buffer\nA,5,90,9,4\nA,,900,9,4\nB,5,90,9,4\nC,6,90,9,\n",
        "Cell 4\n\nstation,ct,buffer\n,s,pcs\nA,5,4\nB,5,4\nC,6,\n",
        "op,machine,ct [s],buffer\n10,A,5,4\n20,B1,9,3\n20,B2,9,4\n30,C,6,\n",
        "station,ct [s],buffer\nA,5,5\nB,5,\nBuffer 2,,4\nC,6,\n",
        "station,ct [s],mtbf [s],mttr [s],buffer\nA,5,90,9,4\nA,,900,9\nB,5,90,9,4\nC,6,90,9,\n",
        "station,ct [s],note\nA,5,old\nB,5,\nC,6,new\n",
    ],
)
def test_after_a_drag_the_cells_say_what_the_line_is(table):
    before = Draft.from_bytes("line.csv", table.encode())
    after = before.with_line(before.line.with_capacities([5, 9]))
    assert read_sheets(after.sheets).line == after.line and after.line.capacities == (5, 9)
    for old, new in zip(before.sheets[0].rows, after.sheets[0].rows, strict=True):
        assert all(cell == was or cell in (5, 9) for was, cell in zip(old, new))


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_bundled_line_can_be_dragged_in_its_own_cells(name):
    line = example(name)
    before = Draft.from_bytes("line.xlsx", line_bytes(line, ".xlsx"))
    larger = line.with_capacities([size + n for n, size in enumerate(line.capacities, 1)])
    after = before.with_line(larger)
    assert after.reading.cells and read_sheets(after.sheets).line == larger and after.today == line


def test_faults_come_with_their_cells_and_hold_back_what_needs_a_line(client):
    draft = client.upload(TABLE.replace("90,7", "90,-7").replace("56", "fast")).json["draft"]
    assert [(fault["sheet"], fault["row"], fault["column"]) for fault in draft["faults"]] == [(0, 3, 3), (0, 4, 1)]
    assert "a repair time must be above 0" in draft["faults"][0]["text"]
    assert client.upload(client.get("download/workbook").body).json["draft"]["faults"] == draft["faults"]
    assert {client.get("download/line").status, client.post("ask", question="improvements").status} == {409}
    client.post("cell", sheet=0, row=3, column=3, text="420 s")
    draft = client.post("cell", sheet=0, row=4, column=1, text="56,0").json["draft"]
    assert draft["faults"] == [] and not draft["changed"] and downloaded(client) == LINE


def test_headers_in_another_language_can_be_retyped_and_that_is_no_change_to_todays_line(client):
    draft = client.upload("Pracoviště;Délka;Porucha;Oprava;Místa\nPila;4,5;90;7;3\nLis;5,5;60;9;\n").json["draft"]
    assert "type headers such as these over your own" in draft["faults"][0]["text"]
    client.post("paste", sheet=0, row=0, column=0, text="station\tcycle time [s]\tmtbf\tmttr [min]\n")
    (fault,) = client.get("state").json["draft"]["faults"]
    assert (fault["row"], fault["column"]) == (0, 2) and fault["text"].startswith("The column 'mtbf' has no unit")
    client.post("cell", sheet=0, row=0, column=2, text="mtbf [min]")
    draft = client.post("cell", sheet=0, row=0, column=4, text="buffer").json["draft"]
    assert not draft["changed"] and downloaded(client, "workbook").cycle_times == (4.5, 5.5)


@pytest.mark.parametrize(
    "table",
    [
        "",
        "a,b\n1,2\n",
        "station,x\nA,2\n",
        "station,ct [s]\nA,5\nB,5\n",
        "station,ct [s],cycle time [s]\nA,5,6\n",
        "station,ct [s],mtbf [s]\nA,5,90\n",
        "station,ct [s],OEE\nA,5,90%\n",
        "station,ct [s],mtbf [s],mttr [s]\nA,5,90,\n",
    ],
)
def test_no_remedy_on_the_page_is_a_flag_or_a_command(client, table):
    reply = client.upload(table)
    said = reply.text if reply.status != 200 else reply.json["draft"]["faults"] + reply.json["draft"]["warnings"]
    assert said and not re.search("--|`", str(said))


def test_an_oee_counts_once_a_repair_time_is_assumed(client):
    draft = client.upload("station,ct [s],OEE,buffer\nA,5,90%,4\nB,5,80%,\n").json["draft"]
    assert [choice["key"] for choice in draft["choices"]] == ["mttr"]
    assert not client.post("choose", key="mttr", text="5 min").json["draft"]["changed"]
    assert [machine.availability for machine in downloaded(client, "workbook").machines] == pytest.approx([0.9, 0.8])


def test_the_downloaded_workbook_is_the_users_own_table_with_numbers_as_numbers(client):
    client.upload(TABLE.replace(",", ";").replace("42", "42,5"))
    client.post("resize", buffer=0, capacity=3)
    rows = list(openpyxl.load_workbook(io.BytesIO(client.get("download/workbook").body))["Stations"].values)
    assert rows[0][0] == "Cell 4" and rows[1][2] == "MTBF [min]" and rows[2] == ("Saw", 42.5, 150, 4, 3, "Team A")
    assert downloaded(client, "workbook") == downloaded(client)


def test_changed_figures_of_stations_go_into_the_users_own_columns_and_units():
    def repaired_in(machine, mttr):
        return Machine(name=machine.name, cycle_time=machine.cycle_time, mtbf=machine.mtbf, mttr=mttr)

    saw, turn, mill, pack = LINE.machines
    better = [replace(saw, scrap_rate=0.02), repaired_in(turn, 100), replace(mill, count=2), repaired_in(pack, 90)]
    after = Draft.from_bytes("line.csv", TABLE.encode()).with_line(replace(LINE, machines=better))
    assert after.sheets[0].rows[1][5:] == ["Owner", "scrap_rate [fraction]", "count"]
    assert [row[3] for row in after.sheets[0].rows[2:]] == ["4", "100 s", "9", 1.5]
    assert read_sheets(after.sheets).line.machines == tuple(better)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_bundled_line_comes_back_whole_from_its_downloads(client, name):
    client.post("example", name=name)
    assert downloaded(client) == downloaded(client, "workbook") == example(name)


def test_the_template_can_be_downloaded_and_opened(client):
    assert client.upload(client.get("download/template").body).json["draft"]["faults"] == []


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
    *_, view = client.views()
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


def test_listing_an_offer_changes_no_line_and_going_back_to_today_keeps_it(client):
    client.upload(TABLE)
    (fault,) = client.post("paste", sheet=2, row=1, column=0, text="Second mill\t9000").json["draft"]["faults"]
    assert (fault["sheet"], fault["row"]) == (2, 1) and "fill in station, what" in fault["text"]
    assert not client.post("paste", sheet=2, row=1, column=3, text="Mill\tcount\t2").json["draft"]["changed"]
    client.post("resize", buffer=0, capacity=1)
    client.post("paste", sheet=2, row=2, column=0, text="Spares\t500\t\tMill\tmttr\t5 min")
    assert not client.post("reset").json["draft"]["changed"]
    line = downloaded(client)
    assert line.capacities == LINE.capacities and [offer.cost for offer in line.upgrades] == [9000, 500]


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
    *_, view = client.views()
    assert "No capacity is given for B1" in view["figures"]["obstacles"][0] and view["figures"]["questions"]


def test_a_size_that_the_line_cannot_have_is_refused(client):
    client.post("example", name="bosch-rotor")
    reply = client.post("resize", buffer=3, capacity=1)
    assert reply.status == 422 and "it must be at least 5" in reply.text


def test_a_decomposed_line_is_shown_unchecked_at_first_and_ends_checked():
    stages = list(live.Live()._outcomes(LINE.with_capacities([14, 6, 20]), LINE, threading.Event()))
    first, last = (key_figures(each)[0].remark for each in stages)
    assert first.endswith("approximate, not checked; sharpening…") and last.endswith("approximate, checked")


def test_where_the_check_replaces_one_line_both_are_simulated(monkeypatch):
    def replacing_today(result, halt):
        return live.simulate_fully(LINE) if result.line == LINE else result

    monkeypatch.setattr(live, "check_by_simulation", replacing_today)
    follower = live.Live()
    *_, last = follower._outcomes(LINE.with_capacities([14, 6, 20]), LINE, threading.Event())
    assert (last.after.method, last.before.method, last.rough) == ("simulation", "simulation", False)
    # From then on, a drag does not show the decomposition at all.
    assert (
        next(follower._outcomes(LINE.with_capacities([15, 6, 20]), LINE, threading.Event())).after.method
        == "simulation"
    )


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
