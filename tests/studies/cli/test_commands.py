"""What each command prints and writes, and its exit status."""

import csv
from dataclasses import replace

import pytest

import evaluator
import optimizer
import studies
from evaluator import Line
from studies.report.performance import quick_to_rank
from tests.support.command import bufopt, saved

GEARBOX = studies.example("gearbox")
TABLE = """station,cycle_time [min],mtbf [h],mttr [s],buffer,Owner
Saw,0.9,1.5,240,6,days
Mill,1,1,450,2,nights
Pack,0.8,3.5,360,,days
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def row(text, name):
    return next(line.split() for line in text.splitlines() if line.startswith(f"  {name} "))


def test_evaluate_leads_with_the_answer_and_marks_the_bottleneck():
    done, expected = bufopt("evaluate", "gearbox"), evaluator.evaluate(GEARBOX)
    assert done.out.startswith(f"Throughput  {expected.throughput * 3600:.2f} parts/h (approximate) with 40 places\n")
    assert row(done.out, "Mill")[:6] == ["Mill", "*", "56", "60", "9", f"{expected.working[2]:.1%}"]
    assert row(done.out, "B3") == ["B3", "Mill", "Drill", "4", f"{expected.levels[2]:.2f}"]
    assert "deterministic" in done.out and GEARBOX.capacity_counts in done.out and "an approximation" in done.out


def test_evaluate_prints_the_top_improvements_and_gives_all_as_json():
    ranked = evaluator.improvements(GEARBOX)
    data = bufopt("evaluate", "gearbox", "--json").json
    assert data.items() >= evaluator.evaluate(GEARBOX).to_dict().items()
    assert data["improvements"] == [step._asdict() for step in ranked]
    printed = bufopt("evaluate", "gearbox").out.partition("Improvements")[2].partition("\n\n")[0].splitlines()[2:]
    assert [line.split()[0] for line in printed] == [step.place for step in ranked[:5]]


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


def test_non_convergence_is_said_in_text_and_beside_json(monkeypatch):
    unsettled = replace(evaluator.evaluate(GEARBOX), converged=False, lead_time=float("nan"))
    monkeypatch.setattr(evaluator, "evaluate", lambda *_: unsettled)
    assert "not converged" in bufopt("evaluate", "gearbox").out.splitlines()[0]
    done = bufopt("evaluate", "gearbox", "--json")
    assert done.json["lead_time"] is None and "did not converge" in done.err


def test_optimize_compares_with_today_and_saves_the_line():
    solution = optimizer.optimize(GEARBOX, optimizer.Problem(max_space=40))
    old, new = (design.verified.throughput * 3600 for design in (solution.baseline, solution))
    out = bufopt("optimize", "gearbox", "--out", "best.toml").out
    assert out.startswith(f"Throughput  {old:.2f} -> {new:.2f} parts/h ({new / old - 1:+.1%}; simulated, ±")
    assert out.splitlines()[0].endswith("with the same 40 places")
    # A limit that nobody asked for would stand in the way of a later target.
    assert studies.read_line("best.toml") == GEARBOX.with_capacities(solution.capacities)


def test_the_optimised_line_can_be_saved_as_a_station_table():
    sizes = bufopt("optimize", "gearbox", "--no-verify", "--out", "best.xlsx", "--json").json["capacities"]
    assert bufopt("evaluate", "best.xlsx", "--json", "--jobs", 1).json["capacities"] == sizes


def test_without_a_limit_todays_space_is_rearranged(tmp_path):
    (tmp_path / "line.csv").write_text(TABLE)
    done = bufopt("optimize", "line.csv", "--no-verify", "--json")
    assert done.json["problem"]["max_space"] == 8 and done.json["verified"] is None
    assert "today's 8 places are rearranged" in done.json["notes"][-1]


def test_without_capacities_a_limit_is_asked_for_and_an_even_split_stands_in(tmp_path):
    file = saved(tmp_path, Line(GEARBOX.machines, time_unit="s"))
    done = bufopt("optimize", file)
    assert done.status == 2 and "--max-space" in done.err
    out = bufopt("optimize", file, "--max-space", 20, "--no-verify").out
    assert "even split" in out and row(out, "B1")[3] == "4" and "not checked by simulation" in out


@pytest.mark.parametrize(
    ("flags", "problem", "lead"),
    [
        ("--max-wip 12", {"objective": "throughput", "max_wip": 12}, "Throughput"),
        ("--max-lead-time 15min --max-buffers 2", {"max_lead_time": 900, "max_buffers": 2}, "Throughput"),
        ("--min-throughput 50.4/h", {"min_throughput": 0.014}, "Space"),
        ("--objective wip --min-throughput 0.014", {"min_throughput": 0.014}, "WIP"),
        ("--objective profit --revenue 9 --space-cost 0.36/h", {"revenue": 9, "space_cost": 1e-4}, "Profit"),
    ],
)
def test_flags_make_the_problem_and_its_objective_leads(flags, problem, lead):
    command = ("optimize", "gearbox", "--no-verify", *flags.split())
    asked = bufopt(*command, "--json").json["problem"]
    assert {key: asked[key] for key in problem} == pytest.approx(problem)
    assert "max_space" not in asked
    assert bufopt(*command).out.startswith(lead)


def test_a_cost_that_plays_no_part_is_pointed_out_and_every_run_prints_the_same():
    first, second = (bufopt("optimize", "gearbox", "--space-cost", "1/h", "--jobs", jobs).out for jobs in (1, 2))
    assert "Costs play no part" in first and first == second


def test_a_group_limit_is_kept(tmp_path):
    buffers = [{"capacity": 8, "group": "cell" if b in (1, 2) else None} for b in range(5)]
    file = saved(tmp_path, replace(GEARBOX, buffers=buffers))
    sizes = bufopt("optimize", file, "--max-group-space", "cell=7", "--no-verify", "--json").json["capacities"]
    assert sizes[1] + sizes[2] == 7


def test_an_unreachable_target_exits_with_3_and_points_at_likely_slips():
    done = bufopt("optimize", "gearbox", "--min-throughput", 55, "--no-verify", "--json")
    assert (done.status, done.out) == (3, "")
    assert "Mill" in done.err and "55/h?" in done.err


def test_a_limit_in_the_file_that_is_in_the_way_can_be_lifted(tmp_path):
    file = saved(tmp_path, replace(GEARBOX, problem={"max_space": 5}))
    command = ("optimize", file, "--min-throughput", "53/h", "--no-verify")
    done = bufopt(*command)
    assert done.status == 3 and "--max-space none" in done.err
    assert bufopt(*command, "--max-space", "none", "--json").json["space"] > 5


def test_an_interrupted_search_prints_its_best_and_exits_with_130(monkeypatch):
    real, calls = optimizer.optimize, []

    def evaluation(line):
        calls.append(line)
        if len(calls) == 40:
            raise KeyboardInterrupt
        return evaluator.evaluate(line)

    monkeypatch.setattr(optimizer, "optimize", lambda line, **_: real(line, evaluation=evaluation, n_jobs=1))
    done = bufopt("optimize", "gearbox")
    assert done.status == 130 and done.out.startswith("Throughput") and "interrupted" in done.out


def test_pareto_marks_knee_and_today_and_writes_the_front(tmp_path):
    flags = ("pareto", "gearbox", "--against", "space", "--points", 6, "--no-verify")
    data, out = bufopt(*flags, "--json").json, bufopt(*flags, "--out", "front.csv").out
    rows = list(csv.DictReader((tmp_path / "front.csv").read_text().splitlines()))
    assert [float(r["throughput"]) for r in rows[:-1]] == [s["throughput"] for s in data["solutions"]]
    assert row(out, str(data["knee"] + 1))[1] == "knee"
    assert row(out, "today")[-5:] == ["14", "6", "4", "6", "10"]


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
        ("optimize gearbox --max-space -3", "--max-space"),
        ("optimize gearbox --max-space=", "--max-space"),
        ("optimize gearbox --max-wip lots", "'lots'"),
        ("optimize gearbox --min-throughput 55/week", "55/week"),
        ("optimize gearbox --max-group-space cell", "GROUP=N"),
        ("optimize gearbox --search best", "'best'"),
        ("pareto gearbox --against cost", "'cost'"),
    ],
)
def test_bad_input_exits_with_2_and_is_named(command, words):
    done = bufopt(*command.split(), "--json")
    assert (done.status, done.out) == (2, "") and words in done.err


@pytest.mark.parametrize(
    "flags", ["--out line.json", "--out no/best.toml", "--out best.doc", "--out loop.csv", "--report line.json"]
)
def test_outputs_are_refused_before_any_work(tmp_path, monkeypatch, flags):
    text = saved(tmp_path, studies.example("pallet-loop")).read_text()
    monkeypatch.setattr(optimizer, "optimize", None)
    done = bufopt("optimize", "line.json", *flags.split())
    assert done.status == 2 and flags.split()[1] in done.err
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]
