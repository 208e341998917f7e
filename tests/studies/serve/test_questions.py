"""The questions give the optimiser's own answers, say which scenario they are about, and count all its costs."""

import html
import re
from dataclasses import replace

import pytest

from evaluator import InputError, evaluate
from optimizer import PROBLEM_KEYS, Problem, optimize
from studies import example
from studies.files import load_bytes
from studies.report.solutions import summarize_solution
from studies.serve.questions import jobs
from studies.serve.questions.catalogue import QUESTIONS, form_of
from studies.serve.questions.tasks import task_of
from studies.serve.scenarios.plan import Plan
from tests.support.live_page import TABLE, downloaded, served

LINE = load_bytes(TABLE.encode(), "line.csv").line


def problem(question, line=LINE, **typed):
    return task_of(question, typed, Plan("Today", line, line)).problem


def report(client, kind="answer"):
    return html.unescape(client.get(f"download/{kind}").text.partition("<main>")[2])


def test_a_number_is_in_the_unit_beside_its_field_unless_it_has_its_own():
    for text in ("54", "54,0", "54/h", "0.9/min"):
        assert problem("target", min_throughput=text).min_throughput == pytest.approx(54 / 3600)
    assert problem("target", example("zhou-30"), min_throughput="0.5").min_throughput == 0.5
    found = problem(
        "budget", budget="50,000", place_cost="1,250.5", max_lead_time="20", confidence="90", uncertainty="20"
    )
    assert (found.budget, found.place_cost, found.max_lead_time, found.confidence) == (50_000, 1250.5, 1200, 0.9)


def test_every_number_of_a_problem_is_a_field_of_some_form():
    plan = Plan("Today", line := example("pallet-loop"), line)
    fields = {field.key for name in QUESTIONS for field in form_of(name, plan).fields}
    assert fields >= {name for name, key in PROBLEM_KEYS.items() if key.is_number} - {"min_fill_rate", "min_on_time"}


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"max_space": ""}, "“Space in all” is blank; fill it in"),
        ({"max_space": "lots"}, "“Space in all” is 'lots'; it must be a number"),
        ({"max_space": "-3"}, "it must be at least 0"),
        ({"max_changes": "1.5"}, "“Change at most” is '1.5'; .*whole number"),
        ({"confidence": "120"}, "“Confidence” is '120'; it must be from 0 to 100%"),
        ({"budget": "50.000"}, "“Budget” is '50.000'; that may mean 50 or 50000"),
    ],
)
def test_a_refusal_uses_the_forms_words(typed, message):
    with pytest.raises(InputError, match=message):
        problem("space", **typed)


def test_a_question_replaces_the_files_aim_and_keeps_its_other_limits():
    line = replace(LINE, problem={"revenue": 3, "min_throughput": "50/h", "max_lead_time": "20 min"})
    assert problem("space", line, max_space="30") == Problem("throughput", max_space=30, max_lead_time=1200)


@pytest.mark.slow
def test_an_answer_is_the_optimisers_and_is_marked_once_it_is_about_an_older_state(client):
    client.upload(TABLE)
    answer = client.answer("target", min_throughput="54")
    solution = optimize(LINE, Problem(min_throughput=54 / 3600), n_jobs=1)
    assert answer["headline"] == summarize_solution(solution).headline and answer["headline"] in report(client)
    job = client.post("resize", buffer=0, capacity=1).json["jobs"]["answer"]
    assert job["outdated"] == "This is about today's line, and not about “Scenario 1”, which is on show."

    state = client.try_design()
    assert tuple(buffer["capacity"] for buffer in state["buffers"]) == solution.capacities
    assert [each["name"] for each in state["work"]["scenarios"]] == ["Scenario 1", "Least space for 54 parts/h"]
    assert (state["jobs"]["answer"]["tried"], state["jobs"]["answer"]["outdated"]) == (0, "")
    assert len(client.try_design()["work"]["scenarios"]) == 2
    assert "Today's line or its offers have changed" in client.post("adopt").json["jobs"]["answer"]["outdated"]


@pytest.mark.slow
@pytest.mark.parametrize("question", ["space", "front"])
def test_an_answer_about_a_changed_line_never_calls_that_line_today(client, question):
    client.post("example", name="gearbox")
    client.post("paste", sheet=0, row=3, column=1, text="45\n45\n")
    client.answer(question, max_space="40")
    text = report(client)
    assert f"Today's line makes {evaluate(example('gearbox')).throughput * 3600:.2f} parts/h" in text
    assert (
        "Gearbox housing: Scenario 1" in text and "Mill: cycle time 56 s → 45 s; Drill: cycle time 55 s → 45 s" in text
    )
    assert not re.search(r"5[67]\.\d+ (parts/h )?today|[Tt]oday's 5[67]\.|>[Tt]oday<", text)


@pytest.mark.slow
def test_a_plan_keeps_its_whole_price_when_it_is_edited_and_asked_about_again(client):
    client.post("example", name="gearbox-upgrades")
    first = client.answer("investment", min_throughput="58")
    price = next(each["value"] for each in first["measures"] if each["label"] == "Investment")
    plan = client.try_design()["work"]["plan"]
    bought = [change for change in plan["changes"] if change["kind"] == "upgrade"]
    assert plan["cost"] == price and bought
    assert all(change["subject"] in report(client, "report") for change in bought) and price in report(client, "report")
    assert client.answer("investment", min_throughput="58")["headline"] == first["headline"]

    client.type(1, 1, "41")
    client.post("price", change="station:Saw:cycle_time", text="4,000")
    assert "already cost 4,000" in client.post("ask", question="budget", typed={"budget": "3,000"}).text
    client.answer("budget", budget="20,000")
    assert 4000 < int(client.try_design()["work"]["plan"]["cost"].replace(",", "")) <= 20_000
    client.post("show")
    assert downloaded(client) == example("gearbox-upgrades")


@pytest.mark.slow
def test_a_tried_design_names_its_decisions_and_its_line_is_the_optimisers(client):
    client.upload(TABLE)
    client.post("paste", sheet=3, row=1, column=0, text="Mill\tcycle_time\t56 s\t\t0\n\t\t50 s\t\t7000")
    line = downloaded(client)
    client.answer("budget", budget="8000", place_cost="500")
    client.try_design()
    assert client.changes()[0] == "Decision Mill.cycle_time: Mill, cycle time 56 s → 50 s"
    assert downloaded(client, "workbook") == optimize(line, Problem(budget=8000, place_cost=500), n_jobs=1).line


@pytest.mark.slow
def test_scenarios_are_compared_in_pairs(client):
    client.upload(TABLE)
    assert client.post("compare").status == 422
    client.post("resize", buffer=1, capacity=7)
    client.post("show")
    client.post("copy")
    client.post("compare")
    rows = {label: cells for label, *cells in client.result("comparison")["tables"][0]["rows"]}
    gain, half_width = map(float, rows["Gain [parts/h]"][1].split(" ± "))
    expected = 3600 * (evaluate(LINE.with_capacities([14, 7, 4])).throughput - evaluate(LINE).throughput)
    # Independent runs would have a half-width of about 0.15.
    assert (
        gain == pytest.approx(expected, abs=0.04) and half_width < 0.03 and rows["Gain [parts/h]"][2] == "+0.00 ± 0.00"
    )
    assert client.type(4, 1, "50")["jobs"]["comparison"]["outdated"]


@pytest.mark.slow
def test_a_limit_out_of_reach_is_named_as_in_the_form(client):
    client.upload(TABLE)
    client.post("ask", question="target", typed={"min_throughput": "55.5", "max_space": "10"})
    (message,) = client.finished_job()["messages"]
    assert message.startswith(
        "“Target” of 55.5 parts/h cannot be met with “Space at most” of 10 places. The nearest is"
    )
    assert "Mill makes at most 55.9" in message and "_" not in message


@pytest.mark.slow
def test_what_to_improve_first_leads_with_the_best_change(client):
    client.upload(TABLE)
    answer = client.answer("improvements")
    assert "gains most: Mill" in answer["headline"] and answer["details"][0] == "This is about today's line."


@pytest.mark.slow
def test_a_confidence_gives_a_margin(client):
    client.upload(TABLE)
    assert "say how far the failure data" in client.post("ask", question="space", typed={"confidence": "90"}).text
    answer = client.answer("target", min_throughput="53", confidence="90%", uncertainty="20")
    assert "Try it without the safety margin" in answer["designs"]


@pytest.mark.slow
def test_a_question_that_is_asked_twice_runs_once_and_none_runs_beyond_the_limit(monkeypatch):
    with served() as client:
        client.post("example", name="zhou-30")
        assert [client.post("ask", question="front").json["jobs"]["answer"]["number"] for _ in range(2)] == [1, 1]
        assert client.post("cancel").json["jobs"]["answer"]["status"] == "cancelled"
        monkeypatch.setattr(jobs, "JOB_SECONDS", 0.06)
        client.post("ask", question="front")
        job = client.finished_job()
        assert job["status"] == "refused" and "stopped at the limit of 0.001 minutes" in job["messages"][0]
