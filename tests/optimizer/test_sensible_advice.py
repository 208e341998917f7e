"""Advice that an engineer would follow: no idle places, no needless demolition, and the real obstacle in a refusal."""

from dataclasses import replace

import pytest

from evaluator import Line, simulate
from optimizer import InfeasibleError, Problem, optimize, pareto_front
from optimizer.evaluators.analytic import Analytic
from tests.support.simulated_lines import link, station

# The last station never fails and is the fastest, so the buffer before it stays empty.
DRAINED = Line([station(), station(), {"cycle_time": 0.5}], [6, 3])
# The first station is fast, so the buffer after it has far more places than it needs.
LOPSIDED = Line([station(0.5, mtbf=6000, mttr=2), station(mtbf=120, mttr=10), station(mtbf=120, mttr=10)], [20, 2])


@pytest.fixture
def wishful(monkeypatch):
    """The decomposition sees a gain in every place of the last buffer, up to several thousand."""
    metrics = Analytic.metrics

    def with_a_false_gain(self, designs):
        found = metrics(self, designs)
        found["throughput"] *= 1 - 1 / (100 + designs[:, 1] / 5)
        return found

    monkeypatch.setattr(Analytic, "metrics", with_a_false_gain)


@pytest.mark.slow
@pytest.mark.usefixtures("wishful")
@pytest.mark.parametrize(
    ("search", "offers"),
    [("auto", []), ("exchange", []), ("auto", [{"name": "Spares", "cost": 1, "set": {"M1.mttr": 2}}])],
)
def test_places_that_only_the_decomposition_values_are_cut_by_the_check(search, offers):
    line, problem = replace(DRAINED, upgrades=offers), Problem(max_wip=6, budget=1 if offers else None)
    options = {"evaluation": "decomposition", "search": search, "alternatives": False, "n_jobs": 1}
    assert optimize(line, problem, verify=False, **options).capacities[1] > 1000
    found = optimize(line, problem, **options)
    assert found.capacities[1] <= 3 and found.verified.wip <= 6


@pytest.mark.slow
@pytest.mark.usefixtures("wishful")
def test_the_points_of_a_front_lose_such_places_too():
    front = pareto_front(DRAINED, Problem(max_space=3000), points=4, evaluation="decomposition", n_jobs=1)
    assert max(point.capacities[1] for point in front.solutions) < 24


@pytest.mark.slow
def test_a_front_without_a_limit_ends_near_todays_space_and_says_how_to_see_more():
    line = Line([station(mtbf=300, mttr=60)] * 4, [5, 5, 5])
    front = pareto_front(line, against="space", evaluation="ddx", verify=False, points=5)
    assert front.solutions[-1].space == 60
    assert "ends at 60 places, 4 times today's" in str(front) and "give max_space to see more" in str(front)


@pytest.mark.slow
def test_places_that_exist_and_cost_nothing_stay():
    options = {"verify": False, "alternatives": False, "n_jobs": 1}
    assert optimize(LOPSIDED, Problem(revenue=25, place_cost=15, budget=150), **options).capacities == (20, 12)
    # Parts cost money here, but the empty places of the last buffer do not.
    found = optimize(DRAINED.with_capacities([40, 30]), Problem(revenue=25, holding_cost=0.1), **options)
    assert found.capacities[0] < 40 and found.capacities[1] == 30
    assert optimize(LOPSIDED, Problem(revenue=25, space_cost=0.01), **options).capacities[0] < 20


def refusal(line, verify=False, **fields):
    with pytest.raises(InfeasibleError) as caught:
        optimize(line, Problem(**fields), verify=verify, n_jobs=1)
    return caught.value


@pytest.mark.slow
def test_a_refusal_names_a_crew_and_the_station_that_would_be_next():
    line = Line([station(mtbf=20, mttr=10, crew="Fitters")] * 3, [5, 5], crews={"Fitters": 1})
    error = refusal(line, min_throughput=0.66)
    assert "crew Fitters allows at most" in str(error) and "With a larger crew, the next limit is M1" in str(error)
    assert simulate(line.with_capacities([300, 300]), precision=0.01).throughput < error.nearest < 0.66


@pytest.mark.slow
def test_a_refusal_names_the_pallets():
    line = Line([{"cycle_time": 1}] * 3, [link(1, 2, 4), link(2, 3, 4), link(3, 1, 4, pallets=2, name="Back")])
    error = refusal(line, min_throughput=0.9)
    assert (error.bottleneck, error.nearest) == ("pallet loop Back", pytest.approx(2 / 3))
    assert "With more pallets, the next limit is M1" in str(error)


def test_a_refusal_names_all_the_limits_that_clash():
    error = refusal(LOPSIDED, max_changes=1, max_lead_time=20, min_throughput=0.9)
    assert error.limits == ("max_changes", "max_lead_time", "min_throughput")


@pytest.mark.slow
def test_a_size_that_must_change_is_rounded_up_where_less_would_deadlock():
    buffers = [
        link(1, 2, 9, priority=2),
        link(2, 3, 2, share=0.9),
        link(2, 4, 9, share=0.1),
        link(4, 2, 1, priority=1, step=2),
    ]
    line = Line([station(), station(), station(), {"cycle_time": 4}], buffers)
    found = optimize(line, Problem(min_throughput=0.3, max_changes=2), evaluation="simulation", verify=False, n_jobs=1)
    assert not found.unmet and sum(new != old for new, old in zip(found.capacities, line.capacities)) <= 2
