"""The simulator against models that share no code with it, and against published values."""

import numpy as np
import pytest

from evaluator import Line, evaluate, simulate
from tests.support.simpy_plant import Plant
from tests.support.simulated_lines import TEXTBOOK, link, rework_line, station
from tests.support.sketches import sketched

_BACK = {"priority": 1, "capacity": 2, "travel_per_place": 2}
_LOTS = {"products": [{"name": "A", "lot": 5}, {"name": "B", "lot": 2}]}
AGAINST_SIMPY = {
    "count": Line([station(), station(2.7, count=3, mttr=4), station()], [1, 1]),
    "batch": Line([station(), station(3.7, batch=4), station(2.9, batch=3)], [5, 4]),
    "constant repairs": Line([station(repair_cv=0)] * 2, [2]),
    "steady repairs": Line([station(repair_cv=0.5)] * 2, [2]),
    "uneven repairs": Line([station(mtbf=2, mttr=0.5, repair_cv=2.5)] * 2, [2]),
    "cycle_cv": Line([station(cycle_cv=0.7), station(cycle_cv=0.3)], [1]),
    "calendar": Line([station(), station(0.6), station(0.9)], [1, 1], failure_clock="calendar"),
    "calendar and count": Line([station(), station(1.3, count=2)], [1], failure_clock="calendar"),
    "few pallets": Line([station(1.1), station(0.7), station(0.9)], [2, 3, 2], population=4),
    "pallets and batches": Line([station(1.1), station(1.7, batch=2), station(0.9)], [2, 3, 2], population=6),
    "rework": rework_line(),
    "a fork, a feeder and pallets": sketched(
        {"A B": {}, "B J": {"travel_time": 2}, "A J": {}, "F J": {"quantity": 2}, "J A": {"pallets": 5}},
        A=station(disassembly=True, count=2),
        B=station(0.8, planned_stops=[{"every": 9, "duration": 2}]),
        F=station(0.7, batch=2, scrap_rate=0.2),
        J=station(assembly=True),
    ),
    "a merge of conveyors": sketched(
        {"A M": {"priority": 2, "travel_time": 1}, "M Z": {"share": 0.6}, "M R": {"share": 0.4}, "R M": _BACK},
        **{name: station(time) for name, time in zip("AMZR", (0.71, 0.63, 0.8, 0.97))},
    ),
    "products in batches and in parallel": sketched(
        "A B,B C",
        _LOTS,
        A=station(1.5, count=2, cycle_times={"B": 2.5}, scrap_rate=0.1),
        B=station(1.4, batch=2, cycle_times={"B": 2}, changeover={"A": {"B": 1}}),
        C=station(0.6, changeover=0.7),
    ),
    "products on a ring": Line(
        [station(changeover=1), station(cycle_times={"B": 2}), station(scrap_rate=0.1)],
        [2, 3, 2],
        population=5,
        **_LOTS,
    ),
    **{
        f"shifts and a crew, on the {clock} clock": sketched(
            {"A B": {"travel_time": 2.5}, "B C": {}},
            {
                "time_unit": "h",
                "shifts": "04:00-22:00",
                "days": "mon-sat",
                "crews": {"Fitter": 1},
                "failure_clock": clock,
            },
            A=station(0.9, crew="Fitter", planned_stops=[{"every": 5, "duration": 1}]),
            B=station(2.1, crew="Fitter", count=2, shifts="22:00-14:00", days="mon-sun"),
            C=station(0.7, crew="Fitter", repair_cv=0.5),
        )
        for clock in ("working", "calendar")
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", AGAINST_SIMPY)
def test_agrees_with_simpy(name):
    line = AGAINST_SIMPY[name]
    # SimPy is slow on plants, so their runs are shorter and leave more to chance.
    slack = 2 if line.plant_keys else 1
    throughput, levels, shares = Plant(line, seed=2).run(horizon=40_000 / slack**2)
    result = simulate(line, n_jobs=1)
    assert result.converged
    assert result.throughput == pytest.approx(throughput, rel=0.012 * slack)
    assert result.levels == pytest.approx(levels, abs=0.05 * slack)
    for name, measured in shares.items():
        assert getattr(result, name) == pytest.approx(measured, abs=0.01 * slack), name


def _exponential(machines, buffers, blocking, **settings):
    return Line(machines, buffers, model="exponential", blocking=blocking, **settings)


_TWO_MODES = {"cycle_time": 1, "failures": [{"p": 0.2, "r": 0.9}, {"p": 0.02, "r": 0.2}]}
_BRANCHES = [link(1, 2, 3, share=0.6), link(1, 3, 3, share=0.4, priority=2), link(2, 3, 2)]
AGAINST_CHAINS = {
    "synchronous": Line([station(), _TWO_MODES, station(mttr=1)], [2, 4], model="synchronous"),
    "synchronous loop": Line([station(), _TWO_MODES, station()], [3, 4, 3], population=4, model="synchronous"),
    "nearly full loop": Line([station(), _TWO_MODES, station()], [3, 4, 3], population=9, model="synchronous"),
    "synchronous branches": Line([station(), _TWO_MODES, station()], _BRANCHES, model="synchronous"),
    "no places": _exponential([station(), _TWO_MODES, station(0.8)], [0, 2], "after_service"),
    "pallets on machines": _exponential([station(), _TWO_MODES, station()], [0, 1, 1], "after_service", population=4),
    "before service": _exponential([station(), _TWO_MODES, station(0.8)], [1, 3], "before_service"),
    **{
        f"batch branches {blocking}": _exponential([station(batch=2), station(), station(batch=2)], _BRANCHES, blocking)
        for blocking in ("after_service", "before_service")
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", AGAINST_CHAINS)
def test_agrees_with_the_exact_chain(name):
    line = AGAINST_CHAINS[name]
    exact, result = evaluate(line, "exact"), simulate(line, n_jobs=1)
    assert abs(result.throughput - exact.throughput) < 2 * result.half_width
    for figure in ("levels", "flows", "starved", "blocked", "wip"):
        assert getattr(result, figure) == pytest.approx(getattr(exact, figure), rel=0.01, abs=0.005), figure


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "first", "second", "capacity", "published"),
    [
        ("synchronous", {"p": 0.05, "r": 0.2}, {"p": 0.05, "r": 0.15}, 4, 0.65764),
        ("synchronous", {"p": 0.1, "r": 0.7}, {"p": 0.7, "r": 0.1}, 4, 0.12499),
        ("synchronous", {"p": 0.01, "r": 0.09}, {"p": 0.02, "r": 0.1}, 10, 0.7899),
        ("continuous", {"p": 0.01, "r": 0.09}, {"p": 0.02, "r": 0.1}, 10, 0.7926),
        ("exponential", {"p": 1, "r": 1}, {"p": 1, "r": 1}, 10, 0.438),
    ],
)
def test_two_machines_match_schick_and_gershwin(model, first, second, capacity, published):
    """Schick & Gershwin 1978, tables 6.7, 6.8, 9.3 and 8.1."""
    blocking = "before_service" if model == "exponential" else None
    line = Line([first | {"rate": 1}, second | {"rate": 1}], [capacity], model=model, blocking=blocking)
    assert simulate(line, precision=0.001, n_jobs=1).throughput == pytest.approx(published, rel=0.0025)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "published"), [(2, 0.8698), (5, 0.871)])
def test_parallel_fluid_machines_match_pydescont(count, published):
    """The values were simulated in github.com/arsenius101/pyDEScont."""
    line = Line([TEXTBOOK, TEXTBOOK | {"count": count}, TEXTBOOK], [10, 10], model="continuous")
    assert simulate(line, precision=0.0005, n_jobs=1).throughput == pytest.approx(published, abs=0.001)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["deterministic", "continuous"])
@pytest.mark.parametrize(("clock", "known"), [("working", 0.728), ("calendar", 0.706)])
def test_ten_machines_on_either_clock(model, clock, known):
    result = simulate(Line([TEXTBOOK] * 10, [10] * 9, model=model, failure_clock=clock), precision=0.004, n_jobs=1)
    assert result.throughput == pytest.approx(known, abs=0.004)


def test_fluid_without_tanks_runs_at_the_slowest_pace_and_stops_for_every_repair():
    cycles = np.array([1, 2, 0.5])
    result = simulate(Line([station(cycle) for cycle in cycles], [0, 0], model="continuous"), n_jobs=1)
    assert abs(result.throughput - 1 / (2 + cycles.sum() * 2 / 8)) < 2 * result.half_width
