"""The sheet Decisions."""

from dataclasses import replace

import pytest

from evaluator import InputError
from studies import files
from studies.examples import example
from studies.serve.tables.draft import Options, draft_of_file
from studies.serve.tables.rewriting import rewritten
from tests.support.station_tables import by_hand, refusal

STATIONS = [["Station", "CT [s]", "MTBF [min]", "MTTR [min]", "buffer"], ["Saw", 40, 60, 5, 3], ["Mill", 50, 60, 5]]
HEADER = ["station", "what", "value", "factor", "cost"]
DECISIONS = [
    {"vary": "crews.Fitters", "values": [1, 2, 3], "costs": [0, 50_000, 0]},
    {"vary": "all.capacity", "factors": [1, 2]},
    {"vary": "Grind.cycle_time", "values": [61.5, 70]},
    {"vary": "all.mttr", "factors": [0.8, 1], "costs": [0, 0]},
]


def read(folder, *rows):
    reading = files.load(by_hand(folder, Stations=STATIONS, Settings=[["crew Cell", 2]], Decisions=rows))
    return [decision.to_dict() for decision in reading.line.decisions]


def test_decisions_come_back_from_a_workbook_and_stay_through_an_edit_on_the_page():
    line = replace(example("machining"), decisions=DECISIONS)
    draft = draft_of_file("line.xlsx", files.line_bytes(line, ".xlsx"), Options())
    assert draft.line == line
    larger = line.with_capacities([size + 1 for size in line.capacities])
    assert rewritten(draft, larger).line.decisions == line.decisions


def test_a_single_table_refuses_decisions():
    with pytest.raises(InputError, match="cannot hold this line's decisions"):
        files.line_bytes(replace(example("gearbox"), decisions=DECISIONS[3:]), ".csv")


def test_a_blank_continues_the_row_above(tmp_path):
    rows = [
        ["Mill", "Cycle time [s]", 50],
        [None, None, "0.75 min", None, 900],
        [None, "mttr", None, 0.5],
        [None, None, None, "100%"],
        ["Saw", None, "2 min"],
        [None, None, "5 min"],
        [None, "crews.Cell", 2],
        [None, None, 3],
    ]
    assert read(tmp_path, HEADER, *rows) == [
        {"vary": "Mill.cycle_time", "values": [50, 45], "costs": [0, 900]},
        {"vary": "Mill.mttr", "factors": [0.5, 1]},
        {"vary": "Saw.mttr", "values": [120, 300]},
        {"vary": "crews.Cell", "values": [2, 3]},
    ]


@pytest.mark.parametrize(
    ("values", "costs", "expected"),
    [
        ("45, 50, 55 s", None, {"values": [45, 50, 55]}),
        ("45,5 s; 1 min", "50 000; 0", {"values": [45.5, 60], "costs": [50_000, 0]}),
        ("0.9x 1x", "900 0", {"factors": [0.9, 1], "costs": [900, 0]}),
        ("[45s,50s]", None, {"values": [45, 50]}),
    ],
)
def test_one_row_may_list_all_entries(tmp_path, values, costs, expected):
    rows = ["vary", "values", "costs"], ["Mill.cycle_time", values, costs]
    assert read(tmp_path, *rows) == [{"vary": "Mill.cycle_time", **expected}]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([["Mil", "count", "1; 2"]], "did you mean 'Mill'?"),
        ([["Mill", "count", "0; 2"]], "count is 0; it must be at least 1"),
        ([["Mill", "count", "1; 2", None, 5]], "cost is 5; give one cost for each of the 2 entries"),
        ([["Mill", "count", 1, 2]], "both a value and a factor; give either"),
        ([["Mill", "count", 1], [None, None, None, 2]], "both values and factors; keep one"),
        ([["Mill", "mttr", "4; 5"]], "Mill.mttr is 4; its unit is not clear"),
        ([["Mill", None, 4]], "does not say what is decided"),
    ],
)
def test_a_bad_decision_is_refused_in_its_row(tmp_path, rows, expected):
    message = refusal(by_hand(tmp_path, Stations=STATIONS, Decisions=[HEADER, *rows]))
    assert message.startswith(", sheet 'Decisions', row 2") and expected in message


def test_a_machine_time_is_taken_for_the_cycle_with_a_warning(tmp_path):
    upgrades = [["upgrade", "cost", "station", "what", "value"], ["Faster", 9, "Mill", "machine time", "45 s"]]
    reading = files.load(by_hand(tmp_path, Stations=STATIONS, Upgrades=upgrades))
    assert reading.line.upgrades[0].set == {"Mill.cycle_time": 45}
    assert any("'machine time' was read as the station's whole cycle time" in each for each in reading.warnings)
