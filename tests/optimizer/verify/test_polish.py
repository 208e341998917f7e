"""A decomposition that is off only starts the search."""

import numpy as np
import pytest

from evaluator import Line
from optimizer import Problem, optimize
from optimizer.evaluators.analytic import Analytic
from optimizer.evaluators.simulated import Simulated
from tests.support.simulated_lines import station

# The last two stations are the slow ones, so most places belong between them.
MACHINES = [station(0.5), station(0.5), station(), station()]


@pytest.fixture
def misjudging(monkeypatch):
    """The decomposition sees the buffers in the reverse order, and reads 3% high."""
    metrics = Analytic.metrics

    def reversed_buffers(self, designs):
        found = metrics(self, designs)
        found["throughput"] = 1.03 * metrics(self, np.ascontiguousarray(designs[:, ::-1]))["throughput"]
        return found

    monkeypatch.setattr(Analytic, "metrics", reversed_buffers)


@pytest.mark.slow
@pytest.mark.usefixtures("misjudging")
@pytest.mark.parametrize("first", [MACHINES[0], station(0.5, scrap_rate=0.01)])
def test_simulation_mends_the_answer(first):
    line, problem = Line([first, *MACHINES[1:]]), Problem(max_space=18)
    assert optimize(line, problem, verify=False).capacities[2] < 6
    found = optimize(line, problem, n_jobs=1, alternatives=False)
    assert found.capacities[2] >= 10
    assert (found.performance.method, found.status) == ("decomposition", "best_found")


@pytest.mark.slow
@pytest.mark.usefixtures("misjudging")
def test_a_polished_answer_keeps_its_limit_in_the_check():
    found = optimize(Line(MACHINES), Problem(min_throughput=0.74), n_jobs=1, alternatives=False)
    assert found.verified.throughput >= 0.74
    assert found.capacities[2] > found.capacities[0]


@pytest.mark.slow
@pytest.mark.parametrize("is_off", [False, True])
def test_only_a_chain_on_which_the_check_finds_an_error_is_searched_by_simulation(is_off, monkeypatch, request):
    if is_off:
        request.getfixturevalue("misjudging")
    gradient, estimates = Simulated.gradient, []
    monkeypatch.setattr(Simulated, "gradient", lambda *arguments: estimates.append(1) or gradient(*arguments))
    unchecked, checked = (optimize(Line(MACHINES), Problem(max_space=18), verify=x, n_jobs=1) for x in (False, True))
    assert bool(estimates) == is_off
    assert (checked.capacities != unchecked.capacities) == is_off
