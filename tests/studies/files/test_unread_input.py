"""What has a clear meaning is read, and all other data is named in a warning."""

import pytest

from evaluator import InputError, evaluate
from evaluator.line import Entry, Place
from studies.files import load
from tests.support.station_tables import by_hand, refusal, saved

STATIONS = [["station", "cycle time [s]", "buffer"], ["Mould", 60, 30], ["Pack", 10]]
LOTS = [["lot Cup", 40], ["lot Lid", 20], ["lot Tub", 20]]


def table(folder, text, **options):
    return load(saved(folder, text), **options)


def cycles(reading):
    return [machine.cycle_time for machine in reading.line.machines]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("station,machine time [s],manual time [s]\nA,62,30\nB,70,\nC,,45", [92, 70, 45]),
        ("station,Manual (s),Auto (s)\nA,30,62\nB,0,70", [92, 70]),
        ("station,automatic time [min],load/unload [s]\nA,1,30\nB,2,15", [1.5, 2.25]),
        ("station,machine time [s],load time [s],unload time [s],takt [s]\nA,50,4,6,99\nB,40,5,5,99", [60, 50]),
        ("station,Maschinenzeit [s],Handzeit [s]\nA,50,4\nB,40,5", [54, 45]),
        ("station,manual time [s]\nA,50\nB,40", [50, 40]),
        ("station,machine time [s]\nA,50\nB,40", [50, 40]),
        ("station,machine time [s],loading time [s/part],batch\nA,600,5,20\nB,30,5,1", [700, 35]),
        ("station,cycle time [s],manual time [s]\nA,50,10\nB,,40", [50, 40]),
        ("station,cycle time [s],machine time [s],manual time [s]\nA,50,40,10\nB,45,,45", [50, 45]),
        ("station,machine time [s],manual time [s],rate [parts/h]\nA,50,10,60\nB,30,10,90", [60, 40]),
    ],
)
def test_machine_time_and_manual_time_add_up_and_a_cycle_time_includes_both(tmp_path, text, expected):
    assert cycles(table(tmp_path, text)) == pytest.approx(expected)


def test_manual_time_beside_a_cycle_time_is_named_and_a_bad_one_beside_a_machine_time_is_refused(tmp_path):
    reading = table(tmp_path, "station,cycle time [s],Manual time [s],buffer\nA,50,10,2\nB,45,20,")
    assert cycles(reading) == [50, 45]
    assert any(each.code == "unread" and "'Manual time [s]'" in each for each in reading.warnings)
    assert "row 2 (A): manual_time is '1O'" in refusal(
        saved(tmp_path, "station,machine time [s],manual time [s]\nA,50,1O")
    )


def test_manual_time_is_added_to_each_products_machine_time(tmp_path):
    stations = [["station", "machine time [s]", "machine time Lid [s]", "manual time [s]"], ["Mould", 60, 45, 10]]
    (machine,) = load(by_hand(tmp_path, Stations=stations, Settings=LOTS)).line.machines
    assert (machine.cycle_time, machine.cycle_times) == (70, {"Lid": 55})


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("cycle_time_mean_s,cycle_time_std_s,mtbf [h],mttr [min]", "50,10,5,2", (0.2, 1)),
        ("CT [min],SD of CT [s],mtbf [h],mttr [min],mttr sd [min]", "1,6,5,2,3", (0.1, 1.5)),
        ("cycle time [s],std dev [s],mtbf [h],mttr [min]", "50,5,5,2", (0.1, 1)),
        ("cycle time [s],mtbf [h],mttr [min],std dev [min]", "50,5,2,1", (0, 0.5)),
        ("Std cycle time [s],mtbf [Std],mttr [Std]", "50,5,0.1", (0, 1)),
    ],
)
def test_a_standard_deviation_gives_the_coefficient_of_variation(tmp_path, headers, cells, expected):
    reading = table(tmp_path, f"station,{headers}\nA,{cells}")
    (machine,) = reading.line.machines
    assert (machine.cycle_cv, machine.repair_cv) == pytest.approx(expected) and reading.warnings == ()


@pytest.mark.parametrize("word", ["unlimited", "∞", "Inf", "no limit"])
def test_an_unlimited_buffer_parts_the_line_and_is_not_handed_to_the_optimiser(tmp_path, word):
    text = f"station,cycle time [s],mtbf [min],mttr [min],buffer\nA,40,90,10,{word}\nB,45,57,3,{word}"
    reading = table(tmp_path, text)
    (buffer,), (warning,) = reading.line.buffers, reading.warnings
    assert buffer.min == buffer.capacity == buffer.max and f"{buffer.capacity:,} places" in warning
    assert evaluate(reading.line, check=False).throughput == pytest.approx(0.95 / 45, rel=1e-3)


@pytest.mark.parametrize(
    ("key", "header", "holds"),
    [
        ("buffer", "table (m)", "a length"),
        ("buffer", "Conveyor length ft", "a length"),
        ("buffer", "Accumulation [min]", "a time"),
        ("buffer", "cover in hours", "a time"),
        ("buffer", "Minutes of cover", "a time"),
        ("buffer", "Table (m) after", "a length"),
        ("buffer", "Floor (m2)", "an area"),
        ("buffer", "Fill %", "a percentage"),
        ("batch", "Dwell [s]", "a time"),
        ("mttr", "Repairs (1/h)", "a rate"),
    ],
)
def test_a_chosen_column_in_another_unit_is_refused(tmp_path, key, header, holds):
    path = saved(tmp_path, f"station,ct [s],{header}\nA,5,30\nB,6,")
    assert f"the column {header!r} holds {holds}, but {key} is" in refusal(path, columns={key: header})


@pytest.mark.parametrize(
    "header", ["Table (pcs)", "Table (trays)", "Table D", "Queue length", "Parts in the 10 minutes table"]
)
def test_a_chosen_column_that_counts_is_read(tmp_path, header):
    assert table(tmp_path, f"station,ct [s],{header}\nA,5,30\nB,6,", columns={"buffer": header}).line.capacities == (
        30,
    )


@pytest.mark.parametrize(
    ("text", "columns", "said"),
    [
        ("station,ct [s],Conveyor length\nA,5,30\nB,6,", {"buffer": "Conveyor length"}, "read as a number of pieces"),
        ("station,machine time [s],manual time [s]\nA,n/a,30", {}, "row 2 (A): it has only manual work"),
        ("station,ct [s],Stk/Tag\nA,5,900", {}, "'Stk/Tag' are not used"),
    ],
)
def test_a_reading_that_may_not_be_meant_is_stated(tmp_path, text, columns, said):
    assert said in " ".join(table(tmp_path, text, columns=columns).warnings)


@pytest.mark.parametrize(("typed", "advice"), [("50,000", "50 or 50000"), ("1.250", "1.25 or 1250"), ("1,234", "1234")])
def test_a_number_with_two_readings_gets_advice_that_can_be_followed(tmp_path, typed, advice):
    assert f"so write {advice}" in refusal(saved(tmp_path, f"station;ct [s]\nA;{typed}"))


def test_every_unread_column_of_numbers_is_named_however_many_there_are(tmp_path):
    headers = ["Overspeed %", "Waiting for maintenance (min)", "# of operators", *(f"Figure {n}x" for n in range(30))]
    text = f"station,ct [s],buffer,{','.join(headers)}\nA,5,1{',7' * len(headers)}"
    said = " ".join(table(tmp_path, text).warnings)
    assert [header for header in headers if repr(header) not in said] == []


def test_a_mark_before_a_header_has_the_column_ignored_unless_it_means_number(tmp_path):
    reading = table(tmp_path, "# station,ct [s],#cycle time [s],# machines,#Orders,buffer\nA,5,9,2,7,")
    assert (reading.line.machines[0].name, cycles(reading), reading.line.machines[0].count) == ("A", [5], 2)
    assert [warning.code for warning in reading.warnings] == ["no_failures"]


@pytest.mark.parametrize("chosen", [None, "Stations"])
def test_every_unread_sheet_with_data_is_named(tmp_path, chosen):
    sheets = {
        "Orders": [["product", "quantity"], ["Cup", 900]],
        "Who": [["station", "person"], ["Mould", "Early"]],
        "Hidden": [["demand", 800]],
        "#Draft": [["x", 1]],
        "Notes": [["Measured in May."]],
        "Empty": [],
    }
    reading = load(by_hand(tmp_path, hidden=["Hidden"], Stations=STATIONS, **sheets), sheet=chosen)
    (warning,) = [each for each in reading.warnings if each.code == "unread_sheet"]
    assert warning.value == ("Orders", "Who", "Hidden") and all(repr(name) in warning for name in warning.value)
    assert {place.sheet for place in reading.unread} == {"Orders", "Who", "Hidden", "#Draft"}


def test_a_reading_knows_the_cell_of_each_value_and_all_that_it_left(tmp_path):
    stations = [
        ["Cell 4"],
        ["Owner", "station", "CT", "mtbf", "mttr", "buffer"],
        [None, None, "s", "min", "min"],
        ["Team", "Mould", 60, 90, 5, 30],
        [None, None, None, 900, 50],
        [None, "Pack", 10],
        [None, "Total", 70],
    ]
    buffers = [["from", "to", "travel time [s]"], ["Mould", "Pack", 9]]
    reading = load(by_hand(tmp_path, Line=stations, Buffers=buffers, Settings=[["crew Fitters", 2]]))

    def cells(*name):
        return [place[1:4] for place in reading.cells_of(*name)]

    assert cells("machine", "Mould", "mttr") == [("Line", 4, 4), ("Line", 5, 4)]
    assert cells("buffer", "B1", "capacity") == [("Line", 4, 5)]
    assert cells("buffer", "B1", "travel_time") == [("Buffers", 2, 2)]
    assert reading.cells[None] == (Place(None, "Settings", 1, 1, "crews.Fitters"),)
    assert set(reading.cells) == {None, Entry("machine", "Mould"), Entry("machine", "Pack"), Entry("buffer", "B1")}
    assert reading.header_rows == {"Line": 2, "Buffers": 1}
    assert [place[1:4] for place in reading.unread] == [("Line", None, 0), ("Line", 1, None), ("Line", 7, None)]


def test_a_fault_of_the_whole_line_is_put_into_its_cell(tmp_path):
    stations = [["station", "ct [s]", "count", "buffer"], ["Mould", 60, 1, 3], ["Pack", 10, 2]]
    with pytest.raises(InputError) as caught:
        load(by_hand(tmp_path, Stations=stations, Settings=[["model", "exponential"]]))
    (fault,) = caught.value.faults
    assert (fault.code, fault.value, fault.place[1:5]) == ("unsupported", 2, ("Stations", 3, 2, "count"))


MOULD = {"Cup": {"Lid": 720, "Tub": 60}, "Lid": {"Cup": 480, "Tub": 120}, "Tub": {"Cup": 180, "Lid": 240}}
PAIRS = [(old, new, time / 60) for old, row in MOULD.items() for new, time in row.items()]
GRID = [["Cup", "-", 12, 1], ["Lid", 8, 0, 2], ["Tub", 3, 4]]
CHANGEOVERS = {
    "list": [["station", "from product", "to product", "setup time [min]"], *(("Mould", *pair) for pair in PAIRS)],
    "list with the station once": [
        ["Machine", "From", "To", "Minutes"],
        *((None if n else "mould", *pair) for n, pair in enumerate(PAIRS)),
    ],
    "grid under a title": [["Changeovers of Mould, in minutes"], [], ["from \\ to", "Cup", "Lid", "Tub"], *GRID],
    "grid with stations at its side": [
        ["station", "from / to [min]", "to Cup", "to Lid", "to Tub"],
        *([None if n else "Mould", *row] for n, row in enumerate(GRID)),
    ],
    "turned grid": [["Mould [s]"], ["to \\ from", "Cup", "Lid", "Tub"]]
    + [[new, *(MOULD[old].get(new) for old in MOULD)] for new in MOULD],
}


@pytest.mark.parametrize("name", CHANGEOVERS)
def test_changeovers_are_read_from_a_list_or_a_grid(tmp_path, name):
    reading = load(by_hand(tmp_path, Stations=STATIONS, Settings=LOTS, **{"Setup times": CHANGEOVERS[name]}))
    assert [machine.changeover for machine in reading.line.machines] == [MOULD, 0]
    assert [warning.code for warning in reading.warnings] == ["no_failures"]


def test_each_station_may_have_a_grid_and_what_is_assumed_is_said(tmp_path):
    rows = [["Mould [min]", "Cup", "Lid", "Tub"], *GRID, [], ["Pack [s]", "Cup", "Lid", "Jar"], ["Cup", None, 30, 9]]
    reading = load(by_hand(tmp_path, Stations=STATIONS, Settings=LOTS, Changeovers=rows))
    assert [machine.changeover for machine in reading.line.machines] == [MOULD, {"Cup": {"Lid": 30}}]
    said = " ".join(reading.warnings)
    assert "from the product of each row" in said and "Pack has no changeover time from Lid to Tub" in said
    assert "'Jar' is none of the line's products" in said


def test_a_particular_changeover_goes_before_a_general_one(tmp_path):
    rows = [["station", "from", "to", "time [s]"], ["Pack", "Cup", "Lid", 5], ["all", None, "Lid", 9]]
    mould, pack = load(by_hand(tmp_path, Stations=STATIONS, Settings=LOTS, Changeovers=rows)).line.machines
    assert mould.changeover == {"Cup": {"Lid": 9}, "Tub": {"Lid": 9}}
    assert pack.changeover == {"Cup": {"Lid": 5}, "Tub": {"Lid": 9}}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([["from", "to", "time"], ["Cup", "Lid", 5]], "row 2: changeover ('time') is 5; its unit is not clear"),
        ([["station", "from", "to", "min"], ["Mold", "Cup", "Lid", 5]], "no station has that name, so write 'Mould'"),
        ([["from", "to", "min"], ["Cup", "Lid", 5], ["Cup", "Lid", 6]], "row 3: row 2 gives another time"),
        ([["min", "Cup", "Lid"], ["Cup", None, -1]], "row 2: the changeover from Cup to Lid is -1; it must be"),
    ],
)
def test_a_bad_changeover_is_refused_in_its_row(tmp_path, rows, expected):
    assert expected in refusal(by_hand(tmp_path, Stations=STATIONS, Settings=LOTS, Changeovers=rows))
