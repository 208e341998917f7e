"""What each command prints and writes, and its exit status."""

from dataclasses import replace

import pytest

import evaluator
import studies
from evaluator import Line
from evaluator.analysis import paired
from evaluator.simulation import threads
from studies.report.ranking import quick_to_rank
from tests.support.command import TABLE, bufopt, row, saved
from tests.support.sketches import sketched

GEARBOX = studies.example("gearbox")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_evaluate_leads_with_the_answer_and_marks_the_bottleneck():
    done, expected = bufopt("evaluate", "gearbox"), evaluator.evaluate(GEARBOX)
    assert done.out.startswith(
        f"Throughput  {expected.throughput * 3600:.2f} parts/h (approximate, checked) with 40 places\n"
    )
    assert row(done.out, "Mill")[:6] == ["Mill", "*", "56", "60", "9", f"{expected.working[2]:.1%}"]
    assert row(done.out, "B3") == ["B3", "Mill", "Drill", "4", f"{expected.levels[2]:.2f}"]
    assert "deterministic" in done.out and GEARBOX.capacity_counts in done.out and "an approximation" in done.out


@pytest.mark.slow
def test_evaluate_prints_the_top_improvements_and_gives_all_as_json():
    ranked = evaluator.improvements(GEARBOX)
    data = bufopt("evaluate", "gearbox", "--json").json
    assert data.items() >= evaluator.evaluate(GEARBOX).to_dict().items()
    assert data["improvements"] == [step._asdict() for step in ranked]
    printed = bufopt("evaluate", "gearbox").out.partition("Improvements")[2].partition("\n\n")[0].splitlines()[2:]
    assert [line.split()[0] for line in printed] == [step.place for step in ranked[:5]]


@pytest.mark.slow
def test_a_simulated_line_is_ranked_unasked_on_the_cores_allowed(monkeypatch):
    pools, real = [], threads.ThreadPoolExecutor
    monkeypatch.setattr(threads, "ThreadPoolExecutor", lambda workers: pools.append(workers) or real(workers))
    monkeypatch.setattr(paired, "PARAMS", replace(paired.PARAMS, round_seconds=0.1))
    command = ("evaluate", "gearbox", "--method", "simulation", "--json", "--jobs")
    alone = bufopt(*command, 1).json
    assert not pools and alone["improvements"][0]["significant"] and alone["improvements"][0]["half_width"] > 0
    assert bufopt(*command, 3).json == alone and set(pools) == {3}


@pytest.mark.slow
def test_a_long_line_is_ranked_only_on_request(tmp_path):
    file = saved(tmp_path, Line([{"cycle_time": 1, "mtbf": 100, "mttr": 5}] * 31, [5] * 30))
    assert "--improvements" in bufopt("evaluate", file, "--method", "ddx").out
    assert bufopt("evaluate", file, "--method", "ddx", "--json").json["improvements"] is None
    assert bufopt("evaluate", file, "--method", "ddx", "--json", "--improvements").json["improvements"]


@pytest.mark.parametrize(("method", "small", "large"), [("exact", 10, 60), ("decomposition", 100, 400)])
def test_whether_a_line_is_ranked_depends_on_its_size_alone(method, small, large):
    line = Line([{"cycle_time": 1}] * 3, [1, 1], model="exponential")
    result = replace(evaluator.evaluate(GEARBOX), line=line, method=method)
    assert quick_to_rank(replace(result, capacities=(small, small)))
    assert not quick_to_rank(replace(result, capacities=(large, large)))


@pytest.mark.slow
def test_a_table_is_shown_in_its_own_units_with_what_was_ignored(tmp_path):
    (tmp_path / "line.csv").write_text(TABLE)
    out = bufopt("evaluate", "line.csv").out
    assert "cycle [min]  MTBF [h]  MTTR [s]" in out
    assert row(out, "Saw")[:4] == ["Saw", "0.9", "1.5", "240"]
    assert 'Ignored columns: "Owner"' in out
    assert bufopt("evaluate", "line.csv", "--json").json["input"]["ignored"] == ["Owner"]


def test_a_readers_warning_goes_to_standard_error_and_into_the_report(tmp_path):
    (tmp_path / "line.csv").write_text(TABLE.replace("450", "45000"))
    done = bufopt("evaluate", "line.csv", "--json", "--report", "page.html")
    warning = done.json["input"]["warnings"][0]
    assert "Mill" in warning and done.err.count(warning) == 1
    assert '<p class="warning">' in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_real_stations_show_their_features(tmp_path):
    machines = [
        {"name": "Press", "cycle_time": 2, "count": 2, "mtbf": 90, "mttr": 6, "repair_cv": 2.5},
        {"name": "Oven", "cycle_time": 3, "batch": 4},
        {"name": "Hand", "cycle_time": 1, "cycle_cv": 0.3},
    ]
    file = saved(tmp_path, Line(machines, [8, 8], failure_clock="calendar"))
    out = bufopt("simulate", file, "--precision", 0.02).out
    assert "machines  batch  cycle CV  repair CV" in out and "failures also strike idle machines" in out
    assert row(out, "Oven")[:8] == ["Oven", "3", "-", "-", "1", "4", "0", "1"]


def test_a_network_shows_flows_and_yield():
    expected = evaluator.simulate(studies.example("rework"), precision=0.02, seed=3)
    out = bufopt("simulate", "rework", "--precision", 0.02, "--seed", 3).out
    assert "(simulated, ±" in out and "Yield       100.0%" in out
    assert float(row(out, "B4")[-1]) == pytest.approx(expected.flows[3], rel=1e-3)


@pytest.mark.slow
def test_non_convergence_is_said_in_text_and_beside_json(monkeypatch):
    unsettled = replace(evaluator.evaluate(GEARBOX), converged=False, lead_time=float("nan"))
    monkeypatch.setattr(evaluator, "evaluate", lambda *_: unsettled)
    assert "not converged" in bufopt("evaluate", "gearbox").out.splitlines()[0]
    done = bufopt("evaluate", "gearbox", "--json")
    assert done.json["lead_time"] is None and "did not converge" in done.err


def test_pallets_that_jam_a_plant_exit_with_2_and_a_remedy(tmp_path):
    links = {"A B": {}, "B C": {"capacity": 30}, "C A": {"pallets": 12}, "C B": {"pallets": 2}}
    done = bufopt("evaluate", saved(tmp_path, sketched(links)))
    assert (done.status, done.out) == (2, "") and "CA has 12" in done.err and "take out at least 3" in done.err


@pytest.mark.slow
def test_example_lists_writes_and_never_overwrites(tmp_path):
    assert {"gearbox", "template"} <= bufopt("example", "--json").json["examples"].keys()
    for name, file in (("gearbox", "gearbox.toml"), ("template", "template.xlsx")):
        assert bufopt("example", name).status == 0 and bufopt("evaluate", file).status == 0
        (tmp_path / file).write_text("mine")
        assert bufopt("example", name).status == 2 and (tmp_path / file).read_text() == "mine"


def test_a_file_comes_before_an_example_of_its_name(tmp_path):
    (tmp_path / "gearbox").write_text(TABLE)
    assert bufopt("evaluate", "gearbox", "--json").json["machines"] == ["Saw", "Mill", "Pack"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("evaluate missing.csv", "missing.csv"),
        ("evaluate gearbx", "'gearbox'"),
        ("example gearbx", "'gearbox'"),
        ("evaluate gearbox --method exakt", "'exact'"),
        ("evaluate gearbox --nonsense", "--nonsense"),
        ("simulate gearbox --precision nan", "precision"),
        ("simulate gearbox --jobs 0", "jobs is 0"),
    ],
)
def test_bad_input_exits_with_2_and_is_named(command, words):
    done = bufopt(*command.split(), "--json")
    assert (done.status, done.out) == (2, "") and words in done.err
