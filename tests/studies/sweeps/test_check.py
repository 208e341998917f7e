"""A default sweep checks a sample of its points and its best one, and then simulates or warns."""

import json
from dataclasses import replace

import pytest

from evaluator import DeadlockError, Line, evaluate, simulate
from studies.report.sweeps import summarize_sweep
from studies.sweeps import check, sweep
from tests.support.command import bufopt, saved

LINE = Line([{"cycle_time": cycle, "mtbf": 4000, "mttr": 400} for cycle in (52, 58, 55)], [6, 12], time_unit="s")
FEW, MANY = {"B1.capacity": "4:12:4"}, {"B1.capacity": "4:43", "B2.capacity": "4:13"}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def misjudge(monkeypatch):
    """Let the check see a decomposition that is 5% too high on the lines for which `where` holds."""

    def patch(where=lambda _: True):
        def too_high(line, **options):
            result = evaluate(line, **options)
            return replace(result, throughput=result.throughput * (1.05 if where(line) else 1))

        monkeypatch.setattr(check, "evaluate", too_high)

    monkeypatch.setattr(check, "PARAMS", replace(check.PARAMS, most_points=4, simulation_seconds=2))
    return patch


def test_a_store_far_from_a_tool_change_is_worth_nothing():
    """An independent simulator gives 47.4 parts/h for all three sizes."""
    machines = [
        {"cycle_time": c, "mtbf": f, "mttr": r} for c, f, r in ((45, 3600, 300), (56, 3200, 150), (48, 3700, 210))
    ]
    machines[2]["planned_stops"] = [{"every": 50, "duration": 900}]
    result = sweep(Line(machines, [200, 2], time_unit="s"), {"B1.capacity": "20,200,2000"})
    assert result["throughput_per_hour"] == pytest.approx([47.4] * 3, rel=0.01)


def test_a_confirmed_sweep_keeps_the_decomposition_and_says_what_was_checked():
    result = sweep(LINE, MANY, n_jobs=1)
    assert list(result) == list(sweep(LINE, MANY, verify=False))
    assert {0, 399, int(result["throughput"].argmax())} <= set(result.checks) and len(result.checks) == 16
    assert all(each.approximate_throughput == result["throughput"][row] for row, each in result.checks.items())
    assert {each["outcome"] for each in result.to_dict()["checks"]} == {"confirmed"}
    assert "checked 16 of the 400 points, the best among them" in summarize_sweep(result).notes[-1]


@pytest.mark.parametrize("options", [{"verify": False}, {"method": "decomposition"}])
def test_an_unchecked_sweep_says_so(options):
    result = sweep(LINE, FEW, **options)
    assert not result.checks and "not checked by simulation" in summarize_sweep(result).notes[-1]


def test_a_small_sweep_that_fails_anywhere_is_simulated_throughout(misjudge):
    misjudge(lambda line: line.capacities[0] == 8)
    result = sweep(LINE, FEW)
    assert set(result["method"]) == {"simulation"} and not result.warnings
    truth = simulate(LINE.with_capacities([12, 12]), seed=1, n_jobs=1)
    assert result["throughput"][2] == pytest.approx(truth.throughput, rel=0.005)


def test_a_large_sweep_that_fails_warns_in_python_and_in_every_row(misjudge):
    misjudge()
    with pytest.warns(UserWarning, match=r"At 4 of the 4 points .* off by up to [45]\.\d% in throughput"):
        result = sweep(LINE, MANY)
    assert set(result["method"]) == {"decomposition"} and all(
        "found the decomposition off" in x for x in result["notes"]
    )
    summary = summarize_sweep(result)
    assert summary.warnings == list(result.warnings) and summary.details[-1].startswith("Simulated, that point makes")


def test_the_best_point_is_checked_though_it_is_not_in_the_sample(misjudge):
    misjudge(lambda line: line.capacities[0] == 50)
    sizes = [4, 5, 6, 7, 8, 9, 10, 11, 12, 13]
    sizes[min(set(range(10)) - set(check._sample(10, 4, 0)))] = 50
    with pytest.warns(UserWarning, match="At 1 of the 5 points"):
        result = sweep(LINE, {"B1.capacity": sizes})
    assert result.checks[sizes.index(50)].outcome == "replaced"


def test_a_deadlock_that_only_the_check_finds_is_reported(misjudge, monkeypatch):
    def deadlock(*_, **__):
        raise DeadlockError("it stops.")

    monkeypatch.setattr(check, "check_by_simulation", deadlock)
    with pytest.warns(UserWarning, match="missed a deadlock"):
        json.dumps(sweep(LINE, MANY).to_dict(), allow_nan=False)


def test_a_resumed_sweep_follows_the_check_that_it_began_with(misjudge, tmp_path):
    def stop(_):
        raise KeyboardInterrupt

    misjudge()
    expected = sweep(LINE, FEW)
    with pytest.raises(KeyboardInterrupt):
        sweep(LINE, FEW, out=tmp_path / "points.csv", progress=stop)
    misjudge(lambda _: pytest.fail("the sample was checked again"))
    resumed = sweep(LINE, FEW, out=tmp_path / "points.csv")
    assert list(resumed) == list(expected) and resumed.checks == expected.checks


def test_the_command_warns_once(misjudge, tmp_path):
    misjudge()
    done = bufopt("sweep", saved(tmp_path, LINE), *(f"--vary={name}={x}" for name, x in MANY.items()), "--json")
    assert done.err.count("not reliable") == len(done.json["warnings"]) == 1
