"""Speeds, stops per hour, packs, metres and minutes of cover: read, shown and saved."""

import random
import tomllib
from dataclasses import replace

import openpyxl
import pytest

from evaluator import InputError, Line, evaluate
from evaluator.line import read_targets
from studies import files
from studies.report import speeds
from studies.report.performance import describe
from studies.serve.tables.draft import Options, draft_of_file, draft_of_line
from studies.serve.tables.rewriting import with_capacity
from studies.sweeps.caveats import pack_warnings
from tests.support.sketches import random_plant
from tests.support.station_tables import by_hand, refusal, saved

HALL = (
    "station,speed [1/h],pack size,stops per hour,mean stop length [s],conveyor length [m],pitch [mm]\n"
    "Rinser,39000,,2,40,12,20\nFiller,36000,,4,50,30.01,20\nPacker,1850,24,5,80,20,400\nPalletiser,40,1200,2,120,,\n"
)
COVERED = (
    "station,rate [parts/min],mtbf [min],mttr [s],cover [min]\n"
    "Rinser,660,600,40,2\nFiller,600,15,50,1.5\nCapper,720,9,30,\n"
)


def table(folder, text, **options):
    return files.load(saved(folder, text), **options)


def written(line, suffix):
    data = files.line_bytes(line, suffix)
    again = files.load_bytes(data, f"line{suffix}").line
    assert again == line
    return data, again


def test_packs_metres_and_stops_become_single_parts(tmp_path):
    line = table(tmp_path, HALL).line
    assert [1 / machine.cycle_time for machine in line.machines] == pytest.approx([39000, 36000, 44400, 48000])
    assert [(machine.mtbf * 60, machine.mttr * 3600) for machine in line.machines][1] == pytest.approx((15, 50))
    assert [(buffer.capacity, buffer.step) for buffer in line.buffers] == [(600, None), (1500, None), (50 * 24, 24)]
    assert [buffer.capacity * buffer.footprint for buffer in line.buffers] == pytest.approx([12, 30, 20])


def test_cover_is_counted_at_the_speed_of_the_slowest_station(tmp_path):
    reading = table(tmp_path, COVERED)
    assert reading.line.capacities == (1200, 900)
    assert "at 36,000 parts/h, as these places: B1 1,200, B2 900" in reading.warnings[0]


def test_a_line_file_says_the_same_as_the_table(tmp_path):
    machines = [
        {"name": "Rinser", "rate": "39000/h", "stops": "2/h", "mttr": "40 s"},
        {"name": "Filler", "rate": 36000, "stops": 4, "mttr": "50 s"},
        {"name": "Packer", "rate": 1850, "pack_size": 24, "failures": [{"stops": 5, "mttr": "80 s"}]},
        {"name": "Palletiser", "rate": 40, "pack_size": 1200, "mtbf": "30 min", "mttr": "120 s"},
    ]
    buffers = [{"length": 12, "pitch": 0.02}, {"capacity": 1500, "pitch": 0.02}, {"length": 20, "pitch": 0.4}]
    assert Line.from_dict({"time_unit": "h", "machines": machines, "buffers": buffers}) == table(tmp_path, HALL).line


def test_saved_files_keep_the_units(tmp_path):
    line = table(tmp_path, HALL).line.with_capacities([500, 1700, 24 * 40])
    document = tomllib.loads(written(line, ".toml")[0].decode())
    assert document["format"] == 3
    assert document["machines"][2] == {"name": "Packer", "rate": 1850, "stops": 5, "mttr": "80 s", "pack_size": 24}
    assert document["buffers"][2] == {"name": "B3", "length": 16, "pitch": 0.4}
    assert written(line, ".csv")[0].decode().splitlines()[::3] == [
        "station,rate [1/h],pack_size,stops [1/h],mttr [s],buffer_length [m],pitch [m]",
        "Packer,1850,24,5,80,16,0.4",
    ]
    assert written(line, ".xlsx")[1].units == line.units == written(line, ".json")[1].units


def test_an_mtbf_in_minutes_and_a_cover_are_saved_as_such(tmp_path):
    line = table(tmp_path, COVERED).line.with_capacities([1500, 901])
    document = tomllib.loads(written(line, ".toml")[0].decode())
    assert document["machines"][0] == {"name": "Rinser", "rate": 660, "mtbf": 600, "mttr": "40 s"}
    assert [buffer["cover"] for buffer in document["buffers"]] == [2.5, 1.502]
    seconds = table(tmp_path, "station,ct [s],mtbf [min],mttr [min]\nSaw,40,600,5").line
    files.write_line(seconds, path := tmp_path / "saved.xlsx")
    assert [row[:4] for row in openpyxl.load_workbook(path).active.values] == [
        ("station", "cycle_time [s]", "mtbf [min]", "mttr [min]"), ("Saw", 40, 600, 5)
    ]  # fmt: skip


def test_a_line_in_one_unit_is_saved_in_the_oldest_format(tmp_path):
    line = table(tmp_path, "station,ct [s],mtbf [s],mttr [s]\nSaw,40,600,5").line
    assert tomllib.loads(written(line, ".toml")[0].decode())["format"] == 1


def test_a_line_that_no_longer_fits_its_packs_is_saved_in_single_parts(tmp_path):
    line = table(tmp_path, HALL).line
    odd = replace(line, buffers=(*line.buffers[:2], replace(line.buffers[2], capacity=1001, step=None)))
    odd = replace(odd, measured_throughput=30_000)
    for suffix in (".toml", ".csv", ".xlsx"):
        assert written(odd, suffix)[1].units.packs == {}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_any_plant_comes_back_whatever_its_units(seed):
    rng = random.Random(seed)
    line = random_plant(rng)
    keys = rng.sample(["rate", "stops", "mtbf", "mttr", "cover", "changeover", "duration", "travel_time"], 5)
    machines = [replace(machine, cycle_time=machine.cycle_time * rng.uniform(1, 2)) for machine in line.machines]
    units = type(line.units)({key: rng.choice(["s", "min", "h"]) for key in keys})
    for suffix in (".toml", ".xlsx"):
        assert written(replace(line, machines=machines, units=units), suffix)[1].units.of_keys


def test_offers_and_decisions_count_packs_as_their_station_does(tmp_path):
    stations = [
        ["station", "speed", "pack size", "buffer"],
        ["Filler", "36000 bph", None, 900],
        ["Packer", "1850 cases/h", 24, 50],
        ["Palletiser", "48000 bottles/h", 1200],
    ]
    upgrades = [["upgrade", "cost", "station", "what", "value"], ["Faster", 9, "Packer", "rate", "2000/h"]]
    decisions = [["what", "value"], ["B2.capacity", "50; 60"]]
    line = files.load(by_hand(tmp_path, Stations=stations, Upgrades=upgrades, Decisions=decisions)).line
    assert [1 / machine.cycle_time for machine in line.machines] == pytest.approx([36000, 44400, 48000])
    assert line.upgrades[0].set == {"Packer.rate": 48000} and line.decisions[0].values == (1200, 1440)
    assert written(line, ".xlsx")[1].units.packs == {"Packer": 24, "Palletiser": 1200}


def test_a_speed_that_was_probably_not_in_packs_is_doubted(tmp_path):
    reading = table(tmp_path, "station,speed [1/h],pack size\nA,36000,\nB,38000,\nC,44000,24")
    assert any(each.code == "unlikely" and "C was read as packs of 24" in each for each in reading.warnings)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("station,speed\nA,36000 bph\nB,1500 cases/h", "row 3 (B): rate ('speed') is '1500 cases/h'; other stations"),
        ("station,ct [s],pack size\nA,1,2.5", "row 2 (A): pack_size is 2.5; it must be a whole number"),
        ("station,ct [s],pack size,batch\nA,1,6,2", "row 2 (A): it has both a pack_size and a batch; remove"),
        (
            "station,ct [s],conveyor length [m],pitch [mm]\nA,1,9,\nB,1,9,80\nC,1",
            "row 2 (A): its buffer: length is 9; give the pitch",
        ),
        ("station,ct [s],conveyor length [m],pitch\nA,1,9,80\nB,1", "row 2 (A): pitch is 80; add its unit"),
        ("station,ct [s],conveyor length [m],pitch [mm]\nA,1,9,0\nB,1", "row 2 (A): pitch is 0; it must be above 0"),
        (
            "station,ct [s],buffer,conveyor length [m],pitch [mm]\nA,1,4\nB,1,,9,80\nC,1",
            "row 2 (A): buffer B1: pitch is missing",
        ),
        (
            "station,ct [s],cover [min]\nA,1,-2\nB,1",
            "row 2 (A): buffer_cover ('cover [min]') is -2; it must be at least 0",
        ),
    ],
)
def test_bad_units_get_place_value_and_remedy(tmp_path, text, expected):
    assert expected in refusal(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("top", "machine", "buffer", "expected"),
    [
        ({}, {"mtbf": "5 min", "mttr": 1}, {}, "machine 1: mtbf is '5 min', but the line has no time unit; give"),
        ({"time_unit": "s"}, {"mtbf": "5 kg", "mttr": 1}, {}, "mtbf is '5 kg'; it must be a number"),
        ({"time_unit": "s"}, {"stops": "5/h", "mtbf": 9, "mttr": 1}, {}, "both stops and mtbf; give only one"),
        ({"time_unit": "s"}, {"stops": "5/shift", "mttr": 1}, {}, "how many working hours has a shift"),
        ({"time_unit": "s"}, {}, {"cover": "1 min", "capacity": 4}, "buffer 1: it has both capacity and cover"),
        ({}, {}, {"length": "far", "pitch": 1}, "buffer 1: length is 'far'; it must be a number"),
    ],
)
def test_bad_units_in_a_line_file(top, machine, buffer, expected):
    with pytest.raises(InputError) as caught:
        Line.from_dict({**top, "machines": [{"cycle_time": 1, **machine}, {"cycle_time": 1}], "buffers": [buffer]})
    assert expected in str(caught.value)


def test_a_length_without_a_pitch_or_beside_places_is_named_and_not_used(tmp_path):
    for text in (
        "station,ct [s],Conveyor length (m)\nA,1,9\nB,1",
        "station,ct [s],buffer,Conveyor length (m)\nA,1,4,9\nB,1",
    ):
        reading = table(tmp_path, text)
        assert reading.line.buffers[0].capacity in (None, 4) and reading.line.buffers[0].footprint == 1
        assert any(each.code == "unread" and "'Conveyor length (m)'" in each for each in reading.warnings)


def test_cover_and_recovery_are_those_of_the_v_graph(tmp_path):
    """A stop of the rinser takes 1,200 bottles from B1 in 2 min; at 60 a minute more, it needs 20 min to refill it."""
    line = table(tmp_path, COVERED).line
    assert speeds.covers(line, line.capacities) == [pytest.approx((2, 0, 20)), pytest.approx((1.5, 2, 7.5))]


def test_the_result_is_shown_in_the_users_units(tmp_path):
    summary = describe(evaluate(table(tmp_path, HALL).line, check=False), None)
    stations, cover = (
        next(each for each in summary.tables if each.title.startswith(word)) for word in ("Stations", "Cover")
    )
    assert stations.columns[1:5] == ["speed [1/h]", "pack", "stops/h", "MTTR [s]"]
    assert stations.rows[2][1:5] == ("1850", "24", "5", "80")
    assert (
        dict(zip(cover.columns, cover.rows[2])).items()
        >= {"length [m]": "20", "packs": "50", "stops of": "Palletiser"}.items()
    )
    (chart,) = [each for each in summary.charts if each.name == "speeds"]
    assert chart.draw().data[0].y == pytest.approx((39000, 36000, 44400, 48000))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "buffer", "size", "cell"),
    [
        (HALL, 0, 1000, 20),
        (HALL, 2, 960, 16),
        (COVERED, 0, 1500, 2.5),
        ("station,speed [1/h],pack size,buffer\nPacker,1850,24,50\nWrap,40,1200,", 0, 960, 40),
        ("station,speed [1/h],pack size,buffer [parts]\nPacker,1850,24,50\nWrap,40,1200,", 0, 961, 961),
    ],
)
def test_a_drag_on_the_page_changes_the_cell_in_its_own_unit(text, buffer, size, cell):
    before = draft_of_file("line.csv", text.encode(), Options())
    after = with_capacity(before, buffer, size)
    assert after.line.capacities[buffer] == size
    old, new = (draft.grids[0].sheet.rows for draft in (before, after))
    assert new[0] == old[0] and [now for was, now in zip(old[buffer + 1], new[buffer + 1]) if now != was] == [cell]


def test_the_page_shows_a_line_file_in_its_own_units(tmp_path):
    line = written(table(tmp_path, HALL).line, ".toml")[1]
    draft = draft_of_line(line)
    assert draft.line == line and draft.line.units == line.units and "pack_size" in draft.grids[0].rows[0]


def test_a_sweep_says_that_its_values_are_not_packs(tmp_path):
    line = table(tmp_path, HALL).line
    names = ["Packer.rate", "B3.capacity", "Filler.rate", "Packer.mttr"]
    said = list(pack_warnings(line, read_targets(line, names)))
    assert len(said) == 2 and all(name in text and "packs of 24" in text for name, text in zip(names, said))
