"""A workbook holds every line, and one made by hand is read as its author meant it."""

import random
import zipfile
from dataclasses import replace
from datetime import time

import pytest

from evaluator import InputError, Line
from studies import files
from studies.examples import EXAMPLES, example
from tests.support.sketches import random_plant, sketched
from tests.support.station_tables import by_hand, refusal, saved

AWKWARD = [
    "Total",
    "n/a",
    "=1+1",
    "007",
    "a",
    "A",
    " two  gaps ",
    "#x",
    '"q"',
    "min",
    "-",
    "a\nb",
    "_x0041_",
    "<r>x</r>",
    "end",
    "B1",
]
STATIONS = [["Station", "CT [s]", "MTBF [min]", "MTTR [min]"], ["Saw", 40, 60, 5], ["Mill", 50, 60, 5]]


def back(line, suffix=".xlsx"):
    return files.load_bytes(files.line_bytes(line, suffix), f"line{suffix}").line


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_comes_back(name):
    assert back(example(name)) == example(name)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_a_random_plant_comes_back_to_the_last_bit(seed):
    rng = random.Random(seed)
    data = random_plant(rng).to_dict()
    names = dict(zip((machine["name"] for machine in data["machines"]), rng.sample(AWKWARD[:-1], len(AWKWARD) - 1)))
    for machine in data["machines"]:
        machine |= {"name": names.get(machine["name"], machine["name"]), "mttr": rng.uniform(30, 90)}
    for buffer in data["buffers"]:
        buffer |= {end: names.get(buffer[end], buffer[end]) for end in ("from", "to")}
    line = Line.from_dict(data | {"name": rng.choice(AWKWARD)})
    assert back(line) == line
    assert files.read_sheets(files.sheets_of(line, spare=True)).line == line


@pytest.mark.slow
@pytest.mark.parametrize("name", AWKWARD)
def test_any_name_may_stand_anywhere(name):
    mill = {"name": "Mill", "cycle_time": 2, "p": 0.013, "r": 0.17, "crew": name, "cycle_times": {name: 3}}
    mill |= {"changeover": {name: {"Z": 4}}, "planned_stops": [{"every": 9, "duration": 1}] * 2}
    line = Line(
        [mill, {"name": "Saw", "cycle_time": 1}],
        [{"name": name, "group": name, "sizes": [1, 5], "place_cost": 3}],
        time_unit="min",
        crews={name: 2},
        products=[{"name": name, "lot": 3}, {"name": "Z", "lot": 2}],
        upgrades=[{"name": name, "cost": 5, "group": name, "set": {"Mill.cycle_time": 1 / 3, "Saw.count": 2}}],
        problem={"min_throughput": "20/h", "max_group_space": {name: 4}, "tolerance": "1%", "max_lead_time": 7.5},
    )
    assert back(line) == line


def test_a_workbook_made_by_hand(tmp_path):
    path = by_hand(
        tmp_path,
        STATIONS=[
            ["Pump line"],
            [],
            ["Machine", "cycle time A [s]", "Cycle time B (s)", "MTBF [h]", "MTTR [min]", "setup time [min]", "yield",
             "Assembly", "Repair crew", "tool change interval [cycles]", "tool change time [min]"],
            ["Load", 40, 40, 2, 5],
            ["Bolts", 12, 12, 2, 5, None, 0.98, False, None, 2000, 5],
            [],
            ["Join", 54, 61, 1, time(0, 9, 30), 10, None, "x", "Mechanics"],
        ],
        buffers=[
            ["Buffer", "From", "To", "Size", "Qty", "Pallets", "Travel time [min]"],
            ["Main", "load", "Join", 6], ["Bin", "Bolts", "Join", 40, 4], ["Back", "Join", "Load", 8, None, 5, 1.5],
        ],
        settings=[
            ["Line settings"], ["Key", "Value"], ["Shift 1", time(6), time(14)], ["Shift 2", "14:00 - 22:00"],
            ["Working days", "Monday to Friday"], ["Mechanics crew size", 1], ["Product A lot size", 120],
            ["lot", "B", 40], ["Minimum throughput", "55/h"], ["max lead time [min]", 20], ["Model", "Deterministic"],
        ],
        Offers=[
            ["Offer", "Price [€]", "Station", "What", "New value"],
            ["Spares", "9 000 €", "join", "Repair time", "4 min"], [None, None, "Join", "count", 2],
            ["Feeder", 500, None, "Bolts.count = 2; Bolts.mtbf = 3 h"],
        ],
    )  # fmt: skip
    reading = files.load(path)
    line, (_, bolts, join) = reading.line, reading.line.machines
    assert reading.warnings == reading.ignored == ()
    assert (join.cycle_times, join.changeover, join.assembly, join.crew) == ({"A": 54, "B": 61}, 600, True, "Mechanics")
    assert (bolts.scrap_rate, bolts.planned_time, join.mttr) == (0.02, 300 / 2000, pytest.approx(570))
    assert [(b.name, b.capacity, b.quantity, b.pallets, b.travel_time) for b in line.buffers] == [
        ("Main", 6, 1, None, 0), ("Bin", 40, 4, None, 0), ("Back", 8, 1, 5, 90)
    ]  # fmt: skip
    assert (line.schedule.share, line.crews) == (80 / 168, {"Mechanics": 1})
    assert [(product.name, product.lot) for product in line.products] == [("A", 120), ("B", 40)]
    assert line.problem == {"min_throughput": "55/h", "max_lead_time": "20 min"}
    assert [(offer.cost, offer.set) for offer in line.upgrades] == [
        (9000, {"Join.mttr": 240, "Join.count": 2}), (500, {"Bolts.count": 2, "Bolts.mtbf": 10800})
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("name", "rows", "expected"),
    [
        ("Buffers", [["from", "to"], ["Saw", "Mil"]], "row 2: to is 'Mil'; no station has that name, so write 'Mill'"),
        ("Buffers", [["from", "to", "travel time"], ["Saw", "Mill", 3]], "has no unit"),
        ("Settings", [["max spce", 4]], "row 1: 'max spce' is no setting; did you mean 'max_space'"),
        ("Settings", [["lot A", 0]], "row 1: lot is 0"),
        ("Settings", [["shifts", 2]], "row 1: shifts has '2'"),
        ("Upgrades", [["name", "cost", "set"], ["X", 1, "Mill.mttr = 4"]], "row 2 (X): Mill.mttr is 4; its unit is"),
        ("Upgrades", [["name", "cost", "set"], ["X", -1, "Mill.count = 2"]], "row 2 (X): cost is -1"),
        ("Upgrades", [["name", "cost", "Mil.count"], ["X", 1, 2]], "row 2 (X): "),
    ],
)
def test_a_fault_names_its_sheet_and_row(tmp_path, name, rows, expected):
    message = refusal(by_hand(tmp_path, Stations=STATIONS, **{name: rows}))
    assert f"sheet {name!r}" in message
    assert expected in message


@pytest.mark.parametrize("name", ["Buffers", "Settings", "Upgrades", "Decisions", "Changeovers", "Products"])
def test_a_sheet_with_other_content_gets_a_warning(tmp_path, name):
    (warning,) = files.load(by_hand(tmp_path, Stations=STATIONS, **{name: [["Author", 4711], ["#", 1]]})).warnings
    assert f"sheet {name!r}" in warning


def test_a_newer_error_of_excel_in_a_note_does_not_keep_a_workbook_from_opening(tmp_path):
    path = by_hand(tmp_path, Stations=[[*STATIONS[0], "Notes"], [*STATIONS[1], "#N/A"]])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "spill.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"#N/A", b"#SPILL!"))
    assert files.load(tmp_path / "spill.xlsx").line.machines[0].cycle_time == 40


def test_the_sheet_buffers_adds_to_the_stations_rows(tmp_path):
    stations = [["station", "ct [s]", "buffer"], ["Saw", 4, 6], ["Mill", 5]]
    buffers = [["from", "to", "travel time [s]", "pallets"], ["Saw", "Mill", 9], ["Mill", "Saw", None, 3]]
    settings = [["Product", "Lot size"], ["A", 5], ["B", 2], [], ["Crew", "Size"], ["Fitters", 2]]
    line = files.load(by_hand(tmp_path, Stations=stations, Buffers=buffers, Settings=settings)).line
    assert [(b.capacity, b.travel_time, b.pallets) for b in line.buffers] == [(6, 9, None), (None, 0, 3)]
    assert ([product.lot for product in line.products], line.crews) == ([5, 2], {"Fitters": 2})


def test_a_plants_own_parameters_do_not_block_its_table(tmp_path):
    (warning,) = files.load(by_hand(tmp_path, Stations=STATIONS, Parameters=[["Shifts", 2]])).warnings
    assert "The sheet was left out" in warning


def test_synchronous_chances_are_per_cycle(tmp_path):
    stations = [["station", "p", "r"], ["M1", 0.01, 0.1]]
    line = files.load(by_hand(tmp_path, Stations=stations, Settings=[["model", "synchronous"]])).line
    assert line == Line([{"p": 0.01, "r": 0.1}], model="synchronous")


def test_a_single_table_describes_feeders(tmp_path):
    text = "station,ct [s],buffer,next station,assembly,qty\nA,9,3,,,\nB,9,3,,yes,\nC,9,,,,\nF,2,8,B,,4"
    line = files.load(saved(tmp_path, text)).line
    assert (line.links, line.buffers[2].quantity, line.machines[1].assembly) == (((0, 1), (1, 2), (3, 1)), 4, True)
    assert back(line, ".csv") == line
    shuffled = replace(line, buffers=[replace(buffer, name="") for buffer in line.buffers[::-1]])
    assert back(shuffled, ".tsv") == shuffled
    with pytest.raises(InputError, match="cannot hold this line's routing"):
        back(sketched({"A B": {"share": 0.5}, "A C": {"share": 0.5}}), ".csv")


@pytest.mark.parametrize(
    ("header", "cell"),
    [("changeover [min]", 9), ("shifts", 2), ("crew", "Red"), ("scrap %", "2 to 3"), ("travel time", 3), ("qty", 2),
     ("tool change [min]", 4), ("next station", "OP90"), ("assembly", "pump"), ("pallets", 3), ("cycle time B [s]", 3)],
)  # fmt: skip
def test_a_column_that_cannot_apply_is_left_out_with_a_warning(tmp_path, header, cell):
    reading = files.load(saved(tmp_path, f"station,ct [s],buffer,{header}\nA,9,3,{cell}\nB,9,,{cell}"))
    assert not reading.line.plant_keys
    assert sum(f"{header!r} is not used" in warning for warning in reading.warnings) == 1


@pytest.mark.parametrize(
    ("header", "cell"), [("scrap_pct", 2), ("FPY", 98), ("yield", "98%"), ("Ausschuss [%]", 2), ("scrap rate", 0.02)]
)
def test_scrap_is_read_as_plants_write_it(tmp_path, header, cell):
    assert files.load(saved(tmp_path, f"station,ct [s],{header}\nA,9,{cell}")).line.machines[0].scrap_rate == 0.02


@pytest.mark.parametrize(
    ("header", "first", "last", "expected"),
    [("travel time [s]", 4, 4, "not used: 'travel time [s]'"), ("next station", "B", "Paint shop", "ending here")],
)
def test_a_table_still_opens_if_a_column_contradicts_it(tmp_path, header, first, last, expected):
    reading = files.load(saved(tmp_path, f"station,ct [s],buffer,{header}\nA,9,0,{first}\nB,9,,{last}"))
    assert (reading.line.shape, reading.line.plant_keys) == ("serial", ())
    assert any(expected in warning for warning in reading.warnings)


def test_impossible_scrap_is_refused(tmp_path):
    assert "is 150; it must be at most 100%" in refusal(saved(tmp_path, "station,ct [s],scrap [%]\nA,9,150"))


def test_parallel_machines_pool_their_scrap(tmp_path):
    line = files.load(saved(tmp_path, "machine,operation,ct [s],scrap %\nA,OP10,10,1\nB,OP10,30,5")).line
    assert line.machines[0].scrap_rate == pytest.approx((3 * 0.01 + 0.05) / 4)


def test_a_fault_in_pasted_cells_knows_its_cell():
    sheets = [files.Sheet(files.pasted("station\tct [s]\r\nSaw\t7,5\r\nMill\t-1\r\n"), "Stations")]
    with pytest.raises(InputError) as caught:
        files.read_sheets(sheets)
    assert [fault.place[1:5] for fault in caught.value.faults] == [("Stations", 3, 1, "cycle_time")]
