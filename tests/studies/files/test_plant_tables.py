"""Station tables with a row for each parallel machine, with only uptime or OEE, and with columns that are not used."""

import pytest

from studies.files import load, read_line
from tests.support.command import bufopt
from tests.support.station_tables import assert_is_the_line, refusal, saved, with_columns


def table(folder, header, *rows):
    return saved(folder, "\n".join([header, *rows]))


def shape(line):
    return [(machine.count, machine.cycle_time) for machine in line.machines], line.capacities


@pytest.mark.parametrize(
    ("header", "steps"),
    [
        ("machine_id,process_step", "10_Saw,20_Hob,20_Hob,30_Wash"),
        ("Machine,Operation", "Saw,Hob,hob,Wash"),
        ("Machine,Operation", "Saw,Hob,,Wash"),
        ("Equipment,Op No", "10,20,20,30"),
        ("Asset,Station", "Saw,Hob,Hob,Wash"),
        ("Asset,Station", "Saw,Hob,,Wash"),
        ("Station,Operation", "OP10,OP20,OP20,OP30"),
        ("Machine,Seq", "1,2,2,3"),
        ("Machine,Process", "Saw,Hob,Hob,Wash"),
        ("Maschine,Arbeitsgang", "Sägen,Fräsen,Fräsen,Waschen"),
    ],
)
def test_machines_under_one_step_are_one_station(tmp_path, header, steps):
    rows = ("S,{},20,90,5,4", "H-A,{},50,60,6,5", "H-B,{},50,60,6,5", "W,{},18,90,5,")
    rows = (row.format(step) for row, step in zip(rows, steps.split(",")))
    reading = load(table(tmp_path, f"{header},cycle [s],mtbf [min],mttr [min],buffer", *rows))
    assert shape(reading.line) == ([(1, 20), (2, 50), (1, 18)], (4, 5))
    assert (reading.line.machines[1].mtbf, reading.line.machines[1].mttr) == (3600, 360)
    assert "H-A, H-B were read as one station" in reading.warnings[0]


def test_the_rows_of_a_numbered_step_need_not_stand_together(tmp_path):
    path = table(tmp_path, "machine,op,cycle [s],buffer", "A,10,50,3", "B,20,20,", "C,10,50,3")
    assert shape(load(path).line) == ([(2, 50), (1, 20)], (3,))


def test_a_step_is_found_beside_other_names_and_row_numbers(tmp_path):
    rows = ("1,Saw,17,10,20", "2,Hob A,18,20,50", "3,Hob B,19,20,50")
    assert shape(load(table(tmp_path, "seq,machine name,machine id,op,cycle", *rows)).line)[0] == [(1, 20), (2, 50)]
    rows = ("A,Drill,10,50", "B,Drill,20,50")
    assert shape(load(table(tmp_path, "machine,operation,op no,cycle", *rows)).line)[0] == [(1, 50), (1, 50)]


@pytest.mark.parametrize("figures", [("0.8,5", "0.8,5"), ("0.7,5", "0.9,5")])
def test_rows_that_repeat_an_operation_need_no_names(tmp_path, figures):
    path = table(tmp_path, "operation,cycle,uptime,mttr", *(f"Hob,50,{each}" for each in figures), "Wash,9,1,")
    assert load(path).line.machines[0].isolated_rate == pytest.approx(2 * 0.8 / 50)
    modes = table(tmp_path, "operation,cycle,mtbf,mttr", "Hob,50,900,60", "Hob,50,9000,600")
    assert [(machine.count, len(machine.failures)) for machine in load(modes).line.machines] == [(1, 2)]


def test_unequal_parallel_machines_keep_their_joint_output(tmp_path):
    rows = ("A,Hob,40,90,10,2", ",,,900,50,", "B,Hob,60,40,10,3", "C,Wash,9,90,1,")
    reading = load(table(tmp_path, "machine,step,cycle [s],mtbf [min],mttr [min],buffer", *rows))
    assert reading.line.machines[0].isolated_rate == pytest.approx(1 / 40 / (1 + 10 / 90 + 50 / 900) + 0.8 / 60)
    assert reading.line.capacities == (5,)
    assert "No branches were built" in reading.warnings[0]
    assert "differ in batch" in refusal(table(tmp_path, "machine,step,cycle,batch", "A,Dry,40,2", "B,Dry,40,3"))


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("machine,process", ("Lathe,Machining,50", "Mill,Machining,30", "Wash,Cleaning,20")),
        ("machine,operation", ("W1,Wash,50", "Mill,Mill,30", "W2,Wash,50")),
        ("station,operation", ("ST1,Weld,50", "ST2,Weld,50", "ST3,Glue,48")),
        ("machine,notes", ("Hob A,,50", "Hob B,,50", "Wash,,20")),
    ],
)
def test_machines_that_may_be_parallel_stay_in_series_with_a_warning(tmp_path, header, rows):
    reading = load(table(tmp_path, f"{header},cycle [s]", *rows))
    assert [machine.count for machine in reading.line.machines] == [1, 1, 1]
    assert any("in series" in warning for warning in reading.warnings)


@pytest.mark.parametrize("header", ["uptime", "Availability [%]", "OEE", "OEE (%)", "Efficiency", "TRS"])
def test_a_repair_time_may_be_assumed(tmp_path, header):
    path = table(tmp_path, f"station,cycle [s],{header}", "Saw,40,80%", "Belt,4,100%")
    with pytest.warns(UserWarning, match="assumed for Saw;|taken as the availability"):
        saw, belt = read_line(path, mttr="5 min").machines
    assert (saw.mtbf, saw.mttr, belt.failures) == (pytest.approx(1200), 300, ())
    assert "--mttr" in bufopt("evaluate", path, "--no-improvements").err


def test_an_assumed_repair_time_only_fills_gaps_and_needs_its_unit(tmp_path):
    path = table(tmp_path, "station,cycle [s],mtbf [h],mttr [min]", "Saw,40,1,2", "Mill,40,2,")
    assert [machine.mttr for machine in load(path, mttr="0.1h").line.machines] == [120, 360]
    for mttr, expected in (("5", "add its unit"), ("soon", "write a number"), ("-5min", "above 0")):
        assert expected in refusal(path, mttr=mttr)
    assert "for station tables" in bufopt("evaluate", "gearbox", "--mttr", "5min").err


@pytest.mark.slow
def test_columns_can_be_chosen(tmp_path):
    path = saved(tmp_path, with_columns("Kone,Tahti (s),Lauf,Halt [min],Varasto"))
    columns = {
        "station": "kone",
        "cycle_time": "Tahti",
        "mtbf": "Lauf [min]",
        "mttr": "Halt [min]",
        "buffer": "Varasto",
    }
    assert_is_the_line(read_line(path, columns=columns))
    flags = [f"--column={key}={header}" for key, header in columns.items()]
    assert bufopt("evaluate", path, *flags, "--no-improvements", "--json").json["capacities"] == [8, 12]
    assert "'Kone'" in refusal(path)


@pytest.mark.parametrize(
    "header", ["OEE", "Scrap rate", "scrap", "quality", "Changeover time [min]", "setup_min", "Rüstzeit", "Performance"]
)
@pytest.mark.parametrize("failures", [("", ""), (",mtbf [h],mttr [h]", ",9,1")])
def test_a_column_that_would_change_the_answer_gets_a_warning(tmp_path, header, failures):
    reading = load(table(tmp_path, f"station,cycle [s],{header}{failures[0]}", f"Saw,40,12{failures[1]}"))
    assert any(f"{header!r} is not used" in warning for warning in reading.warnings)


def test_other_times_do_not_block_a_table_without_failures(tmp_path):
    path = table(tmp_path, "station,cycle_s,queue_time_min,lead_time_h,cure_min,dry_s", "Saw,40,12,1,3,2")
    assert shape(load(path).line) == ([(1, 40)], ())
    assert "no column gives mtbf" in refusal(table(tmp_path, "station,cycle_s,downtime_h", "Saw,40,12"))


def test_a_warning_for_many_stations_stands_once(tmp_path):
    (warning,) = load(table(tmp_path, "station,cycle [s],mtbf [h],mttr [h]", "A,4,9,1", "B,4,,", "C,4,,")).warnings
    assert "row 3 (B): it has no failure data" in warning
    assert "row 4 (C)" in warning
