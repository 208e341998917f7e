"""The exponential decomposition against exact chains, and its properties."""

from dataclasses import replace

import numpy as np
import pytest

from evaluator import InputError, Line, choose_method, evaluate, evaluate_many
from evaluator.decomposition.exponential import sweeps
from tests.support.plain_chain import PlainChain, random_line

BLOCKING = ["after_service", "before_service"]
MACHINE = {"rate": 1, "p": 0.01, "r": 0.1}


def decompose(line):
    result = evaluate(line, "decomposition")
    assert result.converged
    return result


def metrics(result):
    return [result.throughput, result.wip, *result.levels, *result.starved, *result.blocked]


@pytest.mark.parametrize("blocking", BLOCKING)
@pytest.mark.parametrize("seed", range(8))
def test_two_machines_are_exact(blocking, seed):
    line = random_line(np.random.default_rng(seed), 2, blocking=blocking, batches=(1, 2, 3, 4), modes=(0, 1, 3))
    result = decompose(line)
    assert result.throughput == pytest.approx(PlainChain(line).throughput, rel=1e-10)
    assert metrics(result) == pytest.approx(metrics(evaluate(line, "exact")), abs=1e-9)


@pytest.mark.parametrize("blocking", BLOCKING)
@pytest.mark.parametrize(("batches", "capacity"), [((1, 1), 58), ((1, 1), 257), ((2, 3), 400), ((4, 2), 1001)])
@pytest.mark.parametrize("pace", [0.5, 1, 1.01])
def test_a_bridged_buffer_is_exact(blocking, batches, capacity, pace):
    machines = [MACHINE | {"rate": speed / batch, "batch": batch} for speed, batch in zip((pace, 1), batches)]
    line = Line(machines, [capacity], model="exponential", blocking=blocking)
    assert metrics(decompose(line)) == pytest.approx(metrics(evaluate(line, "exact")), rel=1e-7, abs=1e-9)


def test_a_huge_buffer_between_reliable_machines_is_the_finite_queue():
    result = decompose(Line([{"rate": 1}] * 2, [10_000_000], model="exponential", blocking="before_service"))
    assert 1 - result.throughput == pytest.approx(1 / 10_000_001, rel=1e-6)
    assert result.levels[0] == pytest.approx(5_000_000)


@pytest.mark.slow
@pytest.mark.parametrize("blocking", BLOCKING)
@pytest.mark.parametrize("batches", [(1,), (1, 2, 3)])
def test_short_lines_are_close_to_their_chains(blocking, batches):
    errors = []
    for seed in range(6):
        line = random_line(np.random.default_rng(seed), 3 + seed % 2, blocking=blocking, spare=7, batches=batches)
        result, exact = decompose(line), evaluate(line, "exact")
        errors.append(abs(result.throughput / exact.throughput - 1))
        assert result.wip == pytest.approx(exact.wip, rel=0.03)
        assert result.starved == pytest.approx(exact.starved, abs=0.02)
    assert np.mean(errors) < 0.005


def test_repairs_on_very_different_time_scales():
    failures = [{"mtbf": 30, "mttr": 1}, {"mtbf": 400, "mttr": 20}, {"mtbf": 20_000, "mttr": 900}]
    line = Line([{"rate": 1, "failures": failures}] * 3, [12, 20], model="exponential")
    assert decompose(line).throughput == pytest.approx(evaluate(line, "exact").throughput, rel=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_reversal_and_the_time_unit_change_nothing(seed):
    line = random_line(np.random.default_rng(seed), 6, blocking="before_service", spare=9, batches=(1, 1, 2))
    result = decompose(line)
    mirror = replace(line, machines=line.machines[::-1], buffers=line.buffers[::-1])
    assert decompose(mirror).throughput == pytest.approx(result.throughput, rel=sweeps._TOLERANCE)
    slower = [
        replace(
            m, cycle_time=60 * m.cycle_time, failures=[{"mtbf": 60 * f.mtbf, "mttr": 60 * f.mttr} for f in m.failures]
        )
        for m in line.machines
    ]
    assert 60 * decompose(replace(line, machines=slower)).throughput == pytest.approx(result.throughput, rel=1e-9)


@pytest.mark.parametrize("blocking", BLOCKING)
def test_every_place_gains_and_designs_do_not_affect_each_other(blocking):
    line = random_line(np.random.default_rng(5), 5, blocking=blocking, spare=9, modes=(1, 2))
    designs = np.tile(line.capacities, (70, 1))
    designs[:, 1] = 1 + np.arange(70)
    throughput = evaluate_many(line, designs, "decomposition").throughput
    assert np.diff(throughput).min() > -1e-9
    assert throughput[33] == decompose(line.with_capacities(designs[33])).throughput


@pytest.mark.slow
def test_huge_buffers_give_the_bottleneck_its_own_rate():
    line = random_line(np.random.default_rng(0), 10, batches=(1, 2)).with_capacities([100_000] * 9)
    assert decompose(line).throughput == pytest.approx(min(m.isolated_rate for m in line.machines), rel=1e-8)


def test_a_phase_too_rare_to_measure_does_not_trap_a_machine():
    """Behind a huge buffer that stays full, a machine that never fails is never close to starving."""
    machines = [{"rate": rate} for rate in (1.2, 1.04, 0.99, 1.34)]
    result = decompose(Line(machines, [100_000, 3, 300], model="exponential"))
    assert result.throughput == pytest.approx(decompose(Line(machines[1:3], [3], model="exponential")).throughput)


@pytest.mark.slow
def test_long_lines_and_distant_equal_bottlenecks_converge():
    assert 0.6 < decompose(Line([{"rate": 1}] * 300, [3] * 299, model="exponential")).throughput < 0.7
    result = decompose(Line([MACHINE, *[MACHINE | {"rate": 1.5}] * 8, MACHINE], [60] * 9, model="exponential"))
    pooled = decompose(Line([MACHINE] * 2, [9 * 60], model="exponential"))
    assert result.throughput == pytest.approx(pooled.throughput, rel=0.005)


def test_too_few_sweeps_are_not_converged(monkeypatch):
    monkeypatch.setattr(sweeps, "_MAX_SWEEPS", 2)
    assert not evaluate(Line([MACHINE] * 5, [5] * 4, model="exponential"), "decomposition").converged


def test_one_machine():
    assert decompose(Line([MACHINE | {"batch": 3}], model="exponential")).throughput == pytest.approx(3 / 1.1)


@pytest.mark.parametrize("blocking", BLOCKING)
def test_large_batches_are_rounded_and_say_so(blocking):
    machines = [MACHINE | {"rate": 50 / batch, "batch": batch} for batch in (49, 100)]
    line = Line(machines, [400], model="exponential", blocking=blocking)
    result = decompose(line)
    assert result.throughput == pytest.approx(evaluate(line, "exact").throughput, rel=0.02)
    assert "round the batches of 49 and 100" in result.notes[0]
    assert choose_method(line) == "exact"


def test_a_batch_of_ten_thousand_between_single_parts():
    def throughput(batch):
        machines = [{"cycle_time": b, "batch": b, "mtbf": 100 * b, "mttr": 10 * b} for b in (1, batch, 1)]
        return decompose(Line(machines, [2 * batch] * 2, model="exponential")).throughput

    assert throughput(10_000) == pytest.approx(throughput(100), rel=0.01)


def test_batches_that_must_take_turns_are_doubted():
    machines = [MACHINE | {"batch": batch} for batch in (3, 2) * 5]
    line = Line(machines, [4] * 9, model="exponential", blocking="before_service")
    assert choose_method(line) == "simulation"
    assert choose_method(line, [[5] * 9]) == "decomposition"


def test_a_loop_is_refused():
    with pytest.raises(InputError, match="does not cover"):
        evaluate(Line([MACHINE | {"batch": 2}] * 3, [4] * 3, model="exponential", population=4), "decomposition")
