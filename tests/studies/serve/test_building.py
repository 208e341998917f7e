"""Stations and connections are added by name, and land in the user's own tables."""

import pytest

from evaluator import InputError, Line
from studies import example
from studies.serve.differences import differences
from studies.serve.opening import work_of_file, work_of_line
from studies.serve.scenarios.steps import after_step
from tests.support.live_page import TABLE

NEW = {"name": "New", "cycle_time": "20", "mtbf": "30", "mttr": "90 s", "capacity": "3"}


def after(work, step, **typed):
    return after_step(step, NEW | typed, work)


def ways(line: Line):
    names = [node.name for node in line.nodes]
    return {(names[a], names[b]): buffer for (a, b), buffer in zip(line.links, line.buffers)}


@pytest.fixture
def work():
    return work_of_file("line.csv", TABLE.encode())


def test_a_station_is_a_new_row_and_removing_it_gives_todays_line_again(work):
    longer = after(work, "station", after="Turn")
    assert longer.draft.grids[0].rows[4] == ("New", 20, 30, 1.5, 3) and longer.plan.line.capacities == (14, 6, 3, 4)
    assert after(longer, "remove-station", station="New").draft.grids == work.today.grids
    assert after(work, "station", after="Pack").plan.line.capacities == (14, 6, 4, 3)


def test_a_feeder_makes_an_assembly_and_leaves_the_other_rows_as_they_are(work):
    changed = after(work, "feeder", to="Mill", quantity="2")
    assert changed.plan.line.machines[2].assembly and ways(changed.plan.line)["New", "Mill"].quantity == 2
    assert work.today.grids[0].filled.items() <= changed.draft.grids[0].filled.items()
    assert not differences(work.plan.line, after(changed, "remove-station", station="New").plan.line)


def test_rework_takes_its_share_and_goes_first(work):
    found = ways(after(work, "rework", **{"from": "Mill", "to": "Turn", "share": "8"}).plan.line)
    assert (found["Mill", "New"].share, found["Mill", "Pack"].share) == (0.08, 0.92)
    assert (found["New", "Turn"].priority, found["Saw", "Turn"].priority) == (1, 2)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["table", "gearbox-upgrades", "pump-assembly", "machining", "bottling"])
def test_the_steps_follow_one_another_on_any_line_and_never_replace_its_table(work, source):
    work = work if source == "table" else work_of_line(source, example(source))
    first, second = (machine.name for machine in work.plan.line.machines[:2])
    for step, typed in (
        ("station", {"after": first, "name": "A"}),
        ("assembly", {"after": "A", "name": "B", "feeder_name": "C", "feeder_cycle_time": "5"}),
        ("station", {"after": "B", "name": "D"}),
        ("station", {"after": "D", "name": "E"}),
        ("connection", {"from": "D", "to": second, "share": "30", "joining": "merge"}),
        ("pallets", {"to": "A", "from": "B", "pallets": "4"}),
        ("remove-station", {"station": "E"}),
    ):
        work = after(work, step, **typed)
    line = work.plan.line
    assert ways(line)["D", second].share is None and ways(line)["B", "A"].pallets == 4
    assert work.draft.grids[0].row_ids[:2] == work.today.grids[0].row_ids[:2]


def test_people_customers_and_suppliers_are_added_beside_the_users_own_rows(work):
    for step, typed in (
        ("operator", {"name": "Ann", "size": "1", "stations": "Saw\nTurn", "manual_time": "15"}),
        ("crew", {"name": "Fitters", "size": "2", "stations": "Mill"}),
        (
            "customer",
            {"name": "Truck", "station": "Pack", "quantity": "400", "at": "10:00,18:00", "shifts": "06:00-22:00"},
        ),
        ("supplier", {"name": "Foundry", "station": "Saw", "quantity": "200", "every": "3", "capacity": ""}),
    ):
        work = after(work, step, **typed)
    line = work.plan.line
    assert [machine.operator for machine in line.machines] == ["Ann", "Ann", None, None]
    assert dict(line.crews) == {"Ann": 1, "Fitters": 2} and line.shifts == "06:00-22:00"
    assert (line.suppliers[0].every, ways(line)["Foundry", "Saw"].capacity, line.customers[0].quantity) == (
        10800,
        200,
        400,
    )
    assert work.today.grids[0].filled.items() <= work.draft.grids[0].filled.items()
    assert "Customer Truck: new, at 10:00,18:00, quantity 400" in map(str, work.plan.changes)
    larger = work.with_line(line.with_capacities([size + 1 for size in line.capacities]))
    assert [grid.row_ids for grid in larger.draft.grids] == [grid.row_ids for grid in work.draft.grids]


def test_a_decision_is_listed_for_today_and_is_no_change(work):
    listed = after(work, "decision", vary="Mill.mttr", values="9, 6,3", costs="0; 12,000, 50,000")
    (decision,) = listed.today.line.decisions
    assert (decision.values, decision.costs, listed.scenarios) == ((540, 360, 180), (0, 12_000, 50_000), ())


@pytest.mark.parametrize(
    ("step", "typed", "message"),
    [
        ("station", {"after": "Saw", "name": "mill"}, "there is a station mill already"),
        ("station", {"after": "Saw", "cycle_time": "0"}, "“Cycle time” is '0'; it must be above 0"),
        ("station", {"after": "Saw", "mttr": ""}, "give both"),
        ("rework", {"from": "Pack", "to": "Mill", "share": "5"}, "first add a station after it"),
        ("connection", {"from": "Saw", "to": "Mill", "joining": "merge"}, "give the share"),
    ],
)
def test_a_step_that_makes_no_sense_is_refused_in_the_forms_words(work, step, typed, message):
    with pytest.raises(InputError, match=message):
        after(work, step, **typed)
