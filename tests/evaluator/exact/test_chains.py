"""The exact chain against a plain dense chain, published values and the theorems of Yang, Wu & Hu (2000)."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import csr_array

from evaluator import DeadlockError, InputError, Line, choose_method, evaluate, evaluate_many, startup_output
from evaluator.exact import multilevel, size, stationary
from evaluator.exact.chain import build
from tests.support.plain_chain import PlainChain, random_line, random_machines

KINDS = [("synchronous", None), ("exponential", "before_service"), ("exponential", "after_service")]
REWORK = [(1, 2, None, 2), (2, 3, 0.7, None), (2, 4, 0.3, None), (4, 2, None, 1)]
SCRAP = [(1, 2, 0.8, None), (1, 4, 0.2, None), (2, 3, None, None)]
BRANCHES = [(1, 2, 0.4, None), (1, 3, 0.6, None), (2, 4, None, 2), (3, 4, None, 1)]


def network(links, model, blocking, capacity, seed=0, batch=1):
    machines = random_machines(np.random.default_rng(seed), 4, model, modes=(0,))
    machines[1]["failures"] = [{"p": 0.1, "r": 0.4}]
    machines[0]["batch"], machines[3]["scrap"] = batch, links is SCRAP
    buffers = [
        {"from": f"M{a}", "to": f"M{b}", "share": s, "priority": p, "capacity": capacity} for a, b, s, p in links
    ]
    return Line(machines, buffers, model=model, blocking=blocking)


def assert_matches(line, plain):
    result = evaluate(line, "exact")
    assert result.converged
    assert result.throughput == pytest.approx(plain.throughput, rel=1e-9)
    assert result.levels == pytest.approx(plain.levels, abs=1e-8)
    return result


@pytest.mark.slow
@pytest.mark.parametrize(("model", "blocking"), KINDS)
@pytest.mark.parametrize("seed", range(9))
def test_serial_lines_match_the_plain_chain(model, blocking, seed):
    line = random_line(np.random.default_rng(seed), 1 + seed % 3, model, blocking, spare=2, batches=(1, 1, 2, 3))
    plain = PlainChain(line)
    result = assert_matches(line, plain)
    if plain.after:
        hands = [sum(m.batch if h == "busy" else len(h) for m, h in zip(line.machines, s[2])) for s in plain.states]
        assert result.wip == pytest.approx(plain.levels.sum() + plain.shares @ hands)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "blocking"), KINDS)
@pytest.mark.parametrize("links", [REWORK, SCRAP, BRANCHES], ids=["rework", "scrap", "branches"])
def test_networks_match_the_plain_chain(model, blocking, links):
    line = network(links, model, blocking, 1 if blocking == "after_service" else 2)
    plain = PlainChain(line)
    result = assert_matches(line, plain)
    made = plain.shares @ plain.made
    assert result.flows == pytest.approx([made[a - 1] * (share or 1) for a, _, share, _ in links])
    assert result.yield_fraction == pytest.approx(0.8 if links is SCRAP else 1)


@pytest.mark.parametrize(
    "line",
    [
        network(SCRAP, "exponential", "before_service", 3, batch=2),
        network(SCRAP, "exponential", "after_service", 2, batch=2),
        network(BRANCHES, "exponential", "after_service", 0),
    ],
)
def test_batch_splits_and_direct_hand_overs_match_the_plain_chain(line):
    assert_matches(line, PlainChain(line))


@pytest.mark.parametrize(("model", "blocking"), KINDS)
@pytest.mark.parametrize("population", [1, 4, 8])
def test_loops_match_the_plain_chain(model, blocking, population):
    machines = random_machines(np.random.default_rng(population), 3, model, modes=(1,))
    line = Line(machines, [3, 3, 3], model=model, blocking=blocking, population=population)
    assert_matches(line, PlainChain(line, [(population + b) // 3 for b in range(3)]))


@pytest.mark.parametrize(("model", "blocking"), KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_no_state_of_a_nearly_full_loop_has_more_successors_than_allowed_for(model, blocking, seed):
    rng = np.random.default_rng(seed)
    machines = random_machines(rng, 4, model, batches=(1, 1, 1, 2))
    line = Line(machines, model=model, blocking=blocking, population=2)
    design = line.least_capacities + rng.integers(0, 2, 4)
    line = line.with_capacities(design, max(2, design.sum() + line.places_on_machines - 1 - seed % 2))
    assert np.diff(build(line, design).rates.indptr).max() <= size.most_successors(line, design)


def test_a_loop_with_more_pallets_than_places_keeps_them_on_its_machines():
    line = Line([{"rate": 1, "p": 0.1, "r": 0.5}] * 3, [0, 1, 1], model="exponential", population=4)
    assert_matches(line, PlainChain(line, [0, 1, 3]))
    line = Line([{"rate": 1}] * 3, [0, 0, 0], model="exponential", population=1)
    assert evaluate(line, "exact").throughput == pytest.approx(1 / 3)


@pytest.mark.parametrize(("rate", "published"), [(1, 0.89252014), (10, 5.119035371), (20, 5.726072236)])
def test_the_four_machine_line_of_yang_wu_and_hu(rate, published):
    machines = [{"rate": speed, "p": 0.1, "r": 0.9} for speed in (10, rate, 10, 10)]
    line = Line(machines, [3, 3, 3], model="exponential", blocking="before_service")
    assert evaluate(line, "exact").throughput == pytest.approx(published, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_the_theorems_of_yang_wu_and_hu(seed):
    line = random_line(np.random.default_rng(seed), 4, blocking="before_service", modes=(1, 2))
    mirror = replace(line, machines=line.machines[::-1], buffers=line.buffers[::-1])
    result, mirrored = evaluate(line, "exact"), evaluate(mirror, "exact")
    assert mirrored.throughput == pytest.approx(result.throughput, rel=1e-9)  # reversibility
    assert np.add(result.levels, mirrored.levels[::-1]) == pytest.approx(line.capacities)  # duality

    chain = build(line, np.array(line.capacities, dtype=float))
    shares, _ = stationary.long_run(chain.rates, stationary.closed_classes(chain.rates), chain.modes)
    for i, machine in enumerate(line.machines):
        free = chain.hindrances[:, i] == 0
        assert not chain.modes[~free, i].any()  # no idle machine is down
        assert shares @ chain.output(line, i) == pytest.approx(  # conservation of flow
            result.throughput * max(m.cycle_time for m in line.machines)
        )
        assert machine.isolated_rate * (shares @ free) == pytest.approx(result.throughput)  # flow rate and idle time


@pytest.mark.slow
@pytest.mark.parametrize(("model", "blocking"), KINDS)
def test_multilevel_aggregation_agrees_with_factorisation(model, blocking):
    line = random_line(np.random.default_rng(1), 3, model, blocking, modes=(1,)).with_capacities([25, 30])
    chain = build(line, np.array([25.0, 30.0]))
    (members,) = stationary.closed_classes(chain.rates)
    rates = chain.rates[members][:, members]
    shares, settled = multilevel.iterate(rates, np.hstack([chain.levels, chain.finished, chain.modes])[members])
    assert settled
    assert shares == pytest.approx(stationary._factorise(rates), abs=1e-10)


def test_an_unfinished_iteration_is_not_converged(monkeypatch):
    monkeypatch.setattr(multilevel, "_MAX_CYCLES", 2)
    assert not evaluate(Line([{"rate": 1, "p": 0.1, "r": 0.5}] * 4, [5] * 3, model="exponential"), "exact").converged


@pytest.mark.slow
@pytest.mark.parametrize("capacities", [[3000], [75, 75]])
def test_states_too_rare_for_floating_point_do_no_harm(capacities):
    machines = [{"rate": 1000.0**-i, "p": 0.01, "r": 0.1} for i in range(len(capacities) + 1)]
    line = Line(machines, capacities, model="exponential")
    result = evaluate(line, "exact")
    assert result.converged
    assert result.throughput == pytest.approx(line.machines[-1].isolated_rate)


def test_rates_too_far_apart_for_floating_point_are_not_converged():
    assert not evaluate(
        Line([{"rate": 1}, {"rate": 1e-30}, {"rate": 1}], [4, 4], model="exponential"), "exact"
    ).converged


def test_periodic_chains_and_machines_that_never_fail():
    assert evaluate(Line([{}] * 3, [4, 4], model="synchronous"), "exact").levels == (1, 1)
    assert evaluate(Line([{}] * 5, [2] * 5, model="synchronous", population=2), "exact").throughput == pytest.approx(
        0.4
    )


def test_closed_classes_are_weighted_by_the_chance_of_reaching_them():
    rates = csr_array(np.array([[0, 1.0, 1, 0], [1, 0, 0, 1], [0, 0, 0, 0], [0, 0, 0, 0]]))
    shares, converged = stationary.long_run(rates, stationary.closed_classes(rates), np.arange(4)[:, None])
    assert converged
    assert shares == pytest.approx([0, 0, 2 / 3, 1 / 3])


@pytest.mark.parametrize(("model", "blocking"), KINDS)
def test_a_deadlock_names_its_machines(model, blocking):
    line = network([(1, 2, None, 1), *REWORK[1:3], (4, 2, None, 2)], model, blocking, 2)
    if model == "synchronous":
        line = replace(line, machines=[{"p": 0.1, "r": 0.5}] * 4)
    with pytest.raises(DeadlockError, match="M2, M4") as caught:
        evaluate(line, "exact")
    assert caught.value.machines == ("M2", "M4")
    results = evaluate_many(line, [[2] * 4], "exact")
    assert np.isnan(results.throughput[0])
    assert not results.converged[0]


def test_too_large_a_chain_is_refused_with_a_method_that_works():
    line = Line([{"rate": 1, "p": 0.01, "r": 0.1}] * 300, [100_000] * 299, model="exponential")
    with pytest.raises(
        InputError, match=r"about 10\^\d+ states, and the limit is 2,000,000; use method 'decomposition'"
    ):
        evaluate(line, "exact")


@pytest.mark.slow
@pytest.mark.parametrize(("model", "blocking"), KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_the_estimated_size_is_near_the_real_one(model, blocking, seed):
    line = random_line(np.random.default_rng(seed), 4, model, blocking, spare=6, batches=(1, 2), modes=(1, 2))
    design = np.array(line.capacities, dtype=float)
    assert 0.7 < np.exp(size.log_states(line, design)) / len(build(line, design).levels) < 6


def test_auto_takes_the_chain_only_where_it_is_quick():
    line = Line([{"rate": 1, "p": 0.01, "r": 0.1}] * 3, [2, 2], model="exponential")
    assert choose_method(line) == "exact"
    assert choose_method(line, [[2, 2], [30, 30]]) == "decomposition"
    assert choose_method(line, [[2, 2]] * 1000) == "decomposition"
    assert choose_method(network(SCRAP, "exponential", None, 8)) == "exact"


@pytest.mark.slow
def test_passing_over_the_chain_does_not_load_it():
    code = "import sys, evaluator.exact.method; sys.exit('scipy.sparse' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(("model", "blocking"), KINDS)
def test_startup_output_matches_the_plain_chain(model, blocking):
    line = random_line(np.random.default_rng(2), 3, model, blocking, spare=2, modes=(1,))
    plain, times = PlainChain(line), [0, 1, 2.5, 40, 5000]
    count = len(plain.states)
    counting = np.block([[plain.generator, plain.made[:, -1:]], [np.zeros((1, count + 1))]])
    if model == "synchronous":
        expected = [np.linalg.matrix_power(counting + np.eye(count + 1), int(t))[0, -1] for t in times]
    else:
        expected = [expm(counting * t)[0, -1] for t in times]
    assert startup_output(line, times) == pytest.approx(expected, rel=1e-8, abs=1e-12)


def test_startup_output_of_simple_lines():
    assert startup_output(Line([{"cycle_time": 2}] * 3, [4, 4], model="synchronous"), [4, 6, 2e9]).tolist() == [
        0,
        1,
        1e9 - 2,
    ]
    assert startup_output(Line([{}] * 3, [2] * 3, model="synchronous", population=1), 3e6 + 2) == 1e6
    assert startup_output(Line([{"rate": 3}], model="exponential"), 7) == pytest.approx(21)


def test_startup_output_refuses_bad_input():
    with pytest.raises(InputError, match="a time is -1"):
        startup_output(Line([{"rate": 3}], model="exponential"), [1, -1])
    with pytest.raises(InputError, match="only synchronous and exponential"):
        startup_output(Line([{"rate": 3}]), 1)
