"""Operators, customers and suppliers in tables and workbooks."""

import random
from datetime import time

import pytest

from evaluator import InputError, Line
from studies import files
from tests.support.sketches import random_plant
from tests.support.station_tables import by_hand, refusal, saved

STATIONS = [["station", "ct [s]", "buffer"], ["Saw", 40, 5], ["Pack", 50]]
TRUCK = [["name", "quantity", "at"], ["Truck", 400, "10:00, 18:00"]]


def table(folder, text):
    return files.load(saved(folder, text))


def back(line, suffix=".xlsx"):
    return files.load_bytes(files.line_bytes(line, suffix), f"line{suffix}").line


def routes(line):
    return [(line.nodes[a].name, line.nodes[b].name, size) for (a, b), size in zip(line.links, line.capacities)]


def test_a_cell_as_people_write_it(tmp_path):
    reading = table(
        tmp_path,
        "Station,Auto (s),Load (s),Unload (s),Walk (s),Operator,Priority,Repair crew,Buffer\n"
        "Turn,62,12,8,4,Anna,2,anna,2\nMill,70,,,,ANNA,1,,2\nWash,45,5,5,,auto,,,2\n"
        "Deburr,0,40,,3,Bench (2),,,2\nPack,0,35,,3,bench,,,\n",
    )
    line = reading.line
    assert line.crews == {"Anna": 1, "Bench": 2}
    assert [(m.cycle_time, m.manual_time, m.walk_time, m.operator, m.priority, m.crew) for m in line.machines] == [
        (82, 20, 4, "Anna", 2, "Anna"),
        (70, 0, 0, "Anna", 1, None),
        (55, None, 0, None, 1, None),
        (40, 40, 3, "Bench", 1, None),
        (35, 35, 3, "Bench", 1, None),
    ]
    assert any("Anna (size 1, at Turn, Mill)" in warning and "Bench" not in warning for warning in reading.warnings)
    assert back(line, ".csv") == line == back(line)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "cells", "crews"),
    [
        ("operator", ["Anna", "Ben", "Anna"], {"Anna": 1, "Ben": 1}),
        ("Operator", ["1", "1", "2"], {"Operator 1": 1, "Operator 2": 1}),
        ("worker", ["Anna / Ben", "Ben & Anna", "-"], {"Anna / Ben": 2}),
        ("pool", ["Cell x3", "Cell", "Cell"], {"Cell": 3}),
        ("operator,pool size", ["Cell,2", "Cell,", "Ida,"], {"Cell": 2, "Ida": 1}),
        ("setter", ["Sam", "", "Sam"], {"Sam": 1}),
        ("operator", ["1", "1", "1"], {}),
        ("operators", ["1", "2", "1"], {}),
        ("operator", ["0.5", "0.5", "1"], {}),
        ("operator", ["yes", "no", "yes"], {}),
    ],
)
def test_names_make_crews_and_a_count_of_operators_does_not(tmp_path, header, cells, crews):
    rows = (f"{name},40,{cell}" for name, cell in zip("ABC", cells))
    reading = table(tmp_path, "\n".join([f"station,ct [s],{header}", *rows]))
    assert reading.line.crews == crews and back(reading.line, ".csv") == reading.line
    assert crews or any(each.code == "unread" and repr(header) in each for each in reading.warnings)


@pytest.mark.parametrize(
    ("headers", "cells", "manual", "said"),
    [
        ("cycle time [s],manual time [s]", "50,20", 20, ""),
        ("cycle time [s],machine time [s]", "50,35", 15, ""),
        ("cycle time [s]", "50", None, "busy for the whole cycle of A"),
        ("manual time [s]", "50", None, ""),
        ("machine time [s],load time [s]", "50,n/a", 0, "row 2 (A): it has an operator, but no manual time"),
    ],
)
def test_a_cycle_time_includes_the_operators_time(tmp_path, headers, cells, manual, said):
    reading = table(tmp_path, f"station,operator,{headers}\nA,Anna,{cells}")
    assert (reading.line.machines[0].cycle_time, reading.line.machines[0].manual_time) == (50, manual)
    assert said in " ".join(reading.warnings)


def test_parallel_benches_share_their_people(tmp_path):
    text = "machine,op,machine time [s],manual time [s],operator\nA,OP10,10,30,Anna\nB,OP10,10,30,Ben\nC,OP20,15,5,Ida"
    line = table(tmp_path, text).line
    assert line.crews == {"Anna / Ben": 2, "Ida": 1} and (line.machines[0].count, line.machines[0].manual_time) == (
        2,
        30,
    )


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([["A", 50, 60, "Cell"]], "row 2 (A): manual_time is 60; it is a part of the cycle time"),
        ([["A", 50, 5, "Cel"]], "row 2 (A): operator is 'Cel'; the sheet Settings has no such crew, so write 'Cell'"),
        ([["A", 50, 5, "Cell (3)"]], "row 2 (A): operator is 'Cell (3)'; the size of Cell is given as 2 elsewhere"),
        ([["A", 50, 5, "Anna"], ["B", 50, 5, "Anna/Ben"]], "row 3 (B): operator is 'Anna/Ben'; an earlier row has"),
        ([["A", 50, 5, "Anna/Ben"], ["B", 50, 5, "Ben"]], "row 3 (B): operator is 'Ben'; an earlier row has"),
    ],
)
def test_bad_people_get_place_value_and_remedy(tmp_path, rows, expected):
    stations = [["station", "cycle time [s]", "manual time [s]", "operator"], *rows]
    assert expected in refusal(by_hand(tmp_path, Stations=stations, Settings=[["pool Cell", 2]]))


def test_customers_and_suppliers_made_by_hand(tmp_path):
    customers = [
        ["Customer", "Parts per truck", "Pickup times", "Backlog", "Buffer"],
        ["Truck", "380; 400; 420", time(10, 0), "lost", 600],
        ["Truck", None, time(18, 30)],
    ]
    suppliers = [["Supplier", "Qty", "Interval [h]", "CV", "Places"], ["Foundry", 200, 4, "20%", 300]]
    reading = files.load(by_hand(tmp_path, Stations=STATIONS, Customers=customers, Suppliers=suppliers))
    line = reading.line
    assert line.customers[0].to_dict() == {
        "name": "Truck",
        "quantity": [380, 400, 420],
        "at": "10:00,18:30",
        "backlog": False,
    }
    assert line.suppliers[0].to_dict() == {"name": "Foundry", "quantity": 200, "every": 14400, "every_cv": 0.2}
    assert routes(line) == [("Foundry", "Saw", 300), ("Saw", "Pack", 5), ("Pack", "Truck", 600)]
    assert [place[1:4] for place in reading.cells_of("buffer", "B1", "capacity")] == [("Suppliers", 2, 4)]
    assert [warning.code for warning in reading.warnings] == ["no_failures"] and back(line) == line


@pytest.mark.parametrize(
    "sheets",
    [
        {"Stations": [STATIONS[0], ["Saw", 40, 5], ["Pack", 50, 600]]},
        {"Stations": [[*STATIONS[0], "next station"], ["Saw", 40, 5, "Pack"], ["Pack", 50, 600, "Truck"]]},
        {"Stations": [[*STATIONS[0], "next station"], ["Saw", 40, 5, "Pack"], ["Pack", 50, 600, "customer"]]},
        {"Buffers": [["from", "to", "capacity"], ["Pack", "truck", 600]]},
        {"Buffers": [["from", "to"], ["Saw", "Pack"]], "Customers": [[*TRUCK[0], "buffer"], [*TRUCK[1], 600]]},
        {"Stations": [["station", "ct [s]", "buffer before"], ["Saw", 40], ["Pack", 50, 5]]}
        | {"Customers": [[*TRUCK[0], "station", "buffer"], [*TRUCK[1], "Pack", 600]]},
    ],
)
def test_a_customers_buffer_may_stand_in_any_sheet(tmp_path, sheets):
    line = files.load(by_hand(tmp_path, **{"Stations": STATIONS, "Customers": TRUCK} | sheets)).line
    assert routes(line) == [("Saw", "Pack", 5), ("Pack", "Truck", 600)]


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"Customers": [["name", "at", "every [h]"], ["Truck", "10:00", 2]]}, "at is '10:00' and every is 7200; give"),
        ({"Customers": [["name", "at"], ["Truck", "25:00"]]}, "'25:00'"),
        ({"Customers": [["name", "at", "quantity"], ["Truck", "10:00", "many"]]}, "quantity is 'many'; it must be a"),
        ({"Customers": [["name", "at", "quantity"], ["Truck", "10:00", 0.5]]}, "quantity is 0.5; it must be"),
        ({"Customers": [["name", "at", "backlog"], ["Truck", "10:00", "maybe"]]}, "backlog is 'maybe'; write yes"),
        ({"Customers": TRUCK, "Buffers": [["from", "to"], ["Saw", "Pack"]]}, "it has no buffer; add one"),
        ({"Suppliers": [["name", "every [h]", "buffer"], ["Truck", 4, 0]]}, "capacity is 0; it must be at least 1"),
    ],
)
def test_a_bad_customer_or_supplier_is_refused_in_its_row(tmp_path, sheets, expected):
    message = refusal(by_hand(tmp_path, Stations=STATIONS, **sheets))
    assert message.startswith(f", sheet {next(iter(sheets))!r}, row 2 (Truck): ") and expected in message


def test_two_customers_share_the_last_stations_parts(tmp_path):
    customers = [["name", "every [min]", "buffer", "share"], ["North", 2, 30, "60%"], ["South", 3, 20, "40%"]]
    suppliers = [["name", "every [s]", "buffer"], ["Foundry", 30, 9]]
    line = files.load(by_hand(tmp_path, Stations=STATIONS, Customers=customers, Suppliers=suppliers)).line
    assert routes(line) == [("Foundry", "Saw", 9), ("Saw", "Pack", 5), ("Pack", "North", 30), ("Pack", "South", 20)]
    assert back(line) == line


def test_a_customers_numbers_can_be_decided(tmp_path):
    customers = [["name", "quantity", "every [h]", "buffer"], ["Truck", 50, 1, 90]]
    decisions = [["station", "what", "value"], ["truck", "every", "1 h; 90 min"], ["Truck", "quantity", "40; 50"]]
    line = files.load(by_hand(tmp_path, Stations=STATIONS, Customers=customers, Decisions=decisions)).line
    assert [(each.vary, each.values) for each in line.decisions] == [
        ("Truck.every", (3600, 5400)),
        ("Truck.quantity", (40, 50)),
    ]
    assert back(line) == line


def test_an_unlimited_stock_holds_many_calls(tmp_path):
    customers = [["name", "quantity", "at", "buffer"], ["Truck", "900; 5000", "10:00", "unlimited"]]
    assert files.load(by_hand(tmp_path, Stations=STATIONS, Customers=customers)).line.capacities == (5, 50_000)


def test_a_single_table_refuses_a_customer(tmp_path):
    with pytest.raises(InputError, match="cannot hold this line's customers"):
        back(files.load(by_hand(tmp_path, Stations=STATIONS, Customers=TRUCK)).line, ".csv")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_a_random_plant_with_people_customers_and_suppliers_comes_back(seed):
    rng = random.Random(seed)
    plant = random_plant(rng, rng.randint(1, 2))
    data = plant.to_dict()
    crews = rng.sample(["Anna", "anna", "1", "auto", "A/B", "Cell (3)", "yes", "Total", "0.5"], 3)
    data["crews"] = data.get("crews", {}) | {name: rng.randint(1, 3) for name in crews}
    for machine in data["machines"]:
        options = {"operator": rng.choice(crews), "setup_crew": rng.choice(crews), "priority": rng.randint(0, 3)}
        options |= {"manual_time": rng.uniform(0, 20), "walk_time": rng.uniform(0, 5)}
        options |= {"cycle_distribution": [1.5, 1 / 3, 7], "repair_distribution": "lognormal"}
        machine |= {key: value for key, value in options.items() if rng.random() < 0.4}
    first, last = plant.machines[plant.entries[0]].name, plant.machines[plant.outputs.index(())].name
    calls = [{"every": rng.uniform(50, 90), "every_cv": 0.5}, {"at": "10:00,18:00"}, {"at": "6:00, 7:30"}]
    if rng.random() < 0.7:
        data["customers"] = [
            {"name": "n/a", "quantity": rng.choice([1, [3, 400]]), "backlog": seed % 3 > 0, **rng.choice(calls)}
        ]
        data["buffers"].append({"from": last, "to": "n/a", "capacity": 9})
    if rng.random() < 0.7:
        data["suppliers"] = [{"name": "Foundry", "quantity": 4, **rng.choice(calls)}]
        data["buffers"].insert(0, {"name": "Raw", "from": "Foundry", "to": first, "capacity": 7, "max": 50})
    for buffer in data["buffers"]:
        if buffer.get("name") != "Raw":
            buffer.pop("name", None)
        if plant.shape == "serial":
            del buffer["from"], buffer["to"]
    line = Line.from_dict(data)
    assert files.read_sheets(files.sheets_of(line, spare=True)).line == line
    assert seed % 8 or back(line) == line
