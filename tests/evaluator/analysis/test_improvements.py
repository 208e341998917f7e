"""What to improve first."""

import pickle
from dataclasses import replace

import pytest

from evaluator import Improvement, InputError, Line, improvements
from evaluator.analysis import paired
from evaluator.analysis.proposals import proposals
from studies import example
from tests.support.sketches import sketched


@pytest.fixture(autouse=True)
def _brief_rounds(monkeypatch):
    monkeypatch.setattr(paired, "PARAMS", replace(paired.PARAMS, round_seconds=0.2))


def test_an_improvement_stays_a_tuple_of_five():
    step = Improvement("Mill", "mttr", "10% shorter repairs", 0.5, half_width=0.4)
    assert tuple(step) == ("Mill", "mttr", "10% shorter repairs", 0.5, True) and len(step._asdict()) == 5
    assert pickle.loads(pickle.dumps(step)).half_width == 0.4
    assert not step.significant and Improvement(*step).significant


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "pump-assembly",
            {
                ("Balance", "10% less scrap"),
                ("B8", "10% less rework"),
                ("Return", "10% shorter travel"),
                ("Return", "one more pallet"),
                ("Return", "one pallet fewer"),
            },
        ),
        ("pallet-loop", {("population", "one more pallet"), ("population", "one pallet fewer")}),
    ],
)
def test_each_key_brings_its_own_change(name, expected):
    found = {(p.place, p.change) for p in proposals(example(name)) if p.kind not in ("cycle_time", "mttr", "mtbf")}
    assert found == expected


def test_times_by_product_shrink_together():
    fill = {p.kind: p.line.machines[2] for p in proposals(example("bottling")) if p.place == "Fill"}
    assert fill["cycle_time"].cycle_times["Lemon"] == pytest.approx(3.6)
    assert fill["changeover"].changeover_time("Lemon", "Still") == pytest.approx(2160)


def test_a_change_that_would_jam_the_line_or_cannot_help_is_not_tried():
    frail = {"mtbf": 9, "mttr": 1, "crew": "Fitters"}
    line = sketched({"A B": {}, "B A": {"pallets": 7}}, {"crews": {"Fitters": 1}}, A=frail)
    assert [p.change for p in proposals(line) if p.kind in ("pallets", "crew")] == ["one pallet fewer"]


@pytest.mark.slow
def test_simulated_gains_agree_with_the_exact_chain_on_any_number_of_cores():
    line = Line([{"cycle_time": t, "mtbf": 50, "mttr": 8} for t in (1, 1.2, 1)], [2, 2], model="exponential")
    exact = {step[:2]: step.gain for step in improvements(line, "exact")}
    simulated = improvements(line, "simulation", n_jobs=1)
    assert len(simulated) == len(exact) and simulated[0][:2] == max(exact, key=exact.get)
    misses = sorted(abs(step.gain - exact[step[:2]]) / step.half_width for step in simulated)
    assert misses[-3] < 1 and misses[-1] < 2.5
    assert all(step.significant for step in simulated[:5])
    assert improvements(line, "simulation", n_jobs=2) == simulated


def test_simulated_gains_of_a_plant_in_closed_form():
    mix = {"products": [{"name": "Red", "lot": 3}, {"name": "Blue", "lot": 2}]}
    line = sketched(
        "A B", mix, A={"cycle_time": 0.5}, B={"changeover": 5, "planned_stops": [{"every": 5, "duration": 2}]}
    )
    gains = {step[:2]: step.gain for step in improvements(line, "simulation", n_jobs=1)}
    saved = {("B", "changeover"): 1, ("B", "cycle_time"): 0.5, ("B", "planned_stops"): 0.2}
    assert gains == pytest.approx({key: 5 / (17 - saved.get(key, 0)) - 5 / 17 for key in gains}, abs=1e-4)
    assert list(gains)[:3] == list(saved)


@pytest.mark.slow
def test_a_second_repairer_comes_first_where_the_one_is_overworked():
    frail = {"mtbf": 20, "mttr": 10, "crew": "Fitters"}
    line = sketched(
        {"A B": {"capacity": 50}, "B C": {"capacity": 50}}, {"crews": {"Fitters": 1}}, A=frail, B=frail, C=frail
    )
    assert improvements(line, n_jobs=1)[0][:3] == ("Fitters", "crew", "one more repairer")


def test_a_bad_number_of_cores_is_refused():
    with pytest.raises(InputError, match="n_jobs is 0"):
        improvements(example("gearbox"), n_jobs=0)
