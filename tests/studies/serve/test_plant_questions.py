"""Logs, counters, deliveries, shifts, people and decisions: all that the terminal can do, on the page."""

import pytest

from evaluator import evaluate
from studies.discovery import write_log
from studies.files import load_bytes
from tests.support.live_page import TABLE, downloaded, stop_log

pytestmark = pytest.mark.slow
LINE = load_bytes(TABLE.encode(), "line.csv").line


def test_the_failures_of_a_stop_log_go_into_the_users_own_table(client):
    client.upload(TABLE)
    assert client.upload(stop_log(), "stops.csv").json["log"]["kind"] == "stops"
    assert "400 stops at 2 stations" in client.result("log")["headline"]
    state = client.post("use-log").json
    assert state["log"] is None and state["work"]["scenarios"] == [] and client.rows()[2][5] == "Team A"
    assert [machine.mttr / 60 for machine in downloaded(client).machines] == pytest.approx([3, 7, 12, 3], rel=0.05)


def test_the_columns_of_a_log_are_settled_on_the_page_and_its_stations_start_a_table(client):
    client.post("new")
    log = client.raw("POST", f"/{client.token}/open?name=../x.csv&log", stop_log("Stroj,Od,Do")).json["log"]
    assert log["headers"] == ["Stroj", "Od", "Do"] and client.finished_job("log")["status"] == "refused"
    folder = client.session.log.path.parent
    assert client.session.log.path.name == "x.csv"
    client.post("read-log", typed={"column_station": "Stroj", "column_start": "Od", "column_end": "Do"})
    assert str(folder) not in str(client.result("log"))
    assert client.post("use-log").json["work"]["describing"] and not folder.exists()
    assert {row[0] for row in client.rows()[1:]} == {"Mill", "Saw"}


def test_a_log_of_parts_gives_a_line_that_stands_beside_its_counters(client, tmp_path):
    write_log(LINE, path := tmp_path / "parts.csv", parts=4000)
    assert client.upload(path.read_bytes(), "parts.csv").json["log"]["kind"] == "parts"
    assert "the log shows" in client.result("log")["headline"]
    client.post("use-log")
    assert [machine.name for machine in downloaded(client).machines] == ["Saw", "Turn", "Mill", "Pack"]
    assert float(client.measures()["Counters today"]["value"]) == pytest.approx(
        evaluate(LINE).throughput * 3600, rel=0.06
    )


def test_measured_figures_stay_with_today_and_calibration_makes_the_model_meet_them(client):
    client.upload(TABLE)
    client.post("paste", sheet=1, row=1, column=0, text="measured_throughput\t50/h")
    assert client.measures()["Counters today"]["remark"].endswith("calibrate it")
    client.answer("space")
    client.try_design()
    assert all("places" in change for change in client.changes()) and client.rows(1)[1][1] == "50/h"
    assert client.state["jobs"]["answer"]["tried"] == 0
    client.answer("calibration")
    client.try_design()
    client.post("adopt")
    measures = client.measures()
    assert float(measures["Throughput"]["value"]) == pytest.approx(50, rel=0.01)
    assert measures["Counters today"]["remark"].endswith("it agrees") and client.rows()[2][5] == "Team A"


def test_a_customer_is_added_and_the_promise_is_kept(client):
    client.upload(TABLE)
    assert "has no customer" in client.post("ask", question="on-time").text
    customer = {"name": "Truck", "station": "Pack", "quantity": "380", "at": "10:00,18:00", "shifts": "06:00-22:00"}
    assert client.post("build", step="customer", typed=customer).status == 200
    client.post("adopt")
    client.answer("on-time", min_on_time="95")
    assert client.try_design()["work"]["scenarios"][0]["name"] == "95% on time"
    assert float(client.measures()["On time"]["value"].rstrip("%")) > 93.5


def test_bad_shifts_are_counted_and_made_rare(client):
    client.upload(TABLE)
    answer = client.answer("variation", target="380")
    assert "one in 20" in answer["headline"] and answer["measures"][0]["label"] == "Below 380"
    client.answer("output", min_output="370")
    assert client.try_design()["work"]["scenarios"][0]["name"] == "Steady 370 parts"


def test_people_are_assigned_and_their_number_is_chosen(client):
    client.upload(TABLE)
    pool = {"name": "Cell", "size": "1", "stations": "Saw\nTurn\nMill\nPack", "manual_time": "25"}
    client.post("build", step="operator", typed=pool)
    answer = client.answer("staffing", people="2")
    assert "Today's line makes" in answer["headline"] and " today" not in answer["headline"]
    client.try_design()
    assert len({machine.operator for machine in downloaded(client, "workbook").machines}) == 2

    client.post("remove")
    client.post("show", scenario=client.state["work"]["scenarios"][0]["id"])
    client.post("adopt")
    client.post(
        "build", step="decision", typed={"vary": "crews.Cell", "values": "1,2,3", "costs": "0; 50,000; 100,000"}
    )
    assert "crews.Cell = 3" in client.answer("front", against="crews.Cell", max_space="24")["designs"][-1]
    client.answer("decisions", budget="60,000")
    assert client.try_design()["work"]["plan"]["cost"] == "50,000" and downloaded(client).crews["Cell"] == 2
