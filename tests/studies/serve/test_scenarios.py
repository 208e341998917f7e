"""A scenario is today plus a list of changes. Nothing of it is lost, and all of it is saved."""

import json
import random
from pathlib import Path

import pytest

from evaluator import InputError
from evaluator.line import upgraded
from studies import example
from studies.serve.scenarios import store
from tests.support.live_page import TABLE, downloaded, served


def names(state):
    return [scenario["name"] for scenario in state["work"]["scenarios"]]


def test_an_edit_starts_a_scenario_but_a_note_a_limit_or_an_offer_does_not(client):
    client.upload(TABLE)
    client.type(2, 5, "Team C")
    client.post("paste", sheet=1, row=1, column=0, text="max_wip\t30")
    client.post("paste", sheet=2, row=1, column=0, text="Second mill\t90,000")
    assert names(client.post("paste", sheet=2, row=1, column=3, text="Mill\tcount\t2").json) == []
    assert names(client.type(4, 1, "50")) == ["Scenario 1"] and client.changes() == ["Mill: cycle time 56 s → 50 s"]
    client.post("paste", sheet=2, row=2, column=0, text="Spares\t500\t\tMill\tmttr\t5 min")
    client.post("remove")
    line = downloaded(client)
    assert [offer.cost for offer in line.upgrades] == [90_000, 500] and line.machines[2].cycle_time == 56


@pytest.mark.slow
def test_scenarios_follow_a_correction_of_today_and_keep_their_own_changes(client):
    client.upload(TABLE)
    client.type(4, 1, "50")
    client.post("build", step="station", typed={"after": "Saw", "name": "Deburr", "cycle_time": "20", "capacity": "2"})
    changes, scenario = client.changes(), client.state["work"]["shown"]
    assert changes[0].startswith("Deburr: new station") and changes[2] == "Deburr to Turn: new buffer of 2"
    client.post("describe", on=True)
    client.type(3, 3, "11")
    client.post("resize", buffer=2, capacity=9)
    assert client.post("show", scenario=scenario).json["work"]["describing"] is False and client.changes() == changes
    line = downloaded(client)
    assert (line.machines[2].mttr, line.machines[3].cycle_time, line.capacities) == (660, 50, (14, 2, 6, 9))


@pytest.mark.slow
def test_all_costs_are_counted_and_each_change_can_be_taken_back(client):
    client.post("example", name="gearbox-upgrades")
    client.post("buy", name="Second mill")
    client.post("buy", name="Faster spindle")
    client.post("resize", buffer=0, capacity=10)
    client.post("resize", buffer=1, capacity=16)
    client.type(1, 1, "40")
    assert client.state["work"]["plan"]["unpriced"] == "No cost is given for 1 change."
    plan = client.post("price", change="station:Saw:cycle_time", text="1,500").json["work"]["plan"]
    assert [change["cost"] for change in plan["changes"]] == ["38,000", "1,500", "0", "9,000"] and plan[
        "cost"
    ] == "48,500"
    assert client.rows()[3][1] == "51" and client.post("cell", sheet=0, row=3, column=1, text="45").status == 422
    report = client.get("download/report").text
    assert all(words in report for words in ("Gearbox housing: Scenario 1", "Faster spindle", "38,000", "48,500"))
    for change in plan["changes"]:
        client.post("take-back", change=change["id"])
    assert client.changes() == [] and downloaded(client) == example("gearbox-upgrades")


def test_a_scenario_that_is_made_today_has_its_upgrades_in_the_table_and_the_others_follow(client):
    client.post("example", name="gearbox-upgrades")
    client.post("buy", name="Faster spindle")
    first = client.state["work"]["shown"]
    client.post("copy")
    client.post("buy", name="Bar feeder")
    second = client.state["work"]["shown"]
    client.post("show", scenario=first)
    assert names(client.post("adopt").json) == ["Scenario 1 (2)"]
    today = downloaded(client, "workbook")
    assert (
        today.machines == upgraded(example("gearbox-upgrades"), ["Faster spindle"]).machines
        and len(today.upgrades) == 4
    )
    client.post("show", scenario=second)
    assert client.changes() == ["Bar feeder: Turn, cycle time 51 s → 47 s"]


def test_an_offer_that_is_deleted_is_not_dropped_from_a_scenario_without_a_word(client):
    client.post("example", name="gearbox-upgrades")
    client.post("buy", name="Faster spindle")
    client.post("delete-rows", sheet=client.sheet("Upgrades"), row=1)
    assert (
        "Faster spindle is no longer offered" in client.figures()["obstacles"][0] and client.get("drawing").json["plot"]
    )


@pytest.mark.slow
def test_undo_takes_back_a_whole_drag_and_the_removal_of_a_scenario(client):
    client.upload(TABLE)
    for gesture, size in (("a", 15), ("a", 16), ("b", 17), ("b", 18)):
        client.post("resize", buffer=0, capacity=size, gesture=gesture)
    states = [client.post(step).json for step in ("remove", "undo", "undo", "undo", "undo", "redo")]
    assert [state["buffers"][0]["capacity"] for state in states] == [14, 18, 16, 14, 14, 16]
    assert [len(names(state)) for state in states] == [0, 1, 1, 0, 0, 1]


def test_a_name_is_never_blank_or_taken(client):
    client.upload(TABLE)
    client.post("copy")
    assert [client.post("rename", name=name).status for name in (" ", "today", "Plan A")] == [422, 422, 200]


def random_step(rng, state):
    sheet = rng.choice([0, 0, 0, 2])
    at = {"sheet": sheet, "row": rng.randrange(1, 7), "column": rng.randrange(5)}
    changes = [change["id"] for change in state["work"]["plan"]["changes"]] or [""]
    station = rng.choice([*state["tables"]["stations"], "Mill"])
    typed = dict.fromkeys(("after", "from", "to", "station"), station) | {"capacity": "3", "share": "5"}
    return rng.choice(
        [
            *[("cell", at | {"column": rng.randrange(1, 4), "sheet": 0, "text": str(rng.randrange(5, 60))})] * 3,
            ("cell", at | {"text": rng.choice(["", "x", "3%"])}),
            (rng.choice(["insert-rows", "delete-rows", "copy-rows", "move-rows"]), at | {"to": rng.randrange(1, 5)}),
            ("resize", {"buffer": rng.randrange(4), "capacity": rng.randrange(20)}),
            ("buy", {"name": rng.choice(["Faster spindle", "Second mill", "Mill spares"])}),
            ("take-back", {"change": rng.choice(changes)}),
            ("show", {"scenario": rng.choice([None, *(each["id"] for each in state["work"]["scenarios"])])}),
            ("describe", {"on": rng.random() < 0.5}),
            (rng.choice(["copy", "adopt", "remove", "redo"]), {}),
            ("undo", {}),
            ("build", {
                "step": rng.choice(["station", "feeder", "rework", "remove-station"]),
                "typed": typed | {"name": f"New {state['version']}", "cycle_time": "30"},
            }),
        ]
    )  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_random_walk_fails_nowhere_and_every_state_is_saved_whole(client, seed):
    rng, state = random.Random(seed), client.post("example", name="gearbox-upgrades").json
    start = client.session.work
    for _ in range(60):
        before, (action, values) = client.session.work, random_step(rng, state)
        if state["tables"]["faults"] and rng.random() < 0.5:
            action = "undo"
        reply, work = client.post(action, brief=True, **values), client.session.work
        assert reply.status == 200 or (reply.status in (409, 422) and work is before), (action, values, reply.text)
        again = store.work_from(json.loads(json.dumps(store.as_json(work))))
        assert again == work and again.plan == work.plan
        if before.scenario and action in ("cell", "resize", "build", "buy", "take-back") and values.get("sheet") != 2:
            assert work.today == before.today
        state = client.state
    while client.session.past:
        client.session.undo()
    assert (client.session.work.today, client.session.work.scenarios) == (start.today, ())


@pytest.mark.slow
def test_work_is_saved_once_it_changes_and_a_second_server_never_overwrites_the_first(tmp_path):
    with served(tmp_path) as first, served(tmp_path) as second:
        first.upload(TABLE, "cell 4.csv")
        assert first.get("start").json["saved"] == []
        first.type(4, 1, "fast")
        first.post("example", name="gearbox")
        (saved,) = first.get("start").json["saved"]
        assert (saved["title"], saved["scenarios"]) == ("cell 4", ["Scenario 1"])
        for client in (first, second):
            assert (
                client.post("resume", work=saved["id"]).json["tables"]["faults"] and client.get("drawing").json["plot"]
            )
        for client, text in ((first, "50"), (second, "51")):
            client.type(4, 1, text)
            client.session.store.flush()
    with served(tmp_path) as client:
        cycles = set()
        for each in client.get("start").json["saved"]:
            client.post("resume", work=each["id"])
            cycles.add(client.rows()[4][1])
        assert cycles == {"50", "51"}
        client.post("delete-work", work=saved["id"])
        assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.slow
def test_a_damaged_or_newer_file_is_left_alone_and_a_folder_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / f"{'a' * 16}.json").write_text("{")
    (tmp_path / f"{'b' * 16}.json").write_text('{"format": 2, "title": "t", "file": "f", "scenarios": []}')
    with served(tmp_path) as client:
        assert [each["id"] for each in client.get("start").json["saved"]] == ["b" * 16]
        assert "damaged" in client.post("resume", work="a" * 16).text
        assert "upgrade bufopt" in client.post("resume", work="b" * 16).text
        assert client.post("delete-work", work=f"../{'a' * 16}").status == 422 and len(list(tmp_path.iterdir())) == 2
    with served(tmp_path / f"{'a' * 16}.json" / "below") as client:
        client.upload(TABLE)
        client.type(4, 1, "50")
        client.session.store.flush()
        assert client.state["saving"]["status"] == "failed" and "below" in client.state["saving"]["failure"]
        assert [client.post("new").status for _ in range(2)] == [422, 200]


def test_work_of_format_1_keeps_opening():
    work = store.work_from(json.loads(Path(__file__).with_name("work-format-1.json").read_text()))
    assert [str(change) for change in work.plan.changes] == [
        "Spindle: Mill, cycle time 56 s → 48 s",
        "Saw to Mill: places 14 → 20",
    ]
    assert work.plan.cost == 9000 + 6 * 500 and work.plan.line.machines[0].scrap_rate == 0.02
    with pytest.raises(InputError, match="upgrade bufopt"):
        store.work_from({"format": store.FORMAT + 1})
