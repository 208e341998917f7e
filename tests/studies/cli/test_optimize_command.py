"""What `optimize` and `pareto` print and write, and their exit status."""

import csv
from dataclasses import replace

import pytest

import evaluator
import optimizer
import studies
from evaluator import Line
from tests.support.command import TABLE, bufopt, row, saved

GEARBOX = studies.example("gearbox")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_optimize_compares_with_today_and_saves_the_line():
    solution = optimizer.optimize(GEARBOX, optimizer.Problem(max_space=40))
    old, new = (design.verified.throughput * 3600 for design in (solution.baseline, solution))
    out = bufopt("optimize", "gearbox", "--out", "best.toml").out
    assert out.startswith(f"Throughput  {old:.2f} -> {new:.2f} parts/h ({new / old - 1:+.1%}; simulated, ±")
    assert out.splitlines()[0].endswith("with the same 40 places")
    # A limit that nobody asked for would stand in the way of a later target.
    assert studies.read_line("best.toml") == GEARBOX.with_capacities(solution.capacities)


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_limit_in_the_file_that_is_in_the_way_can_be_lifted(tmp_path):
    file = saved(tmp_path, replace(GEARBOX, problem={"max_space": 5}))
    command = ("optimize", file, "--min-throughput", "53/h", "--no-verify")
    done = bufopt(*command)
    assert done.status == 3 and "--max-space none" in done.err
    assert bufopt(*command, "--max-space", "none", "--json").json["space"] > 5


@pytest.fixture
def ctrl_c(monkeypatch):
    """Every search is interrupted at its 40th evaluation."""
    calls = []

    def evaluation(line):
        calls.append(line)
        if len(calls) % 40 == 0:
            raise KeyboardInterrupt
        return evaluator.evaluate(line, check=False)

    for name in ("optimize", "pareto_front"):
        real = getattr(optimizer, name)
        monkeypatch.setattr(optimizer, name, lambda line, real=real, **_: real(line, evaluation=evaluation, n_jobs=1))


def test_an_interrupted_search_prints_its_best_and_exits_with_130(ctrl_c):
    done = bufopt("optimize", "gearbox")
    assert done.status == 130 and done.out.startswith("Throughput") and "interrupted" in done.out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "flag", "name"),
    [("optimize", "--out", "plan.toml"), ("pareto", "--out", "plan.csv"), ("optimize", "--report", "plan.html")],
)
def test_an_interrupted_search_replaces_no_file(command, flag, name, ctrl_c, tmp_path):
    path = tmp_path / name
    assert bufopt(command, "gearbox", flag, path).status == 130 and path.exists()
    path.write_text("last week's plan")
    for stem in ("plan-unfinished", "plan-unfinished-2"):
        done = bufopt(command, "gearbox", flag, path)
        assert done.status == 130 and f"Wrote {path.with_stem(stem)}" in done.err
        assert path.read_text() == "last week's plan" and path.with_stem(stem).stat().st_size > 100


@pytest.mark.slow
def test_pareto_marks_knee_and_today_and_writes_the_front(tmp_path):
    flags = ("pareto", "gearbox", "--against", "space", "--points", 6, "--no-verify")
    data, out = bufopt(*flags, "--json").json, bufopt(*flags, "--out", "front.csv").out
    rows = list(csv.DictReader((tmp_path / "front.csv").read_text().splitlines()))
    assert [float(r["throughput"]) for r in rows[:-1]] == [s["throughput"] for s in data["solutions"]]
    assert row(out, str(data["knee"] + 1))[1] == "knee"
    assert row(out, "today")[-5:] == ["14", "6", "4", "6", "10"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "words"),
    [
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


@pytest.mark.slow
def test_buffers_that_are_as_good_as_any_are_said_to_be_so_first(tmp_path):
    best = optimizer.optimize(GEARBOX, optimizer.Problem(max_space=40), verify=False).line
    assert bufopt("optimize", saved(tmp_path, best), "--no-verify").out.startswith("Today's buffers are as good as any")


@pytest.mark.slow
def test_tolerance_and_changes_have_flags():
    command = ("optimize", "gearbox", "--no-verify", "--max-changes", 2, "--tolerance", "0.2%")
    data = bufopt(*command, "--json").json
    assert data["tolerance"] == 0.002
    assert sum(old != new for old, new in zip(GEARBOX.capacities, data["capacities"])) == 2
    out = bufopt(*command).out
    assert "at most 2 buffers changed" in out and "within 0.2% of the best" in out


@pytest.mark.slow
def test_the_terminal_shows_the_advice_and_a_dozen_designs_of_a_front():
    command = ("pareto", "gearbox", "--no-verify", "--max-space", 80)
    data, out = bufopt(*command, "--json").json, bufopt(*command).out
    assert out.splitlines()[:3] == data["advice"]
    assert f"These are 12 of {len(data['solutions'])};" in out
    assert row(out, str(data["at_todays_cost"] + 1))[1:3] == ["same", "WIP"]
