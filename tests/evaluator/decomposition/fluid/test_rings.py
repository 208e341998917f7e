"""The decomposition of closed loops, against exact chains and simulation, and as properties."""

import numpy as np
import pytest

from evaluator import Line, choose_method, evaluate, evaluate_many, simulate, throughput_ceiling

PLAIN = {"p": 0.01, "r": 0.1}


def loop(machines, capacities, population):
    return Line(machines, [int(size) for size in capacities], model="synchronous", population=int(population))


def random_loop(seed, most_machines=10, largest=60):
    """Machines with up to two failure modes, or none, and any population that fits."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, most_machines + 1)
    machines = [
        {"failures": [{"p": r * rng.uniform(0.01, 0.15), "r": r} for r in rng.uniform(0.05, 0.4, rng.integers(3))]}
        for _ in range(count)
    ]
    capacities = np.exp(rng.uniform(np.log(2), np.log(largest), count)).astype(int)
    return loop(machines, capacities, rng.integers(1, capacities.sum()))


@pytest.mark.parametrize("seed", range(12))
def test_small_loops_match_their_exact_chains(seed):
    line = random_loop(seed, most_machines=4, largest=20)
    found, exact = evaluate(line, "decomposition"), evaluate(line, "exact")
    assert found.throughput == pytest.approx(exact.throughput, rel=0.03 if found.notes else 0.01)
    # Where nothing fails, the levels stay wherever they started.
    if any(machine.failures for machine in line.machines):
        assert np.mean(np.abs(np.subtract(found.levels, exact.levels)) / line.capacities) < 0.05


@pytest.mark.parametrize("population", [2, 6, 15, 28])
def test_idle_time_is_divided_as_in_the_exact_chain(population):
    line = loop([PLAIN, {"p": 0.03, "r": 0.15}, {"p": 0.005, "r": 0.1}], [8, 15, 10], population)
    found, exact = evaluate(line, "decomposition"), evaluate(line, "exact")
    assert found.starved == pytest.approx(exact.starved, abs=0.02)
    assert found.blocked == pytest.approx(exact.blocked, abs=0.02)


def test_the_eighteen_machine_loop_matches_simulation():
    """Gershwin & Werner (2003), section 4.3."""
    line = loop([PLAIN] * 18, [10] * 18, 100)
    assert evaluate(line, "decomposition").throughput == pytest.approx(simulate(line).throughput, rel=0.025)


@pytest.mark.parametrize("largest", [60, 10**6])
@pytest.mark.parametrize("seed", range(25))
def test_any_loop_converges_within_its_bounds(seed, largest):
    line = random_loop(seed, largest=largest)
    found, free = evaluate(line, "decomposition"), sum(line.capacities) - line.population
    assert found.converged
    assert 0 < found.throughput <= min(throughput_ceiling(line).throughput, free / len(line.machines)) * (1 + 1e-12)
    assert sum(found.levels) == pytest.approx(line.population, rel=1e-10)
    assert all(0 <= level <= size for level, size in zip(found.levels, line.capacities))


@pytest.mark.parametrize("seed", range(10))
def test_free_places_flow_backwards_as_parts_flow_forwards(seed):
    line = random_loop(seed)
    capacities = np.roll(line.capacities[::-1], -1)
    mirror = loop(line.machines[::-1], capacities, capacities.sum() - line.population)
    parts, places = evaluate(line, "decomposition"), evaluate(mirror, "decomposition")
    assert places.throughput == pytest.approx(parts.throughput, rel=1e-7)
    assert np.roll(capacities - places.levels, 1)[::-1] == pytest.approx(parts.levels, abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_it_does_not_matter_which_machine_is_listed_first(seed):
    line = random_loop(seed)
    turned = loop(line.machines[1:] + line.machines[:1], np.roll(line.capacities, -1), line.population)
    expected = evaluate(line, "decomposition").throughput
    assert evaluate(turned, "decomposition").throughput == pytest.approx(expected, rel=1e-7)


def test_a_loop_with_one_large_buffer_is_flat_in_its_population():
    """Gershwin & Werner (2003), section 5.1.1: the loop then acts as an open line."""
    rates = [evaluate(loop([PLAIN] * 3, [10, 5, 50], size), "decomposition").throughput for size in range(18, 48)]
    assert np.ptp(rates) < 1e-7


@pytest.mark.parametrize("population", [1, 3, 4, 10, 18])
def test_machines_that_never_fail_are_held_back_only_by_pallets_and_places(population):
    expected = min(population, 20 - population, 4) / 4
    assert evaluate(loop([{}] * 4, [5] * 4, population), "decomposition").throughput == pytest.approx(expected)


@pytest.mark.parametrize(("population", "scarce"), [(30, "pallets"), (170, "free places")])
def test_auto_avoids_a_scarce_loop_and_a_named_decomposition_warns(population, scarce):
    line = loop([PLAIN] * 18, [10] * 18, population)
    assert choose_method(line) == "simulation"
    assert scarce in evaluate(line, "decomposition").notes[0]


def test_a_very_long_loop_converges_and_matches_simulation():
    line = loop([PLAIN] * 101, [10] * 101, 500)
    found = evaluate(line, check=False)
    assert (found.method, found.converged) == ("decomposition", True)
    assert found.throughput == pytest.approx(simulate(line, precision=0.005).throughput, rel=0.025)


def test_a_design_does_not_depend_on_its_batch_or_on_the_time_unit():
    line, designs = loop([PLAIN] * 5, [10] * 5, 20), np.random.default_rng(0).integers(8, 30, (6, 5))
    slow = loop([PLAIN | {"cycle_time": 60}] * 5, [10] * 5, 20)
    together = evaluate_many(line, designs, "decomposition").throughput
    assert together.tolist() == [evaluate_many(line, [row], "decomposition").throughput[0] for row in designs]
    assert 60 * evaluate_many(slow, designs, "decomposition").throughput == pytest.approx(together)
