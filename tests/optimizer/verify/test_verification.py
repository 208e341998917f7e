import json
from dataclasses import replace

import numpy as np
import pytest

from evaluator import InputError, Line, evaluate, simulate
from optimizer import InfeasibleError, Problem, optimize

LINE = Line([{"cycle_time": 1, "mtbf": 30, "mttr": 3}] * 4, [2, 2, 20], time_unit="min")


def biased(throughput=1.0, wip=1.0):
    def evaluation(line):
        result = evaluate(line, "ddx")
        return {"throughput": throughput * result.throughput, "wip": wip * result.wip}

    return evaluation


def truth(solution):
    return simulate(solution.line, precision=0.0007, seed=99)


@pytest.mark.slow
@pytest.mark.parametrize("bias", [0.96, 1.04])
def test_a_target_holds_in_simulation_with_no_more_space_than_it_needs(bias):
    found = optimize(LINE, Problem(min_throughput=0.82), evaluation=biased(bias), search="exchange", n_jobs=1)
    assert found.verified.throughput >= 0.82
    assert truth(found).throughput >= 0.82 * 0.999
    assert optimize(LINE, Problem(max_space=found.space - 2)).verified.throughput < 0.82
    assert (found.status, found.unmet) == ("best_found", ())


@pytest.mark.slow
def test_a_wip_limit_holds_in_simulation():
    found = optimize(LINE, Problem(max_space=30, max_wip=9), evaluation=biased(wip=0.8), search="exchange", n_jobs=1)
    assert 8.5 < found.verified.wip <= 9


@pytest.mark.slow
def test_a_target_that_only_the_evaluator_reaches_is_refused():
    with pytest.raises(InfeasibleError, match="in simulation") as caught:
        optimize(LINE, Problem(min_throughput=0.82, max_space=9), evaluation=biased(1.1), n_jobs=1)
    assert caught.value.nearest == pytest.approx(optimize(LINE, Problem(max_space=9)).verified.throughput, rel=0.005)


def test_a_limit_that_is_still_missed_is_named():
    found = optimize(LINE, Problem(min_throughput=0.9), max_evaluations=1)
    assert (found.stopped, found.unmet) == ("budget", ("min_throughput",))
    assert "misses min_throughput of 54 parts/h" in str(found)


@pytest.mark.slow
def test_the_baseline_is_today_or_an_even_split():
    today = optimize(LINE, Problem(max_space=24))
    assert (today.baseline.kind, today.baseline.capacities) == ("today", (2, 2, 20))
    assert today.verified.throughput > today.baseline.verified.throughput
    even = optimize(replace(LINE, buffers=None), Problem(max_space=24), verify=False).baseline
    assert (even.kind, even.capacities, even.verified) == ("even_split", (8, 8, 8), None)


def test_a_solution_reads_as_json_text_and_html():
    line = replace(LINE, buffers=[{"name": "<img src=x>"}, {}, {}], problem={"max_space": 12})
    said = []
    found = optimize(line, progress=said.append)
    data = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert (data["format"], data["capacities"], data["space"]) == (1, list(found.line.capacities), 12)
    assert data["throughput_per_hour"] == pytest.approx(60 * found.performance.throughput)
    assert data["verified"]["method"] == "simulation"
    assert "parts/h (simulated" in str(found)
    assert "&lt;img src=x&gt;" in found._repr_html_()
    assert any("simulation" in text for text in said)


@pytest.mark.slow
def test_a_search_on_simulation_is_checked_on_other_random_numbers():
    found = optimize(LINE, Problem(max_space=12), evaluation="simulation", search="exchange")
    assert found.performance.method == "simulation"
    assert found.performance.throughput != found.verified.throughput
    assert np.abs(np.subtract(found.capacities, optimize(LINE, Problem(max_space=12)).capacities)).max() <= 1


@pytest.mark.slow
def test_today_stays_where_the_evaluator_would_make_things_worse():
    found = optimize(LINE.with_capacities([4, 4, 4]), Problem(max_space=12), evaluation=lambda line: line.capacities[0])
    assert (found.capacities, found.status) == ((4, 4, 4), "best_found")


@pytest.mark.slow
def test_a_design_that_deadlocks_in_simulation_is_never_returned():
    machines = [{"cycle_time": 1}, {"cycle_time": 1}, {"cycle_time": 1}, {"cycle_time": 5}, {"cycle_time": 1}]
    routes = [
        ("M1", "M2", None, 1),
        ("M2", "M3", None, None),
        ("M3", "M4", 0.5, None),
        ("M3", "M5", 0.5, None),
        ("M4", "M2", None, 2),
    ]
    buffers = [dict(zip(("from", "to", "share", "priority"), route)) for route in routes]
    with pytest.raises(InputError, match="deadlocks"):
        optimize(Line(machines, buffers), Problem(max_space=2), evaluation=lambda line: sum(line.capacities))


def test_space_that_only_the_evaluator_finds_useless_is_pointed_out():
    def saturating(line):
        return 0.9 if min(line.capacities) >= 2 else 0.5

    found = optimize(replace(LINE, buffers=None), Problem(max_space=90), evaluation=saturating, n_jobs=1)
    assert found.space == 6
    assert "more places may gain" in str(found)


def test_a_very_rare_stop_widens_the_interval_instead_of_the_wait():
    stops = [{"mtbf": 30, "mttr": 3}, {"mtbf": 1e8, "mttr": 2e5}]
    line = Line([{"cycle_time": 1, "failures": stops}, {"cycle_time": 0.1}], [0])
    found = optimize(line, Problem(max_space=0), n_jobs=1).verified
    assert 0.0015 < found.half_width / found.throughput < 0.006
    assert found.throughput == pytest.approx(1 / (1 + 0.1 + 0.002), abs=found.half_width)
