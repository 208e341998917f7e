"""Logs of the product's own simulator, and the way back from them."""

import csv

import pytest

from evaluator import Line
from studies import discover, example, write_log
from tests.support.command import bufopt

pytestmark = pytest.mark.slow


def round_trip(folder, line, parts):
    write_log(line, folder / "log.csv", parts=parts)
    return discover(folder / "log.csv", n_jobs=1)


def test_simulate_writes_a_row_for_each_cycle(tmp_path):
    assert bufopt("simulate", "gearbox", "--parts", 200, "--log", tmp_path / "log.csv", "--jobs", 1).status == 0
    with (tmp_path / "log.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert sum(row["station"] == "Gauge" for row in rows) == 200
    assert [row["station"] for row in rows if row["part"] == "7"] == [m.name for m in example("gearbox").machines]


def test_a_fluid_has_no_parts_to_log(tmp_path):
    outcome = bufopt("simulate", "paper-finishing", "--log", tmp_path / "log.csv", "--precision", 0.05, "--jobs", 1)
    assert outcome.status == 2 and "no single parts" in outcome.err and not (tmp_path / "log.csv").exists()


def test_assembly_pallets_rework_and_scrap_together(tmp_path):
    line = example("pump-assembly")
    found = round_trip(tmp_path, line, 4000)
    true = {(buffer.source, buffer.target): buffer for buffer in line.buffers}
    assert {(b.source, b.target): b.pallets for b in found.line.buffers} == {k: b.pallets for k, b in true.items()}
    filled = [b for b in found.buffers if not b.at_least and b.target != "Load"]
    assert len(filled) >= 6 and all(b.capacity == true[b.source, b.target].capacity for b in filled)
    assert found.check.verdict == "matches"


def test_own_hours_and_the_tool_changes_of_parallel_machines(tmp_path):
    line = example("machining")
    found = round_trip(tmp_path, line, 6000).line
    assert (found.shifts, found.days, found.machines[-1].shifts) == ("06:00-22:00", "mon-fri", line.machines[-1].shifts)
    for machine, true in zip(found.machines, line.machines, strict=True):
        stops, expected = ([x for s in m.planned_stops for x in (s.every, s.duration)] for m in (machine, true))
        assert (machine.count, stops) == (true.count, pytest.approx(expected, rel=0.02))


def test_a_shape_is_chosen_only_where_the_times_ask_for_it(tmp_path):
    bench = {"cycle_time": 50, "cycle_cv": 0.7}
    press = {"cycle_time": 45, "mtbf": 600, "mttr": 200, "repair_cv": 0.6, "repair_distribution": "lognormal"}
    line = Line([bench | {"cycle_distribution": "lognormal"}, bench, press], [3, 3], time_unit="s")
    machines = round_trip(tmp_path, line, 20_000).line.machines
    assert [machine.cycle_distribution for machine in machines] == ["lognormal", None, None]
    assert [machine.repair_distribution for machine in machines] == [None, None, "lognormal"]
