"""Puts each library to work once. Only .ci/oldest runs this, on the oldest releases that are allowed."""

import distributed
import pytest
from pyomo.gdp import Disjunction

import bufopt
from tests.support.command import bufopt as command
from tests.support.live_page import served

LINE = bufopt.example("gearbox")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["evaluate", "simulate", "optimize", "pareto", "sweep", "fit", "example"])
def test_help_and_bad_input(name):
    assert "--json" in command(name, "--help").out
    assert command(name, "--no-such-flag").status == 2


def test_a_workbook_is_optimised_checked_and_reported(tmp_path):
    assert command("example", "template").status == 0
    found = command("optimize", "template.xlsx", "--out", "best.toml", "--report", "best.html", "--json").json
    assert found["verified"]["throughput"] == pytest.approx(found["throughput"], rel=0.03)
    assert list(bufopt.read_line("best.toml").capacities) == found["capacities"]
    assert "plotly" in (tmp_path / "best.html").read_text(encoding="utf-8")
    assert "parts/h" in command("evaluate", "best.toml").out


def test_a_plant_is_simulated_event_by_event():
    machines = [{"cycle_time": 1, "mtbf": 20, "mttr": 10, "crew": "Mechanics"}] * 2
    result = bufopt.simulate(bufopt.Line(machines, [5], crews={"Mechanics": 1}), precision=0.01)
    assert result.crew_load["Mechanics"] == pytest.approx(result.throughput, rel=0.05)


def test_an_exact_chain():
    assert bufopt.evaluate(bufopt.example("batch-reactor"), "exact").throughput == pytest.approx(0.435, abs=0.001)


@pytest.mark.parametrize("search", ["milp", "optuna"])
def test_a_search_comes_close_to_the_usual_one(search):
    problem, options = bufopt.Problem(max_space=20), {"verify": False, "max_evaluations": 150}
    usual = bufopt.optimize(LINE, problem, verify=False).objective_value
    assert bufopt.optimize(LINE, problem, search=search, **options).objective_value == pytest.approx(usual, rel=0.02)


def test_own_constraints():
    def either(model):
        return Disjunction(expr=[[model.capacity["B1"] >= 15], [model.capacity["B5"] >= 15]])

    sizes = bufopt.optimize(LINE, bufopt.Problem(max_space=20), constraints=either, verify=False).capacities
    assert max(sizes[0], sizes[4]) >= 15


def test_a_front():
    options = ("--max-space", 20, "--search", "optuna", "--max-evaluations", 100, "--no-verify", "--report", "a.html")
    assert len(command("pareto", "gearbox", *options, "--json").json["solutions"]) > 1


def test_a_sweep_on_a_cluster():
    vary = {"Mill.mttr": "300:600:100", "B2.capacity": "0:2"}
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", processes=True, dashboard_address=None) as cluster:
        result = bufopt.sweep(LINE, vary, out="points.xlsx", scheduler=cluster.scheduler_address)
    assert result.to_pandas().equals(bufopt.sweep(LINE, vary).to_pandas())
    assert "heat_map" in bufopt.figures(result)


def test_the_live_page(tmp_path):
    with served() as page:
        assert page.raw("GET", "/").status == 403 and page.post("example", name="none").status == 422
        assert "<title>bufopt" in page.raw("GET", f"/?token={page.token}").text
        assert [page.get(path).status for path in ("static/main.js", "static/page.css", "plotly.js")] == [200] * 3
        assert page.upload(page.get("download/template").body, "template.xlsx").status == 200
        assert page.measures()["Bottleneck"]["value"] == "Mill"
        page.answer("space", max_space="20")
        page.try_design()
        (tmp_path / "changed.xlsx").write_bytes(page.get("download/workbook").body)
    assert 0 < sum(bufopt.read_line("changed.xlsx").capacities) <= 20
