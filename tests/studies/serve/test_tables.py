"""The user's table survives: edits, drags and designs change its cells and no more, and it comes back as it went in."""

import io
import re
from dataclasses import replace
from datetime import date, timedelta

import openpyxl
import pytest

from evaluator.line import changed, read_targets
from studies.examples import EXAMPLES, example
from studies.files import Sheet, line_bytes, load_bytes
from studies.serve.differences import differences
from studies.serve.opening import work_of_file, work_of_line
from studies.serve.tables.grid import Grid, merged
from studies.serve.tables.rewriting import rewritten, with_capacity
from tests.support.live_page import TABLE, downloaded, workbook

LINE = load_bytes(TABLE.encode(), "line.csv").line
LAYOUTS = [
    "order,station,ct [s],buffer\n3,C,5,\n1,A,5,4\n2,B,6,4\n",
    "station,ct [s],buffer before\nA,5,\nB,5,4\nC,6,4\n",
    "station,ct [s],mtbf [s],mttr [s],buffer\nA,5,90,9,4\nA,,900,9,4\nB,5,90,9,4\nC,6,90,9,\n",
    "Plant,North,Line,Cell 4,Owner,Team A\n\nstation,ct,buffer\n,s,pcs\nA,5,4\nB,5,4\nC,6,\n",
    "op,machine,ct [s],buffer\n10,A,5,4\n20,B1,9,3\n20,B2,9,4\n30,C,6,\n",
    "station,ct [s],buffer\nA,5,5\nB,5,\nBuffer 2,,4\nC,6,\n",
    "station,ct [s],note\nA,5,old\nB,5,\nC,6,new\n",
    "station,parts/h,availability,mttr [min],buffer\nA,720,95%,2,4\nB,700,90%,3,4\nC,600,97%,1,\n",
]


def draft_of(table):
    return work_of_file("line.csv", table.encode()).today


def with_numbers(line, numbers):
    return changed(line, read_targets(line, list(numbers)), list(numbers.values()))


@pytest.mark.parametrize("table", LAYOUTS)
def test_a_drag_changes_only_the_cells_of_its_buffer(table):
    before = draft_of(table)
    after = with_capacity(with_capacity(before, 0, 15), 1, 19)
    assert after.line.capacities == (15, 19) and after.grids[1:] == before.grids[1:]
    old, new = before.grids[0].filled, after.grids[0].filled
    assert (
        all(cell == old.get(at) or cell in (15, 19, "buffer") for at, cell in new.items()) and old.keys() <= new.keys()
    )


@pytest.mark.parametrize("table", LAYOUTS)
def test_other_figures_go_into_the_users_own_table_too(table):
    before = draft_of(table)
    first, second, _ = (machine.name for machine in before.line.machines)
    numbers = {f"{first}.count": 2, f"{second}.cycle_time": 4, f"{second}.mtbf": 500, f"{second}.mttr": 30}
    after = rewritten(before, wanted := with_numbers(before.line, numbers))
    assert not differences(wanted, after.line) and after.grids[0].row_ids == before.grids[0].row_ids


def test_a_figure_takes_the_columns_unit_unless_that_would_lose_digits():
    wanted = with_numbers(LINE, {"Saw.scrap_rate": 0.02, "Turn.mttr": 100, "Pack.mttr": 90})
    rows = rewritten(draft_of(TABLE), wanted).grids[0].rows
    assert rows[1][5:] == ("Owner", "scrap_rate [%]") and rows[2][6] == 2
    assert [row[3] for row in rows[2:]] == ["4", "100 s", "9", 1.5]


def test_a_table_that_cannot_say_it_is_kept_beside_a_new_one():
    before = draft_of(LAYOUTS[4])
    after = rewritten(before, wanted := with_numbers(before.line, {f"{before.line.machines[1].name}.count": 1}))
    assert not differences(wanted, after.line) and after.grid("# Stations").rows == before.grids[0].rows


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_bundled_line_is_dragged_in_its_own_cells_and_comes_back_whole(client, name):
    line = example(name)
    before = work_of_line(name, line).today
    assert before.line == line and not before.warnings
    size = line.capacities[0] + 2
    assert with_capacity(before, 0, size).line == line.with_capacities([size, *line.capacities[1:]])
    client.post("example", name=name)
    assert downloaded(client) == downloaded(client, "workbook") == line


def test_a_merge_keeps_both_sides_edits_wherever_rows_have_moved():
    base = Grid.of(Sheet([["name", "x"], ["A", 1.0], ["B", 2.0], ["C", 3.0]]))
    ours = base.with_rows(2, [("N", 9.0)]).with_cells({(3, 1): 20.0, (4, 1): 30.0}).with_column(0, "y")
    theirs = base.without_rows([1]).with_cells({(2, 1): 33.0, (1, 0): "B2"}).with_column(0, "z").with_column(0, "y")
    (result,) = merged([base], [ours], [theirs])
    assert [row[:2] for row in result.rows[1:]] == [("N", 9), ("B2", 20), ("C", 30)]
    assert sorted(result.rows[0][2:]) == ["y", "z"]


@pytest.mark.slow
def test_percentages_durations_dates_and_other_sheets_come_back_as_they_went_in(client):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Notes=[["Checked", date(2024, 5, 6)]], Old=[["x", 1]], Line=[
        ["Plant", "North", "Line", "Cell 4", "Owner", "Team A"],
        ["Station", "CT [s]", "MTBF", "MTTR", "Buffer", "Scrap"],
        ["A", 40, timedelta(hours=2), timedelta(minutes=5), 3, 0.025],
        ["B", 41, timedelta(hours=30), timedelta(minutes=6), None, 0.01],
    ])))  # fmt: skip
    book["Old"].sheet_state = "hidden"
    for row in (3, 4):
        book["Line"].cell(row, 6).number_format = "0.0%"
    book.save(file := io.BytesIO())
    tables = client.upload(file.getvalue(), "own.xlsx").json["tables"]
    assert tables["sheets"][tables["first"]]["name"] == "Line" and not tables["faults"]
    client.post("resize", buffer=0, capacity=7)
    client.type(3, 5, "3", sheet=1)
    client.post("add", sheet=1, name="count")
    assert client.type(3, 6, "2", sheet=1)["tables"]["faults"] == []
    assert client.changes() == ["B: machines 1 → 2", "B: scrap rate 1% → 3%", "A to B: places 3 → 7"]

    back = openpyxl.load_workbook(io.BytesIO(client.get("download/workbook").body))
    assert back["Notes"]["B1"].value.date() == date(2024, 5, 6) and back["Old"].sheet_state == "hidden"
    assert list(back["Line"].values)[2:] == [
        ("A", 40, timedelta(hours=2), timedelta(minutes=5), 7, 0.025, None),
        ("B", 41, timedelta(hours=30), timedelta(minutes=6), None, 0.03, 2),
    ]
    assert back["Line"]["F4"].number_format == "0%"


def test_of_two_station_sheets_the_chosen_one_is_shown_and_the_download_reads_by_itself(client):
    header = ["station", "ct [s]", "uptime", "buffer"]
    book = workbook(North=[header, ["C", 7, 0.8]], South=[header, ["A", 5, 0.9, 3], ["B", 6, 0.9]])
    assert [option["choices"] for option in client.upload(book, "two.xlsx").json["tables"]["options"]] == [
        ["North", "South"]
    ]
    tables = client.post("choose", key="sheet", text="South").json["tables"]
    assert tables["first"] == 1 and [option["key"] for option in tables["options"]] == ["sheet", "mttr"]
    assert client.post("choose", key="mttr", text="2 min").json["work"]["scenarios"] == []
    assert [machine.mttr for machine in downloaded(client, "workbook").machines] == pytest.approx([120, 120])


def test_faults_come_with_their_cells_and_mending_them_makes_no_scenario(client):
    faults = client.upload(TABLE.replace("90,7", "90,-7").replace("56", "fast")).json["tables"]["faults"]
    assert [(fault["sheet"], fault["row"], fault["column"]) for fault in faults] == [(0, 3, 3), (0, 4, 1)]
    assert client.upload(client.get("download/workbook").body).json["tables"]["faults"] == faults
    assert {client.get("download/line").status, client.post("ask", question="improvements").status} == {422}
    client.type(3, 3, "420 s")
    assert client.type(4, 1, "56,0")["work"]["scenarios"] == [] and downloaded(client) == LINE


def test_headers_in_another_language_can_be_retyped(client):
    state = client.upload("Pracoviště;Délka;Porucha;Oprava;Místa\nPila;4,5;90;7;3\nLis;5,5;60;9;\n").json
    assert "type headers such as these over your own" in state["tables"]["faults"][0]["text"]
    client.post("paste", sheet=0, row=0, column=0, text="station\tcycle time [s]\tmtbf [min]\tmttr [min]\tbuffer\n")
    assert downloaded(client, "workbook").cycle_times == (4.5, 5.5) and not client.state["work"]["scenarios"]


@pytest.mark.parametrize(
    "table",
    [
        "",
        "a,b\n1,2\n",
        "station,x\nA,2\n",
        "station,ct [s],cycle time [s]\nA,5,6\n",
        "station,ct [s],mtbf [s]\nA,5,90\n",
        "station,ct [s],OEE\nA,5,90%\n",
        "station,ct [s],mtbf [s],mttr [s]\nA,5,90,\n",
    ],
)
def test_no_remedy_on_the_page_is_a_flag_or_a_command(client, table):
    reply = client.upload(table)
    said = reply.text if reply.status != 200 else reply.json["tables"]["faults"] + reply.json["tables"]["warnings"]
    assert said and not re.search("--|`", str(said))


def test_rows_without_headers_get_the_usual_ones_and_a_whole_table_fills_an_empty_line(client):
    rows = "\n".join(row.rpartition(",")[0] for row in TABLE.splitlines()[2:]).replace(",", "\t")
    assert client.raw("POST", f"/{client.token}/open", rows).json["work"]["describing"] and downloaded(client) == LINE
    assert client.post("new").json["tables"]["empty"]
    client.post("paste", sheet=0, row=1, column=0, text=TABLE.replace(",", "\t"))
    assert client.rows()[1][5] == "Owner" and downloaded(client) == LINE


def test_a_station_table_with_a_fault_is_not_taken_for_a_log(client):
    state = client.upload("station,ct [s],date,downtime [min]\nA,fast,2024-03-13,5\n").json
    assert state["log"] is None and state["tables"]["faults"]


@pytest.mark.slow
def test_the_template_opens_and_a_line_file_with_faults_leaves_the_open_line(client):
    assert client.upload(client.get("download/template").body).json["tables"]["faults"] == []
    client.upload(TABLE)
    reply = client.upload('machines = [{ name = "A", cycle_time = -1 }]', "bad.toml")
    assert reply.status == 422 and "bad.toml: machine 1 (A): cycle_time is -1" in reply.text
    assert downloaded(client) == LINE


def test_an_edit_from_a_window_that_is_behind_is_refused(client):
    version = client.upload(TABLE).json["version"]
    assert [client.post("delete-rows", sheet=0, row=2, version=version).status for _ in range(2)] == [200, 409]
    assert len(downloaded(client).machines) == 3


def test_a_size_that_the_line_cannot_have_is_refused(client):
    client.post("example", name="bosch-rotor")
    reply = client.post("resize", buffer=3, capacity=1)
    assert reply.status == 422 and "it must be at least 5" in reply.text and not client.state["work"]["scenarios"]


def test_names_stay_text_in_a_downloaded_workbook(client):
    names = ["=1+1", "<b>x</b>", "Total", "007"]
    machines = [replace(machine, name=name) for machine, name in zip(LINE.machines, names)]
    client.upload(line_bytes(replace(LINE, machines=machines, name="@SUM(A1)"), ".json"), 'we"ird\r\n.json')
    client.post("resize", buffer=2, capacity=1)
    reply = client.get("download/workbook")
    cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(reply.body)) for row in sheet for cell in row]
    assert "=1+1" in [cell.value for cell in cells] and "f" not in {cell.data_type for cell in cells}
    assert [machine.name for machine in downloaded(client, "workbook").machines] == names
    assert reply.headers["content-disposition"].endswith("''we_ird_-Scenario%201.xlsx")
