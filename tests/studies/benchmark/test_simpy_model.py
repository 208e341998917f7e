import pytest

from evaluator import InputError, Line, simulate
from studies.benchmark.simpy_model import simpy_throughput
from tests.support.simulated_lines import rework_line, station


@pytest.mark.slow
def test_the_peer_and_the_simulator_agree():
    modes = [{"mtbf": 5, "mttr": 0.5}, {"mtbf": 40, "mttr": 3}]
    line = Line([station(), {"cycle_time": 1.1, "failures": modes}, {"cycle_time": 0.9}, station()], [2, 0, 1])
    assert simpy_throughput(line, 30_000, seed=1) == pytest.approx(simulate(line).throughput, rel=0.012)


def test_the_peer_refuses_what_it_does_not_model():
    with pytest.raises(InputError, match="serial"):
        simpy_throughput(rework_line(), 100, seed=1)
