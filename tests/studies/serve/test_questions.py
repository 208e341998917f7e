"""The questions give the optimiser's own answers, one at a time, and within their limits."""

from dataclasses import replace

import pytest

from evaluator import InputError
from optimizer import Problem, optimize
from studies import example
from studies.files import load_bytes
from studies.report.solutions import summarize_solution
from studies.serve import jobs
from studies.serve.questions import QUESTIONS, task_of
from tests.support.live_page import TABLE, served

LINE = load_bytes(TABLE.encode(), "line.csv").line


def workbook_line(client):
    return load_bytes(client.get("download/workbook").body, "changed.xlsx").line


def problem(question, line=LINE, **typed):
    return task_of(question, {field.key: "" for field in QUESTIONS[question].fields} | typed, line).problem


def test_a_target_is_in_the_unit_beside_its_field_unless_it_has_its_own():
    for text in ("54", "54,0", "54/h", "0.9 parts/min"):
        assert problem("target", min_throughput=text).min_throughput == pytest.approx(54 / 3600)
    assert problem("target", example("zhou-30"), min_throughput="0.5").min_throughput == 0.5


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({}, "Space in all: it is blank"),
        ({"max_space": "lots"}, "Space in all: it is 'lots'; it must be a number"),
        ({"max_space": "-3"}, "it must be at least 0"),
        ({"max_space": "9", "max_changes": "1.5"}, "Change at most: .* whole number"),
    ],
)
def test_a_bad_field_is_named(typed, message):
    with pytest.raises(InputError, match=message):
        problem("space", **typed)


def test_a_question_replaces_the_files_aim_and_keeps_its_other_limits():
    line = replace(LINE, problem={"revenue": 3, "min_throughput": "50/h", "max_lead_time": "20 min"})
    assert problem("space", line, max_space="30") == Problem("throughput", max_space=30, max_lead_time=1200)


def test_the_least_space_is_the_optimisers_and_loads_until_the_line_is_edited(client):
    client.upload(TABLE)
    answer = client.answer("target", min_throughput="54")
    solution = optimize(LINE, Problem(min_throughput=54 / 3600), n_jobs=1)
    assert answer["headline"] == summarize_solution(solution).headline
    state = client.post("load", job=answer["job"], design=0).json
    assert tuple(buffer["capacity"] for buffer in state["draft"]["buffers"]) == solution.capacities
    assert state["job"]["loaded"] == 0 and answer["headline"] in client.get("download/answer").text
    assert not client.post("cell", sheet=0, row=2, column=1, text="43").json["job"]["fits"]
    assert client.post("load", job=answer["job"], design=0).status == 409 and client.rows()[2][1] == "43"


def test_the_cheapest_investment_is_the_optimisers_and_loading_it_applies_its_upgrades(client):
    client.upload(TABLE)
    refusal = client.post("ask", question="investment", min_throughput="58")
    assert refusal.status == 422 and "list offers on the sheet Upgrades" in refusal.text
    offers = "Spindle\t9000\tMill\tMill\tcycle_time\t48 s\nSecond mill\t90000\tMill\tMill\tcount\t2\n"
    client.post("paste", sheet=2, row=1, column=0, text=offers + "New saw\t70000\t\tSaw\tmttr\t2 min")
    today, rows = workbook_line(client), client.rows()
    answer = client.answer("investment", min_throughput="58", place_cost="500")
    solution = optimize(today, Problem("investment", min_throughput=58 / 3600, place_cost=500), n_jobs=1)
    assert answer["headline"] == summarize_solution(solution).headline and list(solution.upgrades) == ["Spindle"]

    state = client.post("load", job=answer["job"], design=0).json
    assert state["job"]["loaded"] == 0 and "Spindle" in state["draft"]["bought"]
    assert workbook_line(client) == replace(solution.line, upgrades=today.upgrades[2:])
    assert client.rows()[4][:2] == ["Mill", "48"] and client.rows()[4][5] == "Team B"

    # The spindle is only being tried, so a budget that is too small for it takes it out again.
    answer = client.answer("budget", budget="2000", place_cost="500")
    assert client.post("load", job=answer["job"], design=0).json["draft"]["bought"] == ""
    line = workbook_line(client)
    assert (line.machines, line.upgrades) == (today.machines, today.upgrades) and sum(line.capacities) <= 24 + 4
    client.post("undo")
    client.post("undo")
    assert client.rows() == rows and workbook_line(client) == today


def test_a_target_out_of_reach_says_what_is_in_the_way(client):
    client.upload(TABLE)
    client.post("ask", question="target", min_throughput="70")
    job = client.finished_job()
    assert job["status"] == "refused" and "Mill makes at most 55.9" in job["message"]


def test_what_to_improve_first_leads_with_the_best_change(client):
    client.upload(TABLE)
    answer = client.answer("improvements")
    assert "gains most: Mill" in answer["headline"] and [chart["name"] for chart in answer["charts"]] == [
        "improvements"
    ]


def test_uncertain_figures_give_a_range_and_a_confidence_on_the_sheet_settings_a_margin(client):
    client.upload(TABLE)
    client.post("paste", sheet=0, row=1, column=6, text="mttr_error\n\n0.3\n0.3\n")
    assert "Range" in [measure["label"] for measure in client.answer("improvements")["measures"]]
    client.post("paste", sheet=1, row=1, column=0, text="confidence\t0.9\n")
    assert "Try it without the safety margin" in client.answer("target", min_throughput="53")["designs"]


def test_one_question_runs_at_a_time_and_none_beyond_the_limit(monkeypatch):
    with served() as client:
        client.post("example", name="zhou-30")
        client.post("ask", question="front", against="wip")
        assert client.post("ask", question="improvements").status == 409
        assert client.post("cancel").json["job"]["status"] == "cancelled"
        monkeypatch.setattr(jobs, "JOB_SECONDS", 0.06)
        client.post("ask", question="front", against="wip")
        job = client.finished_job()
        assert job["status"] == "refused" and "stopped at the limit of 0.001 minutes" in job["message"]
