"""The decomposition of splits, merges and rework, against exact chains and simulation, and as properties."""

import numpy as np
import pytest

from evaluator import DeadlockError, Line, choose_method, evaluate, evaluate_many, simulate, throughput_ceiling

# (from, to, share); a merge serves its inputs in the order listed.
SHAPES = {
    "split": [(0, 1, 1), (1, 2, 0.9), (1, 3, 0.1)],
    "three branches": [(0, 1, 0.2), (0, 2, 0.3), (0, 3, 0.5)],
    "merge": [(0, 2, 1), (1, 2, 1), (2, 3, 1)],
    "three entries": [(0, 3, 1), (1, 3, 1), (2, 3, 1)],
    "merge and split": [(0, 2, 1), (1, 2, 1), (2, 3, 0.6), (2, 4, 0.4)],
    "rework": [(4, 1, 1), (0, 1, 1), (1, 2, 1), (2, 3, 0.8), (2, 4, 0.2)],
    "rework or scrap": [(3, 1, 0.7), (0, 1, 1), (1, 2, 0.8), (1, 3, 0.2), (3, 4, 0.3)],
    "parallel": [(0, 1, 0.5), (0, 2, 0.5), (1, 3, 1), (2, 3, 1)],
    "bypass": [(0, 1, 0.3), (1, 2, 1), (0, 2, 0.7), (2, 3, 1)],
}
PLAIN = {"p": 0.01, "r": 0.1}


def network(routes, capacities=10, machines=None):
    machines = machines or [PLAIN] * (1 + max(max(route[:2]) for route in routes))
    buffers = [
        {"from": f"M{source + 1}", "to": f"M{target + 1}", "share": share, "capacity": int(size)}
        for (source, target, share), size in zip(routes, np.broadcast_to(capacities, len(routes)))
    ]
    return Line(machines, buffers, model="synchronous")


def random_network(shape, seed, smallest, largest, modes=(0, 1, 2)):
    rng, routes = np.random.default_rng(seed), SHAPES[shape]
    rates = [rng.uniform(0.05, 0.4, rng.choice(modes)) for _ in network(routes).machines]
    machines = [{"failures": [{"p": r * rng.uniform(0.02, 0.3), "r": r} for r in own]} for own in rates]
    return network(routes, np.exp(rng.uniform(np.log(smallest), np.log(largest), len(routes))), machines)


def assert_close(found, truth, tolerance):
    assert found.throughput == pytest.approx(truth.throughput, rel=tolerance)
    assert found.flows == pytest.approx(truth.flows, abs=0.03)
    assert np.mean(np.abs(np.subtract(found.levels, truth.levels)) / found.capacities) < 0.07
    assert found.blocked == pytest.approx(truth.blocked, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_small_networks_match_their_exact_chains(shape):
    line = random_network(shape, 1, 3, 7, modes=(1,))
    found = evaluate(line, "decomposition")
    assert not found.notes
    assert_close(found, evaluate(line, "exact"), 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_larger_networks_match_simulation(shape):
    line = random_network(shape, 2, 8, 50)
    assert_close(evaluate(line, "decomposition"), simulate(line), 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("largest", [4, 100, 10**6])
@pytest.mark.parametrize("shape", SHAPES)
def test_any_network_converges_and_conserves_its_flows(shape, largest):
    for seed in range(8):
        line = random_network(shape, seed, 2, largest)
        found = evaluate(line, "decomposition")
        sources, targets, shares = np.array(SHAPES[shape]).T
        taken = np.array([np.array(found.flows)[targets == machine].sum() for machine in sources])
        assert found.converged
        assert 0 < found.throughput <= throughput_ceiling(line).throughput * (1 + 1e-9)
        assert np.array(found.flows)[taken > 0] == pytest.approx((taken * shares)[taken > 0])
        assert all(0 <= level <= size for level, size in zip(found.levels, line.capacities))


@pytest.mark.slow
def test_tangled_routings_with_two_entries_converge():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        links = {(0, 2), (1, 3)} | {(rng.integers(target), target) for target in 2 * list(range(2, 9))}
        links = rng.permutation(sorted(links))
        weights = rng.uniform(0.1, 1, len(links))
        shares = weights / np.bincount(links[:, 0], weights)[links[:, 0]]
        machines = [{"p": r * rng.uniform(0.03, 0.5), "r": r} for r in rng.uniform(0.05, 0.4, 9)]
        routes = [(*link, share) for link, share in zip(links, shares)]
        line = network(routes, 2 * 10 ** rng.uniform(0, 3, len(links)), machines)
        assert evaluate(line, "decomposition").converged


@pytest.mark.parametrize("shape", SHAPES)
def test_vast_buffers_reach_the_ceiling(shape):
    line = random_network(shape, 3, 10**5, 10**6)
    assert evaluate(line, "decomposition").throughput == pytest.approx(throughput_ceiling(line).throughput, rel=1e-4)


def test_an_entry_that_never_fails_crowds_out_the_one_behind_it():
    found = evaluate(network(SHAPES["merge"], machines=[{}, PLAIN, PLAIN, {}]), "decomposition")
    assert found.flows == pytest.approx([1 / 1.1, 0, 1 / 1.1], abs=1e-8)
    assert (found.levels[1], found.blocked[1]) == pytest.approx((10, 1), abs=1e-6)


def test_scrap_is_not_throughput():
    found = evaluate(network(SHAPES["split"], machines=[PLAIN] * 3 + [PLAIN | {"scrap": True}]), "decomposition")
    assert (found.throughput, found.yield_fraction) == pytest.approx((found.flows[1], 0.9))


def test_serving_new_parts_before_rework_is_a_deadlock():
    returning, *others = SHAPES["rework"]
    line = network([*others, returning])
    with pytest.raises(DeadlockError, match=r"M2 serves B1 before B5.*give B5 priority 1") as error:
        evaluate(line, "decomposition")
    assert error.value.machines == ("M2", "M3", "M5")
    many = evaluate_many(line, [[5] * 5, [500] * 5], "decomposition")
    assert np.isnan(many.throughput).all()
    assert not many.converged.any()


def test_a_deadlock_that_depends_on_the_capacities_is_left_to_other_methods():
    bypass_in_a_rework_loop = [(4, 1, 1), (0, 1, 1), (1, 2, 0.5), (2, 3, 1), (1, 3, 0.5), (3, 4, 0.1), (3, 5, 0.9)]
    line = network(bypass_in_a_rework_loop, 30)
    assert choose_method(line) == "simulation"
    assert "may deadlock" in evaluate(line, "decomposition").notes[0]


def test_auto_avoids_a_line_that_is_mostly_rework():
    line = network([(4, 1, 1), (0, 1, 1), (1, 2, 1), (2, 3, 0.2), (2, 4, 0.8)], 50)
    assert choose_method(line) == "simulation"
    assert "80% of the parts at M2" in evaluate(line, "decomposition").notes[0]


def test_a_design_does_not_depend_on_its_batch_or_on_the_time_unit():
    line, designs = network(SHAPES["rework"]), np.random.default_rng(0).integers(2, 30, (6, 5))
    slow = network(SHAPES["rework"], machines=[PLAIN | {"cycle_time": 60}] * 5)
    together = evaluate_many(line, designs, "decomposition").flows
    assert together.tolist() == [evaluate_many(line, [row], "decomposition").flows[0].tolist() for row in designs]
    assert 60 * evaluate_many(slow, designs, "decomposition").flows == pytest.approx(together)


def with_long_repairs(links):
    short = network(links, 20)
    return Line([{"p": 0.0005, "r": 0.005}] * len(short.machines), short.buffers, model="synchronous")


def test_heavy_rework_is_doubted_where_repairs_are_long_beside_the_buffers():
    line = with_long_repairs([(3, 1, 1), (0, 1, 1), (1, 2, 1), (2, 3, 0.45), (2, 4, 0.55)])
    assert choose_method(line) != "decomposition"
    assert choose_method(line, [[300] * 5]) == "decomposition"


def test_a_bypass_is_right_where_repairs_are_long_beside_the_buffers():
    line = with_long_repairs([(0, 1, 0.9), (1, 2, 1), (0, 2, 0.1)])
    assert evaluate(line, "decomposition").throughput == pytest.approx(simulate(line).throughput, rel=0.03)


def test_two_separate_lines_add_up():
    both, one = (evaluate(network(links), "decomposition") for links in ([(0, 1, 1), (2, 3, 1)], [(0, 1, 1)]))
    assert both.throughput == pytest.approx(2 * one.throughput, rel=1e-3)
