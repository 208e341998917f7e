import numpy as np
import pytest
from numba import njit

from evaluator import Line, evaluate, evaluate_many, rescale
from evaluator.kernels import lanes
from evaluator.kernels.lanes import decay, log, view
from tests.support.plain_chain import PlainChain
from tests.support.plain_decomposition import fluid_pair


def pair(model, p1, r1, p2, r2, size, speed=1):
    return Line([{"rate": 1, "p": p1, "r": r1}, {"rate": speed, "p": p2, "r": r2}], [size], model=model)


@pytest.mark.slow
def test_lane_functions_agree_with_numpy():
    @njit
    def apply(numbers, results):
        for group in range(len(numbers)):
            x, result = view(numbers)[group], view(results)[group]
            result[0], result[1] = decay(x)
            result[2] = log(x)

    x = np.exp(np.linspace(-30, 5, 1001))
    groups = lanes.from_rows(x)
    results = lanes.zeros(len(groups), 3)
    apply(groups, results)
    expected = np.column_stack([np.exp(-x), -np.expm1(-x) / x, np.log(x)])
    assert lanes.to_rows(results, len(x)) == pytest.approx(expected, rel=1e-13, abs=0)


# Schick & Gershwin 1978, section 6.3 and tables 6.7, 6.8 and 9.3.
@pytest.mark.parametrize(
    ("rates", "size", "printed"),
    [
        ((0.1, 0.1, 0.1, 0.1), 4, 0.35938),
        ((0.001, 0.001, 0.001, 0.001), 400, 0.36834),
        ((0.05, 0.2, 0.05, 0.15), 4, 0.65764),
        ((0.1, 0.7, 0.7, 0.1), 4, 0.12499),
        ((0.02, 0.04, 0.01, 0.03), 20, 0.58475),
        ((0.01, 0.09, 0.02, 0.1), 10, 0.7899),
    ],
)
@pytest.mark.parametrize("method", ["decomposition", "ddx", "aggregation"])
def test_published_synchronous_pairs(rates, size, printed, method):
    assert evaluate(pair("synchronous", *rates, size), method).throughput == pytest.approx(printed, abs=1e-4)


# The line of table 9.3, whose printed 0.7658, 0.7926 and 0.8315 are slightly off; `fluid_pair` confirms these.
@pytest.mark.parametrize(("size", "value"), [(0, 0.762712), (1, 0.766996), (10, 0.792862), (100, 0.831732)])
@pytest.mark.parametrize("method", ["decomposition", "ddx"])
def test_published_continuous_pairs(size, value, method):
    assert evaluate(pair("continuous", 0.01, 0.09, 0.02, 0.1, size), method).throughput == pytest.approx(
        value, abs=1e-6
    )


@pytest.mark.parametrize("seed", range(24))
def test_synchronous_pair_is_its_chain(seed):
    rng = np.random.default_rng(seed)
    p1, r1, p2, r2 = rng.uniform(0.005, 0.995, 4) if seed % 4 else np.tile(rng.uniform(0.01, 0.5, 2), 2)
    line = pair("synchronous", p1, r1, p2, r2, 2 + seed % 7)
    result, chain = evaluate(line, "decomposition"), PlainChain(line)
    assert result.throughput == pytest.approx(chain.throughput, rel=1e-9)
    assert result.levels == pytest.approx(chain.levels, rel=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_synchronous_pair_with_several_modes_is_close_to_its_chain(seed):
    rng = np.random.default_rng(seed)
    modes = [
        [{"p": rng.uniform(0.002, 0.02), "r": rng.uniform(0.03, 0.5)} for _ in range(n)] for n in (2, 1 + seed % 3)
    ]
    line = Line([{"failures": listed} for listed in modes], [2 + 2 * seed], model="synchronous")
    result, chain = evaluate(line, "decomposition"), PlainChain(line)
    assert result.throughput == pytest.approx(chain.throughput, rel=5e-4)
    assert result.levels == pytest.approx(chain.levels, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_fluid_pair_solves_its_differential_equations(seed):
    rng = np.random.default_rng(seed)
    machines = [
        (rng.uniform(0.7, 1.4), [(rng.uniform(0.002, 0.05), rng.uniform(0.02, 0.8)) for _ in range(rng.integers(1, 6))])
        for _ in range(2)
    ]
    size = rng.uniform(0, 30)
    tables = [{"rate": speed, "failures": [{"p": p, "r": r} for p, r in modes]} for speed, modes in machines]
    result = evaluate(Line(tables, [size], model="continuous"))
    throughput, level, *_ = fluid_pair(*machines, size)
    assert (result.throughput, result.levels[0]) == pytest.approx((throughput, level), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9, 1e-13, -1e-13, -1e-9, -1e-3])
def test_nearly_equal_speeds_give_nearly_the_same(gap):
    equal, unequal = (evaluate(pair("continuous", 0.01, 0.1, 0.01, 0.1, 20, speed)) for speed in (1, 1 + gap))
    assert unequal.throughput == pytest.approx(equal.throughput, abs=abs(gap) + 1e-9)
    assert unequal.levels[0] == pytest.approx(10, abs=300 * abs(gap) + 1e-6)


@pytest.mark.parametrize("model", ["continuous", "synchronous"])
@pytest.mark.parametrize("rates", [(0.01, 0.1, 0.01, 0.1), (1e-6, 1e-4, 0.5, 1), (0.999, 1, 1e-7, 1), (0, 1, 0.1, 0.2)])
def test_extreme_pairs_rise_to_the_slower_machine(model, rates):
    line = pair(model, *rates, 2)
    results = evaluate_many(line, [[2], [3], [100], [10**4], [10**6]], "decomposition")
    limit = min(machine.isolated_rate for machine in line.machines)
    assert results.converged.all()
    assert (np.diff(results.throughput) > -1e-9).all()
    assert results.throughput[-1] == pytest.approx(limit, rel=1e-4)
    assert ((results.levels >= 0) & (results.levels <= results.capacities)).all()


@pytest.mark.parametrize(("speed", "level"), [(0.5, 7), (1, 0), (2, 0)])
def test_machines_that_never_fail(speed, level):
    result = evaluate(pair("continuous", 0, 1, 0, 1, 7, speed), "decomposition")
    assert result.throughput == pytest.approx(min(1, speed))
    assert result.levels[0] == pytest.approx(level, abs=0.01)


def test_delta_transformation():
    """Schick & Gershwin 1978, table 6.7: 0.65764 becomes 0.66892. A fluid does not change at all."""
    finer = rescale(pair("synchronous", 0.05, 0.2, 0.05, 0.15, 4), 0.01)
    assert finer.capacities == (400,)
    assert evaluate(finer).throughput == pytest.approx(0.66892, abs=1e-5)
    fluid = pair("continuous", 0.05, 0.2, 0.05, 0.15, 4)
    assert evaluate(rescale(fluid, 7)).throughput == pytest.approx(evaluate(fluid).throughput)
    with pytest.raises(ValueError, match=r"with delta = 4.*at least 2"):
        rescale(pair("synchronous", 0.05, 0.2, 0.05, 0.15, 4), 4)


@pytest.mark.parametrize("cycle", [1.0, 0.85, 0.5])
@pytest.mark.parametrize("repair", [0.4, 3.0])
def test_without_a_buffer_each_part_takes_the_longer_of_two_cycles(cycle, repair):
    rng, stations = np.random.default_rng(0), [(1.0, 0.15, 2.0), (cycle, 0.35, repair)]
    times = [c + rng.gamma(rng.poisson(c * lost / mttr, 400_000), mttr) for c, lost, mttr in stations]
    line = Line([{"cycle_time": c, "mtbf": mttr / lost, "mttr": mttr} for c, lost, mttr in stations], [0])
    assert evaluate(line, "decomposition").throughput == pytest.approx(1 / np.maximum(*times).mean(), rel=0.012)
